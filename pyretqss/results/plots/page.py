"""One self-contained HTML page, with plotly.js and the data inside it."""

from __future__ import annotations

import base64
import html
import json
import string
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from plotly.offline import get_plotlyjs

from pyretqss.results.geometry import Indices, Reals
from pyretqss.results.plots.curves import Curves
from pyretqss.results.plots.scene import FAINT, INK, PALETTE, SOLID, WALL, Scene, Shading
from pyretqss.results.plots.shapes import Surface

_HERE = Path(__file__).parent
_MISSING = 0xFFFF
_MOST_FIELD_VALUES = 6_000_000


def _packed(values: ArrayLike, low: ArrayLike, high: ArrayLike) -> str:
    """Reals as 16-bit fractions of their range: a quarter of the size, and finer than a screen."""
    fractions = (np.asarray(values) - low) / np.subtract(high, low)
    steps = np.where(np.isnan(fractions), _MISSING, np.clip(fractions, 0, 1) * (_MISSING - 1))
    return base64.b64encode(steps.round().astype("<u2").tobytes()).decode()


def _is_in_view(scene: Scene, points: Reals) -> NDArray[np.bool_]:
    return np.asarray(((points >= scene.low) & (points <= scene.high)).all(axis=-1, keepdims=True))


def _points(scene: Scene, points: Reals) -> str:
    return _packed(np.where(_is_in_view(scene, points), points, np.nan), scene.low, scene.high)


def _opening_frame(scene: Scene, rows: Indices) -> int:
    """The last that shows at least half as many particles as any does."""
    counts = np.array([_is_in_view(scene, scene.positions(row)).sum() for row in rows])
    return int(np.flatnonzero(2 * counts >= counts.max())[-1])


def _surface(scene: Scene, surface: Surface | None) -> dict[str, Any] | None:
    if surface is None:
        return None
    return {
        "vertices": _points(scene, surface.vertices),
        "triangles": surface.triangles.T.tolist(),
        "edges": surface.edges[surface.is_sharp].tolist(),
    }


def _shading(shading: Shading | None, rows: Indices) -> dict[str, Any] | None:
    if shading is None:
        return None
    frames = [_packed(shading.at(row), shading.low, shading.high) for row in rows]
    return {
        "label": html.escape(shading.label),  # plotly reads tags in its texts
        "range": [shading.low, shading.high],
        "scale": list(zip(np.linspace(0, 1, len(shading.scale)), shading.scale, strict=True)),
        "frames": frames[:1] if len(set(frames)) == 1 else frames,
    }


def scene_data(scene: Scene, frames: int) -> dict[str, Any]:
    rows = scene.frame_rows(min(frames, max(2, _MOST_FIELD_VALUES // (3 * len(scene.cut) + 1))))
    trail_rows, trail_points, is_path = scene.trails()
    return {
        "times": scene.time[rows].tolist(),
        "opening": _opening_frame(scene, rows),
        "low": scene.low.tolist(),
        "high": scene.high.tolist(),
        "view": [float(angle) for angle in scene.view],
        "positions": [_points(scene, scene.positions(row)) for row in rows],
        "ids": scene.ids.tolist(),
        "colors": _shading(scene.colors, rows),
        "trailTimes": scene.time[trail_rows].tolist(),
        "trails": [
            {
                "particle": int(particle),
                "points": _points(scene, trail_points[:, trail]),
                "jumps": (np.flatnonzero(~is_path[:, trail]) + 1).tolist(),
            }
            for trail, particle in enumerate(scene.trailed)
        ],
        "surface": _surface(scene, scene.surface),
        "solids": _surface(scene, scene.solids),
        "cut": _points(scene, scene.cut),
        "field": _shading(scene.field, rows),
    }


def curves_data(curves: Curves) -> dict[str, Any]:
    return {
        "times": curves.time.tolist(),
        "hasLegend": curves.has_legend,
        "curves": [
            {"name": html.escape(name), "values": values.tolist()}
            for name, values in curves.values.items()
        ],
    }


def write_page(data: dict[str, Any], title: str, caption: str, path: Path) -> None:
    theme = {"ink": INK, "faint": FAINT, "wall": WALL, "solid": SOLID}
    page = string.Template((_HERE / "page.html").read_text(encoding="utf-8")).substitute(
        theme,
        title=html.escape(title),
        caption=html.escape(caption),
        plotly=get_plotlyjs(),
        data=json.dumps({**data, **theme, "palette": PALETTE}).replace("<", "\\u003c"),
        script=(_HERE / "page.js").read_text(encoding="utf-8"),
    )
    path.write_text(page, encoding="utf-8", errors="replace")
