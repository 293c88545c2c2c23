"""The mesh formats that are known, and how to tell which one a file is in."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from pyretqss.base.text import decode
from pyretqss.errors import MeshError
from pyretqss.native import check, ffi, lib

_HEAD_SIZE = 4096
SAVE_AS_VTK = "Open it in ParaView or the program that made it, and save it as .vtk or .vtu."


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...] = ()
    readers: tuple[str, ...] = ()  # those in foreign/, in order of preference
    signature: str = ""  # a pattern for how a file begins
    has_parts: bool = False  # whether it may refer to other files
    has_times: bool = False  # whether it may hold a series
    is_surface: bool = False  # whether it is meant for the boundaries of solids
    remedy: str = SAVE_AS_VTK


def _meshio(name: str, *suffixes: str, has_parts: bool = False) -> Format:
    return Format(name, suffixes, ("meshio",), has_parts=has_parts)


def _xml(root: str) -> str:
    return rf"\s*(<\?xml[^>]*>|<!DOCTYPE[^>]*>|<!--.*?-->|\s)*+<{root}"


LEGACY_VTK = Format("legacy VTK", (".vtk",), signature=r"\s*# *vtk *DataFile")
OFF = Format("OFF", (".off",), signature=r"\s*[STCN]*OFF\s")
OFF_LIST = Format("list of OFF files", has_parts=True)
GMSH = Format(
    "Gmsh",
    (".msh", ".msh2", ".msh4", ".gmsh"),
    ("meshio",),
    r"\s*\$(MeshFormat|Comments|NOD\b)",
    remedy="Gmsh saves a file that can be read with `-format msh22` or `-format vtk`.",
)
VTK_PARTS = Format(
    "VTK XML in parts",
    (".pvtu", ".pvtp", ".pvts", ".pvtr", ".pvti", ".vtm"),
    ("vtk",),
    has_parts=True,
)
VTU = Format("VTU", (".vtu",), ("vtk", "meshio"))
VTP = Format("VTP", (".vtp",), ("vtk",), is_surface=True)
VTK_XML = Format("VTK XML", (".vts", ".vtr", ".vti"), ("vtk",), _xml("VTKFile"))
VTK_HDF = Format("VTKHDF", (".vtkhdf",), ("vtk",), has_parts=True, has_times=True)
XDMF = Format(
    "XDMF", (".xdmf", ".xmf"), ("xdmf", "vtk"), _xml("Xdmf"), has_parts=True, has_times=True
)
EXODUS = Format(
    "Exodus", (".e", ".exo", ".ex2", ".exii", ".g", ".gen"), ("vtk", "meshio"), has_times=True
)
OPENFOAM = Format("OpenFOAM", (".foam", ".openfoam"), has_parts=True, has_times=True)
ENSIGHT = Format("EnSight", (".case", ".encas"), ("vtk",), has_parts=True, has_times=True)
CGNS = Format("CGNS", (".cgns",), ("vtk", "meshio"), has_parts=True, has_times=True)
PVD = Format("ParaView collection", (".pvd",), ("collection",), has_parts=True, has_times=True)
FILE_SERIES = Format("file series", (".series",), ("collection",), has_parts=True, has_times=True)
STL = Format("STL", (".stl",), ("meshio",), r"\s*solid\b[^\n]*\s+facet\s", is_surface=True)
MEDIT = Format("Medit", (".mesh", ".meshb"), ("meshio",), r"\s*MeshVersionFormatted")
ABAQUS = Format(
    "Abaqus",
    (".inp",),
    ("meshio",),
    has_parts=True,
    remedy="Write the input file without parts and assemblies, or convert it to .vtk or .vtu.",
)
FLUENT = Format("Fluent", (".msh.gz",), ("fluent", "meshio"), r"\s*\(\d+[\s(]")
FLUENT_CASE = Format("Fluent case", (".cas", ".cas.gz"), ("fluent",), has_parts=True)

# fmt: off
FORMATS = (
    LEGACY_VTK, OFF, GMSH, VTU, VTP, VTK_XML, VTK_PARTS, VTK_HDF, XDMF, EXODUS, OPENFOAM, ENSIGHT,
    CGNS, PVD, FILE_SERIES, STL, MEDIT, ABAQUS, FLUENT, FLUENT_CASE,
    Format("PLY", (".ply",), ("meshio", "vtk"), is_surface=True),
    Format("OBJ", (".obj",), ("meshio", "vtk"), is_surface=True),
    _meshio("MED", ".med"),
    _meshio("Nastran", ".bdf", ".fem", ".nas"),
    _meshio("Netgen", ".vol"),
    _meshio("SU2", ".su2"),
    _meshio("UGRID", ".ugrid"),
    _meshio("AVSUCD", ".avs"),
    _meshio("FLAC3D", ".f3grid"),
    _meshio("MDPA", ".mdpa"),
    _meshio("H5M", ".h5m"),
    _meshio("Tecplot", ".tec", ".dat"),
    _meshio("DOLFIN XML", ".xml", has_parts=True),
    _meshio("TetGen", ".node", ".ele", has_parts=True),
)
# fmt: on

# Formats that share a suffix or a signature with another: (by suffix, by content) and the truth.
_COMPATIBLE = {(kin, VTK_XML): kin for kin in (VTU, VTP, VTK_PARTS, PVD)}
_COMPATIBLE |= {(GMSH, FLUENT): FLUENT, (FLUENT_CASE, FLUENT): FLUENT_CASE}


def _by_content(path: Path) -> Format | None:
    with path.open("rb") as file:
        head = decode(file.read(_HEAD_SIZE))
    flags = re.IGNORECASE | re.DOTALL
    return next((f for f in FORMATS if f.signature and re.match(f.signature, head, flags)), None)


def _is_case(path: Path) -> bool:
    """An OpenFOAM case, whole or decomposed, or the folder of one of its regions."""
    marks = "constant", "processor0", "system/controlDict", "polyMesh"
    return os.path.isdir(path) and (
        any(os.path.exists(path / mark) for mark in marks) or any(path.glob("processors[0-9]*"))
    )


def format_of(path: Path) -> Format:
    """A file's format, from its suffix and how it begins. They must not contradict each other."""
    named = next((f for f in FORMATS if path.name.lower().endswith(f.suffixes)), None)
    if (named is OPENFOAM and path.is_file()) or _is_case(path):
        return OPENFOAM  # its file is an empty marker
    error = ffi.new("rq_error *")
    native = lib.rq_file_format_of(bytes(path), error)
    check(error, MeshError)
    found = _by_content(path)
    if named and found and named is not found:
        if (named, found) in _COMPATIBLE:
            return _COMPATIBLE[named, found]
        raise MeshError(
            f"{path}:1: the name says {named.name}, but the file begins as {found.name} does. "
            "Give it the suffix of its format."
        )
    by_c = {lib.RQ_LEGACY_VTK: LEGACY_VTK, lib.RQ_OFF: OFF, lib.RQ_OFF_LIST: OFF_LIST}.get(native)
    if chosen := named or found or by_c:
        return chosen
    suffixes = " ".join(f.suffixes[0] for f in FORMATS if f.suffixes)
    raise MeshError(
        f"{path}:1: this is not a mesh in a known format ({suffixes}). A CAD model must be meshed "
        f"first, as with Gmsh. If it is a mesh: {SAVE_AS_VTK}"
    )
