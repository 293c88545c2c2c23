"""An NPZ archive in which one array grows, and from which large arrays are mapped, not read."""

import io
import math
import struct
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyretqss.results.spool import MOST_BYTES_IN_MEMORY, raw_bytes

_CHECKSUM_AT = 14  # in a member's local header
_LENGTHS_AT = 26
_CRC_POLYNOMIAL = 0xEDB88320


def _product(a: int, b: int) -> int:
    """The product of two polynomials modulo that of CRC-32, whose top bit is x^0."""
    total = 0
    for bit in range(31, -1, -1):
        total ^= b * (a >> bit & 1)
        b = b >> 1 ^ _CRC_POLYNOMIAL * (b & 1)
    return total


def _carried(checksum: int, length: int) -> int:
    """What a difference in a CRC-32 has become after `length` more bytes."""
    power = 1 << 23  # x^8
    while length:
        if length & 1:
            checksum = _product(power, checksum)
        power, length = _product(power, power), length >> 1
    return checksum


def add_array(archive: zipfile.ZipFile, name: str, array: ArrayLike) -> None:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


class GrowingTable:
    """A member that takes rows of reals. No other may be added until it is closed."""

    def __init__(self, archive: zipfile.ZipFile, file: IO[bytes], name: str, width: int) -> None:
        self._file = file
        self._width = width
        self._rows = 0
        self._entry = zipfile.ZipInfo(f"{name}.npy")
        self._member = archive.open(self._entry, "w", force_zip64=True)
        self._start = file.tell()
        self._member.write(self._header(0))

    def _header(self, rows: int) -> bytes:
        """numpy pads a header so that its length does not depend on the count of rows."""
        header = io.BytesIO()
        fields = {"descr": "<f8", "fortran_order": False, "shape": (rows, self._width)}
        np.lib.format.write_array_header_1_0(header, fields)
        return header.getvalue()

    def append(self, rows: NDArray[np.float64]) -> None:
        self._member.write(raw_bytes(rows.astype("<f8", copy=False)))
        self._rows += len(rows)

    def close(self) -> None:
        """Put the true count in the header, and mend the checksum without a second pass."""
        if self._member.closed:
            return
        self._member.close()
        end = self._file.tell()
        header = self._header(self._rows)
        difference = zlib.crc32(header) ^ zlib.crc32(self._header(0))
        self._entry.CRC ^= _carried(difference, self._entry.file_size - len(header))
        self._file.seek(self._entry.header_offset + _CHECKSUM_AT)
        self._file.write(struct.pack("<I", self._entry.CRC))
        self._file.seek(self._start)
        self._file.write(header)
        self._file.seek(end)


def read_arrays(path: Path) -> dict[str, NDArray[Any]]:
    with zipfile.ZipFile(path) as archive:
        return {
            entry.filename.removesuffix(".npy"): _read_array(path, archive, entry)
            for entry in archive.infolist()
            if entry.filename != "names.npy"  # they follow from the rest
        }


def _read_array(path: Path, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> NDArray[Any]:
    with archive.open(entry) as member:
        if np.lib.format.read_magic(member) != (1, 0):
            raise ValueError(f"{entry.filename} is in an unknown array format")
        shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(member)
        header_size = member.tell()
        if dtype.hasobject or header_size + math.prod(shape) * dtype.itemsize != entry.file_size:
            raise ValueError(f"{entry.filename} does not hold what its header says")
        if entry.file_size <= MOST_BYTES_IN_MEMORY or entry.compress_type != zipfile.ZIP_STORED:
            member.seek(0)
            return np.lib.format.read_array(member, allow_pickle=False)
    with path.open("rb") as file:
        file.seek(entry.header_offset + _LENGTHS_AT)
        start = sum(struct.unpack("<2H", file.read(4))) + file.tell() + header_size
    return np.asarray(np.memmap(path, dtype, "c", start, shape, "F" if is_fortran else "C"))
