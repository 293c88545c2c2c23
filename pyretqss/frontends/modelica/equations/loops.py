"""Solving matched equations: one at a time, or together where they form an algebraic loop."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pyretqss import ir
from pyretqss.frontends.modelica.equations import blocks, cutting, matching, solving
from pyretqss.frontends.modelica.equations.aliases import Aliases
from pyretqss.frontends.modelica.equations.blocks import Block, Solved, Upkeep
from pyretqss.frontends.modelica.equations.matching import Match, element_name
from pyretqss.frontends.modelica.flatten import ordering
from pyretqss.frontends.modelica.values import regions
from pyretqss.frontends.modelica.values.context import Flattening
from pyretqss.frontends.modelica.values.regions import EVERY_INDEX, Owners, Ranges
from pyretqss.ir import access, algebra
from pyretqss.ir.algebra import ONE
from pyretqss.ir.traversal import rewrite, walk

_FOLLOWED_ELEMENTS = 500  # of longer chains only the start is searched, and the engines follow them
_FOLLOWED_TURNS = 8
_Needs = list[list[int]]


def _sides(each: Match) -> tuple[ir.Expr, ir.Expr]:
    return each.equation.left, each.equation.right


def _components(needs: _Needs) -> list[list[int]]:
    """Tarjan's strongly connected components, each after those that it needs."""
    found: list[list[int]] = []
    stack: list[int] = []
    lowest: dict[int, int] = {}  # the lowest place in the stack that it reaches
    for first in range(len(needs)):
        path = [] if first in lowest else [(first, 0, iter(needs[first]))]
        while path:
            item, place, rest = path[-1]
            if item not in lowest:
                lowest[item] = place
                stack.append(item)
            if (other := next((n for n in rest if n not in lowest), None)) is not None:
                path.append((other, len(stack), iter(needs[other])))
                continue
            path.pop()
            lowest[item] = min([place, *(lowest[n] for n in needs[item])])
            if lowest[item] == place:
                found.append(sorted(stack[place:]))
                lowest |= dict.fromkeys(stack[place:], len(needs))
                del stack[place:]
    return found


def _is_cycle(component: list[int], needs: _Needs) -> bool:
    return len(component) > 1 or component[0] in needs[component[0]]


def in_flow_order(algebraics: Sequence[ir.Algebraic]) -> list[ir.Algebraic]:
    """Each variable after those that it reads. Engines switch relations in this order."""
    numbers = {each.target.variable: n for n, each in enumerate(algebraics)}
    needs: _Needs = [[] for _ in algebraics]
    for each in algebraics:
        read = (ref.variable for ref in access.read(each.value))
        needs[numbers[each.target.variable]] += [numbers[v] for v in read if v in numbers]
    places = {n: place for place, component in enumerate(_components(needs)) for n in component}
    return sorted(algebraics, key=lambda each: places[numbers[each.target.variable]])


class Sorter:
    def __init__(self, flat: Flattening, aliases: Aliases, upkeep: Upkeep | None) -> None:
        self._flat, self._aliases, self._upkeep = flat, aliases, upkeep

    def _needs(self, matches: Sequence[Match], only_sure: bool = False) -> _Needs:
        """For each, those whose unknowns it reads. The run decides what an `if` reads."""
        owners: Owners[int] = Owners()
        for number, each in enumerate(matches):
            owners.add(each.target.variable, each.region, number)
        needs: _Needs = []
        for each in matches:
            sides = _sides(each)
            ranges = Ranges(self._flat.folder, each.equation.loops, sides)
            skipped: set[ir.Expr] = {each.target}
            if only_sure:
                choices = [n for n in walk(sides) if isinstance(n, ir.Op) and n.name == "if"]
                skipped.update(access.read(choices))
            needs.append([])
            for ref in access.read(sides):
                if ref in skipped or ref.variable not in owners:
                    continue
                region = ranges.of(ref)
                if not only_sure or EVERY_INDEX not in region or isinstance(ref, ir.ArrayRef):
                    needs[-1] += owners.meeting(ref.variable, region)
        return needs

    def _needs_within_element(self, matches: Sequence[Match]) -> _Needs:
        """Only reads that are spelled like a target count, so this holds for arrays of any size."""
        numbers: dict[object, int] = {
            (m.equation.loops, m.target): n for n, m in enumerate(matches)
        }
        return [
            [
                numbers[each.equation.loops, ref]
                for ref in access.read(_sides(each))
                if ref != each.target and (each.equation.loops, ref) in numbers
            ]
            for each in matches
        ]

    def solve(self, matches: Sequence[Match]) -> list[Solved]:
        needs, found = self._needs(matches), {}
        for component in _components(needs):
            members = [matches[number] for number in component]
            solver = self._tangle if _is_cycle(component, needs) else self._block
            found[component[0]] = solver(members)
        return [each for number in sorted(found) for each in found[number]]

    def _tangle(self, members: list[Match]) -> list[Solved]:
        """Equations that read one another's arrays: a recurrence, or a loop."""
        within, needs = self._needs_within_element(members), self._needs(members)
        is_plain = all(set(a) == set(b) for a, b in zip(within, needs, strict=True))
        # The set-up runs each equation's loops whole, so it cannot follow a recurrence.
        if not is_plain and (self._upkeep is None or self._has_loop_of_elements(members)):
            finer = self._written_out(members)
            if finer != members:
                return self.solve(finer)
            within = needs  # elements that are spelled in two ways
        components = _components(within)
        return [each for part in components for each in self._block([members[n] for n in part])]

    def _has_loop_of_elements(self, members: list[Match]) -> bool:
        is_long = sum(regions.count(each.region) for each in members) > _FOLLOWED_ELEMENTS
        turns = _FOLLOWED_TURNS if is_long else _FOLLOWED_ELEMENTS
        elements = [element for each in members for element in self._elements(each, turns)]
        needs = self._needs(elements, only_sure=True)
        return any(_is_cycle(component, needs) for component in _components(needs))

    def _elements(self, each: Match, turns: int) -> list[Match]:
        """The equation at the first values of its loops, without branches that are ruled out."""
        folder, equation = self._flat.folder, each.equation

        def decided(node: Any) -> Any:
            if isinstance(node, ir.Op) and node.name == "if":
                known = folder.peek(node.args[0])
                return node if known is None else node.args[1 if known else 2]
            return node

        if not equation.loops:
            left, right = rewrite(_sides(each), decided)
            region = Ranges(folder, ()).of(each.target)
            return [Match(replace(equation, left=left, right=right), each.target, region)]
        loop, *inner = equation.loops
        found = []
        for index in Ranges(folder, [loop]).counts(loop.index)[:turns]:
            at = {loop.index: ir.Constant(index)}
            target, left, right = algebra.replace((each.target, *_sides(each)), at)
            own = replace(equation, loops=tuple(inner), left=left, right=right)
            found += self._elements(replace(each, equation=own, target=target), turns)
        return found

    def _refuse_if_classic(self, members: Sequence[Match]) -> None:
        if self._flat.is_classic:
            names = (element_name(each.target) for each in members)
            raise ordering.algebraic_loop(names, members[0].equation.at)

    def _written_out(self, members: list[Match]) -> list[Match]:
        """One equation for each element, with every subscript of an unknown a number."""
        flat, variables = self._flat, {each.target.variable for each in members}
        self._refuse_if_classic(members)
        is_short = sum(regions.count(each.region) for each in members) <= blocks.MOST_EQUATIONS
        if not is_short and (self._upkeep or self._has_loop_of_elements(members)):
            names = ordering.listed(variable.name for variable in variables)
            raise blocks.too_large(names, members[0].equation.at)

        def numbered(node: Any) -> Any:
            if isinstance(node, ir.Ref) and node.variable in variables:
                known = [flat.folder.fold(index) for index in node.indices]
                if None not in known:
                    return ir.Ref(node.variable, tuple(ir.Constant(int(k)) for k in known))
            return node

        found = []
        for each in members:
            targets = cutting.written_out(flat, replace(each.equation, left=each.target, right=ONE))
            for own, equation in zip(
                targets, cutting.written_out(flat, each.equation), strict=True
            ):
                whole = cutting.opened(
                    flat, cutting.decided(flat, equation), variables.__contains__
                )
                target, left, right = rewrite((own.left, whole.left, whole.right), numbered)
                assert isinstance(target, ir.Ref)
                region = Ranges(flat.folder, ()).of(target)
                found.append(Match(replace(whole, left=left, right=right), target, region))
        return found

    def _block(self, members: list[Match]) -> list[Solved]:
        flat, first = self._flat, members[0]
        if len(members) == 1 and (value := solving.solve(*_sides(first), first.target)):
            return [Solved(first.equation, first.target, first.region, value)]
        self._refuse_if_classic(members)
        if any(k.step != ONE or algebra.free_indices(k) - {k.index} for k in first.equation.loops):
            return self.solve(self._written_out(members))
        simpler = [cutting.decided(flat, each.equation) for each in members]
        if simpler != [each.equation for each in members]:
            targets = {each.target for each in members}
            return self.solve(matching.match(flat, simpler, lambda ref, _: ref in targets))
        block = Block(flat, members, self._aliases, self._upkeep)
        held = block.with_held_relations()
        return self.solve(held) if held else block.solved()
