"""Arrays of run-time values, and how they are read and assigned."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.values.context import UncompilableError, current, is_outside
from pyretqss.frontends.python.values.symbols import (
    Deferred,
    Symbol,
    describe,
    expression_of,
    is_scalar,
    is_text,
    is_truth,
    select,
)
from pyretqss.ir.traversal import walk


class _Methods:
    """The methods of an array that numpy also has as functions."""

    def _like(function: Any) -> Any:
        return lambda self, *args, **options: function(self, *args, **options)

    sum, prod, mean, var, std = map(_like, (np.sum, np.prod, np.mean, np.var, np.std))
    min, max, any, all = map(_like, (np.min, np.max, np.any, np.all))
    dot, clip, argmin, argmax = map(_like, (np.dot, np.clip, np.argmin, np.argmax))


class Vector(_Methods, np.ndarray[Any, Any]):
    """A small array of numbers and Symbols. What is set in it is set in its `home` too."""

    home: Vector | Rows | None = None
    __array_ufunc__ = Deferred.__array_ufunc__
    __array_function__ = Deferred.__array_function__  # type: ignore[assignment]

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        if not is_deferred(self):
            return concrete(self).astype(dtype, *args, **options)
        return np.trunc(self) if np.issubdtype(dtype, np.integer) else self.copy()

    def __getitem__(self, key: Any) -> Any:
        first, *rest = key if isinstance(key, tuple) and key else (key,)
        if not is_deferred(key):
            part = super().__getitem__(concrete(key))
            if isinstance(part, Vector) and self.home is not None and part.base is not None:
                part.home = self.home.part(key) if isinstance(self.home, Rows) else self.home[key]
            return part
        if not isinstance(first, Symbol):
            if not is_scalar(first):
                raise UncompilableError("an array is indexed by a run-time mask; use np.where")
            return self[first][tuple(rest)]
        chosen = self[-1]
        for k in range(len(self) - 2, -1, -1):
            chosen = each(select, first == k, self[k], chosen)
        return chosen[tuple(rest)] if rest else chosen

    def __setitem__(self, key: Any, value: Any) -> None:
        if is_deferred(key):
            mask = key if isinstance(key, Vector) else (key == np.arange(len(self)))
            mask = np.reshape(mask, mask.shape + (1,) * (self.ndim - mask.ndim))
            key, value = ..., each(select, mask, value, self)
        key, value = concrete(key), as_array(value)
        if self.dtype != object:
            value = concrete(value)
        super().__setitem__(key, value)
        if self.home is not None:
            home = self.home.part(key) if isinstance(self.home, Rows) else self.home[key]
            assign(home, super().__getitem__(key))


class Rows(_Methods, Deferred):
    """An array with `row(i)` at each i from 0 to below `length`, worked out where it is used.

    A stable one may keep standing for the same thing while variables change: a range, or a view.
    """

    def __init__(self, length: Any, row: Callable[[Any], Any], *, is_stable: bool = False) -> None:
        self.length, self._row, self.is_stable = length, row, is_stable

    def row(self, index: Any) -> Any:
        with current().writing_to(None):
            return self._row(index)

    def loop(self) -> tuple[ir.Loop, Any]:
        """A loop over the rows, and the row in it."""
        index = current().index()
        loop = ir.Loop(index, ir.Constant(1), expression_of(self.length))
        return loop, self.row(Symbol(index) - 1)

    @property
    def shape(self) -> tuple[Any, ...]:
        return (self.length, *getattr(self.row(0), "shape", ()))

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> Any:
        return math.prod(self.shape)

    def copy(self) -> Rows:
        return Rows(self.length, self._row)

    def __len__(self) -> int:
        return int(self.length)

    def __iter__(self) -> Iterator[Any]:
        return (self[k] for k in range(len(self)))

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        if not current().is_live:
            raise UncompilableError("this function is compiled for small arrays only")
        return np.array([concrete(self.row(k)) for k in range(len(self))], dtype)

    def __getitem__(self, key: Any) -> Any:
        return fresh(self.part(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        assign(self.part(key), value)

    def part(self, key: Any) -> Any:
        """`self[key]`, not yet read."""
        first, *rest = key if isinstance(key, tuple) else (key,)
        if first is ...:
            first, rest = slice(None), [..., *rest]
        if isinstance(first, slice) and first.step is None:
            start, stop = self._position(first.start, 0), self._position(first.stop, self.length)
            return Rows(
                stop - start, lambda k: _index(self.row(k + start), rest), is_stable=self.is_stable
            )
        if isinstance(first, Rows) and not is_truth(first.row(0)):
            return Rows(first.length, lambda k: _index(self.row(first.row(k)), rest))
        if not is_scalar(first):
            raise UncompilableError(
                "a large array is compiled with plain indices and slices only; for a mask, use "
                "np.where or multiply by it"
            )
        return _index(self.row(self._position(first, 0)), rest)

    def _position(self, index: Any, default: Any) -> Any:
        if index is None or isinstance(index, Symbol):
            return default if index is None else index
        return self.length + int(index) if index < 0 else int(index)


def _index(row: Any, key: list[Any]) -> Any:
    if not key:
        return row
    if isinstance(row, Rows):
        return row.part(tuple(key))
    return (vector([row]).reshape(()) if is_scalar(row) else row)[tuple(key)]


def vector(items: Any) -> Vector:
    """A new Vector, from an array or from nested sequences."""
    return np.array(_nested(items), object).view(Vector)


def _nested(items: Any) -> Any:
    if isinstance(items, np.ndarray):
        return items.tolist()
    if isinstance(items, Rows):
        raise UncompilableError("a large array cannot be a part of another array")
    return [_nested(item) for item in items] if isinstance(items, list | tuple) else items


def is_deferred(value: Any) -> bool:
    """Whether anything in `value` is known only at run time."""
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(is_deferred, value.flat))
    if isinstance(value, dict | slice):
        return is_deferred(
            [*value.values()] if isinstance(value, dict) else [value.start, value.stop]
        )
    if isinstance(value, list | tuple):
        return any(map(is_deferred, value))
    return isinstance(value, Deferred)


def as_array(value: Any) -> Any:
    """A sequence as an array; anything else as it is."""
    if isinstance(value, list | tuple):
        return vector(value) if is_deferred(value) else np.array(concrete(value))
    is_objects = isinstance(value, np.ndarray) and value.dtype == object
    return value.view(Vector) if is_objects and not isinstance(value, Vector) else value


def concrete(value: Any) -> Any:
    """`value` in plain Python and numpy. It must not be deferred, unless the context is live."""
    if isinstance(value, Symbol):
        return current().number(value.expression)
    if isinstance(value, Rows | Vector):
        is_objects = isinstance(value, Vector) and value.dtype == object
        return np.array(concrete(value.tolist())) if is_objects else np.asarray(value)  # type: ignore[union-attr]
    if type(value) in (list, tuple):
        return type(value)(map(concrete, value))
    return {k: concrete(item) for k, item in value.items()} if type(value) is dict else value


def each(function: Callable[..., Any], *operands: Any) -> Any:
    """Apply a function of scalars, broadcasting as numpy does."""
    operands = tuple(map(as_array, operands))
    if rows := [operand for operand in operands if isinstance(operand, Rows)]:
        longest = max(rows, key=lambda operand: operand.ndim)
        pickers = [row_picker(operand, longest) for operand in operands]
        return Rows(longest.length, lambda k: each(function, *(pick(k) for pick in pickers)))
    if large := [a for a in operands if type(a) is np.ndarray and a.size > ir.UNROLL_LIMIT**2]:
        return each(function, *(table(a) if a is large[0] else a for a in operands))
    if not any(isinstance(operand, np.ndarray) and operand.ndim for operand in operands):
        return function(*(a.item() if isinstance(a, np.ndarray) else a for a in operands))
    arrays = np.broadcast_arrays(*(np.array(_nested(operand), object) for operand in operands))
    results = [function(*items) for items in zip(*(a.flat for a in arrays), strict=True)]
    return vector(results).reshape(arrays[0].shape)


def row_picker(value: Any, rows: Rows) -> Callable[[Any], Any]:
    """What `value`, broadcast against `rows`, is in each row."""
    shape: Any = getattr(value, "shape", ())
    if len(shape) < rows.ndim:
        return lambda _: value
    if isinstance(value, np.ndarray) and shape[0] == 1:
        return lambda _: value[0]
    is_known = not is_deferred([shape[0], rows.length])
    fits = shape[0] == rows.length if is_known else not isinstance(value, Vector)
    if len(shape) > rows.ndim or not fits:
        raise ModelError(f"the shapes {shape} and {rows.shape} do not fit together")
    return value.__getitem__ if isinstance(value, Vector) else table(value).row


def table(array: NDArray[Any] | Rows) -> Rows:
    """Fixed numbers as an array that run-time values may index."""
    if isinstance(array, Rows):
        return array
    if array.dtype.kind not in "biuf" or is_outside():
        raise UncompilableError("this array cannot be indexed by a run-time value")
    variable = current().build.table(array)
    return Rows(len(array), lambda k: view(variable, (expression_of(k + 1),)), is_stable=True)


def view(variable: ir.Variable, indices: tuple[ir.Expr, ...] = ()) -> Any:
    """The part of a variable that remains after the leading indices, not yet read."""
    dims = [dim for dim in variable.dims[len(indices) :] if dim]
    if not dims:
        return Symbol(ir.Ref(variable, indices))
    sizes: list[Any] = [dim.value if isinstance(dim, ir.Constant) else Symbol(dim) for dim in dims]

    def row(k: Any) -> Any:
        return view(variable, (*indices, expression_of(k + 1)))

    if is_deferred(sizes) or math.prod(sizes) > ir.UNROLL_LIMIT:
        return Rows(sizes[0], row, is_stable=True)
    return vector([row(k) for k in range(int(sizes[0]))])


def fresh(value: Any) -> Any:
    """Read `value` now, so that what a handler assigns later does not change it."""
    context = current()
    if isinstance(value, Symbol):
        return context.number(value.expression) if context.is_live else _pinned(value)
    if isinstance(value, Vector) or (
        context.is_live and isinstance(value, Rows) and is_numeric(value)
    ):
        copy = concrete(value).view(Vector) if context.is_live else each(fresh, value)
        copy.home = value if _is_assignable(value) else None
        return copy
    if hasattr(type(value), "_fresh"):
        return value._fresh()
    return tuple(map(fresh, value)) if type(value) is tuple else value


def is_numeric(rows: Rows) -> bool:
    return bool(is_scalar(row := rows.row(0)) or isinstance(row, Vector | Rows))


def _pinned(value: Symbol) -> Symbol:
    if not current().has_statements or not any(map(_may_change, walk(value.expression))):
        return value
    return stored(value)


def _may_change(node: ir.Node) -> bool:
    if isinstance(node, ir.Ref):
        if node.variable.role is ir.Role.LOCAL:
            return bool(node.indices)
        return node.variable.role is not ir.Role.PARAMETER or current().is_setup
    return isinstance(node, ir.QueryCall)


def stored(value: Any) -> Symbol:
    """A new temporary that holds a scalar."""
    context = current()
    target = ir.Ref(context.temporary(type_of(value)))
    context.emit(ir.Assign(target, expression_of(value), location=context.location))
    return Symbol(target)


def type_of(value: Any) -> ir.Type:
    return (
        ir.Type.STRING if is_text(value) else ir.Type.BOOLEAN if is_truth(value) else ir.Type.REAL
    )


def copied(rows: Rows) -> Any:
    """A local array with the present values of `rows`."""
    array = view(current().temporary(dims=tuple(map(expression_of, rows.shape))))
    assign(array, rows)
    return array if isinstance(array, Rows) else fresh(array)


def kept(rows: Rows) -> Any:
    """`rows` with the values that it has now.

    Local arrays have sizes that parameters fix. Any other must be used before its sources change.
    """
    sizes = walk(tuple(map(expression_of, rows.shape)))
    if all(_is_fixed(node) for node in sizes):
        return copied(rows)
    assigned, sources = current().assigned, _variables_in(rows)
    count = len(assigned)

    def row(k: Any) -> Any:
        if changed := [variable for variable in assigned[count:] if variable in sources]:
            raise UncompilableError(f"an array is used after {changed[0]}, its source, has changed")
        return rows.row(k)

    return Rows(rows.length, row, is_stable=True)


def _is_fixed(node: ir.Node) -> bool:
    if isinstance(node, ir.Ref):
        return node.variable.role is ir.Role.PARAMETER
    return isinstance(node, ir.Constant | ir.Op)


def _variables_in(value: Any) -> set[ir.Variable]:
    return {node.variable for node in walk(tuple(leaves(value))) if isinstance(node, ir.Ref)}


def leaves(value: Any) -> list[ir.Expr]:
    """The expressions of an array's elements; for Rows, of any one row."""
    if isinstance(value, Rows):
        return leaves(value.row(0) if current().is_live else value.loop()[1])
    return [
        expression_of(item) for item in (value.flat if isinstance(value, np.ndarray) else [value])
    ]


def _is_assignable(value: Any) -> bool:
    return all(isinstance(leaf, ir.Ref) and _is_variable(leaf) for leaf in leaves(value))


def _is_variable(ref: ir.Ref) -> bool:
    return ref.variable.role is not ir.Role.LOCAL or bool(ref.indices)


def pairs(
    target: Any, value: Any, loops: tuple[ir.Loop, ...] = ()
) -> Iterator[tuple[tuple[ir.Loop, ...], ir.Expr, ir.Expr]]:
    """Each element of `target` with its part of `value`, and the loops that they stand in."""
    value = as_array(value)
    if isinstance(target, Rows):
        pick, index = row_picker(value, target), current().index()
        loop, k = ir.Loop(index, ir.Constant(1), expression_of(target.length)), Symbol(index) - 1
        with current().writing_to(None):
            row, part = target.row(k), pick(k)
        yield from pairs(row, part, (*loops, loop))
    elif not isinstance(target, np.ndarray):
        yield loops, expression_of(target), expression_of(value)
    elif isinstance(value, Rows) and not is_deferred(value.length) and len(value) == len(target):
        for k, row in enumerate(target):
            yield from pairs(row, value.row(k), loops)
    else:
        try:
            values = np.broadcast_to(np.array(_nested(value), object), target.shape)
        except ValueError:
            raise ModelError(f"{describe(target)} is needed here, not {describe(value)}") from None
        for element, item in zip(target.flat, values.flat, strict=True):
            yield loops, expression_of(element), expression_of(item)


def assign(target: Any, value: Any) -> None:
    """Set the variables' elements that `target` stands for."""
    context, value = current(), as_array(value)
    if context.is_live and isinstance(target, Rows):
        for k, row in enumerate(np.broadcast_to(concrete(value), concrete(target.shape))):
            assign(target.row(k), row)
        return
    if isinstance(value, Rows):
        written = {leaf.variable for leaf in leaves(target) if isinstance(leaf, ir.Ref)}
        if written & _variables_in(value):
            value = copied(value)
    for loops, element, item in pairs(target, value):
        statement = _assignment(element, item)
        for loop in reversed(loops):
            statement = ir.For(loop, (statement,), location=context.location)
        context.emit(statement)


def _assignment(target: ir.Expr, value: ir.Expr) -> ir.Statement:
    context = current()
    if not isinstance(target, ir.Ref):
        raise ModelError("this array is worked out from others, and cannot be assigned")
    name, role = target.variable.name, target.variable.role
    if name.startswith("_table"):
        raise UncompilableError("an array from outside the function is changed")
    if role is ir.Role.ALGEBRAIC:
        raise ModelError(f"{name} is given by its function, and cannot be assigned")
    if role in (ir.Role.PARAMETER, ir.Role.INPUT) and not context.is_setup:
        kind = role.name.lower()
        raise ModelError(f"the {kind} {name} cannot be assigned during a run; make it a discrete")
    if is_text(Symbol(value)) != is_text(Symbol(target)):
        raise ModelError(f"{name} cannot hold both text and numbers")
    context.assigned.append(target.variable)
    if role is ir.Role.STATE and not context.is_setup:
        return ir.Reinit(target, value, location=context.location)
    return ir.Assign(target, value, location=context.location)
