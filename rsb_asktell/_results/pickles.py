"""Pickles of results. They hold the public fields and a checkpoint, and no private class.

Releases before 0.3 pickled their private objects. Those whose classes are gone load as a `StandIn`.
The others load as today's class of that name, but only their fields may be used.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

from attrs import fields

from rsb_asktell._problem import Definition, OwnScenarios, Place, Question, define, trust
from rsb_asktell._procedures import Procedure, State
from rsb_asktell._records import Outputs, Record, Reused, Rounds, checkpoint
from rsb_asktell._results import findings


class StandIn:
    """The fields of an object whose class is gone."""


_GONE = {
    "rsb_asktell._definition": "Definition",
    "rsb_asktell._procedures.bound": "Bounds",
    "rsb_asktell._procedures.limits": "Feasibility",
    "rsb_asktell._procedures.proof": "Proof",
    "rsb_asktell._results.appraisal": "Appraisal",
    findings.__name__: "Measure",
}
for _module, _name in _GONE.items():
    setattr(sys.modules.setdefault(_module, ModuleType(_module)), _name, StandIn)


def pack(result: Any) -> dict[str, Any]:
    """Return the state to pickle for a `Result` or an `Assessment`."""
    found = result._findings
    names = [x.name for x in fields(type(result)) if x.name not in ("_findings", "procedure")]
    rounds, values = Rounds(found.procedure, found.state), found.values
    text = checkpoint.write(found.definition, rounds, values.runs(), Reused(), values.notes)
    # A pickle may import the labels' classes, which a checkpoint only names.
    classes = {label.named_class() for label in found.definition.typed_labels()} - {None}
    return {name: getattr(result, name) for name in names} | {
        "checkpoint": text,
        "classes": classes,
    }


def unpack(result: Any, state: dict[str, Any], find: Callable[[Outputs, Any, State], Any]) -> None:
    """Fill in a result from the state that this release or an earlier one pickled."""
    if "checkpoint" in state:
        for kind in state["classes"]:
            trust(kind)
        record = Record.from_json(state["checkpoint"])
        found = find(record.outputs(), record.rounds.procedure, record.rounds.state)
        if found.definition.grid:  # The gap of 0.3.0 may have left out a search's baseline.
            state["gap"] = found.proof.gap
    elif "_samples" in state:
        found = find(*_from_first_release(state))
        name = None if found.leader is None else found.definition.alternative_name(found.leader)
        state |= {"best_name": name, "reused": 0, "_pace": None}
    else:
        found = find(*_from_second_release(state.get("_findings") or state["_appraisal"]))
    state |= {"_findings": found, "procedure": found.procedure}
    for each in fields(type(result)):
        object.__setattr__(result, each.name, state[each.name])


def _from_first_release(state: dict[str, Any]) -> tuple[Outputs, Procedure, State]:
    old, samples, procedure = state["_definition"], state["_samples"], state["procedure"]
    definition = _define(old, old.alternatives, OwnScenarios(old.scenarios), procedure, Question())
    # It kept no state. This one has the leader and the counts, which are all that a result shows.
    counts = samples.counts
    ended = State(counts, counts, counts > 0, state["_leader"], state["done"])
    return Outputs(definition, counts, samples._pool, samples._offsets), procedure, ended


def _from_second_release(found: Any) -> tuple[Outputs, Procedure, State]:
    old, values, state = found.definition, found.values, found.state
    definition = _define(
        old,
        old.listed_alternatives,
        OwnScenarios(old.listed_scenarios),
        found.procedure,
        old.question,
        baseline=None if old.baseline is None else Place(old.baseline),
        fitted=old.fitted,
    )
    state = State(state.targets, state.used, state.active, state.leader, state.done, state.position)
    return Outputs(definition, values.counts, values._pool, values._offsets), found.procedure, state


def _define(
    old: Any,
    alternatives: object,
    scenarios: OwnScenarios,
    procedure: Procedure,
    question: Question,
    **options: Any,
) -> Definition:
    asked = {name: getattr(question, name) for name in ("objective", "constraints", "bounds")}
    kept = {name: getattr(old, name) for name in ("direction", "seed", "crn", "metadata", "token")}
    return define(alternatives, scenarios, procedure, **asked, **kept, **options)
