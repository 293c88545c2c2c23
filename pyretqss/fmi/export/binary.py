"""The shared libraries of an FMU: the model, the user's C, the engine and the adapters."""

from __future__ import annotations

import struct
import warnings
from collections.abc import Sequence
from pathlib import Path

from pyretqss.base.cache import cached_file, digest
from pyretqss.base.paths import FMU_SOURCES
from pyretqss.base.platforms import HOST, Platform
from pyretqss.compiler.c.model import Code
from pyretqss.compiler.toolchain import UserCode, portable_binaries
from pyretqss.errors import PyretqssWarning

SOURCES = sorted(FMU_SOURCES.glob("*.c"))
_UNIVERSAL = b"\xca\xfe\xba\xbe"
_PAGE_BITS = 14


def build_binary(code: Code, flags: Sequence[str] = ()) -> Path:
    """It does not depend on sizes, parameters or the version of FMI, so exports share it."""
    return portable_binaries(code, sources=SOURCES, flags=flags)[HOST].path


def binary_files(
    code: Code, identifier: str, version: int, platforms: Sequence[Platform] = ()
) -> dict[str, Path]:
    """The libraries and the user's own shared libraries, by their paths in the FMU."""
    binaries = portable_binaries(code, platforms, sources=SOURCES)
    files: dict[str, Path] = {}
    # x86 comes first, so that it has the folder that FMI 2 gives to both processors.
    for platform in sorted(binaries, key=lambda each: each.machine != "x86_64"):
        binary = binaries[platform]
        own = {identifier + platform.shared_suffix: binary.path, **binary.needs}
        files |= {f"binaries/{platform.fmi_folder(version)}/{n}": path for n, path in own.items()}
        # FMI 2 has no folder for ARM, and many importers there look in that of x86.
        x86 = Platform("x86_64", platform.system)
        if version == 2 and platform != x86 and (x86 not in binaries or x86.system == "darwin"):
            for name, path in own.items():
                place = f"binaries/{x86.fmi_folder(version)}/{name}"
                files[place] = _universal(files[place], path) if place in files else path
    lacking = (UserCode(code.externals, platform).unpacked_libraries for platform in binaries)
    for name in dict.fromkeys(name for names in lacking for name in names):
        message = (
            f"the FMU does not hold the library {name}, so it may need that installed. "
            "To pack it, put it in the function's LibraryDirectory."
        )
        warnings.warn(message, PyretqssWarning, stacklevel=1)
    return files


def _universal(*libraries: Path) -> Path:
    """One macOS library with the code of each processor, as `lipo` makes it."""
    slices: dict[tuple[int, int], bytes] = {}  # by the processor's type and subtype
    for data in map(Path.read_bytes, libraries):
        parts = [data]
        if data.startswith(_UNIVERSAL):
            rows = struct.iter_unpack(">5I", data[8 : 8 + 20 * int.from_bytes(data[4:8])])
            parts = [data[start : start + size] for _, _, start, size, _ in rows]
        slices |= {struct.unpack_from("<2I", part, 4): part for part in parts}

    def write(path: Path) -> None:
        page = 1 << _PAGE_BITS
        header, body = _UNIVERSAL + len(slices).to_bytes(4), b""
        for processor, part in slices.items():
            body += bytes(-len(body) % page)
            header += struct.pack(">5I", *processor, page + len(body), len(part), _PAGE_BITS)
            body += part
        path.write_bytes(header.ljust(page, b"\0") + body)

    return cached_file("objects", f"{digest(*slices.values())}.dylib", write)
