"""The printed tables of arrivals: the data's counts beside those of each scenario."""

from __future__ import annotations

from typing import Any

from attrs import evolve

from rsb_asktell._display import Section
from rsb_asktell._inputs.arrivals.cycles import WEEKDAYS, dated
from rsb_asktell._inputs.arrivals.fitting import MINUTES_A_DAY, ArrivalFitting
from rsb_asktell._inputs.display import table_of
from rsb_asktell._inputs.distribution import short
from rsb_asktell._inputs.fitting import Fit

_REASONS = {
    "poisson": "the usual model",
    "bursty": "adds busy and quiet spells",
    "replay": "the data themselves",
}


def arrival_rows(fitting: ArrivalFitting) -> list[dict[str, Any]]:
    """Return the rows of `AmbiguitySet.table`. The means and sds are of the count in one cycle."""
    totals, found = fitting.cycles.totals(), fitting.scenarios
    missing = "no spread beyond Poisson's" if totals.size > 1 else "one cycle has no spread"
    fits = [
        Fit(name, reason, found[name], kept=True) if name in found else Fit(name, missing)
        for name, reason in _REASONS.items()
    ]
    fits = [
        evolve(fit, kept=False, reason="not asked for") if fit.family in fitting.left_out else fit
        for fit in fits
    ]
    sd = float(totals.std(ddof=1)) if totals.size > 1 else None
    return table_of(fits, (float(totals.mean()), sd))


def arrival_sections(fitting: ArrivalFitting) -> list[Section]:
    """Return the table of the scenarios, and that of the counts through the cycle."""
    cycles, table = fitting.cycles, arrival_rows(fitting)
    count, unit = len(cycles.times), fitting.scenarios["poisson"].unit
    kept = sum(row["kept"] for row in table)
    title = (
        f"{cycles.totals().sum():,} arrivals in {count:,} {cycles.kind}{'s' * (count > 1)} from "
        f"{dated(cycles.starts[0])}: {kept} scenario{'s' * (kept > 1)}, with times in {unit}"
    )
    rows = [["scenario", f"mean a {cycles.kind}", "sd", "variance/mean", "kept", "why"]]
    rows.append(["the data", *_spread(table[0]["data_mean"], table[0]["data_sd"]), "", ""])
    for row in table:
        name = str(fitting.scenarios.get(row["family"], row["family"]))
        verdict = "yes" if row["kept"] else "no"
        rows.append([name, *_spread(row["mean"], row["sd"]), verdict, row["reason"]])
    return [Section(title, rows, fitting.cautions), _through_the_cycle(fitting)]


def _spread(mean: float | None, sd: float | None) -> list[str]:
    if mean is None or sd is None:
        return ["" if mean is None else short(mean), "", ""]
    return [short(mean), short(sd), f"{sd**2 / mean:.1f}"]


def _through_the_cycle(fitting: ArrivalFitting) -> Section:
    """Return a row for each hour of a day, or for each day of a week, that has arrivals."""
    weekly = fitting.cycles.kind == "week"
    profile = fitting.profile(MINUTES_A_DAY if weekly else 60)
    first, *others = profile.sds
    rows = [["from", "mean", f"sd: {first}", *others]]
    for place in profile.means.nonzero()[0]:
        hour, minute = divmod(place * profile.minutes, 60)
        figures = (f"{column[place]:.1f}" for column in (profile.means, *profile.sds.values()))
        rows.append([WEEKDAYS[place] if weekly else f"{hour:02}:{minute:02}", *figures])
    return Section(f"Arrivals in each {profile.period}: every scenario has the data's mean", rows)
