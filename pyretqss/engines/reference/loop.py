"""The loop: go to the next instant at which anything is due, and do everything that is due."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from pyretqss import ir
from pyretqss.engines.protocol import Settings
from pyretqss.engines.reference.events import Action, Events
from pyretqss.engines.reference.frames import Frame
from pyretqss.engines.reference.interpreter import Interpreter
from pyretqss.engines.reference.memory import Memory
from pyretqss.engines.reference.particles import Particles
from pyretqss.engines.reference.schedule import Schedule
from pyretqss.engines.reference.states import States
from pyretqss.engines.reference.switches import Switches, instant_end


class Loop:
    def __init__(self, model: ir.Model, settings: Settings, order: int) -> None:
        tightest = min(settings.relative_tolerance), min(settings.absolute_tolerance)
        self.is_sequential = model.is_sequential
        self.schedule = Schedule(settings.start_time, settings.stop_time)
        self.memory = Memory(self.schedule)
        self.states = States(self.schedule, order)
        self.switches = Switches(self.schedule, tightest)
        self.interpreter = Interpreter(model, settings, self.memory, self.switches, order)
        self.events = Events(self.interpreter)
        self.particles = Particles(
            self.interpreter, self._run_crossing, [] if settings.log_crossings else None
        )
        self._has_begun, self._ticked_at = False, -math.inf
        self._remembered = self.interpreter.structure.remembered_algebraics()
        self._reminder = Action(self.events, "pre", None)  # calls for a round when they change
        self.events.stale[self._reminder] = None

    def run(self, until: float, has_changed: Callable[[], object] = lambda: False) -> None:
        """A caller that adds up its steps drifts from the ticks, so those just beyond run too."""
        drift = min(1e-10 * abs(until), 1e-6 * (until - self.schedule.now))
        limit = max(instant_end(until), until + drift)
        while True:
            while self.next_instant(until):
                if has_changed():
                    return
            late = [switch.due for switch in self.switches.time_events_by(limit)]
            if max(late, default=until) <= until or self.interpreter.terminated is not None:
                return
            until = max(late)

    def next_instant(self, until: float) -> bool:
        """Run the next instant, if one comes by `until`: first its steps, then rounds of events."""
        if self.interpreter.terminated is not None:
            return False
        due = min(self.states.next_time(), self._next_round())
        now = self.schedule.now = max(self.schedule.now, min(due, until))
        if due > until or due == math.inf:
            return False

        while steps := self.states.take_due(now):
            for state in steps:
                state.step()
            self.settle()
        if not self._has_begun:
            self._has_begun = True
            self._run_initial_round()
        elif self._next_round() <= now and not self.memory.written:
            self._remember_algebraics()
        while self._next_round() <= now:
            self.switches.is_ticking, self._ticked_at = self._ticked_at < now, now
            for switch in self.switches.take_instant(now):
                switch.switch()
            self.settle()
            self._run_round(self.particles.planned_by(now))
            self.switches.is_ticking = False
        return True

    def _run_initial_round(self) -> None:
        """`initial()` is true for one round, before anything else switches."""
        for is_initial in (True, False):
            self.interpreter.operators.set_initial(is_initial)
            self.settle()
            self._run_round(())

    def _next_round(self) -> float:
        if self.events.stale or self.memory.written:
            return self.schedule.now
        return min(self.switches.next_time(), self.particles.next_time())

    def _run_round(
        self, crossings: Iterable[Action], wall: Callable[[], None] | None = None
    ) -> None:
        """Each event whose conditions may have changed takes a turn; then `pre` catches up."""
        while self.events.try_settling():
            self._switch_relations()
        for action in self.events.take_turns(crossings):
            action.act()
            if self.is_sequential:
                self.settle()
        if wall:
            wall()
        reinits, self.memory.reinits = self.memory.reinits, []
        for element, value in reinits:
            self.memory.write(element, value)
        self._remember_algebraics()
        self.memory.commit()
        self.settle()

    def _switch_relations(self) -> None:
        """Within a round. Rounding may switch one that its slope then switches back."""
        self.settle()
        now = instant_end(self.schedule.now)
        while due := [each for each in self.switches.planned_by(now) if not each.is_timed]:
            for switch in due:
                self.switches.plan(switch, math.inf)
                switch.switch()
            self.settle()

    def _run_crossing(self, particle: tuple[int, int], wall: Callable[[], None]) -> None:
        """A crossing has rounds of its own, so that no other event sees a bounce half done."""
        events, memory = self.events, self.memory
        outer = memory.written, memory.reinits
        memory.written, memory.reinits = [], []
        self.interpreter.set_crossing(particle)
        self._run_round((), wall)
        self.interpreter.set_crossing(None)
        while events.stale:
            self._run_round(())
        memory.written, memory.reinits = outer

    def settle(self) -> None:
        """Whatever read something that has changed reads it again, and plans anew."""
        self.particles.follow_reinits()
        while self.states.stale or self.switches.stale or self.particles.stale:
            self.states.refresh()
            self.switches.refresh()
            self.particles.refresh()

    def _remember_algebraics(self) -> None:
        """Keep the values of those that are read under `pre`."""
        self.schedule.forget_reads(self._reminder)
        frame = Frame(reader=self._reminder)
        values = [self.interpreter.read_all(variable, frame) for variable in self._remembered]
        for variable, items in zip(self._remembered, values, strict=True):
            for offset, item in enumerate(items):
                self.memory.write((variable, offset), item)
