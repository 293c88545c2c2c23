"""What each operator and built-in function means: one row for each name that an `Op` may have.

`sample`, `initial` and `size` ask the engine, and `if` is lazy, so the engines hold those.
Where either operand of `min` or `max` is NaN, the result is the second. A `Reduce` keeps any NaN.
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
    # The same by `floor`, relations and smooth functions, for operands that vary between events.
    expansion: Callable[..., Expr] | None = None
    on_integers: bool = False  # it takes and gives 64-bit integers, which wrap round


_ZERO = Constant(0)


def _op(name: str, *args: Expr | float) -> Op:
    return Op(name, tuple(arg if isinstance(arg, Expr) else Constant(arg) for arg in args))


def _where(relation: str, a: Expr, b: float, then: Expr | float, otherwise: Expr) -> Op:
    """A choice between two formulas for one function, which needs no event."""
    return _op("if", _op("noEvent", _op(relation, a, b)), then, otherwise)


def _smooth(name: str, numpy: str = "", c: str = "") -> Operator:
    return Operator(getattr(math, name), numpy or name, c or name, is_smooth=True)


def _truth(value: Callable[..., Any], numpy: str) -> Operator:
    return Operator(value, numpy, gives_truth=True)


def _div(a: float, b: float) -> float:
    if isinstance(a, int) and isinstance(b, int):
        return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
    return float(math.trunc(a / b))


def _mod(a: Expr, b: Expr) -> Expr:
    return _op("-", a, _op("*", _op("floor", _op("/", a, b)), b))


def _from_c(name: str, formula: Callable[..., Expr], numpy: str = "") -> Operator:
    return Operator(getattr(math, name), numpy or name, name, expansion=formula)


def _on_integers(value: Callable[[int, int], int], numpy: str, c: str) -> Operator:
    def wrapped(a: float, b: float) -> int:
        return (value(int(a), int(b)) + 2**63) % 2**64 - 2**63

    return Operator(wrapped, numpy, c, on_integers=True)


def _rint(x: Expr) -> Expr:
    """Halves go to the even neighbour."""
    nearest = _op("floor", _op("+", x, 0.5))
    even = _op("*", 2, _op("floor", _op("/", nearest, 2)))
    return _where("==", _op("-", nearest, x), 0.5, even, nearest)


def _odd(x: Expr, function: Callable[[Expr], Expr]) -> Expr:
    size = function(_op("abs", x))
    return _where("<", x, 0, _op("neg", size), size)


def _expm1(x: Expr) -> Expr:
    half = _op("tanh", _op("/", x, 2))
    small = _op("/", _op("*", 2, half), _op("-", 1, half))
    return _where("<", x, 1, small, _op("-", _op("exp", x), 1))


def _log1p(x: Expr) -> Expr:
    rounded = _op("+", 1, x)
    lost, plain = _op("-", x, _op("-", rounded, 1)), _op("log", rounded)
    return _where("<", _op("abs", x), 0.5, _op("+", plain, _op("/", lost, rounded)), plain)


def _hypot(a: Expr, b: Expr) -> Expr:
    return _op("sqrt", _op("+", _op("*", a, a), _op("*", b, b)))


def _asinh(x: Expr) -> Expr:
    rise = _op("/", _op("*", x, x), _op("+", 1, _hypot(x, Constant(1))))
    return _where(">", x, 1e8, _op("log", _op("*", 2, x)), _log1p(_op("+", x, rise)))


def _acosh(x: Expr) -> Expr:
    root = _op("*", _op("sqrt", _op("-", x, 1)), _op("sqrt", _op("+", x, 1)))
    return _op("log", _op("+", x, root))


def _atanh(x: Expr) -> Expr:
    return _op("/", _op("-", _log1p(x), _log1p(_op("neg", x))), 2)


def _copysign(a: Expr, b: Expr) -> Expr:
    return _op("if", _op("<", b, 0), _op("neg", _op("abs", a)), _op("abs", a))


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
    "integer": Operator(math.floor, "floor", "floor", expansion=lambda x: _op("floor", x)),
    "ceil":    Operator(lambda x: float(math.ceil(x)), "ceil", "ceil",
                        expansion=lambda x: _op("neg", _op("floor", _op("neg", x)))),
    "trunc":   Operator(math.trunc, "trunc", "trunc", expansion=lambda x:
                        _op("if", _op(">=", x, _ZERO), _op("floor", x), _op("ceil", x))),
    "sign":    Operator(lambda x: (x > 0) - (x < 0), "sign", "rq_sign",
                        expansion=lambda x: _op("-", _op(">", x, _ZERO), _op("<", x, _ZERO))),
    "div":     Operator(_div, "", "rq_div", expansion=lambda a, b: _op("trunc", _op("/", a, b))),
    "mod":     Operator(operator.mod, "remainder", "rq_mod", expansion=_mod),
    "rem":     Operator(lambda a, b: a - _div(a, b) * b, "fmod", "rq_rem",
                        expansion=lambda a, b: _op("-", a, _op("*", _op("div", a, b), b))),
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
    "unchecked": Operator(lambda x: x),  # no error of arithmetic arises in it
    "frozen":  Operator(lambda x: x),  # the value at the start of the step, without its series
    "concat":  Operator(operator.add),

    # Only Python has these.
    "//":      Operator(operator.floordiv, "floor_divide", "rq_floor_divide",
                        expansion=lambda a, b: _op("floor", _op("/", a, b))),
    "%":       Operator(operator.mod, "remainder", "rq_floor_remainder", expansion=_mod),
    "rint":    Operator(lambda x: float(round(x)), "rint", "rint", expansion=_rint),
    "exp2":    _from_c("exp2", lambda x: _op("^", 2, x)),
    "expm1":   _from_c("expm1", _expm1),
    "log2":    _from_c("log2", lambda x: _op("/", _op("log", x), math.log(2))),
    "log1p":   _from_c("log1p", _log1p),
    "cbrt":    _from_c("cbrt", lambda x: _odd(x, lambda size: _op("^", size, 1 / 3))),
    "hypot":   _from_c("hypot", _hypot),
    "asinh":   _from_c("asinh", lambda x: _odd(x, _asinh), "arcsinh"),
    "acosh":   _from_c("acosh", _acosh, "arccosh"),
    "atanh":   _from_c("atanh", _atanh, "arctanh"),
    "copysign": _from_c("copysign", _copysign),
    "real":    Operator(float, "float64", "(double)"),  # ends a run of the operators below
    "int+":    _on_integers(operator.add, "add", "{} + {}"),
    "int-":    _on_integers(operator.sub, "subtract", "{} - {}"),
    "int*":    _on_integers(operator.mul, "multiply", "{} * {}"),
    "int//":   _on_integers(lambda a, b: b and a // b, "floor_divide",
                            "rq_int_floor_divide({}, {})"),
    "int%":    _on_integers(lambda a, b: b and a % b, "remainder", "rq_int_remainder({}, {})"),
    "int&":    _on_integers(operator.and_, "bitwise_and", "{} & {}"),
    "int|":    _on_integers(operator.or_, "bitwise_or", "{} | {}"),
    "int^":    _on_integers(operator.xor, "bitwise_xor", "{} ^ {}"),
}
# fmt: on

RELATIONS = ("<", "<=", ">", ">=", "==", "!=")
DIVISIONS = ("/", "div", "mod", "rem")
PARTIAL = (*DIVISIONS, "^", "sqrt", "log", "log10", "asin", "acos")  # undefined somewhere
LARGEST_INTEGER = 2**53  # Integers are stored as doubles
SMOOTH = tuple(name for name, row in OPERATORS.items() if row.is_smooth)
MATH_FUNCTIONS = tuple(name for name in SMOOTH if name != "atan2")  # those of one argument


def gives_truth(name: str) -> bool:
    return name in OPERATORS and OPERATORS[name].gives_truth


def expanded(name: str, args: Sequence[Expr]) -> Expr | None:
    """An operation in terms of those that have a series or an event; None if it is one of them."""
    rule = OPERATORS[name].expansion if name in OPERATORS else None
    return rule(*args) if rule else None
