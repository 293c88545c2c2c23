"""Cells as VTK lists them, and which way round it needs them."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pyretqss.meshes.ragged import Array

# An array of the cells in a saved file, by which the reader puts their nodes back in their order,
# on which IDs depend. Its bits say that a cell was mirrored, and that it was a voxel.
REORDERED, MIRRORED, WAS_VOXEL = "mesh:reordered", 1, 2


class Kind(IntEnum):
    """VTK's numbers for the linear kinds of cell."""

    VERTEX = 1
    LINE = 3
    TRIANGLE = 5
    POLYGON = 7
    PIXEL = 8
    QUAD = 9
    TETRAHEDRON = 10
    VOXEL = 11
    HEXAHEDRON = 12
    WEDGE = 13
    PYRAMID = 14
    PENTAGONAL_PRISM = 15
    HEXAGONAL_PRISM = 16
    POLYHEDRON = 42


# The corners of the base, and then of the top.
_SHAPES = {
    Kind.TETRAHEDRON: (3, 1),
    Kind.HEXAHEDRON: (4, 4),
    Kind.WEDGE: (3, 3),
    Kind.PYRAMID: (4, 1),
    Kind.PENTAGONAL_PRISM: (5, 5),
    Kind.HEXAGONAL_PRISM: (6, 6),
}
_ROUND_A_VOXEL = [0, 1, 3, 2, 4, 5, 7, 6]
_CELLS_AT_ONCE = 1 << 16


@dataclass
class Cells:
    """A polyhedron's nodes are its count of faces, and then each face's size and points."""

    points: Array
    kinds: Array
    offsets: Array
    nodes: Array


def face_places(cells: Cells) -> tuple[Array, Array]:
    """Where the size of each face of a polyhedron is among the nodes, and that face's cell."""
    rows = np.flatnonzero(cells.kinds == Kind.POLYHEDRON)
    at, found = cells.offsets[rows] + 1, [np.zeros(0, np.int64)]
    while len(at := at[(is_within := at < cells.offsets[rows + 1])]):
        rows = rows[is_within]
        found.append(at)
        at = at + cells.nodes[at].clip(0) + 1
    places = np.sort(np.concatenate(found))
    return places, np.searchsorted(cells.offsets, places, "right") - 1


def is_point(cells: Cells) -> Array:
    """Which nodes are points; the others are the counts within polyhedra."""
    found = np.ones(len(cells.nodes), bool)
    has_count = (cells.kinds == Kind.POLYHEDRON) & (np.diff(cells.offsets) > 0)
    found[cells.offsets[:-1][has_count]] = found[face_places(cells)[0]] = False
    return found


def _is_upright(corners: Array) -> Array:
    """VTK measures a voxel as if its edges rose along x, y and z."""
    edges = corners[:, [1, 2, 4]] - corners[:, :1]
    upright: Array = (np.sign(edges) == np.eye(3)).all(axis=(1, 2))
    return upright


def _is_inverted(corners: Array, size: int) -> Array:
    """Whether the base turns clockwise, seen from the top."""
    corners = corners - corners[:, :1]
    base, top = corners[:, :size], corners[:, size:]
    spans = sum(np.cross(ring, np.roll(ring, -1, axis=1)).sum(axis=1) for ring in (base, top))
    inverted: Array = (spans * (top.mean(axis=1) - base.mean(axis=1))).sum(axis=1) < 0
    return inverted


def positive(cells: Cells) -> tuple[Cells, Array]:
    """With a positive volume in VTK for each that is no polyhedron, and the bits of REORDERED."""
    kinds, nodes = cells.kinds.copy(), cells.nodes.copy()
    changes = np.zeros(len(kinds), np.uint8)
    for kind, (base, top) in {Kind.VOXEL: (4, 4), **_SHAPES}.items():
        found = np.flatnonzero(kinds == kind)
        for rows in np.split(found, range(_CELLS_AT_ONCE, len(found), _CELLS_AT_ONCE)):
            places = cells.offsets[rows, None] + np.arange(base + top)
            corners = cells.points[nodes[places]]
            if kind == Kind.VOXEL:
                is_changed, order, bit = ~_is_upright(corners), _ROUND_A_VOXEL, WAS_VOXEL
                kinds[rows[is_changed]] = Kind.HEXAHEDRON
            else:
                order = [*-np.arange(base) % base, *base + -np.arange(top) % top]
                is_changed, bit = _is_inverted(corners, base), MIRRORED
            nodes[places[is_changed]] = nodes[places[is_changed][:, order]]
            changes[rows[is_changed]] |= bit
    return Cells(cells.points, kinds, cells.offsets, nodes), changes


def reverse_loops(nodes: Array, starts: Array, sizes: Array) -> None:
    """Winds these polygons the other way. Each keeps its first node."""
    firsts = np.repeat(starts, sizes)
    steps = np.arange(len(firsts)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    nodes[firsts + steps] = nodes[firsts + -steps % np.repeat(sizes, sizes)]
