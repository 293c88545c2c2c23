"""The main program of the process in which FMUs run. `host.py` is the other end."""

from __future__ import annotations

import contextlib
import ctypes
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Sequence
from typing import Any

from pyretqss.fmi.cosim.host import Call
from pyretqss.fmi.cosim.instance import Instance

Answer = tuple[list[Any], list[tuple[int, str]], str | None]  # results, log lines, and a failure


def answer(instance: Instance, calls: Sequence[Call]) -> Answer:
    results, failure = [], None
    try:
        for method, arguments in calls:
            results.append(getattr(instance, method)(*arguments))
    except Exception as error:  # FMPy raises plain ones too
        instance.note_failure(error)
        failure = str(error) or type(error).__name__
    return results, instance.log.take(), failure


def _end_with(parent: int) -> None:
    """Also while an FMU is in a step that never ends."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _flush() -> None:
    sys.stdout.flush()
    with contextlib.suppress(OSError, TypeError, AttributeError):
        ctypes.CDLL(None).fflush(None)


def _serve(output: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(signal, "SIGTTOU"):  # a terminal may stop a background process that prints
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    if os.name == "posix":  # on Windows an orphan keeps its parent's ID
        threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(output, 1)
    instances: dict[str, Instance] = {}
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            name, calls = pickle.load(requests)
            if name not in instances:
                instances[name] = Instance(name)
            reply = answer(instances[name], calls)
            if calls[-1][0] == "close":
                del instances[name]
                _flush()
            answers.write(pickle.dumps(reply))
            answers.flush()
    _flush()
    os._exit(0)  # an FMU's threads and destructors must not hold it up


if __name__ == "__main__":
    _serve(int(sys.argv[1]) if sys.argv[1:] else 2)
