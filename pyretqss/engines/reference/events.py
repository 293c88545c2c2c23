"""Handlers, and the rounds in which they run."""

from __future__ import annotations

import heapq
import math
import sys
from collections.abc import Iterable
from dataclasses import replace

from pyretqss import ir
from pyretqss.engines.reference.frames import Frame
from pyretqss.engines.reference.interpreter import Interpreter
from pyretqss.engines.reference.schedule import Part, Queue

Rank = tuple[int, ...]  # the place of a declaration, then of an index

_PILED_UP = 1e-11  # of the time: a gap this short is close to its rounding
_PILE_LIMIT = 3


class Occurrences:
    """Notices times that converge. Once rounding eats the gaps, a ball falls through its floor."""

    def __init__(self) -> None:
        self.last, self.gap, self.short_gaps = -math.inf, math.inf, 0

    def pile_up(self, now: float) -> bool:
        if (gap := now - self.last) > 0:
            is_short = gap < min(self.gap, _PILED_UP * abs(now))
            self.last, self.gap, self.short_gaps = now, gap, (self.short_gaps + 1) * is_short
        return self.short_gaps >= _PILE_LIMIT


class Action(Part):
    """What takes a turn in a round."""

    rank: Rank = (sys.maxsize,)
    is_settling = False

    def act(self) -> None:
        pass


class Events(Queue[Action]):
    def __init__(self, interpreter: Interpreter) -> None:
        super().__init__()
        self.interpreter = interpreter
        self.runs = 0

    def try_settling(self) -> bool:
        """Give the first event that searches for the solution of an algebraic loop its turn."""
        waiting = [action for action in self.stale if action.is_settling]
        if waiting:
            first = min(waiting, key=lambda action: action.rank)
            del self.stale[first]
            first.act()
        return bool(waiting)

    def take_turns(self, due: Iterable[Action]) -> Iterable[Action]:
        """The due and the stale, by rank. One that turns stale after its turn waits a round."""
        waiting = {action.rank: action for action in due}
        ranks, passed = sorted(waiting), Rank()
        while True:
            for action in [action for action in self.stale if action.rank > passed]:
                del self.stale[action]
                if action.rank not in waiting:
                    waiting[action.rank] = action
                    heapq.heappush(ranks, action.rank)
            if not ranks:
                return
            passed = heapq.heappop(ranks)
            yield waiting.pop(passed)


class Event(Action):
    """One instance of a `when`. It remembers its conditions, to see them turn true."""

    def __init__(
        self, events: Events, event: ir.Event, frame: Frame, rank: Rank, stream: int
    ) -> None:
        where = ", ".join(f"{name} = {value}" for name, value in frame.indices.items())
        super().__init__(events, f"the event for {where}" if where else "the event", event.location)
        self.events, self.interpreter = events, events.interpreter
        self.branches, self.frame, self.rank = event.branches, frame, rank
        self.stream = stream  # of random numbers: its particle's ID, or 0
        self.times, self.is_settling = Occurrences(), event.is_settling
        self.conditions = self._conditions()

    def _conditions(self) -> list[list[bool]]:
        self.interpreter.schedule.forget_reads(self)
        frame = replace(self.frame, reader=self, has_events=True, known={})
        return [
            [bool(self.interpreter.evaluate(condition, frame)) for condition in branch.conditions]
            for branch in self.branches
        ]

    def act(self) -> None:
        old, self.conditions = self.conditions, self._conditions()
        for branch, before, now in zip(self.branches, old, self.conditions, strict=True):
            if any(is_true > was_true for was_true, is_true in zip(before, now, strict=True)):
                self.events.runs += 1
                if self.interpreter.crossing is None:
                    self._guard()
                self._use_stream(self.stream)
                self.interpreter.run(branch.body, replace(self.frame, locals={}))
                self._use_stream(0)
                return

    def _use_stream(self, stream: int) -> None:
        for world in self.interpreter.worlds:
            world.context().stream = stream

    def _guard(self) -> None:
        schedule = self.interpreter.schedule
        schedule.count_action(self, "fires endlessly at one instant.")
        if self.times.pile_up(schedule.now):
            raise schedule.failure(
                f"{self.name} fires at ever shorter intervals, as when bounces pile up. "
                "Bring the motion to rest below some speed.",
                self.location,
            )


class Invariant(Action):
    """An assertion outside any `when`: checked at the start, and whenever it may have changed."""

    def __init__(self, events: Events, check: ir.Assert, frame: Frame, rank: Rank) -> None:
        super().__init__(events, "an assertion", check.location)
        self.interpreter, self.check, self.frame, self.rank = events.interpreter, check, frame, rank
        events.stale[self] = None

    def act(self) -> None:
        self.interpreter.schedule.forget_reads(self)
        frame = replace(self.frame, reader=self, has_events=True, known={})
        if not self.interpreter.evaluate(self.check.condition, frame):
            self.interpreter.report(self.check, frame)
