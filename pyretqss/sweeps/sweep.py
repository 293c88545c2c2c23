"""A whole sweep."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyretqss.base.extras import require
from pyretqss.base.platforms import processor_count
from pyretqss.base.progress import ProgressBar
from pyretqss.errors import ModelError, PyretqssWarning
from pyretqss.results.output import FORMATS
from pyretqss.running.options import Options, check_whole, one_of
from pyretqss.running.sources import ModelSource
from pyretqss.sweeps.points import MOST_RUNS, points_of

if TYPE_CHECKING:
    from pyretqss.sweeps.job import Job, Report
    from pyretqss.sweeps.plan import Plan

_TABLE_SECONDS = 2.0  # between rewrites of runs.csv


def sweep(
    model: ModelSource | Mapping[str, Any],
    vary: Mapping[str, Iterable[object]] | Iterable[Mapping[str, object]] | None = None,
    *,
    output: str | os.PathLike[str],
    seeds: int | Iterable[int] = 1,
    format: str | None = "npz",
    scheduler: str | None = None,
    workers: int | None = None,
    progress: bool = False,
    **options: Any,
) -> list[dict[str, Any]]:
    """Run a model for every combination of some values, and for each seed.

    Runs that `output` already holds are not repeated, and one that fails does not stop the rest.

    Args:
        model: As for `run`; or a coupled system, as `cosimulate` takes it.
        vary: The values of each parameter, such as `{"N": [5, 10]}`. Or the points themselves, as
            a list of dicts or a DataFrame.
        output: The folder for `runs.csv` and the results.
        seeds: The seeds, or how many, counting from the option `seed`.
        format: Of each result: "npz", "csv", "mat" or "pvd". None keeps only the table.
        scheduler: The address of a Dask scheduler. By default the runs stay on this machine.
        workers: How many run at once on this machine. By default, one a core.
        progress: Show a bar, on a terminal or in a notebook.
        options: Those of `run` or of `cosimulate`, such as `parameters` and `stop`. A run has one
            thread by default.

    Returns:
        The rows of `runs.csv`.
    """
    require("dask", "sweep", "A sweep")
    from pyretqss.sweeps.plan import Plan
    from pyretqss.sweeps.subjects import subject_of

    given = {name: value for name, value in options.items() if value is not None}
    subject = subject_of(model, given, has_seeds=isinstance(seeds, Iterable) or seeds != 1)
    if not isinstance(seeds, Iterable):
        check_whole("seeds", seeds, 1, MOST_RUNS)
        seeds = range(subject.seed, subject.seed + seeds)
    if not (seeds := [int(Options(seed=seed).seed) for seed in seeds]):
        raise ModelError("A sweep needs at least one seed.")
    if workers is not None:
        check_whole("workers", workers, 1, MOST_RUNS)
    kind = one_of(format or "none", [*(suffix[1:] for suffix in FORMATS), "none"], "format")
    with ProgressBar(progress) as bar:
        bar.show("Loading")
        points, suffix = points_of(vary, len(seeds)), None if kind == "none" else f".{kind}"
        plan = Plan(
            subject, points, seeds, suffix, keeps_repeats=not isinstance(vary, Mapping | None)
        )
        workers = workers or max(1, processor_count() // subject.threads)
        return _carry_out(plan, Path(output).absolute(), scheduler, workers, bar)


def _carry_out(
    plan: Plan, folder: Path, scheduler: str | None, workers: int, bar: ProgressBar
) -> list[dict[str, Any]]:
    from pyretqss.sweeps import schedulers
    from pyretqss.sweeps.shipment import Shipment
    from pyretqss.sweeps.table import Table

    table = Table(folder, plan.runs)
    for run in plan.runs:
        if run.key in plan.refusals:
            table.add(run, {"error": str(plan.refusals[run.key])})
    missing = {run.key: run for run in plan.runs if not table.is_done(run)}
    jobs = [plan.jobs[key] for key in missing]
    warned: set[str] = set()
    written_at = time.monotonic()

    def finished(job: Job, report: Report) -> None:
        nonlocal written_at
        messages = report.pop("warnings", ())
        table.add(missing.pop(job.name), report)
        if time.monotonic() > written_at + _TABLE_SECONDS:
            table.write()
            written_at = time.monotonic()
        for message in messages:
            if message not in warned:
                warned.add(message)
                warnings.warn(message, PyretqssWarning, stacklevel=1)

    bar.show(f"{len(jobs):,} runs", lambda: 1 - len(missing) / max(len(jobs), 1))
    try:
        if jobs and scheduler:
            shipment = Shipment.of(plan.models, plan.inputs)
            schedulers.run_on_cluster(jobs, shipment, folder, scheduler, finished)
        elif jobs:
            schedulers.run_locally(jobs, plan.models, folder, workers, finished)
    except KeyboardInterrupt as interrupt:
        interrupt.add_note("The finished runs are kept. Start the same sweep again to go on.")
        raise
    finally:
        rows = table.write()
    return rows
