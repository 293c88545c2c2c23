"""numpy's functions that move elements about. For small arrays, its own code serves."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pyretqss.frontends.python.values.arrays import (
    Masked,
    Rows,
    Vector,
    as_array,
    converted,
    each,
    is_deferred,
    is_small,
    row_picker,
    rows_of,
    stacked,
    unrolled,
    vector,
)
from pyretqss.frontends.python.values.context import UncompilableError
from pyretqss.frontends.python.values.indexing import either, part
from pyretqss.frontends.python.values.reductions import axes_of
from pyretqss.frontends.python.values.symbols import (
    Symbol,
    at_least,
    checked,
    common_kind,
    is_truth,
    select,
)
from pyretqss.frontends.python.values.variables import fresh

VIEWS = {
    np.atleast_1d, np.atleast_2d, np.expand_dims, np.flip, np.fliplr, np.flipud, np.ravel,
    np.reshape, np.squeeze, np.swapaxes, np.transpose,
}  # fmt: skip
_JOINING = {np.column_stack, np.concatenate, np.hstack, np.stack, np.vstack}
_COUNTING = {np.cumprod, np.cumsum, np.trace}  # which take truth values as integers
_OF_TWO = {np.append, np.inner, np.outer, np.polyval}
SHAPES = {
    *VIEWS, *_JOINING, *_COUNTING, *_OF_TWO, np.broadcast_to, np.diag, np.diagonal, np.diff,
    np.repeat, np.roll, np.tile,
}  # fmt: skip


def rearranged(function: Any, args: list[Any], options: dict[str, Any]) -> Any:
    count = 2 if function in _OF_TWO else 1
    arrays = [*map(as_array, args[0] if function in _JOINING else args[:count])]
    if any(isinstance(array, Masked) for array in arrays):
        raise UncompilableError(f"numpy's {function.__name__} is not compiled for a run-time mask")
    kind = common_kind(arrays)
    kind = int if function in _COUNTING and kind is bool else kind
    if function not in VIEWS:
        arrays = [converted(array, kind) for array in arrays]
    is_large = not all(is_small(array) for array in arrays if hasattr(array, "shape"))
    is_long = any(isinstance(array, Rows) for array in arrays) and function in _LARGE
    is_plain = not is_deferred([args[count:], options])
    if is_large or is_long or not is_plain:
        if function not in _LARGE:
            raise UncompilableError(
                f"numpy's {function.__name__} is compiled for small arrays only"
            )
        first = [arrays] if function in _JOINING else arrays
        return _LARGE[function](*first, *args[count:], **options)
    if function is np.diff and kind is bool:
        return _difference(*arrays, *args[1:], **options)
    objects = [_objects(array) for array in arrays]
    result = function(*([objects] if function in _JOINING else objects), *args[count:], **options)
    if function in VIEWS or not isinstance(result, np.ndarray):
        return result.view(Vector) if isinstance(result, np.ndarray) else result
    return converted(vector(result), kind)


def _objects(array: Any) -> Any:
    """As numpy's own array, which does not come back to us."""
    array = fresh(unrolled(array)) if isinstance(array, Rows) else array
    return (array if isinstance(array, Vector) else vector(array)).view(np.ndarray)


def _on_axis(array: Any, axis: Any, key: Any) -> Any:
    return part(array, (*[slice(None)] * axes_of(array, axis)[0], key))


def _difference(array: Any, n: int = 1, axis: int = -1) -> Any:
    for _ in range(n):
        ends = _on_axis(array, axis, slice(1, None)), _on_axis(array, axis, slice(-1))
        array = np.not_equal(*ends) if is_truth(array) else np.subtract(*ends)
    return array


def _flip(array: Any, axis: Any = None) -> Any:
    for each_axis in axes_of(array, axis):
        array = _on_axis(array, each_axis, slice(None, None, -1))
    return array


def _transpose(array: Any) -> Any:
    if array.ndim > 2:
        raise UncompilableError("a large array is transposed with two axes at most")
    if array.ndim < 2:
        return array
    rows = rows_of(array)
    return rows.like(
        array.shape[1],
        lambda j: rows.like(rows.length, lambda k: rows_of(rows.row(k)).row(j), rows.room),
        getattr(rows.sample, "room", None),
    )


def _ravel(array: Any) -> Any:
    if array.ndim < 2:
        return array
    rows, width = rows_of(array), math.prod(array.shape[1:])
    return rows.like(array.size, lambda k: rows_of(np.ravel(rows.row(k // width))).row(k % width))


def _reshape(array: Any, shape: Any) -> Any:
    flat, sizes = rows_of(_ravel(array)), [*shape] if isinstance(shape, tuple | list) else [shape]
    known = [size for size in sizes if isinstance(size, Symbol) or size != -1]
    if len(known) < len(sizes):
        rest = flat.length // math.prod(known)
        sizes = [size if isinstance(size, Symbol) or size != -1 else rest for size in sizes]
    message = "an array of size {} cannot be reshaped to one of size {}"
    total = math.prod(sizes)
    first = checked(0, total == flat.length, ValueError, message, flat.length, total)

    def block(start: Any, depth: int) -> Any:
        if depth == len(sizes):
            return flat.row(start)
        width = math.prod(sizes[depth + 1 :])
        return flat.like(sizes[depth], lambda k: block(start + k * width, depth + 1))

    return block(first, 0)


def _roll(array: Any, shift: Any, axis: int | None = None) -> Any:
    if axis is None and array.ndim > 1:
        return _reshape(_roll(_ravel(array), shift), array.shape).copy()
    rows = rows_of(array)
    if place := axes_of(array, axis)[0]:
        return rows.mapped(lambda row: np.roll(row, shift, place - 1))
    back = np.remainder(shift, rows.length)
    return Rows(
        rows.length,
        lambda k: rows.row(select(at_least(k, back), k - back, k - back + rows.length)),
        room=rows.room,
    )


def _row_by_row(arrays: list[Any], function: Callable[[list[Any]], Any]) -> Rows:
    length = arrays[0].shape[0]
    pickers = [row_picker(array, length, array.ndim) for array in arrays]
    room = getattr(arrays[0], "room", None)
    return Rows(length, lambda k: function([picker(k) for picker in pickers]), room=room)


def _followed_by(a: Any, b: Any) -> Rows:
    a, b = rows_of(a), rows_of(b)
    widths = [*zip(a.shape[1:], b.shape[1:], strict=True)]
    if any(not is_deferred(pair) and pair[0] != pair[1] for pair in widths):
        raise ValueError(f"arrays of the shapes {a.shape} and {b.shape} cannot be joined")
    return Rows(
        a.length + b.length,
        lambda k: either(at_least(k, a.length), lambda: b.row(k - a.length), lambda: a.row(k)),
        room=a.room + b.room,
    )


def _concatenate(arrays: list[Any], axis: int = 0) -> Any:
    if place := axes_of(arrays[0], int(axis))[0]:
        return _row_by_row(arrays, lambda rows: np.concatenate(rows, place - 1))
    return functools.reduce(_followed_by, arrays).copy()


def _stack(arrays: list[Any], axis: int = 0) -> Any:
    if place := axis % (arrays[0].ndim + 1):
        return _row_by_row(
            arrays, lambda rows: np.stack(rows, place - 1) if place > 1 else as_array(rows)
        )
    return stacked(arrays)


def _at_least_1d(value: Any) -> Any:
    return value if getattr(value, "ndim", 0) else vector([value])


def _columns(arrays: list[Any]) -> Any:
    return _concatenate([part(a, (..., None)) if a.ndim == 1 else a for a in arrays], 1)


def _append(array: Any, values: Any, axis: int | None = None) -> Any:
    if axis is None:
        return _concatenate([_ravel(_at_least_1d(each)) for each in (array, values)])
    return _concatenate([array, values], axis)


def _outer(a: Any, b: Any) -> Any:
    return np.multiply(part(_ravel(a), (..., None)), _ravel(b))


def _polynomial(factors: Any, x: Any) -> Any:
    return functools.reduce(lambda total, factor: total * x + factor, factors, each(lambda _: 0, x))


_LARGE: dict[Any, Callable[..., Any]] = {
    np.diff: _difference,
    np.flip: _flip,
    np.transpose: _transpose,
    np.ravel: _ravel,
    np.reshape: _reshape,
    np.roll: _roll,
    np.concatenate: _concatenate,
    np.hstack: lambda arrays: _concatenate(
        [*map(_at_least_1d, arrays)], int(getattr(arrays[0], "ndim", 0) > 1)
    ),
    np.vstack: lambda arrays: _concatenate([part(a, None) if a.ndim == 1 else a for a in arrays]),
    np.stack: _stack,
    np.column_stack: _columns,
    np.append: _append,
    np.outer: _outer,
    np.polyval: _polynomial,
}
