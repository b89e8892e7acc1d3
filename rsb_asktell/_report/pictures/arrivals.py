"""The picture of a log's arrivals through the day or the week, with each scenario's spread."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from rsb_asktell._inputs import WEEKDAYS, ArrivalFitting
from rsb_asktell._report.pictures.canvas import COLOURS, Canvas, Entries, heading, legend
from rsb_asktell._results import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINES = {
    "poisson": (COLOURS[0], "-"),
    "bursty": (COLOURS[1], "-"),
    "replay": (COLOURS[2], ":"),  # It runs along the edge of the data's band.
}


def draw_arrivals(fitting: ArrivalFitting, canvas: Canvas) -> Axes:
    """Draw the mean count by the hour, with one standard deviation either side of it."""
    ax, profile, kind = canvas(3.0), fitting.profile(60), fitting.cycles.kind
    means, edges = profile.means, np.arange(profile.means.size + 1) * profile.minutes / 60
    width = 1.3 if kind == "day" else 0.7
    line = ax.stairs(means, edges, baseline=None, color="black", lw=1.4 * width, zorder=4)
    entries: Entries = [(line, f"mean of {counted(len(fitting.counts), kind)}")]
    for name, sds in profile.sds.items():
        low, high = np.maximum(means - sds, 0), means + sds
        if name in _LINES:
            colour, style = _LINES[name]
            for edge in (low, high):
                shown = ax.stairs(edge, edges, baseline=None, color=colour, ls=style, lw=width)
        else:
            shown = ax.stairs(high, edges, baseline=low, fill=True, color="#D9D9D9", lw=0)
        entries.append((shown, f"{name}: \N{PLUS-MINUS SIGN} 1 sd"))
    if kind == "day":
        ax.set_xticks(range(0, 25, 3), [f"{hour:02}:00" for hour in range(0, 25, 3)])
    else:
        ax.set_xticks(range(0, 169, 24), [""] * 8)
        ax.set_xticks(range(12, 168, 24), WEEKDAYS, minor=True)
        ax.tick_params(axis="x", which="minor", length=0)
    ax.set(xlim=(0, edges[-1]), ylim=(0, None), ylabel=f"Arrivals in each {profile.period}")
    heading(ax, f"Arrivals through the {kind}, and how much they vary")
    legend(ax, entries)
    return ax
