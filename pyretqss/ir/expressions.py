"""Variables, functions and scalar expressions."""

from __future__ import annotations

import enum
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar, dataclass_transform

from pyretqss.errors import Location

if TYPE_CHECKING:
    from pyretqss.ir.statements import External, Statement


class Type(enum.Enum):
    """Enumerations are integers from 1. In a classic model every number is REAL."""

    REAL = enum.auto()
    INTEGER = enum.auto()
    BOOLEAN = enum.auto()
    STRING = enum.auto()
    WORLD = enum.auto()
    OBJECT = enum.auto()  # a user's ExternalObject


class Role(enum.Enum):
    PARAMETER = enum.auto()  # and constants: assigned during set-up only
    INPUT = enum.auto()  # set from outside, between steps
    STATE = enum.auto()  # an element without a derivative stays as it is
    DISCRETE = enum.auto()  # assigned by handlers
    ALGEBRAIC = enum.auto()  # defined by equations, and never stored
    LOCAL = enum.auto()  # lives in one function call, or one run of a statement list


@dataclass(eq=False)
class Variable:
    """An array or a scalar. `ball[2].position[3]` is in "ball.position", with ranks (1, 1)."""

    name: str
    type: Type = Type.REAL
    role: Role = Role.LOCAL
    dims: tuple[Expr | None, ...] = ()  # None only for a function's input: any size
    ranks: tuple[int, ...] = ()  # dimensions on each dotted part; () puts all on the last
    is_output: bool = False  # declared `output` at the top level
    is_fixed: bool = False  # final, or folded into the model's shape, so not to be overridden
    is_consulted: bool = False  # may be overridden, but another value may translate otherwise
    is_internal: bool = False  # made by a front end for its own use, and not shown to users
    unit: str = ""
    description: str = ""
    literals: tuple[str, ...] = ()  # of an enumeration
    location: Location | None = None
    destructor: Function | None = None  # of an OBJECT
    # Expressions of parameters. In an array, `Index("i1")`, `Index("i2")`... name the element.
    nominal: Expr | None = None
    minimum: Expr | None = None
    maximum: Expr | None = None

    def __repr__(self) -> str:
        return self.name


@dataclass(eq=False)
class Function:
    """A function with a `body`, an `external` call or a `python` callable.

    Outputs and locals start at 0, and their sizes may depend on the inputs. Function arguments do
    not exist here: a front end makes one copy for each function that is passed.
    """

    name: str
    inputs: tuple[Variable, ...]
    outputs: tuple[Variable, ...]
    body: tuple[Statement, ...] = ()  # runs before `external`, if there is one
    external: External | None = None
    python: Callable[..., Any] | None = None  # for the plain-Python engine alone
    is_pure: bool = True  # an impure external call counts as touching everything
    location: Location | None = None

    def __repr__(self) -> str:
        return self.name


class Node:
    """An immutable part of a model, compared by structure."""


_N = TypeVar("_N", bound=Node)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def node(cls: type[_N]) -> type[_N]:
    """Make a frozen dataclass that remembers its hash, since expressions share their parts."""
    cls = dataclass(frozen=True)(cls)
    structural_hash, structural_equality = cls.__hash__, cls.__eq__

    def remembered_hash(self: _N) -> int:
        if "_hash" not in self.__dict__:
            self.__dict__["_hash"] = structural_hash(self)
        return int(self.__dict__["_hash"])

    def remembered_equality(self: _N, other: object) -> bool:
        # Without the memory, two copies of an expression with shared parts take exponential time.
        if self is other or self.__dict__.get("_twin", self) is other:
            return True
        if other.__class__ is not self.__class__ or structural_equality(self, other) is not True:
            return False
        self.__dict__["_twin"] = other
        return True

    def state_without_hash(self: _N) -> dict[str, Any]:
        return {k: value for k, value in self.__dict__.items() if k not in ("_hash", "_twin")}

    cls.__eq__ = remembered_equality  # type: ignore[method-assign, assignment]
    cls.__hash__ = remembered_hash  # type: ignore[method-assign, assignment]
    cls.__getstate__ = state_without_hash  # type: ignore[method-assign, assignment]
    return cls


class Expr(Node):
    """A scalar. A number that serves as an index or ID is truncated; as a condition, 0 is false."""


@node
class Constant(Expr):
    value: float | int | bool | str


@node
class Time(Expr):
    pass


@node
class Index(Expr):
    """The integer that the nearest enclosing `Loop` of this name counts."""

    name: str


@node
class Loop(Node):
    """`index` runs from `first` to `last`, both included, in integer steps."""

    index: Index
    first: Expr
    last: Expr
    step: Expr = field(default=Constant(1))


@node
class Ref(Expr):
    """One element. In a handler a state has its true value; in a derivative, its quantized one."""

    variable: Variable
    indices: tuple[Expr, ...] = ()


@node
class Pre(Expr):
    """The element as the last round of events left it. During set-up, the element itself."""

    ref: Ref


@node
class Op(Expr):
    """An operator or a built-in function.

    `operators.py` has a row for each, but for `if` (condition, then, else), `sample`, `initial`,
    `String` (one number), `format` (a number or text, and what follows `%` in C) and `size`.
    `/` is real, and `trunc` rounds towards zero.
    `size` takes an ArrayRef and a Constant dimension, counted from 1.
    """

    name: str
    args: tuple[Expr, ...] = ()


@node
class Reduce(Expr):
    """The `sum`, `product`, `min` or `max` of `body` over a loop."""

    name: str
    loop: Loop
    body: Expr


@node
class WorldRef(Expr):
    """One of the model's worlds, counted from 0."""

    world: int = 0


@node
class Crossed(Expr):
    """True for one round of events when the particle has just crossed a face."""

    world: WorldRef
    particle: Expr


@node
class ArrayRef(Expr):
    """As an argument or a call's target only: the array that remains after the leading indices."""

    variable: Variable
    indices: tuple[Expr, ...] = ()


@node
class ArrayOf(Expr):
    """As an argument only: an array of literal shape, row by row."""

    items: tuple[Expr, ...]
    shape: tuple[int, ...]


@node
class KernelRef(Expr):
    """As a query's argument only: a user's C function, by name."""

    symbol: str


@node
class Call(Expr):
    """A call with one argument an input. Its value is its first result.

    Results are the outputs' elements, in order and row by row. An output whose size is not literal
    is reached only through `Evaluate`. Equal calls in one statement or equation may be made once,
    so a front end gives each call with side effects an `Evaluate` of its own.
    """

    function: Function
    args: tuple[Expr, ...]
    location: Location | None = field(default=None, compare=False)


@node
class QueryCall(Expr):
    """A call of a declared query. A vector is three arguments, and three results."""

    name: str
    world: Expr  # a WorldRef, or a Ref to a function's input
    args: tuple[Expr, ...] = ()
    location: Location | None = field(default=None, compare=False)


@node
class Item(Expr):
    """One result of a call, counted from 0."""

    call: Call | QueryCall
    position: int
