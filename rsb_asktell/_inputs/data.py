"""Turn what users hand over as data into one checked array."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Iterator, ValuesView
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from rsb_asktell._errors import DataError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

MAX_OBSERVATIONS = 10_000_000

_FOR_TIMES = "For times of arrival, use AmbiguitySet.fit_arrivals."


def observations(data: object) -> Floats:
    """Return ``data`` as a new one-dimensional array of finite numbers, at least one."""
    if isinstance(data, str | bytes | os.PathLike):
        raise DataError(
            f"The data must be numbers, not {reprlib.repr(data)}. "
            "To read them from a file, use read_column(path)."
        )
    try:
        raw = np.asarray(list(data) if isinstance(data, Iterator | ValuesView) else data)
    except (TypeError, ValueError):
        raise DataError(
            f"The data must be one sequence of numbers, not {reprlib.repr(data)}."
        ) from None
    if raw.ndim == 2 and 1 in raw.shape:  # A table of one column.
        raw = raw.ravel()
    if raw.ndim != 1:
        found = (
            f"an array of shape {raw.shape}: pick one column" if raw.ndim else reprlib.repr(data)
        )
        raise DataError(f"The data must be one sequence of numbers, not {found}.")
    if not 1 <= raw.size <= MAX_OBSERVATIONS:
        raise DataError(f"The data must have 1 to {MAX_OBSERVATIONS:,} values, not {raw.size:,}.")

    values = _floats(raw)
    if isinstance(data, np.ma.MaskedArray):
        values = np.where(np.ravel(data.mask), np.nan, values)
    bad = np.flatnonzero(~np.isfinite(values))
    if bad.size:
        raise DataError(
            f"The data have missing or infinite values: {bad.size:,} of {values.size:,}, first "
            f"{values[bad[0]]} at index {bad[0]}. Correct or remove them."
        )
    return values


def _floats(raw: NDArray[np.generic]) -> Floats:
    if raw.dtype.kind in "biuf":
        return raw.astype(np.float64)
    if raw.dtype.kind == "M":
        raise DataError(f"The data must be real numbers, not {raw.dtype}. {_FOR_TIMES}")
    if raw.dtype.kind in "mc":  # NumPy would cast these silently, durations to nanoseconds.
        raise DataError(
            f"The data must be real numbers, not {raw.dtype}. Give durations in your unit of "
            "time, such as durations / numpy.timedelta64(1, 's')."
        )
    values = np.empty(raw.size)
    for index, item in enumerate(raw.tolist()):
        try:
            values[index] = np.nan if item is None else float(item)
        except (TypeError, ValueError, OverflowError):
            raise DataError(
                f"The data must be numbers, but the value at index {index} is "
                f"{reprlib.repr(item)}. "
                + (_FOR_TIMES if isinstance(item, datetime) else "Correct or remove it.")
            ) from None
    return values


def censoring(marks: object, size: int) -> Bools:
    """Return ``marks`` as a new array with a truth value for each of ``size`` observations."""
    expected = (
        f"censored must have True or False for each of the {size:,} values, True where the true "
        "value is at least the one given"
    )
    try:
        values = observations(marks)
    except DataError:
        raise DataError(f"{expected}, not {reprlib.repr(marks)}.") from None
    if values.size != size:
        raise DataError(f"{expected}, but it has {values.size:,}.")
    if (bad := np.flatnonzero((values != 0) & (values != 1))).size:
        raise DataError(f"{expected}, but it has {values[bad[0]]:g} at index {bad[0]}.")
    return values.astype(np.bool_)
