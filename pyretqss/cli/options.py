"""The arguments and options that several commands share."""

from typing import Annotated

from typer import Argument, Option

Model = Annotated[str, Argument(metavar="MODEL", help="A .mo or .py file, or an example's name.")]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="A parameter or start value. May be repeated."),
]
Method = Annotated[
    str | None,
    Option("--method", metavar="NAME", help="auto, QSS1 to 3, LIQSS1 to 3, CheQSS2 or CheQSS3."),
]
Rtol = Annotated[float | None, Option("--rtol", metavar="R", help="The relative quantum.")]
Atol = Annotated[float | None, Option("--atol", metavar="A", help="The least quantum.")]
Stop = Annotated[float | None, Option("--stop", metavar="T", help="The stop time.")]
Until = Annotated[
    str | None, Option("--until", metavar="empty", help="End when no particle is left.")
]
Interval = Annotated[
    float | None, Option("--interval", metavar="DT", help="The time between rows.")
]
PerChange = Annotated[bool, Option("--per-change", help="Take a row at every change instead.")]
Seed = Annotated[int, Option("--seed", metavar="S", help="The seed of all random numbers.")]
Threads = Annotated[
    int | None, Option("--threads", metavar="K", help="The result does not depend on it.")
]
Backend = Annotated[str, Option("--backend", metavar="NAME", help="qss, python or openmodelica.")]
Platform = Annotated[
    list[str] | None,
    Option(
        "--platform",
        metavar="all|NAME...",
        help="Build for these: x86_64-linux, aarch64-linux, x86_64-windows, aarch64-darwin, "
        "x86_64-darwin. By default, for machines like this one.",
    ),
]
Record = Annotated[
    list[str] | None,
    Option(
        "--record",
        metavar="PATTERN",
        help="What to record, like 'ball[1:5].position', in place of states and outputs. "
        "May be repeated.",
    ),
]
VolumeProperty = Annotated[
    list[str] | None,
    Option("--volume-property", metavar="KEY", help="Record this property of every volume."),
]
VertexProperty = Annotated[
    list[str] | None,
    Option("--vertex-property", metavar="KEY", help="Record this property of every vertex."),
]
Crossings = Annotated[bool, Option("--crossings", help="Keep a log of all crossings.")]
Inputs = Annotated[
    str | None,
    Option("--inputs", metavar="FILE.csv", help="A table with the time, and a column an input."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]


def patterns(record: list[str] | None) -> list[str] | None:
    """The patterns of all `--record` options, each of which may list several."""
    from pyretqss.ir.given_values import split_items

    return [item for text in record for item in split_items(text)] if record else None
