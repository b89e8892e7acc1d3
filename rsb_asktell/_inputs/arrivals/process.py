"""One scenario for arrivals, as plain data, so that a study can store it and send it to workers."""

from __future__ import annotations

import math
import reprlib
from collections import Counter
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from rsb_asktell._checks import did_you_mean, real_number, whole_number
from rsb_asktell._errors import DataError, SettingError
from rsb_asktell._inputs.data import Floats, Ints, observations
from rsb_asktell._inputs.distribution import short
from rsb_asktell._inputs.quantiles import SMALLEST_UNIFORM, poisson_counts

# Recorded times are whole microseconds, so that they are stored and compared exactly.
SECOND = 10**6
MINUTE = 60 * SECOND
DAY = 1440 * MINUTE
UNITS = {"seconds": SECOND, "minutes": MINUTE, "hours": 60 * MINUTE, "days": DAY}

_MOST_ARRIVALS = 100_000_000  # In one call of `times`, on average.


@attrs.frozen(init=False, repr=False, order=True)
class Arrivals:
    """Arrivals whose rate varies over a cycle, such as a day: a scenario to draw their times from.

    Made from rates, they are Poisson. `AmbiguitySet.fit_arrivals` makes three kinds from a log.
    Like distributions, they are immutable, hashable and equal by value.

    Parameters
    ----------
    rates : array_like
        The mean number of arrivals in each step of the cycle.
    step : float, optional
        The length of a step in minutes, whatever ``unit`` is.
    unit : {"seconds", "minutes", "hours", "days"}, optional
        The unit of the times that are drawn.

    Attributes
    ----------
    name : str
        ``"poisson"``, ``"bursty"`` or ``"replay"``.
    step, unit
        As given.

    Examples
    --------
    >>> morning = Arrivals([4, 10, 6], step=60)
    >>> morning.mean(), morning.cycle_length
    (20.0, 180.0)
    >>> times = morning.times(np.random.default_rng(1))
    >>> bool(0 <= times[0] <= times[-1] < 180)
    True
    """

    name: str
    step: float
    unit: str
    _rates: bytes  # Bytes are quick to hash and pickle.
    _factor_sds: tuple[float, float] = (0.0, 0.0)  # For "bursty": of the cycle, and of a step.
    _recorded: tuple[bytes, ...] = ()  # For "replay": each cycle's times, the quietest first.
    _repeat: int = 0  # How many earlier resamples came out the same.

    def __init__(self, rates: ArrayLike, *, step: float = 60, unit: str = "minutes") -> None:
        step = real_number("step", step, 0, 1e9, "a positive number of minutes")
        self.__attrs_init__("poisson", step, checked_unit(unit), _checked_rates(rates).tobytes())

    @property
    def rates(self) -> Floats:
        """The mean number of arrivals in each step of the cycle."""
        return np.frombuffer(self._rates, dtype="<f8").copy()

    @property
    def cycle_length(self) -> float:
        """The length of one cycle, in `unit`."""
        return self.rates.size * self.step * MINUTE / UNITS[self.unit]

    @property
    def parameters(self) -> dict[str, float]:
        """The mean count ``per_cycle``, and what else describes this kind.

        For ``"bursty"`` that is ``cycle_sd`` and ``step_sd``, the standard deviations of its two
        factors. For ``"replay"`` it is the number of recorded ``cycles``.
        """
        found = {"per_cycle": self.mean()}
        if self.name == "bursty":
            found["cycle_sd"], found["step_sd"] = self._factor_sds
        if self.name == "replay":
            found["cycles"] = len(self._recorded)
        return found

    def mean(self) -> float:
        """Return the mean number of arrivals in one cycle."""
        return math.fsum(self.rates)

    def times(self, rng: np.random.Generator, cycles: int = 1) -> Floats:
        """Draw the sorted times of arrival, in `unit`, from the start of the first cycle.

        Each cycle takes one number from ``rng``, and its counts are drawn by inversion. So equal
        generators give a busy cycle under every scenario or under none, what is drawn afterwards
        stays in step, and one call for n cycles gives the same cycles as n calls for one.

        Parameters
        ----------
        rng : numpy.random.Generator
            The replication's generator.
        cycles : int, optional
            How many cycles follow one another. They are independent.
        """
        if not isinstance(rng, np.random.Generator):
            raise SettingError(
                f"Drawing from {self} needs the replication's NumPy generator, not {rng!r}: "
                "call times(rng)."
            )
        cycles = whole_number("cycles", cycles, 1, int(_MOST_ARRIVALS / max(self.mean(), 1)))
        draw, length = self._replay if self._recorded else self._draw, self.cycle_length
        seeds = rng.integers(2**63, size=cycles)
        drawn = [i * length + draw(np.random.default_rng(seed)) for i, seed in enumerate(seeds)]
        return np.concatenate(drawn)

    def _replay(self, rng: np.random.Generator) -> Floats:
        chosen = self._recorded[int(rng.random() * len(self._recorded))]
        times: Floats = np.frombuffer(chosen, dtype="<i8") / UNITS[self.unit]
        return times

    def _draw(self, rng: np.random.Generator) -> Floats:
        rates, (cycle_sd, step_sd) = self.rates, self._factor_sds
        for_cycle = max(rng.random(), SMALLEST_UNIFORM)
        for_steps, for_counts = np.maximum(rng.random((2, rates.size)), SMALLEST_UNIFORM)
        factors = _factor(for_cycle, cycle_sd) * _factor(for_steps, step_sd)
        counts = poisson_counts(for_counts, rates * factors)
        # Row i holds the place of each step's i-th arrival, so a busier scenario only adds some.
        places = rng.random((counts.max(), rates.size))
        row, step = np.nonzero(np.arange(len(places))[:, None] < counts)
        return np.sort(step + places[row, step]) * (self.step * MINUTE / UNITS[self.unit])

    def _sds(self, steps: int) -> Floats:
        """Return the standard deviation of the count in each run of so many ``steps``."""
        rates = self.rates.reshape(-1, steps)
        if self._recorded:
            counts = count_by_step(self._recorded_times(), self.step * steps, len(rates))
            return np.asarray(counts.std(axis=0))
        means, (of_cycle, of_step) = rates.sum(axis=1), np.square(self._factor_sds)
        excess = of_cycle * means**2 + (1 + of_cycle) * of_step * (rates**2).sum(axis=1)
        return np.asarray(np.sqrt(means + excess))

    def _sd(self) -> float:
        """Return the standard deviation of the number of arrivals in one cycle."""
        return float(self._sds(self.rates.size)[0])

    def _recorded_times(self) -> list[Ints]:
        return [np.frombuffer(cycle, dtype="<i8") for cycle in self._recorded]

    def __str__(self) -> str:
        shown = ", ".join(f"{key}={short(x)}" for key, x in self.parameters.items())
        return f"{self.name}({shown})" + f" #{self._repeat + 1}" * bool(self._repeat)

    def __repr__(self) -> str:
        if self.name != "poisson":
            return f"<Arrivals {self}>"
        return f"Arrivals({self.rates.tolist()}, step={self.step:g}, unit={self.unit!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _assemble, attrs.astuple(self, recurse=False)

    def _bursty(self, cycle_sd: float, step_sd: float) -> Arrivals:
        """Return arrivals at these rates, times random factors with these standard deviations."""
        return _assemble("bursty", self.step, self.unit, self._rates, (cycle_sd, step_sd))

    def _replaying(self, cycles: Iterable[bytes]) -> Arrivals:
        """Return arrivals that replay the cycles, with the steps and the unit of these."""
        recorded = tuple(sorted(cycles, key=lambda cycle: (len(cycle), cycle)))
        times = [np.frombuffer(cycle, dtype="<i8") for cycle in recorded]
        rates = count_by_step(times, self.step, self.rates.size).mean(axis=0).astype("<f8")
        return _assemble("replay", self.step, self.unit, rates.tobytes(), (0.0, 0.0), recorded)

    def _repeated(self, repeat: int) -> Arrivals:
        """Return arrivals that draw as these do, but are another scenario."""
        return _assemble(*attrs.astuple(self, recurse=False)[:-1], repeat)

    def _to_data(self) -> dict[str, Any]:
        """Return the stored form, which docs/formats.md describes."""
        data: dict[str, Any] = {"step": self.step, "unit": self.unit, "rates": self.rates.tolist()}
        if self.name == "bursty":
            data["bursty"] = list(self._factor_sds)
        if self.name == "replay":
            data["replay"] = [[n, _seconds(cycle)] for cycle, n in Counter(self._recorded).items()]
        return data | ({"repeat": self._repeat} if self._repeat else {})

    @classmethod
    def _from_data(cls, data: object) -> Arrivals:
        """Return the arrivals that `_to_data` stored, or raise ValueError."""
        match data:
            case {"repeat": int(repeat), **rest} if repeat > 0:
                return cls._from_data(rest)._repeated(repeat)
            case {"bursty": [float(first), float(second)], **rest} if "replay" not in rest:
                if 0 <= first < math.inf and 0 <= second < math.inf:
                    return cls._from_data(rest)._bursty(first, second)
            case {"replay": [_, *_] as cycles, **rest}:
                plain = cls._from_data(rest)
                end = plain.rates.size * plain.step * 60
                return plain._replaying(each for item in cycles for each in _copies(item, end))
            case {"step": step, "unit": unit, "rates": list(rates), **rest} if not rest:
                return cls(rates, step=step, unit=unit)
        raise ValueError(f"{reprlib.repr(data)} does not describe arrivals.")


def checked_unit(unit: object) -> str:
    if isinstance(unit, str) and unit in UNITS:
        return str(unit)
    raise SettingError(
        f"unit must be one of {', '.join(map(repr, UNITS))}, not {unit!r}."
        f"{did_you_mean(unit, UNITS)}"
    )


def count_by_step(cycles: Iterable[Ints], step: float, steps: int) -> Ints:
    """Return the number of arrivals in each cycle (rows) and in each step of ``step`` minutes."""
    return np.array([np.bincount(each // round(step * MINUTE), minlength=steps) for each in cycles])


def _assemble(*fields: Any) -> Arrivals:
    arrivals = object.__new__(Arrivals)
    arrivals.__attrs_init__(*fields)
    return arrivals


def _checked_rates(rates: object) -> Floats:
    expected = "rates must be the mean number of arrivals in each step"
    try:
        values = observations(rates)
    except DataError:
        raise SettingError(f"{expected}, as finite numbers, not {reprlib.repr(rates)}.") from None
    if values.min() < 0 or not 0 < values.sum() <= _MOST_ARRIVALS:
        raise SettingError(
            f"{expected}: none negative, with a sum above 0 and at most {_MOST_ARRIVALS:,}, not "
            f"{reprlib.repr(values.tolist())}."
        )
    return (values + 0.0).astype("<f8")  # Adding 0.0 turns -0.0 into 0.0.


def _factor(uniform: Any, sd: float) -> Any:
    """Return the quantile of a gamma factor with mean 1."""
    from scipy.special import gammaincinv

    return gammaincinv(sd**-2, uniform) * sd**2 if sd else 1.0


def _seconds(cycle: bytes) -> list[float]:
    times = np.frombuffer(cycle, dtype="<i8")
    return list((times / SECOND if (times % SECOND).any() else times // SECOND).tolist())


def _copies(item: object, end: float) -> list[bytes]:
    """Return a stored cycle as often as it was drawn. Its seconds must lie before ``end``."""
    match item:
        case [int(copies), list(seconds)] if 0 < copies <= 100_000:
            values = np.sort(observations(seconds)) if seconds else np.zeros(0)
            if ((values >= 0) & (values < end)).all():
                return [np.rint(values * SECOND).astype("<i8").tobytes()] * copies
    raise ValueError(f"{reprlib.repr(item)} is not a recorded cycle of arrivals.")
