"""Connection sets: equal potentials, and flows that sum to zero.

A link in a loop joins two boxes of elements. The loops are cut until any two boxes of a variable
are the same or apart. Each set of boxes then gives its equations as loops again.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

from pyretqss import ir
from pyretqss.errors import Location, ModelError
from pyretqss.frontends.modelica.equations import cutting
from pyretqss.frontends.modelica.flatten import components
from pyretqss.frontends.modelica.values.context import Equation, Flattening, Link, part_index
from pyretqss.ir import algebra
from pyretqss.ir.algebra import ZERO, minus, plus

_Port = tuple[ir.Variable, bool]  # a flow counts twice: from inside its component, and outside
_Span = tuple[ir.Expr, ir.Expr]
_SUMMED = "summed"  # the class of the axes whose elements all lie in one set


class _IrregularError(Exception):
    """The loops have to be written out."""


class _Classes:
    """Disjoint sets."""

    def __init__(self) -> None:
        self._parent: dict[Hashable, Hashable] = {}

    def find(self, item: Hashable) -> Hashable:
        root = item
        while root in self._parent:
            root = self._parent[root]
        while item != root:
            self._parent[item], item = root, self._parent[item]
        return root

    def join(self, a: Hashable, b: Hashable) -> None:
        if (a := self.find(a)) != (b := self.find(b)):
            self._parent[b] = a


@dataclass(frozen=True)
class _Box:
    port: _Port
    spans: tuple[_Span, ...]
    is_flow: bool
    at: Location

    def axes(self) -> list[int]:
        return [axis for axis, (first, last) in enumerate(self.spans) if first != last]


def _ends(link: Link) -> Iterator[tuple[_Port, ir.Ref]]:
    for ref, is_outside in zip((link.pair.left, link.pair.right), link.is_outside, strict=True):
        assert isinstance(ref, ir.Ref)
        yield (ref.variable, is_outside and link.is_flow), ref


class _Sets:
    def __init__(self, flat: Flattening) -> None:
        self._flat = flat
        self._cuts = cutting.Cuts(flat)
        self._number = self._cuts.number
        self._boxes: dict[Hashable, _Box] = {}
        self._members, self._axes = _Classes(), _Classes()

    @staticmethod
    def _is_regular(link: Link) -> bool:
        loops = link.pair.loops
        if not all(cutting.is_box(side, loops) for side in (link.pair.left, link.pair.right)):
            return False
        used = [
            [(port, cutting.loop_of(index, loops), index) for index in ref.indices]
            for port, ref in _ends(link)
        ]
        # A port that is linked to itself one element further would be cut at every element.
        return not any(a[:2] == b[:2] and a[1] and a != b for a, b in zip(*used, strict=False))

    def regular(self, link: Link, is_written_out: bool = False) -> list[Link]:
        """The link in loops of two turns or more, whose indices are its subscripts."""
        flat, loops = self._flat, link.pair.loops
        with flat.located(link.pair.at):
            if not loops and not self._is_regular(link):
                link = replace(link, pair=cutting.decided(flat, link.pair))
                if not self._is_regular(link):
                    raise ModelError("the subscripts in connect must be known before the run")
            if loops and (is_written_out or not self._is_regular(link)):
                pairs = cutting.unrolled(flat, link.pair)
            elif short := next((k for k in loops if self._number(algebra.count(k)) < 2), None):
                pairs = cutting.unrolled(flat, link.pair, short)
            else:
                return [link]
        links = (replace(link, pair=pair) for pair in pairs)
        return [piece for each in links for piece in self.regular(each, is_written_out)]

    def _check_range(self, link: Link) -> None:
        for _, ref in _ends(link):
            for index, size in zip(ref.indices, ref.variable.dims, strict=True):
                low, high = map(self._number, cutting.span(index, link.pair.loops))
                if low < 1 or high > self._number(size or ZERO):
                    raise ModelError(
                        f"the index {low if low < 1 else high} is outside {ref.variable.name}, "
                        f"whose size is {self._number(size or ZERO)}"
                    )

    def _pieces(self, link: Link) -> list[Link]:
        pairs = self._cuts.pieces(link.pair, _ends(link))
        if len(pairs) == 1:
            return [link]
        return [piece for pair in pairs for piece in self.regular(replace(link, pair=pair))]

    def cut(self, links: list[Link]) -> list[Link]:
        fresh = links
        while fresh:
            for link in fresh:
                with self._flat.located(link.pair.at):
                    self._check_range(link)
                    self._cuts.note(link.pair.loops, _ends(link))
            pieces = [self._pieces(link) for link in links]
            fresh = [piece for each in pieces if len(each) > 1 for piece in each]
            links = [piece for each in pieces for piece in each]
        return links

    def add(self, link: Link) -> None:
        loops, keys = link.pair.loops, []
        along: dict[ir.Loop, list[Hashable]] = defaultdict(list)
        for port, ref in _ends(link):
            spans = tuple(cutting.span(index, loops) for index in ref.indices)
            keys.append((port, tuple(self._number(first) for first, _ in spans)))
            self._boxes.setdefault(keys[-1], _Box(port, spans, link.is_flow, link.pair.at))
            for axis, index in enumerate(ref.indices):
                if loop := cutting.loop_of(index, loops):
                    along[loop].append((keys[-1], axis))
        self._members.join(*keys)
        for axes in along.values():
            self._axes.join(*(axes if len(axes) == 2 else (_SUMMED, axes[0])))

    def equations(self, buses: set[ir.Variable]) -> Iterator[Equation]:
        sets: dict[Hashable, list[Hashable]] = defaultdict(list)
        for key in self._boxes:
            sets[self._members.find(key)].append(key)
        for keys in sets.values():
            if not buses.issuperset(self._boxes[key].port[0] for key in keys):
                yield from self._equations(sorted(keys, key=lambda k: len(self._boxes[k].axes())))

    def _equations(self, keys: list[Hashable]) -> Iterator[Equation]:
        root, summed = self._boxes[keys[0]], self._axes.find(_SUMMED)
        free = {self._axes.find((keys[0], axis)): root.spans[axis] for axis in root.axes()}
        if summed in free or len(free) < len(root.axes()):
            raise _IrregularError
        shared = {kind: ir.Loop(part_index(k), *free[kind]) for k, kind in enumerate(free)}
        loops = tuple(shared.values())

        def element(key: Hashable) -> tuple[ir.Ref, list[ir.Loop]]:
            box, own = self._boxes[key], list[ir.Loop]()
            indices = [first for first, _ in box.spans]
            kinds = [self._axes.find((key, axis)) for axis in box.axes()]
            if sum(kind != summed for kind in kinds) != len(free):
                raise _IrregularError
            for axis, kind in zip(box.axes(), kinds, strict=True):
                if loop := shared.get(kind):
                    indices[axis] = plus(minus(loop.index, loop.first), indices[axis])
                else:
                    depth = len(loops) + len(own)
                    index = self._flat.new_index() if box.is_flow else part_index(depth)
                    own.append(ir.Loop(index, *box.spans[axis]))
                    indices[axis] = index
            return ir.Ref(box.port[0], tuple(indices)), own

        if not root.is_flow:
            first, is_real = element(keys[0])[0], root.port[0].type is ir.Type.REAL
            for key in keys[1:]:
                ref, own = element(key)
                yield Equation((*loops, *own), ref, first, self._boxes[key].at, is_real)
            return
        terms = []
        for key in keys:
            ref, own = element(key)
            term: ir.Expr = ref
            for loop in own:
                term = ir.Reduce("sum", loop, term)
            terms.append(("-" if self._boxes[key].port[1] else "+", term))
        yield Equation(loops, algebra.signed_sum(terms), ZERO, root.at)


def _unconnected(flat: Flattening) -> Iterator[Link]:
    """Each flow is linked to itself, so that it is 0 where nothing else is."""
    for instance, variable in flat.variables.items():
        if instance.is_flow:
            loops = components.loops_of(components.dims_of(flat, instance))
            ref = ir.Ref(variable, tuple(loop.index for loop in loops))
            yield Link(Equation(loops, ref, ref, instance.at), True, (False, False))


def equations(flat: Flattening, links: list[Link]) -> list[Equation]:
    links = [*links, *_unconnected(flat)]
    buses = {v for leaf, v in flat.variables.items() if leaf.parent and leaf.parent.is_expandable}

    def attempt(is_written_out: bool) -> list[Equation]:
        sets = _Sets(flat)
        for link in sets.cut([p for each in links for p in sets.regular(each, is_written_out)]):
            sets.add(link)
        return list(sets.equations(buses))

    try:
        return attempt(is_written_out=False)
    except _IrregularError:
        return attempt(is_written_out=True)
