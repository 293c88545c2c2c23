"""Making arrays, and the built-in functions that rearrange them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.values import operators, values
from pyretqss.frontends.modelica.values.context import Flattening
from pyretqss.frontends.modelica.values.values import Data, Indices, Record, Value, describe
from pyretqss.ir import algebra
from pyretqss.ir.algebra import ONE, ZERO, op


def stack(flat: Flattening, rows: Sequence[Data]) -> Data:
    """`{a, b, c}`."""
    if not rows:
        return values.listed(ir.Type.INTEGER, [])
    first = rows[0]
    for row in rows:
        values.paired(first, row)
    if isinstance(first, Record):
        records = [row for row in rows if isinstance(row, Record)]
        fields = {name: stack(flat, [r.fields[name] for r in records]) for name in first.fields}
        return Record(first.name, fields, (ir.Constant(len(rows)), *first.dims))
    items = [row for row in rows if isinstance(row, Value)]
    for item in items[1:]:
        first = replace(first, dims=flat.same_dims(first, item))
    return values.listed(operators.common_type(flat, items), items, first.dims)


def promote(value: Value, rank: int) -> Value:
    """The same elements, with dimensions of size 1 added at the end."""
    own = len(value.dims)
    return value.derive(value.dims + (ONE,) * (rank - own), lambda at: value.at(at[:own]))


def concatenate(flat: Flattening, axis: int, pieces: Sequence[Value]) -> Value:
    dims = list(pieces[0].dims)
    if any(len(piece.dims) != len(dims) for piece in pieces) or not 0 <= axis < len(dims):
        raise ModelError(f"these arrays cannot be joined along dimension {axis + 1}")
    ends: list[ir.Expr] = [ZERO]
    for piece in pieces:
        dims = [s if k == axis else flat.same_size(s, piece.dims[k]) for k, s in enumerate(dims)]
        ends.append(algebra.tidy(op("+", ends[-1], piece.dims[axis])))
    dims[axis] = ends[-1]

    def element(at: Indices, first: int, last: int) -> ir.Expr:
        if last - first == 1:
            inside = algebra.tidy(op("-", at[axis], ends[first]))
            return pieces[first].at((*at[:axis], inside, *at[axis + 1 :]))
        middle = (first + last) // 2
        is_low = op("<=", at[axis], ends[middle])
        if isinstance(is_low, ir.Constant):
            return element(at, first, middle) if is_low.value else element(at, middle, last)
        return op("if", is_low, element(at, first, middle), element(at, middle, last))

    kind = operators.common_type(flat, pieces)
    is_listed = any(p.is_listed for p in pieces) or all(p.dims[axis] == ONE for p in pieces)
    return Value(
        kind,
        tuple(dims),
        lambda at: element(at, 0, len(pieces)),
        pieces[0].literals,
        None,
        is_listed,
    )


def matrix(flat: Flattening, rows: list[list[Value]]) -> Value:
    """`[a, b; c, d]`."""
    rank = max(2, *(len(item.dims) for row in rows for item in row))
    joined = [concatenate(flat, 1, [promote(item, rank) for item in row]) for row in rows]
    return concatenate(flat, 0, joined)


def _of_rank(value: Value, rank: int) -> Value:
    if len(value.dims) != rank:
        raise ModelError(f"expected a {'vector' if rank == 1 else 'matrix'}, not {describe(value)}")
    return value


def _three(flat: Flattening, vector: Value) -> list[ir.Expr]:
    flat.same_size(_of_rank(operators.number(flat, vector), 1).dims[0], ir.Constant(3))
    return flat.elements(vector)


def _cross(flat: Flattening, first: Value, second: Value) -> Value:
    a, b = _three(flat, first), _three(flat, second)
    items = (op("-", op("*", a[i], b[j]), op("*", a[j], b[i])) for i, j in ((1, 2), (2, 0), (0, 1)))
    return values.from_elements(operators.common_type(flat, [first, second]), (3,), items)


def _skew(flat: Flattening, vector: Value) -> Value:
    x, y, z = _three(flat, vector)
    items = [ZERO, op("neg", z), y, z, ZERO, op("neg", x), op("neg", y), x, ZERO]
    return values.from_elements(vector.type, (3, 3), iter(items))


def _transpose(_: Flattening, value: Value) -> Value:
    if len(value.dims) < 2:
        raise ModelError(f"expected a matrix, not {describe(value)}")
    return value.derive(
        (value.dims[1], value.dims[0], *value.dims[2:]),
        lambda at: value.at((at[1], at[0], *at[2:])),
    )


def _diagonal(_: Flattening, vector: Value) -> Value:
    dims = _of_rank(vector, 1).dims * 2
    return vector.derive(dims, lambda at: op("if", op("==", *at), vector.at(at[:1]), ZERO))


def _symmetric(flat: Flattening, value: Value) -> Value:
    dims = (flat.same_size(*_of_rank(value, 2).dims),) * 2
    return value.derive(dims, lambda at: op("if", op("<=", *at), value.at(at), value.at(at[::-1])))


def _outer_product(flat: Flattening, a: Value, b: Value) -> Value:
    column, row = promote(_of_rank(a, 1), 2), _transpose(flat, promote(_of_rank(b, 1), 2))
    return operators.product(flat, column, row)


def _linspace(flat: Flattening, start: Value, stop: Value, count: Value) -> Value:
    first, last, size = (operators.number(flat, part).scalar for part in (start, stop, count))

    def element(at: Indices) -> ir.Expr:
        covered = op("*", op("-", last, first), algebra.offset(at[0], -1))
        return op("+", first, op("/", covered, algebra.offset(size, -1)))

    return Value(ir.Type.REAL, (size,), element)


def _squeeze(flat: Flattening, value: Value, kept: Sequence[int]) -> Value:
    """Drop the dimensions that are not kept, which must have size 1."""
    for axis, size in enumerate(value.dims):
        if axis not in kept:
            flat.same_size(size, ONE)

    def element(at: Indices) -> ir.Expr:
        chosen = dict(zip(kept, at, strict=True))
        return value.at(tuple(chosen.get(axis, ONE) for axis in range(len(value.dims))))

    return value.derive(tuple(value.dims[axis] for axis in kept), element)


def _vector(flat: Flattening, value: Value) -> Value:
    value = promote(value, 1)
    return _squeeze(flat, value, [next((k for k, s in enumerate(value.dims) if s != ONE), 0)])


# By name: the number of arguments, and the function.
FUNCTIONS: dict[str, tuple[int, Callable[..., Value]]] = {
    "cross": (2, _cross),
    "skew": (1, _skew),
    "transpose": (1, _transpose),
    "diagonal": (1, _diagonal),
    "symmetric": (1, _symmetric),
    "outerProduct": (2, _outer_product),
    "linspace": (3, _linspace),
    "identity": (1, lambda flat, size: operators.identity(operators.number(flat, size).scalar)),
    "scalar": (1, lambda flat, value: _squeeze(flat, value, [])),
    "vector": (1, _vector),
    "matrix": (1, lambda flat, value: _squeeze(flat, promote(value, 2), [0, 1])),
}
