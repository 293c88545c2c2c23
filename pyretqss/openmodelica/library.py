"""The RetQSS library as OpenModelica loads it."""

import os
import pkgutil
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

from pyretqss.base.paths import MODELICA_ROOT
from pyretqss.base.platforms import HOST, Platform, choose
from pyretqss.base.version import __version__
from pyretqss.compiler.toolchain import runtime_library
from pyretqss.errors import PyretqssError, PyretqssWarning, ToolError


def package_folder() -> Path:
    """The package that ships with pyretqss, complete with its binary."""
    folder = MODELICA_ROOT / "RetQSS"
    if not (folder / "Resources" / "Library" / "libretqss.a").exists():
        raise ToolError(f"{folder} lacks its binary. In a checkout, run `make lib`.")
    return folder


def user_libraries() -> Path:
    """Where OpenModelica keeps the libraries of a user."""
    return Path.home() / ".openmodelica" / "libraries"


def library_folders() -> list[Path]:
    """Where OpenModelica looks: in `OPENMODELICALIBRARY` alone, if that is set."""
    listed = os.environ.get("OPENMODELICALIBRARY", "").split(os.pathsep)
    return [Path(entry) for entry in listed if entry] or [user_libraries()]


def installed_folder(libraries: Path | None = None) -> Path:
    """Where `install` puts this version."""
    return (libraries or library_folders()[0]).absolute() / f"RetQSS {__version__}"


def install(libraries: Path | None = None, platforms: str | Iterable[str] = ()) -> Path:
    """Copy the package into a folder of libraries, in place of an earlier copy of this version.

    It has a binary for this machine, and one for each of `platforms`.
    """
    chosen = choose(platforms)
    source, target = package_folder(), installed_folder(libraries)
    if target.resolve().is_relative_to(source.parent):
        raise ToolError(
            f"{target.parent} is where pyretqss keeps the library. Name another folder."
        )
    if target.exists() and not (target / "Resources" / "Include" / "retqss.h").exists():
        raise ToolError(f"{target} is not a copy of the library. Move it, and install again.")
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as scratch:
        draft = shutil.copytree(source, Path(scratch, "new"))
        _add_binaries(draft / "Resources" / "Library", chosen)
        add_blocks(draft, chosen)
        if target.exists():
            target.rename(Path(scratch, "old"))
        draft.rename(target)
    return target


def add_blocks(package: Path, platforms: Sequence[Platform] = ()) -> None:
    """Compile the ready blocks for a copy of the library. The rest of it works without them."""
    try:
        pkgutil.resolve_name("pyretqss.blocks.ready:add_binaries")(package, platforms)
    except PyretqssError as error:
        message = f"RetQSS.Blocks will not simulate from {package}. {error}"
        warnings.warn(message, PyretqssWarning, stacklevel=2)


def _add_binaries(folder: Path, platforms: Sequence[Platform]) -> None:
    if not platforms:
        return
    own = folder / "libretqss.a"
    for platform, archive in {HOST: own, **{p: runtime_library(p) for p in platforms}}.items():
        (folder / platform.modelica_folder).mkdir(exist_ok=True)
        shutil.copyfile(archive, folder / platform.modelica_folder / own.name)
    own.unlink()  # tools on every platform would find it there
