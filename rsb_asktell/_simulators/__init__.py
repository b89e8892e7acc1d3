"""Simulators from outside Python, and the check that any simulator is fit to use."""

from rsb_asktell._simulators.check import SimulatorCheck, check_simulator
from rsb_asktell._simulators.command import Command

__all__ = ["Command", "SimulatorCheck", "check_simulator"]
