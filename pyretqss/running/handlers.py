"""Finding the handler that a user means."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable
from typing import Any

from pyretqss import ir
from pyretqss.errors import Location, ModelError

Handler = Callable[..., Any] | int | str


def find_handler(model: ir.Model, handler: Handler) -> Location:
    """A Python handler itself, or the line of a `when`: a number in the main file, or FILE:LINE."""
    if code := getattr(handler, "__code__", None):
        file, line = code.co_filename, str(code.co_firstlineno)
    elif isinstance(handler, int):
        file, line = str(model.files[0]) if model.files else "", str(handler)
    else:
        file, _, line = str(handler).rpartition(":")
    places = list(dict.fromkeys(event.location for event in model.events if event.location))
    for place in places:
        if str(place.line) == line and os.path.basename(place.file) == os.path.basename(file):
            return place
    name = handler.__name__ if inspect.isfunction(handler) else handler
    known = ", ".join(f"{os.path.basename(place.file)}:{place.line}" for place in places[:12])
    hint = f"Its handlers are at {known}." if known else "It has none."
    raise ModelError(f"{name} is no handler of {model.name}. {hint}")
