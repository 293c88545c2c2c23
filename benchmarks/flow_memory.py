"""The peak memory of a million grains of dust in a million cells, and of a long time series.

python -m benchmarks.flow_memory
"""

import multiprocessing
import resource
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import pyretqss
from benchmarks.flow_meshes import swirl
from benchmarks.harness import report

# The cells along a side, their kind, and their jitter, which warps the faces of hexahedra.
MESHES = {
    "tetrahedra": (55, "tetrahedron", 0.2),
    "hexahedra": (100, "hexahedron", 0),
    "warped hexahedra": (100, "hexahedron", 0.2),
}


def in_new_process(work: Callable[..., Any], *arguments: Any) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)


def write_flow(file: Path, side: int, kind: str, jitter: float) -> None:
    mesh = pyretqss.Mesh.box(side, 1, kind=kind, jitter=jitter)
    mesh.volume_properties["U"] = swirl(mesh.cell_centroids)
    mesh.save(file, binary=True)


def peak_gigabytes(file: Path, count: int, stop: float, transient: bool) -> float:
    model = pyretqss.Model("Dust", stop=stop)
    world, starts = model.world(file), np.random.default_rng(0).uniform(0.01, 0.99, (count, 3))
    world.field("U", transient=transient)
    dust = model.particles("dust", position=starts, velocity=swirl(starts))

    @dust.acceleration
    def drag(p):  # type: ignore[no-untyped-def]
        flow = world.volumes.interpolate_vector_at(p.volume, "U", p.position, model.time)
        return (flow - p.velocity) / 0.02

    with pyretqss.Simulation(model, rtol=1e-3, threads=1) as simulation:
        simulation.step(stop)
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def peak_of_series(folder: Path, count: int) -> float:
    times = np.linspace(0, 0.1, count)
    frames = "".join(f'<DataSet timestep="{time}" file="frame.vtu"/>' for time in times)
    series = folder / f"{count}.pvd"
    series.write_text(f'<VTKFile type="Collection"><Collection>{frames}</Collection></VTKFile>')
    return float(in_new_process(peak_gigabytes, series, 10_000, 0.1, True))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print("A million grains, in gigabytes")
        for what, shape in MESHES.items():
            in_new_process(write_flow, folder / "flow.vtk", *shape)
            peak = in_new_process(peak_gigabytes, folder / "flow.vtk", 1_000_000, 0.005, False)
            report(f"in a million {what}", peak, at_most=2)
        print("A series on 64,000 hexahedra")
        write_flow(folder / "frame.vtu", 40, "hexahedron", 0)
        report("50 frames / 2", peak_of_series(folder, 50) / peak_of_series(folder, 2), at_most=1.1)


if __name__ == "__main__":
    main()
