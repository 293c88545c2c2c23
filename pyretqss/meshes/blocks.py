"""Raw datasets from blocks of cells of one kind each, as users and meshio list them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyretqss.errors import MeshError
from pyretqss.meshes.cells import Kind
from pyretqss.meshes.dataset import Dataset
from pyretqss.meshes.ragged import Array, offsets_of

Block = tuple[str, Any]
Cells = ArrayLike | Mapping[str, Any] | Sequence[Block]

_KINDS = {kind.name.lower(): kind for kind in Kind} | {
    "tetra": Kind.TETRAHEDRON,
    "quadrilateral": Kind.QUAD,
    "curve": Kind.LINE,
    "penta_prism": Kind.PENTAGONAL_PRISM,
    "hexa_prism": Kind.HEXAGONAL_PRISM,
}

# Lagrange cells take any number of nodes after their corners, so they stand for every order.
_CURVED = {
    Kind.LINE: 68,
    Kind.TRIANGLE: 69,
    Kind.QUAD: 70,
    Kind.TETRAHEDRON: 71,
    Kind.HEXAHEDRON: 72,
    Kind.WEDGE: 73,
    Kind.PYRAMID: 74,
}

_BY_SIZE = {
    2: {3: "triangle", 4: "quad"},
    3: {3: "triangle", 4: "tetrahedron", 5: "pyramid", 6: "wedge", 8: "hexahedron"},
}


def kind_number(name: str) -> int:
    """VTK's number for one of our names, or meshio's such as `tetra10`."""
    linear = re.sub(r"^vtk_(lagrange|bezier)_|\d+$", "", name.lower())
    if linear not in _KINDS:
        known = ", ".join(kind.name.lower() for kind in Kind)
        raise MeshError(f"there is no kind of cell called '{name}'; the kinds are {known}")
    kind = _KINDS[linear]
    return kind if linear == name.lower() else _CURVED.get(kind, kind)


def _indices(values: Any) -> Array:
    indices = np.asarray(values)
    if indices.size and indices.dtype.kind not in "iu" and (indices != np.round(indices)).any():
        raise ValueError("not every one is a whole number")
    return indices.astype(np.int64)


def _sizes_and_nodes(kind: int, cells: Any) -> tuple[Array, Array]:
    if kind == Kind.POLYHEDRON:
        cells = [
            [len(faces), *(number for face in faces for number in (len(face), *face))]
            for faces in cells
        ]
    if isinstance(cells, np.ndarray) and cells.ndim == 2:
        return np.full(len(cells), cells.shape[1]), _indices(cells).ravel()
    sizes = np.array([len(cell) for cell in cells], np.int64)
    return sizes, _indices([node for cell in cells for node in cell])


def from_blocks(points: ArrayLike, blocks: Iterable[Block]) -> Dataset:
    """Points with two coordinates lie in the plane z = 0."""
    coordinates = np.asarray(points, np.float64)
    if coordinates.ndim == 2 and coordinates.shape[1] < 3:
        coordinates = np.pad(coordinates, [(0, 0), (0, 3 - coordinates.shape[1])])
    kinds, sizes, nodes = ([np.zeros(0, np.int64)] for _ in range(3))
    for name, cells in blocks:
        kind = kind_number(name)
        block_sizes, block_nodes = _sizes_and_nodes(kind, cells)
        kinds.append(np.full(len(block_sizes), kind))
        sizes.append(block_sizes)
        nodes.append(block_nodes)
    return Dataset(
        coordinates if coordinates.size else np.zeros((0, 3)),
        np.concatenate(kinds),
        offsets_of(np.concatenate(sizes)),
        np.concatenate(nodes),
    )


def _blocks_of(cells: Any, dimension: int) -> Iterable[Block]:
    if isinstance(cells, Mapping):
        return cells.items()
    if len(cells) and isinstance(cells[0][0], str):
        return list(cells)
    table = np.asarray(cells)
    name = _BY_SIZE.get(dimension, {}).get(table.shape[-1])
    if table.ndim != 2 or name is None:
        raise ValueError(f"the shape {table.shape} tells no kind; write {{'kind': cells}}")
    return [(name, table)]


def from_user(points: ArrayLike, cells: Cells) -> Dataset:
    try:
        coordinates = np.asarray(points, np.float64)
        return from_blocks(coordinates, _blocks_of(cells, coordinates.shape[-1]))
    except (ValueError, TypeError, IndexError, OverflowError) as error:
        raise MeshError(
            f"a mesh needs points as rows of coordinates, and cells as rows of indices: {error}"
        ) from error
