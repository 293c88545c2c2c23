"""Solving the equations of one algebraic loop together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pyretqss import ir
from pyretqss.errors import Location, ModelError
from pyretqss.frontends.modelica.classes.instances import OTHER_BACKEND
from pyretqss.frontends.modelica.equations.aliases import Aliases
from pyretqss.frontends.modelica.equations.cutting import Loops
from pyretqss.frontends.modelica.equations.elimination import Forms, Row, eliminate
from pyretqss.frontends.modelica.equations.matching import Match, element_name
from pyretqss.frontends.modelica.equations.solvers import Solver
from pyretqss.frontends.modelica.flatten import ordering
from pyretqss.frontends.modelica.values.context import Flattening
from pyretqss.frontends.modelica.values.regions import Ranges
from pyretqss.ir import algebra
from pyretqss.ir.algebra import FALSE, ONE, TRUE, ZERO, op
from pyretqss.ir.operators import RELATIONS
from pyretqss.ir.traversal import map_children, substitute, with_functions

MOST_EQUATIONS = 3000
_MOST_UNKNOWNS = 40  # that are left to be solved as the model runs
_DRIFT = ir.Constant(0.25)  # of an unknown's size: how far its guess may lag behind
Group = tuple[ir.Statement, ...]


@dataclass(frozen=True)
class Solved(Match):
    value: ir.Expr


@dataclass
class Upkeep:
    """What algebraic loops add to a model."""

    declarations: list[ir.Declare] = field(default_factory=list)
    algebraics: list[ir.Algebraic] = field(default_factory=list)
    starts: list[Group] = field(default_factory=list)  # among the initial equations
    last: list[ir.Statement] = field(default_factory=list)  # when the set-up ends
    events: list[ir.Event] = field(default_factory=list)


class Block:
    """Equations in the same loops, with one unknown each. At the start there is no `upkeep`."""

    def __init__(
        self, flat: Flattening, members: Sequence[Match], aliases: Aliases, upkeep: Upkeep | None
    ) -> None:
        self._flat, self._members, self._aliases, self._upkeep = flat, members, aliases, upkeep
        self._loops: Loops = members[0].equation.loops
        self._at: Location = members[0].equation.at
        self._forms = Forms({each.target for each in members})

    def _names(self, refs: Sequence[ir.Ref] = ()) -> str:
        return ordering.listed(map(element_name, refs or [each.target for each in self._members]))

    def _hidden(
        self, upkeep: Upkeep, purpose: str, kind: ir.Type, role: ir.Role, start: ir.Expr = ZERO
    ) -> ir.Ref:
        """A new variable with an element for each turn of the loops."""
        dims = tuple(op("max", algebra.count(loop), ZERO) for loop in self._loops)
        name = f"{purpose}({len(upkeep.declarations) + 1})"
        variable = ir.Variable(name, kind, role, dims, is_internal=True, location=self._at)
        ref = ir.Ref(variable, tuple(map(algebra.position, self._loops)))
        body = [] if start == ZERO else [ir.Assign(ref, start, location=self._at)]
        declared = ir.Declare(variable, algebra.in_loops(self._loops, body), location=self._at)
        upkeep.declarations.append(declared)
        return ref

    def with_held_relations(self) -> list[Match] | None:
        """The equations with each relation of their unknowns held in a variable, if there is one.

        An event then changes one held value at a time, until all agree with the solution.
        """
        upkeep, held = self._upkeep, dict[ir.Expr, ir.Ref]()
        if upkeep is None:
            return None

        def visit(node: Any) -> Any:
            name = node.name if isinstance(node, ir.Op) else ""
            if name == "noEvent" or not self._forms.inside(node):
                return node
            inner = map_children(node, visit)
            is_of_reals = any(r.variable.type is ir.Type.REAL for r in self._forms.inside(inner))
            if name not in RELATIONS[:4] or not is_of_reals:
                return inner
            if inner not in held:
                held[inner] = self._hidden(upkeep, "held", ir.Type.BOOLEAN, ir.Role.DISCRETE)
            return held[inner]

        found = []
        for each in self._members:
            left, right = visit(each.equation.left), visit(each.equation.right)
            found.append(replace(each, equation=replace(each.equation, left=left, right=right)))
        if held:
            self._keep_in_step(upkeep, held)
        return found if held else None

    def _keep_in_step(self, upkeep: Upkeep, held: dict[ir.Expr, ir.Ref]) -> None:
        loops, at = self._loops, self._at
        guesses = {m.target: self._aliases.start(loops, m.target) for m in self._members}
        pairs, start = [], list[ir.Statement]()
        for relation, kept in held.items():
            now = self._hidden(upkeep, "relation", ir.Type.BOOLEAN, ir.Role.ALGEBRAIC)
            upkeep.algebraics.append(ir.Algebraic(loops, now, relation, at))
            pairs.append((now, kept))
            first = ir.Op("unchecked", (substitute(relation, guesses),))
            start.append(ir.Assign(kept, first, location=at))

        # Those that have turned false go first, or a limiter would leap from bound to bound.
        changes = [(op("and", kept, op("not", now)), kept, FALSE) for now, kept in pairs]
        changes += [(op("and", now, op("not", kept)), kept, TRUE) for now, kept in pairs]
        change: Group = ()
        for test, kept, value in reversed(changes):
            change = (ir.If(test, (ir.Assign(kept, value, location=at),), change, location=at),)
        is_wrong = algebra.any_of(op("!=", now, kept) for now, kept in pairs)

        tries = ir.Loop(self._flat.new_index(), ONE, ir.Constant(10 * len(pairs)))
        text = f"no setting of the relations in the algebraic loop of {self._names()} holds"
        start.append(ir.For(tries, change, location=at))
        start.append(ir.Assert(op("not", is_wrong), ir.Constant(text), location=at))
        upkeep.starts.append(algebra.in_loops(loops, start))

        # A `when` runs only as a condition turns true, so two conditions take turns.
        turn = self._hidden(upkeep, "turn", ir.Type.BOOLEAN, ir.Role.DISCRETE)
        conditions = (op("and", is_wrong, turn), op("and", is_wrong, op("not", turn)))
        body = (*change, ir.Assign(turn, op("not", turn), location=at))
        upkeep.events.append(ir.Event(loops, (ir.Branch(conditions, body),), at, True))

    def solved(self) -> list[Solved]:
        members, forms = self._members, self._forms
        if any(each.target.variable.type is not ir.Type.REAL for each in members):
            message = f"an algebraic loop joins {self._names()}, which are not all Real"
            raise ModelError(f"{message}; use pre() for the value before an event", self._at)
        residuals = [op("-", each.equation.left, each.equation.right) for each in members]
        for residual in residuals:
            forms.survey(residual)
        gone, rows = eliminate(self._flat.folder, [forms.row(each) for each in residuals])
        left = [each.target for each in members if each.target not in gone]
        if len(left) > _MOST_UNKNOWNS:
            raise too_large(self._names(), self._at)
        if forms.nonlinear:
            found = self._nonlinear(left, list(rows.values()))
        else:
            found = self._linear(left, list(rows.values())) if left else []
        gone |= zip(left, zip(rows, found, strict=True), strict=True)
        ranges = Ranges(self._flat.folder, self._loops)
        return [
            Solved(members[number].equation, ref, ranges.of(ref), value)
            for ref, (number, value) in gone.items()
        ]

    def _singular(self, unknowns: Sequence[ir.Ref]) -> str:
        return (
            f"the equations of the algebraic loop in {self._names()} are singular: they leave "
            f"{self._names(unknowns)} open, as those of a circuit without a ground do"
        )

    def _linear(self, unknowns: list[ir.Ref], rows: list[Row]) -> list[ir.Expr]:
        if any(all(row.numbers.get(ref) == 0 for ref in row.factors) for row in rows):
            raise ModelError(self._singular(unknowns), self._at)
        matrix = [[row.factors.get(ref, ZERO) for ref in unknowns] for row in rows]
        if len(rows) == 1:
            return [op("/", op("neg", rows[0].rest), matrix[0][0])]
        inverse = Solver(self._flat, self._at).inverse(matrix, self._singular(unknowns))
        return [
            algebra.signed_sum([("-", op("*", a, b.rest)) for a, b in zip(line, rows, strict=True)])
            for line in inverse
        ]

    def _nonlinear(self, unknowns: list[ir.Ref], rows: list[Row]) -> list[ir.Expr]:
        loops, at, upkeep = self._loops, self._at, self._upkeep
        residuals = [row.residual() for row in rows]
        if not all(map(self._forms.inside, residuals)):
            raise ModelError(self._singular(unknowns), at)
        solver = Solver(self._flat, at)
        solver.set_equations(unknowns, residuals)
        starts = [self._aliases.start(loops, ref) for ref in unknowns]
        nominals = [self._aliases.attribute(loops, ref, "nominal") or ONE for ref in unknowns]
        failure = (
            f"Newton's method finds no solution of the algebraic loop in {self._names(unknowns)}. "
            "If there is one, give start and nominal values near it"
        )
        if upkeep is None:
            return solver.root(starts, nominals, failure, in_time=False)

        # The guess follows the solution, by events, so that it stays on one branch.
        guesses = [self._hidden(upkeep, "guess", ir.Type.REAL, ir.Role.DISCRETE, s) for s in starts]
        is_periodic = any(
            isinstance(node, ir.Op) and node.name in ("sin", "cos", "tan")
            for node in with_functions(residuals)
        )
        conditions = []
        for ref, guess, nominal in zip(unknowns, guesses, nominals, strict=True):
            size = op("abs", guess)
            size = op("*", ir.Constant(0.001), size) if is_periodic else size
            width = op("*", _DRIFT, op("+", op("abs", nominal), size))
            conditions += [op(">", ref, op("+", guess, width)), op("<", ref, op("-", guess, width))]
        renew = tuple(ir.Assign(g, x, location=at) for g, x in zip(guesses, unknowns, strict=True))
        upkeep.last += algebra.in_loops(loops, renew)
        upkeep.events.append(ir.Event(loops, (ir.Branch(tuple(conditions), renew),), at))
        return solver.root(guesses, nominals, failure, in_time=True)


def too_large(names: str, at: Location) -> ModelError:
    return ModelError(f"the algebraic loop in {names} is too large. {OTHER_BACKEND}", at)
