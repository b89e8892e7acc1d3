"""What a study has found, by index and in arrays: the view behind a result and its report."""

from __future__ import annotations

from attrs import frozen

from rsb_asktell._problem import Definition
from rsb_asktell._procedures import Ints, Moments, Samples


@frozen(eq=False)
class Findings:
    """The samples that a result rests on, and what stands out in them."""

    definition: Definition
    samples: Samples
    leader: int | None
    worst: Ints  # A system for each alternative.
    outputs: Moments  # Of each system, with smaller as better.
