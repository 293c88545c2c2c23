"""The particles of a classic model: its first 6N states, however they are declared."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classic import WORLD, foreign_code
from pyretqss.frontends.modelica.classic.following import followed
from pyretqss.frontends.modelica.classic.queries import PlaceParticles
from pyretqss.frontends.modelica.values import values
from pyretqss.frontends.modelica.values.context import Flattening, part_index
from pyretqss.ir import algebra
from pyretqss.ir.algebra import ONE, op
from pyretqss.ir.traversal import rewrite, walk

_T = TypeVar("_T")
_COORDINATES = 6


def _shape(flat: Flattening, variable: ir.Variable) -> list[int]:
    return [int(flat.folder.guess(size) or 0) for size in variable.dims if size]


def _particles(loops: tuple[ir.Loop, ...], number: ir.Expr, refs: Sequence[ir.Ref]) -> ir.Particles:
    return ir.Particles(loops, WORLD, number, tuple(refs[:3]), tuple(refs[3:]))


def _element(flat: Flattening, states: list[ir.Variable], offset: int) -> ir.Ref:
    for state in states:
        shape = [flat.folder.size(size) for size in state.dims if size]
        if offset < math.prod(shape):
            indices = [
                offset // math.prod(shape[k + 1 :]) % size + 1 for k, size in enumerate(shape)
            ]
            return ir.Ref(state, tuple(map(ir.Constant, indices)))
        offset -= math.prod(shape)
    raise AssertionError("the states were counted")


def _blocks(flat: Flattening, states: list[ir.Variable], count: ir.Expr, n: int) -> list[ir.Ref]:
    """One reference for each run of N states, for as long as the arrays divide into such runs."""
    index, found = part_index(0), []
    for state in states:
        shape = _shape(flat, state)
        if len(shape) == 1 and shape[0] >= n:
            starts = (
                op("*", ir.Constant(k), count) for k in range(min(shape[0] // n, _COORDINATES))
            )
            found += [ir.Ref(state, (algebra.tidy(op("+", index, start)),)) for start in starts]
        elif len(shape) == 2 and shape[1] == n:
            rows = range(min(shape[0], _COORDINATES))
            found += [ir.Ref(state, (ir.Constant(row + 1), index)) for row in rows]
        else:
            break
        if shape[-1] % n:
            break
    return found[:_COORDINATES]


def layout(flat: Flattening, states: list[ir.Variable], count: ir.Expr) -> list[ir.Particles]:
    index, first = part_index(0), states[:_COORDINATES]
    shapes = [_shape(flat, state) for state in first]
    known = flat.folder.peek(count)
    if len(first) == _COORDINATES and len(shapes[0]) == 1 and all(s == shapes[0] for s in shapes):
        size = first[0].dims[0]
        if size and (known is None or known <= shapes[0][0] or flat.folder.peek(size) is None):
            return [
                _particles((values.over(index, size),), index, [ir.Ref(s, (index,)) for s in first])
            ]

    n = flat.folder.size(count, "the number of particles") if known is None else int(known)
    if n < 1:
        return []
    total = sum(math.prod(_shape(flat, state)) for state in states)
    if total < _COORDINATES * n:
        needed = f"{_COORDINATES * n} states (x, y, z, vx, vy, vz)"
        raise ModelError(f"{n} particles need {needed}, and the model has {total}")
    if len(refs := _blocks(flat, states, count, n)) == _COORDINATES:
        return [_particles((values.over(index, count),), index, refs)]
    return [
        _particles((), number, [_element(flat, states, k * n + p) for k in range(_COORDINATES)])
        for p, (number,) in enumerate(values.all_indices([flat.folder.size(count)]))
    ]


def _placing(marker: PlaceParticles, particles: ir.Particles) -> tuple[ir.Statement, ...]:
    at = marker.location

    def query(name: str, *args: ir.Expr) -> ir.QueryCall:
        return ir.QueryCall(name, WORLD, (particles.id, *args), at)

    body = [
        ir.Evaluate(query("particle_place", *particles.position, *particles.velocity), location=at)
    ]
    if marker.is_from_file:
        body[:0] = [
            ir.Evaluate(query("particle_initialPosition"), particles.position, location=at),
            ir.Evaluate(query("particle_initialVelocity"), particles.velocity, location=at),
        ]
    return algebra.in_loops(
        [ir.Loop(loop.index, ONE, marker.count) for loop in particles.loops], body
    )


def _states(flat: Flattening, count: ir.Expr) -> list[ir.Variable]:
    """If there are too few, continuous variables without an equation count too, as z in a plane."""
    states = [v for v in flat.variables.values() if v.role is ir.Role.STATE]
    total = sum(math.prod(_shape(flat, state)) for state in states)
    if total >= _COORDINATES * (flat.folder.peek(count) or 0):
        return states
    for instance, variable in flat.variables.items():
        if variable.role is ir.Role.DISCRETE and not instance.variability:
            variable.role = ir.Role.STATE
    return [v for v in flat.variables.values() if v.role is ir.Role.STATE]


def place(flat: Flattening, setup: _T) -> tuple[_T, list[ir.Particles]]:
    """Find the particles, and put them in the world where the set-up asks for it."""
    if not any(isinstance(node, PlaceParticles) for node in walk(setup)):
        setup = foreign_code.with_placing(setup)
    marker = next((node for node in walk(setup) if isinstance(node, PlaceParticles)), None)
    if marker is None:
        return setup, []
    states = _states(flat, marker.count)
    is_single = marker.count == foreign_code.COUNT and not (states and states[0].dims)
    with flat.located(marker.location or flat.at):
        found = layout(flat, states, ONE if is_single else marker.count)
        found = [replace(each, location=marker.location) for each in found]

    def change(node: Any) -> Any:
        if not isinstance(node, PlaceParticles):
            return node
        body = tuple(statement for each in found for statement in _placing(node, each))
        return ir.If(algebra.TRUE, body, location=node.location)

    return rewrite(followed(setup, found), change), found
