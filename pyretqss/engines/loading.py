"""Compiled models in this process, and the users' shared libraries that they hold."""

import functools
import gc
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from pyretqss.base.cache import digest
from pyretqss.base.platforms import close_library, is_library_open, open_library
from pyretqss.errors import ToolError
from pyretqss.native import ffi

_lock = threading.Lock()
_versions: dict[Path, str] = {}  # of each user's library, as it was last loaded


def _open(path: Path, shared: Sequence[Path] = ()) -> tuple[Any, int]:
    try:
        handle = open_library(path, (library.parent for library in shared))
    except (OSError, UnicodeError) as error:
        raise ToolError(f"cannot load the compiled model: {error}") from None
    return ffi.dlopen(ffi.cast("void *", handle)).rq_generated_model(), handle


_open_for_good = functools.cache(_open)


def load(path: Path, shared: Sequence[Path]) -> tuple[Any, Callable[[], None]]:
    """A model's `rq_model`, and what to call when its simulation has been destroyed.

    The loader keeps one library of a name. So a model that needs a user's `shared` libraries is
    unloaded after use, and those with it: the next run may need a newer build of them.
    """
    if not shared:
        return _open_for_good(path)[0], lambda: None
    with _lock:
        for library in shared:
            version = digest(library.read_bytes())
            for known, loaded in _versions.items():
                if known.name == library.name and loaded != version:
                    _require_unloaded(known, library)
            _versions[library] = version
        model, handle = _open(path, shared)
    return model, functools.partial(close_library, handle)


def _require_unloaded(known: Path, library: Path) -> None:
    if is_library_open(known):
        gc.collect()  # a simulation that was dropped without being closed may hold it
    if is_library_open(known):
        raise ToolError(
            f"this process still uses another build of {library.name}, so it cannot load "
            f"{library}. Close the simulations that use it, or start Python again."
        )
