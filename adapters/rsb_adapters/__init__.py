"""Adapters for simulation frameworks and cluster engines, one module for each.

The modules `simpy`, `ciw`, `salabim`, `mesa` and `simopt` each hold a class ``Simulator``.
Importing this package imports none of the frameworks. These details hold for all five.

Keywords
    A named tuple gives its fields as keywords, as a dict does. Dicts and lists are copied for each
    replication; make anything else with state inside the model.
Outputs
    Among several outputs, one without observations is NaN, which a study accepts if nothing
    depends on it. A pandas Series with text labels and no ``name`` gives outputs by name through
    ``optimize`` or ``run(request)``, in a study with an objective. Otherwise it is averaged, with a
    warning.
Designs that cannot run
    Raise `rsb_asktell.Infeasible` anywhere in the model or in an output's function. A single call
    raises it too, and ``run(request)`` has it as that replication's value.
A class of ``parameters``
    Keywords are set on it for one replication. Afterwards it is as it was, even if the model
    changed its numbers, containers, arrays or DataFrames. Its generators, SciPy distributions and
    ``seed`` or ``random_seed`` follow the replication, and workers get its current values. What was
    computed from it at import, such as a default argument or another attribute, does not follow.
Global generators
    A script's frozen SciPy distributions, and names such as ``from random import gauss``, follow
    the seeding in workers too. Other threads that draw from `random` during a replication get a
    spare generator.
"""

from rsb_adapters._streams import Stream, streams

__all__ = ["Stream", "streams"]
