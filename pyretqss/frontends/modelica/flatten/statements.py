"""Statements, and the equations inside `when`, which become statements too."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.instances import Instance
from pyretqss.frontends.modelica.classes.modifiers import Binding
from pyretqss.frontends.modelica.flatten import calls, components, expressions, ordering
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.values import effects, values
from pyretqss.frontends.modelica.values.context import Flattening, Place
from pyretqss.frontends.modelica.values.values import Anything, Indices, Value
from pyretqss.ir import access, algebra
from pyretqss.ir.traversal import walk

_COPIES_LIMIT = 150
_Branches = list[tuple[tree.Expression, list[tree.Clause]]]


def assigned_names(part: object) -> set[str]:
    names = set()
    for node in tree.walk(part):
        if isinstance(node, tree.Equation) and node.is_assignment:
            targets = node.left.items if isinstance(node.left, tree.Tuple) else [node.left]
            names |= {t.parts[0][0] for t in targets if isinstance(t, tree.Reference)}
    return names


def write(place: Place, clauses: list[tree.Clause], are_equations: bool = False) -> None:
    """Emit statements in order, or equations in the order that their data flows."""
    flat = place.flat
    groups = []
    for clause in clauses:
        with flat.located(clause.at), flat.block() as group:
            _write_clause(place, clause, are_equations)
        groups.append(tuple(group))
    for ordered in ordering.when_equations(flat, groups) if are_equations else groups:
        for statement in ordered:
            flat.emit(statement)


def block(
    place: Place, clauses: list[tree.Clause], are_equations: bool
) -> tuple[ir.Statement, ...]:
    with place.flat.block() as body:
        write(place, clauses, are_equations)
    return tuple(body)


def _write_clause(place: Place, clause: tree.Clause, are_equations: bool) -> None:
    flat = place.flat
    match clause:
        case tree.Equation():
            check_sign(flat, clause, are_equations)
            for target, value in sides(place, clause):
                _assign_fields(flat, values.paired(target, value))
            _check_targets(place, are_equations)
        case tree.CallClause():
            write_call(place, clause.call)
        case tree.If():
            _write_if(place, clause.branches, clause.otherwise, are_equations)
        case tree.For():
            _write_for(place, clause, are_equations)
        case tree.While() if not are_equations:
            _write_while(place, clause)
        case tree.Jump() if clause.keyword == "break" and place.in_loop:
            flat.emit(ir.Break())
        case tree.Jump() if clause.keyword == "return" and place.in_function:
            flat.emit(ir.Return())
        case _:
            raise misplaced(clause)


def _check_targets(place: Place, are_equations: bool) -> None:
    """Of the equation or assignment that was just emitted."""
    emitted = place.flat.statements
    if place.flat.is_classic:
        return
    for target in access.written(emitted):
        name = target.variable.name
        if target.variable in place.flat.function_inputs:
            raise ModelError(f"{name} is an input, so the function cannot assign it")
        is_model_variable = target.variable.role is not ir.Role.LOCAL
        if are_equations and is_model_variable and target in access.read(emitted):
            raise ModelError(f"{name} is given by itself; use pre() for the value before the event")


def misplaced(clause: tree.Clause) -> ModelError:
    keyword = clause.keyword if isinstance(clause, tree.Jump) else type(clause).__name__.lower()
    return ModelError(f"'{keyword}' cannot stand here", clause.at)


def check_sign(flat: Flattening, clause: tree.Equation, is_equation: bool) -> None:
    if clause.is_assignment == is_equation and not flat.is_classic:
        wanted = "an equation has '=', not ':='" if is_equation else "a statement has ':=', not '='"
        raise ModelError(wanted)


def sides(place: Place, clause: tree.Equation) -> list[tuple[Anything, Anything]]:
    """The left side with the right, or each item of a list with one result of a call."""
    targets = clause.left.items if isinstance(clause.left, tree.Tuple) else [clause.left]
    if isinstance(clause.right, tree.Call):
        arrays = [
            expressions.data(place, target)
            if isinstance(target, tree.Reference) and not _is_discarded(place, target)
            else None
            for target in (targets if place.flat.is_classic and clause.is_assignment else ())
        ]
        arrays = [array if isinstance(array, Value) and array.whole else None for array in arrays]
        with place.flat.located(clause.right.at):
            given = calls.results(place, clause.right, targets=arrays)
        if len(given) < len(targets) and not (place.flat.is_classic and _are_blank(targets)):
            name, count = clause.right.function.name, len(given)
            raise ModelError(f"{name} gives {count} result{'s' * (count != 1)}, not {len(targets)}")
    elif isinstance(clause.left, tree.Tuple):
        raise ModelError("a list in brackets can only receive the results of a function")
    else:
        given = [expressions.data(place, clause.right)]
    return [
        (expressions.data(place, target), value)
        for target, value in zip(targets, given, strict=False)
        if target and not _is_discarded(place, target)
    ]


def _are_blank(targets: Sequence[tree.Expression | None]) -> bool:
    return all(isinstance(target, tree.Reference) and target.name == "_" for target in targets)


def _is_discarded(place: Place, target: tree.Expression) -> bool:
    return _are_blank([target]) and place.flat.is_classic and "_" not in place.scope.names


def each_element(
    flat: Flattening, dims: Indices, listed: bool, act: Callable[[Indices], None]
) -> None:
    """Emit what `act` emits for each element: one by one, or in loops."""

    def visit(leading: Indices, copies: int) -> None:
        if len(leading) == len(dims):
            act(leading)
            return
        count = values.unrolled_size(dims[len(leading)], listed)
        if count is not None and (listed or copies * count <= _COPIES_LIMIT):
            for index in range(count):
                visit((*leading, ir.Constant(index + 1)), copies * count)
            return
        loop = values.over(flat.new_index(), dims[len(leading)])
        with flat.block() as body:
            visit((*leading, loop.index), copies)
        flat.emit(ir.For(loop, tuple(body)))

    visit((), 1)


def _element(target: Value, at: Indices) -> ir.Ref:
    element = target.at(at)
    if not isinstance(element, ir.Ref):
        raise ModelError("the left side must be a variable that can be assigned")
    return element


def assign(
    flat: Flattening,
    target: Value,
    value: Value,
    make: Callable[[ir.Ref, ir.Expr], ir.Statement] = ir.Assign,
) -> None:
    if not value.dims and flat.is_classic:
        value = values.filled(value, target.dims)
    dims = flat.same_dims(target, value)
    if algebra.ZERO in dims:
        return
    probe = tuple(flat.new_index() for _ in dims)
    with flat.block():
        variables = access.variables_in(target.at(probe))
    flat.check_type(target, value, variables[0].name if variables else "the left side")
    if make is ir.Assign and _receive_directly(flat, target, value):
        return
    if dims and _reads_other_elements(flat, target, value, probe):
        value = copied(flat, replace(value, dims=dims))

    def store(at: Indices) -> None:
        item = value.at(at)
        flat.emit(make(_element(target, at), item))

    each_element(flat, dims, value.is_listed or target.is_listed, store)


def copied(flat: Flattening, value: Value) -> Value:
    copy = values.stored(flat.temporary(value.type, value.dims), value.dims, value.type)
    assign(flat, copy, value)
    return replace(copy, literals=value.literals)


def _assign_fields(flat: Flattening, pairs: list[tuple[Value, Value]]) -> None:
    """A record's new fields all come from its old ones."""
    if len(pairs) > 1:
        with flat.block():
            samples = [[v.at(tuple(flat.new_index() for _ in v.dims)) for v in p] for p in pairs]
        targets, given = (access.variables_in(side) for side in zip(*samples, strict=True))
        if set(targets) & set(given):
            pairs = [(target, copied(flat, value)) for target, value in pairs]
    for target, value in pairs:
        assign(flat, target, value)


def _reads_other_elements(flat: Flattening, target: Value, value: Value, probe: Indices) -> bool:
    with flat.block() as needed:
        own, item = target.at(probe), value.at(probe)
    assigned = {ref.variable for ref in walk(own) if isinstance(ref, ir.Ref)}
    if isinstance(own, ir.Ref):
        assigned = {own.variable}
    return any(ref.variable in assigned and ref != own for ref in access.read((*needed, item)))


def _receive_directly(flat: Flattening, target: Value, value: Value) -> bool:
    """Let the call that has just made a long array write it into its target."""
    last = flat.statements[-1] if flat.statements else None
    if not isinstance(last, ir.Evaluate) or last.targets != (value.whole,) or not target.whole:
        return False
    assert flat.statements and value.whole
    variable = target.whole.variable
    is_short = all(values.unrolled_size(size) for size in value.dims)
    if is_short or variable.type is not value.whole.variable.type:
        return False
    if variable in access.variables_in(last.call) or value.whole.variable.location:
        return False
    flat.statements[-1] = replace(last, targets=(target.whole,))
    return True


def bind(flat: Flattening, instance: Instance, binding: Binding, target: Value) -> None:
    """Assign a binding or a start value, in every element of the components round the instance."""
    skipped = (algebra.ONE,) * (instance.rank - len(target.dims))  # of a value that all share
    own = len(instance.subscripts)

    def assignments(depth: int) -> tuple[ir.Statement, ...]:
        loops = components.loops_of(target.dims[:depth])
        outer: Indices = tuple(loop.index for loop in loops)
        with flat.located(binding.expression.at), flat.block() as body:
            value = components.bound(flat, instance, binding, skipped + outer)
            assign(flat, target.row(*outer), value)
        return algebra.in_loops(loops, body)

    body = assignments(len(target.dims) - own)
    if own and effects.has_effects(flat, body) and components.is_scalar(flat, instance, binding):
        body = assignments(len(target.dims))  # `each start = random(...)` draws for each element
    for statement in body:
        flat.emit(statement)


def _named(call: tree.Call, *names: str, optional: int = 0) -> list[tree.Expression | None]:
    given = dict(zip(names, call.positional, strict=False)) | call.named
    required = names[: len(names) - optional]
    if len(call.positional) > len(names) or not set(required) <= set(given) <= set(names):
        raise ModelError(f"{call.function.name} takes the arguments ({', '.join(names)})")
    return [given.get(name) for name in names]


def _message(place: Place, written: tree.Expression | None, default: str) -> ir.Expr:
    text = expressions.value(place, written) if written else values.constant(default)
    if text.type is not ir.Type.STRING:
        raise ModelError(f"a message must be a String, not {values.describe(text)}")
    return text.scalar


def assertion(place: Place, call: tree.Call) -> ir.Assert:
    condition, message, level = _named(call, "condition", "message", "level", optional=2)
    assert condition
    rank = (
        place.flat.folder.size(expressions.value(place, level).scalar, "the level") if level else 2
    )
    test = expressions.condition(place, condition)
    text = _message(place, message, "an assertion failed")
    return ir.Assert(test, text, rank == 1, location=call.at)


def write_call(place: Place, call: tree.Call) -> None:
    flat = place.flat
    match call.function.name:
        case "assert":
            flat.emit(assertion(place, call))
        case "terminate":
            (message,) = _named(call, "message", optional=1)
            flat.emit(ir.Terminate(_message(place, message, "terminate()")))
        case "reinit" if not place.in_function:
            state, value = (expressions.value(place, a) for a in _named(call, "x", "expr") if a)
            assign(flat, state, value, ir.Reinit)
        case _:
            calls.results(place, call, is_statement=True)


def _write_if(
    place: Place, branches: _Branches, last: list[tree.Clause], are_equations: bool
) -> None:
    if not branches:
        write(place, last, are_equations)
        return
    flat = place.flat
    test = expressions.condition(place, branches[0][0])
    is_evaluated = flat.evaluated.issuperset(access.variables_in(test))
    if is_evaluated and (known := flat.folder.fold(test)) is not None:
        test = ir.Constant(bool(known))
    if isinstance(test, ir.Constant):
        dropped = [branches[1:], last] if test.value else branches[0][1]
        flat.idle |= {(place.scope.instance, name) for name in assigned_names(dropped)}
    if isinstance(test, ir.Constant) and test.value:
        write(place, branches[0][1], are_equations)
    elif isinstance(test, ir.Constant):
        _write_if(place, branches[1:], last, are_equations)
    else:
        then = block(place, branches[0][1], are_equations)
        with flat.block() as otherwise:
            _write_if(place, branches[1:], last, are_equations)
        flat.emit(ir.If(test, then, tuple(otherwise)))


def iterations(
    place: Place, clause: tree.For, index: ir.Index, may_unroll: bool
) -> Iterator[tuple[Place, ir.Loop | None]]:
    """The places in which a loop's body is read: one inside the loop, or one for each value."""
    source = expressions.iterated(place, clause.index, clause.values, clause.body)
    count = values.unrolled_size(source.dims[0], source.is_listed)
    is_small = count is not None and (source.is_listed or count * place.copies <= _COPIES_LIMIT)
    if count == 0 or (count and is_small and may_unroll and not place.flat.is_classic):
        inside = replace(place, copies=place.copies * count)
        for position in range(count):
            yield inside.naming(clause.index, source.row(ir.Constant(position + 1))), None
    elif source.bounds:
        first, step, last = source.bounds
        counter = values.scalar(ir.Type.INTEGER, index, source.literals)
        yield place.naming(clause.index, counter), ir.Loop(index, first, last, step)
    else:
        yield place.naming(clause.index, source.row(index)), values.over(index, source.dims[0])


def _write_for(place: Place, clause: tree.For, are_equations: bool) -> None:
    flat = place.flat
    breaks = any(isinstance(n, tree.Jump) and n.keyword == "break" for n in tree.walk(clause.body))
    for inside, loop in iterations(place, clause, flat.new_index(), may_unroll=not breaks):
        if loop is None:
            write(inside, clause.body, are_equations)
        else:
            flat.emit(
                ir.For(loop, block(replace(inside, in_loop=True), clause.body, are_equations))
            )


def _write_while(place: Place, clause: tree.While) -> None:
    with place.flat.block() as needed:
        test = expressions.condition(place, clause.condition)
    body = block(replace(place, in_loop=True), clause.body, False)
    if needed:
        leave = ir.If(algebra.op("not", test), (ir.Break(),))
        test, body = algebra.TRUE, (*needed, leave, *body)
    place.flat.emit(ir.While(test, body))
