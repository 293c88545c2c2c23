"""Variables against time: the picture of a result without particles."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pyretqss.base.names import Pattern, element_names, suggestion
from pyretqss.errors import PyretqssError
from pyretqss.results.geometry import Reals
from pyretqss.results.layout import Layout, Rows
from pyretqss.results.plots.scene import FAINT, INK, PALETTE, WALL, spread

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 60
_MOST_ROWS = 50_000


class Curves:
    def __init__(self, layout: Layout, rows: Rows, patterns: Sequence[str] | None) -> None:
        texts = [patterns] if isinstance(patterns, str) else patterns or ["*"]
        chosen = [columns for text in texts for columns in _columns(layout, Pattern.parse(text))]
        columns = np.concatenate(chosen)
        shown = columns[spread(len(columns), _MOST_CURVES)]
        kept = spread(len(rows.time), _MOST_ROWS)
        self.time = rows.time[kept]
        self.values: dict[str, Reals] = {_name(layout, c): rows.values[kept, c] for c in shown}
        count = f"{len(columns):,} variable{'s' * (len(columns) != 1)}"
        self.caption = count if len(shown) == len(columns) else f"{len(shown)} of {count}"
        self.has_legend = len(shown) <= len(PALETTE)


def _name(layout: Layout, column: int) -> str:
    series = next(each for each in layout.series if column < layout.span(each).stop)
    place = np.array([column - layout.starts[series]])
    elements = place if series.elements is None else series.elements[place]
    unit = f" [{series.unit}]" if series.unit else ""
    return element_names(series.name, series.ranks, series.shape, elements)[0] + unit


def _columns(layout: Layout, pattern: Pattern) -> list[np.typing.NDArray[np.int64]]:
    every = [
        layout.columns(each, pattern.offsets(each.name, each.ranks, each.shape).ravel())
        for each in layout.series
        if pattern.matches(each.name)
    ]
    recorded = [columns[columns >= 0] for columns in every if (columns >= 0).any()]
    if not recorded:
        hint = suggestion(pattern.name, (each.name for each in layout.series), "recorded names")
        raise PyretqssError(f"Nothing that was recorded matches {pattern.text}. {hint}")
    return recorded


def draw_curves(curves: Curves, title: str) -> Figure:
    from pyretqss.results.plots.still import STILL_DPI, new_figure

    figure = new_figure(4.8, STILL_DPI, title, curves.caption)
    axes = figure.add_axes((0.09, 0.12, 0.87, 0.67))
    axes.set_prop_cycle(color=PALETTE)
    width = 1.6 if curves.has_legend else 0.8
    lines = [axes.plot(curves.time, each, linewidth=width)[0] for each in curves.values.values()]
    axes.set_xlabel("time", color=INK)
    axes.margins(x=0)
    axes.grid(color=WALL)
    axes.tick_params(length=0, labelcolor=FAINT, labelsize=9)
    axes.spines[:].set_visible(False)
    if curves.has_legend:
        legend = figure.legend(
            lines, list(curves.values), loc="upper right", bbox_to_anchor=(0.97, 0.97),
            ncols=1 + (len(lines) - 1) // 4, frameon=False, fontsize=8.5, labelcolor=INK,
        )  # fmt: skip
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure
