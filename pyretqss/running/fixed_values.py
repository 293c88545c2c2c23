"""The values of expressions that are fixed once the set-up ends: bounds, indices and IDs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from pyretqss import ir
from pyretqss.base.names import Offsets
from pyretqss.errors import ModelError
from pyretqss.ir import access
from pyretqss.ir.operators import OPERATORS, expanded

Counters = Mapping[ir.Index, Offsets]  # each loop's index at every instance


class Variables(Protocol):
    """The part of an engine that tells sizes and values."""

    def shape(self, variable: ir.Variable) -> tuple[int, ...]: ...

    def get(
        self, variable: ir.Variable, elements: Offsets | None = None
    ) -> NDArray[np.float64]: ...


def variables_in(parts: Iterable[object]) -> frozenset[ir.Variable]:
    """The variables that an engine must observe for `parts` to be evaluated."""
    return frozenset(access.variables_in(tuple(parts)))


def integers(expression: ir.Expr, engine: Variables, counters: Counters) -> Offsets:
    """An expression's value at every instance, truncated."""
    return np.asarray(_value(expression, engine, counters)).astype(np.int64)


def by_element(
    expression: ir.Expr, engine: Variables, shape: tuple[int, ...], elements: Offsets | None
) -> NDArray[np.float64]:
    """An attribute's value, such as `nominal`, for all or some elements of a variable."""
    flat = np.arange(math.prod(shape)) if elements is None else elements
    axes = np.unravel_index(flat, shape) if shape else ()
    counters = {ir.Index(f"i{k}"): axis + 1 for k, axis in enumerate(axes, 1)}
    return np.broadcast_to(np.asarray(_value(expression, engine, counters), float), len(flat))


def offsets_of(ref: ir.Ref, engine: Variables, counters: Counters) -> Offsets:
    """Which element `ref` is at every instance."""
    total = np.zeros((), np.int64)
    for index, extent in zip(ref.indices, engine.shape(ref.variable), strict=True):
        total = total * extent + integers(index, engine, counters) - 1
    return np.asarray(total)


def _value(expression: ir.Expr, engine: Variables, counters: Counters) -> Any:
    match expression:
        case ir.Constant(value):
            return value
        case ir.Index():
            return counters[expression]
        case ir.Ref(variable):
            return engine.get(variable)[offsets_of(expression, engine, counters)]
        case ir.Op(name, args) if rounded := expanded(name, args):
            return _value(rounded, engine, counters)
        case ir.Op(name, args) if name == "if" or name in OPERATORS:
            function = np.where if name == "if" else getattr(np, OPERATORS[name].numpy)
            return function(*(_value(arg, engine, counters) for arg in args))
        case ir.Reduce(name, loop, body) if not counters:
            count, inner = instances((loop,), engine)
            terms = np.broadcast_to(_value(body, engine, inner), count)
            return math.prod(terms) if name == "product" else getattr(terms, name)()
    raise ModelError(
        "A bound of what is recorded, or a particle's ID, is not plain arithmetic on parameters. "
        "Give it a parameter of its own."
    )


def instances(loops: Iterable[ir.Loop], engine: Variables) -> tuple[int, Counters]:
    """How many instances nested loops make, and the indices of each."""
    count = 1
    counters: Counters = {}
    for loop in loops:
        first, step, last = (
            np.broadcast_to(integers(bound, engine, counters), count)
            for bound in (loop.first, loop.step, loop.last)
        )
        lengths = np.maximum((last - first) // step + 1, 0)
        outer = np.repeat(np.arange(count), lengths)
        place = np.arange(len(outer)) - (np.cumsum(lengths) - lengths)[outer]
        counters = {index: values[outer] for index, values in counters.items()}
        counters[loop.index] = first[outer] + step[outer] * place
        count = len(outer)
    return count, counters
