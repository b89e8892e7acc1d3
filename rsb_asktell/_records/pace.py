"""How fast replications come in, by the clock. No outcome depends on it."""

from __future__ import annotations

from time import monotonic

_LEAST = 1.0  # Seconds to measure over.


class Pace:
    """The seconds for each replication, with as many workers as there were lately."""

    def __init__(self) -> None:
        self.seconds: float | None = None
        self._since: float | None = None
        self._count = 0

    def start(self) -> None:
        """Start the clock, unless it is running."""
        if self._since is None:
            self._since, self._count = monotonic(), 0

    def stop(self) -> None:
        """Stop the clock, so that a pause does not count."""
        self._since = None

    def count(self, replications: int) -> None:
        """Note that so many more have come in."""
        self._count += replications
        if self._since is not None and self._count and monotonic() - self._since >= _LEAST:
            self.seconds = (monotonic() - self._since) / self._count
