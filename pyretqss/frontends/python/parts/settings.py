"""What the parts share: numbers that stay out of the code, and branches on run-time values."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.translation import callers_line
from pyretqss.frontends.python.values.arrays import as_array, is_deferred, view
from pyretqss.frontends.python.values.context import current
from pyretqss.frontends.python.values.symbols import Symbol, describe, expression_of, truth
from pyretqss.frontends.python.values.variables import fresh

if TYPE_CHECKING:
    from pyretqss.frontends.python.group import Group


def refuse(message: str) -> NoReturn:
    raise ModelError(message, callers_line())


def now() -> Any:
    return fresh(Symbol(ir.Time()))


def run_if(condition: Any, action: Callable[[], object]) -> None:
    context = current()
    if not isinstance(condition, Symbol) or context.is_live:
        if condition:
            action()
        return
    with context.nested() as block:
        action()
    context.emit(ir.If(expression_of(truth(condition)), tuple(block), location=context.location))


def require(condition: Any, message: str) -> None:
    """For what only the run knows."""
    test, context = expression_of(truth(condition)), current()
    context.emit(ir.Assert(test, ir.Constant(message), location=context.location))


class Settings:
    """Makes a part's arguments parameters of the model, so that new values compile nothing."""

    def __init__(self, group: Group, prefix: str) -> None:
        self._declarations, self._prefix = group._declarations, prefix
        self._checks: list[tuple[Any, bool, str]] = []

    def number(
        self, name: str, value: Any, *, may_be_zero: bool = False, whole: bool = False
    ) -> Any:
        wanted = f"{name} must be a {'whole' if whole else 'finite'} number "
        wanted += "from 0 up" if may_be_zero else "above 0"
        if not isinstance(value, Symbol):
            fits = isinstance(value, Real) and math.isfinite(value) and float(value) >= 0
            if not fits or not (may_be_zero or value) or (whole and value % 1):
                refuse(f"{wanted}, not {value if isinstance(value, Real) else describe(value)}")
            if whole and value >= 2**31:
                refuse(f"{name} must be below {2**31:,}")
            kind = ir.Type.INTEGER if whole else ir.Type.REAL
            value = int(value) if whole else float(value)
            value = Symbol(self._declarations.setting(self._prefix + name, kind, value))
        self._checks.append((value, may_be_zero, wanted))
        return value

    def vector(self, name: str, value: Any) -> Any:
        value = as_array(value)
        is_numeric = is_deferred(value) or np.asarray(value).dtype.kind in "iuf"
        if getattr(value, "shape", ()) != (3,) or not is_numeric:
            refuse(f"{name} must be three numbers, not {describe(value)}")
        if is_deferred(value):
            return value
        if not np.isfinite(value).all():
            refuse(f"{name} must be finite, not {value.tolist()}")
        return self.table(name, value)

    def table(self, name: str, values: Any) -> Any:
        """An array whose length is no part of the code either, unless it is a vector."""
        dims: tuple[ir.Expr, ...] = tuple(map(ir.Constant, values.shape))
        if values.ndim > 1:
            rows = self._declarations.setting(
                f"_{self._prefix}{name}_rows", ir.Type.INTEGER, len(values)
            )
            dims = (rows, *dims[1:])
        variable = ir.Variable(
            self._prefix + name, role=ir.Role.PARAMETER, dims=dims, location=callers_line()
        )
        return view(self._declarations.add(variable, np.array(values, float)))

    def check(self) -> None:
        """In the set-up, since a run may give the parameters other values."""
        for value, may_be_zero, wanted in self._checks:
            require(((value >= 0) if may_be_zero else (value > 0)) & (value < math.inf), wanted)
