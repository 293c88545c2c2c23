"""Dust in a 90° pipe bend: `track` beside OpenFOAM's cloud, in the same solved flow.

python -m benchmarks.bend [--count N] [--case FOLDER]

Both start from the same points, and run on one thread. Each side's time is the processor time of
its whole program, with reading the case, once the caches are warm. It needs Debian's `openfoam`.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import report
from benchmarks.peers import openfoam_bend as peer

STOKES_NUMBERS = (0.1, 0.2, 0.3, 0.4, 0.7, 1.0)


def run_track(flow: Path, starts: Path, stokes: float) -> tuple[float, float]:
    """The share that lands on the walls, and the seconds that the command took."""
    options = {
        "--start": starts, "--stop": peer.DURATION, "--diameter": peer.diameter(stokes),
        "--density": peer.DUST_DENSITY, "--threads": 1,
    }  # fmt: skip
    command = [sys.executable, "-m", "pyretqss", "track", str(flow), "--json"]
    command += [str(part) for option in options.items() for part in option]
    # An installed package has its bytecode, whatever the environment says.
    environment = {**os.environ, "PYTHONPYCACHEPREFIX": str(starts.parent / "bytecode")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    began = peer.child_seconds()
    done = subprocess.run(command, capture_output=True, check=True, env=environment)
    fates = json.loads(done.stdout)["fates"]
    return fates["walls"] / sum(fates.values()), peer.child_seconds() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--case", type=Path, help="where the solved flow is kept for another time")
    arguments = parser.parse_args()
    if not peer.is_installed():
        raise SystemExit("This needs OpenFOAM: apt-get install openfoam")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        flow, starts = (arguments.case or folder / "flow").absolute(), folder / "starts.txt"
        if not flow.exists():
            peer.solve_flow(flow)
        np.savetxt(starts, peer.starts(1))
        run_track(flow, starts, 1)
        np.savetxt(starts, peer.starts(arguments.count))
        for stokes in STOKES_NUMBERS:
            ours, seconds = run_track(flow, starts, stokes)
            theirs, their_seconds = peer.run_cloud(
                flow, folder / str(stokes), stokes, arguments.count
            )
            print(
                f"Stokes number {stokes}: {ours:.1%} deposit in {seconds:.2f} s; in OpenFOAM, "
                f"{theirs:.1%} in {their_seconds:.2f} s"
            )
            report("the difference, in points", 100 * abs(ours - theirs), at_most=5)
            report("our time over OpenFOAM's", seconds / their_seconds, at_most=1)


if __name__ == "__main__":
    main()
