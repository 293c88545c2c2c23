"""Which elements are states.

One that stands under `der` is, unless other equations give it explicitly, as they do an alias or
the stretch of a spring between two masses. Those equations are then differentiated. This is
Pantelides' method with dummy derivatives, where one choice of states holds for the whole run.
"""

from __future__ import annotations

from dataclasses import replace

from pyretqss import ir
from pyretqss.frontends.modelica.equations import matching, solving
from pyretqss.frontends.modelica.equations.matching import Choice
from pyretqss.frontends.modelica.flatten import components
from pyretqss.frontends.modelica.values import derivatives, effects, regions
from pyretqss.frontends.modelica.values.context import Equation, Flattening, Parts
from pyretqss.frontends.modelica.values.regions import Owners, Ranges, Region
from pyretqss.ir import access
from pyretqss.ir.algebra import ZERO, op
from pyretqss.ir.traversal import walk

_DEFAULT_SELECTION = 3  # StateSelect.default


class States:
    def __init__(self, flat: Flattening, parts: Parts) -> None:
        self._flat = flat
        self._instances = {variable: leaf for leaf, variable in flat.variables.items()}
        self._needed = {n.target.variable for n in walk(parts.events) if isinstance(n, ir.Reinit)}
        self._needed |= parts.positions
        self._under_der: Owners[None] = Owners()
        self._demoted: Owners[Region] = Owners()
        owners = {derivative: state for state, derivative in flat.derivatives.items()}
        for equation in parts.equations:
            sides = (equation.left, equation.right)
            ranges = Ranges(flat.folder, equation.loops, sides)
            for ref in access.read(sides):
                if state := owners.get(ref.variable):
                    state.role = ir.Role.STATE
                    self._under_der.add(state, ranges.of(ref), None)

    def demoted_count(self, variable: ir.Variable, region: Region) -> int:
        """How many of these elements stand under `der`, and yet are no states."""
        met = self._demoted.meeting(variable, region)
        return sum(regions.count(regions.common(region, other)) for other in met)

    def holds_states(self, variable: ir.Variable, region: Region) -> bool:
        is_under_der = any(True for _ in self._under_der.meeting(variable, region))
        return is_under_der and self.demoted_count(variable, region) < regions.count(region)

    def is_unknown(self, ref: ir.Ref, region: Region) -> bool:
        if ref.variable.role is ir.Role.STATE:
            return regions.count(region) > 0 and not self.holds_states(ref.variable, region)
        return ref.variable.role is ir.Role.ALGEBRAIC

    def _worth(self, state: ir.Variable) -> tuple[object, ...]:
        """Of states that are tied, the one of least worth gives way."""
        flat, leaf = self._flat, self._instances[state]
        chosen = components.known_attribute(flat, leaf, "stateSelect")
        return (
            state in self._needed,
            chosen[0] if chosen and chosen[0] else _DEFAULT_SELECTION,
            True in components.known_attribute(flat, leaf, "fixed"),
            components.attribute(leaf, "start") is not None,
        )

    def _is_explicit(self, equation: Equation, ref: ir.Ref) -> bool:
        form = solving.linear(op("-", equation.left, equation.right), ref)
        factor = form[0] if form else ZERO
        return effects.is_parametric(factor) and self._flat.folder.consult(factor) != 0

    def _are_alike(self, tied: list[Equation], options: list[list[Choice]]) -> bool:
        """Whether they are tied element by element, and name no unknown in another way."""
        met: Owners[Region] = Owners()
        for equation, choices in zip(tied, options, strict=True):
            sides = (equation.left, equation.right)
            ranges = Ranges(self._flat.folder, equation.loops, sides)
            for ref in access.read(sides):
                is_free = ref.variable.role is ir.Role.ALGEBRAIC and ref.variable.dims
                is_own = isinstance(ref, ir.Ref) and ranges.is_target(ref)
                if is_free and not is_own and ref.variable.type is ir.Type.REAL:
                    return False
            for ref, region in choices:
                if ref.variable.role not in (ir.Role.ALGEBRAIC, ir.Role.STATE):
                    continue
                met.add(ref.variable, region, region)
                if any(other != region for other in met.meeting(ref.variable, region)):
                    return False
        return all(each.is_real and each.loops == tied[0].loops for each in tied)

    def untie(self, tied: list[Equation]) -> list[Equation] | None:
        """Make one state of equations that lack an unknown algebraic. Gives their derivatives."""
        options = [matching.candidates(self._flat, equation) for equation in tied]
        if not self._are_alike(tied, options):
            return None
        explicit = [
            [choice for choice in choices if self._is_explicit(equation, choice[0])]
            for equation, choices in zip(tied, options, strict=True)
        ]
        states = dict.fromkeys(
            (ref.variable, region)
            for choices in explicit[::-1]
            for ref, region in choices
            if self.holds_states(ref.variable, region)
        )
        for state in sorted(states, key=lambda each: self._worth(each[0])):

            def is_free(ref: ir.Ref, region: Region, freed: object = state) -> bool:
                return (ref.variable, region) == freed or self.is_unknown(ref, region)

            matcher = matching.Matcher(explicit, is_free)
            if all(map(matcher.place, range(len(tied)))):
                self._demoted.add(*state, state[1])
                return [self._derivative(each) for each in tied if not each.is_differentiated]
        return None

    def _derivative(self, equation: Equation) -> Equation:
        with self._flat.located(equation.at):
            self._flat.spend(10)
            left, right = (derivatives.of(self._flat, s) for s in (equation.left, equation.right))
        return replace(equation, left=left, right=right)
