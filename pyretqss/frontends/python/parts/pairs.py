"""Exact events between particles: meetings within a distance, and collisions of hard spheres."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pyretqss import ir
from pyretqss.frontends.python.assembly import Parts
from pyretqss.frontends.python.members import _F, INDEX
from pyretqss.frontends.python.particle import Particle
from pyretqss.frontends.python.parts.settings import Settings, refuse, run_if
from pyretqss.frontends.python.translation import UserFunction, call_users, takes
from pyretqss.frontends.python.values.arrays import Rows
from pyretqss.frontends.python.values.symbols import Symbol, expression_of
from pyretqss.frontends.python.world import ask, query_call

if TYPE_CHECKING:
    from pyretqss.frontends.python.group import Group

_MOST_STATES = 8  # RQ_PAIR_STATES


def _on_meeting(group: Group, query: str, key: tuple[str, ...], function: Any) -> None:
    """The engine runs a handler for each of the two. This one acts for the lower ID alone."""
    if not (callable(function) and takes(function, 2)):
        refuse("this function must take two arguments, the particles that meet")
    own = Particle(group, Symbol(INDEX) - 1)
    identity = expression_of(own.id)

    def partner() -> Any:
        return ask("pair_partner", own.id)

    def handle(particle: Particle) -> None:
        other = Particle(group, partner() - group._first - 1)
        is_due = (other.id > particle.id) & group._holds(other)
        run_if(is_due, lambda: call_users(function, particle, other))

    user = replace(
        group._user(handle), location=UserFunction.of(function, (0, 0), identity).location
    )
    condition = query_call(query, *map(ir.Constant, key), identity)

    def translate(parts: Parts) -> None:
        branch = ir.Branch((condition,), user.statements(parts.build))
        parts.events.append(ir.Event(group._loops, (branch,), user.location))

    group._declarations.steps.append(translate)


class PairState:
    """A number that two particles share while they meet: `state[p, q]`."""

    def __init__(self, key: str, index: int) -> None:
        self._key, self._index = key, index

    def _place(self, pair: Any) -> tuple[Any, ...]:
        if not (isinstance(pair, tuple) and [isinstance(p, Particle) for p in pair] == [True] * 2):
            refuse("a pair's state is picked by its two particles, as in state[p, q]")
        return self._key, pair[0].id, pair[1].id, self._index

    def __getitem__(self, pair: Any) -> Any:
        return ask("pair_getState", *self._place(pair))

    def __setitem__(self, pair: Any, value: Any) -> None:
        ask("pair_setState", *self._place(pair), value)


class Pairs:
    """The pairs of a group that are within a distance. Handlers take the two, lower index first."""

    def __init__(self, group: Group, name: str, within: Any, log: bool) -> None:
        if not (isinstance(name, str) and name.isidentifier()):
            refuse(f"{name!r} is no name: use letters, digits and _, starting with a letter")
        self._group, self._name = group, name
        self._states: dict[str, Any] = {}
        settings = Settings(group, f"{name}_")
        distance = settings.number("within", within)
        group._births.preparations.append(
            lambda particle, _: ask("pair_watch", name, particle.id, distance, bool(log))
        )
        self.on_enter(self._start_states)

    def _start_states(self, first: Particle, second: Particle) -> None:
        for index, value in enumerate(self._states.values(), 1):
            PairState(self._name, index)[first, second] = value

    def on_enter(self, function: _F) -> _F:
        """Decorates the handler for two that come within the distance, or start there."""
        _on_meeting(self._group, "pair_entered", (self._name,), function)
        return function

    def on_leave(self, function: _F) -> _F:
        """Decorates the handler for two that part, or of which one is removed."""
        _on_meeting(self._group, "pair_left", (self._name,), function)
        return function

    def state(self, name: str, value: Any = 0.0) -> PairState:
        """Declare a number that each meeting starts with `value`."""
        if name in self._states or len(self._states) == _MOST_STATES:
            refuse(f"a pair has up to {_MOST_STATES} states, each with a name of its own")
        self._states[name] = value
        return PairState(self._name, len(self._states))

    def count(self, particle: Particle) -> Any:
        """How many are within the distance of a particle. Equations may read it."""
        return ask("pair_count", self._name, particle.id)

    def partners(self, particle: Particle) -> Rows:
        """Those particles, to loop over."""
        group = self._group

        def partner(k: Any) -> Particle:
            return Particle(
                group, ask("pair_member", self._name, particle.id, k + 1) - group._first - 1
            )

        return Rows(self.count(particle), partner, is_stable=True)

    def since(self, first: Particle, second: Particle) -> Any:
        """When their present meeting began."""
        return ask("pair_since", self._name, first.id, second.id)


class Spheres:
    """What a group's radius makes of its particles. They meet walls, and may collide."""

    def __init__(self, group: Group) -> None:
        self._group = group
        self.restitution: Any = None
        self.is_hard = True  # else another part keeps them off the walls
        group._births.preparations.append(self._prepare)

    def _prepare(self, particle: Particle, given: Any) -> None:
        ask("particle_setProperty", particle.id, "radius", particle.radius)
        if self.restitution is not None:
            mass = particle.mass if "mass" in self._group._variables else 1.0
            ask("pair_collide", particle.id, particle.radius, mass, self.restitution)
        elif self.is_hard:
            ask("pair_makeSphere", particle.id, particle.radius)

    def collide(self, restitution: Any) -> Callable[[_F], _F]:
        group = self._group
        if self.restitution is not None or not self.is_hard:
            refuse(f"{group._births.name} has a law for its collisions already")
        if not isinstance(restitution, Symbol) and not 0 <= restitution <= 1:
            refuse(f"restitution must be from 0 to 1, not {restitution}")
        settings = Settings(group, f"{group._births.name}_")
        self.restitution = settings.number("restitution", restitution, may_be_zero=True)

        def register(function: _F) -> _F:
            _on_meeting(group, "pair_collided", (), function)
            return function

        return register
