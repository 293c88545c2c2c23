"""ParaView's lists of files by time: `.pvd`, and `.series` in JSON."""

import dataclasses
import json
from pathlib import Path
from typing import NamedTuple

from pyretqss.base.text import read_text
from pyretqss.errors import MeshError
from pyretqss.meshes import formats
from pyretqss.meshes.dataset import Dataset
from pyretqss.meshes.foreign import Request, merging, readers, xml_tree


class _Member(NamedTuple):
    time: float | None  # None if it is there at all times
    file: str
    name: str = ""


def _members(request: Request) -> list[_Member]:
    path = request.path
    try:
        if request.format is formats.FILE_SERIES:
            files = json.loads(read_text(path, MeshError))["files"]
            return [_Member(float(file["time"]), str(file["name"])) for file in files]
        items = (item.attrib for item in xml_tree.parse(path).iter("DataSet"))
        return [
            _Member(
                float(i["timestep"]) if i.get("timestep") else None, i["file"], i.get("name", "")
            )
            for i in items
        ]
    except (ValueError, TypeError, LookupError, RecursionError, OverflowError) as error:
        raise MeshError(f"{path}: each entry needs a file and a time: {error!r}") from None


def times(request: Request) -> list[float]:
    return [member.time for member in _members(request) if member.time is not None]


def _read_member(request: Request, path: Path) -> Dataset:
    file_format = formats.format_of(path)
    if not file_format.readers and file_format is not formats.OPENFOAM:
        return Dataset.read(path).raw()
    if not file_format.readers or "collection" in file_format.readers:
        raise MeshError(f"{request.path}: it lists {path}, which is itself a series")
    member = dataclasses.replace(request, path=path, format=file_format, time=None)
    dataset: Dataset = readers.call("read", member)
    dataset.check_shapes(str(path))
    return dataset


def read(request: Request) -> Dataset:
    """A restarted solver lists a file again, which counts once."""
    members = [m for m in _members(request) if m.time is None or m.time == request.time]
    names = {member.file: member.name for member in members}
    if not names:
        raise MeshError(f"{request.path}: it lists no files")
    folder = request.path.parent
    return merging.merged(
        [(name, _read_member(request, folder / file)) for file, name in names.items()]
    )
