"""Statements outside any `when`, as one equation for each element that they assign."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.flatten import attributes
from pyretqss.frontends.modelica.flatten.outlining import Outliner
from pyretqss.frontends.modelica.values import effects, regions, values
from pyretqss.frontends.modelica.values.context import Equation, Parts, Place, part_index
from pyretqss.ir import access, algebra
from pyretqss.ir.algebra import TRUE, op
from pyretqss.ir.traversal import map_children, walk

_T = TypeVar("_T")
_UNROLLED_STATEMENTS = 60


class _TooInvolvedError(Exception):
    """The statements must run as they are, in a function."""


def add(place: Place, body: tuple[ir.Statement, ...], parts: Parts) -> None:
    found = Parts()
    run = _Run(place, found, {ref.variable for ref in access.written(body)})
    counts = Counter(ref.variable for ref in access.written(body))
    run.settled = {
        step.target
        for step in body
        if isinstance(step, ir.Assign) and step.target.variable.role is not ir.Role.LOCAL
        if counts[step.target.variable] == 1
    }
    try:
        run.execute(body, TRUE)
        run.finish()
    except _TooInvolvedError:
        found = Parts(Outliner(place, body).equations(run.before))
    parts.extend(found)


class _Run:
    """Follows the statements, keeping for each element the expression that it holds so far."""

    def __init__(self, place: Place, parts: Parts, assigned: set[ir.Variable]) -> None:
        self._place = place
        self._flat = place.flat
        self._parts = parts
        self._assigned = assigned
        self._held: dict[ir.Ref, ir.Expr] = {}
        self._inherited: dict[ir.Ref, ir.Expr] = {}  # from before the loop that this run is in
        self._final: set[ir.Variable] = set()  # already read for the value that they end with
        self.settled: set[ir.Ref] = set()  # assigned once, so read by name from then on

    def finish(self) -> None:
        for target, value in self._held.items():
            if target.variable.role is not ir.Role.LOCAL:
                is_real = target.variable.type is ir.Type.REAL
                at = self._flat.at
                self._parts.equations.append(
                    Equation(self._place.loops, target, value, at, is_real)
                )

    def _is_one_element(self, ref: ir.Ref) -> bool:
        own = {loop.index for loop in self._place.loops}
        return all(isinstance(index, ir.Constant) or index in own for index in ref.indices)

    def before(self, ref: ir.Ref) -> ir.Expr:
        """What an element holds before the algorithm assigns it."""
        if ref.variable.role is ir.Role.LOCAL:
            return algebra.ZERO
        instance = next(i for i, v in self._flat.variables.items() if v is ref.variable)
        if instance.variability == "discrete" or ref.variable.type is not ir.Type.REAL:
            return ir.Pre(ref)
        return attributes.element(self._flat, instance, "start", ref.indices) or algebra.ZERO

    def _element(self, ref: ir.Ref) -> ir.Expr:
        return self._held.get(ref) or self._inherited.get(ref) or self.before(ref)

    def _now(self, part: _T) -> _T:
        done: dict[int, Any] = {}

        def visit(node: Any) -> Any:
            if id(node) not in done:
                done[id(node)] = (
                    node if isinstance(node, ir.Pre) else self._read(map_children(node, visit))
                )
            return done[id(node)]

        return algebra.replace(map_children((part,), visit)[0], {})

    def _read(self, node: Any) -> Any:
        if not isinstance(node, ir.Ref | ir.ArrayRef):
            return node
        if node in self.settled and node in self._held:
            return node
        if node in self._inherited or node.variable not in self._assigned:
            return self._held.get(node) or self._inherited.get(node, node)  # type: ignore[arg-type]
        if (
            isinstance(node, ir.Ref)
            and self._is_one_element(node)
            and node.variable not in self._final
        ):
            return self._element(node)
        if node.variable.role is ir.Role.LOCAL and isinstance(node, ir.ArrayRef):
            shape = self._shape(node)
            return ir.ArrayOf(tuple(map(self._element, self._elements(node))), shape)
        if node.variable.role is ir.Role.LOCAL:
            raise _TooInvolvedError
        self._final.add(node.variable)
        return node

    def _shape(self, array: ir.Ref | ir.ArrayRef) -> tuple[int, ...]:
        sizes = array.variable.dims[len(array.indices) :]
        return tuple(self._flat.folder.size(size) for size in sizes if size)

    def _elements(self, array: ir.Ref | ir.ArrayRef) -> list[ir.Ref]:
        rest = values.all_indices(self._shape(array))
        return [ir.Ref(array.variable, array.indices + indices) for indices in rest]

    def _assign(self, target: ir.Ref, value: ir.Expr) -> None:
        target = replace(target, indices=self._now(target.indices))
        if not self._is_one_element(target):
            known = [self._flat.folder.fold(index) for index in target.indices]
            indices = zip(target.indices, known, strict=True)
            target = replace(
                target, indices=tuple(i if k is None else ir.Constant(int(k)) for i, k in indices)
            )
        if target.variable in self._final or not self._is_one_element(target):
            raise _TooInvolvedError
        self._held[target] = value

    def execute(self, body: Sequence[ir.Statement], guard: ir.Expr) -> None:
        for statement in body:
            self._flat.spend()
            with self._flat.located(statement.location or self._flat.at):
                self._step(statement, guard)

    def _step(self, statement: ir.Statement, guard: ir.Expr) -> None:
        match statement:
            case ir.Assign(target, value):
                self._assign(target, self._now(value))
            case ir.Evaluate(call, targets) if targets:
                call = self._now(call)
                elements = [e for target in targets if target for e in self._elements(target)]
                for position, element in enumerate(elements):
                    self._assign(element, ir.Item(call, position))
            case ir.If(condition, then, otherwise):
                self._branch(self._now(condition), then, otherwise, guard)
            case ir.For():
                self._loop(statement, guard)
            case ir.Assert() | ir.Terminate() | ir.Evaluate():
                self._parts.actions.append((self._place.loops, guard, self._now(statement)))
            case ir.Reinit():
                raise ModelError("reinit can stand only inside 'when'")
            case _:
                raise _TooInvolvedError

    def _branch(
        self,
        test: ir.Expr,
        then: Sequence[ir.Statement],
        other: Sequence[ir.Statement],
        guard: ir.Expr,
    ) -> None:
        if isinstance(test, ir.Constant):
            self.execute(then if test.value else other, guard)
            return
        before = dict(self._held)
        self.execute(then, op("and", guard, test))
        after_then, self._held = self._held, before
        self.execute(other, op("and", guard, op("not", test)))
        for target in {**after_then, **self._held}:
            first = after_then.get(target) or self._inherited.get(target) or self.before(target)
            self._held[target] = op("if", test, first, self._element(target))

    def _loop(self, statement: ir.For, guard: ir.Expr) -> None:
        loop, body = self._now(statement.loop), statement.body
        if term := self._summand(statement):
            total, value = term
            added = ir.Reduce("sum", loop, self._now(value))
            self._assign(total, op("+", self._now(total), added))
        elif guard == TRUE and self._is_elementwise(loop, body):
            own = replace(loop, index=part_index(len(self._place.loops)))
            body = algebra.replace(body, {loop.index: own.index})
            assigned = {ref.variable for ref in access.written(body)}
            inner = _Run(self._place.inside(own), self._parts, self._assigned)
            inner._inherited, inner._final = self._inherited | self._held, self._final
            inner.execute(body, TRUE)
            inner.finish()
            self._final |= {v for v in assigned if v.role is not ir.Role.LOCAL}
        else:
            ends = [self._flat.folder.peek(end) for end in (loop.first, loop.last)]
            if None in ends or abs(ends[1] - ends[0]) * len(body) > _UNROLLED_STATEMENTS:
                raise _TooInvolvedError
            for index in regions.fixed_values(self._flat.folder, loop):
                self.execute(algebra.replace(body, {loop.index: index}), guard)

    def _summand(self, statement: ir.For) -> tuple[ir.Ref, ir.Expr] | None:
        match statement.body:
            case (ir.Assign(total, ir.Op("+", (first, term))),) if first == total:
                is_apart = total.variable not in access.variables_in(term)
                if is_apart and self._is_one_element(total):
                    return total, term
        return None

    def _is_elementwise(self, loop: ir.Loop, body: Sequence[ir.Statement]) -> bool:
        """Whether each pass assigns elements of its own, which nothing else has touched."""
        targets = {t for t in access.written(body) if t.variable.role is not ir.Role.LOCAL}
        assigned = {target.variable for target in targets}
        touched = {ref.variable for ref in (*self._held, *self._inherited)} | self._final
        reads = [ref for ref in access.read(body) if ref.variable in assigned | touched]
        return (
            effects.is_parametric(loop)
            and not assigned & touched
            and not any(isinstance(node, ir.Break) for node in walk(body))
            and all(loop.index in target.indices for target in targets)
            and all(ref in targets or not algebra.contains(ref, loop.index) for ref in reads)
        )
