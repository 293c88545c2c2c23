"""Equation and algorithm sections, as scalar equations and events that keep their loops."""

from __future__ import annotations

from dataclasses import replace

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.instances import Instance
from pyretqss.frontends.modelica.flatten import (
    algorithms,
    builtins,
    components,
    connectors,
    expressions,
    statements,
)
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.values import effects, operators, values
from pyretqss.frontends.modelica.values.context import (
    Equation,
    Flattening,
    Parts,
    Place,
    part_index,
)
from pyretqss.frontends.modelica.values.values import Indices, Value
from pyretqss.ir import access, algebra
from pyretqss.ir.algebra import TRUE, op

_Branches = list[tuple[tree.Expression, list[tree.Clause]]]


class _UnequalBranchesError(ModelError):
    """The branches of an if-equation differ in form. Unrolling the loop round it may settle it."""


def instance_place(flat: Flattening, instance: Instance, scope_number: int = -1) -> Place:
    loops = components.loops_of(components.dims_of(flat, instance))
    return Place(flat, instance.scopes[scope_number], tuple(loop.index for loop in loops), loops)


def add_sections(flat: Flattening, instance: Instance, parts: Parts) -> None:
    for number, scope in enumerate(instance.scopes):
        for section in scope.owner.definition.sections:
            place = instance_place(flat, instance, number)
            with flat.located(section.at):
                _add_section(place, section, parts)


def _add_section(place: Place, section: tree.Section, parts: Parts) -> None:
    if section.is_initial and section.is_algorithm:
        body = statements.block(place, section.clauses, are_equations=False)
        parts.initial_algorithms.append(algebra.in_loops(place.loops, body))
    elif section.is_initial:
        found = _read(place, section.clauses)
        if found.events:
            raise ModelError("'when' cannot stand in an initial equation", found.events[0].location)
        if found.links:
            raise ModelError("connect cannot stand in an initial equation", found.links[0].pair.at)
        parts.initial_equations += found.equations
        for loops, guard, statement in found.actions:
            guarded = (
                statement if guard == TRUE else ir.If(guard, (statement,), location=section.at)
            )
            parts.initial_algorithms.append(algebra.in_loops(loops, [guarded]))
    elif section.is_algorithm:
        first = len(parts.events)
        if rest := _add_algorithm_events(place, section.clauses, parts):
            algorithms.add(place, statements.block(place, rest, are_equations=False), parts)
        parts.in_sequence.update(range(first + 1, len(parts.events)))
    else:
        found = _read(place, section.clauses)
        if not place.flat.is_classic:
            _refuse_two_whens(found.events)
        parts.extend(found)


def _refuse_two_whens(events: list[ir.Event]) -> None:
    owners: dict[object, ir.Event] = {}
    for event in events:
        for target in access.written(event):
            is_one = all(isinstance(i, ir.Constant) or i in _indices(event) for i in target.indices)
            owner = owners.setdefault((event.loops, target), event)
            if is_one and owner is not event and target.variable.role is not ir.Role.LOCAL:
                message = f"two when-equations assign {target.variable.name}; join them by elsewhen"
                raise ModelError(message, event.location)


def _indices(event: ir.Event) -> list[ir.Index]:
    return [loop.index for loop in event.loops]


def _holds_when(clause: tree.Clause) -> bool:
    return any(isinstance(node, tree.When) for node in tree.walk(clause))


def _add_algorithm_events(
    place: Place, clauses: list[tree.Clause], parts: Parts
) -> list[tree.Clause]:
    """Add each `when`, and give back the statements that stand outside them."""
    rest: list[tree.Clause] = []
    for clause in clauses:
        with place.flat.located(clause.at):
            if isinstance(clause, tree.When):
                parts.events.append(_event(place, clause, are_equations=False))
            elif not _holds_when(clause):
                rest.append(clause)
            elif isinstance(clause, tree.For):
                inner = [part for part in clause.body if _holds_when(part)]
                others = [part for part in clause.body if part not in inner]
                for inside in _iterations(place, clause):
                    if _add_algorithm_events(inside, inner, parts):
                        raise ModelError(
                            "nested loops cannot hold both 'when' and other statements"
                        )
                rest += [replace(clause, body=others)] if others else []
            elif isinstance(clause, tree.If):
                rest += _add_algorithm_events(place, _chosen_branch(place, clause), parts)
            else:
                raise ModelError("'when' cannot stand inside 'while'")
    return rest


def _chosen_branch(place: Place, clause: tree.If) -> list[tree.Clause]:
    for condition, body in clause.branches:
        test = expressions.condition(place, condition)
        if place.flat.folder.size(test, "the condition of an 'if' that holds a 'when'"):
            return body
    return clause.otherwise


def _iterations(place: Place, clause: tree.For) -> list[Place]:
    # A loop over components stays a loop, like the components' own equations.
    is_over_components = any(
        isinstance(name, tree.Reference) and name.name == clause.index
        for node in tree.walk(clause.body)
        if isinstance(node, tree.Reference)
        for name in tree.walk(node.parts[:-1])
    )
    index = part_index(len(place.loops))
    found = list(statements.iterations(place, clause, index, may_unroll=not is_over_components))
    if not place.flat.is_classic and not effects.is_parametric([loop for _, loop in found]):
        raise ModelError(f"the range of {clause.index} must not change during the run")
    return [inside.inside(loop) if loop else inside for inside, loop in found]


def _event(place: Place, clause: tree.When, are_equations: bool) -> ir.Event:
    branches = []
    for condition, body in clause.branches:
        with place.flat.located(condition.at):
            tests = operators.boolean(place.flat, expressions.value(place, condition))
            conditions = tuple(place.flat.elements(tests))
        is_sorted = are_equations and not place.flat.is_classic
        branches.append(ir.Branch(conditions, statements.block(place, body, is_sorted)))
    return ir.Event(place.loops, tuple(branches), clause.at)


def _read(place: Place, clauses: list[tree.Clause]) -> Parts:
    parts = Parts()
    for clause in clauses:
        with place.flat.located(clause.at):
            _add_clause(place, clause, parts)
    return parts


def _add_clause(place: Place, clause: tree.Clause, parts: Parts) -> None:
    match clause:
        case tree.Equation():
            statements.check_sign(place.flat, clause, is_equation=True)
            for left, right in statements.sides(place, clause):
                for pair in values.paired(left, right):
                    equate(place.flat, place.loops, *pair, parts.equations)
        case tree.When():
            parts.events.append(_event(place, clause, are_equations=True))
        case tree.If():
            parts.extend(_read_if(place, clause.branches, clause.otherwise))
        case tree.For():
            parts.extend(_read_for(place, clause))
        case tree.CallClause() if clause.call.function.name == "connect":
            connectors.add(place, clause.call, parts)
        case tree.CallClause():
            parts.actions += [(place.loops, TRUE, s) for s in _call(place, clause.call)]
        case _:
            raise statements.misplaced(clause)


def _call(place: Place, call: tree.Call) -> list[ir.Statement]:
    name = call.function.name
    if name == "assert":
        return [statements.assertion(place, call)]
    if name == "reinit":
        raise ModelError("reinit can stand only inside 'when'")
    if name in builtins.UNSUPPORTED:
        raise builtins.unsupported(name)
    with place.flat.block() as body:
        statements.write_call(place, call)
    return body


def equate(
    flat: Flattening, loops: tuple[ir.Loop, ...], left: Value, right: Value, found: list[Equation]
) -> None:
    if not right.dims and flat.is_classic:
        right = values.filled(right, left.dims)
    dims = flat.same_dims(left, right)
    is_real = flat.stored_type(operators.common_type(flat, [left, right])) is ir.Type.REAL
    is_listed = left.is_listed or right.is_listed

    def add(loops: tuple[ir.Loop, ...], at: Indices) -> None:
        if len(at) == len(dims):
            flat.spend()
            found.append(Equation(loops, left.at(at), right.at(at), flat.at, is_real))
            return
        count = values.unrolled_size(dims[len(at)], is_listed)
        if count is None or (flat.is_classic and not is_listed):
            loop = values.over(part_index(len(loops)), dims[len(at)])
            add((*loops, loop), (*at, loop.index))
        else:
            for index in range(count):
                add(loops, (*at, ir.Constant(index + 1)))

    add(loops, ())


def _read_for(place: Place, clause: tree.For) -> Parts:
    parts = Parts()
    try:
        for inside in _iterations(place, clause):
            parts.extend(_read(inside, clause.body))
    except _UnequalBranchesError:
        source = expressions.iterated(place, clause.index, clause.values, clause.body)
        if place.flat.folder.peek(source.dims[0]) is None:
            raise
        parts = Parts()
        for (index,) in values.all_indices([place.flat.folder.size(source.dims[0])]):
            parts.extend(_read(place.naming(clause.index, source.row(index)), clause.body))
    return parts


def _read_if(place: Place, branches: _Branches, last: list[tree.Clause]) -> Parts:
    if not branches:
        return _read(place, last)
    folder = place.flat.folder
    test = expressions.condition(place, branches[0][0])

    outcomes: dict[bool, Parts | ModelError] = {}

    def branch(is_first: bool) -> Parts:
        """Each is read once, or a chain of `elseif` would take exponential time."""
        if is_first not in outcomes:
            try:
                outcomes[is_first] = (
                    _read(place, branches[0][1])
                    if is_first
                    else _read_if(place, branches[1:], last)
                )
            except ModelError as error:
                outcomes[is_first] = error
        if isinstance(found := outcomes[is_first], ModelError):
            raise found
        return found

    if isinstance(test, ir.Constant):
        return branch(bool(test.value))
    try:
        then, otherwise = branch(True), branch(False)
        is_alike = _left_sides(then).keys() == _left_sides(otherwise).keys()
        is_alike &= not (then.links or otherwise.links)
        if (is_alike and not then.events + otherwise.events) or folder.peek(test) is None:
            return _merged(place, test, then, otherwise)
    except ModelError:
        if folder.peek(test) is None:
            raise
    return branch(bool(folder.fold(test)))


def _left_sides(parts: Parts) -> dict[object, Equation]:
    return {(equation.loops, equation.left): equation for equation in parts.equations}


def _merged(place: Place, test: ir.Expr, then: Parts, otherwise: Parts) -> Parts:
    """Both branches of an if-equation, as equations that choose at run time."""
    first, second = _left_sides(then), _left_sides(otherwise)
    pairs = [(equation, second[key]) for key, equation in first.items() if key in second]
    paired = {id(equation) for pair in pairs for equation in pair}
    rest = [[e for e in side.equations if id(e) not in paired] for side in (then, otherwise)]
    at = place.flat.at
    is_by_index = effects.is_parametric(test) and len(place.loops) > len(place.indices)
    if [e.loops for e in rest[0]] != [e.loops for e in rest[1]] or (rest[0] and is_by_index):
        raise _UnequalBranchesError(
            "the branches of this if-equation have unequal numbers of equations", at
        )
    if then.events + otherwise.events and not effects.is_parametric(test):
        raise ModelError("'when' can stand in an if-equation only if parameters decide the branch")

    if then.links or otherwise.links:
        raise _UnequalBranchesError(
            "connect can stand in an if-equation only if parameters decide the branch", at
        )

    merged = Parts()
    for a, b in (*pairs, *zip(*rest, strict=True)):
        left, right = op("if", test, a.left, b.left), op("if", test, a.right, b.right)
        merged.equations.append(Equation(a.loops, left, right, a.at, a.is_real or b.is_real))
    for guard, side in ((test, then), (op("not", test), otherwise)):
        merged.actions += [(loops, op("and", guard, g), act) for loops, g, act in side.actions]
        for event in side.events:
            guarded = (
                replace(b, body=(ir.If(guard, b.body, location=at),)) for b in event.branches
            )
            merged.events.append(replace(event, branches=tuple(guarded)))
    return merged
