"""Modelica's rounds of events: `pre` holds, and `reinit` waits, until a round ends.

Each costs a task of its own, so each is left out where nothing could tell the difference.
"""

import dataclasses
import itertools
import math
from typing import Any

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.effects import Access, Effects, of_ref, overlap
from pyretqss.compiler.passes.inlining import Inliner
from pyretqss.compiler.passes.rewriting import bodies_of, map_bodies
from pyretqss.ir import algebra
from pyretqss.ir.access import targets
from pyretqss.ir.algebra import TRUE, op
from pyretqss.ir.traversal import map_children, rewrite, walk
from pyretqss.queries.schema import Mode, Resource

_NOTHING = ir.Constant(math.nan)


def _rows(program: tasks.Program, variable: ir.Variable) -> tuple[tasks.Domain, list[ir.Ref]]:
    """A domain over a variable, which matches the particles' where it can, and its elements."""
    loops = tasks.element_loops(variable)
    tracked = {tracker.domain.loops for tracker in program.trackers()}
    depth = len(loops)
    while depth and loops[:depth] not in tracked:
        size = algebra.number(loops[depth - 1].last)
        if size is None or size > 3:
            break
        depth -= 1
    ranges = [range(1, int(algebra.number(loop.last) or 0) + 1) for loop in loops[depth:]]
    leading = tuple(loop.index for loop in loops[:depth])
    return tasks.Domain(loops[:depth]), [
        ir.Ref(variable, leading + tuple(map(ir.Constant, rest)))
        for rest in itertools.product(*ranges)
    ]


def _accesses(effects: Effects, task: tasks.Task) -> list[Access]:
    return [access for body in bodies_of(task) for access in effects.of_statements(body)]


def _is_pre(part: ir.Node) -> bool:
    return isinstance(part, ir.Op) and part.name == "pre"


class _Memory:
    """Gives each operand of `pre` a variable that follows it one round behind."""

    def __init__(self, program: tasks.Program, effects: Effects, inliner: Inliner) -> None:
        self.program, self.effects, self.inliner = program, effects, inliner
        self.shadows: dict[ir.Expr | ir.Variable, ir.Variable] = {}
        self.commits: list[tasks.Task] = []

    def resolve(self, part: Any) -> Any:
        if not _is_pre(part):
            return part
        value, ref = part.args
        if ref.variable not in self.program.shadows and self._is_its_own_past(value):
            return value
        if ref.variable not in self.program.shadows and self._is_shared(value):
            return self._of_scalar(value)
        if ref.variable not in self.shadows:
            self._follow(ref.variable)
        return ir.Ref(self.shadows[ref.variable], ref.indices)

    def _is_its_own_past(self, value: ir.Expr) -> bool:
        if isinstance(value, ir.Ref) and value.variable.role in (ir.Role.PARAMETER, ir.Role.LOCAL):
            return True
        return self.effects.varies(value)

    def _is_shared(self, value: ir.Expr) -> bool:
        """Whether it is the same for every instance, and at every place in a handler."""
        return not algebra.free_indices(value) and all(
            isinstance(index, ir.Constant)
            for part in walk(value)
            if isinstance(part, ir.Ref)
            for index in part.indices
        )

    def _of_scalar(self, value: ir.Expr) -> ir.Ref:
        if value not in self.shadows:
            shadow = self.program.hide_for("pre", ())
            self.shadows[value] = shadow.variable
            if isinstance(value, ir.Ref) and value.variable in self.program.pulses:
                self.program.pulses.add(shadow.variable)
            self._commit(tasks.Domain(), [(shadow, value)], has_start=False)
        return ir.Ref(self.shadows[value])

    def _follow(self, variable: ir.Variable) -> None:
        declared = self.program.shadows.get(variable)
        shadow = self.shadows[variable] = declared or self.program.hide("pre", variable.dims)
        domain, elements = _rows(self.program, variable)
        pairs = [
            (
                ir.Ref(shadow, ref.indices),
                rewrite(self.inliner.inline(ref, domain.loops), self.resolve),
            )
            for ref in elements
        ]
        self._commit(domain, list(pairs), has_start=declared is not None)

    def _commit(
        self, domain: tasks.Domain, pairs: list[tuple[ir.Ref, ir.Expr]], has_start: bool
    ) -> None:
        body = tuple(ir.Assign(shadow, value) for shadow, value in pairs)
        differs = algebra.any_of(op("differs", shadow, value) for shadow, value in pairs)
        self.commits.append(tasks.Commit(domain, differs, body))
        if not has_start:
            self.program.starts.append(domain.over(body))


def skip_needless_pre(program: tasks.Program, effects: Effects) -> None:
    """In `n = pre(n) + 1`, the only handler that writes n has not written it yet."""
    writers: dict[object, int] = {}
    for task in program.tasks:
        for holder in {a.holder for a in _accesses(effects, task) if a.mode is not Mode.READ}:
            writers[holder] = writers.get(holder, 0) + 1

    def simplified(body: tasks.Body, task: tasks.Task) -> tasks.Body:
        own = {loop.index for loop in task.domain.loops}
        ahead = [
            target
            for statement in body
            for target in targets(statement)
            if writers.get(target.variable) == 1 and algebra.free_indices(target) == own
        ]
        written: list[Access] = []

        def change(part: Any) -> Any:
            if _is_pre(part) and part.args[0] in ahead:
                read = of_ref(Mode.READ, part.args[0])
                return part if any(overlap(read, write) for write in written) else part.args[0]
            return part

        result = []
        for statement in body:
            writes = [a for a in effects.of_statements((statement,)) if a.mode is not Mode.READ]
            is_simple = isinstance(statement, ir.Assign | ir.Evaluate)
            written += [] if is_simple else writes
            result.append(rewrite(statement, change))
            written += writes
        return tuple(result)

    program.tasks = [map_bodies(task, simplified) for task in program.tasks]


def remember_pre(program: tasks.Program, effects: Effects, inliner: Inliner) -> None:
    memory = _Memory(program, effects, inliner)
    program.tasks = list(rewrite(tuple(program.tasks), memory.resolve))
    program.rewrite_readers(memory.resolve)

    # A pulse must be remembered before it is released, and a memory before it is overwritten.
    program.tasks[:0] = reversed(memory.commits)


class _Deferral:
    def __init__(self, program: tasks.Program, effects: Effects) -> None:
        self.program, self.effects = program, effects
        self.pending: dict[ir.Variable, ir.Variable] = {}
        self.commits: list[tasks.Task] = []
        self.handlers = [task for task in program.tasks if isinstance(task, tasks.Handler)]

    def _shown_by(self, state: ir.Variable) -> set[object]:
        """The parts of a world through which a change of the state shows."""
        found: set[object] = set()
        for tracker in self.program.trackers():
            if any(isinstance(ref, ir.Ref) and ref.variable is state for ref in tracker.velocity):
                found |= {Resource.MOTION, Resource.EVERYTHING}
            if any(ref.variable is state for ref in tracker.position):
                found |= {Resource.MOTION, Resource.LOCATION, Resource.EVERYTHING}
        return found

    def _could_be_seen(self, target: ir.Ref, task: tasks.Task) -> bool:
        """Whether a later handler of the same round, or another instance, reads the state."""
        if isinstance(task, tasks.Tracker):
            return False
        write, shown_by = of_ref(Mode.WRITE, target), self._shown_by(target.variable)
        own = tuple(loop.index for loop in task.domain.loops)
        ids = [(each.id,) for each in self.program.trackers() if each.domain == task.domain]

        def is_own(read: Access) -> bool:
            if read.holder in shown_by:
                return not own or read.indices in ids
            return read.indices[: len(own)] == own == write.indices[: len(own)]

        return any(
            reader is not task or not is_own(read)
            for reader in itertools.dropwhile(lambda each: each is not task, self.handlers)
            for read in _accesses(self.effects, reader)
            if read.mode is Mode.READ and (overlap(read, write) or read.holder in shown_by)
        )

    def _to_end_of_round(self, reinit: ir.Reinit) -> ir.Statement:
        state = reinit.target.variable
        if state not in self.pending:
            pending = self.pending[state] = self.program.hide("reinit", state.dims)
            domain, elements = _rows(self.program, state)
            slots = [ir.Ref(pending, ref.indices) for ref in elements]
            body = tuple(
                ir.If(
                    op("==", slot, slot),
                    (ir.Reinit(ref, slot, location=reinit.location), ir.Assign(slot, _NOTHING)),
                )
                for ref, slot in zip(elements, slots, strict=True)
            )
            waits = algebra.any_of(op("==", slot, slot) for slot in slots)
            self.commits.append(tasks.Commit(domain, waits, body, location=reinit.location))
            self.program.starts.append(domain.over([ir.Assign(slot, _NOTHING) for slot in slots]))

        # NaN means that nothing waits, so a NaN goes to the state at once, and fails there.
        value = ir.Ref(ir.Variable("value"))
        waiting = ir.Assign(ir.Ref(self.pending[state], reinit.target.indices), value)
        failure = ir.Assert(
            op("==", value, value),
            ir.Constant(f"reinit gives {state.name} the value NaN"),
            location=reinit.location,
        )
        return ir.If(
            TRUE, (ir.Assign(value, reinit.value, location=reinit.location), failure, waiting)
        )

    def defer(self, body: tasks.Body, task: tasks.Task) -> tuple[tasks.Body, tasks.Body]:
        """The body without its reinits, and the statements that make them afterwards."""
        closing: list[ir.Statement] = []

        def visit(statement: Any, in_loop: bool) -> Any:
            if not isinstance(statement, ir.Statement):
                return statement
            if not isinstance(statement, ir.Reinit):
                in_loop |= isinstance(statement, ir.For | ir.While)
                return map_children(statement, lambda part: visit(part, in_loop))
            target = statement.target
            is_fixed = not any(isinstance(part, ir.Ref) for part in walk(target.indices))
            if in_loop or not is_fixed or self._could_be_seen(target, task):
                return self._to_end_of_round(statement)
            value, is_due = (
                ir.Ref(ir.Variable("value")),
                ir.Ref(ir.Variable("is due", ir.Type.BOOLEAN)),
            )
            closing.append(ir.If(is_due, (dataclasses.replace(statement, value=value),)))
            note = ir.Assign(value, statement.value, location=statement.location)
            return ir.If(TRUE, (note, ir.Assign(is_due, TRUE)))

        return tuple(visit(statement, False) for statement in body), tuple(closing)


def defer_reinits(program: tasks.Program, effects: Effects) -> None:
    deferral = _Deferral(program, effects)

    def deferred(task: tasks.Task) -> tasks.Task:
        if isinstance(task, tasks.Tracker):
            body, closing = deferral.defer(task.body, task)
            return dataclasses.replace(task, body=body, closing=closing)
        return map_bodies(task, lambda body, own: sum(deferral.defer(body, own), ()))

    program.tasks = [deferred(task) for task in program.tasks]
    program.tasks += deferral.commits
