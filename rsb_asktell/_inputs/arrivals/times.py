"""Turn what users hand over as times into one checked array, by the local clock."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Iterator, Set, ValuesView
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsb_asktell._errors import DataError
from rsb_asktell._inputs.data import MAX_OBSERVATIONS

Times = NDArray[np.datetime64]

_TO_READ = "To read them from a file, use read_times(path)."


def local_times(times: object) -> Times:
    """Return ``times`` sorted, in microseconds. A time with a zone is what its own clock showed."""
    if isinstance(times, str | bytes | os.PathLike):
        raise DataError(f"times must be dates with times, not {reprlib.repr(times)}. {_TO_READ}")
    try:
        raw = np.asarray(_without_zone(times))
    except (TypeError, ValueError):
        raw = np.asarray(None)
    if raw.ndim == 2 and 1 in raw.shape:  # A table of one column.
        raw = raw.ravel()
    if raw.ndim != 1:
        found = f"a table of shape {raw.shape}: pick one column" if raw.ndim else None
        raise DataError(f"times must be one sequence, not {found or reprlib.repr(times)}.")
    if not 1 <= raw.size <= MAX_OBSERVATIONS:
        raise DataError(f"times must have 1 to {MAX_OBSERVATIONS:,} values, not {raw.size:,}.")
    if raw.dtype.kind != "M":
        raw = np.array([_one_time(item, index) for index, item in enumerate(raw)], "datetime64[us]")
    values = raw.astype("datetime64[us]")
    missing = np.isnat(values)
    if isinstance(times, np.ma.MaskedArray):
        missing |= np.ravel(times.mask)
    if missing.any():
        raise DataError(
            f"Some times are missing: {missing.sum():,} of {values.size:,}, first at index "
            f"{missing.argmax()}. Correct or remove them."
        )
    return np.sort(values)


def _without_zone(times: Any) -> Any:
    """Take the zone off a column of pandas, polars or Arrow, which NumPy would convert to UTC."""
    if isinstance(times, Iterator | Set | ValuesView):
        return list(times)
    if hasattr(times, "to_pylist"):
        return times.to_pylist()
    if hasattr(times, "get_columns") and times.width == 1:
        times = times.to_series()
    if getattr(getattr(times, "dtype", None), "time_zone", None):
        return times.dt.replace_time_zone(None)
    clock = getattr(times, "dt", times)
    return clock.tz_localize(None) if getattr(clock, "tz", None) else times


def _one_time(item: Any, index: int) -> np.datetime64:
    if isinstance(item, str):
        with suppress(ValueError):
            item = datetime.fromisoformat(item.strip())
    if item is None or (isinstance(item, float | datetime) and item != item):  # NaN and NaT.
        return np.datetime64("NaT")
    if isinstance(item, datetime):
        return np.datetime64(item.replace(tzinfo=None), "us")
    if isinstance(item, np.datetime64):
        return item
    shown = item.item() if isinstance(item, np.generic) else item
    advice = (
        _TO_READ
        if isinstance(item, str)
        else "Combine a date with its time, or add elapsed times to the moment they count from."
    )
    raise DataError(
        f"times must be dates with times, but the value at index {index} is "
        f"{reprlib.repr(shown)}. {advice}"
    )
