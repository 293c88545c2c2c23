"""What standard Modelica says of numbers: which results are errors, and how they are written."""

import math
import re
from collections.abc import Sequence
from typing import Any

from pyretqss import ir
from pyretqss.ir.operators import DIVISIONS, LARGEST_INTEGER, OPERATORS

_FORMAT = re.compile(r"([-+ #0]*[0-9]{0,4}(?:\.[0-9]{0,3})?)([eEfFgGdiouxXcs])")


def of_operation(name: str, values: Sequence[float]) -> str | None:
    """The error that these operands give, if any."""
    if name in DIVISIONS:
        return None if values[1] else "division by zero"
    try:
        OPERATORS[name].value(*values)
        if name not in ("min", "max") or not any(map(math.isnan, values)):
            return None
    except OverflowError:
        return None
    except ValueError:
        pass
    shown = [f"{value:g}" for value in values]
    call = f"({shown[0]}) ^ {shown[1]}" if name == "^" else f"{name}({', '.join(shown)})"
    return f"{call} is undefined"


def of_integer(value: float, limit: float = LARGEST_INTEGER) -> str | None:
    return None if abs(value) <= limit else f"an Integer overflows: {value:g}"


def of_variable(variable: ir.Variable, value: Any) -> str | None:
    if variable.type is ir.Type.INTEGER:
        return of_integer(value)
    is_nan = value != value and variable.role is not ir.Role.LOCAL
    return f"{variable.name} is not a number (NaN)" if is_nan else None


def formatted(value: Any, form: str) -> str | None:
    """As C's printf would write it. None if that is no format for it."""
    found = _FORMAT.fullmatch(form)
    if not found or (found[2] == "s") != isinstance(value, str):
        return None
    if found[2] in "diouxXc":
        value = int(value) % 2**64 if found[2] in "ouxX" else int(value)
    return str(f"%{form}" % value)
