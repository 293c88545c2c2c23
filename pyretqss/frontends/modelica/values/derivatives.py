"""`der`. Until the equations are solved, a state's derivative is an unknown like any other."""

from __future__ import annotations

from collections.abc import Callable

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.instances import OTHER_BACKEND
from pyretqss.frontends.modelica.values import effects
from pyretqss.frontends.modelica.values.context import Flattening
from pyretqss.frontends.modelica.values.values import Value
from pyretqss.ir.algebra import ONE, ZERO, op

_SLOPES: dict[str, Callable[[ir.Expr], ir.Expr]] = {
    "neg": lambda _: ir.Constant(-1),
    "noEvent": lambda _: ONE,
    "sin": lambda x: op("cos", x),
    "cos": lambda x: op("neg", op("sin", x)),
    "exp": lambda x: op("exp", x),
    "log": lambda x: op("/", ONE, x),
    "sqrt": lambda x: op("/", ir.Constant(0.5), op("sqrt", x)),
}


def of_value(flat: Flattening, value: Value) -> Value:
    if value.type is not ir.Type.REAL:
        raise ModelError("der takes a Real")
    return value.map(lambda element: _of(flat, element))


def _unknown(flat: Flattening, state: ir.Variable) -> ir.Variable:
    if state.role is ir.Role.INPUT:
        raise ModelError(f"the derivative of the input {state.name} is not known")
    if state in flat.derivatives.values():
        raise ModelError(f"der({state.name}) needs a variable of its own for {state.name}")
    if state not in flat.derivatives:
        prefix, dot, name = state.name.rpartition(".")
        flat.derivatives[state] = ir.Variable(
            f"{prefix}{dot}der({name})",
            role=ir.Role.ALGEBRAIC,
            dims=state.dims,
            ranks=state.ranks,
            location=state.location,
        )
    return flat.derivatives[state]


def _of(flat: Flattening, value: ir.Expr) -> ir.Expr:
    if effects.is_parametric(value):
        return ZERO
    match value:
        case ir.Time():
            return ONE
        case ir.Ref(variable, indices):
            return ir.Ref(_unknown(flat, variable), indices)
        case ir.Op("+" | "-" as sign, (a, b)):
            return op(sign, _of(flat, a), _of(flat, b))
        case ir.Op("*", (a, b)):
            return op("+", op("*", _of(flat, a), b), op("*", a, _of(flat, b)))
        case ir.Op("/", (a, b)):
            return op("/", op("-", _of(flat, a), op("*", value, _of(flat, b))), b)
        case ir.Op("^", (a, b)) if effects.is_parametric(b):
            return op("*", op("*", b, op("^", a, op("-", b, ONE))), _of(flat, a))
        case ir.Op(name, (a,)) if name in _SLOPES:
            return op("*", _SLOPES[name](a), _of(flat, a))
    raise ModelError(f"der of this expression is not supported. {OTHER_BACKEND}")
