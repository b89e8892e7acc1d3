"""The loop behind ``Study.optimize``: ask, hand tasks to workers, tell."""

from rsb_asktell._runner.loop import optimize

__all__ = ["optimize"]
