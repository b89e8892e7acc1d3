"""Cut a log into whole days or weeks, and say which of them were left out."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from rsb_asktell._checks import did_you_mean
from rsb_asktell._errors import DataError, SettingError
from rsb_asktell._inputs.arrivals.process import DAY
from rsb_asktell._inputs.arrivals.times import Times
from rsb_asktell._inputs.data import Ints

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
DAYS_IN = {"day": 1, "week": 7}

_FULL_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_CUT_OFF_ARRIVALS = 10  # A day is cut off if similar days have this many in the part it lacks,
_CUT_OFF_SHARE = 0.05  # and they are this share of those days' arrivals.
_SPARSE = 5  # With fewer arrivals a cycle, chance alone leaves some cycles empty.
_MOST_LISTED = 4

Days = dict[int, Ints]  # From a day's number since 1970 to its arrivals' times from midnight.


@attrs.frozen(eq=False)
class Cycles:
    """The whole cycles of a log: the number of each one's first day, and its times from then."""

    kind: str  # "day" or "week"
    starts: Ints
    times: tuple[Ints, ...]
    cautions: tuple[str, ...]

    def totals(self) -> Ints:
        """Return the number of arrivals in each cycle."""
        return np.array([each.size for each in self.times])

    def data(self) -> Times:
        """Return the arrivals as dates with times."""
        pairs = zip(self.starts, self.times, strict=True)
        return np.asarray(np.concatenate([start * DAY + each for start, each in pairs]), "M8[us]")


def whole_cycles(times: Times, kind: object, weekdays: object) -> Cycles:
    """Return the whole cycles in sorted ``times``. A week starts on Monday."""
    if not (isinstance(kind, str) and kind in DAYS_IN):
        raise SettingError(f'cycle must be "day" or "week", not {kind!r}.')
    numbers, offsets = np.divmod(times.astype(np.int64), DAY)
    recorded, places = np.unique(numbers, return_index=True)
    chosen, first, last = _checked_weekdays(weekdays), int(recorded[0]), int(recorded[-1])
    pairs = zip(recorded.tolist(), np.split(offsets, places[1:]), strict=True)
    days = {day: each for day, each in pairs if weekday(day) in chosen}
    if not days:
        raise DataError(
            f"The log has no arrivals on {_names(chosen)}: it runs from {dated(first)} to "
            f"{dated(last)}, with arrivals on {_names(map(weekday, recorded))}. Choose from those."
        )

    open_days = sorted(set(map(weekday, days)))
    span = np.arange(first, last + 1)
    span = span[np.isin(weekday(span), chosen if kind == "day" else open_days)]
    empty = span[~np.isin(span, recorded)]
    inside = first + _is_cut_off(days, first, 0), last - _is_cut_off(days, last, -1)
    length, used = DAYS_IN[kind], open_days if kind == "week" else [0]
    starts = np.unique(span - weekday(span) % length)
    whole = (starts + used[0] >= inside[0]) & (starts + used[-1] <= inside[1])
    if kind == "day":
        starts, whole = (each[np.isin(weekday(starts), open_days)] for each in (starts, whole))

    joined = {}
    for start in sorted({day - weekday(day) % length for day in days} & set(starts[whole])):
        parts = [days[start + i] + i * DAY for i in range(length) if start + i in days]
        joined[start] = np.concatenate(parts)
    if not joined:
        raise DataError(
            f"The log has no whole {kind}: it runs from {_moment(times[0])} to "
            f"{_moment(times[-1])}. Use a longer log" + ', or give cycle="day"' * (length > 1) + "."
        )
    sparse = np.mean([each.size for each in joined.values()]) < _SPARSE
    kept = starts[whole] if sparse else np.array(list(joined))
    cautions = (
        *_about_cut_off(kind, starts[~whole], times),
        *_about_closed(empty[~np.isin(weekday(empty), open_days)], open_days),
        *_about_empty(kind, empty[np.isin(weekday(empty), open_days)], kept),
    )
    none = np.zeros(0, np.int64)
    return Cycles(kind, kept, tuple(joined.get(start, none) for start in kept), cautions)


def _checked_weekdays(given: object) -> list[int]:
    if given is None:
        return list(range(7))
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    chosen = set()
    for name in names or [given]:
        text = name.strip().lower() if isinstance(name, str) else ""
        found = [day for day, full in enumerate(_FULL_NAMES) if full.startswith(text)]
        if len(text) < 2 or not found:
            raise SettingError(
                f'weekdays must be names of days, such as ["Mon", "Tue"], not {name!r}.'
                f"{did_you_mean(text[:3], WEEKDAYS)}"
            )
        chosen.add(found[0])
    return sorted(chosen)


def _is_cut_off(days: Days, day: int, end: int) -> bool:
    """Return whether the log's first day (``end`` 0) or last (-1) lacks a busy part.

    It is compared with the same weekday if the log has two more of those, or else with all days.
    """
    others = {other: each for other, each in days.items() if other != day}
    if day not in days or not others:
        return False
    similar = [each for other, each in others.items() if weekday(other) == weekday(day)]
    similar, edge = similar if len(similar) >= 2 else list(others.values()), days[day][end]
    lacking = np.median([np.sum(each > edge if end else each < edge) for each in similar])
    usual = np.median([each.size for each in similar])
    return bool(lacking >= max(_CUT_OFF_ARRIVALS, _CUT_OFF_SHARE * usual))


def _about_cut_off(kind: str, starts: Ints, times: Times) -> Iterator[str]:
    if starts.size:
        which = " and ".join(("the week of " * (kind == "week")) + dated(day) for day in starts)
        yield (
            f"Left out as cut off: {which}. The log runs from {_moment(times[0])} to "
            f"{_moment(times[-1])}. To use all of it, export whole {kind}s."
        )


def _about_closed(empty: Ints, open_days: Sequence[int]) -> Iterator[str]:
    if empty.size:
        yield (
            f"There is no record on any {_names(weekday(empty))}, so those days are left out. If "
            f"they are closed, give {weekdays_option(open_days)}. If not, complete the log."
        )


def _about_empty(kind: str, empty: Ints, kept: Ints) -> Iterator[str]:
    counted = np.isin(empty - weekday(empty) % DAYS_IN[kind], kept)
    if not counted.all():
        yield (
            f"There is no record on {listed(empty[~counted])}. Such days are taken to be closed "
            "or missing, and are left out. If records are missing, complete the log."
        )
    if counted.any():
        yield (
            f"There is no record on {listed(empty[counted])}. Such days count as days when nobody "
            "came. If they were closed or are missing, the rates are too low: complete the log, or "
            "fit a part of it without them."
        )


def weekday(day: Any) -> Any:
    """Return 0 for Monday to 6 for Sunday, from the number of a day or an array of them."""
    return (day + 3) % 7  # Day 0 was a Thursday.


def weekdays_option(days: Iterable[int]) -> str:
    return f"weekdays={json.dumps([WEEKDAYS[day] for day in sorted(days)])}"


def dated(day: int) -> str:
    return f"{WEEKDAYS[weekday(day)]} {np.datetime64(int(day), 'D')}"


def _names(days: Iterable[int]) -> str:
    return " or ".join(WEEKDAYS[day] for day in sorted(set(days)))


def listed(days: Ints) -> str:
    rest = f" and {days.size - _MOST_LISTED:,} more days" * (days.size > _MOST_LISTED + 1)
    return ", ".join(map(dated, days[:_MOST_LISTED] if rest else days)) + rest


def _moment(time: np.datetime64) -> str:
    return str(time.astype("datetime64[m]")).replace("T", " ")
