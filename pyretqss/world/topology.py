"""A world's mesh as numpy arrays."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss.errors import SimulationError
from pyretqss.native import ffi, lib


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

    @classmethod
    def of(cls, context: Any) -> Topology:
        mesh = lib.rq_world_mesh(context.world)
        if not mesh:
            raise SimulationError("this world has no mesh")
        return cls(
            _copy(mesh.vertices + 3, 3 * mesh.vertex_count, np.float64).reshape(-1, 3),
            _lists(mesh.face_vertex_starts, mesh.face_vertices, mesh.face_count),
            _copy(mesh.face_volumes + 2, 2 * mesh.face_count, np.int32).reshape(-1, 2),
            _lists(mesh.volume_vertex_starts, mesh.volume_vertices, mesh.volume_count),
            _lists(mesh.volume_face_starts, mesh.volume_faces, mesh.volume_count),
            _copy(mesh.volume_kinds + 1, mesh.volume_count, np.uint8),
        )


def _copy(pointer: Any, count: int, dtype: type[Any]) -> NDArray[Any]:
    return np.frombuffer(ffi.buffer(pointer, count * np.dtype(dtype).itemsize), dtype).copy()


def _lists(starts: Any, ids: Any, count: int) -> Lists:
    places = _copy(starts + 1, count + 1, np.int32).astype(np.int64)
    first, end = int(places[0]), int(places[-1])
    return Lists(places - first, _copy(ids + first, end - first, np.int32))
