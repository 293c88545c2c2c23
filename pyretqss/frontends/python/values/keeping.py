"""In a handler, what gets a name is worked out once, and now."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.frontends.python.values.arrays import Masked, Rows, Vector, each
from pyretqss.frontends.python.values.context import UncompilableError, current
from pyretqss.frontends.python.values.symbols import Symbol, is_natural
from pyretqss.frontends.python.values.variables import (
    copied,
    fresh,
    is_numeric,
    leaves,
    rooms_of,
    stored,
    variables_set,
)
from pyretqss.ir.access import variables_in


def named(value: Any) -> Any:
    context = current()
    if isinstance(value, Symbol) and context.has_statements:
        value = fresh(value)
        if not _is_simple(value.expression):
            target = stored(value)
            if value.kind is int:
                context.definitions[target.expression] = value.expression
                context.naturals |= {target.expression} if is_natural(value) else set()
            return target
    elif isinstance(value, Vector) and context.has_statements:
        np.ndarray.__setitem__(value, ..., each(named, value))
    return kept(value)


def _is_simple(expression: ir.Expr) -> bool:
    """A name, or a loop's index: the engine must still see that it is one."""
    match expression:
        case ir.Op("+", (ir.Index(), ir.Constant())):
            return True
    return isinstance(expression, ir.Ref | ir.Index | ir.Constant | ir.Time)


def kept(value: Any) -> Any:
    """An array that is worked out late, with the values that it has now."""
    if not current().has_statements:
        return value
    if isinstance(value, Masked):
        return Masked(*(kept(array.copy()) for array in (value.array, value.mask)))
    if not isinstance(value, Rows) or not is_numeric(value):
        return value
    if value.is_stable:
        return _held(value) if value.is_view and not value.memories else value
    return _while_unchanged(value) if rooms_of(value) is None else copied(value)


def _while_unchanged(rows: Rows) -> Rows:
    """Local arrays have sizes that parameters fix. Any other is used before its sources change."""
    assigned, sources = current().assigned, variables_in(tuple(leaves(rows)))
    count = len(assigned)

    def row(k: Any) -> Any:
        if changed := [variable for variable in assigned[count:] if variable in sources]:
            raise UncompilableError(f"an array is used after {changed[0]}, its source, has changed")
        return rows.row(k)

    result = Rows(rows.length, row, is_stable=True)
    result.is_list = rows.is_list
    return result


def _held(view: Rows) -> Rows:
    """A view of a variable, until `model.x = ...` replaces that. An unread copy is pruned."""
    context, variables = current(), variables_set(view)
    if all(v.role is ir.Role.PARAMETER for v in variables) and not context.is_setup:
        return view
    copy, count = copied(view), len(context.assigned)

    def row(k: Any) -> Any:
        ends = [
            when
            for variable, ndim, when in context.replaced
            if variable in variables and when >= count and ndim >= view.ndim
        ]
        if not ends:
            return view.row(k)
        if variables & {*context.assigned[count : ends[0]]} or copy.memories & {
            *context.assigned[count:]
        }:
            raise UncompilableError(
                "an array of the model is named, changed in part and replaced; take a .copy()"
            )
        return copy.row(k)

    held = view.like(view.length, row, view.room)
    held.is_whole = view.is_whole
    return held
