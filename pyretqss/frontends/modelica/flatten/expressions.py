"""Evaluating an expression to a symbolic value.

Among statements, a call with side effects or with several results is emitted on the way, and the
value then reads its results.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes import lookup
from pyretqss.frontends.modelica.classes.instances import OTHER_BACKEND, Class, Instance
from pyretqss.frontends.modelica.flatten import calls, components, references
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.values import arrays, operators, values
from pyretqss.frontends.modelica.values.context import Place
from pyretqss.frontends.modelica.values.values import (
    Anything,
    Closure,
    Data,
    Indices,
    Record,
    Value,
)
from pyretqss.ir import algebra
from pyretqss.ir.algebra import ONE, op


def evaluate(place: Place, written: tree.Expression) -> Anything:
    place.flat.spend()
    with place.flat.located(written.at):
        return _evaluate(place, written)


def data(place: Place, written: tree.Expression) -> Data:
    found = evaluate(place, written)
    if isinstance(found, Closure):
        raise ModelError(f"{values.describe(found)} needs its arguments", written.at)
    return found


def value(place: Place, written: tree.Expression) -> Value:
    found = data(place, written)
    if isinstance(found, Record):
        kind = lookup.find_global(place.flat.root, found.name.split("."))
        if isinstance(kind, Class) and any(
            "operator" in scope.owner.definition.prefixes for scope in kind.package.scopes
        ):
            message = f"the operators of the operator record {found.name} are not supported"
            raise ModelError(f"{message}. {OTHER_BACKEND}", written.at)
        raise ModelError(f"{values.describe(found)} cannot stand here", written.at)
    return found


def condition(place: Place, written: tree.Expression) -> ir.Expr:
    with place.flat.located(written.at):
        return operators.boolean(place.flat, value(place, written)).scalar


def size(place: Place, written: tree.Expression) -> ir.Expr:
    """An array's size: an Integer, or an enumeration."""
    given = value(place, written)
    if given.type is ir.Type.BOOLEAN and given.shape == (2,):
        return values.BOOLEAN_SIZE
    if given.literals and len(given.dims) == 1:
        return given.dims[0]
    if given.type is not ir.Type.INTEGER and not place.flat.is_classic:
        raise ModelError(f"a size must be an Integer, not {values.describe(given)}", written.at)
    return algebra.tidy(operators.number(place.flat, given).scalar)


def dims(place: Place, written: tree.Expression) -> Indices:
    """The sizes of an array, which may be one of components."""
    if isinstance(written, tree.Reference) and written.parts[0][0] not in place.names:
        found = lookup.find(written, place.scope)
        if isinstance(found, Instance) and found.type is None and not found.is_record:
            own = components.dims_of(place.flat, found)[found.outer_rank :]
            return own[len(written.parts[-1][1]) :]
    with place.flat.branch():
        return data(place, written).dims


def _evaluate(place: Place, written: tree.Expression) -> Anything:
    flat = place.flat
    match written:
        case tree.Literal():
            return values.constant(written.value)
        case tree.Reference():
            return references.evaluate(place, written)
        case tree.Call():
            return calls.first_result(place, written)
        case tree.Unary():
            return operators.unary(flat, written.operator, value(place, written.operand))
        case tree.Chain():
            return _chain(place, written)
        case tree.Conditional():
            return _conditional(place, written.branches, written.otherwise)
        case tree.Range():
            return _range(place, written)
        case tree.Array():
            return arrays.stack(flat, [data(place, item) for item in written.items])
        case tree.Matrix():
            return arrays.matrix(flat, [[value(place, v) for v in row] for row in written.rows])
        case tree.Comprehension():
            return comprehension(place, written.body, written.iterators)
        case tree.Subscripted():
            whole = data(place, written.value)
            chosen = references.subscripts(place, written.subscripts, whole.dims, "the array")
            return references.subscripted(whole, chosen)
        case tree.LastIndex() if place.last_index:
            return values.scalar(ir.Type.INTEGER, place.last_index)
        case tree.Tuple():
            raise ModelError("a list in brackets can only receive the results of a function")
    raise ModelError("':' and 'end' can stand only in a subscript")


def _chain(place: Place, written: tree.Chain) -> Value:
    flat = place.flat
    total = value(place, written.first)
    if written.rest[0][0].lstrip(".") in "+-":
        rest = [(sign, value(place, operand)) for sign, operand in written.rest]
        return operators.signed_sum(flat, total, rest)
    for name, operand in written.rest:
        with flat.branch() as statements:
            right = value(place, operand)
        if statements and name in ("and", "or") and not total.dims:
            is_needed = total.scalar if name == "and" else op("not", total.scalar)
            statements = [ir.If(is_needed, tuple(statements))]
        for statement in statements:
            flat.emit(statement)
        total = operators.binary(flat, name, total, right)
    return total


def _conditional(
    place: Place, branches: list[tuple[tree.Expression, tree.Expression]], last: tree.Expression
) -> Data:
    if not branches:
        return data(place, last)
    flat = place.flat
    test = condition(place, branches[0][0])
    options: list[Callable[[], Data]] = [
        lambda: data(place, branches[0][1]),
        lambda: _conditional(place, branches[1:], last),
    ]
    if isinstance(test, ir.Constant):
        return options[not test.value]()
    tried = 1  # the branch that is being read
    try:
        with flat.branch() as then_statements:
            then = options[0]()
        tried = 2
        with flat.branch() as else_statements:
            otherwise = options[1]()
        tried = 0
        merged = _merge(place, test, then, otherwise)
    except ModelError:
        # A parameter may rule out the branch that has another size, or reads what is absent.
        if (known := flat.folder.fold(test)) is None or tried == (1 if known else 2):
            raise
        return options[not known]()
    if then_statements or else_statements:
        flat.emit(ir.If(test, tuple(then_statements), tuple(else_statements)))
    return merged


def _merge(place: Place, test: ir.Expr, a: Data, b: Data) -> Data:
    values.paired(a, b)
    if isinstance(a, Record) and isinstance(b, Record):
        fields = {name: _merge(place, test, a.fields[name], b.fields[name]) for name in a.fields}
        return replace(a, fields=fields)
    assert isinstance(a, Value) and isinstance(b, Value)
    then, otherwise = a, b
    return Value(
        operators.common_type(place.flat, [a, b]),
        place.flat.same_dims(a, b),
        lambda at: op("if", test, then.at(at), otherwise.at(at)),
        a.literals,
        is_listed=a.is_listed or b.is_listed,
    )


def _range(place: Place, written: tree.Range) -> Value:
    flat = place.flat
    ends = [value(place, written.first), value(place, written.last)]
    if all(end.type is ir.Type.BOOLEAN for end in ends) and not flat.is_classic:
        low, high = (flat.folder.size(end.scalar, "a range of Booleans") for end in ends)
        if written.step:
            raise ModelError("a range of Booleans has no step")
        truths = [values.constant(bool(number)) for number in range(low, high + 1)]
        return values.listed(ir.Type.BOOLEAN, truths)
    stride = value(place, written.step) if written.step else values.constant(1)
    first, last, step = (operators.number(flat, part).scalar for part in (*ends, stride))
    if step == algebra.ZERO:
        raise ModelError("a range cannot have the step 0")
    kind = operators.common_type(flat, [*ends, stride])
    is_fraction = any(
        isinstance(p, ir.Constant) and p.value != algebra.literal(p) for p in (first, step)
    )
    is_whole = kind is ir.Type.INTEGER or (flat.is_classic and not is_fraction)
    span = algebra.tidy(op("-", last, first))
    if not is_whole:
        # The last value is included, whatever the rounding of the division.
        span = op("integer", op("+", op("/", span, step), ir.Constant(1e-10)))
    elif step != ONE:
        span = op("integer", op("/", span, step))
    count = algebra.offset(span, 1)
    if (known := algebra.literal(count)) is not None:
        count = ir.Constant(max(known, 0))

    def element(at: Indices) -> ir.Expr:
        found = op("+", first, op("*", step, algebra.offset(at[0], -1)))
        return algebra.tidy(found) if is_whole else found

    if not is_whole:
        return Value(ir.Type.REAL, (count,), element)
    bounds = (algebra.tidy(first), step, algebra.tidy(last))
    return Value(ir.Type.INTEGER, (count,), element, ends[0].literals, bounds=bounds)


def iterated(place: Place, name: str, written: tree.Expression | None, body: object) -> Value:
    """The values of an iterator. Without `in`, those that subscript an array in the body."""
    if written is None:
        return _implicit_range(place, name, body)
    found = value(place, written)
    if not found.dims:
        raise ModelError(f"{name} must run over a range or an array", written.at)
    return found


def _implicit_range(place: Place, name: str, body: object) -> Value:
    for node in tree.walk(body):
        for depth, (part, written) in enumerate(
            node.parts if isinstance(node, tree.Reference) else ()
        ):
            for axis, subscript in enumerate(written):
                if isinstance(subscript, tree.Reference) and subscript.name == name:
                    assert isinstance(node, tree.Reference)
                    array = replace(node, parts=[*node.parts[:depth], (part, [])])
                    sizes = dims(place, array)
                    if axis < len(sizes) and sizes[axis] is values.BOOLEAN_SIZE:
                        return value(place, tree.Reference(node.at, [("Boolean", [])]))
                    if axis < len(sizes):
                        return Value(ir.Type.INTEGER, (sizes[axis],), lambda at: at[0])
    raise ModelError(f"{name} needs a range: it subscripts no array")


def comprehension(place: Place, body: tree.Expression, iterators: tree.Iterators) -> Data:
    """`{body for i in a, j in b}`, whose first dimension is that of the last iterator."""
    if not iterators:
        return data(place, body)
    flat = place.flat
    name, written = iterators[-1]
    source = iterated(place, name, written, body)

    def row(index: ir.Expr) -> Data:
        return comprehension(place.naming(name, source.row(index)), body, iterators[:-1])

    if count := values.unrolled_size(source.dims[0], source.is_listed):
        return arrays.stack(flat, [row(ir.Constant(i + 1)) for i in range(count)])
    probe = flat.new_index()
    with flat.branch():
        sample = row(probe)
    if any(algebra.contains(part.dims, probe) for part in values.parts(sample)):
        raise ModelError("the rows of an array must have one size")
    is_equation = flat.statements is None
    remembered = functools.cache(row)

    def spread(position: int, part: Value) -> Value:
        def element(at: Indices) -> ir.Expr:
            with flat.writing_to(None if is_equation else flat.statements):
                found = remembered(at[0]) if is_equation else row(at[0])
                return values.parts(found)[position].at(at[1:])

        return Value(part.type, (source.dims[0], *part.dims), element, part.literals)

    if isinstance(sample, Value):
        return spread(0, sample)
    positions = iter(range(len(values.parts(sample))))
    return sample.map(lambda part: spread(next(positions), part), (source.dims[0], *sample.dims))
