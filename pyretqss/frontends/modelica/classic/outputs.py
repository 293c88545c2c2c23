"""`MMO_Output`: what a classic model records."""

from __future__ import annotations

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.flatten import equations, expressions
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.values import values
from pyretqss.frontends.modelica.values.context import Parts, Place
from pyretqss.frontends.modelica.values.values import Value
from pyretqss.ir import algebra
from pyretqss.ir.algebra import ONE


def _selection(place: Place, value: Value) -> ir.Selection | None:
    """The value as a slice of one variable."""
    probe = tuple(place.flat.new_index() for _ in value.dims)
    element = value.at(probe)
    if not isinstance(element, ir.Ref) or value.is_listed:
        return None
    if value.whole and not value.whole.indices:
        return ir.Selection(element.variable)

    def at(index: ir.Expr, position: tuple[ir.Expr, ...]) -> ir.Expr:
        return algebra.tidy(algebra.replace(index, dict(zip(probe, position, strict=True))))

    ranges = []
    for index in element.indices:
        first, second = (at(index, (ir.Constant(k),) * len(probe)) for k in (1, 2))
        step = algebra.tidy(algebra.op("-", second, first))
        ranges.append((first, ONE if step == algebra.ZERO else step, at(index, value.dims)))
    return ir.Selection(element.variable, tuple(ranges))


def selections(
    place: Place, written: tree.Expression, parts: Parts
) -> tuple[tuple[ir.Selection, ...], list[ir.Variable]]:
    """What to record, and the variables that were made for the entries that are expressions."""
    flat, chosen, made = place.flat, [], []
    for number, item in enumerate(written.items if isinstance(written, tree.Array) else [written]):
        with flat.located(item.at):
            value = expressions.value(place, item)
            if value.type is ir.Type.STRING:
                raise ModelError("MMO_Output records numbers")
            if selection := _selection(place, value):
                chosen.append(selection)
                continue
            elements = flat.elements(value) if value.is_listed else []
            if elements and all(isinstance(element, ir.Ref) for element in elements):
                found = (_selection(place, values.scalar(value.type, e)) for e in elements)
                chosen += filter(None, found)
                continue
            variable = ir.Variable(
                f"output{number + 1}", role=ir.Role.ALGEBRAIC, dims=value.dims, location=item.at
            )
            equations.equate(flat, (), values.stored(variable, value.dims), value, parts.equations)
            chosen.append(ir.Selection(variable))
            made.append(variable)
    return tuple(chosen), made
