"""The method itself.

A state x follows a polynomial of degree n, the method's order. The derivatives never see it: they
read q, a copy of x without its top term. Only when x has drifted one quantum from q is q copied
again. That is a step, and it concerns just the derivatives that read this q.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from pyretqss.engines.reference.polynomials import Polynomial, first_rise, shifted, value_at
from pyretqss.engines.reference.schedule import Part, Queue, Schedule
from pyretqss.engines.reference.taylor import Number, degree_of, terms_of
from pyretqss.errors import Location


class States(Queue["State"]):
    def __init__(self, schedule: Schedule, order: int) -> None:
        super().__init__()
        self.schedule, self.order = schedule, order
        self.steps = 0

    def start(self, states: list[State]) -> None:
        """Each pass finds one more term of every x, from the terms that are known."""
        for _ in range(self.order):
            for state in states:
                state.q = state.x[:-1]
            for state in states:
                state.refresh()


class State(Part):
    """One scalar with a derivative. Others read it under the keys (state, "x") and (state, "q")."""

    def __init__(
        self,
        states: States,
        name: str,
        location: Location | None,
        derivative: Callable[[Part], Number],
        value: float,
        tolerances: tuple[float, float],
    ) -> None:
        super().__init__(states, name, location)
        self.states, self.schedule = states, states.schedule
        self.derivative = derivative
        self.relative_tolerance, self.absolute_tolerance = tolerances
        self.x = [value] + [0.0] * states.order
        self.q = self.x[:-1]
        self.x_time = self.q_time = self.schedule.now
        self.longest_step = self.schedule.first_step  # binds only where the derivative is inexact
        self._has_turned = False
        self.on_step: Callable[[], None] | None = None

    def value(self) -> float:
        return value_at(self.x, self.schedule.now - self.x_time)

    def x_now(self) -> Polynomial:
        return shifted(self.x, self.schedule.now - self.x_time)

    def q_now(self) -> Polynomial:
        return shifted(self.q, self.schedule.now - self.q_time)

    def step(self) -> None:
        self.schedule.count_action(self, "takes endless steps. It may be growing without bound.")
        doubled = min(2 * (self.schedule.now - self.q_time), self.schedule.span / 32)
        self.longest_step = max(doubled, self.longest_step / 2, self.schedule.first_step)
        self.quantize()
        if self.on_step:
            self.on_step()

    def quantize(self) -> None:
        """Copy x to q, and tell the derivatives that read q."""
        self.q, self.q_time = self.x_now()[:-1], self.schedule.now
        self.states.steps += 1
        self.schedule.note_change((self, "q"), jump=False)
        if self.is_exact:
            self._plan()
        else:
            self.states.stale[self] = None

    def reinit(self, value: float) -> None:
        self.x, self.x_time = [value, *self.x_now()[1:]], self.schedule.now
        self.quantize()

    def refresh(self) -> None:
        """From its present value on, x is the integral of the derivative's Taylor series."""
        order = self.states.order
        self.schedule.forget_reads(self)
        rate = self.derivative(self)
        self.is_exact &= degree_of(rate) < order
        integral = [term / (k + 1) for k, term in enumerate(terms_of(rate, order))]
        value, slope, *_ = self.x_now()
        self.x, self.x_time = [value, *integral], self.schedule.now
        self.schedule.note_change((self, "x"), jump=False)
        self._has_turned |= self.has_jumped and self.x[1] != slope
        self.has_jumped = False
        self._plan()

    def take_turn(self) -> bool:
        """Whether an event has changed the slope since this was last asked."""
        has_turned, self._has_turned = self._has_turned, False
        return has_turned

    def _plan(self) -> None:
        """The next step is when x - q reaches the quantum, above or below."""
        now, x = self.schedule.now, self.x_now()
        if not all(map(math.isfinite, x)):
            what = f"der({self.name})" if math.isfinite(self.x[0]) else self.name
            kind = "NaN" if any(map(math.isnan, self.x[:2])) else "infinite"
            raise self.schedule.failure(f"{what} is {kind}", self.location)
        quantum = max(self.relative_tolerance * abs(self.q[0]), self.absolute_tolerance)
        drift = [a - b for a, b in zip(x, [*self.q_now(), 0.0], strict=True)]
        above = first_rise([drift[0] - quantum, *drift[1:]])
        below = first_rise([-drift[0] - quantum, *(-term for term in drift[1:])])
        due = now + min(above, below)

        # A series that was cut short goes stale even where its top term happens to be zero.
        if not self.is_exact:
            due = min(due, max(min(self.q_time + self.longest_step, self.branch_ends), now))
        self.states.plan(self, due)
