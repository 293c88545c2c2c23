"""Calls of queries and functions. Across one that is opaque, a series comes from samples."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from pyretqss import ir
from pyretqss.compiler.c import expressions, functions, kernel_sums
from pyretqss.compiler.c.frame import Frame
from pyretqss.compiler.c.text import Array, Kind, Value, string_literal
from pyretqss.compiler.c.unit import Variant, kind_of
from pyretqss.compiler.effects import CELL_VALUES, has_open_key, query_inputs
from pyretqss.compiler.passes.scratch import literal_size
from pyretqss.ir import algebra
from pyretqss.queries import QUERIES, schema
from pyretqss.queries.schema import Mode

Outputs = list[Value | Array]

_GATHERED_VECTORS = {
    f"particleNeighborhood_gathered{name}": f"RQ_GATHERED_{name.upper()}"
    for name in ("Offset", "Position", "Velocity")
}
# These lower a series' horizon to the next time that a neighbour comes or goes.
_SENSED = {
    *_GATHERED_VECTORS,
    "particleNeighborhood_countWithin",
    "particleNeighborhood_gatherWithin",
}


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
        if is_opaque(frame, call):
            use(_by_samples(frame, call))
        elif expressions.may_vary(frame, call) and QUERIES[call.name].series:
            use(_field_series(frame, call))
        elif frame.in_series and call.name in _GATHERED_VECTORS:
            use(_gathered_series(frame, call))
        else:
            use(_query(frame, call))
        return
    variant = variant_of(frame, call)
    if functions.series_locals(frame.unit, variant) is None:
        use(_by_samples(frame, call))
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


def is_opaque(frame: Frame, call: ir.QueryCall) -> bool:
    """Whether it varies here, and cannot give its own series."""
    query = QUERIES[call.name]
    if call.name in _SENSED and frame.unit.plan.program.has_sensors:
        return any(expressions.may_vary(frame, arg) for arg in call.args)
    if not expressions.may_vary(frame, call) or query.series is None:
        return expressions.may_vary(frame, call)
    return any(
        expressions.may_vary(frame, arg)
        for name, args in query_inputs(query, call.args).items()
        if name not in (query.series.point, query.series.time)
        for arg in args
    )


def _gathered_series(frame: Frame, call: ir.QueryCall) -> Outputs:
    context = expressions.value(frame, call.world).code
    index = _query_input(frame, call, schema.Kind.INTEGER, call.args)
    result = Array(frame.out.name("r"), Kind.JET, ("3",))
    frame.out.line(f"rq_jet {result.code}[3];")
    frame.out.line(
        f"rq_gathered_series({context}, {string_literal(call.name)}, {index}, "
        f"{_GATHERED_VECTORS[call.name]}, {result.code});"
    )
    frame.out.line(f"rq_check(w, {context}, {frame.site()});")
    return [result]


def _field_series(frame: Frame, call: ir.QueryCall) -> Outputs:
    query, out = QUERIES[call.name], frame.out
    series, inputs = query.series, query_inputs(query, call.args)
    assert series is not None
    time = inputs[series.time] if series.time else (algebra.ZERO,)
    place = [expressions.value(frame, arg) for arg in (*inputs[series.point], *time)]
    if call in frame.lookups:
        piece, terms = (f"lookups->{part}[{frame.lookups[call]}]" for part in ("pieces", "terms"))
    else:
        piece, terms = out.name("piece"), out.name("terms")
        out.line(f"rq_field_piece {piece}; rq_field_terms {terms}; {terms}.known = 0;")
    is_vector = query.outputs[0].kind is schema.Kind.VECTOR
    with frame.block(f"if (!{terms}.known)") as inner:
        context = expressions.value(inner, call.world).code
        others = [
            _query_input(inner, call, field.kind, inputs[field.name])
            for field in query.inputs
            if field.name not in (series.point, series.time)
        ]
        point = f"(const double[]){{{', '.join(at.real for at in place)}}}"
        args = [
            context,
            string_literal(query.name),
            f"&{piece}",
            *others,
            "3" if is_vector else "1",
        ]
        out.line(f"{series.finder}({', '.join(args)}, {point});")
        out.line(f"rq_check(w, {context}, {frame.site()});")
    result = Array(out.name("r"), Kind.JET, ("3",))
    out.line(f"rq_jet {result.code}[3];")
    path = f"(const rq_jet[]){{{', '.join(at.as_(Kind.JET) for at in place)}}}"
    turn = "pass" if call in frame.lookups else "RQ_LAST_PASS"
    out.line(f"rq_field_series(w, &{piece}, &{terms}, {turn}, {path}, {result.code});")
    return [result if is_vector else result[0]]


def _by_samples(frame: Frame, call: ir.Call | ir.QueryCall) -> Outputs:
    out = frame.out
    frame.sampled.append(call)
    samples, sampling = out.name("samples"), out.name("sampling")
    declaration = out.line("")
    with out.block("do", f" while (rq_sample_again(w, &{sampling}, {samples}));"):
        out.line("const double now = w->now;")
        inner = frame.fresh(in_series=False, is_unchecked=True, series_locals=set())
        inner.names = dict(frame.names)
        for variable in frame.series_locals:
            at = f"rq_cubic_at({frame.names[variable].code}.c, {sampling}.time)"
            inner.names[variable] = Value(at, Kind.REAL)
        found = results(inner, call)
        for k, result in enumerate(found):
            out.line(f"{samples}[{k}][{sampling}.turn] = {result.real};")
    wholes = sum(1 << k for k, result in enumerate(found[:64]) if result.kind is not Kind.REAL)
    out.amend(
        declaration,
        f"double {samples}[{len(found)}][4]; "
        f"rq_sampling {sampling} = rq_start_sampling(w, {len(found)}, UINT64_C({wholes}));",
    )
    return [
        frame.let(Kind.JET, f"rq_jet_from_samples(w, &{sampling}, {samples}[{k}])")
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
        found = key(frame, call.world, first, writes)
        return _checked_field(frame, call, found) if has_open_key(call) else found
    given = expressions.value(frame, first)
    if kind is schema.Kind.INTEGER:
        return f"rq_clamp_id({given.code})" if given.kind is Kind.INT else f"rq_to_id({given.real})"
    return given.truth if kind is schema.Kind.BOOLEAN else given.real


def _checked_field(frame: Frame, call: ir.QueryCall, found: str) -> str:
    changed = {
        frame.unit.key(str(access.key.value))
        for family in frame.unit.plan.families
        for access in family.accesses
        if access.holder in CELL_VALUES
        and access.mode is not Mode.READ
        and isinstance(access.key, ir.Constant)
    }
    context, keys = expressions.value(frame, call.world).code, ", ".join(map(str, sorted(changed)))
    return (
        f"rq_field_other_than({context}, {found}, (const rq_key[]){{{keys}, 0}})" if keys else found
    )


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
