"""Modifications, merged from the outside in, each with the scope that it was written in."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from pyretqss.errors import Location, ModelError
from pyretqss.frontends.modelica.syntax import tree

if TYPE_CHECKING:
    from pyretqss.frontends.modelica.classes.instances import Scope


@dataclass(frozen=True)
class Binding:
    """A value, of which a component may take only a record's field, or an array's element."""

    expression: tree.Expression
    scope: Scope
    fields: tuple[str, ...] = ()
    axes: tuple[int, ...] = ()  # the component's dimensions that subscript the value


@dataclass(frozen=True)
class Modifier:
    at: Location | None = None
    binding: Binding | None = None
    members: dict[str, Modifier] = field(default_factory=dict)
    redeclared: tuple[tree.Component | tree.Class, Scope] | None = None
    is_each: bool = False
    is_final: bool = False

    def over(self, inner: Modifier, name: str) -> Modifier:
        """This modifier, with `inner` filling what it leaves open."""
        if inner is EMPTY or self is EMPTY:
            return inner if self is EMPTY else self
        if inner.is_final and (self.binding or self.members or self.redeclared):
            raise ModelError(f"{name} is final, so it cannot be modified", self.at)
        # A record's new value replaces the values that its fields were given further in.
        members = dict(inner.members)
        if self.binding:
            members = {key: m for key, m in members.items() if key in ATTRIBUTES or not m.binding}
        for key, member in self.members.items():
            members[key] = member.over(members.get(key, EMPTY), key)
        return Modifier(
            self.at,
            self.binding or inner.binding,
            members,
            self.redeclared or inner.redeclared,
            self.is_each,
            self.is_final or inner.is_final,
        )

    def spread(self, axes: tuple[int, ...]) -> Modifier:
        """For an array of components: each takes its own element of every value without `each`."""
        if not axes:
            return self
        members = {
            key: replace(member, is_each=False) if member.is_each else member._subscripted(axes)
            for key, member in self.members.items()
        }
        return replace(self._subscripted(axes), members=members)

    def _subscripted(self, axes: tuple[int, ...]) -> Modifier:
        binding = self.binding and replace(self.binding, axes=self.binding.axes + axes)
        members = {key: member._subscripted(axes) for key, member in self.members.items()}
        return replace(self, binding=binding, members=members)


EMPTY = Modifier()
ATTRIBUTES = frozenset(
    {"start", "fixed", "unit", "displayUnit", "quantity", "min", "max", "nominal"}
    | {"stateSelect", "unbounded"}
)


def modifier_of(written: tree.Modification | None, scope: Scope) -> Modifier:
    if written is None:
        return EMPTY
    members: dict[str, Modifier] = {}
    for name, argument in written.arguments:
        member = modifier_of(argument, scope)
        earlier = members.get(name, EMPTY)
        if member.binding and earlier.binding:
            raise ModelError(f"{name} is modified twice", argument.at)
        merged = member.over(earlier, name)
        members[name] = replace(merged, members=earlier.members | merged.members)
    return Modifier(
        written.at,
        Binding(written.value, scope) if written.value else None,
        members,
        (written.redeclared, scope) if written.redeclared else None,
        "each" in written.prefixes,
        "final" in written.prefixes,
    )
