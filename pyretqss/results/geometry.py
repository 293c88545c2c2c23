"""The mesh that a result carries: plain arrays, which need neither C nor the mesh's file."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pyretqss.meshes import cells, ragged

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


def cells_of(geometry: Geometry) -> cells.Cells:
    """The volumes as VTK lists them, each with a positive volume."""
    kinds, offsets = geometry.volume_kinds, geometry.volume_vertex_starts
    nodes = geometry.volume_vertices - 1
    if (is_polyhedron := kinds == cells.Kind.POLYHEDRON).any():
        ends, records = _polyhedra(geometry, np.flatnonzero(is_polyhedron))
        rows = np.where(
            is_polyhedron, len(kinds) + np.cumsum(is_polyhedron) - 1, np.arange(len(kinds))
        )
        offsets, nodes = ragged.take(np.r_[offsets, len(nodes) + ends], np.r_[nodes, records], rows)
    return cells.positive(cells.Cells(geometry.vertices, kinds, offsets, nodes))[0]


def _polyhedra(geometry: Geometry, rows: Indices) -> tuple[Indices, Indices]:
    """Where each record ends, and the records. Sheets are left out, as they bound nothing."""
    starts, faces = ragged.take(geometry.volume_face_starts, geometry.volume_faces - 1, rows)
    owners = np.repeat(np.arange(len(rows)), np.diff(starts))
    primary, other = geometry.face_volumes[faces].T
    faces, owners, primary = (each[primary != other] for each in (faces, owners, primary))
    offsets, nodes = ragged.take(geometry.face_starts, geometry.face_vertices - 1, faces)
    is_inward = primary != rows[owners] + 1
    cells.reverse_loops(nodes, offsets[:-1][is_inward], np.diff(offsets)[is_inward])
    offsets, nodes = ragged.with_sizes(offsets, nodes)
    counts = np.bincount(owners, minlength=len(rows))
    bounds = offsets[ragged.offsets_of(counts)]
    return bounds[1:] + np.arange(1, len(rows) + 1), np.insert(nodes, bounds[:-1], counts)


def edges_of(geometry: Geometry, faces: Indices) -> tuple[Indices, Indices, Indices]:
    """The edges round some faces: the rows of their two ends, and their face's place in `faces`."""
    starts = geometry.face_starts[faces]
    sizes = geometry.face_starts[faces + 1] - starts
    here = ragged.ranges(starts, sizes)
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
