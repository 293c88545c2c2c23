"""Comparing and joining what a name holds on two ways through a function."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pyretqss.frontends.python.translator.scopes import Ambiguous
from pyretqss.frontends.python.values.aliases import Memories
from pyretqss.frontends.python.values.arrays import (
    Rows,
    Vector,
    as_array,
    each,
    is_small,
    memories_of,
    rows_of,
    vector,
)
from pyretqss.frontends.python.values.symbols import describe, expression_of, is_scalar, is_text
from pyretqss.frontends.python.values.variables import is_numeric

Join = Callable[[Any, Any], Any]  # of two numbers, or of two Rows


def frozen(value: Any) -> Any:
    """A copy of what may change."""
    if isinstance(value, Vector):
        copy = value.copy()
        vars(copy)["_source"] = source_of(value)
        return copy
    return type(value)(map(frozen, value)) if type(value) in (list, tuple) else value


def source_of(value: Any) -> Any:
    """The array that a frozen one is a copy of."""
    return vars(value).get("_source", value) if isinstance(value, Vector) else value


def is_same(a: Any, b: Any) -> bool:
    if isinstance(a, Vector) and isinstance(b, Vector):
        return a.shape == b.shape and all(map(is_same, a.flat, b.flat))
    if type(a) in (list, tuple) and type(a) is type(b):
        return len(a) == len(b) and all(
            source_of(x) is source_of(y) if isinstance(x, Vector) else is_same(x, y)
            for x, y in zip(a, b, strict=True)
        )
    return a is b or (is_scalar(a) and is_scalar(b) and expression_of(a) == expression_of(b))


def _is_large(value: Any) -> bool:
    return isinstance(value, Rows) or (type(value) is np.ndarray and not is_small(value))


def joined(join: Join, a: Any, b: Any, on_arrays: Callable[..., Any] | None = None) -> Any:
    """Two values of one structure, joined scalar by scalar.

    `on_arrays(result, a, b)` sees each array that is made, and returns what is to stand for it.
    """
    if (
        a is b
        and not is_scalar(a)
        and (_is_large(a) or not isinstance(a, list | tuple | np.ndarray))
    ):
        return a
    result = None
    if is_scalar(a) and is_scalar(b):
        if is_text(a) == is_text(b):
            return join(a, b)
    elif isinstance(a, list | tuple) and isinstance(b, list | tuple):
        if len(a) == len(b):
            return type(a)(joined(join, *items, on_arrays) for items in zip(a, b, strict=True))
    elif _is_large(a) or _is_large(b):
        if all(is_scalar(x) or isinstance(x, np.ndarray | Rows) for x in (a, b)):
            sides = [
                each(lambda _, x: x, b if x is a else a, x) if is_scalar(x) else x for x in (a, b)
            ]
            if sides[0].ndim == sides[1].ndim and all(is_numeric(rows_of(x)) for x in sides):
                result = join(*map(rows_of, sides))
    elif all(is_scalar(x) or isinstance(x, list | tuple | np.ndarray) for x in (a, b)):
        if len({getattr(as_array(x), "shape", ()) for x in (a, b)} - {()}) == 1:
            result = each(join, vector(a), vector(b))
    elif hasattr(a, "_joined") and hasattr(b, "_joined"):
        return a._joined(join, b)
    if result is None:
        return Ambiguous(f"either {describe(a)} or {describe(b)}, depending on a run-time value")
    return on_arrays(result, a, b) if on_arrays else result


def arrays_in(*values: Any) -> Iterator[tuple[Any, ...]]:
    """The arrays in the first value, each with what the others have in its place."""
    if isinstance(values[0], Vector | Rows):
        yield tuple(map(source_of, values))
    elif all(isinstance(x, list | tuple) and len(x) == len(values[0]) for x in values):
        for items in zip(*values, strict=True):
            yield from arrays_in(*items)


def memories_in(value: Any) -> Memories:
    return memories_of(source_of(value)).union(*(memories_of(x) for (x,) in arrays_in(value)))
