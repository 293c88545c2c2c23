"""Cutting the loops of equations into shorter ones, and writing them out."""

from __future__ import annotations

import bisect
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import Any

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.values import effects, operators, regions, values
from pyretqss.frontends.modelica.values.context import Equation, Flattening
from pyretqss.ir import access, algebra
from pyretqss.ir.algebra import ONE, minus, offset, op
from pyretqss.ir.traversal import map_children, rewrite

Loops = tuple[ir.Loop, ...]
Ends = Iterable[tuple[Hashable, ir.Ref]]  # references, each with a key for the array that it cuts


def _at(equation: Equation, loop: ir.Loop, index: ir.Expr) -> Equation:
    kept = tuple(other for other in equation.loops if other != loop)
    rest, left, right = algebra.replace((kept, equation.left, equation.right), {loop.index: index})
    return replace(equation, loops=rest, left=left, right=right)


def unrolled(flat: Flattening, equation: Equation, loop: ir.Loop | None = None) -> list[Equation]:
    """The equation with a loop written out: by default the innermost, or one that bounds it."""
    loops = equation.loops
    bounds = [(loop.first, loop.last) for loop in loops]
    bounding = [loop for loop in loops if algebra.contains(bounds, loop.index)]
    loop = loop or (bounding[0] if bounding else loops[-1])
    if loop.first == loop.last:
        return [_at(equation, loop, loop.first)]
    with flat.located(equation.at):
        indices = regions.fixed_values(flat.folder, loop)
        flat.spend(10 * len(indices))
    return [_at(equation, loop, index) for index in indices]


def written_out(flat: Flattening, equation: Equation) -> list[Equation]:
    if not equation.loops:
        return [equation]
    return [each for part in unrolled(flat, equation) for each in written_out(flat, part)]


def opened(
    flat: Flattening, equation: Equation, is_wanted: Callable[[ir.Variable], bool]
) -> Equation:
    """The equation with each sum or whole array of the wanted variables as its elements."""

    def visit(node: Any) -> Any:
        if not any(map(is_wanted, access.variables_in(node))):
            return node
        if isinstance(node, ir.Reduce) and algebra.free_indices(node.loop) == {node.loop.index}:
            indices = regions.fixed_values(flat.folder, node.loop)
            flat.spend(10 * len(indices))
            terms = [visit(algebra.replace(node.body, {node.loop.index: i})) for i in indices]
            return operators.reduced(node.name, terms)
        if isinstance(node, ir.ArrayRef):
            sizes = node.variable.dims[len(node.indices) :]
            shape = tuple(flat.folder.size(size) for size in sizes if size)
            items = (ir.Ref(node.variable, node.indices + at) for at in values.all_indices(shape))
            return ir.ArrayOf(tuple(items), shape)
        return map_children(node, visit)

    with flat.located(equation.at):
        return replace(equation, left=visit(equation.left), right=visit(equation.right))


def decided(flat: Flattening, equation: Equation) -> Equation:
    """The equation without the branches that parameters rule out, which are fixed by that."""

    def change(node: Any) -> Any:
        if isinstance(node, ir.Op) and node.name == "if" and not effects.is_parametric(node):
            known = flat.folder.fold(node.args[0])
            return node if known is None else node.args[1 if known else 2]
        return node

    left, right = rewrite((equation.left, equation.right), change)
    return replace(equation, left=left, right=right)


def loop_of(index: ir.Expr, loops: Loops) -> ir.Loop | None:
    used = algebra.free_indices(index)
    return next((loop for loop in loops if loop.index in used), None)


def is_box(ref: ir.Expr, loops: Loops) -> bool:
    """Whether each subscript is fixed, or the index of a plain loop of its own plus an offset."""
    if not isinstance(ref, ir.Ref) or not effects.is_parametric(ref.indices):
        return False
    counted = [(index, loop) for index in ref.indices if (loop := loop_of(index, loops))]
    return (
        len({loop for _, loop in counted}) == len(counted)
        and not any(algebra.free_indices(minus(index, loop.index)) for index, loop in counted)
        and all(k.step == ONE and not algebra.free_indices((k.first, k.last)) for k in loops)
    )


def span(index: ir.Expr, loops: Loops) -> tuple[ir.Expr, ir.Expr]:
    """The first and last value of one of a box's subscripts."""
    loop = loop_of(index, loops)
    ends = [{loop.index: loop.first}, {loop.index: loop.last}] if loop else [{}, {}]
    first, last = (algebra.tidy(algebra.replace(index, end)) for end in ends)
    return first, last


class Cuts:
    """Where the boxes of each array start and end, as numbers and as they are written."""

    def __init__(self, flat: Flattening) -> None:
        self._flat = flat
        self._cuts: dict[tuple[Hashable, int], dict[int, ir.Expr]] = defaultdict(dict)
        self._sorted: dict[tuple[Hashable, int], list[int]] = {}

    def number(self, value: ir.Expr) -> int:
        self._flat.folder.consult(value)
        found = self._flat.folder.guess(value)
        if found is None:
            raise ModelError("the subscripts here must be known before the run")
        return int(found)

    def note(self, loops: Loops, ends: Ends) -> None:
        self._sorted.clear()
        for key, ref in ends:
            for axis, index in enumerate(ref.indices):
                first, last = span(index, loops)
                for cut in (first, offset(last, 1)):
                    earlier = self._cuts[key, axis].setdefault(self.number(cut), cut)
                    # Bounds that are equal only at these values of the parameters fix them.
                    self._flat.folder.fold(minus(earlier, cut))

    def pieces(self, equation: Equation, ends: Ends) -> list[Equation]:
        """The equation, with one of its loops cut wherever another box starts inside it."""
        for key, ref in ends:
            for axis, index in enumerate(ref.indices):
                if not (loop := loop_of(index, equation.loops)):
                    continue
                cuts = self._cuts[key, axis]
                if (key, axis) not in self._sorted:
                    self._sorted[key, axis] = sorted(cuts)
                known, (low, high) = self._sorted[key, axis], span(index, equation.loops)
                start, stop = (bisect.bisect_right(known, self.number(end)) for end in (low, high))
                if start < stop:
                    shift = minus(index, loop.index)
                    starts = [minus(cuts[number], shift) for number in known[start:stop]]
                    return self._cut(equation, loop, starts)
        return [equation]

    def _cut(self, equation: Equation, loop: ir.Loop, starts: list[ir.Expr]) -> list[Equation]:
        found = []
        lasts = [*(offset(start, -1) for start in starts), loop.last]
        for first, last in zip([loop.first, *starts], lasts, strict=True):
            self._flat.spend(10)
            piece = ir.Loop(loop.index, first, last)
            if algebra.count(piece) == ONE:
                found.append(_at(equation, loop, first))
                continue
            text = "the equations were sorted for longer arrays; translate the model for this size"
            self._flat.require(op(">=", algebra.count(piece), ONE), text, equation.at)
            loops = tuple(piece if other == loop else other for other in equation.loops)
            found.append(replace(equation, loops=loops))
        return found
