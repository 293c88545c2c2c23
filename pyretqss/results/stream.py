"""Rows on their way to a file and a Result, in blocks."""

from __future__ import annotations

import contextlib
import dataclasses
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss.base.interrupts import uninterrupted
from pyretqss.errors import PyretqssError
from pyretqss.results.layout import Layout, Outcome, Rows
from pyretqss.results.output import Output
from pyretqss.results.result import BLOCK_BYTES, Result, ResultBuilder

_LONGEST_WAIT_SECONDS = 1.0  # until a row is on disk


class RowStream:
    """Opens the file when made. Add rows, and then call `finish` or `fail`."""

    def __init__(
        self, layout: Layout, output: Output | None, keep: bool, has_crossings: bool = False
    ) -> None:
        self.sinks: list[Callable[[Rows], None]] = []
        self._output = output
        self._builder: ResultBuilder | None = None
        if keep:
            self._builder = ResultBuilder(
                layout, has_crossings, output.path.parent if output else None
            )
            self.sinks.append(self._builder.write)
        if output:
            output.begin(layout, has_crossings)
            self.sinks.append(output.write)
        capacity = max(1, BLOCK_BYTES // (8 * (layout.width + 1)))
        self._time = np.empty(capacity)
        self._values = np.empty((capacity, layout.width))
        self._alive = np.empty((capacity, len(layout.particle_ids)), np.bool_)
        self._filled = 0
        self._crossings: list[NDArray[np.void]] = []
        self._crossing_bytes = 0
        self._due = 0.0  # the first row goes out at once

    def add(self, now: float, parts: Sequence[NDArray[Any]], alive: NDArray[np.bool_]) -> None:
        """Take a row, whose values are the flat `parts` side by side."""
        row = self._filled
        if parts:
            np.concatenate(parts, out=self._values[row])
        self._alive[row], self._time[row] = alive, now
        self.take(1)

    def room(self, most: int) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.bool_]]:
        """The times, values and lives of at least one row, to be filled in place."""
        free = slice(self._filled, self._filled + most)
        return self._time[free], self._values[free], self._alive[free]

    def take(self, count: int) -> None:
        """Take so many rows of that room."""
        self._filled += count
        if self._filled == len(self._time) or time.monotonic() > self._due:
            self.flush()

    def add_crossings(self, crossings: NDArray[np.void]) -> None:
        self._crossings.append(crossings)
        self._crossing_bytes += crossings.nbytes
        if self._crossing_bytes > BLOCK_BYTES:
            self.flush()

    def flush(self) -> None:
        with uninterrupted():
            filled, crossings = slice(self._filled), self._crossings
            self._filled, self._crossings, self._crossing_bytes = 0, [], 0
            log = np.concatenate(crossings) if crossings else None
            if filled.stop or crossings:
                self.write(Rows(self._time[filled], self._values[filled], self._alive[filled], log))
        self._due = time.monotonic() + _LONGEST_WAIT_SECONDS

    def write(self, rows: Rows) -> None:
        """Pass a whole block on."""
        for sink in self.sinks:
            sink(rows)

    def finish(self, outcome: Outcome) -> tuple[Result | None, Path | None]:
        with uninterrupted():
            try:
                self.flush()
            except BaseException as error:
                if self._output:  # it lacks rows, so it stays a partial one
                    self._output.finish(
                        dataclasses.replace(outcome, failure=str(error), fates=None)
                    )
                raise
            written = self._output.finish(outcome) if self._output else None
            return self._builder.finish(outcome) if self._builder else None, written

    def fail(
        self, error: BaseException, statistics: dict[str, Any], provenance: dict[str, Any]
    ) -> None:
        """Close the file as a partial one, and give `error` the rows so far."""
        attach_rows(error, None, None)
        outcome = Outcome(statistics, provenance, str(error) or "Interrupted.")
        # The first failure is the one to report, also if the disk is full as well.
        with contextlib.suppress(PyretqssError, OSError):
            attach_rows(error, *self.finish(outcome))


def attach_rows(error: BaseException, result: Result | None, written: Path | None) -> None:
    vars(error)["partial_result"] = result
    if written:
        error.add_note(f"The rows so far are in {written}.")
