"""What the original lets a model's C do: make the particles, and read the solver's own vector."""

from __future__ import annotations

import math
import re
import warnings
from dataclasses import replace
from typing import Any, TypeVar

from pyretqss import ir
from pyretqss.base.c_sources import included_names, with_headers
from pyretqss.errors import ModelError, PyretqssWarning
from pyretqss.frontends.modelica.classic import WORLD
from pyretqss.frontends.modelica.classic.queries import PlaceParticles
from pyretqss.frontends.modelica.flatten.experiment import Annotation
from pyretqss.ir.algebra import ONE, TRUE, ZERO, in_loops, op
from pyretqss.ir.traversal import rewrite, with_functions

_T = TypeVar("_T")
COUNT = ir.QueryCall("particle_count", WORLD)
_SET_UP = re.compile(r"(?:particle_setUp|retQSS_setUp)(FromFile|WithInitialConditions)?\s*\(")
_LAYOUT = "MMO_StateLayout"


def _text(code: ir.External) -> str:
    """All of a function's C that is at hand."""
    named = (
        folder / name for name in included_names(code.include) for folder in code.include_folders
    )
    files = [path for path in (*named, *code.sources) if path.is_file()]
    paths = dict.fromkeys(
        path for file in files for path in with_headers(file, code.include_folders)
    )
    texts = [code.include, *(path.read_text("utf-8", "replace") for path in paths)]
    return re.sub(r"//.*|/\*(?s:.*?)\*/", "", "\n".join(texts))


def with_placing(setup: _T) -> _T:
    """Place the particles after whichever call of C has made them."""

    def change(node: Any) -> Any:
        if not isinstance(node, ir.Evaluate):
            return node
        externals = (part for part in with_functions(node) if isinstance(part, ir.External))
        from_file = {bool(kind) for code in externals for kind in _SET_UP.findall(_text(code))}
        if len(from_file) > 1:
            message = "this C makes particles both with and without a start file; keep one way"
            raise ModelError(message, node.location)
        if not from_file:
            return node
        before, at = ir.Ref(ir.Variable("before")), node.location
        has_made = op("and", op("==", before, ZERO), op(">", COUNT, ZERO))
        placing = ir.If(has_made, (PlaceParticles(COUNT, *from_file, location=at),), location=at)
        return ir.If(TRUE, (ir.Assign(before, COUNT, location=at), node, placing), location=at)

    return rewrite(setup, change)


class _Layout:
    """Gives C `stride` numbers a state, or warns if it may expect that."""

    def __init__(self, stride: int, is_wanted: bool) -> None:
        self._stride, self._is_wanted = stride, is_wanted
        self._copies: dict[tuple[ir.Function, frozenset[ir.Variable]], ir.Function] = {}

    def applied(self, part: _T, states: frozenset[ir.Variable] = frozenset()) -> _T:
        """`states` are the inputs of the present function that are given arrays of states."""

        def change(node: Any) -> Any:
            if not isinstance(node, ir.Call):
                return node
            given = frozenset(
                formal
                for formal, arg in zip(node.function.inputs, node.args, strict=True)
                if isinstance(arg, ir.ArrayRef)
                and (arg.variable.role is ir.Role.STATE or arg.variable in states)
            )
            return replace(node, function=self._copy(node, given)) if given else node

        return rewrite(part, change)

    def _copy(self, call: ir.Call, states: frozenset[ir.Variable]) -> ir.Function:
        function = call.function
        if (function, states) not in self._copies:
            copy = self._copies[function, states] = replace(function)
            copy.body = self.applied(function.body, states)
            if function.external and self._is_wanted:
                self._spread(copy, states)
            elif function.external and self._may_stride(function.external):
                warnings.warn(
                    f"{call.location}: {function.name} gets its states side by side, and its C may "
                    f"read past their end: the original keeps {self._stride} numbers a state. Put "
                    f"{_LAYOUT} = original in experiment(...) for that, or {_LAYOUT} = dense.",
                    PyretqssWarning,
                    stacklevel=1,
                )
        return self._copies[function, states] if self._is_wanted else function

    def _may_stride(self, code: ir.External) -> bool:
        n = self._stride
        signs = rf"\*\s*{n}(?![\w.])|(?<![\w.]){n}\s*\*|\+=\s*{n}\s*[;)]|(?i:\border\s*\+\s*1)"
        return bool(code.libraries or re.search(signs, _text(code)))

    def _spread(self, function: ir.Function, states: frozenset[ir.Variable]) -> None:
        for state in (variable for variable in function.inputs if variable in states):
            sizes = [
                op("size", ir.ArrayRef(state), ir.Constant(k + 1)) for k in range(len(state.dims))
            ]
            spread = ir.Variable(f"{state.name} spread", dims=(*sizes, ir.Constant(self._stride)))
            loops = [ir.Loop(ir.Index(f"s{k}"), ONE, size) for k, size in enumerate(sizes)]
            at = tuple(loop.index for loop in loops)
            row = [ir.Ref(state, at), *[ir.Constant(math.nan)] * (self._stride - 1)]
            body: tuple[ir.Statement, ...] = tuple(
                ir.Assign(ir.Ref(spread, (*at, ir.Constant(k))), x) for k, x in enumerate(row, 1)
            )
            function.body += in_loops(loops, body)
            assert function.external
            args = (
                ir.ArrayRef(spread) if x == ir.ArrayRef(state) else x
                for x in function.external.args
            )
            function.external = replace(function.external, args=tuple(args))


def with_state_layout(model: ir.Model, annotation: Annotation) -> ir.Model:
    layout = annotation.word(_LAYOUT)
    if layout not in (None, "dense", "original"):
        at = annotation.entries[_LAYOUT][1].at
        raise ModelError(f"{_LAYOUT} is dense or original, not {layout}", at)
    if layout == "dense":
        return model
    solver = annotation.word("MMO_Solver") or "LIQSS2"
    order = int(solver[-1]) if solver[-1].isdigit() else int("QSS" in solver)
    parts = (model.setup, model.derivatives, model.algebraics, model.events)
    if not order:  # the solvers that are not QSS keep values alone
        return model
    setup, derivatives, algebraics, events = _Layout(order + 1, layout is not None).applied(parts)
    return replace(
        model, setup=setup, derivatives=derivatives, algebraics=algebraics, events=events
    )
