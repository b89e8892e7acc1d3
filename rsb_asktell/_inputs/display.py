"""The table of fits and the notes that go with it, as text and as HTML."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Sequence

import attrs
import numpy as np

from rsb_asktell._inputs.fitting import Fit, Fitting

_WIDTH = 100
_FEW_OBSERVATIONS = 20


@attrs.frozen
class Section:
    """A title, rows of which the first is the header, and notes."""

    title: str
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()

    def text(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        rows = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in self.rows]
        return "\n".join([self.title, *rows, *(textwrap.fill(n, _WIDTH) for n in self.notes)])

    def html(self) -> str:
        rows = "".join(
            _row("td" if index else "th", cells) for index, cells in enumerate(self.rows)
        )
        table = f"<table>{rows}</table>" if rows else ""
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return f"<p><strong>{html.escape(self.title)}</strong></p>{table}{notes}"


def _row(tag: str, cells: Sequence[str]) -> str:
    row = "".join(f'<{tag} style="text-align:left">{html.escape(c)}</{tag}>' for c in cells)
    return f"<tr>{row}</tr>"


def fits_section(fitting: Fitting, best: object = None) -> Section:
    """Return the table of every family tried, and why it was kept or not."""
    size, kept = fitting.data.size, sum(fit.kept for fit in fitting.fits)
    title = (
        f"Fits to {size:,} values with mean {fitting.data.mean():.4g}: "
        f"{kept} of {len(fitting.fits)} kept (K-S test at {fitting.significance:g})"
    )
    rows = [("distribution", "K-S", "p-value", "kept", "why")]
    rows += [_cells(fit, best) for fit in fitting.fits]
    notes = [
        "The p-values are approximate: the test is lenient with parameters fitted to the data."
    ]
    if fitting.zeros_dropped:
        total = size + fitting.zeros_dropped
        notes.append(f"Zeros dropped: {fitting.zeros_dropped:,} of {total:,} values.")
    if size < _FEW_OBSERVATIONS:
        notes.append(f"With {size} values the test rejects little, and every fit is rough.")
    return Section(title, rows, notes)


def _cells(fit: Fit, best: object) -> tuple[str, str, str, str, str]:
    statistic = "" if fit.ks_statistic is None else f"{fit.ks_statistic:.4f}"
    p_value = "" if fit.p_value is None else f"{fit.p_value:.3f}".replace("0.000", "<0.001")
    reason = fit.reason + ("; best fit" if fit.kept and fit.distribution == best else "")
    return (
        str(fit.distribution or fit.family),
        statistic,
        p_value,
        "yes" if fit.kept else "no",
        reason,
    )


def explain_rejection(fitting: Fitting) -> str:
    """Return the message for a fitting that kept no family: the table, the cause, the ways on."""
    ways = "error.empirical() for the data's own distribution"
    if fitting.closest_first():
        ways = f"error.closest() for the closest fits, or {ways}"
    advice = (
        f"{_cause(fitting)} Ways on: split the data if they mix several kinds, or take the closest "
        "fits or the empirical distribution knowingly. In Python, catch this error and call "
        f"{ways}."
    )
    table = fits_section(fitting).text()
    return (
        f"No family was kept, so there are no scenarios.\n{table}\n{textwrap.fill(advice, _WIDTH)}"
    )


def _cause(fitting: Fitting) -> str:
    from scipy import stats

    if not fitting.closest_first():
        return "None of the families tried gave a usable fit."
    size = fitting.data.size
    critical = stats.kstwobign.isf(fitting.significance) / size**0.5
    cause = (
        f"With {size:,} values, the test rejects a fit whose distribution function is anywhere "
        f"more than about {critical:.2g} from the data's. The more data, the less it forgives."
    )
    points, counts = np.unique(fitting.data, return_counts=True)
    # A continuous distribution function misses a step by at least half its height.
    forced = counts.max() / size / 2
    if counts.max() > 2 and forced > critical / 4:
        cause += (
            f" The data look rounded: {counts.max():,} values equal {points[counts.argmax()]:g}, "
            f"which alone puts every continuous fit {forced:.2g} away."
        )
    return cause
