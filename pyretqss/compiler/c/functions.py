"""Functions of the model as C functions, one for each variant that is called."""

from __future__ import annotations

from pyretqss import ir
from pyretqss.compiler.c import calls, expressions, frame, statements
from pyretqss.compiler.c.frame import Frame
from pyretqss.compiler.c.text import Array, Kind, Value, Writer
from pyretqss.compiler.c.unit import Unit, Variant, kind_of
from pyretqss.compiler.passes.scratch import literal_size
from pyretqss.errors import ModelError
from pyretqss.ir.access import written_in
from pyretqss.ir.traversal import walk


def takes_arena(function: ir.Function) -> bool:
    """Whether a call leaves something in the arena for its caller to free."""
    own = [
        v
        for v in statements.locals_in((function.body, function.external))
        if v not in function.inputs
    ]
    converts = function.external is not None and any(v.dims for v in function.inputs)
    return converts or not all(map(statements.fits_on_stack, (*own, *function.outputs)))


def series_locals(unit: Unit, variant: Variant) -> set[ir.Variable] | None:
    """The variables that hold series, or None if a series would have to pass an opaque call."""
    if variant in unit.series_locals:
        return unit.series_locals[variant]
    function = variant.function
    found = {v for v, varies in zip(function.inputs, variant.varying, strict=True) if varies}
    if not found and not variant.in_series:
        return found

    # A recursive call is taken to give series, before that is known.
    unit.series_locals[variant] = found
    found |= set(function.outputs) if function in unit.plan.effects.recursive else set()
    probe = Frame(
        unit, Writer(), reads=variant.reads or "x", in_series=variant.in_series, series_locals=found
    )
    sources = [
        (written_in(part), part.value if isinstance(part, ir.Assign) else part.call)
        for part in walk(function.body)
        if isinstance(part, ir.Assign | ir.Evaluate)
    ]
    while (
        more := {v for own, source in sources if expressions.may_vary(probe, source) for v in own}
        - found
    ):
        found |= more
    is_opaque = function.external is not None or any(
        calls.is_opaque(probe, call)
        if isinstance(call, ir.QueryCall)
        else series_locals(unit, calls.variant_of(probe, call)) is None
        for call in walk(function.body)
        if isinstance(call, ir.Call | ir.QueryCall)
    )
    unit.series_locals[variant] = None if is_opaque else found
    return unit.series_locals[variant]


def name_of(unit: Unit, variant: Variant) -> str:
    if variant not in unit.variants:
        unit.variants[variant] = f"function_{len(unit.variants)}"
        _define(unit, variant)
    return unit.variants[variant]


def _parameters(function: ir.Function, series: set[ir.Variable]) -> list[str]:
    parameters = ["rq_worker *w"]
    for k, variable in enumerate(function.inputs):
        kind = kind_of(variable, variable in series).value
        parameters.append(f"{kind} {'*' * bool(variable.dims)}in{k}")
        parameters += [f"int64_t in{k}_{depth}" for depth in range(len(variable.dims))]
    for k, variable in enumerate(function.outputs):
        kind = kind_of(variable, variable in series).value
        is_literal = literal_size(variable) is not None
        parameters.append(
            f"{kind} *out{k}" if is_literal else f"{kind} **out{k}, int64_t *out{k}_size"
        )
    return parameters


def _define(unit: Unit, variant: Variant) -> None:
    function = variant.function
    if function.python is not None:
        raise ModelError(
            f"{function.name} is Python that cannot be compiled; run with --backend python",
            function.location,
        )
    series = series_locals(unit, variant) or set()
    signature = (
        f"static inline void {unit.variants[variant]}({', '.join(_parameters(function, series))})"
    )
    settings = {
        "reads": variant.reads or "x",
        "in_series": variant.in_series,
        "series_locals": series,
        "is_unchecked": variant.is_unchecked,
    }
    with frame.function(unit, signature, location=function.location, **settings) as own:
        is_recursive = function in unit.plan.effects.recursive
        if is_recursive:
            own.out.line(f"rq_descend(w, {own.site(function.name)});")
        _bind_inputs(own, function)
        early = any(isinstance(part, ir.Return) for part in walk(function.body))
        for variable in function.outputs:
            if early or not statements.locals_in(variable.dims).keys() - set(function.inputs):
                statements.declare_local(own, variable)
        handing_back = ir.Evaluate(ir.Call(function, tuple(map(ir.ArrayRef, function.outputs))))
        surroundings = () if function.external else (*function.body, handing_back)
        statements.run(own.but(surroundings=surroundings), function.body)
        for variable in function.outputs:
            statements.declare_local(own, variable)
        if function.external:
            _call_external(own.fresh(), function, function.external)
        own.out.line("done:;")
        _hand_back(own, function)
        if is_recursive:
            own.out.line("w->depth--;")


def _bind_inputs(own: Frame, function: ir.Function) -> None:
    for k, variable in enumerate(function.inputs):
        kind = kind_of(variable, variable in own.series_locals)
        dims = tuple(f"in{k}_{depth}" for depth in range(len(variable.dims)))
        own.names[variable] = Array(f"in{k}", kind, dims) if dims else Value(f"in{k}", kind)
    for k, variable in enumerate(function.inputs):
        for depth, dim in enumerate(variable.dims):
            if dim is not None:
                size = expressions.integer(own.fresh(), dim)
                own.out.line(f"rq_check_size(w, {own.site(variable.name)}, in{k}_{depth}, {size});")


def _hand_back(own: Frame, function: ir.Function) -> None:
    for k, variable in enumerate(function.outputs):
        result = own.names[variable]
        if not variable.dims:
            own.out.line(f"*out{k} = {result.code};")
        elif literal_size(variable) is not None:
            own.out.line(f"memcpy(out{k}, {result.code}, {result.size} * sizeof *out{k});")
        else:
            own.out.line(f"*out{k} = {result.code}; *out{k}_size = {result.size};")


def _is_whole(expr: ir.Expr, given: Value | Array) -> bool:
    if isinstance(expr, ir.Ref | ir.ArrayRef):
        return expr.variable.type in (ir.Type.INTEGER, ir.Type.BOOLEAN)
    return given.kind is Kind.INT


def _external_argument(
    own: Frame, expr: ir.Expr, is_output: bool, afterwards: list[str]
) -> tuple[str, str]:
    """The argument's C type and code. Modelica's Integer and Boolean are C's int."""
    out = own.out
    if isinstance(expr, ir.ArrayRef | ir.ArrayOf):
        kind = kind_of(expr.variable) if isinstance(expr, ir.ArrayRef) else Kind.REAL
        array = expressions.array(own, expr, kind)
        if not _is_whole(expr, array):
            return "void *", array.code
        name, each = out.name("a"), f"for (int64_t k = 0; k < {array.size}; k++)"
        out.line(f"int *{name} = rq_take(w, {array.size}, sizeof(int));")
        out.line(f"{each} {name}[k] = rq_to_id({array.code}[k]);")
        afterwards += [f"{each} {array.code}[k] = {name}[k];"] * is_output
        return "void *", name
    if is_output and isinstance(expr, ir.Ref):
        stored, name = expressions.place(own, expr), out.name()
        out.line(
            f"{'int' if _is_whole(expr, stored) else stored.kind.value} {name} = {stored.code};"
        )
        afterwards.append(f"{stored.code} = {name};")
        return "void *", f"&{name}"
    given = expressions.value(own, expr)
    # As wide as a size_t, so that without a prototype it serves for an int and for a size.
    return ("ptrdiff_t" if _is_whole(expr, given) else given.kind.value), given.code


def _call_external(own: Frame, function: ir.Function, external: ir.External) -> None:
    for variable in statements.locals_in(external):
        statements.declare_local(own, variable)
    afterwards: list[str] = []
    typed = [
        _external_argument(
            own,
            arg,
            isinstance(arg, ir.Ref | ir.ArrayRef) and arg.variable not in function.inputs,
            afterwards,
        )
        for arg in external.args
    ]
    result = expressions.place(own, external.result) if external.result else None
    returns = "void"
    if external.result and result:
        returns = "int" if _is_whole(external.result, result) else result.kind.value
    wrapper = own.unit.externals.wrapper(
        external, returns, [c for c, _ in typed], function.location
    )
    own.out.line(f"rq_foreign_enter(w, {own.site()});")
    own.out.line(
        f"{result.code + ' = ' if result else ''}{wrapper}({', '.join(code for _, code in typed)});"
    )
    own.out.line(f"rq_foreign_leave(w, {own.site()});")
    for line in afterwards:
        own.out.line(line)
    own.unit.makes_text = True
