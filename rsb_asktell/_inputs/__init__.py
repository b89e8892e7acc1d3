"""Input distributions: fitting them to data, and sampling from them."""

from rsb_asktell._inputs.ambiguity import AmbiguitySet, EmptyAmbiguitySetError
from rsb_asktell._inputs.distribution import Distribution
from rsb_asktell._inputs.resampling import Resamples

__all__ = ["AmbiguitySet", "Distribution", "EmptyAmbiguitySetError", "Resamples"]
