"""What must hold all the time: asserts and calls outside `when`, and `min` and `max`."""

from __future__ import annotations

from dataclasses import replace

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.instances import TRACKED, Instance
from pyretqss.frontends.modelica.equations.blocks import Group
from pyretqss.frontends.modelica.flatten import attributes
from pyretqss.frontends.modelica.values import effects
from pyretqss.frontends.modelica.values.context import Flattening, Parts
from pyretqss.ir import access, algebra
from pyretqss.ir.algebra import TRUE, op

Invariant = tuple[tuple[ir.Loop, ...], ir.Assert]


def _as_assertion(flat: Flattening, statement: ir.Statement) -> ir.Assert:
    """A bare call can only fail or warn, so it is made wherever its arguments may have changed."""
    call = statement.call if isinstance(statement, ir.Evaluate) else None
    is_whole = all(v.role is not ir.Role.LOCAL for v in access.variables_in(statement))
    if not isinstance(call, ir.Call) or effects.has_effects(flat, call) or not is_whole:
        message = "a call with effects can stand only in 'when' or in an initial section"
        raise ModelError(message, statement.location)
    function, done = call.function, ir.Variable("done")
    passed = tuple(ir.ArrayRef(each) if each.dims else ir.Ref(each) for each in function.inputs)
    body = (ir.Evaluate(replace(call, args=passed)), ir.Assign(ir.Ref(done), algebra.ONE))
    wrapper = ir.Function(function.name, function.inputs, (done,), body, location=call.location)
    watched = op(">", replace(call, function=wrapper), algebra.ZERO)  # as any relation is
    return ir.Assert(watched, ir.Constant(""), location=statement.location)


def of_sections(flat: Flattening, parts: Parts) -> list[Invariant]:
    """A `terminate` outside `when` becomes an event."""
    found = []
    for loops, guard, statement in parts.actions:
        if isinstance(statement, ir.Terminate):
            at_start = op("and", ir.Op("initial"), guard)
            conditions = (at_start,) if guard == TRUE else (guard, at_start)
            branch = ir.Branch(conditions, (statement,))
            parts.events.append(ir.Event(loops, (branch,), statement.location))
            continue
        check = statement if isinstance(statement, ir.Assert) else _as_assertion(flat, statement)
        found.append((loops, replace(check, condition=op("or", op("not", guard), check.condition))))
    return found


def _is_of_particle(leaf: Instance | None) -> bool:
    return leaf is not None and (leaf.extends(TRACKED) or _is_of_particle(leaf.parent))


def of_variables(flat: Flattening) -> list[Invariant]:
    """Warnings. A particle's variables have none, since they would keep particles in step."""
    found = []
    for leaf, variable in flat.variables.items():
        if not leaf.is_parameter and not _is_of_particle(leaf):
            loops, ref = attributes.every_element(variable)
            found += [(loops, check) for check in attributes.range_checks(ref, is_warning=True)]
    return found


def of_parameters(flat: Flattening) -> list[Group]:
    found = []
    for leaf, variable in flat.variables.items():
        if leaf.is_parameter:
            loops, ref = attributes.every_element(variable)
            found.append(algebra.in_loops(loops, [*attributes.range_checks(ref, is_warning=False)]))
    return [group for group in found if group]
