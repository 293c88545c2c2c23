"""What a user may choose for a run, and the defaults for the rest."""

from __future__ import annotations

import itertools
import math
import numbers
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyretqss import ir
from pyretqss.base.names import suggestion
from pyretqss.base.platforms import processor_count
from pyretqss.engines.protocol import METHODS, Override, Settings
from pyretqss.errors import ModelError
from pyretqss.running.tables import read_table

INTERVALS = 500
TOLERANCE = 1e-6
LEAST_TOLERANCE = 1e-15
MOST_ROWS = 10**9
MOST_THREADS = 1024


@dataclass(frozen=True)
class Options:
    """The keywords of `pyretqss.run`. None leaves a choice to the model, then to the defaults."""

    parameters: Mapping[str, object] = field(default_factory=dict)
    method: str | None = None
    rtol: float | None = None
    atol: float | None = None
    stop: float | None = None
    interval: float | None = None
    per_change: bool | None = None
    seed: int = 0
    threads: int | None = None
    backend: str = "qss"
    record: Sequence[str] | None = None
    volume_properties: Sequence[str] = ()
    vertex_properties: Sequence[str] = ()
    crossings: bool = False
    inputs: Any = None  # once made, the columns by name

    def __post_init__(self) -> None:
        if not isinstance(self.parameters, Mapping):
            raise ModelError(f"parameters gives values by name, and cannot be {self.parameters!r}.")
        paths = {n: os.fspath(v) for n, v in self.parameters.items() if isinstance(v, os.PathLike)}
        object.__setattr__(self, "parameters", {**self.parameters, **paths})
        if self.inputs is not None:
            object.__setattr__(self, "inputs", read_table(self.inputs))
        for name in ("record", "volume_properties", "vertex_properties"):
            if isinstance(one := getattr(self, name), str):
                object.__setattr__(self, name, (one,))
        for name in ("rtol", "atol", "stop", "interval"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, numbers.Real) and math.isfinite(value)):
                raise ModelError(f"{name} must be a finite number, not {value!r}.")
        if self.rtol is not None and self.rtol < 0:
            raise ModelError(f"rtol must not be negative, but it is {self.rtol}.")
        for name in ("atol", "interval"):
            if (value := getattr(self, name)) is not None and value <= 0:
                raise ModelError(f"{name} must be above 0, but it is {value}.")
        check_whole("seed", self.seed, 0, 2**64 - 1)
        if self.threads is not None:
            check_whole("threads", self.threads, 1, MOST_THREADS)
        if self.per_change and self.interval is not None:
            raise ModelError("Record either at an interval or at every change, not both.")


def check_whole(name: str, value: object, least: int, most: int) -> None:
    if not (isinstance(value, numbers.Integral) and least <= int(value) <= most):
        raise ModelError(f"{name} must be a whole number from {least} to {most}, not {value!r}.")


def method_named(name: str) -> str:
    """A method's proper name. Letter case is free, and QSS and LIQSS mean order 1."""
    for method in METHODS:
        if method.upper() in (name.upper(), f"{name.upper()}1"):
            return method
    raise ModelError(f"There is no method {name}. The methods are {', '.join(METHODS)}.")


def one_of(name: str, choices: Sequence[str], what: str) -> str:
    if name.lower() not in choices:
        raise ModelError(f"There is no {what} {name}. {suggestion(name, choices, what + 's')}")
    return name.lower()


def make_settings(
    model: ir.Model, options: Options, overrides: tuple[Override, ...] = ()
) -> Settings:
    """Fill in every default. The caller adds what it means to observe."""
    experiment = model.experiment
    start = experiment.start_time
    stop = next(t for t in (options.stop, experiment.stop_time, start + 1) if t is not None)
    if stop < start:
        raise ModelError(f"The stop time, {stop:g}, is before the start time, {start:g}.")
    relative = _tolerance(options.rtol, experiment.relative_tolerance, TOLERANCE)
    # Unless both are given, one tolerance serves as both at a nominal value of 1.
    absolute = _tolerance(options.atol, experiment.absolute_tolerance, min(relative) or TOLERANCE)
    if 0 < min(relative) < LEAST_TOLERANCE and min(absolute) < LEAST_TOLERANCE:
        raise ModelError(
            f"A tolerance of {min(relative):g} is finer than numbers are rounded. "
            f"Give rtol as at least {LEAST_TOLERANCE:g}, or give an atol."
        )
    return Settings(
        method=method_named(options.method or experiment.method or "auto"),
        start_time=start,
        stop_time=float(stop),
        relative_tolerance=relative,
        absolute_tolerance=absolute,
        scales_absolute=options.atol is None and not experiment.absolute_tolerance,
        seed=int(options.seed),
        threads=int(options.threads or min(processor_count(), MOST_THREADS)),
        overrides=overrides,
        log_crossings=options.crossings,
    )


def _tolerance(chosen: float | None, own: tuple[float, ...], default: float) -> tuple[float, ...]:
    return (own or (default,)) if chosen is None else (float(chosen),)


def is_per_change(model: ir.Model, options: Options) -> bool:
    """Whether a row is due at every change, and not at an interval."""
    if options.per_change is not None:
        return options.per_change
    return model.experiment.per_change and options.interval is None


def last_of_instant(time: float) -> float:
    """The latest time that only rounding keeps from this one."""
    return time + 1e-12 * abs(time) if math.isfinite(time) else time


def sample_times(start: float, stop: float, interval: float | None) -> Iterator[float]:
    """The times of the rows after the first. The last is `stop`, even after a short interval."""
    span = stop - start
    if not interval:
        inner = (start + span * row / INTERVALS for row in range(1, INTERVALS if span else 0))
    elif span / interval > MOST_ROWS:
        raise ModelError(f"An interval of {interval:g} makes over {MOST_ROWS:,} rows. Raise it.")
    else:
        # A multiple that only rounding keeps from `stop` is `stop`.
        count = math.ceil(span / interval * (1 - 1e-12))
        inner = (start + row * interval for row in range(1, count))
    return itertools.chain(inner, [stop])
