"""Values for parameters and start values, as typed on a command line or given in Python."""

from __future__ import annotations

import itertools
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss import ir
from pyretqss.base.names import Pattern, suggestion
from pyretqss.engines.protocol import Override
from pyretqss.errors import ModelError

_BRACKETS = {"{": "}", "[": "]"}
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|.', re.DOTALL)
_MOST_DIMENSIONS = 32
_LARGEST_INTEGER = 2**31 - 1


def split_items(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    items, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in _BRACKETS) - (token in _BRACKETS.values())
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items]


def split_assignments(assignments: Iterable[str], option: str) -> dict[str, str]:
    """`NAME=VALUE` texts by name. Of two for one name, the later counts."""
    values = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not (equals and name.strip()):
            raise ModelError(f"Write {option} NAME=VALUE, not {option} {assignment}")
        values[name.strip()] = value
    return values


def parse_value(text: str) -> Any:
    """A number, a Boolean, a nested list from `{1, 2}` or `[1, 2]`, or else a string."""
    word = text.strip()
    if word.lower() in ("true", "false"):
        return word.lower() == "true"
    for number in (int, float):
        try:
            return number(word)
        except ValueError:
            pass
    if word[:1] in _BRACKETS and word[-1] == _BRACKETS[word[0]] and _is_shallow(word):
        inside = word[1:-1]
        return [parse_value(item) for item in split_items(inside)] if inside.strip() else []
    return _unquoted(text)


def _is_shallow(text: str) -> bool:
    steps = ((bracket in _BRACKETS) * 2 - 1 for bracket in re.findall(r"[\[\]{}]", text))
    return max(itertools.accumulate(steps)) <= _MOST_DIMENSIONS


def _unquoted(text: str) -> str:
    if len(text) < 2 or text[0] != '"' or text[-1] != '"':
        return text
    try:
        return str(json.loads(text))
    except ValueError:
        return text[1:-1]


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
        overrides += overrides_of(variable, pattern, value)
    return tuple(overrides)


def overrides_of(variable: ir.Variable, pattern: Pattern, value: object) -> Iterator[Override]:
    subscripts = pattern.subscripts(variable.name, variable.ranks, len(variable.dims))
    while subscripts and subscripts[-1] is None:
        subscripts.pop()
    indices = tuple(index for index in subscripts if isinstance(index, int))
    if len(indices) < len(subscripts):
        raise ModelError(f"{pattern.text}: set a whole array, one row or one element at a time.")
    if any(not 1 <= index <= _LARGEST_INTEGER for index in indices):
        raise ModelError(f"{pattern.text}: the index is out of range. Indices count from 1.")
    if variable.type is ir.Type.STRING:
        yield Override(variable, _text(pattern.text, value), indices)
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


def _text(name: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise ModelError(f"{name} takes a string, not {value!r}.")
    return _unquoted(os.fspath(value))


def to_numbers(name: str, variable: ir.Variable, value: object) -> NDArray[np.float64]:
    """A value as an array of reals, checked against the variable's type."""
    parsed = parse_value(value) if isinstance(value, str) else value
    try:
        numbers = np.array(_with_literals(name, variable, parsed), dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        numbers = np.array(np.nan)
    wanted, fits = "a number, or an array of numbers", ~np.isnan(numbers)
    if variable.literals:
        wanted = f"one of {', '.join(variable.literals)}"
        fits = np.isin(numbers, range(1, len(variable.literals) + 1))
    elif variable.type is ir.Type.BOOLEAN:
        wanted, fits = "true or false", np.isin(numbers, (0, 1))
    elif variable.type is ir.Type.INTEGER:
        wanted = f"a whole number up to {_LARGEST_INTEGER}"
        fits = (numbers == np.round(numbers)) & (np.abs(numbers) <= _LARGEST_INTEGER)
    elif not variable.dims:
        wanted = "a number"
    if not fits.all():
        raise ModelError(f"{name} takes {wanted}, not {str(value)[:60] or 'nothing'}.")
    return numbers


def _with_literals(name: str, variable: ir.Variable, value: object) -> object:
    if not variable.literals:
        return value
    if isinstance(value, list | tuple):
        return [_with_literals(name, variable, item) for item in value]
    if not isinstance(value, str):
        return value
    literal = value.rpartition(".")[2]
    if literal not in variable.literals:
        hint = suggestion(literal, variable.literals, "choices")
        raise ModelError(f"{name} cannot be {value}. {hint}")
    return variable.literals.index(literal) + 1
