"""EqualAllocation: the same number of replications of every system."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from attrs import evolve, field, frozen

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import SettingError
from rsb_asktell._procedures.base import MAX_OBSERVATIONS, Procedure, State, checked_alpha
from rsb_asktell._procedures.bounds.gap import (
    best_of,
    feasibility_of,
    seeming_excess,
    worst_systems,
)
from rsb_asktell._procedures.goal import PLAIN, Goal
from rsb_asktell._procedures.samples import Floats, Samples, Shape


def _checked_replications(value: int) -> int:
    return whole_number("replications", value, 1, MAX_OBSERVATIONS)


@frozen
class EqualAllocation(Procedure):
    """Run every system equally often, for a full table of means with a valid gap.

    It promises no probability beforehand: `Result.gap` says what the data prove, and is infinite
    below 20 replications. With ``reuse``, it completes the table of an earlier study.

    Parameters
    ----------
    replications : int
        The replications of each alternative under each scenario.
    alpha : float
        The gap is stated with confidence ``1 - alpha``.
    """

    replications: int = field(converter=_checked_replications)
    alpha: float = field(default=0.05, converter=checked_alpha)

    _name: ClassVar[str] = "equal_allocation"
    _runs_a_lone_alternative: ClassVar[bool] = True
    _takes_infeasible: ClassVar[bool] = True

    @property
    def n0(self) -> int:
        """The fewest replications on which a bound in the gap may rest."""
        return 20

    def _start(self, shape: Shape, goal: Goal = PLAIN) -> State:
        if (total := self.replications * shape.n_systems) > MAX_OBSERVATIONS:
            raise SettingError(
                f"replications={self.replications:,} of {shape.n_systems:,} systems make "
                f"{total:,}, and a study holds at most {MAX_OBSERVATIONS:,}: ask for fewer."
            )
        first = State.first_stage(shape, self.replications)
        return evolve(first, leader=0) if shape.k == 1 and not goal.limits else first

    def _step(self, state: State, samples: Samples) -> State:
        eligible = feasibility_of(samples, self).eligible(seeming_excess(samples))
        scores = samples.moments(worst_systems(samples)).mean
        return State.finished(samples.counts, best_of(scores, eligible))

    def _demand(self, state: State, shape: Shape, goal: Goal) -> Floats:
        return np.zeros(shape.n_systems)

    def _expected_total(self, state: State, samples: Samples) -> int:
        return int(state.targets.sum())

    def _guarantee(self, samples: Samples | None = None) -> str:
        return "Equal allocation promises no probability of a good selection beforehand."
