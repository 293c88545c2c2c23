"""The state of one flattening, and the place in it at which an expression is read."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from pyretqss import ir
from pyretqss.errors import Location, ModelError
from pyretqss.frontends.modelica.values import values
from pyretqss.frontends.modelica.values.folding import Folder
from pyretqss.frontends.modelica.values.values import Anything, Indices, Value
from pyretqss.ir.algebra import ZERO, literal, op
from pyretqss.ir.traversal import walk

if TYPE_CHECKING:
    from pyretqss.frontends.modelica.classes.instances import Instance, Root, Scope
    from pyretqss.frontends.modelica.flatten.functions import Compiled

WORK_LIMIT = 1_000_000


@dataclass(frozen=True)
class Equation:
    """One scalar equation, at every value of its loops."""

    loops: tuple[ir.Loop, ...]
    left: ir.Expr
    right: ir.Expr
    at: Location
    is_real: bool = True
    is_differentiated: bool = False  # whether its derivative is among the equations too


@dataclass(frozen=True)
class Link:
    """Two variables that a `connect` joins."""

    pair: Equation
    is_flow: bool
    is_outside: tuple[bool, bool]  # whether each connector is of the class that connects them


@dataclass
class Parts:
    """What the sections of a model add up to."""

    equations: list[Equation] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    initial_equations: list[Equation] = field(default_factory=list)
    initial_algorithms: list[tuple[ir.Statement, ...]] = field(default_factory=list)
    events: list[ir.Event] = field(default_factory=list)
    in_sequence: set[int] = field(default_factory=set)  # events that follow one in their algorithm
    positions: set[ir.Variable] = field(default_factory=set)  # of particles, which must be states
    # Calls outside any `when`, such as `assert`: their loops, a condition, and the statement.
    actions: list[tuple[tuple[ir.Loop, ...], ir.Expr, ir.Statement]] = field(default_factory=list)

    def extend(self, other: Parts) -> None:
        self.equations += other.equations
        self.links += other.links
        self.events += other.events
        self.actions += other.actions


class Flattening:
    def __init__(self, root: Root, top: Instance, overrides: Mapping[str, object]) -> None:
        self.root = root
        self.top = top
        self.is_classic = root.is_classic
        self.folder = Folder(overrides)
        self.dims: dict[Instance, Indices | None] = {}  # None while they are being found
        self.values: dict[Instance, Anything | None] = {}
        self.variables: dict[Instance, ir.Variable] = {}
        self.derivatives: dict[ir.Variable, ir.Variable] = {}  # by state
        self.counters: dict[ir.Variable, ir.Expr] = {}  # parameters such as `id = 1:N`
        self.evaluated: set[ir.Variable] = set()  # parameters that choose a branch before the run
        self.assigned_names: set[str] = set()  # in a classic model's algorithms
        # By their holder and name: variables that are assigned in a branch that never runs.
        self.idle: set[tuple[Instance | None, str]] = set()
        self.worlds: list[Instance] = []
        self.functions: dict[Any, Compiled] = {}
        self.function_inputs: set[ir.Variable] = set()
        self.with_effects: set[ir.Function] = set()
        self.marks: ir.Variable | None = None  # of a classic model's draws without repeats
        self.kernel_code: list[ir.External] = []
        self.size_checks: dict[ir.Expr, ir.Assert] = {}
        self.at = top.at
        self.statements: list[ir.Statement] | None = None  # None while reading equations
        self.assumes_purity = False
        self._names = itertools.count(1)
        self._work = 0

    def spend(self, steps: int = 1) -> None:
        """Count work, so that no text keeps the front end busy for long."""
        self._work += steps
        if self._work > WORK_LIMIT:
            raise ModelError(f"the model expands to more than {WORK_LIMIT} terms")

    @contextlib.contextmanager
    def located(self, at: Location) -> Iterator[None]:
        """Give this line to the errors and statements that have no closer one."""
        outer, self.at = self.at, at
        try:
            yield
        except ModelError as error:
            if error.location is None:
                raise ModelError(str(error), at) from None
            raise
        finally:
            self.at = outer

    @contextlib.contextmanager
    def writing_to(self, statements: list[ir.Statement] | None) -> Iterator[None]:
        outer, self.statements = self.statements, statements
        try:
            yield
        finally:
            self.statements = outer

    @contextlib.contextmanager
    def block(self) -> Iterator[list[ir.Statement]]:
        """Gather the statements that are emitted inside."""
        statements: list[ir.Statement] = []
        with self.writing_to(statements):
            yield statements

    @contextlib.contextmanager
    def branch(self) -> Iterator[list[ir.Statement]]:
        """The same for a part of an expression. In an equation, nothing is emitted."""
        statements: list[ir.Statement] = []
        with self.writing_to(None if self.statements is None else statements):
            yield statements

    def emit(self, statement: ir.Statement) -> None:
        assert self.statements is not None
        self.spend()
        self.statements.append(replace(statement, location=statement.location or self.at))

    def new_index(self) -> ir.Index:
        return ir.Index(f"k{next(self._names)}")

    def stored_type(self, kind: ir.Type) -> ir.Type:
        is_label = self.is_classic and kind in (ir.Type.INTEGER, ir.Type.BOOLEAN)
        return ir.Type.REAL if is_label else kind

    def temporary(self, kind: ir.Type, dims: Indices = ()) -> ir.Variable:
        for node in walk(dims):
            is_held = isinstance(node, ir.Ref) and node.variable in self.function_inputs
            is_variable = isinstance(node, ir.Ref) and node.variable.role is not ir.Role.PARAMETER
            if (is_variable and not is_held) or isinstance(node, ir.Index):
                raise ModelError(
                    "an array whose size changes as statements run cannot go to or from a "
                    "function, or be assigned to itself; use the whole array and a count"
                )
        # A slice such as x[2:end] of an empty x is sized even in a branch that is not taken.
        dims = tuple(op("max", s, ZERO) if isinstance(s, ir.Op) else s for s in dims)
        return ir.Variable(f"t{next(self._names)}", self.stored_type(kind), dims=dims)

    def require(self, condition: ir.Expr, text: str, at: Location) -> None:
        """Check at the start what holds now, since parameters may yet be set."""
        if not isinstance(condition, ir.Constant):
            check = ir.Assert(condition, ir.Constant(text), location=at)
            self.size_checks.setdefault(condition, check)

    def same_size(self, a: ir.Expr, b: ir.Expr) -> ir.Expr:
        """The size that two arrays must share: the literal one, if there is one."""
        if a == b:
            return a
        first, second = self.folder.peek(a), self.folder.peek(b)
        if first is not None and second is not None and int(first) != int(second):
            raise ModelError(f"array sizes differ: {int(first)} and {int(second)}")
        equal = op("==", a, b)
        if first is None or second is None:
            if self.statements is not None:
                self.emit(ir.Assert(equal, ir.Constant("array sizes differ")))
        elif literal(a) is None and literal(b) is None:
            self.require(equal, "array sizes differ", self.at)
        else:
            self.folder.fold(equal)
        return a if literal(b) is None else b

    def same_dims(self, a: Value, b: Value) -> Indices:
        if len(a.dims) != len(b.dims):
            raise ModelError(f"{values.describe(a)} does not match {values.describe(b)}")
        return tuple(map(self.same_size, a.dims, b.dims))

    def shape(self, value: Value) -> tuple[int, ...]:
        return tuple(self.folder.size(size) for size in value.dims)

    def elements(self, value: Value) -> list[ir.Expr]:
        return [value.at(indices) for indices in values.all_indices(self.shape(value))]

    def check_type(self, wanted: Value, given: Value, what: str) -> None:
        """Refuse a value that cannot be stored in a variable like `wanted`."""
        kinds = (self.stored_type(wanted.type), self.stored_type(given.type))
        fits = kinds[0] is kinds[1] or kinds == values.NUMBERS
        if not fits or (wanted.literals and given.literals and wanted.literals != given.literals):
            remedy = "; round it with integer()" if kinds[::-1] == values.NUMBERS else ""
            wanted_text, given_text = values.describe(wanted), values.describe(given)
            raise ModelError(f"{what} is {wanted_text}, but is given {given_text}{remedy}")


def part_index(depth: int) -> ir.Index:
    """Equal loops get equal indices, by which the engine finds what belongs to one particle."""
    return ir.Index(f"i{depth + 1}")


@dataclass(frozen=True)
class Place:
    flat: Flattening
    scope: Scope
    indices: Indices = ()  # which element of the scope's instance
    loops: tuple[ir.Loop, ...] = ()  # of the equation or event
    names: Mapping[str, Anything] = field(default_factory=dict)  # iterators
    last_index: ir.Expr | None = None  # what `end` means
    copies: int = 1  # how often the unrolled loops round it repeat this text
    in_loop: bool = False  # whether `break` has a loop to leave

    def naming(self, name: str, value: Anything) -> Place:
        return replace(self, names={**self.names, name: value})

    def inside(self, loop: ir.Loop) -> Place:
        return replace(self, loops=(*self.loops, loop))

    @property
    def in_function(self) -> bool:
        return self.scope.owner.is_function
