"""3,000 tracers or dust grains in a swirling flow, beside a bare C loop of Runge-Kutta steps.

python -m benchmarks.flows [--quick] [--mesh KIND ...] [--row N ...] [--method M] [--repeats R]

Both sides interpolate the same values in the same way, and each takes the cheapest setting that
keeps the median error of the end positions within the row's bound. The reference is the loop with
very short steps. It and the loop's settings are kept in the cache.
"""

import argparse
import ctypes
import functools
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import pyretqss
from benchmarks.flow_meshes import MESHES, Floats, LoopMesh, aligned, swirl, write_mesh
from benchmarks.harness import FOLDER, agree, best_of, c_peer, report
from pyretqss.base.cache import cached_file, digest

PARTICLES, DURATION = 3000, 2.0
JUDGED = 500  # the particles whose errors count
FINEST = 40_000  # the steps of the reference
STARTS = np.random.default_rng(1).uniform(0.15, 0.85, (PARTICLES, 3))


@dataclass(frozen=True)
class Row:
    tau: float  # the relaxation time; 0 for tracers
    error: float
    target: float  # on tetrahedra

    def __str__(self) -> str:
        return f"{f'tau {self.tau:g}' if self.tau else 'tracers'}, error {self.error:.0e}"


ROWS = (
    Row(0, 1e-4, 2),
    Row(0, 1e-6, 1),
    Row(0.02, 1e-5, 1.5),
    Row(1e-3, 1e-4, 1),
    Row(1e-4, 1e-4, 0.2),
)


def model_of(mesh: Path, tau: float, count: int) -> pyretqss.Model:
    """As a user would write it."""
    model = pyretqss.Model("Swirl", stop=DURATION)
    world, starts = model.world(mesh), STARTS[:count]
    grain = model.particles("grain", position=starts, velocity=swirl(starts) if tau else 0)
    if tau:
        relaxation = model.parameter("tau", tau)

        @grain.acceleration
        def drag(p):  # type: ignore[no-untyped-def]
            flow = world.volumes.interpolate_vector(p.volume, "U", p.position)
            return (flow - p.velocity) / relaxation

    else:

        @grain.velocity_field
        def follow(p):  # type: ignore[no-untyped-def]
            return world.volumes.interpolate_vector(p.volume, "U", p.position)

    return model


def cheapest(
    error_at: Callable[[float], float], effort: float, bound: float, least: float
) -> float:
    """The least effort from `least` on, to within 3%, at which the error is within the bound."""
    low, high = 0.0, np.inf
    while high > 1.03 * low and high > least:
        agree(effort < 1e13, f"no setting brings the error down to {bound:g}")
        low, high = (low, effort) if error_at(effort) <= bound else (effort, high)
        effort = 3 * low if high == np.inf else np.sqrt(low * high) if low else max(high / 3, least)
    return high


class Case:
    """One mesh and one row."""

    def __init__(self, kind: str, row: Row, method: str | None) -> None:
        self.kind, self.row, self.method = kind, row, method
        self.statistics: dict[str, object] = {}
        self.reference = _kept(f"ends {kind} {row.tau}", lambda: self.loop(FINEST, JUDGED, 1e-9)[1])

    def error(self, ends: Floats) -> float:
        misses = np.linalg.norm(ends[:JUDGED] - self.reference, axis=1)
        return float(np.median(np.nan_to_num(misses, nan=np.inf)))

    def loop(self, steps: float, count: int, precision: float = 0) -> tuple[float, Floats]:
        """Seconds and end positions. In a hexahedron, places are found just well enough."""
        mesh, advance = _loop_mesh(self.kind), c_peer("rk4_loop").advance
        ends, velocities = aligned(STARTS[:count]), aligned(swirl(STARTS))
        arguments = (
            mesh.cells.ctypes, mesh.vertices.ctypes, mesh.sides, ctypes.c_int64(count),
            ends.ctypes, velocities.ctypes, mesh.holders.ctypes, ctypes.c_double(self.row.tau),
            ctypes.c_double(DURATION), ctypes.c_int64(int(np.ceil(steps))),
            ctypes.c_double(precision or 100 * self.row.error),
        )  # fmt: skip
        began = time.thread_time()
        advance(*arguments)
        return time.thread_time() - began, ends[:, :3]

    def product(self, tightness: float, count: int) -> tuple[float, Floats]:
        """Seconds and end positions. The time includes working out each cell's slopes."""
        model = model_of(_mesh_file(self.kind), self.row.tau, count)
        with pyretqss.Simulation(model, method=self.method, rtol=1 / tightness, threads=1) as run:
            began = time.thread_time()
            run.step(DURATION)
            seconds = time.thread_time() - began
            self.statistics = dict(run.statistics)
            return seconds, np.array(run["grain.position"])

    def best_steps(self) -> float:
        # With longer steps the drag is unstable.
        least = DURATION / (2.785 * self.row.tau) if self.row.tau else 1

        def search() -> Floats:
            def error_at(steps: float) -> float:
                return self.error(self.loop(steps, JUDGED)[1])

            return np.array(cheapest(error_at, max(least, 100), self.row.error, least))

        return float(np.ceil(_kept(f"steps {self.kind} {self.row}", search)))

    def best_tightness(self) -> float:
        def error_at(tightness: float) -> float:
            return self.error(self.product(tightness, JUDGED)[1])

        return cheapest(error_at, 1 / self.row.error, self.row.error, 100)


def _name(what: str) -> str:
    sources = (FOLDER / "flow_meshes.py", FOLDER / "peers" / "rk4_loop.c")
    return digest(what, STARTS.tobytes(), f"{JUDGED} {FINEST}", *map(Path.read_bytes, sources))


def _kept(what: str, make: Callable[[], Floats]) -> Floats:
    file = cached_file("flows", _name(what) + ".npy", lambda file: np.save(file, make()))
    values: Floats = np.load(file)
    return values


def _mesh_file(kind: str) -> Path:
    return cached_file("flows", _name(kind) + ".vtk", functools.partial(write_mesh, kind))


@functools.lru_cache(maxsize=1)
def _loop_mesh(kind: str) -> LoopMesh:
    return LoopMesh.of(kind, _mesh_file(kind), STARTS)


def compare(case: Case, rtol: float | None, count: int, repeats: int) -> None:
    steps, tightness = case.best_steps(), 1 / rtol if rtol else case.best_tightness()
    errors: dict[str, float] = {}

    def timed(name: str, run: Callable[[float, int], tuple[float, Floats]], effort: float) -> float:
        seconds, ends = run(effort, count)
        errors[name] = case.error(ends)
        return seconds

    seconds = best_of(
        repeats,
        {
            "loop": functools.partial(timed, "loop", case.loop, steps),
            "product": functools.partial(timed, "product", case.product, tightness),
        },
    )
    agree(rtol or max(errors.values()) <= case.row.error, f"the errors are {errors}")
    own = ", ".join(f"{case.statistics[name]:,} {name}" for name in ("steps", "crossings"))
    settings = {"loop": f"{steps:.0f} steps each", "product": f"rtol {1 / tightness:.2e}, {own}"}
    print(f"{case.kind}, {case.row}")
    for name, setting in settings.items():
        print(f"  {name}: {1e3 * seconds[name]:.1f} ms, error {errors[name]:.1e}, {setting}")
    target = case.row.target if case.kind == "tetrahedra" else 0
    report("product / loop", seconds["product"] / seconds["loop"], at_most=target)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="tetrahedra only, and one repeat")
    parser.add_argument("--mesh", nargs="+", choices=MESHES)
    parser.add_argument("--row", nargs="+", type=int, choices=range(1, len(ROWS) + 1))
    parser.add_argument("--method")
    parser.add_argument("--rtol", type=float, help="in place of the search for the product's")
    parser.add_argument("--particles", type=int, default=PARTICLES, help=f"{JUDGED} to {PARTICLES}")
    parser.add_argument("--repeats", type=int)
    options = parser.parse_args()
    count = int(np.clip(options.particles, JUDGED, PARTICLES))
    for kind in options.mesh or (["tetrahedra"] if options.quick else MESHES):
        for row in [ROWS[k - 1] for k in options.row] if options.row else ROWS:
            repeats = options.repeats or (1 if options.quick else 5)
            compare(Case(kind, row, options.method), options.rtol, count, repeats)


if __name__ == "__main__":
    main()
