"""From equations to derivatives and algebraics, with the role of each variable."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.instances import OTHER_BACKEND
from pyretqss.frontends.modelica.equations import cutting, matching
from pyretqss.frontends.modelica.equations.aliases import Aliases
from pyretqss.frontends.modelica.equations.blocks import Solved, Upkeep
from pyretqss.frontends.modelica.equations.loops import Sorter, in_flow_order
from pyretqss.frontends.modelica.equations.matching import Match, element_name
from pyretqss.frontends.modelica.equations.states import States
from pyretqss.frontends.modelica.flatten import ordering
from pyretqss.frontends.modelica.values import regions
from pyretqss.frontends.modelica.values.context import Equation, Flattening, Parts
from pyretqss.frontends.modelica.values.regions import Ranges
from pyretqss.ir import access
from pyretqss.ir.traversal import rewrite, walk

_T = TypeVar("_T")


@dataclass
class System:
    aliases: Aliases
    upkeep: Upkeep = field(default_factory=Upkeep)
    derivatives: list[ir.Derivative] = field(default_factory=list)
    algebraics: list[ir.Algebraic] = field(default_factory=list)
    # An array whose elements are only partly states is an algebraic, and these hold its states.
    storage: dict[ir.Variable, ir.Variable] = field(default_factory=dict)

    def stored(self, part: _T) -> _T:
        """`part`, with its assignments going to where the states are kept."""

        def moved(target: Any) -> Any:
            return target and replace(
                target, variable=self.storage.get(target.variable, target.variable)
            )

        def change(node: Any) -> Any:
            if isinstance(node, ir.Assign | ir.Reinit):
                return replace(node, target=moved(node.target))
            if isinstance(node, ir.Evaluate):
                return replace(node, targets=tuple(map(moved, node.targets)))
            return node

        return rewrite(part, change) if self.storage else part


def _mark_discretes(flat: Flattening, events: list[ir.Event]) -> None:
    derivatives = set(flat.derivatives.values())
    for statement in walk(events):
        if not isinstance(statement, ir.Assign | ir.Evaluate):
            continue
        for target in access.written(statement):
            variable = target.variable
            is_free = variable.role in (ir.Role.ALGEBRAIC, ir.Role.DISCRETE)
            if variable in derivatives:
                raise ModelError(
                    f"{variable.name} cannot be assigned in 'when'", statement.location
                )
            if is_free or (flat.is_classic and variable.role is ir.Role.PARAMETER):
                variable.role = ir.Role.DISCRETE
            elif variable.role is not ir.Role.LOCAL and not flat.is_classic:
                what = {ir.Role.STATE: "a state: change it with reinit", ir.Role.INPUT: "an input"}
                cause = what.get(variable.role, "a parameter")
                raise ModelError(
                    f"'when' assigns {variable.name}, which is {cause}", statement.location
                )


def _check_reinits(events: Sequence[ir.Event]) -> None:
    for node in walk(events):
        if isinstance(node, ir.Reinit) and node.target.variable.role is not ir.Role.STATE:
            name = node.target.variable.name
            raise ModelError(
                f"reinit takes a state, but no equation leaves der({name}) free", node.location
            )


def _size(flat: Flattening, variable: ir.Variable) -> int:
    return math.prod(int(flat.folder.guess(size) or 0) for size in variable.dims if size)


def _may_be_balanced(flat: Flattening, equations: list[Equation]) -> bool:
    """False if there are surely more equations than unknowns."""
    count = sum(
        math.prod(len(Ranges(flat.folder, each.loops).counts(loop.index)) for loop in each.loops)
        for each in equations
    )
    unknowns = (v for v in flat.variables.values() if v.role in (ir.Role.ALGEBRAIC, ir.Role.STATE))
    return count <= sum(_size(flat, variable) for variable in unknowns)


def _match(flat: Flattening, equations: list[Equation], states: States) -> list[Match]:
    may_untie = not flat.is_classic and _may_be_balanced(flat, equations)
    try:
        found = matching.match(
            flat, equations, states.is_unknown, states.untie if may_untie else None
        )
    except matching.UnmatchedError as error:
        sides = [(each.left, each.right) for each in error.rivals]
        tied = [v.name for v in access.variables_in(sides) if v.role is ir.Role.STATE]
        if may_untie and tied:
            raise ModelError(
                f"this equation constrains {ordering.listed(tied)}, whose derivatives have "
                f"equations too. That needs index reduction. {OTHER_BACKEND}",
                error.equation.at,
            ) from None
        raise _too_many(flat, error.equation) from None

    # A loop must give derivatives of states only, or of no state.
    owners = {derivative: state for state, derivative in flat.derivatives.items()}

    def is_mixed(each: Match) -> bool:
        state = owners.get(each.target.variable)
        count = states.demoted_count(state, each.region) if state else 0
        return 0 < count < regions.count(each.region)

    if not any(map(is_mixed, found)):
        return found
    parts = (cutting.written_out(flat, m.equation) if is_mixed(m) else [m.equation] for m in found)
    return matching.match(flat, [each for part in parts for each in part], states.is_unknown)


def solve(flat: Flattening, parts: Parts) -> System:
    states = States(flat, parts)
    _mark_discretes(flat, parts.events)
    matches = _match(flat, parts.equations, states)
    owners = {derivative: state for state, derivative in flat.derivatives.items()}

    def integrated(each: Match) -> ir.Variable | None:
        """The state whose derivative it gives."""
        state = owners.get(each.target.variable)
        if state is None or state.role is not ir.Role.STATE:
            return None
        is_empty = not regions.count(each.region)
        return state if is_empty or states.holds_states(state, each.region) else None

    _check_ranges(flat, matches)
    if not flat.is_classic:
        _check_coverage(flat, [(integrated(m) or m.target.variable, m) for m in matches], parts)
    system = System(Aliases(flat, parts.equations))
    solved = Sorter(flat, system.aliases, system.upkeep).solve(matches)
    _fill(flat, system, [(integrated(each), each) for each in solved], parts)
    if not flat.is_classic:
        system.algebraics = in_flow_order(system.algebraics)
        _check_reinits(system.stored(tuple(parts.events)))
    return system


def _too_many(flat: Flattening, equation: Equation) -> ModelError:
    sides = (equation.left, equation.right)
    refs = [ref for ref in access.read(sides) if isinstance(ref, ir.Ref)]
    free = [ref for ref in refs if ref.variable.role is not ir.Role.PARAMETER]
    left = equation.left
    message = "there are too many equations: this one has no unknown left to determine"
    if isinstance(left, ir.Ref) and left.variable.role is ir.Role.DISCRETE:
        message = f"{left.variable.name} has an equation, and is also assigned in 'when'"
    elif isinstance(left, ir.Ref) and left.variable.role is ir.Role.PARAMETER:
        message = f"{left.variable.name} is a parameter, so it cannot have an equation"
    elif isinstance(left, ir.Ref) and equation.is_real and left.variable.type is ir.Type.INTEGER:
        message = (
            f"{left.variable.name} is an Integer, but is given a Real; round it with integer()"
        )
    elif isinstance(left, ir.Ref) and not Ranges(flat.folder, equation.loops).is_target(left):
        message = (
            f"this equation must determine another element of {left.variable.name} at each index"
        )
    elif free:
        message += f" among {', '.join(dict.fromkeys(map(element_name, free[::-1][:6])))}"
        if any(ref.variable.role is ir.Role.STATE for ref in free):
            message += f". If it ties states together, it needs index reduction. {OTHER_BACKEND}"
    return ModelError(message, equation.at)


def _sizes(flat: Flattening, variable: ir.Variable) -> list[int] | None:
    known = [flat.folder.peek(size) for size in variable.dims if size]
    return None if None in known else [int(size) for size in known]


def _check_ranges(flat: Flattening, solved: list[Match]) -> None:
    for each in solved:
        bounds = [(loop.first, loop.last) for loop in each.equation.loops]
        is_known = all(flat.folder.peek(end) is not None for ends in bounds for end in ends)
        sizes = _sizes(flat, each.target.variable)
        if not is_known or sizes is None or not regions.count(each.region):
            continue
        for span, size in zip(each.region, sizes, strict=True):
            if span[0] < 1 or span[-1] > size:
                index, name = span[0] if span[0] < 1 else span[-1], each.target.variable.name
                raise ModelError(
                    f"the index {index} is outside {name}, whose size is {size}", each.equation.at
                )


def _check_coverage(
    flat: Flattening, matches: list[tuple[ir.Variable, Match]], parts: Parts
) -> None:
    determined: dict[ir.Variable, int] = {}
    for variable, each in matches:
        determined[variable] = determined.get(variable, 0) + regions.count(each.region)
    set_at_start = {target.variable for target in access.written(parts.initial_algorithms)}
    set_at_start |= set(
        access.variables_in([equation.left for equation in parts.initial_equations])
    )
    for instance, variable in flat.variables.items():
        if variable.role not in (ir.Role.ALGEBRAIC, ir.Role.STATE):
            continue
        is_discrete = instance.variability == "discrete" or variable.type is not ir.Type.REAL
        is_idle = (instance.parent, instance.name.rpartition(".")[2]) in flat.idle
        is_idle |= bool(instance.parent and instance.parent.is_expandable)
        if variable not in determined and (is_idle or (is_discrete and variable in set_at_start)):
            continue
        missing = _size(flat, variable) - determined.get(variable, 0)
        is_certain = _sizes(flat, variable) is not None or variable not in determined
        if missing > 0 and is_certain:
            what = f"{missing} of the elements of " if determined.get(variable) else ""
            name = variable.name
            hint = (
                f"; its derivative der({name}) needs one" if variable.role is ir.Role.STATE else ""
            )
            raise ModelError(
                f"there are too few equations: none determines {what}{name}{hint}",
                variable.location,
            )


def _fill(
    flat: Flattening, system: System, solved: list[tuple[ir.Variable | None, Solved]], parts: Parts
) -> None:
    integrated = {state for state, _ in solved}
    for _, each in solved:
        variable = each.target.variable
        if variable.role is ir.Role.STATE:
            if variable in integrated:
                name = f"{variable.name}_state"
                system.storage[variable] = replace(variable, name=name, is_output=False)
            variable.role = ir.Role.ALGEBRAIC

    actions = [(guard, statement) for _, guard, statement in parts.actions]
    initial = [parts.initial_algorithms, [(e.left, e.right) for e in parts.initial_equations]]
    upkeep = (system.upkeep.algebraics, system.upkeep.events)
    readers = ([each.value for _, each in solved], parts.events, initial, actions, upkeep)
    is_read = set(access.variables_in(readers))
    defined = {each.target.variable for _, each in solved}
    counts: Counter[ir.Variable] = Counter()
    for _, each in solved:
        counts[each.target.variable] += regions.count(each.region)
    for derivative in flat.derivatives.values():
        derivative.is_internal = counts[derivative] < _size(flat, derivative)
        if derivative in is_read and derivative not in defined:
            message = f"{derivative.name} is read, but no equation determines it"
            raise ModelError(message, derivative.location)
    for state, each in solved:
        loops, at = each.equation.loops, each.equation.at
        if state is None or each.target.variable in is_read:
            system.algebraics.append(ir.Algebraic(loops, each.target, each.value, at))
        if state:
            element = ir.Ref(system.storage.get(state, state), each.target.indices)
            system.derivatives.append(ir.Derivative(loops, element, each.value, at))
            if state in system.storage:
                system.algebraics.append(
                    ir.Algebraic(loops, replace(element, variable=state), element, at)
                )
    system.algebraics += system.upkeep.algebraics
    for variable in flat.variables.values():
        if variable.role is ir.Role.ALGEBRAIC and variable not in defined:
            variable.role = ir.Role.DISCRETE
