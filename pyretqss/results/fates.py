"""What became of a run's particles."""

from __future__ import annotations

import csv
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# As `rq_life`. A fate is a place in `Fates.names`.
LIFE = np.dtype(
    [("released", "f8"), ("time", "f8"), ("position", "f8", 3), ("face", "i4"), ("fate", "i4")]
)
_UNBORN = 0
_PERCENTILES = (10, 50, 90)


@dataclass(frozen=True, eq=False)
class Fates:
    """Arrays by particle or by face have ID k in row k - 1. Printing it gives a table.

    Of a particle that was added more than once, the arrays describe the latest life. `counts` and
    `deposits` hold every life.
    """

    names: tuple[str, ...]
    totals: NDArray[np.int64]  # by name
    lives: NDArray[np.void]
    deposits: NDArray[np.int64]  # the particles that ended on each face

    @property
    def counts(self) -> dict[str, int]:
        """The particles by fate, as in `statistics["fates"]`."""
        return counts_of(self.names, self.totals)

    @property
    def fate(self) -> NDArray[np.str_]:
        """Each particle's: a name of `counts`, or "unborn"."""
        return np.asarray(np.array(self.names)[self.lives["fate"]])

    @property
    def released(self) -> NDArray[np.float64]:
        return self._of_born("released")

    @property
    def time(self) -> NDArray[np.float64]:
        """When each met its fate; for one that is inside, the end of the run."""
        return self._of_born("time")

    @property
    def residence(self) -> NDArray[np.float64]:
        return self.time - self.released

    @property
    def position(self) -> NDArray[np.float64]:
        """Where each was at `time`."""
        return self._of_born("position")

    @property
    def face(self) -> NDArray[np.int32]:
        """The ID of the face on which each ended, or 0."""
        return self.lives["face"]

    def _of_born(self, field: str) -> NDArray[np.float64]:
        values = np.array(self.lives[field])
        values[self.lives["fate"] == _UNBORN] = np.nan
        return values

    def summary(self) -> dict[str, dict[str, Any]]:
        """For each fate that occurs: its share with the standard error, and residence times."""
        counts, residence = self.counts, self.residence
        total, rows = sum(counts.values()), {}
        for name in sorted(filter(counts.get, counts), key=lambda name: -counts[name]):
            share = counts[name] / total
            row = {"count": counts[name], "share": share}
            row["error"] = math.sqrt(share * (1 - share) / total)
            places = [place for place, each in enumerate(self.names) if each == name]
            if len(times := residence[np.isin(self.lives["fate"], places)]):
                row["mean_residence"] = float(times.mean())
                for part, value in zip(
                    _PERCENTILES, np.percentile(times, _PERCENTILES), strict=True
                ):
                    row[f"residence_{part}"] = float(value)
            rows[name] = row
        return rows

    def __str__(self) -> str:
        keys = ("mean_residence", *(f"residence_{part}" for part in _PERCENTILES))
        table = [("fate", "count", "share", "error", "mean time", "10%", "median", "90%")]
        for name, row in self.summary().items():
            shares = (f"{100 * row[key]:.2f}%" for key in ("share", "error"))
            times = (f"{row[key]:.4g}" if key in row else "" for key in keys)
            shown = name if name.isprintable() else repr(name)
            table.append((shown, f"{row['count']:,}", *shares, *times))  # type: ignore[arg-type]
        first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
        return "\n".join(
            "  ".join([name.ljust(first), *map(str.rjust, rest, widths)]) for name, *rest in table
        )

    def __repr__(self) -> str:
        found = ", ".join(f"{count} {name}" for name, count in self.counts.items() if count)
        return f"<Fates: {found or 'no particles'}>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a CSV file with a row for each particle that was released."""
        born = np.flatnonzero(self.lives["fate"] != _UNBORN)
        lives = self.lives[born]
        columns = (born + 1, self.fate[born], lives["released"], lives["time"])
        columns += (*lives["position"].T, lives["face"])
        with open(path, "w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(("particle", "fate", "released", "time", "x", "y", "z", "face"))
            writer.writerows(zip(*(column.tolist() for column in columns), strict=True))

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return {f"fates_{name}": np.asarray(value) for name, value in vars(self).items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Fates | None:
        if "fates_names" not in arrays:
            return None
        names, totals, lives = (arrays[f"fates_{name}"] for name in ("names", "totals", "lives"))
        if lives.dtype != LIFE or len(totals) != len(names):
            raise ValueError("the fates are not laid out as they should be")
        if ((lives["fate"] < 0) | (lives["fate"] >= len(names))).any():
            raise ValueError("a particle has a fate without a name")
        return cls(tuple(names.tolist()), totals, lives, arrays["fates_deposits"])


def counts_of(names: tuple[str, ...], totals: NDArray[np.int64]) -> dict[str, int]:
    counts = dict.fromkeys(names[_UNBORN + 1 :], 0)
    for name, total in zip(names[_UNBORN + 1 :], totals[_UNBORN + 1 :].tolist(), strict=True):
        counts[name] += total
    return counts
