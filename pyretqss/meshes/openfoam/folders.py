"""Where a case keeps its files: in its own folder, or in those of its processors."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pyretqss.errors import MeshError
from pyretqss.meshes.gzipped import existing, load
from pyretqss.meshes.openfoam.syntax import Parser

_TIME = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_BACKUP = re.compile(r"^\.|~$|\.(orig|bak|BAK|old|save|template|m4)$")
_HEAD_SIZE = 1 << 14


@dataclass(frozen=True)
class Store:
    """The folders of one mesh and its fields. In a collated one, each file has a block a rank."""

    root: Path
    region: str = ""
    blocks: int = 0  # of each file, if it is collated

    @property
    def part_count(self) -> int:
        return self.blocks or 1

    def folder(self, instance: str) -> Path:
        return self.root / instance / self.region

    @cached_property
    def _instances(self) -> dict[float, str]:
        names = sorted(path.name for path in self.root.iterdir() if _TIME.fullmatch(path.name))
        return dict(sorted((float(name), name) for name in names if self.folder(name).is_dir()))

    @cached_property
    def times(self) -> list[float]:
        """Those with a field or a mesh. A folder of particles alone is no time of the flow."""
        return [
            time
            for time, name in self._instances.items()
            if self.files(time) or (self.folder(name) / "polyMesh").is_dir()
        ]

    def files(self, time: float | None) -> dict[str, Path]:
        """What may be fields, by name. `U_0` is the step before `U`, kept for a restart."""
        if time is None or time not in self._instances:
            return {}
        folder = self.folder(self._instances[time])
        names = {path.name.removesuffix(".gz") for path in folder.iterdir() if path.is_file()}
        return {
            name: folder / name
            for name in sorted(names)
            if not _BACKUP.search(name) and not (name.endswith("_0") and name[:-2] in names)
        }

    @cached_property
    def _mesh_folders(self) -> list[tuple[float, Path]]:
        instances = [(-math.inf, "constant"), *self._instances.items()]
        folders = [(time, self.folder(name) / "polyMesh") for time, name in instances]
        return [(time, folder) for time, folder in folders if folder.is_dir()]

    def mesh_file(self, name: str, time: float | None) -> Path | None:
        """The latest up to a time. Only points may be newer than the faces they go with."""
        for written, folder in reversed(self._mesh_folders):
            if time is None or written <= time:
                if existing(folder / name):
                    return folder / name
                if existing(folder / "faces") and name not in ("points", "boundary"):
                    return None
        return None

    def parsers(self, path: Path) -> Iterator[Parser]:
        """One for each part of the mesh that is kept here."""
        file = Parser(path)
        if file.header.word("class") != "decomposedBlockData":
            yield from (Parser(path) if index else file for index in range(self.part_count))
            return
        first = None
        for _ in range(self.part_count):
            if file.peek().startswith("processor"):
                file.take()
            block = Parser(path, bytes(file.raw(file.count() or 0)), first)
            first = first or block
            if not block.header:  # newer versions have it in the file's header
                block.header.update({k[5:]: v for k, v in file.header.items() if k[:5] == "data."})
                block = first = Parser(path, block.data, block)
            yield block
            if file.peek() == ";":
                file.take()


def class_of(path: Path) -> str:
    """What a file says that it holds, or "" if it is not one of OpenFOAM's."""
    head = re.sub(rb"(?s)/\*.*?\*/|//[^\r\n]*", b"", load(path, _HEAD_SIZE).replace(b"\0", b""))
    classes = re.findall(rb'\bclass\s+"?([\w:<>]+)"?\s*;', head) if b"FoamFile" in head else []
    return next((str(name.decode()) for name in classes if name != b"decomposedBlockData"), "")


def locate(path: Path) -> tuple[Path, str]:
    """The case and the region that a marker file, a case or `CASE/constant/REGION` stands for."""
    if not path.is_dir():
        return path.parent, ""
    whole = path.absolute()
    if whole.parent.name == "constant" and (path / "polyMesh").is_dir():
        return whole.parent.parent, whole.name
    return path, ""


def processors(case: Path, region: str) -> list[Store]:
    """The stores of a decomposed case, in order of rank."""
    ranks: dict[int, tuple[Path, int]] = {}
    collated = False
    for path in sorted(case.glob("processor*"), reverse=True):
        if found := re.fullmatch(
            r"processors([0-9]{1,6})(?:_([0-9]{1,6})-([0-9]{1,6}))?", path.name
        ):
            first, last = (int(found[2]), int(found[3])) if found[2] else (0, int(found[1]) - 1)
            ranks.setdefault(first, (path, last + 1 - first))
            collated = True
        elif re.fullmatch("processor[0-9]{1,6}", path.name) and not collated:
            ranks[int(path.name.removeprefix("processor"))] = path, 0
    stores: list[Store] = []
    expected = 0
    for rank, (path, blocks) in sorted(ranks.items()):
        if rank != expected:
            raise MeshError(f"{case}: it has {path.name}, but no folder for processor {expected}")
        stores.append(Store(path, region, blocks))
        expected += stores[-1].part_count
    return stores
