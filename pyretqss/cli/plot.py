"""`pyretqss plot`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pyretqss.cli.options import patterns
from pyretqss.errors import PyretqssError

Text = str | None
Count = int | None


def plot(
    result: Annotated[Path, Argument(metavar="RESULT.npz", help="A result of `pyretqss run`.")],
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="FILE", help="A .png (the default), .gif or .html file."),
    ] = None,
    field: Annotated[
        Text,
        Option(metavar="KEY", help="A volume or vertex property, shown on a slice; or `deposits`."),
    ] = None,
    plane: Annotated[
        Text, Option("--slice", metavar="AXIS[=AT]", help="Where the slice is, like z=0.5.")
    ] = None,
    color: Annotated[
        Text, Option(metavar="NAME", help="Colour the particles by this variable of theirs.")
    ] = None,
    particles: Annotated[Count, Option(metavar="N", help="Draw at most this many.")] = None,
    trails: Annotated[Count, Option(metavar="N", help="How many of them leave a trail.")] = None,
    frames: Annotated[Count, Option(metavar="N", help="The frames of a GIF or a page.")] = None,
    view: Annotated[
        Text, Option(metavar="AZ,EL", help="The azimuth and the elevation, in degrees.")
    ] = None,
    variables: Annotated[
        list[str] | None,
        Option("--variable", metavar="PATTERN", help="Plot this against time. May be repeated."),
    ] = None,
    title: Annotated[Text, Option(metavar="TEXT", help="By default, the model's name.")] = None,
) -> None:
    """Draw a result as a picture, an animation or a web page."""
    from pyretqss.results.result import Result

    try:
        angles = None if view is None else [float(angle) for angle in view.split(",")]
    except ValueError:
        raise PyretqssError(f"Write --view as two numbers, like -60,25, not {view}.") from None
    loaded = Result.load(result)
    output = output or result.with_suffix(".png")
    loaded.plot(
        output, field=field, slice=plane, color=color, particles=particles, trails=trails,
        frames=frames, view=angles, variables=patterns(variables), title=title,
    )  # fmt: skip
    print(f"Wrote {output}.")
