"""Designs that cannot run: how they are told, kept and left out."""

import json
import pickle
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import rsb_asktell as rsb
from tests import printed
from tests.problems import finish, play_round
from tests.report.pages import Page
from tests.spaces import Function

UNSTABLE = rsb.Infeasible("the queue is unstable")
SERVERS = rsb.Space(a=range(1, 9), b=range(1, 9))
PRICES, WAIT = {"a": 1, "b": 2}, rsb.AtMost("wait", 3.5, tolerance=0.2)
PROCEDURES = [rsb.Search(0.5), rsb.Adaptive(0.5), rsb.FixedBudget(1500), rsb.EqualAllocation(20)]
every_procedure = pytest.mark.parametrize("procedure", PROCEDURES, ids=lambda p: type(p).__name__)


class Queue:
    """Its wait is within the limit where a times b is 12 or more."""

    def run(self, request):
        if (load := request.scenario / (request.alternative["a"] * request.alternative["b"])) >= 1:
            return UNSTABLE
        return [{"wait": rng.lognormal(0, 0.05) / (1 - load)} for rng in request.rngs()]


def queue_study(procedure=PROCEDURES[0], space=SERVERS, **options):
    question = {"objective": PRICES, "constraints": [WAIT], "seed": 1}
    return rsb.Study(space, [4, 8], procedure, **question | options)


def cost(design):
    return design["a"] + 2 * design["b"]


def infeasible_designs(study):
    told = study.observations()
    return {tuple(r.alternative.values()) for r, values in told if UNSTABLE in values}


@every_procedure
def test_the_cheapest_design_that_runs_and_meets_the_limit_is_selected(procedure):
    study = queue_study(procedure)
    result = finish(study, Queue())
    assert cost(result.best) == 10
    assert result.replications == result.simulated
    count = len(infeasible_designs(study))
    for text in (str(result), Page(result._repr_html_()).text):
        assert f"{count} designs were excluded" in text
        assert "a=1, b=1 (the queue is unstable)" in text


@every_procedure
def test_one_that_is_best_in_one_scenario_and_fails_in_another_is_out_in_both(procedure):
    simulator = Function(lambda design, load: UNSTABLE if design["a"] < load else design["a"])
    study = rsb.Study(rsb.Space(a=range(9)), [0, 1, 4], procedure, seed=1)
    result = finish(study, simulator)
    assert result.best == {"a": 4}
    assert result.gap <= 0.5
    assert all(row["mean"] is None for row in result.table() if row["alternative"]["a"] < 4)


@every_procedure
@pytest.mark.parametrize("question", [{}, {"objective": "wait", "constraints": []}])
def test_if_all_that_were_tried_are_infeasible_it_selects_none(procedure, question, tmp_path):
    small = rsb.Space(a=[1, 2], b=[1, 2, 3])
    with queue_study(procedure, small, storage=tmp_path / "none.db", **question) as study:
        result = finish(study, Queue())
    with rsb.load(tmp_path / "none.db") as stored:
        copies = [stored.result(), rsb.Study.from_json(stored.to_json()).result()]
    for each in (result, pickle.loads(pickle.dumps(result)), *copies):
        assert (each.done, each.best, each.replications) == (True, None, result.simulated)
        assert "can run" in str(each).splitlines()[0]
        assert "6 designs were excluded" in str(each)


def test_a_search_looks_further_for_a_small_region_that_runs():
    space = rsb.Space(dict.fromkeys("abcd", range(20)))
    simulator = Function(lambda x, _: sum(x.values()) if min(x.values()) >= 16 else UNSTABLE)
    result = finish(rsb.Study(space, 1, rsb.Search(0.5), seed=1), simulator)
    assert result.best == dict.fromkeys("abcd", 16)


@pytest.mark.parametrize("procedure", PROCEDURES[:2], ids=["Search", "Adaptive"])
def test_the_last_one_left_must_be_seen_to_run_in_every_scenario(procedure):
    simulator = Function(lambda design, load: UNSTABLE if load == 5 * design["a"] else 0)
    study = rsb.Study(rsb.Space(a=[0, 1]), range(6), procedure, seed=1)
    assert finish(study, simulator).best is None


@pytest.mark.parametrize("procedure", PROCEDURES[:3], ids=["Search", "Adaptive", "FixedBudget"])
def test_where_costs_alone_decide_the_cheapest_that_runs_is_set_beside_the_baseline(procedure):
    result = finish(queue_study(procedure, constraints=[], baseline={"a": 8, "b": 8}), Queue())
    assert (cost(result.best), result.gap) == (9, 0)


def test_a_baseline_that_cannot_run_is_said_to_and_a_step_to_such_a_design_too():
    result = finish(queue_study(baseline={"a": 2, "b": 2}), Queue())
    assert "the baseline cannot run" in str(result)
    with pytest.raises(LookupError):
        printed.table(result, "Baseline", "Selected")
    assert "cannot run" in Page(result._repr_html_()).text.split("If one factor changes")[1]


class FailsLate(Function):
    """The best design fails in its twelfth replication."""

    def run(self, request):
        values = list(super().run(request))
        if request.alternative == {"a": 0} and request.start <= 11 < request.start + request.count:
            values[11 - request.start] = UNSTABLE
        return values


@every_procedure
def test_a_procedure_learns_of_it_only_when_it_asks_for_that_replication(procedure):
    simulator = FailsLate(lambda design, _: design["a"])

    def new(**options):
        return rsb.Study(rsb.Space(a=range(4)), 2, procedure, seed=1, **options)

    calm, hasty, rng = new(), new(), np.random.default_rng(1)
    expected = finish(calm, simulator)
    assert expected.best == {"a": 1}
    while not hasty.done:
        requests = hasty.ask(fill=150, max_count=3)
        for at in rng.permutation(len(requests)):
            hasty.tell(requests[at], simulator.run(requests[at]))
    heir = new(reuse=hasty)
    assert heir.done
    for result in (hasty.result(), heir.result()):
        assert (result.table(), result.history) == (expected.table(), expected.history)
        assert result.replications == expected.replications
    assert heir.result().reused == expected.replications


def test_no_work_ahead_goes_to_an_excluded_design():
    study = rsb.Study(3, 1, rsb.Adaptive(0.1), seed=1)
    simulator = Function(lambda number, _: number or UNSTABLE)
    play_round(study, simulator)
    assert {request.alternative for request in study.ask(fill=500)} == {1, 2}


def test_it_is_stored_like_any_value_even_before_the_outputs_are_known(tmp_path):
    odd = rsb.Infeasible('two\nlines, "quoted" \udc80 \N{SNOWMAN}')
    path = tmp_path / "study.db"
    with queue_study(rsb.EqualAllocation(3), storage=path) as study, rsb.load(path) as other:
        first, second, third = study.ask(3)
        study.tell(first, odd)
        assert list(other.observations()) == [(first, [odd] * 3)]
        other.tell(second, [{"wait": 1, "idle": 2}, UNSTABLE, {"idle": 4, "wait": 3}])
        study.tell(third.split()[1], rsb.Infeasible())
        told = list(study.observations())
    assert [value for _, values in told for value in values] == [
        *[odd] * 3,
        *({"wait": 1, "idle": 2}, UNSTABLE, {"wait": 3, "idle": 4}),
        rsb.Infeasible(),
    ]
    with rsb.load(path) as study:
        heir = queue_study(rsb.EqualAllocation(3), reuse=path)
        retold = queue_study(rsb.EqualAllocation(3))
        retold.tell_many(told)
        for each in (study, rsb.Study.from_json(study.to_json()), heir, retold):
            assert list(each.observations()) == told
            assert each.result().simulated == 7


def test_a_study_without_the_design_hands_it_on():
    earlier = queue_study(rsb.EqualAllocation(2))
    finish(earlier, Queue())
    narrow = queue_study(rsb.EqualAllocation(2), rsb.Space(a=[7, 8], b=[8]), reuse=earlier)
    again = queue_study(rsb.EqualAllocation(2), reuse=rsb.Study.from_json(narrow.to_json()))
    assert list(again.observations()) == list(earlier.observations())


def test_a_damaged_reason_is_noticed(tmp_path):
    path = tmp_path / "study.db"
    with queue_study(storage=path) as study:
        play_round(study, Queue())
        checkpoint = json.loads(study.to_json())
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE observations SET data = replace(data, 'queue', 'cueue')")
    with pytest.raises(rsb.StorageError, match="checksum"):
        rsb.load(path)
    checkpoint["observations"][0][2]["count"] = 0
    with pytest.raises(rsb.CheckpointError, match="damaged"):
        rsb.Study.from_json(json.dumps(checkpoint))


def test_a_repeat_may_have_another_reason_but_not_a_number():
    study = rsb.Study(2, 1, rsb.EqualAllocation(2))
    first, second = study.ask()
    study.tell_many([(first, UNSTABLE), (first, rsb.Infeasible("overloaded")), (second, [1, 2])])
    told = list(study.observations())
    assert told == [(first, [UNSTABLE] * 2), (second, [1, 2])]
    for answers in ([(first, [1, 2])], [(second, [1, 2]), (second, [1, UNSTABLE])]):
        with pytest.raises(rsb.TellError, match="already told") as caught:
            study.tell_many(answers)
        assert caught.value.position == len(answers) - 1
    assert list(study.observations()) == told


def test_the_other_values_of_a_request_are_checked_as_ever():
    study = rsb.Study(2, 1, rsb.EqualAllocation(3))
    request = study.ask()[0]
    with pytest.raises(rsb.TellError, match=r"Replication 2 .* is inf.*rsb\.Infeasible") as caught:
        study.tell(request, [1, UNSTABLE, np.inf])
    assert caught.value.offset == 2
    with pytest.raises(rsb.TellError, match="Expected 3"):
        study.tell(request, [1, UNSTABLE])
    assert study.result().simulated == 0


@pytest.mark.parametrize("kind", [rsb.TwoStage, rsb.Sequential, rsb.Vanilla])
def test_the_procedures_of_the_paper_refuse_it(kind):
    study, earlier = (rsb.Study(2, 1, each, seed=1) for each in (kind(1), rsb.Adaptive(1)))
    with pytest.raises(rsb.TellError, match=r"unstable.*use Adaptive"):
        study.tell(study.ask()[0], UNSTABLE)
    earlier.tell(earlier.ask()[0], UNSTABLE)
    with pytest.raises(rsb.SettingError, match="infeasible"):
        rsb.Study(2, 1, kind(1), reuse=earlier)


FITS = rsb.AmbiguitySet.fit(np.random.default_rng(1).gamma(4, 1, 60), families=["gamma"])


@pytest.mark.parametrize("procedure", PROCEDURES[:2], ids=["Search", "Adaptive"])
def test_an_assessment_leaves_out_the_excluded_designs(procedure):
    simulator = Function(lambda design, _: UNSTABLE if design["a"] < 2 else design["a"])
    study = rsb.Study(rsb.Space(a=range(4)), FITS, procedure, seed=1)
    finish(study, simulator)
    assessment = study.assess(FITS)
    assert (assessment.alternatives, assessment.baseline) == (({"a": 2}, {"a": 3}), {"a": 2})
    with pytest.raises(rsb.TellError, match="every resample"):
        assessment.tell(assessment.ask()[0], UNSTABLE)
    with pytest.raises(rsb.SettingError, match="choice is infeasible"):
        study.assess(FITS, choice={"a": 1})


def test_a_list_is_assessed_once_they_are_taken_out_of_it():
    study = rsb.Study(3, FITS, rsb.Adaptive(0.5), seed=1)
    finish(study, Function(lambda number, _: number or UNSTABLE))
    with pytest.raises(rsb.SettingError, match="Alternative 0 is infeasible"):
        study.assess(FITS)
    rest = rsb.Study([1, 2], FITS, rsb.Adaptive(0.5), reuse=study)
    finish(rest, Function(lambda number, _: number))
    assert rest.assess(FITS).baseline == 1


def test_a_subclass_may_set_its_reason():
    class Overloaded(rsb.Infeasible):
        def __init__(self, load):
            self.reason = f"the load is {load}"

    study = rsb.Study(2, 1, rsb.EqualAllocation(1))
    study.tell(study.ask()[0], Overloaded(1.2))
    assert "(the load is 1.2)" in str(study.result())
