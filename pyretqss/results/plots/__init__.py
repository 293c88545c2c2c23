"""Pictures of a result: PNG, GIF and HTML."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from pyretqss.base.extras import require
from pyretqss.base.files import replacing
from pyretqss.errors import PyretqssError
from pyretqss.results.layout import Layout, Outcome, Rows
from pyretqss.results.output import check_writable
from pyretqss.results.plots.curves import Curves, draw_curves
from pyretqss.results.plots.scene import Scene, Style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Style", "plot"]

# For each format, the particles and the frames that it shows unless told otherwise.
_LIMITS = {".png": (50_000, 1), ".gif": (10_000, 101), ".html": (10_000, 251)}


def plot(
    layout: Layout, rows: Rows, outcome: Outcome, path: str | os.PathLike[str] | None, style: Style
) -> Figure | None:
    """Draw a result. A still picture is also returned."""
    target = None if path is None else Path(path)
    kind = target.suffix.lower() if target else ".png"
    if kind not in _LIMITS:
        raise PyretqssError(f"{target}: a picture's name ends in one of {', '.join(_LIMITS)}.")
    if target:
        check_writable(target)
    require("plotly" if kind == ".html" else "matplotlib", "plot", "Drawing a picture")
    if not len(rows.time) or not (layout.series or layout.geometry):
        raise PyretqssError("The result is empty, so there is nothing to draw.")
    title = style.title
    if title is None:
        title = outcome.provenance.get("name", "Result") + " (partial)" * bool(outcome.failure)

    particles, frames = _LIMITS[kind]
    has_field = style.field or style.slice or any(series.domain for series in layout.series)
    is_spatial = len(layout.particle_ids) or has_field or not layout.series
    subject = (
        Scene(layout, rows, style, particles, outcome.fates)
        if is_spatial and not style.variables
        else Curves(layout, rows, style.variables)
    )
    if target is None:
        return _still(subject, title)
    with replacing(target) as draft:
        if kind == ".png":
            figure = _still(subject, title)
            figure.savefig(draft, format="png", dpi=figure.dpi)
            return figure
        (_gif if kind == ".gif" else _page)(subject, title, style.frames or frames, draft)
    return None


def _still(subject: Scene | Curves, title: str) -> Figure:
    from pyretqss.results.plots.still import draw_still

    return draw_still(subject, title) if isinstance(subject, Scene) else draw_curves(subject, title)


def _gif(subject: Scene | Curves, title: str, frames: int, path: Path) -> None:
    from pyretqss.results.plots.still import write_gif

    if isinstance(subject, Curves):
        raise PyretqssError(
            "An animation shows particles or a field, and this is a plot of curves. "
            "Draw it as .png or .html, or record all three coordinates of some particles."
        )
    write_gif(subject, title, frames, path)


def _page(subject: Scene | Curves, title: str, frames: int, path: Path) -> None:
    from pyretqss.results.plots import page

    if isinstance(subject, Scene):
        data = page.scene_data(subject, frames)
    else:
        data = page.curves_data(subject)
    page.write_page(data, title, subject.caption, path)
