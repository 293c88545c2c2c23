"""A group of like particles."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from pyretqss import ir
from pyretqss.errors import Location, ModelError
from pyretqss.frontends.python.assembly import Declarations, Parts
from pyretqss.frontends.python.members import _F, INDEX, Members, size_of
from pyretqss.frontends.python.particle import Particle
from pyretqss.frontends.python.translation import UserFunction, callers_line
from pyretqss.frontends.python.values.arrays import Rows, as_array, fresh
from pyretqss.frontends.python.values.context import current
from pyretqss.frontends.python.values.symbols import Symbol, expression_of, op
from pyretqss.frontends.python.world import WORLD, ask, query_call
from pyretqss.queries.wall import Wall, wall_kind, wall_number


class Group(Members):
    """A group of like particles. Its functions take one particle, and run for each."""

    _first: Any
    _count: Any
    _walls: str | Wall | None
    _law: Any  # the number that the world has given to a `Wall`
    _newest: ir.Ref
    _location: Location

    def __init__(
        self,
        declarations: Declarations,
        name: str,
        count: Any,
        first: Any,
        start: dict[str, Any],
        walls: str | Wall | None,
    ) -> None:
        """`first` particles come before this group's."""
        try:
            wall_kind("open" if walls is None or isinstance(walls, Wall) else walls)
        except ModelError as error:
            raise ModelError(str(error), callers_line()) from None
        if count is None:
            shapes: list[Any] = [getattr(as_array(value), "shape", ()) for value in start.values()]
            count = next((shape[0] for shape in shapes if len(shape) == 2), 1)
        size = size_of(count)
        if isinstance(size, ir.Constant):
            size = declarations.setting(f"{name}_count", ir.Type.INTEGER, count)
        super().__init__(declarations, f"{name}.", (ir.Loop(INDEX, ir.Constant(1), size),))
        vars(self).update(
            _first=first, _count=Symbol(size, int), _walls=walls, _location=callers_line()
        )
        newest = ir.Variable(f"_{name}_newest", ir.Type.INTEGER, ir.Role.DISCRETE)
        vars(self).update(_newest=ir.Ref(declarations.add(newest)))  # where `add` looks on from
        self.state("position", start["position"], shape=3)
        self.state("velocity", start["velocity"], shape=3)
        if isinstance(walls, Wall):
            law = ir.Variable(
                f"_{name}_wall", ir.Type.INTEGER, ir.Role.PARAMETER, location=self._location
            )
            vars(self).update(_law=Symbol(ir.Ref(law)))
            declarations.add(law, lambda: wall_number(walls, ask))

    @property
    def _wall_number(self) -> Any:
        walls = self._walls
        return self._law if isinstance(walls, Wall) else wall_kind(walls or "open")

    def _reserved(self) -> set[str]:
        return super()._reserved() | set(dir(Particle))

    def _user(self, function: Any) -> UserFunction:
        particle = Particle(self, Symbol(INDEX) - 1)
        return UserFunction.of(function, (particle,), expression_of(particle.id))

    def acceleration(self, function: _F) -> _F:
        """Decorates the function that gives the derivative of the velocity."""
        register: Callable[[_F], _F] = self.derivative("velocity")
        return register(function)

    def velocity_field(self, function: _F) -> _F:
        """Decorates the function that gives the velocity itself, as for a tracer in a flow."""
        if "velocity" in self._derived or self._walls == "reflect":
            message = (
                "a velocity field leaves no room for an acceleration, nor for walls that reflect"
            )
            raise ModelError(message, callers_line())
        self._derived.add("velocity")
        velocity = self._variable("velocity")
        velocity.role = ir.Role.ALGEBRAIC
        self._declarations.data.pop(velocity.name, None)
        self._define(self._declarations.steps, velocity, self._user(function), self._loops)
        return function

    def on_crossing(self, function: _F) -> _F:
        """Decorates the handler for each face crossed. The particle is in its new volume."""
        crossed = ir.Crossed(WORLD, expression_of(Particle(self, Symbol(INDEX) - 1).id))
        register: Callable[[_F], _F] = self._handler(lambda _: crossed)
        return register(function)

    def add(self, **values: Any) -> Particle:
        """In a handler: bring a particle that is not alive to life, and set the given variables."""
        context, name = current(), self._prefix[:-1]
        cursor = self._newest
        tries, count = ir.Ref(context.temporary(ir.Type.INTEGER)), self._count.expression
        full = f"all particles of {name} are alive, so none can be added. Make the group larger."
        identity = ir.Op("+", (cursor, expression_of(self._first)))
        search = (
            ir.Assert(ir.Op("<", (tries, count)), ir.Constant(full), location=context.location),
            ir.Assign(tries, op("+", Symbol(tries), 1).expression),
            ir.Assign(cursor, op("+", op("mod", Symbol(cursor), self._count), 1).expression),
            ir.If(ir.Op("not", (query_call("particle_isAlive", identity),)), (ir.Break(),)),
        )
        context.emit(ir.Assign(tries, ir.Constant(0), location=context.location))
        context.emit(ir.While(ir.Constant(True), search, location=context.location))
        particle = Particle(self, fresh(Symbol(cursor)) - 1)
        for variable, value in values.items():
            setattr(particle, variable, value)
        ask("particle_release", particle.id)
        return particle

    # As a sequence of particles

    def _rows(self) -> Rows:
        return Rows(self._count, lambda index: Particle(self, index), is_stable=True)

    def __len__(self) -> int:
        return int(self._count)

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Particle]:
        return (Particle(self, index) for index in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        """By its index; or a neighbour, which may come from any group, as one of this group."""
        if isinstance(index, Particle):
            return Particle(self, index.id - self._first - 1)
        return self._rows().part(index)

    def _holds(self, particle: Particle) -> Any:
        return (particle.id > self._first) & (particle.id <= self._first + self._count)

    def __contains__(self, particle: Particle) -> bool:
        return bool(self._holds(particle))

    @property
    def alive(self) -> Any:
        return self._column("alive")

    @property
    def volume(self) -> Any:
        return self._column("volume")

    @property
    def id(self) -> Any:
        return self._column("id")

    def _column(self, name: str) -> Any:
        return fresh(Rows(self._count, lambda index: getattr(Particle(self, index), name)))

    def _finish(self, parts: Parts, *, may_die: bool) -> None:
        """Add the tracking. Where particles can be removed, those that are keep their states."""
        particle = Particle(self, Symbol(INDEX) - 1)
        position, velocity = (
            tuple(item.expression for item in particle._view(name))
            for name in ("position", "velocity")
        )
        location, identity = self._location, expression_of(particle.id)
        if "position" not in self._derived:
            pairs = zip(position, velocity, strict=True)
            parts.derivatives += [ir.Derivative(self._loops, x, v, location) for x, v in pairs]
        if "velocity" not in self._derived:
            parts.derivatives += [
                ir.Derivative(self._loops, v, ir.Constant(0), location) for v in velocity
            ]
        walls = expression_of(self._wall_number)
        parts.particles.append(
            ir.Particles(self._loops, WORLD, identity, position, velocity, walls, location)
        )
        if may_die or self._walls not in (None, "open", "reflect", "periodic"):
            own, alive = set(self._variables.values()), query_call("particle_isAlive", identity)
            parts.derivatives = [
                replace(d, value=ir.Op("if", (alive, d.value, ir.Constant(0.0))))
                if d.state.variable in own
                else d
                for d in parts.derivatives
            ]
