"""4,000 hard spheres at a packing fraction of 0.25, beside Smallenburg's event-driven program.

python -m benchmarks.spheres [--quick]

PYRETQSS_EDMD names the single-event program of FSmallenburg/EDMD, as it is published: it reads
init.sph and runs for 100 units of time. Without it only our own figures are printed.
"""

import argparse
import itertools
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import pyretqss
from benchmarks.harness import agree, best_of, report

FRACTION, DURATION = 0.25, 100
CONTACT = (1 - FRACTION / 2) / (1 - FRACTION) ** 3  # Carnahan and Starling
DENSITY = 6 * FRACTION / np.pi


def crystal(cells: int) -> tuple[NDArray[np.float64], float]:
    """Face-centred cubic, and the side of its box."""
    corners = np.array(list(itertools.product(range(cells), repeat=3)))
    basis = 0.25 + 0.5 * np.array([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]])
    side = (4 * cells**3 / DENSITY) ** (1 / 3)
    return (corners[:, None] + basis).reshape(-1, 3) * side / cells, side


def product(cells: int, duration: float) -> float:
    x, side = crystal(cells)
    v = np.random.default_rng(0).normal(size=x.shape)
    v -= v.mean(axis=0)
    model = pyretqss.Model("Gas", stop=duration)
    model.world(size=side)
    model.particles(
        "ball", position=x, velocity=v / v.std(), radius=0.5, walls="periodic"
    ).collide()
    with pyretqss.Simulation(model, threads=1) as run:
        began = time.thread_time()
        run.step(duration)
        seconds = time.thread_time() - began
        rate = 2 * run.statistics["collisions"] / len(x) / duration
    agree(abs(rate / (4 * DENSITY * CONTACT * np.sqrt(np.pi)) - 1) < 0.03, f"our rate is {rate}")
    return seconds


def peer(program: str) -> float:
    x, side = crystal(10)
    with tempfile.TemporaryDirectory() as folder:
        rows = "".join(f"a {a!r} {b!r} {c!r} 0.5\n" for a, b, c in x.tolist())
        Path(folder, "init.sph").write_text(f"{len(x)}\n{side} {side} {side}\n{rows}", "ascii")
        began = time.perf_counter()
        done = subprocess.run([program], cwd=folder, capture_output=True, text=True, check=True)
        seconds = time.perf_counter() - began
    pressure = float(re.findall(r"Measured pressure.*= (\S+)", done.stdout)[0])
    expected = DENSITY * (1 + 4 * FRACTION * CONTACT)
    agree(abs(pressure / expected - 1) < 0.02, f"its pressure is {pressure}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one repeat")
    repeats = 1 if parser.parse_args().quick else 3
    runs = {"product": lambda: product(10, DURATION), "larger": lambda: product(22, DURATION / 10)}
    if program := os.environ.get("PYRETQSS_EDMD"):
        runs["peer"] = lambda: peer(os.path.abspath(program))
    seconds = best_of(repeats, runs)
    print(", ".join(f"{name}: {each:.2f} s" for name, each in seconds.items()))
    report(
        "10.6 times the spheres / 4,000", 10 * seconds["larger"] / seconds["product"], at_most=12.7
    )
    if program:
        report("product / Smallenburg's", seconds["product"] / seconds["peer"], at_most=1.5)


if __name__ == "__main__":
    main()
