"""A mean from few runs, improved by what the further runs of another system show of their luck.

Under common random numbers, the first runs of all systems share their luck. A *reference* with
many runs shows what that luck was, and it is taken out by regression (a control variate).
"""

from __future__ import annotations

import numpy as np

from rsb_asktell._procedures.samples import Floats, Moments


def without_luck(
    system: Moments, reference: Moments, difference: Moments, level: Floats, level_error: Floats
) -> tuple[Floats, Floats]:
    """Return estimates of some systems' means, and their standard errors.

    The moments of each ``system``, of its ``reference`` and of their ``difference`` are over the
    runs that both have. ``level`` is the best estimate of the reference's mean, from all its runs.

    With a slope of 1, the estimate is that level plus the mean difference. With a slope of 0, as
    for unrelated outputs, it is the system's own mean.
    """
    variance = reference.sd**2
    covariance = (system.sd**2 + variance - difference.sd**2) / 2
    fitted = np.divide(covariance, variance, out=np.zeros(len(variance)), where=variance > 0)
    slope = np.clip(fitted, 0, 1)  # A few runs can suggest any slope.
    mean = system.mean - slope * (reference.mean - level)

    # The error has two parts: what the slope leaves unexplained, and that of the level.
    unexplained = np.maximum(system.sd**2 - 2 * slope * covariance + slope**2 * variance, 0)
    from_level = slope * (2 * fitted - slope) * level_error**2
    return mean, np.sqrt(unexplained / np.maximum(system.n, 1) + from_level)
