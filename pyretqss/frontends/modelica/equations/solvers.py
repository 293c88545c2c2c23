"""Calls of the functions in `Solvers.mo`, each made for one algebraic loop."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

from pyretqss import ir
from pyretqss.errors import Location, ModelError
from pyretqss.frontends.modelica.classes.instances import OTHER_BACKEND, Class
from pyretqss.frontends.modelica.classes.library import BUILTIN
from pyretqss.frontends.modelica.equations.elimination import Forms
from pyretqss.frontends.modelica.flatten import functions
from pyretqss.frontends.modelica.values import values
from pyretqss.frontends.modelica.values.context import Flattening
from pyretqss.frontends.modelica.values.values import Anything
from pyretqss.ir.operators import OPERATORS, RELATIONS
from pyretqss.ir.traversal import map_children, rewrite, with_functions

_PACKAGE = "Solvers"
_RESIDUAL = f"{_PACKAGE}.residual"


def _array(items: Sequence[ir.Expr], *shape: int) -> values.Value:
    return values.from_elements(ir.Type.REAL, shape or [len(items)], iter(items))


def _results(call: ir.Call, count: int) -> list[ir.Expr]:
    return [ir.Item(call, position) for position in range(count)]


class Solver:
    def __init__(self, flat: Flattening, at: Location) -> None:
        self._flat, self._at = flat, at
        self._inputs: dict[ir.Expr, ir.Variable] = {}  # what the residual takes from the model
        self._residual: ir.Function | None = None
        self._copies: dict[ir.Function, ir.Function] = {}

    def _call(self, name: str, **given: Anything) -> ir.Call:
        root = self._flat.root
        key = f"built-in {_PACKAGE}"  # no user's class can have this name
        if key not in root.classes and (definition := root.library.read(BUILTIN, _PACKAGE)):
            root.classes[key] = Class(definition, _PACKAGE, None, root)
        package = root.classes[key]
        function = package and package.package.member(name)
        assert isinstance(function, Class)
        with self._flat.located(self._at), self._flat.writing_to(None):
            call, _ = functions.call(self._flat, function, given)
        assert isinstance(call, ir.Call)
        return ir.Call(self._own(call.function), call.args, self._at)

    def _own(self, function: ir.Function) -> ir.Function:
        """A copy that calls this loop's residual, and reports at this loop's line."""
        if function.name == _RESIDUAL:
            assert self._residual
            return self._residual
        if function not in self._copies:
            extra = tuple(self._inputs.values()) if _needs_residual(function) else ()
            self._copies[function] = dataclasses.replace(
                function,
                inputs=function.inputs + extra,
                body=rewrite(function.body, self._adapted),
                location=self._at,
            )
        return self._copies[function]

    def _adapted(self, node: Any) -> Any:
        if isinstance(node, ir.Statement):
            return dataclasses.replace(node, location=self._at)
        if not isinstance(node, ir.Call):
            return node
        if node.function.name == f"{_PACKAGE}.frozen":
            return ir.Op("frozen", node.args)
        extra = self._inputs.values() if _needs_residual(node.function) else ()
        passed = (ir.ArrayRef(each) if each.dims else ir.Ref(each) for each in extra)
        return ir.Call(self._own(node.function), (*node.args, *passed), self._at)

    def inverse(self, matrix: Sequence[Sequence[ir.Expr]], failure: str) -> list[list[ir.Expr]]:
        size, items = len(matrix), [item for row in matrix for item in row]
        given = _array(items, size, size)
        call = self._call("regularInverse", matrix=given, failure=values.constant(failure))
        found = _results(call, size * size)
        return [found[start : start + size] for start in range(0, size * size, size)]

    def set_equations(self, unknowns: Sequence[ir.Ref], residuals: Sequence[ir.Expr]) -> None:
        dims, forms = (ir.Constant(len(unknowns)),), Forms(set(unknowns))
        point, result = ir.Variable("x", dims=dims), ir.Variable("r", dims=dims)
        done: dict[ir.Node, ir.Node] = {
            ref: ir.Ref(point, (ir.Constant(k + 1),)) for k, ref in enumerate(unknowns)
        }

        def inside(node: Any) -> Any:
            if node not in done:
                if not _is_taken_from_model(node):
                    done[node] = map_children(node, inside)
                elif not forms.inside(node):
                    done[node] = self._input(node)
                elif isinstance(node, ir.Op):
                    done[node] = map_children(node, inside)
                else:
                    cause = "an unknown of this algebraic loop is in a subscript, a sum or a query"
                    raise ModelError(f"{cause}. {OTHER_BACKEND}", self._at)
            return done[node]

        # Newton's method steps back from where the equations are undefined.
        body = tuple(
            ir.Assign(ir.Ref(result, (ir.Constant(k + 1),)), ir.Op("unchecked", (inside(each),)))
            for k, each in enumerate(residuals)
        )
        inputs = (point, *self._inputs.values())
        self._residual = ir.Function("residual", inputs, (result,), body, location=self._at)

    def _input(self, node: ir.Expr) -> ir.Expr:
        made = self._inputs[node] = ir.Variable(f"input{len(self._inputs)}")
        if isinstance(node, ir.Ref | ir.ArrayRef):
            made.type = node.variable.type
            made.dims = (None,) * (len(node.variable.dims) - len(node.indices))
        return ir.ArrayRef(made) if made.dims else ir.Ref(made)

    def root(
        self, guess: Sequence[ir.Expr], nominal: Sequence[ir.Expr], failure: str, in_time: bool
    ) -> list[ir.Expr]:
        """The unknowns. Newton's method runs on plain values, and their series follow from it."""
        size, text = len(guess), values.constant(failure)
        call = self._call("root", guess=_array(guess), nominal=_array(nominal), failure=text)
        plain = (
            ir.Op("frozen", (node,)) if made.type is ir.Type.REAL and not made.dims else node
            for node, made in self._inputs.items()
        )
        found = _results(dataclasses.replace(call, args=(*call.args, *plain)), size + size * size)
        found = [ir.Op("unchecked", (each,)) for each in found]  # its trials may give NaN
        if not in_time:
            return found[:size]
        call = self._call(
            "follow", start=_array(found[:size]), slope=_array(found[size:], size, size)
        )
        return _results(dataclasses.replace(call, args=(*call.args, *self._inputs)), size)


def _needs_residual(function: ir.Function) -> bool:
    calls = (node.function for node in with_functions(function.body) if isinstance(node, ir.Call))
    return any(each.name == _RESIDUAL for each in (function, *calls))


def _is_taken_from_model(node: ir.Node) -> bool:
    """Whether a function cannot work it out, or would do so without the events that it causes."""
    if isinstance(node, ir.Op):
        jumps = node.name in OPERATORS and OPERATORS[node.name].expansion is not None
        return jumps or node.name in (*RELATIONS[:4], "floor", "sample", "initial", "noEvent")
    if isinstance(node, ir.Item):
        return isinstance(node.call, ir.QueryCall)
    return not isinstance(node, ir.Constant | ir.WorldRef | ir.Call | ir.ArrayOf)
