"""Starting a small model again, and a step of a co-simulation, each beside FMPy on its FMU.

python -m benchmarks.reuse
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import fmpy
import psutil

import pyretqss
from benchmarks.harness import agree, best_of, report

MODEL, STOP, STEPS = "FanChamber", 0.01, 2000
BRIEF = {"stop": STOP, "interval": STOP}


def timed(work: Callable[[int], object], count: int) -> Callable[[], float]:
    def milliseconds() -> float:
        began = time.perf_counter()
        for k in range(count):
            work(k)
        return 1000 * (time.perf_counter() - began) / count

    return milliseconds


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, pyretqss.Simulation(MODEL) as simulation:
        fmu = pyretqss.export_fmu(MODEL, Path(folder, "a.fmu"))
        unpacked, description = (
            fmpy.extract(fmu, Path(folder, "a")),
            fmpy.read_model_description(fmu),
        )

        def in_fmpy(stop: float, step: float) -> float:
            rows = fmpy.simulate_fmu(
                unpacked, model_description=description, validate=False, stop_time=stop,
                output_interval=step, output=["count"],
            )  # fmt: skip
            return float(rows["count"][-1])

        def in_master(member: object) -> float:
            result = pyretqss.cosimulate({"a": member}, stop=1, step=1 / STEPS, record=["a.count"])
            return float(result["a.count"][-1])

        agree(in_fmpy(1, 1 / STEPS) == in_master(fmu) == in_master(MODEL), "the counts differ")
        starts: dict[str, Callable[[int], object]] = {
            "reset": lambda k: simulation.reset({"draught": 1 + k / 1000}, seed=k),
            "run, 2 rows": lambda k: pyretqss.run(MODEL, {"draught": 1 + k / 1000}, **BRIEF),
            "run, 501 rows": lambda k: pyretqss.run(MODEL, {"draught": 1 + k / 1000}, stop=STOP),
            "FMPy": lambda _: in_fmpy(STOP, STOP),
        }
        best = best_of(3, {name: timed(work, 50) for name, work in starts.items()})
        print(f"{MODEL} again, in milliseconds")
        for name, target in (("reset", 2), ("run, 2 rows", 10), ("run, 501 rows", 10)):
            report(name, best[name], at_most=target)
        report("run / FMPy on the unpacked FMU", best["run, 2 rows"] / best["FMPy"])
        for name in ("reset", "run, 2 rows"):
            before = psutil.Process().memory_info().rss
            timed(starts[name], 1000)()
            growth = (psutil.Process().memory_info().rss - before) / 1e6
            report(f"MB more after 1000 of {name}", growth, at_most=10)

        masters: dict[str, Callable[[int], object]] = {
            "FMPy": lambda _: in_fmpy(1, 1 / STEPS),
            "an FMU": lambda _: in_master(fmu),
            "a model": lambda _: in_master(MODEL),
        }
        best = best_of(3, {name: timed(work, 1) for name, work in masters.items()})
        print(f"{STEPS} communication steps, of {1000 * best['FMPy'] / STEPS:.0f} µs each in FMPy")
        for name in ("an FMU", "a model"):
            report(f"the master with {name} / FMPy", best[name] / best["FMPy"])


if __name__ == "__main__":
    main()
