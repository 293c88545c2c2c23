"""Values that stand still between events: relations, floors and clocks.

Each holds its value, finds from the polynomials of x when that value ends, and switches then.
"""

from __future__ import annotations

import enum
import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction

from pyretqss.engines.reference.polynomials import Polynomial, first_rise, value_at
from pyretqss.engines.reference.schedule import Part, Queue, Schedule
from pyretqss.engines.reference.taylor import Number, degree_of, terms_of
from pyretqss.errors import Location

TERMS = 4  # of the series of a switch's operand
_ENDLESS = "switches endlessly at one instant. Its two sides undo each other: add some hysteresis."
_PILED_UP = (
    "switches at ever shorter intervals, as when bounces pile up. "
    "Bring the motion to rest below some speed."
)


def instant_end(time: float) -> float:
    """The latest time that differs from `time` by rounding alone, and so is the same instant."""
    return time + 2.0**-45 * abs(time)


class Switches(Queue["Switch"]):
    def __init__(self, schedule: Schedule, tolerances: tuple[float, float]) -> None:
        super().__init__()
        self.schedule = schedule
        self.relative_tolerance, self.absolute_tolerance = tolerances
        self.is_ticking = False  # in the first round of an instant, where samples are true

    def take_instant(self, now: float) -> list[Switch]:
        """Those that are due, and the time events that follow by no more than rounding."""
        for switch in self.time_events_by(instant_end(now)):
            self.plan(switch, now)
        return self.take_due(now)

    def time_events_by(self, limit: float) -> list[Switch]:
        return [switch for switch in self.planned_by(limit) if switch.is_timed]


class Switch(Part):
    is_timed = False  # whether it is due at a given time, and not at a root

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

    is_timed = True

    def __init__(
        self, switches: Switches, location: Location | None, first: float, interval: float
    ) -> None:
        super().__init__(switches, "a sample", location)
        now, call = self.schedule.now, f"sample({first:.10g}, {interval:.10g})"
        if not (0 < interval < math.inf and math.isfinite(first)):
            message = f"{call} needs a finite start and an interval above 0"
            raise self.schedule.failure(message, location)
        end = max(abs(now), abs(now + self.schedule.span))
        if first <= now + self.schedule.span and end + interval <= instant_end(end):
            message = f"{call} has ticks that cannot be told apart at time {end:.10g}"
            raise self.schedule.failure(f"{message}. Make the interval longer", location)
        self.first, self.interval = _fraction(first), _fraction(interval)
        self.ticks = max(0, math.floor((now - first) / interval))
        self.ticks += instant_end(self._next_tick()) < now

        # One behind an `and` or an `if` may first be read in the very round of its tick.
        self.value = switches.is_ticking and self._next_tick() <= instant_end(now)
        self.ticks += self.value
        self.refresh()

    def _next_tick(self) -> float:
        return float(self.first + self.ticks * self.interval)

    def switch(self) -> None:
        self.ticks += int(self.next_value)
        super().switch()

    def refresh(self) -> None:
        self.next_value = not self.value
        self.switches.plan(self, self.schedule.now if self.value else self._next_tick())


def _fraction(value: float) -> Fraction:
    """The short fraction that was meant, as by 0.1, so that each tick is rounded once."""
    short = Fraction(value).limit_denominator(10**6)
    return short if abs(short - Fraction(value)) <= math.ulp(value) else Fraction(value)


class Convergence:
    """Notices instants that converge as a geometric series."""

    def __init__(self) -> None:
        self.last, self.gap, self.first_gap, self.length = -math.inf, math.inf, math.inf, 0

    def is_near_limit(self, now: float, span: float) -> bool:
        gap, self.last = now - self.last, now
        if not 0 < gap < 0.998 * self.gap:
            self.first_gap, self.length = gap, 0
        self.gap, self.length = gap, self.length + 1
        return self.length > 4 and gap < min(1e-2 * self.first_gap, 5e-7 * span)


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
        self.entries: defaultdict[bool, Convergence] = defaultdict(Convergence)  # by direction
        self.held_until = -math.inf
        self._read()
        self.value = self.literal(self.curve[0])
        self._plan()

    def literal(self, operand: float) -> float:
        raise NotImplementedError

    def exits(self) -> list[tuple[float, float, float]]:
        """Each boundary of the held value, the direction of leaving, and the value beyond it."""
        raise NotImplementedError

    def switch(self) -> None:
        """The last bounces of a pile are passed over, which lets a model notice the rest."""
        now = self.schedule.now
        if self.has_jumped:
            self.entries.clear()
            self.held_until = -math.inf
        elif self.next_value != self.value:
            entries = self.entries[self.next_value > self.value]
            if entries.is_near_limit(now, self.schedule.span):
                self.held_until = now + 1000 * entries.gap
        elif now == self.held_until:
            self.entries.clear()
            self._read()
            _, sign, _ = self.exits()[0]
            if all(sign * term < 0 for term in self.curve[1:3]):  # it falls through
                raise self.schedule.failure(f"{self.name} {_PILED_UP}", self.location)
        super().switch()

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
        self.has_jumped |= self.branch_ends <= now  # inside a function, where no switch tells of it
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
        if now < self.held_until:
            self.next_value = self.value
            self.switches.plan(self, self.held_until)
            return
        delay, self.next_value = min(
            (first_rise([sign * (level - bound), *(sign * rate for rate in rates)]), value)
            for bound, sign, value in self.exits()
        )

        # A series that was cut short is read again: before it goes stale, and just short of each
        # root that it predicts, until the root is found.
        if not self.is_exact and delay > self.schedule.first_step:
            delay, self.next_value = min(0.99 * delay, self._trusted_step()), self.value
        if self.branch_ends < now + delay:
            self.next_value = self.value
        self.switches.plan(self, min(now + delay, self.branch_ends))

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

    is_timed = True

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
        now = self.schedule.now
        return self.time <= instant_end(now) if includes_now else instant_end(self.time) < now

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
