"""What the columns of a result are, and the blocks of rows in which a result is passed on."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pyretqss.base.names import Offsets, Pattern, element_names, quote
from pyretqss.errors import ModelError
from pyretqss.results.fates import Fates
from pyretqss.results.geometry import Geometry

Domain = Literal["volume", "vertex"]
_DOMAIN_ARRAYS = {"volume": "world.volumes", "vertex": "world.vertices"}


@dataclass(frozen=True, eq=False)
class Series:
    """The recorded elements of one variable or property. They are adjacent columns."""

    name: str
    shape: tuple[int, ...] = ()
    ranks: tuple[int, ...] = ()  # dimensions on each dotted part of the name
    elements: Offsets | None = None  # ascending row-major offsets; None for all
    unit: str = ""
    description: str = ""
    domain: Domain | None = None  # of a property
    key: str = ""  # of a property

    @classmethod
    def of_property(cls, domain: Domain, key: str, shape: tuple[int, ...]) -> Series:
        name = f"{_DOMAIN_ARRAYS[domain]}.{quote(key)}"
        return cls(name, shape, (0, 1, len(shape) - 1), domain=domain, key=key)

    @property
    def size(self) -> int:
        return math.prod(self.shape) if self.elements is None else len(self.elements)

    def places(self, offsets: Offsets) -> Offsets:
        """Where elements are among the recorded ones, or -1."""
        if self.elements is None:
            return offsets
        places = np.minimum(np.searchsorted(self.elements, offsets), len(self.elements) - 1)
        return np.where(self.elements[places] == offsets, places, -1)


@dataclass(frozen=True, eq=False)
class Layout:
    """Everything about a result that does not change from row to row."""

    series: tuple[Series, ...] = ()
    particle_ids: Offsets = field(default_factory=lambda: np.zeros(0, np.int64))
    position_columns: Offsets = field(default_factory=lambda: np.zeros((0, 3), np.int64))
    geometry: Geometry | None = None

    @functools.cached_property
    def starts(self) -> dict[Series, int]:
        """The first column of each series."""
        firsts = np.cumsum([0, *(series.size for series in self.series)]).tolist()
        return dict(zip(self.series, firsts, strict=False))

    @functools.cached_property
    def width(self) -> int:
        return sum(series.size for series in self.series)

    @functools.cached_property
    def names(self) -> list[str]:
        """The name of each column."""
        return [
            name
            for series in self.series
            for name in element_names(series.name, series.ranks, series.shape, series.elements)
        ]

    def span(self, series: Series) -> slice:
        return slice(self.starts[series], self.starts[series] + series.size)

    def columns(self, series: Series, offsets: Offsets) -> Offsets:
        """The columns of elements, or -1 for those that are not recorded."""
        places = series.places(offsets)
        return np.where(places < 0, -1, self.starts[series] + places)


@dataclass(frozen=True)
class Rows:
    """Some consecutive rows, with the crossings that came with them."""

    time: NDArray[np.float64]  # (row,)
    values: NDArray[np.float64]  # (row, column)
    alive: NDArray[np.bool_]  # (row, particle)
    crossings: NDArray[np.void] | None = None


@dataclass(frozen=True)
class Outcome:
    """What is known when a run ends."""

    statistics: dict[str, Any] = field(default_factory=dict)
    provenance: dict[str, Any] = field(default_factory=dict)
    failure: str | None = None  # why the run stopped early
    fates: Fates | None = None  # of the first world's particles
    tables: dict[str, NDArray[np.void]] = field(default_factory=dict)  # the logs of meetings


def layout_of_names(
    names: Sequence[str], geometry: Geometry | None = None
) -> tuple[Layout, list[int]]:
    """The layout of a table from another tool, and the order in which it takes the columns.

    Each component with `position[1]` to `[3]` counts as a particle, numbered as they come.
    """
    groups: dict[tuple[str, tuple[int, ...]], dict[tuple[Any, ...], int]] = {}
    for column, name in enumerate(names):
        variable, ranks, indices = _split(name)
        groups.setdefault((variable, ranks), {})[indices] = column
    series, order = [], []
    for (variable, ranks), columns in groups.items():
        ascending = sorted(columns)
        order += [columns[indices] for indices in ascending]
        table = np.array(ascending, np.int64).reshape(len(ascending), sum(ranks))
        shape = tuple(table.max(axis=0).tolist())
        elements = None
        if len(table) < math.prod(shape):
            elements = np.asarray(np.ravel_multi_index(tuple(table.T - 1), shape))
        series.append(Series(variable, shape, ranks, elements))
    plain = Layout(tuple(series))
    triples = [
        plain.columns(each, np.arange(math.prod(each.shape))).reshape(-1, 3)
        for each in series
        if each.name.rpartition(".")[2] == "position" and each.shape[-1:] == (3,)
    ]
    return with_particles(
        plain, np.concatenate([plain.position_columns, *triples]), geometry
    ), order


def _split(name: str) -> tuple[str, tuple[int, ...], tuple[Any, ...]]:
    """A name without its indices, its ranks, and its indices. `der(x[1])` stays one scalar."""
    if "(" not in name:
        with contextlib.suppress(ModelError):
            pattern = Pattern.parse(name)
            indices = tuple(index for _, subscripts in pattern.parts for index in subscripts)
            if all(isinstance(index, int) and index > 0 for index in indices):
                return pattern.name, tuple(len(each) for _, each in pattern.parts), indices
    return name, (), ()


def with_particles(layout: Layout, columns: Offsets, geometry: Geometry | None) -> Layout:
    """Add the particles, listed by ID from 1, that have a column for every coordinate."""
    recorded = np.flatnonzero((columns >= 0).all(axis=1))
    return Layout(layout.series, recorded + 1, columns[recorded], geometry)
