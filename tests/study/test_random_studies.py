"""A study of any kind ends, and ends the same however it is restored between rounds.

For a longer run on other examples, set RSB_EXAMPLES to the number for each procedure.
"""

import copy
import os
import pickle
import tempfile
from pathlib import Path

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsb_asktell as rsb
from rsb_asktell import _procedures
from tests.study.random_studies import PROCEDURES, Case, Simulator, cases

MOST_REPLICATIONS = 200_000


def budget(examples):
    if longer := os.environ.get("RSB_EXAMPLES"):
        return settings(max_examples=int(longer), derandomize=False)
    return settings(max_examples=examples)


def restorers(case, path):
    """Return every way to restore a study. The first moves it to a file, for the next two."""
    return [
        lambda study: case.study(reuse=study, storage=path),
        lambda study: case.study(storage=path),
        lambda study: rsb.load(path),
        lambda study: rsb.Study.from_json(study.to_json()),
        lambda study: pickle.loads(pickle.dumps(study)),
        copy.deepcopy,
    ]


def play(study, simulator):
    """Play a round, and return its requests."""
    requests = study.ask()
    study.tell_many((request, simulator.run(request)) for request in requests)
    return requests


def play_to_the_end(study, simulator, most=MOST_REPLICATIONS):
    """Return the requests of each round."""
    rounds, replications = [], 0
    while requests := play(study, simulator):
        rounds.append(requests)
        replications += sum(request.count for request in requests)
        assert replications <= most, "it does not end"
    assert study.done
    return rounds


def outcome(result):
    facts = ("done", "best", "replications", "gap", "history", "warnings", "guarantee")
    return {fact: getattr(result, fact) for fact in facts} | {"table": result.table()}


def contents(value):
    """Return a value as plain data, with every field of every object in it."""
    if attrs.has(type(value)):
        return contents(attrs.asdict(value, recurse=False))
    if isinstance(value, _procedures.Shape):
        return contents(vars(value))
    if isinstance(value, dict):
        return [(key, contents(part)) for key, part in value.items()]
    if isinstance(value, list | tuple):
        return [contents(part) for part in value]
    return repr(value.tolist() if isinstance(value, np.ndarray) else value)


def test_every_procedure_is_drawn():
    assert set(PROCEDURES) == set(_procedures.PROCEDURES.values())


@budget(100)
@given(st.sampled_from(list(PROCEDURES)).flatmap(cases))
def test_a_restored_definition_is_the_same_in_every_field(case):
    study = case.study()
    assert contents(rsb.Study.from_json(study.to_json())._definition) == contents(study._definition)


@pytest.mark.parametrize("procedure_type", PROCEDURES)
def test_it_ends_and_ends_the_same_when_restored(procedure_type):
    @budget({rsb.Search: 30, rsb.Adaptive: 15}.get(procedure_type, 5))
    @given(cases(procedure_type))
    def check(case):
        simulator, calm = Simulator(case), case.study()
        rounds = play_to_the_end(calm, simulator)
        result = calm.result()
        if result.best is not None and case.procedure._extensible == "delta":
            assert result.gap <= case.procedure.delta
        told = calm.observations()
        failed = [r.alternative for r, values in told if isinstance(values[0], rsb.Infeasible)]
        assert result.best not in failed
        if isinstance(case.procedure, rsb.FixedBudget | rsb.BayesianSearch):
            assert result.simulated == result.replications <= case.procedure.budget
        expected = outcome(result)
        assert outcome(pickle.loads(pickle.dumps(result))) == expected

        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            ways = restorers(case, Path(folder, "midway.db"))
            pauses = np.random.default_rng(case.seed).integers(len(rounds) + 1, size=len(ways))
            study, played = case.study(), 0
            for restore, pause in zip(ways, sorted(pauses), strict=True):
                for requests in rounds[played:pause]:
                    assert play(study, simulator) == requests
                study, played = restore(study), pause
            assert play_to_the_end(study, simulator) == rounds[played:]

            for restore in restorers(case, Path(folder, "finished.db")):
                assert outcome(study.result()) == expected
                study = restore(study)
            assert outcome(study.result()) == expected

    check()


# Cases that are too rare for a short run to draw. Each took over 100,000 replications once.
SLOW_TO_END = {
    "a scenario of the best design is left at its unlucky first runs": Case(
        rsb.Search(0.5, n0=8),
        sizes=(4, 5),
        scenarios=3,
        options=("baseline", "rule"),
        cost=("far dip", "noisy best"),
        wait=("rough", "by design"),
        correlation=1,
        seed=802,
    ),
    "one scenario doubles while the others take turns to be in doubt": Case(
        rsb.Search(0.5),
        sizes=(4, 5),
        scenarios=3,
        options=("limit", "second limit", "weights", "bounds"),
        cost=("rough", "by design"),
        wait=("ties", "noisy best"),
        correlation=0,
        seed=766,
    ),
}


@pytest.mark.parametrize("case", SLOW_TO_END.values(), ids=SLOW_TO_END)
def test_a_hard_case_ends_soon(case):
    play_to_the_end(case.study(), Simulator(case), most=50_000)
