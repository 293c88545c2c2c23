"""Reading through the vtk package."""

import contextlib
import importlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

from pyretqss.base.text import decode
from pyretqss.errors import MeshError
from pyretqss.meshes import formats
from pyretqss.meshes.dataset import Dataset
from pyretqss.meshes.foreign import Unreadable, prechecks, vtk_data, xml_counts
from pyretqss.meshes.formats import Format

# The module and class that read each format other than VTK's XML ones.
_READERS = {
    "VTKHDF": "IOHDF.vtkHDFReader",
    "XDMF": "IOXdmf2.vtkXdmfReader",
    "Exodus": "IOExodus.vtkExodusIIReader",
    "OpenFOAM": "IOGeometry.vtkOpenFOAMReader",
    "EnSight": "IOEnSight.vtkGenericEnSightReader",
    "CGNS": "IOCGNSReader.vtkCGNSReader",
    "PLY": "IOPLY.vtkPLYReader",
    "OBJ": "IOGeometry.vtkOBJReader",
}
_ERROR = re.compile(r"^ERROR: In [^\n]*\n(?:\w+ \(\w+\): )?(.*?)\n\n", re.MULTILINE | re.DOTALL)


def _make(name: str) -> Any:
    module, _, reader = name.partition(".")
    return getattr(importlib.import_module(f"vtkmodules.vtk{module}"), reader)()


def _xml_reader(path: Path, file_format: Format, scratch: Path) -> Any:
    data = path.read_bytes()
    clean = path
    if b'encoding="raw"' not in data and not file_format.has_parts:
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
    return reader


def _choose_exodus_parts(reader: Any) -> None:
    reader.SetSqueezePoints(False)  # squeezing rounds them to single precision
    reader.SetApplyDisplacements(False)
    reader.SetGenerateImplicitElementIdArray(True)
    for part in reader.SIDE_SET, reader.NODE_SET, reader.NODAL, reader.ELEM_BLOCK:
        reader.SetAllArrayStatus(part, True)
    for sets in reader.SIDE_SET, reader.NODE_SET:
        for index in range(reader.GetNumberOfObjects(sets)):
            reader.SetObjectStatus(sets, index, True)


def _choose_openfoam_parts(reader: Any) -> None:
    """The mesh, its patches, and the fields of the last time."""
    for name in map(reader.GetPatchArrayName, range(reader.GetNumberOfPatchArrays())):
        reader.SetPatchArrayStatus(name, "group/" not in name and "lagrangian" not in name)
    if (times := reader.GetTimeValues()) and times.GetNumberOfTuples():
        reader.UpdateTimeStep(times.GetValue(times.GetNumberOfTuples() - 1))


def _reader_for(path: Path, file_format: Format, scratch: Path) -> Any:
    if file_format.name not in _READERS:
        return _xml_reader(path, file_format, scratch)
    reader = _make(_READERS[file_format.name])
    if file_format is formats.ENSIGHT:
        reader.SetCaseFileName(bytes(path.absolute()))
    else:
        reader.SetFileName(bytes((path / "case.foam" if path.is_dir() else path).absolute()))
    if file_format is formats.CGNS:
        reader.SetLoadBndPatch(True)
    reader.UpdateInformation()
    if file_format is formats.EXODUS:
        _choose_exodus_parts(reader)
    elif file_format is formats.OPENFOAM:
        _choose_openfoam_parts(reader)
    elif file_format is formats.CGNS:
        reader.EnableAllCellArrays()
        reader.EnableAllPointArrays()
    return reader


@contextlib.contextmanager
def _errors_raised(path: Path, file_format: Format) -> Iterator[None]:
    """VTK reports a failure only as a message, and goes on with what it has."""
    previous = vtkOutputWindow.GetInstance()
    window = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(window)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    try:
        yield
    except (MemoryError, RuntimeError) as error:
        raise Unreadable(path, f"a count is too large, or the file is damaged ({error})") from error
    finally:
        vtkOutputWindow.SetInstance(previous)
    output = window.GetOutput()
    if found := _ERROR.search(output if isinstance(output, str) else decode(output)):
        cause = " ".join(found[1].split())
        line = re.search(r"at line (\d+)", cause)
        place = f"{path}:{line[1]}" if line else path
        raise Unreadable(place, f"this cannot be read as {file_format.name}: {cause}")


def read(path: Path, file_format: Format, scratch: Path) -> Dataset:
    if file_format is formats.EXODUS:
        prechecks.before_exodus(path)
    if file_format is formats.XDMF:
        xml_counts.check_xdmf(path)
    with _errors_raised(path, file_format):
        reader = _reader_for(path, file_format, scratch)
        reader.Update()
    with _errors_raised(path, file_format):
        dataset = vtk_data.dataset_of(reader.GetOutputDataObject(0))
    if dataset is None:
        raise Unreadable(path, f"no cells can be read from it as {file_format.name}")
    return dataset
