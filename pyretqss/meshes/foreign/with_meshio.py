"""Reading through meshio."""

import contextlib
import io
import re
import warnings
from typing import Any

import meshio
import numpy as np

from pyretqss.errors import MeshError, ToolError
from pyretqss.meshes import formats
from pyretqss.meshes.blocks import from_blocks
from pyretqss.meshes.dataset import Dataset, stack_arrays
from pyretqss.meshes.foreign import Request, Unreadable, exodus, groups, prechecks
from pyretqss.meshes.foreign.meshio_guards import Watch, guarded
from pyretqss.meshes.foreign.tidy import Source, tidied
from pyretqss.meshes.foreign.vtu_cells import Listed
from pyretqss.meshes.formats import Format

_READER_NAMES = {"DOLFIN XML": "dolfin-xml", "Fluent": "ansys"}
_BOOKKEEPING = {"gmsh:dim_tags", "gmsh:bounding_entities", "facet_normals", "obj:vn", "obj:vt"}
_LOST_CELLS = re.compile(r"cannot handle|unsupported|not supported|corrupt", re.IGNORECASE)
_HARMLESS = re.compile(r"tag data|doesn't know keyword|time data|tags of string type")


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError | OverflowError):
        return "a count or an index is far too large"
    if isinstance(error, IndexError | KeyError):
        detail = error.args[0] if error.args else ""
        return f"an index, a count or a type is wrong, at or before this place ({detail})"
    if "parametric" in str(error):
        return "it has parametric nodes; turn Mesh.SaveParametric off"
    if "reshape" in str(error) or "broadcast" in str(error):
        return "there are fewer numbers than announced; the file is cut short or a count is wrong"
    return str(error) or "it is not laid out as the format requires"


def _call_reader(source: Source, file_format: Format) -> tuple[Any, list[str], Watch]:
    """The mesh, what meshio printed while it read, and what it would have discarded."""
    name = _READER_NAMES.get(file_format.name, file_format.name.lower())
    printed = io.StringIO()
    with (
        guarded(source.clean) as watch,
        contextlib.chdir(source.path.parent),  # where included files are looked for
        contextlib.redirect_stderr(printed),
        warnings.catch_warnings(action="ignore"),
    ):
        try:
            mesh = meshio._helpers.reader_map[name](str(source.clean))
        except ImportError as error:
            raise ToolError(
                f"Reading {source.path} needs the package {error.name}. "
                "Install pyretqss again with its extra [meshes], or with [all]."
            ) from error
        except Exception as error:
            place = source.place(max(watch.offset - 1, 0)) if watch.offset else source.path
            if line := getattr(error, "position", None):  # of an XML parser
                place = f"{source.path}:{line[0]}"
            cause = f"this cannot be read as {file_format.name}: {_cause(error)}"
            raise Unreadable(place, cause) from error
    remarks = [" ".join(part.split()) for part in printed.getvalue().split("Warning:")]
    return (
        mesh,
        [remark for remark in remarks if remark and not _HARMLESS.search(remark)],
        watch,
    )


def _numeric(arrays: dict[str, Any], dataset: Dataset) -> dict[str, Any]:
    kept = {}
    for name, values in arrays.items():
        if name in _BOOKKEEPING:
            continue
        if np.asarray(values).dtype.kind in "biuf":
            kept[name] = np.asarray(values)
        else:
            dataset.warnings.append(f"the array '{name}' is left out: it does not hold numbers")
    return kept


def _dataset_of(mesh: Any) -> Dataset:
    dataset = from_blocks(mesh.points, [(block.type, block.data) for block in mesh.cells])
    counts = [len(block) for block in mesh.cells]
    parts = [
        _numeric({name: blocks[index] for name, blocks in mesh.cell_data.items()}, dataset)
        for index in range(len(counts))
    ]
    dataset.cell_arrays = stack_arrays(parts, counts)
    dataset.point_arrays = _numeric(mesh.point_data, dataset)
    starts = np.cumsum([0, *counts[:-1]])
    for name, members in mesh.cell_sets.items():
        if name in _BOOKKEEPING:
            continue
        if len(members) > len(counts) or any(isinstance(block, list) for block in members):
            dataset.warnings.append(f"the set '{name}' is left out: it is made of other sets")
            continue
        rows = [
            start + np.asarray(block, np.int64)
            for start, block in zip(starts, members, strict=False)
            if block is not None
        ]
        groups.add(dataset.cell_arrays, name, len(dataset.kinds), rows)
    for name, members in mesh.point_sets.items():
        groups.add(dataset.point_arrays, name, len(dataset.points), [np.asarray(members, np.int64)])
    return dataset


def _of_vtu(mesh: Any, listed: Listed) -> Dataset:
    dataset = listed.dataset(mesh.points)
    dataset.cell_arrays = _numeric(listed.cell_arrays, dataset)
    dataset.point_arrays = _numeric(mesh.point_data, dataset)
    return dataset


def times(request: Request) -> list[float]:
    if request.format is not formats.EXODUS:
        return []
    prechecks.before_exodus(request.path)
    return exodus.times(request.path)


def read(request: Request) -> Dataset:
    path, file_format = request.path, request.format
    source = tidied(path, file_format, request.scratch)
    prechecks.before_meshio(source, file_format)
    mesh, remarks, watch = _call_reader(source, file_format)
    if lost := next(filter(_LOST_CELLS.search, remarks), None):
        raise Unreadable(path, f"meshio would leave part of it out: {lost}")
    if file_format.name == "OBJ" and mesh.points.shape[1:] == (6,):
        mesh.points, mesh.point_data["color"] = mesh.points[:, :3], mesh.points[:, 3:]
    try:
        dataset = _of_vtu(mesh, watch.vtu) if file_format is formats.VTU else _dataset_of(mesh)
    except (MeshError, ValueError, LookupError) as error:
        raise Unreadable(path, f"its cells or their data are wrong: {error}") from error
    dataset.warnings += remarks
    if file_format is formats.GMSH:
        try:
            groups.add_gmsh_data(dataset, watch.gmsh)
        except (ValueError, LookupError) as error:
            raise Unreadable(
                path, f"its data do not fit its nodes and elements: {error}"
            ) from error
        return groups.of_gmsh(dataset, mesh, watch.gmsh)
    if file_format is formats.EXODUS:
        exodus.put_fields(dataset, request)
    if file_format.name == "MED":
        groups.of_med(dataset.cell_arrays, "cell_tags", mesh.cell_tags)
        groups.of_med(dataset.point_arrays, "point_tags", mesh.point_tags)
    if file_format.name == "SU2":
        groups.of_su2(dataset, source.text)
    if file_format is formats.STL:
        groups.of_stl(dataset, source.text)
    if file_format is formats.ABAQUS:
        groups.of_abaqus(dataset, source.text, [len(block) for block in mesh.cells])
    return dataset
