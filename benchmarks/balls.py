"""20,000 balls in about 70,000 shuffled, jittered tetrahedra, beside a bare C loop and VTK.

python -m benchmarks.balls [--repeats R]
"""

import argparse
import ctypes
import functools
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import pyretqss
from benchmarks.harness import FOLDER, agree, best_of, beyond_faces, c_peer, report

Floats = NDArray[np.float64]

SIDE, BALLS, DURATION = 23, 20_000, 50.0
MODELS = {"classic": "ClassicBalls.mo", "standard": "StandardBalls.mo"}
_TETRAHEDRON = np.dtype([("planes", "f8", (4, 4)), ("beyond", "i4", 4)])


def tetrahedra(mesh: pyretqss.Mesh) -> NDArray[np.void]:
    """The loop's own mesh, worked out from the cells' corners alone."""
    corners = np.array(mesh.cells)
    faces = corners[:, [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]]
    a, b, c = (mesh.points[faces[..., k]] for k in range(3))
    normals = np.cross(b - a, c - a)
    outward = np.sign((normals * (a - mesh.points[corners])).sum(-1, keepdims=True))
    normals *= outward / np.linalg.norm(normals, axis=-1, keepdims=True)

    cells = np.empty(len(corners), _TETRAHEDRON)
    cells["planes"] = np.concatenate([normals, (normals * a).sum(-1, keepdims=True)], axis=-1)
    cells["beyond"] = beyond_faces(faces)
    return cells


class Case:
    """One mesh and one set of starts, for every contestant."""

    def __init__(self, folder: Path, balls: int, duration: float = DURATION) -> None:
        random = np.random.default_rng(1)
        self.mesh = pyretqss.Mesh.box((SIDE,) * 3, kind="tetrahedron", jitter=0.2, shuffle=True)
        self.starts = random.uniform(0, SIDE, (balls, 3))
        self.velocities = random.normal(size=(balls, 3))
        self.velocities /= np.linalg.norm(self.velocities, axis=1, keepdims=True)
        self.duration = duration
        mesh_file, start_file = folder / "mesh.vtk", folder / f"starts{balls}.txt"
        self.mesh.save(mesh_file, binary=True)
        np.savetxt(start_file, np.hstack([self.starts, self.velocities]), fmt="%.17g")
        self.parameters = {"N": balls, "mesh": str(mesh_file), "starts": str(start_file)}
        self.answers: dict[str, tuple[int, Floats]] = {}  # crossings and end positions

    def loop(self) -> float:
        walk = c_peer("ray_loop").walk
        walk.restype = ctypes.c_int64
        cells, first_cells = tetrahedra(self.mesh), (self.mesh.locate(self.starts) - 1).astype("i4")
        positions, velocities = self.starts.copy(), self.velocities.copy()
        count, duration = ctypes.c_int64(len(positions)), ctypes.c_double(self.duration)
        began = time.perf_counter()
        crossings = walk(
            cells.ctypes, count, positions.ctypes, velocities.ctypes, first_cells.ctypes, duration
        )
        seconds = time.perf_counter() - began
        self.answers["loop"] = crossings, positions
        return seconds

    def product(self, dialect: str, threads: int = 1) -> float:
        model = FOLDER / "models" / MODELS[dialect]
        times = {"stop": self.duration, "interval": self.duration}
        result = pyretqss.run(model, self.parameters, threads=threads, **times)
        self.answers[f"{dialect} {threads}"] = result.statistics["crossings"], result.positions[-1]
        return float(result.statistics["simulate_seconds"])


def beside_vtk(case: Case, repeats: int) -> None:
    """Without VTK, this ends the program."""
    from benchmarks.peers.vtk_tracker import Tracker

    tracker = Tracker(case.mesh, case.starts, case.velocities)
    runs = {
        "VTK": functools.partial(tracker.seconds, case.duration),
        "standard": functools.partial(case.product, "standard"),
    }
    seconds = best_of(repeats, runs)
    crossings, ends = case.answers["standard 1"]
    # Its last stretch goes through any wall, and is folded back. Its points are 32-bit.
    apart = np.abs(SIDE - np.abs(SIDE - np.abs(tracker.ends(case.duration))) - ends).max(axis=1)
    agree(apart.max() < 1e-4, f"VTK's balls end up to {apart.max():.2g} away")

    print(f"{len(ends):,} balls, {crossings:,} crossings")
    report("VTK: million crossings passed a second", crossings / seconds["VTK"] / 1e6)
    report("VTK / standard model", seconds["VTK"] / seconds["standard"], at_least=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as folder:
        case, larger = Case(Path(folder), BALLS), Case(Path(folder), 10 * BALLS)
        seconds = best_of(
            repeats,
            {
                "loop": case.loop,
                **{dialect: functools.partial(case.product, dialect) for dialect in MODELS},
                "threads": functools.partial(case.product, "standard", threads=2),
                "larger": functools.partial(larger.product, "standard"),
            },
        )
    crossings, ends = case.answers["loop"]
    for name, (own_crossings, own_ends) in case.answers.items():
        agree(own_crossings == crossings, f"{name} has {own_crossings} crossings, not {crossings}")
        agree(np.abs(own_ends - ends).max() < 1e-6, f"{name} ends elsewhere")
    agree(np.array_equal(case.answers["standard 1"][1], case.answers["standard 2"][1]), "threads")

    print(f"{BALLS:,} balls, {case.mesh.cell_count:,} tetrahedra, {crossings:,} crossings")
    for name in ("loop", *MODELS):
        report(f"{name}: million crossings a second", crossings / seconds[name] / 1e6)
    for dialect in MODELS:
        report(f"{dialect} model / loop", seconds[dialect] / seconds["loop"], at_most=2)
    report("one thread / two", seconds["standard"] / seconds["threads"], at_least=1.6)
    report("ten times the balls", seconds["larger"] / seconds["standard"], at_most=11.5)
    with tempfile.TemporaryDirectory() as folder:
        beside_vtk(Case(Path(folder), BALLS // 4), repeats)


if __name__ == "__main__":
    main()
