"""The rows of a co-simulation, on their way to a result and a file."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from pyretqss.base.interrupts import uninterrupted
from pyretqss.base.names import Offsets
from pyretqss.errors import ModelError
from pyretqss.fmi.cosim.member import Member, unit_name
from pyretqss.fmi.cosim.model import ModelMember
from pyretqss.fmi.cosim.signals import Directory, Signal, ranks_of, shape_of
from pyretqss.results.layout import Layout, Series, layout_of_names, with_particles
from pyretqss.results.output import Output
from pyretqss.results.stream import RowStream

Life = tuple[Signal, Offsets, Offsets]  # it tells at these places whether these particles are alive


class Table:
    """A column's name is that of its member, a dot, and that of its variable."""

    def __init__(
        self, directory: Directory, signals: Sequence[Signal], output: Output | None, keep: bool
    ) -> None:
        for signal in signals:
            if signal.kind == "String":
                raise ModelError(
                    f"{signal.names()[0]} is a String, and a result holds only numbers."
                )
        self._is_wanted = keep or output is not None
        self._signals, self._output, self._keep = signals if self._is_wanted else (), output, keep
        whole, scalars, self._order = _lay_out(self._signals)
        self._layout, self._lives = _with_particles(directory, whole, scalars)
        self.stream: RowStream | None = None  # from the first row on

    def signals_of(self, member: Member) -> list[Signal]:
        """Those that a row reads."""
        signals = (*self._signals, *(signal for signal, _, _ in self._lives))
        return [signal for signal in signals if signal.member is member]

    def record(self, now: float) -> None:
        if not self._is_wanted:
            return
        row = np.concatenate([np.empty(0), *(signal.read() for signal in self._signals)])
        alive = np.ones(len(self._layout.particle_ids), np.bool_)
        for signal, places, particles in self._lives:
            alive[particles] = signal.read()[places]
        if not self.stream:
            with uninterrupted():
                self.stream = RowStream(self._layout, self._output, self._keep)
        self.stream.add(now, [row[self._order]], alive)


def _lay_out(
    signals: Sequence[Signal],
) -> tuple[Layout, Layout, Offsets]:
    """The layout, that of its scalars, and where each column is among the signals' values."""
    scalars: dict[str, int] = {}
    arrays: dict[str, tuple[Series, dict[int, int]]] = {}
    notes: dict[str, tuple[str, str]] = {}
    at = 0
    for signal in signals:
        names = [f"{signal.member.name}.{variable.name}" for variable in signal.variables]
        for name, variable in zip(names, signal.variables, strict=True):
            notes[name] = (unit_name(variable), variable.description or "")
        places = range(at, at + signal.size)
        if shape := shape_of(signal.variables[0]):
            ranks = ranks_of(signal.variables[0])
            whole = Series(names[0], shape, (0, *ranks) if ranks else ())
            _, columns = arrays.setdefault(names[0], (whole, {}))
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
    return Layout(tuple(described)), plain, np.array(taken, np.int64)


def _with_particles(
    directory: Directory, layout: Layout, scalars: Layout
) -> tuple[Layout, list[Life]]:
    """The particles are those of models and of arrays of all positions, or else of the scalars."""
    named = {each.name: each for each in layout.series[len(scalars.series) :]}
    groups: list[tuple[Member, Offsets]] = []
    for member in directory.members.values():

        def columns_of(name: str, elements: Offsets, member: Member = member) -> Offsets:
            series = named.get(f"{member.name}.{name}")
            return layout.columns(series, elements) if series else np.full_like(elements, -1)

        for series in (
            named.get(f"{member.name}.{own}world.positions") for own in ("pyretqss.", "")
        ):
            if series and series.shape[1:] == (3,):
                groups.append(
                    (
                        member,
                        layout.columns(series, np.arange(math.prod(series.shape))).reshape(-1, 3),
                    )
                )
                break
        else:
            if isinstance(member, ModelMember) and len(
                columns := member.position_columns(columns_of)
            ):
                groups.append((member, columns))
    if not groups:
        layout = Layout(layout.series, scalars.particle_ids, scalars.position_columns)
        return layout, _lives_of_scalars(directory, scalars)
    lives, count = [], 0
    for member, columns in groups:
        recorded = np.flatnonzero((columns >= 0).all(axis=1))
        if len(recorded) and (alive := directory.find(f"{member.name}.world.alive")):
            lives.append((alive, recorded, count + np.arange(len(recorded))))
        count += len(recorded)
    only = groups[0][0] if len(groups) == 1 else None
    geometry = only.geometry() if isinstance(only, ModelMember) else None
    return with_particles(layout, np.concatenate([c for _, c in groups]), geometry), lives


def _lives_of_scalars(directory: Directory, scalars: Layout) -> list[Life]:
    """Beside `a.ball[2].position[1]`, an FMU may have `a.ball[2].alive`."""
    owners = [scalars.names[x].removesuffix("position[1]") for x in scalars.position_columns[:, 0]]
    places = {f"{owner}alive": particle for particle, owner in enumerate(owners)}
    lives = []
    for name, member in directory.members.items():
        found = [
            v
            for v in member.variables
            if f"{name}.{v.name}" in places and v.type == "Boolean" and not v.shape
        ]
        if found:
            particles = np.array([places[f"{name}.{variable.name}"] for variable in found])
            lives.append((Signal(member, found), np.arange(len(found)), particles))
    return lives
