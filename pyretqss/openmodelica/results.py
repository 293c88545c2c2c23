"""A Result from what a simulation has left in its folder."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss import ir
from pyretqss.base.names import Offsets, element_names
from pyretqss.errors import ModelError
from pyretqss.native import check, ffi, lib
from pyretqss.openmodelica.declarations import shape_of
from pyretqss.openmodelica.program import Plan, Program
from pyretqss.openmodelica.report import LAST_ROW, Report, crossings_of
from pyretqss.openmodelica.trajectories import Trajectories
from pyretqss.results.layout import Domain, Layout, Rows, Series, with_particles
from pyretqss.running import selection
from pyretqss.running.options import sample_times
from pyretqss.running.recorder import geometry_of
from pyretqss.world import World, call
from pyretqss.world.host import Host
from pyretqss.world.world import new_context

_ROUNDING = 1e-7  # of an interval: an event this soon after a row's time belongs to the row


class _Sizes:
    """All that `selection.resolve` asks for, as omc has made every size a number."""

    def shape(self, variable: ir.Variable) -> tuple[int, ...]:
        return shape_of(variable)

    def get(self, variable: ir.Variable, elements: Offsets | None = None) -> NDArray[np.float64]:
        raise KeyError(variable)


@dataclass(frozen=True)
class Recording:
    """What a run is to record of a model's variables."""

    model: ir.Model
    series: tuple[Series, ...]

    @classmethod
    def of(cls, model: ir.Model, patterns: Sequence[str] | None) -> Recording:
        chosen = selection.resolve(selection.choose(model, patterns), _Sizes())
        return cls(model, tuple(chosen.values()))

    @property
    def worlds(self) -> list[str]:
        return [owner.removesuffix(".") for owner in self._owners("meshFile", "startFile")]

    @property
    def stored(self) -> list[str]:
        """The variables that omc's file must have."""
        return [
            *(series.name for series in self.series),
            *(variable.name for variable in selection.scalar_outputs(self.model)),
            *(owner + member for owner in self.particles for member in ("id", "alive")),
        ]

    @property
    def particles(self) -> list[str]:
        """The prefixes of the first world's particles. Each has the nearest world above it."""
        scopes = [world.removesuffix("world") for world in self.worlds]
        return [
            owner
            for owner in self._owners("position", "crossed", "id")
            if scopes[0]
            == max((s for s in scopes if owner.startswith(s)), key=len, default=scopes[0])
        ]

    def _owners(self, *members: str) -> list[str]:
        names = [variable.name for variable in self.model.variables]
        owners = [
            name.removesuffix(members[0])
            for name in names
            if re.search(rf"(^|\.){members[0]}$", name)
        ]
        return [owner for owner in owners if all(owner + member in names for member in members)]


def collect(
    recording: Recording, plan: Plan, program: Program, is_whole: bool
) -> tuple[Layout, Rows]:
    """`is_whole`: the run reached the stop time."""
    stored = Trajectories(program.result_file)
    time, rows = _rows(stored.time, plan, is_whole)
    layout = Layout(recording.series)
    values = np.empty((len(rows), layout.width))
    for column, name in enumerate(layout.names):
        values[:, column] = stored.column(name, rows)
    reports = program.reports()
    report = _first_report(recording, reports)
    if report is None or not len(rows):
        return layout, Rows(time, values, np.ones((len(rows), 0), np.bool_))

    geometry = geometry_of(World.of(_restored(report, report.state, program.host)))
    series, tables = _properties(report, plan, len(rows))
    layout = Layout((*recording.series, *series))
    columns, owners = _particles(recording, layout, stored)
    layout = with_particles(layout, columns, geometry)
    alive = np.ones((len(rows), len(layout.particle_ids)), np.bool_)
    for place, particle in enumerate(layout.particle_ids):
        alive[:, place] = stored.column(f"{owners[particle]}alive", rows) != 0
    crossings = crossings_of(reports) if plan.crossings else None
    return layout, Rows(time, np.hstack([values, *tables]), alive, crossings)


def last_values(recording: Recording, program: Program) -> dict[str, float | None]:
    """Of the scalar outputs."""
    stored, last = Trajectories(program.result_file), np.array([-1.0])
    names = [variable.name for variable in selection.scalar_outputs(recording.model)]
    values = {name: float(stored.column(name, last)[0]) for name in names}
    return {name: value if math.isfinite(value) else None for name, value in values.items()}


def _rows(
    stored: NDArray[np.float64], plan: Plan, is_whole: bool
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Our times, and omc's row for each: of several at one time, that after the events."""
    if not len(stored):
        return stored, np.zeros(0)
    end, slack = plan.stop if is_whole else stored[-1], _ROUNDING * plan.interval
    if plan.per_change:
        wanted, slack = np.unique(stored), 0
    else:
        wanted = np.array([plan.start, *sample_times(plan.start, plan.stop, plan.interval)])
    wanted = wanted[: max(np.count_nonzero(wanted < end - slack), is_whole)]
    rows = np.maximum(np.searchsorted(stored, wanted + slack, "right") - 1, 0)
    # omc may store no row just after an event. That time then lies between two rows.
    skipped = (wanted - stored[rows] > slack) & (rows < len(stored) - 1)
    places, before = rows.astype(np.float64), rows[skipped]
    places[skipped] += (wanted[skipped] - stored[before]) / (stored[before + 1] - stored[before])
    return np.append(wanted, end), np.append(places, len(stored) - 1)


def _first_report(recording: Recording, reports: list[Report]) -> Report | None:
    """A report's name starts with that of the model, in full or not."""
    own = [
        r for r in reports if any(r.name.endswith(f".{world}") for world in recording.worlds[:1])
    ]
    return min(own or reports, key=lambda report: (len(report.name), report.name), default=None)


def last_worlds(recording: Recording, program: Program, time: float) -> list[Any]:
    """The context of each world as the run left it at `time`, from the first world on."""
    reports = [report for report in program.reports() if report.last_state]
    first = _first_report(recording, reports)
    reports.sort(key=lambda report: report is not first)
    contexts = [_restored(report, report.last_state, program.host) for report in reports]
    for context in contexts:
        context.time = time
    return contexts


def _restored(report: Report, state: bytes, host: Host) -> Any:
    context = new_context(0, host)
    call(context, "world_setUp", (*report.set_up, "", 0))
    host.check()
    if state:
        error = ffi.new("rq_error *")
        lib.rq_world_restore(context.world, state, len(state), error)
        check(error)
    return context


def _properties(
    report: Report, plan: Plan, count: int
) -> tuple[list[Series], list[NDArray[np.float64]]]:
    series, tables = [], []
    for place, (owner, key) in enumerate(plan.properties):
        domain: Domain = "volume" if owner == "volume" else "vertex"
        known = [report.properties.get((place, row)) for row in [*range(count - 1), LAST_ROW]]
        shape = max((values.shape for values in known if values is not None), default=None)
        if shape is None:
            raise ModelError(f'No {domain} has the property "{key}", so it cannot be recorded.')
        table = np.full((count, *shape), np.nan)
        for row, values in enumerate(known):
            if values is not None:
                table[row] = values if values.shape == shape else values[:, :1]
        series.append(Series.of_property(domain, key, shape[:1] if shape[1] == 1 else shape))
        tables.append(table.reshape(count, -1))
    return series, tables


def _particles(
    recording: Recording, layout: Layout, stored: Trajectories
) -> tuple[Offsets, dict[int, str]]:
    """By ID: the columns of each particle's position, and the prefix of its variables."""
    variables = {variable.name: variable for variable in recording.model.variables}
    owners = {}
    for owner in recording.particles:
        ids = variables[f"{owner}id"]
        for name in element_names(ids.name, ids.ranks, shape_of(ids)):
            owners[int(stored.column(name, np.array([0]))[0])] = name.removesuffix("id")
    places = {name: column for column, name in enumerate(layout.names)}
    columns = np.full((max(owners, default=0), 3), -1)
    for particle, owner in owners.items():
        columns[particle - 1] = [places.get(f"{owner}position[{axis}]", -1) for axis in (1, 2, 3)]
    return columns, owners
