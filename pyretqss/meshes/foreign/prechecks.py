"""Looks for what a reader would get wrong without a word, or fail on without a place."""

import importlib.util
import mmap
import re
from pathlib import Path

from pyretqss.errors import MeshError
from pyretqss.meshes import formats
from pyretqss.meshes.foreign import Unreadable, xml_counts
from pyretqss.meshes.foreign.tidy import Source
from pyretqss.meshes.formats import Format

_NOT_POSITIVE = re.compile(r"\s(0+\b|-)")
_CUT_SHORT = "was the file cut short?"


# By format: records that move points or add cells, which meshio would skip, and the refusal.
_UNREAD = {
    "Gmsh": {
        rb"\$NOD\b|\$MeshFormat\s+[135-9]": "only versions 2 and 4 of the format can be read",
        rb"\$PartitionedEntities": "a partitioned mesh can be read only in version 2",
        rb"\$ParametricNodes": "parametric nodes cannot be read; turn Mesh.SaveParametric off",
    },
    "Abaqus": {
        rb"(?im)^\*(NMAP|NGEN|NFILL|NCOPY|ELGEN|ELCOPY|IMPERFECTION)\b": (
            "this keyword makes or moves nodes or elements, and cannot be read"
        ),
        rb"(?im)^\*SYSTEM\n[^*]|^\*NODE *,.*SYSTEM *= *[CS]": (
            "nodes in a coordinate system of their own cannot be read"
        ),
        rb"(?im)^\*(NODE|ELEMENT) *,.*INPUT *=": "a section that is in another file cannot be read",
    },
    "Nastran": {
        rb"(?im)^\s*INCLUDE\b": "an included file cannot be read",
        rb"(?im)^C(TETRA|HEXA|PENTA|PYRAM?|TRIA\w|QUAD\w) *\*": (
            "elements in the large-field format cannot be read"
        ),
        rb"(?m)^(grid|c(tetra|hexa|penta|pyram?))\b": "cards in lower case cannot be read",
    },
    "Tecplot": {rb"(?ims)^\s*ZONE\b.*?^\s*(?P<at>ZONE)\b": "only one zone can be read"},
    "SU2": {rb"(?m)^\s*NZONE *= *([2-9]|1\d)": "only one zone can be read"},
    "OBJ": {rb"(?m)^(surf|call)\s": "free-form surfaces and other files cannot be read"},
}
# A GRID or GRDSET whose third field names a coordinate system, in each of the three formats.
_LOCAL_GRID = re.compile(
    rb"(?m)^(?:GRID|GRDSET)(?:\*? *,[^,\n]*, *0*[1-9]|\*[ \d]{19}(?=[ 0]{0,15}[1-9])"
    rb"|(?:(?<=ID)[ \d]{12}|(?<=ET) {10})(?=[ 0]{0,7}[1-9]))"
)


def _check_records(source: Source, file_format: Format) -> None:
    data = source.clean.read_bytes() if file_format.name in _UNREAD else b""
    for pattern, cause in _UNREAD.get(file_format.name, {}).items():
        if found := re.search(pattern, data):
            start = found.start("at" if "at" in found.groupdict() else 0)
            raise MeshError(f"{source.place(start)}: {cause}. {file_format.remedy}")
    # meshio writes numbers of its own in that field, but defines no systems.
    has_systems = file_format.name == "Nastran" and re.search(rb"(?m)^CORD[12]", data)
    if has_systems and (found := _LOCAL_GRID.search(data)):
        cause = "points in a coordinate system of their own cannot be read"
        raise Unreadable(source.place(found.start()), cause)


def _check_gmsh(source: Source) -> None:
    text = source.text
    for heading in re.finditer(r"^\$(Nodes|Elements)\n(.*)", text, re.MULTILINE):
        section, counts = heading[1], heading[2].split()
        end = text.find(f"\n$End{section}", heading.end(1))
        if end < 0:
            place = source.place(len(text.encode()))
            raise MeshError(f"{place}: ${section} is not closed by $End{section}; {_CUT_SHORT}")
        if not all(count.isdecimal() and len(count) < 20 for count in counts):
            raise MeshError(f"{source.place_of(heading)}: the counts of ${section} are not numbers")

        # Version 4 begins with a count of blocks, each with a line of its own.
        blocks, count = map(int, counts[:2] if len(counts) > 1 else ["0", *counts])
        lines = text.count("\n", heading.end(), end) - blocks
        if lines not in ((count, 2 * count) if blocks and section == "Nodes" else (count,)):
            raise MeshError(
                f"{source.place_of(heading)}: ${section} announces {count}, "
                f"which does not fit its {lines} lines"
            )
        if blocks and section == "Elements":
            _check_gmsh_nodes_are_positive(source, heading.end(), end)


def _check_gmsh_nodes_are_positive(source: Source, start: int, end: int) -> None:
    """meshio would count such a node from the end. The line that begins a block may hold a 0."""
    lines = source.text[start + 1 : end].split("\n")
    first = 0
    while first < len(lines) and (size := lines[first].split()[-1]).isdecimal():
        last = min(first + int(size[:19]), len(lines) - 1)
        for row in range(first + 1, last + 1):
            if _NOT_POSITIVE.search(lines[row]):
                place = source.place_of_line(source.text.count("\n", 0, start) + 1 + row)
                raise MeshError(f"{place}: this element uses a node that the file does not have")
        first = last + 1


def _check_stl(source: Source) -> None:
    if not source.text.startswith("solid"):
        raise MeshError(f"{source.place(0)}: an STL file that is text begins with 'solid'")
    if not source.text.rstrip().rpartition("\n")[2].startswith("endsolid"):
        place = source.place(len(source.text.encode()))
        raise MeshError(f"{place}: expected 'endsolid', but the file ends here; {_CUT_SHORT}")


def _check_abaqus(source: Source) -> None:
    flags = re.MULTILINE | re.IGNORECASE
    if not re.search(r"^\*(ELEMENT|INCLUDE) *,", source.text, flags):
        place = source.place(len(source.text.encode()))
        raise MeshError(f"{place}: expected *ELEMENT, but the file ends here; {_CUT_SHORT}")
    for keyword in "NODE", "INSTANCE":
        sections = list(re.finditer(rf"^\*{keyword} *(,|$)", source.text, flags))
        if len(sections) > 1:
            raise Unreadable(source.place_of(sections[1]), f"only one *{keyword} can be read")
    if moved := re.search(r"^\*INSTANCE *,.*\n[^*]", source.text, flags):
        raise Unreadable(source.place_of(moved), "an instance that is moved cannot be read")


def _check_ply(source: Source) -> None:
    header, end, body = source.clean.read_bytes().partition(b"end_header")
    total = 0
    for element in re.finditer(rb"element\s+\S+\s+(\S+)", header if end else b""):
        if not element[1].isdigit() or len(element[1]) > 19 or int(element[1]) > len(body):
            count = element[1].decode("latin-1")[:20]
            raise MeshError(f"{source.place(element.start())}: the file cannot hold {count} items")
        total += int(element[1])
    if source.text and end and (lines := body.count(b"\n") - 1) != total:
        place = source.place(len(header))
        raise MeshError(f"{place}: the header announces {total} lines, but {lines} follow")


def _check_vtu_for_meshio(source: Source) -> None:
    data = source.clean.read_bytes()
    if data.count(b"<Piece") > 1 or b"face_connectivity" in data:
        raise Unreadable(source.path, "meshio misreads VTK's newer polyhedra, and several pieces")


def before_meshio(source: Source, file_format: Format) -> None:
    checks = {formats.GMSH: _check_gmsh, formats.STL: _check_stl, formats.ABAQUS: _check_abaqus}
    _check_records(source, file_format)
    if source.text and file_format in checks:
        checks[file_format](source)
    if file_format.name == "PLY":
        _check_ply(source)
    if file_format is formats.ABAQUS and not source.text:
        raise MeshError(f"{source.place(0)}: this is not text, as an Abaqus input file is")
    if file_format is formats.EXODUS:
        before_exodus(source.path)
    if file_format is formats.VTU:
        xml_counts.check_vtk_xml(source.path, source.clean.read_bytes())
        _check_vtu_for_meshio(source)


def before_exodus(path: Path) -> None:
    """netCDF fills what a cut file lacks with zeros, unless the file is read from memory."""
    with path.open("rb") as stream:
        if not stream.read(4).startswith((b"CDF", b"\x89HDF")):
            raise MeshError(f"{path}: byte 0: this does not begin as an Exodus (netCDF) file does")
        # Mapped, since a series may be larger than the memory.
        data = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    if not importlib.util.find_spec("netCDF4"):
        return
    import netCDF4

    try:
        with netCDF4.Dataset("mesh", memory=data) as file:
            for variable in file.variables.values():
                if variable.size:
                    variable[(slice(-1, None),) * variable.ndim]
    except (OSError, RuntimeError) as error:
        raise MeshError(
            f"{path}: byte {len(data)}: the file is cut short, or its header is damaged"
        ) from error
