"""Finding algebraic loops among solved equations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from pyretqss import ir
from pyretqss.frontends.modelica.equations.matching import Solved, element_name
from pyretqss.frontends.modelica.flatten import ordering
from pyretqss.frontends.modelica.values import regions
from pyretqss.frontends.modelica.values.folding import Folder
from pyretqss.frontends.modelica.values.regions import EVERY_INDEX, Owners, Ranges
from pyretqss.ir import access, algebra
from pyretqss.ir.ordering import LoopError, order
from pyretqss.ir.traversal import rewrite, walk

_FOLLOWED_ELEMENTS = 500  # the engines follow longer chains as they run


def refuse_loops(folder: Folder, solved: list[Solved]) -> None:
    _refuse(solved, _needs_within_element(folder, solved))
    chained = _chained(solved)
    if sum(regions.count(each.region) for each in chained) <= _FOLLOWED_ELEMENTS:
        elements = [element for each in chained for element in _elements(folder, each)]
        _refuse(elements, _needs(folder, elements))


def _refuse(solved: list[Solved], needs: Mapping[int, Iterable[int]]) -> None:
    try:
        order(len(solved), needs)
    except LoopError as loop:
        members = [solved[number] for number in loop.members]
        names = (element_name(each.target) for each in members)
        raise ordering.algebraic_loop(names, members[0].equation.at) from None


def _needs_within_element(folder: Folder, solved: list[Solved]) -> dict[int, list[int]]:
    """Only reads that are spelled like a target count, so this holds for arrays of any size."""
    by_target: dict[ir.Expr, list[int]] = {}
    for number, each in enumerate(solved):
        by_target.setdefault(each.target, []).append(number)
    return {
        number: [
            other
            for ref in access.read(each.value)
            for other in by_target.get(ref, ())
            if regions.overlap(Ranges(folder, each.equation.loops).of(ref), solved[other].region)
        ]
        for number, each in enumerate(solved)
    }


def _chained(solved: list[Solved]) -> list[Solved]:
    """The equations that are left when those that cannot be in a loop are peeled off."""
    reads = [{ref.variable for ref in access.read(each.value)} for each in solved]
    left = list(range(len(solved)))
    while True:
        defined = {solved[number].target.variable for number in left}
        read = {variable for number in left for variable in reads[number]}
        kept = [n for n in left if reads[n] & defined and solved[n].target.variable in read]
        if len(kept) == len(left):
            return [solved[number] for number in kept]
        left = kept


def _elements(folder: Folder, each: Solved) -> list[Solved]:
    """The equation at each value of its loops, without the branches that parameters rule out."""

    def decided(node: Any) -> Any:
        if isinstance(node, ir.Op) and node.name == "if":
            known = folder.peek(node.args[0])
            return node if known is None else node.args[1 if known else 2]
        return node

    if not regions.count(each.region):
        return []
    if not each.equation.loops:
        region = Ranges(folder, ()).of(each.target)
        return [replace(each, region=region, value=rewrite(each.value, decided))]
    loop, *inner = each.equation.loops
    found = []
    for index in Ranges(folder, [loop]).counts(loop.index):
        target, value = algebra.replace((each.target, each.value), {loop.index: ir.Constant(index)})
        equation = replace(each.equation, loops=tuple(inner))
        found += _elements(folder, replace(each, equation=equation, target=target, value=value))
    return found


def _needs(folder: Folder, elements: list[Solved]) -> dict[int, list[int]]:
    owners: Owners[int] = Owners()
    for number, each in enumerate(elements):
        owners.add(each.target.variable, each.region, number)
    needs: dict[int, list[int]] = {}
    for number, each in enumerate(elements):
        ranges = Ranges(folder, (), each.value)
        choices = [n for n in walk(each.value) if isinstance(n, ir.Op) and n.name == "if"]
        guarded = set(access.read(choices))  # the run decides whether these are read
        for ref in access.read(each.value):
            region = ranges.of(ref)
            if ref not in guarded and (EVERY_INDEX not in region or isinstance(ref, ir.ArrayRef)):
                needs.setdefault(number, []).extend(owners.meeting(ref.variable, region))
    return needs
