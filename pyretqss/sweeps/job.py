"""One run of a sweep, in a process of its own.

So a crash in a user's C ends that run alone, and the static variables of that C start afresh.
"""

from __future__ import annotations

import contextlib
import json
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pyretqss.base.platforms import crash_of, interrupt_main_thread, own_process_group
from pyretqss.errors import PyretqssError, PyretqssWarning
from pyretqss.sweeps.shipment import Shipment, unpack

Report = dict[str, Any]  # a run's statistics or its `error`, and its `warnings`

_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Job:
    name: str
    model: int  # its place among the shipment's models
    options: bytes
    file: str | None  # the name of the result


def run_here(
    job: Job, model: bytes, root: Path, folder: Path, is_unwanted: Callable[[], bool]
) -> Report:
    """Run with the inputs under `root`, and write the result into `folder`."""
    with tempfile.TemporaryDirectory(prefix="pyretqss-") as scratch:
        order, answer = Path(scratch, "order"), Path(scratch, "answer")
        order.write_bytes(pickle.dumps((model, job.options, root, job.file and folder / job.file)))
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        command = [sys.executable, "-P", "-m", __name__, str(order), str(answer)]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=2, env=environment, **own_process_group()
        ) as child:
            finished = threading.Thread(target=child.wait, daemon=True)
            finished.start()
            while finished.is_alive() and not is_unwanted():
                finished.join(_POLL_SECONDS)
        if answer.exists():
            return dict(json.loads(answer.read_text(encoding="utf-8")))
    status = child.returncode
    cause = crash_of(status) or f"exit status {status}"
    return {"error": f"The run's process ended abruptly ({cause})."}


def run_on_worker(job: Job, shipment: Shipment) -> tuple[Report, dict[str, bytes]]:
    """The report, and the files that the run wrote."""
    with tempfile.TemporaryDirectory(prefix="pyretqss-") as scratch:
        model, root = shipment.models[job.model], shipment.unpacked()
        report = run_here(job, model, root, Path(scratch), _watch_task())
        written = (path for path in sorted(Path(scratch).rglob("*")) if path.is_file())
        return report, {str(path.relative_to(scratch)): path.read_bytes() for path in written}


def _watch_task() -> Callable[[], bool]:
    """Dask cannot stop a task that has begun, but it marks one that nobody waits for."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return lambda: bool(task and task.state == "cancelled") or "clos" in worker.status.name


def _execute(source: Any, options: dict[str, Any], output: Path | None) -> Report:
    from pyretqss.running.options import Options
    from pyretqss.running.run import execute
    from pyretqss.running.sources import LoadedModel

    if isinstance(source, LoadedModel):
        until = options.pop("until", None)
        return execute(source, Options(**options), output, keep=False, progress=False, until=until)[
            0
        ]
    from pyretqss.fmi.cosim import cosimulation

    return cosimulation.execute(replace(source, **options), output, keep=False, progress=False)[0]


def _stop_with_parent() -> None:
    """The parent holds our standard input open for as long as it wants the run."""
    os.read(0, 1)
    interrupt_main_thread()


def _main(order: Path, answer: Path) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    model, options, root, output = pickle.loads(order.read_bytes())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", PyretqssWarning)
        try:
            threading.Thread(target=_stop_with_parent, daemon=True).start()
            report = _execute(unpack(model, root), unpack(options, root), output)
        except PyretqssError as error:
            report = {
                "error": str(error).replace(str(root), "") if root != Path("/") else str(error)
            }
        except (Exception, KeyboardInterrupt) as error:
            report = {"error": repr(error)}
    report["warnings"] = [str(warning.message) for warning in caught]
    with contextlib.suppress(FileNotFoundError):  # the parent has gone
        answer.write_text(json.dumps(report), encoding="utf-8")


if __name__ == "__main__":
    _main(Path(sys.argv[1]), Path(sys.argv[2]))
