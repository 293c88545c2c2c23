"""Loops over the particles near a particle."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from pyretqss.frontends.python.outlining import NeedsStatementsError
from pyretqss.frontends.python.particle import Particle
from pyretqss.frontends.python.values.arrays import Rows
from pyretqss.frontends.python.values.context import UncompilableError, current
from pyretqss.frontends.python.values.variables import fresh
from pyretqss.frontends.python.world import ask

_GATHERED = ("ID", "Offset", "Position", "Velocity")


def _ask(name: str, *arguments: Any) -> Any:
    return ask(f"particleNeighborhood_{name}", *arguments)


class Neighbor(Particle):
    """Its `position` and `velocity` are those at the start of the loop."""

    _known: dict[str, Any]

    def __init__(self, source: Particle, known: dict[str, Any]) -> None:
        super().__init__(source._group, known["ID"] - source._group._first - 1)
        vars(self).update(_known=known)

    def _fresh(self) -> Neighbor:
        return Neighbor(self, {name: fresh(value) for name, value in self._known.items()})

    def __getattr__(self, name: str) -> Any:
        if name in ("position", "velocity"):
            value = self._known[name.capitalize()].copy().view(type(self._view(name)))
            value.home = self._view(name)
            return value
        return super().__getattr__(name)

    @property
    def id(self) -> Any:
        return self._known["ID"]

    @property
    def offset(self) -> Any:
        """The shortest vector to it, through periodic walls if need be."""
        return self._known["Offset"].copy()

    @property
    def distance(self) -> Any:
        return np.linalg.norm(self._known["Offset"])


class Neighbors:
    """What `Particle.neighbors` gives: it can be looped over, and has a length."""

    def __init__(self, source: Particle, radius: Any, periodic: bool) -> None:
        self._source = source
        self._arguments = (source.id,) if radius is None else (source.id, radius, periodic)

    def _length(self) -> Any:
        return _ask("countWithin" if self._arguments[1:] else "countParticles", *self._arguments)

    def __len__(self) -> int:
        return int(self._length())

    def __iter__(self) -> Iterator[Neighbor]:
        rows = self._rows()
        return iter([rows.row(k) for k in range(rows.length)])

    def _rows(self) -> Rows:
        context = current()
        if not context.has_statements:
            raise NeedsStatementsError("neighbours cannot be looped over here")
        count = _ask("gatherWithin" if self._arguments[1:] else "gather", *self._arguments)
        token = context.gathering = object()

        def row(k: Any) -> Neighbor:
            if context.gathering is not token:
                raise UncompilableError("these neighbours are used after others have been listed")
            return Neighbor(self._source, {x: _ask(f"gathered{x}", k + 1) for x in _GATHERED})

        return Rows(count, row, is_stable=True)

    @contextlib.contextmanager
    def _looping(self) -> Iterator[None]:
        """The world lists one particle's neighbours at a time, so an outer list is put aside."""
        context = current()
        outer = context.gathering
        if outer is not None:
            _ask("suspend")
        yield
        if outer is not None:
            _ask("resume")
        context.gathering = outer
