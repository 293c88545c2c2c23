"""Functions without a body to interpret: Python callables and the C library's mathematics."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.engines.reference.memory import Array
from pyretqss.errors import ModelError, PyretqssWarning
from pyretqss.ir.traversal import walk

_AS_IN_NUMPY = (
    "cbrt ceil copysign cos cosh exp exp2 expm1 fabs floor fmax fmin fmod hypot log log10 log1p "
    "log2 rint sin sinh sqrt tan tanh trunc"
)
C_MATHEMATICS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _AS_IN_NUMPY.split()},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "tan2")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sinh", "cosh", "tanh")},
    **{name: getattr(math, name) for name in ("erf", "erfc", "lgamma", "remainder")},
    "abs": abs,
    "pow": np.float_power,
    "round": lambda x: math.copysign(np.floor(abs(x) + 0.5), x),
    "tgamma": math.gamma,
}


def refuse_c(model: ir.Model) -> None:
    """This engine has no compiler, so a user's C cannot run."""
    parts = (model.setup, model.derivatives, model.algebraics, model.events, model.invariants)
    for node in _with_bodies(parts, set()):
        if isinstance(node, ir.KernelRef):
            raise _refusal(node.symbol, None)
        if isinstance(node, ir.Call) and (external := node.function.external):
            is_own = external.sources or "{" in external.include
            if is_own or external.symbol not in C_MATHEMATICS:
                raise _refusal(external.symbol, node.function)


def warn_of_neighbors(model: ir.Model) -> None:
    """This engine samples a search by distance, and may step over a meeting."""
    conditions = tuple(branch.conditions for event in model.events for branch in event.branches)
    for node in _with_bodies((model.derivatives, conditions), set()):
        if isinstance(node, ir.QueryCall) and node.name.endswith("Within"):
            message = (
                f"{node.location or model.name}: the python backend may miss a neighbour that "
                "comes and goes within a step. The backend qss finds each"
            )
            warnings.warn(message, PyretqssWarning, stacklevel=2)
            return


def _with_bodies(parts: object, seen: set[ir.Function]) -> Iterator[ir.Node]:
    for node in walk(parts):
        yield node
        if isinstance(node, ir.Call) and node.function not in seen:
            seen.add(node.function)
            yield from _with_bodies(node.function.body, seen)


def _refusal(symbol: str, function: ir.Function | None) -> ModelError:
    return ModelError(
        f"{symbol} is written in C, and the python backend compiles nothing. "
        "Run the model with --backend qss.",
        function.location if function else None,
    )


def call_python(function: Callable[..., Any], outputs: int, arguments: list[Any]) -> list[Array]:
    """Arrays go in and come out as numpy's. Several outputs come as a sequence."""
    returned = function(
        *(np.reshape(a.items, a.shape) if isinstance(a, Array) else a for a in arguments)
    )
    values = [returned] if outputs == 1 else returned if outputs else []
    arrays = [np.asarray(value, None if isinstance(value, str) else float) for value in values]
    return [Array(array.shape, array.ravel().tolist()) for array in arrays]
