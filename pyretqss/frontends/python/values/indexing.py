"""Subscripts as numpy has them: from the end, in slices, by arrays and by masks."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.values.arrays import (
    Masked,
    Rows,
    Vector,
    as_array,
    concrete,
    converted,
    each,
    is_deferred,
    is_small,
    memories_of,
    row_picker,
    rows_of,
    shortened,
    unrolled,
    vector,
)
from pyretqss.frontends.python.values.context import UncompilableError, current, is_outside
from pyretqss.frontends.python.values.live_numbers import Element
from pyretqss.frontends.python.values.symbols import (
    Symbol,
    as_numpys,
    as_pythons,
    at_least,
    checked,
    describe,
    extreme,
    is_natural,
    is_scalar,
    is_truth,
    kind_of,
    op,
    select,
    within,
)
from pyretqss.frontends.python.values.variables import (
    assign,
    copied,
    fresh,
    is_numeric,
    reads_what_is_set,
    row_read,
    variables_set,
)

_ALL = slice(None)


def whole(number: Any, error: type[Exception] = TypeError) -> Any:
    """An index or a count. A float may be one, since `discrete("n", 0)` is a float."""
    if not is_scalar(number) or kind_of(number) is str:
        raise error(f"an integer is needed here, not {describe(number)}")
    if kind_of(number) is float:
        is_whole = op("floor", number) == number if isinstance(number, Symbol) else number % 1 == 0
        number = checked(number, is_whole, error, "an integer is needed here, not {}", number)
    return Symbol(number.expression, int) if isinstance(number, Symbol) else int(number)


def _position(index: Any, rows: Rows) -> Any:
    index, length = whole(index, IndexError), rows.length
    place = index if is_natural(index) else select(at_least(index, 0), index, index + length)
    is_plain = place is index or not isinstance(index, Symbol)
    if rows.is_whole and is_plain and is_deferred([index, length]):
        return place
    message = "index {} is out of bounds for an axis of size {}"
    return checked(place, within(index, -length, length - 1), IndexError, message, index, length)


def _bound(index: Any, length: Any, least: int) -> Any:
    """An end of a slice, within `least` to `length + least`."""
    index = whole(index)
    if not isinstance(index, Symbol) and index < 0:
        return extreme("max", length + index, least)
    if not is_natural(index):
        index = extreme("max", select(at_least(index, 0), index, index + length), least)
    return extreme("min", index, length + least)


def _range(key: slice, length: Any) -> tuple[Any, Any, Any]:
    """The first index, the step and the count."""
    step = 1 if key.step is None else whole(key.step)
    if isinstance(step, Symbol):
        raise UncompilableError("a slice's step is known only at run time")
    start, stop = (None if end is None else whole(end) for end in (key.start, key.stop))
    if not is_deferred([start, stop, length]) or step == 0:
        indices = range(length if step else 0)[start:stop:step]
        return indices.start, step, len(indices)
    if step < 0:
        first = length - 1 if start is None else _bound(start, length, -1)
        span = first - (-1 if stop is None else _bound(stop, length, -1))
        span = length if start is stop is None else extreme("max", span, 0)
    else:
        first = (start or 0) if _is_literal(start, 1) else _bound(start, length, 0)
        if _is_literal(start, 1) and _is_literal(stop, -1):  # such as 1:-1, which stays linear
            cut = first - (stop or 0)
            span = shortened(length, cut) if cut else length
        else:
            span = extreme("max", (length if stop is None else _bound(stop, length, 0)) - first, 0)
    return first, step, span if abs(step) == 1 else (span + abs(step) - 1) // abs(step)


def _is_literal(end: Any, sign: int) -> bool:
    return end is None or (not isinstance(end, Symbol) and (end >= 0) == (sign > 0))


def _is_array(item: Any) -> bool:
    return isinstance(item, np.ndarray | Rows | Masked)


def _spelt_out(array: Any, key: Any) -> list[Any]:
    """The items of a key, with no `...`, and with each fixed mask as indices."""
    items: list[Any] = []
    for item in map(as_array, key if isinstance(key, tuple) else (key,)):
        if isinstance(item, Masked) or (is_scalar(item) and is_truth(item)):
            raise UncompilableError("an index is a truth value, or what a run-time mask picks")
        if _is_array(item) and is_truth(item) and not is_deferred(item):
            before = sum(other is not None for other in items)
            for size, length in zip(item.shape, array.shape[before:], strict=False):
                message = "a mask of length {} does not fit an axis of size {}"
                checked(0, size == length, IndexError, message, size, length)
            items += concrete(item).nonzero()
        else:
            items.append(item)
    taken = sum(
        item.ndim if _is_array(item) and is_truth(item) else item is not None and item is not ...
        for item in items
    )
    if taken > array.ndim:
        raise IndexError(f"too many indices for an array of {array.ndim} dimensions")
    rest = [_ALL] * (array.ndim - taken)
    items = [part for item in items for part in (rest if item is ... else [item])]
    runs = itertools.groupby(items, lambda item: _is_array(item) or is_scalar(item))
    if any(map(_is_array, items)) and sum(is_advanced for is_advanced, _ in runs) > 1:
        raise UncompilableError("an array of indices has a slice between it and another index")
    return items


def part(array: Any, key: Any) -> Any:
    """`array[key]`, not yet read."""
    return _part(array, _spelt_out(array, key))


def _part(array: Any, items: list[Any]) -> Any:
    if not items:
        return array
    if not isinstance(array, Rows) and not is_deferred(items):
        return as_array(vector(array).view(np.ndarray)[tuple(map(concrete, items))])
    first, *rest = items
    if first is None:
        inner = _part(array, rest)
        return (array.like if isinstance(array, Rows) else Rows)(1, lambda _: inner)
    rows = rows_of(array)
    if is_scalar(first):
        return _part(rows.row(_position(first, rows)), rest)
    if isinstance(first, slice):
        if any(_is_array(item) and is_truth(item) for item in rest):
            raise UncompilableError("a run-time mask is compiled on the first axes only")
        if current().has_statements and is_deferred(rest):
            _part(rows.sample, rest)  # for its checks, which hold even of an empty slice
        start, step, count = _range(first, rows.length)
        sliced = rows.like(count, lambda k: _part(rows.row(k * step + start), rest), rows.room)
        sliced.is_whole = rows.is_whole and count is rows.length and step == 1
        return sliced
    if not _is_array(first):
        raise IndexError(f"{describe(first)} is no index")
    return _by_mask(rows, first, rest) if is_truth(first) else _by_indices(rows, items)


def _by_mask(rows: Rows, mask: Any, rest: list[Any]) -> Masked:
    if any(map(_is_array, rest)):
        raise UncompilableError("a run-time mask is combined with an array of indices")
    like = _part(rows, [_ALL] * mask.ndim + [0] * (rows.ndim - mask.ndim))
    if any(not is_deferred([a, b]) and a != b for a, b in zip(mask.shape, like.shape, strict=True)):
        raise IndexError(f"a mask of shape {mask.shape} does not fit the shape {rows.shape}")
    return Masked(_part(rows, [_ALL] * mask.ndim + rest), each(lambda _, x: x, like, mask))


def _by_indices(rows: Rows, items: list[Any]) -> Rows:
    arrays = [item for item in items if _is_array(item)]
    shape = each(lambda *_: 0, *arrays)
    pickers = [
        row_picker(item, shape.shape[0], shape.ndim) if _is_array(item) else None for item in items
    ]

    def row(k: Any) -> Any:
        own = zip(pickers, items, strict=True)
        return _part(rows, [picker(k) if picker else item for picker, item in own])

    return Rows(shape.shape[0], row, room=getattr(shape, "room", None))


def _is_basic(key: Any) -> bool:
    """Whether numpy gives a view."""
    items = key if isinstance(key, tuple) else (key,)
    return not any(_is_array(item) or isinstance(item, list | tuple | range) for item in items)


def from_rows(rows: Rows, key: Any) -> Any:
    if current().is_live and is_numeric(rows):
        key = concrete(key)
        return fresh(part(rows, key)) if isinstance(key, int) else fresh(rows)[key]
    found = part(rows, key)
    is_short = isinstance(found, Rows) and is_small(found) and found.size <= ir.UNROLL_LIMIT
    if is_short and is_numeric(found) and not found.is_list:
        found = unrolled(found)
    found = row_read(found, rows if _is_basic(key) else rows.copy())
    return as_pythons(found) if rows.is_list else as_numpys(found)


def into_rows(rows: Rows, key: Any, value: Any) -> None:
    if not rows.is_view:
        raise UncompilableError(
            "an array is changed that is worked out from others, or whose size no parameter fixes"
        )
    if current().is_live and not isinstance(concrete(key), int):
        fresh(rows)[key] = value
        return
    items = _spelt_out(rows, concrete(key) if current().is_live else key)
    items = [copied(item) if reads_what_is_set(item, rows) else item for item in items]
    assign(_part(rows, items), value, in_place=True)


def from_vector(array: Vector, key: Any) -> Any:
    context = current()
    if context.is_live or not is_deferred(key):
        found = np.ndarray.__getitem__(array, _fixed(key))
        return Element(found) if type(found) is np.float64 and context.is_live else as_numpys(found)
    found = part(array, key)
    if isinstance(found, Rows) and not is_deferred(found.shape):
        found = unrolled(found)
    if isinstance(found, Vector):
        found = found.copy()
    if _is_basic(key) and isinstance(found, Vector | Rows) and not is_outside():
        if isinstance(found, Vector):
            found.storage.parent = array, key
        else:
            found.memories = frozenset([object()])
        context.aliases.link(memories_of(found), memories_of(array))
    return as_numpys(found)


def _fixed(key: Any) -> Any:
    """A key for numpy itself, with whole floats as the integers that they stand for."""
    if isinstance(key, tuple):
        return tuple(map(_fixed, key))
    key = concrete(key)
    return int(key) if isinstance(key, float) and key.is_integer() else key


def into_vector(array: Vector, key: Any, value: Any) -> None:
    context, storage, plain = current(), array.storage, array.view(np.ndarray)
    if storage.is_declared and not is_outside():
        assign(part(array, concrete(key) if context.is_live else key), value, in_place=True)
        return
    if storage.is_unsure:
        raise UncompilableError(
            "an array is changed that may be a variable of the model, depending on how often a "
            "loop has run; take a .copy()"
        )
    if context.is_live:
        key = _fixed(key)
        plain[key] = concrete(value)
        if storage.home is not None:
            assign(array.at_home(key), plain[key], in_place=True)
        return
    value = converted(_pinned(value), kind_of(array))
    if is_deferred(key):
        target = None if storage.home is None else part(array.home, key)
        plain[...] = unrolled(updated(array, key, value))
    else:
        key = _fixed(key)
        target = None if storage.home is None else array.at_home(key)
        plain[key] = value = _fitted(value, np.shape(plain[key]) if _is_array(plain[key]) else ())
    _pass_on(array, target, value)


def _pinned(value: Any) -> Any:
    """Rows are worked out late, so those that a Vector is to hold are read first."""
    if isinstance(value, Masked):
        return Masked(_pinned(value.array), _pinned(value.mask))
    if not isinstance(value, Rows) or not current().has_statements:
        return value
    return fresh(unrolled(value)).copy() if is_small(value) else copied(value)


def _fitted(value: Any, shape: tuple[int, ...]) -> Any:
    if isinstance(value, Masked):
        raise UncompilableError("what a run-time mask picks is assigned without that mask")
    spread = unrolled(each(lambda _, item: item, np.zeros(shape), value))
    found = getattr(spread, "shape", ())
    if found != (1,) * (len(found) - len(shape)) + shape:
        raise ModelError(f"{describe(np.zeros(shape))} is needed here, not {describe(value)}")
    return spread.reshape(shape) if shape else as_pythons(spread.item() if found else spread)


def _pass_on(array: Vector, target: Any, value: Any) -> None:
    """Write to what the array is a view of, and note what else may have changed."""
    aliases, storage = current().aliases, array.storage
    spared: set[Any] = set()
    if target is not None:
        assign(target, value, in_place=True)
        spared |= variables_set(array.home)
    if storage.parent:
        parent, key = storage.parent
        parent[key] = storage.whole
        spared.add(parent.storage)
    aliases.stale.discard(storage)
    aliases.note_write(storage, frozenset(spared))


def updated(array: Any, key: Any, value: Any) -> Any:
    """A new array: what `array` would be after `array[key] = value`."""
    frozen = value.copy() if isinstance(value, Vector) else value
    return _updated(array, _spelt_out(array, key), converted(frozen, kind_of(array)))


def _updated(array: Any, items: list[Any], value: Any) -> Any:
    if not items:
        result = each(lambda _, item: item, array, value)
        if getattr(result, "ndim", 0) != getattr(array, "ndim", 0) or isinstance(value, Masked):
            raise ModelError(f"{describe(array)} is needed here, not {describe(value)}")
        return result
    (first, *rest), rows = items, rows_of(array)
    if first is None:
        raise UncompilableError("an array is assigned through a new axis")
    target = _part(rows, items)
    if isinstance(target, Masked):
        mask, (value,) = target.aligned((value,))
        return Masked(_updated(rows, [_ALL] * first.ndim + rest, value), mask).filled(rows)
    if _is_array(first):
        return _updated_in_turn(rows, items, row_picker(value, target.length, target.ndim))
    if is_scalar(first):
        place = _position(first, rows)
        return _replaced(rows, lambda k: k == place, lambda row, _: _updated(row, rest, value))
    start, step, count = _range(first, rows.length)
    picker = row_picker(value, count, target.ndim)

    def turn(k: Any) -> Any:
        return (k - start) * step if abs(step) == 1 else (k - start) // step

    return _replaced(
        rows,
        lambda k: within(turn(k), 0, count - 1) & (abs(step) == 1 or (k - start) % step == 0),
        lambda row, k: _updated(row, rest, picker(turn(k))),
    )


def _updated_in_turn(rows: Any, items: list[Any], picker: Callable[[Any], Any]) -> Any:
    shape = each(lambda *_: 0, *filter(_is_array, items))
    if not is_small(shape):
        raise UncompilableError("this is compiled for a short array of indices only")
    length = shape.shape[0]
    for k in range(length):
        own = [row_picker(i, length, shape.ndim)(k) if _is_array(i) else i for i in items]
        rows = _updated(rows, own, picker(k))
    return rows


def either(test: Any, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
    if not isinstance(test, Symbol):
        return then() if test else otherwise()
    return each(select, test, then(), otherwise())


def _replaced(rows: Rows, test: Callable[[Any], Any], new: Callable[[Any, Any], Any]) -> Rows:
    return Rows(
        rows.length,
        lambda k: either(test(k), lambda: new(rows.row(k), k), lambda: rows.row(k)),
        room=rows.room,
    )
