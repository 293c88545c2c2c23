"""What a picture of a result shows, whichever library draws it."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyretqss.base.names import suggestion
from pyretqss.errors import PyretqssError
from pyretqss.results.fates import Fates
from pyretqss.results.geometry import Geometry, Indices, Reals, areas_of, fans_of
from pyretqss.results.layout import Layout, Rows
from pyretqss.results.particle_data import particle_columns
from pyretqss.results.plots.shapes import Surface, slice_of, surface_of

INK, FAINT, WALL, SOLID = "#1f2937", "#7b8798", "#e9eef5", "#9fb0c6"
PALETTE = (
    "#2563eb", "#f97316", "#10b981", "#e11d48", "#8b5cf6", "#eab308",
    "#06b6d4", "#ec4899", "#65a30d", "#92400e", "#0f766e", "#475569",
)  # fmt: skip
PARTICLE_SCALE = ("#312e81", "#2563eb", "#06b6d4", "#10b981", "#eab308", "#f97316", "#e11d48")
FIELD_SCALE = ("#fffbe6", "#fde68a", "#fbb05b", "#f0705a", "#c0397a", "#642a8c")
DEPOSIT_SCALE = FIELD_SCALE[1:]
SIGNED_SCALE = ("#2f5fb3", "#93b7e4", "#f7f7f4", "#f3a886", "#c0392f")

DEPOSITS = "deposits"  # as a `field`: the particles that ended on each face

_FEW_PARTICLES = 2 * len(PALETTE)  # up to here each has its own colour, and a trail
_TRAILS_AMONG_MANY = 12
_MOST_TRAIL_ROWS = 3000
_ROWS_FOR_RANGES = 60


@dataclass(frozen=True)
class Style:
    """The keywords of `Result.plot`."""

    field: str | None = None  # a volume or vertex property, shown on a slice
    slice: str | None = None  # "z=0.5", or "z" for the middle
    color: str | None = None  # a variable of the particles
    particles: int | None = None  # how many to draw at most
    trails: int | None = None  # how many of those leave a trail
    frames: int | None = None
    view: Sequence[float] | None = None  # azimuth and elevation, in degrees
    variables: Sequence[str] | None = None  # curves against time, in place of the 3-D view
    title: str | None = None

    def __post_init__(self) -> None:
        for name, least in (("particles", 0), ("trails", 0), ("frames", 2)):
            if (count := getattr(self, name)) is not None and count < least:
                raise PyretqssError(f"{name} must be at least {least}, not {count}.")
        if self.view is not None and not (len(self.view) == 2 and np.isfinite(self.view).all()):
            raise PyretqssError("A view is two angles in degrees: the azimuth and the elevation.")


@dataclass(frozen=True)
class Shading:
    """Numbers that are shown as colours."""

    label: str
    at: Callable[[int], Reals]  # by row
    low: float
    high: float
    scale: tuple[str, ...]


def spread(count: int, most: int) -> Indices:
    """At most `most` of `count` places, evenly spaced from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def _magnitudes(values: Reals) -> Reals:
    values = values.reshape(len(values), -1)
    return values[:, 0] if values.shape[1] == 1 else np.linalg.norm(values, axis=1)


class Scene:
    def __init__(
        self,
        layout: Layout,
        rows: Rows,
        style: Style,
        most_particles: int,
        fates: Fates | None = None,
    ) -> None:
        self._layout, self._rows = layout, rows
        self.time = rows.time
        self.total = len(layout.particle_ids)
        self._landed = np.full(self.total, np.inf)  # when each ended on a face
        if fates:
            lives = fates.lives[layout.particle_ids - 1]
            self._landed = np.where(lives["face"] > 0, lives["time"], np.inf)
        most = most_particles if style.particles is None else style.particles
        self.shown = spread(self.total, most)
        self.ids = layout.particle_ids[self.shown]
        count = len(self.shown)
        trails = count if count <= _FEW_PARTICLES else _TRAILS_AMONG_MANY
        self.trailed = spread(count, trails if style.trails is None else style.trails)
        geometry = layout.geometry
        self.low, self.high, self.flat_axis = self._bounds(geometry)
        self.view = style.view or self._natural_view()
        self.colors = self._particle_shading(style.color)
        self.surface: Surface | None = None
        self.solids: Surface | None = None
        self.field: Shading | None = None
        self.cut = np.zeros((0, 3, 3))  # the slice, as (triangle, corner, 3)
        if geometry:
            self.surface = surface_of(geometry, np.arange(geometry.volume_count + 1) > 0)
            self.solids = _solids(geometry)
        recorded = [series.key for series in layout.series if series.domain]
        is_chosen = style.field is not None or style.slice is not None or recorded
        if (
            geometry
            and fates
            and fates.deposits.any()
            and (style.field == DEPOSITS or not is_chosen)
        ):
            self._paint_deposits(geometry, fates)
        elif style.field is not None or style.slice is not None:
            self._cut_field(style)
        elif recorded:
            self._cut_field(Style(field=recorded[0]))

    @property
    def caption(self) -> str:
        count = f"{self.total:,} particle{'s' * (self.total != 1)}"
        parts = [count if len(self.shown) == self.total else f"{len(self.shown):,} of {count}"]
        if geometry := self._layout.geometry:
            parts.append(f"{geometry.volume_count:,} volume{'s' * (geometry.volume_count != 1)}")
        return " in ".join(parts)

    def frame_rows(self, most: int) -> Indices:
        """Rows that are as evenly spaced in time as the result allows."""
        times = np.linspace(self.time[0], self.time[-1], min(most, len(self.time)))
        slack = 1e-9 * (self.time[-1] - self.time[0])
        return np.asarray(np.searchsorted(self.time, times + slack, "right") - 1)

    def positions(self, row: int, among: Indices | None = None) -> Reals:
        """Where the shown particles are, or some of those; NaN unless alive or deposited."""
        chosen = self.shown if among is None else self.shown[among]
        points = self._rows.values[row][self._layout.position_columns[chosen]]
        is_shown = self._rows.alive[row, chosen] | (self._landed[chosen] <= self.time[row])
        return np.where(is_shown[:, None], points, np.nan)

    def trails(self) -> tuple[Indices, Reals, NDArray[np.bool_]]:
        """Rows; the positions there, as (row, trail, 3); and which steps are paths, not jumps."""
        rows = spread(len(self.time), _MOST_TRAIL_ROWS)
        points = np.array([self.positions(row, self.trailed) for row in rows])
        reach = np.where(np.arange(3) == self.flat_axis, np.inf, 0.6 * (self.high - self.low))
        return rows, points, np.asarray((np.abs(np.diff(points, axis=0)) <= reach).all(axis=2))

    def _bounds(self, geometry: Geometry | None) -> tuple[Reals, Reals, int | None]:
        """The box to show, and the axis along which nothing happens, if there is one."""
        rows = spread(len(self.time), _ROWS_FOR_RANGES)
        points = np.concatenate([self.positions(row) for row in rows])
        points = points[np.isfinite(points).all(axis=1)]
        everything = np.concatenate([geometry.vertices, points]) if geometry else points
        if not len(everything):
            return np.zeros(3), np.ones(3), None
        low, high = everything.min(axis=0), everything.max(axis=0)
        if geometry:
            # Particles that have flown far away must not shrink the mesh to a dot.
            least, most = geometry.vertices.min(axis=0), geometry.vertices.max(axis=0)
            margin = 0.5 * (most - least).max()
            low, high = np.maximum(low, least - margin), np.minimum(high, most + margin)
        travel = np.ptp(points if len(points) else everything, axis=0)
        is_still = travel <= 1e-9 * travel.max()
        thinnest = int((high - low).argmin())
        is_sheet = (high - low)[thinnest] < 0.02 * np.median(high - low)
        flat_axis = int(is_still.argmax()) if is_still.sum() == 1 else None
        pad = np.maximum(1e-3 * ((high - low).max() or 1) - (high - low), 0) / 2
        return low - pad, high + pad, thinnest if is_sheet else flat_axis

    def _natural_view(self) -> tuple[float, float]:
        if self.flat_axis is not None:
            return ((0, 0), (-90, 0), (-90, 90))[self.flat_axis]
        size = self.high - self.low
        return -58, 38 if size[2] < 0.4 * size[:2].min() else 24

    def _shading(self, label: str, at: Callable[[int], Reals], scale: tuple[str, ...]) -> Shading:
        seen = np.concatenate([at(row).ravel() for row in spread(len(self.time), _ROWS_FOR_RANGES)])
        seen = seen[np.isfinite(seen)]
        low, high = (float(seen.min()), float(seen.max())) if len(seen) else (0.0, 1.0)
        if scale is FIELD_SCALE and min(-low, high) > 0.1 * (high - low):
            return Shading(label, at, min(low, -high), max(high, -low), SIGNED_SCALE)
        return Shading(label, at, low, high if high > low else low + (abs(low) or 1), scale)

    def _shading_by_start(self) -> Shading:
        """Shows how a crowd mixes or, if it starts in one spot, how it spreads."""
        columns = self._layout.position_columns[self.shown]
        start = self._rows.values[0][columns]
        axis = int((self.high - self.low).argmax())
        if np.ptp(start[:, axis]) > 0.3 * (self.high - self.low)[axis]:
            label = f"{'xyz'[axis]} at the start"
            return self._shading(label, lambda _: start[:, axis], PARTICLE_SCALE)
        return self._shading(
            "distance from the start",
            lambda row: _magnitudes(self._rows.values[row][columns] - start),
            PARTICLE_SCALE,
        )

    def _particle_shading(self, name: str | None) -> Shading | None:
        values = self._rows.values
        if name is None:
            return self._shading_by_start() if len(self.shown) > _FEW_PARTICLES else None
        known = particle_columns(self._layout)
        key = name if name in known else name.partition(".")[2]
        if key not in known:
            hint = suggestion(name, known, "recorded ones")
            raise PyretqssError(f"The particles have no recorded variable {name}. {hint}")
        columns = known[key][self.shown]
        return self._shading(
            key if columns.shape[1] == 1 else f"|{key}|",
            lambda row: _magnitudes(np.where(columns < 0, np.nan, values[row][columns])),
            PARTICLE_SCALE,
        )

    def _paint_deposits(self, geometry: Geometry, fates: Fates) -> None:
        """The faces on which particles have ended so far take the place of a slice."""
        faces = np.flatnonzero(fates.deposits)
        triangles, places = fans_of(geometry, faces)
        azimuth, elevation = np.radians(self.view)
        eye = np.cos(elevation) * np.array([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)])
        far_first = np.argsort(triangles.mean(axis=1) @ eye)
        self.cut, places = triangles[far_first], places[far_first]
        areas, ended = areas_of(geometry, faces), fates.lives[fates.face > 0]

        def at(row: int) -> Reals:
            later = ended["face"][ended["time"] > self.time[row]]
            counts = (fates.deposits - np.bincount(later - 1, minlength=len(fates.deposits)))[faces]
            values = np.log10(np.where(counts > 0, counts / areas, np.nan))
            return np.repeat(values[places, None], 3, axis=1)

        self.field = self._shading("log10 of deposits per area", at, DEPOSIT_SCALE)

    def _cut_field(self, style: Style) -> None:
        geometry = self._layout.geometry
        if geometry is None:
            raise PyretqssError("The result has no mesh, so it has no field to show.")
        fields = _fields(self._layout, geometry, self._rows)
        name = style.field or next(iter(fields), "")
        if name == DEPOSITS and name not in fields:
            raise PyretqssError("No particle ended on a face, so there are no deposits to show.")
        if name not in fields:
            raise PyretqssError(
                f"The result has no property {name}. {suggestion(name, fields, 'properties')} "
                "Record one over time with --volume-property or --vertex-property."
            )
        is_on_volumes, values_at = fields[name]
        axis, level = self._plane(geometry, style.slice)
        cut = slice_of(geometry, axis, level)
        self.cut = cut.interpolate(geometry.vertices)

        def at(row: int) -> Reals:
            values = _magnitudes(values_at(row))
            if is_on_volumes:
                return np.repeat(values[cut.volumes, None], 3, axis=1)
            return cut.interpolate(values[:, None])[..., 0]

        label = name if values_at(0).ndim == 1 else f"|{name}|"
        self.field = self._shading(f"{label} at {'xyz'[axis]} = {level:.4g}", at, FIELD_SCALE)

    def _plane(self, geometry: Geometry, text: str | None) -> tuple[int, float]:
        low, high = geometry.vertices.min(axis=0), geometry.vertices.max(axis=0)
        text = text or "xyz"[2 if self.flat_axis is None else self.flat_axis]
        found = re.fullmatch(r"([xyz])\s*(?:=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?))?", text)
        if not found:
            raise PyretqssError(f"Write a slice as z=0.5, or z for the middle, not {text}.")
        axis = "xyz".index(found[1])
        level = float(found[2]) if found[2] else float(low[axis] + high[axis]) / 2
        if not low[axis] <= level <= high[axis]:
            raise PyretqssError(
                f"The slice {text} misses the mesh, which spans {low[axis]:g} to {high[axis]:g}."
            )
        return axis, level


def _fields(
    layout: Layout, geometry: Geometry, rows: Rows
) -> dict[str, tuple[bool, Callable[[int], Reals]]]:
    """For each property: whether it is one of volumes, and its values by row."""
    fields: dict[str, tuple[bool, Callable[[int], Reals]]] = {}
    count = len(rows.time)
    for series in layout.series:
        if series.domain:
            table = rows.values[:, layout.span(series)].reshape(count, *series.shape)
            fields.setdefault(series.key, (series.domain == "volume", table.__getitem__))
    for properties in (geometry.volume_properties, geometry.vertex_properties):
        for key, values in properties.items():
            table = np.broadcast_to(values, (count, *values.shape))
            fields.setdefault(key, (properties is geometry.volume_properties, table.__getitem__))
    return fields


def _solids(geometry: Geometry) -> Surface | None:
    """The volumes that a property marks out, such as obstacles: 1 in a minority, else 0 or none."""
    is_marked = np.zeros(geometry.volume_count, np.bool_)
    for values in geometry.volume_properties.values():
        marks = np.nan_to_num(values)
        if marks.ndim == 1 and np.isin(marks, (0, 1)).all() and marks.mean() < 0.5:
            is_marked |= marks == 1
    return surface_of(geometry, np.append(False, is_marked)) if is_marked.any() else None
