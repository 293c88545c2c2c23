"""One particle, as a model's functions see it."""

from __future__ import annotations

from collections.abc import Callable
from types import MethodType
from typing import TYPE_CHECKING, Any, TypeVar, cast

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.values.arrays import view
from pyretqss.frontends.python.values.context import current
from pyretqss.frontends.python.values.symbols import expression_of
from pyretqss.frontends.python.values.variables import assign, fresh
from pyretqss.frontends.python.world import ask

if TYPE_CHECKING:
    from pyretqss.frontends.python.group import Group


_F = TypeVar("_F", bound=Callable[..., Any])


def unless_variable(method: _F) -> _F:
    """A method whose name a model may also give to a variable, which then hides it."""

    def find(owner: Any) -> Any:
        if method.__name__ in vars(owner).get("_group", owner)._variables:
            raise AttributeError(method.__name__)  # which leads on to `__getattr__`
        return MethodType(method, owner)

    return cast(_F, property(find, doc=method.__doc__))


class Particle:
    """Its group's variables are its attributes: `position`, `velocity` and those declared."""

    _group: Group
    _index: Any

    def __init__(self, group: Group, index: Any) -> None:
        vars(self).update(_group=group, _index=index)

    def _view(self, name: str) -> Any:
        return view(self._group._variable(name), (expression_of(self._index + 1),))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return fresh(self._view(name))

    def __setattr__(self, name: str, value: Any) -> None:
        if hasattr(type(self), name) and name not in self._group._variables:
            raise ModelError(f"a particle's {name} cannot be assigned")
        assign(self._view(name), value)

    def _fresh(self) -> Particle:
        return Particle(self._group, fresh(self._index))

    def _joined(self, join: Callable[[Any, Any], Any], other: Particle) -> Particle:
        if other._group is not self._group:
            raise ModelError("one name cannot hold particles of two groups")
        return Particle(self._group, join(self._index, other._index))

    def __eq__(self, other: object) -> Any:
        return self.id == other.id if isinstance(other, Particle) else NotImplemented

    def __ne__(self, other: object) -> Any:
        return self.id != other.id if isinstance(other, Particle) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.id)

    @property
    def index(self) -> Any:
        """Its row in the group's arrays, from 0."""
        index = fresh(self._index)
        current().naturals.add(expression_of(index))
        return index

    @property
    def id(self) -> Any:
        """Its ID in queries, from 1."""
        return fresh(self._index + 1 + self._group._first)

    @property
    def alive(self) -> Any:
        return ask("particle_isAlive", self.id)

    @property
    def volume(self) -> Any:
        """The ID of the volume that it is in; 0 outside the mesh."""
        if current().is_setup:
            return ask("geometry_volumeAt", self.position)
        return ask("particle_currentVolumeID", self.id)

    @property
    def previous_volume(self) -> Any:
        return ask("particle_previousVolumeID", self.id)

    @property
    def face(self) -> Any:
        """The ID of the face that it crossed last."""
        return ask("particle_crossedFaceID", self.id)

    @property
    def normal(self) -> Any:
        """The unit normal of that face, out of the cell that it left."""
        return ask("particle_crossedFaceNormal", self.id)

    def neighbors(self, radius: Any = None, *, periodic: bool | None = None) -> Any:
        """The other living particles within `radius`; without one, those of the world's rule.

        Distances reach through the walls if the group's are periodic, unless `periodic` says.
        """
        from pyretqss.frontends.python.neighbors import Neighbors

        return Neighbors(
            self, radius, self._group._walls == "periodic" if periodic is None else periodic
        )

    def bounce(self) -> None:
        """Mirror its velocity in the face that it crossed last."""
        self.velocity = ask("particle_reflectiveBounce", self.id)

    @unless_variable
    def move(self, displacement: Any) -> None:
        """Jump along a vector, and meet the walls on the way. Assigning `position` does not."""
        arguments = (self.position, self.velocity, displacement, self._group._wall_number)
        self._arrive(*ask("particle_move", self.id, *arguments))

    def _arrive(self, position: Any, velocity: Any) -> None:
        self.position = position
        if self._group._variable("velocity").role is ir.Role.STATE:
            self.velocity = velocity

    def remove(self) -> None:
        """It stands still from now on, and is no one's neighbour."""
        ask("particle_kill", self.id)

    def revive(self) -> None:
        ask("particle_revive", self.id)
