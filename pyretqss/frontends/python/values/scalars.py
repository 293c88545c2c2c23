"""numpy's ufuncs on single numbers, of which at least one is known only at run time.

An int is held as a double. Where every bit matters, as under `%`, the sums and products that gave
it are worked out again in 64-bit integers.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.frontends.python.values.context import UncompilableError, current
from pyretqss.frontends.python.values.symbols import (
    Symbol,
    as_numpys,
    at_least,
    cast,
    checked,
    expression_of,
    extreme,
    is_natural,
    is_numpys,
    is_text,
    kind_of,
    op,
    select,
    truth,
    within,
)
from pyretqss.ir import algebra
from pyretqss.ir.operators import OPERATORS
from pyretqss.ir.traversal import walk

Rule = Callable[..., Any]


def apply(ufunc: Any, *operands: Any) -> Any:
    name, is_numpy = ufunc.__name__, any(map(is_numpys, operands))
    if any(map(is_text, operands)):
        return _on_text(name, *operands)
    if not any(isinstance(operand, Symbol) for operand in operands):
        with np.errstate(all="ignore"):
            return ufunc(*operands)
    if not is_numpy and name not in _KEEPING_TRUTHS:
        operands = tuple(cast(x, int) if kind_of(x) is bool else x for x in operands)
    kind = _result_kind(ufunc, *map(kind_of, operands))
    if name == "power" and kind is int and not is_numpy and not is_natural(operands[1]):
        kind = float  # as 2 ** -1 is in Python
    if not is_numpy and kind is int and name in ("floor_divide", "remainder"):
        a, b = operands
        operands = a, checked(b, b != 0, ZeroDivisionError, "integer division or modulo by zero")
    special = _ON_TRUTHS if kind is bool else _ON_INTEGERS if kind is int else {}
    result = (special.get(name) or RULES[name])(*operands)
    result = Symbol(result.expression, kind) if isinstance(result, Symbol) else kind(result)
    return as_numpys(result) if is_numpy else result


def is_compiled(ufunc: Any) -> bool:
    return ufunc.__name__ in RULES or ufunc.__name__ in _ON_INTEGERS


@functools.cache
def _result_kind(ufunc: Any, *kinds: type) -> type:
    """Raises numpy's own TypeError for such as `True - True`."""
    try:
        with np.errstate(all="ignore"):
            return kind_of(ufunc(*(kind(1) for kind in kinds)))
    except TypeError as error:
        if float in kinds:
            raise TypeError(f"{ufunc.__name__} takes integers: declare with dtype=int") from error
        raise


def _on_text(name: str, *operands: Any) -> Any:
    if not any(isinstance(operand, Symbol) for operand in operands):
        return getattr(np.char, name)(*operands).item()
    if name in ("equal", "not_equal") and not all(map(is_text, operands)):
        return name == "not_equal"
    if name not in ("add", "equal", "not_equal") or not all(map(is_text, operands)):
        raise UncompilableError("text is compiled with +, == and != only")
    return op("concat", *operands) if name == "add" else RULES[name](*operands)


def _is(value: Any, number: int) -> bool:
    return not isinstance(value, Symbol) and value == number


def _add(a: Any, b: Any) -> Any:
    if _is(a, 0) or _is(b, 0):
        return b if _is(a, 0) else a

    # Python counts from 0 and the IR from 1. The two shifts must cancel, to leave a plain index.
    match expression_of(a), expression_of(b):
        case ir.Op("+", (ir.Index() as index, ir.Constant(int(first)))), ir.Constant(int(second)):
            return _add(Symbol(index), first + second)
        case ir.Constant(int()), ir.Op("+", (ir.Index(), ir.Constant())):
            return _add(b, a)
    return op("+", a, b)


def _subtract(a: Any, b: Any) -> Any:
    if isinstance(b, int | np.integer):
        return _add(a, -int(b))
    return a if _is(b, 0) else op("-", a, b)


def _multiply(a: Any, b: Any) -> Any:
    for zero, other in ((a, b), (b, a)):
        if _is(zero, 0) and (current().assumes_finite or kind_of(other) is not float):
            return 0
    return b if _is(a, 1) else a if _is(b, 1) else op("*", a, b)


def _logic(name: str, decisive: bool) -> Rule:
    def combine(a: Any, b: Any) -> Any:
        for known, other in ((a, b), (b, a)):
            if not isinstance(known, Symbol):
                return decisive if bool(known) == decisive else truth(other)
        return op(name, truth(a), truth(b))

    return combine


def _is_fixed(value: Any) -> bool:
    """Whether it is made of literals, parameters and loops' indices."""
    return all(
        node.variable.role is ir.Role.PARAMETER
        if isinstance(node, ir.Ref)
        else isinstance(node, ir.Constant | ir.Op | ir.Index)
        for node in walk(expression_of(value))
    )


def _may_be_nan(value: Any) -> bool:
    if not isinstance(value, Symbol):
        return math.isnan(value)
    match value.expression:
        case ir.Ref(variable, ()) if variable.role in (ir.Role.PARAMETER, ir.Role.INPUT):
            return False  # a user cannot set one to NaN
    return value.kind is float


def _extreme(name: str, keeps_nan: bool) -> Rule:
    def choose(a: Any, b: Any) -> Any:
        if not _may_be_nan(b):
            a, b = b, a
        if not _may_be_nan(a):
            return extreme(name, a, b) if keeps_nan else extreme(name, b, a)
        return select(
            b != b, b if keeps_nan else a, extreme(name, *((b, a) if keeps_nan else (a, b)))
        )

    return choose


def _or_nan(x: Any, result: Any) -> Any:
    return result if current().assumes_finite or not _may_be_nan(x) else select(x != x, x, result)


def _fmod(a: Any, b: Any) -> Any:
    return select(a < 0, -(-a % abs(b)), a % abs(b))


def _exactly(value: Any, is_small: list[Any]) -> Symbol:
    """An int in 64-bit operations. `is_small` gains that each number in it lost no bit."""
    expression = expression_of(value)
    match current().definitions.get(expression, expression):
        case ir.Op("real", (inner,)):
            return Symbol(inner)
        case ir.Op("+" | "-" | "*" as name, args):
            return op(f"int{name}", *(_exactly(Symbol(arg), is_small) for arg in args))
        case ir.Op("neg", (inner,)):
            return op("int-", 0, _exactly(Symbol(inner), is_small))
    if isinstance(expression, ir.Constant):
        is_small.append(abs(algebra.number(expression) or 0) <= 2**53)
    elif not _is_fixed(value):
        is_small.append(_is_below(value, 2**53))
    return Symbol(expression)


def _is_below(value: Any, limit: int) -> Any:
    size = op("abs", value)
    return extreme("min", size, limit - 1) == size


def _in_64_bits(name: str) -> Rule:
    def rule(a: Any, b: Any) -> Any:
        is_small: list[Any] = []
        exact = [_exactly(x, is_small) for x in (a, b)]
        is_cut = not isinstance(b, Symbol) and b > 0 and name in ("%", "&")
        if not (is_cut and (name == "&" or not b & (b - 1))):  # which wrapping round cannot harm
            is_small += [
                _is_below(x, 2**63 - 2**11)
                for x, own in zip((a, b), exact, strict=True)
                if isinstance(x, Symbol) and x.expression != own.expression and not _is_fixed(x)
            ]
        result = op("real", op(f"int{name}", *exact), kind=int)
        holds = functools.reduce(operator.and_, is_small, True)
        message = f"an integer is too large for an exact {name}: 53 bits are kept, and 64 worked on"
        return checked(result, holds, OverflowError, message)

    return rule


def _whole_power(base: Any, exponent: Any) -> Any:
    if not isinstance(exponent, Symbol) and 0 <= exponent <= 8:
        return math.prod([base] * exponent)
    holds = is_natural(exponent) or at_least(exponent, 0)
    message = "integers to negative integer powers are not allowed"
    return checked(op("^", base, exponent), holds, ValueError, message)


def _two_to(count: Any) -> Any:
    count = checked(
        count, within(count, 0, 52), ValueError, "a shift by {} is outside 0..52", count
    )
    return op("^", 2, count, kind=int) if isinstance(count, Symbol) else 2 ** int(count)


def _named(name: str) -> Rule:
    return lambda *operands: op(name, *operands)


# By the name of numpy's ufunc.
RULES: dict[str, Rule] = {
    **{row.numpy: _named(name) for name, row in OPERATORS.items() if not row.on_integers},
    "add": _add,
    "subtract": _subtract,
    "multiply": _multiply,
    "power": _named("^"),
    "fabs": _named("abs"),
    "floor": _named("floor"),
    "remainder": _named("%"),
    "fmod": _fmod,
    "minimum": _extreme("min", keeps_nan=True),
    "maximum": _extreme("max", keeps_nan=True),
    "fmin": _extreme("min", keeps_nan=False),
    "fmax": _extreme("max", keeps_nan=False),
    "sign": lambda x: _or_nan(x, op("sign", x)),
    "heaviside": lambda x, middle: _or_nan(x, select(x > 0, 1.0, select(x < 0, 0.0, middle))),
    "positive": lambda x: x,
    "conjugate": lambda x: x,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "radians": lambda x: x * (math.pi / 180),
    "deg2rad": lambda x: x * (math.pi / 180),
    "degrees": lambda x: x * (180 / math.pi),
    "rad2deg": lambda x: x * (180 / math.pi),
    "isnan": lambda x: x != x,
    "isinf": lambda x: abs(x) == math.inf,
    "isfinite": lambda x: op("-", x, x) == 0,
    "logical_and": _logic("and", False),
    "logical_or": _logic("or", True),
    "logical_xor": lambda a, b: op("!=", truth(a), truth(b)),
    "logical_not": lambda x: op("not", truth(x)),
}

_ON_INTEGERS: dict[str, Rule] = {
    "floor_divide": _in_64_bits("//"),
    "remainder": _in_64_bits("%"),
    "bitwise_and": _in_64_bits("&"),
    "bitwise_or": _in_64_bits("|"),
    "bitwise_xor": _in_64_bits("^"),
    "invert": lambda x: -1 - x,
    "left_shift": lambda x, count: x * _two_to(count),
    "right_shift": lambda x, count: x // _two_to(count),
    "power": _whole_power,
    "reciprocal": lambda x: select(abs(x) == 1, x, 0),
}

# The bitwise ones keep Python's truth values as such too, and `~` negates them as numpy's.
_ON_TRUTHS: dict[str, Rule] = {
    **dict.fromkeys(("add", "maximum", "fmax", "bitwise_or"), RULES["logical_or"]),
    **dict.fromkeys(("multiply", "minimum", "fmin", "bitwise_and"), RULES["logical_and"]),
    "bitwise_xor": RULES["logical_xor"],
    "invert": RULES["logical_not"],
}
_KEEPING_TRUTHS = {
    "invert",
    *(
        f"{family}_{name}"
        for family in ("logical", "bitwise")
        for name in ("and", "or", "xor", "not")
    ),
}
