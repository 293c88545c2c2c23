"""Changes to meshio's Gmsh readers, and a record of the numbers that they discard.

Data sections name their nodes and elements by number, in any order, but meshio takes their rows to
be those of the mesh. It also keeps only one group of each name, and in version 4.0 of each entity.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, NamedTuple

import meshio
import numpy as np
from meshio._common import num_nodes_per_cell
from meshio.gmsh import _gmsh22, _gmsh40, _gmsh41, common, main

from pyretqss.meshes.ragged import Array

Change = tuple[Any, str, Any]  # an owner, the name of its member, and the new value
_READ_NODES_2 = _gmsh22._read_nodes

# The types of orders 3 to 5 that meshio lacks, with their counts of nodes.
MORE_TYPES = {
    "triangle": {20: 9, 22: 12, 24: 15},
    "quad": {39: 12, 40: 16, 41: 20},
    "tetra": {137: 16, 32: 22, 33: 28},
    "hexahedron": {99: 32, 100: 44, 101: 56},
    "wedge": {111: 24, 112: 33, 113: 42},
    "pyramid": {118: 30, 119: 55, 120: 91, 125: 21, 126: 29, 127: 37},
}


class Data(NamedTuple):
    owner: str  # Node, Element or ElementNode
    name: str
    time: float
    numbers: Array  # for each row; an element comes again for each of its nodes
    values: Array


@dataclass
class Record:
    names: list[tuple[str, int, int]] = field(default_factory=list)  # with number and dimension
    entities: list[dict[int, list[int]]] = field(default_factory=list)  # groups, by dimension
    numbers: dict[str, Array] = field(default_factory=dict)  # of each Node and Element
    data: list[Data] = field(default_factory=list)
    is_text: bool = True


def _finish_section(file: Any, section: str) -> None:
    for line in file:
        if line.strip() == f"$End{section}".encode():
            return
        if line.strip() and section.startswith(("Node", "Element")):
            raise meshio.ReadError(f"${section} holds more than its counts announce")
    raise meshio.ReadError(f"${section} is not closed by $End{section}; was the file cut short?")


def _refusing_node_zero(kind: str, nodes: Array) -> Array:
    """As an index from the end, it would become the last node. Corners need no other order."""
    if (nodes < 0).any():
        raise meshio.ReadError("an element uses a node that the file does not have")
    return nodes


@contextlib.contextmanager
def _arrays_read() -> Iterator[list[Array]]:
    arrays: list[Array] = []
    read = np.fromfile

    def note(*arguments: Any, **options: Any) -> Array:
        arrays.append(read(*arguments, **options))
        return arrays[-1]

    np.fromfile = note
    try:
        yield arrays
    finally:
        np.fromfile = read


class _Names(list[tuple[str, int, int]]):
    def __setitem__(self, name: Any, number_and_dimension: Any) -> None:
        self.append((name, *number_and_dimension))


class _Recorder:
    """Each method stands in for the function of meshio that it is given."""

    def __init__(self, record: Record) -> None:
        self._record = record

    def names(self, read: Callable[..., Any], file: Any, _: Any) -> None:
        self._record.names = _Names()
        read(file, self._record.names)

    def entities(self, read: Callable[..., Any], *arguments: Any) -> Any:
        """With SaveAll only some have a physical group. The others get Gmsh's "none", 0."""
        found = read(*arguments)
        self._record.entities = list(found[0] if len(found) == 2 else found)
        has_groups = any(any(entities.values()) for entities in self._record.entities)
        for entities in self._record.entities if has_groups else ():
            # A sign only gives the entity's direction.
            entities.update({key: [*map(abs, tags)] or [0] for key, tags in entities.items()})
        return found

    def nodes(self, read: Callable[..., Any], *arguments: Any) -> Any:
        is_binary_2 = read is _READ_NODES_2 and not self._record.is_text
        found = self._binary_nodes(arguments[0]) if is_binary_2 else read(*arguments)
        self._record.numbers["Node"] = found[1] + (len(found) == 3)  # version 4.1 counts from 0
        return found

    def _binary_nodes(self, file: Any) -> tuple[Array, Array]:
        """In version 2, meshio takes them only if they are numbered from 1 without a gap."""
        numbers, points = self._rows(file, int(file.readline()), 3)
        _finish_section(file, "Nodes")
        return points, numbers.ravel()

    def blocks(self, read: Callable[..., Any], *arguments: Any) -> Any:
        """In version 4, a block is a heading, a count, and rows that begin with their number."""
        with _arrays_read() as arrays:
            found = read(*arguments)
        if any((rows.astype(np.int64) < 0).any() or not rows.all() for rows in arrays[3::3]):
            raise meshio.ReadError("an element uses a node that the file does not have")
        self._note_rows(arrays[3::3], [count[0] for count in arrays[2::3]], arrays[0][1])
        return found

    def binary_blocks(self, read: Callable[..., Any], *arguments: Any) -> None:
        """In version 2, the count is in the middle of the heading."""
        with _arrays_read() as arrays:
            read(*arguments)
        self._note_rows(arrays[1::2], [heading[1] for heading in arrays[::2]], arguments[-1])

    def _note_rows(self, blocks: list[Array], counts: list[int], total: int) -> None:
        if sum(counts) != total:
            raise meshio.ReadError(f"$Elements announces {total}, but holds {sum(counts)}")
        numbers = [
            rows[:: len(rows) // int(n)] for rows, n in zip(blocks, counts, strict=True) if n
        ]
        self._record.numbers["Element"] = np.concatenate([np.zeros(0), *numbers])

    def lines(self, read: Callable[..., Any], file: Any, *arguments: Any) -> None:
        """meshio takes a line's last numbers for the nodes, however long the line is."""
        numbers = []
        sizes = {
            key: num_nodes_per_cell[kind] for key, kind in _gmsh22._gmsh_to_meshio_type.items()
        }

        def readline() -> bytes:
            words = (line := file.readline()).split()
            if len(words) != 3 + int(words[2]) + sizes[int(words[1])]:
                raise meshio.ReadError("this element has too few or too many nodes for its type")
            numbers.append(int(words[0]))
            return bytes(line)

        read(SimpleNamespace(readline=readline), *arguments)
        self._record.numbers["Element"] = np.array(numbers)

    def header(self, read: Callable[..., Any], file: Any) -> Any:
        found = read(file)
        self._record.is_text = found[2]
        return found

    def other(self, file: Any, section: str) -> None:
        """Stands in for the skipping of a section."""
        if section == "ElementNodeData":
            self.data(None, file, section)
        else:
            _finish_section(file, section)

    def _rows(self, file: Any, count: int, width: int, heading: int = 1) -> tuple[Array, Array]:
        """Each has some whole numbers, and then reals."""
        if self._record.is_text:
            rows = np.fromfile(file, count=count * (heading + width), sep=" ")
            rows = rows.reshape(count, heading + width)
            return rows[:, :heading], rows[:, heading:]
        items: Any = np.fromfile(file, [("a", "i4", (heading,)), ("b", "f8", (width,))], count)
        return items["a"].reshape(count, heading), items["b"].reshape(count, width)

    def data(self, _: Any, file: Any, section: str, *__: Any) -> None:
        strings, reals, integers = (
            [file.readline() for _ in range(min(int(file.readline()), 100))] for _ in range(3)
        )
        width, count = int(integers[1]), int(integers[2])
        if section == "ElementNodeData":
            headings = [np.zeros(0)]
            parts = [np.zeros((0, width))]
            for _ in range(count):
                number, size = self._rows(file, 1, 0, 2)[0][0]
                parts.append(self._rows(file, int(size), width, 0)[1])
                headings.append(np.full(int(size), number))
            numbers, values = np.concatenate(headings), np.concatenate(parts)
        else:
            numbers, values = self._rows(file, count, width)
        _finish_section(file, section)
        name = strings[0].decode(errors="replace").strip().strip('"') if strings else "unnamed"
        time = float(reals[0]) if reals else 0.0
        self._record.data.append(
            Data(section.removesuffix("Data"), name, time, numbers.ravel(), values)
        )


def changes(record: Record) -> Iterator[Change]:
    recorder = _Recorder(record)
    types = common._gmsh_to_meshio_type | {
        number: f"{kind}{size}" for kind in MORE_TYPES for number, size in MORE_TYPES[kind].items()
    }
    stand_ins: dict[str, Callable[..., Any]] = {
        "_read_physical_names": recorder.names,
        "_read_entities": recorder.entities,
        "_read_nodes": recorder.nodes,
        "_read_elements": recorder.blocks,
        "_read_cells_binary": recorder.binary_blocks,
        "_read_cells_ascii": recorder.lines,
        "_read_data": recorder.data,
    }
    yield main, "_readers", main._readers | {"4": _gmsh40}  # as Gmsh writes 4.0
    yield main, "_read_header", functools.partial(recorder.header, main._read_header)
    for version in _gmsh22, _gmsh40, _gmsh41:
        yield version, "_gmsh_to_meshio_type", types
        yield version, "_gmsh_to_meshio_order", _refusing_node_zero
        yield version, "_fast_forward_to_end_block", recorder.other
        yield version, "_read_periodic", lambda file, *_: _finish_section(file, "Periodic")
        for name in stand_ins.keys() & vars(version).keys():
            yield version, name, functools.partial(stand_ins[name], getattr(version, name))
