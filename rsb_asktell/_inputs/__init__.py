"""Input distributions: fitting them to data, resampling the fits, and drawing from them.

`fitting` tries each family: `grouped` holds the data by value, `likelihood` finds the estimates,
and `ks_test` judges them. `display` and `hints` put the outcome into words. `arrivals` does
all this for a log of when people came.
"""

from rsb_asktell._inputs.ambiguity import AmbiguitySet, EmptyAmbiguitySetError
from rsb_asktell._inputs.arrivals.cycles import WEEKDAYS
from rsb_asktell._inputs.arrivals.fitting import ArrivalFitting
from rsb_asktell._inputs.arrivals.process import Arrivals
from rsb_asktell._inputs.distribution import Distribution
from rsb_asktell._inputs.families import FAMILIES, PAPER_FAMILIES, family_name
from rsb_asktell._inputs.hints import hints
from rsb_asktell._inputs.resampling import Resamples

__all__ = [
    "FAMILIES",
    "PAPER_FAMILIES",
    "WEEKDAYS",
    "AmbiguitySet",
    "ArrivalFitting",
    "Arrivals",
    "Distribution",
    "EmptyAmbiguitySetError",
    "Resamples",
    "family_name",
    "hints",
]
