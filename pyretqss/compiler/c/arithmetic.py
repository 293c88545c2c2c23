"""The errors of arithmetic that standard Modelica has, and its exact Integers."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from pyretqss import ir
from pyretqss.compiler.c.frame import Frame
from pyretqss.compiler.c.text import Kind, Value
from pyretqss.ir import algebra
from pyretqss.ir.operators import DIVISIONS, LARGEST_INTEGER

_OUTSIDE_DOMAIN = {
    "sqrt": "{0} < 0",
    "log": "{0} <= 0",
    "log10": "{0} <= 0",
    "asin": "fabs({0}) > 1",
    "acos": "fabs({0}) > 1",
    "^": "{0} < 0 ? {1} != floor({1}) : {0} == 0 && {1} < 0",
    "min": "isunordered({0}, {1})",
    "max": "isunordered({0}, {1})",
}
_SMALL_FACTOR = 1000  # times the largest Integer, it still fits in 64 bits


def _throw_if(frame: Frame, condition: str, text: str, *numbers: str) -> None:
    arguments = ", ".join([f"w, RQ_MODEL_FAILED, {frame.site()}", f'"{text}"', *numbers])
    frame.out.line(f"if (RQ_UNLIKELY({condition})) rq_throw({arguments});")


def _check_overflow(frame: Frame, estimate: str, limit: float) -> None:
    _throw_if(frame, f"!(fabs({estimate}) <= {limit:.1f})", "an Integer overflows: %g", estimate)


def check_operands(frame: Frame, expr: ir.Op, args: Sequence[Value]) -> None:
    name, numbers = expr.name, [arg.real for arg in args]
    if name in DIVISIONS and not algebra.number(expr.args[1]):
        _throw_if(frame, f"{numbers[1]} == 0", "division by zero")
    elif name in _OUTSIDE_DOMAIN:
        shown = "(%g) ^ %g" if name == "^" else f"{name}({', '.join(['%g'] * len(args))})"
        _throw_if(frame, _OUTSIDE_DOMAIN[name].format(*numbers), f"{shown} is undefined", *numbers)
    elif name == "*" and all(arg.kind is Kind.INT for arg in args):
        least = min(abs(algebra.number(arg) or _SMALL_FACTOR) for arg in expr.args)
        if least >= _SMALL_FACTOR:
            _check_overflow(frame, " * ".join(numbers), 9e18)


def check_result(frame: Frame, variable: ir.Variable, given: Value) -> None:
    """Of a value that a variable takes."""
    if variable.type is ir.Type.INTEGER:
        _check_overflow(frame, given.real, LARGEST_INTEGER)
    elif variable.type is ir.Type.REAL and variable.role is not ir.Role.LOCAL:
        site = frame.site(variable.name)
        frame.out.line(f"if (RQ_UNLIKELY(isnan({given.real}))) rq_throw_nan(w, {site});")


def divided_exactly(frame: Frame, expr: ir.Op, leaf: Callable[[ir.Expr], Value]) -> Value:
    """`div`, `mod` or `rem` of Integers, whose operands may need all of 64 bits."""

    def exact(part: ir.Expr) -> Value:
        if isinstance(part, ir.Op) and part.name in ("+", "-", "*"):
            a, b = map(exact, part.args)
            _check_overflow(frame, f"{a.real} {part.name} {b.real}", 9e18)
            return frame.let(Kind.INT, f"{a.code} {part.name} {b.code}")
        found = leaf(part)
        if found.kind is not Kind.INT:
            _check_overflow(frame, found.real, LARGEST_INTEGER)
        return frame.let(Kind.INT, found.as_(Kind.INT))

    a, b = map(exact, expr.args)
    check_operands(frame, expr, (a, b))
    forms = {"div": "{0} / {1}", "rem": "{0} % {1}", "mod": "rq_integer_mod({0}, {1})"}
    return frame.let(Kind.INT, forms[expr.name].format(a.code, b.code))
