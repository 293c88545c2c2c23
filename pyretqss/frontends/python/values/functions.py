"""numpy's functions on run-time values."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pyretqss.frontends.python.values import scalars, tables
from pyretqss.frontends.python.values.arrays import (
    Masked,
    Rows,
    Vector,
    as_array,
    concrete,
    converted,
    each,
    is_deferred,
    vector,
)
from pyretqss.frontends.python.values.context import UncompilableError, current
from pyretqss.frontends.python.values.indexing import part
from pyretqss.frontends.python.values.reductions import REDUCTIONS, dot, reduce
from pyretqss.frontends.python.values.shapes import SHAPES, VIEWS, rearranged
from pyretqss.frontends.python.values.symbols import (
    Symbol,
    as_numpys,
    cast,
    common_kind,
    kind_of,
    select,
)

# Any other would round or wrap where our doubles do not.
DTYPES = {np.dtype(each) for each in (bool, np.int32, np.int64, np.float64)}


def _is_plain(*values: Any) -> bool:
    return current().is_live or not is_deferred(values)


def apply_ufunc(ufunc: Any, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    out, *others = options.pop("out", (None,))
    if method == "at":
        return _at(ufunc, *inputs)
    if out is not None and "where" in options:
        is_chosen = options.pop("where")
        result = each(select, is_chosen, apply_ufunc(ufunc, method, inputs, options), out)
    elif _is_plain(inputs, options) and not others:
        with np.errstate(all=None if current().is_live else "ignore"):
            result = getattr(ufunc, method)(*concrete(inputs), **concrete(options))
    else:
        result = _deferred(ufunc, method, [*map(as_array, inputs)], options)

    # An operator such as += changes an array in place, but only rebinds a number.
    if out is None or isinstance(out, Symbol):
        return result
    check_cast(result, out)
    if isinstance(out, Masked) or (isinstance(out, Rows) and not current().has_statements):
        return result
    if type(out) is np.ndarray and not current().is_live:
        raise UncompilableError("an array is changed that the model does not hold")
    out[...] = result
    return out


def check_cast(result: Any, out: Any) -> None:
    """An operator that works in place does not truncate."""
    if common_kind((result, out)) is not kind_of(out):
        kinds = kind_of(result).__name__, kind_of(out).__name__
        raise TypeError("a result of {} cannot be put in place in an array of {}".format(*kinds))


def _deferred(ufunc: Any, method: str, inputs: list[Any], options: dict[str, Any]) -> Any:
    if method == "reduce" and options.keys() <= {"axis", "keepdims"}:
        return reduce(ufunc, *inputs, **{"axis": 0, **options})
    if not options and ufunc is np.matmul and all(getattr(x, "ndim", 0) for x in inputs):
        return dot(*inputs)
    if not options and ufunc is np.divmod:
        return np.floor_divide(*inputs), np.remainder(*inputs)
    if options or method not in ("__call__", "outer") or not scalars.is_compiled(ufunc):
        spelling = ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}"
        raise UncompilableError(f"numpy's {spelling} is not compiled{_with(options)}")
    if method == "outer":
        inputs[0] = part(inputs[0], (..., *[None] * inputs[1].ndim))
    return each(functools.partial(scalars.apply, ufunc), *inputs)


def _with(options: dict[str, Any]) -> str:
    return f" with {', '.join(options)}" if options else ""


def _at(ufunc: Any, array: Any, indices: Any, *others: Any) -> None:
    """`np.add.at`, which counts an index as often as it comes."""
    if type(array) is np.ndarray and not current().is_live:
        raise UncompilableError("an array is changed that the model does not hold")
    keys = indices if isinstance(indices, tuple) else (indices,)
    spread = each(lambda *_: 0, *keys)
    if isinstance(spread, Rows) and not current().is_live:
        raise UncompilableError(f"{ufunc.__name__}.at is compiled for few indices; write a loop")
    shape = concrete(getattr(spread, "shape", ()))
    rest = concrete(array.shape[len(keys) :])
    keys = tuple(np.broadcast_to(vector(concrete(k) if _is_plain(k) else k), shape) for k in keys)
    others = tuple(each(lambda _, x: x, np.zeros(shape + rest), other) for other in others)
    for place in np.ndindex(*shape):
        key = tuple(k[place] for k in keys)
        array[key] = ufunc(array[key], *(x[place] if place else x for x in others))


def apply_function(function: Any, args: Any, options: dict[str, Any]) -> Any:
    if function in VIEWS and isinstance(args[0], Vector) and _is_plain(args[1:], options):
        plain = args[0].view(np.ndarray)
        return function(plain, *concrete(tuple(args[1:])), **concrete(options)).view(Vector)
    if _is_plain(args, options):
        return function(*concrete(args), **concrete(options))
    name = f"numpy's {function.__name__}"
    if function in SHAPES:
        if options.keys() & {"out", "dtype", "prepend", "append"} or not args:
            raise UncompilableError(f"{name} is not compiled{_with(options)}")
        return rearranged(function, list(args), options)
    if function not in FUNCTIONS:
        raise UncompilableError(f"{name} is not compiled")
    try:
        inspect.signature(FUNCTIONS[function]).bind(*args, **options)
    except TypeError:
        raise UncompilableError(f"{name} is not compiled{_with(options) or ' so'}") from None
    first, *rest = args or (None,)
    is_axis = function in REDUCTIONS and function not in (np.dot, np.vdot, np.cross)
    rest = [item if is_axis and isinstance(item, tuple) else as_array(item) for item in rest]
    return FUNCTIONS[function](*[as_numpys(as_array(first))] * bool(args), *rest, **options)


def kind_named(dtype: Any) -> type:
    if np.dtype(dtype) not in DTYPES:
        raise UncompilableError(f"run-time values are not compiled as {np.dtype(dtype)}")
    return kind_of(np.zeros((), dtype))


def as_type(array: Any, dtype: Any, copy: bool = True) -> Any:
    if _is_plain(array):
        return np.asarray(concrete(array)).astype(dtype)[()]
    kind = kind_named(dtype)
    if kind is kind_of(array) and not copy:
        return array
    return as_numpys(each(lambda item: cast(item, kind), array))


def _filled_like(array: Any, fill_value: Any, dtype: Any = None) -> Any:
    kind = kind_of(array) if dtype is None else kind_named(dtype)
    return each(lambda _, item: item, array, converted(fill_value, kind))


def _clip(
    array: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None
) -> Any:
    low, high = min if a_min is None else a_min, max if a_max is None else a_max
    array = array.copy() if low is None else np.maximum(array, as_array(low))
    return array if high is None else np.minimum(array, as_array(high))


def _where(condition: Any, x: Any, y: Any) -> Any:
    kind = common_kind((x, y))
    return as_numpys(each(select, condition, converted(x, kind), converted(y, kind)))


def _is_close(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    a, b = converted(as_array(a), float), converted(as_array(b), float)
    return (abs(a - b) <= atol + rtol * abs(b)) & np.isfinite(b) | (a == b)


def _round(array: Any, decimals: int = 0) -> Any:
    if kind_of(array) is int and decimals >= 0:
        return array.copy()
    scale = 10.0 ** abs(decimals)
    rounded = np.rint(array * scale) / scale if decimals >= 0 else np.rint(array / scale) * scale
    return converted(rounded, kind_of(array))


def _nan_to_num(x: Any, *, nan: Any = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    most = np.finfo(float).max
    ends = most if posinf is None else posinf, -most if neginf is None else neginf
    if kind_of(x) is not float:
        return x.copy()
    return _where(x != x, nan, _where(x == math.inf, ends[0], _where(x == -math.inf, ends[1], x)))


def _equal(a: Any, b: Any) -> Any:
    shapes = [getattr(x, "shape", ()) for x in (a, b)]
    return (is_deferred(shapes) or shapes[0] == shapes[1]) and np.all(a == b)


def _linspace(start: Any, stop: Any, num: Any = 50, endpoint: bool = True) -> Any:
    step = (stop - start) / np.maximum(num - 1 if endpoint else num, 1)

    def point(k: Any) -> Any:
        is_last = endpoint and (k == num - 1) & (k != 0)
        return each(select, is_last, converted(stop, float), k * step + start)

    return Rows(num, point) if is_deferred(num) else as_array([*map(point, range(num))])


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **REDUCTIONS,
    np.where: _where,
    np.clip: _clip,
    np.interp: tables.interpolate,
    np.searchsorted: tables.search,
    np.digitize: tables.digitize,
    **dict.fromkeys((np.round, np.around), _round),
    np.isclose: _is_close,
    np.allclose: lambda a, b, rtol=1e-5, atol=1e-8: np.all(_is_close(a, b, rtol, atol)),
    np.array_equal: _equal,
    np.nan_to_num: _nan_to_num,
    np.linspace: _linspace,
    np.copy: lambda array: array.copy(),
    np.shape: lambda array: array.shape,
    np.ndim: lambda array: array.ndim,
    np.size: lambda array: array.size,
    np.full_like: _filled_like,
    np.ones_like: lambda array, dtype=None: _filled_like(array, 1, dtype),
    **dict.fromkeys(
        (np.zeros_like, np.empty_like), lambda array, dtype=None: _filled_like(array, 0, dtype)
    ),
}
