"""The flow of data between equations, element by element, and the errors of its loops."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from pyretqss import ir
from pyretqss.errors import Location, ModelError
from pyretqss.frontends.modelica.classes.instances import OTHER_BACKEND
from pyretqss.frontends.modelica.values.context import Flattening
from pyretqss.frontends.modelica.values.regions import Owners, Ranges
from pyretqss.ir import access
from pyretqss.ir.ordering import LoopError, order

_NAMES_SHOWN = 8


def listed(names: Iterable[str]) -> str:
    unique = sorted(set(names))
    return ", ".join(unique[:_NAMES_SHOWN]) + (", ..." if len(unique) > _NAMES_SHOWN else "")


def algebraic_loop(names: Iterable[str], at: Location | None, where: str = "") -> ModelError:
    return ModelError(f"an algebraic loop{where} joins {listed(names)}. {OTHER_BACKEND}", at)


def data_flow(flat: Flattening, groups: Sequence[object]) -> dict[int, set[int]]:
    """For each group of statements, the other groups that assign what it reads."""
    ranges = [Ranges(flat.folder, (), group) for group in groups]
    writers: Owners[int] = Owners()
    for number, group in enumerate(groups):
        for target in access.written(group):
            writers.add(target.variable, ranges[number].of(target), number)
    return {
        number: {
            writer
            for ref in access.read(group)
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
        targets = (t.variable for t in access.written(members))
        names = ", ".join(dict.fromkeys(v.name for v in targets if v.role is not ir.Role.LOCAL))
        message = f"an algebraic loop joins {names}; use pre() for the value before the event"
        raise ModelError(message, members[0][0].location) from None
