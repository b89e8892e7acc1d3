"""From a log to the three scenarios for its arrivals."""

from __future__ import annotations

import math

import attrs
import numpy as np

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import DataError, SettingError
from rsb_asktell._inputs.arrivals.cautions import cautions
from rsb_asktell._inputs.arrivals.cycles import DAYS_IN, Cycles, whole_cycles
from rsb_asktell._inputs.arrivals.process import DAY, MINUTE, Arrivals, count_by_step
from rsb_asktell._inputs.arrivals.times import local_times
from rsb_asktell._inputs.data import Floats, Ints

MINUTES_A_DAY = DAY // MINUTE


@attrs.frozen(eq=False)
class Profile:
    """The count in each period of a cycle: its mean, and its sd in the data and each scenario."""

    minutes: int
    means: Floats
    sds: dict[str, Floats]

    @property
    def period(self) -> str:
        return {60: "hour", MINUTES_A_DAY: "day"}.get(self.minutes, f"{self.minutes} minutes")


@attrs.frozen(eq=False)
class ArrivalFitting:
    """The cycles of a log, their counts by step, and the scenarios that were made from them."""

    cycles: Cycles
    counts: Ints
    scenarios: dict[str, Arrivals]
    cautions: tuple[str, ...]
    left_out: frozenset[str] = frozenset()  # Scenarios that the user did not ask for.

    def best_fit(self) -> Arrivals:
        """Return the model whose spread is that of the data."""
        kept = self.scenarios.keys() - self.left_out
        return next(self.scenarios[n] for n in ("bursty", "poisson", "replay") if n in kept)

    def profile(self, least: int) -> Profile:
        """Return the profile over the shortest equal periods of at least ``least`` minutes."""
        step = int(self.scenarios["poisson"].step)
        lengths = range(step, MINUTES_A_DAY + 1, step)
        minutes = next(n for n in lengths if n >= least and not MINUTES_A_DAY % n)
        counts = self.counts.reshape(len(self.counts), -1, minutes // step).sum(axis=2)
        sds = {"the data": counts.std(axis=0, ddof=1)} if len(counts) > 1 else {}
        sds |= {name: each._sds(minutes // step) for name, each in self.scenarios.items()}
        return Profile(minutes, counts.mean(axis=0), sds)


def fit_log(times: object, cycle: str, step: object, weekdays: object, unit: str) -> ArrivalFitting:
    """Count the arrivals in each step of each whole cycle, and make the scenarios."""
    step = whole_number("step", step, 1, MINUTES_A_DAY)
    if MINUTES_A_DAY % step:
        raise SettingError(f"step must divide a day, as 15, 30 or 60 minutes do, not {step}.")
    local = local_times(times)
    if step < MINUTES_A_DAY and not (local.astype(np.int64) % DAY).any():
        raise DataError(
            "All the times are at midnight, so they seem to be dates alone. Add the time of day, "
            f"or to spread each day's arrivals evenly give step={MINUTES_A_DAY}."
        )
    cycles = whole_cycles(local, cycle, weekdays)
    counts = count_by_step(cycles.times, step, DAYS_IN[cycle] * MINUTES_A_DAY // step)
    poisson = Arrivals(counts.mean(axis=0), step=step, unit=unit)
    scenarios = [poisson]
    if any(sds := _factor_sds(counts)):
        scenarios.append(poisson._bursty(*sds))
    scenarios.append(poisson._replaying(each.astype("<i8").tobytes() for each in cycles.times))
    by_name = {each.name: each for each in scenarios}
    return ArrivalFitting(cycles, counts, by_name, cautions(cycles, step))


def _factor_sds(counts: Ints) -> tuple[float, float]:
    """Return the standard deviations of the cycle's factor and of a step's, by matching moments.

    Let their variances be a and b, the steps' means m, M = sum(m) and Q = sum(m²). Beyond Poisson,
    the total has the variance a M² + (1 + a) b Q, and the steps' variances add up to
    a Q + (1 + a) b Q. If a or b comes out negative, it is 0, and the other follows from one sum.
    """
    if len(counts) < 2:
        return 0.0, 0.0
    means = counts.mean(axis=0)
    total, squares = means.sum(), means @ means
    in_total = counts.sum(axis=1).var(ddof=1) - total
    in_steps = counts.var(axis=0, ddof=1).sum() - total
    if np.count_nonzero(means) == 1 or in_total / total**2 >= in_steps / squares:
        of_cycle, of_step = in_total / total**2, 0.0
    else:
        of_cycle = max((in_total - in_steps) / (total**2 - squares), 0.0)
        of_step = (in_steps / squares - of_cycle) / (1 + of_cycle)
    # Rounding keeps a stored study's scenarios equal to those fitted on another machine.
    first, second = (float(f"{math.sqrt(max(round(x, 12), 0.0)):.6g}") for x in (of_cycle, of_step))
    return first, second
