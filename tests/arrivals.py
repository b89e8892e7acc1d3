"""Synthetic logs of arrivals, made without the package, and queues that serve them."""

import heapq

import numpy as np

import rsb_asktell as rsb

MONDAY = np.datetime64("2024-01-01", "us")
RATES = np.array([0] * 8 + [10, 22, 30, 28, 16, 20, 26, 24, 14, 10] + [0] * 6, dtype=float)
WORKING_WEEK = ["Sun", "Mon", "Tue", "Wed", "Thu"]  # The bank's.


def minutes(rng, days, rates=RATES, day_sd=0.0, hour_sd=0.0):
    """Return minutes from the first midnight. ``rates`` is by the hour, perhaps a row a day."""

    def factor(sd, shape):
        return rng.gamma(sd**-2, sd**2, shape) if sd else np.ones(shape)

    counts = rng.poisson(rates * factor(day_sd, (days, 1)) * factor(hour_sd, (days, 24)))
    hours = np.repeat(np.arange(counts.size), counts.ravel())
    return np.sort(60 * (hours + rng.random(hours.size)))


def log(seed, days, *args, **kwargs):
    """Return a log that starts on a Monday."""
    drawn = minutes(np.random.default_rng(seed), days, *args, **kwargs)
    return MONDAY + (drawn * 60e6).astype("timedelta64[us]")


def overflow(capacity, times, rng=None):
    """Return how many arrivals of a day are beyond an hourly capacity."""
    return np.maximum(np.bincount((times // 60).astype(int)) - capacity, 0).sum()


def mean_wait(service, times, rng):
    """Return the mean wait at one server whose exponential times have the mean ``service``."""
    walk = np.cumsum(np.append(0, rng.exponential(service, times.size - 1) - np.diff(times)))
    return (walk - np.minimum.accumulate(walk)).mean()


def interval(times, model, setting, seed):
    """Return the interval that an assessment gives for the model's real mean."""
    fits = rsb.AmbiguitySet.fit_arrivals(times)
    study = rsb.Study([setting], fits, rsb.Adaptive(delta=1e-3), seed=seed)
    found = study.assess(fits, choice=setting).optimize(
        lambda setting, arrivals, rng: model(setting, arrivals.times(rng), rng), progress=False
    )
    return next(iter(found.intervals.values()))


class Bank:
    """The bank's calls, first come first served, with the same agents all day."""

    def __init__(self, folder):
        rows = np.loadtxt(folder / "logs/bank_arrivals.csv", str, delimiter=",", skiprows=1)
        times = np.array([f"{date}T{time}" for date, time, _ in rows], "datetime64[s]")
        self.fits = rsb.AmbiguitySet.fit_arrivals(times, weekdays=WORKING_WEEK, unit="seconds")
        seconds = rsb.read_column(folder / "bank_service_seconds.csv")
        self.service = rsb.Distribution.empirical(seconds[seconds > 0])

    def __call__(self, agents, arrivals, rng):
        times, free, late = arrivals.times(rng), [0.0] * agents, 0
        for time, length in np.transpose([times, self.service.sample(rng, times.size)]).tolist():
            late += free[0] > time + 60
            heapq.heapreplace(free, max(free[0], time) + length)
        return {"late": late / times.size}

    def fewest_agents(self, scenarios, seed):
        """Return the result for at most 6% of callers waiting over a minute."""
        limit = rsb.AtMost("late", 0.06, tolerance=0.005)
        study = rsb.Study(
            range(6, 15),
            scenarios,
            rsb.Adaptive(delta=0.5),
            objective=float,
            constraints=[limit],
            seed=seed,
        )
        return study.optimize(self, progress=False)
