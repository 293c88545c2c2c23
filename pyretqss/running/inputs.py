"""Setting a model's inputs from a table as the run goes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss import ir
from pyretqss.base.names import Pattern, suggestion
from pyretqss.engines.protocol import Engine, Override
from pyretqss.errors import ModelError
from pyretqss.ir.given_values import to_numbers
from pyretqss.running.options import last_of_instant
from pyretqss.running.parameters import fitted, overrides_of
from pyretqss.running.tables import Column


class Changes:
    """A place among the times at which any of some columns has a value."""

    def __init__(self, times: list[NDArray[np.float64]]) -> None:
        self._columns = times
        self._times = np.unique(np.concatenate([np.empty(0), *times]))
        self._place = 0

    def seek(self, time: float, is_done: bool = True) -> None:
        """Go past the changes before `time`, and those at it if they are done."""
        edge = last_of_instant(time) if is_done else -last_of_instant(-time)
        self._place = int(np.searchsorted(self._times, edge, "right" if is_done else "left"))

    def next_by(self, until: float) -> float | None:
        """The time of the next change, if it is due by `until`."""
        if self._place == len(self._times) or self._times[self._place] > last_of_instant(until):
            return None
        return min(float(self._times[self._place]), until)

    def take(self, time: float) -> list[tuple[int, int]]:
        """Go past `time`, and return each column that has a new value, with its row."""
        first = self._times[self._place] if self._place < len(self._times) else np.inf
        self.seek(time)
        edge = last_of_instant(time)
        rows = [int(np.searchsorted(times, edge, "right")) - 1 for times in self._columns]
        return [(k, r) for k, r in enumerate(rows) if r >= 0 and self._columns[k][r] >= first]


class Inputs:
    """Checks a table against a model. The values up to the start time are start values."""

    def __init__(self, model: ir.Model, table: Mapping[str, Column] | None) -> None:
        table = table or {}
        self._columns = [_checked(model, name, column) for name, column in table.items()]
        self._changes = Changes([column.times for column in table.values()])
        self.seek, self.next_by = self._changes.seek, self._changes.next_by

    def start_values(self, start: float) -> tuple[Override, ...]:
        self._changes.seek(-np.inf, is_done=False)
        return tuple(
            override
            for column, row in self._changes.take(start)
            for variable, pattern, values in [self._columns[column]]
            for override in overrides_of(variable, pattern, values[row])
        )

    def check_shapes(self, engine: Engine) -> None:
        for variable, pattern, values in self._columns:
            shape = pattern.offsets(variable.name, variable.ranks, engine.shape(variable)).shape
            fitted(pattern.text, values[0], shape)

    def advance(
        self, engine: Engine, until: float, move: Callable[[float], Any], is_single: bool = False
    ) -> bool:
        """Call `move` for each stretch up to `until`, or for a single one.

        It returns true to stop there, and then so does this.
        """
        while (due := self._changes.next_by(until)) is not None:
            if move(max(due, engine.time)):
                return True
            if engine.terminated is not None or last_of_instant(engine.time) < due:
                return False
            for column, row in self._changes.take(due):
                variable, pattern, values = self._columns[column]
                elements = pattern.offsets(variable.name, variable.ranks, engine.shape(variable))
                numbers = fitted(pattern.text, values[row], elements.shape)
                engine.set(variable, numbers.flatten(), elements.ravel())
            until = engine.time if is_single else until
        return bool(move(max(until, engine.time)))


def _checked(
    model: ir.Model, name: str, column: Column
) -> tuple[ir.Variable, Pattern, NDArray[np.float64]]:
    inputs = {v.name: v for v in model.variables if v.role is ir.Role.INPUT}
    try:
        pattern = Pattern.parse(name)
        variable = inputs[pattern.name]
    except (ModelError, KeyError):
        hint = suggestion(name, inputs, "inputs")
        raise ModelError(f"The column {name} is no input of {model.name}. {hint}") from None
    if variable.type is ir.Type.STRING:
        raise ModelError(f"The input {name} is a String, which cannot change during a run.")
    values = column.in_unit(name, variable.unit)
    try:
        return variable, pattern, to_numbers(name, variable, values.tolist())
    except ModelError:
        for time, value in zip(column.times, values.tolist(), strict=True):
            try:
                to_numbers(name, variable, value)
            except ModelError as error:
                raise ModelError(f"In the table of inputs, at time {time:g}: {error}") from None
        raise
