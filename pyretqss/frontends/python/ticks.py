"""The event of `every`: a sample if its times are fixed, and else a timer that moves itself on."""

from __future__ import annotations

import math

from pyretqss import ir
from pyretqss.errors import Location
from pyretqss.frontends.python.assembly import Parts
from pyretqss.ir import algebra
from pyretqss.ir.algebra import ZERO, op
from pyretqss.ir.traversal import walk


def _is_fixed(part: object) -> bool:
    return not any(
        node.variable.role is not ir.Role.PARAMETER
        if isinstance(node, ir.Ref | ir.ArrayRef)
        else isinstance(node, ir.Time | ir.QueryCall)
        for node in walk(part)
    )


def add_ticks(
    parts: Parts,
    loops: tuple[ir.Loop, ...],
    first: ir.Expr | None,
    interval: ir.Expr,
    body: tuple[ir.Statement, ...],
    line: Location,
) -> None:
    if _is_fixed((first, interval)):
        sample = ir.Op("sample", (first or interval, interval))
        parts.events.append(ir.Event(loops, (ir.Branch((sample,), body),), line))
        return
    name, dims = f"_ticked{len(parts.events)}", tuple(loop.last for loop in loops)
    variable = ir.Variable(name, role=ir.Role.DISCRETE, dims=dims, location=line, is_internal=True)
    last, never = ir.Ref(variable, tuple(loop.index for loop in loops)), ir.Constant(-math.inf)
    due = op("+", last, op("max", interval, ZERO))
    if first:  # one that has passed is due at once
        due = op("if", op("==", last, never), op("max", first, ir.Ref(_began(parts))), due)
    message = ir.Constant("the interval of every() must be above 0")
    check = ir.Assert(op(">", interval, ZERO), message, location=line)
    start = ir.Assign(last, never if first else ir.Time(), location=line)
    parts.start.append(ir.Declare(variable, algebra.in_loops(loops, [start]), location=line))
    body = (check, ir.Assign(last, ir.Time(), location=line), *body)
    parts.events.append(ir.Event(loops, (ir.Branch((op(">", ir.Time(), due),), body),), line))


def _began(parts: Parts) -> ir.Variable:
    """A parameter that holds the start time."""
    variable = ir.Variable(f"_began{len(parts.events)}", role=ir.Role.PARAMETER, is_internal=True)
    parts.start.append(ir.Declare(variable, (ir.Assign(ir.Ref(variable), ir.Time()),)))
    return variable
