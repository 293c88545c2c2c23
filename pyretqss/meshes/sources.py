"""What every reader offers: a file's times, its mesh at one of them, and one field at another."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from pyretqss.errors import MeshError
from pyretqss.meshes.dataset import Dataset
from pyretqss.meshes.ragged import Array

_TIMED = re.compile(r"(.+)@([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)", re.DOTALL)
_MOST_LISTED = 12
_SAME_TIME = 1e-6  # relative; many files keep their times in single precision


class Values(NamedTuple):
    """One field, with a row for each cell, face and vertex. None where it has no values."""

    cells: Array | None
    faces: Array | None
    vertices: Array | None


def listed(times: Sequence[float]) -> str:
    words = [f"{time:.9g}" for time in times]
    if len(words) > _MOST_LISTED:
        words[3:-3] = [f"… ({len(words)} in all) …"]
    return ", ".join(words)


class Source:
    """By itself, a file that C reads."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @property
    def times(self) -> tuple[float, ...]:
        """In rising order. Empty if the file names none."""
        return ()

    def read(self, time: float | None) -> Dataset:
        """Volumes, tags and all fields. `time` is one of `times`, or None if there are none."""
        return Dataset.read(self.path)

    def values(self, time: float | None, key: str) -> Values:
        """One field, in the rows of the cells, tags and points that `read` last gave."""
        owners = self.read(time).arrays
        if not any(key in arrays for arrays in owners):
            raise self.missing(time, key, (name for arrays in owners for name in arrays))
        return Values(*(arrays.get(key) for arrays in owners))

    def nearest(self, time: float | None) -> float | None:
        """The time that a user means, which by default is the last."""
        if time is None:
            return self.times[-1] if self.times else None
        found = min(self.times, key=lambda known: abs(known - time), default=math.nan)
        if not math.isclose(found, time, rel_tol=_SAME_TIME):
            known = f"its times are {listed(self.times)}" if self.times else "it names no times"
            raise MeshError(f"{self.path}: there is no time {time:.9g}; {known}")
        return found

    def changed(self, time: float, other: float | None) -> MeshError:
        return MeshError(
            f"{self.path}: the mesh at time {time:.9g} is not that at time {other or 0:.9g}, and a "
            f"series needs one mesh. Choose one of its times: {listed(self.times)}"
        )

    def missing(self, time: float | None, key: str, keys: Iterable[str]) -> MeshError:
        when = "" if time is None else f" at time {time:.9g}"
        known = ", ".join(map(repr, dict.fromkeys(keys))) or "none"
        return MeshError(f"{self.path}: there is no field {key!r}{when}; the fields are: {known}")


def split_time(path: Path) -> tuple[Path, float | None]:
    """`case@0.5` names a time of `case`, unless a file has that very name."""
    found = _TIMED.fullmatch(str(path))
    return (Path(found[1]), float(found[2])) if found and not os.path.exists(path) else (path, None)
