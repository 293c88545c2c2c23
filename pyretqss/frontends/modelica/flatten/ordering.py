"""Putting work in the order that its data flows, and otherwise in the order of declaration."""

from __future__ import annotations

import graphlib
import heapq
import itertools
from collections.abc import Iterable, Mapping, Sequence

from pyretqss import ir
from pyretqss.errors import Location, ModelError
from pyretqss.frontends.modelica.classes.instances import OTHER_BACKEND
from pyretqss.frontends.modelica.values import effects
from pyretqss.frontends.modelica.values.context import Flattening
from pyretqss.frontends.modelica.values.regions import Owners, Ranges
from pyretqss.ir import algebra

Edges = Mapping[int, Iterable[int]]  # for each item, those that come before it
_NAMES_SHOWN = 8


class LoopError(Exception):
    def __init__(self, members: list[int]) -> None:
        self.members = members


def order(count: int, required: Edges, preferred: Edges | None = None) -> list[int]:
    """Preferences that contradict each other give way to the order of declaration."""
    needed = {item: set(required.get(item, ())) for item in range(count)}
    graph = {item: needed[item] | {*(preferred or {}).get(item, ())} for item in needed}
    while True:
        sorter = graphlib.TopologicalSorter(graph)
        try:
            sorter.prepare()
            break
        except graphlib.CycleError as error:
            cycle: list[int] = error.args[1]
            steps = itertools.pairwise(cycle)
            weak = [(a - b, a, b) for a, b in steps if a not in needed[b]]
            if not weak:
                raise LoopError(sorted(cycle[1:])) from None
            _, earlier, later = max(weak)
            graph[later].discard(earlier)
    ready: list[int] = []
    found = []
    while sorter.is_active():
        for item in sorter.get_ready():
            heapq.heappush(ready, item)
        found.append(heapq.heappop(ready))
        sorter.done(found[-1])
    return found


def algebraic_loop(names: Iterable[str], at: Location | None, where: str = "") -> ModelError:
    unique = sorted(set(names))
    listed = ", ".join(unique[:_NAMES_SHOWN]) + (", ..." if len(unique) > _NAMES_SHOWN else "")
    return ModelError(f"an algebraic loop{where} joins {listed}. {OTHER_BACKEND}", at)


def data_flow(flat: Flattening, groups: Sequence[object]) -> dict[int, set[int]]:
    """For each group of statements, the other groups that assign what it reads."""
    ranges = [Ranges(flat.folder, (), group) for group in groups]
    writers: Owners[int] = Owners()
    for number, group in enumerate(groups):
        for target in effects.written(group):
            writers.add(target.variable, ranges[number].of(target), number)
    return {
        number: {
            writer
            for ref in effects.read(group)
            for writer in writers.meeting(ref.variable, ranges[number].of(ref))
            if writer != number
        }
        for number, group in enumerate(groups)
    }


def when_equations(
    flat: Flattening, groups: list[tuple[ir.Statement, ...]]
) -> list[tuple[ir.Statement, ...]]:
    if len(groups) < 2:
        return groups
    try:
        return [groups[number] for number in order(len(groups), data_flow(flat, groups))]
    except LoopError as loop:
        members = [groups[number] for number in loop.members]
        targets = (t.variable for t in effects.written(members))
        names = ", ".join(dict.fromkeys(v.name for v in targets if v.role is not ir.Role.LOCAL))
        message = f"an algebraic loop joins {names}; use pre() for the value before the event"
        raise ModelError(message, members[0][0].location) from None


class Definitions:
    """The equations that algebraic variables stand for, wherever they are read."""

    def __init__(self, algebraics: Iterable[ir.Algebraic]) -> None:
        self.of: dict[ir.Variable, list[ir.Algebraic]] = {}
        for equation in algebraics:
            self.of.setdefault(equation.target.variable, []).append(equation)

    def behind(self, part: object, through_pre: bool = True) -> list[ir.Algebraic]:
        """The equations that evaluating `part` goes through."""
        found: list[ir.Algebraic] = []
        seen: set[ir.Variable] = set()
        stack = [part]
        while stack:
            current = stack.pop()
            reads = (ref.variable for ref in effects.read(current))
            for variable in algebra.variables_in(current) if through_pre else reads:
                if variable in self.of and variable not in seen:
                    seen.add(variable)
                    found += self.of[variable]
                    stack.append([equation.value for equation in self.of[variable]])
        return found


def events(
    listed: list[ir.Event], in_sequence: set[int], definitions: Definitions
) -> tuple[ir.Event, ...]:
    """Events of one instant see each other's assignments, as all equations do."""
    assigned = [{target.variable for target in effects.written(event)} for event in listed]
    writers: dict[ir.Variable, list[int]] = {}
    for number, variables in enumerate(assigned):
        for variable in variables:
            writers.setdefault(variable, []).append(number)
    preferred = {}
    for number, event in enumerate(listed):
        behind = [equation.value for equation in definitions.behind(event, through_pre=False)]
        reads = {ref.variable for ref in effects.read((event, *behind))} - assigned[number]
        preferred[number] = [writer for variable in reads for writer in writers.get(variable, ())]
    required = {number: [number - 1] for number in in_sequence}
    return tuple(listed[number] for number in order(len(listed), required, preferred))
