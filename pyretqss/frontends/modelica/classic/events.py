"""Classic events: crossings, timers, and handlers that may change anything."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeVar

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classic import WORLD
from pyretqss.frontends.modelica.classic.queries import PlaceParticles
from pyretqss.frontends.modelica.values.context import Flattening, Parts
from pyretqss.ir import access, algebra
from pyretqss.ir.access import Definitions
from pyretqss.ir.traversal import rewrite, walk

_T = TypeVar("_T")
_CROSSING = "particle_nextCrossingTime"


def mark_states(flat: Flattening, parts: Parts) -> None:
    """A continuous variable without a derivative is still a state if it is treated as one."""
    treated: list[ir.Expr] = []
    for node in walk(parts.events):
        if isinstance(node, ir.Reinit):
            treated.append(node.target)
        elif isinstance(node, ir.QueryCall) and node.name == _CROSSING:
            treated += node.args[1:]
    defined = access.variables_in([equation.left for equation in parts.equations])
    variables = {ref.variable for ref in treated if isinstance(ref, ir.Ref)}.difference(defined)
    for instance, variable in flat.variables.items():
        if variable in variables and not instance.variability:
            variable.role = ir.Role.STATE
        elif variable in variables and variable.role is ir.Role.ALGEBRAIC:
            variable.role = ir.Role.DISCRETE


def _behind(value: ir.Expr, definitions: Definitions) -> ir.Expr:
    """What an algebraic or a function that merely names the crossing time stands for."""
    match value:
        case ir.Call(ir.Function(inputs=inputs, body=(ir.Assign(_, ir.QueryCall() as query),))):
            return algebra.replace(query, dict(zip(map(ir.Ref, inputs), value.args, strict=True)))
    if not isinstance(value, ir.Ref):
        return value
    match definitions.of.get(value.variable):
        case [only] if all(isinstance(index, ir.Index) for index in only.target.indices):
            pairs = dict(zip(only.target.indices, value.indices, strict=True))
            return algebra.replace(only.value, pairs)
    return value


def _alternatives(test: ir.Expr) -> list[ir.Expr]:
    """`time > min(a, b)`, where one is the crossing time, is two conditions."""
    match test:
        case ir.Op(">" | ">=", (ir.Time(), ir.Op("min", dues))) | ir.Op(
            "<" | "<=", (ir.Op("min", dues), ir.Time())
        ) if any(isinstance(node, ir.QueryCall) and node.name == _CROSSING for node in walk(dues)):
            return [each for due in dues for each in _alternatives(ir.Op(">", (ir.Time(), due)))]
    return [test]


def _condition(test: ir.Expr, is_alone: bool, definitions: Definitions) -> ir.Expr:
    if not isinstance(test, ir.Op) or test.name not in ("<", "<=", ">", ">="):
        return test
    larger, smaller = test.args if test.name[0] == ">" else test.args[::-1]
    match larger, smaller:
        case ir.Op("-", (ir.Time(), due)), ir.Constant(0):
            larger, smaller = ir.Time(), due
    if isinstance(larger, ir.Time):
        due = _behind(smaller, definitions)
        if isinstance(due, ir.QueryCall) and due.name == _CROSSING:
            return ir.Crossed(WORLD, due.args[0])
        is_held = not any(
            isinstance(node, ir.Time | ir.QueryCall)
            or (isinstance(node, ir.Ref | ir.ArrayRef) and node.variable.role is ir.Role.STATE)
            for node in walk((smaller, *definitions.behind(smaller)))
        )
        if is_alone and is_held:
            return ir.Timer(smaller)
    return ir.Op(test.name[0], test.args)


def _in_handler(node: Any) -> Any:
    """`:=` and `reinit` are alike: the target decides."""
    match node:
        case PlaceParticles():
            raise ModelError("particles are set up in the initial algorithm alone", node.location)
        case ir.Assign(target, value) | ir.Reinit(target, value):
            if target.variable.role is ir.Role.ALGEBRAIC:
                name = target.variable.name
                raise ModelError(
                    f"{name} has an equation, so a handler cannot change it", node.location
                )
            if target.variable.role is ir.Role.PARAMETER:
                target.variable.role = ir.Role.DISCRETE
            make = ir.Reinit if target.variable.role is ir.Role.STATE else ir.Assign
            return make(target, value, location=node.location)
    return node


def rewritten(event: ir.Event, definitions: Definitions) -> ir.Event:
    branches = [
        ir.Branch(
            tuple(
                _condition(test, (test,) == branch.conditions, definitions)
                for written in branch.conditions
                for test in _alternatives(written)
            ),
            rewrite(branch.body, _in_handler),
        )
        for branch in event.branches
    ]
    return replace(event, branches=tuple(branches))


def in_setup(part: _T) -> _T:
    """Before the run, `reinit` is an assignment."""

    def change(node: Any) -> Any:
        if isinstance(node, ir.Reinit):
            return ir.Assign(node.target, node.value, location=node.location)
        return node

    return rewrite(part, change)


def require_particles(events: tuple[ir.Event, ...]) -> None:
    for event in events:
        if any(isinstance(node, ir.Crossed) for node in walk(event)):
            raise ModelError(
                f"{_CROSSING} needs particle_setUp in the initial algorithm", event.location
            )
