"""Keeping the world up to date with what an initial algorithm assigns after `particle_setUp`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from pyretqss import ir
from pyretqss.frontends.modelica.classic import WORLD
from pyretqss.frontends.modelica.classic.queries import PlaceParticles
from pyretqss.ir import algebra
from pyretqss.ir.algebra import ONE, ZERO, op
from pyretqss.ir.traversal import rewrite, substitute, walk
from pyretqss.queries import QUERIES
from pyretqss.queries.schema import Resource

_T = TypeVar("_T")
_COUNT = ir.QueryCall("particle_count", WORLD)


def _may_ask_for_motion(node: ir.Node) -> bool:
    if isinstance(node, ir.Call):
        is_opaque = node.function.external is not None and not node.function.is_pure
        return is_opaque or any(map(_may_ask_for_motion, walk(node.function.body)))
    if not isinstance(node, ir.QueryCall) or QUERIES[node.name].is_set_up:
        return False
    resources = {effect.resource for effect in QUERIES[node.name].effects}
    return bool(resources & {Resource.MOTION, Resource.EVERYTHING})


def _reports(target: ir.Ref | ir.ArrayRef, particles: ir.Particles) -> Iterator[ir.Statement]:
    """What tells the world of each particle that `target` may be a coordinate of."""
    state = (*particles.position, *particles.velocity)
    call = ir.QueryCall("particle_follow", WORLD, (particles.id, *state), particles.location)
    exists = op("and", op(">=", particles.id, ONE), op("<=", particles.id, _COUNT))
    report = ir.If(exists, (ir.Evaluate(call, location=call.location),), location=call.location)
    for coordinate in (ref for ref in state if ref.variable is target.variable):
        if isinstance(target, ir.ArrayRef) or not particles.loops:
            yield from algebra.in_loops(particles.loops, [report])
        else:
            offset = substitute(coordinate.indices[-1], {particles.id: ZERO})
            particle = algebra.tidy(op("-", target.indices[-1], offset))
            yield substitute(report, {particles.id: particle})


def followed(setup: _T, found: Sequence[ir.Particles]) -> _T:
    """Report each later assignment to a particle's state, if the set-up may ask where one is."""
    if not any(map(_may_ask_for_motion, walk(setup))):
        return setup
    nodes = list(walk(setup))
    first = next(place for place, node in enumerate(nodes) if isinstance(node, PlaceParticles))
    later = {node for node in nodes[first:] if isinstance(node, ir.Assign | ir.Evaluate)}
    declared = {part for node in nodes if isinstance(node, ir.Declare) for part in walk(node.body)}

    def change(node: Any) -> Any:
        if not isinstance(node, ir.Assign | ir.Evaluate) or node not in later or node in declared:
            return node
        targets = (node.target,) if isinstance(node, ir.Assign) else filter(None, node.targets)
        reports = dict.fromkeys(
            report for target in targets for each in found for report in _reports(target, each)
        )
        return ir.If(algebra.TRUE, (node, *reports), location=node.location) if reports else node

    return rewrite(setup, change)
