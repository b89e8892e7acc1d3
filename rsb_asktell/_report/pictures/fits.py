"""The picture of the data with the distributions fitted to them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from rsb_asktell._errors import SettingError
from rsb_asktell._inputs import FAMILIES, AmbiguitySet, Distribution, EmptyAmbiguitySetError
from rsb_asktell._procedures import Floats
from rsb_asktell._report.pictures.arrivals import draw_arrivals
from rsb_asktell._report.pictures.canvas import FAMILY_COLOURS, Canvas, canvas_of, heading, legend
from rsb_asktell._results import counted

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

Fits: TypeAlias = AmbiguitySet | EmptyAmbiguitySetError
Curve: TypeAlias = Callable[[Distribution], tuple[Floats, Floats]]

_CURVE_POINTS = 400


def plot_fits(fits: Fits, *, ax: Axes | None = None) -> Axes:
    """Draw a histogram of the data with every fitted density: solid if kept, dashed if not.

    For censored data it draws the share of values above each point instead. For arrivals it draws
    the mean count by the hour, with the spread of the data and of each scenario.

    Parameters
    ----------
    fits : AmbiguitySet or EmptyAmbiguitySetError
        What `AmbiguitySet.fit` or `fit_arrivals` returned or raised. For a product, pass one of
        its ``inputs``.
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
    if isinstance(fits, AmbiguitySet) and fits._arrivals is not None:
        return draw_arrivals(fits._arrivals, canvas)
    ax, fitting, label = canvas(3.0), fits._fitting, counted(data.size, "observation")
    assert fitting is not None  # There are data.
    if fitting.censored is not None:
        label += f", {fitting.censored.sum():,} censored"
        shown, curve = _survival(ax, *fitting.survival())
    else:
        of_counts = any(FAMILIES[name].counts for name in fits.fits if name in FAMILIES)
        apart = (data == 0) & (fitting.options.keep_zeros and not of_counts)
        if apart.any():  # No density shows them, and they would swell the first bar.
            label += f" ({counted(int(apart.sum()), 'zero')} not drawn)"
        step = fitting.options.rounded_to or float(of_counts)
        shown, curve = _histogram(ax, data[~apart], data.size, step)

    entries: list[tuple[Artist, str]] = [(shown, label)]
    top = tallest = ax.dataLim.y1
    for row in sorted(fits.table(), key=lambda row: not row["kept"]):
        family = row["family"]
        if family == "empirical":
            entries[0] = shown, f"{label}, kept as they are"
        elif family in fits.fits:
            with np.errstate(all="ignore"):
                x, y = curve(fits.fits[family])
            style: dict[str, Any] = {"lw": 2, "zorder": 3} if row["kept"] else {"lw": 1, "ls": "--"}
            if x.size < _CURVE_POINTS:
                style["marker"] = "."
            entries.append((ax.plot(x, y, color=FAMILY_COLOURS[family], **style)[0], _verdict(row)))
            if row["kept"]:
                top = max(top, min(y.max(), 1.5 * tallest))  # A density may be unbounded.
    ax.set(ylim=(0, 1.08 * top))
    heading(ax, "The data and the fitted distributions")
    legend(ax, entries)
    return ax


def _histogram(ax: Axes, data: Floats, size: int, step: float) -> tuple[Artist, Curve]:
    """Draw the data, and return how to trace what a fit to ``size`` values expects of them."""
    edges = _bin_edges(data, step)
    width = edges[1] - edges[0]
    bars = ax.stairs(np.histogram(data, edges)[0], edges, fill=True, color="#D9D9D9")
    left = edges[0] - 2 * width if data.min() < 0 else max(edges[0] - 2 * width, min(edges[0], 0))
    x = np.linspace(left, edges[-1] + width, _CURVE_POINTS + 1)[1:]
    beyond = np.count_nonzero(data > edges[-1])
    tail = f" ({beyond:,} more beyond this range, up to {data.max():.4g})" * bool(beyond)
    ax.set(xlim=(left, x[-1]), xlabel=f"Value{tail}", ylabel="Observations")
    ax.locator_params(axis="y", integer=True)

    def curve(fit: Distribution) -> tuple[Floats, Floats]:
        if FAMILIES[fit.name].counts:
            return edges[1:] - width / 2, np.diff(fit.cdf(np.ceil(edges) - 1)) * size
        return x, fit.pdf(x) * size * width

    return bars, curve


def _survival(ax: Axes, points: Floats, above: Floats) -> tuple[Artist, Curve]:
    """Do as `_histogram` for censored data, whose bars no density should match."""
    x = np.linspace(min(points[0], 0), points[-1] + np.ptp(points) / 4, _CURVE_POINTS)
    steps = ax.stairs([1, *above[:-1]], [x[0], *points], fill=True, color="#D9D9D9")
    ax.set(xlim=(x[0], x[-1]), xlabel="Value", ylabel="Share above (Kaplan-Meier)")
    return steps, lambda fit: (x, fit.sf(x))


def _verdict(row: dict[str, Any]) -> str:
    if not row["kept"] and "K-S" not in row["reason"]:
        return f"{row['family']}: {row['reason'].partition(' (')[0]}"  # Its p-value may be high.
    p_value = "p < 0.001" if row["p_value"] < 0.001 else f"p = {row['p_value']:.3f}"
    verdict = "left out" if not row["kept"] else "kept but far off" if row["far_off"] else "kept"
    return f"{row['family']}: {verdict}, {p_value}"


def _bin_edges(data: Floats, step: float) -> Floats:
    """Return equal bins that leave out a far tail, and do not beat against rounded values.

    ``step`` is that of the rounding, or 0 if none is known.
    """
    low, bulk, high = np.quantile(data, [0, 0.97, 1])
    if bulk > low and high - low > 2 * (bulk - low):
        high = low + 1.5 * (bulk - low)
    width = (high - low) / min(max(math.sqrt(2 * data.size), 5), 50)
    values, counts = np.unique(data, return_counts=True)
    repeated = values[counts > 1]
    if not step and len(repeated) > 1 and counts[counts > 1].sum() > data.size / 2:
        gap = np.quantile(np.diff(repeated), 0.5, method="lower")
        if gap < 2 * width or len(repeated) == len(values):
            step = float(gap)
    if step:
        width, low = step * max(round(width / step), 1), low - step / 2
        high = low + width * (math.floor((high - low) / width) + 1)
    return np.linspace(float(low), float(high), round((high - low) / width) + 1)
