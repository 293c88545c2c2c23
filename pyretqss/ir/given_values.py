"""A user's value for a variable, as typed on a command line or given in Python."""

from __future__ import annotations

import itertools
import json
import os
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss import ir
from pyretqss.base.names import suggestion
from pyretqss.errors import ModelError

_BRACKETS = {"{": "}", "[": "]"}
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|.', re.DOTALL)
_MOST_DIMENSIONS = 32
LARGEST_INTEGER = 2**31 - 1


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


def to_text(name: str, value: object) -> str:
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
        wanted = f"a whole number up to {LARGEST_INTEGER}"
        fits = (numbers == np.round(numbers)) & (np.abs(numbers) <= LARGEST_INTEGER)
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
