"""Relations, rounding, `sample` and `initial` become discrete variables that tasks keep."""

import dataclasses
from typing import Any

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.effects import Effects
from pyretqss.compiler.passes.intake import Definition, rectangular
from pyretqss.errors import Location
from pyretqss.ir import algebra
from pyretqss.ir.algebra import FALSE, TRUE, op
from pyretqss.ir.operators import expanded
from pyretqss.ir.traversal import map_children, rewrite, substitute, walk


def add_release(program: tasks.Program, domain: tasks.Domain, pulse: ir.Ref) -> None:
    """Make a variable fall back to false at the end of each round."""
    program.pulses.add(pulse.variable)
    program.tasks.append(tasks.Commit(domain, pulse, (ir.Assign(pulse, FALSE),)))


class _Finder:
    def __init__(self, program: tasks.Program, effects: Effects) -> None:
        self.program = program
        self.effects = effects
        self.varying: set[ir.Variable] = set()
        self.made: dict[tasks.Task, ir.Variable] = {}
        self.done: dict[tuple[ir.Expr, tasks.Domain, ir.Expr], ir.Expr] = {}
        self.location: Location | None = None

    def varies(self, expr: ir.Expr) -> bool:
        return self.effects.varies(expr) or any(
            access.holder in self.varying for access in self.effects.of(expr)
        )

    def find_varying(self, definitions: list[Definition]) -> None:
        """Which algebraic variables still change between events once their relations are kept."""

        def smooth_part(part: Any) -> Any:
            if isinstance(part, ir.Op) and part.name == "noEvent":
                return part
            is_kept = isinstance(part, ir.Op) and part.name in (
                *("<", "<=", ">", ">=", "floor", "integer", "ceil", "trunc", "sign", "div"),
            )
            if part not in smooth:
                smooth[part] = TRUE if is_kept else map_children(part, smooth_part)
            return smooth[part]

        smooth: dict[ir.Node, ir.Expr] = {}
        waiting = [(each.target.variable, smooth_part(each.value)) for each in definitions]
        while found := {v for v, value in waiting if v not in self.varying and self.varies(value)}:
            self.varying |= found

    def keep(self, kind: Any, domain: tasks.Domain, *fields: Any) -> ir.Ref:
        """The variable of a task that is made once for all equal uses."""
        used = algebra.free_indices(fields)
        if not used:
            domain = tasks.Domain()
        elif not algebra.free_indices(domain.guard):
            domain = tasks.Domain(
                tuple(loop for loop in domain.loops if loop.index in used), domain.guard
            )
        loops, guard, (outer_guard, fields) = rectangular(
            domain.loops, (domain.guard, fields), self.location
        )
        own = tasks.Domain(loops, algebra.all_of((guard, outer_guard)))
        key = kind(own, None, *fields)
        if key not in self.made:
            target = self.program.hide_for(kind.__name__.lower(), loops)
            self.made[key] = target.variable
            task = kind(own, target, *fields, location=self.location)
            self.program.tasks.append(task)
            if kind is tasks.Clock:
                add_release(self.program, own, target)
        turns = tuple(_turn(given, made) for given, made in zip(domain.loops, loops, strict=True))
        return ir.Ref(self.made[key], turns)

    def initial(self) -> ir.Ref:
        if self.program.initial is None:
            self.program.initial = self.program.hide_for("initial", ())
            add_release(self.program, tasks.Domain(), self.program.initial)
        return self.program.initial

    def relation(
        self, name: str, a: ir.Expr, b: ir.Expr, domain: tasks.Domain, live: ir.Expr
    ) -> ir.Expr:
        if name[0] == "<":
            a, b = b, a
        is_strict = len(name) == 1
        if a == ir.Time() and not self.varies(b) and live == TRUE:
            return self.keep(tasks.Watch, domain, "time", b, is_strict)
        if b == ir.Time() and not self.varies(a) and live == TRUE:
            return op("not", self.keep(tasks.Watch, domain, "time", a, not is_strict))
        value = op("if", live, op("-", a, b), ir.Constant(-1))
        return self.keep(tasks.Watch, domain, "relation", value, is_strict)

    def lower(self, expr: ir.Expr, domain: tasks.Domain, live: ir.Expr = TRUE) -> ir.Expr:
        """`live` says when the expression is reached, so that a guarded one is not tried."""
        key = (expr, domain, live)
        if key not in self.done:
            self.done[key] = self._lowered(expr, domain, live)
        return self.done[key]

    def _lowered(self, expr: ir.Expr, domain: tasks.Domain, live: ir.Expr) -> ir.Expr:
        match expr:
            case ir.Op("noEvent"):
                return expr
            case ir.Op("initial"):
                return self.initial()
            case ir.Op("sample", args):
                return self.keep(tasks.Clock, domain, *args)
            case ir.Op("if", (condition, then, otherwise)):
                condition = self.lower(condition, domain, live)
                return op(
                    "if",
                    condition,
                    self.lower(then, domain, op("and", live, condition)),
                    self.lower(otherwise, domain, op("and", live, op("not", condition))),
                )
            case ir.Op("and", (a, b)) if self._is_fixed(a):
                return op("and", a, self.lower(b, domain, op("and", live, a)))
            case ir.Reduce(name, loop, body):
                inner = tasks.Domain((*domain.loops, loop), domain.guard)
                return ir.Reduce(name, loop, self.lower(body, inner, live))
        expr = map_children(expr, lambda part: self.lower(part, domain, live))
        if not isinstance(expr, ir.Op) or not self.varies(expr):
            return expr
        needed = live if _may_fail(expr) and not self.varies(live) else TRUE
        if expr.name in ("<", "<=", ">", ">="):
            return self.relation(expr.name, expr.args[0], expr.args[1], domain, needed)
        if expr.name == "floor":
            return self.keep(
                tasks.Watch, domain, "floor", op("if", needed, expr.args[0], algebra.ZERO)
            )
        expansion = expanded(expr.name, expr.args)
        return expr if expansion is None else self.lower(expansion, domain, live)

    def _is_fixed(self, expr: ir.Expr) -> bool:
        is_event = any(isinstance(p, ir.Crossed | ir.Pre) or _is_pulse(p) for p in walk(expr))
        return not is_event and self.effects.is_constant(expr)

    def condition(self, expr: ir.Expr, domain: tasks.Domain) -> ir.Expr:
        if isinstance(expr, ir.Timer):
            expr = op(">", ir.Time(), expr.at)
        parts = algebra.conjuncts(self.lower(expr, domain))
        return algebra.all_of(
            self.relation(
                ">", op("if", part, algebra.ONE, ir.Constant(-1)), algebra.ZERO, domain, TRUE
            )
            if self.varies(part)
            else part
            for part in parts
        )

    def body(self, body: tasks.Body, domain: tasks.Domain) -> tasks.Body:
        return rewrite(body, lambda part: self.lower(part, domain) if _is_pulse(part) else part)

    def task(self, task: tasks.Task) -> tasks.Task:
        self.location, domain = task.location, task.domain
        match task:
            case Definition() | tasks.Integrator():
                return dataclasses.replace(task, value=self.lower(task.value, domain))
            case tasks.Handler(branches=(ir.Branch((ir.Timer(at),), body),)) if not self.varies(at):
                return tasks.Alarm(domain, at, self.body(body, domain), location=task.location)
            case tasks.Handler():
                branches = tuple(
                    ir.Branch(
                        tuple(self.condition(each, domain) for each in branch.conditions),
                        self.body(branch.body, domain),
                    )
                    for branch in task.branches
                )
                return dataclasses.replace(task, branches=branches)
        return task


def _is_pulse(part: ir.Node) -> bool:
    return isinstance(part, ir.Op) and part.name in ("sample", "initial")


def _turn(given: ir.Loop, made: ir.Loop) -> ir.Expr:
    """The subscript, in the variable made for `made`, of the present turn of `given`."""
    index: ir.Expr = given.index
    if given.step != algebra.ONE:
        index = op("div", algebra.minus(given.index, given.first), given.step)
    return substitute(algebra.position(made), {made.index: index})


def _may_fail(expr: ir.Expr) -> bool:
    """Whether it makes a call, or has a subscript that is more than a loop's index."""
    return any(
        isinstance(part, ir.Call | ir.QueryCall)
        or (
            isinstance(part, ir.Ref)
            and not all(isinstance(index, ir.Index | ir.Constant) for index in part.indices)
        )
        for part in walk(expr)
    )


def keep_discontinuities(program: tasks.Program, effects: Effects) -> None:
    finder = _Finder(program, effects)
    given, program.tasks = program.tasks, []
    finder.find_varying([task for task in given if isinstance(task, Definition)])
    lowered = [finder.task(task) for task in given]
    program.tasks[:0] = lowered
