"""The model's parts as tasks over rectangular domains, with every other loop index made unique."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any, TypeVar

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.passes.rewriting import as_assignment
from pyretqss.errors import Location, ModelError
from pyretqss.ir import algebra
from pyretqss.ir.algebra import ONE, ZERO, op
from pyretqss.ir.expressions import node
from pyretqss.ir.traversal import rewrite, substitute

_T = TypeVar("_T")

_BUILT_IN = {"max2": "max", "min2": "min"}


@node
class Definition(tasks.Task):
    """An algebraic equation, until it is substituted."""

    target: ir.Ref
    value: ir.Expr


def rectangular(
    loops: tuple[ir.Loop, ...], part: _T, location: Location | None, first_depth: int = 0
) -> tuple[tuple[ir.Loop, ...], ir.Expr, _T]:
    """Loops in steps of 1 that cover these, a guard that trims them, and `part` in those terms."""
    result: list[ir.Loop] = []
    guards: list[ir.Expr] = []
    values: dict[ir.Index, ir.Expr] = {}
    for depth, loop in enumerate(loops, first_depth):
        index = tasks.domain_index(depth)
        first, last, step = substitute((loop.first, loop.last, loop.step), values)
        values[loop.index] = index
        if step != ONE:
            values[loop.index] = algebra.plus(first, op("*", step, index))
            first, last = ZERO, op("floor", op("/", algebra.minus(last, first), step))
        result.append(
            ir.Loop(index, algebra.bound(first, result, -1), algebra.bound(last, result, 1))
        )
        if algebra.free_indices((result[-1].first, result[-1].last)):
            raise ModelError(
                "the range of this loop depends on an outer loop in a way that is not linear; "
                "loop over a fixed range and use an if-expression",
                location,
            )
        if not algebra.free_indices((first, last)):
            result[-1] = ir.Loop(index, first, last)
        guards += [algebra.at_most(first, index, result), algebra.at_most(index, last, result)]
    return tuple(result), algebra.all_of(guards), substitute(part, values)


class _Intake:
    def __init__(self) -> None:
        self.numbers = itertools.count()

    def tidy(self, part: _T) -> _T:
        return rewrite(part, self._tidied)

    def _tidied(self, part: Any) -> Any:
        if isinstance(part, ir.Reduce | ir.For):
            index = ir.Index(f"{part.loop.index.name} {next(self.numbers)}")
            body: Any = substitute(part.body, {part.loop.index: index})
            loop = dataclasses.replace(part.loop, index=index)
            return dataclasses.replace(part, loop=loop, body=body)
        if isinstance(part, ir.Op):
            return algebra.folded(part.name, *part.args)
        if isinstance(part, ir.QueryCall) and part.name in _BUILT_IN:
            return op(_BUILT_IN[part.name], *part.args)
        if isinstance(part, ir.Item) and isinstance(part.call, ir.Op):
            return part.call
        if isinstance(part, ir.Evaluate) and isinstance(part.call, ir.Op):
            return as_assignment(part)
        return part

    def task(
        self, kind: Any, loops: tuple[ir.Loop, ...], where: Location | None, *fields: Any
    ) -> Any:
        loops, guard, fields = rectangular(loops, self.tidy(fields), where)
        return kind(tasks.Domain(loops, guard), *fields, location=where)

    def all_tasks(self, model: ir.Model) -> Iterator[tasks.Task]:
        for equation in model.algebraics:
            yield self.task(
                Definition, equation.loops, equation.location, equation.target, equation.value
            )
        for rate in model.derivatives:
            yield self.task(tasks.Integrator, rate.loops, rate.location, rate.state, rate.value)
        for group in model.particles:
            if any(ref.variable.role is not ir.Role.STATE for ref in group.position):
                raise ModelError("a particle's position must be a state", group.location)
            fields = (group.world, group.id, group.position, group.velocity, group.walls)
            yield self.task(tasks.Tracker, group.loops, group.location, *fields)
        for event in model.events:
            branches = tuple(
                ir.Branch(b.conditions, (tasks.Count(), *b.body)) for b in event.branches
            )
            yield self.task(
                tasks.Handler, event.loops, event.location, branches, False, event.is_settling
            )
        for loops, check in model.invariants:
            failure = dataclasses.replace(check, condition=algebra.FALSE)
            branch = ir.Branch((op("not", check.condition),), (failure,))
            yield self.task(tasks.Handler, loops, check.location, (branch,), True)


def take_in(model: ir.Model) -> tasks.Program:
    intake = _Intake()
    return tasks.Program(model, intake.tidy(model.setup), list(intake.all_tasks(model)))
