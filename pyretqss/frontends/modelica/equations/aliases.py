"""Variables that are equal or opposite share their start value and their nominal value."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from pyretqss import ir
from pyretqss.frontends.modelica.equations.cutting import Loops
from pyretqss.frontends.modelica.flatten import attributes, components
from pyretqss.frontends.modelica.values.context import Equation, Flattening
from pyretqss.ir import algebra
from pyretqss.ir.algebra import op

_Element = tuple[Loops, ir.Ref]
_FROM_A_TYPE = 1000  # deeper than any component


class Aliases:
    def __init__(self, flat: Flattening, equations: Iterable[Equation]) -> None:
        self._flat = flat
        self._instances = {variable: leaf for leaf, variable in flat.variables.items()}
        self._links: dict[_Element, list[tuple[_Element, bool]]] = defaultdict(list)
        for equation in equations:
            match list(algebra.linear(op("-", equation.left, equation.right)).items()):
                case [(ir.Ref() as a, first), (ir.Ref() as b, second)] if abs(first) == abs(second):
                    if ir.Role.PARAMETER not in (a.variable.role, b.variable.role):
                        one, other = (equation.loops, a), (equation.loops, b)
                        self._links[one].append((other, first == second))
                        self._links[other].append((one, first == second))

    def elements(self) -> list[_Element]:
        return list(self._links)

    def _of(self, element: _Element) -> Iterator[tuple[ir.Ref, bool]]:
        """Itself and its aliases, each with whether it has the opposite sign."""
        found, seen = [(element, False)], {element}
        for current, is_opposite in found:
            yield current[1], is_opposite
            for other, turns in self._links.get(current, ()):
                if other not in seen:
                    seen.add(other)
                    found.append((other, is_opposite != turns))

    def source(self, loops: Loops, ref: ir.Ref, name: str) -> tuple[ir.Ref, bool] | None:
        """The alias whose attribute is written nearest the top (section 8.6.2 of Modelica)."""
        depths = {}
        for alias, is_opposite in self._of((loops, ref)):
            leaf = self._instances.get(alias.variable)
            if leaf and (binding := components.attribute(leaf, name)):
                home = binding.scope.instance
                is_own = home.root is self._flat.top
                depths[alias, is_opposite] = home.depth if is_own else _FROM_A_TYPE
        return min(depths, key=depths.__getitem__, default=None)

    def attribute(self, loops: Loops, ref: ir.Ref, name: str) -> ir.Expr | None:
        source = self.source(loops, ref, name)
        if source is None:
            return None
        alias, is_opposite = source
        found = attributes.element(self._flat, self._instances[alias.variable], name, alias.indices)
        return op("neg", found) if found and is_opposite and name == "start" else found

    def start(self, loops: Loops, ref: ir.Ref) -> ir.Expr:
        return self.attribute(loops, ref, "start") or attributes.default_start(ref)
