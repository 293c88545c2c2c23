"""The loops of global handlers as C. An independent one becomes a function that threads share."""

from __future__ import annotations

from collections.abc import Sequence

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.c import expressions, statements
from pyretqss.compiler.c.frame import Frame, function
from pyretqss.compiler.c.text import Kind, Value
from pyretqss.compiler.c.unit import kind_of
from pyretqss.compiler.effects import Access
from pyretqss.ir import algebra
from pyretqss.ir.traversal import walk
from pyretqss.queries.schema import Mode, Resource


def write(frame: Frame, sweep: tasks.ParallelLoop) -> None:
    unit, plan = frame.unit, frame.unit.plan
    accesses = plan.sweeps.accesses(sweep.loop, sweep.body)
    independence = plan.sweeps.independence(sweep.loop)
    sums = independence.shared_sums(accesses)
    is_any_order = (
        sweep.reads_neighbors
        and sweep.is_independent
        and sweep.family is None
        and not sums
        and sweep.loop.first == algebra.ONE
        and sweep.loop.index in independence.ids
    )
    if sweep.reads_neighbors:
        reorderable_count = expressions.integer(frame, sweep.loop.last) if is_any_order else "0"
        frame.out.line(f"rq_prepare_neighbors(w, {frame.site()}, {reorderable_count});")
    if not sweep.is_independent:
        with expressions.looping(frame, sweep.loop) as inner:
            frame.out.line("rq_poll_now_and_then(w);")
            statements.nested(inner, sweep.body)
        return

    name = f"sweep_{len(unit.prototypes)}"
    signature = (
        f"static void {name}(rq_worker *w, int64_t first, int64_t last, const double *values)"
    )
    with function(
        unit, signature, wakes=True, in_parallel=True, shared_sums=sums, location=frame.location
    ) as own:
        own.out.line("rq_worker_set_time(w, now);")
        for k, variable in enumerate(sweep.captured):
            kind = kind_of(variable)
            own.names[variable] = own.let(kind, Value(f"values[{k}]", Kind.REAL).as_(kind))
        _bind_storage(own, sweep.body, accesses)
        if is_any_order:
            own.out.line("const int32_t *const order = w->simulation->loop_order;")
        with expressions.looping(own, sweep.loop, ("first", "last")) as inner:
            if is_any_order:
                _follow_order(inner, sweep.loop.index, accesses)
            _write_turn(inner, sweep)

    first, last = (expressions.integer(frame, end) for end in (sweep.loop.first, sweep.loop.last))
    values = [frame.names[variable].real for variable in sweep.captured]
    captured = frame.let_array(Kind.REAL, [str(len(values))], values).code
    family = -1 if sweep.family is None else sweep.family
    frame.out.line(f"rq_parallel_loop(w, {first}, {last}, {name}, {captured}, {family});")
    moves = (Resource.MOTION, Resource.LOCATION, Resource.LIFE)
    if any(access.mode is Mode.WRITE and access.holder in moves for access in accesses):
        frame.out.line("rq_worker_note_moves(w);")


def _bind_storage(frame: Frame, body: tasks.Body, accesses: Sequence[Access]) -> None:
    """The C compiler cannot tell that the arrays stay put, or that the parameters stay the same."""
    changed = {access.holder for access in accesses if access.mode is not Mode.READ}
    for variable in dict.fromkeys(part.variable for part in walk(body) if isinstance(part, ir.Ref)):
        if variable.role is ir.Role.LOCAL or kind_of(variable) in (Kind.TEXT, Kind.POINTER):
            continue
        name, data = frame.out.name("data"), f"{frame.unit.array(variable)}.data"
        if variable.role is ir.Role.PARAMETER and not variable.dims and variable not in changed:
            frame.out.line(f"const double {name}[1] = {{*{data}}};")
        else:
            frame.out.line(f"double *const {name} = {data};")
        frame.storage[variable] = name


def _write_turn(frame: Frame, sweep: tasks.ParallelLoop) -> None:
    if sweep.family is None:
        statements.run_handler(frame, sweep.body)
        return
    frame.out.line("uint64_t dirty = 0;")
    statements.run_handler(frame.but(own_family=sweep.family), sweep.body)
    instance = statements.instance_of(sweep.family, [frame.names[sweep.loop.index].code])
    frame.unit.swept_families.add(sweep.family)
    with frame.out.block(f"if (dirty && rq_takes_refresh(w, {sweep.family}, {instance}, dirty))"):
        frame.out.line(f"refresh_{sweep.family}(w, {instance}, dirty);")


def _follow_order(frame: Frame, index: ir.Index, accesses: Sequence[Access]) -> None:
    """Each turn then jumps about in the particles' arrays, so it fetches for a later one."""
    turn = frame.names[index].code
    held = (access.holder for access in accesses if access.indices[:1] == (index,))
    with frame.out.block("if (order)"):
        for variable in dict.fromkeys(each for each in held if isinstance(each, ir.Variable)):
            if stride := frame.unit.plan.states.layout(variable).stride:
                size = " * ".join((str(stride), *frame.extents(variable)[1:]))
                data = frame.state(variable, "0")
                frame.out.line(f"rq_prefetch_row({data}, order[{turn} + RQ_TURNS_AHEAD], {size});")
    frame.names[index] = frame.let(Kind.INT, f"order ? order[{turn}] : {turn}")
