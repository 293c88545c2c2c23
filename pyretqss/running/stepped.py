"""A whole run on one of the engines: from row to row, and from checkpoint to checkpoint."""

from __future__ import annotations

import bisect
import contextlib
import dataclasses
import functools
import itertools
import math
import time
from collections.abc import Iterator
from typing import Any, cast

from pyretqss.base.interrupts import uninterrupted
from pyretqss.engines.protocol import Engine, Recording, SavingEngine
from pyretqss.errors import ModelError
from pyretqss.results.fates import Fates
from pyretqss.results.layout import Outcome
from pyretqss.results.output import Output
from pyretqss.results.result import Result
from pyretqss.results.stream import RowStream
from pyretqss.running import fates, meetings, particles, provenance, resuming, selection
from pyretqss.running.backends import start_engine
from pyretqss.running.checkpoints import Checkpoint
from pyretqss.running.emptying import Emptying
from pyretqss.running.inputs import Inputs
from pyretqss.running.options import (
    INTERVALS,
    MOST_ROWS,
    Options,
    is_per_change,
    last_of_instant,
    make_settings,
    sample_times,
)
from pyretqss.running.recorder import Recorder
from pyretqss.running.sources import ModelSource, load_model

# The engine holds and sorts the crossings of one stretch, so stretches are cut to about this many.
_CROSSINGS_AT_ONCE = 1 << 17
_ROWS_AT_ONCE = 512
_DRIFT = 1e-9  # the engine may go less than this share past a time, to a tick


@dataclasses.dataclass
class _Progress:
    """What a checkpoint holds besides the engine's state."""

    rows: int = 0  # after the first
    seconds: float = 0.0
    stretch: float = math.inf  # the most model time between two calls of the engine
    every: float = math.inf  # model time between checkpoints
    is_over: bool = False
    end: float = math.inf  # when the last particle ended, in a run until then


class SteppedRun:
    """Making it compiles the model and sets it up."""

    def __init__(
        self,
        source: ModelSource,
        options: Options,
        output: Output | None,
        keep: bool,
        until: str | None = None,
    ) -> None:
        self._until = until
        self._options, self._output, self._keep = options, output, keep
        began = time.perf_counter()
        self._loaded = load_model(source, options.parameters, options.backend)
        self._reading_seconds = time.perf_counter() - began
        self.model = model = selection.with_alive(self._loaded.model, options.record)
        self._outputs = selection.scalar_outputs(model)
        self._records = keep or output is not None
        self._selections = selection.choose(model, options.record)
        self._inputs = Inputs(model, options.inputs)
        overrides = self._loaded.overrides(options.parameters)
        overrides += self._inputs.start_values(model.experiment.start_time)
        per_change = self._records and is_per_change(model, options) and not until
        self._settings = settings = dataclasses.replace(
            make_settings(model, options, overrides),
            # The same with and without an output, so that both runs share one build.
            observed=selection.observed(self._selections).union(
                particles.observed(model), self._outputs
            ),
            per_change=per_change,
            watched_parts=self._selections if per_change else (),
            log_crossings=self._records and options.crossings,
        )
        start, stop = settings.start_time, settings.stop_time
        self._interval = options.interval or model.experiment.interval
        self._times = sample_times(start, stop, self._interval) if self._records else iter([stop])
        self._progress = _Progress()
        if settings.log_crossings:
            self._progress.stretch = (stop - start) / INTERVALS
        self._recorder: Recorder | None = None
        self._stream: RowStream | None = None
        self._checkpoint: Checkpoint | None = None
        self._checkpoint_due = math.inf
        self.engine: Engine = start_engine(options.backend, model, settings)

    def fraction_done(self) -> float:
        start, stop = self._settings.start_time, self._settings.stop_time
        return min((self.engine.progress - start) / (stop - start), 1.0) if stop > start else 1.0

    def complete(
        self, saving: resuming.Checkpointing | None = None
    ) -> tuple[dict[str, Any], Result | None]:
        self._inputs.check_shapes(self.engine)
        emptying = Emptying(self.model, self.engine, self._options.stop) if self._until else None
        output, described = self._output, {}
        if self._records or saving:
            options = provenance.settled_options(self._options, self._settings)
            if self._until:
                options |= {"until": self._until, "stop": self._options.stop}
            described = provenance.describe_run(self._loaded, options, self.engine.input_files)
        if self._records:
            has_mesh = output is not None and output.format in (".npz", ".pvd")
            is_spatial = self._keep or has_mesh or saving is not None
            self._recorder = Recorder(
                self.model, self.engine, self._selections, self._options, is_spatial
            )
        with contextlib.ExitStack() as files:
            is_resumed = saving is not None and self._open_checkpoint(saving, described, files)
            try:
                self._begin(is_resumed)
                if emptying:
                    self._run_until_empty(emptying)
                else:
                    self._run()
                statistics = self._statistics()
                self._save(is_finished=True)
            except BaseException as error:
                if self._stream:
                    self._stream.fail(error, self._timings(), described)
                if saving and isinstance(error, KeyboardInterrupt):
                    error.add_note("Add --resume to go on from the last checkpoint.")
                raise
        result = None
        if self._stream and self._recorder:
            tables = meetings.read(fates.contexts_of(self.model, self.engine))
            outcome = Outcome(statistics, described, fates=self.fates, tables=tables)
            result, _ = self._stream.finish(outcome)
            self._recorder.warn_of_absent_properties()
        fates.warn_of_stuck(self.model, self.engine)
        return statistics, result

    @functools.cached_property
    def fates(self) -> Fates | None:
        """Of the first world, once the run is complete."""
        return fates.read(self.engine.context()) if self.model.worlds else None

    def _open_checkpoint(
        self, saving: resuming.Checkpointing, described: dict[str, Any], files: contextlib.ExitStack
    ) -> bool:
        """Returns whether the run goes on from it."""
        engine, settings = self.engine, self._settings
        resuming.check_resumable(self.model)
        self._checkpoint = checkpoint = Checkpoint(saving.path, saving.resumes)
        files.callback(checkpoint.close)
        checkpoint.open(resuming.identity_of(engine, settings, described, self._records))
        if checkpoint.state is not None:
            cast(SavingEngine, engine).restore(checkpoint.state)
            self._inputs.seek(engine.time)
            self._progress = _Progress(**checkpoint.progress)
        elif saving.every is None:
            raise ModelError("Give the model time between checkpoints: --checkpoint-every DT.")
        self._progress.every = saving.every or self._progress.every
        if (settings.stop_time - settings.start_time) / self._progress.every > MOST_ROWS:
            raise ModelError(f"That makes over {MOST_ROWS:,} checkpoints. Take them less often.")
        self._plan_checkpoint()
        return checkpoint.state is not None

    def _begin(self, is_resumed: bool) -> None:
        checkpoint, recorder = self._checkpoint, self._recorder
        if recorder:
            has_crossings = self._settings.log_crossings
            with uninterrupted():
                self._stream = RowStream(recorder.layout, self._output, self._keep, has_crossings)
            for rows in checkpoint.replay(recorder.layout) if checkpoint else ():
                with uninterrupted():
                    self._stream.write(rows)
        if checkpoint:
            checkpoint.begin(self._records)
            if self._stream:
                self._stream.sinks.append(checkpoint.write)
        if not is_resumed:
            self._record(self.engine.time)
            self._save()

    def _run(self) -> None:
        engine, settings, progress = self.engine, self._settings, self._progress
        stop = settings.stop_time
        times: Iterator[float] = itertools.islice(self._times, progress.rows, None)
        times = itertools.repeat(stop) if settings.per_change else times
        ahead: list[float] = []
        while not progress.is_over:
            ahead += itertools.islice(times, _ROWS_AT_ONCE if not ahead else 0)
            if not ahead:
                return
            if done := self._record_many(ahead):
                del ahead[:done]
                continue
            until = ahead.pop(0)
            if settings.per_change:
                self._advance(stop)
            else:
                self._advance_in_stretches(until)
            self._record(min(engine.time, until))
            progress.rows += 1
            progress.is_over = engine.terminated is not None or engine.time >= stop
            if self._is_checkpoint_due() and not progress.is_over:
                self._save()

    def _record_many(self, times: list[float]) -> int:
        """Have the engine take the first rows by itself, while nothing else is due. How many?"""
        engine, stream, settings, progress = (
            self.engine,
            self._stream,
            self._settings,
            self._progress,
        )
        is_plain = hasattr(engine, "record") and not (settings.per_change or settings.log_crossings)
        if not (is_plain and stream and self._recorder and (columns := self._recorder.columns)):
            return 0

        def is_busy(time: float) -> bool:
            late = time + _DRIFT * abs(time)
            return late >= self._checkpoint_due or self._inputs.next_by(late) is not None

        if not (count := bisect.bisect_left(times, True, key=is_busy)):
            return 0
        job = Recording(columns, self._recorder.layout.particle_ids, *stream.room(count))
        job.times[:] = times[: len(job.times)]
        try:
            cast(SavingEngine, engine).record(job)
        finally:
            progress.rows, progress.seconds = (
                progress.rows + job.done,
                progress.seconds + job.seconds,
            )
            stream.take(job.done)
        progress.is_over = engine.terminated is not None or engine.time >= settings.stop_time
        return job.done

    def _run_until_empty(self, emptying: Emptying) -> None:
        """It overshoots. Unless all that is shown stands still by then, it goes back."""
        engine, progress, options = self.engine, self._progress, self._options
        interval = self._interval if self._records else None
        if self._records and not interval and options.stop is not None:
            interval = (options.stop - self._settings.start_time) / INTERVALS
        shown = {each.variable for each in self._selections} if self._records else set()
        shown -= {ref.variable for each in self.model.particles for ref in each.position}
        is_still = not (
            shown or self._outputs or options.volume_properties or options.vertex_properties
        )
        can_save = hasattr(engine, "save") and not resuming.why_unsaved(self.model)
        for until in itertools.islice(emptying.looks(interval), progress.rows, None):
            if progress.is_over:
                return
            began = engine.time
            state = cast(SavingEngine, engine).save() if can_save and not is_still else None
            self._advance_in_stretches(until)
            end = emptying.empty_since()
            if end is not None and engine.terminated is None:
                progress.end = max(end, began)
                if state is not None:
                    self._repeat(state, progress.end)
                elif not is_still:
                    progress.end = engine.time
            progress.rows += 1
            progress.is_over = (
                end is not None or engine.terminated is not None or until >= emptying.stop
            )
            if interval or progress.is_over:
                self._record(min(engine.time, until, progress.end))
            if self._is_checkpoint_due() and not progress.is_over:
                self._save()

    def _repeat(self, state: bytes, until: float) -> None:
        engine = self.engine
        cast(SavingEngine, engine).restore(state)
        self._inputs.seek(engine.time)
        self._inputs.advance(engine, until, engine.advance)
        engine.take_crossings()  # which are logged already

    def _advance_in_stretches(self, until: float) -> None:
        """Each stop may change the rounding of shared sums, so a row near by serves for one."""
        engine, progress = self.engine, self._progress
        while True:
            began = engine.time
            end = began + progress.stretch
            if self._checkpoint and not self._has_row_for_each_checkpoint():
                end = min(end, self._checkpoint_due)
            is_last = not began < end < until - 1e-9 * max(end - began, 1e-3 * abs(until))
            crossings = self._advance(until if is_last else end)
            if crossings > _CROSSINGS_AT_ONCE or end == began + progress.stretch:
                share = _CROSSINGS_AT_ONCE / max(crossings, _CROSSINGS_AT_ONCE / 4)
                progress.stretch = share * (engine.time - began) or progress.stretch
            if is_last or engine.terminated is not None:
                return
            if self._is_checkpoint_due():
                self._save()

    def _has_row_for_each_checkpoint(self) -> bool:
        span = self._settings.stop_time - self._settings.start_time
        return self._records and (self._interval or span / INTERVALS) <= self._progress.every

    def _advance(self, until: float) -> int:
        """Returns how many crossings it logged."""
        engine, per_change, began = self.engine, self._settings.per_change, time.perf_counter()
        try:
            move = engine.advance_to_change if per_change else engine.advance
            self._inputs.advance(engine, until, move, is_single=per_change)
        finally:
            self._progress.seconds += time.perf_counter() - began
        return self._take_crossings()

    def _take_crossings(self) -> int:
        if not (self._stream and self._settings.log_crossings):
            return 0
        self._stream.add_crossings(crossings := self.engine.take_crossings())
        return len(crossings)

    def _record(self, now: float) -> None:
        if self._stream and self._recorder:
            self._take_crossings()
            self._stream.add(now, *self._recorder.read())

    def _is_checkpoint_due(self) -> bool:
        return last_of_instant(self.engine.time) >= self._checkpoint_due

    def _plan_checkpoint(self) -> None:
        start, every = self._settings.start_time, self._progress.every
        past = math.floor((last_of_instant(self.engine.time) - start) / every + 1e-9)
        self._checkpoint_due = start + (past + 1) * every

    def _save(self, is_finished: bool = False) -> None:
        if self._checkpoint:
            if self._stream:
                self._stream.flush()
            state = cast(SavingEngine, self.engine).save()
            self._checkpoint.save(state, vars(self._progress), is_finished)
            self._plan_checkpoint()

    def _timings(self) -> dict[str, Any]:
        return {
            "model": self.model.name,
            "backend": self._options.backend,
            "method": self._settings.method,
            "seed": self._settings.seed,
            "threads": self._settings.threads,
            "compile_seconds": self._reading_seconds + self.engine.compile_seconds,
            "setup_seconds": self.engine.setup_seconds,
            "simulate_seconds": self._progress.seconds,
        }

    def _statistics(self) -> dict[str, Any]:
        statistics = self._timings() | provenance.final_statistics(self.engine, self.model)
        return statistics | {"time": min(statistics["time"], self._progress.end)}
