"""The loops of global handlers, and which of them threads can share."""

from collections.abc import Sequence
from typing import Any

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.analysis.families import Family, Independence
from pyretqss.compiler.analysis.footprints import Footprints
from pyretqss.compiler.analysis.notifications import Mark, Notifier, Scope, restart_writes
from pyretqss.compiler.effects import Access
from pyretqss.compiler.passes.rewriting import map_bodies
from pyretqss.compiler.passes.scratch import Exposure
from pyretqss.ir import algebra
from pyretqss.ir.access import written_in
from pyretqss.ir.traversal import map_children, walk
from pyretqss.queries.schema import Mode, Resource

# A shorter loop is not worth a thread.
_SHORTEST = 256


def _leaves_early(body: Sequence[ir.Statement]) -> bool:
    return any(
        isinstance(statement, ir.Break)
        or (isinstance(statement, ir.If) and _leaves_early((*statement.then, *statement.otherwise)))
        for statement in body
    )


def _ends_with(body: Sequence[ir.Statement], statement: ir.Statement) -> bool:
    last = body[-1] if body else None
    if isinstance(last, ir.If):
        return _ends_with(last.then, statement) or _ends_with(last.otherwise, statement)
    return last is statement


class ParallelLoopFinder:
    def __init__(
        self, families: Sequence[Family], footprints: Footprints, notifier: Notifier
    ) -> None:
        self.families, self.footprints, self.notifier = families, footprints, notifier

    def run(self) -> None:
        for family in self.families:
            for member in family.members if not family.domain.loops else ():
                member.task = map_bodies(member.task, lambda body, _: self._visit(body, body))

    def _visit(self, part: Any, handler: tasks.Body) -> Any:
        if isinstance(part, ir.For) and part.loop.step == algebra.ONE:
            turns = algebra.number(algebra.count(part.loop))
            return self._sweep(part, handler) if turns is None or turns >= _SHORTEST else part
        if isinstance(part, tuple | ir.If):
            return map_children(part, lambda inner: self._visit(inner, handler))
        return part

    def independence(self, loop: ir.Loop) -> Independence:
        ids = [
            id for family in self.families if family.domain.loops == (loop,) for id in family.ids
        ]
        return Independence((loop,), ids, self.footprints.effects)

    def accesses(self, loop: ir.Loop, body: tasks.Body) -> list[Access]:
        return self.footprints.with_motions(self.footprints.effects.of_statements(body), (loop,))

    def _sweep(self, loop: ir.For, handler: tasks.Body) -> tasks.ParallelLoop:
        accesses = self.accesses(loop.loop, loop.body)
        captured = _captured(loop, handler)
        marks = self._marks(loop.loop, accesses)
        is_independent = (
            captured is not None
            and not _leaves_early(loop.body)
            and self.independence(loop.loop).holds(accesses)
            and self._stay_apart(loop.loop, marks)
        )
        is_last = is_independent and _ends_with(handler, loop)
        return tasks.ParallelLoop(
            loop.loop,
            loop.body,
            is_independent=is_independent,
            captured=captured or (),
            reads_neighbors=any(
                a.mode is Mode.READ and a.holder is Resource.MOTION and a.indices == (None,)
                for a in accesses
            ),
            family=self._own_family(loop.loop, accesses, marks) if is_last else None,
            location=loop.location,
        )

    def _marks(self, loop: ir.Loop, accesses: Sequence[Access]) -> list[Mark]:
        changes = [access for access in accesses if access.mode is not Mode.READ]
        writes = [each for a in changes for each in (restart_writes(a) if a.is_state else (a,))]
        statements = self.notifier.marks(writes, Scope(None, (loop,)))
        return [mark for mark in walk(statements) if isinstance(mark, Mark)]

    def _stay_apart(self, loop: ir.Loop, marks: Sequence[Mark]) -> bool:
        """Each turn may mark one agent of each island family, and no two turns the same."""
        agents: dict[int, tuple[ir.Expr, ...]] = {}
        return all(
            mark.whom == "one"
            and self.families[mark.family].is_island
            and agents.setdefault(mark.family, mark.args) == mark.args
            and self._is_own(loop, mark.args)
            for mark in marks
        )

    def _own_family(
        self, loop: ir.Loop, accesses: list[Access], marks: Sequence[Mark]
    ) -> int | None:
        """An agent refreshed by its own turn is still in the cache. No other turn may see that."""
        for mark in marks:
            family = self.families[mark.family]
            if (
                family.domain.loops == (loop,)
                and mark.args == (loop.index,)
                and self.independence(loop).holds(accesses + family.accesses)
            ):
                return family.number
        return None

    def _is_own(self, loop: ir.Loop, indices: tuple[ir.Expr, ...]) -> bool:
        agent = Access(Mode.WRITE, Resource.EVERYTHING, indices)
        return self.independence(loop).stay_apart(agent, agent)


def _captured(loop: ir.For, handler: tasks.Body) -> tuple[ir.Variable, ...] | None:
    """The locals that the loop takes from its handler; None if a local ties its turns together."""
    inside, outside = Exposure(), Exposure(opaque=loop)
    inside.scan(loop.body)
    outside.scan(handler)
    used = dict.fromkeys(
        part.variable
        for part in walk(loop.body)
        if isinstance(part, ir.Ref | ir.ArrayRef) and part.variable.role is ir.Role.LOCAL
    )
    written = written_in(loop.body)
    captured = tuple(variable for variable in used if variable not in written)
    is_tied = any(v in inside.exposed or v in outside.exposed for v in used if v in written)
    is_plain = all(
        not v.dims and v.type in (ir.Type.REAL, ir.Type.INTEGER, ir.Type.BOOLEAN) for v in captured
    )
    return captured if is_plain and not is_tied else None
