"""One whole run."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from pyretqss import ir
from pyretqss.base.progress import ProgressBar
from pyretqss.base.records import NO_ROOM
from pyretqss.errors import ModelError, SimulationError
from pyretqss.results.fates import Fates
from pyretqss.results.output import Output
from pyretqss.results.result import Result
from pyretqss.results.stream import attach_rows
from pyretqss.running.backends import WHOLE_RUNS, backend_named, whole_run
from pyretqss.running.options import Options, one_of
from pyretqss.running.resuming import Checkpointing
from pyretqss.running.sources import ModelSource, load_model
from pyretqss.running.stepped import SteppedRun

# A run whose group is full starts again with so many times the room, up to a limit.
_GROWTH, _MOST_ROOM = 4, 1 << 21


def run(
    model: ModelSource,
    parameters: Mapping[str, object] | None = None,
    *,
    method: str | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    stop: float | None = None,
    until: str | None = None,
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
        until: With "empty", the run ends with its last particle, and only `stop` bounds it.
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
    _, result = execute(
        model, options, path, keep=True, progress=progress, saving=saving, until=until
    )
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
    until: str | None = None,
    take_fates: Callable[[Fates], object] | None = None,
) -> tuple[dict[str, Any], Result | None]:
    """Run, and return the statistics. With neither `path` nor `keep`, nothing is recorded."""
    if path is not None:
        Output(path)  # refuses a name before any work is done
    options = dataclasses.replace(options, backend=backend_named(options.backend))
    if saving:
        saving.check(options.backend, path)
    if until is not None and one_of(str(until), ("empty",), "ending") and options.per_change:
        raise ModelError("A run until it is empty records at an interval, and not at each change.")
    with ProgressBar(progress) as bar:
        if options.backend in WHOLE_RUNS:
            for name in ["inputs"] * bool(options.inputs) + ["until"] * bool(until):
                raise ModelError(f"The backend {options.backend} takes no {name}. Use qss.")
            bar.show(f"Running in {options.backend}")
            return _run_whole(source, options, path)
        chosen = set(options.parameters)
        if saving:
            saving, rooms = saving.as_left()
            own = load_model(source, options.parameters).model.data if rooms else {}
            grown = {name: room for name, room in rooms.items() if name in own}
            options = dataclasses.replace(options, parameters={**grown, **options.parameters})
        while True:
            bar.show("Setting up")
            stepped = SteppedRun(
                source, options, None if path is None else Output(path), keep, until
            )
            with contextlib.closing(stepped.engine):
                bar.show(stepped.model.name, stepped.fraction_done)
                try:
                    done = stepped.complete(saving)
                except SimulationError as error:
                    if not (larger := _more_room(error, stepped.model, options, chosen)):
                        raise
                    options = larger
                    saving = saving and saving.anew()
                    continue
                if take_fates and stepped.fates:
                    take_fates(stepped.fates)
                return done


def _more_room(
    error: SimulationError, model: ir.Model, options: Options, chosen: Collection[str]
) -> Options | None:
    """The options for another try, if a group with sources has run out of slots."""
    found = re.search(NO_ROOM.format(r"(\w+)"), str(error))
    if not found or (name := found[1]) in chosen or name not in model.data:
        return None
    room = _GROWTH * (int(str(options.parameters.get(name, model.data[name]))) or 16)
    if room > _MOST_ROOM:
        error.add_note(f"Over {room // _GROWTH:,} are alive. Do they multiply without end?")
        return None
    return dataclasses.replace(options, parameters={**options.parameters, name: room})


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
