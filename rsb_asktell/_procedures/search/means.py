"""The means by which a search races its designs. No guarantee rests on them."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from rsb_asktell._procedures.paired import without_luck
from rsb_asktell._procedures.samples import Bools, Floats, Moments, Samples


class Means:
    """Means by design (rows) and scenario, with their errors. An untried one is minus infinity."""

    def __init__(self, moments: Moments, k: int, zero: float, unit: float) -> None:
        n = np.maximum(moments.n, 1)
        mean = np.where(moments.n > 0, (moments.mean - zero) / unit, -np.inf)
        # What has not varied yet is taken to be as noisy as the design's other scenarios.
        noisiest = moments.sd.reshape(k, -1).max(axis=1).repeat(len(n) // k)
        sd = np.where(moments.sd > 0, moments.sd, noisiest)
        # The last factor is roughly Student's, since few runs may understate the noise.
        error = sd / unit / np.sqrt(n) * (1 + 2 / np.maximum(n - 1, 1))
        self.mean: Floats = mean.reshape(k, -1)
        self._error: Floats = error.reshape(k, -1)

    @classmethod
    def against_centre(cls, samples: Samples, centre: int, delta: float) -> Means:
        """Return the objective less the centre's worst, in deltas, on the runs that both have."""
        own, systems = samples.shape.systems(centre), np.arange(samples.shape.n_systems)
        busiest = np.full_like(own, own[samples.counts[own].argmax()])
        worst = own[samples.moments(own, busiest).mean.argmax()]
        moments = samples.moments(systems, np.full_like(systems, worst))
        return cls(moments, samples.shape.k, 0, delta)

    @classmethod
    def against_limit(cls, samples: Samples, most: float, tolerance: float) -> Means:
        """Return an output less its limit, in tolerances.

        The busiest system shows how lucky the first runs were, and that luck is taken out of each
        mean by regression.
        """
        systems = np.arange(samples.shape.n_systems)
        busiest = np.full_like(systems, samples.counts.argmax())
        own, apart = samples.moments(), samples.moments(systems, busiest)
        alike = samples.moments(busiest, most=own.n)
        mean, _ = without_luck(own, alike, apart, own.mean[busiest], np.zeros(len(systems)))
        return cls(evolve(own, mean=mean), samples.shape.k, most, tolerance)

    def worst(self, errors: float = 0.0) -> Floats:
        """Return each design's worst case, were its means higher by so many standard errors."""
        found: Floats = (self.mean + errors * self._error).max(axis=1)
        return found

    def may_be_worst(self, errors: float) -> Bools:
        """Return the systems that so many standard errors would make their design's worst."""
        reach = self.mean + errors * self._error
        found: Bools = (reach >= self.worst()[:, None]) & (reach > -np.inf)
        return found
