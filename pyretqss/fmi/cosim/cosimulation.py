"""One whole co-simulation."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import os
import time
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pyretqss.base.progress import ProgressBar
from pyretqss.base.version import __version__
from pyretqss.errors import ModelError, PyretqssError, PyretqssWarning
from pyretqss.fmi.cosim.member import Member
from pyretqss.fmi.cosim.signals import Directory
from pyretqss.fmi.cosim.system import System, read_system
from pyretqss.fmi.cosim.table import Table
from pyretqss.fmi.cosim.wiring import Assignment, connect
from pyretqss.results.layout import Outcome
from pyretqss.results.output import Output
from pyretqss.results.result import Result
from pyretqss.running import provenance
from pyretqss.running.options import INTERVALS, MOST_ROWS, sample_times

_MOST_ROUNDS_AT_THE_START = 100


def cosimulate(
    fmus: Mapping[str, str | os.PathLike[str]] | str | os.PathLike[str],
    connections: Sequence[str | Sequence[str]] = (),
    parameters: Mapping[str, object] | None = None,
    *,
    start: float | None = None,
    stop: float | None = None,
    step: float | None = None,
    interval: float | None = None,
    order: str | None = None,
    record: Sequence[str] | None = None,
    output: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Result:
    """Run FMUs together, of FMI 2 or 3, for co-simulation or model exchange.

    Args:
        fmus: The path of each FMU by a name of your choice, or a TOML file that has these
            arguments. What is given here comes before the file's own.
        connections: Each is "a.output -> b.input", or those two names as a pair.
        parameters: Parameters, start values and constant inputs, such as `{"a.seed": 3}`.
        start, stop, step: By default, the latest start and stop, and the least step, of the FMUs.
        interval: The time between rows, a multiple of the step. By default, the step.
        order: With "gauss-seidel", the default, each FMU sees the new outputs of those before it.
            With "jacobi", all see the outputs from the start of the step.
        record: Names or patterns, such as "a.ball[1:5].position". By default, all outputs.
        output: A .csv, .npz or .mat file to write as the run goes.
        progress: Show a bar, if standard error is a terminal.

    If an FMU fails or the run is interrupted, the exception has the rows so far as
    `partial_result`.
    """
    system = compose(
        fmus, connections, parameters or {},
        start=start, stop=stop, step=step, interval=interval, order=order, record=record,
    )  # fmt: skip
    _, result = execute(system, None if output is None else Path(output), True, progress)
    assert result is not None
    return result


def compose(
    fmus: Mapping[str, str | os.PathLike[str]] | str | os.PathLike[str],
    connections: Sequence[str | Sequence[str]],
    parameters: Mapping[str, object],
    **options: Any,
) -> System:
    system = read_system(fmus) if isinstance(fmus, str | os.PathLike) else System(fmus)
    added = dataclasses.replace(system, connections=connections, parameters=parameters)
    return dataclasses.replace(
        system,
        connections=[*system.connections, *added.connections],
        parameters={**system.parameters, **added.parameters},
        **{name: value for name, value in options.items() if value is not None},
    )


def execute(
    system: System, path: Path | None, keep: bool, progress: bool
) -> tuple[dict[str, Any], Result | None]:
    """Run, and return the statistics. With neither `path` nor `keep`, nothing is recorded."""
    output = None if path is None else Output(path)
    with contextlib.ExitStack() as cleanup, ProgressBar(progress) as bar:
        bar.show("Setting up")
        members = [Member(name, Path(file), cleanup) for name, file in system.fmus.items()]
        master = _Master(_settled(system, members), members, output, keep)
        master.initialize()
        bar.show("Co-simulating", master.fraction_done)
        return master.complete()


def _settled(system: System, members: Sequence[Member]) -> System:
    """With the times that the FMUs suggest in place of those that the user left open."""

    def suggested(name: str) -> list[float]:
        values = (getattr(member.description.defaultExperiment, name, None) for member in members)
        return [float(value) for value in values if value is not None]

    start = max(suggested("startTime"), default=0.0) if system.start is None else system.start
    stop = max(suggested("stopTime"), default=start + 1) if system.stop is None else system.stop
    if stop <= start:
        raise ModelError(f"The stop time, {stop:g}, must come after the start time, {start:g}.")
    steps = [step for step in suggested("stepSize") if step > 0]
    step = system.step or min(steps, default=(stop - start) / INTERVALS)
    if (stop - start) / step > MOST_ROWS:
        raise ModelError(f"A step of {step:g} makes over {MOST_ROWS:,} steps. Raise it.")
    if system.interval and not _is_multiple(system.interval, step):
        raise ModelError(
            f"The interval, {system.interval:g}, is no multiple of the step, {step:g}."
        )
    for member in members:
        if member.has_fixed_step and not _is_multiple(stop - start, step):
            raise ModelError(
                f"{member.name} takes steps of one size, and {step:g} does not divide the run."
            )
    return dataclasses.replace(system, start=start, stop=stop, step=step)


def _is_multiple(length: float, step: float) -> bool:
    return math.isclose(length, round(length / step) * step, rel_tol=1e-9)


class _Master:
    """It never reads an FMU between setting its inputs and stepping it, which FMI forbids."""

    def __init__(
        self, system: System, members: Sequence[Member], output: Output | None, keep: bool
    ) -> None:
        assert system.start is not None and system.stop is not None and system.step
        self._began = time.perf_counter()
        self._system, self._members = system, members
        self._start, self._stop, self._step = map(float, (system.start, system.stop, system.step))
        directory = Directory(members)
        self._assignments = [Assignment(directory, *each) for each in system.parameters.items()]
        self._connections = connect(directory, system.connections, self._assignments)
        patterns = system.fmus if system.record is None else system.record
        signals = [signal for pattern in patterns for signal in directory.matching(pattern)]
        self._table = Table(signals, output, keep)
        self._is_recorded = keep or output is not None
        self._time, self._steps = self._start, 0
        self._seconds = {"setup_seconds": 0.0, "simulate_seconds": 0.0}

    def fraction_done(self) -> float:
        return (self._time - self._start) / (self._stop - self._start)

    def initialize(self) -> None:
        for member in self._members:
            member.instantiate(self._start)
        self._assign(are_inputs=False)
        for member in self._members:
            member.enter_initialization(self._stop)
        self._assign(are_inputs=True)
        self._settle_start()
        for member in self._members:
            member.exit_initialization(self._step)
        self._seconds["setup_seconds"] = time.perf_counter() - self._began

    def _assign(self, are_inputs: bool) -> None:
        for assignment in self._assignments:
            if assignment.is_input == are_inputs:
                assignment.apply()

    def _settle_start(self) -> None:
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
        warnings.warn(message, PyretqssWarning, stacklevel=1)

    def complete(self) -> tuple[dict[str, Any], Result | None]:
        described = self._provenance() if self._is_recorded else {}
        try:
            self._run()
            for member in self._members:
                member.terminate()
        except BaseException as error:
            outcome = Outcome(self._statistics(), described, str(error) or "Interrupted.")
            vars(error)["partial_result"] = None
            # The first failure is the one to report, also if the disk is full as well.
            with contextlib.suppress(PyretqssError, OSError):
                if self._table.has_begun:
                    vars(error)["partial_result"], written = self._table.finish(outcome)
                    if written:
                        error.add_note(f"The rows so far are in {written}.")
            raise
        statistics = self._statistics()
        return statistics, self._table.finish(Outcome(statistics, described))[0]

    def _run(self) -> None:
        steps_a_row = round((self._system.interval or self._step) / self._step)
        inlets = {m: [c for c in self._connections if c.target.member is m] for m in self._members}
        is_jacobi = self._system.order == "jacobi"
        # Each source is read when its FMU has stepped, or when all have.
        after = {
            member: [c for c in self._connections if c.source.member is member and not is_jacobi]
            for member in self._members
        }
        if is_jacobi:
            after[self._members[-1]] = self._connections
        for connection in self._connections:
            connection.fetch()
        self._table.record(self._time)
        for until in sample_times(self._start, self._stop, self._step):
            began = time.perf_counter()
            for member in self._members:
                for connection in inlets[member]:
                    connection.deliver()
                member.step(until, self._step)
                for connection in after[member]:
                    connection.fetch()
            self._seconds["simulate_seconds"] += time.perf_counter() - began
            self._time, self._steps = max(member.time for member in self._members), self._steps + 1
            has_ended = self._farewell() is not None
            if has_ended or until == self._stop or self._steps % steps_a_row == 0:
                self._table.record(self._time)
            if has_ended:
                return

    def _farewell(self) -> str | None:
        return next((member.farewell for member in self._members if member.farewell), None)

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
        paths = {member.name: member.path.resolve() for member in self._members}
        return {
            "version": __version__,
            "name": " + ".join(paths),
            "options": provenance.as_json({**vars(self._system), "fmus": paths}),
            "inputs": {str(path): provenance.file_digest(path) for path in paths.values()},
        }
