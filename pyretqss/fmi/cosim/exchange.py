"""Stepping an FMU for model exchange, which brings no solver, with FMPy's CVODE."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from fmpy.fmi1 import FMICallException

from pyretqss.fmi.cosim.facts import Facts

_ONE_STEP, _ROOT_RETURN = 2, 2  # of CVODE
_TOLERANCE = 1e-6
_MOST_SOLVER_STEPS = 1_000_000
_MOST_EVENTS_AT_ONE_INSTANT = 10_000


class SolverError(Exception):
    pass


class Integrator:
    """Takes an FMU that has just left initialization mode."""

    def __init__(self, fmu: Any, facts: Facts, start: float, step: float) -> None:
        from fmpy.sundials import CVodeSolver

        self._fmu, self._time, self._step = fmu, start, step
        self._is_second = facts.version == 2
        self._is_in_event = True
        self._has_ended = False
        self._next_event = math.inf
        self._failure: BaseException | None = None
        self._settle()
        rates = fmu.getDerivatives if self._is_second else fmu.getContinuousStateDerivatives
        self._solver = CVodeSolver(
            nx=facts.state_count,
            nz=facts.indicator_count,
            get_x=fmu.getContinuousStates,
            set_x=self._guarded(fmu.setContinuousStates),
            get_dx=self._guarded(rates),
            get_z=self._guarded(fmu.getEventIndicators),
            get_nominals=fmu.getNominalsOfContinuousStates,
            set_time=self._guarded(fmu.setTime),
            input=SimpleNamespace(apply=lambda _: None),
            startTime=start,
            maxStep=step,
            relativeTolerance=facts.tolerance or _TOLERANCE,
        )

    def _guarded(self, call: Callable[..., object]) -> Callable[..., None]:
        """An exception cannot pass through the solver, so it waits until that returns."""

        def guarded(*arguments: object) -> None:
            try:
                if not self._failure:
                    call(*arguments)
            except FMICallException as failure:
                self._failure = failure

        return guarded

    def enter_event(self) -> None:
        if not self._is_in_event:
            self._fmu.enterEventMode()
            self._is_in_event = True

    def _settle(self) -> None:
        update = self._fmu.newDiscreteStates if self._is_second else self._fmu.updateDiscreteStates
        for _ in range(_MOST_EVENTS_AT_ONE_INSTANT):
            goes_on, self._has_ended, _, _, has_next, next_time = update()
            if self._has_ended:
                return
            if not goes_on:
                self._next_event = next_time if has_next else math.inf
                self._fmu.enterContinuousTimeMode()
                self._is_in_event = False
                return
        raise SolverError("its events at one instant do not end.")

    def advance(self, until: float) -> float | None:
        """Returns the time at which the FMU ended the run, if it did."""
        rounding = 1e-13 * max(abs(until), self._step)
        stalls = steps = 0
        while not self._has_ended and (self._is_in_event or self._time < until):
            if self._is_in_event:
                self._settle()
                self._solver.reset(self._time)
                continue
            before = self._time
            # A time event that only rounding keeps from the end of the step belongs to the step.
            is_timed = self._next_event <= until + rounding
            self._integrate(self._next_event if is_timed else until, is_timed, rounding)
            stalls = stalls + 1 if self._time - before <= 1e3 * rounding else 0
            if stalls > _MOST_EVENTS_AT_ONE_INSTANT:
                raise SolverError(f"its events pile up at time {self._time:g}.")
            if (steps := steps + 1) > _MOST_SOLVER_STEPS:
                raise SolverError(
                    f"the solver has taken {_MOST_SOLVER_STEPS:,} steps in one of ours."
                )
        return self._time if self._has_ended else None

    def _integrate(self, end: float, is_timed: bool, rounding: float) -> None:
        """One step of the solver. The FMU must hear of each, as `delay` keeps its past by them."""
        has_root, reached = False, max(end, self._time)
        if end - self._time > rounding:
            has_root, reached = self._solver_step(end)
        self._time = reached
        self._fmu.setTime(reached)
        asks_for_event, self._has_ended = self._fmu.completedIntegratorStep()
        if not self._has_ended and (has_root or asks_for_event or (is_timed and reached >= end)):
            self.enter_event()

    def _solver_step(self, end: float) -> tuple[bool, float]:
        """FMPy's own `step` takes many, and goes past `end`."""
        from fmpy.sundials import cvode
        from fmpy.sundials.libraries import sundials_cvode

        solver, reached = self._solver, ctypes.c_double()
        sundials_cvode.CVodeSetStopTime(ctypes.c_void_p(solver.cvode_mem), ctypes.c_double(end))
        flag = cvode.CVode(solver.cvode_mem, end, solver.x, ctypes.byref(reached), _ONE_STEP)
        if self._failure:
            raise self._failure
        if flag < 0:
            raise SolverError(f"CVODE failed: {(solver.error_info or [flag])[-1]}")
        self._fmu.setTime(reached.value)
        if not solver.discrete:
            self._fmu.setContinuousStates(solver.px, solver.nx)
        return flag == _ROOT_RETURN, reached.value
