"""XDMF. A series often names its mesh once for each field; here that is one mesh."""

import contextlib
import math
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from pyretqss.meshes import ragged
from pyretqss.meshes.blocks import kind_number
from pyretqss.meshes.cells import Kind
from pyretqss.meshes.dataset import Dataset, as_table
from pyretqss.meshes.foreign import Request, Unreadable, groups, merging
from pyretqss.meshes.foreign.xdmf_items import Document, fail, option, pass_on, sizes
from pyretqss.meshes.foreign.xml_tree import DEEPEST
from pyretqss.meshes.ragged import Array
from pyretqss.native import lib

# By XDMF's number: the kind, and its nodes, which are 0 if each cell says how many it has.
# fmt: off
_TYPES = {
    1: ("vertex", 0), 2: ("line", 0), 3: ("polygon", 0), 4: ("triangle", 3), 5: ("quad", 4),
    6: ("tetra", 4), 7: ("pyramid", 5), 8: ("wedge", 6), 9: ("hexahedron", 8),
    16: ("polyhedron", 0),
    34: ("line3", 3), 35: ("quad9", 9), 36: ("triangle6", 6), 37: ("quad8", 8), 38: ("tetra10", 10),
    39: ("pyramid13", 13), 40: ("wedge15", 15), 41: ("wedge18", 18), 48: ("hexahedron20", 20),
    49: ("hexahedron24", 24), 50: ("hexahedron27", 27),
}
_NAMES = {
    "polyvertex": "vertex", "polyline": "line", "edge": "line", "tri": "triangle",
    "quadrilateral": "quad", "tet": "tetra", "tetrahedron": "tetra", "hex": "hexahedron",
}
# fmt: on
_CHAINS: dict[int, int] = {Kind.VERTEX: 2, Kind.LINE: 4}  # VTK's kinds for any number of nodes
_MOST_GRIDS = 1_000_000
_Grid = tuple[Element, float | None]  # with its time, if it is one of several


def _times_of(document: Document, collection: Element, members: list[Element]) -> list[float]:
    for time in document.children(collection, "Time"):
        if (kind := option(time, "TimeType", "Type")) in ("list", "hyperslab"):
            values = document.numbers(document.only(time, "DataItem")).ravel()
            values = values if kind == "list" else values[0] + values[1] * np.arange(len(members))
            if len(values) != len(members):
                fail(time, f"there are {len(values)} times for {len(members)} grids")
            return [float(value) for value in values]
    return [_time_of(document, member, index) for index, member in enumerate(members)]


def _time_of(document: Document, grid: Element, default: float) -> float:
    for owner in grid, *document.children(grid, "Grid")[:1]:
        for time in document.children(owner, "Time"):
            if "Value" in time.attrib:
                return float(time.attrib["Value"])
            return float(document.numbers(document.only(time, "DataItem")).flat[0])
    return float(default)


def _grids(document: Document) -> tuple[list[_Grid], list[float]]:
    """The uniform grids, and all the times that the file names."""
    domain = document.only(document.only(document.top, "Xdmf"), "Domain")
    waiting: list[tuple[Element, float | None, int]] = [(domain, None, 0)]
    grids: list[_Grid] = []
    named: list[float] = []
    while waiting:
        grid, time, depth = waiting.pop()
        kind = option(grid, "GridType", default="tree" if grid is domain else "uniform")
        if depth > DEEPEST or len(grids) + len(waiting) > _MOST_GRIDS:
            fail(grid, "this grid is a part of itself")
        if kind == "uniform":
            grids.append((grid, time))
            continue
        if kind not in ("collection", "tree"):
            pass_on(grid, f"a grid of the type {kind}")
        members = document.children(grid, "Grid")
        own: list[Any] = [time] * len(members)
        if option(grid, "CollectionType") == "temporal":
            named += (listed := _times_of(document, grid, members))
            own = listed if len(set(listed)) > 1 else own  # what is written once holds throughout
        waiting += reversed([(m, t, depth + 1) for m, t in zip(members, own, strict=True)])
    return grids, named


@contextlib.contextmanager
def _opened(request: Request) -> Iterator[Document]:
    try:
        with np.errstate(invalid="ignore"):
            yield Document(request.path)
    except (ValueError, IndexError, TypeError, OverflowError, MemoryError) as error:
        raise Unreadable(
            request.path, f"its sizes or numbers do not fit together: {error}"
        ) from None


def times(request: Request) -> list[float]:
    with _opened(request) as document:
        return _grids(document)[1]


def _points(document: Document, geometry: Element, counts: list[int]) -> Array:
    """`counts` are those of a structured grid, with x first."""
    kind = option(geometry, "GeometryType", "Type", default="xyz")
    items = [document.numbers(item) for item in document.children(geometry, "DataItem")]
    if kind in ("xyz", "xy"):
        points = items[0].reshape(-1, len(kind))
    elif kind in ("x_y_z", "x_y"):
        points = np.column_stack([item.ravel() for item in items])
    elif kind.startswith(("vxvy", "origin_dxdy")) and counts:
        axes = [item.ravel() for item in items[: len(counts)]]
        if kind.startswith("origin"):  # with z first, as the dimensions are
            origin, spacing = axes[0][::-1], axes[1][::-1]
            axes = [origin[k] + spacing[k] * np.arange(count) for k, count in enumerate(counts)]
        if [*map(len, axes)] != counts:
            fail(geometry, "these coordinates do not fit the dimensions of the topology")
        points = np.column_stack([c.ravel("F") for c in np.meshgrid(*axes, indexing="ij")])
    else:
        pass_on(geometry, f"a geometry of the type {kind}")
    points = np.pad(points.astype(np.float64), [(0, 0), (0, 3 - points.shape[1])])
    shift = np.array(geometry.get("Origin", "0").split(), np.float64)
    return points + (shift if shift.size == 1 else np.pad(shift, (0, 3 - shift.size)))


def _structured(counts: list[int], is_rectilinear: bool) -> tuple[Array, Array, Array]:
    numbers = np.arange(math.prod(counts)).reshape([n for n in reversed(counts) if n > 1])
    dimension = numbers.ndim
    steps = [s // numbers.itemsize for s in reversed(numbers.strides)]
    corners = (np.arange(2**dimension)[:, None] >> np.arange(dimension) & 1) @ steps
    kind = {2: Kind.PIXEL, 3: Kind.VOXEL}.get(dimension, Kind.LINE)
    if not is_rectilinear and dimension > 1:
        corners, kind = corners[[0, 1, 3, 2, 4, 5, 7, 6][: len(corners)]], Kind(kind + 1)
    cells = numbers[(slice(-1),) * dimension].reshape(-1, 1) + corners
    return np.full(len(cells), kind), len(corners) * np.arange(len(cells) + 1), cells.ravel()


def _mixed(topology: Element, stream: Array, base: int) -> tuple[Array, Array, Array]:
    numbers = stream.tolist()
    known = {key: (kind_number(name), size) for key, (name, size) in _TYPES.items()}
    is_kept, is_point = np.ones(len(numbers), bool), np.ones(len(numbers), bool)
    kinds, lengths, at = [], [], 0
    while at < len(numbers):
        if numbers[at] not in known:
            pass_on(topology, f"a cell of the type {numbers[at]}")
        kind, size = known[numbers[at]]
        first = end = at + 1 + (not size and kind != Kind.POLYHEDRON)
        if kind == Kind.POLYHEDRON:
            for _ in range(1 + numbers[first]):
                is_point[end] = False
                end += 1 + (end > first) * max(numbers[end], 0)
        else:
            end += size or max(numbers[at + 1], 0)
        is_kept[at:first] = False
        kinds.append(_CHAINS.get(kind, kind))
        lengths.append(end - first)
        at = end
    if at > len(numbers):
        fail(topology, "its last cell is cut short")
    return np.array(kinds), ragged.offsets_of(lengths), (stream - base * is_point)[is_kept]


def _unstructured(document: Document, topology: Element, name: str) -> tuple[Array, Array, Array]:
    table = document.numbers(document.only(topology, "DataItem"))
    if (table != np.round(table)).any():
        fail(topology, "its nodes are not whole numbers")
    table, base = table.astype(np.int64), [*sizes(topology, "BaseOffset"), 0][0]
    if name == "mixed":
        return _mixed(topology, table.ravel(), base)
    linear, _, order = name.partition("_")
    linear = _NAMES.get(linear, linear)
    if linear not in dict(_TYPES.values()) or linear == "polyhedron" or "spectral" in order:
        pass_on(topology, f"a topology of the type {name}")
    size = int(order or dict(_TYPES.values())[linear])
    size = (
        size or [*sizes(topology, "NodesPerElement"), table.shape[-1] if table.ndim > 1 else 1][0]
    )
    cells = table.reshape(-1, size) - base
    if places := sizes(topology, "Order"):
        cells = cells[:, places]
    kind = kind_number(linear + order)
    return (
        np.full(len(cells), _CHAINS.get(kind, kind)),
        size * np.arange(len(cells) + 1),
        cells.ravel(),
    )


def _mesh(document: Document, topology: Element, geometry: Element) -> Dataset:
    name = option(topology, "TopologyType", "Type")
    announced = sizes(topology, "NumberOfElements", "Dimensions")
    if found := re.fullmatch("[23]d(s|rect|corect)mesh", name):
        counts = announced[::-1]
        if not 0 < math.prod(counts) <= lib.RQ_MAX_FILE_CELLS or not 1 < len(counts) <= 3:
            fail(topology, f"a grid of {counts} points cannot be read")
        points = _points(document, geometry, counts)
        if len(points) != math.prod(counts):
            fail(geometry, f"this has {len(points)} points, for a grid of {math.prod(counts)}")
        return Dataset(points, *_structured(counts, found[1] != "s"))
    cells = _unstructured(document, topology, name)
    if announced and len(cells[0]) not in (announced[0], math.prod(announced)):
        fail(topology, f"this announces {announced[0]} cells, but has {len(cells[0])}")
    return Dataset(_points(document, geometry, []), *cells)


def _add_values(document: Document, grid: Element, part: Dataset, request: Request) -> None:
    owners = {
        "node": (part.point_arrays, len(part.points)),
        "cell": (part.cell_arrays, len(part.kinds)),
    }
    for element in document.children(grid, "Attribute") + document.children(grid, "Set"):
        name = element.get("Name", "unnamed")
        centre = option(
            element, "Center", "SetType", *["Type"] * (element.tag == "Set"), default="node"
        )
        if centre not in owners or option(element, "ItemType") == "finiteelementfunction":
            part.warnings.append(
                f"the array '{name}' is left out: it is on neither nodes nor cells"
            )
        elif request.wants(name):
            arrays, count = owners[centre]
            values = document.numbers(document.only(element, "DataItem"))
            if element.tag == "Set":
                if not ((values >= 0) & (values < count)).all():
                    fail(element, f"the set '{name}' has a {centre} that the grid lacks")
                groups.add(arrays, name, count, [values.astype(np.int64)])
            elif not count or values.size % count or not values.size:
                fail(element, f"'{name}' has {values.size} values, for {count} {centre}s")
            else:
                arrays[name] = as_table(values.reshape(count, -1))


def read(request: Request) -> Dataset:
    with _opened(request) as document:
        grids, named = _grids(document)
        time = max(named, default=None) if request.time is None else request.time
        parts: dict[Any, tuple[str, Dataset]] = {}
        for grid in (grid for grid, own in grids if own is None or own == time):
            shape = document.only(grid, "Topology"), document.only(grid, "Geometry")
            key = tuple(map(document.signature, shape))
            if key not in parts:
                parts[key] = grid.get("Name", ""), _mesh(document, *shape)
            _add_values(document, grid, parts[key][1], request)
    if not parts:
        raise Unreadable(request.path, "it holds no grid")
    return merging.merged([*parts.values()], may_repeat=True)
