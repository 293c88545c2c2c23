"""The cffi binding of libretqss, made from the parts of its headers that are marked for Python."""

import contextlib
import io
import re
import runpy
from pathlib import Path
from typing import Any

import _cffi_backend

from pyretqss.base.cache import cached_file, digest
from pyretqss.base.paths import INCLUDE_FOLDERS, SHARED_LIBRARY
from pyretqss.base.platforms import open_library
from pyretqss.errors import MeshError, PyretqssError, SimulationError, ToolError

_MARKED = re.compile(r"// BEGIN PYTHON\n(.*?)// END PYTHON", re.DOTALL)
_INCLUDE = re.compile(r'^#include "(.+)"', re.MULTILINE)


def _declarations() -> str:
    """The marked parts of all headers, each after those that it includes."""
    unread = {
        header.relative_to(folder).as_posix(): header
        for folder in INCLUDE_FOLDERS
        for header in folder.rglob("*.h")
    }
    parts: list[str] = []

    def read(name: str) -> None:
        if name in unread:
            text = unread.pop(name).read_text(encoding="utf-8")
            for included in _INCLUDE.findall(text):
                read(included)
            parts.extend(_MARKED.findall(text))

    for name in sorted(unread):
        read(name)
    return "".join(parts)


def _load() -> tuple[Any, Any]:
    if not SHARED_LIBRARY.exists():
        raise ToolError(f"{SHARED_LIBRARY} is missing. In a checkout, run `make lib`.")
    declarations = _declarations()

    # Parsing C takes longer than a small run, so the parsed form is cached.
    def parse(path: Path) -> None:
        import cffi

        builder = cffi.FFI()
        builder.cdef(declarations)
        builder.set_source("binding", None)
        with contextlib.redirect_stdout(io.StringIO()):
            builder.emit_python_code(str(path))

    name = digest(declarations, _cffi_backend.__version__) + ".py"
    interface = runpy.run_path(str(cached_file("bindings", name, parse)))["ffi"]
    return interface, interface.dlopen(interface.cast("void *", open_library(SHARED_LIBRARY)))


ffi, lib = _load()


def text(characters: Any) -> str:
    """A C string as text, even if it was cut in the middle of a character."""
    return bytes(ffi.string(characters)).decode("utf-8", "replace")


def check(error: Any, kind: type[PyretqssError] = SimulationError) -> None:
    """Raise what an `rq_error` holds, if anything."""
    if error.status == lib.RQ_INTERRUPTED:
        raise KeyboardInterrupt
    if error.status != lib.RQ_OK:
        raise (MeshError if error.status == lib.RQ_BAD_MESH else kind)(text(error.message))
