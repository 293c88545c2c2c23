"""The attributes `nominal`, `min` and `max`, and the start value of a variable without one."""

from __future__ import annotations

from collections.abc import Iterator

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.instances import Instance
from pyretqss.frontends.modelica.flatten import components
from pyretqss.frontends.modelica.values import effects, values
from pyretqss.frontends.modelica.values.context import Flattening
from pyretqss.frontends.modelica.values.values import Indices
from pyretqss.ir import algebra
from pyretqss.ir.algebra import ONE, ZERO, op

_NO_BOUND = 1e60  # Modelica.Constants.inf, in older versions of the standard library
_SLACK = ir.Constant(1e-4)  # of a variable's size: integration may overshoot a bound by a little


def element(flat: Flattening, leaf: Instance, name: str, indices: Indices) -> ir.Expr | None:
    binding = components.attribute(leaf, name)
    if binding is None:
        return None
    is_number = name in ("min", "max", "nominal")
    indices = (ONE,) * (leaf.rank - len(indices)) + indices
    with flat.located(binding.expression.at), flat.writing_to(None):
        given = components.bound(flat, leaf, binding, indices[: leaf.outer_rank])
        if is_number and given.type not in values.NUMBERS:
            raise ModelError(f"{name} of {leaf.name} is {values.describe(given)}, not a number")
        found = given.at(indices[leaf.outer_rank :])
        if is_number and not effects.is_parametric(found):
            raise ModelError(f"{name} of {leaf.name} must be a parameter or a constant")
    return found


def fill(flat: Flattening, leaf: Instance) -> None:
    variable = flat.variables[leaf]
    if variable.type in values.NUMBERS:
        indices = components.own_indices(len(variable.dims))
        variable.nominal = element(flat, leaf, "nominal", indices)
        variable.minimum = element(flat, leaf, "min", indices)
        variable.maximum = element(flat, leaf, "max", indices)


def _bounds(ref: ir.Ref) -> Iterator[tuple[str, ir.Expr]]:
    variable = ref.variable
    at = dict(zip(components.own_indices(len(ref.indices)), ref.indices, strict=True))
    for name, bound in (("min", variable.minimum), ("max", variable.maximum)):
        if bound and abs(algebra.number(bound) or 0) < _NO_BOUND:
            yield name, algebra.replace(bound, at)


def default_start(ref: ir.Ref) -> ir.Expr:
    """The allowed value that is nearest to 0, or an enumeration's first literal."""
    found = ONE if ref.variable.literals else ZERO
    for name, bound in _bounds(ref):
        found = op("max" if name == "min" else "min", found, bound)
    return found


def every_element(variable: ir.Variable) -> tuple[tuple[ir.Loop, ...], ir.Ref]:
    loops = components.loops_of(tuple(size for size in variable.dims if size))
    return loops, ir.Ref(variable, tuple(loop.index for loop in loops))


def range_checks(ref: ir.Ref, is_warning: bool) -> Iterator[ir.Assert]:
    variable = ref.variable
    for name, bound in _bounds(ref):
        limit = bound
        if is_warning and variable.type is ir.Type.REAL:
            size = op("+", op("abs", bound), op("abs", variable.nominal or ONE))
            limit = op("-" if name == "min" else "+", bound, op("*", _SLACK, size))
        side = "below" if name == "min" else "above"
        parts = [
            *(ir.Constant(f"{variable.name} is "), ir.Op("String", (ref,))),
            *(ir.Constant(f", which is {side} its {name} of "), ir.Op("String", (bound,))),
        ]
        holds = op(">=" if name == "min" else "<=", ref, limit)
        text = algebra.combine("concat", parts)
        yield ir.Assert(holds, text, is_warning, location=variable.location)
