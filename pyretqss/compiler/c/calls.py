"""Calls of queries and functions. Across one that is opaque, a series comes from differences."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from pyretqss import ir
from pyretqss.compiler.c import expressions, functions, kernel_sums
from pyretqss.compiler.c.frame import Frame
from pyretqss.compiler.c.text import Array, Kind, Value
from pyretqss.compiler.c.unit import Variant, kind_of
from pyretqss.compiler.effects import query_inputs
from pyretqss.compiler.passes.scratch import literal_size
from pyretqss.ir import algebra
from pyretqss.queries import QUERIES, schema
from pyretqss.queries.schema import Mode

Outputs = list[Value | Array]


def flatten(outputs: Outputs) -> list[Value]:
    """The results: scalars, and the elements of arrays of literal size."""
    values: list[Value] = []
    for output in outputs:
        if isinstance(output, Value):
            values.append(output)
        else:
            values += [output[k] for k in range(output.literal_size or 0)]
    return values


def results(frame: Frame, call: ir.Call | ir.QueryCall) -> list[Value]:
    key = ("results", call)
    if key not in frame.known:
        make(frame, call, lambda outputs: frame.known.update({key: flatten(outputs)}))
    values: list[Value] = frame.known[key]
    return values


def make(frame: Frame, call: ir.Call | ir.QueryCall, use: Callable[[Outputs], object]) -> None:
    """Make the call. Outputs whose size is not literal last only while `use` has them."""
    frame = frame.but(location=call.location or frame.location)
    if isinstance(call, ir.QueryCall):
        is_opaque = expressions.may_vary(frame, call)
        use(_by_differences(frame, call) if is_opaque else _query(frame, call))
        return
    variant = variant_of(frame, call)
    if functions.series_locals(frame.unit, variant) is None:
        use(_by_differences(frame, call))
        return
    with frame.arena(
        functions.takes_arena(call.function) or expressions.needs_arena(frame, call.args)
    ):
        use(_function(frame, call, variant))


def variant_of(frame: Frame, call: ir.Call) -> Variant:
    varying = tuple(expressions.may_vary(frame, arg) for arg in call.args)
    is_unchecked = not frame.checks_arithmetic
    if not frame.unit.plan.effects.call_varies(call):
        return Variant(call.function, varying, None, False, is_unchecked)
    return Variant(call.function, varying, frame.reads, frame.in_series, is_unchecked)


def _by_differences(frame: Frame, call: ir.Call | ir.QueryCall) -> Outputs:
    out = frame.out
    samples, turn = out.name("samples"), out.name("k")
    declaration = out.line("")
    found: list[Value] = []
    with out.block(f"for (int {turn} = 2; {turn} >= 0; {turn}--)"):
        out.line(f"rq_worker_set_time(w, now + {turn} * w->probe);")
        with frame.block() as inner:
            out.line("const double now = w->now;")
            found = results(inner.fresh(in_series=False, is_unchecked=True), call)
            for k, result in enumerate(found):
                out.line(f"{samples}[{k}][{turn}] = {result.real};")
    out.amend(declaration, f"double {samples}[{len(found)}][3];")
    return [
        frame.let(Kind.JET, f"rq_jet_from_differences({samples}[{k}], w->probe)")
        if result.kind is Kind.REAL
        else Value(f"{samples}[{k}][0]", Kind.REAL)
        for k, result in enumerate(found)
    ]


def _function(frame: Frame, call: ir.Call, variant: Variant) -> Outputs:
    function, out = call.function, frame.out
    series = functions.series_locals(frame.unit, variant) or set()
    args = ["w"]
    for variable, arg in zip(function.inputs, call.args, strict=True):
        kind = kind_of(variable, variable in series)
        if variable.dims:
            given = expressions.array(frame, arg, kind)
            args += [converted(frame, given, kind).code, *given.dims]
        else:
            args.append(expressions.value(frame, arg).as_(kind))
    outputs: Outputs = []
    for variable in function.outputs:
        kind, name = kind_of(variable, variable in series), out.name("r")
        if not variable.dims:
            out.line(f"{kind.value} {name};")
            outputs.append(Value(name, kind))
            args.append(f"&{name}")
        elif literal_size(variable) is not None:
            outputs.append(
                frame.let_array(kind, [str(int(algebra.number(d) or 0)) for d in variable.dims])
            )
            args.append(outputs[-1].code)
        else:
            out.line(f"{kind.value} *{name}; int64_t {name}_size;")
            outputs.append(Array(name, kind, (f"{name}_size",)))
            args += [f"&{name}", f"&{name}_size"]
    out.line(f"{functions.name_of(frame.unit, variant)}({', '.join(args)});")
    return outputs


def converted(frame: Frame, array: Array, kind: Kind) -> Array:
    if array.kind is kind:
        return array
    copy = frame.take_array(kind, array.dims)
    frame.out.line(
        f"for (int64_t k = 0; k < {array.size}; k++) {copy.code}[k] = {array['k'].as_(kind)};"
    )
    return copy


def _query_input(
    frame: Frame, call: ir.QueryCall, kind: schema.Kind, args: Sequence[ir.Expr]
) -> str:
    first = args[0]
    if kind is schema.Kind.VECTOR:
        return frame.let_array(
            Kind.REAL, ["3"], [expressions.value(frame, a).real for a in args]
        ).code
    if isinstance(first, ir.KernelRef):
        return frame.unit.externals.kernel(first.symbol, frame.location)
    if kind is schema.Kind.KEY:
        writes = any(effect.access is not Mode.READ for effect in QUERIES[call.name].effects)
        return key(frame, call.world, first, writes)
    given = expressions.value(frame, first)
    if kind is schema.Kind.INTEGER:
        return f"rq_clamp_id({given.code})" if given.kind is Kind.INT else f"rq_to_id({given.real})"
    return given.truth if kind is schema.Kind.BOOLEAN else given.real


def key(frame: Frame, world: ir.Expr, name: ir.Expr, writes: bool) -> str:
    if isinstance(name, ir.Constant):
        return str(frame.unit.key(str(name.value)))
    find = "rq_world_key" if writes else "rq_key_for_reading"
    return f"{find}({expressions.value(frame, world).code}, {expressions.value(frame, name).code})"


def _query(frame: Frame, call: ir.QueryCall) -> Outputs:
    if frame.is_in_map:
        return [kernel_sums.of_neighbor(call)]
    query, out = QUERIES[call.name], frame.out
    context = out.name("context")
    out.line(f"rq_context *const {context} = {expressions.value(frame, call.world).code};")
    inputs = query_inputs(query, call.args)
    args = [context, *(_query_input(frame, call, f.kind, inputs[f.name]) for f in query.inputs)]
    outputs: Outputs = []
    returned = ""
    for place, field in enumerate(query.outputs):
        name = out.name("r")
        if field.kind is schema.Kind.VECTOR:
            out.line(f"double {name}[3];")
            outputs.append(Array(name, Kind.REAL, ("3",)))
            args.append(name)
            continue
        out.line(f"{field.kind.value} {name};")
        is_real = field.kind is schema.Kind.REAL
        outputs.append(Value(name, Kind.REAL) if is_real else Value(f"(int64_t){name}", Kind.INT))
        if place == 0:
            returned = f"{name} = "
        else:
            args.append(f"&{name}")
    if any(field.kind is schema.Kind.KERNEL for field in query.inputs):
        out.line(f"rq_foreign_enter(w, {frame.site()});")
    out.line(f"{returned}{query.symbol}({', '.join(args)});")
    out.line(f"rq_check(w, {context}, {frame.site()});")
    return outputs
