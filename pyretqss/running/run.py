"""One whole run."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
import os
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pyretqss.base.progress import ProgressBar
from pyretqss.engines.protocol import Engine
from pyretqss.errors import PyretqssError, SimulationError
from pyretqss.results.layout import Outcome
from pyretqss.results.output import Output
from pyretqss.results.result import Result, ResultBuilder
from pyretqss.running import particles, provenance, selection
from pyretqss.running.backends import WHOLE_RUNS, backend_named, start_engine, whole_run
from pyretqss.running.interrupts import uninterrupted
from pyretqss.running.options import Options, is_per_change, make_settings, sample_times
from pyretqss.running.recorder import Recorder
from pyretqss.running.sources import ModelSource, load_model


def run(
    model: ModelSource,
    parameters: Mapping[str, object] | None = None,
    *,
    method: str | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    stop: float | None = None,
    interval: float | None = None,
    per_change: bool | None = None,
    seed: int = 0,
    threads: int | None = None,
    backend: str = "qss",
    record: Sequence[str] | None = None,
    volume_properties: Sequence[str] = (),
    vertex_properties: Sequence[str] = (),
    crossings: bool = False,
    output: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Result:
    """Simulate a model: a .mo or .py file, an example's name, or a Python model.

    An option that is left as None takes the model's own choice, or else the default.

    Args:
        parameters: Parameters and start values by name, such as `{"N": 50, "x[2]": 0.5}`.
        method: QSS1 to 3, LIQSS1 to 3, CheQSS2 or CheQSS3.
        rtol, atol: The relative and the least quantum.
        stop: The stop time.
        interval: The time between rows. By default there are 500 intervals.
        per_change: Take a row at every change of what is recorded, and not at an interval.
        seed: Of all random numbers.
        threads: By default, one a core. The result does not depend on it.
        backend: "qss", "python" or "openmodelica".
        record: Names or patterns, such as "ball[1:5].position". By default, states and outputs.
        volume_properties, vertex_properties: The keys of properties to record.
        crossings: Keep a log of all crossings.
        output: A .csv, .npz, .mat or .pvd file to write as the run goes.
        progress: Show a bar, if standard error is a terminal.

    If the run fails or is interrupted, the exception has the rows so far as `partial_result`.
    """
    options = Options(
        parameters=dict(parameters or {}), method=method, rtol=rtol, atol=atol, stop=stop,
        interval=interval, per_change=per_change, seed=seed, threads=threads, backend=backend,
        record=record, volume_properties=volume_properties, vertex_properties=vertex_properties,
        crossings=crossings,
    )  # fmt: skip
    path = None if output is None else Path(output)
    _, result = execute(model, options, path, keep=True, progress=progress)
    assert result is not None
    return result


def execute(
    source: ModelSource, options: Options, path: Path | None, *, keep: bool, progress: bool
) -> tuple[dict[str, Any], Result | None]:
    """Run, and return the statistics. With neither `path` nor `keep`, nothing is recorded."""
    output = None if path is None else Output(path)
    options = dataclasses.replace(options, backend=backend_named(options.backend))
    with contextlib.ExitStack() as engines, ProgressBar(progress) as bar:
        if options.backend in WHOLE_RUNS:
            bar.show(f"Running in {options.backend}")
            return _run_whole(source, options, path)
        bar.show("Setting up")
        stepped = _SteppedRun(source, options, output, keep)
        engines.callback(stepped.engine.close)
        bar.show(stepped.model.name, stepped.fraction_done)
        return stepped.complete()


def _run_whole(
    source: ModelSource, options: Options, path: Path | None
) -> tuple[dict[str, Any], Result]:
    try:
        result = whole_run(options.backend)(source, options)
    except KeyboardInterrupt as interrupt:
        partial = getattr(interrupt, "partial_result", None)
        _attach(interrupt, partial, partial.save(path) if partial and path else None)
        raise
    written = result.save(path) if path else None
    if result.failure is not None:
        error = SimulationError(result.failure)
        _attach(error, result, written)
        raise error
    return result.statistics, result


def _attach(error: BaseException, result: Result | None, written: Path | None) -> None:
    vars(error)["partial_result"] = result
    if written:
        error.add_note(f"The rows so far are in {written}.")


class _SteppedRun:
    """A run on one of the engines. Making it compiles the model and sets it up."""

    def __init__(
        self, source: ModelSource, options: Options, output: Output | None, keep: bool
    ) -> None:
        self._options, self._output, self._keep = options, output, keep
        began = time.perf_counter()
        self._loaded = load_model(source, options.parameters, options.backend)
        self._reading_seconds = time.perf_counter() - began
        self.model = self._loaded.model
        self._outputs = selection.scalar_outputs(self.model)
        self._records = keep or output is not None
        self._selections = selection.choose(self.model, options.record)
        self._settings = settings = dataclasses.replace(
            make_settings(self.model, options, self._loaded.overrides(options.parameters)),
            # The same with and without an output, so that both runs share one build.
            observed=selection.observed(self._selections).union(
                particles.observed(self.model), self._outputs
            ),
            per_change=self._records and is_per_change(self.model, options),
            log_crossings=self._records and options.crossings,
        )
        interval = options.interval or self.model.experiment.interval
        self._times = sample_times(
            settings.start_time, settings.stop_time, interval if self._records else None
        )
        self._seconds = 0.0
        self._builder: ResultBuilder | None = None
        self.engine: Engine = start_engine(options.backend, self.model, settings)

    def fraction_done(self) -> float:
        start, stop = self._settings.start_time, self._settings.stop_time
        return (self.engine.progress - start) / (stop - start) if stop > start else 1.0

    def complete(self) -> tuple[dict[str, Any], Result | None]:
        if not self._records:
            self._advance(self._settings.stop_time)
            return self._statistics(), None
        output = self._output
        is_spatial = self._keep or (output is not None and output.format in (".npz", ".pvd"))
        recorder = Recorder(self.model, self.engine, self._selections, self._options, is_spatial)
        options = provenance.settled_options(self._options, self._settings)
        described = provenance.describe_run(self._loaded, options, self.engine.input_files)
        try:
            with uninterrupted():
                self._connect(recorder)
                recorder.record()
                recorder.flush()
            self._record_all(recorder)
            statistics = self._statistics()
        except BaseException as error:
            outcome = Outcome(self._timings(), described, str(error) or "Interrupted.")
            _attach(error, None, None)
            # The first failure is the one to report, also if the disk is full as well.
            with contextlib.suppress(PyretqssError, OSError):
                if recorder.sinks:
                    _attach(error, *self._finish(recorder, outcome))
            raise
        result, _ = self._finish(recorder, Outcome(statistics, described))
        recorder.warn_of_absent_properties()
        return statistics, result

    def _connect(self, recorder: Recorder) -> None:
        if self._output:
            self._output.begin(recorder.layout, self._options.crossings)
            recorder.sinks.append(self._output.write)
        if self._keep:
            folder = self._output.path.parent if self._output else None
            self._builder = ResultBuilder(recorder.layout, self._options.crossings, folder)
            recorder.sinks.append(self._builder.write)

    def _record_all(self, recorder: Recorder) -> None:
        settings = self._settings
        for until in itertools.repeat(settings.stop_time) if settings.per_change else self._times:
            self._advance(until)
            recorder.record()
            if self.engine.terminated is not None or self.engine.time >= settings.stop_time:
                break
        recorder.flush()

    def _advance(self, until: float) -> None:
        engine, began = self.engine, time.perf_counter()
        try:
            (engine.advance_to_change if self._settings.per_change else engine.advance)(until)
        finally:
            self._seconds += time.perf_counter() - began

    def _finish(self, recorder: Recorder, outcome: Outcome) -> tuple[Result | None, Path | None]:
        with uninterrupted():
            try:
                recorder.flush()
            finally:
                written = self._output.finish(outcome) if self._output else None
            return self._builder.finish(outcome) if self._builder else None, written

    def _timings(self) -> dict[str, Any]:
        return {
            "model": self.model.name,
            "backend": self._options.backend,
            "method": self._settings.method,
            "seed": self._settings.seed,
            "threads": self._settings.threads,
            "compile_seconds": self._reading_seconds + self.engine.compile_seconds,
            "setup_seconds": self.engine.setup_seconds,
            "simulate_seconds": self._seconds,
        }

    def _statistics(self) -> dict[str, Any]:
        counts = {name: int(count) for name, count in self.engine.statistics().items()}
        ending = {"time": self.engine.time, "terminated": self.engine.terminated}
        last = {variable.name: float(self.engine.get(variable)[0]) for variable in self._outputs}
        outputs = {name: value if math.isfinite(value) else None for name, value in last.items()}
        return self._timings() | counts | ending | {"outputs": outputs}
