"""The list of commands, and the entry point."""

import gc
import os
import pkgutil
import re
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from pyretqss.base.version import __version__
from pyretqss.cli.console import reporting

# Each is a function, or a typer.Typer that holds subcommands.
COMMANDS = {
    "run": "pyretqss.cli.run:run",
    "track": "pyretqss.cli.track:track",
    "plot": "pyretqss.cli.plot:plot",
    "sweep": "pyretqss.cli.sweep:sweep",
    "fmu": "pyretqss.cli.fmu:fmu",
    "block": "pyretqss.cli.block:block",
    "cosim": "pyretqss.cli.cosim:cosim",
    "mesh": "pyretqss.cli.mesh:app",
    "examples": "pyretqss.cli.run:examples",
    "library": "pyretqss.cli.library:app",
}


def _join_platforms(arguments: list[str]) -> list[str]:
    """`--platform` takes several names, and Typer's options take one value."""
    joined: list[str] = []
    for argument in arguments:
        is_name = re.fullmatch(r"all|\w+-(linux|windows|darwin)", argument)
        if is_name and joined[-2:-1] == ["--platform"]:
            joined[-1] += f",{argument}"
        else:
            joined.append(argument)
    return joined


class _Commands(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, _join_platforms(args))

    def invoke(self, ctx: Any) -> Any:
        with reporting():
            return super().invoke(ctx)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"pyretqss {__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Simulate particles that move through 3-D meshes. Try: pyretqss run BouncingBalls"""


def make_app() -> typer.Typer:
    app = typer.Typer(
        cls=_Commands,
        callback=_top,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,  # importing Rich would double the time that --help takes
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name, place in COMMANDS.items():
        command = pkgutil.resolve_name(place)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    # Nothing here multiplies large matrices, and starting numpy's own threads takes time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading a model makes many objects and little garbage.
    gc.set_threshold(100_000)
    typer.main.get_command(make_app()).main(prog_name="pyretqss")
