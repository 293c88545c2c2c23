"""One FMU in a co-simulation."""

from __future__ import annotations

import contextlib
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fmpy import fmi2, fmi3
from fmpy.fmi1 import FMICallException

from pyretqss.errors import ModelError, PyretqssWarning, SimulationError
from pyretqss.fmi.cosim import logs
from pyretqss.fmi.cosim.archive import unpack
from pyretqss.fmi.cosim.exchange import Integrator, SolverError

_KINDS = {
    (2, True): fmi2.FMU2Slave,
    (2, False): fmi2.FMU2Model,
    (3, True): fmi3.FMU3Slave,
    (3, False): fmi3.FMU3Model,
}
_LINES_SHOWN = 5


class Member:
    """Each has a copy of its FMU to itself, so that two of one FMU share nothing."""

    def __init__(self, name: str, path: Path, cleanup: contextlib.ExitStack) -> None:
        self.name, self.path = name, path
        self._folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="pyretqss-"))
        self.description = unpack(path, Path(self._folder))
        self.version = 2 if self.description.fmiVersion == "2.0" else 3
        self.is_integrated_here = self.description.coSimulation is None
        self.has_fixed_step = not (
            self.is_integrated_here
            or self.description.coSimulation.canHandleVariableCommunicationStepSize
        )
        self.fmu: Any = None
        self.time = 0.0
        self.farewell: str | None = None  # once it has ended the run
        self._log = logs.Log(name)
        cleanup.callback(self._log.close)
        self._remarks: list[str] = []  # of the last call
        self._integrator: Integrator | None = None
        self._is_lost = False
        cleanup.callback(self._close)

    def instantiate(self, start: float) -> None:
        description, self.time = self.description, start
        interface = description.coSimulation or description.modelExchange
        try:
            # FMPy changes the working folder to load a library, and stays there if that fails.
            with contextlib.chdir(Path.cwd()):
                self.fmu = _KINDS[self.version, not self.is_integrated_here](
                    guid=description.guid,
                    modelIdentifier=interface.modelIdentifier,
                    unzipDirectory=self._folder,
                    instanceName=self._log.instance_name,
                )
            if self.version == 2:
                self.fmu.instantiate(callbacks=self._log.for_fmi2())
            else:
                self.fmu.instantiate(logMessage=self._log.for_fmi3)
        except Exception as error:  # FMPy raises no finer kind
            cause = self._complaints() or str(error)
            cause = cause.replace(f"{self._folder}/", "")
            raise ModelError(f"{self.path} cannot be loaded: {cause}") from error
        self._ask_for_reasons()

    def _ask_for_reasons(self) -> None:
        """Some FMUs keep silent about a failure unless asked, and others then log every call."""
        names = [category.name for category in self.description.logCategories]
        statuses = [name for name in names if name.startswith("logStatus")]
        is_terse = set(names) <= {*statuses, "logEvents", "logAll"}
        if statuses:
            with self.reporting():
                self.fmu.setDebugLogging(True, [] if is_terse else statuses)

    def enter_initialization(self, stop: float) -> None:
        # Our solver looks a little past the end of a step.
        end = None if self.is_integrated_here else stop
        with self.reporting():
            if self.version == 2:
                self.fmu.setupExperiment(startTime=self.time, stopTime=end)
                self.fmu.enterInitializationMode()
            else:
                self.fmu.enterInitializationMode(startTime=self.time, stopTime=end)

    def exit_initialization(self, step: float) -> None:
        with self.reporting():
            self.fmu.exitInitializationMode()
            if self.is_integrated_here:
                self._integrator = Integrator(self.fmu, self.description, self.time, step)

    def expect_inputs(self) -> None:
        """Call this before any input is changed."""
        if self._integrator:
            self._integrator.enter_event()

    def step(self, until: float, size: float) -> None:
        """`size` is the nominal step, which rounding may keep from being `until - time`."""
        size = size if self.has_fixed_step else until - self.time
        with self.reporting():
            ended_at = self._integrator.advance(until) if self._integrator else self._do_step(size)
        self.time = until if ended_at is None else ended_at
        if ended_at is not None:
            said = [line.partition(": ")[2] for line in self._remarks if "ended the run" in line]
            reason = said[0].strip() if said else f"it ended the run at time {ended_at:g}."
            self.farewell = f"{self.name}: {reason}"

    def _do_step(self, size: float) -> float | None:
        """The time at which the FMU ended the run, if it did."""
        if self.version == 3:
            _, has_ended, _, time = self.fmu.doStep(self.time, size)
            return float(time) if has_ended else None
        try:
            self.fmu.doStep(self.time, size)
        except FMICallException as failure:
            if failure.status == logs.DISCARD:
                with contextlib.suppress(FMICallException):
                    if self.fmu.getBooleanStatus(fmi2.fmi2Terminated):
                        return float(self.fmu.getRealStatus(fmi2.fmi2LastSuccessfulTime))
            raise
        return None

    def terminate(self) -> None:
        with self.reporting():
            self.fmu.terminate()

    @contextlib.contextmanager
    def reporting(self) -> Iterator[None]:
        """Turn a failed call into an error with what the FMU logged, and pass its warnings on."""
        try:
            yield
        except (FMICallException, SolverError) as failure:
            self._is_lost = getattr(failure, "status", None) == logs.FATAL
            cause = self._complaints() or str(failure)
            raise SimulationError(
                f"{self.name} ({self.path.name}) failed at or after time {self.time:g}: {cause}"
            ) from failure
        lines = self._log.take()
        self._remarks = [text for _, text in lines]
        for status, text in lines:
            if status not in (logs.OK, logs.DISCARD):
                warnings.warn(f"{self.name}: {text}", PyretqssWarning, stacklevel=1)

    def _complaints(self) -> str:
        lines = [text.strip() for status, text in self._log.take() if status != logs.OK]
        return "\n".join(list(dict.fromkeys(lines))[-_LINES_SHOWN:])

    def _close(self) -> None:
        # After a fatal error the standard allows no call at all.
        if self.fmu and not self._is_lost:
            (self.fmu.freeInstance if self.fmu.component else self.fmu.freeLibrary)()
