"""Statements: the set-up, handlers and the bodies of functions."""

from __future__ import annotations

from dataclasses import field
from pathlib import Path

from pyretqss.errors import Location
from pyretqss.ir.expressions import (
    ArrayRef,
    Call,
    Expr,
    Loop,
    Node,
    QueryCall,
    Ref,
    Variable,
    node,
)


@node
class Statement(Node):
    location: Location | None = field(default=None, compare=False, kw_only=True)


@node
class Declare(Statement):
    """In the set-up: size a variable, fill it with 0, run `body`, then apply the user's override.

    Every variable of the model is declared once, before any use. LOCAL ones need no declaration.
    """

    variable: Variable
    body: tuple[Statement, ...] = ()


@node
class Assign(Statement):
    """A state may be the target during set-up only."""

    target: Ref
    value: Expr


@node
class Evaluate(Statement):
    """Make a call and keep some results. An ArrayRef takes a whole output; None skips a result."""

    call: Call | QueryCall
    targets: tuple[Ref | ArrayRef | None, ...] = ()


@node
class Reinit(Statement):
    """Acts at once in a sequential model, else when the round of events ends."""

    target: Ref
    value: Expr


@node
class If(Statement):
    condition: Expr
    then: tuple[Statement, ...]
    otherwise: tuple[Statement, ...] = ()


@node
class For(Statement):
    loop: Loop
    body: tuple[Statement, ...]


@node
class While(Statement):
    condition: Expr
    body: tuple[Statement, ...]


@node
class Break(Statement):
    pass


@node
class Return(Statement):
    pass


@node
class Assert(Statement):
    condition: Expr
    message: Expr
    is_warning: bool = False


@node
class Terminate(Statement):
    """End the run once the present instant is complete."""

    message: Expr


@node
class Struct(Expr):
    """In an external call only: a record, or an array of them if its fields are arrays."""

    fields: tuple[Ref | ArrayRef | Struct, ...]


@node
class External(Node):
    """`result = symbol(args)`, with Modelica's C types. Outputs and locals go by address."""

    symbol: str
    args: tuple[Expr, ...]
    result: Ref | Struct | None = None
    include: str = ""  # C text; without it, the call's own types make the prototype
    include_folders: tuple[Path, ...] = ()
    sources: tuple[Path, ...] = ()  # C files to compile with the model
    libraries: tuple[str, ...] = ()
    library_folders: tuple[Path, ...] = ()
    constants: tuple[Variable, ...] = ()  # locals that go as inputs do
    is_fortran: bool = False  # so all numbers go by address
    is_column_major: bool = False
