"""Operators and built-in functions. Those that jump ask a switch for their value."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pyretqss import ir
from pyretqss.engines.reference import arithmetic, taylor
from pyretqss.engines.reference.frames import Frame, View
from pyretqss.engines.reference.polynomials import first_rise
from pyretqss.engines.reference.schedule import Part
from pyretqss.engines.reference.switches import (
    Clock,
    Comparison,
    Deadline,
    Floor,
    NotNegative,
    Positive,
    Switch,
)
from pyretqss.ir.algebra import is_integer
from pyretqss.ir.operators import (
    DIVISIONS,
    LARGEST_INTEGER,
    OPERATORS,
    PARTIAL,
    RELATIONS,
    expanded,
)

if TYPE_CHECKING:
    from pyretqss.engines.reference.evaluator import Evaluator

_SMOOTH: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "neg": operator.neg,
    "/": taylor.divide,
    "^": taylor.power,
    "atan2": taylor.atan2,
    **{name: partial(taylor.apply, name) for name in taylor.DERIVATIVES},
}
_CHECKED = frozenset((*PARTIAL, "min", "max"))
_LITERAL: dict[str, Callable[..., Any]] = {
    **{name: OPERATORS[name].value for name in (*RELATIONS, "not", "concat")},
    **{name: row.value for name, row in OPERATORS.items() if row.on_integers},
    "real": float,
    "floor": lambda x: math.floor(x) if math.isfinite(x) else x,
    "size": lambda array, dimension: array.shape[int(dimension) - 1],
    "String": lambda x: f"{x:.6g}" if isinstance(x, float) else str(x).lower(),
}

# For these the formula that serves a series is less exact than the function.
_EXACT = {
    "//", "%", "rint", "exp2", "expm1", "log2", "log1p", "cbrt", "hypot", "asinh", "acosh", "atanh",
    "copysign",
}  # fmt: skip


def _op(name: str, *args: ir.Expr) -> ir.Op:
    return ir.Op(name, args)


class Operators:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluate, self.switches = evaluator.evaluate, evaluator.switches
        self.is_continuous = evaluator.structure.is_continuous
        self.schedule = evaluator.schedule
        self.checks_arithmetic = evaluator.structure.model.checks_arithmetic
        self.is_started = False  # during set-up nothing switches, and `initial()` is true
        self.is_initial = False
        self._switches: dict[Hashable, Switch] = {}
        self._derived: dict[ir.Op, ir.Expr] = {}

    def apply(self, op: ir.Op, frame: Frame) -> Any:
        name, args, evaluate = op.name, op.args, self.evaluate
        if name in _CHECKED and self.checks_arithmetic and not frame.is_unchecked:
            values = [taylor.value_of(evaluate(arg, frame)) for arg in args]
            if fault := arithmetic.of_operation(name, values):
                raise self.schedule.failure(fault, frame.location)
            if name in DIVISIONS[1:] and is_integer(op) and not self.is_continuous(op):
                return self._divided_exactly(op, frame)
        if name in _SMOOTH:
            return _SMOOTH[name](*[evaluate(arg, frame) for arg in args])
        if name == "abs" or (name in OPERATORS and OPERATORS[name].expansion):
            return self._by_others(op, frame)
        match name:
            case "if":
                return evaluate(args[1 if self._plain(args[0], frame) else 2], frame)
            case "and":
                return all(self._plain(arg, frame) for arg in args)
            case "or":
                return any(self._plain(arg, frame) for arg in args)
            case "noEvent":
                return evaluate(args[0], replace(frame, has_events=False))
            case "unchecked":
                return evaluate(args[0], replace(frame, is_unchecked=True))
            case "frozen":
                return self._plain(args[0], frame)
            case "format":
                shown, form = (self._plain(arg, frame) for arg in args)
                if (text := arithmetic.formatted(shown, form)) is None:
                    message = f'String cannot use the format "{form}"'
                    raise self.schedule.failure(message, frame.location)
                return text
            case "min" | "max":
                return self._extreme(op, frame)
            case "initial":
                self.schedule.note_read(frame.reader, name)
                return self.is_initial or not self.is_started
            case "sample":
                return self._tick(op, frame)
            case "<" | "<=" | ">" | ">=" | "floor" if self._switches_in(op, frame):
                return self._held(op, frame)
            case "<" | "<=" | ">" | ">=" if frame.view is not View.VALUE:
                self._foresee_branch([evaluate(arg, frame) for arg in args], frame)
        return _LITERAL[name](*[self._plain(arg, frame) for arg in args])

    def _by_others(self, op: ir.Op, frame: Frame) -> Any:
        if op.name in _EXACT and not self._switches_in(op, frame):
            values = [self.evaluate(arg, frame) for arg in op.args]
            if not any(isinstance(value, taylor.Series) for value in values):
                with np.errstate(all="ignore"):
                    return float(getattr(np, OPERATORS[op.name].numpy)(*map(float, values)))
        if op not in self._derived:
            expansion = expanded(op.name, op.args)
            self._derived[op] = expansion or _op("max", op.args[0], _op("neg", op.args[0]))
        return self.evaluate(self._derived[op], frame)

    def _divided_exactly(self, op: ir.Op, frame: Frame) -> int:
        def exact(part: ir.Expr) -> int:
            if isinstance(part, ir.Op) and part.name in ("+", "-", "*"):
                value, limit = OPERATORS[part.name].value(*map(exact, part.args)), 9e18
            else:
                value, limit = self._plain(part, frame), LARGEST_INTEGER
            if fault := arithmetic.of_integer(value, limit):
                raise self.schedule.failure(fault, frame.location)
            return int(value)

        return int(OPERATORS[op.name].value(*map(exact, op.args)))

    def set_initial(self, is_initial: bool) -> None:
        self.is_initial = is_initial
        self.schedule.note_change("initial")

    def timer(self, timer: ir.Timer, frame: Frame) -> float:
        if self.is_continuous(timer.at):
            return self._held(_op(">=", ir.Time(), timer.at), frame)
        return self._deadline(timer.at, frame, Comparison.TIMER)

    def _plain(self, expression: ir.Expr, frame: Frame) -> Any:
        return frame.plain(self.evaluate(expression, frame))

    def _switches_in(self, op: ir.Op, frame: Frame) -> bool:
        return self.is_started and frame.has_events and self.is_continuous(op)

    def _switch(self, what: Hashable, frame: Frame, make: Callable[[], Switch]) -> float:
        """The value of the switch for `what` at these indices, which is made on first use."""
        key = (what, *frame.indices.items())
        if key not in self._switches:
            self._switches[key] = make()
        self.schedule.note_read(frame.reader, self._switches[key])
        return self._switches[key].value

    def _reader_of(self, operand: ir.Expr, frame: Frame, view: View) -> Callable[[Part], Any]:
        indices, location = frame.indices, frame.location
        return lambda part: self.evaluate(operand, Frame(indices, location, part, view, True))

    def _held(self, op: ir.Op, frame: Frame) -> float:
        kind: type[Floor | Positive] = Floor
        operand = op.args[0]
        if op.name != "floor":
            high, low = op.args if ">" in op.name else op.args[::-1]
            is_strict = "=" not in op.name
            if high == ir.Time() and not self.is_continuous(low):
                return self._deadline(
                    low, frame, Comparison.AFTER if is_strict else Comparison.FROM
                )
            if low == ir.Time() and not self.is_continuous(high):
                opposite = Comparison.FROM if is_strict else Comparison.AFTER
                return not self._deadline(high, frame, opposite)
            kind, operand = Positive if is_strict else NotNegative, _op("-", high, low)
        name = "a rounded value" if kind is Floor else "a relation"
        read = self._reader_of(operand, frame, View.X)
        return self._switch(op, frame, lambda: kind(self.switches, name, frame.location, read))

    def _deadline(self, at: ir.Expr, frame: Frame, comparison: Comparison) -> float:
        read = self._reader_of(at, frame, View.VALUE)
        make = partial(Deadline, self.switches, frame.location, read, comparison)
        return self._switch((at, comparison), frame, make)

    def _tick(self, op: ir.Op, frame: Frame) -> float:
        if not self.is_started:
            return False

        def make() -> Clock:
            times = [self._plain(arg, frame) for arg in op.args]
            return Clock(self.switches, frame.location, *times)

        return self._switch(op, frame, make)

    def _extreme(self, op: ir.Op, frame: Frame) -> Any:
        values = [self.evaluate(arg, frame) for arg in op.args]
        if any(math.isnan(taylor.value_of(value)) for value in values):
            return values[1]
        chosen = extreme(op.name, values)

        # A switch on a curve with a corner would miss its root, so the corner is a switch too.
        if frame.view is View.X and self._switches_in(op, frame):
            is_first = self._held(_op(">=" if op.name == "max" else "<=", *op.args), frame)
            beyond = values[0 if is_first else 1]
            return beyond - taylor.value_of(beyond) + taylor.value_of(chosen)
        if frame.view is View.Q:
            self._foresee_branch(values, frame)
        for value in values:
            frame.plain(value)
        return chosen

    def _foresee_branch(self, sides: list[Any], frame: Frame) -> None:
        """With no event to mark it, a series must still be read again where two sides meet."""
        if frame.reader and any(isinstance(side, taylor.Series) for side in sides):
            gap = (sides[0] - sides[1]).terms
            rising, falling = first_rise(gap), first_rise([-term for term in gap])
            delay = falling if gap[0] > 0 else rising if gap[0] < 0 else min(rising, falling)
            ends = self.schedule.now + max(delay, self.schedule.first_step)
            frame.reader.branch_ends = min(frame.reader.branch_ends, ends)


def extreme(name: str, values: list[Any]) -> Any:
    """The `min` or `max`. Of equal values, it is the one that will be so in a moment."""
    choose, empty = (min, math.inf) if name == "min" else (max, -math.inf)
    return choose(values, key=lambda value: taylor.terms_of(value, 4), default=empty)
