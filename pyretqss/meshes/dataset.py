"""What a mesh file holds, as numpy arrays: the Python side of the C library's `rq_dataset`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from pyretqss.errors import MeshError
from pyretqss.meshes import ragged
from pyretqss.meshes.cells import Cells, Kind
from pyretqss.meshes.ragged import Array
from pyretqss.native import check, ffi, lib, text

_TYPES = {
    "points": np.float64,
    "kinds": np.uint8,
    "offsets": np.int64,
    "nodes": np.int32,
    "tag_offsets": np.int64,
    "tag_nodes": np.int32,
}
UNWELDED = "mesh:unwelded"  # an array of the cells, so that every format keeps it
_NAMED = ("cell_arrays", "point_arrays", "tag_arrays")


@dataclass
class Dataset(Cells):
    """Cells, tagged faces, and named arrays with a row for each. NaN means "no value".

    A reader first makes a raw one, with no tags and with cells of any VTK kind.
    """

    tag_offsets: Array = field(default_factory=lambda: np.zeros(1))
    tag_nodes: Array = field(default_factory=lambda: np.zeros(0))
    cell_arrays: dict[str, Array] = field(default_factory=dict)
    point_arrays: dict[str, Array] = field(default_factory=dict)
    tag_arrays: dict[str, Array] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        # An index too large for 32 bits must stay a bad one.
        if self.nodes.dtype != np.int32:
            self.nodes = np.clip(self.nodes.astype(np.int64), -(2**31), 2**31 - 1)
        for name, kind in _TYPES.items():
            setattr(self, name, np.ascontiguousarray(getattr(self, name), kind))

    @property
    def arrays(self) -> tuple[dict[str, Array], dict[str, Array], dict[str, Array]]:
        """Those of the cells, the tags and the points."""
        return self.cell_arrays, self.tag_arrays, self.point_arrays

    @classmethod
    def read(cls, path: Path) -> Dataset:
        """A file in a format that C reads."""
        error = ffi.new("rq_error *")
        return taken_from_c(lib.rq_dataset_read(os.fsencode(path), error), error)

    def interpreted(self, name: str, *, is_surface: bool = False) -> Dataset:
        """A raw dataset, checked and made into volumes and tagged faces as C does with a file."""
        self.check_shapes(name)
        error = ffi.new("rq_error *")
        raw = Borrowed(self)
        raw.native.is_from_surface_format = is_surface
        made = taken_from_c(lib.rq_dataset_from_raw(raw.native, os.fsencode(name), error), error)
        made.notes[:0] = self.notes
        made.warnings[:0] = self.warnings
        return made

    def write(self, path: Path, *, binary: bool) -> None:
        error = ffi.new("rq_error *")
        borrowed = Borrowed(self)
        lib.rq_dataset_write(borrowed.native, os.fsencode(path), binary, error)
        check(error, MeshError)

    def raw(self) -> Dataset:
        """The raw form, in which the tagged faces follow the cells as polygons."""
        counts = len(self.kinds), len(self.tag_offsets) - 1
        sizes = np.diff(self.tag_offsets)
        kinds = np.select([sizes == 3, sizes == 4], [Kind.TRIANGLE, Kind.QUAD], Kind.POLYGON)
        return Dataset(
            self.points,
            np.concatenate([self.kinds, kinds]),
            np.concatenate([self.offsets, self.offsets[-1] + self.tag_offsets[1:]]),
            np.concatenate([self.nodes, self.tag_nodes]),
            cell_arrays=stack_arrays([self.cell_arrays, self.tag_arrays], list(counts)),
            point_arrays=self.point_arrays,
            warnings=self.warnings,
        )

    def take(self, rows: Array) -> Dataset:
        """With only these cells."""
        offsets, nodes = ragged.take(self.offsets, self.nodes, rows)
        arrays = {name: values[rows] for name, values in self.cell_arrays.items()}
        return replace(
            self, kinds=self.kinds[rows], offsets=offsets, nodes=nodes, cell_arrays=arrays
        )

    def to_arrays(self) -> dict[str, Array]:
        """Plain arrays under plain keys, as an NPZ file holds them."""
        arrays = {name: getattr(self, name) for name in _TYPES}
        arrays |= {name: np.array(getattr(self, name), str) for name in ("notes", "warnings")}
        for owner in _NAMED:
            named = getattr(self, owner)
            arrays[owner] = np.array(list(named), str)
            arrays |= {f"{owner}_{index}": values for index, values in enumerate(named.values())}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> Dataset:
        fields: dict[str, Any] = {name: np.asarray(arrays[name]) for name in _TYPES}
        fields |= {name: arrays[name].tolist() for name in ("notes", "warnings")}
        for owner in _NAMED:
            names = enumerate(arrays[owner].tolist())
            fields[owner] = {name: arrays[f"{owner}_{index}"] for index, name in names}
        return cls(**fields)

    def check_shapes(self, name: str) -> None:
        """C trusts the lengths of its arrays."""
        if self.points.ndim != 2 or self.points.shape[1] != 3:
            raise MeshError(f"{name}: the points have the shape {self.points.shape}, not (n, 3)")
        if (
            self.offsets.shape != (self.kinds.size + 1,)
            or (self.offsets[0], self.offsets[-1]) != (0, self.nodes.size)
            or (np.diff(self.offsets) < 0).any()
        ):
            raise MeshError(f"{name}: the offsets of the cells do not fit their nodes")
        for arrays, rows in (self.cell_arrays, self.kinds), (self.point_arrays, self.points):
            for key, values in arrays.items():
                if len(values) != len(rows):
                    raise MeshError(
                        f"{name}: the array '{key}' has {len(values)} rows, and needs {len(rows)}"
                    )


def as_table(values: Array) -> Array:
    """Reals in rows and columns."""
    width = int(np.prod(values.shape[1:]))
    return np.ascontiguousarray(values, np.float64).reshape(len(values), width)


def stack_arrays(parts: list[dict[str, Array]], counts: list[int]) -> dict[str, Array]:
    """The arrays of several parts, one part after the other, with NaN where a part has none."""
    stacked = {}
    starts = np.cumsum([0, *counts])
    for name in dict.fromkeys(name for part in parts for name in part):
        tables = {index: as_table(part[name]) for index, part in enumerate(parts) if name in part}
        stacked[name] = np.full((starts[-1], max(t.shape[1] for t in tables.values())), np.nan)
        for index, table in tables.items():
            stacked[name][starts[index] : starts[index + 1], : table.shape[1]] = table
    return stacked


class Borrowed:
    """An `rq_dataset *`, as `native`, that points into a dataset's arrays while this lives."""

    def __init__(self, dataset: Dataset) -> None:
        self._kept: list[Any] = []
        self.native = ffi.new("rq_dataset *")
        cells, tags = self.native.cells, self.native.tags
        cells.point_count, cells.cell_count = len(dataset.points), len(dataset.kinds)
        cells.points = self._point_to("double[]", dataset.points)
        cells.kinds = self._point_to("uint8_t[]", dataset.kinds)
        cells.offsets = self._point_to("int64_t[]", dataset.offsets)
        cells.nodes = self._point_to("int32_t[]", dataset.nodes)
        cells.is_unwelded = UNWELDED in dataset.cell_arrays
        tags.count = len(dataset.tag_offsets) - 1
        tags.offsets = self._point_to("int64_t[]", dataset.tag_offsets)
        tags.nodes = self._point_to("int32_t[]", dataset.tag_nodes)
        for owner in _NAMED:
            items = [self._item(*named) for named in getattr(dataset, owner).items()]
            self._kept.append(ffi.new("rq_array[]", items))
            setattr(self.native, owner, (len(items), self._kept[-1]))

    def _point_to(self, kind: str, values: Array | bytes) -> Any:
        self._kept.append(ffi.from_buffer(kind, values))
        return self._kept[-1]

    def _item(self, name: str, values: Array) -> tuple[Any, int, Any]:
        table = as_table(values)
        encoded = self._point_to("char[]", name.encode("utf-8", "replace") + b"\0")
        return encoded, table.shape[1], self._point_to("double[]", table)


def copied(pointer: Any, count: int, kind: type[np.generic]) -> Array:
    """A copy of a C array."""
    if count == 0:
        return np.zeros(0, kind)
    return np.frombuffer(ffi.buffer(pointer, count * np.dtype(kind).itemsize), kind).copy()


def _copied_arrays(arrays: Any, rows: int) -> dict[str, Array]:
    return {
        text(item.name): copied(item.values, rows * item.components, np.float64).reshape(rows, -1)
        for item in (arrays.items[index] for index in range(arrays.count))
    }


def taken_from_c(native: Any, error: Any) -> Dataset:
    check(error, MeshError)
    try:
        cells, tags = native.cells, native.tags
        offsets = copied(cells.offsets, cells.cell_count + 1, np.int64)
        tag_offsets = copied(tags.offsets, tags.count + 1, np.int64) if tags.count else np.zeros(1)
        return Dataset(
            copied(cells.points, 3 * cells.point_count, np.float64).reshape(-1, 3),
            copied(cells.kinds, cells.cell_count, np.uint8),
            offsets,
            copied(cells.nodes, int(offsets[-1]), np.int32),
            tag_offsets,
            copied(tags.nodes, int(tag_offsets[-1]), np.int32),
            _copied_arrays(native.cell_arrays, cells.cell_count),
            _copied_arrays(native.point_arrays, cells.point_count),
            _copied_arrays(native.tag_arrays, tags.count),
            text(native.notes).splitlines(),
            text(native.warnings).splitlines(),
        )
    finally:
        lib.rq_dataset_destroy(native)
