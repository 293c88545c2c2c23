"""Building scalar expressions, simplified as they are made."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from pyretqss import ir
from pyretqss.ir.traversal import rewrite, walk

_T = TypeVar("_T")

ZERO, ONE = ir.Constant(0), ir.Constant(1)
TRUE, FALSE = ir.Constant(True), ir.Constant(False)
MATH_FUNCTIONS = ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
MATH_FUNCTIONS += ("exp", "log", "log10")  # type: ignore[assignment]
_LEFT_TO_RIGHT_LIMIT = 32
_INTEGER_LIMIT = 2**31


def _div(a: float, b: float) -> float:
    whole = math.trunc(a / b)
    return whole if isinstance(a, int) and isinstance(b, int) else float(whole)


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "^": math.pow, "neg": operator.neg, "<": operator.lt, "<=": operator.le, ">": operator.gt,
    ">=": operator.ge, "==": operator.eq, "!=": operator.ne, "not": operator.not_,
    "and": lambda a, b: bool(a and b), "or": lambda a, b: bool(a or b),
    "abs": abs, "sign": lambda a: (a > 0) - (a < 0), "min": min, "max": max,
    "div": _div, "mod": operator.mod, "rem": lambda a, b: a - _div(a, b) * b,
    "floor": lambda a: float(math.floor(a)), "ceil": lambda a: float(math.ceil(a)),
    "integer": math.floor, "trunc": math.trunc, "atan2": math.atan2,
    "noEvent": lambda a: a, "concat": operator.add,
    **{name: getattr(math, name) for name in MATH_FUNCTIONS},
}  # fmt: skip


def _folded(name: str, args: tuple[ir.Expr, ...]) -> ir.Expr | None:
    values = [arg.value for arg in args if isinstance(arg, ir.Constant)]
    if len(values) < len(args) or name not in OPERATIONS:
        return None
    try:
        value = OPERATIONS[name](*values)
        if isinstance(value, int) and abs(value) >= _INTEGER_LIMIT:
            value = float(value)
    except (ArithmeticError, ValueError):
        return None  # an error only if the run comes to it
    return ir.Constant(value) if isinstance(value, str) or math.isfinite(value) else None


def _identity(name: str, args: tuple[ir.Expr, ...]) -> ir.Expr | None:
    match name, args:
        case "if", (ir.Constant(condition), then, otherwise):
            return then if condition else otherwise
        case "if", (_, then, otherwise) if then == otherwise:
            return then
        case "neg", (ir.Op("neg", (inner,)),):
            return inner
        case ("+", (ir.Constant(0), other)) | ("+" | "-", (other, ir.Constant(0))):
            return other
        case ("*", (ir.Constant(1), other)) | ("*" | "/" | "^", (other, ir.Constant(1))):
            return other
        case ("-", (ir.Constant(0), other)) | ("*", (ir.Constant(-1), other)):
            return op("neg", other)
        case "*" | "/", (other, ir.Constant(-1)):
            return op("neg", other)
        case "*", (ir.Constant(0), _) | (_, ir.Constant(0)):
            return ZERO
        case "and", (ir.Constant(known), other) | (other, ir.Constant(known)):
            return other if known else FALSE
        case "or", (ir.Constant(known), other) | (other, ir.Constant(known)):
            return TRUE if known else other
    return None


def op(name: str, *args: ir.Expr) -> ir.Expr:
    return _folded(name, args) or _identity(name, args) or ir.Op(name, args)


def combine(name: str, terms: Sequence[ir.Expr]) -> ir.Expr:
    """Join terms from the left. Very many go in halves, which keeps the expression shallow."""
    if len(terms) > _LEFT_TO_RIGHT_LIMIT:
        half = len(terms) // 2
        return op(name, combine(name, terms[:half]), combine(name, terms[half:]))
    total = terms[0]
    for term in terms[1:]:
        total = op(name, total, term)
    return total


def signed_sum(terms: Sequence[tuple[str, ir.Expr]]) -> ir.Expr:
    if len(terms) > _LEFT_TO_RIGHT_LIMIT:
        half = len(terms) // 2
        return op("+", signed_sum(terms[:half]), signed_sum(terms[half:]))
    total: ir.Expr = ZERO
    for sign, term in terms:
        total = op(sign, total, term)
    return total


def literal(value: ir.Expr | None) -> int | None:
    """The integer that an index or a size is, if it is written out."""
    if isinstance(value, ir.Constant) and not isinstance(value.value, str):
        return int(value.value)
    return None


def select(index: ir.Expr, items: Sequence[ir.Expr], first: int = 1) -> ir.Expr:
    """`items[index]`, as a search by halves."""
    if len(items) <= 1:
        return items[0] if items else ZERO
    half = len(items) // 2
    low, high = select(index, items[:half], first), select(index, items[half:], first + half)
    return op("if", op("<", index, ir.Constant(first + half)), low, high)


def _collect_terms(value: ir.Expr, factor: int, terms: dict[ir.Expr, int]) -> None:
    match value:
        case ir.Constant(int() | float() as number) if number == int(number):
            terms[ONE] = terms.get(ONE, 0) + factor * int(number)
        case ir.Op("+" | "-" as sign, (a, b)):
            _collect_terms(a, factor, terms)
            _collect_terms(b, factor if sign == "+" else -factor, terms)
        case ir.Op("neg", (a,)):
            _collect_terms(a, -factor, terms)
        case ir.Op("*", (ir.Constant(int(scale)), a) | (a, ir.Constant(int(scale)))):
            _collect_terms(a, factor * scale, terms)
        case _:
            terms[value] = terms.get(value, 0) + factor


def tidy(index: ir.Expr) -> ir.Expr:
    """An index or a size with like terms gathered, so that `(i - 1) + 1` is `i`."""
    terms: dict[ir.Expr, int] = {}
    _collect_terms(index, 1, terms)
    total: ir.Expr = ZERO
    for term, factor in sorted(terms.items(), key=lambda item: (item[0] == ONE, item[1] < 0)):
        total = op("+" if factor > 0 else "-", total, op("*", ir.Constant(abs(factor)), term))
    return total


def offset(index: ir.Expr, amount: int) -> ir.Expr:
    return tidy(op("+", index, ir.Constant(amount)))


def replace(part: _T, replacements: Mapping[Any, ir.Expr]) -> _T:
    """Substitute, and simplify again."""

    def change(node: Any) -> Any:
        if isinstance(node, ir.Op):
            node = _folded(node.name, node.args) or _identity(node.name, node.args) or node
        elif isinstance(node, ir.Ref) and any(isinstance(i, ir.Op) for i in node.indices):
            node = ir.Ref(node.variable, tuple(map(tidy, node.indices)))
        return replacements.get(node, node) if isinstance(node, ir.Expr) else node

    return rewrite(part, change)


def contains(part: object, wanted: ir.Expr) -> bool:
    return any(node == wanted for node in walk(part) if type(node) is type(wanted))


def variables_in(part: object) -> list[ir.Variable]:
    found = (node.variable for node in walk(part) if isinstance(node, ir.Ref | ir.ArrayRef))
    return list(dict.fromkeys(found))


def in_loops(loops: Sequence[ir.Loop], body: Sequence[ir.Statement]) -> tuple[ir.Statement, ...]:
    for loop in reversed(loops if body else ()):
        body = [ir.For(loop, tuple(body), location=body[0].location)]
    return tuple(body)
