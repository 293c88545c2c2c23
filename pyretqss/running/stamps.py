"""Whether a Python model would translate as it did before.

Its functions may read any name around them, so a stamp follows all that they can reach. It gives up
at anything that could answer differently another time, such as a file or an object of the user's.
"""

from __future__ import annotations

import enum
import functools
import opcode
from collections.abc import Iterator
from pathlib import PurePath
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from pyretqss import ir
from pyretqss.base.cache import digest

_PLAIN = (type(None), bool, int, float, str, bytes, range, np.number, np.bool_, PurePath, enum.Enum)
_STEADY_PACKAGES = ("math", "numpy", "operator", "itertools", "functools", "pyretqss", "builtins")
_UNSTEADY_NAMES = frozenset(
    ("open", "input", "eval", "exec", "globals", "vars", "getattr", "id", "__import__", "load",
     "loadtxt", "genfromtxt", "fromfile", "fromregex", "memmap", "read", "read_text", "read_bytes",
     "exists", "is_file", "stat", "glob", "iterdir", "default_rng", "Mesh", "World", "run")
)  # fmt: skip


class _Unsteady(Exception):
    pass


@functools.lru_cache(1024)
def _names_in(code: CodeType) -> frozenset[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    imports = ["__import__"] * (opcode.opmap["IMPORT_NAME"] in code.co_code[::2])
    return frozenset(code.co_names).union(imports, *inner)


def _package(part: Any) -> str:
    name = part.__name__ if isinstance(part, ModuleType) else getattr(part, "__module__", None)
    return str(name).partition(".")[0]


class Stamp:
    """Two are equal if nothing that a translation reads has changed between them."""

    def __init__(self, model: object) -> None:
        self._marks: list[object] = []
        self._seen: dict[int, tuple[int, object]] = {}  # which keeps identities from being reused
        waiting = [model]
        try:
            while waiting:
                waiting += self._parts_of(waiting.pop())
        except _Unsteady:
            self._marks = [object()]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stamp) and self._marks == other._marks

    def _parts_of(self, part: Any) -> Any:
        kind = type(part)
        if isinstance(part, _PLAIN):
            self._marks.append(part if kind is str else (kind, repr(part)))
            return ()
        is_new = id(part) not in self._seen
        place, _ = self._seen.setdefault(id(part), (len(self._seen), part))
        if kind in (dict, list, tuple, set, frozenset):
            self._marks.append((kind, len(part), place))
            if not is_new:
                return ()
            return (*part, *part.values()) if isinstance(part, dict) else part
        self._marks.append(id(part))
        if not is_new or isinstance(part, ir.Node | ir.Variable | np.ufunc):
            return ()
        if kind is np.ndarray and not part.dtype.hasobject:
            self._marks.append((part.shape, part.dtype.str, digest(part.tobytes())))
            return ()
        if kind is FunctionType:
            return self._reach_of(part)
        if kind is MethodType:
            return part.__self__, part.__func__
        if kind is functools.partial:
            return part.func, part.args, part.keywords
        if isinstance(part, ModuleType | type | BuiltinFunctionType) or (
            callable(part) and _package(kind) == "numpy"
        ):
            if _package(part) in _STEADY_PACKAGES and "random" not in str(
                getattr(part, "__module__", part)
            ):
                return ()
        elif _package(kind) == "pyretqss":
            # What a notebook's model keeps of its cells follows from the declarations.
            own = getattr(part, "__dict__", None) or {
                n: getattr(part, n) for n in getattr(kind, "__slots__", ())
            }
            if isinstance(part, tuple):
                return part
            return [value for name, value in own.items() if name != "_cells"]
        raise _Unsteady

    def _reach_of(self, function: FunctionType) -> Iterator[object]:
        try:
            yield from [cell.cell_contents for cell in function.__closure__ or ()]
        except ValueError:
            raise _Unsteady from None
        yield from (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values())
        if _package(function) in _STEADY_PACKAGES:
            return
        names, around = _names_in(function.__code__), function.__globals__
        self._marks.append(function.__code__)
        if names & _UNSTEADY_NAMES or vars(function):
            raise _Unsteady
        for name in sorted(names & around.keys()):
            self._marks.append(name)
            yield around[name]
