"""The process in which FMUs run, so that one that crashes or exits does not end the master.

It takes a fifth of a second to start, so the last one is kept for the next co-simulation.
"""

from __future__ import annotations

import atexit
import contextlib
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from typing import Any

Call = tuple[str, tuple[Any, ...]]  # a method of `Instance`, and its arguments

_SECONDS_TO_END = 5


class HostEnded(Exception):
    """Its text says how, as in "crashed (Segmentation fault)"."""


def _surroundings() -> list[object]:
    """What a process inherits, and cannot take up later."""
    streams = []
    for number in (1, 2):
        with contextlib.suppress(OSError):
            streams.append(os.fstat(number)[1:3])
    return [os.getpid(), dict(os.environ), list(sys.path), streams]


class Host:
    def __init__(self) -> None:
        self.surroundings = _surroundings()
        self._owner = os.getpid()
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        # Its standard streams carry the calls, so what FMUs print needs another way to ours.
        output = []
        if os.name == "posix":
            with contextlib.suppress(OSError):
                output.append(os.dup(1))
        command = [sys.executable, "-P", "-m", "pyretqss.fmi.cosim.serving", *map(str, output)]
        try:
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment,
                pass_fds=output, process_group=0 if os.name == "posix" else None,
            )  # fmt: skip
        finally:
            for number in output:
                os.close(number)

    @property
    def is_alive(self) -> bool:
        return self._owner == os.getpid() and self._process.poll() is None

    def call(self, member: str, calls: Sequence[Call]) -> Any:
        """The answer of `serving.answer`. A call that is interrupted ends the process."""
        process = self._process
        assert process.stdin and process.stdout
        try:
            process.stdin.write(pickle.dumps((member, calls)))
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.close()
        except BaseException:
            process.kill()
            self.close()
            raise
        if (status := process.returncode) < 0:
            raise HostEnded(f"crashed ({signal.strsignal(-status)})")
        raise HostEnded(f"ended its process with the exit status {status}")

    def close(self) -> None:
        if self._owner != os.getpid():
            return
        for stream in (self._process.stdin, self._process.stdout):
            with contextlib.suppress(OSError):
                assert stream
                stream.close()
        try:
            self._process.wait(_SECONDS_TO_END)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


_idle: list[Host] = []


@atexit.register
def _close_idle() -> None:
    with contextlib.suppress(IndexError):
        while True:
            _idle.pop().close()


@contextlib.contextmanager
def hosting() -> Iterator[Host]:
    """After a failure it is not kept, since an FMU may have left it in any state."""
    try:
        host = _idle.pop()
    except IndexError:
        host = Host()
    if not (host.is_alive and host.surroundings == _surroundings()):
        host.close()
        host = Host()
    try:
        yield host
    except BaseException:
        host.close()
        raise
    _close_idle()
    _idle.append(host)
