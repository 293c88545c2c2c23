"""Handing jobs to Dask: to its threads on this machine, or to a cluster."""

from __future__ import annotations

import contextlib
import functools
import logging
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from pyretqss.base.extras import require
from pyretqss.errors import PyretqssError, PyretqssWarning
from pyretqss.sweeps.job import Job, Report, run_here, run_on_worker
from pyretqss.sweeps.shipment import Shipment, write_files

Finished = Callable[[Job, Report], None]

_CONNECT_SECONDS = 10


def run_locally(
    jobs: Sequence[Job], models: Sequence[bytes], folder: Path, workers: int, finished: Finished
) -> None:
    """Threads are enough, since each only waits for the process of its run."""
    threaded = require("dask.threaded", "sweep", "A sweep")
    stop = threading.Event()
    by_name = {job.name: job for job in jobs}
    graph = {
        job.name: (
            functools.partial(run_here, job, models[job.model], Path("/"), folder, stop.is_set),
        )
        for job in jobs
    }

    def after_task(name: str, report: Report, *_: object) -> None:
        finished(by_name[name], report)

    with ThreadPoolExecutor(workers) as pool:
        try:
            threaded.get(graph, list(graph), pool=pool, callbacks=[(*[None] * 3, after_task, None)])
        finally:
            stop.set()


def _same(shipment: Shipment) -> Shipment:
    return shipment


@contextlib.contextmanager
def _without_log(name: str) -> Iterator[None]:
    """A client that loses its scheduler logs tracebacks, where we give one message."""
    logger, refuse = logging.getLogger(name), lambda record: not record.exc_info
    logger.addFilter(refuse)
    try:
        yield
    finally:
        logger.removeFilter(refuse)


def run_on_cluster(
    jobs: Sequence[Job], shipment: Shipment, folder: Path, address: str, finished: Finished
) -> None:
    distributed = require("distributed", "sweep", "A sweep")
    try:
        # A client that is given a malformed address hangs as it closes.
        distributed.comm.get_address_host(address)
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PyretqssError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from error
    with _without_log("distributed.client"), client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        if not client.nthreads():
            warnings.warn(f"{address} has no workers yet. Waiting.", PyretqssWarning, stacklevel=1)
        sweep = uuid.uuid4().hex
        # As a task, and not scattered, so that it outlives the workers that hold it.
        shared = client.submit(_same, shipment, key=f"shipment-{sweep}")
        waiting = {
            client.submit(run_on_worker, job, shared, key=f"run-{sweep}-{place}"): job
            for place, job in enumerate(jobs)
        }
        for future in distributed.as_completed(list(waiting), loop=client.loop):
            report, files = _outcome(future, address)
            write_files(folder, files)
            finished(waiting.pop(future), report)
            future.release()


def _outcome(future: Any, address: str) -> tuple[Report, dict[str, bytes]]:
    try:
        report, files = future.result()
    except CancelledError as error:
        raise PyretqssError(
            f"The scheduler at {address} has gone, or dropped the sweep. Run it again to go on."
        ) from error
    except Exception as error:
        return {"error": f"On the cluster: {type(error).__name__}: {error}"}, {}
    return report, files
