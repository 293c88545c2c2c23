"""Calls: finding the function, matching arguments to inputs, and reaching the results."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes import lookup
from pyretqss.frontends.modelica.classes.instances import Class, Instance
from pyretqss.frontends.modelica.classes.modifiers import Binding
from pyretqss.frontends.modelica.classic import queries as classic_queries
from pyretqss.frontends.modelica.flatten import builtins, expressions, functions, statements
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.values import effects, values
from pyretqss.frontends.modelica.values.context import Flattening, Place
from pyretqss.frontends.modelica.values.values import (
    Anything,
    Closure,
    Data,
    Indices,
    Record,
    Value,
)
from pyretqss.ir import algebra

Arguments = dict[str, Anything]
_STREAMS = {"Modelica.Utilities.Streams.print": True, "Modelica.Utilities.Streams.error": False}


def first_result(place: Place, written: tree.Call) -> Anything:
    found = results(place, written)
    if not found:
        raise ModelError(f"{written.function.name} gives no result")
    return found[0]


def results(
    place: Place,
    written: tree.Call,
    is_statement: bool = False,
    targets: Sequence[Anything | None] = (),
) -> Sequence[Anything]:
    """In a classic model, an output that is an array starts as its own one of `targets`."""
    flat, name = place.flat, written.function.name
    callee = _callee(place, written.function)
    if callee is None:
        if flat.is_classic and classic_queries.exists(name):
            return classic_queries.call(place, written, is_statement)
        if name in builtins.NAMES:
            return [builtins.call(place, name, written)]
        if name == "connect":
            raise ModelError("connect can stand only among equations, outside 'when'")
        if name in builtins.UNSUPPORTED:
            raise builtins.unsupported(name)
        known = [*builtins.NAMES, *(classic_queries.names() if flat.is_classic else ())]
        raise lookup.unknown("function", written.function, place.scope, known)

    function = callee.function
    package, _, member = function.name.rpartition(".")
    if package == "Modelica.Math" and member in builtins.NAMES and not written.is_partial:
        return [builtins.call(place, member, written)]
    if function.package.literals:
        index = expressions.value(place, written.positional[0]) if written.positional else None
        if index is None or index.type is not ir.Type.INTEGER:
            raise ModelError(f"{name} takes one Integer")
        return [replace(index, literals=function.package.literals)]
    if function.package.type is ir.Type.OBJECT:
        function = functions.special(function.package, "constructor")
    elif not function.is_function and not function.package.is_record:
        raise ModelError(f"{name} is a {function.definition.kind}, not a function")

    given = _arguments(place, written, function, callee.bound)
    if written.is_partial:
        return [Closure(function, given)]
    if function.name in _STREAMS and flat.statements is not None:
        text = given.get("string", values.constant(""))
        if isinstance(text, Value) and text.type is ir.Type.STRING and not text.dims:
            is_warning = _STREAMS[function.name]
            flat.emit(ir.Assert(algebra.FALSE, text.scalar, is_warning, location=written.at))
            return []
    outputs = [part.name for part in function.package.declarations() if "output" in part.prefixes]
    starts: Arguments = {
        name: replace(target, type=functions.declared_type(function.package.component(name)))
        for name, target in zip(outputs, targets, strict=False)
        if isinstance(target, Value)
        and 0 < len(target.dims) == function.package.component(name).rank
    }
    return apply(flat, function, given, is_statement, starts)


def _callee(place: Place, name: tree.Reference) -> Closure | None:
    found = lookup.find(name, place.scope)
    if isinstance(found, Class):
        return Closure(found, {})
    passed = place.flat.values.get(found) if found else None
    return passed if isinstance(passed, Closure) else None


def inputs_of(function: Class) -> dict[str, Instance]:
    signature = function.package
    return {
        part.name: signature.component(part.name)
        for part in signature.declarations()
        if "input" in part.prefixes or signature.is_record
    }


def _arguments(place: Place, written: tree.Call, function: Class, bound: Arguments) -> Arguments:
    names = [name for name in inputs_of(function) if name not in bound]
    if len(written.positional) > len(names):
        count = f"{len(names)} argument{'s' * (len(names) != 1)}"
        raise ModelError(f"{function.name} takes {count}, not {len(written.positional)}")
    given = dict(zip(names, written.positional, strict=False))
    for name, argument in written.named.items():
        if name not in names:
            raise ModelError(f"{function.name} has no input {name}{lookup.hint(name, names)}")
        if given.setdefault(name, argument) is not argument:
            raise ModelError(f"the input {name} of {function.name} is given twice")
    return bound | {name: expressions.evaluate(place, item) for name, item in given.items()}


def apply(
    flat: Flattening,
    function: Class,
    given: Arguments,
    is_statement: bool = False,
    starts: Arguments | None = None,
) -> Sequence[Data]:
    inputs = inputs_of(function)
    given = _with_defaults(flat, function, inputs, given)
    is_loose = flat.is_classic and functions.external_of(function.package) is not None
    extra = {
        name: value
        for name, value in given.items()
        if isinstance(value, Value) and len(value.dims) > inputs[name].rank and not is_loose
    }
    if extra and function.is_function:
        return [_vectorised(flat, function, given, extra)]
    checked = {
        name: _conform(flat, f"{name} of {function.name}", part, given[name], given, is_loose)
        for name, part in inputs.items()
    }
    if not function.is_function:
        fields = {name: part for name, part in checked.items() if isinstance(part, Data)}
        return [Record(function.name, fields)]
    call, outputs = functions.call(flat, function, checked | (starts or {}))
    return invoke(flat, call, outputs, is_statement)


def _with_defaults(
    flat: Flattening, function: Class, inputs: dict[str, Instance], given: Arguments
) -> Arguments:
    given, opened = dict(given), set()

    def fill(name: str) -> None:
        if name in given:
            return
        binding = inputs[name].modifier.binding
        if binding is None or name in opened:
            raise ModelError(f"{function.name} needs a value for its input {name}")
        opened.add(name)
        for node in tree.walk(binding.expression):
            if isinstance(node, tree.Reference) and node.parts[0][0] in inputs.keys() - {name}:
                fill(node.parts[0][0])
        given[name] = expressions.evaluate(
            _among(flat, function, binding, given), binding.expression
        )

    for name in inputs:
        fill(name)
    return given


def _among(flat: Flattening, function: Class, binding: Binding, given: Arguments) -> Place:
    is_own = binding.scope.instance is function.package
    return Place(flat, binding.scope, names=given if is_own else {})


def _conform(
    flat: Flattening,
    what: str,
    declared: Instance,
    value: Anything,
    given: Arguments,
    is_loose: bool,
) -> Anything:
    """The argument with the input's type and sizes."""
    if declared.type is None:
        wanted = Closure if declared.kind.is_function else Record
        if not isinstance(value, wanted) or isinstance(value, Value):
            raise ModelError(f"{what} is a {declared.kind.name}, not {values.describe(value)}")
        if isinstance(value, Record) and [*value.fields] != [
            p.name for p in declared.declarations()
        ]:
            raise ModelError(f"{what} is a {declared.kind.name}, not {values.describe(value)}")
        return value
    template = values.scalar(functions.declared_type(declared), algebra.ZERO, declared.literals)
    if not isinstance(value, Value):
        raise ModelError(f"{what} is {values.describe(template)}, not {values.describe(value)}")
    flat.check_type(template, value, what)
    if is_loose or (flat.is_classic and value.dims and len(value.dims) == declared.rank):
        return replace(value, type=template.type)  # a classic array has its caller's size
    if len(value.dims) != declared.rank:
        raise ModelError(
            f"{what} has {declared.rank} dimensions, but is given {values.describe(value)}"
        )
    dims = [
        size
        if isinstance(written, tree.Colon)
        else flat.same_size(size, expressions.size(Place(flat, scope, names=given), written))
        for size, (written, scope) in zip(value.dims, declared.subscripts, strict=True)
    ]
    return replace(value, type=template.type, dims=tuple(dims), literals=declared.literals)


def _vectorised(
    flat: Flattening, function: Class, given: Arguments, arrays: dict[str, Value]
) -> Value:
    """A function applied to each row of the arguments that have more dimensions than it takes."""
    size = next(iter(arrays.values())).dims[0]
    for array in arrays.values():
        size = flat.same_size(size, array.dims[0])

    def row(index: ir.Expr) -> Value:
        found = apply(flat, function, given | {name: a.row(index) for name, a in arrays.items()})
        if not found or not isinstance(found[0], Value):
            raise ModelError(f"{function.name} cannot be applied to each element of an array")
        return found[0]

    with flat.branch():
        sample = row(flat.new_index())
    return Value(sample.type, (size, *sample.dims), lambda at: row(at[0]).at(at[1:]))


def argument(flat: Flattening, value: Value) -> ir.Expr:
    """A scalar, or an array in a form that a call takes."""
    if not value.dims:
        return value.scalar
    shape = value.shape
    is_short = shape is not None and math.prod(shape) <= ir.UNROLL_LIMIT
    whole = value.whole
    if whole and (whole.variable.type is flat.stored_type(value.type) or flat.is_classic):
        return whole
    if flat.statements is None or is_short:
        return ir.ArrayOf(tuple(flat.elements(value)), flat.shape(value))
    return argument(flat, statements.copied(flat, value))


def invoke(
    flat: Flattening, call: ir.Call | ir.QueryCall, outputs: Sequence[Data], is_statement: bool
) -> Sequence[Data]:
    """The call's results, each shaped like one of `outputs`."""
    parts = [part for output in outputs for part in values.parts(output)]
    is_plain = len(parts) == 1 and not parts[0].dims
    needs_statement = (
        is_statement or not is_plain or effects.has_effects(flat, replace(call, args=()))
    )
    if flat.statements is not None and needs_statement:
        targets: list[ir.Ref | ir.ArrayRef] = []
        made = [_receive(flat, part, targets) for part in parts]
        flat.emit(ir.Evaluate(call, () if is_statement else tuple(targets)))
    else:
        items = _items(call, is_plain)
        made = [values.from_elements(p.type, _fixed_shape(flat, p), items) for p in parts]
    found = iter([replace(v, literals=p.literals) for v, p in zip(made, parts, strict=True)])
    return [
        next(found) if isinstance(output, Value) else output.map(lambda _: next(found), output.dims)
        for output in outputs
    ]


def _fixed_shape(flat: Flattening, output: Value) -> tuple[int, ...]:
    shape = flat.shape(output)
    values.all_indices(shape)
    return shape


def _items(call: ir.Call | ir.QueryCall, is_plain: bool) -> Iterator[ir.Expr]:
    if is_plain:
        yield call
    for position in range(2**31):
        yield ir.Item(call, position)


def _receive(flat: Flattening, output: Value, targets: list[ir.Ref | ir.ArrayRef]) -> Value:
    dims: Indices = output.dims
    variable = flat.temporary(output.type, dims)
    shape = output.shape
    if output.whole is None or not dims:
        assert shape is not None
        elements = [ir.Ref(variable, at) for at in values.all_indices(shape)]
        targets += elements
    else:
        targets.append(ir.ArrayRef(variable))
    return values.stored(variable, dims, output.type)
