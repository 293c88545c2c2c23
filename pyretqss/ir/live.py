"""Python callables in the IR, which only the reference engine runs."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pyretqss import ir
from pyretqss.errors import Location


@dataclass(frozen=True)
class LiveModel:
    """A running model, as the statement or equation that makes a call sees it."""

    value: Callable[[ir.Expr], Any]
    run: Callable[[ir.Statement], object]


@dataclass(frozen=True)
class Live:
    """A `Function.python` that reads and changes the model itself. Its one argument is the time."""

    function: Callable[[LiveModel], Any]

    def __call__(self, access: LiveModel) -> Any:
        return self.function(access)


def users_line(error: Exception, call: Location | None) -> Location | None:
    """The line that raised `error`, if that is in the file of the call."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if call and frame.filename == call.file]
    return Location(call.file, lines[-1]) if call and lines and lines[-1] else call
