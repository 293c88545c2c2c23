"""One number that is known only at run time."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.values.context import UncompilableError, current
from pyretqss.ir.operators import OPERATORS, gives_truth


class Deferred(np.lib.mixins.NDArrayOperatorsMixin):
    """Hands numpy's operators and functions to `functions`."""

    __hash__ = None  # type: ignore[assignment]

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        from pyretqss.frontends.python.values.functions import apply_ufunc

        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        from pyretqss.frontends.python.values.functions import apply_function

        return apply_function(function, args, options)


class Symbol(Deferred):
    shape, ndim, size = (), 0, 1

    def __init__(self, expression: ir.Expr) -> None:
        self.expression = expression

    def __repr__(self) -> str:
        named = isinstance(self.expression, ir.Ref)
        return f"<{self.expression.variable.name if named else 'run-time value'}>"  # type: ignore[attr-defined]

    def _now(self, use: str) -> Any:
        if not current().is_live:
            raise UncompilableError(f"a value that is known only while the model runs {use}")
        return current().number(self.expression)

    def __bool__(self) -> bool:
        return bool(self._now("decides a branch in code whose source cannot be translated"))

    def __float__(self) -> float:
        return float(self._now("is needed as a plain number"))

    def __index__(self) -> int:
        return int(self._now("is needed as a plain integer"))

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(self._now("serves as a key"))

    def __format__(self, specification: str) -> str:
        return format(self._now("is formatted"), specification)


def is_scalar(value: Any) -> bool:
    return isinstance(value, Symbol | numbers.Real | np.bool_ | str)


def expression_of(value: Any) -> ir.Expr:
    if isinstance(value, Symbol):
        return value.expression
    if isinstance(value, np.generic | np.ndarray) and not value.shape:
        return expression_of(value.item())
    if isinstance(value, int) and abs(value) >= 2**31:
        return ir.Constant(float(value))
    if isinstance(value, int | float | str):
        return ir.Constant(value)
    raise ModelError(f"one number is needed here, not {describe(value)}")


def describe(value: Any) -> str:
    if value is None:
        return "None (is a `return` missing?)"
    if hasattr(value, "ndim"):
        return f"an array of shape {value.shape}" if value.ndim else "a number"
    return f"a {type(value).__name__}"


def op(name: str, *operands: Any) -> Symbol:
    return Symbol(ir.Op(name, tuple(map(expression_of, operands))))


def is_text(value: Any) -> bool:
    match expression_of(value):
        case ir.Op("if", (_, then, _)):
            return is_text(Symbol(then))
        case ir.Op("concat" | "String") | ir.Constant(str()):
            return True
        case ir.Ref(variable):
            return variable.type is ir.Type.STRING
    return False


def is_truth(value: Any) -> bool:
    match expression_of(value):
        case ir.Op(name):
            return gives_truth(name)
        case ir.Constant(constant):
            return isinstance(constant, bool)
        case ir.Ref(variable):
            return variable.type is ir.Type.BOOLEAN
    return False


def truth(value: Any) -> Any:
    """As `bool`."""
    if not isinstance(value, Symbol):
        return bool(value)
    return value if is_truth(value) else op("!=", value, 0)


def select(condition: Any, then: Any, otherwise: Any) -> Any:
    if not isinstance(condition, Symbol):
        return then if condition else otherwise
    test, a, b = truth(condition), expression_of(then), expression_of(otherwise)
    if a == b:
        return then
    if is_truth(then) and is_truth(otherwise):
        if a in (ir.Constant(True), test.expression):
            return test if b == ir.Constant(False) else op("or", test, otherwise)
        if b in (ir.Constant(False), test.expression):
            return op("and", test, then)
    return op("if", test, then, otherwise)


def _is(value: Any, number: int) -> bool:
    return not isinstance(value, Symbol) and value == number


def add(a: Any, b: Any) -> Any:
    if is_text(a) and is_text(b):
        return op("concat", a, b)
    if _is(a, 0) or _is(b, 0):
        return b if _is(a, 0) else a

    # Python counts from 0 and the IR from 1. The two shifts must cancel, to leave a plain index.
    match expression_of(a), expression_of(b):
        case ir.Op("+", (ir.Index() as index, ir.Constant(int(first)))), ir.Constant(int(second)):
            return add(Symbol(index), first + second)
        case ir.Constant(int()), ir.Op("+", (ir.Index(), ir.Constant())):
            return add(b, a)
    return op("+", a, b)


def _multiply(a: Any, b: Any) -> Any:
    if _is(a, 0) or _is(b, 0):  # so that a zero in a vector makes no dependency
        return 0.0
    return b if _is(a, 1) else a if _is(b, 1) else op("*", a, b)


def _logic(name: str, decisive: bool) -> Callable[[Any, Any], Any]:
    def combine(a: Any, b: Any) -> Any:
        for known, other in ((a, b), (b, a)):
            if not isinstance(known, Symbol):
                return decisive if bool(known) == decisive else truth(other)
        return op(name, truth(a), truth(b))

    return combine


def _bitwise(rule: Callable[..., Any]) -> Callable[..., Any]:
    def on_truths(*operands: Any) -> Any:
        if not all(map(is_truth, operands)):
            raise UncompilableError("&, |, ^ and ~ are compiled for truth values only")
        return rule(*operands)

    return on_truths


def _rint(x: Symbol) -> Any:
    """Halves go to the even neighbour."""
    nearest = op("floor", x + 0.5)
    return select(op("noEvent", nearest - x == 0.5), nearest - nearest % 2, nearest)


def _named(name: str) -> Callable[..., Any]:
    return lambda *operands: op(name, *operands)


_SYNONYMS = {"power": "^", "fabs": "abs", "fmin": "min", "fmax": "max", "floor": "floor"}

# By the name of numpy's ufunc, for operands of which at least one is a Symbol.
RULES: dict[str, Callable[..., Any]] = {
    **{row.numpy: _named(name) for name, row in reversed(OPERATORS.items()) if row.numpy},
    **{name: _named(ir_name) for name, ir_name in _SYNONYMS.items()},
    "add": add,
    "subtract": lambda a, b: add(a, -b) if type(b) is int else a if _is(b, 0) else op("-", a, b),
    "multiply": _multiply,
    "floor_divide": lambda a, b: op("floor", a / b),
    "positive": lambda x: x,
    "conjugate": lambda x: x,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "cbrt": lambda x: op("noEvent", np.sign(x)) * abs(x) ** (1 / 3),
    "hypot": lambda a, b: op("sqrt", a * a + b * b),
    "exp2": lambda x: 2.0**x,
    "expm1": lambda x: 2 * np.sinh(x / 2) * np.exp(x / 2),
    "log2": lambda x: np.log(x) / math.log(2),
    "log1p": lambda x: select(op("noEvent", 1 + x == 1), x, np.log(1 + x) * x / ((1 + x) - 1)),
    "arcsinh": lambda x: op("noEvent", np.sign(x)) * np.log(abs(x) + np.sqrt(x * x + 1)),
    "arccosh": lambda x: np.log(x + np.sqrt(x * x - 1)),
    "arctanh": lambda x: np.log((1 + x) / (1 - x)) / 2,
    "radians": lambda x: x * (math.pi / 180),
    "deg2rad": lambda x: x * (math.pi / 180),
    "degrees": lambda x: x * (180 / math.pi),
    "rad2deg": lambda x: x * (180 / math.pi),
    "rint": _rint,
    "copysign": lambda a, b: select(b < 0, -abs(a), abs(a)),
    "heaviside": lambda x, middle: select(x > 0, 1.0, select(x < 0, 0.0, middle)),
    "isnan": lambda x: x != x,
    "isinf": lambda x: abs(x) == math.inf,
    "isfinite": lambda x: x - x == 0,
    "logical_and": _logic("and", False),
    "logical_or": _logic("or", True),
    "logical_xor": lambda a, b: op("!=", truth(a), truth(b)),
    "logical_not": lambda x: op("not", truth(x)),
    "bitwise_and": _bitwise(_logic("and", False)),
    "bitwise_or": _bitwise(_logic("or", True)),
    "bitwise_xor": _bitwise(_named("!=")),
    "invert": _bitwise(_named("not")),
}
