"""Initial equations, solved for the states, discretes and parameters that they determine."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.equations import matching
from pyretqss.frontends.modelica.equations.causality import System
from pyretqss.frontends.modelica.flatten import components, equations
from pyretqss.frontends.modelica.values import regions
from pyretqss.frontends.modelica.values.context import Equation, Flattening
from pyretqss.frontends.modelica.values.regions import Ranges, Region
from pyretqss.ir import access, algebra
from pyretqss.ir.traversal import rewrite

_Definition = tuple[tuple[ir.Loop, ...], ir.Ref, ir.Expr]


class _Inliner:
    """Puts equations in the place of algebraics and derivatives, to show the states behind them."""

    def __init__(self, flat: Flattening, system: System) -> None:
        self._flat = flat
        self._definitions: dict[ir.Variable, list[_Definition]] = {}
        self._open: set[ir.Variable] = set()
        self._done: dict[tuple[ir.Ref, tuple[ir.Loop, ...]], ir.Expr] = {}
        owners = {stored: variable for variable, stored in system.storage.items()}
        for equation in system.algebraics:
            self._add(equation.target.variable, (equation.loops, equation.target, equation.value))
        for slope in system.derivatives:
            state = owners.get(slope.state.variable, slope.state.variable)
            self._add(flat.derivatives[state], (slope.loops, slope.state, slope.value))

    def _add(self, variable: ir.Variable, definition: _Definition) -> None:
        self._definitions.setdefault(variable, []).append(definition)

    def inline(self, value: ir.Expr, loops: tuple[ir.Loop, ...]) -> ir.Expr:
        def change(node: Any) -> Any:
            if isinstance(node, ir.Pre):
                return node.ref
            if not isinstance(node, ir.Ref) or node.variable not in self._definitions:
                return node
            if (node, loops) not in self._done:
                self._done[node, loops] = node  # stops at a loop, which the engine refuses
                self._done[node, loops] = self._definition(node, loops) or node
            return self._done[node, loops]

        return rewrite(value, change)

    def _definition(self, ref: ir.Ref, loops: tuple[ir.Loop, ...]) -> ir.Expr | None:
        folder = self._flat.folder
        wanted = Ranges(folder, loops).of(ref)
        for own_loops, target, value in self._definitions[ref.variable]:
            indices = {loop.index for loop in own_loops}
            pairs = {a: b for a, b in zip(target.indices, ref.indices, strict=True) if a in indices}
            if len(pairs) == len(indices) and regions.covers(
                Ranges(folder, own_loops).of(target), wanted
            ):
                self._flat.spend(10)
                return self.inline(algebra.replace(value, pairs), loops)
        return None


def _fixed_algebraics(flat: Flattening, system: System) -> list[Equation]:
    """`fixed = true` on a variable that an equation determines is an initial equation."""
    found: list[Equation] = []
    for instance, variable in flat.variables.items():
        start = components.attribute(instance, "start")
        is_continuous = variable.type is ir.Type.REAL and instance.variability == ""
        is_algebraic = variable.role is ir.Role.ALGEBRAIC and variable not in system.storage
        if not start or not is_algebraic or not is_continuous:
            continue
        if components.known_attribute(flat, instance, "fixed") == [True]:
            loops = components.loops_of(components.dims_of(flat, instance)[: instance.outer_rank])
            outer = tuple(loop.index for loop in loops)
            left = components.primitive(flat, instance).row(*outer)
            with flat.located(instance.at):
                right = components.bound(flat, instance, start, outer)
                equations.equate(flat, loops, left, right, found)
    return found


def statements(
    flat: Flattening, written: list[Equation], system: System
) -> list[tuple[ir.Statement, ...]]:
    """An assignment for each initial equation. They are not yet in order."""
    written = written + _fixed_algebraics(flat, system)
    if not written:
        return []
    unknowns = set(system.storage.values())
    for instance, variable in flat.variables.items():
        if variable.role is ir.Role.PARAMETER:
            is_free = (
                components.is_solved_at_start(flat, instance) and not instance.modifier.binding
            )
        else:
            is_stored = variable.role in (ir.Role.STATE, ir.Role.DISCRETE)
            is_free = is_stored and components.known_attribute(flat, instance, "fixed") != [True]
        if is_free:
            unknowns.add(variable)

    inliner = _Inliner(flat, system)
    found: list[tuple[ir.Statement, ...]] = []
    inlined = []
    for equation in written:
        left, loops = equation.left, equation.loops
        if isinstance(left, ir.Pre) and left.ref.variable.role is ir.Role.ALGEBRAIC:
            found.append(
                algebra.in_loops(loops, [ir.Assign(left.ref, equation.right, location=equation.at)])
            )
        else:
            right = inliner.inline(equation.right, loops)
            inlined.append(replace(equation, left=inliner.inline(left, loops), right=right))
    return found + _solve(flat, inlined, unknowns)


def _solve(
    flat: Flattening, written: list[Equation], unknowns: set[ir.Variable]
) -> list[tuple[ir.Statement, ...]]:
    def is_unknown(ref: ir.Ref, _: Region) -> bool:
        return ref.variable in unknowns

    try:
        solved = matching.match(flat, written, is_unknown)
    except matching.UnmatchedError as error:
        cause = "what it names is fixed already, by 'fixed = true' or by another equation"
        raise ModelError(
            f"there are too many initial equations: {cause}", error.equation.at
        ) from None

    def reads_itself(each: matching.Solved) -> bool:
        ranges = Ranges(flat.folder, each.equation.loops, each.value)
        own = (ref for ref in access.read(each.value) if ref.variable is each.target.variable)
        return bool(each.equation.loops) and any(
            regions.overlap(ranges.of(r), each.region) for r in own
        )

    if any(map(reads_itself, solved)):
        parts = [
            matching.unrolled(flat, s.equation) if reads_itself(s) else [s.equation] for s in solved
        ]
        return _solve(flat, [equation for part in parts for equation in part], unknowns)
    return [
        algebra.in_loops(s.equation.loops, [ir.Assign(s.target, s.value, location=s.equation.at)])
        for s in solved
    ]
