"""The C library's worlds, and who depends on what their queries read and write."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from pyretqss import ir
from pyretqss.engines.reference.schedule import Part, Schedule
from pyretqss.errors import Location, PyretqssError
from pyretqss.native import check, lib
from pyretqss.queries.schema import Kind, Mode, Query, Resource
from pyretqss.world import call
from pyretqss.world.host import Host
from pyretqss.world.world import new_context

_PRIVATE = (Resource.GATHERED, Resource.RANDOM)  # a change of these calls for no new evaluation
_TYPES = {Kind.INTEGER: int, Kind.BOOLEAN: bool}


class World:
    def __init__(self, number: int, seed: int, host: Host, schedule: Schedule) -> None:
        self.number, self.host, self.schedule = number, host, schedule
        self._context = new_context(seed, host)
        self.native = self._context.world

    def context(self, delay: float = 0.0) -> Any:
        self._context.time = self.schedule.now + delay
        return self._context

    def for_users(self) -> Any:
        lib.rq_tally_publish(self.context())
        return self.context()

    def check(self, location: Location | None) -> None:
        """Raise what a direct call of the library has left in the context."""
        try:
            check(self._context.error)
        except PyretqssError as error:
            raise self.schedule.failure(str(error), location) from None

    def ask(
        self, query: Query, arguments: Sequence[Any], delay: float, location: Location | None
    ) -> list[Any]:
        try:
            results = call(self.context(delay), query.name, arguments)
        except PyretqssError as error:
            self.host.check()
            when = "" if query.is_set_up else f"at time {self.schedule.now:.12g}: "
            raise type(error)(f"{when}{error}", location) from None
        self.host.check()
        kinds = [field.kind for field in query.outputs for _ in range(field.kind.width)]
        return [_TYPES.get(kind, float)(x) for kind, x in zip(kinds, results, strict=True)]

    def note_read(self, reader: Part | None, resource: Resource, owner: int | None) -> None:
        """An `owner` is the ID of one particle, volume, face or vertex; None stands for any."""
        for what in ((self, resource, owner), (self, resource), self):
            self.schedule.note_read(reader, what)

    def note_change(
        self, resource: Resource, owner: int | None = None, *, jump: bool = True
    ) -> None:
        changed: list[Any] = [(self, resource, owner), (self, resource, None)]
        if owner is None:
            changed = [self if resource is Resource.EVERYTHING else (self, resource)]
        for what in changed:
            self.schedule.note_change(what, jump=jump)


def effects(
    query: Query, arguments: Sequence[Any], *, writes: bool
) -> Iterator[tuple[Resource, int | None]]:
    """What a call reads, or what it changes."""
    names = [field.name for field in query.inputs for _ in range(field.kind.width)]
    for effect in query.effects:
        if (effect.access is not Mode.READ) == writes and effect.resource not in _PRIVATE:
            yield (
                effect.resource,
                int(arguments[names.index(effect.owner)]) if effect.owner else None,
            )


def make_worlds(model: ir.Model, seed: int, schedule: Schedule) -> list[World]:
    host = Host.of(model)
    return [World(number, seed, host, schedule) for number in range(model.worlds)]
