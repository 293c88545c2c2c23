"""Taking the members from one communication point to the next."""

from __future__ import annotations

import contextlib
import math
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyretqss.base.version import __version__
from pyretqss.errors import PyretqssWarning
from pyretqss.fmi.cosim.assembly import links_of, mentioned_of
from pyretqss.fmi.cosim.function import FunctionMember
from pyretqss.fmi.cosim.member import Member
from pyretqss.fmi.cosim.schedule import schedules
from pyretqss.fmi.cosim.signals import Directory, Signal
from pyretqss.fmi.cosim.system import Link, System
from pyretqss.fmi.cosim.table import Table
from pyretqss.fmi.cosim.wiring import Assignment, Connection, Feeders
from pyretqss.results.layout import Outcome
from pyretqss.results.output import Output
from pyretqss.results.result import Result
from pyretqss.results.stream import attach_rows
from pyretqss.running import provenance
from pyretqss.running.options import sample_times

_MOST_ROUNDS_AT_THE_START = 100


class Master:
    """It never reads an FMU between setting its inputs and stepping it, which FMI forbids.

    Functions are called when all other members have come to a communication point.
    """

    def __init__(
        self, system: System, members: Sequence[Member], output: Output | None, keep: bool
    ) -> None:
        assert system.start is not None and system.stop is not None and system.step
        self._began = time.perf_counter()
        self._system, self._members, self._output, self._keep = system, members, output, keep
        self._start, self._stop, self._step = map(float, (system.start, system.stop, system.step))
        for member in members:
            member.prepare(self._start, self._stop, mentioned_of(system, member))
        self._directory = directory = Directory(members)
        self._assignments = [
            Assignment(directory, f"{member.name}.{name}", value)
            for member in members
            for name, value in member.assignments.items()
        ]
        self._feeders = Feeders(directory, system.parameters)
        self._schedules = schedules(directory, system.inputs or {}, self._feeders)
        self._links = links_of(system, members)
        self._functions = _in_order_of_need(members, self._links)
        self._steppers = [member for member in members if member not in self._functions]
        self._connections: list[Connection] = []
        self._inlets: dict[Member, list[Connection]] = {member: [] for member in members}
        self._outlets: dict[Member, list[Connection]] = {member: [] for member in members}
        self._connect(self._steppers)
        self._recorded(self._steppers)  # a wrong name shows before anything runs
        self._time, self._steps = self._start, 0
        self._seconds = {"setup_seconds": 0.0, "simulate_seconds": 0.0}

    def fraction_done(self) -> float:
        return (self._time - self._start) / (self._stop - self._start)

    def _connect(self, sources: Sequence[Member]) -> None:
        for link in self._links:
            if self._directory.split(link.source)[0] in sources:
                connection = Connection(self._directory, link)
                self._feeders.add(connection.target, connection.label)
                self._connections.append(connection)
                self._inlets[connection.target.member].append(connection)
                self._outlets[connection.source.member].append(connection)

    def _recorded(self, members: Sequence[Member]) -> list[Signal]:
        patterns = self._system.fmus if self._system.record is None else self._system.record
        others = {member.name for member in self._members if member not in members}
        chosen = [each for each in patterns if each.strip().partition(".")[0] not in others]
        return [signal for pattern in chosen for signal in self._directory.matching(pattern)]

    def initialize(self) -> None:
        for member in self._members:
            member.instantiate()
        # Sizes come first, and inputs last.
        for assignment in sorted(
            self._assignments, key=lambda a: a.causality != "structuralParameter"
        ):
            if assignment.causality != "input":
                assignment.apply()
        for member in self._members:
            member.enter_initialization(self._stop)
        for assignment in self._assignments:
            if assignment.causality == "input":
                assignment.apply()
        for schedule in self._schedules.values():
            schedule.apply(self._start)
        self._settle_start(warns=not self._functions)
        for function in self._functions:
            function.call(self._start)
            self._directory.refresh(function)
            self._connect([function])
            self._settle_start(warns=function is self._functions[-1])
        for member in self._members:
            member.exit_initialization(self._step)
        self._table = Table(
            self._directory, self._recorded(self._members), self._output, self._keep
        )
        self._seconds["setup_seconds"] = time.perf_counter() - self._began

    def _settle_start(self, warns: bool) -> None:
        """Pass values round until every input has that of its source."""
        for _ in range(_MOST_ROUNDS_AT_THE_START + len(self._connections)):
            unsettled = []
            for connection in self._connections:
                connection.fetch()
                if not connection.is_settled():
                    unsettled.append(connection.label)
                    connection.deliver()
            if not unsettled:
                return
        message = (
            f"the start values do not settle in the loop through {', '.join(unsettled)}. "
            "The run goes on from the last ones."
        )
        if warns:
            warnings.warn(message, PyretqssWarning, stacklevel=1)

    def complete(self) -> tuple[dict[str, Any], Result | None]:
        described = self._provenance() if self._keep or self._output else {}
        try:
            self._run()
            statistics = self._statistics() | {"outputs": self._last_outputs()}
            for member in self._members:
                member.terminate()
        except BaseException as error:
            attach_rows(error, None, None)
            if self._table.stream:
                self._table.stream.fail(error, self._statistics(), described)
            raise
        stream = self._table.stream
        return statistics, stream.finish(Outcome(statistics, described))[0] if stream else None

    def _run(self) -> None:
        steps_a_row = round((self._system.interval or self._step) / self._step)
        is_jacobi = self._system.order == "jacobi"
        sources = {m: [c.source for c in self._outlets[m]] for m in self._steppers}
        for_row = {m: [*sources[m], *self._table.signals_of(m)] for m in self._steppers}
        for connection in self._connections:
            connection.fetch()
        self._table.record(self._time)
        for until in sample_times(self._start, self._stop, self._step):
            began = time.perf_counter()
            has_row = until == self._stop or (self._steps + 1) % steps_a_row == 0
            for member in self._steppers:
                for connection in self._inlets[member]:
                    connection.deliver()
                self._schedules[member].step(
                    until, self._step, (for_row if has_row else sources)[member]
                )
                self._fetch([] if is_jacobi else [member])
            self._fetch(self._steppers if is_jacobi else [])
            self._time = max((member.time for member in self._steppers), default=until)
            self._steps += 1
            has_ended = self._farewell() is not None
            if not has_ended and until < self._stop:
                self._call_functions()
            self._seconds["simulate_seconds"] += time.perf_counter() - began
            if has_ended or has_row:
                self._table.record(self._time)
            if has_ended:
                return

    def _fetch(self, members: Sequence[Member]) -> None:
        for member in members:
            for connection in self._outlets[member]:
                connection.fetch()

    def _call_functions(self) -> None:
        for function in self._functions:
            for connection in self._inlets[function]:
                connection.deliver()
            self._schedules[function].apply(self._time)
            function.call(self._time)
            self._fetch([function])

    def _farewell(self) -> str | None:
        return next((member.farewell for member in self._members if member.farewell), None)

    def _last_outputs(self) -> dict[str, float | None]:
        """Of the scalar outputs that are no part of an array."""
        signals = [s for name in self._system.fmus for s in self._directory.matching(name)]
        last = {
            name: float(signal.read()[0])
            for signal in signals
            if not signal.shape and "[" not in (name := signal.names()[0])
        }
        return {name: value if math.isfinite(value) else None for name, value in last.items()}

    def _statistics(self) -> dict[str, Any]:
        return {
            "model": " + ".join(member.name for member in self._members),
            "order": self._system.order,
            "step": self._step,
            "steps": self._steps,
            "time": self._time,
            "terminated": self._farewell(),
            **self._seconds,
        }

    def _provenance(self) -> dict[str, Any]:
        origins = {member.name: member.origin for member in self._members}
        files = {}
        for origin in origins.values():
            with contextlib.suppress(OSError):
                files[origin] = provenance.file_digest(Path(origin))
        return {
            "version": __version__,
            "name": " + ".join(origins),
            "options": provenance.as_json({**self._system.keywords(), "fmus": origins}),
            "inputs": files,
        }


def _in_order_of_need(members: Sequence[Member], links: Sequence[Link]) -> list[FunctionMember]:
    """The functions, each after those that feed it. In a loop, the one listed first comes first."""
    waiting = {member.name: member for member in members if isinstance(member, FunctionMember)}
    feeds = [(link.source.partition(".")[0], link.target.partition(".")[0]) for link in links]
    ordered = []
    while waiting:
        fed = {target for source, target in feeds if source in waiting and source != target}
        ordered.append(
            waiting.pop(next((name for name in waiting if name not in fed), next(iter(waiting))))
        )
    return ordered
