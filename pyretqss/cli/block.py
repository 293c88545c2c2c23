"""`pyretqss block`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from pyretqss.cli import options as shared

Output = Annotated[
    Path, Option("-o", "--output", metavar="FOLDER", help="Where the package NAMEBlock goes.")
]
Record = Annotated[
    list[str] | None,
    Option(
        "--record",
        metavar="PATTERN",
        help="Further outputs, like 'ball[1:5].position'. May be repeated.",
    ),
]
Interval = Annotated[
    float | None, Option("--interval", metavar="DT", help="The default of samplePeriod.")
]


def block(
    model: shared.Model,
    output: Output = Path(),
    assignments: shared.Set = None,
    method: shared.Method = None,
    rtol: shared.Rtol = None,
    atol: shared.Atol = None,
    interval: Interval = None,
    seed: shared.Seed = 0,
    threads: shared.Threads = None,
    record: Record = None,
    platforms: shared.Platform = None,
) -> None:
    """Turn a model into a block for OpenModelica."""
    from pyretqss.blocks.package import export_block
    from pyretqss.running.parameters import split_assignments

    written = export_block(
        model, output, split_assignments(assignments or (), "--set"), method=method, rtol=rtol,
        atol=atol, interval=interval, seed=seed, threads=threads, platforms=platforms or (),
        record=[each for each in shared.patterns(record) or () if each],
    )  # fmt: skip
    print(f"Wrote {written}.")
