"""`pyretqss library`."""

from pathlib import Path
from typing import Annotated

import typer

from pyretqss.cli import options as shared

app = typer.Typer(help="The Modelica library RetQSS, for OpenModelica.", no_args_is_help=True)


@app.command()
def install(
    folder: Annotated[
        Path | None,
        typer.Argument(help="A folder of libraries. By default, the one that OpenModelica reads."),
    ] = None,
    platforms: shared.Platform = None,
) -> None:
    """Put the library, with its binary, where OpenModelica looks."""
    from pyretqss.openmodelica import library

    print(f"Installed RetQSS in {library.install(folder, platforms or ())}.")


@app.command()
def path() -> None:
    """Print the library's folder: the installed one if there is one, else that in pyretqss."""
    from pyretqss.openmodelica import library

    installed = library.installed_folder()
    if not installed.is_dir():
        library.add_blocks(library.package_folder())
    print(installed if installed.is_dir() else library.package_folder())
