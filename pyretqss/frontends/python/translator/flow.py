"""Branches and loops on run-time values.

Each way through is translated from the same starting point, and what they changed is then joined:
by a conditional expression or a reduction in an equation, and through temporaries in a handler.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.translator.scopes import (
    BREAK,
    RESULT,
    SKIP,
    Ambiguous,
    Scope,
    usable,
)
from pyretqss.frontends.python.values.arrays import (
    Rows,
    Vector,
    as_array,
    each,
    stored,
    type_of,
    vector,
)
from pyretqss.frontends.python.values.context import Block, Context, UncompilableError
from pyretqss.frontends.python.values.symbols import (
    Symbol,
    describe,
    expression_of,
    is_scalar,
    select,
    truth,
)
from pyretqss.ir.traversal import walk

Container = list[Any] | Vector
Slot = str | int  # a name, or the place of a container in `Flow.containers`
Snapshot = dict[Slot, tuple[Any, Any]]  # the object in each slot, and a copy of what it held

_VALUE = "the value of the branch"


def _frozen(value: Any) -> Any:
    if isinstance(value, Vector):
        return vector(value)
    return type(value)(map(_frozen, value)) if type(value) in (list, tuple) else value


def _is_same(a: Any, b: Any) -> bool:
    if isinstance(a, Vector) and isinstance(b, Vector):
        return a.shape == b.shape and all(map(_is_same, a.flat, b.flat))
    if type(a) in (list, tuple) and type(a) is type(b):
        return len(a) == len(b) and all(map(_is_same, a, b))
    return a is b or (is_scalar(a) and is_scalar(b) and expression_of(a) == expression_of(b))


def _joined(join: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    """Two values of one structure, joined scalar by scalar."""
    if a is b and not is_scalar(a) and not isinstance(a, list | tuple | np.ndarray):
        return a
    if is_scalar(a) and is_scalar(b):
        if isinstance(a, str) == isinstance(b, str) or Symbol in (type(a), type(b)):
            return join(a, b)
    elif isinstance(a, list | tuple) and isinstance(b, list | tuple):
        if len(a) == len(b):
            return type(a)(_joined(join, *items) for items in zip(a, b, strict=True))
    elif all(is_scalar(x) or isinstance(x, list | tuple | np.ndarray) for x in (a, b)):
        shapes = {getattr(as_array(x), "shape", ()) for x in (a, b)}
        if len(shapes - {()}) == 1:
            return each(join, vector(a), vector(b))
    elif hasattr(a, "_joined") and hasattr(b, "_joined"):
        return a._joined(join, b)
    return Ambiguous(f"either {describe(a)} or {describe(b)}")


def _fill(container: Container, contents: Any) -> None:
    if isinstance(contents, Ambiguous):
        raise UncompilableError("a list's length would depend on a run-time value")
    if isinstance(container, list):
        container[:] = contents
    else:
        np.ndarray.__setitem__(container, ..., contents)  # its home has been set already


class Flow:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.containers: list[Container] = []  # made in this translation, so free to change

    def owns(self, value: Any) -> bool:
        return any(value is container for container in self.containers)

    def adopt(self, value: Any) -> None:
        if isinstance(value, list | Vector) and not self.owns(value):
            self.containers.append(value)
        for item in value if isinstance(value, list | tuple) else ():
            if isinstance(item, Vector | tuple):
                self.adopt(item)

    def _snapshot(self, scope: Scope) -> Snapshot:
        slots: list[tuple[Slot, Any]] = [*scope.names.items(), *enumerate(self.containers)]
        return {slot: (value, _frozen(value)) for slot, value in slots}

    def _restore(self, scope: Scope, snapshot: Snapshot, shallow: list[Any]) -> None:
        scope.names = {slot: held[0] for slot, held in snapshot.items() if isinstance(slot, str)}
        del self.containers[len(shallow) :]
        for container, contents in zip(self.containers, shallow, strict=True):
            _fill(container, contents)

    def _tried(self, scope: Scope, action: Callable[[], Any]) -> tuple[Block, Snapshot]:
        """The statements and the outcome of `action`, which is then undone."""
        before = self._snapshot(scope)
        shallow = [container.copy() for container in self.containers]
        with self.context.nested() as block:
            scope.names[_VALUE] = action()
        after = self._snapshot(scope)
        self._restore(scope, before, shallow)
        return block, {s: held for s, held in after.items() if isinstance(s, str) or s in before}

    def _put(self, scope: Scope, slot: Slot, value: Any, *, is_new: bool = True) -> None:
        if isinstance(slot, int):
            _fill(self.containers[slot], value)
        else:
            scope.names[slot] = value
            if not isinstance(value, list) or is_new:
                self.adopt(value)

    def branch(
        self, scope: Scope, test: Any, then: Callable[[], Any], otherwise: Callable[[], Any]
    ) -> Any:
        """`then() if test else otherwise()`"""
        if hasattr(test, "_length"):
            test = test._length()
        if isinstance(test, Vector | Rows):
            raise ModelError("an array is neither true nor false; use np.any or np.all")
        if not isinstance(test, Symbol):
            return then() if test else otherwise()
        before = self._snapshot(scope)
        (first, a), (second, b) = self._tried(scope, then), self._tried(scope, otherwise)
        is_plain = not first and not second

        def join(x: Any, y: Any) -> Any:
            if is_plain or _is_same(x, y) or (x is True and y is False):
                return select(test, x, y)
            kind = type_of(x) if type_of(x) is type_of(y) else ir.Type.REAL
            target = ir.Ref(self.context.temporary(kind))
            for block, value in ((first, x), (second, y)):
                block.append(
                    ir.Assign(target, expression_of(value), location=self.context.location)
                )
            return Symbol(target)

        for slot in a | b:
            (x, x_contents), (y, y_contents) = a.get(slot) or b[slot], b.get(slot) or a[slot]
            if x is y and (slot not in before or x is not before[slot][0]):
                self._put(scope, slot, x, is_new=False)  # set on one side only, or alike on both
            elif x is not y or (isinstance(slot, int) and not _is_same(x_contents, y_contents)):
                self._put(scope, slot, _joined(join, x_contents, y_contents))
            elif isinstance(slot, int) and not _is_same(x_contents, before[slot][1]):
                self._put(scope, slot, x_contents)
        if not is_plain:
            condition, location = expression_of(truth(test)), self.context.location
            self.context.emit(ir.If(condition, tuple(first), tuple(second), location=location))
        return scope.names.pop(_VALUE)

    def loop(self, scope: Scope, loop: ir.Loop | None, body: Callable[[], None]) -> None:
        """Repeat `body` over `loop`, or until it breaks."""
        location = self.context.location
        starts: dict[Hashable, Any] = {}  # what each carrier holds before the loop
        carried: dict[Slot, Any] = {}  # the carriers of what one pass hands to the next
        private: set[Slot] = set()

        # Try the body until everything that it changes is carried.
        while True:
            before = self._snapshot(scope)
            block, after = self._tried(scope, body)
            changed = [
                slot
                for slot in after
                if slot not in private and self._is_loose(slot, before, after, carried)
            ]
            if not changed:
                break
            for slot in changed:
                self._carry(scope, slot, before, after[slot][1], starts, carried, private)

        updates: list[tuple[ir.Ref, ir.Expr]] = []

        def update(carrier: Any, value: Any) -> Any:
            if carrier.expression != expression_of(value):
                updates.append((carrier.expression, expression_of(value)))
            return carrier

        for slot, carriers in carried.items():
            usable(_joined(update, carriers, after[slot][1]), str(slot))
        self.context.location = location
        if self.context.has_statements:
            self._emit_loop(loop, block, updates, starts, after[BREAK][0])
        elif loop is None or after[BREAK][0] is not False:
            raise UncompilableError("in an equation, a loop must run over a range to its end")
        else:
            results = _reductions(loop, updates, starts)
            for slot, carriers in carried.items():
                self._put(
                    scope, slot, _joined(lambda x, _: results[x.expression], carriers, carriers)
                )

    def _is_loose(
        self, slot: Slot, before: Snapshot, after: Snapshot, carried: dict[Slot, Any]
    ) -> bool:
        """Whether a pass changes the slot in a way that its carriers, if any, cannot hold."""
        if slot in (SKIP, BREAK, _VALUE):
            return False
        if slot in carried:
            return is_scalar(carried[slot]) and not is_scalar(after[slot][1])
        if slot not in before:
            return self.context.has_statements
        if isinstance(slot, str):
            return after[slot][0] is not before[slot][0] and not isinstance(
                before[slot][0], Ambiguous
            )
        return not _is_same(before[slot][1], after[slot][1])

    def _carry(
        self,
        scope: Scope,
        slot: Slot,
        before: Snapshot,
        outcome: Any,
        starts: dict[Hashable, Any],
        carried: dict[Slot, Any],
        private: set[Slot],
    ) -> None:
        def carrier(start: Any, later: Any) -> Symbol:
            if slot not in before:
                start = "" if type_of(later) is ir.Type.STRING else False
            start = starts.get(expression_of(start), start)  # if it is a carrier that is replaced
            kind = type_of(start) if type_of(start) is type_of(later) else ir.Type.REAL
            target = ir.Ref(self.context.temporary(kind))
            starts[target] = start
            return Symbol(target)

        carriers = _joined(carrier, before[slot][1] if slot in before else outcome, outcome)
        count = len(self.containers)
        if isinstance(carriers, Ambiguous) or carriers is outcome:
            carried.pop(slot, None)
            private.add(slot)
            if slot in before or slot == RESULT:
                self._put(scope, slot, Ambiguous("changed by a loop to a value of another kind"))
            return
        carried[slot] = _frozen(carriers)
        self._put(scope, slot, carriers)
        private.update(range(count, len(self.containers)))  # carried under its name already

    def _emit_loop(
        self,
        loop: ir.Loop | None,
        block: Block,
        updates: list[tuple[ir.Ref, ir.Expr]],
        starts: dict[Any, Any],
        breaks: Any,
    ) -> None:
        context, location = self.context, self.context.location
        for target, start in starts.items():
            context.emit(ir.Assign(target, expression_of(start), location=location))

        # The carriers change all at once, and after the decision to leave is made.
        with context.writing_to(block):
            leave = expression_of(stored(breaks)) if breaks is not False else None
            for target, value in [(target, stored(Symbol(value))) for target, value in updates]:
                block.append(ir.Assign(target, value.expression, location=location))
        if leave:
            block.append(ir.If(leave, (ir.Break(),), location=location))
        if loop:
            context.emit(ir.For(loop, tuple(block), location=location))
        else:
            context.emit(ir.While(ir.Constant(True), tuple(block), location=location))


def _reductions(
    loop: ir.Loop, updates: list[tuple[ir.Ref, ir.Expr]], starts: dict[Any, Any]
) -> dict[ir.Expr, Any]:
    """What each carrier holds after a loop in an equation, where only sums and their kin exist."""
    results = dict(starts)
    for target, value in updates:
        for name, neutral, ufunc in _FOLDS:
            term = _term(value, target, name, ir.Constant(neutral))
            if term is not None and not any(node in starts for node in walk(term)):
                total = Symbol(ir.Reduce({"+": "sum", "*": "product"}.get(name, name), loop, term))
                results[target] = ufunc(starts[target], total)
                break
        else:
            raise UncompilableError(
                "in an equation, a loop of run-time length may only build sums, products, minima "
                "and maxima"
            )
    return results


_FOLDS: tuple[tuple[str, float, Any], ...] = (
    ("+", 0.0, np.add),
    ("*", 1.0, np.multiply),
    ("min", np.inf, np.minimum),
    ("max", -np.inf, np.maximum),
)


def _term(value: ir.Expr, total: ir.Expr, name: str, neutral: ir.Expr) -> ir.Expr | None:
    """The x for which `value` is `total` combined with x by the operator `name`."""
    match value:
        case _ if value == total:
            return neutral
        case ir.Op("if", (test, then, otherwise)):
            a, b = (_term(side, total, name, neutral) for side in (then, otherwise))
            return ir.Op("if", (test, a, b)) if a and b else None
        case ir.Op("-", (left, right)) if name == "+":
            return _term(ir.Op("+", (left, ir.Op("neg", (right,)))), total, name, neutral)
        case ir.Op(operator, (left, right)) if operator == name:
            for side, other in ((left, right), (right, left)):
                if term := _term(side, total, name, neutral):
                    return other if term is neutral else ir.Op(name, (term, other))
    return None
