"""The values of parameters before the run, for the model's shape."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyretqss import ir
from pyretqss.base.names import Pattern
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.values.values import EXPANSION_LIMIT
from pyretqss.ir.algebra import replace
from pyretqss.ir.given_values import parse_value, to_numbers, to_text
from pyretqss.ir.operators import OPERATORS

Number = bool | int | float
_STAND_IN = 60  # for a size that only the run knows
_REDUCTIONS = {"sum": "+", "product": "*", "min": "min", "max": "max"}


class _UnknownError(Exception):
    pass


class Folder:
    """Evaluates expressions of parameters. `fold` also marks those parameters as fixed."""

    def __init__(self, overrides: Mapping[str, object]) -> None:
        self.bindings: dict[ir.Variable, Callable[[tuple[ir.Expr, ...]], ir.Expr | None]] = {}
        self.overrides: dict[str, dict[tuple[int, ...], object]] = {}
        self._set_by_component: set[str] = set()
        for name, value in overrides.items():
            pattern = Pattern.parse(name)
            indices = tuple(k for _, own in pattern.parts for k in own if isinstance(k, int))
            self.overrides.setdefault(pattern.name, {})[indices] = value
            if any(own for _, own in pattern.parts[:-1]):
                self._set_by_component.add(pattern.name)
        self._numbers: dict[tuple[ir.Variable, tuple[int, ...]], NDArray[np.float64]] = {}
        self._known: dict[ir.Ref, tuple[Any, set[ir.Variable]]] = {}
        self._open: set[ir.Ref] = set()

    def _try(self, value: ir.Expr, may_guess: bool = False) -> tuple[Any, set[ir.Variable]]:
        """The value and the variables that it rests on, or None and no variables."""
        used: set[ir.Variable] = set()
        try:
            return self._evaluate(value, used, may_guess), used
        except _UnknownError:
            return None, set()

    def peek(self, value: ir.Expr) -> Any:
        """The value with the user's overrides, or None."""
        return self._try(value)[0]

    def consult(self, value: ir.Expr) -> Any:
        """The same, for a choice that another value might not bear."""
        found, used = self._try(value)
        for variable in used:
            variable.is_consulted = True
        return found

    def guess(self, value: ir.Expr) -> Number | None:
        """The same, with a stand-in for each parameter that only the run knows."""
        found, _ = self._try(value, may_guess=True)
        return found if isinstance(found, Number) else None

    def fold(self, value: ir.Expr) -> Any:
        found, used = self._try(value)
        for variable in used:
            variable.is_fixed = True
        return found

    def size(self, value: ir.Expr, what: str = "this array's size") -> int:
        found = self.fold(value)
        if not isinstance(found, Number):
            raise ModelError(f"{what} must be known before the run")
        return int(found)

    def is_set_by_element(self, name: str, rank: int) -> bool:
        """Whether the user gives the components of an array different values."""
        whole = self.overrides.get(name, {}).get(())
        parsed = parse_value(whole) if isinstance(whole, str) else whole
        return name in self._set_by_component or np.array(parsed, object).ndim > rank

    def override(self, variable: ir.Variable, indices: tuple[int, ...]) -> Any:
        given = self.overrides.get(variable.name, {})
        depth = next((n for n in range(len(indices), -1, -1) if indices[:n] in given), None)
        if depth is None:
            return None
        value = given[indices[:depth]]
        if variable.type is ir.Type.STRING:
            return to_text(variable.name, value)
        position = 0
        for index, size in zip(indices[depth:], variable.dims[depth:], strict=True):
            position = position * int((size and self.peek(size)) or 0) + index - 1
        key = variable, indices[:depth]
        with contextlib.suppress(ModelError, IndexError):
            if key not in self._numbers:
                self._numbers[key] = to_numbers(variable.name, variable, value).ravel()
            numbers = self._numbers[key]
            if math.isfinite(number := float(numbers[position if len(numbers) > 1 else 0])):
                return number if variable.type is ir.Type.REAL else int(number)
        wanted = {ir.Type.INTEGER: "a whole number", ir.Type.BOOLEAN: "true or false"}
        choices = " or ".join(variable.literals) or wanted.get(variable.type, "a number")
        raise ModelError(f"{variable.name} takes {choices}, not {value!r}")

    def _evaluate(self, value: ir.Expr, used: set[ir.Variable], may_guess: bool) -> Any:
        def inner(part: ir.Expr) -> Any:
            return self._evaluate(part, used, may_guess)

        match value:
            case ir.Constant(known):
                return known
            case ir.Op("if", (condition, then, otherwise)):
                return inner(then if inner(condition) else otherwise)
            case ir.Op(name, args) if name in OPERATORS:
                try:
                    return OPERATORS[name].value(*map(inner, args))
                except (ArithmeticError, ValueError):
                    raise _UnknownError from None
            case ir.Reduce(name, loop, body):
                counts = range(int(inner(loop.first)), int(inner(loop.last)) + 1)
                if (
                    loop.step == ir.Constant(1)
                    and 0 < len(counts[: EXPANSION_LIMIT + 1]) <= EXPANSION_LIMIT
                ):
                    terms = (inner(replace(body, {loop.index: ir.Constant(i)})) for i in counts)
                    return functools.reduce(OPERATORS[_REDUCTIONS[name]].value, terms)
            case ir.Ref(variable, indices) if variable in self.bindings:
                try:
                    return self._element(variable, tuple(int(inner(i)) for i in indices), used)
                except _UnknownError:
                    if may_guess and not indices:
                        return _STAND_IN
            case ir.Ref(variable, ()) if may_guess and variable.role is ir.Role.PARAMETER:
                return _STAND_IN
            case ir.QueryCall() | ir.Call() if may_guess:
                return _STAND_IN
        raise _UnknownError

    def _element(self, variable: ir.Variable, at: tuple[int, ...], used: set[ir.Variable]) -> Any:
        element = ir.Ref(variable, tuple(map(ir.Constant, at)))
        if element not in self._known:
            if element in self._open:
                raise ModelError(
                    f"the value of {variable.name} depends on itself", variable.location
                )
            sources = {variable}
            value = self.override(variable, at)
            if value is None:
                self._open.add(element)
                try:
                    binding = self.bindings[variable](element.indices)
                    if binding is None:
                        raise _UnknownError
                    value = self._evaluate(binding, sources, False)
                finally:
                    self._open.discard(element)
            self._known[element] = value, sources
        value, sources = self._known[element]
        used |= sources
        return value
