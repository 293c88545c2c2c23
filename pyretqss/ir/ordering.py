"""Putting work in the order that its data flows, and otherwise in the order of declaration."""

import graphlib
import heapq
import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence

from pyretqss import ir
from pyretqss.ir import access

Edges = Mapping[int, Iterable[int]]  # for each item, those that come before it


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


def events(
    listed: Sequence[ir.Event], in_sequence: Collection[int], definitions: access.Definitions
) -> tuple[ir.Event, ...]:
    """Events of one instant see each other's assignments, as all equations do.

    Each number in `in_sequence` stays after the one before it, as in an algorithm.
    """
    assigned = [access.written_in(event) for event in listed]
    writers: dict[ir.Variable, list[int]] = {}
    for number, variables in enumerate(assigned):
        for variable in variables:
            writers.setdefault(variable, []).append(number)
    preferred = {}
    for number, event in enumerate(listed):
        behind = [equation.value for equation in definitions.behind(event, through_pre=False)]
        reads = {ref.variable for ref in access.read((event, *behind))} - assigned[number]
        preferred[number] = [writer for variable in reads for writer in writers.get(variable, ())]
    required = {number: [number - 1] for number in in_sequence}
    return tuple(listed[number] for number in order(len(listed), required, preferred))
