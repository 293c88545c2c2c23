"""Operators and reductions on scalars and arrays, with their types."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.values import values
from pyretqss.frontends.modelica.values.context import Flattening
from pyretqss.frontends.modelica.values.values import Indices, Value, describe
from pyretqss.ir import algebra
from pyretqss.ir.algebra import ONE, ZERO, op
from pyretqss.ir.traversal import walk

_RELATIONS = {"<": "<", "<=": "<=", ">": ">", ">=": ">=", "==": "==", "<>": "!="}
_REDUCTIONS = {"sum": "+", "product": "*", "min": "min", "max": "max"}
_LARGEST = 1.7976931348623157e308
_NEUTRAL = {
    "sum": ZERO,
    "product": ONE,
    "min": ir.Constant(_LARGEST),
    "max": ir.Constant(-_LARGEST),
}
_MATRIX_POWER_LIMIT = 8


def number(flat: Flattening, value: Value) -> Value:
    if flat.stored_type(value.type) not in values.NUMBERS:
        raise ModelError(f"expected a number, but this is {describe(value)}")
    return value


def boolean(flat: Flattening, value: Value) -> Value:
    if flat.stored_type(value.type) is not flat.stored_type(ir.Type.BOOLEAN):
        raise ModelError(f"expected a Boolean, but this is {describe(value)}")
    return value


def common_type(flat: Flattening, operands: Sequence[Value]) -> ir.Type:
    kinds = {operand.type for operand in operands}
    if len(kinds) == 1:
        return kinds.pop()
    if all(flat.stored_type(kind) in values.NUMBERS for kind in kinds):
        return ir.Type.REAL
    other = next(operand for operand in operands if operand.type is not operands[0].type)
    raise ModelError(f"{describe(operands[0])} does not match {describe(other)}")


def elementwise(
    flat: Flattening, kind: ir.Type, operands: Sequence[Value], make: Callable[..., ir.Expr]
) -> Value:
    """Apply `make` to matching elements. A scalar goes with every element."""
    arrays = [operand for operand in operands if operand.dims]
    if not arrays:
        return values.scalar(kind, make(*(operand.scalar for operand in operands)))
    operands = [operand if operand.dims else _once(flat, operand) for operand in operands]
    shaped = arrays[0]
    for other in arrays[1:]:
        shaped = replace(shaped, dims=flat.same_dims(shaped, other))

    def element(at: Indices) -> ir.Expr:
        flat.spend()
        return make(*(operand.at(at if operand.dims else ()) for operand in operands))

    return Value(kind, shaped.dims, element, is_listed=any(a.is_listed for a in arrays))


def _once(flat: Flattening, value: Value) -> Value:
    """Among statements, a costly scalar is worked out before the elements that share it."""
    costly = ir.Call | ir.QueryCall | ir.Reduce
    if flat.statements is None or not any(isinstance(n, costly) for n in walk(value.scalar)):
        return value
    kept = ir.Ref(flat.temporary(value.type))
    flat.emit(ir.Assign(kept, value.scalar))
    return values.scalar(value.type, kept)


def apply(flat: Flattening, name: str, kind: ir.Type, *operands: Value) -> Value:
    return elementwise(flat, kind, operands, lambda *args: op(name, *args))


def unary(flat: Flattening, name: str, operand: Value) -> Value:
    if name == "not":
        return apply(flat, name, ir.Type.BOOLEAN, boolean(flat, operand))
    number(flat, operand)
    return operand if name == "+" else apply(flat, "neg", operand.type, operand)


def signed_sum(flat: Flattening, first: Value, rest: list[tuple[str, Value]]) -> Value:
    terms = [first, *(term for _, term in rest)]
    kind = common_type(flat, terms)
    if kind is ir.Type.STRING and all(sign.endswith("+") for sign, _ in rest):
        return elementwise(flat, kind, terms, lambda *texts: algebra.combine("concat", texts))
    rank = len(number(flat, first).dims)
    for sign, term in rest:
        if len(term.dims) != rank and not sign.startswith("."):
            raise ModelError(f"{describe(first)} and {describe(term)} need '.{sign}', not '{sign}'")
        rank = max(rank, len(term.dims))
    signs = ["+", *(sign[-1] for sign, _ in rest)]

    def total(*items: ir.Expr) -> ir.Expr:
        return algebra.signed_sum(list(zip(signs, items, strict=True)))

    return elementwise(flat, kind, terms, total)


def binary(flat: Flattening, name: str, a: Value, b: Value) -> Value:
    if name in ("and", "or"):
        return apply(flat, name, ir.Type.BOOLEAN, boolean(flat, a), boolean(flat, b))
    if name in _RELATIONS:
        return _relation(flat, _RELATIONS[name], a, b)
    kind = common_type(flat, [number(flat, a), number(flat, b)])
    if name == "*" and a.dims and b.dims:
        return product(flat, a, b)
    if name == "^" and len(a.dims) == 2:
        return _matrix_power(flat, a, b)
    if (name == "/" and b.dims) or (name == "^" and (a.dims or b.dims)):
        raise ModelError(f"{describe(a)} and {describe(b)} need '.{name}', not '{name}'")
    return apply(flat, name[-1], kind if name[-1] == "*" else ir.Type.REAL, a, b)


def _relation(flat: Flattening, name: str, a: Value, b: Value) -> Value:
    kind = common_type(flat, [a, b])
    if kind in (ir.Type.WORLD, ir.Type.OBJECT):
        raise ModelError(f"{describe(a)} cannot be compared")
    relation = op(name, a.scalar, b.scalar)
    if kind is ir.Type.STRING:
        known = flat.folder.fold(relation)
        if known is not None:
            relation = ir.Constant(known)
        elif name not in ("==", "!="):
            relation = op("noEvent", relation)  # texts have no difference that could cross 0
    return values.scalar(ir.Type.BOOLEAN, relation)


def reduced(name: str, terms: Sequence[ir.Expr]) -> ir.Expr:
    return algebra.combine(_REDUCTIONS[name], terms or [_NEUTRAL[name]])


def reduce(
    flat: Flattening, name: str, size: ir.Expr, term: Callable[[ir.Expr], ir.Expr], listed: bool
) -> ir.Expr:
    """The sum, product, min or max of `term(1)` to `term(size)`."""
    operator = _REDUCTIONS[name]
    count = values.unrolled_size(size, listed)
    if count is not None:
        return reduced(name, [term(ir.Constant(i + 1)) for i in range(count)])
    loop = values.over(flat.new_index(), size)
    with flat.branch() as statements:
        body = term(loop.index)
    if not statements:
        return ir.Reduce(name, loop, body)
    total = ir.Ref(flat.temporary(ir.Type.REAL))
    flat.emit(ir.Assign(total, _NEUTRAL[name]))
    flat.emit(ir.For(loop, (*statements, ir.Assign(total, op(operator, total, body)))))
    return total


def reduce_leading(flat: Flattening, name: str, array: Value, count: int) -> Value:
    """Reduce over the first `count` dimensions."""

    def total(leading: Indices, rest: Indices) -> ir.Expr:
        if len(leading) == count:
            return array.at(leading + rest)
        size = array.dims[len(leading)]
        return reduce(flat, name, size, lambda i: total((*leading, i), rest), array.is_listed)

    if count == len(array.dims):
        return values.scalar(array.type, total((), ()), array.literals)
    return array.derive(array.dims[count:], lambda rest: total((), rest))


def product(flat: Flattening, a: Value, b: Value) -> Value:
    """The product of vectors and matrices."""
    if len(a.dims) > 2 or len(b.dims) > 2:
        raise ModelError(f"{describe(a)} cannot multiply {describe(b)}")
    inner, rows = flat.same_size(a.dims[-1], b.dims[0]), len(a.dims) - 1
    listed = a.is_listed or b.is_listed

    def element(at: Indices) -> ir.Expr:
        def term(k: ir.Expr) -> ir.Expr:
            flat.spend()
            return op("*", a.at((*at[:rows], k)), b.at((k, *at[rows:])))

        return reduce(flat, "sum", inner, term, listed)

    kind, dims = common_type(flat, [a, b]), a.dims[:-1] + b.dims[1:]
    return (
        Value(kind, dims, element, is_listed=listed) if dims else values.scalar(kind, element(()))
    )


def identity(size: ir.Expr) -> Value:
    return Value(ir.Type.INTEGER, (size, size), lambda at: op("if", op("==", *at), ONE, ZERO))


def _matrix_power(flat: Flattening, matrix: Value, exponent: Value) -> Value:
    count = flat.folder.size(exponent.scalar, "a matrix's exponent")
    if exponent.type is not ir.Type.INTEGER or not 0 <= count <= _MATRIX_POWER_LIMIT:
        raise ModelError(f"a matrix's exponent must be an Integer from 0 to {_MATRIX_POWER_LIMIT}")
    total = matrix if count else identity(flat.same_size(*matrix.dims))
    for _ in range(count - 1):
        total = product(flat, total, matrix)
    return total
