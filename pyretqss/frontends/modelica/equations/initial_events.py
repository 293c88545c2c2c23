"""`when initial()`, whose equations belong to the initial system (section 8.6 of Modelica)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pyretqss import ir
from pyretqss.frontends.modelica.equations.blocks import Group
from pyretqss.frontends.modelica.equations.cutting import Loops
from pyretqss.frontends.modelica.flatten import components
from pyretqss.frontends.modelica.values import effects
from pyretqss.frontends.modelica.values.context import Equation, Flattening, Parts
from pyretqss.ir import access, algebra
from pyretqss.ir.access import Definitions
from pyretqss.ir.algebra import FALSE, TRUE
from pyretqss.ir.traversal import rewrite, substitute, walk

_INITIAL = ir.Op("initial")
_Body = tuple[Loops, Group]


@dataclass
class Start:
    """What these events add to the set-up, besides initial equations and algorithms."""

    declarations: list[ir.Declare] = field(default_factory=list)
    earlier: dict[ir.Variable, ir.Variable] = field(default_factory=dict)  # what `pre` gives
    assigned: set[ir.Variable] = field(default_factory=set)
    unknowns: set[ir.Variable] = field(default_factory=set)  # of those, the ones with equations
    late: list[Group] = field(default_factory=list)  # nothing else at the start reads these


def _is_initial(condition: ir.Expr) -> bool:
    if isinstance(condition, ir.Op) and condition.name == "or":
        return any(map(_is_initial, condition.args))
    return condition == _INITIAL


def _afterwards(branch: ir.Branch) -> ir.Branch:
    conditions = tuple(
        algebra.replace(each, {_INITIAL: FALSE}) if _is_initial(each) else each
        for each in branch.conditions
        if each != _INITIAL
    )
    if algebra.contains(conditions, _INITIAL):
        return replace(branch, conditions=conditions)
    return ir.Branch(conditions, substitute(branch.body, {_INITIAL: FALSE}))


def _as_assignment(node: Any) -> Any:
    if isinstance(node, ir.Reinit):
        return ir.Assign(node.target, node.value, location=node.location)
    return node


def _as_equations(flat: Flattening, loops: Loops, body: Group) -> list[Equation] | None:
    """The statements, if their order does not matter and each gives a discrete its value."""
    found: list[Equation] = []
    read: set[ir.Expr] = set()
    for step in body:
        if not isinstance(step, ir.Assign) or step.target.variable.role is not ir.Role.DISCRETE:
            return None
        read.update(access.read(step))
        is_own = all(loop.index in step.target.indices for loop in loops)
        if step.target in read or not is_own or not effects.is_parametric(step.target.indices):
            return None
        read.add(step.target)
        is_real = step.target.variable.type is ir.Type.REAL
        found.append(Equation(loops, step.target, step.value, step.location or flat.at, is_real))
    return None if effects.has_effects(flat, body) else found


def _keep_earlier(start: Start, parts: Parts, bodies: list[_Body]) -> list[_Body]:
    """Give `pre(v)` a variable of its own, where v gets another value during the set-up.

    An initial section that also gives v a value is taken to give it to `pre(v)`.
    """
    sides = [(each.left, each.right) for each in parts.initial_equations]
    given = access.written_in(parts.initial_algorithms)
    given |= {left.variable for left, _ in sides if isinstance(left, ir.Ref)}
    under_pre = [node.ref.variable for node in walk((bodies, sides)) if isinstance(node, ir.Pre)]
    for variable in dict.fromkeys([*under_pre, *access.variables_in(bodies)]):
        if variable in start.assigned and (variable in given or variable in under_pre):
            earlier = replace(variable, name=f"pre({variable.name})", ranks=(), is_output=False)
            earlier.is_internal, start.earlier[variable] = True, earlier
            loops = components.loops_of(tuple(size for size in variable.dims if size))
            at = tuple(loop.index for loop in loops)
            copy = ir.Assign(ir.Ref(earlier, at), ir.Pre(ir.Ref(variable, at)))
            body = algebra.in_loops(loops, [copy])
            start.declarations.append(ir.Declare(earlier, body, location=variable.location))

    def in_body(node: Any) -> Any:
        if isinstance(node, ir.Pre) and node.ref.variable in start.earlier:
            return ir.Ref(start.earlier[node.ref.variable], node.ref.indices)
        return node

    def in_section(node: Any) -> Any:
        if isinstance(node, ir.Ref | ir.ArrayRef) and node.variable in given:
            return replace(node, variable=start.earlier.get(node.variable, node.variable))
        return in_body(node)

    parts.initial_algorithms = [rewrite(each, in_section) for each in parts.initial_algorithms]
    parts.initial_equations = [
        replace(each, left=rewrite(each.left, in_section), right=rewrite(each.right, in_section))
        for each in parts.initial_equations
    ]
    return [rewrite(each, in_body) for each in bodies]


def take(
    flat: Flattening,
    events: Sequence[ir.Event],
    parts: Parts,
    definitions: Definitions,
    readers: object,
) -> tuple[tuple[ir.Event, ...], Start]:
    """The events without what they do at the start. `readers` are further parts of the set-up."""
    start, kept = Start(), []
    bodies: list[_Body] = []
    for event in events:
        first = next((b for b in event.branches if any(map(_is_initial, b.conditions))), None)
        if first:
            bodies.append((event.loops, substitute(first.body, {_INITIAL: TRUE})))
        if branches := tuple(b for b in map(_afterwards, event.branches) if b.conditions):
            kept.append(replace(event, branches=branches))
    start.assigned = {v for v in access.written_in(bodies) if v.role is not ir.Role.LOCAL}
    bodies = _keep_earlier(start, parts, bodies)
    bodies = [(loops, rewrite(body, _as_assignment)) for loops, body in bodies]

    def read_by(part: object) -> set[ir.Variable]:
        behind = [each.value for each in definitions.behind(part)]
        return {ref.variable for ref in access.read((part, behind))}

    sides = [(each.left, each.right) for each in parts.initial_equations]
    needed = read_by((sides, parts.initial_algorithms, readers)) if bodies else set()
    while early := [each for each in bodies if access.written_in(each) & needed]:
        bodies = [each for each in bodies if each not in early]
        needed = read_by(early)
        for loops, body in early:
            if (equations := _as_equations(flat, loops, body)) is None:
                parts.initial_algorithms.append(algebra.in_loops(loops, body))
            else:
                parts.initial_equations += equations
                start.unknowns |= access.written_in(body)
    start.late = [algebra.in_loops(loops, body) for loops, body in bodies if body]
    return tuple(kept), start
