"""`pyretqss fmu`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from pyretqss.cli import options as shared

Version = Annotated[int, Option("--fmi", metavar="2|3", help="The version of FMI.")]
Output = Annotated[
    Path | None,
    Option("-o", "--output", metavar="FILE", help="The FMU. By default, MODEL.fmu in this folder."),
]
Backend = Annotated[
    str,
    Option(
        "--backend",
        metavar="NAME",
        help="qss for co-simulation, or openmodelica for FMI 2 model exchange.",
    ),
]
Record = Annotated[
    list[str] | None,
    Option(
        "--record",
        metavar="PATTERN",
        help="Outputs to have in place of the states, like 'ball[1:5].position', or '' for none. "
        "May be repeated.",
    ),
]
Interval = Annotated[
    float | None, Option("--interval", metavar="DT", help="The step to suggest to importers.")
]


def fmu(
    model: shared.Model,
    version: Version = 2,
    output: Output = None,
    assignments: shared.Set = None,
    method: shared.Method = None,
    rtol: shared.Rtol = None,
    atol: shared.Atol = None,
    stop: shared.Stop = None,
    interval: Interval = None,
    seed: shared.Seed = 0,
    threads: shared.Threads = None,
    backend: Backend = "qss",
    record: Record = None,
    volume_properties: shared.VolumeProperty = None,
    vertex_properties: shared.VertexProperty = None,
    platforms: shared.Platform = None,
) -> None:
    """Export a model as an FMU."""
    from pyretqss.fmi.export.exporter import export_fmu
    from pyretqss.running.parameters import split_assignments

    patterns = shared.patterns(record)
    written = export_fmu(
        model, output or f"{Path(model).stem}.fmu", split_assignments(assignments or (), "--set"),
        fmi=version, method=method, rtol=rtol, atol=atol, stop=stop, interval=interval, seed=seed,
        threads=threads, backend=backend, record=patterns and [each for each in patterns if each],
        volume_properties=volume_properties or (), vertex_properties=vertex_properties or (),
        platforms=platforms or (),
    )  # fmt: skip
    print(f"Wrote {written}.")
