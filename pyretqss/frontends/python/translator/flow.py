"""Branches and loops on run-time values.

Each way through is translated from the same starting point, and what they changed is then joined:
by a conditional expression or a reduction in an equation, and through temporaries in a handler.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.translator.joins import frozen, is_same, joined, source_of
from pyretqss.frontends.python.translator.scopes import IS_SET, SKIP, Ambiguous, Namespace
from pyretqss.frontends.python.values.arrays import Rows, Vector, each, memories_of, rows_of
from pyretqss.frontends.python.values.context import Block, Context, UncompilableError
from pyretqss.frontends.python.values.symbols import (
    Symbol,
    common_kind,
    expression_of,
    extreme,
    is_numpys,
    select,
    truth,
)
from pyretqss.frontends.python.values.variables import (
    NOWHERE,
    either_target,
    set_temporary,
    temporary,
)

Container = list[Any] | Vector
Slot = str | int  # a name, or the place of a container in `Flow.containers`
Snapshot = dict[Slot, tuple[Any, Any]]  # the object in each slot, and a copy of what it held

VALUE = "the value of the branch"


@dataclass
class Trial:
    """The statements and the outcome of one way through."""

    block: Block
    after: Snapshot
    stale: set[Hashable]


def _fill(container: Container, contents: Any) -> None:
    if isinstance(contents, Ambiguous):
        raise UncompilableError("a list's length would depend on a run-time value")
    if isinstance(container, list):
        container[:] = contents
    else:
        np.ndarray.__setitem__(container, ..., contents)  # its home has been set already


def as_test(value: Any) -> Any:
    """What decides a branch: a Symbol, or something that Python can."""
    if hasattr(value, "_length") and not hasattr(value, "mask"):
        return value._length()
    if isinstance(value, Rows) and value.is_list:
        return value.length
    if isinstance(value, Vector):
        if value.size != 1:
            raise ModelError("an array is neither true nor false; use np.any or np.all")
        return value.flat[0]
    return value


class Flow:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.containers: list[Container] = []  # made in this translation, so free to change

    def owns(self, value: Any) -> bool:
        whole = value.storage.whole if isinstance(value, Vector) else value
        return any(whole is container for container in self.containers)

    def adopt(self, value: Any) -> None:
        if isinstance(value, list | Vector) and not self.owns(value):
            self.containers.append(value.storage.whole if isinstance(value, Vector) else value)
        for item in value if isinstance(value, list | tuple) else ():
            if isinstance(item, Vector | tuple):
                self.adopt(item)

    def snapshot(self, scope: Namespace) -> Snapshot:
        slots: list[tuple[Slot, Any]] = [*scope.names.items(), *enumerate(self.containers)]
        return {slot: (value, frozen(value)) for slot, value in slots}

    def tried(self, scope: Namespace, action: Callable[[], Any]) -> Trial:
        """Translate `action`, and then undo it."""
        aliases, names = self.context.aliases, dict(scope.names)
        shallow, stale = [container.copy() for container in self.containers], set(aliases.stale)
        with self.context.nested() as block:
            scope.names[VALUE] = action()
        del self.containers[len(shallow) :]
        trial = Trial(block, self.snapshot(scope), aliases.stale)
        scope.names, aliases.stale = names, stale
        for container, contents in zip(self.containers, shallow, strict=True):
            _fill(container, contents)
        return trial

    def put(self, scope: Namespace, slot: Slot, value: Any, *, is_new: bool = True) -> None:
        if isinstance(slot, int):
            _fill(self.containers[slot], value)
        else:
            scope.names[slot] = value
            if not isinstance(value, list) or is_new:
                self.adopt(value)

    def branch(
        self, scope: Namespace, test: Any, then: Callable[[], Any], otherwise: Callable[[], Any]
    ) -> Any:
        """`then() if test else otherwise()`"""
        if not isinstance(test := as_test(test), Symbol):
            return then() if test else otherwise()
        before = self.snapshot(scope)
        fork = _Fork(self.context, test, self.tried(scope, then), self.tried(scope, otherwise))
        a, b = (way.after for way in fork.ways)
        for own, other in ((a, b), (b, a)):
            if other[SKIP][0] is not True:
                flags = [s for s in own if isinstance(s, str) and s.endswith(IS_SET)]
                other.update({flag: (False, False) for flag in flags if flag not in other})
        for slot in a | b:
            (x, x_contents), (y, y_contents) = a.get(slot) or b[slot], b.get(slot) or a[slot]
            if x is y and (slot not in before or x is not before[slot][0]):
                self.put(scope, slot, x, is_new=False)  # set on one side only, or alike on both
            elif x is not y:
                self.put(scope, slot, fork.joined(x_contents, y_contents))
                if isinstance(x, list):
                    fork.arrays.append((scope.names[str(slot)], x, y))
            elif isinstance(slot, int) and not is_same(x_contents, y_contents):
                is_array = isinstance(x, Vector)
                contents = joined(
                    fork.join, x_contents, y_contents, None if is_array else fork.note
                )
                self.put(scope, slot, contents)
                self.adopt(None if is_array else tuple(x))
            elif isinstance(slot, int) and not is_same(x_contents, before[slot][1]):
                self.put(
                    scope, slot, joined(lambda _, item: item, x_contents, x_contents, fork.note)
                )
        fork.finish()
        return scope.names.pop(VALUE)


class _Fork:
    """Joins the outcomes of the two ways of a branch."""

    def __init__(self, context: Context, test: Symbol, *ways: Trial) -> None:
        self.context, self.test, self.ways = context, test, ways
        self.is_plain = not any(way.block for way in ways)
        self.arrays: list[tuple[Any, Any, Any]] = []  # each result, and what it is on each way

    def joined(self, a: Any, b: Any) -> Any:
        return joined(self.join, a, b, self.note)

    def join(self, x: Any, y: Any) -> Any:
        if isinstance(x, Rows):
            return self._either(x, y)
        if self.is_plain or is_same(x, y) or (x is True and y is False):
            return select(self.test, x, y)
        target = temporary(common_kind((x, y)), is_numpys(x) or is_numpys(y))
        for way, value in zip(self.ways, (x, y), strict=True):
            way.block.append(set_temporary(target, value))
        return target

    def _either(self, x: Any, y: Any) -> Any:
        """Rows are not copied, so what is set in the result is set in the one that it is."""
        if not isinstance(x, Rows) and not isinstance(y, Rows):
            return each(select, self.test, x, y)
        a, b = rows_of(x), rows_of(y)
        rows = Rows(
            select(self.test, a.length, b.length),
            lambda k: self._either(a.row(k), b.row(k)),
            is_stable=a.is_stable and b.is_stable,
            is_view=a.is_view and b.is_view and a.kind is b.kind,
            room=a.room if is_same(a.room, b.room) else extreme("max", a.room, b.room),
        )
        rows.memories, rows.is_list = memories_of(a) | memories_of(b), a.is_list or b.is_list
        return rows

    def note(self, result: Any, a: Any, b: Any) -> Any:
        a, b = source_of(a), source_of(b)
        if a is b:
            return a
        if isinstance(result, Vector):
            self.arrays.append((result, a, b))
            homes = [getattr(x, "home", None) for x in (a, b)]
            if self.context.has_statements and any(home is not None for home in homes):
                sides = (NOWHERE if home is None else home for home in homes)
                result.home = each(either_target, self.test, *sides)
        return result

    def finish(self) -> None:
        context, (first, second) = self.context, self.ways
        joins = [(memories_of(r), memories_of(x), memories_of(y)) for r, x, y in self.arrays]
        context.aliases.join(joins)
        context.aliases.stale = first.stale | second.stale
        for result, x, y in joins:
            context.aliases.stale |= result if x & first.stale or y & second.stale else set()
        if not self.is_plain:
            condition, blocks = expression_of(truth(self.test)), (w.block for w in self.ways)
            context.emit(ir.If(condition, *map(tuple, blocks), location=context.location))
