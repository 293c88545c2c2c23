"""What a loop runs over: ranges, `zip` and its kin, written out or as rows."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pyretqss.frontends.python.values.arrays import (
    Rows,
    as_array,
    converted,
    is_deferred,
    is_small,
    rows_of,
    vector,
)
from pyretqss.frontends.python.values.context import UncompilableError
from pyretqss.frontends.python.values.functions import kind_named
from pyretqss.frontends.python.values.indexing import whole
from pyretqss.frontends.python.values.keeping import kept
from pyretqss.frontends.python.values.symbols import (
    Symbol,
    as_numpys,
    checked,
    common_kind,
    expression_of,
    extreme,
    is_natural,
    is_scalar,
    is_text,
)


class Items(Sequence[Any]):
    """What `zip` and its kin give: each item is read when a loop comes to it."""

    def __init__(self, count: int, item: Callable[[int], Any]) -> None:
        self._count, self._item = count, item

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        return self._item(range(self._count)[index])


def as_sequence(items: Any) -> Any:
    return items if isinstance(items, Sequence | np.ndarray) else list(items)


def _steps(start: Any, stop: Any, step: Any) -> Rows:
    if not is_deferred(step) and step in (1, -1) and common_kind((start, stop)) is int:
        length = stop - start if step == 1 else start - stop
    else:
        step = checked(step, step != 0, ValueError, "the step of a range must not be zero")
        length = Symbol(expression_of(np.ceil((stop - start) / step)), int)
    length = length if is_natural(length) else extreme("max", length, 0)
    return Rows(length, lambda k: k * step + start, is_stable=True)


def _bounds(bounds: tuple[Any, ...]) -> tuple[Any, ...]:
    return (0, *bounds, 1) if len(bounds) == 1 else (*bounds, 1)[:3]


def _range(*bounds: Any) -> range | Rows:
    bounds = tuple(map(whole, bounds))
    if not is_deferred(bounds):
        return range(*bounds)
    rows = _steps(*_bounds(bounds))
    rows.is_list = True
    return rows


def arange(*bounds: Any, dtype: Any = None) -> Any:
    rows = _steps(*_bounds(bounds)).copy()
    return converted(rows, common_kind(bounds) if dtype is None else kind_named(dtype))


def as_rows(sequence: Any) -> Rows:
    """A sequence whose items a run-time value can pick."""
    if hasattr(sequence, "_rows"):
        return sequence._rows()  # type: ignore[no-any-return]
    if isinstance(sequence, range):
        rows = Rows(len(sequence), lambda k: k * sequence.step + sequence.start, is_stable=True)
    elif isinstance(sequence, np.ndarray | Rows):
        return rows_of(sequence)
    elif isinstance(sequence, list | tuple) and _is_numbers(sequence):
        rows = rows_of(vector(sequence) if is_deferred(sequence) else _fixed_items(sequence))
    else:
        raise UncompilableError(f"this {type(sequence).__name__} is indexed by a run-time value")
    rows.is_list = True
    return rows


def _is_numbers(items: Any) -> bool:
    return all(
        _is_numbers(x) if isinstance(x, list | tuple) else is_scalar(x) or isinstance(x, np.ndarray)
        for x in items
    )


def _fixed_items(items: Any) -> Any:
    array = as_array(items)
    return vector(array) if is_text(array) else array


def is_looped(sequence: Any) -> bool:
    return isinstance(sequence, Rows) or hasattr(sequence, "_rows")


def _length(sequence: Any) -> Any:
    if hasattr(sequence, "_length"):
        return sequence._length()
    return as_rows(sequence).length if is_looped(sequence) else len(sequence)


def item_of(rows: Rows, index: Any) -> Any:
    """A row, as a loop over the sequence gets it."""
    return rows.row(index) if rows.is_list else as_numpys(rows.row(index))


def _is_long(sequence: Any) -> bool:
    return is_looped(sequence) or (type(sequence) is np.ndarray and not is_small(sequence))


def _sequence(length: Any, row: Callable[[Any], Any], sources: list[Rows]) -> Rows:
    rows = Rows(length, row, is_stable=True, is_view=all(source.is_view for source in sources))
    rows.is_list = True
    return rows


def _zip(*sequences: Any, strict: bool = False) -> Any:
    if not any(map(_is_long, sequences)):
        lists = [*map(as_sequence, sequences)]
        count = len([*zip(*map(range, map(len, lists)), strict=strict)])
        return Items(count, lambda k: tuple(items[k] for items in lists))
    columns = [kept(as_rows(sequence)) for sequence in sequences]
    length = functools.reduce(_least, [column.length for column in columns])
    for column in columns if strict else ():
        length = checked(length, column.length == length, ValueError, "zip() has unequal lengths")
    return _sequence(length, lambda k: tuple(item_of(column, k) for column in columns), columns)


def _least(a: Any, b: Any) -> Any:
    return a if expression_of(a) == expression_of(b) else extreme("min", a, b)


def _enumerate(sequence: Any, start: Any = 0) -> Any:
    if not _is_long(sequence):
        items = as_sequence(sequence)
        return Items(len(items), lambda k: (k + start, items[k]))
    rows = kept(as_rows(sequence))
    return _sequence(rows.length, lambda k: (k + start, item_of(rows, k)), [rows])


def _reversed(sequence: Any) -> Any:
    if isinstance(sequence, range):
        return sequence[::-1]
    if not _is_long(sequence):
        items = as_sequence(sequence)
        return Items(len(items), lambda k: items[len(items) - 1 - k])
    rows = kept(as_rows(sequence))
    return _sequence(rows.length, lambda k: item_of(rows, rows.length - 1 - k), [rows])


def as_list(items: Any = ()) -> Any:
    if not isinstance(items, Rows):
        return list(items)
    rows = items.copy()
    rows.is_list = True
    return rows


# These also take sequences that are looped over.
ITERATING: dict[Any, Callable[..., Any]] = {
    range: _range,
    zip: _zip,
    enumerate: _enumerate,
    reversed: _reversed,
    len: _length,
}
