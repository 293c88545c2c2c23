"""The members' inputs that come from a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss.base.units import parse_unit
from pyretqss.errors import ModelError
from pyretqss.fmi.cosim.member import Member, unit_name
from pyretqss.fmi.cosim.signals import Directory, Signal
from pyretqss.fmi.cosim.values import expected_by, fit, typed
from pyretqss.fmi.cosim.wiring import Feeders, input_named
from pyretqss.running.inputs import Changes
from pyretqss.running.options import last_of_instant
from pyretqss.running.tables import Column


class Schedule:
    """Those of one member. Its step is cut at each change, unless its steps are of one size."""

    def __init__(self, member: Member, columns: Sequence[tuple[Signal, Column]]) -> None:
        self._member, self._columns = member, columns
        self._changes = Changes([column.times for _, column in columns])

    def apply(self, time: float) -> None:
        """Write what has changed by `time`."""
        if self._changes.next_by(time) is not None:
            for place, row in self._changes.take(time):
                signal, column = self._columns[place]
                signal.write(column.values[row])

    def step(self, until: float, size: float, wanted: Sequence[Signal]) -> None:
        member = self._member
        self.apply(member.time)
        while (due := self._changes.next_by(until)) is not None and not member.has_fixed_step:
            if last_of_instant(due) >= until:
                break
            member.step(due, size)
            if member.farewell:
                return
            self.apply(due)
        member.step(until, size, wanted)


def inputs_in(directory: Directory, table: Mapping[str, Column]) -> dict[str, Signal]:
    """The input of each column. Its member may be left out if only one has such an input."""
    signals = {}
    for name, column in table.items():
        whole = name
        if name.partition(".")[0] not in directory.members:
            found = [directory.find(f"{owner}.{name}") for owner in directory.members]
            owners = [s.member.name for s in found if s and s.variables[0].causality == "input"]
            if len(owners) != 1:
                members = ", ".join(owners or directory.members)
                cause = "is an input of several members" if owners else "is no input"
                raise ModelError(
                    f"The column {name} {cause}. Write it as MEMBER.INPUT, with one of {members}."
                )
            whole = f"{owners[0]}.{name}"
        kind = {"b": "Boolean", "O": "String"}.get(column.values.dtype.kind, "Float64")
        try:
            signals[name] = input_named(directory, whole, kind, column.values.shape[1:], "it")
        except ModelError as error:
            raise ModelError(
                f"The column {name} is no input: {str(error).removeprefix('it: ')}"
            ) from None
    return signals


def schedules(
    directory: Directory, table: Mapping[str, Column], feeders: Feeders
) -> dict[Member, Schedule]:
    columns: dict[Member, list[tuple[Signal, Column]]] = {m: [] for m in directory.members.values()}
    for name, signal in inputs_in(directory, table).items():
        feeders.add(signal, f"the column {name}", has_own_start=True)
        column = table[name]
        columns[signal.member].append((signal, Column(column.times, _rows(name, signal, column))))
    return {member: Schedule(member, own) for member, own in columns.items()}


def _rows(name: str, signal: Signal, column: Column) -> NDArray[Any]:
    """A row for each time, with an element for each of the signal's."""
    variable = signal.variables[0]
    own, given = signal.member.unit_of(variable), parse_unit(column.unit)
    if own and given and column.values.dtype != object and (linear := given.into(own)):
        values = column.values * linear[0] + linear[1]
    else:
        values = column.in_unit(name, unit_name(variable))
    rows = values.reshape(len(values), -1)
    if rows.shape[1] not in (1, signal.size):
        raise ModelError(f"{name} has {signal.size} elements, but its values {rows.shape[1]}.")
    if rows.dtype == object:
        return np.array([typed(name, signal, row) for row in rows], object)
    for row in np.flatnonzero(~fit(signal, rows.astype(float)).all(axis=1))[:1]:
        raise ModelError(
            f"In the table of inputs, at time {column.times[row]:g}: {name} takes "
            f"{expected_by(signal)}, not {values[row]}."
        )
    return np.broadcast_to(rows, (len(rows), signal.size))
