"""Loops that only add up a pure function of each gathered neighbour, whoever wrote them."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

from pyretqss import ir
from pyretqss.compiler.passes.scratch import Exposure, literal_size
from pyretqss.ir import algebra
from pyretqss.ir.access import read_by, written_in
from pyretqss.ir.traversal import children, map_children, rewrite, walk

OF_NEIGHBOR = {
    f"particleNeighborhood_gathered{what}": what
    for what in ("ID", "Offset", "Position", "Velocity")
}
# As in neighborhoods/kernel_sums.h.
_MOST_VALUES, _MOST_TOTALS = 16, 12
_NUMBERS = (ir.Type.REAL, ir.Type.INTEGER, ir.Type.BOOLEAN)
_PLAIN = (ir.Constant, ir.Item, ir.ArrayOf, ir.Assign, ir.Evaluate, ir.If)


@dataclass(frozen=True)
class KernelSum:
    world: ir.Expr
    body: tuple[ir.Statement, ...]  # for one neighbour, with totals that start at 0
    values: dict[ir.Expr, ir.Variable]  # what it takes from outside, and its name for each
    totals: tuple[ir.Ref, ...]


def _is_arithmetic(part: ir.Node) -> bool:
    """Whether it can neither fail nor touch anything, so that it may run ahead of its turn."""
    if isinstance(part, ir.Ref | ir.ArrayRef):
        variable = part.variable
        return (
            variable.type in _NUMBERS
            and (variable.role is ir.Role.LOCAL or variable.role is ir.Role.PARAMETER)
            and (literal_size(variable) or math.inf) <= ir.UNROLL_LIMIT
            and all(
                1 <= (algebra.number(index) or 0) <= (algebra.number(dim) or 0)
                for index, dim in zip(part.indices, variable.dims, strict=False)
            )
        )
    if isinstance(part, ir.Op):
        return part.name not in ("undefined", "concat", "String", "format")
    return isinstance(part, _PLAIN)


def _is_pure(function: ir.Function, recursive: Collection[ir.Function]) -> bool:
    return (
        function.external is None
        and function.python is None
        and function not in recursive
        and all(
            _is_pure(part.function, recursive)
            if isinstance(part, ir.Call)
            else isinstance(part, ir.Return) or _is_arithmetic(part)
            for part in walk(function.body)
        )
    )


def _without_unused_arguments(part: Any) -> Any:
    """A kernel is passed the particle's ID, which would make each particle's call differ."""
    if not isinstance(part, ir.Call):
        return part
    used = {p.variable for p in walk(part.function.body) if isinstance(p, ir.Ref | ir.ArrayRef)}
    args = (
        arg
        if variable in used or variable.dims or variable.type is ir.Type.STRING
        else algebra.ZERO
        for variable, arg in zip(part.function.inputs, part.args, strict=True)
    )
    return ir.Call(part.function, tuple(args), part.location)


def _statements(part: object, skipped: ir.Statement | None = None) -> Iterator[ir.Statement]:
    for child in children(part):
        if isinstance(child, ir.Statement) and child is not skipped:
            yield child
            yield from _statements(child, skipped)


def _is_addition(statement: ir.Statement, total: ir.Variable) -> bool:
    return (
        isinstance(statement, ir.Assign)
        and statement.target.variable is total
        and isinstance(statement.value, ir.Op)
        and statement.value.name in ("+", "-")
        and statement.value.args[0] == statement.target
        and not any(
            isinstance(part, ir.Ref | ir.ArrayRef) and part.variable is total
            for part in walk(statement.value.args[1])
        )
    )


def _totals(body: tuple[ir.Statement, ...], variable: ir.Variable) -> list[ir.Ref]:
    """The elements that the body adds to; none if it does anything else with the variable."""
    uses = [
        statement
        for statement in _statements(body)
        if any(ref.variable is variable for ref in read_by(statement))
        or (not isinstance(statement, ir.If) and variable in written_in(statement))
    ]
    additions = [use.target for use in uses if isinstance(use, ir.Assign)]
    is_total = all(_is_addition(use, variable) for use in uses)
    return list(dict.fromkeys(additions)) if is_total else []


class _Outside:
    """Gives a local name to each value that the loop does not change."""

    def __init__(self, own: Collection[ir.Variable], is_safe: Callable[[ir.Ref], bool]) -> None:
        self.own, self.is_safe = own, is_safe
        self.values: dict[ir.Expr, ir.Variable] = {}

    def _named(self, expr: ir.Expr) -> ir.Ref:
        return ir.Ref(self.values.setdefault(expr, ir.Variable("value")))

    def visit(self, part: Any) -> Any:
        if isinstance(part, ir.QueryCall):
            return ir.QueryCall(part.name, algebra.ZERO)
        if isinstance(part, ir.Time):
            return self._named(part)
        if isinstance(part, ir.Ref | ir.ArrayRef) and part.variable not in self.own:
            variable = part.variable
            if variable.type not in _NUMBERS:
                return part
            if isinstance(part, ir.Ref):
                return self._named(part) if self.is_safe(part) else part
            if len(variable.dims) == 1 and (size := literal_size(variable)) is not None:
                elements = (ir.Ref(variable, (ir.Constant(k + 1),)) for k in range(size))
                return ir.ArrayOf(tuple(map(self._named, elements)), (size,))
        return map_children(part, self.visit)


def find(
    loop: ir.For,
    surroundings: object,
    recursive: Collection[ir.Function],
    is_safe: Callable[[ir.Ref], bool],
) -> KernelSum | None:
    """`is_safe` tells whether an element can be read before the loop, without failing."""
    queries = [part for part in walk(loop.body) if isinstance(part, ir.QueryCall)]
    if (
        (loop.loop.first, loop.loop.step) != (algebra.ONE, algebra.ONE)
        or len({query.world for query in queries}) != 1
        or not all(q.name in OF_NEIGHBOR and q.args == (loop.loop.index,) for q in queries)
    ):
        return None

    # What it writes is either a total, or of no use after each turn.
    own = written_in(loop.body)
    exposure = Exposure()
    exposure.scan(loop.body)
    kept = exposure.exposed | {
        ref.variable for each in _statements(surroundings, loop) for ref in read_by(each)
    }
    in_order = dict.fromkeys(
        part.variable for part in walk(loop.body) if isinstance(part, ir.Ref | ir.ArrayRef)
    )
    totals = [_totals(loop.body, v) for v in in_order if v in own and v in kept]
    if not totals or not all(totals) or any(v.role is not ir.Role.LOCAL for v in own):
        return None

    outside = _Outside(own, is_safe)
    body = outside.visit(rewrite(loop.body, _without_unused_arguments))
    known = {*own, *outside.values.values()}
    is_plain = all(
        _is_pure(part.function, recursive)
        if isinstance(part, ir.Call)
        else isinstance(part, ir.QueryCall) or _is_arithmetic(part)
        for part in walk(body)
    ) and all(p.variable in known for p in walk(body) if isinstance(p, ir.Ref | ir.ArrayRef))
    elements = tuple(ref for refs in totals for ref in refs)
    fits = len(outside.values) <= _MOST_VALUES and len(elements) <= _MOST_TOTALS
    return (
        KernelSum(queries[0].world, body, outside.values, elements) if is_plain and fits else None
    )
