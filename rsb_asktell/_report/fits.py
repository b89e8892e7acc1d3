"""The picture of the data with the distributions fitted to them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from rsb_asktell._errors import SettingError
from rsb_asktell._inputs import AmbiguitySet, EmptyAmbiguitySetError
from rsb_asktell._procedures import Floats
from rsb_asktell._report.canvas import FAMILY_COLOURS, Canvas, canvas_of, heading, legend
from rsb_asktell._results import counted

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

Fits: TypeAlias = AmbiguitySet | EmptyAmbiguitySetError


def plot_fits(fits: Fits, *, ax: Axes | None = None) -> Axes:
    """Draw a histogram of the data with every fitted density: solid if kept, dashed if not.

    Parameters
    ----------
    fits : AmbiguitySet or EmptyAmbiguitySetError
        What `AmbiguitySet.fit` returned or raised. For a product, pass one of its ``inputs``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if isinstance(fits, AmbiguitySet) and fits.inputs:
        raise SettingError(
            f"fits has several inputs: draw one at a time, as in "
            f"plot_fits(fits.inputs[{next(iter(fits.inputs))!r}])."
        )
    if not isinstance(fits, Fits) or fits.data is None:
        raise SettingError(
            f"This {type(fits).__name__} has no data to draw: pass what AmbiguitySet.fit returned "
            "or raised."
        )
    return draw_fits(fits, fits.data, canvas_of(ax))


def draw_fits(fits: Fits, data: Floats, canvas: Canvas) -> Axes:
    ax = canvas(3.0)
    edges = _bin_edges(data)
    width = edges[1] - edges[0]
    counts = np.histogram(data, edges)[0]
    bars = ax.stairs(counts, edges, fill=True, color="#D9D9D9")
    entries: list[tuple[Artist, str]] = [(bars, counted(data.size, "observation"))]

    x = np.linspace(max(edges[0] - 2 * width, 0), edges[-1] + width, 401)[1:]
    top = counts.max()
    for row in sorted(fits.table(), key=lambda row: not row["kept"]):
        family = row["family"]
        if family == "empirical":
            entries[0] = bars, f"{entries[0][1]}, kept as they are"
        elif family in fits.fits:
            with np.errstate(all="ignore"):
                expected = fits.fits[family].pdf(x) * data.size * width
            colour = FAMILY_COLOURS.get(family, "black")
            style: dict[str, Any] = {"lw": 2, "zorder": 3} if row["kept"] else {"lw": 1, "ls": "--"}
            entries.append((ax.plot(x, expected, color=colour, **style)[0], _verdict(row)))
            if row["kept"]:
                top = max(top, min(expected.max(), 1.5 * counts.max()))  # It may be unbounded.

    beyond = np.count_nonzero(data > edges[-1])
    tail = f" ({beyond:,} more beyond this range, up to {data.max():.4g})" * bool(beyond)
    ax.set(xlim=(max(edges[0] - 2 * width, 0), x[-1]), ylim=(0, 1.08 * top))
    ax.set(xlabel=f"Value{tail}", ylabel="Observations")
    ax.locator_params(axis="y", integer=True)
    heading(ax, "The data and the fitted distributions")
    legend(ax, entries)
    return ax


def _verdict(row: dict[str, Any]) -> str:
    if not row["kept"] and "K-S" not in row["reason"]:
        return f"{row['family']}: {row['reason'].partition(' (')[0]}"  # Its p-value may be high.
    p_value = "p < 0.001" if row["p_value"] < 0.001 else f"p = {row['p_value']:.3f}"
    return f"{row['family']}: {'kept' if row['kept'] else 'left out'}, {p_value}"


def _bin_edges(data: Floats) -> Floats:
    """Return equal bins that leave out a far tail, and do not beat against rounded values."""
    low, bulk, high = np.quantile(data, [0, 0.97, 1])
    if bulk > low and high - low > 2 * (bulk - low):
        high = low + 1.5 * (bulk - low)
    width = (high - low) / min(max(math.sqrt(2 * data.size), 5), 50)
    values, counts = np.unique(data, return_counts=True)
    repeated = values[counts > 1]
    if len(repeated) > 1 and counts[counts > 1].sum() > data.size / 2:
        step = np.quantile(np.diff(repeated), 0.5, method="lower")
        if step < 2 * width or len(repeated) == len(values):
            width, low = step * max(round(width / step), 1), low - step / 2
            high = low + width * (math.floor((high - low) / width) + 1)
    return np.linspace(float(low), float(high), round((high - low) / width) + 1)
