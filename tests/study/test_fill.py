import numpy as np
import pytest

import rsb_asktell as rsb
from tests.problems import Problem, mdm
from tests.procedures.cases import PROCEDURES


def size(requests):
    return sum(request.count for request in requests)


@pytest.mark.parametrize("procedure", PROCEDURES, ids=repr)
def test_full_rounds_are_no_more_and_change_nothing(procedure):
    problem = Problem(mdm(4, 3), seed=2, shuffle=True)
    plain, study, rounds = problem.study(procedure), problem.study(procedure), 0
    while requests := study.ask(fill=500):
        study.tell_many((request, problem.run(request)) for request in requests)
        rounds += 1
    while requests := plain.ask():
        plain.tell_many((request, problem.run(request)) for request in requests)
        rounds -= 1
    assert study.result().table() == plain.result().table()
    assert rounds < 0 or isinstance(procedure, rsb.EqualAllocation | rsb.TwoStage)


def test_what_is_needed_comes_first_and_whole():
    needed, small, large = (
        rsb.Study(10, 5, rsb.Adaptive(0.25), seed=1).ask(fill=fill) for fill in (None, 3, 1000)
    )
    assert small == needed == large[: len(needed)]
    assert size(large) == 1000
    assert len({(request.alternative, request.scenario) for request in large}) == 50


def test_a_second_call_repeats_nothing_and_the_other_limits_hold():
    study = rsb.Study(10, 5, rsb.Adaptive(0.25), seed=1)
    first, second = study.ask(30, fill=200, max_count=3), study.ask(fill=200)
    assert (len(first), max(request.count for request in first), size(second)) == (30, 3, 200)
    ids = [part.id for request in first + second for part in request.split()]
    assert len(ids) == len(set(ids))


def test_nothing_is_added_that_cannot_be_needed():
    assert size(rsb.Study(2, 2, rsb.EqualAllocation(5)).ask(fill=1000)) == 20


def test_cheap_designs_come_before_dear_ones():
    limit = rsb.AtMost("wait", 1, tolerance=0.1)
    study = rsb.Study(5000, 1, rsb.Adaptive(0.5), objective=float, constraints=[limit])
    assert np.median([r.alternative for r in study.ask(fill=1000, max_count=1)]) < 50


@pytest.mark.parametrize("fill", [-1, 2.5, "many"])
def test_a_bad_fill_is_refused(fill):
    with pytest.raises(rsb.SettingError, match="fill must be a whole number"):
        rsb.Study(2, 2, rsb.Adaptive(1)).ask(fill=fill)
