"""`connect`, as links between the variables of two connectors."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes import lookup
from pyretqss.frontends.modelica.classes.instances import OTHER_BACKEND, Instance
from pyretqss.frontends.modelica.classes.modifiers import EMPTY
from pyretqss.frontends.modelica.flatten import components, equations, references
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.values import values
from pyretqss.frontends.modelica.values.context import Equation, Flattening, Link, Parts, Place
from pyretqss.ir.algebra import TRUE, op


@dataclass(frozen=True)
class _Connector:
    instance: Instance
    subscripts: list[references.Subscript]
    is_outside: bool  # it belongs to the class that holds the `connect`, not to a component

    def value(self, flat: Flattening, leaf: Instance) -> values.Value:
        found = references.subscripted(components.primitive(flat, leaf), self.subscripts)
        assert isinstance(found, values.Value)
        return found


def _connector(place: Place, written: tree.Expression) -> _Connector | None:
    """None if it, or a component round it, is absent."""
    first = lookup.find_first(written, place.scope) if isinstance(written, tree.Reference) else None
    if not isinstance(written, tree.Reference):
        raise ModelError("connect takes the names of two connectors")
    if not isinstance(first, Instance):
        raise lookup.unknown("connector", written, place.scope)
    try:
        found, chosen = references.follow(place, first, written.parts, written)
    except references.AbsentError:
        return None
    if not found.is_connector and not (found.parent and found.parent.is_expandable):
        raise ModelError(f"{found.name} is not a connector")
    return _Connector(found, chosen, first.is_connector)


def _leaves(flat: Flattening, instance: Instance, path: str = "") -> Iterator[tuple[str, Instance]]:
    if instance.type:
        yield path, instance
    for child in () if instance.type else components.children(flat, instance):
        yield from _leaves(flat, child, f"{path}.{child.name.rpartition('.')[2]}")


def add(place: Place, call: tree.Call, parts: Parts) -> None:
    flat = place.flat
    if len(call.positional) != 2 or call.named:
        raise ModelError("connect takes the names of two connectors")
    a, b = (_connector(place, written) for written in call.positional)
    if a is None or b is None:
        return
    first, second = dict(_leaves(flat, a.instance)), dict(_leaves(flat, b.instance))
    cannot = f"{a.instance.name} and {b.instance.name} cannot be connected"
    if first.keys() != second.keys():
        odd = max(first.keys() ^ second.keys())[1:]
        raise ModelError(f"{cannot}: only one has {odd}")
    for path, leaf in first.items():
        other = second[path]
        left, right = a.value(flat, leaf), b.value(flat, other)
        if "stream" in leaf.prefixes:
            raise ModelError(f"stream variables are not supported by this engine. {OTHER_BACKEND}")
        if leaf.is_flow != other.is_flow or leaf.is_parameter != other.is_parameter:
            what = "flow" if leaf.is_flow != other.is_flow else "parameter"
            raise ModelError(f"{cannot}: {path[1:]} is a {what} in only one")
        if left.type is not right.type or len(left.dims) != len(right.dims):
            raise ModelError(f"{cannot}: {values.describe(left)} meets {values.describe(right)}")
        pairs: list[Equation] = []
        equations.equate(flat, place.loops, left, right, pairs)
        for pair in pairs:
            if leaf.is_parameter:
                text = ir.Constant(f"{leaf.name} and {other.name} are connected, but differ")
                check = ir.Assert(op("==", pair.left, pair.right), text, location=pair.at)
                parts.actions.append((pair.loops, TRUE, check))
            else:
                parts.links.append(Link(pair, leaf.is_flow, (a.is_outside, b.is_outside)))


def fill_buses(holders: list[Instance]) -> bool:
    """Give each expandable connector the members that are connected to it. True if one grew."""
    has_grown = False
    for scope in (scope for holder in holders for scope in holder.scopes):
        for call in tree.walk(scope.owner.definition.sections):
            if not isinstance(call, tree.Call) or call.function.name != "connect":
                continue
            names = [each for each in call.positional if isinstance(each, tree.Reference)]
            for own, other in (names, names[::-1]) if len(names) == 2 else ():
                given, bus = lookup.find(other, scope), lookup.find(own, scope)
                if not isinstance(given, Instance):
                    continue
                if bus is None and len(own.parts) > 1:
                    holder = lookup.find(replace(own, parts=own.parts[:-1]), scope)
                    if isinstance(holder, Instance) and holder.is_expandable:
                        has_grown |= _adopt(holder, own.parts[-1][0], given, other.parts[-1][1])
                elif isinstance(bus, Instance) and bus.is_expandable and given.is_expandable:
                    has_grown |= _join(bus, given)
    return has_grown


def _join(bus: Instance, other: Instance) -> bool:
    has_grown = False
    for name in [part.name for part in other.declarations()]:
        member = other.component(name)
        has_grown |= _adopt(bus, name, member, [])
        if member.is_expandable:
            has_grown |= _join(bus.component(name), member)
    return has_grown


def _adopt(bus: Instance, name: str, like: Instance, subscripts: list[tree.Expression]) -> bool:
    if name in bus.elements or like.parent is None:
        return False
    element = like.parent.elements[like.name.rpartition(".")[2]]
    declared = element.declaration
    assert isinstance(declared, tree.Component)
    copy = replace(
        declared,
        name=name,
        prefixes=frozenset(),
        subscripts=declared.subscripts[len(subscripts) :],
        modification=None,
        condition=None,
    )
    bus.elements[name] = replace(element, declaration=copy, modifier=EMPTY)
    return True
