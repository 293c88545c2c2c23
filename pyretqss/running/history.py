"""The rows of a simulation that is stepped by hand. They stay in memory, and can be taken back."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pyretqss.base.records import CROSSING
from pyretqss.results.layout import Outcome, Rows
from pyretqss.results.result import Result
from pyretqss.running.options import last_of_instant
from pyretqss.running.recorder import Recorder


class History:
    def __init__(self, recorder: Recorder, start: float, interval: float | None) -> None:
        self._recorder, self._start, self.interval = recorder, start, interval
        self._rows: list[tuple[float, NDArray[np.float64], NDArray[np.bool_]]] = []
        self.crossings: list[NDArray[np.void]] = []

    def record(self, now: float) -> None:
        """A second row at one time replaces the first."""
        parts, alive = self._recorder.read()
        if self._rows and last_of_instant(self._rows[-1][0]) >= now:
            self._rows.pop()
        self._rows.append((now, np.concatenate([np.empty(0), *parts]), alive))

    def times_due(self, now: float, until: float) -> Iterator[float]:
        """The multiples of the interval, from `now` to `until`, that have no row yet."""
        if not self.interval:
            return
        row = math.ceil((now - self._start) / self.interval - 1e-9)
        while (due := self._start + row * self.interval) <= last_of_instant(until):
            if not self._rows or due > last_of_instant(self._rows[-1][0]):
                yield min(due, until)
            row += 1

    def go_back(self, now: float) -> None:
        """Forget what came after `now`."""
        while self._rows and self._rows[-1][0] > now:
            self._rows.pop()
        while self.crossings and self.crossings[-1]["time"][-1] > now:
            log = self.crossings.pop()
            if log["time"][0] <= now:
                self.crossings.append(log[log["time"] <= now])

    def result(self, outcome: Outcome, has_crossings: bool) -> Result:
        layout, count = self._recorder.layout, len(self._rows)
        time, values, alive = ([row[k] for row in self._rows] for k in range(3))
        rows = Rows(
            np.array(time, float),
            np.array(values, float).reshape(count, layout.width),
            np.array(alive, np.bool_).reshape(count, len(layout.particle_ids)),
            np.concatenate([np.empty(0, CROSSING), *self.crossings]) if has_crossings else None,
        )
        return Result(layout, rows, outcome)
