"""What a run needs from an engine. The compiled and the plain-Python engine both provide it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyretqss import ir
from pyretqss.errors import Location

METHODS = ("auto", "QSS1", "QSS2", "QSS3", "LIQSS1", "LIQSS2", "LIQSS3", "CheQSS2", "CheQSS3")


@dataclass(frozen=True)
class Override:
    """A new binding or start value, for a whole variable or for one element (indices from 1)."""

    variable: ir.Variable
    value: NDArray[np.float64] | str
    indices: tuple[int, ...] = ()


@dataclass(frozen=True)
class Settings:
    """One run, with every default filled in."""

    method: str = "auto"
    start_time: float = 0.0
    stop_time: float = 1.0
    relative_tolerance: tuple[float, ...] = (1e-3,)  # one value, or one a scalar state
    absolute_tolerance: tuple[float, ...] = (1e-3,)
    scales_absolute: bool = False  # by each state's nominal value, or the size of its mesh
    seed: int = 0
    threads: int = 1
    overrides: tuple[Override, ...] = ()  # with the model's own `data` first
    observed: frozenset[ir.Variable] = field(default_factory=frozenset)  # to be read by `get`
    per_change: bool = False  # whether `advance_to_change` stops for the observed variables
    watched_parts: tuple[ir.Selection, ...] = ()  # of their variables, it stops for these alone
    log_crossings: bool = False


class Engine(Protocol):
    """Made from `(model, settings)`, initialised and standing at the start time.

    Ctrl-C during any call raises KeyboardInterrupt at once.
    """

    compile_seconds: float
    setup_seconds: float
    input_files: tuple[Path, ...]  # what the set-up read

    @property
    def time(self) -> float: ...

    @property
    def progress(self) -> float:
        """A model time that another thread may read during `advance`."""

    @property
    def terminated(self) -> str | None:
        """The message of the `terminate` that ended the run."""

    def advance(self, until: float) -> None:
        """Run everything up to and at `until`, or to a `terminate`."""

    def advance_to_change(self, until: float) -> None:
        """The same, but stop after the first instant that changes an observed variable."""

    def shape(self, variable: ir.Variable) -> tuple[int, ...]: ...

    def get(
        self, variable: ir.Variable, elements: NDArray[np.int64] | None = None
    ) -> NDArray[np.float64]:
        """The present values, flat: all of them, or those at the given row-major offsets."""

    def get_text(self, variable: ir.Variable) -> str: ...

    def set(
        self, variable: ir.Variable, values: ArrayLike, elements: NDArray[np.int64] | None = None
    ) -> None:
        """Change an input, a discrete or a state at the present instant."""

    def context(self, world: int = 0) -> Any:
        """The world's `rq_context *`, ready for queries at the present instant."""

    def world_changed(self) -> None:
        """Take note of a query that wrote."""

    def statistics(self) -> Mapping[str, int]:
        """`steps`, `events`, `crossings`, `outside` and `lost`."""

    def take_crossings(self) -> NDArray[np.void]:
        """The crossings since the last call, as CROSSING records."""

    def close(self) -> None: ...


@dataclass
class Recording:
    """Rows for an engine to fill, at the given times."""

    columns: Sequence[tuple[ir.Variable, int, NDArray[np.int64] | None]]  # with count and elements
    particles: NDArray[np.int64]
    times: NDArray[np.float64]
    values: NDArray[np.float64]
    alive: NDArray[np.bool_]
    done: int = 0  # rows, also after a failure
    seconds: float = 0.0  # spent on advancing


class SavingEngine(Protocol):
    """What the compiled engine can do besides."""

    @property
    def is_paused(self) -> bool: ...

    def record(self, job: Recording) -> None:
        """Advance and read, row after row. It may stop before the last."""

    def advance_before(self, until: float, handler: Location) -> bool:
        """Advance, but pause when the handler at this line is next to run. True if it paused."""

    def save(self) -> bytes: ...

    def restore(self, state: bytes | memoryview, seed: int | None = None) -> None:
        """A state that is refused changes nothing. With a seed, the draws to come are new."""
