"""Connections and parameter values, checked before any member steps."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss.base.names import suggestion
from pyretqss.errors import ModelError, PyretqssWarning, SimulationError
from pyretqss.fmi.cosim.function import FunctionMember
from pyretqss.fmi.cosim.member import unit_name
from pyretqss.fmi.cosim.signals import Directory, Signal
from pyretqss.fmi.cosim.system import Link
from pyretqss.fmi.cosim.values import expected_by, fit, items_of, typed


class Connection:
    """`fetch` takes the source's value, and `deliver` hands the last one taken to the input."""

    def __init__(self, directory: Directory, link: Link) -> None:
        self.link, self.label = link, link.label
        self.source = source = directory.one(link.source)
        self.target = input_named(
            directory, link.target, source.variables[0].type, source.shape, self.label
        )
        self._is_untyped = isinstance(source.member, FunctionMember) and source.kind == "Real"
        self._value: NDArray[Any] = np.empty(0)
        self._delivered: NDArray[Any] | None = None
        self._check(link.source, link.target)
        factor, offset = self._conversion()
        self._factor, self._offset = link.factor * factor, link.factor * offset + link.offset

    def _check(self, source: str, target: str) -> None:
        giver, taker, link = self.source, self.target, self.link
        if any(variable.causality == "input" for variable in giver.variables):
            raise ModelError(f"{self.label}: {source} is an input. Connect what feeds it instead.")
        is_alike = giver.kind == taker.kind or (giver.kind, taker.kind) == ("Integer", "Real")
        if not (is_alike or (self._is_untyped and taker.kind != "String")):
            raise ModelError(
                f"{self.label}: the types differ. {source} is {giver.kind}, and {target} is "
                f"{taker.kind}."
            )
        if giver.size != taker.size:
            raise ModelError(
                f"{self.label}: the sizes differ. {source} has {giver.size} elements, and {target} "
                f"has {taker.size}."
            )
        if (link.factor, link.offset) != (1, 0) and taker.kind != "Real":
            raise ModelError(f"{self.label}: only a Real input takes a factor or an offset.")
        if link.table and taker.kind in ("Real", "String"):
            raise ModelError(f"{self.label}: a {taker.kind} input takes no table of values.")
        first, second = (items_of(signal.variables[0]) for signal in (giver, taker))
        if first and second and first != second and not link.table:
            raise ModelError(
                f"{self.label}: the types differ. They are two different enumerations."
            )
        pairs = link.table or ()
        self._table = {
            int(typed(source, giver, old)[0]): typed(target, taker, new)[0] for old, new in pairs
        }

    def _conversion(self) -> tuple[float, float]:
        """The factor and offset from the source's unit to the input's."""
        ends = [(signal.member, signal.variables[0]) for signal in (self.source, self.target)]
        names = [unit_name(variable) for _, variable in ends]
        first, second = (member.unit_of(variable) for member, variable in ends)
        if not all(names) or self.target.kind != "Real" or self.link.is_converted:
            return 1.0, 0.0
        linear = first.into(second) if first and second else None
        if linear and any(is_relative(variable) for _, variable in ends):
            linear = linear[0], 0.0
        is_same = linear and math.isclose(linear[0], 1, rel_tol=1e-15) and not linear[1]
        if is_same or (names[0] == names[1] and not linear):
            return 1.0, 0.0
        if self.link.convert_units and linear:
            return linear
        if self.link.convert_units and first and second:
            raise ModelError(
                f"{self.label}: {names[0]} cannot be converted to {names[1]}. To pass the number "
                "as it is, set convert_units to false."
            )
        remedy = " Set convert_units to convert it." if linear else ""
        message = f"{self.label}: {names[0]} is passed as {names[1]}, unconverted.{remedy}"
        warnings.warn(message, PyretqssWarning, stacklevel=1)
        return 1.0, 0.0

    def fetch(self) -> None:
        value = self.source.read()
        if self._table:
            value = np.array([self._table.get(item, item) for item in value.tolist()])
        elif (self._factor, self._offset) != (1, 0):
            value = value * self._factor + self._offset
        self._value = value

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
        value, target = self._value, self.target
        if self._is_untyped and not (fits := fit(target, value)).all():
            raise SimulationError(
                f"{self.label}: at time {self.source.member.time:.10g}, the input takes "
                f"{expected_by(target)}, not {value[~fits][0]:g}."
            )
        if not target.holds(value):
            name = target.variables[0].type
            raise SimulationError(f"{self.label}: the value does not fit the input's type, {name}.")
        target.write(value)
        self._delivered = value


def is_relative(variable: Any) -> bool:
    """Whether it is a difference, to which a unit's offset does not apply."""
    given = variable.relativeQuantity or getattr(variable.declaredType, "relativeQuantity", None)
    return given in (True, "true", "1")


def input_named(
    directory: Directory, name: str, type_name: str, shape: tuple[int, ...], context: str
) -> Signal:
    """A function's input takes the type and the shape of what feeds it."""
    member, rest = directory.split(name)
    if isinstance(member, FunctionMember):
        return member.inlet(rest, type_name, shape)
    signal = directory.one(name)
    if any(variable.causality != "input" for variable in signal.variables):
        inputs = [f"{member.name}.{v.name}" for v in member.variables if v.causality == "input"]
        hint = suggestion("", inputs, f"inputs of {member.name}")
        raise ModelError(f"{context}: {name} is not an input. {hint}")
    if signal.picked is not None and not member.takes_parts:
        raise ModelError(f"{context}: an FMU takes an array variable only as a whole.")
    return signal


class Feeders:
    """Sees to it that each input has one source of values at most."""

    def __init__(self, directory: Directory, parameters: Iterable[str]) -> None:
        self._constant: set[str] = set()
        for name in parameters:
            member, _ = directory.split(name)
            if isinstance(member, FunctionMember):
                self._constant.add(name)
            elif (signal := directory.find(name)) and signal.variables[0].causality == "input":
                self._constant.update(signal.names())
        self._fed: dict[str, str] = {}

    def add(self, target: Signal, label: str, has_own_start: bool = False) -> None:
        for name in target.names():
            if name in self._constant and not has_own_start:
                raise ModelError(f"{name} is connected, so it cannot be given a value as well.")
            if name in self._fed:
                raise ModelError(f"{name} is fed twice: {self._fed[name]}, and {label}.")
            self._fed[name] = label


class Assignment:
    """A value for an FMU's parameter or start value, or for an input that nothing feeds."""

    def __init__(self, directory: Directory, name: str, value: object) -> None:
        self.signal = signal = directory.one(name)
        first = signal.variables[0]
        self.causality = first.causality
        if first.variability == "constant":
            raise ModelError(f"{name} is fixed in the FMU. Export it with the value that you want.")
        if not is_settable(first):
            raise ModelError(f"{name} cannot be set: the FMU computes it.")
        if signal.picked is not None:
            raise ModelError(f"{name}: an FMU takes an array variable only as a whole.")
        self.values = typed(name, signal, value)

    def apply(self) -> None:
        self.signal.write(self.values)


def is_settable(variable: Any) -> bool:
    is_given = variable.causality in ("input", "structuralParameter")
    return variable.variability != "constant" and (
        is_given or variable.initial in ("exact", "approx")
    )
