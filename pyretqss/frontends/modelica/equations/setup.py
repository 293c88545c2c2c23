"""The set-up: declarations, worlds, initial equations and initial algorithms, in order."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.instances import Instance
from pyretqss.frontends.modelica.classes.modifiers import Binding
from pyretqss.frontends.modelica.flatten import (
    attributes,
    components,
    functions,
    ordering,
    statements,
)
from pyretqss.frontends.modelica.values import effects, values
from pyretqss.frontends.modelica.values.context import Flattening
from pyretqss.ir import access, algebra
from pyretqss.ir.access import Definitions
from pyretqss.ir.ordering import LoopError, order
from pyretqss.ir.traversal import with_functions
from pyretqss.queries import QUERIES
from pyretqss.queries.schema import Category, Mode, Resource

Group = tuple[ir.Statement, ...]
_WORLD_PARAMETERS = ("meshFile", "cells", "size", "particles", "startFile", "seed")
_SHORTEST_TABLE = 100
_MESH_MAKERS = ("geometry_setUp", "geometry_gridSetUp")
_UNORDERED = (Resource.RANDOM, Resource.GATHERED, Resource.EVERYTHING)


@dataclass
class Steps:
    declarations: list[ir.Declare]
    worlds: list[Group]
    equations: list[Group]
    algorithms: list[Group]
    late: list[Group]  # they come after all else, in this order


def declaration(flat: Flattening, instance: Instance, binding: Binding | None) -> ir.Declare:
    variable = flat.variables[instance]
    with flat.located(instance.at), flat.block() as body:
        target = values.stored(variable, tuple(size for size in variable.dims if size))
        if binding:
            statements.bind(flat, instance, binding, target)
        if variable.type is ir.Type.OBJECT:
            variable.destructor = functions.destructor_of(flat, instance)
    return ir.Declare(variable, tuple(body), location=instance.at)


def with_default_start(declared: ir.Declare) -> ir.Declare:
    loops, ref = attributes.every_element(declared.variable)
    start = attributes.default_start(ref)
    if declared.body or start == algebra.ZERO:
        return declared
    body = algebra.in_loops(loops, [ir.Assign(ref, start, location=declared.location)])
    return replace(declared, body=body)


def world(flat: Flattening, handle: Instance) -> Group:
    owner = handle.parent
    if owner is None or not owner.extends("RetQSS.World"):
        raise ModelError("a RetQSS.WorldHandle is made by a RetQSS.World alone", handle.at)
    given = [components.primitive(flat, owner.component(name)) for name in _WORLD_PARAMETERS]
    args = tuple(item for value in given for item in flat.elements(value))
    call = ir.QueryCall("world_setUp", components.primitive(flat, handle).scalar, args, owner.at)
    return (ir.Evaluate(call, location=owner.at),)


def finished(flat: Flattening, setup: Group) -> tuple[Group, dict[str, object]]:
    """The set-up with the user's folded values in it, and its long tables taken out as data."""
    data: dict[str, object] = {}

    def finish(statement: ir.Statement) -> ir.Statement:
        if not isinstance(statement, ir.Declare):
            return statement
        if table := _table(flat, statement):
            data[statement.variable.name] = table
            return replace(statement, body=())
        return _with_override(flat, statement)

    return tuple(map(finish, setup)), data


def _table(flat: Flattening, declared: ir.Declare) -> list[object] | None:
    """The numbers of a long literal array, which would be slow to compile as statements."""
    variable = declared.variable
    is_numeric = variable.type in values.NUMBERS and variable.role is ir.Role.PARAMETER
    if len(declared.body) < _SHORTEST_TABLE or variable.is_fixed or not is_numeric:
        return None
    rows: list[object] = [
        each.value.value
        for each in declared.body
        if isinstance(each, ir.Assign) and isinstance(each.value, ir.Constant)
    ]
    shape = [algebra.literal(size) or 0 for size in variable.dims]
    if not len(rows) == len(declared.body) == math.prod(shape):
        return None
    for size in shape[:0:-1]:
        rows = [rows[start : start + size] for start in range(0, len(rows), size)]
    return rows


def _with_override(flat: Flattening, declared: ir.Declare) -> ir.Declare:
    """A parameter that is folded into the model's shape takes the user's value here."""
    variable = declared.variable
    if not variable.is_fixed or variable.name not in flat.folder.overrides:
        return declared
    shape = [flat.folder.size(size) for size in variable.dims if size]
    changes = []
    for at in values.all_indices(shape):
        value = flat.folder.override(variable, tuple(algebra.literal(index) or 0 for index in at))
        if value is not None:
            changes.append(
                ir.Assign(ir.Ref(variable, at), ir.Constant(value), location=declared.location)
            )
    return replace(declared, body=(*declared.body, *changes))


def _queries(part: object) -> list[str]:
    return [node.name for node in with_functions(part) if isinstance(node, ir.QueryCall)]


def ordered(flat: Flattening, steps: Steps, definitions: Definitions) -> Group:
    groups: list[Group] = [(each,) for each in steps.declarations]
    groups += [*steps.worlds, *steps.equations, *steps.algorithms]
    first_algorithm = len(groups) - len(steps.algorithms)
    declared = {each.variable: number for number, each in enumerate(steps.declarations)}
    worlds = {ir.WorldRef(k): len(declared) + k for k in range(len(steps.worlds))}

    # Each group with what it evaluates on the way: sizes, and the equations of algebraics.
    extents: list[tuple[object, ...]] = []
    for group in groups:
        sizes = [each.variable.dims for each in group if isinstance(each, ir.Declare)]
        own = access.variables_in(group)
        sizes += [variable.dims for variable in own if variable.role is ir.Role.LOCAL]
        behind = definitions.behind([*access.read(group)])
        extents.append((group, *sizes, *((each.loops, each.target, each.value) for each in behind)))

    required: dict[int, set[int]] = {}
    for number, extent in enumerate(extents):
        needed = {declared[v] for v in access.variables_in(extent) if v in declared}
        needed |= {
            worlds[node]
            for node in with_functions(extent)
            if isinstance(node, ir.WorldRef) and worlds
        }
        required[number] = needed - {number}
    if flat.is_classic:
        for number in range(first_algorithm + 1, len(groups)):
            required[number].add(number - 1)
        preferred = _after_mesh(extents, len(declared))
    else:
        preferred = _by_world_effects(extents)
        for number, writers in ordering.data_flow(flat, extents).items():
            for writer in writers:
                is_weak = min(number, writer) >= first_algorithm
                (preferred if is_weak else required)[number].add(writer)
    try:
        sequence = order(len(groups), required, preferred)
    except LoopError as loop:
        raise _loop_error([groups[number] for number in loop.members]) from None
    return tuple(statement for number in sequence for statement in groups[number])


def _loop_error(members: list[Group]) -> ModelError:
    declared = [
        each.variable for group in members for each in group if isinstance(each, ir.Declare)
    ]
    assigned = [target.variable for target in access.written(members)]
    names = [v.name for v in dict.fromkeys(declared + assigned) if v.role is not ir.Role.LOCAL]
    at = members[0][0].location
    if len(declared) == len(members):
        return ModelError(f"the values of {', '.join(names)} depend on each other", at)
    return ordering.algebraic_loop(names, at, " at the start")


def _by_world_effects(extents: list[tuple[object, ...]]) -> dict[int, set[int]]:
    """What sets properties, walls or the rule goes before what only reads them."""
    reads: list[set[Resource]] = []
    writers: dict[Resource, set[int]] = {}
    for number, extent in enumerate(extents):
        found = [effect for name in _queries(extent) for effect in effects.effects_of(name)]
        changed = {effect.resource for effect in found if effect.access is not Mode.READ}
        reads.append({effect.resource for effect in found} - changed)
        for resource in changed.difference(_UNORDERED):
            writers.setdefault(resource, set()).add(number)
    return {
        number: {writer for resource in resources for writer in writers.get(resource, ())}
        for number, resources in enumerate(reads)
    }


def _after_mesh(groups: list[tuple[object, ...]], declarations: int) -> dict[int, set[int]]:
    """A classic declaration that asks about the mesh waits until the mesh is there."""
    makers = {n for n, group in enumerate(groups) if set(_queries(group)) & set(_MESH_MAKERS)}
    meshless = (Category.RANDOM, Category.UTILITIES)
    return {
        number: {min(makers)} - {number}
        for number, group in enumerate(groups[:declarations])
        if makers and any(QUERIES[name].category not in meshless for name in _queries(group))
    }
