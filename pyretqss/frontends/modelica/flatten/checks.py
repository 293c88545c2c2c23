"""Rules of the language that nothing else has to look at."""

from __future__ import annotations

from dataclasses import replace

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.instances import Instance
from pyretqss.frontends.modelica.flatten import components
from pyretqss.frontends.modelica.values.context import Flattening, Parts
from pyretqss.ir import access, algebra
from pyretqss.ir.traversal import walk, with_functions
from pyretqss.queries import QUERIES


def parameter(flat: Flattening, leaf: Instance, declared: ir.Declare, parts: Parts) -> None:
    variable, name = declared.variable, declared.variable.name
    is_given = name in flat.folder.overrides
    if is_given and components.is_final(leaf):
        raise ModelError(f"{name} is final, so it cannot be set", leaf.at)
    if not variable.dims and any(ref.variable is variable for ref in access.read(declared)):
        raise ModelError(f"the value of {name} depends on itself", leaf.at)
    if variable.role is not ir.Role.PARAMETER or flat.is_classic:
        return
    for ref in access.read(declared):
        if ref.variable.role not in (ir.Role.PARAMETER, ir.Role.LOCAL):
            message = f"the parameter {name} cannot depend on the variable {ref.variable.name}"
            raise ModelError(message, leaf.at)
    if any(isinstance(node, ir.Time) for node in walk(declared)):
        raise ModelError(f"the parameter {name} cannot depend on time", leaf.at)
    is_empty = any(size and flat.folder.peek(size) == 0 for size in variable.dims)
    if declared.body or is_given or is_empty or components.is_solved_at_start(flat, leaf):
        return
    if variable not in {target.variable for target in access.written(parts.initial_algorithms)}:
        remedy = f"give it one in the model, or set it, as in --set {name}=1"
        raise ModelError(f"the parameter {name} has no value: {remedy}", leaf.at)


def initial_algorithms(flat: Flattening, algorithms: object) -> None:
    bound = {
        variable
        for leaf, variable in flat.variables.items()
        if leaf.is_parameter and components.initial_binding(leaf)
        if not components.is_solved_at_start(flat, leaf)
    }
    for node in walk(algorithms):
        if isinstance(node, ir.Reinit):
            raise ModelError("reinit can stand only inside 'when'", node.location)
        if not isinstance(node, ir.Assign | ir.Evaluate):
            continue
        for variable in (target.variable for target in access.written(node)):
            if variable in bound:
                message = f"{variable.name} has a value already; declare it with (fixed = false)"
                raise ModelError(message, node.location)
            if variable.role is ir.Role.ALGEBRAIC and variable.type is ir.Type.REAL:
                message = f"{variable.name} has an equation, so it cannot be assigned"
                raise ModelError(message, node.location)


def samples(model: ir.Model) -> None:
    """An engine reads the start and the interval once, so they must not change."""
    definitions = access.Definitions(model.algebraics)
    parts: list[ir.Event | ir.Algebraic | ir.Derivative]
    parts = [*model.events, *model.algebraics, *model.derivatives]
    for part in parts:
        for node in walk(part):
            if not (isinstance(node, ir.Op) and node.name == "sample"):
                continue
            behind = (node.args, *(equation.value for equation in definitions.behind(node.args)))
            roles = {variable.role for variable in access.variables_in(behind)}
            has_time = any(isinstance(each, ir.Time) for each in walk(behind))
            if has_time or roles - {ir.Role.PARAMETER, ir.Role.ALGEBRAIC, ir.Role.LOCAL}:
                raise ModelError(
                    "sample takes parameters. For an interval that changes, write "
                    "`when time >= pre(next) then next = time + interval;`",
                    part.location,
                )


def with_seed_warnings(model: ir.Model) -> ir.Model:
    """Two worlds that have one seed draw the same numbers."""
    if model.worlds < 2:
        return model
    everything = with_functions((model.setup, model.events))
    queries = [node for node in everything if isinstance(node, ir.QueryCall)]
    drawing = {query.world for query in queries if QUERIES[query.name].is_random}
    made = [query for query in queries if query.name == "world_setUp" and query.world in drawing]
    warnings = []
    for k, world in enumerate(made[1:], 1):
        differs = algebra.all_of(algebra.op("!=", world.args[-1], w.args[-1]) for w in made[:k])
        text = "two worlds have the same seed, and so the same random numbers; give each its own"
        warnings.append(ir.Assert(differs, ir.Constant(text), True, location=world.location))
    return replace(model, setup=(*model.setup, *warnings))
