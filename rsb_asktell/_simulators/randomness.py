"""Judging from a trial whether a simulator's random numbers are the study's."""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from rsb_asktell._procedures import Floats

_SEEDING = {
    "random": "random.seed(int(rng.integers(2**63)))",
    "numpy.random": "numpy.random.seed(rng.integers(2**32))",
}
_OWN_SEED = "Seed from the replication's rng or seed instead."
_RARELY = "If the output varies only rarely, check with more replications."


@frozen
class Evidence:
    """What a trial showed of a simulator's random numbers."""

    reproducible: bool
    constants: Floats | None  # All the outputs, if no system's ever varied.
    used_rng: bool | None
    varying: list[str]  # The global generators that each replication leaves in another state,
    fixed: list[str]  # and those that it changes, but always to the same one.

    def judge(self) -> tuple[bool | None, str]:
        """Return whether the simulator ignores its random numbers, and the finding in words."""
        fixed = " and ".join(self.fixed)
        if self.constants is not None and fixed:
            return True, (
                f"It IGNORES its random numbers: it gives the global {fixed} a fixed seed (salabim "
                f"does by default), and no output varied. {_OWN_SEED} An adapter does so for you."
            )
        unseeded = not self.reproducible or (self.varying and self.constants is not None)
        if self.used_rng is False and unseeded:
            remedy = self._advice_on_globals() or "Draw everything from it."
            return True, f"It IGNORES its random numbers: it never drew from rng. {remedy}"
        if self.constants is not None and self.reproducible:
            return self._judge_constant(self.constants)
        if not self.reproducible and self.varying:
            return False if self.used_rng else None, self._advice_on_globals()
        if not self.reproducible and self.used_rng is None:
            return None, "Whether it uses its random numbers is unknown until it is reproducible."
        if fixed:
            return False, (
                f"It uses its random numbers, but gives the global {fixed} a fixed seed: anything "
                "drawn from there is the same in every replication."
            )
        return False, "It uses its random numbers."

    def _judge_constant(self, constants: Floats) -> tuple[bool | None, str]:
        same = "every replication of a system gave the same output."
        if self.used_rng is False:
            return True, (
                f"It never drew from rng, and {same} If the model has no randomness, that is "
                f"right, and a study can use it. Otherwise look for a fixed seed. {_OWN_SEED}"
            )
        # A count of 0 or a fixed cost has few digits, and a draw from a fixed seed has many.
        values = constants[~np.isnan(constants)].tolist()
        if all(_has_few_digits(value) if self.used_rng else value in (0, 1) for value in values):
            return False if self.used_rng else None, (
                f"{'It draws from rng, but' if self.used_rng else 'So far,'} {same} That is right "
                f"if what it measures cannot vary in the systems tried. {_RARELY}"
            )
        return True, (
            f"It seems not to use its random numbers: {same} Unless the model has no randomness, "
            f"look for a fixed seed. {_OWN_SEED} {_RARELY}"
        )

    def _advice_on_globals(self) -> str:
        if not self.varying:
            return ""
        calls = " and ".join(_SEEDING[name] for name in self.varying)
        return (
            f"It draws from the global {' and '.join(self.varying)}, which an adapter would seed "
            "for each replication (rsb_adapters.simpy.Simulator takes any function). Without one, "
            f"begin with {calls}."
        )


def _has_few_digits(value: float) -> bool:
    return math.isclose(value, float(f"{value:.8g}"), rel_tol=1e-13)
