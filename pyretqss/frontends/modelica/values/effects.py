"""What evaluating a part of a model reads and changes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pyretqss import ir
from pyretqss.ir.traversal import children, walk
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


def written(part: object) -> Iterator[ir.Ref | ir.ArrayRef]:
    """The targets of assignments, without those of `reinit`."""
    for node in walk(part):
        if isinstance(node, ir.Assign):
            yield node.target
        elif isinstance(node, ir.Evaluate):
            yield from filter(None, node.targets)


def read(part: object) -> Iterator[ir.Ref | ir.ArrayRef]:
    """The elements whose present value is read: not those under `pre`."""
    seen: set[int] = set()
    stack = [*children((part,))]
    while stack:
        node = stack.pop()
        if id(node) in seen:
            continue
        seen.add(id(node))
        match node:
            case ir.Assign(target, value) | ir.Reinit(target, value):
                stack += [*target.indices, value]
            case ir.Evaluate(call, targets):
                stack += [call, *(index for t in targets if t for index in t.indices)]
            case ir.Pre(ref):
                stack += ref.indices
            case _:
                if isinstance(node, ir.Ref | ir.ArrayRef):
                    yield node
                stack += children(node)
