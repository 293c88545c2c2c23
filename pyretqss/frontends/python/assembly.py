"""What a model has declared so far, and how that becomes IR."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.translation import callers_line
from pyretqss.frontends.python.values.arrays import Rows, as_array, concrete, is_deferred, view
from pyretqss.frontends.python.values.context import Build, Context
from pyretqss.frontends.python.values.variables import assign
from pyretqss.ir.traversal import walk


@dataclass
class Parts:
    """The lists that one translation fills."""

    build: Build
    start: list[ir.Statement] = field(default_factory=list)
    derivatives: list[ir.Derivative] = field(default_factory=list)
    algebraics: list[ir.Algebraic] = field(default_factory=list)
    events: list[ir.Event] = field(default_factory=list)
    particles: list[ir.Particles] = field(default_factory=list)
    handlers: set[object] = field(default_factory=set)  # to tell one that is declared twice


Step = Callable[[Parts], None]


class Declarations:
    """Functions are translated last, so that they may use what is declared below them."""

    def __init__(self) -> None:
        self.variables: list[ir.Declare] = []
        self.data: dict[str, Any] = {}
        self.outputs: list[Step] = []  # first, since they fix their variables' shapes
        self.steps: list[Step] = []

    def add(self, variable: ir.Variable, value: Any = None) -> ir.Variable:
        """Declare a variable. The numbers of a numpy array go with the model, not into its code.

        A value that takes statements to work out comes as a function.
        """
        if any(declared.variable.name == variable.name for declared in self.variables):
            raise ModelError(f"{variable.name} is declared twice", callers_line())
        body: list[ir.Statement] = []
        if isinstance(value, list | tuple):
            array, whole = as_array(value), view(variable)
            is_by_row = isinstance(whole, Rows) and array.ndim == whole.ndim
            value = array if is_by_row or array.size > ir.UNROLL_LIMIT else value
        if isinstance(value, np.ndarray) and value.ndim and not is_deferred(value):
            value = self._held(variable, np.array(concrete(value), float))
        if value is not None:
            context = Context(Build(), body, is_setup=True)
            context.location = variable.location
            try:
                with context.active():
                    assign(view(variable), value() if callable(value) else value)
            except ModelError as error:
                raise ModelError(f"{variable.name}: {error}", variable.location) from None
        self.variables.append(ir.Declare(variable, tuple(body), location=variable.location))
        return variable

    def rebind(self, variable: ir.Variable, value: Any) -> None:
        """Give a parameter another value. The declarations that this needs move ahead of it."""
        self.data.pop(variable.name, None)
        place = next(k for k, each in enumerate(self.variables) if each.variable is variable)
        earlier, later = self.variables[:place], self.variables[place + 1 :]
        self.variables = []
        self.add(variable, value)
        needed, rest = self.variables, list[ir.Declare]()
        for declared in reversed(later):
            reads = walk(tuple((each.body, each.variable.dims) for each in needed))
            is_read = any(isinstance(n, ir.Ref) and n.variable is declared.variable for n in reads)
            (needed if is_read else rest).insert(0, declared)
        self.variables = [*earlier, *needed, *rest]

    def _held(self, variable: ir.Variable, array: np.ndarray[Any, Any]) -> Any:
        if array.ndim < len(variable.dims):
            return self.table(f"{variable.name}_start", array)
        sizes = [self.size(dim) for dim in variable.dims]
        if array.ndim > len(sizes) or any(
            a not in (None, b) for a, b in zip(sizes, array.shape, strict=True)
        ):
            shape = tuple("any" if size is None else size for size in sizes)
            message = f"{variable.name} has the shape {shape}, but its value {array.shape}"
            raise ModelError(message, variable.location)
        self.data[variable.name] = array
        return None

    def size(self, dim: ir.Expr | None) -> int | None:
        """A size that no parameter of the user's sets."""
        if isinstance(dim, ir.Ref) and dim.variable.name in self.data and not dim.indices:
            return int(self.data[dim.variable.name])
        return int(dim.value) if isinstance(dim, ir.Constant) else None

    def setting(self, name: str, kind: ir.Type, value: Any) -> ir.Ref:
        """A scalar parameter whose value comes with the model."""
        self.data[name] = value
        return ir.Ref(self.add(ir.Variable(name, kind, ir.Role.PARAMETER, location=callers_line())))

    def table(self, name: str, array: np.ndarray[Any, Any]) -> Any:
        dims = tuple(map(ir.Constant, array.shape))
        return view(self.add(ir.Variable(name, role=ir.Role.PARAMETER, dims=dims), array))

    def around_world(self) -> tuple[list[ir.Declare], list[ir.Declare]]:
        """The declarations that can be made before the world is set up, and those that query it."""
        early, late = list[ir.Declare](), list[ir.Declare]()
        for declared in self.variables:
            waiting = {other.variable for other in late}
            is_late = any(
                isinstance(node, ir.QueryCall)
                or (isinstance(node, ir.Ref) and node.variable in waiting)
                for node in walk((declared.body, declared.variable.dims))
            )
            (late if is_late else early).append(declared)
        return early, late
