"""Saves a mesh so that VTK gives each cell a positive volume, and we read back the same IDs."""

import dataclasses
from pathlib import Path

import numpy as np

from pyretqss.base.files import replacing
from pyretqss.errors import MeshError
from pyretqss.meshes import cells, face_lists, ragged, vtk_xml
from pyretqss.meshes.built import Built, faces_of_tags, topology_of
from pyretqss.meshes.dataset import Dataset, as_table
from pyretqss.meshes.ragged import Array


def _wind_outward(dataset: Dataset, built: Built) -> None:
    """The faces of polyhedra, as the builder wound them. No ID depends on that."""
    places, owners = cells.face_places(dataset)
    sizes = dataset.nodes[places].astype(np.int64)
    loops = ragged.offsets_of(sizes), dataset.nodes[ragged.ranges(places + 1, sizes)]
    as_tags = dataclasses.replace(dataset, tag_offsets=loops[0], tag_nodes=loops[1], tag_arrays={})
    faces, mesh = faces_of_tags(built.native, as_tags), topology_of(built.native)
    wound = ragged.take(mesh.faces.starts, mesh.faces.ids - 1, faces.clip(0))
    spans = (
        face_lists.measure(dataset.points, *loops)[1],
        face_lists.measure(mesh.points, *wound)[1],
    )
    primary, other = mesh.face_volumes[faces].T
    is_inward = ((spans[0] * spans[1]).sum(axis=1) > 0) != (primary == owners + 1)
    is_inward &= (faces >= 0) & (primary != other)
    cells.reverse_loops(dataset.nodes, places[is_inward] + 1, sizes[is_inward])


def _for_vtk(dataset: Dataset, built: Built) -> Dataset:
    turned, changes = cells.positive(dataset)
    marks: dict[str, Array] = {cells.REORDERED: changes} if changes.any() else {}
    dataset = dataclasses.replace(
        dataset, kinds=turned.kinds, nodes=turned.nodes, cell_arrays=dataset.cell_arrays | marks
    )
    if built.native.report.inverted_cells and (dataset.kinds == cells.Kind.POLYHEDRON).any():
        _wind_outward(dataset, built)
    return dataset


def _write_vtu(raw: Dataset, path: Path) -> None:
    sections = {
        "PointData": {name: as_table(values) for name, values in raw.point_arrays.items()},
        "CellData": raw.cell_arrays,
        "Points": {"Points": raw.points},
        "Cells": vtk_xml.cell_arrays(raw),
    }
    try:
        with replacing(path) as draft:
            vtk_xml.write(draft, sections, is_packed=True)
    except OSError as error:
        raise MeshError(f"{path}: cannot be written: {error.strerror}") from error


def save(dataset: Dataset, built: Built, path: Path, *, binary: bool) -> None:
    if path.suffix.lower() == ".vtk":
        _for_vtk(dataset, built).write(path, binary=binary)
    elif path.suffix.lower() == ".vtu":
        _write_vtu(_for_vtk(dataset, built).raw(), path)
    else:
        raise MeshError(f"{path}: a mesh is saved as .vtk or .vtu; end the name with one")
