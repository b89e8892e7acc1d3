"""Procedure T of Fan, Hong and Zhang. Comments carry the paper's step numbers."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np
from attrs import evolve, field, frozen

from rsb_asktell._errors import SettingError
from rsb_asktell._procedures.base import (
    MAX_TARGET,
    Procedure,
    State,
    checked_alpha,
    checked_delta,
    checked_n0,
    percent,
)
from rsb_asktell._procedures.goal import PLAIN, Goal
from rsb_asktell._procedures.paper import pairs
from rsb_asktell._procedures.samples import Floats, Samples, Shape, safe_unit


def _checked_allocation(value: str) -> str:
    if isinstance(value, str) and value in ("additive", "multiplicative"):
        return str(value)
    raise SettingError(f"error_allocation must be 'additive' or 'multiplicative', not {value!r}.")


@frozen
class TwoStage(Procedure):
    """The paper's Procedure T: a first stage fixes one sample size for every system.

    There are only two rounds, and the whole cost is known after the first. That cost is far above
    `Adaptive`'s, and grows with the square of 1 / ``delta``.

    Parameters
    ----------
    delta : float
        The smallest difference in worst-case mean that matters, in the unit of the output.
    alpha : float, default 0.05
        The chance allowed for selecting an alternative more than ``delta`` from the best.
    n0 : int, default 10
        Replications of every system in the first stage, at least 2.
    error_allocation : {"additive", "multiplicative"}, default "additive"
        Whether ``alpha`` is shared among k + m - 2 comparisons or km - 1. Both give the
        guarantee, and the first costs less.

    Notes
    -----
    The guarantee is exact for jointly normal outputs. A study may have up to 100,000 systems.

    References
    ----------
    W. Fan, L. J. Hong and X. Zhang, "Distributionally Robust Selection of the Best".

    Examples
    --------
    >>> import rsb_asktell as rsb
    >>> study = rsb.Study(3, 2, rsb.TwoStage(delta=0.5), seed=1)
    >>> while not study.done:
    ...     for request in study.ask():
    ...         mean = request.alternative + request.scenario
    ...         study.tell(request, [rng.normal(mean) for rng in request.rngs()])
    >>> study.result().best
    0
    """

    _name: ClassVar[str] = "two_stage"

    delta: float = field(converter=checked_delta)
    alpha: float = field(default=0.05, converter=checked_alpha)
    n0: int = field(default=10, converter=checked_n0)
    error_allocation: str = field(default="additive", converter=_checked_allocation)

    def _start(self, shape: Shape, goal: Goal = PLAIN) -> State:
        pairs.check_problem(self, shape, goal)
        return State.first_stage(shape, self.n0)  # Step 1, first-stage sampling.

    def _step(self, state: State, samples: Samples) -> State:
        n = int(state.targets[0])
        state = evolve(state, used=state.targets)

        # Step 2, second-stage sampling. The state cannot hold an N beyond MAX_TARGET, so a
        # second stage of that size may have been cut short, and must not pass for a full one.
        if n in (self.n0, MAX_TARGET):
            size = self._sample_size(samples)
            if size > n == MAX_TARGET:
                raise SettingError(
                    f"TwoStage needs {size:.3g} replications of every system, and a study holds "
                    f"at most {MAX_TARGET:,}: use a delta above {self.delta:g}, or Adaptive."
                )
            if size > n:
                target = math.ceil(min(size, MAX_TARGET))
                return evolve(state, targets=np.full_like(state.targets, target))

        # Step 3, selection.
        worst = np.maximum.reduceat(_totals(samples, n), samples.shape.first)
        nobody = np.zeros_like(state.active)
        return evolve(state, active=nobody, leader=int(worst.argmin()), done=True)

    def _demand(self, state: State, shape: Shape, goal: Goal) -> Floats:
        return np.full(shape.n_systems, float(not state.used.any()))

    def _expected_total(self, state: State, samples: Samples) -> int | None:
        return sum(state.targets.tolist()) if state.used.any() else None

    def _sample_size(self, samples: Samples) -> float:
        """Return the largest h^2 S^2 / (delta / 2)^2 of any pair, which may be infinite."""
        from scipy.special import stdtrit

        # Step 0, setup. The inner and the outer layer each get half of delta.
        shape = samples.shape
        additive = self.error_allocation == "additive"
        beta = self.alpha / (shape.k + shape.m - 2 if additive else shape.n_systems - 1)
        h = abs(float(stdtrit(self.n0 - 1, beta))) if beta > 0 else math.inf

        # Step 1: of all the first-stage variances, only the largest matters.
        sd = _largest_sd(samples.block(np.arange(shape.n_systems), 0, self.n0))
        root = 2 * h * sd / self.delta if sd > 0 else 0.0
        return root * root

    def _guarantee(self, samples: Samples | None = None) -> str:
        return (
            f"With probability at least {percent(self.alpha)}, its worst-case mean is within "
            f"{self.delta:g} of the best. This is exact for jointly normal outputs, and "
            "approximate for others."
        )


def _largest_sd(outputs: Floats) -> float:
    """Return the largest standard deviation of the difference between two rows."""
    unit = safe_unit(outputs)
    outputs = outputs / unit
    points = pairs.as_points(outputs, Shape([len(outputs)]))
    points -= points.mean(axis=0)
    # By the triangle inequality, a point near the centre is in no pair as wide as a known one.
    reach = np.linalg.norm(points, axis=1)
    known = np.linalg.norm(points - points[reach.argmax()], axis=1).max()
    outputs = outputs[reach + reach.max() >= 0.999 * known] if known > 0 else outputs[:1]
    a, b = pairs.farthest(outputs, Shape([len(outputs)]))
    n = outputs.shape[1]
    return unit * math.sqrt(n) * float(pairs.standard_errors(outputs, a, b, n)[0, 0])


def _totals(samples: Samples, n: int) -> Floats:
    """Return the sum of each system's first ``n`` outputs, measured from a common origin."""
    systems, origin = np.arange(samples.shape.n_systems), pairs.origin(samples)
    parts = pairs.batches(len(systems), n)
    return np.concatenate([(samples.block(systems[p], 0, n) - origin).sum(axis=1) for p in parts])
