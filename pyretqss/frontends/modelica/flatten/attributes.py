"""The attributes `nominal`, `min` and `max`."""

from __future__ import annotations

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.instances import Instance
from pyretqss.frontends.modelica.flatten import components
from pyretqss.frontends.modelica.values import effects, values
from pyretqss.frontends.modelica.values.context import Flattening
from pyretqss.ir.algebra import ONE


def _element(flat: Flattening, leaf: Instance, name: str) -> ir.Expr | None:
    binding, variable = components.attribute(leaf, name), flat.variables[leaf]
    if binding is None or variable.type not in values.NUMBERS:
        return None
    shared = (ONE,) * (leaf.rank - len(variable.dims))
    indices = shared + components.own_indices(len(variable.dims))
    with flat.located(binding.expression.at), flat.writing_to(None):
        given = components.bound(flat, leaf, binding, indices[: leaf.outer_rank])
        if given.type not in values.NUMBERS:
            raise ModelError(f"{name} of {leaf.name} is {values.describe(given)}, not a number")
        found = given.at(indices[leaf.outer_rank :])
        if not effects.is_parametric(found):
            raise ModelError(f"{name} of {leaf.name} must be a parameter or a constant")
    return found


def fill(flat: Flattening, leaf: Instance) -> None:
    variable = flat.variables[leaf]
    variable.nominal = _element(flat, leaf, "nominal")
    variable.minimum = _element(flat, leaf, "min")
    variable.maximum = _element(flat, leaf, "max")
