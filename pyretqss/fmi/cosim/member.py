"""What the master needs of a member, whether that is an FMU, a model or a function."""

from __future__ import annotations

import abc
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from pyretqss.base.units import Unit, parse_unit
from pyretqss.fmi.traits import Traits

if TYPE_CHECKING:
    from pyretqss.fmi.cosim.signals import Signal


@dataclass(eq=False)
class Described:
    """A variable of a model or a function, spelled as FMPy spells those of FMI 3."""

    name: str
    type: str
    causality: str
    shape: tuple[int, ...] = ()
    ranks: tuple[int, ...] = ()
    variability: str = "discrete"
    unit: str = ""
    description: str = ""
    declaredType: Any = None
    clocks: tuple[int, ...] = ()
    relativeQuantity: bool = False


Variable = Any  # FMPy's, or `Described`


def unit_name(variable: Variable) -> str:
    return variable.unit or getattr(variable.declaredType, "unit", None) or ""


class Member(abc.ABC):
    """Call `prepare`, `instantiate`, `enter_initialization`, `exit_initialization`, and `step`."""

    has_fixed_step = False
    takes_parts = False  # whether some elements of an array may be written without the others

    def __init__(self, name: str) -> None:
        self.name = name
        self.variables: Sequence[Variable] = ()  # once it is prepared
        self.assignments: dict[str, object] = {}  # the parameters that the master is to write
        self.suggested: dict[str, float] = {}  # any of start, stop and step
        self.traits: Traits | None = None  # of a pyretqss model, also inside an FMU
        self.seed: int | None = None
        self.is_seeded = False  # by the user's parameters
        self.time = 0.0
        self.farewell: str | None = None  # once it has ended the run

    @property
    @abc.abstractmethod
    def origin(self) -> str:
        """Its file, or else its name, for the provenance."""

    def prepare(self, start: float, stop: float, mentioned: Sequence[str]) -> None:
        """`mentioned` has the names and patterns that the system uses."""
        self.time = start

    def unit_of(self, variable: Variable) -> Unit | None:
        return parse_unit(name) if (name := unit_name(variable)) else None

    def instantiate(self) -> None:
        return None

    def enter_initialization(self, stop: float) -> None:
        return None

    def exit_initialization(self, step: float) -> None:
        return None

    @abc.abstractmethod
    def read(self, signal: Signal) -> NDArray[Any]:
        """The values, flat. Texts are bytes. Nobody may change the array."""

    @abc.abstractmethod
    def write(self, signal: Signal, values: NDArray[Any]) -> None: ...

    def step(self, until: float, size: float, wanted: Sequence[Signal] = ()) -> None:
        """`size` is the nominal step. The signals that are `wanted` will be read next."""
        self.time = until

    def terminate(self) -> None:
        return None


def with_files_found(
    parameters: Mapping[str, object], names: Sequence[str], folders: Sequence[Path]
) -> dict[str, object]:
    """The parameters, with an absolute path for each of `names` that is in one of `folders`."""
    found = dict(parameters)
    for name in names:
        if isinstance(file := found.get(name), str | os.PathLike) and os.fspath(file):
            places = [folder / file for folder in folders]
            # A mesh's name may end in @TIME.
            known = [
                p for p in places if any(map(os.path.exists, (str(p), str(p).rpartition("@")[0])))
            ]
            found[name] = os.path.abspath(known[0]) if known else file
    return found
