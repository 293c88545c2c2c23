"""Writes VTK's XML files."""

import base64
import re
import zlib
from collections.abc import Mapping
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from pyretqss.meshes import ragged
from pyretqss.meshes.cells import Cells, Kind, is_point
from pyretqss.meshes.ragged import Array

Arrays = Mapping[str, Array]

PROLOGUE = '<?xml version="1.0"?>\n<VTKFile type="{}" version="1.0" byte_order="LittleEndian"'
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NUMBER_KINDS = {"f": "Float", "i": "Int", "u": "UInt"}
_COUNTED = {"Points": "Points", "Cells": "offsets", "Verts": "offsets", "Polys": "offsets"}


def joined(*parts: Arrays) -> dict[str, Array]:
    """All the arrays, under names that XML can hold. One that is taken gets a number."""
    arrays: dict[str, Array] = {}
    for name, values in (item for part in parts for item in part.items()):
        free = plain = _NOT_IN_XML.sub(" ", name)
        for number in range(2, len(arrays) + 2):
            free = f"{plain}_{number}" if free in arrays else free
        arrays[free] = values
    return arrays


def cell_arrays(cells: Cells) -> dict[str, Array]:
    """A polyhedron lists its points with the other cells, and its faces apart."""
    is_polyhedron = cells.kinds == Kind.POLYHEDRON
    if not is_polyhedron.any():
        return {"connectivity": cells.nodes, "offsets": cells.offsets[1:], "types": cells.kinds}
    sizes = np.diff(cells.offsets)
    owners, is_listed = np.repeat(np.arange(len(sizes)), sizes), is_point(cells)
    in_faces = np.flatnonzero(is_listed & is_polyhedron[owners])
    is_listed[in_faces] = False
    keys = owners[in_faces] * len(cells.points) + cells.nodes[in_faces]
    is_listed[in_faces[np.unique(keys, return_index=True)[1]]] = True
    return {
        "connectivity": cells.nodes[is_listed],
        "offsets": np.cumsum(np.bincount(owners[is_listed], minlength=len(sizes))),
        "types": cells.kinds,
        "faces": ragged.take(cells.offsets, cells.nodes, np.flatnonzero(is_polyhedron))[1],
        "faceoffsets": np.where(is_polyhedron, np.cumsum(sizes * is_polyhedron), -1),
    }


def _packed(data: memoryview) -> bytes:
    packed = zlib.compress(data, 1)
    header = np.array([1, len(data), len(data), len(packed)], "<u8").tobytes()
    return base64.b64encode(header) + base64.b64encode(packed)


def write(path: Path, sections: Mapping[str, Arrays], *, is_packed: bool = False) -> None:
    """A file of one piece. Its arrays are appended as they are, or else compressed as text."""
    kind = "UnstructuredGrid" if "Cells" in sections else "PolyData"
    counted = ((name, key) for name, key in _COUNTED.items() if name in sections)
    counts = " ".join(f'NumberOf{name}="{len(sections[name][key])}"' for name, key in counted)
    compressor = ' compressor="vtkZLibDataCompressor"' * is_packed
    appended: list[memoryview] = []
    with path.open("wb") as file:

        def put(section: str) -> None:
            file.write(f"<{section}>\n".encode())
            for name, array in joined(sections[section]).items():
                little = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
                data = little.reshape(-1).view(np.uint8).data
                width = f' NumberOfComponents="{array.shape[1]}"' if array.ndim > 1 else ""
                file.write(
                    f'<DataArray type="{_NUMBER_KINDS[array.dtype.kind]}{8 * array.itemsize}" '
                    f'Name={quoteattr(name)} NumberOfTuples="{len(array)}"{width} '.encode()
                )
                if is_packed:
                    file.writelines((b'format="binary">\n', _packed(data), b"\n</DataArray>\n"))
                else:
                    offset = sum(8 + len(block) for block in appended)
                    file.write(b'format="appended" offset="%d"/>\n' % offset)
                    appended.append(data)
            file.write(f"</{section}>\n".encode())

        file.write(
            f'{PROLOGUE.format(kind)} header_type="UInt64"{compressor}>\n<{kind}>\n'.encode()
        )
        if "FieldData" in sections:
            put("FieldData")
        file.write(f"<Piece {counts}>\n".encode())
        for section in sections:
            if section != "FieldData":
                put(section)
        file.write(f"</Piece>\n</{kind}>\n".encode())
        if appended:
            file.write(b'<AppendedData encoding="raw">\n_')
            for block in appended:
                file.writelines((len(block).to_bytes(8, "little"), block))
            file.write(b"\n</AppendedData>\n")
        file.write(b"</VTKFile>\n")
