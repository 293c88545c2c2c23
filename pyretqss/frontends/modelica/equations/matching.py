"""Giving each equation an unknown of its own, with loops matched as wholes where they can be."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.equations import cutting
from pyretqss.frontends.modelica.values import effects
from pyretqss.frontends.modelica.values.context import Equation, Flattening
from pyretqss.frontends.modelica.values.regions import Owners, Ranges, Region
from pyretqss.ir import access, algebra
from pyretqss.ir.operators import RELATIONS
from pyretqss.ir.traversal import map_children, walk

IsUnknown = Callable[[ir.Ref, Region], bool]
Choice = tuple[ir.Ref, Region]
# Given equations that outnumber their unknowns, it may free one more, and give equations to add.
Remedy = Callable[[list[Equation]], list[Equation] | None]
_CUTTING_ROUNDS = 8  # a chain of elements would be cut once more in each


@dataclass(frozen=True)
class Match:
    equation: Equation
    target: ir.Ref
    region: Region


class UnmatchedError(ModelError):
    """An equation is left without an unknown, since its rivals need all that it names."""

    def __init__(self, equation: Equation, rivals: Sequence[Equation]) -> None:
        super().__init__("this equation has nothing left to determine", equation.at)
        self.equation, self.rivals = equation, rivals


def element_name(ref: ir.Ref) -> str:
    positions = [algebra.literal(index) for index in ref.indices]
    own = positions[len(positions) - ref.variable.ranks[-1] :] if ref.variable.ranks else positions
    return ref.variable.name + (f"[{','.join(map(str, own))}]" if own and None not in own else "")


def _solvable(flat: Flattening, side: ir.Expr) -> ir.Expr:
    """A side without the parts that give no hold on what stands in them."""
    done: dict[int, ir.Expr] = {}

    def visit(node: Any) -> Any:
        if id(node) not in done:
            done[id(node)] = changed(node)
        return done[id(node)]

    def changed(node: Any) -> Any:
        match node:
            case ir.Op("if", (test, then, otherwise)) if effects.is_parametric(test):
                if (known := flat.folder.peek(test)) is not None:
                    return visit(then if known else otherwise)
                if algebra.free_indices(test):
                    shared = set(access.read(then))
                    return ir.Op("+", tuple(r for r in access.read(otherwise) if r in shared))
            case ir.Op(name) if name in RELATIONS[:4]:
                return algebra.TRUE
        return map_children(node, visit)

    found: ir.Expr = visit(side)
    return found


def candidates(flat: Flattening, equation: Equation) -> list[Choice]:
    """What the equation might determine, the likeliest first."""
    ranges = Ranges(flat.folder, equation.loops)
    sides = (equation.left, equation.right)
    if flat.is_classic and isinstance(equation.left, ir.Ref):
        sides = (equation.left, equation.left)
    else:
        sides = (_solvable(flat, sides[0]), _solvable(flat, sides[1]))
    refs = [*sides, *access.read(sides[:1]), *access.read(sides[1:])]
    return [
        (ref, ranges.of(ref))
        for ref in dict.fromkeys(refs)
        if isinstance(ref, ir.Ref)
        and (ref.variable.type is ir.Type.REAL) == equation.is_real
        and ranges.is_target(ref)
    ]


class Matcher:
    def __init__(self, options: list[list[Choice]], is_unknown: IsUnknown) -> None:
        self.options = options
        self._is_unknown = is_unknown
        self._owners: Owners[int] = Owners()
        self._undo: list[tuple[int, Choice | None]] = []
        self.chosen: dict[int, Choice] = {}
        self.visited: set[int] = set()

    def unknowns(self, equation: int) -> list[Choice]:
        return [choice for choice in self.options[equation] if self._is_unknown(*choice)]

    def _set(self, equation: int, choice: Choice | None) -> None:
        if old := self.chosen.pop(equation, None):
            self._owners.remove(old[0].variable, old[1], equation)
        if choice:
            self.chosen[equation] = choice
            self._owners.add(choice[0].variable, choice[1], equation)
        self._undo.append((equation, old))

    def _rivals(self, choice: Choice) -> list[int]:
        return list(self._owners.meeting(choice[0].variable, choice[1]))

    def _free(self, equation: int) -> list[Choice]:
        return [choice for choice in self.unknowns(equation) if not self._rivals(choice)]

    def take_forced(self) -> None:
        """An equation with one free unknown takes it, which may leave others with one."""
        users: Owners[int] = Owners()
        for equation in range(len(self.options)):
            for ref, region in self.unknowns(equation):
                users.add(ref.variable, region, equation)
        waiting = deque(range(len(self.options)))
        while waiting:
            equation = waiting.popleft()
            if equation not in self.chosen and len(free := self._free(equation)) == 1:
                self._set(equation, free[0])
                waiting += users.meeting(free[0][0].variable, free[0][1])

    def take_free(self, equation: int) -> bool:
        if equation not in self.chosen and (free := self._free(equation)):
            self._set(equation, free[0])
        return equation in self.chosen

    def place(self, equation: int) -> bool:
        """Find it an unknown, moving other equations aside where they have another choice."""
        self.visited = set()
        return self._place(equation)

    def _place(self, equation: int) -> bool:
        self.visited.add(equation)
        if self.take_free(equation):
            return True
        for choice in self.unknowns(equation):
            rivals = self._rivals(choice)
            if not self.visited.isdisjoint(rivals):
                continue
            mark = len(self._undo)
            for rival in rivals:
                self._set(rival, None)
            self._set(equation, choice)
            if all(map(self._place, rivals)):
                return True
            for moved, old in reversed(self._undo[mark:]):
                self._set(moved, old)
            del self._undo[mark:]
        return False


class _Attempt:
    """One try at matching, and the equations in finer pieces where it failed."""

    def __init__(self, flat: Flattening, equations: list[Equation], is_unknown: IsUnknown) -> None:
        self._flat, self._is_unknown = flat, is_unknown
        self.equations = equations
        self.matcher = Matcher([candidates(flat, each) for each in equations], is_unknown)
        self.stuck: set[int] = set()
        self.error: UnmatchedError | None = None

    def _with_elements(self, equation: Equation) -> Equation:
        def may_be_unknown(variable: ir.Variable) -> bool:
            if not variable.dims or self._flat.is_classic:
                return False
            whole = Ranges(self._flat.folder, ()).of(ir.ArrayRef(variable))
            return self._is_unknown(ir.Ref(variable), whole)

        return cutting.opened(self._flat, equation, may_be_unknown)

    def run(self, remedy: Remedy | None) -> None:
        matcher, equations = self.matcher, self.equations
        matcher.take_forced()
        waiting = deque(n for n in range(len(equations)) if not matcher.take_free(n))
        while waiting:
            number = waiting.popleft()
            if matcher.place(number):
                continue
            members = sorted(matcher.visited)
            rivals = [equations[n] for n in members]
            added = remedy(rivals) if remedy else None
            if added is None:
                self.stuck.update(members)
                self.error = self.error or UnmatchedError(equations[number], rivals)
                continue
            for n in members:
                equations[n] = replace(equations[n], is_differentiated=True)
            waiting.extendleft([*range(len(equations), len(equations) + len(added)), number])
            equations += added
            matcher.options += [candidates(self._flat, each) for each in added]

    def matches(self) -> list[Match]:
        found = [Match(each, *self.matcher.chosen[n]) for n, each in enumerate(self.equations)]
        for each in found:
            sides = (each.equation.left, each.equation.right)
            for node in () if each.target in sides else walk(sides):
                if isinstance(node, ir.Op) and node.name == "if":
                    self._flat.folder.consult(node.args[0])
        return found

    def _cut(self) -> dict[int, list[Equation]]:
        cuts, ends = cutting.Cuts(self._flat), {}
        for number in sorted(self.stuck):
            loops = self.equations[number].loops
            refs = (ref for ref, _ in self.matcher.options[number] if cutting.is_box(ref, loops))
            ends[number] = [(ref.variable, ref) for ref in refs]
            cuts.note(loops, ends[number])
        return {number: cuts.pieces(self.equations[number], ends[number]) for number in ends}

    def refined(self, may_cut: bool) -> list[Equation] | None:
        """With loops cut; or else written out; or else with sums written out too."""
        stuck = {number: self.equations[number] for number in self.stuck}
        parts = self._cut() if may_cut else {}
        if all(len(pieces) == 1 for pieces in parts.values()):
            parts = {n: cutting.unrolled(self._flat, e) for n, e in stuck.items() if e.loops}
        if not parts:
            parts = {n: [new] for n, e in stuck.items() if (new := self._with_elements(e)) != e}
        if not parts:
            return None
        return [piece for n, each in enumerate(self.equations) for piece in parts.get(n, [each])]


def match(
    flat: Flattening,
    equations: Sequence[Equation],
    is_unknown: IsUnknown,
    remedy: Remedy | None = None,
) -> list[Match]:
    finer: list[Equation] | None = list(equations)
    rounds = 0
    while finer is not None:
        attempt = _Attempt(flat, finer, is_unknown)
        attempt.run(remedy)
        if attempt.error is None:
            return attempt.matches()
        error, rounds = attempt.error, rounds + 1
        try:
            finer = attempt.refined(may_cut=rounds <= _CUTTING_ROUNDS and not flat.is_classic)
        except ModelError:
            break
    raise error
