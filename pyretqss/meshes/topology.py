"""A built mesh as numpy arrays."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Lists:
    """Lists of IDs, end to end. List k, from 0, is `ids[starts[k] : starts[k + 1]]`."""

    starts: NDArray[np.int64]
    ids: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, row: int) -> NDArray[np.int32]:
        row = range(len(self))[row]
        return self.ids[self.starts[row] : self.starts[row + 1]]

    def __iter__(self) -> Iterator[NDArray[np.int32]]:
        return map(self.__getitem__, range(len(self)))


@dataclass(frozen=True, eq=False)
class Topology:
    """Copies, in which ID k has row k - 1. Volume 0 has none."""

    points: NDArray[np.float64]  # (vertex, 3)
    faces: Lists  # vertices, anticlockwise as seen from outside the primary volume
    face_volumes: NDArray[np.int32]  # (face, 2): the primary volume, then the other
    cell_vertices: Lists  # in the order of the mesh file
    cell_faces: Lists
    cell_kinds: NDArray[np.uint8]  # VTK's numbers
