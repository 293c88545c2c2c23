"""Sharing the interpreter, and objects of the C library, among threads."""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

from pyretqss.errors import SimulationError

_Method = TypeVar("_Method", bound=Callable[..., Any])


class Turns:
    """A reentrant lock that a forked child does not wait on for ever."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._process = os.getpid()  # of the last holder

    def __enter__(self) -> None:
        if not self._lock.acquire(blocking=False):
            if self._process != os.getpid():
                raise SimulationError(
                    "Another thread was using this when the process forked. Make a new one here."
                )
            self._lock.acquire()
        self._process = os.getpid()

    def __exit__(self, *_: object) -> None:
        self._lock.release()


def in_turn(method: _Method) -> _Method:
    """For a method of an object that has `_turns`: a second thread waits for the first."""

    @functools.wraps(method)
    def locked(self: Any, /, *args: Any, **keywords: Any) -> Any:
        with self._turns:
            return method(self, *args, **keywords)

    return cast(_Method, locked)


class _RecursionLimit:
    """The limit is the whole process's, so it goes back only when no thread needs it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = self._usual = 0

    @contextlib.contextmanager
    def at_least(self, limit: int) -> Iterator[None]:
        with self._lock:
            self._usual = self._usual if self._users else sys.getrecursionlimit()
            self._users += 1
            sys.setrecursionlimit(max(sys.getrecursionlimit(), limit))
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    sys.setrecursionlimit(self._usual)


recursion_limit = _RecursionLimit().at_least
