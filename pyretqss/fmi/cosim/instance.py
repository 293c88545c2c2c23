"""One FMU, in the process that holds it. Arguments and results are plain data."""

from __future__ import annotations

import contextlib
import ctypes
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fmpy import fmi2, fmi3
from fmpy.fmi1 import FMICallException

from pyretqss.fmi.cosim import logs
from pyretqss.fmi.cosim.exchange import Integrator
from pyretqss.fmi.cosim.facts import DISCARD, FATAL, Facts, c_type

# An FMU interpolates `delay` between the solver's steps, with an error that the solver cannot see.
_LEAST_SOLVER_STEPS = 1000
_KINDS = {
    (2, True): fmi2.FMU2Slave,
    (2, False): fmi2.FMU2Model,
    (3, True): fmi3.FMU3Slave,
    (3, False): fmi3.FMU3Model,
}


class Instance:
    def __init__(self, name: str) -> None:
        self.log = logs.Log(name)
        self._name = name
        self._fmu: Any = None
        self._transfers: list[tuple[str, Any, Any]] = []  # a type, references and a buffer
        self._integrator: Integrator | None = None
        self._is_lost = False

    def instantiate(self, facts: Facts, working_folder: str) -> None:
        self._facts = facts
        os.chdir(working_folder)
        # FMPy changes the working folder to load a library, and stays there if that fails.
        with contextlib.chdir(Path.cwd()):
            self._fmu = _KINDS[facts.version, not facts.is_integrated_here](
                guid=facts.token,
                modelIdentifier=facts.identifier,
                unzipDirectory=facts.folder,
                instanceName=self._name,
            )
        if facts.version == 2:
            self._fmu.instantiate(callbacks=self.log.for_fmi2())
        else:
            self._fmu.instantiate(logMessage=self.log.for_fmi3)

    def ask_for_reasons(self, categories: Sequence[str]) -> None:
        """Some FMUs keep silent about a failure unless asked, and others then log every call."""
        statuses = [name for name in categories if name.startswith("logStatus")]
        is_terse = set(categories) <= {*statuses, "logEvents", "logAll"}
        if statuses:
            self._fmu.setDebugLogging(True, [] if is_terse else statuses)

    def call(self, function: str) -> None:
        """One of FMPy's, without arguments."""
        getattr(self._fmu, function)()

    def enter_initialization(self, start: float, stop: float) -> None:
        self._span = stop - start
        # A time event may lie past the stop time by rounding.
        end = None if self._facts.is_integrated_here else stop
        if self._facts.version == 2:
            self._fmu.setupExperiment(startTime=start, stopTime=end)
            self._fmu.enterInitializationMode()
        else:
            self._fmu.enterInitializationMode(startTime=start, stopTime=end)

    def exit_initialization(self, start: float, step: float) -> None:
        self._fmu.exitInitializationMode()
        if self._facts.is_integrated_here:
            self._integrator = Integrator(
                self._fmu, self._facts, start, min(step, self._span / _LEAST_SOLVER_STEPS)
            )

    def define(self, type_name: str, references: Sequence[int], count: int) -> None:
        """Variables to get or set together. They are numbered from 0, as they come."""
        buffer = (c_type(type_name, self._facts.version) * count)()
        self._transfers.append(
            (type_name, (ctypes.c_uint32 * len(references))(*references), buffer)
        )

    def _transfer(self, verb: str, number: int) -> None:
        (name, references, buffer), version = self._transfers[number], self._facts.version
        function = getattr(self._fmu, f"fmi{version}{verb}{name}")
        count = (len(buffer),) if version == 3 else ()
        function(self._fmu.component, references, len(references), buffer, *count)

    def get(self, number: int) -> bytes | list[bytes]:
        self._transfer("Get", number)
        name, _, buffer = self._transfers[number]
        return list(buffer) if name == "String" else bytes(buffer)

    def set(self, number: int, values: bytes | list[bytes]) -> None:
        buffer = self._transfers[number][2]
        if isinstance(values, list):
            buffer[:] = values
        else:
            ctypes.memmove(buffer, values, ctypes.sizeof(buffer))
        if self._integrator:
            self._integrator.enter_event()
        self._transfer("Set", number)

    def step(self, now: float, size: float, until: float) -> float | None:
        """The time at which the FMU ended the run, if it did."""
        if self._integrator:
            return self._integrator.advance(until)
        if self._facts.version == 3:
            _, has_ended, _, time = self._fmu.doStep(now, size)
            return float(time) if has_ended else None
        try:
            self._fmu.doStep(now, size)
        except FMICallException as failure:
            if failure.status == DISCARD:
                with contextlib.suppress(FMICallException):
                    if self._fmu.getBooleanStatus(fmi2.fmi2Terminated):
                        return float(self._fmu.getRealStatus(fmi2.fmi2LastSuccessfulTime))
            raise
        return None

    def note_failure(self, failure: Exception) -> None:
        self._is_lost |= getattr(failure, "status", None) == FATAL

    def close(self) -> None:
        try:
            # After a fatal error the standard allows no call at all.
            if self._fmu and not self._is_lost:
                (self._fmu.freeInstance if self._fmu.component else self._fmu.freeLibrary)()
        finally:
            self.log.close()
