"""Choosing the elements to record: by the user's patterns, the model's list, or the default."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from pyretqss import ir
from pyretqss.base.names import Offsets, Pattern, Subscript, full_ranks, offsets, suggestion
from pyretqss.errors import ModelError
from pyretqss.results.layout import Series
from pyretqss.running.fixed_values import Variables, integers, variables_in

NUMBERS = (ir.Type.REAL, ir.Type.INTEGER, ir.Type.BOOLEAN)


def choose(model: ir.Model, patterns: Sequence[str] | None) -> tuple[ir.Selection, ...]:
    """What to record. No size is needed yet, so a wrong name shows before any compiling."""
    numeric = [v for v in model.variables if v.type in NUMBERS and not v.is_internal]
    if patterns is not None:
        return tuple(choice for text in patterns for choice in _matching(model, numeric, text))
    if model.experiment.outputs is not None:
        return model.experiment.outputs
    return tuple(ir.Selection(v) for v in numeric if v.role is ir.Role.STATE or v.is_output)


def with_alive(model: ir.Model, patterns: Sequence[str] | None) -> ir.Model:
    """The model, with the variable `GROUP.alive` for each group that lacks one and is asked for."""
    wanted = {Pattern.parse(text).name for text in patterns or ()}
    for group in model.particles:
        position = group.position[0]
        owner, _, last = position.variable.name.rpartition(".")
        name = f"{owner}.alive"
        if name in wanted and last == "position" and all(v.name != name for v in model.variables):
            dims = position.variable.dims[:-1]
            ranks = (*position.variable.ranks[:-1], 0) if dims else ()
            alive = ir.Variable(name, ir.Type.BOOLEAN, ir.Role.ALGEBRAIC, dims, ranks)
            value = ir.QueryCall("particle_isAlive", group.world, (group.id,))
            equation = ir.Algebraic(group.loops, ir.Ref(alive, position.indices[:-1]), value)
            model = dataclasses.replace(
                model,
                variables=(*model.variables, alive),
                setup=(*model.setup, ir.Declare(alive)),
                algebraics=(*model.algebraics, equation),
            )
    return model


def scalar_outputs(model: ir.Model) -> list[ir.Variable]:
    """The outputs whose last values go with the statistics."""
    return [v for v in model.variables if v.is_output and not v.dims and v.type in NUMBERS]


def _matching(model: ir.Model, numeric: list[ir.Variable], text: str) -> list[ir.Selection]:
    pattern = Pattern.parse(text)
    found = [variable for variable in numeric if pattern.matches(variable.name)]
    if not found:
        varying = sorted(numeric, key=lambda variable: variable.role is ir.Role.PARAMETER)
        hint = suggestion(pattern.name, (variable.name for variable in varying), "variables")
        raise ModelError(f"{model.name} has no variable {text} to record. {hint}")
    # A component or a wildcard stands for what varies in it.
    varying = [v for v in found if v.name == pattern.name or v.role is not ir.Role.PARAMETER]
    return [
        ir.Selection(v, tuple(map(_range, pattern.subscripts(v.name, v.ranks, len(v.dims)))))
        for v in varying or found
    ]


def _range(subscript: Subscript) -> tuple[ir.Expr, ir.Expr, ir.Expr] | None:
    if subscript is None:
        return None
    first, step, last = (subscript, 1, subscript) if isinstance(subscript, int) else subscript
    return ir.Constant(first), ir.Constant(step), ir.Constant(last)


def observed(selections: Sequence[ir.Selection]) -> frozenset[ir.Variable]:
    """The variables that an engine must observe to record `selections`."""
    bounds = variables_in(selection.ranges for selection in selections)
    return bounds | {selection.variable for selection in selections}


def resolve(selections: Sequence[ir.Selection], engine: Variables) -> dict[ir.Variable, Series]:
    """The chosen elements of each variable, once each and in order, now that sizes are known."""
    chosen: dict[ir.Variable, list[ir.Selection]] = {}
    for selection in selections:
        chosen.setdefault(selection.variable, []).append(selection)
    resolved = {variable: _series(variable, each, engine) for variable, each in chosen.items()}
    return {variable: series for variable, series in resolved.items() if series.size}


def _series(variable: ir.Variable, selections: list[ir.Selection], engine: Variables) -> Series:
    shape = engine.shape(variable)
    elements = None
    if all(any(selection.ranges) for selection in selections):
        picked = [_offsets(selection, shape, engine).ravel() for selection in selections]
        elements = np.unique(np.concatenate(picked))
    return Series(
        variable.name,
        shape,
        full_ranks(variable.name, variable.ranks, len(shape)),
        None if elements is None or len(elements) == math.prod(shape) else elements,
        variable.unit,
        variable.description,
    )


def _offsets(selection: ir.Selection, shape: tuple[int, ...], engine: Variables) -> Offsets:
    subscripts: list[Subscript] = []
    for bounds in selection.ranges:
        if bounds is None:
            subscripts.append(None)
        else:
            first, step, last = (int(integers(bound, engine, {})) for bound in bounds)
            subscripts.append((first, step, last))
    return offsets(f"Recording {selection.variable.name}", subscripts, shape)
