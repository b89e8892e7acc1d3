"""Simulators from outside Python, and the check that any simulator is fit to use."""

from rsb_asktell._simulators.check import SimulatorCheck, check_simulator
from rsb_asktell._simulators.command import Command
from rsb_asktell._simulators.sheet_program import SheetProgram

__all__ = ["Command", "SheetProgram", "SimulatorCheck", "check_simulator"]
