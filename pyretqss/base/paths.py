"""Where the files that ship with the package are, in a wheel and in a checkout."""

import os
import sys
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
IMPORT_FOLDER = _PACKAGE.parent  # what `sys.path` needs to find this package
_INSTALLED = _PACKAGE / "_data"
_ROOT = _INSTALLED if _INSTALLED.is_dir() else _PACKAGE.parent

INCLUDE_FOLDERS = (_ROOT / "clib" / "include", _ROOT / "clib" / "src")
MODELICA_ROOT = _ROOT / "RetQSS.mo"
FMU_SOURCES = _ROOT / "fmu_wrappers"
MODELS = _ROOT / "models"


def _library_folder() -> Path:
    # An editable install keeps the binaries in site-packages, away from the sources.
    roots = [_ROOT, *(Path(folder) / "_data" for folder in sys.modules["pyretqss"].__path__)]
    folders = [root / "build" / "clib" for root in roots]
    return next((folder for folder in folders if (folder / "libretqss.a").exists()), folders[0])


STATIC_LIBRARY = _library_folder() / "libretqss.a"
SHARED_LIBRARY = STATIC_LIBRARY.with_suffix(".dylib" if sys.platform == "darwin" else ".so")


def cache_folder() -> Path:
    """The user's cache: `PYRETQSS_CACHE`, or `pyretqss` in the usual cache folder."""
    if chosen := os.environ.get("PYRETQSS_CACHE"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pyretqss"
