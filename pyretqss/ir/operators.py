"""What each operator and built-in function means: one row for each name that an `Op` may have.

`sample`, `initial` and `size` ask the engine, and `if` is lazy, so the engines hold those.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from pyretqss.ir.expressions import Constant, Expr, Op


@dataclass(frozen=True)
class Operator:
    value: Callable[..., Any]  # on Python's numbers; it raises outside its domain
    numpy: str = ""  # the function of numpy that does the same to arrays
    c: str = ""  # the C function on doubles, unless C has an operator for it
    is_smooth: bool = False  # an elementary function, with a series `rq_jet_NAME`
    gives_truth: bool = False
    by_floor: Callable[..., Expr] | None = None  # one that jumps, by `floor` and relations


_ZERO = Constant(0)


def _op(name: str, *args: Expr) -> Op:
    return Op(name, args)


def _smooth(name: str, numpy: str = "", c: str = "") -> Operator:
    return Operator(getattr(math, name), numpy or name, c or name, is_smooth=True)


def _truth(value: Callable[..., Any], numpy: str) -> Operator:
    return Operator(value, numpy, gives_truth=True)


def _div(a: float, b: float) -> float:
    whole = math.trunc(a / b)
    return whole if isinstance(a, int) and isinstance(b, int) else float(whole)


# fmt: off
OPERATORS: dict[str, Operator] = {
    "+":       Operator(operator.add, "add"),
    "-":       Operator(operator.sub, "subtract"),
    "*":       Operator(operator.mul, "multiply"),
    "/":       Operator(operator.truediv, "divide"),
    "^":       Operator(math.pow, "float_power", "pow"),
    "neg":     Operator(operator.neg, "negative"),
    "<":       _truth(operator.lt, "less"),
    "<=":      _truth(operator.le, "less_equal"),
    ">":       _truth(operator.gt, "greater"),
    ">=":      _truth(operator.ge, "greater_equal"),
    "==":      _truth(operator.eq, "equal"),
    "!=":      _truth(operator.ne, "not_equal"),
    "and":     _truth(lambda a, b: bool(a and b), "logical_and"),
    "or":      _truth(lambda a, b: bool(a or b), "logical_or"),
    "not":     _truth(operator.not_, "logical_not"),
    "abs":     Operator(abs, "absolute", "fabs"),
    "min":     Operator(min, "minimum", "rq_min"),
    "max":     Operator(max, "maximum", "rq_max"),
    "floor":   Operator(lambda x: float(math.floor(x)), "floor", "floor"),
    "integer": Operator(math.floor, "floor", "floor", by_floor=lambda x: _op("floor", x)),
    "ceil":    Operator(lambda x: float(math.ceil(x)), "ceil", "ceil",
                        by_floor=lambda x: _op("neg", _op("floor", _op("neg", x)))),
    "trunc":   Operator(math.trunc, "trunc", "trunc", by_floor=lambda x:
                        _op("if", _op(">=", x, _ZERO), _op("floor", x), _op("ceil", x))),
    "sign":    Operator(lambda x: (x > 0) - (x < 0), "sign", "rq_sign",
                        by_floor=lambda x: _op("-", _op(">", x, _ZERO), _op("<", x, _ZERO))),
    "div":     Operator(_div, "", "rq_div", by_floor=lambda a, b: _op("trunc", _op("/", a, b))),
    "mod":     Operator(operator.mod, "remainder", "rq_mod", by_floor=lambda a, b:
                        _op("-", a, _op("*", _op("floor", _op("/", a, b)), b))),
    "rem":     Operator(lambda a, b: a - _div(a, b) * b, "fmod", "rq_rem",
                        by_floor=lambda a, b: _op("-", a, _op("*", _op("div", a, b), b))),
    "sqrt":    _smooth("sqrt"),
    "exp":     _smooth("exp", c="rq_exp"),
    "log":     _smooth("log"),
    "log10":   _smooth("log10"),
    "sin":     _smooth("sin"),
    "cos":     _smooth("cos"),
    "tan":     _smooth("tan"),
    "asin":    _smooth("asin", "arcsin"),
    "acos":    _smooth("acos", "arccos"),
    "atan":    _smooth("atan", "arctan"),
    "atan2":   _smooth("atan2", "arctan2"),
    "sinh":    _smooth("sinh"),
    "cosh":    _smooth("cosh"),
    "tanh":    _smooth("tanh"),
    "noEvent": Operator(lambda x: x, "asarray"),
    "concat":  Operator(operator.add),
}
# fmt: on

RELATIONS = ("<", "<=", ">", ">=", "==", "!=")
SMOOTH = tuple(name for name, row in OPERATORS.items() if row.is_smooth)
MATH_FUNCTIONS = tuple(name for name in SMOOTH if name != "atan2")  # those of one argument


def gives_truth(name: str) -> bool:
    return name in OPERATORS and OPERATORS[name].gives_truth


def rounding_by_floor(name: str, args: Sequence[Expr]) -> Expr | None:
    """A built-in that jumps, in terms of `floor` and relations, so that only those need events."""
    rule = OPERATORS[name].by_floor if name in OPERATORS else None
    return rule(*args) if rule else None
