"""Writes VTK's XML format for unstructured grids."""

import base64
import re
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from pyretqss.errors import MeshError
from pyretqss.meshes import ragged
from pyretqss.meshes.dataset import Dataset, Kind, as_table
from pyretqss.meshes.ragged import Array

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_TYPE_NAMES = {"f": "Float", "i": "Int", "u": "UInt"}


def _data_array(name: str, values: Array) -> str:
    data = values.astype(values.dtype.newbyteorder("<")).tobytes()
    packed = zlib.compress(data, 1)
    header = np.array([1, len(data), len(data), len(packed)], "<u8").tobytes()
    width = f' NumberOfComponents="{values.shape[1]}"' if values.size > len(values) else ""
    return (
        f'<DataArray type="{_TYPE_NAMES[values.dtype.kind]}{8 * values.itemsize}" '
        f'Name={quoteattr(_NOT_IN_XML.sub("?", name))}{width} format="binary">\n'
        f"{base64.b64encode(header).decode()}{base64.b64encode(packed).decode()}\n</DataArray>"
    )


def _points_of_polyhedron(stream: list[int]) -> list[int]:
    points: list[int] = []
    at = 1
    while at < len(stream):
        points += stream[at + 1 : at + 1 + stream[at]]
        at += 1 + stream[at]
    return list(dict.fromkeys(points))


def _cell_arrays(raw: Dataset) -> dict[str, Array]:
    """A polyhedron lists its points with the other cells, and its faces apart."""
    is_polyhedron = raw.kinds == Kind.POLYHEDRON
    if not is_polyhedron.any():
        return {"connectivity": raw.nodes, "offsets": raw.offsets[1:], "types": raw.kinds}
    cells = [
        _points_of_polyhedron(nodes.tolist()) if has_faces else nodes
        for nodes, has_faces in zip(
            ragged.split(raw.offsets, raw.nodes), is_polyhedron, strict=True
        )
    ]
    face_ends = np.cumsum(np.diff(raw.offsets) * is_polyhedron)
    return {
        "connectivity": np.concatenate(cells).astype(np.int64),
        "offsets": np.cumsum([len(cell) for cell in cells]),
        "types": raw.kinds,
        "faces": ragged.take(raw.offsets, raw.nodes, np.flatnonzero(is_polyhedron))[1],
        "faceoffsets": np.where(is_polyhedron, face_ends, -1),
    }


def _lines(raw: Dataset) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield (
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" '
        'header_type="UInt64" compressor="vtkZLibDataCompressor">\n<UnstructuredGrid>'
    )
    yield f'<Piece NumberOfPoints="{len(raw.points)}" NumberOfCells="{len(raw.kinds)}">'
    sections = {
        "PointData": {name: as_table(values) for name, values in raw.point_arrays.items()},
        "CellData": raw.cell_arrays,
        "Points": {"Points": raw.points},
        "Cells": _cell_arrays(raw),
    }
    for section, arrays in sections.items():
        yield f"<{section}>"
        yield from (_data_array(name, values) for name, values in arrays.items())
        yield f"</{section}>"
    yield "</Piece>\n</UnstructuredGrid>\n</VTKFile>"


def write_vtu(dataset: Dataset, path: Path) -> None:
    """The file appears whole or not at all."""
    try:
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            draft = Path(scratch) / path.name
            with draft.open("w", encoding="utf-8") as file:
                file.writelines(f"{line}\n" for line in _lines(dataset.raw()))
            draft.replace(path)
    except OSError as error:
        raise MeshError(f"{path}: cannot be written: {error.strerror}") from error
