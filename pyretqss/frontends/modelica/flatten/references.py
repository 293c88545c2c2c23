"""Names and subscripts in expressions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes import lookup
from pyretqss.frontends.modelica.classes.instances import Class, Instance
from pyretqss.frontends.modelica.flatten import components, expressions
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.values import values
from pyretqss.frontends.modelica.values.context import Place
from pyretqss.frontends.modelica.values.values import (
    BOOLEAN_SIZE,
    Anything,
    Closure,
    Data,
    Indices,
    Record,
    Value,
)
from pyretqss.ir import algebra
from pyretqss.ir.algebra import ONE

Subscript = Value | None  # None is `:`
_Parts = Sequence[tuple[str, list[tree.Expression]]]


class AbsentError(ModelError):
    """A name leads through a conditional component whose condition is false."""


def evaluate(place: Place, reference: tree.Reference) -> Anything:
    parts = reference.parts
    name = parts[0][0]
    if name in place.names:
        return _fields(place, place.names[name], parts)
    if reference.name == "time" and name not in place.scope.names:
        if place.in_function and not place.flat.is_classic:
            raise ModelError("a function cannot read time; pass it as an input")
        return values.scalar(ir.Type.REAL, ir.Time())
    found = lookup.find_first(reference, place.scope)
    while isinstance(found, Class) and len(parts) > 1:
        if literals := components.enumeration(found):
            return _literal(literals, parts[1][0], reference)
        parts = parts[1:]
        found = lookup.member(found, parts[0][0])
    if found is None:
        if reference.name == "Boolean":
            return values.listed(ir.Type.BOOLEAN, [values.constant(False), values.constant(True)])
        raise lookup.unknown("variable", reference, place.scope, place.names)
    if isinstance(found, Instance):
        return _component(place, found, parts, reference)
    if literals := components.enumeration(found):
        return Value(ir.Type.INTEGER, (ir.Constant(len(literals)),), lambda at: at[0], literals)
    if found.is_function:
        return Closure(found, {})
    raise ModelError(f"{reference.name} is a {found.definition.kind}, not a value")


def _literal(literals: tuple[str, ...], name: str, reference: tree.Reference) -> Value:
    if name not in literals:
        raise ModelError(f"unknown value {reference.name}: choose from {', '.join(literals)}")
    return values.scalar(ir.Type.INTEGER, ir.Constant(literals.index(name) + 1), literals)


def _component(place: Place, found: Instance, parts: _Parts, reference: tree.Reference) -> Anything:
    flat = place.flat
    if "input" in found.prefixes and found in flat.values and found.root is not flat.top:
        return _fields(place, components.value_of(flat, found), parts)
    found, chosen = follow(place, found, parts, reference)
    value = subscripted(components.data_of(flat, found), chosen)
    if place.in_function and found.root is flat.top:
        return _folded(place, value, found)
    return value


def follow(
    place: Place, found: Instance, parts: _Parts, reference: tree.Reference
) -> tuple[Instance, list[Subscript]]:
    """From the component that a name starts with to the one it ends with, and its subscripts."""
    flat = place.flat
    outer = (place.indices + (ONE,) * found.outer_rank)[: found.outer_rank]
    chosen: list[Subscript] = [values.scalar(ir.Type.INTEGER, index) for index in outer]
    for position, (_, written) in enumerate(parts):
        if position:
            inner = found.member(parts[position][0])
            if not isinstance(inner, Instance):
                raise lookup.unknown("variable", reference, place.scope)
            found = inner
            del chosen[found.outer_rank :]  # an outer component leads back out
        _require_present(place, found)
        own = components.dims_of(flat, found)[found.outer_rank :]
        chosen += subscripts(place, written, own, found.name)
    return found, chosen


def _require_present(place: Place, found: Instance) -> None:
    element = found.parent and found.parent.elements.get(found.name.rpartition(".")[2])
    if not found.parent or not element or not isinstance(element.declaration, tree.Component):
        return
    if not components.is_present(place.flat, found.parent, element.declaration):
        raise AbsentError(f"{found.name} is absent, since its condition is false")


def _folded(place: Place, value: Data, found: Instance) -> Data:
    """A constant of the model, as a function inside the model sees it."""
    if isinstance(value, Record):
        return replace(
            value, fields={name: _folded(place, part, found) for name, part in value.fields.items()}
        )
    flat = place.flat
    known = [flat.folder.fold(item) for item in flat.elements(value)]
    if None in known:
        raise ModelError(f"a function cannot read {found.name}; pass it as an input")
    folded = values.from_elements(value.type, flat.shape(value), map(ir.Constant, known))
    return replace(folded, literals=value.literals)


def _fields(place: Place, value: Anything, parts: _Parts) -> Anything:
    kept = 0
    for position, (name, written) in enumerate(parts):
        if position:
            if not isinstance(value, Record) or name not in value.fields:
                raise ModelError(f"{parts[position - 1][0]} has no field {name}")
            kept, value = len(value.dims), value.fields[name]
        if written and not isinstance(value, Closure):
            own = subscripts(place, written, value.dims[kept:], name)
            value = subscripted(value, [None] * kept + own)
    return value


def subscripts(
    place: Place, written: list[tree.Expression], dims: Indices, name: str
) -> list[Subscript]:
    """One subscript for each of the dimensions."""
    if len(written) > len(dims):
        has = f"{len(dims)} dimension{'s' * (len(dims) != 1)}" if dims else "no dimensions"
        raise ModelError(f"too many subscripts: {name} has {has}")
    chosen: list[Subscript] = [None] * len(dims)
    for axis, subscript in enumerate(written):
        if isinstance(subscript, tree.Colon):
            continue
        index = expressions.value(replace(place, last_index=dims[axis]), subscript)
        if index.type is ir.Type.BOOLEAN and dims[axis] is BOOLEAN_SIZE:
            positions = index.map(lambda truth: algebra.op("if", truth, ir.Constant(2), ONE))
            index = replace(positions, type=ir.Type.INTEGER)
        chosen[axis] = index
        is_integer = index.type is ir.Type.INTEGER or place.flat.is_classic
        if not is_integer or index.type is ir.Type.STRING or len(index.dims) > 1:
            raise ModelError(f"a subscript of {name} is {values.describe(index)}, not an Integer")
        for end in index.bounds[::2] if index.bounds and index.shape != (0,) else ():
            _check_bounds(end, dims[axis], name)
        if not index.dims:
            _check_bounds(index.scalar, dims[axis], name)
    return chosen


def _check_bounds(index: ir.Expr, size: ir.Expr, name: str) -> None:
    position, count = algebra.literal(index), algebra.literal(size)
    if position is not None and count is not None and not 1 <= position <= count:
        raise ModelError(f"the index {position} is outside {name}, whose size is {count}")


def subscripted(value: Data, chosen: Sequence[Subscript]) -> Data:
    chosen = list(chosen)
    while chosen and chosen[-1] is None:
        chosen.pop()
    if all(index and not index.dims for index in chosen):
        return value.row(*(algebra.tidy(index.scalar) for index in chosen if index))
    kept = tuple(
        size
        for index, whole in zip(chosen, value.dims, strict=False)
        for size in (index.dims if index else (whole,))
    )

    def source(at: Indices) -> Indices:
        free = iter(at)
        picked = [
            algebra.tidy(index.at(tuple(next(free) for _ in index.dims))) if index else next(free)
            for index in chosen
        ]
        return (*picked, *free)

    def sliced(part: Value) -> Value:
        made = part.derive(kept + part.dims[len(chosen) :], lambda at: part.at(source(at)))
        return replace(made, is_listed=made.is_listed or any(i and i.is_listed for i in chosen))

    if isinstance(value, Value):
        return sliced(value)
    return value.map(sliced, kept + value.dims[len(chosen) :])
