"""The functions of Python and numpy that compiled code may call.

Translation runs a function once, however often the model will. So only what has no side effects is
listed: `print`, `np.random` or appending to an outside list would be silently wrong.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.frontends.python.values.arrays import (
    Rows,
    Vector,
    as_array,
    concrete,
    is_deferred,
    table,
    vector,
)
from pyretqss.frontends.python.values.context import UncompilableError
from pyretqss.frontends.python.values.functions import apply_function
from pyretqss.frontends.python.values.symbols import Symbol, expression_of, is_text, op, truth


def _range(*bounds: Any) -> range | Rows:
    if not is_deferred(bounds):
        return range(*bounds)
    start, stop, step = (0, *bounds, 1) if len(bounds) == 1 else (*bounds, 1)[:3]
    is_plain = not is_deferred(step) and step == 1
    length = stop - start if is_plain else np.ceil((stop - start) / step)
    return Rows(length, lambda k: k * step + start, is_stable=True)


def as_rows(sequence: Any) -> Rows:
    """A sequence whose items a run-time value can pick."""
    if hasattr(sequence, "_rows"):
        return sequence._rows()  # type: ignore[no-any-return]
    if isinstance(sequence, range):
        return Rows(len(sequence), lambda k: k * sequence.step + sequence.start, is_stable=True)
    array = as_array(sequence)
    if isinstance(array, Vector):
        return Rows(len(array), array.__getitem__, is_stable=True)
    if not isinstance(array, np.ndarray | Rows):
        raise UncompilableError(f"a {type(sequence).__name__} is indexed by a run-time value")
    return table(array)


def is_looped(sequence: Any) -> bool:
    return isinstance(sequence, Rows) or hasattr(sequence, "_rows")


def _length(sequence: Any) -> Any:
    if hasattr(sequence, "_length"):
        return sequence._length()
    return as_rows(sequence).length if is_looped(sequence) else len(sequence)


def _zip(*sequences: Any, strict: bool = False) -> Any:
    if not any(map(is_looped, sequences)):
        return list(zip(*sequences, strict=strict))
    columns = [as_rows(sequence) for sequence in sequences]
    length = functools.reduce(np.minimum, [column.length for column in columns])
    return Rows(length, lambda k: tuple(column.row(k) for column in columns), is_stable=True)


def _enumerate(sequence: Any, start: Any = 0) -> Any:
    if not is_looped(sequence):
        return list(enumerate(sequence, start))
    rows = as_rows(sequence)
    return Rows(rows.length, lambda k: (k + start, rows.row(k)), is_stable=True)


def _reversed(sequence: Any) -> Any:
    if not is_looped(sequence):
        return list(reversed(sequence))
    rows = as_rows(sequence)
    return Rows(rows.length, lambda k: rows.row(rows.length - 1 - k), is_stable=rows.is_stable)


def text_of(value: Any) -> Any:
    if not isinstance(value, Symbol):
        return str(value)
    return value if is_text(value) else op("String", value)


def _extreme(ufunc: Any, reduction: Any) -> Callable[..., Any]:
    return lambda *items: (
        reduction(as_array(*items)) if len(items) == 1 else functools.reduce(ufunc, items)
    )


def _array(items: Any, dtype: Any = None) -> Any:
    if dtype not in (None, float, np.float64):
        raise UncompilableError("run-time values are compiled as floats only")
    return items.copy() if isinstance(items, Rows) else vector(items)


def _filled(shape: Any, value: Any, dtype: Any = None) -> Any:
    first, *rest = shape if isinstance(shape, tuple | list) else (shape,)
    row = _filled(rest, value) if rest else value
    return Rows(first, lambda _: row) if is_deferred(first) else vector([row] * first)


def _from_c(symbol: str) -> Callable[[Any], Symbol]:
    x, y = ir.Variable("x"), ir.Variable("y")
    external = ir.External(symbol, (ir.Ref(x),), ir.Ref(y), include="#include <math.h>")
    function = ir.Function(symbol, (x,), (y,), external=external)
    return lambda value: Symbol(ir.Call(function, (expression_of(value),)))


_MATH_AS_IN_NUMPY = (
    "cbrt ceil copysign cos cosh degrees exp exp2 expm1 fabs floor fmod isfinite isinf isnan log10 "
    "log1p log2 radians sin sinh sqrt tan tanh trunc"
)
_INVERSES = ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")

# These also take sequences that are looped over.
ITERATING: dict[Any, Callable[..., Any]] = {
    range: _range,
    zip: _zip,
    enumerate: _enumerate,
    reversed: _reversed,
    len: _length,
}

# What stands in for a function when an argument is known only at run time.
REPLACEMENTS: dict[Any, Callable[..., Any]] = {
    **{getattr(math, name): getattr(np, name) for name in _MATH_AS_IN_NUMPY.split()},
    **{getattr(math, f"a{name}"): getattr(np, f"arc{name}") for name in _INVERSES},
    **{getattr(math, name): _from_c(name) for name in ("erf", "erfc", "lgamma")},
    math.gamma: _from_c("tgamma"),
    math.log: lambda x, base=None: np.log(x) if base is None else np.log(x) / np.log(base),
    math.pow: np.power,
    math.fsum: lambda items: np.sum(as_array(items)),
    math.hypot: lambda *sides: np.linalg.norm(vector(sides)),
    math.dist: lambda a, b: np.linalg.norm(vector(a) - vector(b)),
    abs: np.absolute,
    pow: np.power,
    divmod: lambda a, b: (a // b, a % b),
    round: np.round,
    float: lambda x: x,
    np.float64: lambda x: x,
    int: np.trunc,
    bool: truth,
    str: text_of,
    min: _extreme(np.minimum, np.min),
    max: _extreme(np.maximum, np.max),
    sum: lambda items, start=0: start + np.sum(as_array(items), axis=0),
    any: lambda items: np.any(as_array(items)),
    all: lambda items: np.all(as_array(items)),
    list: lambda items: items if isinstance(items, Rows) else list(items),
    tuple: tuple,
    dict: dict,
    np.array: _array,
    np.asarray: _array,
    np.arange: _range,
    np.full: _filled,
    np.zeros: lambda shape, dtype=None: _filled(shape, 0.0),
    np.ones: lambda shape, dtype=None: _filled(shape, 1.0),
}

_PURE = {sorted, set, frozenset, slice, repr, isinstance, hasattr}
_NUMPY_WITH_EFFECTS = ("save", "load", "from", "gen", "set", "put", "place", "copyto", "fill_")
_CHANGING_METHODS = {
    "add", "append", "clear", "discard", "dump", "extend", "fill", "insert", "partition", "pop",
    "popitem", "put", "remove", "resize", "reverse", "setdefault", "sort", "tofile", "update",
}  # fmt: skip


def call_library(
    function: Any, args: list[Any], options: dict[str, Any], owns: Callable[[Any], bool]
) -> Any:
    name = getattr(function, "__name__", type(function).__name__)
    owner = getattr(function, "__self__", None)
    module = getattr(function, "__module__", None) or ""
    is_fixed = not is_deferred([args, options])
    if isinstance(owner, np.ndarray | list | tuple | dict | str):
        if name in _CHANGING_METHODS and not (isinstance(owner, list) and owns(owner)):
            raise UncompilableError(f"{name}() changes an object that the model does not hold")
        if name == "dot" and isinstance(owner, np.ndarray):
            return np.dot(owner, *map(as_array, args))
        return function(*args, **options)
    if is_among(function, ITERATING):
        return ITERATING[function](*args, **options)
    if is_among(function, REPLACEMENTS) and not is_fixed:
        if options and module == "builtins" and function is not dict:
            raise UncompilableError(f"{name}() is compiled without keywords only")
        return REPLACEMENTS[function](*args, **options)
    is_numpy = isinstance(function, np.ufunc) or (
        module.partition(".")[0] == "numpy"
        and "random" not in module
        and not name.startswith(_NUMPY_WITH_EFFECTS)
    )
    if is_numpy and not is_fixed:
        if isinstance(function, np.ufunc):
            return function(*map(as_array, args), **options)
        return apply_function(function, args, options)
    if is_fixed and (is_numpy or module == "math" or is_among(function, {*REPLACEMENTS, *_PURE})):
        return function(*concrete(args), **concrete(options))
    if "random" in f"{module} {type(owner).__module__}":
        raise UncompilableError(
            f"{name}() draws numbers that the run's seed does not govern; world.random has some"
        )
    raise UncompilableError(f"{name}() is not among the functions that are compiled")


def is_among(function: Any, functions: Any) -> bool:
    return isinstance(function, Hashable) and function in functions
