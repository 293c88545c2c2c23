"""Reading through the vtk package."""

import contextlib
import functools
import importlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline

from pyretqss.base.text import decode
from pyretqss.errors import MeshError
from pyretqss.meshes import formats
from pyretqss.meshes.dataset import Dataset
from pyretqss.meshes.foreign import Request, Unreadable, exodus, prechecks, vtk_data, xml_counts
from pyretqss.meshes.formats import Format
from pyretqss.meshes.ragged import Array

# The module and class that read each format other than VTK's XML ones.
_READERS = {
    "VTKHDF": "IOHDF.vtkHDFReader",
    "XDMF": "IOXdmf2.vtkXdmfReader",
    "Exodus": "IOExodus.vtkExodusIIReader",
    "EnSight": "IOEnSight.vtkGenericEnSightReader",
    "CGNS": "IOCGNSReader.vtkCGNSReader",
    "PLY": "IOPLY.vtkPLYReader",
    "OBJ": "IOGeometry.vtkOBJReader",
}
_NAMED_TWICE = re.compile(r"data array named (.*) already exists")
_ERROR = re.compile(r"^ERROR: In [^\n]*\n(?:\w+ \(\w+\): )?(.*?)\n\n", re.MULTILINE | re.DOTALL)


def _make(name: str) -> Any:
    module, _, reader = name.partition(".")
    return getattr(importlib.import_module(f"vtkmodules.vtk{module}"), reader)()


def _xml_reader(path: Path, file_format: Format, scratch: Path) -> Any:
    data = path.read_bytes()
    clean = path
    if not re.search(rb"""encoding\s*=\s*["']raw""", data) and not file_format.has_parts:
        text = re.sub(r"^(\s*)<\?xml[^>]*>", r"\1", decode(data))
        data = text.encode()
        clean = scratch / "clean.xml"
        clean.write_bytes(data)
    kind = re.search(rb"""<VTKFile[^>]*\stype\s*=\s*["'](?:vtk)?(\w+?)(?:Set)?["']""", data)
    if not kind:
        raise MeshError(f"{path}:1: expected <VTKFile type=...>, with which this format begins")
    xml_counts.check_vtk_xml(path, data)
    try:
        reader = _make(f"IOXML.vtkXML{kind[1].decode()}Reader")
    except AttributeError:
        raise Unreadable(f"{path}:1", f"a VTK file of type {kind[1].decode()} is no mesh") from None
    reader.SetFileName(bytes(clean))
    reader.UpdateInformation()
    return reader


def _choose_exodus_parts(reader: Any) -> None:
    reader.SetSqueezePoints(False)  # squeezing rounds them to single precision
    reader.SetApplyDisplacements(False)
    reader.SetGenerateImplicitElementIdArray(True)
    for sets in reader.SIDE_SET, reader.NODE_SET:
        for index in range(reader.GetNumberOfObjects(sets)):
            reader.SetObjectStatus(sets, index, True)


@functools.lru_cache(1)
def _series_reader(path: Path, file_format: Format, scratch: Path, _: int) -> Any:
    """It is kept for the next frame, unless the time at which its file changed is another."""
    return _reader_for(path, file_format, scratch)


def _reader_for(path: Path, file_format: Format, scratch: Path) -> Any:
    if file_format is formats.EXODUS:
        prechecks.before_exodus(path)
    if file_format.name not in _READERS:
        return _xml_reader(path, file_format, scratch)
    reader = _make(_READERS[file_format.name])
    if file_format is formats.ENSIGHT:
        reader.SetCaseFileName(bytes(path.absolute()))
    else:
        reader.SetFileName(bytes(path.absolute()))
    if file_format is formats.CGNS:
        reader.SetLoadBndPatch(True)
    reader.UpdateInformation()
    if file_format is formats.EXODUS:
        _choose_exodus_parts(reader)
    elif file_format is formats.CGNS:
        reader.EnableAllCellArrays()
        reader.EnableAllPointArrays()
    return reader


@contextlib.contextmanager
def _errors_raised(path: Path, file_format: Format) -> Iterator[list[str]]:
    """VTK reports a failure only as a message, and goes on. The list gets all that it said."""
    printed: list[str] = []
    previous = vtkOutputWindow.GetInstance()
    window = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(window)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    try:
        yield printed
    except (MemoryError, RuntimeError) as error:
        raise Unreadable(path, f"a count is too large, or the file is damaged ({error})") from error
    finally:
        vtkOutputWindow.SetInstance(previous)
    output = window.GetOutput()
    printed.append(output if isinstance(output, str) else decode(output))
    if found := _ERROR.search(printed[0]):
        cause = " ".join(found[1].split())
        line = re.search(r"at line (\d+)", cause)
        place = f"{path}:{line[1]}" if line else path
        raise Unreadable(place, f"this cannot be read as {file_format.name}: {cause}")


def _opened(request: Request) -> tuple[Any, list[float]]:
    """A reader, and its times."""
    place = request.path, request.format, request.scratch
    if request.format.has_times:
        reader = _series_reader(*place, request.path.stat().st_mtime_ns)
    else:
        reader = _reader_for(*place)
    key = vtkStreamingDemandDrivenPipeline.TIME_STEPS()
    return reader, list(reader.GetOutputInformation(0).Get(key) or ())


def times(request: Request) -> list[float]:
    with _errors_raised(request.path, request.format):
        return _opened(request)[1]


def _choose_exodus_arrays(reader: Any, request: Request, with_nodal: bool) -> None:
    for part in reader.NODAL, reader.ELEM_BLOCK, reader.SIDE_SET, reader.NODE_SET:
        for index in range(reader.GetNumberOfObjectArrays(part)):
            is_wanted = request.wants(str(reader.GetObjectArrayName(part, index)))
            reader.SetObjectArrayStatus(
                part, index, is_wanted and (with_nodal or part != reader.NODAL)
            )


def _part_vectors(arrays: dict[str, Array]) -> None:
    """VTK joins Exodus's `vel_x`, `vel_y` and `vel_z` as `vel_`."""
    for name, values in list(arrays.items()):
        if name.endswith("_") and values.shape[1:] in ((2,), (3,)):
            for axis, column in zip("XYZ" if name.isupper() else "xyz", values.T, strict=False):
                arrays.setdefault(name + axis, column)


def read(request: Request) -> Dataset:
    path, file_format = request.path, request.format
    with _errors_raised(path, file_format) as printed:
        reader, known = _opened(request)
        misreads_nodes = file_format is formats.EXODUS and exodus.has_unmarked_nodal_fields(path)
        if file_format is formats.EXODUS:
            _choose_exodus_arrays(reader, request, not misreads_nodes)
        if known and file_format.has_times:
            reader.UpdateTimeStep(max(known) if request.time is None else request.time)
        else:
            reader.Update()
    with _errors_raised(path, file_format):
        dataset = vtk_data.dataset_of(reader.GetOutputDataObject(0))
    if dataset is None:
        raise Unreadable(path, f"no cells can be read from it as {file_format.name}")
    for arrays in dataset.arrays if file_format is formats.EXODUS else ():
        _part_vectors(arrays)
    if len(known) > 1 and not file_format.has_times:  # VTK would leave the later ones unread
        dataset.warnings.append(f"only the first of its {len(known)} times is read")
    elif twice := _NAMED_TWICE.search("\n".join(printed)):
        dataset.warnings.append(f"the second array called '{twice[1]}' is left out")
    moved = next((name for name in dataset.point_arrays if name.lower().startswith("dis")), "")
    if file_format is formats.EXODUS and re.match("dis($|p|_)", moved.lower()):
        dataset.notes.append(f"the points are not moved by '{moved}', as they are in ParaView")
    if misreads_nodes:
        exodus.put_fields(dataset, request, on_cells=False)
    return dataset
