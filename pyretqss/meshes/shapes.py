"""Generated meshes: a box, a ball and a torus."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from pyretqss.errors import MeshError
from pyretqss.meshes.cells import Kind
from pyretqss.meshes.dataset import Dataset
from pyretqss.meshes.ragged import Array
from pyretqss.native import lib

# Corner c of a block is a step along x if c has bit 0, along y for bit 1, along z for bit 2.
# The six tetrahedra are the paths from corner 0 to corner 7.
_TETRAHEDRA = np.array([[0, a, a | b, 7] for a, b in itertools.permutations([1, 2, 4], 2)])
_CORNER_TETRAHEDRA = np.array([[c, c ^ 1, c ^ 2, c ^ 4] for c in range(8)])
_CELLS_OF_BLOCK = {
    Kind.VOXEL: np.array([range(8)]),
    Kind.HEXAHEDRON: np.array([[0, 1, 3, 2, 4, 5, 7, 6]]),
    Kind.TETRAHEDRON: _TETRAHEDRA,
}
_SPELLINGS = {
    Kind.VOXEL: ("voxel", "voxels", "cube", "cubes"),
    Kind.HEXAHEDRON: ("hexahedron", "hexahedra", "hexa", "hex"),
    Kind.TETRAHEDRON: ("tetrahedron", "tetrahedra", "tetra", "tets", "tet"),
}
_THINNEST = 0.1  # of its first volume: what jitter leaves of a tetrahedron


def _kind_named(name: str) -> Kind:
    for kind, spellings in _SPELLINGS.items():
        if name.lower() in spellings:
            return kind
    raise MeshError(f"a box is made of voxel, hexahedron or tetrahedron cells, not of '{name}'")


def _triple(values: ArrayLike, name: str) -> Array:
    try:
        triple = np.broadcast_to(np.asarray(values, np.float64), 3)
    except (ValueError, TypeError):
        raise MeshError(f"{name} must be one number or three, not {values!s}") from None
    if not np.isfinite(triple).all():
        raise MeshError(f"{name} must be finite, not {values!s}")
    return triple


def _counts(values: ArrayLike, name: str, cells_of_block: int) -> Array:
    counts = _triple(values, name)
    if (counts < 1).any() or (counts % 1).any():
        raise MeshError(f"{name} must be whole numbers from 1 up, not {values!s}")
    if cells_of_block * math.prod(counts.tolist()) > lib.RQ_MAX_FILE_CELLS:
        raise MeshError(f"the mesh would be past the limit of {lib.RQ_MAX_FILE_CELLS} cells")
    return counts.astype(np.int64)


def _lattice(counts: Array) -> Array:
    """All whole (i, j, k) below `counts`, with k varying fastest."""
    return np.indices(tuple(counts)).reshape(3, -1).T


def _blocks(counts: Array, mirrors: ArrayLike = 0) -> Array:
    """Each block's corners. Blocks below `mirrors` are mirrored, so corner 0 is nearest to that."""
    strides = np.array([(counts[1] + 1) * (counts[2] + 1), counts[2] + 1, 1])
    blocks = _lattice(counts)
    is_mirrored = blocks < np.asarray(mirrors)
    steps = np.arange(8)[:, None] >> np.arange(3) & 1
    firsts = (blocks + is_mirrored) @ strides
    corners: Array = firsts[:, None] + np.where(is_mirrored, -strides, strides) @ steps.T
    return corners.astype(np.int32)


def _signed_volumes(points: Array, tetrahedra: Array) -> Array:
    first, second, third = (points[tetrahedra[:, i]] - points[tetrahedra[:, 0]] for i in (1, 2, 3))
    volumes: Array = np.einsum("ij,ij->i", np.cross(first, second), third) / 6
    return volumes


def _upright(points: Array, tetrahedra: Array) -> Array:
    is_inverted = _signed_volumes(points, tetrahedra) < 0
    return np.where(is_inverted[:, None], tetrahedra[:, [0, 2, 1, 3]], tetrahedra)


def _jittered(points: Array, shifts: Array, tetrahedra: Array) -> Array:
    """Shift the points, but less far wherever a cell would become too thin."""
    volumes = _signed_volumes(points, tetrahedra)
    is_changed = np.ones(len(points), bool)
    while is_changed.any():
        suspects = np.flatnonzero(is_changed[tetrahedra].any(axis=1))
        shares = _signed_volumes(points + shifts, tetrahedra[suspects]) / volumes[suspects]
        is_changed[:] = False
        is_changed[tetrahedra[suspects[shares < _THINNEST]]] = True
        shifts[is_changed] /= 2
    moved: Array = points + shifts
    return moved


def _dataset(points: Array, kind: Kind, cells: Array) -> Dataset:
    offsets = np.arange(len(cells) + 1) * cells.shape[1]
    return Dataset(points, np.full(len(cells), kind), offsets, cells.ravel())


def box(
    cells: ArrayLike,
    size: ArrayLike | None,
    origin: ArrayLike,
    kind_name: str | None,
    jitter: float,
    shuffle: bool,
    seed: int,
) -> Dataset:
    kind = _kind_named(kind_name or ("hexahedron" if jitter else "voxel"))
    counts = _counts(cells, "the numbers of cells", len(_CELLS_OF_BLOCK[kind]))
    lengths = counts if size is None else _triple(size, "the size")
    corner = _triple(origin, "the origin")
    if (lengths <= 0).any():
        raise MeshError(f"the size must be positive, not {size!s}")
    if not 0 <= jitter <= 0.5:
        raise MeshError(f"jitter is a fraction of a cell, from 0 to 0.5, not {jitter}")
    if jitter and kind == Kind.VOXEL:
        raise MeshError("voxels cannot be jittered; choose hexahedron or tetrahedron cells")
    if seed < 0:
        raise MeshError(f"the seed must be from 0 up, not {seed}")

    random = np.random.default_rng(seed)
    points = _lattice(counts + 1).astype(np.float64)
    blocks = _blocks(counts)
    nodes = blocks[:, _CELLS_OF_BLOCK[kind]].reshape(-1, _CELLS_OF_BLOCK[kind].shape[1])
    if kind == Kind.TETRAHEDRON:
        nodes = _upright(points, nodes)
    if jitter:
        # A point on a wall slides along it, so the box keeps its shape.
        shifts = random.uniform(-jitter, jitter, points.shape) * (points % counts != 0)
        tetrahedra = nodes if kind == Kind.TETRAHEDRON else blocks[:, _CORNER_TETRAHEDRA]
        points = _jittered(points, shifts, tetrahedra.reshape(-1, 4))
    if shuffle:
        order = random.permutation(len(points))
        points, nodes = points[order], np.argsort(order)[random.permutation(nodes)]
    # The far walls must be exactly at the size, whatever the rounding of a cell's edge.
    scaled = np.where(points == counts, lengths, points * (lengths / counts))
    return _dataset(corner + scaled, kind, nodes)


def _rounded(points: Array) -> Array:
    """Move squares or cubes round the origin on to circles or spheres."""
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    rounded: Array = points * np.abs(points).max(axis=1, keepdims=True) / np.maximum(lengths, 1)
    return rounded


def sphere(radius: float, center: ArrayLike, layers: int) -> Dataset:
    counts = 2 * _counts(layers, "layers", 8 * len(_TETRAHEDRA))
    if not 0 < radius < math.inf:
        raise MeshError(f"the radius must be positive, not {radius}")
    points = _rounded(_lattice(counts + 1) - layers) * (radius / layers)
    nodes = _upright(points, _blocks(counts, layers)[:, _TETRAHEDRA].reshape(-1, 4))
    return _dataset(points + _triple(center, "the center"), Kind.TETRAHEDRON, nodes)


def torus(
    major_radius: float, minor_radius: float, center: ArrayLike, segments: int, layers: int
) -> Dataset:
    counts = _counts([segments, layers, layers], "segments and layers", 4 * len(_TETRAHEDRA))
    counts[1:] *= 2
    if not 0 < minor_radius < major_radius < math.inf or segments < 3:
        raise MeshError("a torus needs 0 < minor_radius < major_radius, and at least 3 segments")
    lattice = _lattice(counts + np.array([0, 1, 1]))
    outward, upward = _rounded(lattice[:, 1:] - layers).T * (minor_radius / layers)
    angles = 2 * np.pi * lattice[:, 0] / segments
    radii = major_radius + outward
    points = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), upward])
    blocks = _blocks(counts, [0, layers, layers]) % len(points)  # the last ring is the first
    nodes = _upright(points, blocks[:, _TETRAHEDRA].reshape(-1, 4))
    return _dataset(points + _triple(center, "the center"), Kind.TETRAHEDRON, nodes)
