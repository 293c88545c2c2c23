"""Functions, translated once for each way in which they are called.

A copy is made for each set of literal sizes, function arguments, worlds and literal strings, so
that small arrays unroll and the engine sees which property of which world a function touches.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from pyretqss import ir
from pyretqss.errors import ModelError, PyretqssWarning
from pyretqss.frontends.modelica.classes.instances import Class, Instance
from pyretqss.frontends.modelica.classes.modifiers import EMPTY
from pyretqss.frontends.modelica.flatten import calls, components, external, ordering, statements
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
from pyretqss.ir import access, algebra
from pyretqss.ir.ordering import LoopError, order
from pyretqss.ir.traversal import rewrite, walk
from pyretqss.queries import QUERIES
from pyretqss.queries.schema import Kind

if TYPE_CHECKING:
    from pyretqss.frontends.modelica.classes.instances import Scope

_QUERY_MARK = "__pyretqss_query"


@dataclass
class Compiled:
    function: ir.Function
    outputs: list[Data]


def declared_type(instance: Instance) -> ir.Type:
    return components.type_of(instance)


def external_of(function: Instance) -> Scope | None:
    return next((s for s in reversed(function.scopes) if s.owner.definition.external), None)


def special(holder: Instance, name: str) -> Class:
    """The constructor or the destructor of an external object."""
    found = holder.member(name)
    if not isinstance(found, Class):
        raise ModelError(f"the external object {holder.kind.name} has no {name}", holder.at)
    return found


def destructor_of(flat: Flattening, instance: Instance) -> ir.Function | None:
    destructor = special(instance, "destructor")
    names = [part.name for part in destructor.package.declarations()][:1]
    given = values.scalar(ir.Type.OBJECT, ir.Ref(ir.Variable("object", ir.Type.OBJECT)))
    made, _ = call(flat, destructor, dict.fromkeys(names, given))
    return made.function if isinstance(made, ir.Call) else None


def _query_name(function: Class) -> str | None:
    for scope in reversed(function.package.scopes):
        mark = scope.owner.definition.annotation.value_of(_QUERY_MARK)
        if isinstance(mark, tree.Literal):
            return str(mark.value)
    return None


def _map_values(value: Anything, change: Callable[[Value], Value]) -> Anything:
    if isinstance(value, Closure):
        return replace(value, bound={k: _map_values(v, change) for k, v in value.bound.items()})
    if isinstance(value, Value):
        return change(value)
    changed = value.map(change, value.dims)
    first = next(iter(values.parts(changed)), None)
    return changed.map(lambda part: part, first.dims[: len(value.dims)]) if first else changed


def _structure(value: Anything) -> Hashable:
    if isinstance(value, Value):
        return None
    inner = value.fields if isinstance(value, Record) else value.bound
    owner = value.name if isinstance(value, Record) else value.function
    return owner, tuple((name, _structure(part)) for name, part in inner.items())


class _Inputs:
    """Turns the arguments of one call into the function's inputs."""

    def __init__(self, flat: Flattening, function: Class, fixes_sizes: bool) -> None:
        self._flat = flat
        self._fixes_sizes = fixes_sizes
        self._external = external_of(function.package)
        self.actuals: list[Value] = []
        self.variables: list[ir.Variable] = []
        self.key: list[Hashable] = []

    def formal(self, name: str, value: Anything) -> Anything:
        self.key.append((name, _structure(value)))
        return _map_values(value, lambda part: self._formal(name, part))

    def _built_in(self, value: Value) -> ir.Expr | None:
        """The argument, if this copy of the function is made for it alone."""
        if value.dims:
            return None
        item = value.scalar
        is_text = isinstance(item, ir.Constant) and isinstance(item.value, str)
        if not self._external and (is_text or isinstance(item, ir.WorldRef)):
            return item
        if self._fixes_sizes and value.type is ir.Type.INTEGER:
            known = self._flat.folder.fold(item)
            return None if known is None else ir.Constant(known)
        return None

    def _formal(self, name: str, value: Value) -> Value:
        flat = self._flat
        if item := self._built_in(value):
            self.key.append(item)
            return values.scalar(value.type, item, value.literals)
        if self._fixes_sizes:
            value = replace(value, dims=tuple(map(ir.Constant, flat.shape(value))))
        sizes = tuple(size if isinstance(size, ir.Constant) else None for size in value.dims)
        kind = external.stored_type(flat, self._external, value.type, bool(sizes))
        is_taken = any(variable.name == name for variable in self.variables)
        variable = ir.Variable(f"{name}{len(self.variables) if is_taken else ''}", kind, dims=sizes)
        variable.literals = value.literals
        self.key.append((kind, sizes))
        self.actuals.append(value)
        self.variables.append(variable)
        dims = [
            size or ir.Op("size", (ir.ArrayRef(variable), ir.Constant(axis + 1)))
            for axis, size in enumerate(sizes)
        ]
        return values.stored(variable, tuple(dims))


def call(
    flat: Flattening, function: Class, given: dict[str, Anything], fixes_sizes: bool = False
) -> tuple[ir.Call | ir.QueryCall, list[Data]]:
    """The call, and the types and sizes of its outputs."""
    if query := _query_name(function):
        return _query(flat, function, query, given)
    inputs = _Inputs(flat, function, fixes_sizes)
    formals = {name: inputs.formal(name, value) for name, value in given.items()}
    is_in_equation = flat.statements is None
    assumes_purity = (is_in_equation or flat.assumes_purity) and not flat.is_classic
    key = (function, tuple(inputs.key), assumes_purity)
    if key not in flat.functions:
        _compile(flat, function, formals, tuple(inputs.variables), key, assumes_purity)
    compiled = flat.functions[key]

    is_literal = all(p.shape is not None for o in compiled.outputs for p in values.parts(o))
    if is_in_equation and not is_literal:
        if fixes_sizes:
            raise ModelError(
                f"the size of the result of {function.name} must be known before the run"
            )
        return call(flat, function, given, fixes_sizes=True)
    actuals = dict(zip(compiled.function.inputs, inputs.actuals, strict=True))
    outputs = [_as_seen_by_caller(output, actuals) for output in compiled.outputs]
    args = tuple(calls.argument(flat, actual) for actual in inputs.actuals)
    return ir.Call(compiled.function, args, flat.at), outputs


def _as_seen_by_caller(output: Data, actuals: dict[ir.Variable, Value]) -> Data:
    def outside(node: Any) -> Any:
        match node:
            case ir.Op("size", (ir.ArrayRef(variable), ir.Constant(int(axis)))):
                return actuals[variable].dims[axis - 1]
            case ir.Ref(variable, indices):
                if variable not in actuals:
                    raise ModelError(
                        f"an output's size may depend on inputs, not on {variable.name}"
                    )
                return actuals[variable].at(indices)
        return node

    def sizes(dims: Indices) -> Indices:
        return tuple(algebra.tidy(algebra.replace(rewrite(size, outside), {})) for size in dims)

    def resized(part: Value) -> Value:
        return replace(part, dims=sizes(part.dims))

    return resized(output) if isinstance(output, Value) else output.map(resized, sizes(output.dims))


def _outputs(flat: Flattening, instance: Instance) -> list[Instance]:
    return [child for child in components.children(flat, instance) if "output" in child.prefixes]


def _query(
    flat: Flattening, function: Class, name: str, given: dict[str, Anything]
) -> tuple[ir.QueryCall, list[Data]]:
    if name not in QUERIES:
        raise ModelError(f"{function.name} is marked as the query {name}, which does not exist")
    passed = [value for value in given.values() if isinstance(value, Value)]
    args = [item for value in passed[1:] for item in flat.elements(value)]
    outputs: list[Data] = []
    for output in _outputs(flat, function.package):
        dims = components.dims_of(flat, output)
        outputs.append(values.filled(values.scalar(declared_type(output), algebra.ZERO), dims))
    return query_call(flat, name, passed[0].scalar, args), outputs


def query_call(flat: Flattening, name: str, world: ir.Expr, args: list[ir.Expr]) -> ir.QueryCall:
    fields = QUERIES[name].inputs
    kinds = [f.kind for f in fields for _ in range(3 if f.kind is Kind.VECTOR else 1)]
    for position, kind in enumerate(kinds):
        if kind is Kind.KERNEL:
            args[position] = external.kernel(flat, args[position])
        elif kind is Kind.KEY and (known := flat.folder.fold(args[position])) is not None:
            args[position] = ir.Constant(known)
    return ir.QueryCall(name, world, tuple(args), flat.at)


def _compile(
    flat: Flattening,
    function: Class,
    formals: dict[str, Anything],
    inputs: tuple[ir.Variable, ...],
    key: Hashable,
    assumes_purity: bool,
) -> None:
    instance = Instance("", function, None, EMPTY)
    flat.function_inputs.update(inputs)
    with flat.block() as starts:
        for name, value in formals.items():
            component = instance.component(name)
            if "output" in component.prefixes and isinstance(value, Value):
                start, value = value, local_value(flat, component, value.dims)
                statements.assign(flat, value, start)
            flat.values[component] = value
    outputs = [components.data_of(flat, output) for output in _outputs(flat, instance)]
    stored = [part.whole.variable for o in outputs for part in values.parts(o) if part.whole]
    made = ir.Function(function.name, inputs, tuple(stored), location=instance.at)
    flat.functions[key] = Compiled(made, outputs)

    outer, flat.assumes_purity = flat.assumes_purity, assumes_purity
    try:
        with flat.located(instance.at), flat.block() as body:
            _write_body(flat, instance)
            if scope := external_of(instance):
                made.external = external.call(Place(flat, scope), instance)
                made.is_pure = external.is_pure(flat, scope, made)
    finally:
        flat.assumes_purity = outer
    made.body = (*starts, *body)
    if not made.external and not flat.is_classic:  # classic functions have dummy outputs
        _warn_of_unassigned(made)
    if not made.is_pure or effects.has_effects(flat, made.body):
        flat.with_effects.add(made)


def _warn_of_unassigned(function: ir.Function) -> None:
    named = access.variables_in(function.body)
    for output in function.outputs:
        if output not in named and algebra.ZERO not in output.dims:
            message = f"{function.name} never assigns its output {output.name}"
            warnings.warn(f"{function.location}: {message}", PyretqssWarning, stacklevel=1)


def _write_body(flat: Flattening, instance: Instance) -> None:
    sections = [(s, part) for s in instance.scopes for part in s.owner.definition.sections]
    if "partial" in instance.kind.definition.prefixes:
        raise ModelError(f"{instance.kind.name} is partial, so it cannot be called")
    for _, section in sections:
        if not section.is_algorithm or section.is_initial:
            raise ModelError("a function has only an algorithm section", section.at)
    bindings = [
        group
        for child in components.children(flat, instance)
        if "input" not in child.prefixes
        for group in _bindings(flat, child)
    ]
    try:
        sequence = order(len(bindings), ordering.data_flow(flat, bindings))
    except LoopError:
        raise ModelError(f"variables of {instance.kind.name} depend on each other") from None
    for number in sequence:
        for statement in bindings[number]:
            flat.emit(statement)
    for scope, section in sections:
        statements.write(Place(flat, scope), section.clauses)


def _bindings(flat: Flattening, local: Instance) -> Iterator[tuple[ir.Statement, ...]]:
    if local.type is None:
        for field in components.children(flat, local):
            yield from _bindings(flat, field)
        return
    target, binding = components.primitive(flat, local), local.modifier.binding
    if target.type is ir.Type.OBJECT and target.whole and "output" not in local.prefixes:
        target.whole.variable.destructor = destructor_of(flat, local)
    if binding and target.whole:
        with flat.located(local.at), flat.block() as body:
            statements.bind(flat, local, binding, target)
        yield tuple(body)


def local_value(flat: Flattening, local: Instance, dims: Indices) -> Value:
    """An output or a protected variable."""
    if fixed := _fixed_scalar(flat, local):
        return fixed
    if not _is_of_inputs(flat, dims):
        raise ModelError(f"the size of {local.name} must follow directly from the inputs")
    scope = external_of(local.root)
    kind = external.stored_type(flat, scope, declared_type(local), bool(dims))
    variable = ir.Variable(local.name, kind, dims=dims, literals=local.literals, location=local.at)
    return values.stored(variable, dims)


def _fixed_scalar(flat: Flattening, local: Instance) -> Value | None:
    """A protected Integer or constant that is never assigned stands in place, to size arrays."""
    binding = local.modifier.binding
    is_scalar = not local.rank and local.parent is local.root and "output" not in local.prefixes
    is_sizing = local.type is ir.Type.INTEGER or (local.type is ir.Type.REAL and local.is_parameter)
    if not binding or not is_scalar or not is_sizing or external_of(local.root):
        return None
    sections = [scope.owner.definition.sections for scope in local.root.scopes]
    if local.name in statements.assigned_names(sections):
        return None
    with flat.block() as needed:
        value = components.bound(flat, local, binding, ())
        item = value.scalar
    flat.check_type(values.scalar(declared_type(local), item), value, local.name)
    is_cheap = not needed and not any(isinstance(n, ir.Call | ir.QueryCall) for n in walk(item))
    if is_cheap and not flat.is_classic and _is_of_inputs(flat, item):
        return values.scalar(declared_type(local), item, local.literals)
    return values.scalar(value.type, item) if isinstance(item, ir.Constant) else None


def _is_of_inputs(flat: Flattening, part: object) -> bool:
    return flat.function_inputs.issuperset(access.variables_in(part))
