"""Modelica's built-in functions and operators."""

from __future__ import annotations

from collections.abc import Callable

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.instances import OTHER_BACKEND
from pyretqss.frontends.modelica.flatten import expressions, strings
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.values import arrays, derivatives, operators, values
from pyretqss.frontends.modelica.values.context import Flattening, Place
from pyretqss.frontends.modelica.values.values import Data, Value
from pyretqss.ir import algebra
from pyretqss.ir.algebra import ZERO, op
from pyretqss.ir.operators import DIVISIONS, MATH_FUNCTIONS

_REAL, _INTEGER, _BOOLEAN = ir.Type.REAL, ir.Type.INTEGER, ir.Type.BOOLEAN
UNSUPPORTED = frozenset(
    {"delay", "terminal", "cardinality", "inStream", "actualStream"}
    | {"spatialDistribution", "Clock", "previous", "hold", "subSample", "superSample", "interval"}
    | {"shiftSample", "backSample", "noClock", "firstTick", "transition", "initialState"}
    | {"activeState", "ticksInState", "timeInState"}
    | {f"Connections.{name}" for name in ("root", "potentialRoot", "branch", "isRoot", "rooted")}
)


def unsupported(name: str) -> ModelError:
    return ModelError(f"{name}() is not supported by this engine. {OTHER_BACKEND}")


def _mathematical(name: str, kind: ir.Type | None) -> Callable[..., Value]:
    def call(flat: Flattening, *args: Value) -> Value:
        common = operators.common_type(flat, [operators.number(flat, arg) for arg in args])
        known = (algebra.number(arg.scalar) or 0 for arg in args if not arg.dims)
        if common is _INTEGER and name in DIVISIONS and max(map(abs, known), default=0) >= 2**53:
            raise ModelError(f"an Integer overflows in {name}")
        return operators.apply(flat, name, kind or common, *args)

    return call


def _pre(flat: Flattening, value: Value) -> Value:
    def before(element: ir.Expr) -> ir.Expr:
        if not isinstance(element, ir.Ref):
            if isinstance(element, ir.Constant | ir.Index):
                return element
            raise ModelError("pre, edge and change take a variable, not an expression")
        if element.variable.role is ir.Role.LOCAL:
            raise ModelError("pre, edge and change cannot be used in a function")
        return element if element.variable.role is ir.Role.PARAMETER else ir.Pre(element)

    # A classic handler reads every variable as it stands.
    return value if flat.is_classic and flat.statements is not None else value.map(before)


def _edge(flat: Flattening, value: Value) -> Value:
    was_false = operators.unary(flat, "not", _pre(flat, value))
    return operators.binary(flat, "and", value, was_false)


def _sample(flat: Flattening, start: Value, interval: Value) -> Value:
    args = tuple(operators.number(flat, part).scalar for part in (start, interval))
    if (known := flat.folder.peek(args[1])) is not None and known <= 0:
        raise ModelError("the interval of sample must be above 0")
    return values.scalar(_BOOLEAN, ir.Op("sample", args))


def _semilinear(flat: Flattening, *args: Value) -> Value:
    def make(x: ir.Expr, positive: ir.Expr, negative: ir.Expr) -> ir.Expr:
        return op("*", x, op("if", op(">=", x, ZERO), positive, negative))

    return operators.elementwise(flat, _REAL, [operators.number(flat, a) for a in args], make)


def _no_event(_: Flattening, value: Value) -> Value:
    return value.map(lambda item: op("noEvent", item))


_BY_VALUE: dict[str, tuple[int, Callable[..., Value]]] = {
    **{name: (1, _mathematical(name, _REAL)) for name in (*MATH_FUNCTIONS, "floor", "ceil")},
    **{name: (1, _mathematical(name, _INTEGER)) for name in ("integer", "sign")},
    **{name: (2, _mathematical(name, None)) for name in ("div", "mod", "rem")},
    **arrays.FUNCTIONS,
    "abs": (1, _mathematical("abs", None)),
    "atan2": (2, _mathematical("atan2", _REAL)),
    "der": (1, derivatives.of_value),
    "pre": (1, _pre),
    "edge": (1, _edge),
    "change": (1, lambda flat, v: operators.apply(flat, "!=", _BOOLEAN, v, _pre(flat, v))),
    "initial": (0, lambda _: values.scalar(_BOOLEAN, ir.Op("initial"))),
    "sample": (2, _sample),
    "noEvent": (1, _no_event),
    "smooth": (2, lambda _flat, _order, value: value),
    "homotopy": (2, lambda _flat, actual, _simplified: actual),
    "pure": (1, lambda _, value: value),
    "semiLinear": (3, _semilinear),
    "Integer": (1, _mathematical("integer", _INTEGER)),
    "ndims": (1, lambda _, value: values.constant(len(value.dims))),
}


def _size(place: Place, name: str, args: list[tree.Expression]) -> Value:
    _count(name, args, 1, 2)
    dims = expressions.dims(place, args[0])
    sizes = values.listed(_INTEGER, [values.scalar(_INTEGER, size) for size in dims])
    if len(args) == 1:
        return sizes
    axis = expressions.size(place, args[1])
    if not dims or not 1 <= (algebra.literal(axis) or 1) <= len(dims) or axis == ZERO:
        raise ModelError(f"size: the array has {len(dims)} dimensions")
    return values.scalar(_INTEGER, sizes.at((axis,)))


def _instance_name(place: Place, name: str, args: list[tree.Expression]) -> Value:
    _count(name, args, 0, 0)
    path = (place.flat.top.kind.definition.name, place.scope.instance.name)
    return values.constant(".".join(filter(None, path)))


def _fill(place: Place, name: str, args: list[tree.Expression]) -> Data:
    _count(name, args, 2 if name == "fill" else 1)
    item: Data = values.constant(int(name == "ones"))
    if name == "fill":
        item, args = expressions.data(place, args[0]), args[1:]
    dims = tuple(expressions.size(place, size) for size in args)
    if isinstance(item, Value):
        return values.filled(item, dims)
    return item.map(lambda part: values.filled(part, dims), dims + item.dims)


def _cat(place: Place, name: str, args: list[tree.Expression]) -> Value:
    _count(name, args, 2)
    axis = place.flat.folder.size(expressions.size(place, args[0]), "the dimension of cat")
    return arrays.concatenate(place.flat, axis - 1, [expressions.value(place, a) for a in args[1:]])


def _array(place: Place, _: str, args: list[tree.Expression]) -> Data:
    if len(args) == 1 and isinstance(args[0], tree.Comprehension):
        return expressions.data(place, args[0])
    return arrays.stack(place.flat, [expressions.data(place, item) for item in args])


def _reduction(place: Place, name: str, args: list[tree.Expression]) -> Value:
    flat = place.flat
    _count(name, args, 1, 2 if name in ("min", "max") else 1)
    given = [expressions.value(place, item) for item in args]
    if given[0].type is not _BOOLEAN or name not in ("min", "max"):
        operators.number(flat, given[0])
    if len(given) == 2:
        return operators.apply(flat, name, operators.common_type(flat, given), *given)
    is_iterated = isinstance(args[0], tree.Comprehension)
    count = len(args[0].iterators) if isinstance(args[0], tree.Comprehension) else 0
    return operators.reduce_leading(
        flat, name, given[0], count if is_iterated else len(given[0].dims)
    )


_BY_SYNTAX: dict[str, Callable[[Place, str, list[tree.Expression]], Data]] = {
    "size": _size,
    "getInstanceName": _instance_name,
    "cat": _cat,
    "array": _array,
    **dict.fromkeys(("fill", "zeros", "ones"), _fill),
    **dict.fromkeys(("sum", "product", "min", "max"), _reduction),
}
NAMES = frozenset(_BY_VALUE) | frozenset(_BY_SYNTAX) | {"String"}


def _count(name: str, args: list[tree.Expression], least: int, most: int | None = None) -> None:
    if len(args) < least or (most is not None and len(args) > most):
        wanted = f"at least {least}" if most is None else " or ".join(map(str, {least, most}))
        raise ModelError(f"{name} takes {wanted} argument{'s' * (wanted != '1')}, not {len(args)}")


def call(place: Place, name: str, written: tree.Call) -> Data:
    args = written.positional
    if name == "String":
        return strings.call(place, written)
    if name == "homotopy":
        args = [*args, *(written.named[k] for k in ("actual", "simplified") if k in written.named)]
    elif written.named:
        raise ModelError(f"{name} takes no named arguments")
    if name in _BY_SYNTAX:
        return _BY_SYNTAX[name](place, name, args)
    count, function = _BY_VALUE[name]
    _count(name, args, count, count)
    if place.in_function and name in ("der", "sample", "initial"):
        raise ModelError(f"{name} cannot be used in a function")
    return function(place.flat, *(expressions.value(place, item) for item in args))
