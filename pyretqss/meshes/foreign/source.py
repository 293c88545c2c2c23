"""A file that is read in a process of its own, as a source of meshes and fields."""

import re
import zlib
from functools import cached_property
from pathlib import Path

import numpy as np

from pyretqss.errors import MeshError
from pyretqss.meshes.dataset import Dataset, as_table
from pyretqss.meshes.foreign import process
from pyretqss.meshes.formats import Format
from pyretqss.meshes.ragged import Array
from pyretqss.meshes.sources import Source, Values

_ROW = "pyretqss:row"  # follows each raw cell and point through their interpretation


def _geometry(raw: Dataset) -> list[int]:
    return [zlib.crc32(part.data) for part in (raw.points, raw.kinds, raw.offsets, raw.nodes)]


def _join_components(arrays: dict[str, Array]) -> None:
    """Formats that hold only scalars write a vector as `vel_x`, `vel_y` and perhaps `vel_z`."""
    for name in [name for name in arrays if name[1:].endswith(("_x", "_X"))]:
        keys = [name[:-1] + axis for axis in ("xyz" if name[-1] == "x" else "XYZ")]
        parts = [as_table(arrays[key]) for key in keys if key in arrays]
        if keys[1] in arrays and all(part.shape[1] == 1 for part in parts):
            arrays.setdefault(name[:-2], np.hstack([*parts, 0 * parts[0]][:3]))


class ForeignFile(Source):
    def __init__(self, path: Path, file_format: Format) -> None:
        super().__init__(path)
        self._format = file_format
        self._apart = process.Apart(path, file_format)
        self._rows: list[Array | None] = []
        self._geometry: list[int] = []
        self._time: float | None = None  # of those two

    @cached_property
    def times(self) -> tuple[float, ...]:
        times = self._apart.ask({})["times"] if self._format.has_times else np.zeros(0)
        if not np.isfinite(times).all():
            raise MeshError(f"{self.path}: one of its times is not a number")
        return tuple(np.unique(times).tolist())

    def _raw(self, time: float | None, prefix: str = "") -> Dataset:
        raw = Dataset.from_arrays(self._apart.ask({"time": time, "prefix": prefix}))
        raw.check_shapes(str(self.path))
        for arrays in raw.arrays if self._format.has_times else ():
            _join_components(arrays)
        return raw

    def read(self, time: float | None) -> Dataset:
        raw = self._raw(time)
        if time is None:
            return raw.interpreted(str(self.path), is_surface=self._format.is_surface)
        raw.cell_arrays[_ROW] = np.arange(len(raw.kinds))
        raw.point_arrays[_ROW] = np.arange(len(raw.points))
        dataset = raw.interpreted(str(self.path), is_surface=self._format.is_surface)
        rows = [arrays.pop(_ROW, None) for arrays in dataset.arrays]
        self._rows = [
            None if r is None else np.nan_to_num(r[:, 0], nan=-1).astype(np.int32) for r in rows
        ]
        self._geometry, self._time = _geometry(raw), time
        return dataset

    def values(self, time: float | None, key: str) -> Values:
        if time is None:
            return super().values(time, key)
        raw = self._raw(time, re.sub("_?[xyzXYZ]?$", "", key))
        if _geometry(raw) != self._geometry:
            raise self.changed(time, self._time)
        tables: list[Array | None] = []
        owners = raw.cell_arrays, raw.cell_arrays, raw.point_arrays
        for arrays, rows in zip(owners, self._rows, strict=True):
            tables.append(None)
            if key in arrays and rows is not None:
                table = as_table(arrays[key])[rows]
                table[rows < 0] = np.nan
                tables[-1] = None if np.isnan(table[:, :1]).all() else table
        if all(table is None for table in tables):
            names = (name for arrays in self._raw(time).arrays for name in arrays)
            raise self.missing(time, key, names)
        return Values(*tables)
