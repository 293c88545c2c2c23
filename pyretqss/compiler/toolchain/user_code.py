"""The C files and libraries that a model's external functions name."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pyretqss.base.c_sources import find_library
from pyretqss.base.paths import INCLUDE_FOLDERS
from pyretqss.base.platforms import HOST, PLATFORMS, Platform, ToolGroup
from pyretqss.compiler.c.text import as_bytes
from pyretqss.compiler.toolchain.compilers import (
    CompileError,
    Compiler,
    local_compiler,
    users_flags,
)
from pyretqss.compiler.toolchain.runtime import INCLUDES
from pyretqss.errors import ModelError

if TYPE_CHECKING:
    from pyretqss.compiler.c.externals import Externals

# What these hold is part of every link, or of the platform's C library.
_ALWAYS_LINKED = ("retqss", "c", "m", "pthread")
_PARTS_OF_GLIBC = ("dl", "rt")
_STATIC_SUFFIXES = (".a", ".o", ".obj", ".lib")


class UserCode:
    """`libraries` has a file for each that was found, and the name of each that was not."""

    def __init__(self, externals: Externals, platform: Platform = HOST) -> None:
        used, self.platform = externals.used, platform
        self.text = externals.text()
        self.include_folders = list(dict.fromkeys(f for each in used for f in each.include_folders))
        self.sources = list(dict.fromkeys(path for each in used for path in each.sources))
        self.library_folders = list(dict.fromkeys(f for each in used for f in each.library_folders))
        self._places = {
            name: externals.symbols.get(each.symbol)
            for each in used
            for name in each.libraries
            if name.lower() not in _ALWAYS_LINKED
            and (platform.system == "linux" or name not in _PARTS_OF_GLIBC)
        }
        self.libraries = [self._find(name, platform) or name for name in self._places]
        for name in self.system_libraries:
            if platform != HOST and any(self._find(name, other) for other in PLATFORMS):
                raise self.lacks(name)

    def _find(self, name: str, platform: Platform) -> Path | None:
        listed = os.environ.get("LIBRARY_PATH", "").split(os.pathsep)
        folders = (*self.library_folders, Path.cwd(), *map(Path, filter(None, listed)))
        return find_library(name, folders, platform)

    def lacks(self, name: str) -> ModelError:
        platform = self.platform
        return ModelError(
            f"the library {name} has no binary for {platform.name}. Put lib{name}.a or "
            f"{platform.shared_library(name)} in Resources/Library/{platform.modelica_folder}, "
            f"or its source {name}.c beside the model.",
            self._places[name],
        )

    @property
    def system_libraries(self) -> list[str]:
        """Those that are left to the linker to find."""
        return [each for each in self.libraries if isinstance(each, str)]

    @property
    def unpacked_libraries(self) -> list[str]:
        """Those that another machine may lack."""
        return [name for name in self.system_libraries if name not in _PARTS_OF_GLIBC]

    @property
    def shared_libraries(self) -> list[Path]:
        files = (each for each in self.libraries if isinstance(each, Path))
        return [each for each in files if each.suffix not in _STATIC_SUFFIXES]

    def flags(self) -> list[str]:
        folders = (INCLUDE_FOLDERS[1] / "engine" / "modelica", *self.include_folders)
        return [*INCLUDES, *(f"-I{folder}" for folder in folders)]

    def write(self, folder: Path) -> list[Path]:
        """All its C files, as named from `folder`, where the generated one is put."""
        if not self.text:
            return self.sources
        (folder / "externals.c").write_bytes(as_bytes(self.text))
        return [Path("externals.c"), *self.sources]

    def contents(
        self, find_compiler: Callable[[], Compiler] = local_compiler, flags: Sequence[str] = ()
    ) -> Iterator[bytes | str]:
        """All that its binary depends on. Only the preprocessor knows which headers that is."""
        if not self.text and not self.sources:
            return
        compiler, options = find_compiler(), [*flags, *users_flags(), *self.flags()]
        with tempfile.TemporaryDirectory(prefix="pyretqss-") as scratch, ToolGroup() as tools:
            folder = Path(scratch)
            for source in self.write(folder):
                try:
                    yield compiler.preprocess(tools, source, options, folder)
                except CompileError as error:
                    yield error.output  # the build will report it
            for each in self.libraries:
                if isinstance(each, Path):
                    yield each.read_bytes()
                    continue
                yield each
                if archive := compiler.find_system_library(tools, f"lib{each}.a", folder):
                    yield f"{archive} {archive.stat().st_mtime_ns}"
        yield from map(str, self.shared_libraries)
