"""numpy's functions on run-time values."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.values.arrays import (
    Rows,
    Vector,
    as_array,
    concrete,
    each,
    fresh,
    is_deferred,
    row_picker,
    table,
    vector,
)
from pyretqss.frontends.python.values.context import UncompilableError, current
from pyretqss.frontends.python.values.symbols import RULES, Symbol, expression_of, select, truth

_REDUCTIONS = {"add": "sum", "multiply": "product", "minimum": "min", "maximum": "max"}

# These move elements about or combine them by operators, so numpy's own code serves.
_JOINING = {np.column_stack, np.concatenate, np.hstack, np.stack, np.vstack}
_STRUCTURAL = _JOINING | {
    np.append, np.atleast_1d, np.atleast_2d, np.broadcast_to, np.cumsum, np.cumprod,
    np.diag, np.diagonal, np.diff, np.flip, np.inner, np.outer, np.polyval, np.ravel,
    np.repeat, np.reshape, np.roll, np.squeeze, np.tile, np.trace, np.transpose,
}  # fmt: skip


def _is_plain(*values: Any) -> bool:
    return current().is_live or not is_deferred(values)


def apply_ufunc(ufunc: Any, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    (out,) = options.pop("out", (None,))
    if _is_plain(inputs):
        result = getattr(ufunc, method)(*concrete(inputs), **options)
    elif ufunc is np.matmul:
        result = dot(*inputs)
    elif ufunc.__name__ not in RULES or method != "__call__" or options:
        raise UncompilableError(f"numpy's {ufunc.__name__} is not compiled")
    else:
        rule = RULES[ufunc.__name__]
        result = each(lambda *x: rule(*x) if is_deferred(x) else ufunc(*x).item(), *inputs)

    # An operator such as += changes an array in place, but only rebinds a number.
    if isinstance(out, np.ndarray) or (isinstance(out, Rows) and current().has_statements):
        if type(out) is np.ndarray and is_deferred(result):
            raise UncompilableError("a plain numpy array cannot hold a run-time value")
        out[...] = result
        return out
    return result


def apply_function(function: Any, args: Any, options: dict[str, Any]) -> Any:
    if _is_plain(args, options):
        return function(*concrete(args), **concrete(options))
    if function in FUNCTIONS:
        try:
            return FUNCTIONS[function](*map(as_array, args), **options)
        except TypeError as error:
            raise UncompilableError(f"numpy's {function.__name__} is not compiled so") from error
    if function not in _STRUCTURAL:
        raise UncompilableError(f"numpy's {function.__name__} is not compiled")
    first = [*map(_objects, args[0])] if function in _JOINING else _objects(args[0])
    return as_array(function(first, *map(_objects, args[1:]), **options))


def _objects(value: Any) -> Any:
    """As numpy's own array of objects, which does not come back to us."""
    return (
        vector(value).view(np.ndarray) if is_deferred(value) or isinstance(value, Vector) else value
    )


def reduce(ufunc: Any, array: Any, axis: int | None = None, keepdims: bool = False) -> Any:
    if not getattr(array, "ndim", 0):
        return array
    axis = axis if axis is None else axis % array.ndim
    if not isinstance(array, Rows):
        items = vector(array).view(np.ndarray)
        combine = np.frompyfunc(lambda a, b: ufunc(a, b), 2, 1)
        items, axis = (items.ravel(), 0) if axis is None and not keepdims else (items, axis)
        return as_array(combine.reduce(items, axis, keepdims=keepdims))
    if axis:
        return Rows(array.length, lambda k: reduce(ufunc, array.row(k), axis - 1, keepdims))
    with current().writing_to(None):
        loop, row = array.loop()
        name = _REDUCTIONS[ufunc.__name__]
        result = each(
            lambda item: Symbol(ir.Reduce(name, loop, expression_of(item))),
            row if axis == 0 else reduce(ufunc, row),
        )
    return fresh(result)


def _count(array: Any, axis: int | None = None) -> Any:
    return reduce(np.add, each(lambda item: select(item, 1, 0), array), axis)


def _mean(array: Any, axis: int | None = None, keepdims: bool = False) -> Any:
    count = array.size if axis is None else array.shape[axis]
    return reduce(np.add, array, axis, keepdims) / count


def _variance(array: Any, axis: int | None = None) -> Any:
    return _mean((array - _mean(array, axis, bool(axis))) ** 2, axis)


def _norm(array: Any, ord: Any = None, axis: int | None = None, keepdims: bool = False) -> Any:
    if ord is None or (ord == 2 and (array.ndim == 1 or axis is not None)):
        return np.sqrt(reduce(np.add, array * array, axis, keepdims))
    if ord not in (1, math.inf) or (array.ndim > 1 and axis is None):
        raise UncompilableError("this kind of norm is not compiled")
    return reduce(np.add if ord == 1 else np.maximum, abs(array), axis, keepdims)


def dot(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    if not (getattr(a, "ndim", 0) and getattr(b, "ndim", 0)):
        return a * b
    if a.ndim > 1:
        if isinstance(a, Rows) or isinstance(b, Rows):
            rows = table(a)
            return Rows(rows.length, lambda k: dot(rows.row(k), b))
        return vector([dot(row, b) for row in a])
    if not is_deferred([a.shape[0], b.shape[0]]) and a.shape[0] != b.shape[0]:
        raise ModelError(f"the shapes {a.shape} and {b.shape} do not fit a matrix product")
    return reduce(np.add, (a if b.ndim == 1 else a[:, None]) * b, 0)


def _cross(a: Any, b: Any) -> Any:
    if isinstance(rows := a if isinstance(a, Rows) else b, Rows):
        left, right = row_picker(a, rows), row_picker(b, rows)
        return Rows(rows.length, lambda k: _cross(left(k), right(k)))
    if a.shape != (3,) or b.shape != (3,):
        raise ModelError(f"np.cross takes vectors of 3, not the shapes {a.shape} and {b.shape}")
    return vector([a[j] * b[k] - a[k] * b[j] for j, k in ((1, 2), (2, 0), (0, 1))])


def _clip(array: Any, low: Any = None, high: Any = None) -> Any:
    array = array if low is None else np.maximum(array, low)
    return array if high is None else np.minimum(array, high)


def _interpolate(x: Any, xp: Any, fp: Any) -> Any:
    """The first value, and each segment's rise as far as x has come through it."""
    if len(xp) != len(fp):
        raise ModelError("np.interp needs as many values as points")
    points, values = (a if isinstance(a, Vector) else table(a) for a in (xp, fp))

    def at(x: Any) -> Any:
        with current().writing_to(None):
            share = _clip((x - points[:-1]) / (points[1:] - points[:-1]), 0.0, 1.0)
            total = values[0] + reduce(np.add, share * (values[1:] - values[:-1]))
        return fresh(total)

    return each(at, x)


def _position_of(ufunc: Any, array: Any) -> Any:
    """The index of the first least or greatest item."""
    items = array if isinstance(array, Rows) else vector(array).ravel()
    if items.ndim > 1:
        raise UncompilableError("argmin and argmax are compiled for one axis only")
    if isinstance(items, Rows):
        best = reduce(ufunc, items)
        return reduce(
            np.minimum, Rows(items.length, lambda k: select(items.row(k) == best, k, math.inf))
        )
    is_better = np.less if ufunc is np.minimum else np.greater
    position, best = 0, items[0]
    for k, item in enumerate(items[1:], 1):
        wins = is_better(item, best)
        position, best = select(wins, k, position), select(wins, item, best)
    return position


def _search(edges: Any, x: Any, side: str = "left") -> Any:
    return each(lambda item: _count(edges < item if side == "left" else edges <= item), x)


def _average(array: Any, axis: int | None = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(array, axis)
    if axis != 0 and array.ndim > 1:
        raise UncompilableError("np.average is compiled with weights along the first axis only")
    return dot(weights, array) / reduce(np.add, as_array(weights))


def _is_close(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    return abs(a - b) <= atol + rtol * abs(b)


def _round(array: Any, decimals: int = 0) -> Any:
    return np.rint(array * 10**decimals) / 10**decimals


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.sum: functools.partial(reduce, np.add),
    np.prod: functools.partial(reduce, np.multiply),
    np.min: functools.partial(reduce, np.minimum),
    np.max: functools.partial(reduce, np.maximum),
    np.amin: functools.partial(reduce, np.minimum),
    np.amax: functools.partial(reduce, np.maximum),
    np.any: lambda array, axis=None: _count(array, axis) > 0,
    np.all: lambda array, axis=None: _count(np.logical_not(each(truth, array)), axis) == 0,
    np.count_nonzero: _count,
    np.mean: _mean,
    np.var: _variance,
    np.std: lambda array, axis=None: np.sqrt(_variance(array, axis)),
    np.argmin: functools.partial(_position_of, np.minimum),
    np.argmax: functools.partial(_position_of, np.maximum),
    np.linalg.norm: _norm,
    np.dot: dot,
    np.vdot: lambda a, b: reduce(np.add, a * b),
    np.cross: _cross,
    np.where: functools.partial(each, select),
    np.clip: _clip,
    np.interp: _interpolate,
    np.round: _round,
    np.isclose: _is_close,
    np.allclose: lambda *args, **options: np.all(_is_close(*args, **options)),
    np.searchsorted: _search,
    np.digitize: lambda x, bins: _search(bins, x, "right"),
    np.average: _average,
    np.copy: lambda array: array if isinstance(array, Symbol) else array.copy(),
    np.shape: lambda array: array.shape,
    np.ndim: lambda array: array.ndim,
    np.size: lambda array: array.size,
    np.zeros_like: lambda array, dtype=None: each(lambda _: 0.0, array),
    np.ones_like: lambda array, dtype=None: each(lambda _: 1.0, array),
    np.full_like: lambda array, value, dtype=None: each(lambda _, item: item, array, value),
}
