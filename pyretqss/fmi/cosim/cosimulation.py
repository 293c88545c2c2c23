"""One whole co-simulation."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pyretqss.base.progress import ProgressBar
from pyretqss.fmi.cosim.assembly import assemble
from pyretqss.fmi.cosim.master import Master
from pyretqss.fmi.cosim.system import System, read_system
from pyretqss.results.output import Output
from pyretqss.results.result import Result

Members = Mapping[str, Any] | str | os.PathLike[str]


def cosimulate(
    fmus: Members,
    connections: Sequence[str | Sequence[Any]] = (),
    parameters: Mapping[str, object] | None = None,
    *,
    start: float | None = None,
    stop: float | None = None,
    step: float | None = None,
    interval: float | None = None,
    order: str | None = None,
    record: Sequence[str] | None = None,
    inputs: Any = None,
    seed: int | None = None,
    convert_units: bool | None = None,
    distinct_seeds: bool | None = None,
    output: str | os.PathLike[str] | None = None,
    export: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Result:
    """Run FMUs, models and functions together.

    Args:
        fmus: Each member by a name of your choice: the path of an FMU, a model as `run` takes it,
            or a function `control(time, **inputs)` that returns a dict of its outputs. Or a TOML or
            SSP file with the whole system; what is given here comes before the file's own.
        connections: Each is "a.output -> b.input", or those two names as a pair.
        parameters: Parameters, start values and constant inputs, such as `{"a.seed": 3}`.
        start, stop, step: By default, the latest start and stop, and the least step, of all.
        interval: The time between rows, a multiple of the step. By default, the step.
        order: With "gauss-seidel", the default, each member sees the new outputs of those before
            it. With "jacobi", all see the outputs from the start of the step.
        record: Names or patterns, such as "a.ball[1:5].position". By default, all outputs.
        inputs: Values over time as for `run`, such as `{"a.fan": (times, values)}`.
        seed: Of the members that pyretqss made, and that `parameters` gives none.
        convert_units: Along connections. By default, for SSP files and where an end is a model.
        distinct_seeds: Give each member its own. By default, for SSP files and for models.
        output: A .csv, .npz or .mat file to write as the run goes.
        export: An .ssp file to write the system to, before it runs.
        progress: Show a bar, on a terminal or in a notebook.

    If a member fails or the run is interrupted, the exception has the rows so far as
    `partial_result`.
    """
    system = compose(
        fmus, connections, parameters or {},
        start=start, stop=stop, step=step, interval=interval, order=order, record=record,
        inputs=inputs, seed=seed, convert_units=convert_units, distinct_seeds=distinct_seeds,
    )  # fmt: skip
    if export is not None:
        from pyretqss.fmi.cosim.ssp.writing import write_ssp

        write_ssp(system, Path(export))
    _, result = execute(system, None if output is None else Path(output), True, progress)
    assert result is not None
    return result


def compose(
    fmus: Members,
    connections: Sequence[str | Sequence[Any]] = (),
    parameters: Mapping[str, object] | None = None,
    **options: Any,
) -> System:
    if not isinstance(fmus, str | os.PathLike):
        system = System(fmus)
    elif Path(fmus).suffix.lower() in (".ssp", ".ssd"):
        from pyretqss.fmi.cosim.ssp.reading import read_ssp

        system = read_ssp(
            Path(fmus), options.get("convert_units") is not False, options.get("seed") is not None
        )
    else:
        system = read_system(fmus)
    added = dataclasses.replace(
        system,
        connections=connections,
        parameters=parameters or {},
        **{name: value for name, value in options.items() if value is not None},
    )
    return dataclasses.replace(
        added,
        connections=[*system.connections, *added.connections],
        parameters={**system.parameters, **added.parameters},
        inputs={**(system.inputs or {}), **(added.inputs or {})} or None,
    )


def execute(
    system: System, path: Path | None, keep: bool, progress: bool
) -> tuple[dict[str, Any], Result | None]:
    """Run, and return the statistics. With neither `path` nor `keep`, nothing is recorded."""
    output = None if path is None else Output(path)
    with contextlib.ExitStack() as cleanup, ProgressBar(progress) as bar:
        bar.show("Setting up")
        try:
            master = Master(*assemble(system, cleanup), output, keep)
            master.initialize()
        except BaseException as error:
            vars(error)["partial_result"] = None
            raise
        bar.show("Co-simulating", master.fraction_done)
        return master.complete()
