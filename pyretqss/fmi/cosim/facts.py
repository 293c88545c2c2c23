"""What the master and the process of its FMUs both know."""

from __future__ import annotations

import ctypes
from dataclasses import dataclass
from typing import Any

OK, WARNING, DISCARD, ERROR, FATAL = range(5)

C_TYPES: dict[str, Any] = {
    "Real": ctypes.c_double, "Float64": ctypes.c_double, "Float32": ctypes.c_float,
    "Integer": ctypes.c_int32, "Int8": ctypes.c_int8, "UInt8": ctypes.c_uint8,
    "Int16": ctypes.c_int16, "UInt16": ctypes.c_uint16, "Int32": ctypes.c_int32,
    "UInt32": ctypes.c_uint32, "Int64": ctypes.c_int64, "UInt64": ctypes.c_uint64,
    "Boolean": ctypes.c_bool, "String": ctypes.c_char_p,
}  # fmt: skip


def c_type(name: str, version: int) -> Any:
    return ctypes.c_int if (name, version) == ("Boolean", 2) else C_TYPES[name]


@dataclass(frozen=True)
class Facts:
    """The little that running an FMU takes of its description."""

    folder: str
    version: int
    token: str
    identifier: str
    is_integrated_here: bool
    state_count: int
    indicator_count: int
    tolerance: float | None
