"""Where reads and writes go: into a list of statements, or straight to a running engine."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Hashable, Iterator
from contextvars import ContextVar
from typing import Any

from numpy.typing import NDArray

from pyretqss import ir
from pyretqss.errors import Location, ModelError
from pyretqss.frontends.python.values.aliases import Aliases

Block = list[ir.Statement]


class UncompilableError(Exception):
    """Sound Python that has no form in the IR. The plain-Python engine can still run it."""

    location: Location | None = None


class Build:
    """What one translation of a model adds to it."""

    def __init__(self, *, interpreted: bool = False) -> None:
        self.interpreted = interpreted  # whether Python may stay Python
        self.tables: dict[Hashable, tuple[ir.Variable, NDArray[Any]]] = {}
        self.numbers = itertools.count(1)
        self.failures: dict[Hashable, ir.Function] = {}
        self.operations: dict[ir.Op, ir.Op] = {}  # equal ones are one, so that they compare at once

    def table(self, array: NDArray[Any]) -> ir.Variable:
        """The parameter that holds an array, so that its numbers stay out of the code."""
        key = (array.shape, array.dtype, array.tobytes())
        if key not in self.tables:
            kind = {"b": ir.Type.BOOLEAN, "f": ir.Type.REAL}.get(array.dtype.kind, ir.Type.INTEGER)
            name, dims = f"_table{len(self.tables) + 1}", tuple(map(ir.Constant, array.shape))
            self.tables[key] = ir.Variable(name, kind, ir.Role.PARAMETER, dims), array
        return self.tables[key][0]


class Context:
    """In an equation `block` is None: values are plain expressions, and nothing may change."""

    is_live = False  # whether values are numbers, from a running engine

    def __init__(self, build: Build, block: Block | None = None, *, is_setup: bool = False) -> None:
        self.build, self.block, self.is_setup = build, block, is_setup
        self.location: Location | None = None
        self.stream: ir.Expr = ir.Constant(0)  # of random numbers
        self.is_equation = block is None
        # In a derivative or a condition 0 * x is 0, so that a zero in a vector makes no dependency.
        self.assumes_finite = self.is_equation
        self.assigned: list[ir.Variable] = []
        self.replaced: list[tuple[ir.Variable, int, int]] = []  # with an ndim, and len(assigned)
        self.aliases = Aliases()
        self.definitions: dict[ir.Expr, ir.Expr] = {}  # of the temporaries of named integers
        self.naturals: set[ir.Expr] = set()  # indices that never count from the end
        self.known_rows: dict[Hashable, Any] | None = None  # while a row is worked out
        self.gathering: object = None  # stands for the neighbours that the world now lists

    @property
    def has_statements(self) -> bool:
        return self.block is not None

    def emit(self, statement: ir.Statement) -> None:
        if self.block is None:
            raise ModelError(
                "only a handler may change something or draw random numbers; an equation, a "
                "condition or an output just returns its value"
            )
        self.block.append(statement)

    def number(self, expression: ir.Expr, kind: type) -> Any:
        """The present value, in a live context."""
        raise UncompilableError("its value is known only while the model runs")

    def temporary(
        self, kind: ir.Type = ir.Type.REAL, dims: tuple[ir.Expr, ...] = ()
    ) -> ir.Variable:
        return ir.Variable(f"t{next(self.build.numbers)}", kind, dims=dims)

    def index(self) -> ir.Index:
        return ir.Index(f"k{next(self.build.numbers)}")

    @contextlib.contextmanager
    def writing_to(self, block: Block | None) -> Iterator[None]:
        outer, self.block = self.block, block
        try:
            yield
        finally:
            self.block = outer

    @contextlib.contextmanager
    def nested(self) -> Iterator[Block]:
        """Collect the statements of a branch or a loop's body. An equation has none."""
        block: Block = []
        with self.writing_to(block if self.has_statements else None):
            yield block

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        token = _ACTIVE.set(self)
        try:
            yield
        finally:
            _ACTIVE.reset(token)


class _Outside(Context):
    """Between the declarations, where expressions may be formed but nothing runs."""

    def emit(self, statement: ir.Statement) -> None:
        raise ModelError(
            "a model's variables and world change only inside its handlers. Give a start value "
            "where you declare it, or use @on_start; to look at a run, use pyretqss.Simulation."
        )


_ACTIVE: ContextVar[Context] = ContextVar("context")
_OUTSIDE = _Outside(Build())


def current() -> Context:
    return _ACTIVE.get(_OUTSIDE)


def is_outside() -> bool:
    return current() is _OUTSIDE
