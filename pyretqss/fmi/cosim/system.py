"""What a co-simulation is made of, and the file that describes one."""

from __future__ import annotations

import contextlib
import math
import numbers
import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from pyretqss import ir
from pyretqss.base.names import suggestion
from pyretqss.base.paths import MODELS
from pyretqss.base.text import read_text
from pyretqss.errors import ModelError
from pyretqss.running.options import check_whole, one_of
from pyretqss.running.sources import LoadedModel, PythonModel
from pyretqss.running.tables import Column, read_table

ORDERS = ("gauss-seidel", "jacobi")
ARROW = "->"

_NO_KEY = {"is_key": False}


@dataclass(frozen=True)
class Link:
    """A connection, by the names of its ends. The rest are the keys of its third part."""

    source: str
    target: str
    factor: float = 1.0  # applied, with the offset, after any conversion of units
    offset: float = 0.0
    table: Sequence[Sequence[Any]] | None = None  # pairs: a value, and what is passed for it
    convert_units: bool | None = None
    is_converted: bool = False  # the factor and the offset take care of the units

    @property
    def label(self) -> str:
        return f"{self.source} {ARROW} {self.target}"

    def keys(self) -> dict[str, Any]:
        return {name: v for name, v in vars(self).items() if name not in ("source", "target")}

    @classmethod
    def of(cls, given: Any) -> Link:
        """From one text with an arrow, or from two names and perhaps a dict."""
        parts = given.split(ARROW) if isinstance(given, str) else given
        match parts:
            case [str(source), str(target), *more] if len(more) < 2:
                with contextlib.suppress(TypeError, ValueError):
                    link = cls(source.strip(), target.strip(), **dict(*more))
                    is_table = all(len(pair) == 2 for pair in link.table or ())
                    if is_table and math.isfinite(link.factor + link.offset):
                        return link
        raise ModelError(f'Write a connection as "fmu.output {ARROW} fmu.input", not {given!r}.')


@dataclass(frozen=True)
class System:
    """The keywords of `cosimulate`, and the keys of a file. None leaves a choice to the members."""

    fmus: Mapping[str, Any] = field(default_factory=dict)
    connections: Sequence[str | Sequence[Any]] = ()
    parameters: Mapping[str, object] = field(default_factory=dict)
    start: float | None = None
    stop: float | None = None
    step: float | None = None
    interval: float | None = None
    order: str = ORDERS[0]
    record: Sequence[str] | None = None
    inputs: Any = None  # once made, the columns by name
    seed: int | None = None
    convert_units: bool | None = None
    distinct_seeds: bool | None = None
    threads: int | None = field(default=None, metadata=_NO_KEY)  # of models that are given none
    folder: Path | None = field(default=None, metadata=_NO_KEY)  # of its file
    # An SSP file's own inputs and parameters, each with the links to the variables that it sets.
    connectors: Mapping[str, Sequence[Link]] = field(default_factory=dict, metadata=_NO_KEY)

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
        if self.seed is not None:
            check_whole("seed", self.seed, 0, 2**64 - 1)
        for name in ("convert_units", "distinct_seeds"):
            if (value := getattr(self, name)) not in (None, True, False):
                raise ModelError(f"{name} is true or false, not {value!r}.")
        if self.inputs is not None:
            object.__setattr__(self, "inputs", self._passed_on(read_table(self.inputs)))
        object.__setattr__(self, "parameters", self._passed_on(self.parameters))

    @property
    def links(self) -> list[Link]:
        return [Link.of(connection) for connection in self.connections]

    def keywords(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in KEYS}

    def _passed_on(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """With what is given to the system's own connectors moved to the members' variables."""
        values = {}
        for name, value in given.items():
            for link in self.connectors.get(name, [Link(name, name)]):
                values[link.target] = _scaled(name, value, link)
        return values

    def _check_fmus(self) -> None:
        if not (isinstance(self.fmus, Mapping) and self.fmus):
            raise ModelError('fmus must give each FMU a name, as in chamber = "Chamber.fmu".')
        for name, path in self.fmus.items():
            if not re.fullmatch(r"[A-Za-z_]\w*", str(name)):
                raise ModelError(f"{name!r} cannot name an FMU. Use letters, digits and _.")
            if not (
                isinstance(path, str | os.PathLike | ir.Model | LoadedModel | PythonModel)
                or callable(path)
            ):
                raise ModelError(
                    f"The member {name} needs the path of its file, a model or a function, "
                    f"not {path!r}."
                )


KEYS = [each.name for each in fields(System) if each.metadata != _NO_KEY]


def _scaled(name: str, value: Any, link: Link) -> Any:
    if link.table:
        raise ModelError(f"{name} reaches {link.target} through a mapping. Set that instead.")
    if (link.factor, link.offset) == (1, 0):
        return value
    try:
        if isinstance(value, Column):
            return Column(value.times, value.values * link.factor + link.offset)
        return float(value) * link.factor + link.offset
    except (TypeError, ValueError):
        raise ModelError(f"{name} takes numbers.") from None


def read_system(name: str | os.PathLike[str]) -> System:
    """A TOML file or an example. Files are looked for beside it, then in the working folder."""
    path = Path(name)
    if not os.path.isfile(path) and os.path.isfile(example := MODELS / f"{path.name}.toml"):
        path = example if path.parent == Path() else path
    if path.suffix.lower() == ".fmu":
        return System({re.sub(r"^(?=\d)|\W", "_", path.stem, flags=re.ASCII): path})
    try:
        keys = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise ModelError(f"{path} is not valid TOML: {error}.") from None
    for key in keys.keys() - KEYS:
        raise ModelError(f"{path}: there is no key {key}. {suggestion(key, KEYS, 'keys')}")
    if isinstance(keys.get("parameters"), dict):
        keys["parameters"] = dict(_flattened(keys["parameters"]))
    if isinstance(keys.get("fmus"), dict):
        keys["fmus"] = {key: _located(file, path.parent) for key, file in keys["fmus"].items()}
    if "inputs" in keys:
        inputs = keys["inputs"]
        keys["inputs"] = (
            dict(_flattened(inputs)) if isinstance(inputs, dict) else _located(inputs, path.parent)
        )
    try:
        return System(**keys, folder=path.parent.absolute())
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
