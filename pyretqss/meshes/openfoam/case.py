"""A case as a source of meshes and fields."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from pyretqss.errors import MeshError
from pyretqss.meshes import face_lists, patches, ragged
from pyretqss.meshes.dataset import Dataset
from pyretqss.meshes.gzipped import load
from pyretqss.meshes.openfoam import folders, kinds, poly_mesh
from pyretqss.meshes.openfoam.fields import FieldFile, shape_of
from pyretqss.meshes.openfoam.folders import Store
from pyretqss.meshes.openfoam.poly_mesh import Part, PolyMesh
from pyretqss.meshes.openfoam.syntax import NeedsOpenFoam
from pyretqss.meshes.ragged import Array
from pyretqss.meshes.sources import Source, Values

_Reading = tuple[Sequence[Store], list[Part]]  # where fields are, and where their values belong


class _Layout:
    """What it takes to place a field, which is far less than the mesh."""

    def __init__(self, mesh: PolyMesh, readings: list[_Reading]) -> None:
        faces = mesh.faces
        is_tagged = np.zeros(len(faces.owners), bool)
        for rows in *(p.faces for p in mesh.patches.values()), *mesh.zones.get("face", {}).values():
            is_tagged[rows] = True
        self.readings = readings
        self.tagged = np.flatnonzero(is_tagged)
        self.counts = faces.cell_count, len(self.tagged), len(faces.points)
        self._owners = faces.owners[self.tagged]
        self._points = faces.points
        self._loops = ragged.take(faces.offsets, faces.nodes, self.tagged)

    def tags_of(self, faces: Array) -> Array:
        return np.searchsorted(self.tagged, faces)

    def _slipping(self, tags: Array, cells: Array) -> Array:
        spans = face_lists.measure(self._points, *ragged.take(*self._loops, tags))[1]
        normals = spans / np.linalg.norm(spans, axis=1, keepdims=True).clip(np.finfo(float).tiny)
        inner = cells[self._owners[tags]]
        along: Array = inner - normals * (inner * normals).sum(axis=1, keepdims=True)
        return along

    def files(self, time: float | None) -> dict[str, tuple[_Reading, list[Path | None]]]:
        """The files of each name. Those in the case's own folder come before its processors'."""
        found = {}
        for reading in reversed(self.readings):
            listed = [store.files(time) for store in reading[0]]
            for name in {name for files in listed for name in files}:
                found[name] = reading, [files.get(name) for files in listed]
        return dict(sorted(found.items()))

    def values(self, reading: _Reading, paths: list[Path | None], kind: str) -> Values:
        place, width = shape_of(kind)
        stores, parts = reading
        if None in paths:
            there = next(filter(None, paths))
            raise MeshError(f"{there}: {stores[paths.index(None)].root.name} has no such file")
        files = (f for s, path in zip(stores, paths, strict=True) if path for f in s.parsers(path))
        inner = np.full((self.counts[0 if place == "vol" else 2], width), np.nan)
        outer = np.full((self.counts[1], width), np.nan)
        for part, parser in zip(parts, files, strict=True):
            rows = part.cells if place == "vol" else part.points
            if rows is None:
                raise NeedsOpenFoam(f"{parser.path}: pointProcAddressing is missing")
            file = FieldFile(parser, width)
            inner[rows] = file.inner(len(rows))
            for faces, values in file.on_patches(part) if place == "vol" else ():
                tags = self.tags_of(faces)
                outer[tags] = self._slipping(tags, inner) if values is None else values
        if place != "vol":
            return Values(None, None, inner)
        return Values(inner, None if np.isnan(outer[:, 0]).all() else outer, None)


class Case(Source):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        folder, region = folders.locate(path)
        self._own = Store(folder, region)
        self._processors = folders.processors(folder, region)
        if not any(store.mesh_file("faces", None) for store in self._processors):
            self._processors = []
        self._layout: _Layout | None = None
        self._time: float | None = None  # of the layout
        if not self._own.mesh_file("faces", None) and not self._processors:
            remedy = self._regions() or "make it first, as with blockMesh"
            raise MeshError(f"{path}: this case has no mesh in constant/polyMesh; {remedy}")

    def _regions(self) -> str:
        folder = self._own.folder("constant")
        regions = [str(mesh.parent) for mesh in sorted(folder.glob("*/polyMesh"))]
        return f"read a region by its folder: {', '.join(regions)}" if regions else ""

    @cached_property
    def times(self) -> tuple[float, ...]:
        return tuple(sorted({t for store in (self._own, *self._processors) for t in store.times}))

    def _mesh(self, time: float | None) -> tuple[PolyMesh, list[_Reading]]:
        """The case's own mesh, unless the fields of this time belong to another."""
        own, processors = self._own, self._processors
        is_decomposed = any(time in store.times for store in processors) and time not in own.times
        if own.mesh_file("faces", time):
            whole = poly_mesh.read(own, time)[0]
            readings: list[_Reading] = [([own], [whole.as_part()])]
            if not any(set(store.times) - set(own.times) for store in processors):
                return whole, readings
            has_moved = any(
                self._mesh_time(store, time) != self._mesh_time(own, time) for store in processors
            )
            if not has_moved and (parts := poly_mesh.parts_of(whole, processors, time)):
                return whole, [*readings, (processors, parts)]
            if not is_decomposed:
                return whole, readings
        whole, parts = poly_mesh.joined(processors or [own], time)
        return whole, [(processors, parts)]

    @staticmethod
    def _mesh_time(store: Store, time: float | None) -> str:
        points = store.mesh_file("points", time)
        return points.relative_to(store.root).parts[0] if points else ""

    def _with_groups(self, mesh: PolyMesh, layout: _Layout) -> Dataset:
        dataset = mesh.faces.dataset(layout.tagged)
        dataset.cell_arrays["internalMesh"] = np.ones((layout.counts[0], 1))  # as in ParaView
        found = kinds.patches_of(mesh, dataset.warnings)
        for patch in found:
            patch.faces = layout.tags_of(patch.faces)
        dataset.tag_arrays = patches.as_arrays(found, len(layout.tagged))
        for kind, arrays, count in zip(poly_mesh.ZONES, dataset.arrays, layout.counts, strict=True):
            for name, rows in mesh.zones.get(kind, {}).items():
                if len(rows):
                    values = arrays[_free(name, arrays, dataset)] = np.full((count, 1), np.nan)
                    values[layout.tags_of(rows) if kind == "face" else rows] = 1
        return dataset

    def read(self, time: float | None) -> Dataset:
        mesh, readings = self._mesh(time)
        layout = self._layout = _Layout(mesh, readings)
        self._time = time
        dataset = self._with_groups(mesh, layout)
        del mesh
        on_faces = []
        for name, (reading, paths) in layout.files(time).items():
            kind = folders.class_of(next(filter(None, paths)))
            if shape_of(kind)[0] not in ("vol", "point"):
                on_faces += [name] * bool(shape_of(kind)[0])
                if not kind:
                    dataset.warnings.append(f"the file '{name}' is left out: it has no header")
                continue
            try:
                values = layout.values(reading, paths, kind)
            except NeedsOpenFoam as error:
                dataset.warnings.append(f"the field '{name}' is left out: {error}")
                continue
            for arrays, table in zip(dataset.arrays, values, strict=True):
                if table is not None:
                    if name in arrays:  # the field keeps its name, and the group its place
                        free = _free(name, arrays, dataset)
                        renamed = {free if k == name else k: v for k, v in arrays.items()}
                        arrays.clear()
                        arrays.update(renamed)
                    arrays[name] = table
        if on_faces:
            dataset.notes.append(f"fields on faces, which are not read: {', '.join(on_faces)}")
        if regions := self._regions():
            dataset.warnings.append(f"its regions and their fields are left out; {regions}")
        return dataset

    def _has_same_mesh(self, layout: _Layout, time: float) -> bool:
        stores = [store for reading in layout.readings for store in reading[0]]
        for store in stores:
            for name in "points", "faces", "owner":
                ours, theirs = (store.mesh_file(name, t) for t in (self._time, time))
                if ours != theirs and not (ours and theirs and _body(ours) == _body(theirs)):
                    return False
        return any(time in store.times for store in stores)

    def values(self, time: float | None, key: str) -> Values:
        assert self._layout
        if time is not None and not self._has_same_mesh(self._layout, time):
            raise self.changed(time, self._time)
        files = self._layout.files(time)

        def kind_of(name: str) -> str:
            kind = folders.class_of(next(filter(None, files[name][1])))
            return kind if shape_of(kind)[0] in ("vol", "point") else ""

        if key not in files or not (kind := kind_of(key)):
            raise self.missing(time, key, filter(kind_of, files))
        return self._layout.values(*files[key], kind)


def _body(path: Path) -> bytes:
    """A file without its header, which names its folder."""
    return load(path).partition(b"FoamFile")[2].partition(b"}")[2]


def _free(name: str, arrays: dict[str, Array], dataset: Dataset) -> str:
    free = name
    while free in arrays:
        free += "_group"
    if free != name:
        dataset.notes.append(f"the name '{name}' is taken, so a patch or zone is called '{free}'")
    return free
