"""An algorithm that cannot be followed statement by statement, as a call of a function."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.values import values
from pyretqss.frontends.modelica.values.context import Equation, Place
from pyretqss.ir import access
from pyretqss.ir.traversal import map_children, walk


class Outliner:
    """Gives the function a variable of its own for everything of the model that it touches."""

    def __init__(self, place: Place, body: tuple[ir.Statement, ...]) -> None:
        self._place = place
        self._body = body
        self._inner = {node.index for node in walk(body) if isinstance(node, ir.Loop)}
        self._inputs: dict[ir.Expr, ir.Variable] = {}
        self._outputs: dict[ir.ArrayRef, ir.Variable] = {}
        for target in access.written(body):
            if target.variable.role is not ir.Role.LOCAL and self._own(target) not in self._outputs:
                whole = self._own(target)
                sizes = whole.variable.dims[len(whole.indices) :]
                dims = tuple(ir.Constant(place.flat.folder.size(size)) for size in sizes if size)
                self._outputs[whole] = place.flat.temporary(target.variable.type, dims)

    def _own(self, ref: ir.Ref | ir.ArrayRef) -> ir.ArrayRef:
        """The part of the variable that belongs to this component, or else all of it."""
        own = self._place.indices
        return ir.ArrayRef(ref.variable, own if ref.indices[: len(own)] == own else ())

    def _input(self, value: ir.Expr, kind: ir.Type, rank: int = 0) -> ir.Variable:
        made = ir.Variable(f"input{len(self._inputs)}", kind, dims=(None,) * rank)
        return self._inputs.setdefault(value, made)

    def _inside(self, node: Any) -> Any:
        match node:
            case ir.Time():
                return ir.Ref(self._input(node, ir.Type.REAL))
            case ir.Index() if node not in self._inner:
                return ir.Ref(self._input(node, ir.Type.INTEGER))
            case ir.Pre() | ir.Op("sample" | "initial"):
                if self._inner.intersection(walk(node)):
                    raise ModelError("pre cannot stand in this loop. Move the loop into 'when'.")
                kind = node.ref.variable.type if isinstance(node, ir.Pre) else ir.Type.BOOLEAN
                return ir.Ref(self._input(node, kind))
            case ir.Ref() | ir.ArrayRef() if node.variable.role is not ir.Role.LOCAL:
                whole = self._own(node)
                rank = len(node.variable.dims) - len(whole.indices)
                passed = whole if rank else ir.Ref(whole.variable, whole.indices)
                local = self._outputs.get(whole) or self._input(passed, node.variable.type, rank)
                rest = node.indices[len(whole.indices) :]
                return type(node)(local, tuple(map(self._inside, rest)))
        return map_children(node, self._inside)

    def equations(self, before: Callable[[ir.Ref], ir.Expr]) -> list[Equation]:
        at = self._place.flat.at
        elements = [
            (ir.Ref(whole.variable, whole.indices + rest), ir.Ref(local, rest))
            for whole, local in self._outputs.items()
            for rest in values.all_indices(
                [self._place.flat.folder.size(s) for s in local.dims if s]
            )
        ]
        starts = [ir.Assign(local, self._inside(before(outer))) for outer, local in elements]
        body = (*starts, *map(self._inside, self._body))
        inputs, outputs = tuple(self._inputs.values()), tuple(self._outputs.values())
        function = ir.Function("algorithm", inputs, outputs, body, location=at)
        call = ir.Call(function, tuple(self._inputs), at)
        loops = self._place.loops
        return [
            Equation(loops, outer, ir.Item(call, k), at, outer.variable.type is ir.Type.REAL)
            for k, (outer, _) in enumerate(elements)
        ]
