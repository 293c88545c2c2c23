"""One number that is known only at run time."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.values.context import UncompilableError, current, is_outside
from pyretqss.ir import algebra
from pyretqss.ir.operators import gives_truth

_KINDS = (bool, int, float, str)  # each holds those before it
_OF_TYPE = {ir.Type.BOOLEAN: bool, ir.Type.INTEGER: int, ir.Type.STRING: str}
_OF_DTYPE = {"b": bool, "i": int, "u": int, "U": str}
_FAILURE = "a failed check"


class Methods:
    """The methods of an array that numpy also has as functions."""

    def _like(function: Any) -> Any:
        return lambda self, *args, **options: function(self, *args, **options)

    sum, prod, mean, var, std = map(_like, (np.sum, np.prod, np.mean, np.var, np.std))
    min, max, any, all = map(_like, (np.min, np.max, np.any, np.all))
    dot, clip, argmin, argmax = map(_like, (np.dot, np.clip, np.argmin, np.argmax))
    cumsum, cumprod, round, trace = map(_like, (np.cumsum, np.cumprod, np.round, np.trace))
    argsort, nonzero, searchsorted = map(_like, (np.argsort, np.nonzero, np.searchsorted))

    def astype(self, dtype: Any, *, copy: bool = True, **_layout: Any) -> Any:
        from pyretqss.frontends.python.values.functions import as_type

        return as_type(self, dtype, copy)


class Deferred(Methods, np.lib.mixins.NDArrayOperatorsMixin):
    """Hands numpy's operators and functions to `functions`."""

    __hash__ = None  # type: ignore[assignment]

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        from pyretqss.frontends.python.values.functions import apply_ufunc

        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        from pyretqss.frontends.python.values.functions import apply_function

        return apply_function(function, args, options)


class Symbol(Deferred):
    """One that `is_numpy` is an array's element: True + True is then True, and not Python's 2."""

    shape, ndim, size = (), 0, 1

    def __init__(
        self, expression: ir.Expr, kind: type | None = None, is_numpy: bool = False
    ) -> None:
        self.expression, self._kind, self.is_numpy = expression, kind, is_numpy

    @property
    def kind(self) -> type:
        return self._kind or _kind_of_expression(self.expression)

    def __repr__(self) -> str:
        named = isinstance(self.expression, ir.Ref)
        return f"<{self.expression.variable.name if named else 'run-time value'}>"  # type: ignore[attr-defined]

    def _now(self, use: str) -> Any:
        if not current().is_live:
            raise UncompilableError(f"a value that is known only while the model runs {use}")
        return current().number(self.expression, self.kind)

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

    def item(self) -> Symbol:
        return Symbol(self.expression, self.kind)

    def copy(self) -> Symbol:
        return self


def _kind_of_expression(expression: ir.Expr) -> type:
    match expression:
        case ir.Constant(constant):
            return kind_of(constant)
        case ir.Index():
            return int
        case ir.Ref(variable):
            return _OF_TYPE.get(variable.type, float)
        case ir.Op("if", (_, then, _)) if _kind_of_expression(then) is str:
            return str
        case ir.Op("concat" | "String" | "format"):
            return str
        case ir.Op(name) if gives_truth(name):
            return bool
    return float


def kind_of(value: Any) -> type:
    """bool, int, float or str: of a number, or of an array's elements."""
    if isinstance(value, Deferred):
        return value.kind  # type: ignore[attr-defined, no-any-return]
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype == object:
            return kind_of(value.flat[0]) if value.size else float
        return _OF_DTYPE.get(value.dtype.kind, float)
    return next((kind for kind in _KINDS if isinstance(value, kind)), float)


def common_kind(values: Iterable[Any]) -> type:
    return max(map(kind_of, values), key=_KINDS.index, default=float)


def is_scalar(value: Any) -> bool:
    return isinstance(value, Symbol | numbers.Real | np.bool_ | str)


def is_numpys(value: Any) -> bool:
    return value.is_numpy if isinstance(value, Symbol) else isinstance(value, np.generic)


def as_numpys(value: Any) -> Any:
    """A number as an array gives it. Anything else stays as it is."""
    if isinstance(value, Symbol):
        return Symbol(value.expression, value.kind, is_numpy=True)
    return np.asarray(value)[()] if type(value) in (bool, int, float) else value


def as_pythons(value: Any) -> Any:
    return value.item() if isinstance(value, Symbol | np.generic) else value


def expression_of(value: Any) -> ir.Expr:
    if isinstance(value, Symbol):
        return value.expression
    if isinstance(value, np.generic | np.ndarray) and not value.shape:
        return expression_of(value.item())
    if isinstance(value, float) or (isinstance(value, int) and abs(value) >= 2**31):
        return ir.Constant(float(value))
    if isinstance(value, int | str):
        return ir.Constant(value)
    raise ModelError(f"one number is needed here, not {describe(value)}")


def describe(value: Any) -> str:
    if value is None:
        return "None (is a `return` missing?)"
    if hasattr(value, "ndim"):
        return f"an array of shape {value.shape}" if value.ndim else "a number"
    return f"a {type(value).__name__}"


def op(name: str, *operands: Any, kind: type | None = None) -> Symbol:
    operation = ir.Op(name, tuple(map(expression_of, operands)))
    if not is_outside():
        operation = current().build.operations.setdefault(operation, operation)
    return Symbol(operation, kind)


def is_text(value: Any) -> bool:
    return kind_of(value) is str


def is_truth(value: Any) -> bool:
    return kind_of(value) is bool


def truth(value: Any) -> Any:
    """As `bool`."""
    if not isinstance(value, Symbol):
        return bool(value)
    return value if is_truth(value) else op("!=", value, "" if is_text(value) else 0)


def cast(value: Any, kind: type) -> Any:
    """As an array of that kind holds a number."""
    if not is_scalar(value):
        raise ModelError(f"one number is needed here, not {describe(value)}")
    if is_text(value) != (kind is str):
        raise ModelError("an array cannot hold both text and numbers")
    if not isinstance(value, Symbol):
        return kind(value)
    if kind is int and value.kind is float:
        value = op("trunc", value)
        finite = op("==", op("-", value, value), 0)
        value = checked(value, finite, ValueError, "cannot convert {} to an integer", value)
    return Symbol((truth(value) if kind is bool else value).expression, kind)


def select(condition: Any, then: Any, otherwise: Any) -> Any:
    if not isinstance(condition, Symbol):
        return then if condition else otherwise
    test, a, b = truth(condition), expression_of(then), expression_of(otherwise)
    kind = common_kind((then, otherwise))
    if a == b:
        return then if kind_of(then) is kind else otherwise
    if kind is bool and a in (algebra.TRUE, test.expression):
        chosen = test if b == algebra.FALSE else op("or", test, otherwise)
    elif kind is bool and b in (algebra.FALSE, test.expression):
        chosen = op("and", test, then)
    else:
        chosen = op("if", test, then, otherwise)
    return Symbol(chosen.expression, kind, is_numpys(then) or is_numpys(otherwise))


def extreme(name: str, a: Any, b: Any) -> Any:
    """The IR's `min` or `max`, which gives `b` where either is NaN."""
    if isinstance(a, Symbol) or isinstance(b, Symbol):
        return op(name, a, b, kind=common_kind((a, b)))
    return a if (a < b if name == "min" else a > b) else b


def at_least(value: Any, low: Any) -> Any:
    """`value >= low` for whole numbers. As an equality, it makes no event in an equation."""
    return extreme("max", value, low) == value


def within(value: Any, low: Any, high: Any) -> Any:
    return (extreme("min", extreme("max", value, low), high) == value) & at_least(high, low)


def is_natural(value: Any) -> bool:
    """Whether a whole number is surely not negative. Every loop counts from 1."""
    expression = expression_of(value)
    if expression in current().naturals:
        return True
    form = algebra.linear(expression)
    is_rising = all(isinstance(term, ir.Index) and k > 0 for term, k in form.items() if term)
    return is_rising and sum(form.values()) >= 0


def checked(value: Any, holds: Any, error: type[Exception], message: str, *shown: Any) -> Any:
    """`value`, or the error that Python raises unless `holds`. `shown` fill the message's {}."""
    context = current()
    if not isinstance(holds, Symbol):
        if not holds:
            raise error(message.format(*(x if not isinstance(x, Symbol) else "?" for x in shown)))
        return value
    message = f"{error.__name__}: {message}"
    if is_outside():  # sizes must stay plain arithmetic
        return value
    if context.has_statements:
        context.emit(ir.Assert(holds.expression, _text(message, shown), location=context.location))
        return value
    failure = ir.Call(_failing(message, len(shown)), tuple(map(expression_of, shown)))
    guarded = op("if", holds, value, Symbol(failure))
    return Symbol(guarded.expression, kind_of(value), is_numpys(value))


def _text(message: str, shown: Iterable[Any]) -> ir.Expr:
    numbers = (ir.Op("String", (expression_of(value),)) for value in shown)
    pairs = itertools.zip_longest(map(ir.Constant, message.split("{}")), numbers)
    return algebra.combine("concat", [part for pair in pairs for part in pair if part])


def _failing(message: str, count: int) -> ir.Function:
    """A function that stops the run, for where there are no statements."""
    location, failures = current().location, current().build.failures
    if (message, location) not in failures:
        inputs = tuple(ir.Variable(f"x{k}") for k in range(count))
        text = _text(message, (Symbol(ir.Ref(variable)) for variable in inputs))
        body = (ir.Assert(algebra.FALSE, text, location=location),)
        outputs = (ir.Variable("never", ir.Type.INTEGER),)
        failures[message, location] = ir.Function(
            _FAILURE, inputs, outputs, body, location=location
        )
    return failures[message, location]


def is_failure(expression: ir.Expr) -> bool:
    return isinstance(expression, ir.Call) and expression.function.name == _FAILURE
