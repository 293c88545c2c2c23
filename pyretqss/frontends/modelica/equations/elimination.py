"""Gaussian elimination on equations, as far as pivots can be chosen before the run."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from pyretqss import ir
from pyretqss.frontends.modelica.values.folding import Folder
from pyretqss.ir import algebra
from pyretqss.ir.algebra import ONE, ZERO, op
from pyretqss.ir.traversal import children

_PIVOT_THRESHOLD = 0.01  # of the largest in its column
_CANCELLED = 1e-13


@dataclass
class Row:
    """The equation `sum(factor * unknown) + rest = 0`. Nonlinear unknowns are in the rest."""

    factors: dict[ir.Ref, ir.Expr]
    rest: ir.Expr
    numbers: dict[ir.Ref, float] = field(default_factory=dict)  # the factors that parameters fix

    def residual(self, without: ir.Ref | None = None) -> ir.Expr:
        terms = [op("*", factor, ref) for ref, factor in self.factors.items() if ref != without]
        return algebra.combine("+", [self.rest, *terms])


class Forms:
    """Expressions as rows."""

    def __init__(self, unknowns: Collection[ir.Ref]) -> None:
        self._unknowns = unknowns
        self._inside: dict[ir.Node, frozenset[ir.Ref]] = {}
        self._seen: set[ir.Expr] = set()
        self._rows: dict[ir.Expr, Row] = {}
        self.nonlinear: set[ir.Ref] = set()

    def inside(self, node: ir.Node) -> frozenset[ir.Ref]:
        """The unknowns whose present value it reads."""
        if node not in self._inside:
            found = frozenset[ir.Ref]().union(*map(self.inside, children(node)))
            if isinstance(node, ir.Ref) and node in self._unknowns:
                found |= {node}
            self._inside[node] = frozenset() if isinstance(node, ir.Pre) else found
        return self._inside[node]

    def _is_linear_step(self, node: ir.Expr) -> bool:
        match node:
            case ir.Op("*", (a, b)):
                return not self.inside(a) or not self.inside(b)
            case ir.Op("/", (_, other)) | ir.Op("if", (other, _, _)):
                return not self.inside(other)
        return isinstance(node, ir.Op) and node.name in ("+", "-", "neg", "noEvent")

    def survey(self, node: ir.Expr) -> None:
        """Note the unknowns that it does not hold linearly."""
        if node in self._seen or node in self._unknowns:
            return
        self._seen.add(node)
        if isinstance(node, ir.Op) and self._is_linear_step(node):
            for arg in node.args:
                self.survey(arg)
        else:
            self.nonlinear |= self.inside(node)

    def row(self, node: ir.Expr) -> Row:
        if self.inside(node) <= self.nonlinear:
            return Row({}, node)
        if isinstance(node, ir.Ref):
            return Row({node: ONE}, ZERO)
        assert isinstance(node, ir.Op)
        if node not in self._rows:
            rows = [self.row(arg) for arg in node.args]
            is_scaling = node.name in ("*", "/")
            factors = {}
            for ref in dict.fromkeys(ref for row in rows for ref in row.factors):
                slopes = [
                    row.rest
                    if not row.factors and (is_scaling or (node.name == "if" and not k))
                    else row.factors.get(ref, ZERO)
                    for k, row in enumerate(rows)
                ]
                factors[ref] = op(node.name, *slopes)
            self._rows[node] = Row(factors, op(node.name, *(row.rest for row in rows)))
        return self._rows[node]


def _subtract(row: Row, pivot_row: Row, pivot: ir.Ref) -> None:
    multiple = op("/", row.factors.pop(pivot), pivot_row.factors[pivot])
    own = row.numbers.pop(pivot, None)
    row.rest = op("-", row.rest, op("*", multiple, pivot_row.rest))
    for ref, factor in pivot_row.factors.items():
        if ref == pivot:
            continue
        old = row.numbers.pop(ref, None) if ref in row.factors else 0.0
        row.factors[ref] = op("-", row.factors.get(ref, ZERO), op("*", multiple, factor))
        if own is not None and old is not None and ref in pivot_row.numbers:
            new = old - own / pivot_row.numbers[pivot] * pivot_row.numbers[ref]
            row.numbers[ref] = new if abs(new) > _CANCELLED * abs(old) else 0.0
            if not row.numbers[ref] and isinstance(row.factors[ref], ir.Constant):
                del row.factors[ref], row.numbers[ref]


def _pivot(rows: dict[int, Row], users: dict[ir.Ref, set[int]]) -> tuple[int, ir.Ref] | None:
    """Markowitz's choice, which fills in least, among the factors that are large enough."""
    best, least = None, (float("inf"), True)
    for ref, numbers in users.items():
        sizes = {n: abs(rows[n].numbers.get(ref, 0)) for n in sorted(numbers)}
        threshold = _PIVOT_THRESHOLD * max(sizes.values(), default=0)
        for number, size in sizes.items():
            factors = rows[number].factors
            cost = (len(factors) - 1) * (len(numbers) - 1), type(factors[ref]) is not ir.Constant
            if size and size >= threshold and cost < least:
                best, least = (number, ref), cost
        if least <= (1, False):
            break
    return best


def eliminate(
    folder: Folder, given: Sequence[Row]
) -> tuple[dict[ir.Ref, tuple[int, ir.Expr]], dict[int, Row]]:
    """The unknowns that go, each with its row and its value by those after it; and what is left."""
    rows: dict[int, Row] = {}
    users: dict[ir.Ref, set[int]] = defaultdict(set)
    for number, row in enumerate(given):
        factors = {ref: factor for ref, factor in row.factors.items() if factor != ZERO}
        known = {ref: folder.consult(factor) for ref, factor in factors.items()}
        rows[number] = Row(factors, row.rest, {r: n for r, n in known.items() if n is not None})
        for ref in factors:
            users[ref].add(number)
    gone = {}
    while found := _pivot(rows, users):
        number, pivot = found
        row = rows.pop(number)
        gone[pivot] = number, op("/", op("neg", row.residual(without=pivot)), row.factors[pivot])
        others = sorted(users.pop(pivot) - {number})
        for other in others:
            _subtract(rows[other], row, pivot)
        for ref in row.factors.keys() - {pivot}:
            users[ref] -= {number, *others}
            users[ref] |= {other for other in others if ref in rows[other].factors}
    return gone, rows
