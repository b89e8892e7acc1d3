"""What an assessment is about: a study's question, asked again of resamples of its data."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from rsb_asktell._errors import SettingError
from rsb_asktell._inputs import AmbiguitySet, Arrivals, Distribution
from rsb_asktell._problem.definition import Definition, define
from rsb_asktell._problem.labels import Label, describe
from rsb_asktell._problem.listing import Place
from rsb_asktell._procedures import Procedure

_SAME_FIT = 1e-5  # How far another version of SciPy may move a parameter.


def seed_of_assessment(study: Definition) -> int:
    """Return a seed that follows from the study's, but gives other random numbers.

    The choice won on the study's own, so those would flatter it.
    """
    # A replication's key has two parts, so none has this one.
    state = np.random.SeedSequence(study.seed, spawn_key=(0,)).generate_state(1, np.uint64)
    return int(state[0]) >> 16


def define_assessment(
    study: Definition,
    resamples: AmbiguitySet,
    procedure: Procedure,
    choice: int,
    designs: Sequence[int] | None,
) -> Definition:
    """Return the definition of the assessment of ``choice``, which becomes its baseline.

    After a search, its alternatives are ``designs``.
    """
    return define(
        study.space or study.listed_alternatives,
        list(resamples),
        procedure,
        objective=study.question.objective,
        constraints=study.question.stated,
        bounds=study.question.bounds,
        baseline=Place(choice),
        direction=study.direction,
        seed=seed_of_assessment(study),
        crn=study.crn,
        metadata=study.metadata,
        designs=designs,
    )


def is_assessment_of(assessment: Definition, study: Definition) -> bool:
    """Return whether an assessment asks this study's question, with the seed that it would."""
    return assessment.seed == seed_of_assessment(study) and all(
        getattr(assessment, name) == getattr(study, name)
        for name in ("space" if study.space else "alternatives", "question", "direction", "crn")
    )


def check_source(study: Definition, fits: object) -> None:
    """Raise SettingError unless every scenario of the study comes from ``fits``."""
    if not isinstance(fits, AmbiguitySet):
        raise SettingError(
            f"An assessment needs the data behind the scenarios, not {fits!r:.100}.",
            remedy="Pass the set from AmbiguitySet.fit, or for several inputs their "
            "AmbiguitySet.product.",
            remedy_key="fits",
        )
    sets = fits.inputs or {"": fits}
    known = {name: {*each, *each.fits.values()} for name, each in sets.items()}
    for scenario in _distinct_scenarios(study):
        parts = scenario if fits.inputs and isinstance(scenario, dict) else {"": scenario}
        if parts.keys() != known.keys() or not all(
            _is_among(part, known[name]) for name, part in parts.items()
        ):
            raise SettingError(
                f"The study's scenario {describe(scenario):.200} does not come from these fits, so "
                "they say nothing about its real system.",
                remedy="Pass the set that the study was given, or make a Study on this one and "
                "name the choice.",
                remedy_key="fits",
            )


def same_fits(ours: Label, theirs: Label) -> bool:
    """Return whether two scenarios differ by no more than two versions of SciPy might."""
    if isinstance(ours, dict) and isinstance(theirs, dict):
        return list(ours) == list(theirs) and all(map(same_fits, ours.values(), theirs.values()))
    if not (isinstance(ours, Distribution) and isinstance(theirs, Distribution)):
        return isinstance(ours, Arrivals) and ours == theirs
    if ours.name != theirs.name or ours.name == "empirical":
        return ours == theirs
    first, second = ours.parameters, theirs.parameters
    return first.keys() == second.keys() and all(
        math.isclose(first[key], second[key], rel_tol=_SAME_FIT) for key in first
    )


def _is_among(label: Label, known: set[Distribution | Arrivals]) -> bool:
    if not isinstance(label, Distribution | Arrivals):
        return False
    return label in known or any(same_fits(label, each) for each in known)


def _distinct_scenarios(study: Definition) -> Iterator[Label]:
    for own in [study.shared_scenarios] if study.shared_scenarios else study.scenarios:
        yield from own
