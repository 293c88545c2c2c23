"""Collecting what FMUs log."""

from __future__ import annotations

import ctypes
from typing import Any

from fmpy import fmi2, fmi3
from fmpy.logging import addLoggerProxy

# By the instance's name, since some FMUs do not hand the environment back.
_logs: dict[bytes, Log] = {}


class Log:
    """The lines of one instance, as (status, text), until they are taken."""

    def __init__(self, name: str) -> None:
        self._lines: list[tuple[int, str]] = []
        self._name = name.encode()
        _logs[self._name] = self

    def close(self) -> None:
        del _logs[self._name]

    def add(self, status: int, message: bytes | None) -> None:
        self._lines.append((status, (message or b"").decode("utf-8", "replace").replace("##", "#")))

    def take(self) -> list[tuple[int, str]]:
        lines, self._lines = self._lines, []
        return lines

    def for_fmi2(self) -> Any:
        callbacks = fmi2.fmi2CallbackFunctions()
        callbacks.logger = _LOGGER
        callbacks.allocateMemory = fmi2.defaultCallbacks.allocateMemory
        callbacks.freeMemory = fmi2.defaultCallbacks.freeMemory
        addLoggerProxy(ctypes.byref(callbacks))
        return callbacks

    def for_fmi3(self, _: object, status: int, __: object, message: bytes | None) -> None:
        self.add(status, message)


def _deliver(environment: int, name: bytes, status: int, category: bytes, message: bytes) -> None:
    """FMPy's proxy, which fills in the format, knows one logger for the whole process."""
    if log := _logs.get(name):
        log.add(status, message)
    else:
        fmi3.printLogMessage(environment, status, category, message)


_LOGGER = fmi2.fmi2CallbackLoggerTYPE(_deliver)
