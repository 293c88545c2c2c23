"""The properties of a mesh's volumes, faces or vertices."""

from collections.abc import Callable, Iterator, Mapping, MutableMapping

import numpy as np
from numpy.typing import ArrayLike

from pyretqss.errors import MeshError
from pyretqss.meshes.built import Built
from pyretqss.meshes.dataset import as_table
from pyretqss.meshes.ragged import Array


def gathered(values: Array, rows: Array, count: int) -> Array:
    """A file's values in `count` rows. `rows` says where each goes, if not -1.

    Of several that go to one row, the first that has a value counts, as it does in a run.
    """
    table = as_table(values)
    sources = np.flatnonzero((rows >= 0) & ~np.isnan(table[:, 0]))
    targets, firsts = np.unique(rows[sources], return_index=True)
    result = np.full((count, table.shape[1]), np.nan)
    result[targets] = table[sources[firsts]]
    return result


def means_at_vertices(built: Built, cells: Array, tags: Array | None) -> Array:
    """Of a field's patch values at each vertex, or else of its cell values."""
    count = built.native.vertex_count
    means = np.full((count, as_table(cells).shape[1]), np.nan)
    sources = [(as_table(cells), built.cell_vertices())]
    if tags is not None and tags[0].size == cells[0].size:
        faces = gathered(tags, built.face_of_tag, built.native.face_count)
        sources.append((faces, built.face_vertices()))
    for values, (offsets, vertices) in sources:
        owners = np.repeat(np.arange(len(values)), np.diff(offsets))
        has_value = ~np.isnan(values[owners, 0])
        owners, vertices = owners[has_value], vertices[has_value]
        counts = np.bincount(vertices, minlength=count)
        sums = np.array([np.bincount(vertices, column[owners], count) for column in values.T]).T
        means[counts > 0] = sums[counts > 0] / counts[counts > 0, None]
    return means[:, 0] if means.shape[1] == 1 else means


class Properties(MutableMapping[str, Array]):
    """A dictionary of arrays of reals, in which ID i has row i - 1. NaN means "has no value".

    A scalar is given to every row. Assigning copies; the stored array may be changed in place.
    """

    def __init__(self, owners: str, count: int) -> None:
        self._owners, self._count = owners, count
        self._arrays: dict[str, Array | None] = {}  # None: implied, and not yet read
        self._implied: dict[str, Callable[[], Array]] = {}

    def gather(self, arrays: Mapping[str, Array], rows: Array) -> None:
        """Take a file's arrays."""
        for key, values in arrays.items():
            table = gathered(values, rows, self._count)
            self._arrays[key] = table[:, 0] if table.shape[1] == 1 else table

    def imply(self, key: str, work_out: Callable[[], Array]) -> None:
        """Add a property that follows from others, unless there is one of that name."""
        if key not in self:
            self._arrays[key], self._implied[key] = None, work_out

    def given(self) -> dict[str, Array]:
        """All but the implied properties that are unchanged, which a run must not take as data."""
        return {
            key: values
            for key, values in self._arrays.items()
            if values is not None
            and not (key in self._implied and np.array_equal(values, self._implied[key](), True))
        }

    def __setitem__(self, key: str, values: ArrayLike) -> None:
        if not isinstance(key, str) or not key or "\0" in key:
            raise MeshError(f"a property needs a name, and {key!r} is not one")
        try:
            array = np.array(values, np.float64)
        except (TypeError, ValueError) as error:
            raise MeshError(f"the property '{key}' must be numbers: {error}") from error
        if array.ndim == 0:
            array = np.full(self._count, array)
        if len(array) != self._count or array.size == 0:
            raise MeshError(
                f"the property '{key}' has the shape {array.shape}, "
                f"but needs a row for each of the {self._count} {self._owners}"
            )
        self._arrays[key] = as_table(array) if array.ndim > 2 else array
        self._implied.pop(key, None)

    def __getitem__(self, key: str) -> Array:
        values = self._arrays[key]
        if values is None:
            values = self._arrays[key] = self._implied[key]()
        return values

    def __contains__(self, key: object) -> bool:
        return key in self._arrays

    def __delitem__(self, key: str) -> None:
        del self._arrays[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __repr__(self) -> str:
        return f"<properties of {self._count} {self._owners}: {', '.join(self) or 'none'}>"
