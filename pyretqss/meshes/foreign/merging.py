"""One raw dataset from the parts that a file keeps apart."""

import numpy as np

from pyretqss.meshes import cells, ragged
from pyretqss.meshes.dataset import Dataset, as_table, stack_arrays
from pyretqss.meshes.foreign import groups
from pyretqss.meshes.ragged import Array

_VERTEX_KINDS = (1, 2)


def _shared_points(parts: list[Dataset]) -> tuple[Array, list[Array]]:
    """The distinct points of all parts, and each part's numbers for its own."""
    if all(np.array_equal(part.points, parts[0].points) for part in parts):
        return parts[0].points, [np.arange(len(parts[0].points))] * len(parts)
    points = np.concatenate([part.points for part in parts]) + 0.0  # makes -0 equal to 0
    _, firsts, numbers = np.unique(points.view("V24"), return_index=True, return_inverse=True)
    offsets = ragged.offsets_of([len(part.points) for part in parts])
    return points[firsts], ragged.split(offsets, numbers.ravel())


def _without_repeats(whole: Dataset) -> Dataset:
    firsts = groups.first_of_equal_cells(whole)
    rows = np.flatnonzero(firsts == np.arange(len(firsts)))
    for values in whole.cell_arrays.values():
        is_filling = np.isnan(values[firsts, 0]) & ~np.isnan(values[:, 0])
        values[firsts[is_filling]] = values[is_filling]
    return whole.take(rows)


def merged(named: list[tuple[str, Dataset]], *, may_repeat: bool = False) -> Dataset:
    """Each named part becomes a group: of cells, of faces, or of points if it has only those.

    With `may_repeat`, a cell that is in several parts is one cell, with the values of them all.
    """
    if len(named) == 1:
        return named[0][1]
    points, numbers = _shared_points([part for _, part in named])
    point_arrays: dict[str, Array] = {}
    parts = []
    for (name, part), own in zip(named, numbers, strict=True):
        is_point = cells.is_point(part) & (part.nodes >= 0)
        part.nodes[is_point] = np.append(own, len(points)).take(part.nodes[is_point], mode="clip")
        for key, values in part.point_arrays.items():
            values = as_table(values)
            shared = point_arrays.setdefault(key, np.full((len(points), *values.shape[1:]), np.nan))
            if shared.shape[1:] == values.shape[1:]:
                shared[own] = np.where(np.isnan(shared[own]), values, shared[own])
        if np.isin(part.kinds, _VERTEX_KINDS).all():
            groups.add(point_arrays, name, len(points), [part.nodes])
        else:
            groups.add(part.cell_arrays, name, len(part.kinds), [np.arange(len(part.kinds))])
            parts.append(part)
    parts = parts or [named[0][1]]
    whole = Dataset(
        points,
        np.concatenate([part.kinds for part in parts]),
        ragged.offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
        np.concatenate([part.nodes for part in parts]),
        cell_arrays=stack_arrays([p.cell_arrays for p in parts], [len(p.kinds) for p in parts]),
        point_arrays=point_arrays,
        warnings=list(dict.fromkeys(warning for part in parts for warning in part.warnings)),
    )
    return _without_repeats(whole) if may_repeat else whole
