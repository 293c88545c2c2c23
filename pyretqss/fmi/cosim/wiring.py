"""Connections and parameter values, checked before any FMU runs."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss.base.names import suggestion
from pyretqss.errors import ModelError, PyretqssWarning, SimulationError
from pyretqss.fmi.cosim.signals import Directory, Signal, Variable
from pyretqss.running.parameters import parse_value

ARROW = "->"


class Connection:
    """`fetch` takes the source's value, and `deliver` hands the last one taken to the input."""

    def __init__(self, directory: Directory, source: str, target: str) -> None:
        self.label = f"{source} {ARROW} {target}"
        self.source, self.target = directory.one(source), directory.one(target)
        self._value: NDArray[Any] = np.empty(0)
        self._delivered: NDArray[Any] | None = None
        self._check(source, target)

    def _check(self, source: str, target: str) -> None:
        giver, taker = self.source, self.target
        if any(variable.causality != "input" for variable in taker.variables):
            raise ModelError(f"{self.label}: {target} is not an input. {_inputs_of(taker)}")
        if any(variable.causality == "input" for variable in giver.variables):
            raise ModelError(f"{self.label}: {source} is an input. Connect what feeds it instead.")
        if taker.picked is not None:
            raise ModelError(f"{self.label}: an FMU takes an array variable only as a whole.")
        if giver.kind != taker.kind and (giver.kind, taker.kind) != ("Integer", "Real"):
            raise ModelError(
                f"{self.label}: the types differ. {source} is {giver.kind}, and {target} is "
                f"{taker.kind}."
            )
        if giver.size != taker.size:
            raise ModelError(
                f"{self.label}: the sizes differ. {source} has {giver.size} elements, and {target} "
                f"has {taker.size}."
            )
        first, second = giver.variables[0], taker.variables[0]
        if giver.kind == "Enumeration" and _items(first) != _items(second):
            raise ModelError(
                f"{self.label}: the types differ. They are two different enumerations."
            )
        if _unit(first) and _unit(second) and _unit(first) != _unit(second):
            message = f"{self.label}: {_unit(first)} is passed as {_unit(second)}, unconverted."
            warnings.warn(message, PyretqssWarning, stacklevel=1)

    def fetch(self) -> None:
        self._value = self.source.read()

    def is_settled(self) -> bool:
        """Whether the input has the value that was last taken, to rounding."""
        if self._delivered is None or self.source.kind != "Real":
            return self._is_delivered()
        return bool(np.allclose(self._value, self._delivered, rtol=1e-12, atol=0, equal_nan=True))

    def _is_delivered(self) -> bool:
        return self._delivered is not None and bool((self._value == self._delivered).all())

    def deliver(self) -> None:
        if self._is_delivered():
            return
        if not self.target.holds(self._value):
            name = self.target.variables[0].type
            raise SimulationError(f"{self.label}: the value does not fit the input's type, {name}.")
        self.target.write(self._value)
        self._delivered = self._value


def _unit(variable: Variable) -> str | None:
    unit: str | None = variable.unit or getattr(variable.declaredType, "unit", None)
    return unit


def _items(variable: Variable) -> dict[str, int]:
    return {item.name: int(item.value) for item in getattr(variable.declaredType, "items", ())}


def _inputs_of(signal: Signal) -> str:
    name, variables = signal.member.name, signal.member.description.modelVariables
    inputs = [f"{name}.{variable.name}" for variable in variables if variable.causality == "input"]
    return suggestion("", inputs, f"inputs of {name}")


def _names(signal: Signal) -> list[str]:
    return [f"{signal.member.name}.{variable.name}" for variable in signal.variables]


def connect(
    directory: Directory, pairs: Iterable[str | Sequence[str]], assignments: Sequence[Assignment]
) -> list[Connection]:
    """Each is a pair of names, or one text with an arrow between them."""
    constant = {name for assignment in assignments for name in _names(assignment.signal)}
    connections: list[Connection] = []
    fed: dict[str, Connection] = {}
    for pair in pairs:
        names = pair.split(ARROW) if isinstance(pair, str) else pair
        is_pair = isinstance(names, list | tuple) and len(names) == 2
        if not (is_pair and all(isinstance(name, str) for name in names)):
            raise ModelError(f'Write a connection as "fmu.output {ARROW} fmu.input", not {pair!r}.')
        connection = Connection(directory, *(name.strip() for name in names))
        for name in _names(connection.target):
            if name in constant:
                raise ModelError(f"{name} is connected, so it cannot be given a value as well.")
            if (earlier := fed.setdefault(name, connection)) is not connection:
                raise ModelError(f"{name} is fed twice: {earlier.label}, and {connection.label}.")
        connections.append(connection)
    return connections


class Assignment:
    """A value for a parameter, a start value, or an input that nothing feeds."""

    def __init__(self, directory: Directory, name: str, value: object) -> None:
        self.signal = signal = directory.one(name)
        first = signal.variables[0]
        self.is_input = first.causality == "input"
        if first.variability == "constant" or first.causality == "structuralParameter":
            raise ModelError(f"{name} is fixed in the FMU. Export it with the value that you want.")
        if not (self.is_input or first.initial in ("exact", "approx")):
            raise ModelError(f"{name} cannot be set: the FMU computes it.")
        if signal.picked is not None:
            raise ModelError(f"{name}: an FMU takes an array variable only as a whole.")
        is_typed = isinstance(value, str) and signal.kind != "String"
        given = np.array(parse_value(str(value)) if is_typed else value, object).ravel()
        if len(given) not in (1, signal.size):
            raise ModelError(f"{name} has {signal.size} elements, but its value {len(given)}.")
        converted = np.array([_converted(name, signal, item) for item in given], object)
        self._values = np.broadcast_to(converted, signal.size)
        if not signal.holds(self._values):
            raise ModelError(f"{name} is of the type {first.type}, which cannot hold {value}.")

    def apply(self) -> None:
        self.signal.write(self._values)


def _converted(name: str, signal: Signal, value: Any) -> object:
    value = value.item() if isinstance(value, np.generic) else value
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    items = _items(signal.variables[0])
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
    wanted = {"String": "a string", "Boolean": "true or false", "Integer": "a whole number"}
    expected = f"one of {', '.join(items)}" if items else wanted.get(signal.kind, "a number")
    raise ModelError(f"{name} takes {expected}, not {value!r}.")
