"""Checks the counts in XML files against their data.

VTK allocates what a file announces and reads just that much, so a false count would crash it or
drop cells without a word.
"""

import base64
import math
import re
from pathlib import Path
from typing import NoReturn

from pyretqss.errors import MeshError
from pyretqss.meshes.foreign.xml_tree import DEEPEST
from pyretqss.native import lib

_TAG = re.compile(rb"""<(/?)[A-Za-z_](?:[^<>"'/]|/(?!>)|"[^"<]*+"|'[^'<]*+')*+(/?)>""")
_BEST_COMPRESSION = 2000  # cells or points for each byte of a file


def _fail(path: Path, data: bytes, offset: int, cause: str) -> NoReturn:
    line = data.count(b"\n", 0, offset) + 1
    raise MeshError(f"{path}:{line}: {cause}")


def _attributes(data: bytes, pattern: bytes) -> tuple[dict[bytes, bytes], int]:
    """Those of the first tag that begins with `pattern`, and where that ends."""
    tag = re.search(b"<" + pattern + b"[^>]*>", data)
    pairs = re.findall(rb"""(\w+)\s*=\s*["']([^"']*)""", tag[0]) if tag else []
    return dict(pairs), tag.end() if tag else 0


def _encoded_size(data: bytes, array: dict[bytes, bytes], inline: bytes) -> int:
    """The bytes that a binary array unpacks to, from the few numbers that precede it."""
    root, _ = _attributes(data, b"VTKFile")
    if array[b"format"] == b"appended":
        appended, end = _attributes(data, b"AppendedData")
        start = data.index(b"_", end) + 1 + int(array[b"offset"])
        head, is_raw = data[start : start + 32], appended[b"encoding"] == b"raw"
    else:
        head, is_raw = b"".join(inline[:4096].split())[:32], False
    width = 8 if root.get(b"header_type") == b"UInt64" else 4
    size = width * (3 if root.get(b"compressor") else 1)
    head = head if is_raw else base64.b64decode(head[: 4 * math.ceil(size / 3)])
    numbers = [
        int.from_bytes(head[at : at + width], "big" if b"Big" in root[b"byte_order"] else "little")
        for at in range(0, size, width)
    ]
    if len(numbers) == 1:
        return numbers[0]
    blocks, block_size, last_size = numbers
    return blocks and (blocks - 1) * block_size + (last_size or block_size)


def _cells_listed(data: bytes, piece: bytes) -> int:
    """The length of a piece's array of cell types, or 0 if that cannot be told."""
    array, end = _attributes(piece, rb"""DataArray[^>]*Name\s*=\s*["']types["']""")
    inline = piece[end : piece.find(b"<", end)]
    try:
        if array[b"format"] == b"ascii":
            return len(inline.split())
        return 8 * _encoded_size(data, array, inline) // int(array[b"type"].lstrip(b"UInt"))
    except (KeyError, ValueError, ZeroDivisionError):
        return 0


def _check_depth(path: Path, data: bytes) -> None:
    """VTK's parser takes long on deep nesting, and then overflows its stack."""
    end = data.find(b"<AppendedData")
    depth = 0
    for tag in _TAG.finditer(data, 0, end if end >= 0 else len(data)):
        depth += -1 if tag[1] else not tag[2]
        if depth > DEEPEST:
            _fail(path, data, tag.start(), f"elements are nested more than {DEEPEST} deep")


def check_vtk_xml(path: Path, data: bytes) -> None:
    _check_depth(path, data)
    most = min(_BEST_COMPRESSION * len(data), lib.RQ_MAX_FILE_POINTS)
    for count in re.finditer(
        rb"""NumberOf(?:Points|Cells|Polys)\s*=\s*["']\s*(-?\d+)\s*["']""", data
    ):
        if not 0 <= float(count[1]) <= most:
            _fail(path, data, count.start(), f"{count[0].decode()} cannot be true of this file")
    for extent in re.finditer(rb"""Extent\s*=\s*["']((?:\s*-?\d+\b){6})""", data):
        bounds = [float(bound) for bound in extent[1].split()]
        points = math.prod(bounds[i + 1] - bounds[i] + 1 for i in range(0, len(bounds) - 1, 2))
        if points > (limit := lib.RQ_MAX_FILE_CELLS):
            _fail(path, data, extent.start(), f"the grid is past the limit of {limit} points")
    if b"</VTKFile>" not in data[-4096:]:
        cause = "expected </VTKFile>, but the file ends here; was it cut short?"
        _fail(path, data, len(data.rstrip()), cause)
    for piece in re.finditer(rb"""<Piece[^>]*NumberOfCells\s*=\s*["']\s*(\d{1,18})\s*["']""", data):
        listed = _cells_listed(data, data[piece.end() : data.find(b"</Piece>", piece.end())])
        if listed and listed != int(piece[1]):
            cause = f"this piece announces {int(piece[1])} cells, but has {listed}"
            _fail(path, data, piece.start(), cause)
