"""Signs that the cycles of a log are not alike, or are too few, and the remedy for each."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from rsb_asktell._inputs.arrivals.cycles import (
    WEEKDAYS,
    Cycles,
    dated,
    listed,
    weekday,
    weekdays_option,
)
from rsb_asktell._inputs.arrivals.process import DAY, MINUTE, SECOND, count_by_step
from rsb_asktell._inputs.data import Floats
from rsb_asktell._inputs.distribution import short

_FEW_CYCLES = 10
_NEARLY_EMPTY = 0.1  # A cycle's count, as a share of the median for its weekday,
_ENOUGH_TO_TELL = 20  # where that median is at least this.
_MUCH = 0.2  # A difference between weekdays, or over the log, matters if it is this share,
_BEYOND_CHANCE = 4  # and is believed if it is this many standard errors.
_MANY_EQUAL = 0.1  # The share of arrivals at the same moment as the one before.


def cautions(cycles: Cycles, step: int) -> tuple[str, ...]:
    """Return what could mislead in scenarios fitted to these cycles, with what to do about it."""
    return (
        *cycles.cautions,
        *_nearly_empty(cycles),
        *_weekdays_differ(cycles),
        *_trend(cycles),
        *_equal_times(cycles, step),
        *_few_cycles(cycles),
    )


def _nearly_empty(cycles: Cycles) -> Iterator[str]:
    days, totals = weekday(cycles.starts), cycles.totals()
    usual = np.array([np.median(totals[days == day]) if day in days else 0 for day in range(7)])
    odd = (totals < _NEARLY_EMPTY * usual[days]) & (usual[days] >= _ENOUGH_TO_TELL)
    if odd.any():
        yield (
            f"The {cycles.kind} of {listed(cycles.starts[odd])} has far fewer arrivals than usual, "
            "which lowers the rates. If that is a holiday, a gap in the log or a wrong date, "
            "remove its rows."
        )


def _weekday_means(cycles: Cycles) -> tuple[dict[int, float], Floats]:
    """Return the mean count of each weekday, and that of its own weekday for each cycle."""
    days, totals = weekday(cycles.starts), cycles.totals()
    means = {int(day): float(totals[days == day].mean()) for day in np.unique(days)}
    return means, np.array([means[day] for day in days])


def _weekdays_differ(cycles: Cycles) -> Iterator[str]:
    (means, expected), totals = _weekday_means(cycles), cycles.totals()
    low, high = min(means, key=means.__getitem__), max(means, key=means.__getitem__)
    gap, freedom = means[high] - means[low], totals.size - len(means)
    variance = max(((totals - expected) ** 2).sum() / max(freedom, 1), totals.mean())
    seen = np.bincount(weekday(cycles.starts))
    error = math.sqrt(variance / seen[low] + variance / seen[high])
    # With one day of each, their usual spread is unknown, so only a halving is believed.
    if gap > max((_MUCH if freedom else 0.5) * means[high], _BEYOND_CHANCE * error):
        busy = [day for day, mean in means.items() if mean >= means[high] - gap / 2]
        yield (
            f"The weekdays differ: {WEEKDAYS[high]} has {short(means[high])} arrivals on average, "
            f"and {WEEKDAYS[low]} has {short(means[low])}. The scenarios mix them. To fit the busy "
            f'days alone, give {weekdays_option(busy)}. To tell them apart, give cycle="week".'
        )


def _trend(cycles: Cycles) -> Iterator[str]:
    """Fit a line through the counts, with a level of its own for each weekday."""
    (means, expected), totals = _weekday_means(cycles), cycles.totals()
    if (freedom := totals.size - len(means) - 1) < 3:
        return
    days = weekday(cycles.starts)
    middles = {day: cycles.starts[days == day].mean() for day in means}
    x, y = cycles.starts - np.array([middles[day] for day in days]), totals - expected
    slope = x @ y / (x @ x)
    error = math.sqrt(((y - slope * x) ** 2).sum() / freedom / (x @ x))
    change = slope * np.ptp(cycles.starts) / totals.mean()
    if abs(change) > _MUCH and abs(slope) > _BEYOND_CHANCE * error:
        yield (
            f"There is a trend: from {dated(cycles.starts[0])} to {dated(cycles.starts[-1])}, "
            f"arrivals {'rise' if slope > 0 else 'fall'} by about {abs(change):.0%} of their mean. "
            "The scenarios take that for chance. Fit only the part of the log that is like the "
            "time you plan for."
        )


def _equal_times(cycles: Cycles, step: int) -> Iterator[str]:
    times = cycles.data().astype(np.int64)
    equal = np.count_nonzero(np.diff(times) == 0)
    if equal <= _MANY_EQUAL * times.size:
        return
    # A clock that shows only whole ticks makes some times equal by chance.
    tick = int(np.gcd.reduce(np.append(times, step * MINUTE)))
    ticks = step * MINUTE // tick
    counts = count_by_step(cycles.times, step, 7 * DAY // (step * MINUTE))
    by_chance = times.size - (ticks * (1 - (1 - 1 / ticks) ** counts)).sum()
    finding = f"Many times are equal: {equal / times.size:.0%} of arrivals repeat the one before"
    if equal - by_chance > _MANY_EQUAL * times.size:
        yield (
            f"{finding}. If one event has several rows, such as one for each vehicle sent, keep "
            "one row for each event. If people come in groups, only replay keeps them together."
        )
    elif tick > SECOND:
        yield (
            f"{finding}, because the log is rounded to {tick / SECOND:,g} seconds. Under replay "
            "they come at once. If that matters beside a service time, use a more precise log."
        )


def _few_cycles(cycles: Cycles) -> Iterator[str]:
    if (count := len(cycles.times)) < _FEW_CYCLES:
        daily = ', or give cycle="day" if the days are alike' * (cycles.kind == "week")
        yield (
            f"The log has only {count} whole {cycles.kind}{'s' * (count > 1)}, too few to judge "
            f"how much they vary. Use a log of {_FEW_CYCLES} or more{daily}."
        )
