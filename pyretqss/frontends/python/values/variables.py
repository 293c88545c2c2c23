"""Reading and assigning variables: those of the model, and a handler's own."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.values.arrays import (
    Masked,
    Rows,
    Vector,
    as_array,
    concrete,
    each,
    is_deferred,
    is_one,
    memories_of,
    nested_lists,
    row_picker,
    rows_in,
    rows_of,
    unrolled,
)
from pyretqss.frontends.python.values.context import UncompilableError, current
from pyretqss.frontends.python.values.symbols import (
    Symbol,
    cast,
    describe,
    expression_of,
    is_failure,
    is_scalar,
    is_text,
    kind_of,
    op,
    truth,
)
from pyretqss.ir import algebra
from pyretqss.ir.traversal import walk

NOWHERE = Symbol(ir.Op("nowhere"))  # as a target, it takes no value
TYPES = {bool: ir.Type.BOOLEAN, int: ir.Type.INTEGER, float: ir.Type.REAL, str: ir.Type.STRING}


def fresh(value: Any) -> Any:
    """Read `value` now, so that what a handler assigns later does not change it."""
    context = current()
    if isinstance(value, Symbol):
        return concrete(value) if context.is_live else _pinned(value)
    if isinstance(value, Vector) or (
        context.is_live and isinstance(value, Rows) and is_numeric(value)
    ):
        copy: Any = (
            np.array(concrete(value)).view(Vector) if context.is_live else each(fresh, value)
        )
        if all(map(_is_target, leaves(value))):
            copy.home = value
            if not context.is_live:
                local = (v for v in _variables_in(value) if v.role is ir.Role.LOCAL and v.dims)
                context.aliases.link(memories_of(copy), local)
        return copy
    if hasattr(type(value), "_fresh"):
        return value._fresh()
    return tuple(map(fresh, value)) if type(value) is tuple else value


def row_read(row: Any, rows: Rows) -> Any:
    """Only the row of a view writes back. A change to any other leaves its array stale."""
    row = fresh(row)
    if isinstance(row, Vector) and not rows.is_view:
        row = row.copy()
        current().aliases.link(memories_of(row), memories_of(rows))
    return row


def is_numeric(rows: Rows) -> bool:
    return bool(is_scalar(rows.sample) or isinstance(rows.sample, np.ndarray | Rows))


def _pinned(value: Symbol) -> Symbol:
    if not current().has_statements or not any(map(_may_change, walk(value.expression))):
        return value
    return stored(value)


def _may_change(node: ir.Node) -> bool:
    if isinstance(node, ir.Ref | ir.ArrayRef):
        if node.variable.role is ir.Role.LOCAL:
            return bool(node.variable.dims)
        return node.variable.role is not ir.Role.PARAMETER or current().is_setup
    return isinstance(node, ir.QueryCall)


def temporary(kind: type, is_numpy: bool = False) -> Symbol:
    variable = current().temporary(TYPES[float if kind is int else kind])
    return Symbol(ir.Ref(variable), kind, is_numpy)


def set_temporary(target: Any, value: Any) -> ir.Assign:
    return ir.Assign(target.expression, expression_of(value), location=current().location)


def stored(value: Any) -> Symbol:
    """A new temporary that holds a scalar."""
    target = temporary(kind_of(value), getattr(value, "is_numpy", False))
    current().emit(set_temporary(target, value))
    return target


def rooms_of(array: Any) -> tuple[ir.Expr, ...] | None:
    """Sizes that hold the array. Those of a local array must be fixed by parameters."""
    if not isinstance(array, Rows):
        return tuple(map(ir.Constant, getattr(array, "shape", ())))
    room, inner = expression_of(array.room), rooms_of(array.sample)
    return (room, *inner) if inner is not None and all(map(_is_fixed, walk(room))) else None


def _is_fixed(node: ir.Node) -> bool:
    if isinstance(node, ir.Ref):
        return node.variable.role is ir.Role.PARAMETER
    return isinstance(node, ir.Constant | ir.Op)


def local_like(rows: Rows, kind: type) -> Rows:
    """A new local array of the same shape."""
    rooms = rooms_of(rows)
    if rooms is None:
        raise UncompilableError("the size of an array that is changed must be fixed by parameters")
    variable = current().temporary(TYPES[kind], rooms)

    def trimmed(array: Any, shape: tuple[Any, ...]) -> Any:
        if not is_deferred(shape) and getattr(array, "shape", ()) == shape:
            return array
        whole = rows_of(array)
        part = Rows(shape[0], lambda k: trimmed(whole.row(k), shape[1:]), is_view=True)
        part.room, part.memories = whole.length, frozenset([variable])
        part.is_whole = expression_of(shape[0]) == expression_of(whole.length)
        return part

    length = rooms[0].value if isinstance(rooms[0], ir.Constant) else Symbol(rooms[0], int)
    result: Rows = trimmed(rows_in(variable, (), length), rows.shape)
    return result


def copied(value: Any, like: Rows | None = None) -> Rows:
    """A local array with the present values of `value`."""
    array = local_like(value if like is None else like, kind_of(value))
    assign(array, value, in_place=True)
    array.is_list = getattr(value, "is_list", False)
    return array


def _variables_in(value: Any) -> set[ir.Variable]:
    nodes = walk(tuple(leaves(value)))
    return {node.variable for node in nodes if isinstance(node, ir.Ref | ir.ArrayRef)}


def reads_what_is_set(value: Any, target: Any) -> bool:
    return isinstance(value, Rows) and bool(_variables_in(value) & variables_set(target))


def leaves(value: Any) -> list[ir.Expr]:
    """The expressions of an array's elements; for Rows, of any one row."""
    if isinstance(value, Rows):
        return leaves(value.row(0) if current().is_live else value.loop()[1])
    return [*map(expression_of, value.flat if isinstance(value, np.ndarray) else [value])]


def _ends(target: ir.Expr) -> Iterator[ir.Expr]:
    """A target may be a choice among elements."""
    if isinstance(target, ir.Op) and target.name == "if":
        yield from (end for side in target.args[1:] for end in _ends(side))
    elif target != NOWHERE.expression and not is_failure(target):
        yield target


def _is_target(target: ir.Expr) -> bool:
    return all(
        isinstance(end, ir.Ref) and (end.variable.role is not ir.Role.LOCAL or end.indices)
        for end in _ends(target)
    )


def variables_set(target: Any) -> set[ir.Variable]:
    ends = (end for leaf in leaves(target) for end in _ends(leaf))
    return {end.variable for end in ends if isinstance(end, ir.Ref)}


def either_target(test: Any, then: Any, otherwise: Any) -> Any:
    """As `select`, with nothing simplified."""
    if not isinstance(test, Symbol):
        return then if test else otherwise
    return op("if", truth(test), then, otherwise, kind=float)


def pairs(
    target: Any, value: Any, loops: tuple[ir.Loop, ...] = ()
) -> Iterator[tuple[tuple[ir.Loop, ...], Symbol, Any]]:
    """Each element of `target` with its part of `value`, and the loops that they stand in."""
    value = as_array(value)
    if isinstance(value, Masked):
        raise UncompilableError("what a run-time mask picks is assigned without that mask")
    while getattr(value, "ndim", 0) > target.ndim and is_one(value.shape[0]):
        value = rows_of(value).row(0)
    if isinstance(target, Rows):
        picker, (loop, k) = row_picker(value, target.length, target.ndim), target.counting()
        yield from pairs(target.row(k), picker(k), (*loops, loop))
    elif not isinstance(target, np.ndarray):
        expression_of(value)  # refuses an array
        yield loops, target, value.item() if isinstance(value, np.ndarray) else value
    elif isinstance(value, Rows) and len(target):
        picker = row_picker(value, len(target), target.ndim)
        for place, row in enumerate(np.asarray(target)):
            yield from pairs(as_array(row), picker(place), loops)
    elif len(target):
        try:
            values = np.broadcast_to(np.array(nested_lists(value), object), target.shape)
        except ValueError:
            raise ModelError(f"{describe(target)} is needed here, not {describe(value)}") from None
        for element, item in zip(target.flat, values.flat, strict=True):
            expression_of(item)
            yield loops, element, item


def assign(target: Any, value: Any, *, in_place: bool = False) -> None:
    """Set the variables' elements that `target` stands for.

    Unless `in_place`, it is as when an attribute is set: an array read before keeps its values.
    """
    context, value, count = current(), as_array(value), len(current().assigned)
    if isinstance(target, Masked):
        mask, (value,) = target.aligned((value,))
        target = Masked(target.array, mask).filled(NOWHERE, either_target)
    if context.is_live:
        target, value = unrolled(target), concrete(value)
    elif reads_what_is_set(value, target):
        is_alike = isinstance(target, Rows) and rooms_of(value) is None
        value = copied(value, target if is_alike else None)
    for loops, element, item in pairs(target, value):
        for statement in algebra.in_loops(loops, _assignment(element.expression, item)):
            context.emit(statement)
    for variable in dict.fromkeys(context.assigned[count:]):
        context.aliases.note_write(variable)
        context.replaced += [(variable, target.ndim, count)] * (not in_place)


def _assignment(target: ir.Expr, value: Any) -> tuple[ir.Statement, ...]:
    context = current()
    location = context.location
    if isinstance(target, ir.Op) and target.name == "if":
        then, otherwise = (_assignment(side, value) for side in target.args[1:])
        return (ir.If(target.args[0], then, otherwise, location=location),)
    if target == NOWHERE.expression or isinstance(target, ir.Call):
        return (ir.Evaluate(target, location=location),) if isinstance(target, ir.Call) else ()
    if not isinstance(target, ir.Ref) or not _is_target(target):
        raise ModelError("this array is worked out from others, and cannot be assigned")
    name, role = target.variable.name, target.variable.role
    if name.startswith("_table"):
        raise UncompilableError("an array from outside the function is changed")
    if role is ir.Role.ALGEBRAIC:
        raise ModelError(f"{name} is given by its function, and cannot be assigned")
    if role in (ir.Role.PARAMETER, ir.Role.INPUT) and not context.is_setup:
        kind = role.name.lower()
        raise ModelError(f"the {kind} {name} cannot be assigned during a run; make it a discrete")
    if is_text(value) != is_text(Symbol(target)):
        raise ModelError(f"{name} cannot hold both text and numbers")
    is_size = role is ir.Role.PARAMETER and isinstance(expression_of(value), ir.Ref)
    if not is_size:
        with context.writing_to(None):
            value = cast(value, Symbol(target).kind)
    context.assigned.append(target.variable)
    change = ir.Reinit if role is ir.Role.STATE and not context.is_setup else ir.Assign
    return (change(target, expression_of(value), location=location),)
