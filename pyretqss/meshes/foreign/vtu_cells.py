"""The cells of a VTU file as it lists them: meshio would drop voxels and regroup polyhedra."""

from typing import Any

import numpy as np

from pyretqss.errors import MeshError
from pyretqss.meshes import ragged
from pyretqss.meshes.cells import Kind
from pyretqss.meshes.dataset import Dataset
from pyretqss.meshes.ragged import Array


def _offsets(ends: Array, items: Array, name: str) -> Array:
    offsets = np.concatenate([[0], ends.astype(np.int64).ravel()])
    if offsets[-1] != items.size or (np.diff(offsets) < 0).any():
        raise MeshError(f"the offsets do not fit the array '{name}'")
    return offsets


class Listed:
    """Stands in for the step in which meshio sorts the cells of a file of one piece."""

    def __init__(self) -> None:
        self.cells: dict[str, Array] = {}
        self.cell_arrays: dict[str, Array] = {}

    def keep(self, _: Any, cells: Any, cell_arrays: Any) -> tuple[list[Any], dict[str, Any]]:
        self.cells, self.cell_arrays = cells[0], cell_arrays[0]
        return [], {}

    def dataset(self, points: Array) -> Dataset:
        """A raw one, without arrays."""
        kinds, nodes = self.cells["types"].ravel(), self.cells["connectivity"].ravel()
        if (kinds != kinds.astype(np.uint8)).any():
            raise MeshError("a cell's type is none of VTK's")
        offsets = _offsets(self.cells["offsets"], nodes, "connectivity")
        is_polyhedron = kinds == Kind.POLYHEDRON
        if is_polyhedron.any():
            faces = self.cells["faces"].ravel()
            ends = _offsets(self.cells["faceoffsets"][is_polyhedron], faces, "faces")[1:]
            rows = np.arange(len(kinds))
            rows[is_polyhedron] = len(kinds) + np.arange(len(ends))
            offsets, nodes = ragged.take(
                np.concatenate([offsets, len(nodes) + ends]), np.concatenate([nodes, faces]), rows
            )
        return Dataset(points, kinds, offsets, nodes)
