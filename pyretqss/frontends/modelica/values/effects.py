"""What evaluating a part of a model reads and changes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pyretqss import ir
from pyretqss.ir.traversal import walk
from pyretqss.queries import QUERIES
from pyretqss.queries.schema import Effect, Mode, Resource

if TYPE_CHECKING:
    from pyretqss.frontends.modelica.values.context import Flattening

_UNDECLARED = (Effect(Mode.WRITE, Resource.EVERYTHING),)


def effects_of(query: str) -> tuple[Effect, ...]:
    return QUERIES[query].effects if query in QUERIES else _UNDECLARED


def has_effects(flat: Flattening, part: object) -> bool:
    """Whether it changes anything but variables, and so must run as often as it is written."""
    for node in walk(part):
        if isinstance(node, ir.Call) and node.function in flat.with_effects:
            return True
        if isinstance(node, ir.QueryCall) and any(
            effect.access is not Mode.READ for effect in effects_of(node.name)
        ):
            return True
    return False


def is_parametric(part: object) -> bool:
    """Whether it keeps one value for the whole run."""
    for node in walk(part):
        if isinstance(node, ir.Ref | ir.ArrayRef) and node.variable.role is not ir.Role.PARAMETER:
            return False
        if isinstance(node, ir.Time) or (isinstance(node, ir.Op) and node.name in _TIMED):
            return False
    return True


_TIMED = ("sample", "initial")
