"""The values of a model's variables, and of a function's."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.engines.reference.schedule import Schedule
from pyretqss.engines.reference.states import State

Element = tuple[ir.Variable, int]  # a variable and a row-major offset


@dataclass
class Array:
    shape: tuple[int, ...]
    items: list[Any]
    states: dict[int, State] = field(default_factory=dict)  # these replace their items

    @classmethod
    def zeros(cls, variable: ir.Variable, shape: tuple[int, ...]) -> Array:
        return cls(shape, ["" if variable.type is ir.Type.STRING else 0.0] * math.prod(shape))


def element_name(variable: ir.Variable, shape: tuple[int, ...], offset: int) -> str:
    """As in results: `ball[2].position[3]`."""
    indices = [str(index + 1) for index in np.unravel_index(offset, shape)]
    parts = variable.name.split(".") if variable.ranks else [variable.name]
    for k, rank in enumerate(variable.ranks or (len(shape),)):
        own, indices = indices[:rank], indices[rank:]
        parts[k] += f"[{','.join(own)}]" if own else ""
    return ".".join(parts)


def converted(variable: ir.Variable, value: Any) -> Any:
    """`value` as the variable holds it."""
    if not isinstance(value, int | float):
        return value
    if variable.type is ir.Type.BOOLEAN:
        return bool(value)
    return int(value) if variable.type is ir.Type.INTEGER and math.isfinite(value) else float(value)


class Memory:
    """The model's variables. A round of events remembers what it overwrites, for `pre`."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self.arrays: dict[ir.Variable, Array] = {}
        self.before: dict[Element, Any] = {}
        self.written: list[Element] = []  # in this round
        self.reinits: list[tuple[Element, float]] = []  # waiting for this round's end
        self.on_write: dict[Element, Callable[[Element], None]] = {}

    def name(self, element: Element) -> str:
        return element_name(element[0], self.arrays[element[0]].shape, element[1])

    def state(self, element: Element) -> State | None:
        return self.arrays[element[0]].states.get(element[1])

    def read(self, element: Element) -> Any:
        array, offset = self.arrays[element[0]], element[1]
        return array.states[offset].value() if offset in array.states else array.items[offset]

    def write(self, element: Element, value: Any) -> None:
        array, offset = self.arrays[element[0]], element[1]
        old, value = self.read(element), converted(element[0], value)
        if offset in array.states:
            array.states[offset].reinit(value)
        elif value == old or (value != value and old != old):  # NaN again is no change either
            return
        else:
            array.items[offset] = value
        self.before.setdefault(element, old)
        self.written.append(element)
        self.schedule.note_change(element)
        if element in self.on_write:
            self.on_write[element](element)

    def commit(self) -> None:
        """End a round: `pre` catches up."""
        for element in self.written:
            self.before.pop(element, None)
            self.schedule.note_change((element, "pre"))
        self.written = []
