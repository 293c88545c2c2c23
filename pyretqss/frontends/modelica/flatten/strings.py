"""`String(...)`, with its options."""

from __future__ import annotations

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.flatten import expressions
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.values import operators, values
from pyretqss.frontends.modelica.values.context import Place
from pyretqss.frontends.modelica.values.values import Value
from pyretqss.ir import algebra
from pyretqss.ir.algebra import ZERO, op

_DEFAULTS = {"significantDigits": 6, "minimumLength": 0, "leftJustified": True, "format": ""}


def _digits(count: ir.Expr) -> ir.Expr:
    count = op("max", count, ZERO)
    known = algebra.literal(count)
    return ir.Op("String", (count,)) if known is None else ir.Constant(str(known))


def _options(place: Place, written: tree.Call, names: list[str]) -> dict[str, ir.Expr]:
    given = dict(zip(names, written.positional[1:], strict=False)) | written.named
    if len(written.positional) > len(names) + 1 or not given.keys() <= set(names):
        raise ModelError(f"the options of String for this value are {', '.join(names)}")
    if "format" in given and len(given) > 1:
        raise ModelError("String takes either a format, or its other options")
    found = {}
    for name in names:
        default = values.constant(_DEFAULTS[name])  # type: ignore[arg-type]
        option = expressions.value(place, given[name]) if name in given else default
        place.flat.check_type(default, option, name)
        found[name] = option.scalar
    return found


def _scalar(place: Place, written: tree.Call, value: Value) -> ir.Expr:
    item, is_real = value.scalar, value.type is ir.Type.REAL
    if value.type is ir.Type.BOOLEAN:
        item = op("if", item, ir.Constant("true"), ir.Constant("false"))
    elif value.literals:
        item = algebra.select(item, [*map(ir.Constant, value.literals)])
    is_word = value.type in (ir.Type.BOOLEAN, ir.Type.STRING) or bool(value.literals)
    if not is_word:
        operators.number(place.flat, value)
    if len(written.positional) == 1 and not written.named:
        if is_word:
            return item
        if not is_real and (known := algebra.literal(item)) is not None:
            return ir.Constant(str(known))
        if not is_real or place.flat.is_classic:
            return ir.Op("String", (item,))

    names = [*_DEFAULTS][not is_real : len(_DEFAULTS) - is_word]
    options = _options(place, written, names)
    parts = [
        op("if", options["leftJustified"], ir.Constant("-"), ir.Constant("")),
        _digits(options["minimumLength"]),
    ]
    if is_real:
        parts += [ir.Constant("."), _digits(options["significantDigits"])]
    form = algebra.combine("concat", [*parts, ir.Constant("g" if is_real else "ds"[is_word])])
    own = options.get("format", ir.Constant(""))
    return ir.Op("format", (item, op("if", op("==", own, ir.Constant("")), form, own)))


def call(place: Place, written: tree.Call) -> Value:
    if not written.positional:
        raise ModelError("String takes the value to write")
    value = expressions.value(place, written.positional[0])

    def element(at: values.Indices) -> ir.Expr:
        return _scalar(place, written, value.row(*at))

    if value.dims:
        return Value(ir.Type.STRING, value.dims, element, is_listed=value.is_listed)
    return values.scalar(ir.Type.STRING, element(()))
