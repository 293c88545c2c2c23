"""What a co-simulation is made of, and the file that describes one."""

from __future__ import annotations

import math
import numbers
import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from pyretqss.base.names import suggestion
from pyretqss.base.paths import MODELS
from pyretqss.base.text import read_text
from pyretqss.errors import ModelError
from pyretqss.running.options import one_of

ORDERS = ("gauss-seidel", "jacobi")


@dataclass(frozen=True)
class System:
    """The keywords of `cosimulate`, and the keys of a file. None leaves a choice to the FMUs."""

    fmus: Mapping[str, str | os.PathLike[str]] = field(default_factory=dict)
    connections: Sequence[str | Sequence[str]] = ()
    parameters: Mapping[str, object] = field(default_factory=dict)
    start: float | None = None
    stop: float | None = None
    step: float | None = None
    interval: float | None = None
    order: str = ORDERS[0]
    record: Sequence[str] | None = None

    def __post_init__(self) -> None:
        self._check_fmus()
        for name in ("connections", "record"):
            if isinstance(value := getattr(self, name), str):
                object.__setattr__(self, name, (value,))
            elif value is not None and not isinstance(value, Sequence):
                raise ModelError(f"{name} must be a list, not {value!r}.")
        if not all(isinstance(pattern, str) for pattern in self.record or ()):
            raise ModelError(f"record lists the names of variables, not {self.record!r}.")
        if not isinstance(self.parameters, Mapping):
            raise ModelError(f"parameters gives values by name, and cannot be {self.parameters!r}.")
        for name in ("start", "stop", "step", "interval"):
            value = getattr(self, name)
            is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
            if value is not None and not (is_number and math.isfinite(value)):
                raise ModelError(f"{name} must be a finite number, not {value!r}.")
            if name in ("step", "interval") and value is not None and value <= 0:
                raise ModelError(f"{name} must be above 0, but it is {value}.")
        object.__setattr__(self, "order", one_of(str(self.order), ORDERS, "order"))

    def _check_fmus(self) -> None:
        if not (isinstance(self.fmus, Mapping) and self.fmus):
            raise ModelError('fmus must give each FMU a name, as in chamber = "Chamber.fmu".')
        for name, path in self.fmus.items():
            if not re.fullmatch(r"[A-Za-z_]\w*", str(name)):
                raise ModelError(f"{name!r} cannot name an FMU. Use letters, digits and _.")
            if not isinstance(path, str | os.PathLike):
                raise ModelError(f"The FMU {name} needs the path of its file, not {path!r}.")


def read_system(name: str | os.PathLike[str]) -> System:
    """A TOML file or an example. FMUs are looked for beside it, then in the working folder."""
    path = Path(name)
    if not os.path.isfile(path) and os.path.isfile(example := MODELS / f"{path.name}.toml"):
        path = example if path.parent == Path() else path
    if path.suffix.lower() == ".fmu":
        return System({re.sub(r"^(?=\d)|\W", "_", path.stem, flags=re.ASCII): path})
    try:
        keys = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise ModelError(f"{path} is not valid TOML: {error}.") from None
    known = [each.name for each in fields(System)]
    for key in keys.keys() - known:
        raise ModelError(f"{path}: there is no key {key}. {suggestion(key, known, 'keys')}")
    if isinstance(keys.get("parameters"), dict):
        keys["parameters"] = dict(_flattened(keys["parameters"]))
    if isinstance(keys.get("fmus"), dict):
        keys["fmus"] = {key: _located(file, path.parent) for key, file in keys["fmus"].items()}
    try:
        return System(**keys)
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a key with dots as tables within tables."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _located(file: object, folder: Path) -> object:
    return folder / file if isinstance(file, str) and os.path.isfile(folder / file) else file
