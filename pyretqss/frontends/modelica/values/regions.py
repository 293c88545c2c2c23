"""Which elements a reference reaches, at the parameter values that the model is loaded with."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Generic, TypeVar

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.values import effects
from pyretqss.frontends.modelica.values.folding import Folder
from pyretqss.frontends.modelica.values.values import EXPANSION_LIMIT
from pyretqss.ir.traversal import walk

Region = tuple[range, ...]
_Linear = dict[ir.Index | None, float]  # factors, with the constant under None
_Key = TypeVar("_Key", bound=Hashable)
EVERY_INDEX = range(-(2**40), 2**40)


def fixed_values(folder: Folder, loop: ir.Loop) -> list[ir.Constant]:
    """The values of a loop that has to be written out."""
    what = "the range of this loop"
    first, last, step = (folder.size(part, what) for part in (loop.first, loop.last, loop.step))
    counts = range(first, last + (1 if step > 0 else -1), step or 1)
    if len(counts) > EXPANSION_LIMIT:
        raise ModelError(
            f"this loop would have to be written out {len(counts)} times, "
            f"and the limit is {EXPANSION_LIMIT}"
        )
    return [ir.Constant(count) for count in counts]


class Ranges:
    """The regions of the references in one part of a model."""

    def __init__(self, folder: Folder, loops: Sequence[ir.Loop], part: object = ()) -> None:
        self._folder = folder
        self._own = loops
        inner = [node for node in walk(part) if isinstance(node, ir.Loop)]
        self._loops = {loop.index: loop for loop in (*inner, *loops)}

    def _linear(self, value: ir.Expr) -> _Linear | None:
        if isinstance(value, ir.Index):
            return {value: 1}
        if (known := self._folder.guess(value)) is not None:
            return {None: known} if math.isfinite(known) else None
        if not isinstance(value, ir.Op) or value.name not in ("+", "-", "*", "neg"):
            return None
        terms = [term for term in map(self._linear, value.args) if term is not None]
        if len(terms) < len(value.args):
            return None
        a, b = terms if len(terms) == 2 else ({}, terms[0])
        if value.name != "*":
            sign = 1 if value.name == "+" else -1
            return {key: a.get(key, 0) + sign * b.get(key, 0) for key in a | b}
        a, b = (a, b) if [*a] == [None] else (b, a)
        return {key: a[None] * factor for key, factor in b.items()} if [*a] == [None] else None

    def counts(self, index: ir.Index) -> range:
        loop = self._loops.get(index)
        step = loop and self._folder.guess(loop.step)
        if not loop or not step or not int(step):
            return EVERY_INDEX
        first, last = self._span(loop.first), self._span(loop.last)
        if not first or not last:
            return range(0)
        if len(first) > 1:
            return range(min(first[0], last[0]), max(first[-1], last[-1]) + 1)
        if step > 0:
            return range(first[0], last[-1] + 1, int(step))
        return range(first[0], last[0] - 1, int(step))[::-1]

    def _span(self, index: ir.Expr) -> range:
        linear = self._linear(index)
        if linear is None:
            return EVERY_INDEX
        low = high = int(linear.get(None, 0))
        step = 0
        for key, factor in linear.items():
            if key and factor:
                counts = self.counts(key)
                if not counts:
                    return counts
                if counts is EVERY_INDEX or factor != int(factor):
                    return EVERY_INDEX
                ends = int(factor) * counts[0], int(factor) * counts[-1]
                low, high = low + min(ends), high + max(ends)
                step = math.gcd(step, int(factor) * counts.step)
        is_sane = EVERY_INDEX.start < low <= high < EVERY_INDEX.stop
        return range(low, high + 1, step or 1) if is_sane else EVERY_INDEX

    def of(self, ref: ir.Ref | ir.ArrayRef) -> Region:
        rest = (EVERY_INDEX,) * (len(ref.variable.dims) - len(ref.indices))
        return (*map(self._span, ref.indices), *rest)

    def is_target(self, ref: ir.Ref) -> bool:
        """Whether it is another element at each value of the loops, and its region is exact."""
        counted = []
        for index in ref.indices:
            linear = self._linear(index)
            if linear is None or not effects.is_parametric(index):
                return False
            counted.append([key for key, factor in linear.items() if key and factor])
        used = [key for keys in counted for key in keys]
        own = [loop.index for loop in self._own]
        ends = [(loop.first, loop.last, loop.step) for loop in self._own]
        return (
            all(len(keys) <= 1 for keys in counted)
            and len(used) == len(own)
            and set(used) == set(own)
            and not any(isinstance(node, ir.Index) for node in walk(ends))
        )


def count(region: Region) -> int:
    return math.prod(map(len, region))


def _from(a: range, b: range) -> range:
    """The part of `a` that does not lie before `b`."""
    return a[max(0, -((a.start - b.start) // a.step)) :]


def _meet(a: range, b: range) -> bool:
    if not a or not b or a[-1] < b[0] or b[-1] < a[0]:
        return False
    return any(index in b for index in _from(a, b)[: b.step])


def overlap(a: Region, b: Region) -> bool:
    return all(map(_meet, a, b))


def common(a: Region, b: Region) -> Region:
    def shared(first: range, second: range) -> range:
        start = next((index for index in _from(first, second)[: second.step] if index in second), 0)
        stop = min(first.stop, second.stop) if _meet(first, second) else start
        return range(start, stop, math.lcm(first.step, second.step))

    return tuple(map(shared, a, b))


def covers(a: Region, b: Region) -> bool:
    ends = (
        (outer, index)
        for outer, inner in zip(a, b, strict=True)
        for index in (*inner[:2], *inner[-1:])
    )
    return all(index in outer for outer, index in ends)


class Owners(Generic[_Key]):
    """Who holds which elements of each variable."""

    def __init__(self) -> None:
        self._points: dict[ir.Variable, dict[Region, dict[_Key, None]]] = {}
        self._boxes: dict[ir.Variable, dict[Region, dict[_Key, None]]] = {}

    def __contains__(self, variable: ir.Variable) -> bool:
        return variable in self._points or variable in self._boxes

    def _holders(self, variable: ir.Variable, region: Region) -> dict[_Key, None]:
        table = self._points if count(region) == 1 else self._boxes
        return table.setdefault(variable, {}).setdefault(region, {})

    def add(self, variable: ir.Variable, region: Region, owner: _Key) -> None:
        self._holders(variable, region)[owner] = None

    def remove(self, variable: ir.Variable, region: Region, owner: _Key) -> None:
        del self._holders(variable, region)[owner]

    def meeting(self, variable: ir.Variable, region: Region) -> Iterator[_Key]:
        points = self._points.get(variable, {})
        if count(region) == 1:
            yield from points.get(region, ())
            points = {}
        for table in (points, self._boxes.get(variable, {})):
            for other, holders in table.items():
                if overlap(region, other):
                    yield from holders
