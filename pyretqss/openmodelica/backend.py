"""`--backend openmodelica`: a whole run in a simulation that omc builds."""

from __future__ import annotations

import dataclasses
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

from pyretqss import ir
from pyretqss.engines.protocol import METHODS
from pyretqss.errors import ModelError, PyretqssWarning, SimulationError
from pyretqss.openmodelica import results
from pyretqss.openmodelica.program import Plan, Program
from pyretqss.openmodelica.results import Recording
from pyretqss.openmodelica.translation import STOPPED, Translation
from pyretqss.results.layout import Outcome
from pyretqss.results.result import Result
from pyretqss.running import fates, provenance
from pyretqss.running.options import INTERVALS, Options, make_settings, one_of, sample_times
from pyretqss.running.sources import LoadedModel, ModelSource, reference_to

SOLVERS = ("dassl", "ida", "cvode", "gbode", "rungekutta", "euler")


def simulate(source: ModelSource, options: Options) -> Result:
    """A failure part of the way gives a partial result. Ctrl-C carries one as `partial_result`."""
    began = time.perf_counter()
    translation = Translation(source, options.parameters)
    model = dataclasses.replace(
        translation.declarations.model,
        experiment=translation.outline.experiment,
        files=tuple(dict.fromkeys([translation.path.absolute(), *translation.sources.files[1:]])),
    )
    recording = Recording.of(model, options.record)
    plan = _plan(model, options, recording)
    with tempfile.TemporaryDirectory(prefix="pyretqss-") as folder:
        program = Program(translation, Path(folder))
        run = _Run(translation, recording, plan, program, options, time.perf_counter() - began)
        try:
            has_ended = program.run(plan)
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["partial_result"] = run.result("Interrupted.")
            raise
        for message in program.log.warnings if has_ended else ():
            warnings.warn(message, PyretqssWarning, stacklevel=2)
        result = run.result(None if has_ended else f"{translation.path}: {program.log.failure}")
    if result.failure and not len(result.time):
        raise SimulationError(result.failure)
    return result


def _solver(method: str | None) -> str:
    if method and {method.upper(), f"{method.upper()}1"} & {name.upper() for name in METHODS}:
        message = f"OpenModelica has no {method}, so {SOLVERS[0]} runs"
        warnings.warn(message, PyretqssWarning, stacklevel=2)
        return SOLVERS[0]
    return one_of(method or SOLVERS[0], SOLVERS, "OpenModelica solver")


def _plan(model: ir.Model, options: Options, recording: Recording) -> Plan:
    settings = make_settings(model, dataclasses.replace(options, method=None))
    start, stop = settings.start_time, settings.stop_time
    interval = options.interval or model.experiment.interval or (stop - start) / INTERVALS or 1.0
    sample_times(start, stop, interval)  # refuses too many rows
    properties = [("volume", key) for key in options.volume_properties]
    properties += [("vertex", key) for key in options.vertex_properties]
    if properties and not recording.worlds:
        raise ModelError(f"{model.name} has no mesh, so it has no properties to record.")
    if properties and options.per_change:
        raise ModelError("OpenModelica records properties only at an interval. Give one.")
    # omc has one tolerance, which is relative and absolute at once.
    tolerances = (options.rtol, options.atol, *settings.relative_tolerance)
    return Plan(
        start,
        stop,
        interval,
        next((each for each in tolerances if each), min(settings.absolute_tolerance)),
        _solver(options.method),
        settings.seed,
        bool(options.per_change),
        recording.stored,
        list(dict.fromkeys(properties)),
        options.crossings,
    )


@dataclasses.dataclass(frozen=True)
class _Run:
    translation: Translation
    recording: Recording
    plan: Plan
    program: Program
    options: Options
    compile_seconds: float

    def result(self, failure: str | None) -> Result:
        terminated = self.program.log.terminated
        terminated = None if terminated == STOPPED else terminated
        is_whole = failure is None and terminated is None
        layout, rows = results.collect(self.recording, self.plan, self.program, is_whole)
        statistics, ends = self._timings(), None
        if failure is None:
            outputs = results.last_values(self.recording, self.program)
            ending = {"time": float(rows.time[-1]), "terminated": terminated, "outputs": outputs}
            worlds = results.last_worlds(self.recording, self.program, rows.time[-1])
            statistics |= self._counts() | {"fates": fates.count(worlds)} | ending
            ends = fates.read(worlds[0]) if worlds else None
        elif len(rows.time) and not failure.startswith("Interrupted"):
            failure += f" (after time {rows.time[-1]:g})"
        return Result(layout, rows, Outcome(statistics, self._provenance(), failure, ends))

    def _timings(self) -> dict[str, Any]:
        log = self.program.log
        setup = log.seconds("pre-initialization") + log.seconds("initialization")
        return {
            "model": self.recording.model.name,
            "backend": self.options.backend,
            "method": self.plan.method,
            "seed": self.plan.seed,
            "threads": 1,
            "compile_seconds": self.compile_seconds,
            "setup_seconds": setup,
            "simulate_seconds": max(log.seconds("total") - setup, 0.0),
        }

    def _counts(self) -> dict[str, int]:
        log, reports = self.program.log, self.program.reports()
        return {
            "steps": log.count("steps taken"),
            "events": log.count("state events") + log.count("time events"),
            **{
                name: sum(report.counts.get(name, 0) for report in reports)
                for name in ("crossings", "outside", "lost")
            },
        }

    def _provenance(self) -> dict[str, Any]:
        plan = self.plan
        settled = {"method": plan.method, "stop": plan.stop, "rtol": plan.tolerance}
        loaded = LoadedModel(self.recording.model, reference_to(self.translation.path))
        inputs = self.program.host.found.values()
        described = provenance.describe_run(loaded, vars(self.options) | settled, inputs)
        return described | {"omc": self.translation.version}
