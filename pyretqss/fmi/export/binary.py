"""The shared library of an FMU: the model, the user's C, the engine and both adapters."""

from __future__ import annotations

import platform
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from pyretqss.base.paths import FMU_SOURCES
from pyretqss.compiler.c.model import Code
from pyretqss.compiler.toolchain import UserCode, build, build_object
from pyretqss.errors import PyretqssWarning

SOURCES = sorted(FMU_SOURCES.glob("*.c"))
_FLAGS = ("-std=c11", "-D_POSIX_C_SOURCE=200809L", "-fvisibility=hidden")
_SYSTEM_LIBRARIES = ("-lc", "-lm", "-ldl", "-lpthread", "-lrt")


def build_binary(code: Code, flags: Sequence[str] = ()) -> Path:
    """It does not depend on sizes, parameters or the version of FMI, so exports share it."""
    adapters = build_object(SOURCES, [*_FLAGS, *flags])
    return build(code, is_portable=True, sources=[adapters], flags=flags)


def binary_files(code: Code, binary: Path, identifier: str, version: int) -> dict[str, Path]:
    """The library and the user's own shared libraries, by their paths in the FMU."""
    is_mac = sys.platform == "darwin"
    system, machine = (
        "darwin" if is_mac else "linux",
        platform.machine().replace("arm64", "aarch64"),
    )
    folder = f"binaries/{system}64" if version == 2 else f"binaries/{machine}-{system}"
    files = {f"{folder}/{identifier}.{'dylib' if is_mac else 'so'}": binary}
    user = UserCode(code.externals)
    for library in user.shared_libraries:
        files |= {f"{folder}/{name}": library for name in _needed_names(library, binary)}
    for flag in user.libraries:
        if isinstance(flag, str) and flag not in _SYSTEM_LIBRARIES:
            message = (
                f"the FMU does not hold the library {flag[2:]}, so it may need that installed. "
                "To pack it, put it in the function's LibraryDirectory."
            )
            warnings.warn(message, PyretqssWarning, stacklevel=1)
    return files


def _needed_names(library: Path, binary: Path) -> list[str]:
    """The loader asks for a library by its soname, which is often that of a link beside it."""
    linked = binary.read_bytes()
    names = [each.name for each in library.parent.iterdir() if each.resolve() == library]
    return [name for name in names if b"\0%s\0" % bytes(Path(name)) in linked] or [library.name]
