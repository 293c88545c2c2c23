"""The functions of Python and numpy that compiled code may call.

Translation runs a function once, however often the model will. So only what has no side effects is
listed: `print`, `np.random` or appending to an outside list would be silently wrong.
"""

from __future__ import annotations

import functools
import inspect
import math
import operator
import re
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.translator.sequences import ITERATING, Items, arange, as_list
from pyretqss.frontends.python.values.arrays import (
    Masked,
    Rows,
    Vector,
    as_array,
    blank,
    concrete,
    converted,
    each,
    is_deferred,
    is_small,
    unrolled,
)
from pyretqss.frontends.python.values.context import UncompilableError, current
from pyretqss.frontends.python.values.functions import apply_function, as_type, kind_named
from pyretqss.frontends.python.values.indexing import whole
from pyretqss.frontends.python.values.symbols import (
    Symbol,
    as_numpys,
    as_pythons,
    cast,
    checked,
    describe,
    expression_of,
    extreme,
    is_numpys,
    is_scalar,
    is_text,
    kind_of,
    op,
    select,
)

# The formats that C's printf has too.
_FORMAT = re.compile(
    r"(?:(?P<left><)|>)?(?P<sign>[+ ]?)(?P<zero>0?)(?P<size>\d{0,3}(?:\.\d{1,2})?)"
    r"(?P<conversion>[deEfFgG%]?)"
)


def text_of(value: Any, specification: str = "") -> Any:
    if not is_deferred(value):
        return str(concrete(value))
    if not isinstance(value, Symbol):
        items = [text_of(item, specification) for item in value]
        return "[" + functools.reduce(lambda a, b: a + " " + b, items) + "]"
    if value.kind is bool and not specification:
        return select(value, "True", "False")
    if not specification:
        return value if is_text(value) else op("String", value)
    form = _FORMAT.fullmatch(specification)
    if not form or is_text(value) or (form["left"] and form["zero"]):
        raise UncompilableError(f"the format {specification!r} is not compiled")
    conversion = form["conversion"] or ("g" if value.kind is float else "d")
    flags = "-" * bool(form["left"]) + form["sign"] + form["zero"] + form["size"]
    if conversion == "%":
        return op("format", 100 * value, f"{flags}f", kind=str) + "%"
    return op("format", value, flags + conversion, kind=str)


def _one(value: Any) -> Any:
    """The argument of one of Python's own functions of a number."""
    if not is_scalar(value):
        raise ModelError(f"one number is needed here, not {describe(value)}; numpy takes arrays")
    return as_pythons(value)


def better(name: str, best: Any, item: Any) -> Any:
    """One step of Python's `min` or `max`."""
    chosen = extreme(name, _one(item), _one(best))
    return as_numpys(chosen) if is_numpys(best) or is_numpys(item) else chosen


def _extreme(name: str) -> Callable[..., Any]:
    def choose(*items: Any) -> Any:
        if len(items) == 1 and isinstance(items[0], Rows | Masked):
            (array,), neutral = items, math.inf if name == "min" else -math.inf
            _one(array if array.ndim > 1 else 0)
            if kind_of(array) is not float:
                return getattr(np, name)(array)
            best = getattr(np, name)(each(lambda item: extreme(name, item, neutral), array))
            # Python passes over any NaN but a first one.
            return best if isinstance(array, Masked) else better(name, array[0], best)
        items = tuple(items[0]) if len(items) == 1 else items
        checked(0, len(items) > 0, ValueError, f"{name}() of an empty sequence")
        return functools.reduce(functools.partial(better, name), items)

    return choose


def _sum(items: Any, start: Any = 0) -> Any:
    if isinstance(items, Rows | Masked):
        return start + items.sum(axis=0)
    return functools.reduce(operator.add, items, start)


def _truths(items: Any) -> Any:
    array = as_array(items if isinstance(items, Rows | Masked | np.ndarray) else list(items))
    if array.ndim > 1:
        raise ModelError("an array is neither true nor false; use np.any or np.all")
    return array


def _round(number: Any, ndigits: Any = None) -> Any:
    rounded = np.round(_one(number), ndigits or 0)
    return cast(rounded, int) if ndigits is None else as_pythons(rounded)


def _array(items: Any, dtype: Any = None, *, copy: Any = True) -> Any:
    array = as_array(items)
    return as_type(array, dtype or kind_of(array), copy=bool(copy) or array is not items)


def _filled(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    value = as_array(fill_value)
    value = converted(value, kind_of(value) if dtype is None else kind_named(dtype))
    sizes = [*map(whole, shape if isinstance(shape, tuple | list) else (shape,))]
    np.empty(
        [0, *(size for size in sizes if not isinstance(size, Symbol))]
    )  # refuses negative ones
    filled = each(lambda _, item: item, blank(sizes, 0), value)
    return unrolled(filled) if is_small(filled) else filled


def _from_math(function: Any, kind: type | None = None) -> Callable[..., Any]:
    def call(*numbers: Any) -> Any:
        result = function(*(cast(_one(number), float) for number in numbers))
        return as_pythons(result) if kind is None else cast(result, kind)

    return call


def _from_c(symbol: str) -> Callable[[Any], Symbol]:
    x, y = ir.Variable("x"), ir.Variable("y")
    external = ir.External(symbol, (ir.Ref(x),), ir.Ref(y), include="#include <math.h>")
    function = ir.Function(symbol, (x,), (y,), external=external)
    return lambda value: Symbol(ir.Call(function, (expression_of(value),)))


def _is_close(a: Any, b: Any, *, rel_tol: Any = 1e-9, abs_tol: Any = 0.0) -> Any:
    limit = np.maximum(rel_tol * np.maximum(abs(a), abs(b)), abs_tol)
    return as_pythons((a == b) | (abs(a - b) <= limit) & np.isfinite(a - b))


_MATH_AS_IN_NUMPY = (
    "cbrt copysign cos cosh degrees exp exp2 expm1 fabs fmod isfinite isinf isnan log10 log1p log2 "
    "radians sin sinh sqrt tan tanh"
)
_INVERSES = ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")

# What stands in for a function when an argument is known only at run time.
REPLACEMENTS: dict[Any, Callable[..., Any]] = {
    **{getattr(math, name): _from_math(getattr(np, name)) for name in _MATH_AS_IN_NUMPY.split()},
    **{getattr(math, f"a{name}"): _from_math(getattr(np, f"arc{name}")) for name in _INVERSES},
    **{getattr(math, name): _from_math(getattr(np, name), int) for name in ("ceil", "floor")},
    **{getattr(math, name): _from_c(name) for name in ("erf", "erfc", "lgamma")},
    math.gamma: _from_c("tgamma"),
    math.log: _from_math(lambda x, base=None: np.log(x) / (1 if base is None else np.log(base))),
    math.pow: _from_math(np.power),
    math.fsum: lambda items: cast(_sum(items), float),
    math.prod: lambda items: as_pythons(np.prod(_truths(items))),
    math.hypot: _from_math(lambda *sides: functools.reduce(np.hypot, sides[1:], abs(sides[0]))),
    math.dist: lambda a, b: as_pythons(np.linalg.norm(as_array(a) - as_array(b))),
    math.isclose: _is_close,
    abs: abs,
    pow: lambda base, exponent: base**exponent,
    divmod: lambda a, b: (a // b, a % b),
    round: _round,
    **{kind: lambda x, kind=kind: cast(_one(x), kind) for kind in (bool, int, float)},
    math.trunc: lambda x: cast(_one(x), int),
    **{t: functools.partial(as_type, dtype=t) for t in (np.bool_, np.int32, np.int64, np.float64)},
    str: text_of,
    min: _extreme("min"),
    max: _extreme("max"),
    sum: _sum,
    any: lambda items: as_pythons(np.any(_truths(items))),
    all: lambda items: as_pythons(np.all(_truths(items))),
    sorted: lambda items: list(np.sort(_truths(items))),
    list: as_list,
    tuple: tuple,
    dict: dict,
    slice: slice,
    np.array: _array,
    np.asarray: functools.partial(_array, copy=False),
    np.arange: arange,
    np.full: _filled,
    **dict.fromkeys((np.zeros, np.empty), lambda shape, dtype=float: _filled(shape, 0, dtype)),
    np.ones: lambda shape, dtype=float: _filled(shape, 1, dtype),
}

_PURE = {set, frozenset, repr, isinstance, hasattr}
_NUMPY_WITH_EFFECTS = ("save", "load", "from", "gen", "set", "put", "place", "copyto", "fill_")
_CHANGING_METHODS = {
    "add", "append", "clear", "discard", "dump", "extend", "fill", "insert", "partition", "pop",
    "popitem", "put", "remove", "resize", "reverse", "setdefault", "sort", "tofile", "update",
}  # fmt: skip
# numpy's own code for these does not look at the elements.
_ARRAY_METHODS = {
    "copy", "diagonal", "flatten", "item", "ravel", "repeat", "reshape", "squeeze", "swapaxes",
    "tolist", "transpose",
}  # fmt: skip


def _call_method(
    function: Any, args: list[Any], options: dict[str, Any], owns: Callable[[Any], bool]
) -> Any:
    name, owner = function.__name__, function.__self__
    if name in _CHANGING_METHODS or "out" in options:
        if not (isinstance(owner, list) and owns(owner)):
            raise UncompilableError(f"{name}() changes an object that the model does not hold")
        current().aliases.note_write(id(owner))
    if not isinstance(owner, np.ndarray):
        if isinstance(owner, str) and is_deferred([args, options]):
            raise UncompilableError(f"text is made with {name}(); an f-string and + are compiled")
        return function(*args, **options)
    if is_deferred([args, options]) and hasattr(np, name):
        return apply_function(getattr(np, name), [owner, *args], options)
    if name in _ARRAY_METHODS:
        return function(*args, **options)
    if is_deferred(owner):
        raise UncompilableError(f"an array's method {name}() is not compiled")
    return getattr(concrete(owner), name)(*concrete(args), **concrete(options))


def _call_numpy(function: Any, args: list[Any], options: dict[str, Any]) -> Any:
    ufunc = getattr(function, "__self__", function)
    out = options.get(
        "out", args[ufunc.nin :] if ufunc is function and hasattr(ufunc, "nin") else ()
    )
    changed = [*(out if isinstance(out, list | tuple) else [out])]
    changed += args[:1] if function.__name__ == "at" else []
    if any(type(x) is np.ndarray for x in changed) or (changed and not isinstance(ufunc, np.ufunc)):
        raise UncompilableError(f"{function.__name__}() writes to an array in a way not compiled")
    if not isinstance(ufunc, np.ufunc):
        return apply_function(function, args, options)
    is_key = function.__name__ == "at"
    given = [x if is_key and k == 1 else as_numpys(as_array(x)) for k, x in enumerate(args)]
    with np.errstate(all="ignore"):  # this may be a way that no run takes
        return function(*given, **options)


def call_library(
    function: Any, args: list[Any], options: dict[str, Any], owns: Callable[[Any], bool]
) -> Any:
    name = getattr(function, "__name__", type(function).__name__)
    owner = getattr(function, "__self__", None)
    module = getattr(function, "__module__", None) or ""
    if isinstance(owner, np.ndarray | np.generic | list | tuple | dict | str | float | int):
        return _call_method(function, args, options, owns)
    if is_among(function, ITERATING):
        return ITERATING[function](*args, **options)
    if function is np.asarray and isinstance(args[0], Vector):
        return REPLACEMENTS[function](*args, **options)
    args = [list(item) if isinstance(item, Items) else item for item in args]
    is_fixed = not is_deferred([args, options])
    if is_among(function, REPLACEMENTS) and (not is_fixed or function in (list, tuple, dict)):
        try:
            inspect.signature(REPLACEMENTS[function]).bind(*args, **options)
        except TypeError:
            raise UncompilableError(f"{name}() is not compiled with these arguments") from None
        except ValueError:  # a built-in function may not say
            pass
        return REPLACEMENTS[function](*args, **options)
    is_numpy = module.partition(".")[0] == "numpy" and "random" not in module
    if isinstance(owner or function, np.ufunc) or (
        is_numpy and not name.startswith(_NUMPY_WITH_EFFECTS)
    ):
        return _call_numpy(function, args, options)
    if is_fixed and (module == "math" or is_among(function, {*REPLACEMENTS, *_PURE})):
        return function(*concrete(args), **concrete(options))
    if "random" in f"{module} {type(owner).__module__}":
        raise UncompilableError(
            f"{name}() draws numbers that the run's seed does not govern; world.random has some"
        )
    raise UncompilableError(f"{name}() is not among the functions that are compiled")


def is_among(function: Any, functions: Any) -> bool:
    return isinstance(function, Hashable) and function in functions
