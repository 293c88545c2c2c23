"""Functions whose source is gone are simply called, with stand-ins for their arguments."""

from __future__ import annotations

import dis
import itertools
from types import FunctionType
from typing import Any

from pyretqss.errors import Location
from pyretqss.frontends.python.values.arrays import as_array
from pyretqss.frontends.python.values.context import UncompilableError, current

_WITH_EFFECTS = {"print", "open", "append", "extend", "write", "update"}
_STORES = ("STORE_GLOBAL", "DELETE_GLOBAL")


def trace(function: FunctionType, args: list[Any], options: dict[str, Any]) -> Any:
    context, code = current(), function.__code__
    context.location = Location(code.co_filename, code.co_firstlineno)
    if _WITH_EFFECTS & set(code.co_names) or any(i.opname in _STORES for i in dis.Bytecode(code)):
        raise UncompilableError(f"{function.__name__}() has side effects outside the model")

    # One that draws numpy's random numbers, or counts its calls, gives itself away by differing.
    first_number, attempts = next(context.build.numbers), []
    for _ in range(2):
        context.build.numbers = itertools.count(first_number)
        with context.nested() as block:
            result = as_array(function(*args, **options))
        items = result.flat if hasattr(result, "flat") else [result]
        attempts.append(repr([block, [getattr(item, "expression", item) for item in items]]))
    if attempts[0] != attempts[1]:
        raise UncompilableError(f"{function.__name__}() does something else at each call")
    for statement in block:
        context.emit(statement)
    return result
