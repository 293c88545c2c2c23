"""The files that a model needs, found without running it: meshes, start files and a user's C."""

from __future__ import annotations

import glob
import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import cloudpickle

from pyretqss import ir
from pyretqss.base.c_sources import included_names, library_choices
from pyretqss.base.platforms import PLATFORMS
from pyretqss.base.text import read_text
from pyretqss.errors import ModelError
from pyretqss.ir.traversal import walk
from pyretqss.running.parameters import parse_value
from pyretqss.world.host import Host

# Files of these kinds name others. One without a suffix may list OFF files.
_C_SUFFIXES = (".c", ".h", ".inc")
_INDEX_SUFFIXES = ("", ".xdmf", ".xmf", ".pvtu", ".pvtp", ".pvts", ".pvtr", ".pvti", ".vtm")
_LARGEST_INDEX = 8 << 20
_MENTIONED = re.compile(r'"([^"\n]+)"|(?:^|>)\s*([^<>":\n]+?)\s*(?::|$)', re.MULTILINE)


@dataclass
class Inputs:
    """`files` gives, for each place where a worker will look, the file to put there."""

    files: dict[Path, Path] = field(default_factory=dict)
    absolute_names: set[str] = field(default_factory=set)  # strings to point at the worker's copy

    def update(self, other: Inputs) -> None:
        self.files |= other.files
        self.absolute_names |= other.absolute_names

    def add(self, place: Path, file: Path, include_folders: tuple[Path, ...] = ()) -> None:
        """Add a file, and those that it names."""
        place = Path(os.path.abspath(place))
        if place in self.files or not os.path.isfile(file):
            return
        self.files[place] = file
        for name in _names_in(file):
            self.add(place.parent / name, file.parent / name, include_folders)
            for folder in include_folders:
                self.add(folder / name, folder / name, include_folders)


def _names_in(file: Path) -> list[str]:
    suffix = file.suffix.lower()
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

    def __init__(self, model: ir.Model) -> None:
        super().__init__(io.BytesIO())
        self.nodes: dict[ir.Node, None] = {}
        self.dump(model)

    def persistent_id(self, part: object) -> None:
        if isinstance(part, ir.Constant | ir.External | ir.QueryCall | ir.Op):
            self.nodes[part] = None


def inputs_of_model(model: ir.Model) -> Inputs:
    """Its sources, its C, and each existing file that one of its strings names or could name."""
    inputs = Inputs()
    nodes = _Collector(model).nodes
    for file in model.files:
        inputs.add(file, file)
    for external in (node for node in nodes if isinstance(node, ir.External)):
        for file in _c_files(external):
            inputs.add(file, file, external.include_folders)
    dumps = [node for node in nodes if isinstance(node, ir.QueryCall) and "_dump" in node.name]
    written = set(walk(dumps))
    patterns = {_pattern(node) for node in nodes if node not in written}
    for pattern in sorted(pattern for pattern in patterns if re.search(r"\w", pattern)):
        _add_named(inputs, model, _expanded(pattern, model))
    _add_named(inputs, model, _strings(model.data.values()))
    return inputs


def inputs_of_parameters(model: ir.Model, parameters: Mapping[str, object]) -> Inputs:
    inputs = Inputs()
    _add_named(inputs, model, _strings(parameters.values()))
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


def _add_named(inputs: Inputs, model: ir.Model, names: Iterable[str]) -> None:
    host = Host.of(model)
    for name in names:
        try:
            file = host.find(name)
        except ModelError:
            continue
        if os.path.isabs(name) and file.is_file():
            inputs.absolute_names.add(name)
        is_relative = not os.path.isabs(name) and "://" not in name
        # Wherever a relative name was found, a worker looks for it beside the model.
        inputs.add((model.folder or Path()) / name if is_relative else file, file)
