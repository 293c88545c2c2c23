"""Expressions: as numbers for handlers and outputs, as series for derivatives and switches."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

from pyretqss import ir
from pyretqss.engines.reference import arithmetic
from pyretqss.engines.reference.frames import Frame, View
from pyretqss.engines.reference.memory import Array, Element, Memory
from pyretqss.engines.reference.operators import Operators, extreme
from pyretqss.engines.reference.states import State
from pyretqss.engines.reference.structure import Structure
from pyretqss.engines.reference.switches import TERMS, Switches
from pyretqss.engines.reference.taylor import Series, value_of
from pyretqss.errors import ModelError


class Evaluator(ABC):
    def __init__(self, model: ir.Model, memory: Memory, switches: Switches, order: int) -> None:
        self.memory, self.switches, self.order = memory, switches, order
        self.schedule, self.structure = memory.schedule, Structure(model)
        self.operators = Operators(self)
        self.crossing: tuple[int, int] | None = None  # the world and particle that `Crossed` means
        self._definitions: dict[ir.Variable, dict[int, tuple[ir.Expr, Frame]]] = {}
        self._substituting: dict[Element, None] = {}

    def set_crossing(self, particle: tuple[int, int] | None) -> None:
        self.schedule.note_change((particle or self.crossing, "crossed"))
        self.crossing = particle

    @abstractmethod
    def call(self, call: ir.Call | ir.QueryCall, frame: Frame) -> list[Array]:
        """The outputs of a function or query."""

    def evaluate(self, node: ir.Expr, frame: Frame) -> Any:
        match node:
            case ir.Op():
                key = (id(node), frame.has_events, *frame.indices.items())  # it may be shared
                if key not in frame.known:
                    frame.known[key] = self.operators.apply(node, frame)
                return frame.known[key]
            case ir.Ref():
                return self.read(node.variable, self.offset(node, frame), frame)
            case ir.Constant():
                return node.value
            case ir.Index():
                return frame.indices[node.name]
            case ir.Time():
                return self.time(frame)
            case ir.Pre():
                return self._pre(node.ref, frame)
            case ir.Call() | ir.QueryCall():
                return self._result(node, 0, frame)
            case ir.Item():
                return self._result(node.call, node.position, frame)
            case ir.Reduce():
                return self._reduce(node, frame)
            case ir.ArrayRef():
                shape, first = self.locate(node, frame)
                if node.variable.role is ir.Role.PARAMETER and not node.indices:
                    return self.array(node.variable, frame)  # a table may be long
                offsets = range(first, first + math.prod(shape))
                return Array(shape, [self.read(node.variable, k, frame) for k in offsets])
            case ir.ArrayOf():
                return Array(node.shape, [self.evaluate(item, frame) for item in node.items])
            case ir.Timer():
                return self.operators.timer(node, frame)
            case ir.Crossed():
                particle = (node.world.world, self.integer(node.particle, frame))
                self.schedule.note_read(frame.reader, (particle, "crossed"))
                return particle == self.crossing
        return node  # a world or a kernel stands for itself

    def checked(self, variable: ir.Variable, value: Any, frame: Frame) -> Any:
        """A value that the variable takes."""
        is_checked = self.operators.checks_arithmetic and not frame.is_unchecked
        if is_checked and (fault := arithmetic.of_variable(variable, value_of(value))):
            raise self.schedule.failure(fault, frame.location)
        return value

    def plain(self, node: ir.Expr, frame: Frame) -> Any:
        return frame.plain(self.evaluate(node, frame))

    def integer(self, node: ir.Expr, frame: Frame) -> int:
        value = self.plain(node, frame)
        if not math.isfinite(value):
            raise self.schedule.failure(f"{value} cannot serve as an index or size", frame.location)
        return int(value)

    def time(self, frame: Frame) -> float | Series:
        if frame.view is View.VALUE:
            return self.schedule.now
        return Series([self.schedule.now, 1.0, 0.0, 0.0][: self._terms(frame)], 1)

    def instances(self, loops: Sequence[ir.Loop], frame: Frame) -> Iterator[Frame]:
        """A frame for each value of nested loops."""
        if not loops:
            yield frame
            return
        loop = loops[0]
        first, last, step = (self.integer(x, frame) for x in (loop.first, loop.last, loop.step))
        if step == 0:
            raise self.schedule.failure("a loop's step is 0", frame.location)
        for value in range(first, last + (1 if step > 0 else -1), step):
            yield from self.instances(loops[1:], frame.at(loop.index, value))

    def array(self, variable: ir.Variable, frame: Frame) -> Array:
        if variable.role is not ir.Role.LOCAL:
            return self.memory.arrays[variable]
        if variable not in frame.locals:
            frame.locals[variable] = self.allocate(variable, frame)
        return frame.locals[variable]

    def allocate(self, variable: ir.Variable, frame: Frame) -> Array:
        shape = tuple(self.integer(size, frame) if size else 0 for size in variable.dims)
        if min(shape, default=0) < 0:
            raise ModelError(f"the size of {variable.name} is negative", variable.location)
        return Array.zeros(variable, shape)

    def locate(self, ref: ir.Ref | ir.ArrayRef, frame: Frame) -> tuple[tuple[int, ...], int]:
        """The shape that remains after the indices, and the offset where it starts."""
        shape, offset = self.array(ref.variable, frame).shape, 0
        for size, subscript in zip(shape, ref.indices, strict=False):
            index = self.integer(subscript, frame)
            if not 1 <= index <= size:
                message = f"index {index} of {ref.variable.name} is outside 1 to {size}"
                raise self.schedule.failure(message, frame.location)
            offset = offset * size + index - 1
        rest = shape[len(ref.indices) :]
        return rest, offset * math.prod(rest)

    def offset(self, ref: ir.Ref, frame: Frame) -> int:
        return self.locate(ref, frame)[1] if ref.indices else 0

    def read(self, variable: ir.Variable, offset: int, frame: Frame) -> Any:
        if variable.role is ir.Role.ALGEBRAIC:
            return self._substitute((variable, offset), frame)
        array = self.array(variable, frame)
        if variable.role not in (ir.Role.LOCAL, ir.Role.PARAMETER):
            self.schedule.note_read(frame.reader, (variable, offset))
        if offset in array.states:
            return self._state(array.states[offset], frame)
        return array.items[offset]

    def read_all(self, variable: ir.Variable, frame: Frame) -> list[Any]:
        return [
            self.read(variable, k, frame) for k in range(len(self.array(variable, frame).items))
        ]

    def _terms(self, frame: Frame) -> int:
        return self.order if frame.view is View.Q else TERMS

    def _state(self, state: State, frame: Frame) -> float | Series:
        if frame.view is View.VALUE:
            return state.value()
        if frame.view is View.Q:
            self.schedule.note_read(frame.reader, (state, "q"))
            return Series(state.q_now(), self.order - 1) if self.order > 1 else state.q[0]
        self.schedule.note_read(frame.reader, (state, "x"))
        return Series(state.x_now() + [0.0] * (TERMS - 1 - self.order), self.order)

    def _pre(self, ref: ir.Ref, frame: Frame) -> Any:
        element = (ref.variable, self.offset(ref, frame))
        if ref.variable.role is ir.Role.ALGEBRAIC:
            # An algebraic's own storage holds what the last round left.
            if self.operators.is_started or element in self._substituting:
                self.schedule.note_read(frame.reader, element)
                return self.memory.read(element)
        elif self.operators.is_started:
            self.schedule.note_read(frame.reader, (element, "pre"))
            if element in self.memory.before:
                return self.memory.before[element]
        return self.read(*element, frame)

    def _substitute(self, element: Element, frame: Frame) -> Any:
        """An algebraic is never stored: its equation stands in its place."""
        if element in frame.known:
            return frame.known[element]
        definition = self._definitions_of(element[0]).get(element[1])
        if definition is None:
            return self.memory.read(element)
        value, home = definition
        if element in self._substituting:
            chain = list(self._substituting)
            names = ", ".join(map(self.memory.name, chain[chain.index(element) :]))
            raise ModelError(
                f"there is an algebraic loop in {names}. Solve it by hand, or run the model with "
                "--backend openmodelica.",
                home.location,
            )
        inner = Frame(home.indices, home.location, frame.reader, frame.view, True, {}, frame.known)
        self._substituting[element] = None
        try:
            frame.known[element] = self.checked(element[0], self.evaluate(value, inner), inner)
        finally:
            del self._substituting[element]
        return frame.known[element]

    def _definitions_of(self, variable: ir.Variable) -> dict[int, tuple[ir.Expr, Frame]]:
        if variable not in self._definitions:
            self._definitions[variable] = {
                self.offset(equation.target, frame): (equation.value, frame)
                for equation in self.structure.equations.get(variable, ())
                for frame in self.instances(equation.loops, Frame(location=equation.location))
            }
        return self._definitions[variable]

    def _result(self, call: ir.Call | ir.QueryCall, position: int, frame: Frame) -> Any:
        key = (call, *frame.indices.items())
        if key not in frame.known:
            frame.known[key] = [item for output in self.call(call, frame) for item in output.items]
        return frame.known[key][position]

    def _reduce(self, node: ir.Reduce, frame: Frame) -> Any:
        values = [self.evaluate(node.body, inner) for inner in self.instances([node.loop], frame)]
        if node.name in ("sum", "product"):
            return sum(values) if node.name == "sum" else math.prod(values)
        is_nan = [math.isnan(frame.plain(value)) for value in values]
        return math.nan if any(is_nan) else extreme(node.name, values)
