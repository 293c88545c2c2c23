"""The rows of a co-simulation, on their way to a result and a file."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pyretqss.base.interrupts import uninterrupted
from pyretqss.base.names import Offsets
from pyretqss.errors import ModelError
from pyretqss.fmi.cosim.signals import Signal, shape_of
from pyretqss.results.layout import Layout, Outcome, Rows, Series, layout_of_names, with_particles
from pyretqss.results.output import Output
from pyretqss.results.result import BLOCK_BYTES, Result, ResultBuilder

_LONGEST_WAIT_SECONDS = 1.0  # until a row is on disk


class Table:
    """A column's name is that of its FMU, a dot, and that of its variable."""

    def __init__(self, signals: Sequence[Signal], output: Output | None, keep: bool) -> None:
        for signal in signals:
            if signal.kind == "String":
                name = f"{signal.member.name}.{signal.variables[0].name}"
                raise ModelError(f"{name} is a String, and a result holds only numbers.")
        self._signals, self._output, self._keep = signals, output, keep
        self._layout, self._order = _lay_out(signals)
        self._builder: ResultBuilder | None = None
        self._capacity = max(1, BLOCK_BYTES // (8 * (self._layout.width + 1)))
        self._times: list[float] = []
        self._rows: list[NDArray[np.float64]] = []
        self._flushed_at = time.monotonic()
        self.has_begun = False

    def record(self, now: float) -> None:
        if not (self._output or self._keep):
            return
        row = np.concatenate([np.empty(0), *(signal.read() for signal in self._signals)])
        self._rows.append(row[self._order])
        self._times.append(now)
        is_due = time.monotonic() > self._flushed_at + _LONGEST_WAIT_SECONDS
        if is_due or len(self._rows) >= self._capacity or not self.has_begun:
            self._flush()

    def _begin(self) -> None:
        if self._output:
            self._output.begin(self._layout, False)
        if self._keep:
            folder = self._output.path.parent if self._output else None
            self._builder = ResultBuilder(self._layout, False, folder)
        self.has_begun = True

    def _flush(self) -> None:
        with uninterrupted():
            if not self.has_begun:
                self._begin()
            count, times, values = len(self._times), self._times, self._rows
            self._times, self._rows = [], []
            rows = Rows(
                np.array(times, float),
                np.array(values[:count], float).reshape(count, self._layout.width),
                np.ones((count, len(self._layout.particle_ids)), np.bool_),
            )
            for sink in (self._builder, self._output):
                if sink and count:
                    sink.write(rows)
        self._flushed_at = time.monotonic()

    def finish(self, outcome: Outcome) -> tuple[Result | None, Path | None]:
        with uninterrupted():
            try:
                self._flush()
            finally:
                written = self._output.finish(outcome) if self._output else None
            return self._builder.finish(outcome) if self._builder else None, written


def _lay_out(
    signals: Sequence[Signal],
) -> tuple[Layout, Offsets]:
    """The layout, and where each of its columns is among the values of all the signals."""
    scalars: dict[str, int] = {}
    arrays: dict[str, tuple[Series, dict[int, int]]] = {}
    notes: dict[str, tuple[str, str]] = {}
    at = 0
    for signal in signals:
        names = [f"{signal.member.name}.{variable.name}" for variable in signal.variables]
        for name, variable in zip(names, signal.variables, strict=True):
            notes[name] = (variable.unit or "", variable.description or "")
        places = range(at, at + signal.size)
        if shape := shape_of(signal.variables[0]):
            _, columns = arrays.setdefault(names[0], (Series(names[0], shape), {}))
            picked = range(signal.size) if signal.picked is None else signal.picked.ravel().tolist()
            columns.update(zip(picked, places, strict=True))
        else:
            scalars.update(zip(names, places, strict=True))
        at += signal.size

    names, sources = list(scalars), list(scalars.values())
    plain, order = layout_of_names(names)
    firsts = [names[order[start]] for start in plain.starts.values()]
    series, taken = list(plain.series), [sources[column] for column in order]
    complete = {each.name: each.size for each in series if each.elements is None}
    for name, (whole, columns) in arrays.items():
        if complete.get(name) == whole.size:  # the scalars are the same values again
            continue
        elements = sorted(columns)
        is_whole = len(elements) == math.prod(whole.shape)
        series.append(dataclasses.replace(whole, elements=None if is_whole else np.array(elements)))
        taken += [columns[element] for element in elements]
        firsts.append(name)
    described = [
        dataclasses.replace(each, unit=notes[first][0], description=notes[first][1])
        for each, first in zip(series, firsts, strict=True)
    ]
    return _with_positions(Layout(tuple(described)), plain), np.array(taken, np.int64)


def _with_positions(layout: Layout, scalars: Layout) -> Layout:
    """The particles are those of the arrays of all positions, or else those among the scalars."""
    triples = [
        layout.columns(each, np.arange(math.prod(each.shape))).reshape(-1, 3)
        for each in layout.series[len(scalars.series) :]
        if each.name.endswith(".world.positions") and each.shape[1:] == (3,)
    ]
    if triples:
        return with_particles(layout, np.concatenate(triples), None)
    return Layout(layout.series, scalars.particle_ids, scalars.position_columns)
