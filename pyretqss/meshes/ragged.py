"""Lists of lists, kept as one flat array and the offsets at which each list begins."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def offsets_of(sizes: ArrayLike) -> Array:
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def ranges(starts: Array, sizes: Array) -> Array:
    """`arange(start, start + size)` for each pair, end to end."""
    shifts: Array = np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)
    return shifts + np.arange(len(shifts))


def take(offsets: Array, items: Array, rows: Array) -> tuple[Array, Array]:
    """The offsets and items of the chosen lists."""
    starts = offsets[rows]
    sizes = offsets[rows + 1] - starts
    return offsets_of(sizes), items[ranges(starts, sizes)]


def split(offsets: Array, items: Array) -> list[Array]:
    return np.split(items, offsets[1:-1]) if len(offsets) > 1 else []


def with_sizes(offsets: Array, items: Array) -> tuple[Array, Array]:
    """The same lists, each with its size put before it."""
    return offsets + np.arange(len(offsets)), np.insert(items, offsets[:-1], np.diff(offsets))
