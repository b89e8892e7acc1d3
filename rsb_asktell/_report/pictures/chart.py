"""The one kind of picture of means: names along one axis, and marks with bars along the other."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsb_asktell._problem import Constraint
from rsb_asktell._procedures import Floats, Ints, Range
from rsb_asktell._report.pictures.canvas import (
    COLOURS,
    GREY,
    HIGHLIGHT,
    Canvas,
    Entries,
    as_written,
    folded,
    heading,
    legend,
)
from rsb_asktell._results import is_number

MOST_ROWS = 30
NARROW = 4.6  # Inches of a picture that stays legible on a phone.
_MOST_SHAPES = 1000  # More marks than this go into a vector file as pixels.
MARK: dict[str, Any] = {"marker": "o", "color": COLOURS[0], "ms": 5, "ls": "", "clip_on": False}


def scale_of(
    figures: Sequence[Floats], centre: float, wanted: NDArray[np.bool_], reach: float = 4
) -> Range:
    """Return a range for some values and the two ends of their bars.

    Far-off values would squeeze the rest, so it spans only ``reach`` times the distance from the
    centre of those that are wanted, or are among the nearest.
    """
    values, low, high = figures
    distance = np.abs(values - centre)
    nearest = np.sort(distance)[: max(min(5, len(values) // 2 + 1), len(values) // 3)]
    near = np.fmax.reduce([0, *distance[wanted], *nearest])
    shown = distance <= (reach * near or np.inf)
    ends = np.r_[values[shown], low[shown], high[shown], centre]
    ends = ends[np.isfinite(ends)]
    margin = 0.12 * (np.ptp(ends) or abs(centre) or 1.0)
    return float(ends.min() - margin), float(ends.max() + margin)


class Chart:
    """A row for each name, from the top down. The name in row ``focus`` is bold.

    Without a ``row_height`` the picture is narrow, and its rows become columns if the names fit
    side by side, or are evenly spaced numbers, of which some will do. Given the ``room`` for
    them, in characters, they always do.
    """

    def __init__(
        self,
        canvas: Canvas,
        names: Sequence[str],
        title: str,
        focus: int | None,
        row_height: float | None = None,
        room: int | None = None,
    ) -> None:
        self.entries: Entries = []
        self.scale: Range = (-np.inf, np.inf)
        self._narrow, self._title, self._focus = row_height is None, title, focus
        self._names = names = folded(names, 18 if self._narrow else 40)
        self._step = -(-len(names) * (max(map(len, names)) + 1) // (room or 60))
        steps = np.diff([float(name) if is_number(name) else np.nan for name in names])
        self._numbers, even = not np.isnan(steps).any(), np.allclose(steps, steps[:1], atol=0)
        self.across = self._narrow and bool(room or self._step == 1 or even)
        row_height = max(row_height or 0, 0.36 if any("\n" in name for name in names) else 0.24)
        tall = 1.4 + 0.6 * self._narrow + row_height * len(names)
        self.ax = canvas(2.7 if room else 3.3 if self.across else max(tall, 3.3))

    def band(self, row: int | None, name: str, colour: str = HIGHLIGHT) -> None:
        if row is not None:
            span = self.ax.axvspan if self.across else self.ax.axhspan
            self.entries.append((span(row - 0.5, row + 0.5, color=colour, lw=0, zorder=0), name))

    def rule(self, value: float, **style: Any) -> Any:
        return (self.ax.axhline if self.across else self.ax.axvline)(value, zorder=1, **style)

    def limit(self, constraint: Constraint) -> None:
        span, wrong = self.ax.axhspan if self.across else self.ax.axvspan, constraint._sign > 0
        span(constraint.limit, self.scale[wrong], color=COLOURS[1], alpha=0.07, lw=0, zorder=1)
        line = self.rule(constraint.limit, color=COLOURS[1], lw=1.5)
        self.entries.append((line, "target; the tinted\nside misses it"))

    def bars(self, rows: Floats | Ints, low: Floats, high: Floats, colour: str) -> None:
        low, high = (np.clip(end, *self.scale) for end in (low, high))
        (self.ax.vlines if self.across else self.ax.hlines)(rows, low, high, color=colour, lw=1.3)

    def marks(self, rows: Floats | Ints, values: Floats, name: str, **style: Any) -> None:
        """Mark the values, and point from the edge to those beyond the scale."""
        below, above = values < self.scale[0], values > self.scale[1]
        self.overlay(rows, values, name, **style)
        for end, which, shapes in zip(self.scale, (below, above), ("<v", ">^"), strict=True):
            edge = np.where(which, end, np.nan)
            self.overlay(rows, edge, "off the scale", marker=shapes[self.across], color=GREY)

    def arrows(self, rows: Floats | Ints, values: Floats, sign: float) -> None:
        """Point onward from worst cases that are only the worst seen."""
        from matplotlib.lines import Line2D
        from matplotlib.path import Path

        def style(tail: float, barb: float, size: float) -> dict[str, Any]:
            corners = [(tail, 0), (1, 0), (1 - barb, 0.7 * barb), (1, 0), (1 - barb, -0.7 * barb)]
            points = [(sign * on, aside)[:: -1 if self.across else 1] for on, aside in corners]
            path = Path(points, [Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.LINETO])
            return {"marker": path, "ms": size, "mfc": "none", "mec": GREY, "mew": 0.9, "ls": ""}

        name = "other scenarios\nmay be worse"
        key = Line2D([], [], **style(-1, 0.8, 9))
        self.overlay(rows, values, name, key, **style(0.36, 0.22, 30))

    def overlay(
        self, rows: Floats | Ints, values: Floats, name: str, key: Any = None, **style: Any
    ) -> None:
        """Mark the values within the scale. In the legend, ``key`` stands for them if given."""
        if (inside := (self.scale[0] <= values) & (values <= self.scale[1])).any():
            xy = (rows[inside], values[inside])[:: 1 if self.across else -1]
            (marks,) = self.ax.plot(*xy, **MARK | style, rasterized=len(rows) > _MOST_SHAPES)
            if name not in (other for _, other in self.entries):
                self.entries.append((key or marks, name))

    def name_rows(self) -> None:
        ax, names, step = self.ax, self._names, self._step if self.across and self._numbers else 1
        rows = range((self._focus or 0) % step, len(names), step)
        axis, turn = ax.xaxis if self.across else ax.yaxis, 90 * (self.across and step < self._step)
        style = {"size": "small", "rotation": turn, **as_written(names)}
        axis.set_ticks(rows, names[rows.start :: step], **style)
        if self._focus is not None:
            axis.get_ticklabels()[rows.index(self._focus)].set_fontweight("bold")
        axis.set_label_text(self._title, **as_written([self._title]))
        if self.across:
            ax.set_xlim(-0.5, len(names) - 0.5)
        else:
            ax.set_ylim(len(names) - 0.5, -0.5)
            ax.tick_params(axis="y", length=0)

    def name_values(self, title: str) -> None:
        ax, title = self.ax, textwrap.fill(title, 30 if self._narrow else 70)
        (ax.set_ylim if self.across else ax.set_xlim)(self.scale)
        (ax.yaxis if self.across else ax.xaxis).set_label_text(title, **as_written([title]))
        ax.locator_params(axis="y" if self.across else "x", nbins=5)

    def finish(self, title: str, axis_title: str) -> None:
        from matplotlib.transforms import ScaledTranslation

        self.name_rows()
        self.name_values(axis_title)
        heading(self.ax, textwrap.fill(title, 36 if self._narrow else 70))
        place: dict[str, Any] = {}
        if self._narrow:
            drop = -0.45 - 0.17 * self.ax.get_xlabel().count("\n")
            below = self.ax.transAxes + ScaledTranslation(0, drop, self.ax.figure.dpi_scale_trans)
            place = {"loc": "upper right", "bbox_to_anchor": (1, 0), "bbox_transform": below}
            place |= {"ncols": 2, "borderpad": 0, "columnspacing": 1}
        legend(self.ax, self.entries, **place)
