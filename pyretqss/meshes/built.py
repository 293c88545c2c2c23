"""A dataset's cells, built into the mesh that a run would use."""

import functools
from typing import Any

import numpy as np

from pyretqss.errors import MeshError
from pyretqss.meshes.dataset import Borrowed, Dataset, copied
from pyretqss.meshes.ragged import Array
from pyretqss.meshes.topology import Lists, Topology
from pyretqss.native import ffi, lib, text


def _lists(starts: Any, ids: Any, count: int) -> Lists:
    places = copied(starts + 1, count + 1, np.int32).astype(np.int64)
    first, end = int(places[0]), int(places[-1])
    return Lists(places - first, copied(ids + first, end - first, np.int32))


def topology_of(mesh: Any) -> Topology:
    """A copy of an `rq_mesh *`."""
    return Topology(
        copied(mesh.vertices + 3, 3 * mesh.vertex_count, np.float64).reshape(-1, 3),
        _lists(mesh.face_vertex_starts, mesh.face_vertices, mesh.face_count),
        copied(mesh.face_volumes + 2, 2 * mesh.face_count, np.int32).reshape(-1, 2),
        _lists(mesh.volume_vertex_starts, mesh.volume_vertices, mesh.volume_count),
        _lists(mesh.volume_face_starts, mesh.volume_faces, mesh.volume_count),
        copied(mesh.volume_kinds + 1, mesh.volume_count, np.uint8),
    )


def vertices_of_points(mesh: Any) -> Array:
    """Each input point's vertex row in an `rq_mesh *`, or -1."""
    return copied(mesh.vertex_of_point, mesh.point_count, np.int32) - 1


def faces_of_tags(mesh: Any, dataset: Dataset) -> Array:
    """Each tag's face row in the `rq_mesh *` of a dataset, or -1."""
    faces = np.zeros(len(dataset.tag_offsets) - 1, np.int32)
    borrowed = Borrowed(dataset)
    tags = ffi.addressof(borrowed.native, "tags")
    if len(faces) and not lib.rq_tags_match(mesh, tags, ffi.from_buffer("int32_t[]", faces)):
        raise MemoryError
    return faces - 1


class Built:
    """Owns an `rq_mesh *`, as `native`. In its arrays the row of an ID is the ID minus 1."""

    def __init__(self, dataset: Dataset, name: str) -> None:
        self._dataset = dataset
        error = ffi.new("rq_error *")
        borrowed = Borrowed(dataset)
        native = lib.rq_mesh_build(ffi.addressof(borrowed.native, "cells"), error)
        if not native:
            raise MeshError(f"{name}: {text(error.message)}")
        self.native = ffi.gc(native, lib.rq_mesh_destroy)

    def by_id(self, pointer: Any, count: int, kind: type[np.generic], width: int = 1) -> Array:
        """A read-only copy of a C array that is indexed by ID, without its row 0."""
        values = copied(pointer + width, count * width, kind)
        values.flags.writeable = False
        return values.reshape(count, width) if width > 1 else values

    def cell_vertices(self) -> tuple[Array, Array]:
        mesh = self.native
        lists = _lists(mesh.volume_vertex_starts, mesh.volume_vertices, mesh.volume_count)
        return lists.starts, lists.ids - 1

    def face_vertices(self) -> tuple[Array, Array]:
        mesh = self.native
        lists = _lists(mesh.face_vertex_starts, mesh.face_vertices, mesh.face_count)
        return lists.starts, lists.ids - 1

    @functools.cached_property
    def vertex_of_point(self) -> Array:
        return vertices_of_points(self.native)

    @functools.cached_property
    def face_of_tag(self) -> Array:
        return faces_of_tags(self.native, self._dataset)

    def losses(self) -> list[str]:
        """A warning for each kind of value that the mesh has no place for."""
        warnings, borrowed = ffi.new("char[]", lib.RQ_REMARKS_SIZE), Borrowed(self._dataset)
        faces = ffi.from_buffer("int32_t[]", self.face_of_tag + 1)
        if not lib.rq_dataset_warn_of_losses(borrowed.native, self.native, faces, warnings):
            raise MemoryError
        return text(warnings).splitlines()

    def locate(self, points: Array) -> Array:
        points = np.ascontiguousarray(points, np.float64)
        volumes = np.zeros(points.shape[:-1], np.int32)
        lib.rq_mesh_locate_all(
            self.native,
            volumes.size,
            ffi.from_buffer("double[]", points),
            ffi.from_buffer("int32_t[]", volumes),
        )
        return volumes
