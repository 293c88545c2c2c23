"""Queries by their classic names: no world, no stream, and three numbers for a vector."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.lookup import CLASSIC_PACKAGE
from pyretqss.frontends.modelica.classic import WORLD, kernels, mathematics
from pyretqss.frontends.modelica.flatten import calls, expressions, functions
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.values import operators, values
from pyretqss.frontends.modelica.values.context import Place
from pyretqss.frontends.modelica.values.values import Data
from pyretqss.ir.algebra import ONE, ZERO, op
from pyretqss.ir.expressions import node
from pyretqss.queries import QUERIES
from pyretqss.queries.schema import Field, Kind

_COUNT, _NAME = Field("n", Kind.INTEGER), Field("name", Kind.TEXT)
_MESH, _STARTS = Field("file", Kind.TEXT), Field("startFile", Kind.TEXT)
_SET_UP = {
    "particle_setUp": (_COUNT, _NAME),
    "particle_setUpFromFile": (_COUNT, _STARTS, _NAME),
    "retQSS_setUp": (_COUNT, _MESH, _NAME),
    "retQSS_setUpWithInitialConditions": (_COUNT, _MESH, _STARTS, _NAME),
}
# As operators, these can size arrays and be differentiated.
_ARITHMETIC: dict[str, Callable[[ir.Expr, ir.Expr], ir.Expr]] = {
    "max2": lambda a, b: op("max", a, b),
    "min2": lambda a, b: op("min", a, b),
}
_TRUNCATING = {"div": "div", "modulus": "rem"}


@node
class PlaceParticles(ir.Statement):
    """Stands in the set-up until it is known which states are the particles'."""

    count: ir.Expr
    is_from_file: bool


def names() -> list[str]:
    return [*_SET_UP, *_ARITHMETIC, *QUERIES, *mathematics.FUNCTIONS]


def exists(name: str) -> bool:
    return _unqualified(name) in names()


def _unqualified(name: str) -> str:
    return name.removeprefix(f"{CLASSIC_PACKAGE}.").removeprefix(f"{mathematics.PACKAGE}.")


def _arguments(place: Place, written: tree.Call, fields: Sequence[Field]) -> list[ir.Expr]:
    flat, name = place.flat, written.function.name
    slots = [(f, axis) for f in fields for axis in ("xyz" if f.kind is Kind.VECTOR else [""])]
    given = [expressions.value(place, item) for item in written.positional]
    if len(given) == len(slots):  # where one number is wanted, an array's name means its first
        given = [value.row(*[ONE] * len(value.dims)) for value in given]
    items = [values.scalar(value.type, item) for value in given for item in flat.elements(value)]
    if len(items) != len(slots) or written.named:
        wanted = ", ".join(f"{field.name} {axis}".strip() for field, axis in slots)
        raise ModelError(f"{name} takes the arguments ({wanted}), but is given {len(items)}")
    for (field, _), item in zip(slots, items, strict=True):
        is_text = field.kind in (Kind.TEXT, Kind.KEY, Kind.KERNEL)
        if is_text != (item.type is ir.Type.STRING):
            wanted = "a String" if is_text else "a number"
            raise ModelError(f"{field.name} of {name} is {wanted}, not {values.describe(item)}")
        if not is_text:
            operators.number(flat, item)
    return [item.scalar for item in items]


def call(place: Place, written: tree.Call, is_statement: bool) -> Sequence[Data]:
    flat = place.flat
    name = _unqualified(written.function.name)
    if name in mathematics.FUNCTIONS and (name not in QUERIES or len(written.positional) == 1):
        words, function = mathematics.FUNCTIONS[name]
        given = _arguments(place, written, [Field(word, Kind.REAL) for word in words.split()])
        return [values.scalar(ir.Type.REAL, function(flat, *given))]
    if name in _SET_UP:
        return [_set_up(place, written, _SET_UP[name])]
    if name in _ARITHMETIC:
        pair = _arguments(place, written, QUERIES["max2"].inputs)
        return [values.scalar(ir.Type.REAL, _ARITHMETIC[name](*pair))]
    query = QUERIES[name]
    args = [mathematics.OWN_STREAM] * query.is_random + _arguments(
        place, written, query.inputs[query.is_random :]
    )
    if name in _TRUNCATING and (flat.statements is None or flat.folder.peek(op("trunc", args[1]))):
        return [values.scalar(ir.Type.REAL, op(_TRUNCATING[name], *(op("trunc", a) for a in args)))]
    kinds = [field.kind for field in query.inputs]
    if Kind.KERNEL in kinds:
        at = kinds.index(Kind.KERNEL)
        if kernel := kernels.find(place, args[at]):
            return kernels.call(flat, name, kernel, args[:at], args[at + 1 :], is_statement)
    count = sum(3 if field.kind is Kind.VECTOR else 1 for field in query.outputs)
    outputs = [values.scalar(ir.Type.REAL, ZERO)] * count
    return calls.invoke(flat, functions.query_call(flat, name, WORLD, args), outputs, is_statement)


def _set_up(place: Place, written: tree.Call, fields: Sequence[Field]) -> Data:
    flat = place.flat
    if flat.statements is None or place.in_function:
        raise ModelError(f"{written.function.name} belongs in the model's initial algorithm")
    given = dict(zip(fields, _arguments(place, written, fields), strict=True))
    for query, field in (
        ("geometry_setUp", _MESH),
        ("particle_create", _COUNT),
        ("particle_readStarts", _STARTS),
    ):
        if field in given:
            flat.emit(ir.Evaluate(ir.QueryCall(query, WORLD, (given[field],), flat.at)))
    flat.emit(PlaceParticles(given[_COUNT], _STARTS in given))
    return values.scalar(ir.Type.REAL, ONE)
