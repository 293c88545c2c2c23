"""Meshes that are listed by their faces, as finite-volume solvers keep them."""

from dataclasses import dataclass

import numpy as np

from pyretqss.errors import MeshError
from pyretqss.meshes import ragged
from pyretqss.meshes.cells import Kind
from pyretqss.meshes.dataset import Dataset, taken_from_c
from pyretqss.meshes.ragged import Array
from pyretqss.native import ffi, lib

REALS, DECIMAL, HEXADECIMAL = lib.RQ_LIST_REALS, lib.RQ_LIST_DECIMAL, lib.RQ_LIST_HEXADECIMAL
_LARGEST_COORDINATE = 1e50  # as in C


def scan(data: bytes, at: int, kind: int, expected: int) -> tuple[Array | None, int]:
    """The numbers of the list that opens at `at`, and its end; or None, and where it is wrong."""
    values = np.empty(min(expected, (len(data) - at) // 2), np.int32 if kind else np.float64)
    end = ffi.new("int64_t *", at)
    count = lib.rq_list_scan(data, end, kind, ffi.from_buffer(values), len(values))
    if count > len(values):
        return scan(data, at, kind, count)
    return None if count < 0 else values[:count], end[0]


def split(stream: Array, count: int, extra: int = 0) -> tuple[Array, Array, Array] | None:
    """Of records that are a size, as many nodes, and `extra` numbers: offsets, nodes and those."""
    if count > len(stream):
        return None
    starts = np.empty(count + 1, np.int64)
    pointers = ffi.from_buffer("int32_t[]", stream), ffi.from_buffer("int64_t[]", starts)
    if not lib.rq_list_split(pointers[0], len(stream), extra, count, pointers[1]):
        return None
    extras = starts[1:, None] - np.arange(extra, 0, -1)
    is_node = np.ones(len(stream), bool)
    is_node[starts[:-1]] = is_node[extras] = False
    return starts - (1 + extra) * np.arange(count + 1), stream[is_node], stream[extras]


@dataclass
class FaceList:
    """Each face turns anticlockwise seen from outside its owner. A cell below 0 is the outside."""

    points: Array
    offsets: Array
    nodes: Array
    owners: Array
    neighbors: Array

    @property
    def cell_count(self) -> int:
        return 1 + int(max(self.owners.max(initial=-1), self.neighbors.max(initial=-1)))

    def check(self, name: object, dimension: int = 3) -> None:
        """C trusts all of this."""
        count = len(self.offsets) - 1
        sizes = np.diff(self.offsets)
        if count < 0 or self.offsets[0] or self.offsets[-1] != len(self.nodes):
            raise MeshError(f"{name}: the offsets of the faces do not fit their points")
        if not count == len(self.owners) == len(self.neighbors):
            raise MeshError(
                f"{name}: there are {count} faces, but cells for {len(self.owners)} of them"
            )
        if (is_odd := sizes < 3 if dimension == 3 else sizes != 2).any():
            face = is_odd.argmax()
            raise MeshError(
                f"{name}: face {face} (from 0) has {sizes[face]} points, in a {dimension}-D mesh"
            )
        if count and not 0 <= self.nodes.min() <= self.nodes.max() < len(self.points):
            raise MeshError(f"{name}: a face uses a point that is not among the {len(self.points)}")
        if not (is_sound := (np.abs(self.points) <= _LARGEST_COORDINATE).all(axis=1)).all():
            raise MeshError(f"{name}: point {is_sound.argmin()} (from 0) is NaN, or too far out")
        if self.cell_count > count:
            raise MeshError(f"{name}: {count} faces cannot enclose {self.cell_count} cells")

    def dataset(self, tagged: Array) -> Dataset:
        """The cells, with the chosen faces as tags."""
        kept = [
            ffi.from_buffer("int64_t[]", np.ascontiguousarray(self.offsets, np.int64)),
            *(
                ffi.from_buffer("int32_t[]", np.ascontiguousarray(values, np.int32))
                for values in (self.nodes, self.owners, self.neighbors)
            ),
        ]
        faces, error = (
            ffi.new("rq_polygons *", (len(self.owners), *kept[:2])),
            ffi.new("rq_error *"),
        )
        made = taken_from_c(
            lib.rq_cells_from_faces(faces, *kept[2:], self.cell_count, error), error
        )
        tags = ragged.take(self.offsets, self.nodes, tagged)
        return Dataset(self.points, made.kinds, made.offsets, made.nodes, *tags)

    def flat_dataset(self, tagged: Array, name: object) -> Dataset:
        """Of faces that are edges: a raw dataset of polygons, and then the chosen edges."""
        offsets, nodes = _polygons(self, name)
        return Dataset(
            self.points,
            np.repeat([Kind.POLYGON, Kind.LINE], [len(offsets) - 1, len(tagged)]),
            np.append(offsets, offsets[-1] + 2 * np.arange(1, len(tagged) + 1)),
            np.append(nodes, self.nodes.reshape(-1, 2)[tagged]),
        )


def _polygons(edges: FaceList, name: object) -> tuple[Array, Array]:
    """The offsets and nodes of the cells of a 2-D mesh, by walking round each."""
    ends = edges.nodes.reshape(-1, 2).astype(np.int64)
    cells = np.tile(np.concatenate([edges.owners, edges.neighbors]), 2).astype(np.int64)
    here, there = (np.repeat(pair.T, 2, axis=0).ravel() for pair in (ends, ends[:, ::-1]))
    keys, there = (cells * len(edges.points) + here)[cells >= 0], there[cells >= 0]
    order = np.argsort(keys)
    keys, there = keys[order], there[order]
    corners, sums = keys[::2], there[::2] + there[1::2]
    if (corners != keys[1::2]).any() or not np.diff(corners).all():
        raise MeshError(f"{name}: the edges of a cell do not close round it")
    offsets = np.searchsorted(corners, np.arange(edges.cell_count + 1) * len(edges.points))
    nodes = np.zeros(len(corners), np.int64)
    cell = np.flatnonzero(np.diff(offsets))
    at = offsets[cell]
    node, previous = corners[at] % len(edges.points), there[2 * at]
    while len(cell):
        nodes[at] = node
        following = sums[np.searchsorted(corners, cell * len(edges.points) + node)] - previous
        goes_on = at + 1 < offsets[cell + 1]
        cell, at, node, previous = (a[goes_on] for a in (cell, at + 1, following, node))
    return offsets, nodes


def measure(points: Array, offsets: Array, nodes: Array) -> tuple[Array, Array]:
    """The centre of area of each polygon, and its normal times its area."""
    if len(offsets) < 2:
        return np.zeros((0, 3)), np.zeros((0, 3))
    starts, sizes = offsets[:-1], np.diff(offsets)
    corners = points[nodes]
    middles = np.add.reduceat(corners, starts) / sizes[:, None]
    corners -= np.repeat(middles, sizes, axis=0)
    following = np.arange(1, len(nodes) + 1)
    following[offsets[1:] - 1] = starts
    spans = np.cross(corners, corners[following]) / 2
    areas = np.linalg.norm(spans, axis=1, keepdims=True)
    moments = np.add.reduceat(areas * (corners + corners[following]) / 3, starts)
    totals = np.maximum(np.add.reduceat(areas, starts), np.finfo(float).tiny)
    return middles + moments / totals, np.add.reduceat(spans, starts)
