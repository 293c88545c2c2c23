"""The result of a run."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pyretqss.base.names import Offsets, Pattern, suggestion
from pyretqss.base.records import CROSSING
from pyretqss.errors import ModelError
from pyretqss.results.fates import Fates
from pyretqss.results.geometry import Geometry
from pyretqss.results.layout import Domain, Layout, Outcome, Rows, Series
from pyretqss.results.output import Output
from pyretqss.results.spool import Spool

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLOCK_BYTES = 1 << 20


class Result:
    """Recorded values over time, from any backend.

    `result["ball[2].position"]` gives a variable or a part of one, with time as the first axis.
    Large arrays are mapped from a file, and take memory only where they are read.
    """

    def __init__(self, layout: Layout, rows: Rows, outcome: Outcome) -> None:
        self._layout = layout
        self._rows = rows
        self._outcome = outcome

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Result:
        """Read a result that was saved as NPZ, or the series that a block wrote."""
        from pyretqss.results import frames
        from pyretqss.results.npz import read_npz

        if frames.is_of_a_block(Path(path)):
            return Result(*frames.read_frames(Path(path)))
        return Result(*read_npz(Path(path)))

    @property
    def time(self) -> NDArray[np.float64]:
        """The time of each row."""
        return self._rows.time

    @property
    def names(self) -> list[str]:
        """The Modelica name of each column of `values`."""
        return self._layout.names

    @property
    def values(self) -> NDArray[np.float64]:
        """Everything that was recorded, as (time, column)."""
        return self._rows.values

    @property
    def particle_ids(self) -> Offsets:
        """The particles whose three coordinates were recorded."""
        return self._layout.particle_ids

    @functools.cached_property
    def positions(self) -> NDArray[np.float64]:
        """Where those particles are, as (time, particle, 3)."""
        return self._take(self._layout.position_columns)

    @property
    def alive(self) -> NDArray[np.bool_]:
        """Whether they are alive, as (time, particle)."""
        return self._rows.alive

    @property
    def crossings(self) -> NDArray[np.void] | None:
        """If logged: `time`, `position`, `particle`, `face`, `from_volume` and `to_volume`."""
        return self._rows.crossings

    @property
    def volume_properties(self) -> dict[str, NDArray[np.float64]]:
        """Each recorded property as (time, volume) or (time, volume, 3). Volume 1 comes first."""
        return self._properties("volume")

    @property
    def vertex_properties(self) -> dict[str, NDArray[np.float64]]:
        """Each recorded property as (time, vertex) or (time, vertex, 3). Vertex 1 comes first."""
        return self._properties("vertex")

    @property
    def geometry(self) -> Geometry | None:
        """The mesh, if the model has one."""
        return self._layout.geometry

    @property
    def fates(self) -> Fates | None:
        """How, when and where each particle ended, and the deposits by face. None if partial."""
        return self._outcome.fates

    @property
    def tables(self) -> dict[str, NDArray[np.void]]:
        """The logs of meetings, by name, with the fields `first`, `second`, `start` and `end`."""
        return self._outcome.tables

    @property
    def statistics(self) -> dict[str, Any]:
        """The counts and timings that `pyretqss run --json` prints."""
        return self._outcome.statistics

    @property
    def provenance(self) -> dict[str, Any]:
        """What it takes to repeat the run: `run(provenance["model"], **provenance["options"])`."""
        return self._outcome.provenance

    @property
    def partial(self) -> bool:
        """Whether the run failed or was interrupted."""
        return self._outcome.failure is not None

    @property
    def failure(self) -> str | None:
        """Why the result is partial."""
        return self._outcome.failure

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        if name in self._scalars:
            return self.values[:, self._scalars[name]]
        if name == "time":
            return self.time
        pattern = Pattern.parse(name)
        series = self._series(pattern.name)
        chosen = pattern.offsets(series.name, series.ranks, series.shape)
        columns = self._layout.columns(series, chosen)
        if (columns < 0).any():
            first = self.names[self._layout.starts[series]]
            raise ModelError(f"Not all of {name} was recorded. Name a part that was, like {first}.")
        return self._take(columns)

    def __contains__(self, name: str) -> bool:
        try:
            self[name]
        except ModelError:
            return False
        return True

    def __iter__(self) -> Iterator[str]:
        """The names of the recorded variables."""
        return (series.name for series in self._layout.series)

    def __repr__(self) -> str:
        kind = "partial Result" if self.partial else "Result"
        span = f" from {self.time[0]:g} to {self.time[-1]:g}" if len(self.time) else ""
        return f"<{kind}: {len(self.time)} rows{span} of {', '.join(self) or 'nothing'}>"

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a .csv, .npz, .mat or .pvd file. A partial result goes to NAME.partial.EXT."""
        output = Output(Path(path))
        output.begin(self._layout, self.crossings is not None)
        step = max(1, BLOCK_BYTES // (8 * (self._layout.width + 1)))
        for first in range(0, max(len(self.time), 1), step):
            rows = slice(first, first + step)
            crossings = self.crossings if first == 0 else None
            output.write(Rows(self.time[rows], self.values[rows], self.alive[rows], crossings))
        return output.finish(self._outcome)

    def to_pandas(self) -> Any:
        """A DataFrame, indexed by time, with a column a name. `attrs["units"]` has their units."""
        from pyretqss.results.dataframes import data_frame

        return data_frame(self._layout, self._rows)

    def to_xarray(self) -> Any:
        """A Dataset with an array a variable, a dimension `time`, and the attribute `units`."""
        from pyretqss.results.dataframes import dataset

        return dataset(self._layout, self._rows, self._outcome)

    def plot(self, path: str | os.PathLike[str] | None = None, **style: Any) -> Figure | None:
        """Draw to a .png, .gif or .html file. Without a path, return the still picture.

        The keywords are the options of `pyretqss plot`: `field`, `slice`, `color`, `particles`,
        `trails`, `frames`, `view`, `variables` and `title`.
        """
        from pyretqss.results.plots import Style, plot

        return plot(self._layout, self._rows, self._outcome, path, Style(**style))

    @functools.cached_property
    def _scalars(self) -> dict[str, int]:
        return {each.name: first for each, first in self._layout.starts.items() if not each.shape}

    def _series(self, name: str) -> Series:
        for series in self._layout.series:
            if series.name == name:
                return series
        raise ModelError(f"{name} was not recorded. {suggestion(name, self, 'recorded names')}")

    def _take(self, columns: Offsets) -> NDArray[np.float64]:
        """Columns in the shape of `columns`: a view where they are adjacent, else a copy."""
        flat = columns.ravel()
        if len(flat) and (np.diff(flat) == 1).all():
            return self.values[:, flat[0] : flat[-1] + 1].reshape(len(self.time), *columns.shape)
        return self.values[:, columns]

    def _properties(self, domain: Domain) -> dict[str, NDArray[np.float64]]:
        return {
            each.key: self.values[:, self._layout.span(each)].reshape(len(self.time), *each.shape)
            for each in self._layout.series
            if each.domain == domain
        }


class ResultBuilder:
    """Gathers rows into a Result. What outgrows memory goes to nameless files in `folder`."""

    def __init__(self, layout: Layout, has_crossings: bool, folder: Path | None = None) -> None:
        self._layout = layout
        self._time = Spool(np.float64, (), folder)
        self._values = Spool(np.float64, (layout.width,), folder)
        self._alive = Spool(np.bool_, (len(layout.particle_ids),), folder)
        self._crossings = Spool(CROSSING, (), folder) if has_crossings else None

    def write(self, rows: Rows) -> None:
        self._values.append(rows.values)
        self._alive.append(rows.alive)
        self._time.append(rows.time)
        if self._crossings and rows.crossings is not None:
            self._crossings.append(rows.crossings)

    def finish(self, outcome: Outcome) -> Result:
        crossings = self._crossings.finish() if self._crossings else None
        rows = Rows(self._time.finish(), self._values.finish(), self._alive.finish(), crossings)
        return Result(self._layout, rows, outcome)
