"""Changes to meshio while it reads, so that it drops nothing silently and its faults have a place.

They reach into meshio and into `open`, which is why reading has a process of its own.
"""

import builtins
import contextlib
import functools
import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from meshio._common import num_nodes_per_cell
from meshio._mesh import CellBlock, topological_dimension
from meshio.abaqus import _abaqus
from meshio.avsucd import _avsucd
from meshio.med import _med
from meshio.vtu import _vtu

from pyretqss.meshes.foreign import gmsh_guards, vtu_cells

_MOST_READS_AT_END = 1000
_ABAQUS_TYPES = {
    "C3D5": "pyramid",
    "C3D13": "pyramid13",
    "C3D27": "hexahedron27",
}
_MED_TYPES = {"QU9": "quad9", "P18": "wedge18", "H27": "hexahedron27"}


class _EndingFile(io.FileIO):
    """Stops the readers that would wait for ever for a line that a cut file lacks."""

    reads_at_end = 0

    def readinto(self, buffer: Any) -> int | None:
        count = super().readinto(buffer)
        self.reads_at_end += not count
        if self.reads_at_end > _MOST_READS_AT_END:
            raise EOFError("the file ends too soon")
        return count


class Watch:
    """An `open` that notes how far one file had been read when it was closed."""

    def __init__(self, path: Path) -> None:
        self.offset: int | None = None
        self.gmsh = gmsh_guards.Record()
        self.vtu = vtu_cells.Listed()
        self._path = str(path)
        self._open = builtins.open

    def open(self, file: Any, mode: str = "r", *arguments: Any, **options: Any) -> Any:
        if str(file) != self._path or mode not in ("r", "rb"):
            return self._open(file, mode, *arguments, **options)
        stream: Any = io.BufferedReader(_EndingFile(self._path))
        if mode == "r":
            stream = io.TextIOWrapper(stream, "utf-8", "replace")
        close = stream.close

        def note_and_close() -> None:
            with contextlib.suppress(OSError, ValueError):
                self.offset = stream.tell()
            close()

        stream.close = note_and_close
        return stream


class _PairLikeBlock(CellBlock):  # type: ignore[misc]
    """The reader of AVS files still takes a block for a pair."""

    def __getitem__(self, index: int) -> Any:
        return (self.type, self.data)[index]


def _with_groups(read_families: Callable[..., Any], families: Any) -> Any:
    """A family of a MED file need not be in any group."""
    return read_families({name: family for name, family in families.items() if "GRO" in family})


def _more_kinds() -> Iterator[tuple[str, int]]:
    """The kinds of cell that meshio's tables lack, with their counts of nodes."""
    yield from (("wedge", 15), ("pyramid", 13))
    for kind, types in gmsh_guards.MORE_TYPES.items():
        yield from ((kind, size) for size in types.values())


@contextlib.contextmanager
def guarded(path: Path) -> Iterator[Watch]:
    watch = Watch(path)
    for kind, size in _more_kinds():
        topological_dimension.setdefault(f"{kind}{size}", topological_dimension[kind])
        num_nodes_per_cell.setdefault(f"{kind}{size}", size)
    changes: list[gmsh_guards.Change] = [
        (builtins, "open", watch.open),
        (_abaqus, "abaqus_to_meshio_type", _abaqus.abaqus_to_meshio_type | _ABAQUS_TYPES),
        (_avsucd, "CellBlock", _PairLikeBlock),
        (_med, "med_to_meshio_type", _med.med_to_meshio_type | _MED_TYPES),
        (_med, "_read_families", functools.partial(_with_groups, _med._read_families)),
        (_vtu, "_organize_cells", watch.vtu.keep),
        *gmsh_guards.changes(watch.gmsh),
    ]
    with contextlib.ExitStack() as stack:
        for owner, name, value in changes:
            stack.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, value)
        yield watch
