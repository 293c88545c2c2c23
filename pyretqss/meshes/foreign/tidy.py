"""Clean copies of text files, for readers that take only what their own writers produce."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from pyretqss.base.text import decode
from pyretqss.errors import MeshError
from pyretqss.meshes import formats
from pyretqss.meshes.formats import Format

_GMSH_SECTIONS = (
    "MeshFormat PhysicalNames Entities Nodes Elements Periodic NodeData ElementData Comments "
    "ElementNodeData"
)
_GMSH_KEYWORDS = {
    keyword.lower(): keyword
    for section in _GMSH_SECTIONS.split()
    for keyword in (f"${section}", f"$End{section}")
}
_MEDIT_SECTIONS = (
    "MeshVersionFormatted Dimension Vertices Edges Triangles Quadrilaterals Tetrahedra Prisms "
    "Pyramids Hexahedra Corners Normals Ridges RequiredVertices End"
)
_MEDIT_KEYWORDS = {keyword.lower(): keyword for keyword in _MEDIT_SECTIONS.split()}

# meshio knows few of Abaqus's element types, but their names give their shapes.
_ABAQUS_SOLID = re.compile(r"(?:C|DC|DCC|AC|FC|EMC|COH|Q)3D(4|5|6|8|10|13|15|20|27)(?!\d)")
_ABAQUS_PLANE = re.compile(r"(?:CPS|CPE|CAX|DC2D|AC2D|DCAX|M3D|R3D|SFM3D|DS)([34689])(?!\d)")
_ABAQUS_PLANE_TYPES = {"3": "CPS3", "4": "CPS4", "6": "CPE6", "8": "S8R", "9": "S9R5"}


@dataclass
class Source:
    """A user's file, and the one that a reader gets in its place."""

    path: Path
    clean: Path
    text: str = ""  # of the clean file, unless that is binary
    line_numbers: list[int] = field(default_factory=list)  # the original of each clean line

    def place(self, offset: int) -> str:
        """Where the user finds a byte of the clean file."""
        if not self.text:
            return f"{self.path}: byte {offset}"
        return self.place_of_line(self.text.encode().count(b"\n", 0, offset))

    def place_of_line(self, line: int) -> str:
        return f"{self.path}:{self.line_numbers[min(line, len(self.line_numbers) - 1)]}"

    def place_of(self, match: re.Match[str]) -> str:
        return self.place_of_line(self.text.count("\n", 0, match.start()))


def _gmsh_line(line: str) -> str:
    return _GMSH_KEYWORDS.get(line.lower(), line) if line[0] == "$" else line


def _stl_line(line: str) -> str:
    keyword, *rest = line.split()
    words = [keyword.lower(), *rest]
    return " ".join(words) if words[0] == "solid" else " ".join(words).lower()


def _medit_line(line: str) -> str:
    """Each keyword gets a line of its own, and coordinates are read in double precision."""
    words = line.partition("#")[0].split()
    if not words[0].isalpha():
        return " ".join(words)
    return "\n".join([_MEDIT_KEYWORDS.get(words[0].lower(), words[0]), *words[1:]])


def _abaqus_type(match: re.Match[str]) -> str:
    name = match[1].upper()
    if solid := _ABAQUS_SOLID.match(name):
        name = f"C3D{solid[1]}"
    elif plane := _ABAQUS_PLANE.match(name):
        name = _ABAQUS_PLANE_TYPES[plane[1]]
    return f"TYPE={name}"


def _abaqus_line(line: str) -> str:
    if line.startswith("**"):
        return ""  # meshio would take it for the end of a section, and skip the rest of that
    if line.startswith("*"):
        return re.sub(r"type\s*=\s*(\w+)", _abaqus_type, line.rstrip(","), flags=re.IGNORECASE)
    return line.rstrip(",")


def _with_absolute_indices(lines: list[str]) -> list[str]:
    """In OBJ, -1 is the last vertex, texture coordinate or normal so far. meshio ignores that."""
    counts = {"v": 0, "vt": 0, "vn": 0}

    def absolute(corner: str) -> str:
        return "/".join(
            str(count + 1 + int(index))
            if re.fullmatch(r"-[1-9][0-9]{0,17}", index) and count + int(index) >= 0
            else index
            for index, count in zip(corner.split("/"), counts.values(), strict=False)
        )

    result = []
    for line in lines:
        keyword, *corners = line.split() or [""]
        if keyword in counts:
            counts[keyword] += 1
        is_relative = keyword == "f" and "-" in line
        result.append(" ".join(["f", *map(absolute, corners)]) if is_relative else line)
    return result


_LINE_RULES: dict[Format, Callable[[str], str]] = {
    formats.GMSH: _gmsh_line,
    formats.STL: _stl_line,
    formats.MEDIT: _medit_line,
    formats.ABAQUS: _abaqus_line,
}
_OTHER_TEXT = ("OBJ", "PLY", "SU2", "Nastran", "Netgen", "Tecplot", "AVSUCD", "MDPA", "FLAC3D")


def _check_binary_stl(path: Path, data: bytes) -> None:
    count = int.from_bytes(data[80:84], "little")
    if len(data) != 84 + 50 * count:
        raise MeshError(
            f"{path}: byte 80: a binary STL file of {count} triangles has {84 + 50 * count} bytes, "
            f"but this has {len(data)}; it was cut short, or the count is wrong"
        )


def tidied(path: Path, file_format: Format, scratch: Path) -> Source:
    """UTF-8 with plain line ends and the usual letter case, without blank lines or comments."""
    rule = _LINE_RULES.get(file_format)
    if rule is None and file_format.name not in _OTHER_TEXT:
        return Source(path, path.absolute())
    data = path.read_bytes()
    is_packed_stl = len(data) == 84 + 50 * int.from_bytes(data[80:84], "little")
    head = decode(data[:4096])
    if is_packed_stl or "\0" in head or re.match(r"ply\s+(comment.*\s+)*format\s+binary", head):
        if file_format is formats.STL:
            _check_binary_stl(path, data)
        return Source(path, path.absolute())
    lines, numbers = [], []
    for number, line in enumerate(decode(data).split("\n"), 1):
        stripped = line.strip()
        if stripped and not stripped.startswith(("#", "//")):
            for clean in (rule(stripped) if rule else line).splitlines():
                lines.append(clean)
                numbers.append(number)
    if file_format.name == "OBJ":
        lines = _with_absolute_indices(lines)
    if file_format.name == "Nastran" and not any("BEGIN BULK" in line for line in lines):
        lines, numbers = ["BEGIN BULK", *lines], [1, *numbers]  # a file of bulk data alone
    source = Source(path, scratch / f"clean{file_format.suffixes[0]}", "\n".join([*lines, ""]))
    source.line_numbers = numbers or [1]
    if file_format is formats.MEDIT:
        source.text, joined = re.subn(r"(MeshVersionFormatted)\n\d", r"\1 2", source.text, count=1)
        del source.line_numbers[:joined]
    source.clean.write_text(source.text, encoding="utf-8")
    return source
