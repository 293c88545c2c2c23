"""The slots of a group, and how a new particle takes one."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pyretqss import ir
from pyretqss.base.records import NO_ROOM
from pyretqss.frontends.python.assembly import Parts
from pyretqss.frontends.python.particle import Particle
from pyretqss.frontends.python.parts.settings import refuse, run_if
from pyretqss.frontends.python.values.arrays import view
from pyretqss.frontends.python.values.context import current
from pyretqss.frontends.python.values.symbols import Symbol, expression_of, op
from pyretqss.frontends.python.values.variables import assign, fresh
from pyretqss.frontends.python.world import ask, query_call
from pyretqss.ir import algebra
from pyretqss.ir.traversal import rewrite, substitute

if TYPE_CHECKING:
    from pyretqss.frontends.python.group import Group

# The spare slots that a group with sources starts with. `run` starts again with more if need be.
_ROOM, _INTERPRETED_ROOM = 1 << 15, 1 << 8


class Births:
    """A group with sources has a slot for each particle of a `count`, and then spare ones."""

    def __init__(self, group: Group, is_sized: bool) -> None:
        self._group, self._is_sized = group, is_sized
        self.name = group._prefix[:-1]
        newest = ir.Variable(f"_{self.name}_newest", ir.Type.INTEGER, ir.Role.DISCRETE)
        self._newest = ir.Ref(group._declarations.add(newest))  # where `add` looks on from
        self._reserved: Any = 0
        self._room: Symbol | None = None
        self._starts: dict[str, ir.Variable] = {}  # copies of the variables after the set-up
        self.is_added_to = False
        # For other parts: what completes a particle that is set up or new, given the names that
        # `add` has set; and what follows its release.
        self.preparations: list[Callable[[Particle, Any], None]] = []
        self.launches: list[Callable[[Particle], None]] = []

    @property
    def has_sources(self) -> bool:
        return self._room is not None

    def reserve(self, count: Any) -> Any:
        """Give a source that many slots. Returns the index of the first."""
        group, declarations = self._group, self._group._declarations
        if self._is_sized:
            refuse(
                f"sources fill {self.name}, so declare it without a count or start values: "
                f'model.particles("{self.name}")'
            )
        if self._room is None:
            self._room = Symbol(declarations.setting(f"{self.name}_room", ir.Type.INTEGER, 0))
            group.on_start(lambda p: run_if(p.index >= self._reserved, p.remove))
        first, self._reserved = self._reserved, self._reserved + count
        declarations.rebind(group._count.expression.variable, self._reserved + self._room)
        return first

    def add(
        self, values: dict[str, Any], place: Callable[[Particle], None] | None = None
    ) -> Particle:
        self.is_added_to = True
        particle = Particle(self._group, self._find_slot())
        for name, copy in self._copies().items():
            if name not in values:
                setattr(particle, name, view(copy, (expression_of(particle.index + 1),)))
        for name, value in values.items():
            setattr(particle, name, value)
        for prepare in self.preparations:
            prepare(particle, values)
        self.release(particle, place)
        return particle

    def release(self, particle: Particle, place: Callable[[Particle], None] | None) -> None:
        if place:
            place(particle)
        ask("particle_release", particle.id)
        for launch in self.launches:
            launch(particle)

    def _find_slot(self) -> Any:
        """The next one that is free, going round."""
        context, cursor = current(), self._newest
        spare = self._group._count if self._room is None else self._room
        full = (
            f"all particles of {self.name} are alive, so none can be added. Make the group larger."
        )
        if self._room is not None:
            full = NO_ROOM.format(f"{self.name}_room")
        tries = ir.Ref(context.temporary(ir.Type.INTEGER))
        identity = op("+", Symbol(cursor), self._reserved + self._group._first).expression
        search = (
            ir.Assert(
                ir.Op("<", (tries, spare.expression)), ir.Constant(full), location=context.location
            ),
            ir.Assign(tries, op("+", Symbol(tries), 1).expression),
            ir.Assign(cursor, op("+", op("mod", Symbol(cursor), spare), 1).expression),
            ir.If(ir.Op("not", (query_call("particle_isAlive", identity),)), (ir.Break(),)),
        )
        context.emit(ir.Assign(tries, ir.Constant(0), location=context.location))
        context.emit(ir.While(ir.Constant(True), search, location=context.location))
        return fresh(Symbol(cursor)) + self._reserved - 1

    def _copies(self) -> dict[str, ir.Variable]:
        for name, variable in self._group._variables.items():
            changes = variable.role in (ir.Role.STATE, ir.Role.DISCRETE)
            if changes and name not in self._starts and variable.type is not ir.Type.STRING:
                copy = ir.Variable(
                    f"_{self.name}_{name}_start", variable.type, ir.Role.PARAMETER, variable.dims
                )
                copy.is_internal = True
                self._starts[name] = self._group._declarations.add(copy)
        return self._starts

    def finish(self, parts: Parts) -> None:
        """After all other functions are translated. Plain Python may add at any time."""
        group, is_interpreted = self._group, parts.build.interpreted
        lists: tuple[list[Any], ...] = (parts.derivatives, parts.algebraics, parts.events)
        for each in lists:
            each[:] = rewrite(tuple(each), _count_living)
        may_add = self.is_added_to or is_interpreted
        if self._room is not None:
            room = _INTERPRETED_ROOM if is_interpreted else _ROOM
            group._declarations.data[f"{self.name}_room"] = room * self.is_added_to

        def complete(particle: Particle) -> None:
            for prepare in self.preparations:
                prepare(particle, None)
            for name, copy in self._copies().items() if may_add else ():
                assign(view(copy, (expression_of(particle.index + 1),)), getattr(particle, name))
            for launch in self.launches:
                launch(particle)

        if may_add:
            self._copies()
        if may_add or self.preparations or self.launches:
            group._start_step(complete)(parts)


def _count_living(node: Any) -> Any:
    """A sum of `alive` over a run of particles as the world's own count. Any other node stays."""
    match node:
        case ir.Reduce("sum", loop, ir.QueryCall("particle_isAlive", _, (identity,)) as call):
            form = algebra.linear(identity)
            is_run = form.pop(loop.index, None) == 1 and loop.step == algebra.ONE
            if is_run and not any(term and algebra.contains(term, loop.index) for term in form):
                ends = (substitute(identity, {loop.index: end}) for end in (loop.first, loop.last))
                return dataclasses.replace(call, name="particle_countAlive", args=tuple(ends))
    return node
