"""2000 boids in the torus, beside a plain C cell list with the bare loop for its walls.

python -m benchmarks.boids [--repeats R]
"""

import argparse
import ctypes
import functools
import time

import numpy as np

import pyretqss
from benchmarks.balls import Floats, tetrahedra
from benchmarks.harness import agree, best_of, c_peer, report
from pyretqss.base.paths import MODELS

BOIDS, TURNS, RADIUS = 2000, 100, 10.0
FORMS = ("Queries", "Kernel", "C")
COMPARED_TURNS = 10  # the flock is chaotic, so rounding parts any two codes later on


class _Settings(ctypes.Structure):
    _fields_ = (
        ("count", ctypes.c_int64),
        ("rules", ctypes.c_double * 5),
        ("low", ctypes.c_double * 3),
        ("boxes", ctypes.c_int64 * 3),
    )


def peer(start: pyretqss.Result, turns: int = TURNS) -> tuple[float, Floats]:
    """Its processor seconds and end positions, from the product's start."""
    mesh = pyretqss.Mesh.read(MODELS / "torus.vtk")
    positions, velocities = start["boid.position"][0].copy(), start["boid.velocity"][0].copy()
    cells, holders = tetrahedra(mesh), (mesh.locate(positions) - 1).astype("i4")
    low = mesh.points.min(axis=0) - 1.001 * RADIUS
    boxes = ((mesh.points.max(axis=0) - low) // RADIUS + 2).astype(int)
    settings = _Settings(len(positions), (RADIUS, 7, 0.05, 0.12, 0.09), (*low,), (*boxes,))
    walk, turn = c_peer("ray_loop").walk, c_peer("boids_cell_list").turn
    count, flock = ctypes.c_int64(len(positions)), (positions.ctypes, velocities.ctypes)
    flight = (cells.ctypes, count, *flock, holders.ctypes, ctypes.c_double(1))
    began = time.process_time()
    for _ in range(turns):
        walk(*flight)
        turn(ctypes.byref(settings), *flock)
    return time.process_time() - began, positions


def seconds_of(form: str) -> float:
    with pyretqss.Simulation("Boids", {"N": BOIDS, "form": form}, threads=1) as simulation:
        began = time.process_time()
        simulation.advance(TURNS)
        return time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    for form in FORMS:
        start = pyretqss.run("Boids", {"N": BOIDS, "form": form}, stop=COMPARED_TURNS)
        apart = np.abs(peer(start, COMPARED_TURNS)[1] - start.positions[-1]).max()
        agree(apart < 1e-6, f"the form {form} ends {apart:.2g} from the cell list")
    runs = {form: functools.partial(seconds_of, form) for form in FORMS}
    seconds = best_of(repeats, {"peer": lambda: peer(start)[0], **runs})

    print(f"{BOIDS:,} boids, {TURNS} turns")
    report("cell list: ns a boid and turn", seconds["peer"] / BOIDS / TURNS * 1e9)
    report("Boids / cell list", seconds["Queries"] / seconds["peer"], at_most=2)
    for form in FORMS[1:]:
        report(f"Boids with form={form} / cell list", seconds[form] / seconds["peer"])


if __name__ == "__main__":
    main()
