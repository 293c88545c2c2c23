"""Dropping temporaries that nothing reads, which would count as reads of the model's variables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pyretqss import ir
from pyretqss.ir.traversal import walk


def pruned(
    body: Sequence[ir.Statement], results: Sequence[ir.Variable] = ()
) -> tuple[ir.Statement, ...]:
    needed = set(results)
    while True:
        kept = tuple(_kept(body, needed))
        read = {n.variable for n in walk(kept) if isinstance(n, ir.Ref | ir.ArrayRef)}
        if read <= needed:
            return kept
        needed |= read


def _kept(body: Sequence[ir.Statement], needed: set[ir.Variable]) -> Iterator[ir.Statement]:
    for statement in body:
        match statement:
            case ir.Assign(ir.Ref(variable)) if variable.role is ir.Role.LOCAL:
                if variable in needed:
                    yield statement
            case ir.If(_, then, otherwise):
                then, otherwise = tuple(_kept(then, needed)), tuple(_kept(otherwise, needed))
                if then or otherwise:
                    yield replace(statement, then=then, otherwise=otherwise)
            case ir.For() | ir.While():
                if (inner := tuple(_kept(statement.body, needed))) or isinstance(
                    statement, ir.While
                ):
                    yield replace(statement, body=inner)
            case _:
                yield statement
