"""Which recorded variables belong to particles."""

import math

import numpy as np

from pyretqss.base.names import Offsets
from pyretqss.results.layout import Layout, Series

_MOST_COMPONENTS = 9


def particle_columns(layout: Layout) -> dict[str, Offsets]:
    """The columns of each variable that has a value a particle, as (particle, component) or -1.

    Those are the variables beside a position, with the same leading sizes: `ball.velocity` beside
    `ball.position`, under the name "velocity", or `vx` beside `x`.
    """
    found: dict[str, Offsets] = {}
    count = len(layout.particle_ids)
    for owner in layout.series:
        span = layout.span(owner)
        is_inside = (layout.position_columns >= span.start) & (layout.position_columns < span.stop)
        own = np.flatnonzero(is_inside[:, 0])
        if not len(own):
            continue
        leading = owner.shape[:-1] if is_inside[own[0], 1] else owner.shape
        places = layout.position_columns[own, 0] - span.start
        offsets = places if owner.elements is None else owner.elements[places]
        instances = offsets // math.prod(owner.shape[len(leading) :])
        for name, series in _beside(layout, owner, leading).items():
            size = math.prod(series.shape[len(leading) :])
            columns = found.setdefault(name, np.full((count, size), -1))
            if columns.shape[1] == size:
                columns[own] = layout.columns(series, instances[:, None] * size + np.arange(size))
    return found


def _beside(layout: Layout, owner: Series, leading: tuple[int, ...]) -> dict[str, Series]:
    prefix = owner.name[: owner.name.rfind(".") + 1]
    return {
        series.name.removeprefix(prefix): series
        for series in layout.series
        if series.domain is None
        and series.name.startswith(prefix)
        and series.shape[: len(leading)] == leading
        and math.prod(series.shape[len(leading) :]) <= _MOST_COMPONENTS
    }
