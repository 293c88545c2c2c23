"""numpy's sums, extremes, means and products of arrays of run-time values."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.values.arrays import (
    Masked,
    Rows,
    as_array,
    converted,
    each,
    is_deferred,
    row_picker,
    rows_of,
    vector,
)
from pyretqss.frontends.python.values.context import UncompilableError, current
from pyretqss.frontends.python.values.indexing import part
from pyretqss.frontends.python.values.symbols import (
    Symbol,
    as_numpys,
    checked,
    expression_of,
    is_truth,
    kind_of,
    select,
)
from pyretqss.frontends.python.values.variables import fresh

# The IR's name, and what leaves any other value as it is.
_REDUCTIONS = {
    np.add: ("sum", 0),
    np.multiply: ("product", 1),
    np.minimum: ("min", math.inf),
    np.maximum: ("max", -math.inf),
}
_EMPTY = "an empty array has no least or greatest element"


def axes_of(array: Any, axis: Any) -> list[int]:
    ndim = getattr(array, "ndim", 0)
    axes = range(ndim) if axis is None else axis if isinstance(axis, tuple) else [axis]
    if not all(-ndim <= each < ndim for each in axes):
        raise IndexError(f"axis {axis} is out of bounds for an array of {ndim} dimensions")
    return sorted(int(each) % ndim for each in axes)


def by_rows(array: Any, function: Callable[[Any], Any]) -> Any:
    if isinstance(array, Rows) or array.size > ir.UNROLL_LIMIT**2:
        return rows_of(array).mapped(function)
    return as_array([function(row) for row in vector(array)])


def _keeping(result: Any, array: Any, axis: Any, keepdims: bool) -> Any:
    if not keepdims:
        return result
    axes = axes_of(array, axis)
    key = tuple(None if k in axes else slice(None) for k in range(array.ndim))
    return result[key] if getattr(result, "ndim", 0) else vector([result]).reshape([1] * len(key))


def reduce(ufunc: Any, array: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    if ufunc not in _REDUCTIONS:
        raise UncompilableError(f"numpy's {ufunc.__name__}.reduce is not compiled")
    if is_truth(array) and ufunc in (np.add, np.multiply):
        array = converted(array, int)
    result = array
    for each_axis in reversed(axes_of(array, axis)):
        result = _along(ufunc, result, each_axis)
    return as_numpys(_keeping(result, array, axis, keepdims))


def _along(ufunc: Any, array: Any, axis: int) -> Any:
    name, neutral = _REDUCTIONS[ufunc]
    if isinstance(array, Masked):
        if axis:
            return Masked(_along(ufunc, array.array, axis + array.mask.ndim - 1), array.mask)
        result = reduce(ufunc, array.filled(neutral), tuple(range(array.mask.ndim)))
        return (
            result if math.isfinite(neutral) else _unless_empty(result, array.shape[0], array.kind)
        )
    if axis:
        return by_rows(array, lambda row: _along(ufunc, row, axis - 1))
    if not isinstance(array, Rows):
        if not len(array):
            return ufunc.reduce(np.zeros(array.shape))
        first, *others = vector(array)
        return functools.reduce(ufunc, others, first.copy())
    loop, row = array.loop()
    kind = array.kind
    result = each(lambda item: Symbol(ir.Reduce(name, loop, expression_of(item)), kind), row)
    result = result if math.isfinite(neutral) else _unless_empty(result, array.length, kind)
    return result if isinstance(result, Rows) else fresh(result)


def _unless_empty(result: Any, count: Any, kind: type) -> Any:
    def check(item: Any) -> Any:
        return checked(Symbol(expression_of(item), kind), count != 0, ValueError, _EMPTY)

    return each(check, result)


def count_nonzero(array: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return reduce(np.add, converted(array, bool), axis, keepdims=keepdims)


def _any(array: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return count_nonzero(array, axis, keepdims=keepdims) != 0


def _all(array: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return count_nonzero(np.logical_not(array), axis, keepdims=keepdims) == 0


def _count_along(array: Any, axis: Any) -> Any:
    shape = getattr(array, "shape", ())
    return math.prod(shape[k] for k in axes_of(array, axis))


def _mean(array: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return np.divide(reduce(np.add, array, axis, keepdims=keepdims), _count_along(array, axis))


def _variance(array: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    is_leading = axes_of(array, axis) == [*range(len(axes_of(array, axis)))]
    squares = np.square(array - _mean(array, axis, keepdims=not is_leading))
    count = np.maximum(_count_along(array, axis) - ddof, 0)
    return reduce(np.add, squares, axis, keepdims=keepdims) / count


def _average(array: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(array, axis)
    weights = as_array(weights)
    if weights.ndim != array.ndim:
        (place,) = axes_of(array, axis)
        weights = part(weights, (..., *[None] * (array.ndim - 1 - place)))
    total = each(
        lambda x: checked(x, x != 0, ZeroDivisionError, "the weights sum to zero"),
        reduce(np.add, each(lambda _, weight: weight, array, weights), axis),
    )
    return reduce(np.add, array * weights, axis) / total


def _norm(array: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    array, count = converted(array, float), len(axes_of(array, axis))
    if ord is None or (ord, count) in ((2, 1), ("fro", 2)):
        return np.sqrt(reduce(np.add, array * array, axis, keepdims=keepdims))
    if count > 1 or ord == 0:
        raise UncompilableError("this kind of norm is not compiled")
    if math.isinf(ord):
        return reduce(np.maximum if ord > 0 else np.minimum, abs(array), axis, keepdims=keepdims)
    total = reduce(np.add, abs(array) if ord == 1 else abs(array) ** ord, axis, keepdims=keepdims)
    return total if ord == 1 else total ** (1 / ord)


def dot(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    if not (getattr(a, "ndim", 0) and getattr(b, "ndim", 0)):
        return np.multiply(a, b)
    if b.ndim > 2:
        raise UncompilableError("a product's second factor has more than two axes")
    if isinstance(a, Masked) and a.ndim > 1:
        return Masked(dot(a.array, b), a.mask)
    if a.ndim > 1:
        b = b if isinstance(b, Rows | Masked) else b.copy()
        return by_rows(rows_of(a) if isinstance(b, Rows) else a, lambda row: dot(row, b))
    lengths = a.shape[0], b.shape[0]
    if not is_deferred(lengths) and lengths[0] != lengths[1]:
        raise ModelError(f"the shapes {a.shape} and {b.shape} do not fit a matrix product")
    total = reduce(np.add, np.multiply(a if b.ndim == 1 else a[:, None], b), 0)
    return total != 0 if is_truth(a) and is_truth(b) else total


def _cross(a: Any, b: Any) -> Any:
    if not all(x.ndim and not is_deferred(x.shape[-1]) and x.shape[-1] == 3 for x in (a, b)):
        raise ModelError(f"np.cross takes vectors of 3, not the shapes {a.shape} and {b.shape}")
    if masks := [x for x in (a, b) if isinstance(x, Masked)]:
        mask, wholes = masks[0].aligned((a, b))
        return Masked(_cross(*wholes), mask)
    if a.ndim == b.ndim == 1:
        a, b = vector(a), vector(b)
        return vector([a[j] * b[k] - a[k] * b[j] for j, k in ((1, 2), (2, 0), (0, 1))])
    both = each(lambda *_: 0, a, b)
    left, right = (row_picker(x, both.shape[0], both.ndim) for x in (a, b))
    if isinstance(both, Rows):
        return Rows(both.length, lambda k: _cross(left(k), right(k)), room=both.room)
    return vector([_cross(left(k), right(k)) for k in range(len(both))])


def _position_of(ufunc: Any, array: Any, axis: int | None = None) -> Any:
    """The index of the first least or greatest item, or of the first NaN."""
    if isinstance(array, Masked):
        raise UncompilableError("argmin and argmax are not compiled for what a mask picks")
    if getattr(array, "ndim", 0) > 1 and axis is not None:
        (axis,) = axes_of(array, axis)
        if array.ndim > 2 and not axis:
            raise UncompilableError("argmin and argmax are not compiled along this axis")
        rows = array if axis else np.transpose(array)
        return by_rows(rows, lambda row: _position_of(ufunc, row, max(axis - 1, 0)))
    items = np.ravel(array)
    has_nan = kind_of(items) is float and not current().assumes_finite
    if isinstance(items, Rows):
        best = reduce(ufunc, items)

        def place(k: Any) -> Any:
            item = items.row(k)
            return select((item == best) | (has_nan and item != item), k, items.length)

        return reduce(np.minimum, Rows(items.length, place))
    is_better = np.less if ufunc is np.minimum else np.greater
    position, best = 0, checked(items, len(items) > 0, ValueError, _EMPTY)[0]
    for k, item in enumerate(items[1:], 1):
        wins = is_better(item, best) | (has_nan and (item != item) & (best == best))
        position, best = select(wins, k, position), select(wins, item, best)
    return as_numpys(position)


def _sort(array: Any, axis: int = -1) -> Any:
    """A network of exchanges, which takes NaN to the end."""
    if array.ndim > 1 and axes_of(array, axis) == [array.ndim - 1]:
        return by_rows(array, _sort)
    if array.ndim != 1 or is_deferred(array.shape) or len(array) > ir.UNROLL_LIMIT:
        raise UncompilableError(f"sorting is compiled for rows of up to {ir.UNROLL_LIMIT} only")
    items = list(vector(array))
    for turn in range(len(items)):
        for k in range(turn % 2, len(items) - 1, 2):
            items[k : k + 2] = np.fmin(*items[k : k + 2]), np.maximum(*items[k : k + 2])
    return vector(items)


def _median(array: Any) -> Any:
    items = _sort(np.ravel(array))
    middle = _mean(items[(len(items) - 1) // 2 : len(items) // 2 + 1])
    return select(items[-1] != items[-1], math.nan, middle)


def _without_nan(function: Callable[..., Any]) -> Callable[[Any], Any]:
    return lambda array: function(Masked(array, array == array))


REDUCTIONS: dict[Any, Callable[..., Any]] = {
    np.sum: functools.partial(reduce, np.add),
    np.prod: functools.partial(reduce, np.multiply),
    **dict.fromkeys((np.min, np.amin), functools.partial(reduce, np.minimum)),
    **dict.fromkeys((np.max, np.amax), functools.partial(reduce, np.maximum)),
    np.ptp: lambda array, axis=None: np.max(array, axis) - np.min(array, axis),
    np.any: _any,
    np.all: _all,
    np.count_nonzero: count_nonzero,
    np.mean: _mean,
    np.average: _average,
    np.var: _variance,
    np.std: lambda *args, **options: np.sqrt(_variance(*args, **options)),
    np.nansum: _without_nan(np.sum),
    np.nanmean: _without_nan(np.mean),
    np.argmin: functools.partial(_position_of, np.minimum),
    np.argmax: functools.partial(_position_of, np.maximum),
    np.sort: _sort,
    np.median: _median,
    np.linalg.norm: _norm,
    np.dot: dot,
    np.vdot: lambda a, b: dot(np.ravel(a), np.ravel(b)),
    np.cross: _cross,
}
