"""Variables that every handler writes before it reads become private to each run of a handler."""

import dataclasses
import math
from collections.abc import Collection, Sequence
from typing import Any

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.passes.rewriting import bodies_of, map_bodies
from pyretqss.ir import algebra
from pyretqss.ir.access import read_by, targets, written_in
from pyretqss.ir.traversal import children, rewrite, walk


def literal_size(variable: ir.Variable) -> int | None:
    sizes = [algebra.number(dim) for dim in variable.dims]
    return None if None in sizes else math.prod(int(size or 0) for size in sizes)


class Exposure:
    """Finds the variables that statements may read before they have written them."""

    def __init__(self, opaque: ir.Statement | None = None) -> None:
        self.exposed: set[ir.Variable] = set()
        self.opaque = opaque  # a statement that leaves what it writes undefined

    def scan(
        self, body: Sequence[ir.Statement], known: frozenset[ir.Expr] = frozenset()
    ) -> frozenset[ir.Expr]:
        """Returns the elements that are sure to be written by the end."""
        for statement in body:
            self.exposed |= {r.variable for r in read_by(statement) if not self._is_known(r, known)}
            if isinstance(statement, ir.If):
                then, otherwise = (
                    self.scan(statement.then, known),
                    self.scan(statement.otherwise, known),
                )
                known = then if statement.condition == algebra.TRUE else then & otherwise
            else:
                self.scan(
                    [part for part in children(statement) if isinstance(part, ir.Statement)], known
                )
            known |= {
                target
                for target in targets(statement)
                if all(isinstance(index, ir.Constant) for index in target.indices)
            }
            if statement is self.opaque:
                spoiled = written_in(statement)
                known = frozenset(ref for ref in known if _variable(ref) not in spoiled)
        return known

    @staticmethod
    def _is_known(ref: ir.Ref | ir.ArrayRef, known: frozenset[ir.Expr]) -> bool:
        if ref in known or ir.ArrayRef(ref.variable) in known:
            return True
        elements = sum(isinstance(each, ir.Ref) and each.variable is ref.variable for each in known)
        return elements == literal_size(ref.variable)


def _variable(ref: Any) -> object:
    return ref.variable


def privatise_scratch(program: tasks.Program, observed: Collection[ir.Variable]) -> None:
    exposure = Exposure()
    repeated: set[ir.Variable] = set()
    for task in program.tasks:
        for body in bodies_of(task):
            exposure.scan(body)
            loops = [part for part in walk(body) if isinstance(part, ir.For)]
            repeated |= written_in(body if task.domain.loops else tuple(loops))
    conditions = [map_bodies(task, lambda body, _: ()) for task in program.tasks]
    read_elsewhere = {
        part.variable
        for part in walk((tuple(conditions), tuple(program.readers.values()), program.publication))
        if isinstance(part, ir.Ref | ir.ArrayRef)
    }
    read_elsewhere |= {
        part.variable
        for call in walk(tuple(program.tasks))
        if isinstance(call, ir.Call)
        for part in walk(call.function.body)
        if isinstance(part, ir.Ref)
    }
    twins = {
        variable: dataclasses.replace(variable, role=ir.Role.LOCAL)
        for variable in program.model.variables
        if variable.role is ir.Role.DISCRETE
        and variable in repeated
        and variable not in (*exposure.exposed, *read_elsewhere, *observed)
        and (literal_size(variable) or math.inf) <= ir.UNROLL_LIMIT
        and not _is_indexed_by_instance(variable, program)
    }

    def as_local(part: Any) -> Any:
        if isinstance(part, ir.Ref | ir.ArrayRef) and part.variable in twins:
            return dataclasses.replace(part, variable=twins[part.variable])
        return part

    program.scratch = set(twins)
    program.tasks = list(rewrite(tuple(program.tasks), as_local))


def _is_indexed_by_instance(variable: ir.Variable, program: tasks.Program) -> bool:
    return bool(variable.dims) and any(
        isinstance(part, ir.Ref) and part.variable is variable and algebra.free_indices(part)
        for part in walk(tuple(program.tasks))
    )
