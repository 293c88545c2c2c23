"""Where an expression is evaluated, and for whom."""

from __future__ import annotations

import enum
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

from pyretqss import ir
from pyretqss.engines.reference.memory import Array
from pyretqss.engines.reference.schedule import Part
from pyretqss.engines.reference.taylor import Series
from pyretqss.errors import Location


class View(enum.Enum):
    """What a state stands for."""

    VALUE = enum.auto()  # its true value: handlers and outputs
    Q = enum.auto()  # the series of its quantized copy: derivatives
    X = enum.auto()  # its own series: switches


@dataclass(slots=True)
class Frame:
    indices: dict[str, int] = field(default_factory=dict)
    location: Location | None = None
    reader: Part | None = None  # who is told when anything that is read here changes
    view: View = View.VALUE
    has_events: bool = False  # whether relations hold their values between events
    locals: dict[ir.Variable, Array] = field(default_factory=dict)
    known: dict[Hashable, Any] = field(default_factory=dict)  # results so far, in this statement
    is_unchecked: bool = False  # whether errors of arithmetic pass

    def at(self, index: ir.Index, value: int) -> Frame:
        return replace(self, indices={**self.indices, index.name: value})

    def plain(self, value: Any) -> Any:
        """A value without its rates of change, which the reader then cannot foresee."""
        if not isinstance(value, Series):
            return value
        if self.reader is not None:
            self.reader.is_exact = False
        return value.terms[0]
