"""The public `Mesh`."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pyretqss.errors import MeshError
from pyretqss.meshes import blocks, files, ragged, report, shapes
from pyretqss.meshes.built import Built
from pyretqss.meshes.cells import Kind
from pyretqss.meshes.dataset import UNWELDED, Dataset, as_table
from pyretqss.meshes.patches import NUMBER, Patch, found_in
from pyretqss.meshes.properties import Properties, gathered, means_at_vertices
from pyretqss.meshes.ragged import Array
from pyretqss.meshes.sources import Source, Values, split_time
from pyretqss.native import lib

_UNNAMED = "the mesh"


class Mesh:
    """A mesh with properties. A model takes one wherever it takes a mesh file.

    Volumes, faces and vertices have the IDs that a model sees, from 1. In every array here, ID i
    has row i - 1.
    """

    def __init__(self, points: ArrayLike, cells: blocks.Cells) -> None:
        """From rows of coordinates, and cells as rows of indices into them, counted from 0.

        `cells` is one array of triangles, tetrahedra, pyramids, wedges or hexahedra, or else
        `{kind: cells}` or `[(kind, cells), ...]`. Node orders are VTK's; a "polyhedron" is a list
        of faces.
        """
        self._name = _UNNAMED
        self._dataset = blocks.from_user(points, cells).interpreted(self._name)
        self._check()

    @classmethod
    def read(
        cls, path: str | os.PathLike[str], time: float | None = None, *, weld: bool = True
    ) -> Self:
        """From a file in any of the known formats.

        Of a series it takes the last time, or else `time`, or the time in a name like "case@0.5".
        Without `weld`, cells are neighbors only where they share their points, so that a thin plate
        with points for each side stays two walls.
        """
        file, named = split_time(Path(path))
        return cls._from(files.source_of(file), named if time is None else time, weld)

    @classmethod
    def box(
        cls,
        cells: ArrayLike = 1,
        size: ArrayLike | None = None,
        *,
        origin: ArrayLike = 0,
        kind: str | None = None,
        jitter: float = 0,
        shuffle: bool = False,
        seed: int = 0,
    ) -> Self:
        """A box of nx by ny by nz blocks, numbered with z varying fastest.

        `cells`, `size` and `origin` are one number or three; without `size`, blocks are unit cubes.
        A block is a "voxel", a "hexahedron", or six of the kind "tetrahedron". `jitter` moves each
        vertex at random by up to that fraction of a block, without changing the box's shape or
        inverting a cell. `shuffle` lists the cells and points in random order.
        """
        return cls._of(shapes.box(cells, size, origin, kind, jitter, shuffle, seed))

    @classmethod
    def sphere(cls, radius: float = 1, *, center: ArrayLike = 0, layers: int = 3) -> Self:
        """A ball of 48 layers³ tetrahedra, whose outer vertices lie on the sphere."""
        return cls._of(shapes.sphere(radius, center, layers))

    @classmethod
    def torus(
        cls,
        major_radius: float,
        minor_radius: float,
        *,
        center: ArrayLike = 0,
        segments: int = 24,
        layers: int = 2,
    ) -> Self:
        """A solid ring round the z axis, of 24 segments layers² tetrahedra."""
        return cls._of(shapes.torus(major_radius, minor_radius, center, segments, layers))

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> Self:
        """The mesh that `to_arrays` gave these for."""
        try:
            raw = dataclasses.replace(Dataset.from_arrays(arrays).raw(), warnings=[])
            return cls._of(raw.interpreted(_UNNAMED))
        except (KeyError, ValueError, IndexError) as error:
            raise MeshError(f"these are not the arrays of a mesh: {error}") from error

    @property
    def cell_count(self) -> int:
        return len(self._dataset.kinds)

    @property
    def face_count(self) -> int:
        return int(self._built.native.face_count)

    @property
    def vertex_count(self) -> int:
        return int(self._built.native.vertex_count)

    @property
    def boundary_face_count(self) -> int:
        return int(self._built.native.surface_face_count)

    @property
    def volume(self) -> float:
        return float(self._built.native.capacity)

    @cached_property
    def cell_volumes(self) -> Array:
        return self._built.by_id(self._built.native.capacities, self.cell_count, np.float64)

    @cached_property
    def points(self) -> Array:
        """The vertices' coordinates. They are numbered by first use, not as the input was."""
        return self._built.by_id(self._built.native.vertices, self.vertex_count, np.float64, 3)

    @cached_property
    def cells(self) -> list[Array]:
        """Each cell's vertices, as rows of `points`."""
        return ragged.split(*self._built.cell_vertices())

    @cached_property
    def faces(self) -> list[Array]:
        """Each face's vertices in order, as rows of `points`."""
        return ragged.split(*self._built.face_vertices())

    @cached_property
    def cell_centroids(self) -> Array:
        return self._averages(*self._built.cell_vertices())

    @cached_property
    def face_centroids(self) -> Array:
        return self._averages(*self._built.face_vertices())

    @cached_property
    def is_boundary_face(self) -> Array:
        flags = self._built.by_id(self._built.native.face_flags, self.face_count, np.uint8)
        is_on_surface: Array = flags & lib.RQ_FACE_ON_SURFACE != 0
        return is_on_surface

    @cached_property
    def volume_properties(self) -> Properties:
        properties = Properties("volumes", self.cell_count)
        properties.gather(self._dataset.cell_arrays, np.arange(self.cell_count))
        return properties

    @cached_property
    def face_properties(self) -> Properties:
        properties = Properties("faces", self.face_count)
        properties.gather(self._dataset.tag_arrays, self._built.face_of_tag)
        return properties

    @cached_property
    def vertex_properties(self) -> Properties:
        properties = Properties("vertices", self.vertex_count)
        properties.gather(self._dataset.point_arrays, self._built.vertex_of_point)
        tags = self._dataset.tag_arrays
        for key, cells in self._dataset.cell_arrays.items() if NUMBER in tags else ():
            is_zone = key == "internalMesh" or np.isnan(cells).any()
            if not is_zone and key != UNWELDED:
                properties.imply(key, partial(means_at_vertices, self._built, cells, tags.get(key)))
        return properties

    @property
    def patches(self) -> dict[str, Patch]:
        """The named groups of faces, with their kinds where the file has those."""
        volumes = vars(self).get("volume_properties", self._dataset.cell_arrays)
        if "face_properties" in vars(self):
            return found_in(self.face_properties, volumes)
        patches = found_in(self._dataset.tag_arrays, volumes)  # far fewer rows than there are faces
        for patch in patches.values():
            patch.faces = np.setdiff1d(self._built.face_of_tag[patch.faces], -1)
        return patches

    def surface(self) -> list[Array]:
        """The boundary's polygons, as rows of `points`, anticlockwise seen from outside."""
        rows = np.flatnonzero(self.is_boundary_face)
        return ragged.split(*ragged.take(*self._built.face_vertices(), rows))

    def locate(self, points: ArrayLike) -> Array:
        """The ID of the volume that holds each point: 0 outside, and a cell on the surface."""
        coordinates = np.asarray(points, np.float64)
        if coordinates.shape[-1:] != (3,) or not np.isfinite(coordinates).all():
            raise MeshError("each point to locate needs three finite coordinates")
        return self._built.locate(coordinates)

    def info(self) -> dict[str, Any]:
        """What `pyretqss mesh info --json` prints. This searches for overlaps."""
        dataset = self._with_properties()
        kinds = enumerate(np.bincount(dataset.kinds).tolist())
        return {
            "cells": self.cell_count,
            "faces": self.face_count,
            "vertices": self.vertex_count,
            "boundary_faces": self.boundary_face_count,
            "volume": self.volume,
            "bounds": [list(self._built.native.low), list(self._built.native.high)],
            "kinds": {Kind(kind).name.lower(): count for kind, count in kinds if count},
            "volume_properties": list(dataset.cell_arrays),
            "face_properties": list(dataset.tag_arrays),
            "vertex_properties": list(self.vertex_properties),
            "notes": dataset.notes,
            "warnings": dataset.warnings,
            **report.findings(self._built),
        }

    def save(self, path: str | os.PathLike[str], *, binary: bool = False) -> None:
        """Write a `.vtk` file, which every backend reads, or a compressed `.vtu`.

        Either reads back with the same IDs, coordinates and properties.
        """
        from pyretqss.meshes import saving

        saving.save(self._with_properties(), self._built, Path(path), binary=binary)

    def to_arrays(self) -> dict[str, Array]:
        """The whole mesh as plain arrays, as `numpy.savez` takes them."""
        return {name: array.copy() for name, array in self._with_properties().to_arrays().items()}

    def __reduce__(self) -> tuple[Any, ...]:
        return self._of, (self._with_properties(), self._name)

    def __repr__(self) -> str:
        return f"<Mesh of {self.cell_count} cells>"

    @classmethod
    def _of(cls, dataset: Dataset, name: str = _UNNAMED) -> Self:
        mesh = cls.__new__(cls)
        mesh._dataset, mesh._name = dataset, name
        return mesh

    @classmethod
    def _from(cls, source: Source, time: float | None, weld: bool = True) -> Self:
        name = str(source.path) if time is None else f"{source.path}@{time:.9g}"
        mesh = cls._of(source.read(source.nearest(time)), name)
        if not weld:
            mesh._dataset.cell_arrays[UNWELDED] = np.ones((mesh.cell_count, 1))
        mesh._check()
        return mesh

    @cached_property
    def _built(self) -> Built:
        return Built(self._dataset, self._name)

    def _check(self) -> None:
        """Build now, so that a bad mesh fails where it was made."""
        files.warn(self._name, [*self._dataset.warnings, *self._built.losses()])

    def _values(self, key: str) -> Values:
        """One property by ID, without the memory that all the others would take."""
        cells, tags, points = (arrays.get(key) for arrays in self._with_properties().arrays)
        built = self._built
        if "face_properties" in vars(self):
            faces = self.face_properties.get(key)
        else:
            faces = None if tags is None else gathered(tags, built.face_of_tag, self.face_count)
        if points is not None:
            points = gathered(points, built.vertex_of_point, self.vertex_count)
        return Values(cells, faces, points)

    def _averages(self, offsets: Array, rows: Array) -> Array:
        sums = np.add.reduceat(self.points[rows], offsets[:-1])
        averages: Array = sums / np.diff(offsets)[:, None]
        return averages

    def _with_properties(self) -> Dataset:
        """The dataset, with those properties that a user has had the chance to change."""
        dataset = dataclasses.replace(self._dataset)
        if "volume_properties" in vars(self):
            dataset.cell_arrays = dict(self.volume_properties)
        if "vertex_properties" in vars(self):
            rows = self._built.vertex_of_point
            dataset.point_arrays = {
                key: np.where(rows[:, None] < 0, np.nan, as_table(values)[rows])
                for key, values in self.vertex_properties.given().items()
            }
        if "face_properties" in vars(self):
            self._tag_faces(dataset)
        return dataset

    def _tag_faces(self, dataset: Dataset) -> None:
        has_values = np.zeros(self.face_count, bool)
        for values in self.face_properties.values():
            has_values |= ~np.isnan(as_table(values)[:, 0])
        rows = np.flatnonzero(has_values)
        vertex_of_point = self._built.vertex_of_point
        used = np.flatnonzero(vertex_of_point >= 0)
        point_of_vertex = np.zeros(self.vertex_count, np.int32)
        point_of_vertex[vertex_of_point[used]] = used
        dataset.tag_offsets, vertices = ragged.take(*self._built.face_vertices(), rows)
        dataset.tag_nodes = point_of_vertex[vertices]
        tagged = self.face_properties.items() if len(rows) else ()
        dataset.tag_arrays = {key: values[rows] for key, values in tagged}
