"""Particles: a crossing is a time event, which the tracker finds from the polynomials of x."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from pyretqss import ir
from pyretqss.engines.reference.events import Action, Occurrences, Rank
from pyretqss.engines.reference.frames import Frame, View
from pyretqss.engines.reference.interpreter import Interpreter
from pyretqss.engines.reference.memory import Element
from pyretqss.engines.reference.schedule import Queue
from pyretqss.engines.reference.switches import TERMS
from pyretqss.engines.reference.taylor import terms_of
from pyretqss.native import ffi, lib
from pyretqss.queries import QUERIES
from pyretqss.queries.schema import Resource

_ENDLESS = "crosses faces endlessly at one instant: it is pushed back from both sides of one."
_PILED_UP = "meets a face ever more often: its bounces pile up. Bring it to rest below some speed."
_UNTURNABLE = (
    "a wall cannot reflect a particle whose velocity is given by an equation. Make the "
    "velocity a state, or let the wall absorb."
)


class Particles(Queue["Particle"]):
    def __init__(
        self,
        interpreter: Interpreter,
        run_handlers: Callable[[tuple[int, int], Callable[[], None]], None],
        log: list[tuple[Any, ...]] | None,
    ) -> None:
        """`run_handlers(particle, wall)` runs the rounds of one crossing."""
        super().__init__()
        self.interpreter, self.run_handlers, self.log = interpreter, run_handlers, log
        self.all: list[Particle] = []
        self.reinitialised: dict[Particle, set[Element]] = {}
        self.crossings = 0

    def follow_reinits(self) -> None:
        while self.reinitialised:
            particle, elements = self.reinitialised.popitem()
            particle.follow(elements)


class Particle(Action):
    def __init__(
        self, particles: Particles, part: ir.Particles, frame: Frame, identity: int, rank: Rank
    ) -> None:
        super().__init__(particles, f"particle {identity}", part.location)
        self.particles, self.interpreter = particles, particles.interpreter
        self.schedule, self.memory = self.interpreter.schedule, self.interpreter.memory
        self.part, self.frame, self.id, self.rank = part, frame, identity, rank
        self.world = self.interpreter.worlds[part.world.world]
        self.position, self.velocity = (
            [(ref.variable, self.interpreter.offset(ref, frame)) for ref in refs]
            for refs in (part.position, part.velocity)
        )
        self.path = ffi.new("rq_path *")
        self.face, self.visits = 0, Occurrences()  # the face crossed last, and when
        self.is_located = False  # by a wall, so that its new position needs no search

    def _values(self, elements: list[Element]) -> list[float]:
        frame = replace(self.frame, known={})
        return [self.interpreter.read(*element, frame) for element in elements]

    def _tracker(self, function: Any, *arguments: Any) -> Any:
        world = self.world.native
        return function(lib.rq_world_mesh(world), lib.rq_world_track(world, self.id), *arguments)

    def ask(self, name: str, *arguments: Any) -> Any:
        return self.world.ask(QUERIES[name], (self.id, *arguments), 0.0, self.location)[0]

    def start(self) -> None:
        position = self._values(self.position)
        if any(variable.role is ir.Role.ALGEBRAIC for variable, _ in self.velocity):
            lib.rq_particle_start(
                self.world.context(), self.id, position, [0, 0, 0]
            )  # it may read the volume
        lib.rq_particle_start(self.world.context(), self.id, position, self._values(self.velocity))
        self.world.check(self.location)
        self.particles.stale[self] = None
        for element in (*self.position, *self.velocity):
            self.memory.on_write[element] = self._note_reinit
            if state := self.memory.state(element):
                state.on_step = lambda: self.world.note_change(Resource.MOTION, self.id, jump=False)

    def _path(self, elements: list[Element], path: Any) -> Any:
        frame = replace(self.frame, reader=self, view=View.X, known={})
        path.time, path.degree = self.schedule.now, self.interpreter.order
        for axis, element in enumerate(elements):
            for k, term in enumerate(terms_of(self.interpreter.read(*element, frame), TERMS)):
                path.coefficients[k][axis] = term
        return path

    def _publish(self, turned: Iterable[int] = ()) -> None:
        """Along the `turned` axes, the position has yet to take its slope from the velocity."""
        position, velocity = (
            self._path(self.position, self.path),
            self._path(self.velocity, ffi.new("rq_path *")),
        )
        for axis in turned:
            position.coefficients[1][axis] = velocity.coefficients[0][axis]
        lib.rq_particle_publish(self.world.context(), self.id, position, velocity)

    def refresh(self) -> None:
        """Predict the next crossing of the path as it is now."""
        self.schedule.forget_reads(self)
        self._publish()
        for resource in (Resource.LOCATION, Resource.LIFE):
            self.world.note_read(self, resource, self.id)
        states = [self.memory.state(element) for element in self.position]
        if sum(state.take_turn() for state in states if state):
            lib.rq_tracker_turn(lib.rq_world_track(self.world.native, self.id))
        now = self.schedule.now
        self.particles.plan(self, self._tracker(lib.rq_tracker_predict, self.path, now, math.inf))
        lib.rq_tally_follow(self.world.context(), self.id, self.path)

    def _note_reinit(self, element: Element) -> None:
        changed = self.particles.reinitialised.setdefault(self, set())
        changed.add(element)
        # For the queries in the rest of a sequential handler.
        is_slope = self.interpreter.structure.model.is_slope
        self._publish(
            axis
            for axis, velocity in enumerate(self.velocity)
            if velocity in changed and is_slope(self.part.velocity[axis], self.part.position[axis])
        )

    def follow(self, reinitialised: set[Element]) -> None:
        """A new velocity is quantized whole, so that the path turns as it does."""
        if not reinitialised.isdisjoint(self.velocity):
            for element in self.velocity:
                if element not in reinitialised and (state := self.memory.state(element)):
                    state.quantize()
            lib.rq_tracker_turn(lib.rq_world_track(self.world.native, self.id))
        if not reinitialised.isdisjoint(self.position) and not self.is_located:
            self.ask(
                "particle_relocate", *self._values(self.position), *self._values(self.velocity)
            )
            self.world.note_change(Resource.LOCATION, self.id)
        self.is_located = False
        self.world.note_change(Resource.MOTION, self.id)

    def act(self) -> None:
        """Cross, and go on crossing at once through an edge, a corner or a bounce."""
        while self.due <= self.schedule.now:
            self.schedule.count_action(self, _ENDLESS)
            self.particles.plan(self, math.inf)
            self.particles.stale[self] = None
            if self._tracker(lib.rq_tracker_cross, self.schedule.now):
                self._cross()
            self.particles.refresh()

    def _cross(self) -> None:
        self.particles.crossings += 1
        lib.rq_world_note_move(self.world.native, self.id)
        self.world.note_change(Resource.LOCATION, self.id)
        if (face := self._tracker(lib.rq_track_face)) != self.face:
            self.face, self.visits = face, Occurrences()
        if self.visits.pile_up(self.schedule.now):
            raise self.schedule.failure(f"{self.name} {_PILED_UP}", self.location)
        if self.particles.log is not None:
            queries = ("previousVolumeID", "currentVolumeID")
            ids = [face, *(self.ask(f"particle_{name}") for name in queries)]
            self.particles.log.append(
                (self.schedule.now, self._values(self.position), self.id, *ids)
            )
        kind = lib.RQ_WALL_OPEN
        if self.part.walls is not None:
            surface = self.interpreter.integer(self.part.walls, replace(self.frame, known={}))
            kind = lib.rq_wall_find(self.world.context(), self.id, surface)
        self.particles.run_handlers((self.world.number, self.id), lambda: self._meet_wall(kind))

    def _meet_wall(self, kind: int) -> None:
        """The wall starts from what handlers have left. A deferred `reinit` of theirs prevails."""
        if kind == lib.RQ_WALL_OPEN:
            return
        taken = {element for element, _ in self.memory.reinits}
        position, velocity = (
            ffi.new("double[3]", self._values(x)) for x in (self.position, self.velocity)
        )
        flags = lib.rq_wall_apply(self.world.context(), self.id, kind, position, velocity)
        self.world.check(self.location)
        changes: list[tuple[Element, float]] = []
        has_inertia = all(variable.role is ir.Role.STATE for variable, _ in self.velocity)
        if flags & lib.RQ_WALL_TURNED and not has_inertia:
            raise self.schedule.failure(_UNTURNABLE, self.location)
        if flags & (lib.RQ_WALL_TURNED | lib.RQ_WALL_ROTATED) and has_inertia:
            changes += zip(self.velocity, velocity, strict=True)
        if flags & lib.RQ_WALL_MOVED:
            changes += zip(self.position, position, strict=True)
            self.is_located = taken.isdisjoint(self.position)
            self.world.note_change(Resource.LOCATION, self.id)
        if flags & lib.RQ_WALL_REMOVED:
            self.world.note_change(Resource.LIFE, self.id)
        self.memory.reinits += [
            (element, value) for element, value in changes if element not in taken
        ]
