"""Initial equations, solved for the states, discretes and parameters that they determine."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.instances import Instance
from pyretqss.frontends.modelica.equations import cutting, matching
from pyretqss.frontends.modelica.equations.causality import System
from pyretqss.frontends.modelica.equations.initial_events import Start
from pyretqss.frontends.modelica.equations.loops import Sorter
from pyretqss.frontends.modelica.flatten import attributes, components
from pyretqss.frontends.modelica.values import regions, values
from pyretqss.frontends.modelica.values.context import Equation, Flattening
from pyretqss.frontends.modelica.values.regions import Owners, Ranges, Region
from pyretqss.ir import algebra
from pyretqss.ir.traversal import map_children

_Definition = tuple[tuple[ir.Loop, ...], ir.Ref, ir.Expr]


class _Inliner:
    """Puts equations in the place of algebraics and derivatives, to show the states behind them."""

    def __init__(self, flat: Flattening, system: System) -> None:
        self._flat = flat
        self._definitions: dict[ir.Variable, list[_Definition]] = {}
        self.is_partial = False  # whether no one equation gave all that a reference reaches
        self._done: dict[tuple[ir.Node, tuple[ir.Loop, ...]], ir.Expr] = {}
        owners = {stored: variable for variable, stored in system.storage.items()}
        for equation in system.algebraics:
            self._add(equation.target.variable, (equation.loops, equation.target, equation.value))
        for slope in system.derivatives:
            state = owners.get(slope.state.variable, slope.state.variable)
            self._add(flat.derivatives[state], (slope.loops, slope.state, slope.value))

    def _add(self, variable: ir.Variable, definition: _Definition) -> None:
        self._definitions.setdefault(variable, []).append(definition)

    def inline(self, value: ir.Expr, loops: tuple[ir.Loop, ...]) -> ir.Expr:
        def visit(node: Any) -> Any:
            if (node, loops) not in self._done:
                self._done[node, loops] = node  # stops at a loop, which the engine refuses
                self._done[node, loops] = changed(node)
            return self._done[node, loops]

        def changed(node: Any) -> Any:
            if isinstance(node, ir.Pre):
                is_stored = node.ref.variable not in self._definitions
                return visit(node.ref) if is_stored else node
            if isinstance(node, ir.Op):
                is_start = node.name == "initial"
                return algebra.TRUE if is_start else algebra.op(node.name, *map(visit, node.args))
            node = map_children(node, visit)
            if isinstance(node, ir.Ref) and node.variable in self._definitions:
                return self._definition(node, loops) or node
            return node

        found: ir.Expr = visit(value)
        return found

    def _definition(self, ref: ir.Ref, loops: tuple[ir.Loop, ...]) -> ir.Expr | None:
        folder = self._flat.folder
        wanted = Ranges(folder, loops).of(ref)
        for own_loops, target, value in self._definitions[ref.variable]:
            own = Ranges(folder, own_loops).of(target)
            if not regions.overlap(own, wanted):
                continue
            pairs, _ = algebra.solve(target.indices, ref.indices, own_loops, loops)
            if len(pairs) == len(own_loops) and regions.covers(own, wanted):
                self._flat.spend(10)
                return self.inline(algebra.replace(value, pairs), loops)
            self.is_partial = True
        return None

    def equations(self, equation: Equation) -> list[Equation]:
        """A loop over elements whose equations differ is written out."""
        self.is_partial = False
        left, right = (
            self.inline(side, equation.loops) for side in (equation.left, equation.right)
        )
        if not self.is_partial or not equation.loops:
            return [replace(equation, left=left, right=right)]
        self._done.clear()
        return [e for part in cutting.unrolled(self._flat, equation) for e in self.equations(part)]


def _fixed_elements(flat: Flattening, leaf: Instance) -> list[tuple[cutting.Loops, ir.Ref]]:
    known = components.known_attribute(flat, leaf, "fixed")
    variable = flat.variables[leaf]
    if True not in known:
        return []
    if known == [True]:
        return [attributes.every_element(variable)]
    shape = [flat.folder.size(size) for size in variable.dims if size]
    return [
        ((), ir.Ref(variable, at))
        for at in values.all_indices(shape)
        if flat.folder.fold(attributes.element(flat, leaf, "fixed", at) or algebra.FALSE)
    ]


def fixed_algebraics(flat: Flattening, system: System) -> list[Equation]:
    """`fixed = true` on a variable that an equation determines is an initial equation."""
    found: list[Equation] = []
    for leaf, variable in flat.variables.items():
        is_continuous = variable.type is ir.Type.REAL and leaf.variability == ""
        if variable.role is not ir.Role.ALGEBRAIC or not is_continuous:
            continue
        stored = [
            Ranges(flat.folder, each.loops).of(each.state)
            for each in (system.derivatives if variable in system.storage else ())
            if each.state.variable is system.storage[variable]
        ]
        for loops, ref in _fixed_elements(flat, leaf):
            start = attributes.element(flat, leaf, "start", ref.indices)
            if stored and loops:
                continue  # it holds for the states among them
            if not any(regions.overlap(each, Ranges(flat.folder, ()).of(ref)) for each in stored):
                found.append(Equation(loops, ref, start or attributes.default_start(ref), leaf.at))
    return found


def _unknowns(flat: Flattening, system: System, start: Start) -> matching.IsUnknown:
    free = set(start.unknowns)
    fixed: Owners[None] = Owners()
    for leaf, variable in flat.variables.items():
        if variable.role is ir.Role.PARAMETER:
            if components.is_solved_at_start(flat, leaf) and not leaf.modifier.binding:
                free.add(variable)
            continue
        stored = system.storage.get(variable) or start.earlier.get(variable, variable)
        if stored.role in (ir.Role.STATE, ir.Role.DISCRETE) and stored not in start.assigned:
            free.add(stored)
            for loops, ref in _fixed_elements(flat, leaf):
                fixed.add(stored, Ranges(flat.folder, loops).of(ref), None)

    def is_unknown(ref: ir.Ref, region: Region) -> bool:
        return ref.variable in free and not any(True for _ in fixed.meeting(ref.variable, region))

    return is_unknown


def statements(
    flat: Flattening, written: list[Equation], system: System, start: Start
) -> list[tuple[ir.Statement, ...]]:
    """An assignment for each initial equation. They are not yet in order."""
    if not written:
        return []
    inliner = _Inliner(flat, system)
    assignments, inlined = [], []
    for equation in written:
        left = equation.left
        if isinstance(left, ir.Pre) and left.ref.variable.role is ir.Role.ALGEBRAIC:
            assignments.append((equation, left.ref, equation.right))
        else:
            inlined += inliner.equations(equation)
    try:
        matches = matching.match(flat, inlined, _unknowns(flat, system, start))
    except matching.UnmatchedError as error:
        cause = "what it names is fixed already, by 'fixed = true' or by another equation"
        raise ModelError(
            f"there are too many initial equations: {cause}", error.equation.at
        ) from None
    solved = Sorter(flat, system.aliases, None).solve(matches)
    assignments += [(each.equation, each.target, each.value) for each in solved]
    return [
        algebra.in_loops(equation.loops, [ir.Assign(target, value, location=equation.at)])
        for equation, target, value in assignments
    ]
