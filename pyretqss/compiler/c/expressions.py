"""Expressions as C: one assignment for each operation, and each worked out once."""

import contextlib
from collections.abc import Iterator, Sequence

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.c import arithmetic, calls, operators
from pyretqss.compiler.c.frame import Frame
from pyretqss.compiler.c.text import Array, Kind, Value, real_literal, string_literal, widest
from pyretqss.compiler.c.unit import kind_of
from pyretqss.compiler.passes.inlining import tabulated
from pyretqss.errors import ModelError
from pyretqss.ir import algebra
from pyretqss.ir.operators import expanded
from pyretqss.ir.traversal import walk

_REDUCTIONS = {
    "sum": ("+", "0"),
    "product": ("*", "1"),
    "min": ("min", "INFINITY"),
    "max": ("max", "-INFINITY"),
}


def value(frame: Frame, expr: ir.Expr) -> Value:
    if isinstance(expr, ir.Constant):
        return _constant(expr.value)
    if expr not in frame.known:
        if origin := frame.unit.plan.program.origins.get(expr):
            frame = frame.but(location=origin)
        frame.known[expr] = (frame.shared and frame.shared(expr)) or _work_out(frame, expr)
    result: Value = frame.known[expr]
    return result


def integer(frame: Frame, expr: ir.Expr) -> str:
    result = value(frame, expr)
    return (
        result.code if result.kind is Kind.INT else frame.let(Kind.INT, result.as_(Kind.INT)).code
    )


def may_vary(frame: Frame, expr: ir.Expr) -> bool:
    """Whether it is to be worked out as a series here."""
    states = frame.unit.plan.states
    if frame.in_series and (states.of_q if frame.reads == "q" else states.of_x).of(expr) > 0:
        return True
    return bool(frame.series_locals) and any(
        isinstance(part, ir.Ref | ir.ArrayRef) and part.variable in frame.series_locals
        for part in walk(expr)
    )


def _constant(literal: float | str) -> Value:
    if isinstance(literal, str):
        return Value(string_literal(literal), Kind.TEXT)
    if isinstance(literal, int) and abs(literal) < 2**53:
        return Value(f"INT64_C({literal:d})" if literal >= 0 else f"({literal}LL)", Kind.INT)
    return Value(real_literal(literal), Kind.REAL)


def _work_out(frame: Frame, expr: ir.Expr) -> Value:
    match expr:
        case ir.Time():
            return (
                Value("rq_jet_make(now, 1, 0, 0)", Kind.JET)
                if frame.in_series
                else Value("now", Kind.REAL)
            )
        case ir.Index():
            index: Value = frame.names[expr]
            return index
        case ir.WorldRef():
            return Value(frame.unit.context(expr.world), Kind.POINTER)
        case ir.Ref():
            return _read(frame, expr)
        case ir.Op():
            return _operation(frame, expr)
        case ir.Reduce():
            return _reduction(frame, expr)
        case ir.Call() | ir.QueryCall():
            return calls.results(frame, expr)[0]
        case ir.Item():
            return calls.results(frame, expr.call)[expr.position]
    raise ModelError(f"{type(expr).__name__.lower()} cannot stand here", frame.location)


def offset(frame: Frame, ref: ir.Ref | ir.ArrayRef) -> str:
    """Of the element, or of the first element of the array, with its subscripts checked."""
    variable = ref.variable
    if not ref.indices:
        return "0"
    extents = frame.extents(variable)
    total = ""
    for depth, extent in enumerate(extents):
        step = "0"
        if depth < len(ref.indices):
            index = ref.indices[depth]
            code = integer(frame, index)
            is_inside = frame.is_inside(index, variable.dims[depth])
            step = (
                f"({code} - 1)"
                if is_inside
                else f"rq_offset(w, {frame.site(variable.name)}, {code}, {extent})"
            )
        total = f"({total} * {extent} + {step})" if total else step
    return frame.let(Kind.INT, total).code


def place(frame: Frame, ref: ir.Ref) -> Value:
    """The storage of an element, as something to assign. A state's is its start value."""
    variable = ref.variable
    if variable.role is ir.Role.LOCAL:
        own = frame.names[variable]
        result: Value = own[offset(frame, ref)] if isinstance(own, Array) else own
        return result
    kind = kind_of(variable)
    if kind in (Kind.TEXT, Kind.POINTER):
        return Value(f"{frame.unit.array(variable)}.pointers[{offset(frame, ref)}]", kind)
    return Value(f"*{frame.state(variable, offset(frame, ref))}", Kind.REAL)


def state_series(frame: Frame, ref: ir.Ref) -> str:
    layout = frame.unit.plan.states.layout(ref.variable)
    polynomial = "q" if frame.reads == "q" and layout.is_quantized else "x"
    state = frame.state(ref.variable, offset(frame, ref))
    return f"rq_state_{polynomial}({state}, {layout.degree}, now)"


def _read(frame: Frame, ref: ir.Ref) -> Value:
    if frame.unit.plan.states.layout(ref.variable).degree:
        series = state_series(frame, ref)
        return (
            frame.let(Kind.JET, series)
            if frame.in_series
            else frame.let(Kind.REAL, f"{series}.c[0]")
        )
    stored = place(frame, ref)
    return frame.let(
        stored.kind, f"rq_text({stored.code})" if stored.kind is Kind.TEXT else stored.code
    )


def _operation(frame: Frame, expr: ir.Op) -> Value:
    match expr.name, expr.args:
        case "noEvent" | "stored", (inner,):
            return value(frame, inner)
        case "unchecked", (inner,):
            return value(frame.but(is_unchecked=True), inner)
        case "frozen", (inner,):
            return frame.let(Kind.REAL, value(frame, inner).real)
        case "div" | "mod" | "rem", _ if frame.checks_arithmetic and algebra.is_integer(expr):
            return arithmetic.divided_exactly(frame, expr, lambda part: value(frame, part))
        case "format", (shown, form):
            given, frame.unit.makes_text = value(frame, shown), True
            what = f"text(w, {given.code}" if given.kind is Kind.TEXT else f"number(w, {given.real}"
            return frame.let(
                Kind.TEXT, f"rq_format_{what}, {value(frame, form).code}, {frame.site()})"
            )
        case "if", (condition, then, otherwise):
            return _choice(frame, condition, then, otherwise)
        case "and", (a, b):
            return _choice(frame, a, ir.Op("not", (ir.Op("not", (b,)),)), algebra.FALSE)
        case "or", (a, b):
            return _choice(frame, a, algebra.TRUE, ir.Op("not", (ir.Op("not", (b,)),)))
        case "size", (ir.ArrayRef(variable, leading), ir.Constant(int(dimension))):
            return Value(frame.extents(variable)[len(leading) + dimension - 1], Kind.INT)
        case "undefined", (ir.Constant(str(name)),):
            frame.out.line(f"rq_throw_undefined(w, {frame.site(name)});")
            return Value("0", Kind.INT)
        case "^", (base, ir.Constant(2 | 3 | 4 as power)):
            rest = base if power == 2 else ir.Op("^", (base, ir.Constant(power - 1)))
            return value(frame, ir.Op("*", (rest, base)))
        case "pre" | "sample" | "initial", _:
            raise ModelError(f"{expr.name}() cannot stand here", frame.location)
    args = [value(frame, arg) for arg in expr.args]
    if widest(*args) is Kind.JET and (expansion := expanded(expr.name, expr.args)):
        return value(frame, expansion)
    if frame.checks_arithmetic:
        arithmetic.check_operands(frame, expr, args)
    result = operators.apply(expr.name, args)
    frame.unit.makes_text |= result.kind is Kind.TEXT
    return frame.let(result.kind, result.code)


def _choice(frame: Frame, condition: ir.Expr, *branches: ir.Expr) -> Value:
    """Only the chosen branch is worked out, since the other may fail."""
    test, name = value(frame, condition).truth, frame.out.name()
    declaration = frame.out.line("")
    outcomes = []
    for head, branch in zip((f"if ({test})", "else"), branches, strict=True):
        with frame.block(head) as inner:
            outcomes.append((value(inner, branch), frame.out.line("")))
    kind = widest(*(outcome for outcome, _ in outcomes))
    frame.out.amend(declaration, f"{kind.value} {name};")
    for outcome, line in outcomes:
        frame.out.amend(line, f"{name} = {outcome.as_(kind)};")
    return Value(name, kind)


@contextlib.contextmanager
def looping(frame: Frame, loop: ir.Loop, bounds: tuple[str, str] | None = None) -> Iterator[Frame]:
    first, last = bounds or (integer(frame, loop.first), integer(frame, loop.last))
    step, index = integer(frame, loop.step), frame.out.name("i")
    goes_on = f"{step} > 0 ? {index} <= {last} : {step} < 0 && {index} >= {last}"
    if loop.step == algebra.ONE:
        goes_on = f"{index} <= {last}"
    with frame.block(f"for (int64_t {index} = {first}; {goes_on}; {index} += {step})") as inner:
        inner.names[loop.index] = Value(index, Kind.INT)
        inner.scope = inner.scope.within(loop)
        yield inner


def _reduction(frame: Frame, expr: ir.Reduce) -> Value:
    name, neutral = _REDUCTIONS[expr.name]
    kind = Kind.JET if may_vary(frame, expr.body) else Kind.REAL
    total = Value(frame.out.name(), kind)
    frame.out.line(f"{kind.value} {total.code} = {Value(neutral, Kind.REAL).as_(kind)};")
    with looping(frame, expr.loop) as inner:
        result = operators.apply(name, [total, value(inner, expr.body)])
        guard = f"if (!isnan({total.real})) " if name in ("min", "max") else ""
        update = Value(f"({result.code})", result.kind).as_(kind)
        frame.out.line(f"{guard}{total.code} = {update};")
    return total


def needs_arena(frame: Frame, args: Sequence[ir.Expr]) -> bool:
    return any(isinstance(_as_written_out(frame, arg), tasks.Tabulate) for arg in args)


def _as_written_out(frame: Frame, expr: ir.Expr) -> ir.Expr:
    """Only the true values of a state are kept side by side."""
    if isinstance(expr, ir.ArrayRef) and (frame.in_series or frame.reads == "q"):
        return tabulated(expr) if frame.unit.plan.states.layout(expr.variable).degree else expr
    return expr


def array(frame: Frame, expr: ir.Expr, kind: Kind) -> Array:
    """An argument that is an array."""
    expr = _as_written_out(frame, expr)
    if isinstance(expr, ir.ArrayOf):
        items = [value(frame, item).as_(kind) for item in expr.items]
        return frame.let_array(kind, list(map(str, expr.shape)), items)
    if isinstance(expr, tasks.Tabulate):
        return _tabulate(frame, expr, kind)
    assert isinstance(expr, ir.ArrayRef)
    variable, unit = expr.variable, frame.unit
    if variable.role is ir.Role.LOCAL:
        base, kind = frame.names[variable].code, frame.names[variable].kind
    elif kind is Kind.TEXT:
        base = f"(const char **){unit.array(variable)}.pointers"
    elif unit.plan.states.layout(variable).degree:
        base = f"rq_state_values(w, {unit.numbers[variable]})"
    else:
        base = f"{unit.array(variable)}.data"
    name = frame.out.name("a")
    frame.out.line(f"{kind.value} *const {name} = ({kind.value} *){base} + {offset(frame, expr)};")
    return Array(name, kind, frame.extents(variable)[len(expr.indices) :])


def _tabulate(frame: Frame, expr: tasks.Tabulate, kind: Kind) -> Array:
    result = frame.take_array(kind, [integer(frame, loop.last) for loop in expr.loops])
    filled = frame.out.name("n")
    frame.out.line(f"int64_t {filled} = 0;")
    with contextlib.ExitStack() as loops:
        inner = frame
        for loop in expr.loops:
            inner = loops.enter_context(looping(inner, loop))
        frame.out.line(f"{result.code}[{filled}++] = {value(inner, expr.element).as_(kind)};")
    return result
