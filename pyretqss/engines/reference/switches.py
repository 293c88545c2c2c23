"""Values that stand still between events: relations, floors and clocks.

Each holds its value, finds from the polynomials of x when that value ends, and switches then.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Callable

from pyretqss.engines.reference.polynomials import Polynomial, first_rise, value_at
from pyretqss.engines.reference.schedule import Part, Queue, Schedule
from pyretqss.engines.reference.taylor import Number, degree_of, terms_of
from pyretqss.errors import Location

TERMS = 4  # of the series of a switch's operand
_ENDLESS = "switches endlessly at one instant. Its two sides undo each other: add some hysteresis."


class Switches(Queue["Switch"]):
    def __init__(self, schedule: Schedule, tolerances: tuple[float, float]) -> None:
        super().__init__()
        self.schedule = schedule
        self.relative_tolerance, self.absolute_tolerance = tolerances


class Switch(Part):
    def __init__(self, switches: Switches, name: str, location: Location | None) -> None:
        super().__init__(switches, name, location)
        self.switches, self.schedule = switches, switches.schedule
        self.value: float = 0
        self.next_value: float = 0

    def switch(self) -> None:
        self.schedule.count_action(self, _ENDLESS)
        if self.next_value != self.value:
            self.value = self.next_value
            self.schedule.note_change(self)
        self.has_jumped = False
        self.switches.stale[self] = None


class Clock(Switch):
    """True for one round at `first`, and at each `interval` after it."""

    def __init__(
        self, switches: Switches, location: Location | None, first: float, interval: float
    ) -> None:
        super().__init__(switches, "a sample", location)
        if not interval > 0:
            raise self.schedule.failure(f"a sample's interval is {interval}, not above 0", location)
        self.first, self.interval = first, interval
        self.ticks = max(0, math.floor((self.schedule.now - first) / interval))
        if self._next_tick() < self.schedule.now:
            self.ticks += 1
        self.refresh()

    def _next_tick(self) -> float:
        return self.first + self.ticks * self.interval

    def switch(self) -> None:
        self.ticks += int(self.next_value)
        super().switch()

    def refresh(self) -> None:
        self.next_value = not self.value
        self.switches.plan(self, self.schedule.now if self.value else self._next_tick())


class Threshold(Switch):
    """A function of one operand that is constant between boundaries."""

    def __init__(
        self,
        switches: Switches,
        name: str,
        location: Location | None,
        operand: Callable[[Part], Number],
    ) -> None:
        super().__init__(switches, name, location)
        self.operand = operand
        self.trusted_step = self.schedule.first_step
        self.trusted_until = math.inf
        self._read()
        self.value = self.literal(self.curve[0])
        self._plan()

    def literal(self, operand: float) -> float:
        raise NotImplementedError

    def exits(self) -> list[tuple[float, float, float]]:
        """Each boundary of the held value, the direction of leaving, and the value beyond it."""
        raise NotImplementedError

    def _read(self) -> None:
        self.schedule.forget_reads(self)
        operand = self.operand(self)
        self.is_exact &= degree_of(operand) < TERMS
        self.curve: Polynomial = terms_of(operand, TERMS)
        self.curve_time = self.schedule.now

    def refresh(self) -> None:
        now = self.schedule.now
        expected = value_at(self.curve, now - self.curve_time)
        is_pending = self.has_jumped and self.due == now
        self._read()

        # Just after a switch, rounding may leave the operand on either side. So only a real jump
        # brings back the literal value.
        self.has_jumped &= is_pending or self.curve[0] != expected
        self.has_jumped &= self.literal(self.curve[0]) != self.value
        if self.has_jumped:
            self.next_value = self.literal(self.curve[0])
            self.switches.plan(self, now)
        else:
            self._plan()

    def _plan(self) -> None:
        now, (level, *rates) = self.schedule.now, self.curve
        delay, self.next_value = min(
            (first_rise([sign * (level - bound), *(sign * rate for rate in rates)]), value)
            for bound, sign, value in self.exits()
        )

        # A series that was cut short is read again: before it goes stale, and just short of each
        # root that it predicts, until the root is found.
        if not self.is_exact and delay > self.schedule.first_step:
            delay, self.next_value = min(0.99 * delay, self._trusted_step()), self.value
        self.switches.plan(self, now + delay)

    def _trusted_step(self) -> float:
        now, switches = self.schedule.now, self.switches
        if now >= self.trusted_until:
            self.trusted_step *= 2
        error = max(switches.relative_tolerance * abs(self.curve[0]), switches.absolute_tolerance)
        if abs(self.curve[-1]) > 0:
            step = (error / abs(self.curve[-1])) ** (1 / (TERMS - 1))
            self.trusted_step = max(min(self.trusted_step, step), self.schedule.first_step)
        self.trusted_until = now + self.trusted_step
        return self.trusted_step


class Positive(Threshold):
    """operand > 0"""

    def literal(self, operand: float) -> float:
        return operand > 0

    def exits(self) -> list[tuple[float, float, float]]:
        return [(0.0, -1.0, False)] if self.value else [(0.0, 1.0, True)]


class NotNegative(Positive):
    """operand >= 0"""

    def literal(self, operand: float) -> float:
        return operand >= 0


class Floor(Threshold):
    def literal(self, operand: float) -> float:
        return math.floor(operand) if math.isfinite(operand) else self.value

    def exits(self) -> list[tuple[float, float, float]]:
        return [(self.value, -1.0, self.value - 1), (self.value + 1, 1.0, self.value + 1)]


class Comparison(enum.Enum):
    AFTER = enum.auto()  # time > at
    FROM = enum.auto()  # time >= at
    TIMER = enum.auto()  # as FROM at the start, so that it does not fire; as AFTER once moved


class Deadline(Switch):
    """Compares the time with a discrete `at`: due at exactly that time, with no root to round."""

    def __init__(
        self,
        switches: Switches,
        location: Location | None,
        at: Callable[[Part], float],
        comparison: Comparison,
    ) -> None:
        super().__init__(switches, "a time event", location)
        self.at, self.comparison = at, comparison
        self.time = at(self)
        self.value = self.is_past = self._literal(comparison is not Comparison.AFTER)
        self.refresh()

    def _literal(self, includes_now: bool) -> float:
        return self.time < self.schedule.now or (includes_now and self.time == self.schedule.now)

    def switch(self) -> None:
        super().switch()
        self.is_past = self.value

    def refresh(self) -> None:
        self.schedule.forget_reads(self)
        before, self.time = self.time, self.at(self)
        if self.time != before:
            self.is_past = self._literal(self.comparison is Comparison.FROM)
        self.next_value = not self.value
        if self.is_past != self.value:
            self.switches.plan(self, self.schedule.now)
        else:
            self.switches.plan(self, math.inf if self.value else self.time)
