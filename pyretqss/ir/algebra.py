"""Building expressions, simplified as they are made, and treating indices as linear forms."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from pyretqss import ir
from pyretqss.ir.operators import LARGEST_INTEGER, OPERATORS
from pyretqss.ir.traversal import children, rewrite, walk

_T = TypeVar("_T")

ZERO: ir.Expr = ir.Constant(0)
ONE: ir.Expr = ir.Constant(1)
TRUE: ir.Expr = ir.Constant(True)
FALSE: ir.Expr = ir.Constant(False)
_LEFT_TO_RIGHT_LIMIT = 32
_INTEGER_LIMIT = 2**31

# Each term's factor; the constant term is under None.
Linear = dict[ir.Expr | None, float]


def number(expr: ir.Expr | None) -> float | None:
    """The value of a literal number."""
    if isinstance(expr, ir.Constant) and not isinstance(expr.value, str):
        return expr.value
    return None


def literal(value: ir.Expr | None) -> int | None:
    """The integer that an index or a size is, if it is written out."""
    return None if (found := number(value)) is None else int(found)


def _value(name: str, args: tuple[ir.Expr, ...]) -> ir.Expr | None:
    values = [arg.value for arg in args if isinstance(arg, ir.Constant) and arg.value == arg.value]
    if len(values) < len(args) or name not in OPERATORS:
        return None
    try:
        value = OPERATORS[name].value(*values)
        if isinstance(value, int) and abs(value) >= _INTEGER_LIMIT:
            if OPERATORS[name].on_integers:
                return None
            value = float(value)
    except (ArithmeticError, ValueError):
        return None  # an error only if the run comes to it
    return ir.Constant(value) if isinstance(value, str) or math.isfinite(value) else None


def _decided(name: str, args: tuple[ir.Expr, ...]) -> ir.Expr | None:
    match name, args:
        case "if", (ir.Constant(condition), then, otherwise):
            return then if condition else otherwise
        case "and", (ir.Constant(known), other) | (other, ir.Constant(known)):
            return other if known else FALSE
        case "or", (ir.Constant(known), other) | (other, ir.Constant(known)):
            return TRUE if known else other
    return None


def _identity(name: str, args: tuple[ir.Expr, ...]) -> ir.Expr | None:
    match name, args:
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
    return None


def folded(name: str, *args: ir.Expr) -> ir.Expr:
    """An operation with only its literals worked out. It keeps every NaN and signed zero."""
    return _value(name, args) or _decided(name, args) or ir.Op(name, args)


def op(name: str, *args: ir.Expr) -> ir.Expr:
    """An operation simplified by the rules of real numbers, such as `0 * x = 0`."""
    simpler = _value(name, args) or _decided(name, args) or _identity(name, args)
    return simpler or ir.Op(name, args)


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


def select(index: ir.Expr, items: Sequence[ir.Expr], first: int = 1) -> ir.Expr:
    """`items[index]`, as a search by halves."""
    if len(items) <= 1:
        return items[0] if items else ZERO
    half = len(items) // 2
    low, high = select(index, items[:half], first), select(index, items[half:], first + half)
    return op("if", op("<", index, ir.Constant(first + half)), low, high)


def all_of(conditions: Iterable[ir.Expr]) -> ir.Expr:
    return functools.reduce(functools.partial(op, "and"), conditions, TRUE)


def any_of(conditions: Iterable[ir.Expr]) -> ir.Expr:
    return functools.reduce(functools.partial(op, "or"), conditions, FALSE)


def conjuncts(condition: ir.Expr) -> list[ir.Expr]:
    if isinstance(condition, ir.Op) and condition.name == "and":
        return [part for arg in condition.args for part in conjuncts(arg)]
    return [condition]


def when(condition: ir.Expr, body: Sequence[ir.Statement]) -> tuple[ir.Statement, ...]:
    """The statements under a condition that may be literal."""
    if number(condition) is None and body:
        return (ir.If(condition, tuple(body)),)
    return tuple(body) if number(condition) else ()


def in_loops(loops: Sequence[ir.Loop], body: Sequence[ir.Statement]) -> tuple[ir.Statement, ...]:
    for loop in reversed(loops if body else ()):
        body = [ir.For(loop, tuple(body), location=body[0].location)]
    return tuple(body)


def replace(part: _T, replacements: Mapping[Any, ir.Expr]) -> _T:
    """Substitute, and simplify again."""

    def change(node: Any) -> Any:
        if isinstance(node, ir.Op):
            node = op(node.name, *node.args)
        elif isinstance(node, ir.Ref) and any(isinstance(i, ir.Op) for i in node.indices):
            node = ir.Ref(node.variable, tuple(map(tidy, node.indices)))
        return replacements.get(node, node) if isinstance(node, ir.Expr) else node

    return rewrite(part, change)


def contains(part: object, wanted: ir.Expr) -> bool:
    return any(node == wanted for node in walk(part) if type(node) is type(wanted))


def free_indices(part: object) -> frozenset[ir.Index]:
    """The indices that an expression, or a tuple of them, uses and does not count itself."""
    if isinstance(part, ir.Index):
        return frozenset((part,))
    known = part.__dict__ if isinstance(part, ir.Node) else {}
    if "_free" not in known:
        inner = list(children(part))
        used = frozenset[ir.Index]().union(*map(free_indices, inner))
        if not isinstance(part, tuple):
            used -= {loop.index for loop in inner if isinstance(loop, ir.Loop)}
        known["_free"] = used
    return frozenset(known["_free"])


def _combine(a: Linear, factor: float, b: Linear) -> Linear:
    total = {term: a.get(term, 0) + factor * b.get(term, 0) for term in {**a, **b}}
    return {term: value for term, value in total.items() if value}


def linear(expr: ir.Expr) -> Linear:
    if (value := number(expr)) is not None:
        return {None: value} if value else {}
    if isinstance(expr, ir.Op) and expr.name in ("+", "-", "*", "neg"):
        forms = [linear(arg) for arg in expr.args]
        if expr.name == "neg":
            return _combine({}, -1, forms[0])
        if expr.name != "*":
            return _combine(forms[0], 1 if expr.name == "+" else -1, forms[1])
        for scale, other in (forms, forms[::-1]):
            if scale.keys() <= {None}:
                return _combine({}, scale.get(None, 0), other)
    return {expr: 1}


def _literal(value: float) -> ir.Constant:
    return ir.Constant(int(value) if value % 1 == 0 else value)


def from_linear(form: Linear) -> ir.Expr:
    total: ir.Expr | None = None
    for term, factor in sorted(form.items(), key=lambda item: (item[0] is None, item[1] < 0)):
        size = factor if total is None else abs(factor)
        part = _literal(size) if term is None else op("*", _literal(size), term)
        total = part if total is None else op("+" if factor > 0 else "-", total, part)
    return ZERO if total is None else total


def plus(a: ir.Expr, b: ir.Expr) -> ir.Expr:
    return from_linear(_combine(linear(a), 1, linear(b)))


def minus(a: ir.Expr, b: ir.Expr) -> ir.Expr:
    return from_linear(_combine(linear(a), -1, linear(b)))


def tidy(index: ir.Expr) -> ir.Expr:
    """An index or a size with like terms gathered, so that `(i - 1) + 1` is `i`."""
    return from_linear(linear(index))


def offset(index: ir.Expr, amount: int) -> ir.Expr:
    return plus(index, ir.Constant(amount))


def bound(expr: ir.Expr, loops: Sequence[ir.Loop], sign: int) -> ir.Expr:
    """The greatest (sign 1) or least (-1) value over the loops, as far as it is linear in them."""
    form = linear(expr)
    for loop in reversed(loops):
        if (step := number(loop.step)) and (factor := form.pop(loop.index, 0)):
            end = loop.last if factor * sign * step > 0 else loop.first
            form = _combine(form, factor, linear(end))
    return from_linear(form)


def at_most(a: ir.Expr, b: ir.Expr, loops: Sequence[ir.Loop]) -> ir.Expr:
    """`a <= b`; a literal where the loops' ranges decide it."""
    gap = minus(b, a)
    if (least := number(bound(gap, loops, -1))) is not None and least >= 0:
        return TRUE
    if (most := number(bound(gap, loops, 1))) is not None and most < 0:
        return FALSE
    return op("<=", a, b)


def equal(a: ir.Expr, b: ir.Expr, loops: Sequence[ir.Loop]) -> ir.Expr:
    both = all_of((at_most(a, b, loops), at_most(b, a, loops)))
    return both if number(both) is not None else op("==", a, b)


def count(loop: ir.Loop) -> ir.Expr:
    """The number of turns of a loop in steps of 1; below 0 if it is empty."""
    return plus(minus(loop.last, loop.first), ONE)


def position(loop: ir.Loop) -> ir.Expr:
    """Which turn the loop is in, from 1."""
    return plus(minus(loop.index, loop.first), ONE)


def whole(expr: ir.Expr) -> ir.Expr:
    """The expression as an index, truncated unless it is made of whole numbers."""
    is_whole = all(
        factor == int(factor) and _is_whole_term(term) for term, factor in linear(expr).items()
    )
    return expr if is_whole else op("trunc", expr)


def _is_whole_term(term: ir.Expr | None) -> bool:
    if isinstance(term, ir.Ref):
        # A classic model's sizes and offsets are reals too.
        return term.variable.type is ir.Type.INTEGER or (
            term.variable.role is ir.Role.PARAMETER and not term.indices
        )
    if isinstance(term, ir.Op):
        is_product = term.name == "*" and all(whole(arg) is arg for arg in term.args)
        return is_product or term.name in ("trunc", "integer", "div")
    return term is None or isinstance(term, ir.Index)


def is_integer(expr: ir.Expr) -> bool:
    """Whether it is a whole number whatever the variables hold."""
    match expr:
        case ir.Constant(int(value) | float(value)):
            return abs(value) <= LARGEST_INTEGER and value % 1 == 0
        case ir.Ref() | ir.Pre():
            return (expr.ref if isinstance(expr, ir.Pre) else expr).variable.type is ir.Type.INTEGER
        case ir.Op("+" | "-" | "*" | "neg" | "abs" | "min" | "max" | "div" | "mod" | "rem", args):
            return all(map(is_integer, args))
        case ir.Op("if", (_, then, otherwise)):
            return is_integer(then) and is_integer(otherwise)
        case ir.Call(function):
            return function.outputs[0].type is ir.Type.INTEGER
    return isinstance(expr, ir.Index) or (isinstance(expr, ir.Op) and expr.name == "integer")


def solve(
    pattern: Sequence[ir.Expr | None],
    actual: Sequence[ir.Expr | None],
    unknowns: Sequence[ir.Loop],
    loops: Sequence[ir.Loop],
) -> tuple[dict[ir.Index, ir.Expr], ir.Expr]:
    """Values of the `unknowns` that make `pattern` the element `actual`, and when they do.

    `actual` lives in `loops`. Subscripts that are None, or not linear in one unknown, say nothing.
    """
    ranges = {loop.index: loop for loop in unknowns}
    values: dict[ir.Index, ir.Expr] = {}
    conditions: list[ir.Expr] = []
    for wanted, given in zip(pattern, actual, strict=True):
        if wanted is None or given is None:
            continue
        given, form, used = whole(given), linear(wanted), free_indices(wanted)
        if not used:
            conditions.append(equal(whole(wanted), given, loops))
            continue
        index = next(iter(used))
        factor = form.pop(index, 0)
        rest = from_linear(form)
        if len(used) > 1 or index not in ranges or not factor or free_indices(rest):
            continue
        value = minus(given, whole(rest))
        if abs(factor) != 1:
            conditions.append(op("==", op("mod", value, _literal(factor)), ZERO))
            value = op("div", value, _literal(factor))
        elif factor == -1:
            value = minus(ZERO, value)
        if index in values:
            conditions.append(equal(values[index], value, loops))
        else:
            values[index] = value
            conditions.append(at_most(whole(ranges[index].first), value, loops))
            conditions.append(at_most(value, ranges[index].last, loops))
    return values, all_of(conditions)
