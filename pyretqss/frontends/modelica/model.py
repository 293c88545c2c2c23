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
from pyretqss.frontends.modelica.equations import (
    causality,
    connections,
    guards,
    initial,
    initial_events,
    invariants,
    setup,
    texts,
)
from pyretqss.frontends.modelica.equations.locating import Locator
from pyretqss.frontends.modelica.flatten import (
    attributes,
    checks,
    components,
    connectors,
    equations,
    particles,
    statements,
)
from pyretqss.frontends.modelica.flatten.experiment import Annotation
from pyretqss.frontends.modelica.values import effects
from pyretqss.frontends.modelica.values.context import Equation, Flattening, Parts
from pyretqss.ir import algebra, ordering
from pyretqss.ir.access import Definitions
from pyretqss.ir.traversal import substitute


def _instances(flat: Flattening, instance: Instance) -> Iterator[Instance]:
    """Every instance, with components before the one that holds them."""
    flat.spend(20)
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
        while any(each.is_expandable for each in instances) and connectors.fill_buses(instances):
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
        self._parts.equations += [*written, *connections.equations(flat, self._parts.links)]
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

    def _declarations(self, system: causality.System) -> list[ir.Declare]:
        flat = self._flat
        shared = {} if flat.is_classic else self._starts_of_aliases(system)
        found = []
        for leaf, variable in flat.variables.items():
            declared = setup.declaration(flat, leaf, self._starts[leaf])
            checks.parameter(flat, leaf, declared, self._parts)
            is_computed = variable.role is ir.Role.ALGEBRAIC and variable.type is ir.Type.REAL
            if not flat.is_classic and (not is_computed or variable in system.storage):
                declared = setup.with_default_start(declared)
                declared = replace(declared, body=declared.body + shared.get(variable, ()))
            if variable in system.storage:
                found.append(ir.Declare(variable, location=declared.location))
                declared = replace(system.stored(declared), variable=system.storage[variable])
            found.append(declared)
        defined = {equation.target.variable for equation in system.algebraics}
        hidden = [variable for variable in flat.derivatives.values() if variable in defined]
        return found + [ir.Declare(v, location=v.location) for v in hidden + self._extra_variables]

    def _starts_of_aliases(self, system: causality.System) -> dict[ir.Variable, setup.Group]:
        """What each state that is not fixed takes from its aliases. It takes their nominal too."""
        flat, aliases = self._flat, system.aliases
        leaves = {variable: leaf for leaf, variable in flat.variables.items()}
        found: dict[ir.Variable, setup.Group] = {}
        for loops, ref in aliases.elements():
            state = ref.variable
            if state.role is not ir.Role.STATE:
                continue
            if state.nominal is None and (loops, ref) == attributes.every_element(state):
                state.nominal = aliases.attribute(loops, ref, "nominal")
            source = aliases.source(loops, ref, "start")
            is_fixed = True in components.known_attribute(flat, leaves[state], "fixed")
            if source and source[0] != ref and not is_fixed:
                start = ir.Assign(ref, aliases.start(loops, ref), location=state.location)
                found[state] = found.get(state, ()) + algebra.in_loops(loops, [start])
        return found

    def _count_components(self, system: causality.System) -> None:
        for variable, value in self._flat.counters.items():
            variable.role, variable.is_fixed = ir.Role.ALGEBRAIC, True
            loops = components.loops_of(tuple(size for size in variable.dims if size))
            target = ir.Ref(variable, tuple(loop.index for loop in loops))
            system.algebraics.append(ir.Algebraic(loops, target, value, variable.location))

    def _setup(
        self, system: causality.System, definitions: Definitions, start: initial_events.Start
    ) -> tuple[ir.Statement, ...]:
        flat, parts, upkeep = self._flat, self._parts, system.upkeep
        solved = initial.statements(flat, parts.initial_equations, system, start)
        declarations = self._declarations(system) + upkeep.declarations + start.declarations
        algorithms = system.stored(tuple(group for group in parts.initial_algorithms if group))
        asserts: list[setup.Group] = [(check,) for check in flat.size_checks.values()]
        if flat.is_classic:
            both = classic_events.in_setup((tuple(declarations), algorithms))
            (placed, algorithms), self._particles = classic_particles.place(flat, both)
            declarations = list(placed)
            algorithms = tuple((statement,) for group in algorithms for statement in group)
        else:
            checks.initial_algorithms(flat, algorithms)
            asserts += invariants.of_parameters(flat)
        asserts += [tracked.check() for tracked in self._tracked]
        worlds = [setup.world(flat, handle) for handle in flat.worlds]
        last = [statement for tracked in self._tracked for statement in tracked.finish()]
        equations = [*asserts, *solved, *upkeep.starts]
        steps = setup.Steps(declarations, worlds, equations, list(algorithms), start.late)
        if self._tracked:
            from_file = {world for each in self._tracked if (world := each.world_from_file())}
            steps = Locator(self._particles, from_file, definitions).applied(steps)
        last += [statement for group in steps.late for statement in group]
        return (*setup.ordered(flat, steps, definitions), *last, *upkeep.last)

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
        held = invariants.of_sections(flat, parts)
        parts.initial_equations += initial.fixed_algebraics(flat, system)
        events, start = system.stored(tuple(parts.events)), initial_events.Start()
        if not flat.is_classic:
            held += invariants.of_variables(flat)
            events = ordering.events(events, parts.in_sequence, definitions)
            events, start = initial_events.take(
                flat, events, parts, definitions, system.upkeep.starts
            )
            events = tuple(
                sorted((*events, *system.upkeep.events), key=lambda e: not e.is_settling)
            )
        statements = self._setup(system, definitions, start)
        if flat.is_classic:
            events = tuple(classic_events.rewritten(event, definitions) for event in events)
            if not self._particles:
                classic_events.require_particles(events)
        experiment = self._experiment(annotation, system)

        statements, data = setup.finished(flat, statements)
        position = {variable: number for number, variable in enumerate(flat.variables.values())}
        position |= {stored: position[variable] for variable, stored in system.storage.items()}
        declared = [each.variable for each in statements if isinstance(each, ir.Declare)]
        library = flat.root.library
        watched = (tuple(system.derivatives), tuple(system.algebraics), events, tuple(held))
        slopes, algebraics, events, asserts = (
            watched if flat.is_classic else guards.excused(watched)
        )
        model = ir.Model(
            name=flat.top.kind.definition.name,
            variables=tuple(sorted(declared, key=lambda v: position.get(v, len(position)))),
            setup=statements,
            derivatives=slopes,
            algebraics=algebraics,
            events=events,
            particles=tuple(self._particles),
            invariants=asserts,
            worlds=1 if flat.is_classic else len(flat.worlds),
            is_sequential=flat.is_classic,
            checks_arithmetic=not flat.is_classic,
            experiment=experiment,
            data=data,
            kernel_code=tuple(flat.kernel_code),
            description=flat.top.kind.definition.description,
            folder=library.folder,
            packages=dict(library.packages),
            files=tuple(library.files),
        )
        return model if flat.is_classic else texts.numbered(model)
