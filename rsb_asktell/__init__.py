"""Select the simulated design with the best worst-case mean, by ask and tell."""

import importlib

_HOMES = {
    "_errors": "RSBError SettingError TellError CheckpointError StorageError DataError SimulationError MissingExtraError PendingWarning",
    "_study": "Study load",
    "_request": "Request",
    "_result": "Result",
    "_procedures": "Adaptive FixedBudget TwoStage Sequential Vanilla",
    "_inputs": "AmbiguitySet Distribution EmptyAmbiguitySetError",
    "_tables": "read_column",
    "_command": "Command",
    "_simulator_check": "check_simulator SimulatorCheck",
    "_report": "plot_fits plot_means plot_replications plot_gap write_report",
}


def __getattr__(name):
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"rsb_asktell.{home}"), name)
    raise AttributeError(name)
