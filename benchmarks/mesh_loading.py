"""Loading a mesh, beside the time that VTK takes just to read the same ASCII file.

Run `python -m benchmarks.mesh_loading`. The meshes are shuffled, jittered tetrahedra. A load is
what a run does: reading the file and building the mesh, in C. Times are processor times.
"""

import argparse
import functools
import multiprocessing
import re
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from benchmarks.harness import agree, best_of, report
from pyretqss import Mesh
from pyretqss.base.extras import require
from pyretqss.native import check, ffi, lib


@dataclass(frozen=True)
class Cost:
    cells: int
    seconds: float
    peak_bytes: int  # above what the process held before


def _memory(field: str) -> int:
    found = re.search(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    assert found
    return 1024 * int(found[1])


def _cost_of(count_cells: Callable[[], int]) -> Cost:
    memory, start = _memory("VmRSS"), time.process_time()
    cells = count_cells()
    return Cost(cells, time.process_time() - start, _memory("VmHWM") - memory)


def _load(path: Path) -> Cost:
    def count_cells() -> int:
        error = ffi.new("rq_error *")
        dataset = lib.rq_dataset_read(bytes(path), error)
        check(error)
        mesh = lib.rq_mesh_build(ffi.addressof(dataset, "cells"), error)
        check(error)
        return int(mesh.volume_count)

    return _cost_of(count_cells)


def _read_with_vtk(path: Path) -> Cost:
    reader = require("vtkmodules.vtkIOLegacy", "vtk", "This benchmark").vtkUnstructuredGridReader()
    reader.SetFileName(str(path))

    def count_cells() -> int:
        reader.Update()
        return int(reader.GetOutput().GetNumberOfCells())

    return _cost_of(count_cells)


def _write_box(cells: int, path: Path) -> int:
    """About `cells` tetrahedra. Returns how many."""
    side = round((cells / 6) ** (1 / 3))
    counts = side, side, round(cells / 6 / side**2)
    mesh = Mesh.box(counts, kind="tetrahedron", jitter=0.15, shuffle=True)
    mesh.save(path)
    return mesh.cell_count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=1_000_000, help="of the larger mesh")
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    costs: dict[str, Cost] = {}

    # Each load has a new process, so that it finds no memory left by another.
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        large, small = Path(folder, "large.vtk"), Path(folder, "small.vtk")
        cells, fewer = _write_box(options.cells, large), _write_box(options.cells // 10, small)
        jobs = {"large": (_load, large), "small": (_load, small), "VTK": (_read_with_vtk, large)}

        def run(name: str) -> float:
            costs[name] = pool.submit(*jobs[name]).result()
            return costs[name].seconds

        seconds = best_of(options.repeats, {name: functools.partial(run, name) for name in jobs})
    agree(costs["large"].cells == costs["VTK"].cells == cells, "the counts of cells")

    print(f"{cells} tetrahedra: {seconds['large']:.3f} s; VTK reads in {seconds['VTK']:.3f} s")
    print(f"{fewer} tetrahedra: {seconds['small']:.3f} s")
    growth = 10 * (seconds["large"] / cells) / (seconds["small"] / fewer)
    report("time beside VTK's", seconds["large"] / seconds["VTK"], at_most=3)
    report("time for ten times the cells", growth, at_most=12)
    report("bytes a cell, at the peak", costs["large"].peak_bytes / cells, at_most=500)


if __name__ == "__main__":
    main()
