"""An array that grows row by row, in memory while it is small and in a nameless file after that."""

import io
import math
import shutil
import tempfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pyretqss.errors import PyretqssError

MOST_BYTES_IN_MEMORY = 16 << 20


class Spool:
    def __init__(self, dtype: DTypeLike, row_shape: tuple[int, ...], folder: Path | None) -> None:
        self._dtype = np.dtype(dtype)
        self._row_shape = row_shape
        self._folder = folder
        self._rows = 0
        self._store: IO[bytes] = io.BytesIO()

    def append(self, rows: NDArray[Any]) -> None:
        small = self._store
        try:
            if isinstance(small, io.BytesIO) and small.tell() + rows.nbytes > MOST_BYTES_IN_MEMORY:
                self._store = tempfile.TemporaryFile(dir=self._folder, buffering=0)  # noqa: SIM115
                _write_all(self._store, small.getbuffer())
            _write_all(self._store, raw_bytes(rows.astype(self._dtype, copy=False)))
        except OSError as error:
            folder = self._folder or tempfile.gettempdir()
            self._store = small
            raise PyretqssError(
                f"Cannot keep the result in {folder}: {error.strerror or error}."
            ) from error
        self._rows += len(rows)

    def finish_into(self, target: IO[bytes]) -> None:
        """Write all rows as a .npy file, a little at a time."""
        kind = np.lib.format.dtype_to_descr(self._dtype)
        header = {"descr": kind, "fortran_order": False, "shape": (self._rows, *self._row_shape)}
        np.lib.format.write_array_header_1_0(target, header)
        with self._store as store:
            store.seek(0)
            shutil.copyfileobj(store, target, 1 << 20)

    def finish(self) -> NDArray[Any]:
        """All rows. A large array is mapped from the file, which lasts as long as the array."""
        shape = (self._rows, *self._row_shape)
        if isinstance(self._store, io.BytesIO):
            flat = np.frombuffer(self._store.getbuffer(), self._dtype, math.prod(shape))
            return flat.reshape(shape)
        with self._store as file:
            return np.asarray(np.memmap(file, self._dtype, "c", shape=shape))


def _write_all(file: IO[bytes], data: memoryview) -> None:
    while len(data):
        data = data[file.write(data) :]


def raw_bytes(array: NDArray[Any]) -> memoryview:
    """The bytes of an array in row-major order, without a copy where they already are."""
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
