"""From a study and its fits to the record of an assessment: new, or resumed."""

from __future__ import annotations

import os
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from rsb_asktell._errors import SettingError
from rsb_asktell._inputs import AmbiguitySet
from rsb_asktell._problem import (
    Definition,
    Finder,
    Label,
    check_source,
    define_assessment,
    design_number,
    differences,
    same_fits,
    seed_of_assessment,
)
from rsb_asktell._procedures import (
    Assess,
    BayesianSearch,
    Draws,
    FixedBudget,
    Procedure,
    designs_to_assess,
    resamples_for,
)
from rsb_asktell._records import Outputs, Record, Rounds, StoredRecord

_FEWEST_RESAMPLES, _MOST_RESAMPLES = 40, 400
_RESAMPLES_PER_INPUT = 6  # Three for each slope in the regression behind the shares.
_BUDGET = 100_000
_TIMES_FIXED_BUDGET = 20  # A small fixed budget suggests a slow simulator.
_LEAST_N0 = 10
_WORDS = {"baseline": "choice", "scenarios": "fits", "inputs": "fits"}  # As `assess` calls them.


def open_assessment(
    values: Outputs,
    rounds: Rounds,
    fits: AmbiguitySet,
    choice: Label,
    storage: str | os.PathLike[str] | None,
) -> Record:
    """Return the record of the assessment of a study that has come as far as ``rounds``."""
    if isinstance(rounds.procedure, Assess):
        raise SettingError("This is an assessment already. Assess the study that it came from.")
    study = values.definition
    designs: Sequence[int] | None = None
    check_source(study, fits)
    if study.grid:
        choice = study.alternatives[_selection(rounds)] if choice is None else choice
        if isinstance(choice, str):
            names = map(study.alternative_name, range(study.shape.k))
            choice = dict(zip(names, study.alternatives, strict=True)).get(choice, choice)
        chosen = design_number(study.question, "choice", choice)
        frugal = isinstance(rounds.procedure, BayesianSearch)
        place, designs = 0, designs_to_assess(values.for_procedure(), chosen, frugal=frugal)
    elif choice is None:
        place = _selection(rounds)
    else:
        place = Finder(study.listed_alternatives).place("choice", choice)
    if values.excluded:
        place, designs = _without_excluded(values, place, designs)
    resamples = _resample(fits, rounds.procedure.alpha, seed_of_assessment(study))
    procedure = _procedure(rounds.procedure, fits, resamples)
    definition = define_assessment(study, resamples, procedure, place, designs)
    record = Record(definition, Rounds.start(procedure, definition.shape, definition.goal))
    if storage is None:
        return record
    stored = StoredRecord(storage, new=record)
    with stored.closed_on_error():
        _resume(stored, definition, procedure)
    return stored


def _without_excluded(
    values: Outputs, place: int, designs: Sequence[int] | None
) -> tuple[int, Sequence[int]]:
    """Return the choice's place among the designs that can run, and those designs."""
    study = values.definition
    if study.space is None:
        raise SettingError(
            f"Alternative {study.alternative_name(min(values.excluded))} is infeasible, and an "
            "assessment runs every alternative. Make a study without those that are, reuse this "
            "one's values in it, and assess that."
        )
    listed = designs or study.question.designs
    excluded = values.excluded_designs
    if listed[place] in excluded:
        raise SettingError("The choice is infeasible, so it cannot be assessed. Name another.")
    kept = [design for design in listed if design not in excluded]
    return kept.index(listed[place]), kept


def _selection(rounds: Rounds) -> int:
    if rounds.state.done and rounds.state.leader is not None:
        return rounds.state.leader
    cause, otherwise = (
        ("No alternative meets the study's limits", ", such as the one that came closest")
        if rounds.state.done
        else ("The study is not finished", ", or finish the study first")
    )
    raise SettingError(
        f"{cause}, so there is no selection to assess.",
        remedy=f"Name an alternative with choice={otherwise}.",
        remedy_key="choice",
    )


def _resample(fits: AmbiguitySet, alpha: float, seed: int) -> AmbiguitySet:
    # An interval leaves half of alpha at each end.
    wanted = max(resamples_for(alpha / 2), _RESAMPLES_PER_INPUT * len(fits.inputs))
    count = min(max(wanted, _FEWEST_RESAMPLES), _MOST_RESAMPLES)
    given = [len(each) for each in fits.inputs.values() if each.data is None]
    try:
        # Resampling spawns streams of its own from the seed, which no replication's key matches.
        return fits.resample(max([count, *given]), seed=seed)
    except SettingError as error:
        raise SettingError(error.cause, remedy=error.remedy, remedy_key="fits") from None


def _procedure(study: Procedure, fits: AmbiguitySet, resamples: AmbiguitySet) -> Assess:
    sets = fits.inputs or {"": fits}
    budget = _BUDGET
    if isinstance(study, FixedBudget | BayesianSearch):
        budget = min(_TIMES_FIXED_BUDGET * study.budget, budget)
    return Assess(
        budget=budget,
        delta=getattr(study, "delta", None),
        alpha=study.alpha,
        n0=max(study.n0, _LEAST_N0),
        inputs=[
            Draws(each.records, _is_rejected(sets[name]), each.means, each.sds)
            for name, each in resamples._resamples.items()
        ],
    )


def _is_rejected(fits: AmbiguitySet) -> bool:
    """Return whether an input follows the closest fits, none of which passed the test."""
    if (fitting := fits._fitting) is None:
        return False
    tested = [fit.p_value for fit in fitting.fits if fit.kept and fit.p_value is not None]
    return bool(tested) and max(tested) < fitting.significance


def _resume(stored: StoredRecord, definition: Definition, procedure: Assess) -> None:
    """Check that the file holds this assessment, whose own scenarios and settings then count."""
    then, settings = stored.definition, stored.rounds.procedure
    if not isinstance(settings, Assess):
        raise SettingError(
            f"The file {stored.path} holds a study, not an assessment.",
            remedy="Give the assessment a file of its own.",
            remedy_key="assessment_file",
        )
    # The study may have been extended since, which is no reason to start again.
    procedure = evolve(procedure, delta=settings.delta, budget=settings.budget)
    if _same_resamples((then, settings), (definition, procedure)):
        definition = evolve(definition, listed_scenarios=then.listed_scenarios)
        procedure = evolve(procedure, inputs=settings.inputs)
    found = [each.setting for each in differences((then, settings), (definition, procedure))]
    if found:
        setting = "seed" if "seed" in found else found[0]  # Another seed gives other resamples.
        raise SettingError(
            f"The assessment in {stored.path} differs in its {_WORDS.get(setting, setting)}.",
            remedy="Give this one another file, or delete that file to start again.",
            remedy_key="reuse",
        )
    stored.resume(definition, procedure)


def _same_resamples(then: tuple[Definition, Assess], now: tuple[Definition, Assess]) -> bool:
    ours, theirs = then[0].scenarios[0], now[0].scenarios[0]
    return (
        len(ours) == len(theirs)
        and all(map(same_fits, ours, theirs))
        and all(
            a.records == b.records and np.allclose(a.means, b.means, atol=0)
            for a, b in zip(then[1].inputs, now[1].inputs, strict=True)
        )
    )
