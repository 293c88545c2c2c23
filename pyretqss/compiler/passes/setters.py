"""Properties that equations set, as in `u[i] = volume_setProperty(i, "u", …)`.

Where a getter names such a property it is replaced by the value. Any other reader has all of them
written out first.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.effects import Access, Effects, overlap
from pyretqss.compiler.passes.intake import Definition
from pyretqss.compiler.passes.rewriting import as_assignment, map_bodies
from pyretqss.ir import algebra
from pyretqss.ir.algebra import op
from pyretqss.ir.traversal import children, rewrite, substitute, walk, with_functions
from pyretqss.queries import QUERIES
from pyretqss.queries.schema import Mode


def _is_setter(part: ir.Node) -> bool:
    return isinstance(part, ir.QueryCall) and any(
        effect.access is Mode.WRITE and effect.key for effect in QUERIES[part.name].effects
    )


def _sets_inside(part: ir.Node) -> bool:
    return isinstance(part, ir.Call) and any(map(_is_setter, with_functions(part.function.body)))


def _is_straight(function: ir.Function) -> bool:
    """Whether it gives one scalar, by assignments and setters alone."""
    return (
        len(function.outputs) == 1
        and not any(variable.dims for variable in (*function.inputs, *function.outputs))
        and all(
            (isinstance(step, ir.Assign) and not step.target.indices)
            or (isinstance(step, ir.Evaluate) and _is_setter(step.call))
            for step in function.body
        )
    )


class Setters:
    def __init__(self, program: tasks.Program) -> None:
        self.program = program
        self.calls: list[tuple[tasks.Domain, ir.Call | ir.QueryCall]] = []
        self.stored: dict[
            tuple[str, ir.Expr, ir.Expr], list[tuple[ir.Expr, tasks.Domain, list[ir.Ref]]]
        ] = {}

    def extract(self) -> None:
        """Take setters out of equations. Each value that is set becomes an algebraic variable."""
        definitions: list[tasks.Task] = []

        def stripped(task: Definition | tasks.Integrator) -> tasks.Task:
            def strip(part: Any) -> Any:
                if isinstance(part, ir.Item) and not isinstance(part.call, ir.Call | ir.QueryCall):
                    return part.call
                own = {loop.index for loop in task.domain.loops}
                is_setting = _is_setter(part) or _sets_inside(part)
                if not is_setting or not algebra.free_indices(part) <= own:
                    return part
                if isinstance(part, ir.QueryCall):
                    return self._take(part, task, definitions)
                if _is_straight(part.function):
                    return self._take_from(part, task, definitions)
                self.calls.append((task.domain, part))
                return part

            return dataclasses.replace(task, value=rewrite(task.value, strip))

        self.program.tasks = [
            stripped(task) if isinstance(task, Definition | tasks.Integrator) else task
            for task in self.program.tasks
        ]
        self.program.tasks += definitions
        if self.calls:
            self.program.tasks = list(rewrite(tuple(self.program.tasks), self._read_directly))

    def _take_from(self, call: ir.Call, task: tasks.Task, definitions: list[tasks.Task]) -> ir.Expr:
        """The result of a straight function, with its setters taken out."""
        function = call.function
        held: dict[ir.Expr, ir.Expr] = {
            part: algebra.ZERO
            for part in walk((function.body, ir.Ref(function.outputs[0])))
            if isinstance(part, ir.Ref) and part.variable.role is ir.Role.LOCAL
        }
        held |= zip(map(ir.Ref, function.inputs), call.args, strict=True)
        for step in function.body:
            if isinstance(step, ir.Assign):
                held[step.target] = substitute(step.value, held)
            elif isinstance(step, ir.Evaluate) and isinstance(step.call, ir.QueryCall):
                value = self._take(substitute(step.call, held), task, definitions)
                held |= dict.fromkeys(filter(None, step.targets), value)
        return held[ir.Ref(function.outputs[0])]

    def _take(self, call: ir.QueryCall, task: tasks.Task, definitions: list[tasks.Task]) -> ir.Expr:
        is_vector = call.name.endswith("Vector")
        size, loops = 3 if is_vector else 1, task.domain.loops
        refs = []
        for value in call.args[-size:]:
            name = f"the property that {call.name} sets"
            dims = tuple(map(algebra.count, loops))
            variable = ir.Variable(name, role=ir.Role.ALGEBRAIC, dims=dims, location=task.location)
            refs.append(ir.Ref(variable, tuple(map(algebra.position, loops))))
            definitions.append(Definition(task.domain, refs[-1], value, location=task.location))
        self.calls.append(
            (task.domain, dataclasses.replace(call, args=(*call.args[:-size], *refs)))
        )
        owner, _, member = call.name.partition("_")
        if member in ("setProperty", "setPropertyVector"):
            key = (owner, call.world, call.args[1])
            self.stored.setdefault(key, []).append((call.args[0], task.domain, refs))
        return algebra.ONE if is_vector else refs[0]

    def _read_directly(self, part: Any) -> Any:
        if isinstance(part, ir.QueryCall) and part.name == "volumeNeighborhood_getNeighborProperty":
            neighbour = ir.QueryCall("volumeNeighborhood_neighborID", part.world, part.args[:2])
            getter = dataclasses.replace(
                part, name="volume_getProperty", args=(neighbour, part.args[2])
            )
            return self._value(getter, 0, getter) if self._sources(getter) else part
        if isinstance(part, ir.QueryCall) and part.name.endswith("_getProperty"):
            return self._value(part, 0, part)
        if isinstance(part, ir.Item):
            if not isinstance(part.call, ir.Call | ir.QueryCall):
                return part.call
            if isinstance(part.call, ir.QueryCall) and part.call.name.endswith(
                "_getPropertyVector"
            ):
                return self._value(part.call, part.position, part)
        if isinstance(part, ir.Evaluate) and not isinstance(part.call, ir.Call | ir.QueryCall):
            return as_assignment(part)
        return part

    def _sources(self, getter: ir.QueryCall) -> list[tuple[ir.Expr, tasks.Domain, list[ir.Ref]]]:
        return self.stored.get((getter.name.partition("_")[0], getter.world, getter.args[1]), [])

    def _value(self, getter: ir.QueryCall, component: int, otherwise: ir.Expr) -> ir.Expr:
        choices = []
        for owner, domain, refs in self._sources(getter):
            values, condition = algebra.solve((owner,), getter.args[:1], domain.loops, ())
            if len(values) < len(domain.loops):
                return otherwise
            condition = algebra.all_of((condition, substitute(domain.guard, values)))
            choices.append((condition, substitute(refs[component % len(refs)], values)))
        if choices:
            otherwise = ir.Op("stored", (otherwise,))
        for condition, value in choices:
            otherwise = op("if", condition, value, otherwise)
        return otherwise

    def publication(self) -> tasks.Body:
        """Statements that write every such property."""
        body = [s for domain, call in self.calls for s in domain.over((ir.Evaluate(call),))]
        return (tasks.NoNotify(tuple(body)),) if body else ()


def needs_publication(program: tasks.Program, effects: Effects, parts: Sequence[ir.Node]) -> bool:
    """Whether these read what an equation sets, other than through the equation itself."""
    if not program.publication:
        return False
    written = [a for a in effects.of_statements(program.publication) if a.mode is Mode.WRITE]
    unhandled = rewrite(
        tuple(parts), lambda p: algebra.ZERO if isinstance(p, ir.Op) and p.name == "stored" else p
    )
    calls = [part for part in walk(unhandled) if isinstance(part, ir.Call | ir.QueryCall)]
    reads: list[Access] = [a for a in effects.of(*calls) if a.mode is Mode.READ]
    return any(overlap(read, write) for read in reads for write in written)


def publish_before_readers(program: tasks.Program, effects: Effects) -> None:
    def published(body: tasks.Body, _: tasks.Task) -> tasks.Body:
        return tuple(
            each
            for statement in body
            for each in (
                *(program.publication if needs_publication(program, effects, (statement,)) else ()),
                statement,
            )
        )

    def with_prologue(task: tasks.Task) -> tasks.Task:
        inputs = [part for part in children(task) if isinstance(part, ir.Expr)]
        if isinstance(task, tasks.Handler):
            inputs = [each for branch in task.branches for each in branch.conditions]
        if needs_publication(program, effects, inputs):
            return dataclasses.replace(task, prologue=program.publication)
        return task

    program.tasks = [with_prologue(map_bodies(task, published)) for task in program.tasks]
