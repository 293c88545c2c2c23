"""A result's volumes as the `Cells` of a VTU file."""

import numpy as np
from numpy.typing import NDArray

from pyretqss.results.geometry import Geometry, ranges

_POLYHEDRON = 42


def cell_arrays(geometry: Geometry) -> dict[str, NDArray[np.integer]]:
    arrays: dict[str, NDArray[np.integer]] = {
        "connectivity": geometry.volume_vertices - 1,
        "offsets": geometry.volume_vertex_starts[1:],
        "types": geometry.volume_kinds,
    }
    if (is_polyhedron := geometry.volume_kinds == _POLYHEDRON).any():
        arrays |= _face_stream(geometry, is_polyhedron)
    return arrays


def _face_stream(
    geometry: Geometry, is_polyhedron: NDArray[np.bool_]
) -> dict[str, NDArray[np.integer]]:
    """For each polyhedron its count of faces, and for each face its size and its vertices."""
    face_counts = np.diff(geometry.volume_face_starts)
    faces = geometry.volume_faces[np.repeat(is_polyhedron, face_counts)] - 1
    counts = face_counts[is_polyhedron]
    sizes = np.diff(geometry.face_starts)[faces]
    vertices = geometry.face_vertices[ranges(geometry.face_starts[faces], sizes)] - 1
    stream = np.insert(vertices.astype(np.int64), np.cumsum(sizes) - sizes, sizes)
    lengths = np.add.reduceat(sizes + 1, np.cumsum(counts) - counts)
    ends = np.full(len(face_counts), -1)
    ends[is_polyhedron] = np.cumsum(lengths + 1)
    return {"faces": np.insert(stream, np.cumsum(lengths) - lengths, counts), "faceoffsets": ends}
