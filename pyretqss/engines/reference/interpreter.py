"""Statements and calls."""

from __future__ import annotations

import enum
import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.engines.protocol import Override, Settings
from pyretqss.engines.reference import opaque
from pyretqss.engines.reference.evaluator import Evaluator
from pyretqss.engines.reference.frames import Frame
from pyretqss.engines.reference.memory import Array, Memory, converted
from pyretqss.engines.reference.polynomials import value_at
from pyretqss.engines.reference.schedule import Part
from pyretqss.engines.reference.structure import reads_motion
from pyretqss.engines.reference.switches import Switches
from pyretqss.engines.reference.taylor import Series, by_differences, value_of
from pyretqss.engines.reference.worlds import effects, make_worlds
from pyretqss.errors import ModelError, PyretqssError, PyretqssWarning
from pyretqss.ir import live
from pyretqss.queries import QUERIES


class _Leave(enum.Enum):
    LOOP = enum.auto()
    FUNCTION = enum.auto()


class Interpreter(Evaluator):
    def __init__(
        self, model: ir.Model, settings: Settings, memory: Memory, switches: Switches, order: int
    ) -> None:
        super().__init__(model, memory, switches, order)
        self.is_sequential, self.overrides = model.is_sequential, settings.overrides
        self.terminated: str | None = None
        self.worlds = make_worlds(model, settings.seed, self.schedule)
        self._publishing = self.structure.publishing_algebraics()
        self._published: object = None  # the time and the count of jumps when they last were
        self._warned: set[ir.Assert] = set()

    def run(self, body: Sequence[ir.Statement], frame: Frame) -> _Leave | None:
        for statement in body:
            frame.location, frame.known = statement.location or frame.location, {}
            if leave := self._execute(statement, frame):
                return leave
        return None

    def _execute(self, statement: ir.Statement, frame: Frame) -> _Leave | None:
        match statement:
            case ir.Assign(target, value):
                self._store(target, [self.evaluate(value, frame)], frame)
            case ir.Reinit(target, value) if self.is_sequential or not self.operators.is_started:
                self._store(target, [self.evaluate(value, frame)], frame)
            case ir.Reinit(target, value):
                element = (target.variable, self.offset(target, frame))
                self.memory.reinits.append((element, self.evaluate(value, frame)))
            case ir.Evaluate(call, targets):
                self._keep(self.call(call, frame), targets, frame)
            case ir.If(condition, then, otherwise):
                return self.run(then if self.plain(condition, frame) else otherwise, frame)
            case ir.For() | ir.While():
                return self._loop(statement, frame)
            case ir.Break():
                return _Leave.LOOP
            case ir.Return():
                return _Leave.FUNCTION
            case ir.Assert() if not self.plain(statement.condition, frame):
                self.report(statement, frame)
            case ir.Terminate(message) if self.terminated is None:
                self.terminated = str(self.plain(message, frame))
            case ir.Declare():
                self._declare(statement, frame)
        return None

    def _loop(self, loop: ir.For | ir.While, frame: Frame) -> _Leave | None:
        if isinstance(loop, ir.For):
            passes = self.instances([loop.loop], frame)
        else:
            fresh = (replace(frame, known={}) for _ in itertools.count())
            passes = itertools.takewhile(lambda inner: self.plain(loop.condition, inner), fresh)
        for inner in passes:
            if leave := self.run(loop.body, inner):
                return None if leave is _Leave.LOOP else leave
        return None

    def report(self, failed: ir.Assert, frame: Frame) -> None:
        is_print = failed.is_warning and isinstance(failed.condition, ir.Constant)
        message = f"{'' if is_print else 'assertion failed: '}{self.plain(failed.message, frame)}"
        error = self.schedule.failure(message, failed.location or frame.location)
        if not failed.is_warning:
            raise error
        if is_print or failed not in self._warned:
            self._warned.add(failed)
            warnings.warn(str(error), PyretqssWarning, stacklevel=1)

    def _store(self, target: ir.Ref | ir.ArrayRef, values: Sequence[Any], frame: Frame) -> None:
        variable = target.variable
        shape, first = self.locate(target, frame)
        if len(values) != math.prod(shape):
            message = f"{variable.name} takes {math.prod(shape)} values here, not {len(values)}"
            raise self.schedule.failure(message, frame.location)
        for offset, value in enumerate(values, first):
            self.checked(variable, value, frame)
            if variable.role is ir.Role.LOCAL or not self.operators.is_started:
                self.array(variable, frame).items[offset] = converted(variable, value)
            else:
                self.memory.write((variable, offset), value)

    def _keep(
        self, outputs: list[Array], targets: Sequence[ir.Ref | ir.ArrayRef | None], frame: Frame
    ) -> None:
        remaining = [list(output.items) for output in outputs if output.items]
        for target in targets:
            if not remaining:
                return
            count = len(remaining[0]) if isinstance(target, ir.ArrayRef) else 1
            values, remaining[0] = remaining[0][:count], remaining[0][count:]
            if not remaining[0]:
                del remaining[0]
            if target is not None:
                self._store(target, values, frame)

    def _declare(self, declaration: ir.Declare, frame: Frame) -> None:
        variable = declaration.variable
        self.memory.arrays[variable] = self.allocate(variable, frame)
        self.run(declaration.body, frame)
        for override in self.overrides:
            if override.variable is variable:
                self._override(override, frame)

    def _override(self, override: Override, frame: Frame) -> None:
        variable = override.variable
        target = ir.ArrayRef(variable, tuple(map(ir.Constant, override.indices)))
        values, count = np.ravel(override.value).tolist(), math.prod(self.locate(target, frame)[0])
        if len(values) not in (1, count):
            message = f"{variable.name} has {count} elements, but {len(values)} values are given"
            raise ModelError(message, variable.location)
        self._store(target, values * count if len(values) == 1 else values, frame)

    def call(self, call: ir.Call | ir.QueryCall, frame: Frame) -> list[Array]:
        arguments = [self.evaluate(argument, frame) for argument in call.args]
        if isinstance(call, ir.QueryCall):
            return self._query(call, arguments, frame)
        function = call.function
        if function.python:
            here = replace(frame, location=call.location or frame.location)
            return self._call_python(function.python, len(function.outputs), arguments, here)

        inner = Frame({}, function.location, frame.reader, frame.view)
        inner.is_unchecked = frame.is_unchecked
        for variable, value in zip(function.inputs, arguments, strict=True):
            is_array = isinstance(value, Array)
            inner.locals[variable] = value if is_array else Array((), [converted(variable, value)])
        self.run(function.body, inner)
        if function.external and isinstance(function.external.result, ir.Ref):
            self._call_c(function.external, function.external.result, inner)
        return [self.array(output, inner) for output in function.outputs]

    def _query(self, call: ir.QueryCall, arguments: list[Any], frame: Frame) -> list[Array]:
        query, location = QUERIES[call.name], call.location or frame.location
        world = self.worlds[self.evaluate(call.world, frame).world]
        values = [value_of(argument) for argument in arguments]
        for resource, owner in effects(query, values, writes=False):
            world.note_read(frame.reader, resource, owner)
            if resource.name.endswith("PROPERTY"):
                self.publish(frame.reader)

        def at(delay: float, values: list[Any]) -> list[Array]:
            results = iter(world.ask(query, values[: len(arguments)], delay, location))
            widths = [field.kind.width for field in query.outputs]
            return [Array((n,), [*itertools.islice(results, n)]) for n in widths]

        if not query.writes:
            moving = [self.time(frame)] if reads_motion(query.name) else []
            return self._opaque(at, [*arguments, *moving], frame)
        outputs = at(0.0, [frame.plain(argument) for argument in arguments])
        if frame.reader or frame.has_events:  # a setter in an equation
            if query.name.endswith("Property"):
                return [Array((), [arguments[-1]])]
        else:
            for resource, owner in effects(query, values, writes=True):
                world.note_change(resource, owner)
        return outputs

    def publish(self, reader: Part | None = None) -> None:
        """Bring up to date the properties that equations set."""
        stamp = (self.schedule.now, self.schedule.jumps)
        if (
            not self._publishing
            or not self.operators.is_started
            or (stamp == self._published and not reader)
        ):
            return
        equations, self._publishing = self._publishing, []  # they may read properties themselves
        try:
            for equation in equations:
                home = Frame(location=equation.location, reader=reader, has_events=True)
                for frame in self.instances(equation.loops, home):
                    self.evaluate(equation.value, frame)
        finally:
            self._publishing, self._published = equations, stamp
        if reader:
            reader.is_exact = False

    def _call_python(
        self, python: Callable[..., Any], outputs: int, arguments: list[Any], frame: Frame
    ) -> list[Array]:
        def value(expression: ir.Expr, delay: float) -> Any:
            found = self.evaluate(expression, replace(frame, known={}))
            return value_at(found.terms, delay) if isinstance(found, Series) else found

        def at(delay: float, values: list[Any]) -> list[Array]:
            if isinstance(python, live.Live):
                values = [live.LiveModel(lambda e: value(e, delay), lambda s: self.run([s], frame))]
            return opaque.call_python(python, outputs, values)

        try:
            return self._opaque(at, arguments, frame)
        except Exception as error:  # whatever a user's callable raises
            line = live.users_line(error, frame.location)
            if not isinstance(error, PyretqssError):
                raise self.schedule.failure(f"{type(error).__name__}: {error}", line) from error
            if error.location not in (None, frame.location):
                raise
            raise type(error)(str(error).removeprefix(f"{error.location}: "), line) from None

    def _call_c(self, external: ir.External, result: ir.Ref, frame: Frame) -> None:
        arguments = [self.evaluate(argument, frame) for argument in external.args]
        with np.errstate(all="ignore"):
            outputs = self._call_python(opaque.C_MATHEMATICS[external.symbol], 1, arguments, frame)
        self._store(result, outputs[0].items, frame)

    def _opaque(
        self,
        function: Callable[[float, list[Any]], list[Array]],
        arguments: list[Any],
        frame: Frame,
    ) -> list[Array]:
        """Call `function(delay, arguments)`, which takes no series: differences give the rates."""
        shapes: list[tuple[int, ...]] = []

        def flat_call(delay: float, flat: list[Any]) -> list[Any]:
            values = iter(flat)
            rebuilt = [
                Array(a.shape, [next(values) for _ in a.items])
                if isinstance(a, Array)
                else next(values)
                for a in arguments
            ]
            outputs = function(delay, rebuilt)
            shapes[:] = [output.shape for output in outputs]
            return [item for output in outputs for item in output.items]

        flat = [x for a in arguments for x in (a.items if isinstance(a, Array) else [a])]
        if curves := [value for value in flat if isinstance(value, Series)]:
            frame.plain(curves[0])
            results = iter(by_differences(flat_call, flat, self.schedule.span))
        else:
            results = iter(flat_call(0.0, flat))
        return [Array(shape, [*itertools.islice(results, math.prod(shape))]) for shape in shapes]
