"""Finding the variables that parameters and start values are given for."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from pyretqss import ir
from pyretqss.base.names import Pattern, suggestion
from pyretqss.engines.protocol import Override
from pyretqss.errors import ModelError
from pyretqss.ir.given_values import LARGEST_INTEGER, to_numbers, to_text


def split_assignments(assignments: Iterable[str], option: str) -> dict[str, str]:
    """`NAME=VALUE` texts by name. Of two for one name, the later counts."""
    values = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not (equals and name.strip()):
            raise ModelError(f"Write {option} NAME=VALUE, not {option} {assignment}")
        values[name.strip()] = value
    return values


def find_variable(model: ir.Model, pattern: Pattern) -> ir.Variable:
    """The one variable that a name with subscripts belongs to."""
    for variable in model.variables:
        if variable.name == pattern.name:
            return variable
    by_role = sorted(model.variables, key=lambda variable: variable.role is not ir.Role.PARAMETER)
    hint = suggestion(pattern.name, (v.name for v in by_role if holds_values(v)), "names")
    raise ModelError(f"{model.name} has no parameter or variable {pattern.name}. {hint}")


def holds_values(variable: ir.Variable) -> bool:
    return variable.type not in (ir.Type.WORLD, ir.Type.OBJECT) and not variable.is_internal


def make_overrides(
    model: ir.Model, parameters: Mapping[str, object], is_folded: bool = False
) -> tuple[Override, ...]:
    """The model's own data, then `parameters`.

    With `is_folded`, the front end has already dealt with those that shape the model.
    """
    overrides: list[Override] = []
    for name, value in (*model.data.items(), *parameters.items()):
        pattern = Pattern.parse(name)
        variable = find_variable(model, pattern)
        if variable.role is ir.Role.ALGEBRAIC or not holds_values(variable):
            raise ModelError(f"{name} cannot be set: the model's equations define it.")
        if variable.is_fixed and name in parameters and not is_folded:
            raise ModelError(f"{name} cannot be set: it is fixed in the model. Change it there.")
        if variable.is_fixed and is_folded:
            continue
        is_real_data = variable.type is ir.Type.REAL and value is model.data.get(name)
        if is_real_data and isinstance(value, np.ndarray):  # which may hold NaN, as in numpy
            overrides.append(Override(variable, value, ()))
        else:
            overrides += overrides_of(variable, pattern, value)
    return tuple(overrides)


def overrides_of(variable: ir.Variable, pattern: Pattern, value: object) -> Iterator[Override]:
    subscripts = pattern.subscripts(variable.name, variable.ranks, len(variable.dims))
    while subscripts and subscripts[-1] is None:
        subscripts.pop()
    indices = tuple(index for index in subscripts if isinstance(index, int))
    if len(indices) < len(subscripts):
        raise ModelError(f"{pattern.text}: set a whole array, one row or one element at a time.")
    if any(not 1 <= index <= LARGEST_INTEGER for index in indices):
        raise ModelError(f"{pattern.text}: the index is out of range. Indices count from 1.")
    if variable.type is ir.Type.STRING:
        yield Override(variable, to_text(pattern.text, value), indices)
        return
    numbers = to_numbers(pattern.text, variable, value)
    rest = variable.dims[len(indices) :]
    if numbers.ndim and not rest:
        raise ModelError(f"{pattern.text} takes one value, not an array.")
    if not indices or not rest:
        yield Override(variable, numbers, indices)
        return
    sizes = [int(size.value) for size in rest if isinstance(size, ir.Constant)]
    row = fitted(pattern.text, numbers, tuple(sizes)) if len(sizes) == len(rest) else numbers
    if row.ndim != len(rest):
        raise ModelError(f"{pattern.text} takes an array with {len(rest)} dimension(s).")
    for place, number in np.ndenumerate(row):
        yield Override(variable, np.array(number), (*indices, *(i + 1 for i in place)))


def fitted(name: str, numbers: NDArray[np.float64], shape: tuple[int, ...]) -> NDArray[np.float64]:
    """`numbers`, broadcast to the shape of what they are assigned to."""
    try:
        return np.broadcast_to(numbers, shape)
    except ValueError:
        raise ModelError(f"{name} has the shape {shape}, but its value {numbers.shape}.") from None
