"""Raw datasets from VTK's data objects."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from vtkmodules.vtkCommonCore import vtkDoubleArray, vtkTypeInt64Array

from pyretqss.meshes import ragged
from pyretqss.meshes.cells import Kind
from pyretqss.meshes.dataset import Dataset
from pyretqss.meshes.foreign.merging import merged
from pyretqss.meshes.ragged import Array

_FILE_ORDER = "ImplicitElementId"
_BOOKKEEPING = {_FILE_ORDER, "SourceElementId", "SourceElementSide"}


def _leaves(data: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """The parts that have cells, with their names."""
    if data is None:
        return
    if not data.IsA("vtkCompositeDataSet"):
        if data.IsA("vtkDataSet") and data.GetNumberOfCells():
            yield name, data
    elif data.IsA("vtkMultiBlockDataSet"):
        for index in range(data.GetNumberOfBlocks()):
            own = data.GetMetaData(index).Get(data.NAME()) if data.HasMetaData(index) else None
            yield from _leaves(data.GetBlock(index), own if isinstance(own, str) else name)
    else:
        iterator = data.NewIterator()
        iterator.InitTraversal()
        while not iterator.IsDoneWithTraversal():
            yield from _leaves(iterator.GetCurrentDataObject(), name)
            iterator.GoToNextItem()


def _copied(array: Any, kind: Any = vtkTypeInt64Array) -> Array:
    """numpy cannot see into arrays of bits, or into those that work their values out."""
    plain = kind()
    plain.DeepCopy(array)
    return np.array(memoryview(plain)) if plain.GetNumberOfValues() else np.zeros(0, np.int64)


def _lists(cells: Any) -> tuple[Array, Array]:
    return _copied(cells.GetOffsetsArray()), _copied(cells.GetConnectivityArray())


def _kinds(grid: Any) -> Array:
    try:
        return _copied(grid.GetCellTypes())
    except TypeError:  # in older versions of VTK
        return _copied(grid.GetCellTypesArray())


def _cells(grid: Any, kinds: Array) -> tuple[Array, Array]:
    """The offsets and nodes, with each polyhedron as its count of faces and then those."""
    offsets, nodes = _lists(grid.GetCells())
    if not (kinds == Kind.POLYHEDRON).any() or grid.GetPolyhedronFaces() is None:
        return offsets, nodes
    first_faces, face_numbers = _lists(grid.GetPolyhedronFaceLocations())
    faces = ragged.with_sizes(*_lists(grid.GetPolyhedronFaces()))
    face_offsets, face_nodes = ragged.take(*faces, face_numbers)
    starts = face_offsets[first_faces]
    streams = np.insert(face_nodes, starts[:-1], np.diff(first_faces))
    ends = len(nodes) + starts[1:] + np.arange(1, len(starts))
    rows = np.arange(len(kinds)) + len(kinds) * (kinds == Kind.POLYHEDRON)
    return ragged.take(np.concatenate([offsets, ends]), np.concatenate([nodes, streams]), rows)


def _arrays(attributes: Any, dataset: Dataset) -> dict[str, Array]:
    arrays = {}
    for array in map(attributes.GetAbstractArray, range(attributes.GetNumberOfArrays())):
        name = array.GetName() or "unnamed"
        name = name if isinstance(name, str) else name.decode("latin-1")
        if not array.IsNumeric():
            dataset.warnings.append(f"the array '{name}' is left out: it holds text")
        elif name not in _BOOKKEEPING:
            arrays[name] = _copied(array, vtkDoubleArray)
    return arrays


def _unstructured(data: Any) -> Any:
    if data.IsA("vtkUnstructuredGrid"):
        return data
    from vtkmodules.vtkFiltersCore import vtkAppendFilter

    append = vtkAppendFilter()
    append.SetOutputPointsPrecision(append.DOUBLE_PRECISION)
    append.AddInputData(data)
    append.Update()
    return append.GetOutput()


def _part(data: Any) -> Dataset:
    grid = _unstructured(data)
    kinds = _kinds(grid)
    points = _copied(grid.GetPoints().GetData(), vtkDoubleArray)
    part = Dataset(points, kinds, *_cells(grid, kinds))
    part.cell_arrays = _arrays(grid.GetCellData(), part)
    part.point_arrays = _arrays(grid.GetPointData(), part)
    return part


def _place_in_file(leaf: tuple[str, Any]) -> float:
    """Exodus blocks come sorted by ID, but their elements are numbered as they are stored."""
    numbers = leaf[1].GetCellData().GetArray(_FILE_ORDER)
    return float(numbers.GetTuple1(0)) if numbers and numbers.GetNumberOfTuples() else np.inf


def _group_name(name: str) -> str:
    """An Exodus part without a name is "Unnamed set ID: 7" to VTK, and `set_7` to us."""
    unnamed = re.match(r"Unnamed (block|set) ID: (\d+)", name)
    return f"{unnamed[1]}_{unnamed[2]}" if unnamed else name


def dataset_of(data: Any) -> Dataset | None:
    leaves = sorted(_leaves(data), key=_place_in_file)
    return merged([(_group_name(name), _part(leaf)) for name, leaf in leaves]) if leaves else None
