"""The package `math` that comes with the original, and so needs no file."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classic import WORLD
from pyretqss.frontends.modelica.flatten import calls
from pyretqss.frontends.modelica.values import effects, values
from pyretqss.frontends.modelica.values.context import Flattening
from pyretqss.ir.access import variables_in
from pyretqss.ir.algebra import ONE, TRUE, ZERO, op

PACKAGE = "math"
OWN_STREAM = ir.Constant(-1)


def _drawn(flat: Flattening, query: str, *args: ir.Expr) -> ir.Expr:
    call = ir.QueryCall(query, WORLD, (OWN_STREAM, *args), flat.at)
    (result,) = calls.invoke(flat, call, [values.scalar(ir.Type.REAL, ZERO)], is_statement=False)
    assert isinstance(result, values.Value)
    return result.scalar


def _up_to(flat: Flattening, end: ir.Expr) -> ir.Expr:
    return _drawn(flat, "random", ZERO, end)


def _exponential(flat: Flattening, mean: ir.Expr) -> ir.Expr:
    return op("*", op("neg", mean), op("log", op("-", ONE, _up_to(flat, ONE))))


def _whole_below(flat: Flattening, count: ir.Expr) -> ir.Expr:
    return op("floor", _up_to(flat, op("trunc", count)))


def _without_repeats(flat: Flattening, count: ir.Expr) -> ir.Expr:
    """Draws until it meets a number that no call has given."""
    if flat.statements is None or not effects.is_parametric(count):
        raise ModelError("getRandomMarkedValue belongs in an algorithm, and takes a constant")
    if flat.marks is None:
        flat.marks = ir.Variable("_marks", role=ir.Role.DISCRETE, dims=(count,), is_internal=True)
    flat.marks.dims = (op("max", flat.marks.dims[0] or ZERO, count),)
    number, tries = (ir.Ref(flat.temporary(ir.Type.REAL)) for _ in range(2))
    mark = ir.Ref(flat.marks, (op("+", number, ONE),))
    has_hope = op("<", tries, op("*", ir.Constant(50), count))  # else one left is missed in e^50
    with flat.block() as body:
        flat.emit(ir.Assert(has_hope, ir.Constant("getRandomMarkedValue has given every number")))
        flat.emit(ir.Assign(tries, op("+", tries, ONE)))
        flat.emit(ir.Assign(number, _whole_below(flat, count)))
        flat.emit(ir.If(op("==", mark, ZERO), (ir.Break(),)))
    for statement in (ir.Assign(tries, ZERO), ir.While(TRUE, tuple(body)), ir.Assign(mark, ONE)):
        flat.emit(statement)
    return number


def with_marks(flat: Flattening, model: ir.Model) -> ir.Model:
    """The model, with the numbers that `getRandomMarkedValue` has given."""
    if (marks := flat.marks) is None:
        return model
    needed = variables_in(marks.dims)
    ready = (k for k, s in enumerate(model.setup, 1) if getattr(s, "variable", None) in needed)
    place = max(ready, default=0)
    setup = (*model.setup[:place], ir.Declare(marks), *model.setup[place:])
    return replace(model, variables=(*model.variables, marks), setup=setup)


# With the names of their arguments.
FUNCTIONS: dict[str, tuple[str, Callable[..., ir.Expr]]] = {
    "rand": ("x", _up_to),
    "random": ("x", _up_to),
    "uniform": ("a b", lambda flat, a, b: _drawn(flat, "random", a, b)),
    "exponential": ("mean", _exponential),
    "normal": ("deviation", lambda flat, deviation: _drawn(flat, "random_normal", ZERO, deviation)),
    "getRandomValue": ("n", _whole_below),
    "getRandomMarkedValue": ("n", _without_repeats),
    "pow": ("a b", lambda _, a, b: op("^", a, b)),
    "root": ("a b", lambda _, a, b: op("^", a, op("/", ONE, b))),
}
