"""One whole run."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pyretqss.base.progress import ProgressBar
from pyretqss.errors import ModelError, SimulationError
from pyretqss.results.output import Output
from pyretqss.results.result import Result
from pyretqss.results.stream import attach_rows
from pyretqss.running.backends import WHOLE_RUNS, backend_named, whole_run
from pyretqss.running.options import Options
from pyretqss.running.resuming import Checkpointing
from pyretqss.running.sources import ModelSource
from pyretqss.running.stepped import SteppedRun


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
    inputs: Any = None,
    output: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_every: float | None = None,
    resume: bool = False,
    progress: bool = False,
) -> Result:
    """Simulate a model: a .mo or .py file, an example's name, or a Python model.

    An option that is left as None takes the model's own choice, or else the default.

    Args:
        parameters: Parameters and start values by name, such as `{"N": 50, "x[2]": 0.5}`.
        method: auto, QSS1 to 3, LIQSS1 to 3, CheQSS2 or CheQSS3.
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
        inputs: Values over time, each held until the next: `{"fan": (times, values)}`, a
            DataFrame or a CSV file.
        output: A .csv, .npz, .mat or .pvd file to write as the run goes.
        checkpoint, checkpoint_every: A file to save the run in, and the model time between saves.
        resume: Go on from that file, if it exists.
        progress: Show a bar, on a terminal or in a notebook.

    If the run fails or is interrupted, the exception has the rows so far as `partial_result`.
    """
    options = Options(
        parameters=parameters or {}, method=method, rtol=rtol, atol=atol, stop=stop,
        interval=interval, per_change=per_change, seed=seed, threads=threads, backend=backend,
        record=record, volume_properties=volume_properties, vertex_properties=vertex_properties,
        crossings=crossings, inputs=inputs,
    )  # fmt: skip
    path = None if output is None else Path(output)
    saving = Checkpointing.of(checkpoint, checkpoint_every, resume)
    _, result = execute(model, options, path, keep=True, progress=progress, saving=saving)
    assert result is not None
    return result


def execute(
    source: ModelSource,
    options: Options,
    path: Path | None,
    *,
    keep: bool,
    progress: bool,
    saving: Checkpointing | None = None,
) -> tuple[dict[str, Any], Result | None]:
    """Run, and return the statistics. With neither `path` nor `keep`, nothing is recorded."""
    output = None if path is None else Output(path)
    options = dataclasses.replace(options, backend=backend_named(options.backend))
    if saving:
        saving.check(options.backend, path)
    with contextlib.ExitStack() as engines, ProgressBar(progress) as bar:
        if options.backend in WHOLE_RUNS:
            if options.inputs:
                raise ModelError(f"The backend {options.backend} takes no inputs. Use qss.")
            bar.show(f"Running in {options.backend}")
            return _run_whole(source, options, path)
        bar.show("Setting up")
        stepped = SteppedRun(source, options, output, keep)
        engines.callback(stepped.engine.close)
        bar.show(stepped.model.name, stepped.fraction_done)
        return stepped.complete(saving)


def _run_whole(
    source: ModelSource, options: Options, path: Path | None
) -> tuple[dict[str, Any], Result]:
    try:
        result = whole_run(options.backend)(source, options)
    except KeyboardInterrupt as interrupt:
        partial = getattr(interrupt, "partial_result", None)
        attach_rows(interrupt, partial, partial.save(path) if partial and path else None)
        raise
    written = result.save(path) if path else None
    if result.failure is not None:
        error = SimulationError(result.failure)
        attach_rows(error, result, written)
        raise error
    return result.statistics, result
