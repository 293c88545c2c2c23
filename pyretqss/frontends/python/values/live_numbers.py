"""The floats that a function which stays Python reads from a model.

They act as in compiled code: 1 / 0 is infinite, and a whole one may be an index or a count.
"""

from __future__ import annotations

from typing import Any

import numpy as np


class Element(np.float64):
    """Of an array."""

    def __index__(self) -> int:
        if not self.is_integer():
            raise TypeError(f"an integer is needed here, not {self}")
        return int(self)

    def __repr__(self) -> str:
        return str(int(self) if self.is_integer() and abs(self) < 1e15 else float(self))

    __str__ = __repr__

    def __format__(self, specification: str) -> str:
        if specification.endswith(("d", "x", "b")):
            return format(self.__index__(), specification)
        return format(float(self), specification) if specification else str(self)


class Scalar(Element):
    """A variable of its own, whose comparisons give Python's truth values."""

    __hash__ = Element.__hash__


def _arithmetic(name: str) -> Any:
    def method(self: Element, *others: Any) -> Any:
        if any(isinstance(other, list | tuple | str) for other in others):
            return NotImplemented
        result = getattr(np.float64(float(self)), name)(*others)
        return type(self)(result) if isinstance(result, np.float64) else result

    return method


def _comparison(name: str) -> Any:
    return lambda self, other: getattr(float(self), name)(other)


for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow"):
    for _side in ("", "r"):
        setattr(Element, f"__{_side}{_name}__", _arithmetic(f"__{_side}{_name}__"))
for _name in ("__neg__", "__pos__", "__abs__"):
    setattr(Element, _name, _arithmetic(_name))
for _name in ("__lt__", "__le__", "__gt__", "__ge__", "__eq__", "__ne__"):
    setattr(Scalar, _name, _comparison(_name))
