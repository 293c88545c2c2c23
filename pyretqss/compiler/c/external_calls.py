"""The call of a user's C or FORTRAN, as section 12.9 of the Modelica specification has it."""

from __future__ import annotations

from collections.abc import Iterator

from pyretqss import ir
from pyretqss.compiler.c import expressions, statements
from pyretqss.compiler.c.frame import Frame
from pyretqss.compiler.c.text import Array, Kind, Value
from pyretqss.compiler.c.unit import kind_of
from pyretqss.ir import access, algebra
from pyretqss.ir.algebra import ONE, op

Argument = tuple[str, str]  # its C type, and its code


def _c_type(expr: ir.Expr, given: Value | Array) -> str:
    """Modelica's Integer and Boolean are C's int."""
    is_whole = given.kind is Kind.INT
    if isinstance(expr, ir.Ref | ir.ArrayRef):
        is_whole = expr.variable.type in (ir.Type.INTEGER, ir.Type.BOOLEAN)
    return "int" if is_whole else given.kind.value


def _from_c(expr: ir.Expr, code: str) -> str:
    is_truth = isinstance(expr, ir.Ref | ir.ArrayRef) and expr.variable.type is ir.Type.BOOLEAN
    return f"({code} != 0)" if is_truth else code


def _fields(record: ir.Struct, path: str = "") -> Iterator[tuple[str, ir.Ref | ir.ArrayRef]]:
    for k, field in enumerate(record.fields):
        if isinstance(field, ir.Struct):
            yield from _fields(field, f"{path}.f{k}")
        else:
            yield f"{path}.f{k}", field


class _Call:
    def __init__(self, frame: Frame, external: ir.External) -> None:
        self.frame, self.out, self.external = frame, frame.out, external
        self.afterwards: list[str] = []

    def argument(self, expr: ir.Expr, is_output: bool) -> Argument:
        if isinstance(expr, ir.Struct):
            return "void *", self._records(expr, is_output)
        if isinstance(expr, ir.ArrayRef | ir.ArrayOf):
            return "void *", self._array(expr, is_output)
        is_output &= isinstance(expr, ir.Ref)
        given = (
            expressions.place(self.frame, expr)
            if is_output and isinstance(expr, ir.Ref)
            else expressions.value(self.frame, expr)
        )
        kind = _c_type(expr, given)
        code = given.as_(Kind.INT) if kind == "int" else given.code
        if not is_output and not (self.external.is_fortran and given.kind is not Kind.TEXT):
            # As wide as a size_t, so that without a prototype it serves for an int and for a size.
            return "ptrdiff_t" if kind == "int" else kind, code
        name = self.out.name()
        self.out.line(f"{kind} {name} = {code};")
        self.afterwards += [f"{given.code} = {_from_c(expr, name)};"] * is_output
        return "void *", f"&{name}"

    def _array(self, expr: ir.ArrayRef | ir.ArrayOf, is_output: bool) -> str:
        kind = kind_of(expr.variable) if isinstance(expr, ir.ArrayRef) else Kind.REAL
        array = expressions.array(self.frame, expr, kind)
        element = _c_type(expr, array)
        is_turned = self.external.is_column_major and len(array.dims) > 1
        if element != "int" and not is_turned:
            return array.code
        name, each, place = self.out.name("a"), _each_of(array.size), "k"
        if is_turned:
            dims = f"(const int64_t[]){{{', '.join(array.dims)}}}"
            place = f"rq_column_major(k, {len(array.dims)}, {dims})"
        given = f"rq_to_id({array.code}[k])" if element == "int" else f"{array.code}[k]"
        self.out.line(f"{element} *{name} = rq_take(w, {array.size}, sizeof({element}));")
        self.out.line(f"{each} {name}[{place}] = {given};")
        back = _from_c(expr, f"{name}[{place}]")
        self.afterwards += [f"{each} {array.code}[k] = {back};"] * is_output
        return name

    def struct_type(self, record: ir.Struct) -> str:
        members = [
            self.struct_type(field)
            if isinstance(field, ir.Struct)
            else _c_type(field, Value("", kind_of(field.variable)))
            for field in record.fields
        ]
        return self.frame.unit.externals.struct(members)

    def _records(self, record: ir.Struct, is_output: bool) -> str:
        """One record, or an array of them. Each field is an array of its own here."""
        parts = {
            path: expressions.array(self.frame, field, kind_of(field.variable))
            if isinstance(field, ir.ArrayRef)
            else expressions.place(self.frame, field)
            for path, field in _fields(record)
        }
        count = next((part.size for part in parts.values() if isinstance(part, Array)), "1")
        name, kind = self.out.name("a"), self.struct_type(record)
        self.out.line(f"{kind} *{name} = rq_take(w, {count}, sizeof({kind}));")
        for path, field in _fields(record):
            own = part["k"].code if isinstance(part := parts[path], Array) else part.code
            self.out.line(f"{_each_of(count)} {name}[k]{path} = {own};")
            back = _from_c(field, f"{name}[k]{path}")
            self.afterwards += [f"{_each_of(count)} {own} = {back};"] * is_output
        return name

    def write(self, function: ir.Function) -> None:
        frame, external, result = self.frame, self.external, self.external.result
        given = {*function.inputs, *external.constants}
        typed = [self.argument(arg, _is_output(arg, given)) for arg in external.args]
        if external.is_fortran:  # which takes the length of each text last
            typed += [("size_t", f"strlen({code})") for c, code in typed if c == Kind.TEXT.value]
        returns, statement = "void", "{};"
        if isinstance(result, ir.Struct):
            returns, typed = self.struct_type(result), [*typed, self.argument(result, True)]
        elif result:
            stored = expressions.place(frame, result)
            returns, statement = (
                _c_type(result, stored),
                f"{stored.code} = {_from_c(result, '{}')};",
            )
        wrapper = frame.unit.externals.wrapper(
            external, returns, [kind for kind, _ in typed], function.location
        )
        self.out.line(f"rq_foreign_enter(w, {frame.site()});")
        self.out.line(statement.replace("{}", f"{wrapper}({', '.join(code for _, code in typed)})"))
        self.out.line(f"rq_foreign_leave(w, {frame.site()});")
        for line in self.afterwards:
            self.out.line(line)


def _each_of(count: str) -> str:
    return f"for (int64_t k = 0; k < {count}; k++)"


def _is_output(arg: ir.Expr, inputs: set[ir.Variable]) -> bool:
    if isinstance(arg, ir.Struct):
        return any(_is_output(field, inputs) for field in arg.fields)
    if not isinstance(arg, ir.Ref | ir.ArrayRef):
        return False
    return arg.variable.role is ir.Role.LOCAL and arg.variable not in inputs


def _checks(function: ir.Function) -> Iterator[ir.Statement]:
    """What C may not give: a number that is no literal of its enumeration, or a null object."""
    for variable in function.outputs:
        loops = [ir.Loop(ir.Index(f"c{k}"), ONE, dim or ONE) for k, dim in enumerate(variable.dims)]
        element = ir.Ref(variable, tuple(loop.index for loop in loops))
        if variable.type is ir.Type.OBJECT:
            holds, message = op("!=", element, algebra.ZERO), "gives a null pointer"
        elif variable.literals:
            count = ir.Constant(len(variable.literals))
            holds = op("and", op(">=", element, ONE), op("<=", element, count))
            message = f"gives {variable.name} a number that is no literal of its enumeration"
        else:
            continue
        check = ir.Assert(holds, ir.Constant(f"{function.name} {message}"))
        yield from algebra.in_loops(loops, [check])


def write(frame: Frame, function: ir.Function, external: ir.External) -> None:
    for variable in statements.locals_in(external):
        statements.declare_local(frame, variable)
    _Call(frame, external).write(function)
    statements.nested(frame, _checks(function))
    frame.unit.makes_text = True


def takes_arena(external: ir.External) -> bool:
    has_records = any(isinstance(x, ir.Struct) for x in (*external.args, external.result))
    return has_records or any(variable.dims for variable in access.variables_in(external))
