"""A run that lasts until no particle is left: `until="empty"`."""

from __future__ import annotations

import itertools
import math
import sys
from collections.abc import Iterator
from typing import Any

from pyretqss import ir
from pyretqss.engines.protocol import Engine
from pyretqss.errors import ModelError, SimulationError
from pyretqss.native import lib
from pyretqss.running import fates

# A run that has come this far has particles at rest. Paths are polynomials, and must not overflow.
LAST_TIME = sys.float_info.max ** (1 / 8)
_FIRST_LOOK, _GROWTH = 1e-6, 4


class Emptying:
    def __init__(self, model: ir.Model, engine: Engine, stop: float | None) -> None:
        if not model.particles:
            raise ModelError(f"{model.name} has no particles, so it cannot run until it is empty.")
        self._model, self._engine, self._start = model, engine, engine.time
        self.stop = LAST_TIME if stop is None else stop
        self._last_birth = max(lib.rq_last_birth(each.world) for each in self._contexts())
        if stop is None and self._last_birth == math.inf:
            raise ModelError(
                f"A source of {model.name} never ends, so the run would not either. Give the "
                "source `during`, or the run a stop time."
            )

    def _contexts(self) -> list[Any]:
        return fates.contexts_of(self._model, self._engine)

    def looks(self, interval: float | None) -> Iterator[float]:
        """The times at which to look, up to the stop: those of the rows, or ever further apart."""
        for count in itertools.count(1):
            span = interval * count if interval else _FIRST_LOOK * _GROWTH ** (count - 1)
            if self._start + span >= self.stop - 1e-12 * span:
                break
            yield self._start + span
        yield self.stop

    def empty_since(self) -> float | None:
        """When the last particle ended, if there have been any and none is left or to come."""
        now, contexts = self._engine.time, self._contexts()
        counts = fates.count(contexts)
        if now >= LAST_TIME and counts["inside"]:
            raise SimulationError(
                f"{counts['inside']:,} of the particles never leave the mesh. Give a stop time."
            )
        is_awaited = not sum(counts.values()) and self._last_birth == -math.inf
        if now < self._last_birth or counts["inside"] or (is_awaited and now < LAST_TIME):
            return None
        ends = [fates.read(context).lives["time"].max(initial=self._start) for context in contexts]
        return min(now, max(*ends, self._last_birth))
