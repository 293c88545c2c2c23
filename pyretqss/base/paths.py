"""Where the files that ship with the package are, in a wheel and in a checkout."""

import sys
from pathlib import Path

from pyretqss.base.platforms import HOST

_PACKAGE = Path(__file__).resolve().parent.parent
IMPORT_FOLDER = _PACKAGE.parent  # what `sys.path` needs to find this package
_INSTALLED = _PACKAGE / "_data"
_ROOT = _INSTALLED if _INSTALLED.is_dir() else _PACKAGE.parent

C_LIBRARY = _ROOT / "clib"
INCLUDE_FOLDERS = (C_LIBRARY / "include", C_LIBRARY / "src")
MODELICA_ROOT = _ROOT / "RetQSS.mo"
FMU_SOURCES = _ROOT / "fmu_wrappers"
MODELS = _ROOT / "models"


def _library_folder() -> Path:
    # An editable install keeps the binaries in site-packages, away from the sources.
    roots = [_ROOT, *(Path(folder) / "_data" for folder in sys.modules["pyretqss"].__path__)]
    folders = [root / "build" / "clib" for root in roots]
    return next((folder for folder in folders if (folder / "libretqss.a").exists()), folders[0])


STATIC_LIBRARY = _library_folder() / "libretqss.a"
SHARED_LIBRARY = STATIC_LIBRARY.with_suffix(HOST.shared_suffix)
