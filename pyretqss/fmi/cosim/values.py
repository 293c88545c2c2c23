"""Values for a member's variables, checked against their types."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss.errors import ModelError
from pyretqss.fmi.cosim.member import Variable
from pyretqss.fmi.cosim.signals import Signal
from pyretqss.ir.given_values import parse_value


def items_of(variable: Variable) -> dict[str, int]:
    """Of an enumeration."""
    return {item.name: int(item.value) for item in getattr(variable.declaredType, "items", ())}


def typed(name: str, signal: Signal, value: object) -> NDArray[Any]:
    """A value as a user gives it, with an element for each of the signal's."""
    is_typed = isinstance(value, str) and signal.kind != "String"
    given = np.array(parse_value(str(value)) if is_typed else value, object).ravel()
    if len(given) not in (1, signal.size):
        raise ModelError(f"{name} has {signal.size} elements, but its value {len(given)}.")
    converted = np.array([_converted(name, signal, item) for item in given], object)
    if not signal.holds(converted):
        raise ModelError(
            f"{name} is of the type {signal.variables[0].type}, which cannot hold {value}."
        )
    return np.broadcast_to(converted, signal.size)


def fit(signal: Signal, numbers: NDArray[Any]) -> NDArray[np.bool_]:
    """Which of some numbers without a type, from a table or a function, the signal can take."""
    match signal.kind:
        case "Real":
            return np.asarray(~np.isnan(numbers))
        case "Boolean":
            return np.isin(numbers, (0, 1))
        case "Enumeration":
            return np.isin(numbers, list(items_of(signal.variables[0]).values()))
        case "Integer":
            least, most = signal.limits
            return np.asarray(
                (numbers == np.round(numbers)) & (least <= numbers) & (numbers <= most)
            )
    return np.zeros(numbers.shape, np.bool_)


def expected_by(signal: Signal) -> str:
    items = items_of(signal.variables[0])
    wanted = {"String": "a string", "Boolean": "true or false", "Integer": "a whole number"}
    return f"one of {', '.join(items)}" if items else wanted.get(signal.kind, "a number")


def _converted(name: str, signal: Signal, value: Any) -> object:
    value = value.item() if isinstance(value, np.generic) else value
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    items = items_of(signal.variables[0])
    match signal.kind:
        case "String" if isinstance(value, str | os.PathLike):
            return os.fsencode(value)
        case "Boolean" if isinstance(value, bool):
            return value
        case "Real" if is_number and value == value:
            return value
        case "Integer" if is_number and value % 1 == 0:
            return int(value)
        case "Enumeration" if str(value).rpartition(".")[2] in items:
            return items[str(value).rpartition(".")[2]]
        case "Enumeration" if is_number and value in items.values():
            return int(value)
    raise ModelError(f"{name} takes {expected_by(signal)}, not {value!r}.")
