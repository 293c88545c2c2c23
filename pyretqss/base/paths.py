"""Where the files that ship with the package are, in a wheel and in a checkout."""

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
STATIC_LIBRARY = _ROOT / "build" / "clib" / "libretqss.a"
SHARED_LIBRARY = STATIC_LIBRARY.with_suffix(HOST.shared_suffix)
