"""The mesh that a result carries: plain arrays, which need neither C nor the mesh's file."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]
Reals = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Geometry:
    """IDs count from 1, so the object with ID k is in row k - 1."""

    vertices: Reals  # (vertex, 3)
    face_starts: Indices  # where each face begins in `face_vertices`, and then the end
    face_vertices: NDArray[np.int32]  # vertex IDs, in order round each face
    face_volumes: NDArray[np.int32]  # (face, 2): the primary volume, then the other one or 0
    volume_kinds: NDArray[np.uint8]  # VTK's cell types
    volume_vertex_starts: Indices
    volume_vertices: NDArray[np.int32]  # in the order of the mesh's file
    volume_face_starts: Indices
    volume_faces: NDArray[np.int32]
    volume_properties: dict[str, Reals] = field(default_factory=dict)  # at the start time
    vertex_properties: dict[str, Reals] = field(default_factory=dict)

    @property
    def volume_count(self) -> int:
        return len(self.volume_kinds)

    def __repr__(self) -> str:
        return f"<Geometry of {self.volume_count} volumes and {len(self.vertices)} vertices>"


def ranges(starts: Indices, lengths: Indices) -> Indices:
    """`arange(start, start + length)` for each pair, end to end."""
    shifts: Indices = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    return shifts + np.arange(len(shifts))


def edges_of(geometry: Geometry, faces: Indices) -> tuple[Indices, Indices, Indices]:
    """The edges round some faces: the rows of their two ends, and their face's place in `faces`."""
    starts = geometry.face_starts[faces]
    sizes = geometry.face_starts[faces + 1] - starts
    here = ranges(starts, sizes)
    following = here + 1
    following[np.cumsum(sizes) - 1] = starts
    first, second = (geometry.face_vertices[at].astype(np.int64) - 1 for at in (here, following))
    return first, second, np.repeat(np.arange(len(faces)), sizes)


def fans_of(geometry: Geometry, faces: Indices) -> tuple[Reals, Indices]:
    """Some faces as (triangle, corner, 3), and each triangle's face's place in `faces`."""
    first, second, place = edges_of(geometry, faces)
    hubs = geometry.face_vertices[geometry.face_starts[faces]][place] - 1
    is_proper = (first != hubs) & (second != hubs)
    corners = np.column_stack((hubs, first, second))[is_proper]
    return geometry.vertices[corners], place[is_proper]


def areas_of(geometry: Geometry, faces: Indices) -> Reals:
    triangles, place = fans_of(geometry, faces)
    spans = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    sums = [np.bincount(place, column, len(faces)) for column in spans.T]
    return np.asarray(np.linalg.norm(sums, axis=0) / 2)
