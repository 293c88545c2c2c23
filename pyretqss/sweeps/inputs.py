"""The files that a model needs, found without running it: meshes, start files and a user's C."""

from __future__ import annotations

import contextlib
import glob
import io
import os
import pickle
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import FunctionType, ModuleType

import cloudpickle

from pyretqss import ir
from pyretqss.base import uris
from pyretqss.base.c_sources import included_names, library_choices
from pyretqss.base.platforms import PLATFORMS
from pyretqss.base.text import read_text
from pyretqss.errors import ModelError, PyretqssError
from pyretqss.ir.given_values import parse_value
from pyretqss.ir.traversal import walk
from pyretqss.running.provenance import file_digest
from pyretqss.running.scripts import is_users_module
from pyretqss.world.host import Host

# Files of these kinds name others. One without a suffix may list OFF files.
_C_SUFFIXES = (".c", ".h", ".inc")
_INDEX_SUFFIXES = (
    "",
    ".xdmf",
    ".xmf",
    ".pvtu",
    ".pvtp",
    ".pvts",
    ".pvtr",
    ".pvti",
    ".vtm",
    ".pvd",
    ".series",
)
_WORDY_SUFFIXES = (".inp", ".case", ".encas")  # Abaqus and EnSight name files without quotes
_SIBLING_SUFFIXES = (".node", ".ele", ".xml", ".cas", ".gz")  # their parts share the stem
_IN_A_CASE = re.compile(r"system|constant|processors?\d+.*|[-+]?[\d.]+(e[-+]?\d+)?(\.orig)?")
_LARGEST_INDEX = 8 << 20
_MENTIONED = re.compile(r'"([^"\n]+)"|(?:^|>)\s*([^<>":\n]+?)\s*(?::|$)', re.MULTILINE)


@dataclass
class Inputs:
    """`files` gives, for each place where a worker will look, the file to put there."""

    files: dict[Path, Path] = field(default_factory=dict)
    absolute_names: set[str] = field(default_factory=set)  # strings to point at the worker's copy
    unwatched: set[Path] = field(default_factory=set)  # sent, but a change in them changes no run
    has_c: bool = False

    def update(self, other: Inputs) -> None:
        self.files |= other.files
        self.absolute_names |= other.absolute_names
        self.unwatched |= other.unwatched

    def add_named(self, values: Iterable[object], folder: Path) -> None:
        """The files that some of the values name, from `folder` or from the working folder."""
        _add_named(self, Host(folder), folder, _strings(values))

    def add(self, place: Path, file: Path, include_folders: tuple[Path, ...] = ()) -> None:
        """Add a file, and those that it names."""
        place = Path(os.path.abspath(place))
        if os.path.isdir(file):
            self.files |= {place / part: file / part for part in _parts_of_case(file)}
        if place in self.files or not os.path.isfile(file):
            return
        self.files[place] = file
        if file.suffix.lower() in (".foam", ".openfoam") or file.name == "controlDict":
            up = ".." if file.suffix else "../.."
            self.add(place / up, Path(os.path.normpath(file / up)))
        for name in _names_in(file):
            self.add(place.parent / name, file.parent / name, include_folders)
            for folder in include_folders:
                self.add(folder / name, folder / name, include_folders)


def _parts_of_case(folder: Path) -> Iterator[Path]:
    """What OpenFOAM's reader may open, if the folder is a case."""
    if not any((folder / name).is_dir() for name in ("constant/polyMesh", "system", "processor0")):
        return
    for top in filter(_IN_A_CASE.fullmatch, sorted(os.listdir(folder))):
        for inner, _, names in os.walk(folder / top, followlinks=True):
            files = (Path(inner, name) for name in names)
            yield from (file.relative_to(folder) for file in files if file.is_file())


def content_digest(file: Path) -> str:
    """HDF5 may link to other files in ways that only its reader knows."""
    if file.suffix.lower() in (".vtkhdf", ".cgns"):
        from pyretqss.meshes import native_file

        with contextlib.suppress(PyretqssError), warnings.catch_warnings(action="ignore"):
            return file_digest(file) + file_digest(native_file(file))
    return file_digest(file)


def _bare_names_in(file: Path) -> Iterator[str]:
    """EnSight writes the number of a time as `***`."""
    with file.open(errors="replace") as lines:
        for line in lines:
            if found := re.search(r"(?i)^\s*\*.*\binput\s*=\s*(\S.*)", line):
                yield found[1].strip().strip('"')
            elif file.suffix.lower() != ".inp" and ":" in line:
                for word in re.findall(r'"[^"]+"|\S+', line.partition(":")[2]):
                    yield from glob.glob(re.sub(r"\*+", "*", word.strip('"')), root_dir=file.parent)


def _names_in(file: Path) -> list[str]:
    suffix = file.suffix.lower()
    if suffix in _WORDY_SUFFIXES:
        return list(_bare_names_in(file))
    if suffix in _SIBLING_SUFFIXES:
        stem = glob.escape(file.name.removesuffix(".gz").rpartition(".")[0])
        endings = (".node", ".ele", ".face", "_*.xml", ".dat", ".dat.gz")
        return [name for end in endings for name in glob.glob(stem + end, root_dir=file.parent)]
    if suffix not in _C_SUFFIXES + _INDEX_SUFFIXES or file.stat().st_size > _LARGEST_INDEX:
        return []
    try:
        text = read_text(file)
    except ModelError:
        return []
    if suffix in _C_SUFFIXES:
        return included_names(text)
    return [quoted or bare for quoted, bare in _MENTIONED.findall(text)]


class _Collector(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickling visits every part of a model, the bodies of its functions too."""

    def __init__(self, model: object) -> None:
        super().__init__(io.BytesIO())
        self.nodes: dict[ir.Node, None] = {}
        self.code: list[object] = []
        with contextlib.suppress(pickle.PicklingError, TypeError):  # packing it will report that
            self.dump(model)

    def persistent_id(self, part: object) -> None:
        if isinstance(part, ir.Constant | ir.External | ir.QueryCall | ir.Op):
            self.nodes[part] = None
        elif isinstance(part, ModuleType | FunctionType | type):
            self.code.append(part)


def users_modules(value: object) -> list[str]:
    """A digest of each of the user's own modules that the functions in `value` may reach."""
    files: dict[str, str] = {}
    waiting = _Collector(value).code
    while waiting:
        part = waiting.pop()
        name = part.__name__ if isinstance(part, ModuleType) else part.__module__
        file = getattr(sys.modules.get(name), "__file__", None)
        if file and name not in files and is_users_module(name) and os.path.isfile(file):
            files[name] = file_digest(Path(file))
            names = vars(sys.modules[name]).values()
            waiting += [
                each for each in names if isinstance(each, ModuleType | FunctionType | type)
            ]
    return sorted(files.values())


def inputs_of_model(model: ir.Model) -> Inputs:
    """Its sources, its C, and each existing file that one of its strings names or could name."""
    inputs = Inputs()
    nodes = _Collector(model).nodes
    for file in model.files:
        inputs.add(file, file)
    for external in (node for node in nodes if isinstance(node, ir.External)):
        inputs.has_c = True
        for file in _c_files(external):
            inputs.add(file, file, external.include_folders)
    dumps = [node for node in nodes if isinstance(node, ir.QueryCall) and "_dump" in node.name]
    written = set(walk(dumps))
    patterns = {_pattern(node) for node in nodes if node not in written}
    for pattern in sorted(pattern for pattern in patterns if re.search(r"\w", pattern)):
        _add_named(inputs, Host.of(model), model.folder, _expanded(pattern, model))
    _add_named(inputs, Host.of(model), model.folder, _strings(model.data.values()))
    return inputs


def inputs_of_parameters(model: ir.Model, parameters: Mapping[str, object]) -> Inputs:
    inputs = Inputs()
    _add_named(inputs, Host.of(model), model.folder, _strings(parameters.values()))
    return inputs


def _c_files(external: ir.External) -> Iterator[Path]:
    yield from external.sources
    for name in included_names(external.include):
        yield from (folder / name for folder in external.include_folders)
    for name in external.libraries:
        for platform in PLATFORMS:  # a worker may be of another
            yield from library_choices(name, external.library_folders, platform)


def _pattern(node: ir.Node) -> str:
    """A glob pattern for what a string can be: `"room" + String(n)` gives `room*`."""
    match node:
        case ir.Constant(str(text)):
            return glob.escape(text)
        case ir.Op("concat", parts):
            return re.sub(r"\*+", "*", "".join(_pattern(part) or "*" for part in parts))
    return ""


def _expanded(pattern: str, model: ir.Model) -> list[str]:
    if "\0" in pattern:
        return []
    if not glob.has_magic(pattern):
        return [pattern]
    folders = (model.folder or Path(), Path())
    return [name for folder in folders for name in sorted(glob.glob(pattern, root_dir=folder))]


def _strings(values: Iterable[object]) -> list[str]:
    texts = [os.fspath(value) for value in values if isinstance(value, str | os.PathLike)]
    return [*texts, *(text for text in map(parse_value, texts) if isinstance(text, str))]


def _add_named(inputs: Inputs, host: Host, folder: Path | None, names: Iterable[str]) -> None:
    for name in names:
        try:
            file = host.find(name)
        except ModelError:
            continue
        is_relative = not os.path.isabs(name) and not uris.resource(name)
        bare = name if file.name == Path(name).name else name.rpartition("@")[0] or name
        count = len(inputs.files)
        # Wherever a relative name was found, a worker looks for it beside the model.
        inputs.add((folder or Path()) / bare if is_relative else file, file)
        if os.path.isabs(name) and (file.is_file() or len(inputs.files) > count):
            inputs.absolute_names.add(name)
