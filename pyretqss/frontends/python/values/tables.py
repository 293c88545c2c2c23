"""Searching a sorted table by bisection, in a function of the IR, which equations can call too."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.values.arrays import (
    Rows,
    as_array,
    concrete,
    each,
    is_deferred,
    rows_of,
    table,
)
from pyretqss.frontends.python.values.context import UncompilableError, current
from pyretqss.frontends.python.values.reductions import count_nonzero
from pyretqss.frontends.python.values.symbols import (
    Symbol,
    checked,
    expression_of,
    kind_of,
    op,
    select,
)
from pyretqss.frontends.python.values.variables import fresh, set_temporary
from pyretqss.ir import algebra
from pyretqss.ir.traversal import rewrite


def _column(array: Any) -> Rows:
    array = as_array(array)
    if getattr(array, "ndim", 0) != 1 or not isinstance(array, np.ndarray | Rows):
        raise ModelError("a table is an array with one axis")
    return rows_of(array) if is_deferred(array) else table(concrete(array))


def _bisection(edges: Rows, x: Symbol, is_right: bool) -> tuple[list[ir.Statement], Symbol]:
    """Statements that count the edges below x; with `is_right`, those at x too. NaN is last."""
    low, high, middle = (Symbol(ir.Ref(current().temporary(ir.Type.INTEGER))) for _ in range(3))
    edge = edges.row(middle)
    halving = (
        set_temporary(middle, op("int//", low + high, 2)),
        ir.If(
            op("<" if is_right else "<=", x, edge).expression,
            (set_temporary(high, middle),),
            (set_temporary(low, middle + 1),),
        ),
    )
    start = [*map(set_temporary, (low, middle, high), (0, 0, edges.length))]
    return [*start, ir.While(expression_of(low < high), halving)], low


def _function_of_one(
    name: str, kind: type, write: Callable[[Symbol], tuple[list[ir.Statement], Any]]
) -> Callable[[Any], Any]:
    """`write(x)` gives the statements and the result. Whatever else they read becomes an input."""
    context = current()
    x, y = ir.Variable("x"), ir.Variable("y", ir.Type.INTEGER if kind is int else ir.Type.REAL)
    with context.writing_to(None):
        statements, result = write(Symbol(ir.Ref(x)))
    body = (*statements, set_temporary(Symbol(ir.Ref(y)), result))
    own = {x, y, *(s.target.variable for s in statements if isinstance(s, ir.Assign))}
    outer = algebra.free_indices(body)
    inputs: dict[ir.Expr, ir.Variable] = {}

    def passed(argument: ir.Expr, kind: ir.Type, rank: int = 0) -> ir.Variable:
        return inputs.setdefault(
            argument, ir.Variable(f"a{len(inputs)}", kind, dims=(None,) * rank)
        )

    def change(node: Any) -> Any:
        if isinstance(node, ir.Time) or node in outer:
            return ir.Ref(passed(node, ir.Type.INTEGER if node in outer else ir.Type.REAL))
        if not isinstance(node, ir.Ref | ir.ArrayRef) or (variable := node.variable) in own:
            return node
        whole = ir.ArrayRef(variable) if variable.dims else node
        return type(node)(passed(whole, variable.type, len(variable.dims)), node.indices)

    body = rewrite(body, change)
    function = ir.Function(name, (x, *inputs.values()), (y,), body, location=context.location)

    def call(value: Any) -> Any:
        made = ir.Call(function, (expression_of(value), *inputs), context.location)
        return fresh(Symbol(made, kind, is_numpy=True))

    return call


def search(a: Any, v: Any, side: str = "left") -> Any:
    if side not in ("left", "right"):
        raise ValueError(f"side is 'left' or 'right', not {side!r}")
    a = as_array(a)
    if isinstance(a, np.ndarray) and a.ndim == 1 and len(a) <= ir.UNROLL_LIMIT:
        is_before = np.less if side == "right" else np.less_equal  # each is an event
        return each(lambda x: len(a) - count_nonzero(is_before(x, a)), v)
    edges = _column(a)
    return each(
        _function_of_one("searchsorted", int, lambda x: _bisection(edges, x, side == "right")), v
    )


def digitize(x: Any, bins: Any, right: bool = False) -> Any:
    bins, side = as_array(bins), "left" if right else "right"
    if not is_deferred(bins):
        np.digitize(0, concrete(bins))  # refuses those that are not monotonic
        if len(bins) and bins[0] > bins[-1]:
            return len(bins) - search(bins[::-1], x, side)
        return search(bins, x, side)
    rise = np.maximum(bins[-1], bins[0]) == bins[-1]
    message = "bins that are known only at run time must increase"
    return each(lambda count: checked(count, rise, ValueError, message), search(bins, x, side))


def interpolate(
    x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Any:
    if period is not None:
        if is_deferred([xp, fp, period]):
            raise UncompilableError("np.interp is compiled with a period for fixed tables only")
        period = abs(period)
        points = concrete(as_array(xp)) % period
        order = np.argsort(points)
        order = np.r_[order[-1], order, order[0]]
        points = points[order] + np.r_[-period, [0] * len(points), period]
        return interpolate(x % period, points, concrete(as_array(fp))[order])
    points, values = _column(xp), _column(fp)
    count, message = points.length, "np.interp needs as many values as points: {} is not {}"

    def write(x: Symbol) -> tuple[list[ir.Statement], Any]:
        statements, above = _bisection(points, x, is_right=True)
        (x0, x1), (y0, y1) = (
            [rows.row(k) for k in (above - 1, above)] for rows in (points, values)
        )
        inside = (y1 - y0) / (x1 - x0) * (x - x0) + y0
        if is_deferred(fp) or not np.isfinite(concrete(as_array(fp))).all():
            inside = select((x == x0) & (inside != inside), y0, inside)
        first, last = values.row(0), values.row(count - 1)
        before = first if left is None else left
        after = last if right is None else select(x == points.row(count - 1), last, right)
        return statements, select(
            above == 0, before, select(above == count, select(x != x, x, after), inside)
        )

    if kind_of(values) is bool or kind_of(points) is bool:
        raise UncompilableError("np.interp is not compiled for truth values")
    fits = expression_of(count) == expression_of(values.length) or count == values.length
    at = _function_of_one("interp", float, write)
    return each(lambda item: checked(at(item), fits, ValueError, message, values.length, count), x)
