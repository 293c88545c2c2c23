"""From the instance of the main class to the IR."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.instances import TRACKED, Instance
from pyretqss.frontends.modelica.classes.modifiers import Binding
from pyretqss.frontends.modelica.classic import events as classic_events
from pyretqss.frontends.modelica.classic import outputs as classic_outputs
from pyretqss.frontends.modelica.classic import particles as classic_particles
from pyretqss.frontends.modelica.equations import causality, initial, setup
from pyretqss.frontends.modelica.equations.locating import Locator
from pyretqss.frontends.modelica.flatten import (
    attributes,
    checks,
    components,
    equations,
    particles,
    statements,
)
from pyretqss.frontends.modelica.flatten.experiment import Annotation
from pyretqss.frontends.modelica.values import effects
from pyretqss.frontends.modelica.values.context import Equation, Flattening, Parts
from pyretqss.ir import ordering
from pyretqss.ir.access import Definitions
from pyretqss.ir.algebra import TRUE, op
from pyretqss.ir.traversal import substitute

_Invariant = tuple[tuple[ir.Loop, ...], ir.Assert]


def _instances(flat: Flattening, instance: Instance) -> Iterator[Instance]:
    """Every instance, with components before the one that holds them."""
    flat.spend(20)
    checks.no_connectors(instance)
    if instance.type is None:
        definition = instance.kind.definition
        if definition.kind in ("function", "package") or "partial" in definition.prefixes:
            what = "partial" if "partial" in definition.prefixes else f"a {definition.kind}"
            raise ModelError(f"{instance.kind.name} is {what}, so it has no instances", instance.at)
        for child in components.children(flat, instance):
            yield from _instances(flat, child)
    yield instance


class Builder:
    def __init__(self, flat: Flattening) -> None:
        self._flat = flat
        self._parts = Parts()
        self._starts: dict[Instance, Binding | None] = {}
        self._tracked: list[particles.Tracked] = []
        self._particles: list[ir.Particles] = []
        self._extra_variables: list[ir.Variable] = []
        self._outputs: tuple[ir.Selection, ...] | None = None

    def _read(self) -> None:
        flat = self._flat
        if flat.is_classic:
            sections = [scope.owner.definition.sections for scope in flat.top.scopes]
            flat.assigned_names = statements.assigned_names(sections)
        instances = list(_instances(flat, flat.top))
        leaves = [instance for instance in instances if instance.type]
        for leaf in leaves:
            components.value_of(flat, leaf)
        flat.variables = {leaf: flat.variables[leaf] for leaf in leaves if leaf in flat.variables}
        for instance in instances:
            if instance.type is None:
                equations.add_sections(flat, instance, self._parts)
        written, self._parts.equations = self._parts.equations, []
        for leaf in flat.variables:
            with flat.located(leaf.at):
                self._starts[leaf] = self._read_binding(leaf)
                attributes.fill(flat, leaf)
        self._parts.equations += written
        self._tracked = [particles.Tracked(flat, i) for i in instances if i.extends(TRACKED)]

    def _read_binding(self, leaf: Instance) -> Binding | None:
        """Make an equation of the variable's binding if it is one. Gives its value at the start."""
        flat, binding, variable = self._flat, leaf.modifier.binding, self._flat.variables[leaf]
        start = components.attribute(leaf, "start")
        if variable in flat.counters:
            return None
        if binding is None or variable.role is ir.Role.PARAMETER:
            return binding or start
        is_stored = variable in flat.derivatives or leaf.name in flat.assigned_names
        if flat.is_classic and (is_stored or leaf.variability == "discrete"):
            return binding
        loops = components.loops_of(components.dims_of(flat, leaf)[: leaf.outer_rank])
        outer = tuple(loop.index for loop in loops)
        found: list[Equation] = []
        left = components.primitive(flat, leaf).row(*outer)
        right = components.bound(flat, leaf, binding, outer)
        with flat.located(binding.expression.at):
            flat.check_type(left, right, leaf.name)
            equations.equate(flat, loops, left, right, found)
        if variable.role is ir.Role.INPUT and effects.is_parametric([e.right for e in found]):
            return binding
        variable.role = ir.Role.ALGEBRAIC
        self._parts.equations += found
        return start

    def _add_particles(self) -> None:
        parts = self._parts
        if not self._tracked:
            return
        everything = (parts.events, parts.initial_algorithms, [e.right for e in parts.equations])
        is_mortal = particles.can_remove(self._flat, everything)
        taken: dict[tuple[ir.WorldRef, object], str] = {}
        for tracked in self._tracked:
            tracked.check_ids(taken)
            self._particles.append(tracked.add(parts, is_mortal))
            parts.events = list(substitute(tuple(parts.events), tracked.crossing()))

    def _invariants(self) -> list[_Invariant]:
        """The asserts outside `when`. A `terminate` there becomes an event."""
        found = []
        for loops, guard, statement in self._parts.actions:
            if isinstance(statement, ir.Assert):
                holds = op("or", op("not", guard), statement.condition)
                found.append((loops, replace(statement, condition=holds)))
            elif isinstance(statement, ir.Terminate):
                at_start = op("and", ir.Op("initial"), guard)
                conditions = (at_start,) if guard == TRUE else (guard, at_start)
                branch = ir.Branch(conditions, (statement,))
                self._parts.events.append(ir.Event(loops, (branch,), statement.location))
            else:
                message = "a call without results can stand only in 'when' or in an initial section"
                raise ModelError(message, statement.location)
        return found

    def _declarations(self, system: causality.System) -> list[ir.Declare]:
        flat = self._flat
        found = []
        for leaf, variable in flat.variables.items():
            declared = setup.declaration(flat, leaf, self._starts[leaf])
            checks.parameter(flat, leaf, declared, self._parts)
            if variable in system.storage:
                found.append(ir.Declare(variable, location=declared.location))
                declared = replace(system.stored(declared), variable=system.storage[variable])
            found.append(declared)
        defined = {equation.target.variable for equation in system.algebraics}
        hidden = [variable for variable in flat.derivatives.values() if variable in defined]
        return found + [ir.Declare(v, location=v.location) for v in hidden + self._extra_variables]

    def _count_components(self, system: causality.System) -> None:
        for variable, value in self._flat.counters.items():
            variable.role, variable.is_fixed = ir.Role.ALGEBRAIC, True
            loops = components.loops_of(tuple(size for size in variable.dims if size))
            target = ir.Ref(variable, tuple(loop.index for loop in loops))
            system.algebraics.append(ir.Algebraic(loops, target, value, variable.location))

    def _setup(
        self, system: causality.System, definitions: Definitions
    ) -> tuple[ir.Statement, ...]:
        flat, parts = self._flat, self._parts
        solved = initial.statements(flat, parts.initial_equations, system)
        declarations = self._declarations(system)
        algorithms = system.stored(tuple(group for group in parts.initial_algorithms if group))
        if flat.is_classic:
            both = classic_events.in_setup((tuple(declarations), algorithms))
            (placed, algorithms), self._particles = classic_particles.place(flat, both)
            declarations = list(placed)
            algorithms = tuple((statement,) for group in algorithms for statement in group)
        else:
            checks.initial_algorithms(flat, algorithms)
        text = ir.Constant("array sizes differ")
        asserts: list[setup.Group] = [
            (ir.Assert(test, text, location=at),) for test, at in flat.size_checks.items()
        ]
        asserts += [tracked.check() for tracked in self._tracked]
        worlds = [setup.world(flat, handle) for handle in flat.worlds]
        last = [statement for tracked in self._tracked for statement in tracked.finish()]
        steps = setup.Steps(declarations, worlds, [*asserts, *solved], list(algorithms))
        if self._tracked:
            from_file = {world for each in self._tracked if (world := each.world_from_file())}
            steps = Locator(self._particles, from_file, definitions).applied(steps)
        return (*setup.ordered(flat, steps, definitions), *last)

    def _experiment(self, annotation: Annotation, system: causality.System) -> ir.Experiment:
        outputs = self._outputs
        if outputs is None and system.storage:
            variables = self._flat.variables.values()
            shown = (
                v
                for v in variables
                if v.role is ir.Role.STATE or v.is_output or v in system.storage
            )
            outputs = tuple(map(ir.Selection, shown))
        return replace(annotation.experiment(), outputs=outputs)

    def build(self) -> ir.Model:
        flat, parts = self._flat, self._parts
        self._read()
        annotation = Annotation(flat)
        if flat.is_classic:
            classic_events.mark_states(flat, parts)
            if chosen := annotation.entries.get("MMO_Output"):
                self._outputs, self._extra_variables = classic_outputs.selections(*chosen, parts)
        self._add_particles()
        system = causality.solve(flat, parts)
        self._count_components(system)
        definitions = Definitions(system.algebraics)
        invariants = self._invariants()
        statements = self._setup(system, definitions)
        events = system.stored(tuple(parts.events))
        if flat.is_classic:
            events = tuple(classic_events.rewritten(event, definitions) for event in events)
            if not self._particles:
                classic_events.require_particles(events)
        else:
            events = ordering.events(list(events), parts.in_sequence, definitions)
        experiment = self._experiment(annotation, system)

        statements, data = setup.finished(flat, statements)
        position = {variable: number for number, variable in enumerate(flat.variables.values())}
        position |= {stored: position[variable] for variable, stored in system.storage.items()}
        declared = [each.variable for each in statements if isinstance(each, ir.Declare)]
        library = flat.root.library
        return ir.Model(
            name=flat.top.kind.definition.name,
            variables=tuple(sorted(declared, key=lambda v: position.get(v, len(position)))),
            setup=statements,
            derivatives=tuple(system.derivatives),
            algebraics=tuple(system.algebraics),
            events=events,
            particles=tuple(self._particles),
            invariants=tuple(invariants),
            worlds=1 if flat.is_classic else len(flat.worlds),
            is_sequential=flat.is_classic,
            experiment=experiment,
            data=data,
            kernel_code=tuple(flat.kernel_code),
            description=flat.top.kind.definition.description,
            folder=library.folder,
            packages=dict(library.packages),
            files=tuple(library.files),
        )
