"""Solving one equation for one unknown."""

from __future__ import annotations

from pyretqss import ir
from pyretqss.ir import access
from pyretqss.ir.algebra import ONE, ZERO, op

_INVERSES = {"neg": "neg", "exp": "log", "log": "exp", "atan": "tan", "not": "not"}
_INVERSES |= {"asin": "sin", "acos": "cos", "noEvent": "noEvent"}


def solve(left: ir.Expr, right: ir.Expr, unknown: ir.Ref) -> ir.Expr | None:
    """The unknown's one value, or None if the equation has no such form."""

    def holds(part: ir.Expr) -> bool:
        return any(ref == unknown for ref in access.read(part))

    if not holds(left):
        left, right = right, left
        if not holds(left):
            return None
    if left == unknown and not holds(right):
        return right
    for side in (left, right):
        if isinstance(side, ir.Op) and side.name == "if" and holds(side):
            test = side.args[0]
            cases = [solve(_case(left, test, k), _case(right, test, k), unknown) for k in (1, 2)]
            found = [case for case in cases if case]
            return op("if", test, *found) if len(found) == 2 and not holds(test) else None
    if not holds(right) and isinstance(left, ir.Op) and sum(map(holds, left.args)) == 1:
        inner = next(position for position, arg in enumerate(left.args) if holds(arg))
        if undone := _undo(left, inner, right):
            return solve(left.args[inner], undone, unknown)
    form = linear(op("-", left, right), unknown)
    if form is None or form[0] == ZERO:
        return None
    return op("/", op("neg", form[1]), form[0])


def _case(side: ir.Expr, test: ir.Expr, position: int) -> ir.Expr:
    is_choice = isinstance(side, ir.Op) and side.name == "if" and side.args[0] == test
    return side.args[position] if is_choice and isinstance(side, ir.Op) else side


def _undo(operation: ir.Op, inner: int, result: ir.Expr) -> ir.Expr | None:
    """What one operand must be for the operation to give `result`."""
    if operation.name in _INVERSES:
        return op(_INVERSES[operation.name], result)
    other = operation.args[inner - 1]
    match operation.name, inner:
        case "+", _:
            return op("-", result, other)
        case "*", _:
            return op("/", result, other)
        case "-", _:
            return op("-", other, result) if inner else op("+", result, other)
        case "/", _:
            return op("/", other, result) if inner else op("*", result, other)
        case "sqrt", _:
            return op("*", result, result)
        case "log10", _:
            return op("^", ir.Constant(10), result)
        case "^", 1:
            return op("/", op("log", result), op("log", other))
    return None


def linear(value: ir.Expr, unknown: ir.Ref) -> tuple[ir.Expr, ir.Expr] | None:
    """`a` and `b` such that the value is `a * unknown + b`."""
    if value == unknown:
        return ONE, ZERO
    if not any(ref == unknown for ref in access.read(value)):
        return ZERO, value
    if not isinstance(value, ir.Op):
        return None
    terms = [term for arg in value.args if (term := linear(arg, unknown))]
    if len(terms) < len(value.args):
        return None
    slopes, rests = zip(*terms, strict=True)
    match value.name:
        case "+" | "-" | "neg" | "noEvent":
            return op(value.name, *slopes), op(value.name, *rests)
        case "*" if slopes[0] == ZERO:
            return op("*", rests[0], slopes[1]), op("*", *rests)
        case "*" | "/" if slopes[1] == ZERO:
            return op(value.name, slopes[0], rests[1]), op(value.name, *rests)
        case "if" if unknown not in access.read(value.args[0]):
            return op("if", rests[0], *slopes[1:]), op("if", *rests)
    return None
