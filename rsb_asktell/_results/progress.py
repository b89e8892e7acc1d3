"""How far a study or an assessment has still to go."""

from __future__ import annotations

from typing import Any

from attrs import frozen

from rsb_asktell._results.numbers import counted, rough_time, roughly


@frozen(eq=False, repr=False, kw_only=True)
class Progress:
    """What every result says of the work done, and of the work left."""

    done: bool
    replications: int
    simulated: int
    needed: int
    _findings: Any
    _pace: float | None  # Seconds for each replication.

    @property
    def forecast(self) -> int | None:
        """A rough estimate of the replications at the end. None while there is no basis for one."""
        if self.done:
            return self.replications
        total: int | None = self._findings.forecast
        return None if total is None else max(total, self.replications + self.needed)

    @property
    def seconds_left(self) -> float | None:
        """A rough estimate of the time to the end, at the recent pace. None if unknown."""
        if self.done:
            return 0.0
        if self._pace is None or (forecast := self.forecast) is None:
            return None
        return self._pace * (forecast - self.replications)

    def _outlook(self) -> str:
        """Return how far an unfinished study has still to go."""
        if self.forecast is None:
            needed = counted(self.needed, "more replication")
            return f"It is too early to say when that will be: this round alone needs {needed}."
        used = counted(self.replications, "replication")
        outlook = f"It has used {used} of roughly {roughly(self.forecast)}"
        if (left := self.seconds_left) is not None:
            outlook += f", with {rough_time(left)} to go"
        return f"{outlook}."
