"""Statements as C. Each marks the tasks that its writes concern."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import Any

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.analysis.notifications import Mark, restart_writes
from pyretqss.compiler.c import arithmetic, calls, expressions, functions, kernel_sums
from pyretqss.compiler.c import parallel_loops as sweeps
from pyretqss.compiler.c.frame import Frame
from pyretqss.compiler.c.text import Array, Kind, Value
from pyretqss.compiler.c.unit import kind_of
from pyretqss.compiler.effects import Access, Other, of_ref, summand
from pyretqss.compiler.passes.scratch import literal_size
from pyretqss.errors import ModelError
from pyretqss.ir import algebra
from pyretqss.ir.traversal import children, walk
from pyretqss.queries.schema import Mode, Resource

_LARGEST_ON_STACK = 256


def locals_in(part: object) -> dict[ir.Variable, None]:
    return {
        each.variable: None
        for each in walk(part)
        if isinstance(each, ir.Ref | ir.ArrayRef) and each.variable.role is ir.Role.LOCAL
    }


def fits_on_stack(variable: ir.Variable) -> bool:
    size = literal_size(variable)
    return size is not None and size <= _LARGEST_ON_STACK


def declare_local(frame: Frame, variable: ir.Variable) -> None:
    if variable in frame.names:
        return
    kind = kind_of(variable, variable in frame.series_locals)
    for needed in locals_in(variable.dims):
        declare_local(frame, needed)
    if not variable.dims:
        frame.names[variable] = Value(frame.out.name("l"), kind)
        frame.out.line(f"{kind.value} {frame.names[variable].code} = {{0}};")
    elif fits_on_stack(variable):
        dims = [str(int(algebra.number(dim) or 0)) for dim in variable.dims]
        frame.names[variable] = frame.let_array(kind, dims)
    else:
        dims = [expressions.integer(frame.fresh(), dim or algebra.ZERO) for dim in variable.dims]
        frame.names[variable] = frame.take_array(kind, dims)


def run(frame: Frame, body: Sequence[ir.Statement]) -> None:
    """A whole list, with its locals. Each is declared late, since its size may have to be known."""
    for statement in body:
        for variable in locals_in(statement):
            declare_local(frame, variable)
        nested(frame, (statement,))


def run_handler(frame: Frame, body: Sequence[ir.Statement]) -> None:
    with frame.block() as inner, inner.arena(not all(map(fits_on_stack, locals_in(tuple(body))))):
        run(inner.but(surroundings=tuple(body)), body)


def nested(frame: Frame, body: Iterable[ir.Statement]) -> None:
    for statement in body:
        with frame.block() as inner:
            inner = inner.fresh(location=statement.location or frame.location)
            writes = _writes_of_calls(inner, statement) if frame.wakes else []
            wake(inner, [write for write in writes if write.holder is not Resource.EVERYTHING])
            _write(statement, inner)
            if any(write.holder is Other.FOREIGN for write in writes):
                _wake_after_foreign_code(inner)


def _writes_of_calls(frame: Frame, statement: ir.Statement) -> list[Access]:
    parts = [part for part in children(statement) if not isinstance(part, ir.Statement)]
    return [a for a in frame.unit.plan.effects.of(*parts) if a.mode is not Mode.READ]


def wake(frame: Frame, writes: Iterable[Access]) -> None:
    """Marks take effect after the handler, so they may come before the write itself."""
    if frame.wakes:
        nested(frame.but(wakes=False), frame.unit.plan.notifier.marks(writes, frame.scope))


def _wake_after_foreign_code(frame: Frame) -> None:
    touched = frame.let(Kind.INT, "rq_take_touched(w)").code
    for resource in Resource:
        if marks := frame.unit.plan.notifier.families_reading(resource):
            with frame.block(f"if ({touched} & {1 << resource.value})") as inner:
                nested(inner.but(wakes=False), marks)


def assign(frame: Frame, target: ir.Ref, given: Value) -> None:
    variable, out = target.variable, frame.out
    is_stored = variable.role is not ir.Role.LOCAL
    if is_stored and variable.type is ir.Type.STRING:
        if frame.wakes:
            raise ModelError(
                f"the String {variable.name} cannot change during a run", frame.location
            )
        number = frame.unit.numbers[variable]
        out.line(f"rq_store_text(w, {number}, {expressions.offset(frame, target)}, {given.code});")
        return
    if frame.checks_arithmetic and variable not in frame.unit.plan.program.hidden:
        arithmetic.check_result(frame, variable, given)
    stored = expressions.place(frame, target)
    code = given.truth if variable.type is ir.Type.BOOLEAN else given.as_(stored.kind)
    if is_stored and frame.wakes:
        notifier = frame.unit.plan.notifier
        always, on_change = notifier.marks_by_need(of_ref(Mode.WRITE, target), frame.scope)
        nested(frame.but(wakes=False), always)
        if on_change:
            with frame.block(f"if ({stored.code} != {code})") as inner:
                nested(inner.but(wakes=False), on_change)
    out.line(f"{stored.code} = {code};")
    if variable.destructor and not is_stored:
        functions.own_object(frame, stored, variable.destructor)


def reinit(frame: Frame, target: ir.Ref, given: Value, keeps_volume: bool = False) -> None:
    """`keeps_volume` is for a wall, which has found the particle's volume itself."""
    plan, variable = frame.unit.plan, target.variable
    layout, write = plan.states.layout(variable), of_ref(Mode.WRITE, target)
    element, number = expressions.offset(frame, target), frame.unit.numbers[variable]
    state = frame.state(variable, element)
    value = frame.let(Kind.REAL, given.real).code
    frame.out.line(
        f"rq_check_finite(w, {frame.site('the new value of')}, {number}, {element}, {value});"
    )

    # A bounce at a graze may leave the velocity as it was, and must still bring its q back to it.
    is_velocity = any(
        ref.variable is variable
        for t in plan.footprints.trackers
        for ref in t.velocity
        if isinstance(ref, ir.Ref)
    )
    changes = f"if ({value} != rq_state_x({state}, {layout.degree}, now).c[0])"
    with frame.block("" if layout.is_quantized and is_velocity else changes) as inner:
        wake(inner, restart_writes(write, has_jumped=not keeps_volume))
        frame.out.line(f"rq_state_jump({state}, {layout.degree}, now, {value});")
        if layout.is_quantized:
            quantum = f"rq_quantum(w, &v[{number}], {element}, {value})"
            frame.out.line(f"rq_quantize({state}, {layout.degree}, now, {quantum});")
        if variable in plan.passed_whole:
            frame.out.line(f"rq_update_copy(&v[{number}], {element}, {value});")
        if plan.updates_cell_lists and not frame.in_parallel:
            _tell_of_move(inner, write)


def _tell_of_move(frame: Frame, write: Access) -> None:
    footprints = frame.unit.plan.footprints
    for tracker, condition, particle in dict.fromkeys(
        footprints.particles_moved(write, frame.scope.loops)
    ):
        with frame.block(f"if ({expressions.value(frame, condition).truth})") as inner:
            moved = expressions.integer(inner, particle) if particle else "0"
            frame.out.line(
                f"rq_tell_of_move(w, {frame.unit.context(tracker.world.world)}, {moved});"
            )


@functools.singledispatch
def _write(statement: Any, frame: Frame) -> None:
    raise ModelError(f"{type(statement).__name__.lower()} cannot stand here", frame.location)


@_write.register
def _(statement: ir.Assign, frame: Frame) -> None:
    amount = summand(statement)
    if amount is not None and statement.target.variable in frame.shared_sums:
        total, given = expressions.place(frame, statement.target), expressions.value(frame, amount)
        frame.out.line(f"rq_context_add(w->context, &{total.code}, {given.real});")
        frame.out.line(f"rq_check(w, w->context, {frame.site()});")
    else:
        assign(frame, statement.target, expressions.value(frame, statement.value))


@_write.register
def _(statement: ir.Reinit, frame: Frame) -> None:
    (reinit if frame.wakes else assign)(
        frame, statement.target, expressions.value(frame, statement.value)
    )


def _assign_array(frame: Frame, target: ir.ArrayRef, given: Array) -> None:
    variable = target.variable
    size = Array("", Kind.REAL, frame.extents(variable)[len(target.indices) :]).size
    frame.out.line(f"rq_check_size(w, {frame.site(variable.name)}, {given.size}, {size});")
    element = f"({expressions.offset(frame, target)} + k)"
    if variable.role is ir.Role.LOCAL:
        stored = frame.names[variable][element]
    else:
        wake(frame, [of_ref(Mode.WRITE, target)])
        stored = Value(f"*{frame.state(variable, element)}", Kind.REAL)
    frame.out.line(
        f"for (int64_t k = 0; k < {size}; k++) {stored.code} = {given['k'].as_(stored.kind)};"
    )


@_write.register
def _(statement: ir.Evaluate, frame: Frame) -> None:
    def keep(outputs: calls.Outputs) -> None:
        waiting = outputs[::-1]
        for target in statement.targets:
            output = waiting.pop()
            if isinstance(output, Array) and isinstance(target, ir.ArrayRef):
                _assign_array(frame.fresh(), target, output)
                continue
            if isinstance(output, Array) and output.literal_size:
                output, *rest = calls.flatten([output])
                waiting += rest[::-1]
            if isinstance(target, ir.Ref) and isinstance(output, Value):
                assign(frame.fresh(), target, output)

    calls.make(frame, statement.call, keep)


@_write.register
def _(statement: ir.Declare, frame: Frame) -> None:
    variable = statement.variable
    frame.location = statement.location or variable.location
    dims = [expressions.value(frame, dim or algebra.ZERO).real for dim in variable.dims]
    place = f"w, {frame.site(variable.name)}, {frame.unit.numbers[variable]}"
    frame.out.line(f"rq_declare({place}, (const double[]){{{', '.join(dims) or 0}}});")
    if statement.body:
        with frame.block(f"if (!rq_is_overridden(w, {frame.unit.numbers[variable]}))") as inner:
            nested(inner, statement.body)
    frame.out.line(f"rq_apply_overrides({place});")


@_write.register
def _(statement: ir.If, frame: Frame) -> None:
    with frame.block(f"if ({expressions.value(frame, statement.condition).truth})") as inner:
        nested(inner, statement.then)
    if statement.otherwise:
        with frame.block("else") as inner:
            nested(inner, statement.otherwise)


def _may_take_long(frame: Frame, body: Sequence[ir.Statement]) -> bool:
    return any(
        isinstance(part, ir.For)
        or (
            isinstance(part, ir.Call)
            and (
                part.function.external is not None
                or part.function in frame.unit.plan.effects.recursive
                or _may_take_long(frame, part.function.body)
            )
        )
        for part in walk(body)
    )


@_write.register
def _(statement: ir.For, frame: Frame) -> None:
    if kernel_sums.write(frame, statement):
        return
    with expressions.looping(frame, statement.loop) as inner:
        if not frame.scope.loops and _may_take_long(frame, statement.body):
            frame.out.line("rq_poll_now_and_then(w);")
        nested(inner, statement.body)


@_write.register
def _(statement: ir.While, frame: Frame) -> None:
    with frame.block("for (;;)") as inner:
        frame.out.line(
            f"if (!{expressions.value(inner.fresh(), statement.condition).truth}) break;"
        )
        frame.out.line("rq_poll_now_and_then(w);")
        nested(inner, statement.body)


@_write.register
def _(statement: ir.Break | ir.Return, frame: Frame) -> None:
    frame.out.line("break;" if isinstance(statement, ir.Break) else "goto done;")


@_write.register
def _(statement: ir.Assert, frame: Frame) -> None:
    with frame.block(
        f"if (RQ_UNLIKELY(!{expressions.value(frame, statement.condition).truth}))"
    ) as inner:
        report = "rq_warn_at" if statement.is_warning else "rq_throw_assertion"
        frame.out.line(
            f"{report}(w, {frame.site()}, {expressions.value(inner, statement.message).code});"
        )


@_write.register
def _(statement: ir.Terminate, frame: Frame) -> None:
    frame.out.line(f"rq_terminate(w, {expressions.value(frame, statement.message).code});")


@_write.register
def _(statement: tasks.Count, frame: Frame) -> None:
    frame.out.line("w->counts.events++;")


@_write.register
def _(statement: tasks.UseStream, frame: Frame) -> None:
    stream = expressions.integer(frame, statement.stream)
    for world in range(frame.unit.plan.world_count):
        frame.out.line(f"rq_use_stream({frame.unit.context(world)}, {stream});")


@_write.register
def _(statement: tasks.NoNotify, frame: Frame) -> None:
    nested(frame.but(wakes=False, in_series=False), statement.body)


@_write.register
def _(statement: tasks.ParallelLoop, frame: Frame) -> None:
    sweeps.write(frame, statement)


@_write.register
def _(mark: Mark, frame: Frame) -> None:
    args = [expressions.integer(frame, arg) for arg in mark.args]
    bits = f"UINT64_C({mark.bits:#x})"
    if mark.whom == "output":
        frame.out.line("w->simulation->has_changed = true;")
    elif mark.whom == "self" or mark.family == frame.own_family:
        frame.out.line(f"dirty |= {bits};")
    elif mark.whom == "all":
        frame.out.line(f"rq_mark_all(w, {mark.family}, {bits});")
    elif mark.whom == "table":
        frame.out.line(f"rq_table_mark(w, {args[0]}, {args[1]}, {mark.family}, {bits});")
    else:
        frame.out.line(f"rq_mark(w, {mark.family}, {instance_of(mark.family, args)}, {bits});")


def instance_of(family: int, indices: Sequence[str]) -> str:
    total = "0"
    for depth, index in enumerate(indices):
        step = f"{index} - w->agent_arrays[{family}].first[{depth}]"
        total = f"({total}) * w->agent_arrays[{family}].extent[{depth}] + {step}" if depth else step
    return total
