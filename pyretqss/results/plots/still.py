"""A scene in matplotlib: one picture, or the frames of a GIF."""

from __future__ import annotations

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection, TriMesh
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from PIL import Image

from pyretqss.results.geometry import Reals
from pyretqss.results.plots.camera import Camera, Occluder
from pyretqss.results.plots.scene import FAINT, INK, PALETTE, SOLID, WALL, Scene, Shading
from pyretqss.results.plots.shapes import Surface

WIDTH_INCHES = 8.0
STILL_DPI, MOVIE_DPI = 160, 90
_MOVIE_SECONDS = 6.0
_MOVIE_TRAIL = 0.12  # of the whole run
_HIDDEN_OPACITY = 0.16


class ShownFigure(Figure):
    """A notebook shows a plain Figure as text until pyplot has drawn something."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=self.dpi)
        return picture.getvalue()


def new_figure(height: float, dpi: int, title: str, caption: str) -> Figure:
    """A figure with a heading. It needs no display, and leaves pyplot's state alone."""
    figure = ShownFigure((WIDTH_INCHES, height), dpi, facecolor="white")
    FigureCanvasAgg(figure)
    heading: dict[str, Any] = {"va": "baseline", "parse_math": False}
    figure.text(0.04, 1 - 0.42 / height, title, size=15, weight="bold", color=INK, **heading)
    figure.text(0.04, 1 - 0.68 / height, caption, size=9.5, color=FAINT, **heading)
    return figure


def _mapper(shading: Shading) -> ScalarMappable:
    colors = LinearSegmentedColormap.from_list("", shading.scale).with_extremes(bad=SOLID)
    return ScalarMappable(Normalize(shading.low, shading.high), colors)


def _rounded(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):.{max(digits, 5)}g}"


class Picture:
    """Draws what stands still when made. `moving` adds the rest, for one row."""

    def __init__(self, scene: Scene, title: str, dpi: int) -> None:
        self._scene = scene
        self._camera = camera = Camera(scene.low, scene.high, scene.view)
        self._occluder = Occluder(camera, scene.solids) if scene.solids else None
        self._trails = scene.trails()
        shadings = [shading for shading in (scene.field, scene.colors) if shading]
        corners = camera.project(camera.corners)[:, :2]
        low, high = corners.min(axis=0), corners.max(axis=0)
        top, bottom = 0.85, 0.75 if shadings else 0.15
        margin = 0.13 * (high - low).max()
        side = max(margin / 2, 0.11 * (high - low)[0])  # room for a ruler's label, like -0.000254
        across, up = high - low + (2 * side, margin)
        height = float(np.clip(WIDTH_INCHES * up / across, 1.8, 5.8)) + top + bottom
        self.figure = new_figure(height, dpi, title, scene.caption)
        self._axes = self.figure.add_axes((0, bottom / height, 1, 1 - (top + bottom) / height))
        self._axes.set_axis_off()
        self._axes.set(aspect="equal", autoscale_on=False)
        self._axes.set_xlim(low[0] - side, high[0] + side)
        self._axes.set_ylim(low[1] - 0.7 * margin, high[1] + 0.3 * margin)
        for place, shading in enumerate(shadings):
            self._draw_legend(shading, 0.5 - 0.22 * len(shadings) + 0.44 * place + 0.04, height)
        self._draw_rulers()
        self._overlay: list[Artist] = []  # stands still, but in front of the slice
        if scene.surface:
            self._draw_walls(scene.surface)
        if scene.solids:
            self._draw_solids(scene.solids)

    def _draw_legend(self, shading: Shading, left: float, height: float) -> None:
        axes = self.figure.add_axes((left, 0.32 / height, 0.36, 0.09 / height))
        bar = self.figure.colorbar(_mapper(shading), cax=axes, orientation="horizontal")
        bar.outline.set_visible(False)
        axes.locator_params(nbins=5)
        axes.tick_params(length=0, labelsize=8, labelcolor=FAINT)
        axes.xaxis.get_offset_text().set(size=8, color=FAINT)
        axes.set_title(shading.label, size=9, color=INK, pad=5, parse_math=False)

    def _draw_rulers(self) -> None:
        """Label one outer edge of the box for each axis, with its two ends."""
        corners, seen = self._camera.corners, self._camera.project(self._camera.corners)[:, :2]
        for axis, name in enumerate("xyz"):
            edges = [(k, k + (4 >> axis)) for k in range(8) if not k & 4 >> axis]
            along = seen[edges[0][1]] - seen[edges[0][0]]
            if np.hypot(*along) < 0.05:
                continue
            outward = np.array([along[1], -along[0]]) / np.hypot(*along)
            outward *= -np.sign(outward[0 if abs(outward[0]) > 0.95 else 1])
            ends = list(max(edges, key=lambda edge: seen[list(edge)].sum(axis=0) @ outward))
            line = seen[ends] + 0.014 * outward
            self._axes.plot(*line.T, color=FAINT, linewidth=0.5, clip_on=False)
            labels = {0.5: name}
            if np.hypot(*along) > 0.12:
                low, high = corners[ends, axis]
                digits = 3 + int(np.log10(max(abs(low), abs(high), high - low) / (high - low)))
                labels |= {0.05: _rounded(low, digits), 0.95: _rounded(high, digits)}
            for fraction, text in labels.items():
                self._axes.annotate(
                    text, line[0] + fraction * (line[1] - line[0]), 4 * outward,
                    textcoords="offset points", annotation_clip=False,
                    ha=("right", "center", "left")[round(outward[0]) + 1],
                    va=("top", "center", "bottom")[round(outward[1]) + 1],
                    size=9 if text == name else 7.5, color=INK if text == name else FAINT,
                )  # fmt: skip

    def _add_polygons(self, outlines: Reals, colors: Reals, layer: int) -> Artist:
        """Far ones first. Edges of the same colour close the seams that smoothing would leave."""
        order = np.argsort(outlines[..., 2].mean(axis=1))
        polygons = PolyCollection(
            cast(Any, outlines[order, :, :2]),
            facecolors=colors[order],
            edgecolors="face",
            linewidths=0.4,
        )
        polygons.set_zorder(layer)
        return self._axes.add_collection(polygons, autolim=False)

    def _add_lines(self, segments: Reals, colors: Any, width: float, layer: int) -> Artist:
        seen = self._camera.project(segments)[..., :2]
        lines = LineCollection(list(seen), colors=colors, linewidths=width, zorder=layer)
        return self._axes.add_collection(lines, autolim=False)

    def _lit(self, normals: Reals, color: str, darkest: float) -> Reals:
        light = self._camera.brightness(normals)[:, None]
        shade = np.array(to_rgba(color)) * darkest + np.array(to_rgba("#54657e")) * (1 - darkest)
        highlight = 0.6 * np.array(to_rgba(color)) + 0.4
        return np.asarray(np.clip(shade + light * (highlight - shade), 0, 1))

    def _draw_walls(self, surface: Surface) -> None:
        """The far walls from the inside, as if the near ones were glass."""
        is_front = self._camera.sees_front(surface)
        outlines = self._camera.project(surface.vertices)[surface.polygons[~is_front]]
        self._add_polygons(outlines, self._lit(-surface.normals[~is_front], WALL, 0.68), 1)
        fronts = is_front[surface.sides]
        is_drawn = surface.is_sharp | (fronts[:, 0] != fronts[:, 1])  # or on the silhouette
        is_near = fronts[is_drawn].any(axis=1)
        edges = surface.vertices[surface.edges[is_drawn]]
        self._add_lines(edges[~is_near], to_rgba(FAINT, 0.55), 0.6, 2)
        self._overlay.append(self._add_lines(edges[is_near], to_rgba(FAINT, 0.8), 0.7, 8))

    def _draw_solids(self, solids: Surface) -> None:
        is_front = self._camera.sees_front(solids)
        outlines = self._camera.project(solids.vertices)[solids.polygons[is_front]]
        colors = self._lit(solids.normals[is_front], SOLID, 0.35)
        self._overlay.append(self._add_polygons(outlines, colors, 4))

    def moving(self, row: int, trail_share: float) -> list[Artist]:
        """Draw a row, with trails over a share of the run. Returns all that is above the walls."""
        scene = self._scene
        if scene.colors:
            colors = np.asarray(_mapper(scene.colors).to_rgba(scene.colors.at(row)))
        else:
            colors = to_rgba_array(PALETTE)[np.arange(len(scene.shown)) % len(PALETTE)]
        clock = self.figure.text(
            0.96, self.figure.texts[0].get_position()[1], f"t = {scene.time[row]:.4g}",
            size=11, color=INK, ha="right", va="baseline",
        )  # fmt: skip
        artists = [clock, self._draw_trails(row, trail_share, colors), self._draw_dots(row, colors)]
        if scene.field:
            artists.append(self._draw_field(scene.field, row))
        return artists

    def _draw_field(self, field: Shading, row: int) -> Artist:
        across, up, _ = self._camera.project(self._scene.cut).reshape(-1, 3).T
        mapper = _mapper(field)
        triangles = Triangulation(across, up, np.arange(len(up)).reshape(-1, 3))
        painted = TriMesh(triangles, array=field.at(row).ravel(), zorder=3)
        painted.set(cmap=mapper.cmap, norm=mapper.norm)
        return self._axes.add_collection(painted, autolim=False)

    def _opacity(self, points: Reals) -> Reals:
        if self._occluder is None:
            return np.ones(len(points))
        return np.where(self._occluder.hides(points), _HIDDEN_OPACITY, 1.0)

    def _draw_trails(self, row: int, share: float, colors: Reals) -> Artist:
        time, (rows, points, is_path) = self._scene.time, self._trails
        ages = (time[row] - time[rows[1:]]) / (share * (time[-1] - time[0]) or 1)
        step, trail = np.nonzero(is_path & ((rows[1:] <= row) & (ages <= 1))[:, None])
        segments = np.stack((points[step, trail], points[step + 1, trail]), axis=1)
        faintest = 0.0 if share < 1 else 0.6 if points.shape[1] < 3 else 0.22
        tints = colors[self._scene.trailed[trail]]
        tints[:, 3] = faintest + (0.9 - faintest) * (1 - ages[step]) ** (1.5 if share < 1 else 2.5)
        tints[:, 3] *= self._opacity(segments.mean(axis=1))
        return self._add_lines(segments, tints, 1.3 if points.shape[1] <= 12 else 0.9, 5)

    def _draw_dots(self, row: int, colors: Reals) -> Artist:
        points = self._scene.positions(row)
        seen = self._camera.project(points)
        order = np.argsort(seen[:, 2])
        order = order[np.isfinite(seen[order]).all(axis=1)]
        area = float(np.clip(190 / max(len(points), 1) ** 0.43, 1.5, 70))
        depths = 0 if self._camera.is_face_on else np.clip(seen[order, 2], -0.5, 0.5)
        tints = colors[order]
        tints[:, 3] = np.maximum(self._opacity(points[order]), 0.3 if area > 20 else 0)
        return self._axes.scatter(
            seen[order, 0], seen[order, 1], s=area * (1 + 0.9 * depths), c=tints, zorder=6,
            edgecolors="white", linewidths=0.6 if area > 15 else 0.25 if area > 6 else 0,
        )  # fmt: skip

    def frames(self, count: int) -> Iterator[Image.Image]:
        """The walls are drawn once, and each frame over a copy of them."""
        canvas: Any = self.figure.canvas
        for artist in self._overlay:
            artist.set_animated(True)
        canvas.draw()
        background = canvas.copy_from_bbox(self.figure.bbox)
        for row in self._scene.frame_rows(count):
            canvas.restore_region(background)
            moving = self.moving(row, _MOVIE_TRAIL)
            for artist in sorted([*moving, *self._overlay], key=Artist.get_zorder):
                self.figure.draw_artist(artist)
            yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            for artist in moving:
                artist.remove()


def draw_still(scene: Scene, title: str) -> Figure:
    picture = Picture(scene, title, STILL_DPI)
    picture.moving(len(scene.time) - 1, 1.0)
    return picture.figure


def write_gif(scene: Scene, title: str, count: int, path: Path) -> None:
    frames = list(Picture(scene, title, MOVIE_DPI).frames(count))
    # With one palette for all frames, what stands still does not flicker, and is stored once.
    samples = np.vstack([np.asarray(frame) for frame in frames[:: max(1, len(frames) // 4)]])
    palette = Image.fromarray(samples).quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=2)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    milliseconds = int(np.clip(round(100 * _MOVIE_SECONDS / len(frames)), 4, 40)) * 10
    first.save(path, "GIF", save_all=True, append_images=rest, duration=milliseconds, loop=0)
