"""From instances to variables: their sizes, their values and how they are stored."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.instances import Class, Instance, Scope
from pyretqss.frontends.modelica.classes.modifiers import Binding
from pyretqss.frontends.modelica.flatten import expressions, functions, statements
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.values import effects, values
from pyretqss.frontends.modelica.values.context import Flattening, Place, part_index
from pyretqss.frontends.modelica.values.values import Anything, Data, Indices, Record, Value
from pyretqss.ir import access, algebra
from pyretqss.ir.algebra import ONE
from pyretqss.ir.traversal import walk

WORLD_HANDLE = "RetQSS.WorldHandle"


def place_in(flat: Flattening, scope: Scope, indices: Indices = ()) -> Place:
    rank = scope.instance.rank
    return Place(flat, scope, (indices + (ONE,) * rank)[:rank])


def own_indices(count: int) -> Indices:
    return tuple(map(part_index, range(count)))


def loops_of(dims: Indices) -> tuple[ir.Loop, ...]:
    return tuple(values.over(part_index(depth), size) for depth, size in enumerate(dims))


def type_of(instance: Instance) -> ir.Type:
    assert instance.type
    return ir.Type.WORLD if instance.extends(WORLD_HANDLE) else instance.type


def is_present(flat: Flattening, holder: Instance, declaration: tree.Component) -> bool:
    if declaration.condition is None:
        return True
    place = place_in(flat, holder.elements[declaration.name].scope, own_indices(holder.rank))
    with flat.located(declaration.at), flat.writing_to(None):
        condition = expressions.condition(place, declaration.condition)
        return bool(flat.folder.size(condition, f"the condition of {declaration.name}"))


def children(flat: Flattening, holder: Instance) -> Iterator[Instance]:
    """The components that an instance owns, in order of declaration."""
    for declaration in holder.declarations():
        if is_present(flat, holder, declaration):
            child = holder.component(declaration.name)
            if child.parent is holder:
                yield child


def dims_of(flat: Flattening, instance: Instance) -> Indices:
    """The sizes of the arrays round the instance, then its own."""
    if instance not in flat.dims:
        flat.dims[instance] = None
        outer = dims_of(flat, instance.parent) if instance.parent else ()
        with flat.located(instance.at), flat.writing_to(None):
            own = tuple(_size(flat, instance, axis) for axis in range(len(instance.subscripts)))
        flat.dims[instance] = outer + own
    found = flat.dims[instance]
    if found is None:
        raise ModelError(f"the size of {instance.name} depends on itself", instance.at)
    return found


def _size(flat: Flattening, instance: Instance, axis: int) -> ir.Expr:
    written, scope = instance.subscripts[axis]
    indices = own_indices(instance.outer_rank)
    if isinstance(written, tree.Colon):
        size = _size_of_binding(flat, instance, axis - len(instance.subscripts))
    else:
        size = expressions.size(place_in(flat, scope, indices), written)
    if any(algebra.contains(size, index) for index in indices):
        raise ModelError(f"{instance.name} has a different size in each component of its array")
    if instance.root is flat.top and not effects.is_parametric(size):
        raise ModelError(f"the size of {instance.name} must be a parameter or a constant")
    if (known := flat.folder.peek(size)) is not None and not 0 <= known < 2**31:
        raise ModelError(f"{instance.name} cannot have the size {known:g}")
    return size


def _size_of_binding(flat: Flattening, instance: Instance, from_end: int) -> ir.Expr:
    binding = instance.modifier.binding or attribute(instance, "start")
    with flat.block():
        given = binding and _evaluate(flat, binding, own_indices(instance.outer_rank))
    if instance.root.kind.is_function and not instance.root.is_package:
        sections = [scope.owner.definition.sections for scope in instance.root.scopes]
        is_empty = not given or algebra.ZERO in given.dims
        if is_empty and instance.name in statements.assigned_names(sections):
            raise ModelError(
                f"arrays that grow, as {instance.name}[:] would, are not supported. "
                "Give it a size that follows from the inputs, or use --backend openmodelica."
            )
    if not given or len(given.dims) < -from_end:
        raise ModelError(f"the size ':' of {instance.name} needs an array as its value")
    return given.dims[from_end]


def attribute(instance: Instance, name: str) -> Binding | None:
    found = instance.modifier.members.get(name)
    return found.binding if found else None


def _evaluate(flat: Flattening, binding: Binding, indices: Indices) -> Data:
    found = expressions.data(place_in(flat, binding.scope, indices), binding.expression)
    for name in binding.fields:
        if not isinstance(found, Record) or name not in found.fields:
            message = f"expected a record with the field {name}, not {values.describe(found)}"
            raise ModelError(message, binding.expression.at)
        found = found.fields[name]
    return found


def bound(flat: Flattening, instance: Instance, binding: Binding, outer: Indices) -> Value:
    """The value that a binding gives the instance, in one element of the arrays round it."""
    dims = dims_of(flat, instance)
    with flat.located(binding.expression.at):
        given = _evaluate(flat, binding, outer)
        if not isinstance(given, Value):
            raise ModelError(f"{instance.name} is given {values.describe(given)}")
        # A value with too few dimensions is taken as if `each` stood before it.
        axes = [axis for axis in binding.axes if axis >= binding.scope.instance.rank]
        rank, own_rank = len(given.dims), len(instance.subscripts)
        is_partial = binding is instance.modifier.binding and 0 < rank < own_rank
        if rank > len(axes) or is_partial:
            message = f"{instance.name} has {own_rank} dimension{'s' * (own_rank != 1)}"
            raise ModelError(f"{message}, but is given {values.describe(given)}")
        axes = axes[len(axes) - rank :]
        for axis, size in zip(axes, given.dims, strict=True):
            flat.same_size(dims[axis], size)
    leading = [outer[axis] for axis in axes if axis < len(outer)]
    if rank - len(leading) == own_rank:
        return given.row(*leading)

    def element(own: Indices) -> ir.Expr:
        return given.at(tuple((outer + own)[axis] for axis in axes))

    return given.derive(dims[len(outer) :], element)


def is_scalar(flat: Flattening, instance: Instance, binding: Binding) -> bool:
    with flat.block():
        return not _evaluate(flat, binding, own_indices(instance.outer_rank)).dims


def known_attribute(flat: Flattening, instance: Instance, name: str) -> list[object]:
    """The distinct values of an attribute that must be known before the run."""
    binding = attribute(instance, name)
    if binding is None:
        return []
    with flat.located(binding.expression.at), flat.writing_to(None):
        given = _evaluate(flat, binding, ())
        found = [
            flat.folder.fold(item) for part in values.parts(given) for item in flat.elements(part)
        ]
    return list(dict.fromkeys(found))


def initial_binding(instance: Instance) -> Binding | None:
    """What the variable holds before the initial equations run."""
    if instance.is_parameter and instance.modifier.binding:
        return instance.modifier.binding
    return attribute(instance, "start")


def is_solved_at_start(flat: Flattening, instance: Instance) -> bool:
    """Whether a parameter gets its value from the initial equations or algorithms."""
    if flat.is_classic:
        return instance.name in flat.assigned_names
    return False in known_attribute(flat, instance, "fixed")


def value_of(flat: Flattening, instance: Instance) -> Anything:
    """The instance as one array, with the dimensions of the components round it first."""
    if instance not in flat.values:
        with flat.located(instance.at):
            dims = dims_of(flat, instance)
            flat.values[instance] = None
            flat.values[instance] = _make_value(flat, instance, dims)
    found = flat.values[instance]
    if found is None:
        raise ModelError(f"the value of {instance.name} depends on itself", instance.at)
    return found


def data_of(flat: Flattening, instance: Instance) -> Data:
    found = value_of(flat, instance)
    assert isinstance(found, Data)
    return found


def primitive(flat: Flattening, instance: Instance) -> Value:
    found = value_of(flat, instance)
    assert isinstance(found, Value)
    return found


def _make_value(flat: Flattening, instance: Instance, dims: Indices) -> Data:
    if instance.type is None:
        if not instance.is_record and not instance.is_connector:
            raise ModelError(f"{instance.name} is a {instance.kind.definition.kind}, not a value")
        fields = {
            child.name.rpartition(".")[2]: data_of(flat, child)
            for child in children(flat, instance)
        }
        return Record(instance.kind.name, fields, dims)
    if instance.root.is_package:
        return _constant(flat, instance, dims)
    if instance.root is not flat.top:
        return functions.local_value(flat, instance, dims)
    if type_of(instance) is ir.Type.WORLD:
        if dims:
            raise ModelError("an array of worlds is not supported")
        flat.worlds.append(instance)
        return values.scalar(ir.Type.WORLD, ir.WorldRef(len(flat.worlds) - 1))
    variable = flat.variables[instance] = _variable(flat, instance, dims)
    whole = flat.values[instance] = values.stored(variable, dims)
    if (
        not instance.is_parameter
        or variable.type is ir.Type.OBJECT
        or is_solved_at_start(flat, instance)
    ):
        return whole
    if instance.is_evaluated:
        flat.evaluated.add(variable)
    flat.folder.bindings[variable] = lambda indices: _element(flat, instance, indices)
    return _compact(flat, instance, whole) if instance.outer_rank else whole


def _constant(flat: Flattening, instance: Instance, dims: Indices) -> Value:
    """A package's constant, which stands in place wherever it is read."""
    binding = instance.modifier.binding
    if not instance.is_parameter or binding is None:
        raise ModelError(f"{instance.name} is read through its class, so it must be a constant")
    depth = instance.outer_rank

    def row(outer: Indices) -> Value:
        with flat.writing_to(None):
            return bound(flat, instance, binding, outer)

    kind = flat.stored_type(type_of(instance))
    first = row((ONE,) * depth)
    flat.check_type(values.scalar(kind, ONE, instance.literals), first, instance.name)
    if not depth:
        return replace(first, type=kind)
    return Value(kind, dims, lambda at: row(at[:depth]).at(at[depth:]), instance.literals)


def _variable(flat: Flattening, instance: Instance, dims: Indices) -> ir.Variable:
    chain = [instance]
    while chain[0].parent and chain[0].parent is not flat.top:
        chain.insert(0, chain[0].parent)
    prefixes = chain[0].prefixes if all(p.is_record for p in chain[:-1]) else frozenset()
    if chain[0].is_connector:
        is_public = not chain[0].is_protected and not chain[0].is_expandable
        prefixes = frozenset().union(*(part.prefixes for part in chain if is_public))
    role = ir.Role.INPUT if "input" in prefixes else ir.Role.ALGEBRAIC
    is_constant = instance.is_parameter or instance.type is ir.Type.OBJECT
    units = known_attribute(flat, instance, "unit")
    return ir.Variable(
        instance.name,
        flat.stored_type(type_of(instance)),
        ir.Role.PARAMETER if is_constant else role,
        dims,
        tuple(len(part.subscripts) for part in chain),
        is_output="output" in prefixes,
        is_fixed=is_final(instance),
        unit=str(units[0]) if len(units) == 1 and units[0] else "",
        description=instance.description,
        literals=instance.literals,
        location=instance.at,
    )


def is_final(instance: Instance) -> bool:
    return instance.is_parameter and instance.modifier.is_final


def _element(flat: Flattening, instance: Instance, indices: Indices) -> ir.Expr | None:
    binding = initial_binding(instance)
    if binding is None:
        return None
    indices = (ONE,) * (instance.rank - len(indices)) + indices
    with flat.block():
        given = bound(flat, instance, binding, indices[: instance.outer_rank])
        wanted = values.scalar(type_of(instance), ONE, instance.literals)
        with flat.located(binding.expression.at):
            flat.check_type(wanted, given, instance.name)
        return given.at(indices[instance.outer_rank :])


def _compact(flat: Flattening, instance: Instance, whole: Value) -> Value:
    """Store a parameter once if all components share it, and not at all if it counts them."""
    variable, depth = flat.variables[instance], instance.outer_rank
    binding = initial_binding(instance)
    if binding is None or flat.folder.is_set_by_element(variable.name, len(instance.subscripts)):
        return whole
    outer = own_indices(depth)
    with flat.block() as needed:
        given = bound(flat, instance, binding, outer)
        element = given.at(tuple(flat.new_index() for _ in given.dims))
    computed = (*needed, element)
    if effects.has_effects(flat, computed) or variable in access.variables_in(computed):
        return whole
    if not any(algebra.contains(computed, index) for index in outer):
        variable.dims = whole.dims[depth:]
        variable.ranks = (0,) * (len(variable.ranks) - 1) + variable.ranks[-1:]
        return values.filled(values.stored(variable, whole.dims[depth:]), whole.dims[:depth])
    is_counter = variable.type is ir.Type.INTEGER and not given.dims and not needed
    if not is_counter or variable.name in flat.folder.overrides or not _is_arithmetic(element):
        return whole
    flat.counters[variable] = element
    return whole.derive(
        whole.dims, lambda at: algebra.replace(element, dict(zip(outer, at, strict=True)))
    )


def _is_arithmetic(value: ir.Expr) -> bool:
    return all(
        isinstance(node, ir.Constant | ir.Index)
        or (isinstance(node, ir.Op) and node.name in "+-*")
        or (isinstance(node, ir.Ref) and not node.indices)
        for node in walk(value)
    )


def enumeration(found: Instance | Class | None) -> tuple[str, ...]:
    is_type = isinstance(found, Class) and found.definition.kind == "type"
    return found.package.literals if is_type and isinstance(found, Class) else ()
