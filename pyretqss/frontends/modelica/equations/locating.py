"""The engine locates particles when the set-up ends. A set-up that asks for them does so sooner."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from pyretqss import ir
from pyretqss.frontends.modelica.equations.setup import Group, Steps
from pyretqss.frontends.modelica.values import effects
from pyretqss.ir import access, algebra
from pyretqss.ir.access import Definitions
from pyretqss.ir.traversal import rewrite, with_functions
from pyretqss.queries.schema import Mode, Resource

_STARTS = ("particle_initialPosition", "particle_initialVelocity")


class Locator:
    def __init__(
        self,
        particles: Sequence[ir.Particles],
        from_file: Collection[ir.WorldRef],
        definitions: Definitions,
    ) -> None:
        self._particles = particles
        self._from_file = from_file
        self._definitions = definitions

    def _asks(self, group: Group) -> bool:
        behind = [each.value for each in self._definitions.behind([*access.read(group)])]
        return any(
            effect.access is Mode.READ and effect.resource in (Resource.LOCATION, Resource.MOTION)
            for node in with_functions((group, behind))
            if isinstance(node, ir.QueryCall) and node.name not in _STARTS
            for effect in effects.effects_of(node.name)
        )

    def _locate(self, each: ir.Particles, with_velocity: bool) -> Group:
        at = each.location
        state: Sequence[ir.Expr] = (*each.position, *each.velocity)
        if each.world in self._from_file:
            calls = [ir.QueryCall(name, each.world, (each.id,), at) for name in _STARTS]
            state = [ir.Item(call, axis) for call in calls for axis in range(3)]
        elif not with_velocity or each.velocity[0].variable.role is ir.Role.ALGEBRAIC:
            state = (*each.position, *[algebra.ZERO] * 3)
        return tuple(
            ir.Evaluate(ir.QueryCall(name, each.world, (each.id, *state), at), location=at)
            for name in ("particle_follow", "particle_relocate")
        )

    def _after(self, node: Any) -> Any:
        """An assignment to a particle's state, followed by locating that particle again."""
        if not isinstance(node, ir.Assign | ir.Evaluate):
            return node
        added: list[ir.Statement] = []
        for target in access.written(node):
            for each in self._particles:
                if target.variable in (each.position[0].variable, each.velocity[0].variable):
                    known = {a.index: b for a, b in zip(each.loops, target.indices, strict=False)}
                    body = algebra.replace(self._locate(each, with_velocity=True), known)
                    added += algebra.in_loops(each.loops[len(known) :], body)
        return ir.If(algebra.TRUE, (node, *added), location=node.location) if added else node

    def _located(self, group: Group, is_algorithm: bool = False) -> Group:
        if not self._asks(group):
            return group
        # Equations leave the velocity out, since they may be finding it from the volume.
        first = [
            statement
            for each in self._particles
            for statement in algebra.in_loops(each.loops, self._locate(each, is_algorithm))
        ]
        return (*first, *(rewrite(group, self._after) if is_algorithm else group))

    def applied(self, steps: Steps) -> Steps:
        return Steps(
            [replace(each, body=self._located(each.body)) for each in steps.declarations],
            steps.worlds,
            [self._located(group) for group in steps.equations],
            [self._located(group, is_algorithm=True) for group in steps.algorithms],
            [self._located(group, is_algorithm=True) for group in steps.late],
        )
