"""The files that omc must load for a model."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path

from pyretqss.base.text import read_text
from pyretqss.frontends.modelica.classes.library import BUILTIN, Library
from pyretqss.openmodelica import library
from pyretqss.openmodelica.compiler import quoted, require_omc

_NOT_CODE = re.compile(r'"(?:[^"\\]|\\.)*"|//[^\n]*|/\*.*?\*/', re.DOTALL)
_FIRST_NAME = re.compile(r"(?<![\w.])\.?([A-Za-z_]\w*)")
_READY_BLOCKS = re.compile(r"(?<!within )\bRetQSS\s*\.\s*(Blocks|Examples|[*{])")
_STANDARD_LIBRARY = ("Complex", "ModelicaServices", "Modelica")
_BUILT_FROM = (".mo", ".order", ".c", ".h", ".a", ".so")


class Sources:
    """The model's own file or package, what it names beside it, and installed libraries.

    omc would download a library that it lacks, so it is asked only for those that are there.
    """

    def __init__(self, model: Path, top: Path) -> None:
        self.files = [library.package_folder() / "package.mo"]
        self.installed: dict[str, str] = {}  # the version of each, or "default"
        self._finder = Library(model)
        self._seen = {"RetQSS"}
        self._add(top.absolute())
        if model.resolve().is_relative_to(library.package_folder()):
            _add_blocks_for(read_text(model))

    @property
    def packages(self) -> dict[str, Path]:
        """The folder of each top-level class, for modelica:// URIs."""
        return {
            file.parent.name.partition(" ")[0] if file.name == "package.mo" else file.stem: (
                file.parent
            )
            for file in self.files
        }

    def statements(self) -> list[str]:
        return [
            *(
                f"loadModel({name}, {{{quoted(wanted)}}})"
                for name, wanted in self.installed.items()
            ),
            *(f"loadFile({quoted(file)}, uses = false)" for file in self.files),
        ]

    def fingerprint(self) -> str:
        """A text that changes when any file does that a build may read."""
        paths = {path for file in self.files for path in _files_behind(file)}
        stamps = [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in paths]
        return repr([sorted(stamps), [_installed_copies(name) for name in self.installed]])

    def _add(self, file: Path) -> None:
        if file in self.files:
            return
        self.files.append(file)
        parts = sorted(file.parent.rglob("*.mo")) if file.name == "package.mo" else [file]
        text = "\n".join(read_text(part) for part in parts)
        _add_blocks_for(text)
        names = set(_FIRST_NAME.findall(_NOT_CODE.sub(" ", text))) - self._seen
        self._seen |= names
        for name in sorted(names):
            if _installed_copies(name):
                used = re.search(rf'\b{name}\s*\(\s*version\s*=\s*"([^"]*)"', text)
                self.installed[name] = used[1] if used else "default"
            elif name == "Modelica":
                files = [self._finder.file_named(part) for part in _STANDARD_LIBRARY]
                whole = [each.absolute() for each in files if each] if all(files) else []
                self.files += whole or [BUILTIN / "Modelica.mo"]
            elif found := self._finder.file_named(name):
                self._add(found.absolute())


def _add_blocks_for(text: str) -> None:
    if _READY_BLOCKS.search(text):
        library.add_blocks(library.package_folder())


def _installed_copies(name: str) -> list[Path]:
    folders = [*library.library_folders(), require_omc().parents[1] / "lib" / "omlibrary"]
    return sorted(copy for folder in folders for copy in folder.glob(f"{name} [0-9]*"))


def _files_behind(file: Path) -> Iterator[Path]:
    folder = file.parent
    if file.name == "package.mo":
        found = [*folder.rglob("*")]
    else:
        beside = [path for path in folder.iterdir() if path.suffix != ".mo"]
        found = [file, *beside, *(folder / "Resources").rglob("*")]
    return (path for path in found if path.suffix in _BUILT_FROM and os.path.isfile(path))
