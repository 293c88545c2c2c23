"""Who is due when, and who must look again when something changes.

Nothing is worked out from the model's text: a part depends on what it read when it last ran.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Hashable
from typing import Generic, TypeVar

from pyretqss.errors import Location, SimulationError

REPEAT_LIMIT = 2000  # times that one part may act while the time stands still
_STANDSTILL = 1e-13  # of the time scale


class Part:
    """Something that reads the model's values, and may act at a time of its own."""

    def __init__(self, queue: Queue[Part], name: str, location: Location | None) -> None:
        self.queue, self.name, self.location = queue, name, location
        self.due = math.inf
        self.reads: set[Hashable] = set()
        self.has_jumped = False  # something that it reads changed by a jump, not along a curve
        self.is_exact = True  # its last evaluation threw no rate of change away
        self.branch_ends = math.inf  # when a choice in that evaluation would go the other way
        self.repeats, self.repeating_since = 0, -math.inf

    def refresh(self) -> None:
        """Read again, and plan the next action."""


_P = TypeVar("_P", bound=Part, covariant=True)


class Queue(Generic[_P]):
    """The parts of one kind: by the time when they are due, and those that must read again."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, _P]] = []
        self._tickets = itertools.count()
        self.stale: dict[_P, None] = {}

    def plan(self, part: Part, time: float) -> None:
        if time != part.due:
            part.due = time
            if time < math.inf:
                heapq.heappush(self._heap, (time, next(self._tickets), part))  # type: ignore[misc]

    def next_time(self) -> float:
        while self._heap and self._heap[0][0] != self._heap[0][2].due:
            heapq.heappop(self._heap)  # planned again since
        return self._heap[0][0] if self._heap else math.inf

    def take_due(self, now: float) -> list[_P]:
        due = []
        while self.next_time() <= now:
            due.append(heapq.heappop(self._heap)[2])
            due[-1].due = math.inf
        return due

    def planned_by(self, limit: float) -> list[_P]:
        """Those that are due by then. Nothing changes."""
        found: dict[_P, None] = {}
        places = [0]
        while places:
            if (place := places.pop()) < len(self._heap) and self._heap[place][0] <= limit:
                time, _, part = self._heap[place]
                found |= {part: None} if time == part.due else {}
                places += [2 * place + 1, 2 * place + 2]
        return list(found)

    def refresh(self) -> None:
        while self.stale:
            stale, self.stale = self.stale, {}
            for part in stale:
                part.refresh()


class Schedule:
    """The time, and the readers of everything that can change."""

    def __init__(self, start: float, stop: float) -> None:
        self.now = start
        self.span = stop - start if start < stop < math.inf else 1.0
        self.jumps = 0
        self._readers: defaultdict[Hashable, dict[Part, None]] = defaultdict(dict)

    @property
    def first_step(self) -> float:
        """Where steps start that may only double."""
        return max(1e-8 * self.span, 1e3 * math.ulp(self.now))

    def note_read(self, reader: Part | None, what: Hashable) -> None:
        if reader is not None and what not in reader.reads:
            reader.reads.add(what)
            self._readers[what][reader] = None

    def forget_reads(self, reader: Part) -> None:
        while reader.reads:
            del self._readers[reader.reads.pop()][reader]
        reader.is_exact, reader.branch_ends = True, math.inf

    def note_change(self, what: Hashable, *, jump: bool = True) -> None:
        self.jumps += jump
        for reader in self._readers.get(what, ()):
            reader.queue.stale[reader] = None
            reader.has_jumped |= jump

    def count_action(self, part: Part, trouble: str) -> None:
        """Refuse to go on when a part keeps acting and the time does not move."""
        if self.now - part.repeating_since > _STANDSTILL * max(abs(self.now), 1e-3 * self.span):
            part.repeats, part.repeating_since = 0, self.now
        part.repeats += 1
        if part.repeats > REPEAT_LIMIT:
            raise self.failure(f"{part.name} {trouble}", part.location)

    def failure(self, message: str, location: Location | None) -> SimulationError:
        return SimulationError(f"at time {self.now:.12g}: {message}", location)
