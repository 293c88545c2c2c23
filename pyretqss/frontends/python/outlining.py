"""An equation that loops over neighbours needs statements, so it becomes a function."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.errors import Location, ModelError
from pyretqss.frontends.python.translator.pruning import pruned
from pyretqss.frontends.python.values.context import UncompilableError
from pyretqss.frontends.python.values.symbols import Symbol, expression_of
from pyretqss.ir import algebra
from pyretqss.ir.access import written_in
from pyretqss.ir.traversal import substitute, walk
from pyretqss.queries import QUERIES
from pyretqss.queries.schema import Mode, Resource


class NeedsStatementsError(UncompilableError):
    """Raised by a loop over neighbours where there are only expressions."""


def _refuse_changes(body: Sequence[ir.Statement]) -> None:
    changed = [v.name for v in written_in(tuple(body)) if v.role is not ir.Role.LOCAL] + [
        part.name
        for part in walk(tuple(body))
        if isinstance(part, ir.QueryCall)
        for effect in QUERIES[part.name].effects
        if effect.access is not Mode.READ and effect.resource is not Resource.GATHERED
    ]
    if changed:
        raise ModelError(f"an equation may only read, but this one uses {changed[0]} to write")
    for part in walk(tuple(body)):
        if isinstance(part, ir.Ref) and part.variable.role is ir.Role.ALGEBRAIC:
            raise UncompilableError(
                f"{part.variable.name} is given by an equation, and so cannot be read in one that "
                "loops over neighbours"
            )


def outlined(body: list[ir.Statement], value: Any, location: Location) -> Any:
    """`value`, which the statements work out, as the results of one call."""
    items = np.asarray(value, dtype=object)
    result = ir.Variable("result", dims=(ir.Constant(items.size),))
    body += [
        ir.Assign(ir.Ref(result, (ir.Constant(k),)), expression_of(item), location=location)
        for k, item in enumerate(items.flat, 1)
    ]
    _refuse_changes(body)
    own = {part.loop.index for part in walk(tuple(body)) if isinstance(part, ir.For | ir.Reduce)}
    free = sorted(algebra.free_indices(tuple(body)) - own, key=lambda index: index.name)
    inputs = tuple(ir.Variable(index.name, ir.Type.INTEGER) for index in free)
    statements = substitute(tuple(body), dict(zip(free, map(ir.Ref, inputs), strict=True)))
    function = ir.Function(
        "the sum", inputs, (result,), pruned(statements, [result]), location=location
    )
    call = ir.Call(function, tuple(free), location)
    symbols = [Symbol(ir.Item(call, k)) for k in range(items.size)]
    return np.reshape(np.array(symbols, dtype=object), items.shape) if items.shape else symbols[0]
