"""The syntax tree. It is pickled into the cache, so it holds plain data only."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

from pyretqss.errors import Location

_T = TypeVar("_T")


@dataclass_transform(eq_default=False, field_specifiers=(field,))
def _part(cls: type[_T]) -> type[_T]:
    return dataclass(eq=False, repr=False)(cls)


@_part
class Syntax:
    at: Location


def walk(part: object) -> Iterator[Syntax]:
    """Every piece of syntax in `part`."""
    stack = [part]
    while stack:
        current = stack.pop()
        if isinstance(current, Syntax):
            yield current
            stack.extend(reversed(vars(current).values()))
        elif isinstance(current, list | tuple):
            stack.extend(reversed(current))
        elif isinstance(current, dict):
            stack.extend(current.values())


class Expression(Syntax):
    pass


@_part
class Literal(Expression):
    value: bool | int | float | str


class Colon(Expression):
    """The subscript `:`."""


class LastIndex(Expression):
    """The subscript `end`."""


@_part
class Reference(Expression):
    parts: list[tuple[str, list[Expression]]]
    is_global: bool = False

    @property
    def name(self) -> str:
        return ".".join(name for name, _ in self.parts)


@_part
class Subscripted(Expression):
    value: Expression
    subscripts: list[Expression]


@_part
class Unary(Expression):
    operator: str
    operand: Expression


@_part
class Chain(Expression):
    """Operators of one precedence, applied from the left."""

    first: Expression
    rest: list[tuple[str, Expression]]


@_part
class Conditional(Expression):
    branches: list[tuple[Expression, Expression]]
    otherwise: Expression


@_part
class Range(Expression):
    first: Expression
    step: Expression | None
    last: Expression


@_part
class Array(Expression):
    items: list[Expression]


@_part
class Matrix(Expression):
    rows: list[list[Expression]]


@_part
class Tuple(Expression):
    items: list[Expression | None]


Iterators = list[tuple[str, Expression | None]]


@_part
class Comprehension(Expression):
    body: Expression
    iterators: Iterators


@_part
class Call(Expression):
    function: Reference
    positional: list[Expression]
    named: dict[str, Expression]
    is_partial: bool = False


class Clause(Syntax):
    """An equation or a statement."""


@_part
class Equation(Clause):
    left: Expression
    right: Expression
    is_assignment: bool = False


@_part
class CallClause(Clause):
    call: Call


@_part
class If(Clause):
    branches: list[tuple[Expression, list[Clause]]]
    otherwise: list[Clause]


@_part
class When(Clause):
    branches: list[tuple[Expression, list[Clause]]]


@_part
class For(Clause):
    index: str
    values: Expression | None
    body: list[Clause]


@_part
class While(Clause):
    condition: Expression
    body: list[Clause]


@_part
class Jump(Clause):
    keyword: str


@_part
class Section(Syntax):
    is_algorithm: bool
    is_initial: bool
    clauses: list[Clause]


@_part
class Modification(Syntax):
    """`(arguments) = value`. `a.b = 1` is held as `a(b = 1)`."""

    arguments: list[tuple[str, Modification]] = field(default_factory=list)
    value: Expression | None = None
    prefixes: frozenset[str] = frozenset()
    redeclared: Component | Class | None = None

    def get(self, name: str) -> Modification | None:
        return next((found for key, found in reversed(self.arguments) if key == name), None)

    def value_of(self, name: str) -> Expression | None:
        found = self.get(name)
        return found.value if found else None


@_part
class Component(Syntax):
    name: str
    type: Reference
    prefixes: frozenset[str]
    subscripts: list[Expression]
    modification: Modification | None
    condition: Expression | None
    description: str
    is_evaluated: bool = False  # by `annotation(Evaluate = true)`
    is_protected: bool = False
    constraint: Modification | None = None  # of `constrainedby`


@_part
class Extends(Syntax):
    base: Reference
    modification: Modification | None


@_part
class Import(Syntax):
    path: list[str]
    alias: str | None  # None imports every member


@_part
class External(Syntax):
    language: str
    result: Expression | None
    call: Expression | None
    annotation: Modification


@_part
class Class(Syntax):
    name: str
    kind: str
    prefixes: frozenset[str]
    description: str
    annotation: Modification
    elements: list[Component | Class | Extends] = field(default_factory=list)
    imports: list[Import] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    external: External | None = None
    literals: tuple[str, ...] | None = None  # of an enumeration
    is_alias: bool = False  # `type A = B[3](...)`: its one element extends B
    constraint: Modification | None = None  # of `constrainedby`


@_part
class File(Syntax):
    within: list[str]
    classes: list[Class]
    faults: list[tuple[str, Location]]  # which only the classic dialect lets pass
