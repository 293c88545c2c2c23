"""`der`. Until the equations are solved, a state's derivative is an unknown like any other."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.instances import OTHER_BACKEND
from pyretqss.frontends.modelica.values import effects
from pyretqss.frontends.modelica.values.context import Flattening
from pyretqss.frontends.modelica.values.values import Value
from pyretqss.ir import access
from pyretqss.ir.algebra import ONE, ZERO, op
from pyretqss.ir.operators import gives_truth
from pyretqss.ir.traversal import substitute

_TWO = ir.Constant(2)
_STEPS = ("floor", "ceil", "integer", "trunc", "sign", "div", "sample", "initial")


def _over(denominator: ir.Expr) -> ir.Expr:
    return op("/", ONE, denominator)


_SLOPES: dict[str, Callable[[ir.Expr], ir.Expr]] = {
    "neg": lambda _: ir.Constant(-1),
    "abs": lambda x: op("sign", x),
    "sin": lambda x: op("cos", x),
    "cos": lambda x: op("neg", op("sin", x)),
    "tan": lambda x: _over(op("^", op("cos", x), _TWO)),
    "asin": lambda x: _over(op("sqrt", op("-", ONE, op("*", x, x)))),
    "acos": lambda x: op("neg", _SLOPES["asin"](x)),
    "atan": lambda x: _over(op("+", ONE, op("*", x, x))),
    "sinh": lambda x: op("cosh", x),
    "cosh": lambda x: op("sinh", x),
    "tanh": lambda x: _over(op("^", op("cosh", x), _TWO)),
    "exp": lambda x: op("exp", x),
    "log": _over,
    "log10": lambda x: _over(op("*", x, ir.Constant(math.log(10)))),
    "sqrt": lambda x: op("/", ir.Constant(0.5), op("sqrt", x)),
}


def of_value(flat: Flattening, value: Value) -> Value:
    if value.type is not ir.Type.REAL:
        raise ModelError("der takes a Real")

    def written(element: ir.Expr) -> ir.Expr:
        for variable in access.variables_in(element):
            if variable.name.rpartition(".")[2].startswith("der("):
                name = variable.name
                raise ModelError(f"der({name}) needs a variable of its own for {name}")
        return of(flat, element)

    return value.map(written)


def _unknown(flat: Flattening, state: ir.Variable) -> ir.Variable:
    if state.role is ir.Role.INPUT:
        raise ModelError(f"the derivative of the input {state.name} is not known")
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


def of(flat: Flattening, value: ir.Expr) -> ir.Expr:
    """The derivative in time, between events."""
    if effects.is_parametric(value):
        return ZERO
    flat.spend()
    match value:
        case ir.Time():
            return ONE
        case ir.Ref(variable, indices):
            is_held = variable.type is not ir.Type.REAL or variable.role is ir.Role.DISCRETE
            return ZERO if is_held else ir.Ref(_unknown(flat, variable), indices)
        case ir.Pre(ref) if ref.variable.role is not ir.Role.STATE:
            return ZERO
        case ir.Reduce("sum", loop, body):
            return ir.Reduce("sum", loop, of(flat, body))
        case ir.Op(name) if name in _STEPS or gives_truth(name):
            return ZERO
        case ir.Op("if", (test, then, otherwise)):
            return op("if", test, of(flat, then), of(flat, otherwise))
        case ir.Op(name, args):
            return _of_operation(value, name, args, [of(flat, arg) for arg in args])
        case ir.Call(function, args) | ir.Item(ir.Call(function, args)):
            if not any(isinstance(arg, ir.ArrayRef | ir.ArrayOf) for arg in args):
                if all(of(flat, arg) == ZERO for arg in args):
                    return ZERO
                if (inlined := _inlined(function, args)) and isinstance(value, ir.Call):
                    return of(flat, inlined)
            message = f"the derivative of the function {function.name} is needed, and not known"
            raise ModelError(f"{message}. {OTHER_BACKEND}")
    raise ModelError(f"der of this expression is not supported. {OTHER_BACKEND}")


def _inlined(function: ir.Function, args: Sequence[ir.Expr]) -> ir.Expr | None:
    """The result of a function that only assigns scalars."""
    held: dict[ir.Expr, ir.Expr] = dict(zip(map(ir.Ref, function.inputs), args, strict=True))
    for step in function.body:
        if not isinstance(step, ir.Assign) or step.target.indices:
            return None
        held[step.target] = substitute(step.value, held)
    return None if function.external else held.get(ir.Ref(function.outputs[0]))


def _of_operation(
    value: ir.Expr, name: str, args: Sequence[ir.Expr], slopes: Sequence[ir.Expr]
) -> ir.Expr:
    (a, b), (da, db) = (args[0], args[-1]), (slopes[0], slopes[-1])
    match name:
        case "+" | "-" | "noEvent":
            return op(name, *slopes)
        case "*":
            return op("+", op("*", da, b), op("*", a, db))
        case "/":
            return op("/", op("-", da, op("*", value, db)), b)
        case "^":
            of_base = op("*", op("*", b, op("^", a, op("-", b, ONE))), da)
            return op("+", of_base, op("*", op("*", value, op("log", a)), db))
        case "atan2":
            square = op("+", op("*", a, a), op("*", b, b))
            return op("/", op("-", op("*", b, da), op("*", a, db)), square)
        case "min" | "max":
            return op("if", op("<" if name == "min" else ">", a, b), da, db)
        case "mod" | "rem":
            whole = op("floor", op("/", a, b)) if name == "mod" else op("div", a, b)
            return op("-", da, op("*", whole, db))
    if name not in _SLOPES:
        raise ModelError(f"der of this expression is not supported. {OTHER_BACKEND}")
    return op("*", _SLOPES[name](a), da)
