"""`pyretqss sweep`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from pyretqss.cli import options as shared
from pyretqss.cli.console import json_output
from pyretqss.errors import SimulationError


def sweep(
    model: shared.Model,
    output: Annotated[
        Path, Option("-o", "--output", metavar="FOLDER", help="For runs.csv and the results.")
    ],
    vary: Annotated[
        list[str] | None,
        Option(metavar="NAME=A,B,...", help="The values of a parameter. May be repeated."),
    ] = None,
    points: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="A table with a column a parameter, and a row a run."),
    ] = None,
    seeds: Annotated[int, Option(metavar="N", help="How many seeds, counting from --seed.")] = 1,
    kind: Annotated[
        str, Option("--format", metavar="NAME", help="Of each result: npz, csv, mat, pvd or none.")
    ] = "npz",
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask scheduler, in place of this machine.")
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="K", help="Runs at once on this machine; by default one a core.")
    ] = None,
    assignments: shared.Set = None,
    method: shared.Method = None,
    rtol: shared.Rtol = None,
    atol: shared.Atol = None,
    stop: shared.Stop = None,
    until: shared.Until = None,
    seed: shared.Seed = 0,
    threads: shared.Threads = 1,
    backend: shared.Backend = "qss",
    interval: shared.Interval = None,
    per_change: shared.PerChange = False,
    record: shared.Record = None,
    volume_properties: shared.VolumeProperty = None,
    vertex_properties: shared.VertexProperty = None,
    crossings: shared.Crossings = False,
    inputs: shared.Inputs = None,
    step: Annotated[float | None, Option(metavar="H", help="Of a coupled system.")] = None,
    as_json: shared.Json = False,
) -> None:
    """Run a model or a coupled system for many parameters and seeds.

    Starting the same command again does only the runs that are missing.
    """
    with json_output(as_json) as emit:
        from pyretqss.ir.given_values import split_items
        from pyretqss.running.parameters import split_assignments
        from pyretqss.sweeps.points import points_of, read_points
        from pyretqss.sweeps.sweep import sweep

        texts = split_assignments(vary or (), "--vary")
        grid = {name: split_items(text) if text else [] for name, text in texts.items()}
        listed = points and [{**a, **b} for a in read_points(points) for b in points_of(grid, 1)]
        rows = sweep(
            model, listed or grid,
            output=output, seeds=seeds, format=kind, scheduler=scheduler, workers=workers,
            progress=True, parameters=split_assignments(assignments or (), "--set"), method=method,
            rtol=rtol, atol=atol, stop=stop, seed=seed or None, threads=threads,
            backend=None if backend == "qss" else backend, inputs=inputs, step=step,
            until=until,
            interval=interval, per_change=per_change or None, record=shared.patterns(record),
            volume_properties=volume_properties or None,
            vertex_properties=vertex_properties or None,
            crossings=crossings or None,
        )  # fmt: skip
        table = output / "runs.csv"
        errors = [row["error"] for row in rows if row["status"] != "ok"]
        emit({"runs": len(rows), "failed": len(errors), "table": str(table)})
        print(f"{len(rows) - len(errors)} of {len(rows)} runs are done. Wrote {table}.")
    if errors:
        raise SimulationError(f"{len(errors)} of {len(rows)} runs failed. The first: {errors[0]}")
