"""The values that vary from run to run: a grid, or a list of points."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pyretqss.errors import ModelError
from pyretqss.running.tables import cell_value, read_cells

MOST_RUNS = 10**6

Point = dict[str, object]


def points_of(vary: Any, seeds: int) -> list[Point]:
    """From lists of values by name, a list of dicts, or a DataFrame with a row a point."""
    if vary is None or isinstance(vary, Mapping):
        lists = {name: _values(name, values) for name, values in (vary or {}).items()}
        _check_count(seeds * math.prod(map(len, lists.values())))
        return [
            dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())
        ]
    if hasattr(vary, "columns") and hasattr(vary, "to_dict"):
        vary = vary.to_dict("records")
    points = list(itertools.islice(vary, MOST_RUNS + 1)) if isinstance(vary, Iterable) else []
    if not points or not all(isinstance(point, Mapping) for point in points):
        raise ModelError(
            'vary gives values by name, as {"N": [5, 10]}, or points, as [{"N": 5}, {"N": 10}].'
        )
    _check_count(seeds * len(points))
    return [dict(point) for point in points]


def read_points(path: Path) -> list[Point]:
    """A CSV file with a column a name. An empty cell leaves the value as it is."""
    (_, names), rows, has_decimal_commas = read_cells(path)

    def value(cell: str) -> object:
        number = cell_value(cell, has_decimal_commas)
        return number if isinstance(number, float) else cell

    return [
        {n: value(c) for n, c in zip(names, cells, strict=True) if n and c} for _, cells in rows
    ]


def _values(name: str, values: object) -> list[object]:
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    if not listed:
        raise ModelError(f"To vary {name}, give it a list of values.")
    return listed


def _check_count(count: int) -> None:
    if count > MOST_RUNS:
        raise ModelError(f"That makes {count:,} runs. A sweep may have {MOST_RUNS:,}.")
