"""Functions of the model as C functions, one for each variant that is called."""

from __future__ import annotations

from typing import Any

from pyretqss import ir
from pyretqss.compiler.c import calls, expressions, external_calls, frame, statements
from pyretqss.compiler.c.frame import Frame
from pyretqss.compiler.c.text import Array, Value, Writer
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
    converts = function.external is not None and external_calls.takes_arena(function.external)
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
        more := {
            v
            for own, source in sources
            if expressions.may_vary(probe, source)
            for v in own
            if v.type is ir.Type.REAL
        }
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


def own_object(frame: Frame, stored: Value, destructor: ir.Function) -> None:
    """Have a function's new external object destroyed when the function ends."""
    destroy = name_of(frame.unit, Variant(destructor, (False,), None, in_series=False))
    frame.out.line(f"rq_own_object(w, {stored.code}, {destroy});")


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
    settings: dict[str, Any] = {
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
        owns_objects = any(variable.destructor for variable in written_in(function.body))
        if owns_objects:
            own.out.line("const struct rq_owned *const owned = w->owned;")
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
            external_calls.write(own.fresh(), function, function.external)
        own.out.line("done:;")
        _hand_back(own, function)
        if owns_objects:
            own.out.line("rq_destroy_objects(w, owned);")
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
