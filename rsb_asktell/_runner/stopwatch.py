"""Timing a run without the time for which a scheduler, or Ctrl-Z, has suspended it."""

from __future__ import annotations

from time import monotonic, process_time

_LONGEST_GAP = 1.0  # Seconds. A stopwatch must be read more often than this.


class Stopwatch:
    """Adds up the intervals between its readings.

    A long interval in which the process used no CPU time can only mean that it was suspended.
    """

    def __init__(self) -> None:
        self._last = monotonic(), process_time()
        self._began: float | None = None
        self._seconds = 0.0

    def since(self, began: float) -> float:
        """Return the seconds since ``began``, a time by `time.monotonic`."""
        (then, cpu_then), (now, cpu_now) = self._last, (monotonic(), process_time())
        interval, busy = now - then, cpu_now - cpu_then
        if interval - busy > _LONGEST_GAP:
            interval = busy
        self._seconds = self._seconds + interval if began == self._began else interval
        self._last, self._began = (now, cpu_now), began
        self._seconds = min(self._seconds, now - began)
        return self._seconds

    def skip(self) -> None:
        """Leave out the time since the last reading."""
        self._last = monotonic(), process_time()
