"""A small picture with one mark for each alternative, which stays legible on a phone."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsb_asktell._problem import Constraint
from rsb_asktell._procedures import Floats
from rsb_asktell._report.pictures.canvas import (
    COLOURS,
    GREY,
    HIGHLIGHT,
    Canvas,
    Entries,
    as_written,
    heading,
    legend_below,
)
from rsb_asktell._report.pictures.lineup import Lineup

PANEL_WIDTH = 4.6  # Inches.
_ROOM = 60  # Characters that fit side by side under the picture.
_IN_VIEW = 5  # The scale shows this many alternatives (of a few, most), or a third if that is more.
_MARK: dict[str, Any] = {"marker": "o", "color": COLOURS[0], "ms": 5, "ls": "", "clip_on": False}


class Panel:
    """Arrays have one entry for each alternative of the lineup, and NaN where it has no mark.

    The alternatives go across if their names allow, and otherwise down.
    """

    def __init__(self, canvas: Canvas, lineup: Lineup, values: Floats) -> None:
        self.lineup, self.values = lineup, values
        self.entries: Entries = []
        self._step = -(-len(lineup) * (max(map(len, lineup.names)) + 1) // _ROOM)
        # Names may be left out only where a reader can count the rest off.
        self.across = self._step == 1 or lineup.evenly_spaced
        self.ax = canvas(3.4 if self.across else max(2 + lineup.least_height * len(lineup), 3.4))
        self._scale = (-np.inf, np.inf)

    def zoom(self, centre: float, wanted: list[int | None], low: Floats, high: Floats) -> None:
        """Show the ``wanted`` and what is near ``centre``, which hopeless ones would squeeze."""
        distance = np.abs(self.values - centre)
        rows = [row for row in wanted if row is not None]
        nearest = np.sort(distance)[
            : max(min(_IN_VIEW, len(distance) // 2 + 1), len(distance) // 3)
        ]
        near = np.fmax.reduce([0, *distance[rows], *nearest])
        shown = distance <= (1.2 * near if np.fmax.reduce(distance) > 3 * near > 0 else np.inf)
        ends = np.r_[self.values[shown], low[shown], high[shown], centre]
        ends = ends[np.isfinite(ends)]
        margin = 0.15 * (np.ptp(ends) or abs(centre) or 1.0)
        self._scale = float(ends.min() - margin), float(ends.max() + margin)

    def band(self, row: int | None, name: str, colour: str = HIGHLIGHT) -> None:
        if row is not None:
            span = self.ax.axvspan if self.across else self.ax.axhspan
            self.entries.append((span(row - 0.5, row + 0.5, color=colour, lw=0, zorder=0), name))

    def rule(self, value: float, **style: Any) -> Any:
        return (self.ax.axhline if self.across else self.ax.axvline)(value, **style)

    def limit(self, constraint: Constraint) -> None:
        span, wrong = self.ax.axhspan if self.across else self.ax.axvspan, constraint._sign > 0
        span(constraint.limit, self._scale[wrong], color=COLOURS[1], alpha=0.07, lw=0, zorder=1)
        line = self.rule(constraint.limit, color=COLOURS[1], lw=1.5)
        self.entries.append((line, "target; the tinted side misses it"))

    def bars(self, which: NDArray[np.bool_], low: Floats, high: Floats, colour: str) -> None:
        (rows,) = (which & self._inside).nonzero()
        low, high = (np.clip(end[rows], *self._scale) for end in (low, high))
        (self.ax.vlines if self.across else self.ax.hlines)(rows, low, high, color=colour, lw=1.4)

    def marks(self, which: NDArray[np.bool_], name: str, key: Any = None, **style: Any) -> None:
        """Mark these alternatives. In the legend, ``key`` stands for them if it is given."""
        self._plot(which & self._inside, self.values, name, key, **style)

    def finish(self, title: str, axis_name: str) -> None:
        beyond = self.values < self._scale[0], self.values > self._scale[1]
        for end, which, shapes in zip(self._scale, beyond, ("<v", ">^"), strict=True):
            at = np.full(len(self.lineup), end)
            self._plot(which, at, "off the scale", None, marker=shapes[self.across], color=GREY)
        ax, name = self.ax, textwrap.fill(axis_name, 28 if self.across else 36)
        self.lineup.label(ax, across=self.across, step=self._step if self.across else 1)
        (ax.set_ylim if self.across else ax.set_xlim)(self._scale)
        axis = ax.yaxis if self.across else ax.xaxis
        axis.set_label_text(name, **as_written([name]))
        ax.locator_params(axis="y" if self.across else "x", nbins=5 if self.across else 4)
        heading(ax, textwrap.fill(title, 40 if self.across else 30))
        legend_below(ax, self.entries, axis_lines=1 if self.across else 1 + name.count("\n"))

    @property
    def _inside(self) -> NDArray[np.bool_]:
        return (self._scale[0] <= self.values) & (self.values <= self._scale[1])

    def _plot(
        self, which: NDArray[np.bool_], at: Floats, name: str, key: Any, **style: Any
    ) -> None:
        (rows,) = which.nonzero()
        if rows.size:
            xy = (rows, at[rows]) if self.across else (at[rows], rows)
            (marks,) = self.ax.plot(*xy, **_MARK | style)
            if name not in (other for _, other in self.entries):
                self.entries.append((key or marks, name))
