"""Finding classes on disk, each file only when it is needed."""

import os
from collections.abc import Iterator
from pathlib import Path

from pyretqss.base.paths import MODELICA_ROOT
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.syntax import files, tree

BUILTIN = Path(__file__).with_name("builtin")
_PATH_VARIABLES = ("MODELICAPATH", "OPENMODELICALIBRARY")
_OPENMODELICA_FOLDERS = (
    "~/.openmodelica/libraries",
    "$APPDATA/.openmodelica/libraries",
    "$OPENMODELICAHOME/lib/omlibrary",
)
_PREDEFINED = ("StateSelect", "AssertionLevel")


class BeyondBuiltinError(Exception):
    """The model needs more of the standard library than is built in, and that is installed."""


def main_file(path: Path) -> Path:
    return path / "package.mo" if path.is_dir() else path


def main_class(source: tree.File, path: Path) -> list[tree.Class]:
    """The model that a file is run for, after the packages in the file that hold it."""

    def models(classes: list[tree.Class]) -> Iterator[list[tree.Class]]:
        for found in classes:
            if found.kind == "package":
                nested = [part for part in found.elements if isinstance(part, tree.Class)]
                yield from ([found, *inner] for inner in models(nested))
            elif found.kind in ("model", "block", "class") and "partial" not in found.prefixes:
                yield [found]

    def rank(chain: list[tree.Class]) -> tuple[bool, bool, int]:
        has_experiment = chain[-1].annotation.get("experiment") is not None
        return chain[-1].name == path.stem, has_experiment, -len(chain)

    candidates = list(models(source.classes))
    if not candidates:
        raise ModelError("the file holds no model to run", source.at)
    return max(reversed(candidates), key=rank)


class Library:
    """The top-level classes that one main file can see.

    `Modelica` is the built-in part of the standard library unless the whole one is asked for, so
    that a model which needs no more gives the same result on every machine.
    """

    def __init__(self, path: Path, has_whole_standard: bool = False) -> None:
        self.has_whole_standard = has_whole_standard
        self.path = main_file(path)
        self.source = files.read(self.path)
        self.folder = self.path.absolute().parent
        self.files = [self.path.absolute()]
        self.packages: dict[str, Path] = {}
        self._folders: dict[tree.Class, Path] = {}

        is_package = self.path.name == "package.mo"
        if is_package:
            self._folders.update(dict.fromkeys(self.source.classes, self.folder))
        levels = min(len(self.source.within) + is_package, len(self.folder.parts) - 1)
        root = self.folder.parents[levels - 1] if levels else self.folder
        listed = os.pathsep.join(os.environ.get(name, "") for name in _PATH_VARIABLES)
        self._roots = [root, self.folder, self.folder / "packages"]
        self._roots += [Path(entry) for entry in listed.split(os.pathsep) if entry]
        self._roots += [
            Path(os.path.expanduser(os.path.expandvars(folder))) for folder in _OPENMODELICA_FOLDERS
        ]
        self._versions: dict[str, str] = {}
        self._note_versions(main_class(self.source, self.path)[0])

    def _note_versions(self, user: tree.Class) -> None:
        uses = user.annotation.get("uses")
        for name, entry in uses.arguments if uses else ():
            if isinstance(version := entry.value_of("version"), tree.Literal):
                self._versions.setdefault(name, str(version.value))

    def ask_for_whole_standard(self) -> None:
        """Start again with it, if it is installed."""
        if not self.has_whole_standard and self.file_named("Modelica"):
            raise BeyondBuiltinError

    def top_level(self, name: str) -> tree.Class | None:
        own = [] if self.source.within else self.source.classes
        found = next((candidate for candidate in own if candidate.name == name), None)
        is_builtin = name in _PREDEFINED or (name == "Modelica" and not self.has_whole_standard)
        roots = [BUILTIN] if is_builtin else [MODELICA_ROOT] if name == "RetQSS" else self._roots
        for root in roots:
            found = found or self.read(root, name)
        if found and name not in _PREDEFINED:
            self._note_versions(found)
            self.packages[name] = Path(found.at.file).absolute().parent
        return found

    def file_named(self, name: str) -> Path | None:
        """The file that a top-level class of this name would be in, without reading it."""
        return next(filter(None, (self._file_of(root, name) for root in self._roots)), None)

    def member(self, package: tree.Class, name: str) -> tree.Class | None:
        """A class that has a file of its own in the package's folder."""
        folder = self._folders.get(package)
        return self.read(folder, name) if folder else None

    def stored_names(self, package: tree.Class) -> list[str]:
        folder = self._folders.get(package)
        return [path.stem for path in folder.iterdir()] if folder else []

    def read(self, folder: Path, name: str) -> tree.Class | None:
        path = self._file_of(folder, name)
        if path is None:
            return None
        source = self.source if path.absolute() == self.files[0] else files.read(path)
        found = next((candidate for candidate in source.classes if candidate.name == name), None)
        if found is None and source.classes and all(c.kind == "function" for c in source.classes):
            # A classic package may be a file of bare functions.
            found = tree.Class(
                source.at, name, "package", frozenset(), "", tree.Modification(source.at)
            )
            found.elements += source.classes
        if found is None and [other.kind for other in source.classes] == ["package"]:
            found = source.classes[0]  # it is imported by the name of its file
        if found is None:
            return None
        if path.name == "package.mo":
            self._folders[found] = path.parent
        is_ours = path.is_relative_to(MODELICA_ROOT) or path.is_relative_to(BUILTIN)
        if not is_ours and path.absolute() not in self.files:
            self.files.append(path.absolute())
        return found

    def _file_of(self, folder: Path, name: str) -> Path | None:
        if not name.isidentifier():
            return None
        versioned = [*folder.glob(f"{name} [0-9]*/package.mo"), *folder.glob(f"{name} [0-9]*.mo")]
        wanted = f"{name} {self._versions.get(name)}"
        versioned.sort(key=lambda path: (wanted in str(path), path), reverse=True)
        candidates = [folder / name / "package.mo", folder / f"{name}.mo", *versioned]
        return next((path for path in candidates if _is_spelled(path, folder, name)), None)


def _is_spelled(path: Path, folder: Path, name: str) -> bool:
    """Whether the file exists under this very name. Windows and macOS ignore a name's case."""
    if not os.path.isfile(path):
        return False
    entry = path.relative_to(folder).parts[0]
    try:
        return entry.startswith(name) and entry in os.listdir(folder)
    except OSError:  # a folder that may be entered but not listed
        return True
