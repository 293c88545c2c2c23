"""Functions that stay Python. The plain-Python engine calls them with the model's real values."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.values.arrays import concrete, vector
from pyretqss.frontends.python.values.context import Context, current
from pyretqss.frontends.python.values.live_numbers import Scalar
from pyretqss.frontends.python.values.symbols import Symbol, describe
from pyretqss.frontends.python.values.variables import fresh
from pyretqss.ir.live import Live, LiveModel


class _LiveContext(Context):
    is_live = True

    def __init__(self, translating: Context, has_statements: bool, access: LiveModel) -> None:
        block: list[ir.Statement] | None = [] if has_statements else None
        super().__init__(translating.build, block, is_setup=translating.is_setup)
        self.is_equation = False
        self.stream, self.access = translating.stream, access

    def emit(self, statement: ir.Statement) -> None:
        if not self.has_statements:
            super().emit(statement)  # which refuses
        self.access.run(statement)

    def number(self, expression: ir.Expr, kind: type) -> Any:
        return (Scalar if kind is float else kind)(self.access.value(expression))


def live_call(
    action: Callable[[], Any], shape: tuple[int, ...] | None, context: Context
) -> ir.Call:
    """A call of `action`, which gives numbers of that shape or, with None, nothing."""
    has_statements = context.has_statements

    def run(access: LiveModel) -> Any:
        with _LiveContext(context, has_statements, access).active():
            result = action()
            return None if shape is None else _fitted(concrete(result), shape)

    dims = tuple(map(ir.Constant, shape or ()))
    outputs = () if shape is None else (ir.Variable("result", dims=dims),)
    inputs = (ir.Variable("time"),)
    function = ir.Function("a Python function", inputs, outputs, python=Live(run), is_pure=False)
    return ir.Call(function, (ir.Time(),), context.location)


def _fitted(result: Any, shape: tuple[int, ...]) -> Any:
    if result is None or np.shape(result) not in ((), shape):
        wanted = describe(np.zeros(shape))
        raise ModelError(f"the function gives {describe(result)}, where {wanted} is needed")
    return np.broadcast_to(result, shape)


def live_value(action: Callable[[], Any], shape: tuple[int, ...], context: Context) -> Any:
    call = live_call(action, shape, context)
    items = [Symbol(ir.Item(call, k)) for k in range(math.prod(shape))]
    return vector(items).reshape(shape) if shape else items[0]


def live_number(function: Any, args: list[Any], options: dict[str, Any], context: Context) -> Any:
    """One call inside a condition. The comparison around it stays an event that can be located."""

    def action() -> Any:
        given = {name: fresh(value) for name, value in options.items()}
        result = function(*map(fresh, args), **given)
        if isinstance(result, bool | np.bool_):
            raise ModelError(
                "the moment when this call turns true cannot be found. Let it give a number, and "
                "compare that in the condition."
            )
        return result

    return live_value(action, (), current())
