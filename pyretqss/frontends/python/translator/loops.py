"""Loops of run-time length. The body is tried until all that it changes has a carrier."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.frontends.python.translator.flow import VALUE, Flow, Slot, Snapshot, Trial
from pyretqss.frontends.python.translator.joins import (
    arrays_in,
    frozen,
    is_same,
    joined,
    memories_in,
)
from pyretqss.frontends.python.translator.scopes import (
    BREAK,
    RESULT,
    SKIP,
    Ambiguous,
    Namespace,
    usable,
)
from pyretqss.frontends.python.values.arrays import Rows, Vector, memories_of
from pyretqss.frontends.python.values.context import Block, UncompilableError
from pyretqss.frontends.python.values.symbols import (
    Symbol,
    common_kind,
    expression_of,
    is_numpys,
    is_scalar,
    is_text,
    kind_of,
)
from pyretqss.frontends.python.values.variables import (
    assign,
    copied,
    local_like,
    rooms_of,
    set_temporary,
    stored,
    temporary,
)
from pyretqss.ir.traversal import walk


class Repetition:
    def __init__(self, flow: Flow, scope: Namespace) -> None:
        self.flow, self.scope, self.context = flow, scope, flow.context
        self.starts: dict[ir.Expr, Any] = {}  # what each scalar carrier holds before the loop
        self.array_starts: list[tuple[Rows, Rows]] = []
        self.carried: dict[Slot, Any] = {}  # the carriers of what one pass hands to the next
        self.firsts: dict[Slot, Any] = {}  # what the slots held before they were carried
        self.private: set[Slot] = set()

    def run(self, loop: ir.Loop | None, body: Callable[[], None]) -> None:
        """Repeat `body` over `loop`, or until it breaks."""
        context, location = self.context, self.context.location
        trial = self._settled(body)
        updates: list[tuple[Any, Any]] = []

        def update(carrier: Any, value: Any) -> Any:
            updates.extend([(carrier, value)] * (not is_same(carrier, value)))
            return carrier

        for slot, carriers in self.carried.items():
            usable(joined(update, carriers, trial.after[slot][1]), str(slot))
            for carrier, outcome in arrays_in(carriers, trial.after[slot][1]):
                if isinstance(carrier, Vector) and isinstance(slot, str):
                    carrier.storage.is_unsure = _has_home(outcome)
        context.location = location
        if context.has_statements:
            self._emit(loop, trial.block, updates, trial.after[BREAK][0])
        elif loop is None or trial.after[BREAK][0] is not False:
            raise UncompilableError("in an equation, a loop must run over a range to its end")
        else:
            results = _reductions(loop, updates, self.starts)
            for slot, carriers in self.carried.items():
                totals = joined(lambda x, _: results[x.expression], carriers, carriers)
                self.flow.put(self.scope, slot, totals)

    def _settled(self, body: Callable[[], None]) -> Trial:
        replaced = len(self.context.replaced)
        while True:
            before = self.flow.snapshot(self.scope)
            trial = self.flow.tried(self.scope, body)
            slots = (slot for slot in trial.after if slot not in self.private)
            loose = [slot for slot in slots if self._is_loose(slot, before, trial.after)]
            for slot in loose:
                self._carry(slot, before, trial.after[slot][1])
            has_learnt = self._follow_aliases(before, trial)
            if not (loose or has_learnt or len(self.context.replaced) > replaced):
                return trial
            replaced = 2**62  # the next try knows of all that a pass replaces

    def _is_loose(self, slot: Slot, before: Snapshot, after: Snapshot) -> bool:
        """Whether a pass changes the slot in a way that its carriers, if any, cannot hold."""
        if slot in (SKIP, BREAK, VALUE):
            return False
        if slot in self.carried:
            return _outgrows(self.carried[slot], after[slot][1])
        if slot not in before:
            return self.context.has_statements
        if isinstance(slot, str):
            is_lost = isinstance(before[slot][0], Ambiguous)
            return after[slot][0] is not before[slot][0] and not is_lost
        return not is_same(before[slot][1], after[slot][1])

    def _carry(self, slot: Slot, before: Snapshot, outcome: Any) -> None:
        def carrier(start: Any, later: Any) -> Any:
            kind = common_kind((start, later))
            if isinstance(start, Rows):
                if not self.context.has_statements or rooms_of(start) is None:
                    return Ambiguous("a large array that a loop changes")
                self.array_starts.append((local_like(start, kind), start))
                return self.array_starts[-1][0]
            target = temporary(kind, is_numpys(start) or is_numpys(later))
            if slot not in before:
                start = "" if is_text(later) else False
            self.starts[target.expression] = self.starts.get(expression_of(start), start)
            return target

        first = before[slot][1] if slot in before else outcome
        carriers, count = joined(carrier, first, outcome), len(self.flow.containers)
        if isinstance(carriers, Ambiguous) or carriers is outcome:
            self.carried.pop(slot, None)
            self.private.add(slot)
            if slot in before or slot == RESULT:
                lost = Ambiguous("changed by a loop to a value of another kind")
                self.flow.put(self.scope, slot, lost)
            return
        self.firsts.setdefault(slot, first)
        self.carried[slot] = frozen(carriers)
        self.flow.put(self.scope, slot, carriers)
        self.flow.adopt(tuple(carriers) if isinstance(carriers, list) else None)
        self.private.update(range(count, len(self.flow.containers)))  # carried in this slot

    def _follow_aliases(self, before: Snapshot, trial: Trial) -> bool:
        """Returns whether the next pass may meet a stale array that this one did not."""
        aliases, joins = self.context.aliases, []
        for slot, carriers in self.carried.items():
            if isinstance(slot, int) and isinstance(carriers, Vector):
                continue  # changed in place
            for arrays in arrays_in(carriers, self.firsts[slot], trial.after[slot][1]):
                joins.append(
                    (memories_of(arrays[0]), memories_of(arrays[1]), memories_of(arrays[2]))
                )
                if isinstance(arrays[0], Vector) and self.context.has_statements:
                    arrays[0].storage.is_unsure = any(map(_has_home, arrays[1:]))
        has_linked = aliases.join(joins) | aliases.join(joins)  # twice, for those that swap
        reachable = frozenset().union(*(memories_in(value) for value, _ in before.values()))
        stale = trial.stale & reachable
        for carrier, _, outcome in joins:
            stale = stale | carrier if outcome & trial.stale else stale - carrier
        has_grown = not stale <= aliases.stale
        aliases.stale |= stale
        return has_linked or has_grown

    def _emit(
        self, loop: ir.Loop | None, block: Block, updates: list[tuple[Any, Any]], breaks: Any
    ) -> None:
        context, location = self.context, self.context.location
        stale = set(context.aliases.stale)
        for target, start in self.starts.items():
            context.emit(set_temporary(Symbol(target), start))
        for array, start in self.array_starts:
            assign(array, start, in_place=True)

        # The carriers change all at once, and after the decision to leave is made.
        with context.writing_to(block):
            leave = expression_of(stored(breaks)) if breaks is not False else None
            values = [copied(x, c) if isinstance(c, Rows) else stored(x) for c, x in updates]
            for (carrier, _), value in zip(updates, values, strict=True):
                if isinstance(carrier, Rows):
                    assign(carrier, value, in_place=True)
                else:
                    block.append(set_temporary(carrier, value))
        context.aliases.stale = stale
        if leave:
            block.append(ir.If(leave, (ir.Break(),), location=location))
        if loop:
            context.emit(ir.For(loop, tuple(block), location=location))
        else:
            context.emit(ir.While(ir.Constant(True), tuple(block), location=location))


def _has_home(value: Any) -> bool:
    return isinstance(value, Vector) and value.storage.home is not None


def _outgrows(carriers: Any, outcome: Any) -> bool:
    """Whether a number turns into an array, or an int into a float."""
    if is_scalar(carriers) and not is_scalar(outcome):
        return not isinstance(outcome, Ambiguous)
    if isinstance(carriers, list | tuple) and isinstance(outcome, list | tuple):
        return any(map(_outgrows, carriers, outcome))
    is_number = is_scalar(carriers) or isinstance(carriers, Vector | Rows)
    kinds = is_number and not isinstance(outcome, Ambiguous) and common_kind((carriers, outcome))
    return bool(kinds) and kinds not in (kind_of(carriers), str)


def _reductions(
    loop: ir.Loop, updates: list[tuple[Any, Any]], starts: dict[ir.Expr, Any]
) -> dict[ir.Expr, Any]:
    """What each carrier holds after a loop in an equation, where only sums and their kin exist."""
    results = dict(starts)
    for carrier, value in updates:
        target = carrier.expression
        for name, neutral, ufunc in _FOLDS:
            term = _term(expression_of(value), target, name, ir.Constant(neutral))
            if term is not None and not any(node in starts for node in walk(term)):
                total = Symbol(ir.Reduce({"+": "sum", "*": "product"}.get(name, name), loop, term))
                result = ufunc(starts[target], total)
                results[target] = Symbol(result.expression, carrier.kind, carrier.is_numpy)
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
    ("min", math.inf, np.minimum),
    ("max", -math.inf, np.maximum),
)


def _term(value: ir.Expr, total: ir.Expr, name: str, neutral: ir.Expr) -> ir.Expr | None:
    """The x for which `value` is `total` combined with x by the operator `name`."""
    match value:
        case _ if value == total:
            return neutral
        case ir.Op("if", (ir.Op("!=", (x, y)), z, ir.Op(inner, pair))) if (
            inner == name and x == y == z and x in pair
        ):
            return _combined(pair, total, name, neutral)  # np.minimum, which keeps a NaN too
        case ir.Op("if", (test, then, otherwise)):
            a, b = (_term(side, total, name, neutral) for side in (then, otherwise))
            return ir.Op("if", (test, a, b)) if a and b else None
        case ir.Op("-", (left, right)) if name == "+":
            return _combined((left, ir.Op("neg", (right,))), total, name, neutral)
        case ir.Op("min" | "max" as operator, (item, kept)) if operator == name and kept == total:
            return ir.Op(name, (item, neutral))  # Python's, which passes over a NaN
        case ir.Op(operator, pair) if operator == name:
            return _combined(pair, total, name, neutral)
    return None


def _combined(
    pair: tuple[ir.Expr, ...], total: ir.Expr, name: str, neutral: ir.Expr
) -> ir.Expr | None:
    for side, other in (pair, pair[::-1]):
        if term := _term(side, total, name, neutral):
            return other if term is neutral else ir.Op(name, (term, other))
    return None
