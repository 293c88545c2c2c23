"""The examples as a wheel and the packaged compiler run them, beside the system's compiler.

python -m benchmarks.compilers
"""

import functools
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import pyretqss
from benchmarks.harness import FOLDER, agree, best_of, report
from pyretqss.base.cache import digest
from pyretqss.base.platforms import HOST

# The model, its parameters, and the time to simulate.
CASES = {
    "Balls": ("BouncingBalls", {"N": 20_000}, 40),
    "Helix": ("Helix", {"slab": 0.01}, 34),
    "Molecules": ("Molecules", {"N": 10_000}, 100),
    "Plasma": ("PlasmaStandard", {"N": 27_000}, 2.125e-5),
    "Boids": ("Boids", {"N": 2000}, 100),
    "Tracers": ("Tracers", {"N": 10_000}, 10),
}


def serve() -> None:
    """Answers each case's name with the processor time of its steps, and a digest of its end."""
    for line in sys.stdin:
        model, parameters, stop = CASES[line.strip()]
        with pyretqss.Simulation(model, parameters, threads=1) as simulation:
            began = time.process_time()
            simulation.advance(stop)
            seconds = time.process_time() - began
            ends = (simulation[name].tobytes() for name in simulation.names if "position" in name)
            print(seconds, digest(*ends), flush=True)


def start(package: Path, **environment: str) -> "subprocess.Popen[str]":
    path = os.pathsep.join(map(str, (package, FOLDER.parent)))
    return subprocess.Popen(
        [sys.executable, "-P", "-c", "from benchmarks.compilers import serve; serve()"],
        env={**os.environ, **environment, "PYTHONPATH": path},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def compare(package: Path) -> None:
    ends: set[str] = set()

    def ask(worker: "subprocess.Popen[str]", case: str) -> float:
        assert worker.stdout
        print(case, file=worker.stdin, flush=True)
        seconds, end = worker.stdout.readline().split()
        ends.add(end)
        return float(seconds)

    print("Time with the packaged compiler / time with the system's")
    with start(FOLDER.parent) as system, start(package, CC="ziglang") as packaged:
        for case in CASES:
            ends.clear()
            workers = {"system": system, "packaged": packaged}
            seconds = best_of(7, {n: functools.partial(ask, w, case) for n, w in workers.items()})
            agree(len(ends) == 1, f"the two compilers give other bits for {case}")
            report(case, seconds["packaged"] / seconds["system"], at_most=1.2)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run(
            [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", scratch],
            cwd=FOLDER.parent,
            env={**os.environ, "PYRETQSS_PLATFORM": HOST.name},
            stdout=subprocess.DEVNULL,
            check=True,
        )
        with zipfile.ZipFile(next(Path(scratch).glob("*.whl"))) as wheel:
            wheel.extractall(Path(scratch, "package"))
        compare(Path(scratch, "package"))


if __name__ == "__main__":
    main()
