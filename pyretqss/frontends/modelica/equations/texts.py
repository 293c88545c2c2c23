"""A String that `when` chooses from a fixed set is kept as its number in that set.

Engines store only numbers during a run, so that a state can be saved and compared cheaply.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pyretqss import ir
from pyretqss.frontends.modelica.flatten import attributes
from pyretqss.frontends.modelica.values import effects
from pyretqss.ir import access, algebra
from pyretqss.ir.traversal import rewrite


class _OpenSetError(Exception):
    """Some text is made as the model runs."""


def numbered(model: ir.Model) -> ir.Model:
    codes = {
        variable: replace(
            variable,
            name=f"number({variable.name})",
            type=ir.Type.INTEGER,
            ranks=(),
            is_output=False,
            is_internal=True,
        )
        for variable in access.variables_in(list(access.written(model.events)))
        if variable.type is ir.Type.STRING and variable.role is ir.Role.DISCRETE
    }
    if not codes:
        return model
    texts: dict[ir.Expr, int] = {ir.Constant(""): 0}

    def code(value: ir.Expr) -> ir.Expr:
        match value:
            case ir.Ref(variable, indices) if variable in codes:
                return ir.Ref(codes[variable], indices)
            case ir.Pre(ref) if ref.variable in codes:
                return ir.Pre(ir.Ref(codes[ref.variable], ref.indices))
            case ir.Op("if", (test, then, otherwise)):
                return algebra.op("if", test, code(then), code(otherwise))
        if not effects.is_parametric(value) or algebra.free_indices(value):
            raise _OpenSetError
        return ir.Constant(texts.setdefault(value, len(texts)))

    def stored(node: Any) -> Any:
        if isinstance(node, ir.Assign) and node.target.variable in codes:
            target = replace(node.target, variable=codes[node.target.variable])
            return replace(node, target=target, value=code(node.value))
        if any(target.variable in codes for target in access.targets(node)):
            raise _OpenSetError
        return node

    try:
        setup, events = rewrite((model.setup, model.events), stored)
    except _OpenSetError:
        return model

    def text(number: ir.Expr) -> ir.Expr:
        return algebra.select(number, list(texts), first=0)

    def earlier(node: Any) -> Any:
        return text(code(node)) if isinstance(node, ir.Pre) and node.ref.variable in codes else node

    algebraics = list(model.algebraics)
    for variable in codes:
        variable.role = ir.Role.ALGEBRAIC
        loops, ref = attributes.every_element(variable)
        algebraics.append(ir.Algebraic(loops, ref, text(code(ref)), variable.location))
    declared: list[ir.Statement] = []
    for step in setup:
        if isinstance(step, ir.Declare) and step.variable in codes:
            declared += [replace(step, variable=codes[step.variable]), replace(step, body=())]
        else:
            declared.append(step)
    parts = (tuple(declared), events, tuple(algebraics), model.derivatives, model.invariants)
    setup, events, equations, slopes, held = rewrite(parts, earlier)
    return replace(
        model,
        variables=(*model.variables, *codes.values()),
        setup=setup,
        events=events,
        algebraics=equations,
        derivatives=slopes,
        invariants=held,
    )
