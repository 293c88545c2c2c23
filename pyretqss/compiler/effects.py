"""What expressions and statements read and write."""

import dataclasses
import enum
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.ir import algebra
from pyretqss.ir.traversal import children, substitute, walk
from pyretqss.queries import QUERIES
from pyretqss.queries.schema import Kind, Mode, Query, Resource, read

OWN_STREAM = ir.Constant(-1)
PROPERTY_OWNERS: dict[object, str] = {
    Resource.PARTICLE_PROPERTY: "RQ_OF_PARTICLE",
    Resource.VOLUME_PROPERTY: "RQ_OF_VOLUME",
    Resource.FACE_PROPERTY: "RQ_OF_FACE",
    Resource.VERTEX_PROPERTY: "RQ_OF_VERTEX",
}
CELL_VALUES = (Resource.VOLUME_PROPERTY, Resource.FACE_PROPERTY)


class Other(enum.Enum):
    TIME = enum.auto()
    SERIAL = enum.auto()  # whatever only one thread may do
    FOREIGN = enum.auto()  # what users' C functions keep for themselves


class Aspect(enum.Enum):
    """Which changes of a state or a motion a task cares about."""

    VALUE = enum.auto()
    QUANTIZED = enum.auto()
    RESTART = enum.auto()  # any `reinit`
    JUMP = enum.auto()  # one that calls for finding the volume, or the next crossing, anew
    KINK = enum.auto()  # a jump of a position's slope
    PATH = enum.auto()  # any new polynomial of a position
    SILENT = enum.auto()  # a write that wakes nobody


@dataclass(frozen=True)
class Access:
    """A subscript, world or key that is None may be any."""

    mode: Mode
    holder: ir.Variable | Resource | Other
    indices: tuple[ir.Expr | None, ...] = ()
    aspect: Aspect = Aspect.VALUE
    world: ir.Expr | None = None
    key: ir.Expr | None = None
    loops: tuple[ir.Loop, ...] = ()  # of the reductions that it stands in
    volume: ir.Expr | None = None  # the only one whose particles it concerns
    avoids_literals: bool = False  # its key is taken to be none that the model writes by a literal

    def but(self, aspect: Aspect) -> "Access":
        return dataclasses.replace(self, aspect=aspect)

    @property
    def is_state(self) -> bool:
        return isinstance(self.holder, ir.Variable) and self.holder.role is ir.Role.STATE

    @property
    def is_property(self) -> bool:
        return self.holder in PROPERTY_OWNERS

    @property
    def is_parameter(self) -> bool:
        return isinstance(self.holder, ir.Variable) and self.holder.role is ir.Role.PARAMETER

    @property
    def varies(self) -> bool:
        return self.is_state or self.holder in (Other.TIME, Resource.MOTION)


SERIAL = Access(Mode.WRITE, Other.SERIAL)
_EVERYTHING = tuple(Access(mode, Resource.EVERYTHING, (None,)) for mode in (Mode.READ, Mode.WRITE))
_FOREIGN = tuple(Access(mode, Other.FOREIGN) for mode in (Mode.READ, Mode.WRITE))
_ANY_MOTION = Access(Mode.READ, Resource.MOTION, (None,))


def of_ref(mode: Mode, ref: ir.Ref | ir.ArrayRef, aspect: Aspect = Aspect.VALUE) -> Access:
    rest = (None,) * (len(ref.variable.dims) - len(ref.indices))
    return Access(mode, ref.variable, (*ref.indices, *rest), aspect)


def of_particle(
    mode: Mode, resource: Resource, task: tasks.ParticleTask, aspect: Aspect = Aspect.VALUE
) -> Access:
    return Access(mode, resource, (task.id,), aspect, task.world)


def _differ(a: ir.Expr | None, b: ir.Expr | None) -> bool:
    return isinstance(a, ir.Constant | ir.WorldRef) and type(a) is type(b) and a != b


def overlap(a: Access, b: Access) -> bool:
    """Whether they may touch the same thing."""
    if a.holder is not b.holder:
        are_resources = isinstance(a.holder, Resource) and isinstance(b.holder, Resource)
        return are_resources and Resource.EVERYTHING in (a.holder, b.holder)
    if any(x.avoids_literals and isinstance(y.key, ir.Constant) for x, y in ((a, b), (b, a))):
        return False
    pairs = [*zip(a.indices, b.indices, strict=True), (a.world, b.world), (a.key, b.key)]
    return not any(_differ(*pair) for pair in pairs)


def conflict(a: Access, b: Access) -> bool:
    """Whether their order matters."""
    return (a.mode is Mode.WRITE or a.mode is not b.mode) and overlap(a, b)


def query_inputs(query: Query, args: Sequence[ir.Expr]) -> dict[str, Sequence[ir.Expr]]:
    """The arguments of each input; a vector has three."""
    groups, start = {}, 0
    for field in query.inputs:
        end = start + (3 if field.kind is Kind.VECTOR else 1)
        groups[field.name], start = args[start:end], end
    return groups


def summand(statement: ir.Assign) -> ir.Expr | None:
    """What a statement of the form `a := a + b` adds to a stored variable."""
    target, value = statement.target, statement.value
    if target.variable.role is not ir.Role.DISCRETE or not isinstance(value, ir.Op):
        return None
    if value.name in ("+", "-") and value.args[0] == target:
        return value.args[1] if value.name == "+" else algebra.op("neg", value.args[1])
    return value.args[0] if value.name == "+" and value.args[1] == target else None


def is_foreign(function: ir.Function) -> bool:
    """Whether it is a user's C function that may touch anything."""
    takes_world = any(variable.type is ir.Type.WORLD for variable in function.inputs)
    return function.external is not None and (takes_world or not function.is_pure)


def has_locals(expr: ir.Expr) -> bool:
    return any(
        isinstance(part, ir.Ref | ir.ArrayRef) and part.variable.role is ir.Role.LOCAL
        for part in walk(expr)
    )


def has_open_key(call: ir.QueryCall) -> bool:
    """Whether it reads a field whose name is known only in the run.

    Were that any field, then each count by cell or by face would wake every particle. So it is
    taken to be no cell field that the model changes under a literal name, and the run checks that.
    """
    query = QUERIES[call.name]
    names = {each.key for each in query.effects if each.access is Mode.READ and each.key}
    reads_field = all(
        any(read(holder, key=name) in query.effects for name in names) for holder in CELL_VALUES
    )
    keys = [query_inputs(query, call.args)[name][0] for name in names]
    return reads_field and not any(isinstance(key, ir.Constant) or has_locals(key) for key in keys)


def _unique(accesses: Iterable[Access]) -> tuple[Access, ...]:
    return tuple(dict.fromkeys(accesses))


class Effects:
    """Answers for one model, remembered. Locals are left out."""

    def __init__(self) -> None:
        self._of_expr: dict[ir.Node, tuple[Access, ...]] = {}
        self._of_function: dict[ir.Function, tuple[Access, ...]] = {}
        self._open: list[ir.Function] = []
        self.recursive: set[ir.Function] = set()

    def of(self, *exprs: ir.Node | None) -> tuple[Access, ...]:
        known = self._of_expr if not self._open else {}
        for expr in exprs:
            if expr is not None and expr not in known:
                known[expr] = _unique(self._find(expr))
        return _unique(access for expr in exprs if expr is not None for access in known[expr])

    def _find(self, expr: ir.Node) -> Iterator[Access]:
        inner = list(children(expr))
        loops = tuple(part for part in inner if isinstance(part, ir.Loop))
        for access in self.of(*inner):
            yield dataclasses.replace(access, loops=loops + access.loops) if loops else access
        match expr:
            case ir.Time():
                yield Access(Mode.READ, Other.TIME)
            case ir.Ref() | ir.ArrayRef() if expr.variable.role is not ir.Role.LOCAL:
                yield of_ref(Mode.READ, expr)
                if isinstance(expr, ir.ArrayRef) and expr.variable.role is ir.Role.STATE:
                    yield SERIAL
            case ir.QueryCall():
                yield from self._of_query(expr)
            case ir.Call():
                yield from self._of_call(expr)

    def _nameable(self, expr: ir.Expr) -> ir.Expr | None:
        """The expression, if working it out a second time is harmless."""
        return expr if all(access.mode is Mode.READ for access in self.of(expr)) else None

    def _of_query(self, call: ir.QueryCall) -> Iterator[Access]:
        query = QUERIES[call.name]
        inputs = query_inputs(query, call.args)
        if any(field.kind is Kind.KERNEL for field in query.inputs):
            yield from (*_FOREIGN, _ANY_MOTION)
        for effect in query.effects:
            if effect.resource is Resource.EVERYTHING:
                yield from _EVERYTHING
            elif effect.resource is not Resource.GATHERED:
                owner = self._nameable(inputs[effect.owner][0]) if effect.owner else None
                key = inputs[effect.key][0] if effect.key else None
                is_count = call.name == "volume_countParticlesInside"
                volume = self._nameable(call.args[0]) if is_count else None
                yield Access(
                    effect.access,
                    effect.resource,
                    (owner,),
                    world=call.world,
                    key=key,
                    volume=volume,
                    avoids_literals=effect.resource in CELL_VALUES and has_open_key(call),
                )

    def _of_call(self, call: ir.Call) -> Iterator[Access]:
        function = call.function
        accesses = self.of_function(function)
        assigned = {
            part.target.variable for part in walk(function.body) if isinstance(part, ir.Assign)
        }
        arguments = {
            ir.Ref(variable): arg
            for variable, arg in zip(function.inputs, call.args, strict=True)
            if not variable.dims and variable not in assigned and self._nameable(arg)
        }

        def outside(expr: ir.Expr | None) -> ir.Expr | None:
            if expr is None or algebra.number(expr) is not None:
                return expr
            is_inner = any(
                isinstance(part, ir.Ref | ir.ArrayRef)
                and part.variable.role is ir.Role.LOCAL
                and (part not in arguments or function in self.recursive)
                for part in walk(expr)
            )
            return None if is_inner or algebra.free_indices(expr) else substitute(expr, arguments)

        for access in accesses:
            yield dataclasses.replace(
                access,
                indices=tuple(map(outside, access.indices)),
                world=outside(access.world),
                key=outside(access.key),
                volume=outside(access.volume),
                loops=(),
            )

    def of_function(self, function: ir.Function) -> tuple[Access, ...]:
        if function in self._open:
            self.recursive.update(self._open[self._open.index(function) :])
            return ()
        if function in self._of_function:
            return self._of_function[function]
        self._open.append(function)
        accesses = self.of_statements(function.body)
        self._open.pop()
        if is_foreign(function):
            accesses += (*_EVERYTHING, *_FOREIGN)
            if any(variable.type is ir.Type.WORLD for variable in function.inputs):
                accesses += (_ANY_MOTION,)
        # Inside a cycle of calls the answer lacks what the open functions add.
        if not (self._open and function in self.recursive):
            self._of_function[function] = accesses
        return accesses

    def of_statement_alone(self, statement: ir.Statement) -> Iterator[Access]:
        """Without the statements nested in it."""
        targets: Sequence[ir.Ref | ir.ArrayRef | None] = ()
        match statement:
            case ir.Assign() if (amount := summand(statement)) is not None:
                yield of_ref(Mode.ADD, statement.target)
                yield from self.of(amount, *statement.target.indices)
            case ir.Assign() | ir.Reinit():
                targets = (statement.target,)
                yield from self.of(statement.value)
            case ir.Evaluate():
                targets = statement.targets
                yield from self.of(statement.call)
            case _:
                parts = (p for p in children(statement) if not isinstance(p, ir.Statement))
                yield from self.of(*parts)
        for target in targets:
            if target is not None:
                yield from self.of(*target.indices)
                if target.variable.role is not ir.Role.LOCAL:
                    yield of_ref(Mode.WRITE, target)
        is_warning = isinstance(statement, ir.Assert) and statement.is_warning
        if is_warning or isinstance(statement, ir.Terminate):
            yield SERIAL

    def of_statements(self, body: Sequence[ir.Statement]) -> tuple[Access, ...]:
        found: list[Access] = []
        stream: ir.Expr = OWN_STREAM
        for statement in body:
            if isinstance(statement, tasks.UseStream):
                stream = statement.stream
            nested = [part for part in children(statement) if isinstance(part, ir.Statement)]
            for access in (*self.of_statement_alone(statement), *self.of_statements(nested)):
                is_drawn = access.holder is Resource.RANDOM and access.indices == (OWN_STREAM,)
                found.append(dataclasses.replace(access, indices=(stream,)) if is_drawn else access)
        return _unique(found)

    def varies(self, expr: ir.Expr) -> bool:
        """Whether it may change between events."""
        return any(access.varies for access in self.of(expr))

    def call_varies(self, call: ir.Call | ir.QueryCall) -> bool:
        """Whether it may change between events even if its arguments do not."""
        if isinstance(call, ir.Call):
            return any(access.varies for access in self.of_function(call.function))
        return any(access.varies for access in self._of_query(call))

    def is_constant(self, expr: ir.Expr) -> bool:
        """Whether it depends on parameters, the mesh and loop indices alone."""
        return not has_locals(expr) and all(access.is_parameter for access in self.of(expr))
