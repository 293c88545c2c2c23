"""Which elements of a model's states are the coordinates of its particles."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pyretqss import ir
from pyretqss.base.names import Offsets
from pyretqss.running.fixed_values import Variables, instances, integers, offsets_of, variables_in


def _of_first_world(model: ir.Model) -> list[ir.Particles]:
    return [particles for particles in model.particles if particles.world.world == 0]


def observed(model: ir.Model) -> frozenset[ir.Variable]:
    """The variables that an engine must observe for `position_columns`."""
    return variables_in(
        (each.loops, each.id, tuple(ref.indices for ref in each.position))
        for each in _of_first_world(model)
    )


def position_columns(
    model: ir.Model,
    engine: Variables,
    count: int,
    columns_of: Callable[[ir.Variable, Offsets], Offsets],
) -> Offsets:
    """For each of the first world's `count` particles, the columns of x, y and z, or -1."""
    columns = np.full((count, 3), -1)
    for particles in _of_first_world(model):
        size, counters = instances(particles.loops, engine)
        ids = np.broadcast_to(integers(particles.id, engine, counters), size)
        is_tracked = (ids >= 1) & (ids <= count)
        for axis, ref in enumerate(particles.position):
            elements = np.broadcast_to(offsets_of(ref, engine, counters), size)
            columns[ids[is_tracked] - 1, axis] = columns_of(ref.variable, elements[is_tracked])
    return columns
