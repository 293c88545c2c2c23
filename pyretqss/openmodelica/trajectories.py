"""Reading the result file of a Modelica tool: MATLAB version 4, in Dymola's layout."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

_HEAD = struct.Struct("<5i")
_ELEMENTS = ("<f8", "<f4", "<i4", "<i2", "<u2", "u1")  # by the tens of a matrix's type
_PARAMETERS = 1


class Trajectories:
    """A run that was cut short has the rows that reached the file, which may be none."""

    def __init__(self, path: Path) -> None:
        matrices = _matrices(path)
        self._rows = matrices.get("data_2", np.zeros((0, 1)))
        self._places: dict[str, tuple[int, int]] = {}
        if len(self._rows):
            self._parameters = matrices["data_1"][0]
            for name, info in zip(matrices["name"], matrices["dataInfo"].tolist(), strict=True):
                self._places[name.tobytes().rstrip(b"\0 ").decode("utf-8", "replace")] = info[:2]
        self.time: NDArray[np.float64] = np.array(self._rows[:, 0])

    def column(self, name: str, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        """A row's fraction is the way to the next. NaN for a variable that the file lacks."""
        if name not in self._places:
            return np.full(len(rows), np.nan)
        matrix, signed = self._places[name]
        if matrix == _PARAMETERS:
            values = np.full(len(rows), self._parameters[abs(signed) - 1])
        else:
            stored = self._rows[:, abs(signed) - 1]
            values, after = stored[rows.astype(np.int64)], stored[np.ceil(rows).astype(np.int64)]
            moves = np.isfinite(values) & np.isfinite(after) & (values != after)
            values[moves] += rows[moves] % 1 * (after[moves] - values[moves])
        return values if signed > 0 else -values


def _matrices(path: Path) -> dict[str, NDArray[Any]]:
    """Each is stored transposed, so that a row here is a variable's name or a time's values."""
    size = path.stat().st_size if path.exists() else 0
    data = np.memmap(path, np.uint8, "r") if size else np.zeros(0, np.uint8)
    matrices, at = {}, 0
    while at + _HEAD.size <= size:
        kind, width, count, _, name_length = _HEAD.unpack_from(data.data, at)
        at += _HEAD.size + name_length
        name = data[at - name_length : at].tobytes().rstrip(b"\0").decode()
        element = np.dtype(_ELEMENTS[kind // 10 % 10])
        whole_rows = max(size - at, 0) // max(width * element.itemsize, 1)
        # The last one's count is written when the run ends.
        count = whole_rows if name == "data_2" else min(count, whole_rows)
        end = at + count * width * element.itemsize
        matrices[name] = data[at:end].view(element).reshape(count, width)
        at = size if name == "data_2" else end
    return matrices
