"""The parts of a mesh that a picture shows: surfaces, their sharp edges, and a slice."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyretqss.results.geometry import Geometry, Indices, Reals, edges_of

_SHARP_COSINE = np.cos(np.radians(40))


def _sums(groups: Indices, rows: Reals, count: int) -> Reals:
    return np.column_stack([np.bincount(groups, column, count) for column in rows.T])


def _means(groups: Indices, rows: Reals, count: int) -> Reals:
    sizes = np.maximum(np.bincount(groups, minlength=count), 1)
    return _sums(groups, rows, count) / sizes[:, None]


@dataclass(frozen=True)
class Surface:
    """Polygons, each filled up to the size of the largest by repeating its last corner."""

    vertices: Reals
    polygons: Indices  # (polygon, corner): rows of `vertices`
    normals: Reals  # unit, outward
    edges: Indices  # (edge, 2): rows of `vertices`
    sides: Indices  # (edge, 2): the polygons that meet there

    @property
    def is_sharp(self) -> NDArray[np.bool_]:
        return np.asarray(self.normals[self.sides].prod(axis=1).sum(axis=1) < _SHARP_COSINE)

    @property
    def triangles(self) -> Indices:
        corners = self.polygons
        fans = [corners[:, [0, k, k + 1]] for k in range(1, corners.shape[1] - 1)]
        triangles = np.concatenate(fans)
        return np.asarray(triangles[triangles[:, 1] != triangles[:, 2]])


def surface_of(geometry: Geometry, is_inside: NDArray[np.bool_]) -> Surface:
    """The surface of the volumes for which `is_inside` holds, by ID from 0."""
    sides = is_inside[geometry.face_volumes]
    faces = np.flatnonzero(sides[:, 0] != sides[:, 1])
    first, second, face = edges_of(geometry, faces)
    sizes = np.bincount(face, minlength=len(faces))
    starts = np.cumsum(sizes) - sizes
    points = geometry.vertices
    origins = points[first[starts]][face]

    # A face's vertices turn about the normal out of its primary volume.
    areas = _sums(face, np.cross(points[first] - origins, points[second] - origins), len(faces))
    areas *= np.where(sides[faces, 0], 1, -1)[:, None]
    normals = areas / np.maximum(np.linalg.norm(areas, axis=1, keepdims=True), 1e-300)

    keys = np.minimum(first, second) * len(points) + np.maximum(first, second)
    order = np.argsort(keys)
    shared = np.flatnonzero(np.diff(keys[order]) == 0)
    one, other = order[shared], order[shared + 1]

    corners = starts[:, None] + np.minimum(np.arange(sizes.max(initial=3)), sizes[:, None] - 1)
    used, rows = np.unique(first, return_inverse=True)
    edges = np.searchsorted(used, np.column_stack((first[one], second[one])))
    return Surface(points[used], rows[corners], normals, edges, face[np.column_stack((one, other))])


@dataclass(frozen=True)
class Slice:
    """A plane through the mesh, as a fan of triangles in each volume that it cuts."""

    ends: Indices  # (triangle, 2, 2): the mesh edges that hold its two outer corners
    weights: Reals  # (triangle, 2): how far along each
    volumes: Indices  # (triangle,): rows, so ID - 1

    def interpolate(self, at_vertices: Reals) -> Reals:
        """From (vertex, component) to (triangle, corner, component)."""
        near, far = at_vertices[self.ends[..., 0]], at_vertices[self.ends[..., 1]]
        outer = near + self.weights[..., None] * (far - near)
        cut, fan = np.unique(self.volumes, return_inverse=True)
        middles = _means(fan, outer.mean(axis=1), len(cut))
        return np.concatenate((outer, middles[fan, None]), axis=1)


def slice_of(geometry: Geometry, axis: int, level: float) -> Slice:
    heights = geometry.vertices[:, axis] - level
    # A vertex in the plane counts as below it, except at the very top.
    is_above = heights > 0 if (heights > 0).any() else heights >= 0
    above = np.add.reduceat(is_above[geometry.face_vertices - 1], geometry.face_starts[:-1])
    straddles = (above > 0) & (above < np.diff(geometry.face_starts))
    places = np.flatnonzero(straddles[geometry.volume_faces - 1])
    volumes = np.searchsorted(geometry.volume_face_starts, places, "right") - 1
    first, second, face = edges_of(geometry, geometry.volume_faces[places].astype(np.int64) - 1)
    is_cut = is_above[first] != is_above[second]
    ends = np.column_stack((first, second))[is_cut].reshape(-1, 2, 2)
    weights = heights[ends[..., 0]] / (heights[ends[..., 0]] - heights[ends[..., 1]])
    return Slice(ends, weights, volumes[face[is_cut][::2]])
