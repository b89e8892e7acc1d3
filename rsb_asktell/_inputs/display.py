"""The table of fits and the notes that go with it."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from rsb_asktell._display import WIDTH, Section
from rsb_asktell._inputs.distribution import short
from rsb_asktell._inputs.families import FAMILIES
from rsb_asktell._inputs.fitting import Fit, Fitting
from rsb_asktell._inputs.grouped import on_grid, snapped
from rsb_asktell._inputs.hints import Hint, critical_distance, hints

_FEW_OBSERVATIONS = 20
_MEAN_OFF = 0.1  # A fit is far off if its mean differs from the data's by more than this share,
_SD_OFF = 1.5  # or its standard deviation by more than this factor.
_RARE = 0.001

Moments = tuple[float, float | None]
Ratios = dict[str, float]


def table_of(fits: Iterable[Fit], moments: Moments | None = None) -> list[dict[str, Any]]:
    """Return the rows of `AmbiguitySet.table`, for data with this mean and sd."""
    data_mean, data_sd = moments or (None, None)
    rows = []
    for fit in fits:
        found = fit.distribution
        rows.append(
            {
                "family": fit.family,
                "parameters": {} if found is None else found.parameters,
                "ks_statistic": fit.ks_statistic,
                "p_value": fit.p_value,
                "kept": fit.kept,
                "reason": fit.reason,
                "mean": None if found is None else _finite(found.mean()),
                "sd": None if found is None else _finite(found._sd()),
                "data_mean": data_mean,
                "data_sd": data_sd,
                "far_off": bool(_far_off(found, moments)),
            }
        )
    return rows


def _finite(x: float) -> float | None:
    return x if math.isfinite(x) else None


def data_moments(fitting: Fitting) -> Moments | None:
    """Return the data's mean and standard deviation, or None if some are censored."""
    if fitting.censored is not None:
        return None
    values, _ = fitting.ordered()
    unit = np.abs(values).max()  # So that no square overflows.
    return float(values.mean()), float((values / unit).std(ddof=1) * unit)


def _far_off(found: Any, moments: Moments | None) -> Ratios:
    """Return the fit's "mean" and "sd" over the data's, each only if it is far from 1."""
    (mean, sd), ratios = moments or (0.0, None), {}
    if found is None or not sd:
        return {}
    if mean > sd / 10 and abs(found.mean() / mean - 1) > _MEAN_OFF:  # Near 0, no ratio is fair.
        ratios["mean"] = found.mean() / mean
    if not 1 / _SD_OFF <= found._sd() / sd <= _SD_OFF:
        ratios["sd"] = found._sd() / sd
    return ratios


def fits_section(fitting: Fitting, best: object = None, *, with_hints: bool = True) -> Section:
    """Return the table of every family tried, and why it was kept or not."""
    size, kept = fitting.data.size, sum(fit.kept for fit in fitting.fits)
    moments = data_moments(fitting)
    off = {fit.family: _far_off(fit.distribution, moments) for fit in fitting.fits}
    title = (
        f"Fits to {size:,} values with mean {'at least ' * (not moments)}"
        f"{fitting.data.mean():.4g}: "
        f"{kept} of {len(fitting.fits)} kept (K-S test at {fitting.significance:g})"
    )
    rows: list[tuple[str, ...]] = [("distribution", "mean", "sd", "K-S", "p-value", "kept", "why")]
    if moments:
        rows.append(("the data", *(short(x or 0) for x in moments), "", "", "", ""))
    rows += [_cells(fit, off[fit.family], best) for fit in fitting.fits]
    notes = list(_cautions(fitting, off))
    if with_hints:
        notes += map(str, hints(fitting))
    return Section(title, rows, [*notes, *_treatment(fitting)])


def _cells(fit: Fit, off: Ratios, best: object) -> tuple[str, ...]:
    found = fit.distribution
    return (
        str(found or fit.family),
        "" if found is None else short(found.mean()) + "!" * ("mean" in off),
        "" if found is None else short(found._sd()) + "!" * ("sd" in off),
        "" if fit.ks_statistic is None else f"{fit.ks_statistic:.4f}",
        "" if fit.p_value is None else f"{fit.p_value:.3f}".replace("0.000", "<0.001"),
        "yes" if fit.kept else "no",
        fit.reason + ("; best fit" if fit.kept and found == best else ""),
    )


def _cautions(fitting: Fitting, off: dict[str, Ratios]) -> Iterator[str]:
    """Yield what is wrong with the fits that became scenarios."""
    kept = {f.family: f.distribution for f in fitting.fits if f.kept and f.family != "empirical"}
    for family, found in kept.items():
        if off[family]:
            parts = " and ".join(f"its {what} is {_times(x)}" for what, x in off[family].items())
            yield f"! The {family} is far off: {parts} the data's. It may decide a study alone."
        if found and fitting.data.min() >= 0 and (share := found.cdf(-1e-300)) > _RARE:
            yield f"The {family} draws {share:.1%} negative values, and the data have none."
    if any(off.values()) and not any(off[family] for family in kept):
        yield "! marks a figure that is far from the data's."


def _times(ratio: float) -> str:
    if ratio >= 2:
        return f"{short(float(f'{ratio:.2g}'))} times"
    return f"{abs(ratio - 1):.0%} {'above' if ratio > 1 else 'below'}"


def _treatment(fitting: Fitting) -> Iterator[str]:
    """Yield how the data were treated."""
    data, step = fitting.data, fitting.options.rounded_to
    if fitting.censored is not None:
        yield (
            f"Censored: {fitting.censored.sum():,} of {data.size:,} values. Each is taken to mean "
            '"at least this"; the event flag of R\'s Surv marks the others. The test cannot '
            f"judge a fit beyond {data.max():.4g}, so compare the fits' means."
        )
        if any(FAMILIES[fit.family].counts for fit in fitting.fits if fit.family in FAMILIES):
            yield 'If a censored count means "more than this", add 1 to it.'
    if step:
        moved = np.count_nonzero(~on_grid(data - snapped(data, step), step))
        others = f" The fit rounds the {moved:,} that are not." * bool(moved)
        yield f"The values are taken as multiples of {step:g}.{others} Draws are not rounded."
    yield "The p-values are approximate: the test is lenient with parameters fitted to the data."
    if fitting.zeros_dropped:
        total = data.size + fitting.zeros_dropped
        yield f"Zeros dropped: {fitting.zeros_dropped:,} of {total:,} values."
    if data.size < _FEW_OBSERVATIONS:
        yield f"With {data.size} values the test rejects little, and every fit is rough."


@attrs.frozen
class Rejection:
    """Why a fitting kept no family, and how to go on."""

    table: str
    cause: str
    hints: Sequence[Hint]
    ways: Sequence[str]  # Those of "closest" and "empirical" that are possible.

    @classmethod
    def of(cls, fitting: Fitting) -> Rejection:
        found, usable = hints(fitting), bool(fitting.closest_first())
        causes = [hint.finding for hint in found]
        if not usable:
            causes.append("None of the families tried gave a usable fit.")
        elif all(hint.option in ("rounded_to", "families") for hint in found):
            causes.append(
                f"With {fitting.data.size:,} values, the test rejects a fit whose distribution "
                f"function is anywhere more than about {critical_distance(fitting):.2g} from the "
                "data's. With more data, it rejects smaller differences."
            )
        ways = ["closest"] * usable + ["empirical"] * (fitting.censored is None)
        table = fits_section(fitting, with_hints=False).text()
        return cls(table, textwrap.fill(" ".join(causes), WIDTH), found, ways)

    def remedy(self) -> str:
        """Return a line for each hint, and then the ways to go on."""
        what = {"closest": "the closest fits", "empirical": "the data's own distribution"}
        last = f"{'Otherwise split' if self.hints else 'Split'} the data if they mix several kinds."
        lines = [*(hint.remedy for hint in self.hints), last]
        if self.ways:
            lines[-1] += " To go on knowingly, catch this error and call"
            lines.append(" or ".join(f"error.{way}() for {what[way]}" for way in self.ways) + ".")
        return "\n".join(lines)
