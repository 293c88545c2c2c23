"""Arrays of run-time values: their kinds, broadcasting, and views of variables."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.values.aliases import Memories
from pyretqss.frontends.python.values.context import UncompilableError, current, is_outside
from pyretqss.frontends.python.values.symbols import (
    Deferred,
    Methods,
    Symbol,
    as_numpys,
    as_pythons,
    at_least,
    cast,
    checked,
    common_kind,
    describe,
    expression_of,
    is_failure,
    is_scalar,
    is_text,
    kind_of,
    op,
    select,
)
from pyretqss.ir import algebra
from pyretqss.ir.traversal import substitute

MOST_UNROLLED = ir.UNROLL_LIMIT**2  # elements of an array that a function makes
_MOST_ROWS = 1500  # that one row may be worked out from
_MOST_CHOICES = 3  # nested in the subscripts of one element, since each doubles its size


def _indexing() -> Any:
    from pyretqss.frontends.python.values import indexing

    return indexing


@dataclass(eq=False)
class Storage:
    """What a Vector shares with its views."""

    whole: Vector
    home: Vector | Rows | None = None  # the variables' elements that it was read from
    parent: tuple[Vector, Any] | None = None  # the array that a run-time key picked it from
    is_declared: bool = False  # made outside any function: it stands for the variables themselves
    is_unsure: bool = False  # whether it has a home depends on how often a loop has run


class Vector(Methods, np.ndarray[Any, Any]):  # type: ignore[misc]
    """A small array of numbers and Symbols of one kind. What is set in it is set in its home."""

    __array_ufunc__ = Deferred.__array_ufunc__
    __array_function__ = Deferred.__array_function__  # type: ignore[assignment]

    @property
    def storage(self) -> Storage:
        whole, base = self, self.base
        while isinstance(base, np.ndarray):
            whole, base = base if isinstance(base, Vector) else whole, base.base
        found: Storage = vars(whole).setdefault("_storage", Storage(whole))
        return found

    @property
    def home(self) -> Vector | None:
        return None if self.storage.home is None else self.at_home(...)

    @home.setter
    def home(self, home: Vector | Rows | None) -> None:
        self.storage.home = home

    def at_home(self, key: Any) -> Any:
        """The variables' elements behind `self[key]`."""
        storage, scale = self.storage, np.dtype(np.intp).itemsize // self.itemsize
        storage.home = unrolled(storage.home)
        offset = (self.ctypes.data - storage.whole.ctypes.data) * scale * bool(self.size)
        strides = [stride * scale for stride in self.strides]
        places = np.ndarray(self.shape, np.intp, np.arange(storage.whole.size), offset, strides)
        return as_array(np.asarray(storage.home).ravel()[places[key]])

    def __getitem__(self, key: Any) -> Any:
        return _indexing().from_vector(self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        _indexing().into_vector(self, key, as_array(value))

    def fill(self, value: Any) -> None:
        self[...] = value

    def sort(self, *args: Any, **options: Any) -> None:
        self[...] = np.sort(self, *args, **options)


class Rows(Deferred):
    """An array with `row(i)` at each i from 0 to below `length`, worked out where it is used.

    A stable one may keep standing for the same thing while variables change: a range, or a view.
    Only a view can be assigned.
    """

    is_whole = False  # all of a variable's axis, whose subscripts the engine checks
    is_list = False  # which `+` and `*` do not take element by element
    memories: Memories = frozenset()

    def __init__(
        self,
        length: Any,
        row: Callable[[Any], Any],
        *,
        is_stable: bool = False,
        is_view: bool = False,
        room: Any = None,
    ) -> None:
        self.length, self._row = length, row
        self.is_stable, self.is_view = is_stable or is_view, is_view
        self.room = length if room is None else room  # at least the length, and fixed if possible
        self.origin = object()  # which its slices share

    def like(self, length: Any, row: Callable[[Any], Any], room: Any = None) -> Rows:
        """Another view of the same memory."""
        rows = Rows(length, row, is_stable=self.is_stable, is_view=self.is_view, room=room)
        rows.memories, rows.is_list, rows.origin = self.memories, self.is_list, self.origin
        return rows

    def mapped(self, function: Callable[[Any], Any]) -> Rows:
        return Rows(self.length, lambda k: function(self.row(k)), room=self.room)

    def row(self, index: Any) -> Any:
        context = current()
        outer = context.known_rows
        known = context.known_rows = {} if outer is None else outer
        key = (id(self), expression_of(index))
        if len(known) > _MOST_ROWS:
            raise UncompilableError(
                "one element of this array takes too many others to write out; work it out in a "
                "handler, or in steps that are outputs"
            )
        try:
            if key not in known:  # or `b = a * a; c = b * b` would double the work each time
                with context.writing_to(None):
                    known[key] = self._row(index), self
            return known[key][0]
        finally:
            context.known_rows = outer

    def counting(self) -> tuple[ir.Loop, Symbol]:
        """A loop over the rows, and the index in it."""
        index = current().index()
        return ir.Loop(index, ir.Constant(1), _unclamped(self.length)), Symbol(index) - 1

    def loop(self) -> tuple[ir.Loop, Any]:
        """A loop over the rows, and the row in it."""
        loop, index = self.counting()
        return loop, self.row(index)

    @functools.cached_property
    def sample(self) -> Any:
        """A row, for its shape and kind."""
        return self.row(0) if current().is_live else self.loop()[1]

    @property
    def shape(self) -> tuple[Any, ...]:
        return (self.length, *getattr(self.sample, "shape", ()))

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> Any:
        return math.prod(self.shape)

    @property
    def kind(self) -> type:
        return kind_of(self.sample)

    @property
    def T(self) -> Any:
        return np.transpose(self)

    def transpose(self) -> Any:
        return self.T

    def reshape(self, *shape: Any) -> Any:
        return np.reshape(self, shape if len(shape) > 1 else shape[0])

    def ravel(self) -> Any:
        return np.ravel(self)

    def flatten(self) -> Any:
        return np.ravel(self).copy()

    def fill(self, value: Any) -> None:
        self[...] = value

    def copy(self) -> Rows:
        rows = self.mapped(lambda row: row)
        rows.is_list = self.is_list
        return rows

    def __bool__(self) -> bool:
        raise ModelError("an array is neither true nor false; use np.any or np.all")

    def __len__(self) -> int:
        return int(self.length)

    def __iter__(self) -> Iterator[Any]:
        return (self[k] for k in range(len(self)))

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        if not current().is_live:
            raise UncompilableError("this function is compiled for small arrays only")
        rows = [concrete(self.row(k)) for k in range(len(self))]
        return np.array(rows, dtype or self.kind).reshape(concrete(self.shape))

    def __getitem__(self, key: Any) -> Any:
        return _indexing().from_rows(self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        _indexing().into_rows(self, key, as_array(value))

    def part(self, key: Any) -> Any:
        """`self[key]`, not yet read."""
        return _indexing().part(self, key)


class Masked(Deferred):
    """`array[mask]`, for a mask over the leading axes. It is never gathered."""

    def __init__(self, array: Any, mask: Any) -> None:
        self.array, self.mask = array, mask
        self.ndim, self.kind = array.ndim - mask.ndim + 1, kind_of(array)

    @property
    def shape(self) -> tuple[Any, ...]:
        return (as_pythons(np.count_nonzero(self.mask)), *self.array.shape[self.mask.ndim :])

    @property
    def size(self) -> Any:
        return math.prod(self.shape)

    def _length(self) -> Any:
        return self.shape[0]

    def filled(self, other: Any, choose: Callable[..., Any] = select) -> Any:
        """The whole array, with `other` where the mask is false."""
        return each(choose, self.mask[(..., *[None] * (self.ndim - 1))], self.array, other)

    def aligned(self, values: tuple[Any, ...]) -> tuple[Any, list[Any]]:
        """The mask that `values` share with this, and each of them over the whole array."""
        mask, message = self.mask, "arrays that masks pick are compiled together for one mask only"
        for value in values:
            if not isinstance(value, Masked):
                if getattr(value, "ndim", 0) >= self.ndim and not is_one(value.shape[0]):
                    raise UncompilableError(f"what a mask picks is combined with {describe(value)}")
            elif (value.ndim, value.mask.ndim) != (self.ndim, mask.ndim):
                raise UncompilableError(message)
            elif value.mask is not self.mask:
                mask = each(lambda a, b: checked(a, a == b, ValueError, message), mask, value.mask)
        return mask, [value.array if isinstance(value, Masked) else value for value in values]

    def copy(self) -> Masked:
        return Masked(self.array.copy(), self.mask)

    def __getitem__(self, key: Any) -> Masked:
        first, *rest = key if isinstance(key, tuple) else (key,)
        if not (isinstance(first, slice) and first.start is first.stop is first.step is None):
            raise UncompilableError("what a run-time mask picks cannot be indexed by its rows")
        return Masked(self.array[(*[first] * self.mask.ndim, *rest)], self.mask)

    def __iter__(self) -> Iterator[Any]:
        raise UncompilableError("what a run-time mask picks is looped over; loop with an `if`")

    __bool__ = Rows.__bool__


# Making arrays


def vector(items: Any) -> Vector:
    """A new Vector, from an array or from nested sequences."""
    array = np.array(
        items.view(np.ndarray) if type(items) is Vector else nested_lists(items), object
    )
    array = np.ascontiguousarray(array) if array.ndim else array
    if isinstance(items, np.ndarray):
        array = array.reshape(items.shape)
    if any(isinstance(item, list) for item in array.flat):
        raise ValueError("the rows of an array differ in shape")
    if all(map(is_scalar, array.flat)) and (kind := common_kind(array.flat)) is not str:
        array.flat[:] = [item if kind_of(item) is kind else cast(item, kind) for item in array.flat]
    result = array.view(Vector)
    if is_outside():
        result.storage.is_declared = True
    return result


def nested_lists(items: Any) -> Any:
    if isinstance(items, Rows) and is_small(items):
        return [nested_lists(items.row(k)) for k in range(items.length)]
    if isinstance(items, Rows | Masked):
        raise UncompilableError("this is compiled for small arrays only")
    if isinstance(items, np.ndarray | np.generic):
        return items.tolist()
    return [*map(nested_lists, items)] if isinstance(items, list | tuple | range) else items


def is_small(array: Any) -> bool:
    return not is_deferred(array.shape) and math.prod(array.shape) <= MOST_UNROLLED


def unrolled(value: Any) -> Any:
    """An array whose shape is known as a Vector, not yet read."""
    if not isinstance(value, Rows):
        return value
    return vector([unrolled(value.row(k)) for k in range(len(value))]).reshape(
        concrete(value.shape)
    )


def is_deferred(value: Any) -> bool:
    """Whether anything in `value` is known only at run time."""
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(is_deferred, value.flat))
    if isinstance(value, dict):
        return is_deferred([*value.values()])
    if isinstance(value, slice):
        return is_deferred([value.start, value.stop, value.step])
    if isinstance(value, list | tuple):
        return any(map(is_deferred, value))
    return isinstance(value, Deferred)


def as_array(value: Any) -> Any:
    """A sequence as an array; anything else as it is."""
    if isinstance(value, list | tuple | range):
        if not is_deferred(value):
            return np.array(concrete(value))
        if any(isinstance(item, Rows) and not is_small(item) for item in value):
            return stacked([*map(as_array, value)])
        return vector(value)
    if isinstance(value, Rows) and value.is_list:
        return value.mapped(as_array)
    is_objects = isinstance(value, np.ndarray) and value.dtype == object
    return value.view(Vector) if is_objects and not isinstance(value, Vector) else value


def blank(shape: Sequence[Any], value: Any) -> Any:
    """An array with one value throughout."""
    if not shape:
        return value
    row = blank(shape[1:], value)
    return Rows(shape[0], lambda _: row)


def stacked(arrays: list[Any]) -> Rows:
    """Large arrays as the rows of one."""
    kind = common_kind(arrays)
    rows = [converted(array, kind) for array in arrays]
    return Rows(len(rows), lambda k: pick(k, rows))


def converted(value: Any, kind: type) -> Any:
    return value if kind_of(value) is kind else each(lambda item: cast(item, kind), value)


def concrete(value: Any) -> Any:
    """`value` in plain Python and numpy. It must not be deferred, unless the context is live."""
    if isinstance(value, Symbol):
        return current().number(value.expression, value.kind)
    if isinstance(value, Vector) and value.dtype == object:
        return np.array(concrete(value.tolist())).reshape(value.shape)
    if isinstance(value, Rows | Vector):
        return np.asarray(value)
    if type(value) in (list, tuple):
        return type(value)(map(concrete, value))
    if isinstance(value, slice):
        return slice(*concrete((value.start, value.stop, value.step)))
    return {k: concrete(item) for k, item in value.items()} if type(value) is dict else value


def memories_of(value: Any) -> Memories:
    if isinstance(value, Rows):
        return value.memories if value.is_view else value.memories | {value.origin}
    is_list = isinstance(value, list)
    return frozenset([value.storage] if isinstance(value, Vector) else [id(value)] * is_list)


# Broadcasting


def each(function: Callable[..., Any], *operands: Any) -> Any:
    """Apply a function of scalars, broadcasting as numpy does."""
    operands = tuple(map(as_array, operands))
    arrays = [a for a in operands if isinstance(a, np.ndarray | Rows | Masked) and a.ndim]
    if not arrays:
        return function(*(a.item() if isinstance(a, np.ndarray) else a for a in operands))
    if masks := [array for array in arrays if isinstance(array, Masked)]:
        mask, wholes = masks[0].aligned(operands)
        return Masked(each(function, *wholes), mask)
    if any(isinstance(a, Rows) or (type(a) is np.ndarray and not is_small(a)) for a in arrays):
        ndim = max(array.ndim for array in arrays)
        leading = [array for array in arrays if array.ndim == ndim]
        first = next((array for array in leading if not is_one(array.shape[0])), leading[0])
        pickers = [row_picker(operand, first.shape[0], ndim) for operand in operands]
        return Rows(
            first.shape[0],
            lambda k: each(function, *(as_numpys(picker(k)) for picker in pickers)),
            room=getattr(first, "room", None),
        )
    spread = np.broadcast_arrays(*(_objects(operand) for operand in operands))
    items = zip(*(map(as_numpys, array.flat) for array in spread), strict=True)
    return vector([function(*row) for row in items]).reshape(spread[0].shape)


def _objects(value: Any) -> NDArray[Any]:
    return np.array(nested_lists(value), object).reshape(getattr(value, "shape", ()))


def is_one(length: Any) -> bool:
    return not isinstance(length, Symbol) and length == 1


def _unclamped(length: Any) -> ir.Expr:
    match expression_of(length):
        case ir.Op("max", (inner, ir.Constant(0))):
            return inner
    return expression_of(length)


def shortened(length: Any, amount: Any) -> Any:
    """`max(length - amount, 0)` for an amount from 0, in a form that shows equal lengths."""
    rest = algebra.minus(_unclamped(length), expression_of(amount))
    known = algebra.literal(rest)
    return op("max", Symbol(rest), 0, kind=int) if known is None else max(known, 0)


def row_picker(value: Any, length: Any, ndim: int) -> Callable[[Any], Any]:
    """What `value` is in each row of an array that it is broadcast against."""
    shape: Any = getattr(value, "shape", ())
    if len(shape) < ndim:
        row = value.copy() if isinstance(value, Vector) else value
        return lambda _: row
    rows = rows_of(value)
    if is_one(shape[0]):
        return lambda _: rows.row(0)
    gap = algebra.number(algebra.minus(_unclamped(shape[0]), _unclamped(length)))
    if len(shape) > ndim or gap:
        raise ModelError(f"the shape {shape} does not fit an array of {length} rows")
    if gap == 0:
        return rows.row

    def check(item: Any) -> Any:
        message = "arrays of the lengths {} and {} do not fit together"
        return checked(item, shape[0] == length, ValueError, message, shape[0], length)

    if current().has_statements:
        check(0)
        return rows.row
    return lambda k: each(check, rows.row(k))


def rows_of(array: Any) -> Rows:
    """An array as one that run-time values may index. A Vector is taken as it is now."""
    if not isinstance(array, Vector):
        return table(array)
    items = [*map(as_array, vector(array).view(np.ndarray))]
    if not items:
        return Rows(0, lambda _: np.zeros(array.shape[1:])[()], is_stable=True)
    if array.size <= ir.UNROLL_LIMIT or is_deferred(array) or is_text(array) or is_outside():
        return Rows(len(items), lambda k: pick(k, items), is_stable=True)
    fixed = concrete(array)
    return Rows(
        len(items),
        lambda k: table(fixed).row(k) if isinstance(k, Symbol) else items[k],
        is_stable=True,
    )


def pick(index: Any, items: list[Any], first: int = 0) -> Any:
    """`items[index]`, by halves."""
    if not isinstance(index, Symbol) or len(items) == 1:
        return items[0 if isinstance(index, Symbol) else index]
    half = len(items) // 2
    sides = pick(index, items[half:], first + half), pick(index, items[:half], first)
    return each(select, at_least(index, first + half), *sides)


def table(array: NDArray[Any] | Rows) -> Rows:
    """Fixed numbers as an array that run-time values may index."""
    if isinstance(array, Rows):
        return array
    if array.dtype.kind not in "biuf" or is_outside():
        raise UncompilableError("this array cannot be indexed by a run-time value")
    return rows_in(current().build.table(array), (), len(array))


# Variables


def view(variable: ir.Variable, indices: tuple[ir.Expr, ...] = ()) -> Any:
    """The part of a variable that remains after the leading indices, not yet read."""
    dims = [dim for dim in variable.dims[len(indices) :] if dim]
    if not dims:
        element = _element(variable, indices) if current().is_equation else None
        plain = Symbol(ir.Ref(variable, indices))
        return Symbol(element, plain.kind) if element and element != plain.expression else plain
    sizes: list[Any] = [d.value if isinstance(d, ir.Constant) else Symbol(d, int) for d in dims]
    rows = rows_in(variable, indices, sizes[0])
    is_large = is_deferred(sizes) or math.prod(sizes) > ir.UNROLL_LIMIT
    return rows if is_large else vector([rows.row(k) for k in range(sizes[0])]).reshape(sizes)


def rows_in(variable: ir.Variable, indices: tuple[ir.Expr, ...], length: Any) -> Rows:
    rows = Rows(length, lambda k: view(variable, (*indices, expression_of(k + 1))), is_view=True)
    rows.is_whole = True
    rows.memories = frozenset([variable] * (variable.role is ir.Role.LOCAL))
    return rows


def _element(variable: ir.Variable, indices: tuple[ir.Expr, ...], depth: int = 0) -> ir.Expr:
    """With choices taken out of the subscripts, so that the engine sees what an equation reads."""
    choice = next((found for index in indices for found in _choices(index)), None)
    if choice is None or depth > _MOST_CHOICES:
        return ir.Ref(variable, indices)
    test, *sides = choice.args
    depth += not is_failure(sides[1])
    reads = [
        side if is_failure(side) else _element(variable, substitute(indices, {choice: side}), depth)
        for side in sides
    ]
    return ir.Op("if", (test, *reads))


def _choices(index: ir.Expr) -> Iterator[ir.Op]:
    if isinstance(index, ir.Op) and index.name not in ("if", "and", "or"):
        for arg in index.args:
            yield from _choices(arg)
    elif isinstance(index, ir.Op) and index.name == "if":
        yield from [index] * bool(is_failure(index.args[2]) or algebra.free_indices(index))
