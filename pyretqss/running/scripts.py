"""Running the file of a Python model, with the modules beside it as they are at that moment."""

from __future__ import annotations

import contextlib
import importlib
import os
import runpy
import sys
import sysconfig
import threading
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pyretqss.errors import Location, ModelError, PyretqssError

_lock = threading.RLock()  # the search path and the loaded modules are the whole process's


def run_script(path: Path) -> dict[str, Any]:
    """The names that the file defines."""
    try:
        with _lock, _own_modules(path.resolve().parent):
            return runpy.run_path(str(path), run_name=path.stem)
    except PyretqssError:
        raise
    except Exception as error:
        raise script_error(str(path), error) from error


@contextlib.contextmanager
def _own_modules(folder: Path) -> Iterator[None]:
    """What the script imports from its own folders is forgotten afterwards."""
    beside = {
        name.removesuffix(".py")
        for name in os.listdir(folder)
        if name.endswith(".py") or os.path.isfile(folder / name / "__init__.py")
    }
    hidden = {
        name: sys.modules.pop(name)
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] in beside and is_users_module(name) and folder not in _homes(name)
        if module is not None
    }
    known, search_path, was_off = set(sys.modules), list(sys.path), sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True  # it would hide a change of the same length within a second
    importlib.invalidate_caches()
    try:
        yield
    finally:
        added = {folder, *(Path(entry).resolve() for entry in sys.path if entry not in search_path)}
        new = sys.modules.keys() - known
        for name in [name for name in new if is_users_module(name) and added & _homes(name)]:
            del sys.modules[name]
        sys.modules.update(hidden)
        sys.path[:], sys.dont_write_bytecode = search_path, was_off


def _homes(name: str) -> set[Path]:
    """The entries of the search path through which a module, or its package, was found."""
    top = getattr(sys.modules.get(name.partition(".")[0]), "__dict__", {})
    places = top.get("__path__") or filter(None, [top.get("__file__")])
    return {Path(place).resolve().parent for place in places}


def is_users_module(name: str) -> bool:
    top = name.partition(".")[0]
    if top in sys.stdlib_module_names or top in ("pyretqss", "__main__"):
        return False
    installed = {Path(sysconfig.get_path(kind)).resolve() for kind in ("purelib", "platlib")}
    return not any(home in installed or home.name.endswith("-packages") for home in _homes(name))


def script_error(file: str, error: Exception) -> ModelError:
    if isinstance(error, SyntaxError):
        return ModelError(error.msg, Location(error.filename or file, error.lineno or 1))
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno or 1 for frame in frames if frame.filename == file] or [1]
    return ModelError(f"{type(error).__name__}: {error}", Location(file, lines[-1]))
