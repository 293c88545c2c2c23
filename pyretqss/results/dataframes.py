"""A result for pandas and xarray."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pyretqss.base.extras import require
from pyretqss.base.names import full_ranks, identifiers
from pyretqss.results.layout import Layout, Outcome, Rows, Series


def data_frame(layout: Layout, rows: Rows) -> Any:
    pandas = require("pandas", "tables", "to_pandas")
    frame = pandas.DataFrame(
        rows.values, pandas.Index(rows.time, name="time"), layout.names, copy=True
    )
    frame.attrs["units"] = {
        name: series.unit
        for series in layout.series
        if series.unit
        for name in layout.names[layout.span(series)]
    }
    return frame


def dataset(layout: Layout, rows: Rows, outcome: Outcome) -> Any:
    """Indices count from 1, as in names. An element that was not recorded is NaN, or left out."""
    xarray = require("xarray", "tables", "to_xarray")
    coordinates: dict[str, Any] = {"time": ("time", rows.time, {"units": "s"})}
    taken = {series.name for series in layout.series}
    arrays = {}
    for series in layout.series:
        indices, values = _block(series, rows.values[:, layout.span(series)])
        dimensions = []
        for name, axis in zip(_dimensions(series), indices, strict=True):
            # Variables share a dimension only where they have the same indices along it.
            while name in taken or not np.array_equal(coordinates.setdefault(name, axis), axis):
                name += "_"
            dimensions.append(name)
        notes = {"units": series.unit, "long_name": series.description}
        arrays[series.name] = (("time", *dimensions), values, {k: v for k, v in notes.items() if v})
    if len(layout.particle_ids) and not taken & {"particle", "alive"}:
        coordinates["particle"] = layout.particle_ids
        arrays["alive"] = (("time", "particle"), rows.alive, {})
    about = {key: outcome.statistics.get(key) for key in ("model", "method", "seed")}
    about["failure"] = outcome.failure
    return xarray.Dataset(arrays, coordinates, {k: v for k, v in about.items() if v is not None})


def _dimensions(series: Series) -> list[str]:
    """`ball.position` has `ball`, which it shares with `ball.velocity`, and `ball.position_1`."""
    parts, names = identifiers(series.name), []
    for depth, rank in enumerate(full_ranks(series.name, series.ranks, len(series.shape)), 1):
        owner, is_bare = ".".join(parts[:depth]), rank == 1 and depth < len(parts)
        names += [owner] if is_bare else [f"{owner}_{k + 1}" for k in range(rank)]
    return names


def _block(series: Series, values: Any) -> tuple[list[Any], Any]:
    """The indices along each dimension that were recorded, and the values in that shape."""
    if series.elements is None:
        whole = [np.arange(1, extent + 1) for extent in series.shape]
        return whole, values.reshape(len(values), *series.shape)
    axes = [
        np.unique(k, return_inverse=True) for k in np.unravel_index(series.elements, series.shape)
    ]
    shape = [len(indices) for indices, _ in axes]
    block = np.full((len(values), math.prod(shape)), np.nan)
    block[:, np.ravel_multi_index([places for _, places in axes], shape)] = values
    return [indices + 1 for indices, _ in axes], block.reshape(len(values), *shape)
