"""What expressions evaluate to. An array is a shape, and a rule that gives any one element."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.ir.algebra import ONE, literal, select

if TYPE_CHECKING:
    from pyretqss.frontends.modelica.classes.instances import Class

EXPANSION_LIMIT = 10_000
NUMBERS = (ir.Type.REAL, ir.Type.INTEGER)
BOOLEAN_SIZE = ir.Constant(2)  # this very object marks a dimension that is declared `Boolean`
Indices = tuple[ir.Expr, ...]


@dataclass(frozen=True)
class Value:
    type: ir.Type
    dims: Indices
    at: Callable[[Indices], ir.Expr]
    literals: tuple[str, ...] = ()  # of an enumeration
    whole: ir.ArrayRef | None = None  # if it is stored in one piece
    is_listed: bool = False  # written element by element, so best used that way
    bounds: tuple[ir.Expr, ir.Expr, ir.Expr] | None = None  # of a range: first, step, last

    @property
    def scalar(self) -> ir.Expr:
        if self.dims:
            raise ModelError(f"expected a scalar, but this is {describe(self)}")
        return self.at(())

    @property
    def shape(self) -> tuple[int, ...] | None:
        """The sizes, if all are literal."""
        sizes = [size for size in map(literal, self.dims) if size is not None]
        return tuple(sizes) if len(sizes) == len(self.dims) else None

    repeated: Value | None = None  # if the leading dimensions only repeat this

    def derive(self, dims: Indices, at: Callable[[Indices], ir.Expr]) -> Value:
        """Another array of the same type."""
        return Value(self.type, dims, at, self.literals, is_listed=self.is_listed)

    def map(self, change: Callable[[ir.Expr], ir.Expr]) -> Value:
        return self.derive(self.dims, lambda indices: change(self.at(indices)))

    def row(self, *leading: ir.Expr) -> Value:
        if self.repeated and len(self.dims) - len(leading) == len(self.repeated.dims):
            return self.repeated
        whole = self.whole and ir.ArrayRef(self.whole.variable, self.whole.indices + leading)
        return replace(
            self,
            dims=self.dims[len(leading) :],
            at=lambda rest: self.at(leading + rest),
            whole=whole,
            bounds=None if leading else self.bounds,
            repeated=None,
        )


@dataclass(frozen=True)
class Record:
    """A record, or an array of them. Each field has the array's dimensions before its own."""

    name: str
    fields: dict[str, Value | Record]
    dims: Indices = ()

    def map(self, change: Callable[[Value], Value], dims: Indices) -> Record:
        fields = {
            name: change(part)
            if isinstance(part, Value)
            else part.map(change, dims + part.dims[len(self.dims) :])
            for name, part in self.fields.items()
        }
        return Record(self.name, fields, dims)

    def row(self, *leading: ir.Expr) -> Record:
        return self.map(lambda part: part.row(*leading), self.dims[len(leading) :])


@dataclass(frozen=True)
class Closure:
    """A function as an argument, with the inputs that a partial application gave it."""

    function: Class
    bound: dict[str, Anything]


Data = Value | Record
Anything = Value | Record | Closure


def scalar(kind: ir.Type, value: ir.Expr, literals: tuple[str, ...] = ()) -> Value:
    return Value(kind, (), lambda _: value, literals)


def constant(value: bool | int | float | str) -> Value:
    kinds = {bool: ir.Type.BOOLEAN, int: ir.Type.INTEGER, str: ir.Type.STRING}
    return scalar(kinds.get(type(value), ir.Type.REAL), ir.Constant(value))


def stored(variable: ir.Variable, dims: Indices, kind: ir.Type | None = None) -> Value:
    def element(indices: Indices) -> ir.Expr:
        return ir.Ref(variable, indices)

    return Value(kind or variable.type, dims, element, variable.literals, ir.ArrayRef(variable))


def filled(value: Value, dims: Indices) -> Value:
    def element(indices: Indices) -> ir.Expr:
        return value.at(indices[len(dims) :])

    return Value(value.type, dims + value.dims, element, value.literals, repeated=value)


def listed(kind: ir.Type, rows: Sequence[Value], dims: Indices = ()) -> Value:
    """The array whose rows are given, each of shape `dims`."""

    def element(indices: Indices) -> ir.Expr:
        position = literal(indices[0])
        if position is not None and 1 <= position <= len(rows):
            return rows[position - 1].at(indices[1:])
        return select(indices[0], [row.at(indices[1:]) for row in rows])

    literals = rows[0].literals if rows else ()
    return Value(kind, (ir.Constant(len(rows)), *dims), element, literals, is_listed=True)


def from_elements(kind: ir.Type, shape: Sequence[int], elements: Iterator[ir.Expr]) -> Value:
    if not shape:
        return scalar(kind, next(elements))
    rows = [from_elements(kind, shape[1:], elements) for _ in range(shape[0])]
    return listed(kind, rows, tuple(map(ir.Constant, shape[1:])))


def all_indices(shape: Sequence[int]) -> Iterator[Indices]:
    count = 1
    for size in shape:
        count *= size
    if count > EXPANSION_LIMIT:
        raise ModelError(
            f"an array of {count} elements would have to be written out here, "
            f"and the limit is {EXPANSION_LIMIT}"
        )
    return itertools.product(*([ir.Constant(i + 1) for i in range(size)] for size in shape))


def unrolled_size(size: ir.Expr, is_listed: bool = False) -> int | None:
    """The size, if the elements are to be taken one by one."""
    count = literal(size)
    limit = EXPANSION_LIMIT if is_listed else ir.UNROLL_LIMIT
    return count if count is not None and count <= limit else None


def over(index: ir.Index, size: ir.Expr) -> ir.Loop:
    return ir.Loop(index, ONE, size)


def parts(value: Data) -> list[Value]:
    """A value itself, or the fields of a record."""
    if isinstance(value, Value):
        return [value]
    return [part for field in value.fields.values() for part in parts(field)]


def paired(a: Anything, b: Anything) -> list[tuple[Value, Value]]:
    """Two values, or the matching fields of two records."""
    if isinstance(a, Value) and isinstance(b, Value):
        return [(a, b)]
    if isinstance(a, Record) and isinstance(b, Record) and a.fields.keys() == b.fields.keys():
        return [pair for name, field in a.fields.items() for pair in paired(field, b.fields[name])]
    raise ModelError(f"{describe(a)} does not match {describe(b)}")


def describe(value: Anything) -> str:
    if isinstance(value, Closure):
        return f"the function {value.function.name}"
    if isinstance(value, Record):
        return f"a record {value.name}"
    name = "enumeration" if value.literals else value.type.name.capitalize()
    sizes = ", ".join(":" if literal(size) is None else str(literal(size)) for size in value.dims)
    return f"{'an' if name[0] in 'eIO' else 'a'} {name}" + (f"[{sizes}]" if sizes else "")
