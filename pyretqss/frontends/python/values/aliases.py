"""Arrays that may share their memory, depending on a run-time value.

After `w = u if c else v` the translation holds three arrays, where Python has two. A write to one
makes those that it may be stale, and it is the use of a stale one that is refused.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

Memories = frozenset[Hashable]  # whatever stands for the memory of a value
Join = tuple[Memories, Memories, Memories]  # the result, and what it is on each of two ways


class Aliases:
    def __init__(self) -> None:
        self._links: defaultdict[Hashable, set[Hashable]] = defaultdict(set)
        self.stale: set[Hashable] = set()

    def link(self, some: Iterable[Hashable], others: Iterable[Hashable]) -> None:
        for a, b in itertools.product(some, others):
            if a != b:
                self._links[a].add(b)
                self._links[b].add(a)

    def _around(self, memories: Memories) -> Memories:
        return memories.union(*(self._links.get(memory, ()) for memory in memories))

    def note_write(self, memory: Hashable, spared: Memories = frozenset()) -> None:
        self.stale |= self._links.get(memory, set()) - spared

    def join(self, joins: Sequence[Join]) -> bool:
        """Returns whether two of the results are newly found to be linked."""
        results = Memories().union(*(result for result, _, _ in joins))
        shared = [
            (a[0], b[0])
            for a, b in itertools.combinations(joins, 2)
            if not self._around(a[0]) & b[0] and any(self._around(a[k]) & b[k] for k in (1, 2))
        ]
        inherited = [(result, self._around(x | y) - results) for result, x, y in joins]
        for some, others in (*shared, *inherited):
            self.link(some, others)
        return any(some and others for some, others in shared)
