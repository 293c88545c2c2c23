"""A sum over neighbours as C: a flat loop that gives the terms, which the library adds up."""

from __future__ import annotations

from pyretqss import ir
from pyretqss.compiler.analysis import kernel_sums
from pyretqss.compiler.c import expressions, statements
from pyretqss.compiler.c.frame import Frame
from pyretqss.compiler.c.text import Array, Kind, Value, Writer
from pyretqss.ir.access import written_in
from pyretqss.ir.traversal import walk

_OF_NEIGHBOR: dict[str, Value | Array] = {
    "ID": Value("(int64_t)id", Kind.INT),
    "Offset": Array("offset", Kind.REAL, ("3",)),
    "Position": Array("states[id].position", Kind.REAL, ("3",)),
    "Velocity": Array("states[id].velocity", Kind.REAL, ("3",)),
}


def of_neighbor(call: ir.QueryCall) -> Value | Array:
    return _OF_NEIGHBOR[kernel_sums.OF_NEIGHBOR[call.name]]


def write(frame: Frame, loop: ir.For) -> bool:
    """False, with nothing written, if the loop is no such sum."""
    if frame.in_series or frame.series_locals or not frame.surroundings:
        return False
    own = written_in(loop.body)

    def is_safe(ref: ir.Ref) -> bool:
        parts = list(walk(ref.indices))
        return (
            loop.loop.index not in parts
            and not any(isinstance(part, ir.Ref) and part.variable in own for part in parts)
            and all(map(frame.is_inside, ref.indices, ref.variable.dims))
        )

    found = kernel_sums.find(loop, frame.surroundings, frame.unit.plan.effects.recursive, is_safe)
    if found is None:
        return False
    given = [expressions.value(frame, expr).real for expr in found.values]
    values = frame.let_array(Kind.REAL, [str(len(given))], given).code
    rows = -(-len(found.totals) // 4)
    call = (
        f"(rq_kernel_call){{{_write_map(frame, found, rows)}, w, {values}, {len(given)}, {rows}}}"
    )
    context, sums = expressions.value(frame, found.world).code, frame.out.name("sums")
    count = expressions.integer(frame, loop.loop.last)
    frame.out.line(
        f"const double *const {sums} = rq_sum_gathered({context}, {call}, rq_clamp_id({count}));"
    )
    frame.out.line(f"rq_check(w, {context}, {frame.site()});")
    for k, total in enumerate(found.totals):
        stored = expressions.place(frame, total)
        frame.out.line(f"{stored.code} += ({stored.kind.value}){sums}[{k}];")
    return True


def _write_map(frame: Frame, found: kernel_sums.KernelSum, rows: int) -> str:
    unit = frame.unit
    name, out = f"map_{len(unit.prototypes)}", Writer()
    unit.prototypes.append(f"static rq_kernel_map {name};")
    own = Frame(unit, out, location=frame.location, is_in_map=True)
    with out.block(
        f"RQ_INLINE void {name}_terms(rq_worker *w, const double *values, int32_t id, "
        "const double *offset, const rq_state *states, double *terms, size_t count)"
    ):
        for k, variable in enumerate(found.values.values()):
            own.names[variable] = own.let(Kind.REAL, f"values[{k}]")
        statements.run(own, found.body)
        terms = [expressions.place(own, total).real for total in found.totals]
        for k, term in enumerate([*terms, "0", "0", "0"][: 4 * rows]):
            out.line(f"terms[{k} * count] = {term};")
    out.line(f"RQ_KERNEL_MAP({name}, {name}_terms)")
    unit.parts.append(out)
    return name
