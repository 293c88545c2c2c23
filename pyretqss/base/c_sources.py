"""The files that C code needs: the headers that it names, and libraries for each platform."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from pyretqss.base.platforms import HOST, PLATFORMS, Platform

_INCLUDED = re.compile(r'#\s*include\s*["<]([^">\n]+)[">]')
# The numbers of processors in the headers of ELF, of Mach-O, and of COFF and PE.
_ELF = {0x3E: "x86_64", 0xB7: "aarch64"}
_MACH = {0x01000007: "x86_64", 0x0100000C: "aarch64"}
_COFF = {0x8664: "x86_64", 0xAA64: "aarch64", 0x14C: "x86"}
_HEADER_BYTES = 4096


def included_names(text: str) -> list[str]:
    """What the `#include` lines of a text name, whatever conditions they are under."""
    return _INCLUDED.findall(text)


def with_headers(source: Path, folders: Sequence[Path]) -> list[Path]:
    """A file, and all that it includes by name from its own folder or from `folders`."""
    found = [source]
    for path in found:
        for name in included_names(path.read_text("utf-8", "surrogateescape")):
            choices = (Path(os.path.normpath(folder / name)) for folder in (path.parent, *folders))
            header = next((choice for choice in choices if choice.is_file()), None)
            if header and header not in found:
                found.append(header)
    return found


def library_choices(name: str, folders: Iterable[Path], platform: Platform) -> Iterator[Path]:
    """Where the library `name` may be, best first. Each folder may have a part for the platform."""
    parts = [platform.modelica_folder, platform.name]
    files = [name, f"lib{name}.a", f"lib{name}{platform.shared_suffix}"]
    if platform.system == "windows":
        parts += ["ucrt64", "mingw64"]  # as omc has them
        files += [f"{name}.dll", f"{name}.lib", f"lib{name}.dll.a"]
    for folder in folders:
        for part in dict.fromkeys([*parts, ""]):
            yield from (folder / part / file for file in files)


def find_library(name: str, folders: Iterable[Path], platform: Platform = HOST) -> Path | None:
    """The first file of that name whose code is for the platform."""
    for path in library_choices(name, folders, platform):
        if path.is_file():
            built_for = _platforms_of(path)
            is_meant = platform == HOST or path.parent.name == platform.modelica_folder
            if platform in built_for if built_for and platform in PLATFORMS else is_meant:
                return path.resolve()
    return None


def _platforms_of(path: Path) -> set[Platform]:
    """Empty for a file of another kind, such as a linker's script."""
    with path.open("rb") as file:
        if file.read(8) != b"!<arch>\n":
            file.seek(0)
            return _built_for(file.read(_HEADER_BYTES))
        while (heading := file.read(60))[48:58].strip().isdigit():
            size, start = int(heading[48:58]), file.tell()
            name_length = int(heading[3:16]) if heading.startswith(b"#1/") else 0
            is_index = heading[:2] in (b"/ ", b"//", b"/S")
            if not is_index and (found := _built_for(file.read(_HEADER_BYTES)[name_length:])):
                return found
            file.seek(start + size + size % 2)
    return set()


def _built_for(header: bytes) -> set[Platform]:
    def number(at: int, size: int) -> int:
        return int.from_bytes(header[at : at + size], "little")

    if header.startswith(b"\x7fELF"):
        return {Platform(_ELF.get(number(18, 2), "other"), "linux")}
    if header.startswith(b"\xcf\xfa\xed\xfe"):
        return {Platform(_MACH.get(number(4, 4), "other"), "darwin")}
    if header.startswith(b"\xca\xfe\xba\xbe"):  # several in one, with big-endian numbers
        kinds = (header[at : at + 4] for at in range(8, 8 + 20 * sum(header[7:8]), 20))
        return {Platform(_MACH.get(int.from_bytes(kind), "other"), "darwin") for kind in kinds}
    machine = _COFF.get(number(number(60, 4) + 4 if header.startswith(b"MZ") else 0, 2))
    return {Platform(machine, "windows")} if machine else set()
