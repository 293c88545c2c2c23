"""Giving each equation an unknown of its own, with loops matched as wholes where they can be."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.instances import OTHER_BACKEND
from pyretqss.frontends.modelica.equations.solving import solve
from pyretqss.frontends.modelica.values import regions
from pyretqss.frontends.modelica.values.context import Equation, Flattening
from pyretqss.frontends.modelica.values.regions import Owners, Ranges, Region
from pyretqss.ir import access, algebra

IsUnknown = Callable[[ir.Ref, Region], bool]


@dataclass(frozen=True)
class Solved:
    equation: Equation
    target: ir.Ref
    region: Region
    value: ir.Expr


class UnmatchedError(ModelError):
    """An equation is left without an unknown."""

    def __init__(self, equation: Equation) -> None:
        super().__init__("this equation has nothing left to determine", equation.at)
        self.equation = equation


def element_name(ref: ir.Ref) -> str:
    positions = [algebra.literal(index) for index in ref.indices]
    own = positions[len(positions) - ref.variable.ranks[-1] :] if ref.variable.ranks else positions
    return ref.variable.name + (f"[{','.join(map(str, own))}]" if own and None not in own else "")


def unrolled(flat: Flattening, equation: Equation) -> list[Equation]:
    """The equation with its innermost loop written out, or the outer one that bounds that."""
    loops = equation.loops
    bounds = [(loop.first, loop.last) for loop in loops]
    bounding = [loop for loop in loops if algebra.contains(bounds, loop.index)]
    loop = bounding[0] if bounding else loops[-1]
    kept = tuple(other for other in loops if other is not loop)
    copies = []
    with flat.located(equation.at):
        for index in regions.fixed_values(flat.folder, loop):
            flat.spend(10)
            rest, left, right = algebra.replace(
                (kept, equation.left, equation.right), {loop.index: index}
            )
            copies.append(replace(equation, loops=rest, left=left, right=right))
    return copies


def _candidates(
    flat: Flattening, equation: Equation, is_unknown: IsUnknown
) -> list[tuple[ir.Ref, Region]]:
    """What the equation might determine, the likeliest first."""
    ranges = Ranges(flat.folder, equation.loops)
    sides = (equation.left, equation.right)
    if flat.is_classic and isinstance(equation.left, ir.Ref):
        sides = (equation.left, equation.left)
    refs = [*sides, *access.read(sides[:1]), *access.read(sides[1:])]
    found = [
        (ref, ranges.of(ref))
        for ref in dict.fromkeys(refs)
        if isinstance(ref, ir.Ref)
        and (ref.variable.type is ir.Type.REAL) == equation.is_real
        and ranges.is_target(ref)
    ]
    return [(ref, region) for ref, region in found if is_unknown(ref, region)]


class _Matcher:
    def __init__(self, options: list[list[tuple[ir.Ref, Region]]]) -> None:
        self._options = options
        self._owners: Owners[int] = Owners()
        self._undo: list[tuple[int, tuple[ir.Ref, Region] | None]] = []
        self.chosen: dict[int, tuple[ir.Ref, Region]] = {}
        self.visited: set[int] = set()

    def _set(self, equation: int, choice: tuple[ir.Ref, Region] | None) -> None:
        if old := self.chosen.pop(equation, None):
            self._owners.remove(old[0].variable, old[1], equation)
        if choice:
            self.chosen[equation] = choice
            self._owners.add(choice[0].variable, choice[1], equation)
        self._undo.append((equation, old))

    def _rivals(self, choice: tuple[ir.Ref, Region]) -> list[int]:
        return list(self._owners.meeting(choice[0].variable, choice[1]))

    def take_free(self, equation: int) -> bool:
        choice = next((each for each in self._options[equation] if not self._rivals(each)), None)
        if choice:
            self._set(equation, choice)
        return choice is not None

    def place(self, equation: int) -> bool:
        """Find it an unknown, moving other equations aside where they have another choice."""
        self.visited.add(equation)
        if self.take_free(equation):
            return True
        for choice in self._options[equation]:
            rivals = self._rivals(choice)
            if not self.visited.isdisjoint(rivals):
                continue
            mark = len(self._undo)
            for rival in rivals:
                self._set(rival, None)
            self._set(equation, choice)
            if all(map(self.place, rivals)):
                return True
            for moved, old in reversed(self._undo[mark:]):
                self._set(moved, old)
            del self._undo[mark:]
        return False


def match(flat: Flattening, equations: Sequence[Equation], is_unknown: IsUnknown) -> list[Solved]:
    options = [_candidates(flat, equation, is_unknown) for equation in equations]
    matcher = _Matcher(options)
    waiting = [number for number in range(len(equations)) if not matcher.take_free(number)]
    to_unroll: set[int] = set()
    for number in waiting:
        matcher.visited = set()
        if not matcher.place(number):
            looped = {each for each in matcher.visited if equations[each].loops}
            if not looped:
                raise UnmatchedError(equations[number])
            to_unroll |= looped
            failed = equations[number]
    if not to_unroll:
        return [_solved(equations[n], *matcher.chosen[n]) for n in range(len(equations))]
    try:
        parts = [unrolled(flat, e) if n in to_unroll else [e] for n, e in enumerate(equations)]
    except ModelError:
        raise UnmatchedError(failed) from None
    return match(flat, [equation for part in parts for equation in part], is_unknown)


def _solved(equation: Equation, target: ir.Ref, region: Region) -> Solved:
    value = solve(equation.left, equation.right, target)
    if value is None:
        name = element_name(target)
        message = f"this equation cannot be solved for {name}: it is an algebraic loop in {name}"
        raise ModelError(f"{message}. {OTHER_BACKEND}", equation.at)
    return Solved(equation, target, region, value)
