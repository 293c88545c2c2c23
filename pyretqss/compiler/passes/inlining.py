"""Algebraic variables are replaced by what defines them."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, TypeVar

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.passes.intake import Definition
from pyretqss.errors import Location, ModelError
from pyretqss.ir import algebra
from pyretqss.ir.algebra import FALSE, TRUE, op
from pyretqss.ir.traversal import children, map_children, rewrite, substitute, walk

_T = TypeVar("_T")
Loops = tuple[ir.Loop, ...]


class Inliner:
    """Turns `Pre` into the operator "pre" as it goes, since its operand may be any expression."""

    def __init__(self, definitions: Sequence[Definition], is_lenient: bool) -> None:
        self.by_variable: dict[ir.Variable, list[Definition]] = defaultdict(list)
        for definition in definitions:
            self.by_variable[definition.target.variable].append(definition)
        self.is_lenient = is_lenient  # an element without an equation is 0
        self.open: list[tuple[Definition, ir.Ref, bool]] = []  # with whether it is sure to apply
        self.done: dict[tuple[ir.Node, Loops], Any] = {}
        self.recurrences: dict[ir.Variable, ir.Function] = {}
        self.origins: dict[ir.Expr, Location] = {}

    def inline(self, part: _T, loops: Loops = ()) -> _T:
        return map_children((part,), lambda each: self._visit(each, loops))[0]

    def task(self, task: tasks.Task) -> tasks.Task:
        return self.inline(task, task.domain.loops)

    def _visit(self, part: ir.Node, loops: Loops) -> Any:
        key = (part, loops)
        if not isinstance(part, ir.Expr):
            return self._inlined(part, loops)
        if key not in self.done:
            self.done[key] = self._inlined(part, loops)
        return self.done[key]

    def _inlined(self, part: Any, loops: Loops) -> Any:
        if isinstance(part, ir.Pre):
            ref = ir.Ref(part.ref.variable, self.inline(part.ref.indices, loops))
            stays = self.remembers(ref.variable, set())
            return ir.Op("pre", (ref if stays else self._visit(ref, loops), ref))
        if isinstance(part, ir.Op) and part.name == "pre":
            return part
        if isinstance(part, ir.For | ir.Reduce | tasks.Tabulate):
            loops += tuple(inner for inner in children(part) if isinstance(inner, ir.Loop))
        if isinstance(part, ir.ArrayRef) and part.variable.role is ir.Role.ALGEBRAIC:
            return self._visit(tabulated(part), loops)
        part = map_children(part, lambda each: self._visit(each, loops))
        if isinstance(part, ir.Ref) and part.variable.role is ir.Role.ALGEBRAIC:
            return self._element(part, loops)
        return algebra.folded(part.name, *part.args) if isinstance(part, ir.Op) else part

    def remembers(self, variable: ir.Variable, seen: set[ir.Variable]) -> bool:
        """Whether its equations use `pre`, and so may lead back to it."""
        seen.add(variable)
        return any(
            isinstance(part, ir.Pre)
            or (
                isinstance(part, ir.Ref | ir.ArrayRef)
                and part.variable not in seen
                and self.remembers(part.variable, seen)
            )
            for definition in self.by_variable.get(variable, ())
            for part in walk(definition.value)
        )

    def _element(self, ref: ir.Ref, loops: Loops) -> ir.Expr:
        choices = []
        for definition in self.by_variable[ref.variable]:
            own = definition.domain
            values, condition = algebra.solve(
                definition.target.indices, ref.indices, own.loops, loops
            )
            if len(values) < len(own.loops):
                raise ModelError(
                    f"the subscripts of {ref.variable.name} must be linear in the loops' indices",
                    definition.location,
                )
            condition = algebra.all_of((condition, substitute(own.guard, values)))
            if condition == TRUE:
                choices = [(definition, values, condition)]
                break
            if condition != FALSE:
                choices.append((definition, values, condition))

        result = self._undefined(ref)
        for definition, values, condition in reversed(choices):
            value = self._expand(definition, ref, values, loops, is_sure=len(choices) == 1)
            result = op("if", condition, value, result)
        return result

    def _undefined(self, ref: ir.Ref) -> ir.Expr:
        """What an element without an equation gives: an error, unless it may be 0."""
        failure = ir.Op("undefined", (ir.Constant(ref.variable.name),))
        inside = algebra.all_of(
            algebra.all_of((op("<=", algebra.ONE, index), op("<=", algebra.whole(index), dim)))
            for index, dim in zip(ref.indices, ref.variable.dims, strict=True)
            if dim is not None
        )
        return op("if", inside, algebra.ZERO, failure) if self.is_lenient else failure

    def _expand(
        self,
        definition: Definition,
        ref: ir.Ref,
        values: dict[ir.Index, ir.Expr],
        loops: Loops,
        is_sure: bool,
    ) -> ir.Expr:
        for depth, (earlier, earlier_ref, _) in enumerate(self.open):
            if earlier is not definition:
                continue
            cycle = self.open[depth:]
            if earlier_ref == ref and is_sure and all(sure for _, _, sure in cycle[1:]):
                names = ", ".join(dict.fromkeys(each.variable.name for _, each, _ in cycle))
                raise ModelError(
                    f"algebraic loop among {names}: solve it by hand, or run the model with "
                    "--backend openmodelica",
                    definition.location,
                )
            return ir.Call(self._recurrence(ref.variable), ref.indices, definition.location)
        self.open.append((definition, ref, is_sure))
        value = self.inline(substitute(definition.value, values), loops)
        self.open.pop()
        if definition.location and isinstance(value, ir.Op):
            self.origins.setdefault(value, definition.location)
        return value

    def _recurrence(self, variable: ir.Variable) -> ir.Function:
        """A function for a variable whose elements follow from one another."""
        if variable not in self.recurrences:
            inputs = tuple(ir.Variable(f"i{k}", ir.Type.INTEGER) for k in range(len(variable.dims)))
            output = ir.Variable("value")
            name = f"the equations of {variable.name} (an algebraic loop, or a very long chain)"
            function = ir.Function(name, inputs, (output,), location=variable.location)
            self.recurrences[variable] = function
            outer, self.open, done, self.done = self.open, [], self.done, {}
            value = self._element(ir.Ref(variable, tuple(map(ir.Ref, inputs))), ())
            function.body = (ir.Assign(ir.Ref(output), value),)
            self.open, self.done = outer, done
        return self.recurrences[variable]


def tabulated(array: ir.ArrayRef) -> tasks.Tabulate:
    dims = array.variable.dims[len(array.indices) :]
    loops = tuple(
        ir.Loop(ir.Index(f"{array.variable.name} [{depth}]"), algebra.ONE, dim or algebra.ZERO)
        for depth, dim in enumerate(dims)
    )
    element = ir.Ref(array.variable, (*array.indices, *(loop.index for loop in loops)))
    return tasks.Tabulate(loops, element)


def definitions_of(program: tasks.Program) -> list[Definition]:
    return [task for task in program.tasks if isinstance(task, Definition)]


def _during_set_up(part: Any) -> Any:
    match part:
        case ir.Pre():
            return part.ref
        case ir.Op("initial"):
            return TRUE
        case ir.Op("sample") | ir.Crossed():
            return FALSE
    return part


def inline_set_up(program: tasks.Program) -> None:
    """The set-up comes before any task, so it reads relations literally.

    An algebraic variable's declaration gives the start value of its `pre`, which has a variable of
    its own.
    """
    remembered = {
        part.ref.variable: None
        for part in walk(program.tasks)
        if isinstance(part, ir.Pre) and part.ref.variable.role is ir.Role.ALGEBRAIC
    }
    plain = Inliner(definitions_of(program), is_lenient=True)
    for variable in remembered:
        if plain.remembers(variable, set()):
            program.shadows[variable] = dataclasses.replace(variable, role=ir.Role.DISCRETE)

    def change(part: Any) -> Any:
        if isinstance(part, ir.Pre) and part.ref.variable in program.shadows:
            return ir.Ref(program.shadows[part.ref.variable], part.ref.indices)
        if isinstance(part, ir.Assign) and part.target.variable.role is ir.Role.ALGEBRAIC:
            shadow = program.shadows.get(part.target.variable)
            target = shadow and ir.Ref(shadow, part.target.indices)
            return dataclasses.replace(part, target=target) if target else ir.If(FALSE, ())
        if isinstance(part, ir.Declare) and part.variable.role is ir.Role.ALGEBRAIC:
            shadow = program.shadows.get(part.variable)
            own = dataclasses.replace(part, body=())
            return ir.If(TRUE, (own, ir.Declare(shadow, part.body))) if shadow else own
        return _during_set_up(part)

    definitions = rewrite(tuple(definitions_of(program)), change)
    inliner = Inliner(definitions, program.model.is_sequential)
    program.setup = inliner.inline(rewrite(program.setup, change))


def inline_algebraics(program: tasks.Program) -> Inliner:
    inliner = Inliner(definitions_of(program), program.model.is_sequential)
    for definition in definitions_of(program):
        inliner.inline(definition.target, definition.domain.loops)  # finds loops that nothing reads
    program.tasks = [inliner.task(t) for t in program.tasks if not isinstance(t, Definition)]
    for variable in program.model.variables:
        if variable.role is ir.Role.ALGEBRAIC and variable.type is not ir.Type.STRING:
            element = tasks.any_element(variable)
            program.readers[variable] = inliner.inline(element, tasks.element_loops(variable))
    program.origins = inliner.origins
    return inliner
