import math
import sys
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import rsb_asktell as rsb
from tests.runner.models import (
    Faulty,
    InBatches,
    expected,
    failure,
    named,
    new_study,
    normal,
    observed,
    outcome,
    place,
    values_of,
    with_names,
)

pytestmark = pytest.mark.filterwarnings("ignore:Work done ahead failed")
Figures = namedtuple("Figures", "cost wait spare")


@pytest.fixture(scope="module")
def reference():
    study = new_study("constrained")
    study.optimize(named)
    return observed(study)


@pytest.mark.parametrize("where", ["serial", "local", "threads"])
def test_named_outputs_give_the_outcome_of_the_plain_loop(where):
    study = new_study("constrained")
    with ThreadPoolExecutor(3) as pool:
        workers = {"local": {"n_jobs": 2}, "threads": {"n_jobs": 3, "executor": pool}}
        result = study.optimize(named, **workers.get(where, {}))
    assert outcome(result) == expected("constrained")
    assert result.best == 4  # The cheapest breaks the limit.
    assert {tuple(value) for value in observed(study).values()} == {Figures._fields}


@pytest.mark.parametrize("form", ["named tuple", "Series", "DataFrame", "one dict, reused"])
def test_every_form_of_a_value_will_do(form, reference):
    shared = {}
    convert = {
        "named tuple": lambda value: Figures(**value),
        "Series": lambda value: pytest.importorskip("pandas").Series(value),
        "DataFrame": lambda value: pytest.importorskip("pandas").DataFrame([value]),
        "one dict, reused": lambda value: shared.update(value) or shared,
    }[form]
    study = new_study("constrained")
    study.optimize(lambda *arguments: convert(named(*arguments)))
    np.testing.assert_equal(observed(study), reference)


@pytest.mark.parametrize("form", ["rows", "columns", "DataFrame"])
def test_every_form_of_a_requests_values_will_do(form, reference):
    class Model:
        def run(self, request):
            rows = values_of(request, named)
            if form == "DataFrame":
                return pytest.importorskip("pandas").DataFrame(rows)
            columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
            return rows if form == "rows" else columns

    study = new_study("constrained")
    study.optimize(Model())
    np.testing.assert_equal(observed(study), reference)


@pytest.mark.parametrize("batches", [False, True])
@pytest.mark.parametrize(
    ("output", "reason"),
    [
        ({"cost": 1, "wait": math.nan, "spare": 0}, "'wait' = nan"),
        ({"cost": 1e300, "wait": 1, "spare": 0}, "'cost' = 1e+300"),
        ({"cost": 1, "wait": 99, "spare": 0}, "outside the bounds"),
        ({"cost": 1, "wiat": 1, "spare": 0}, "'wait'"),
        ({"cost": 1, "wait": 1}, "'spare'"),
        ({"cost": 1, "wait": 1, "spare": "high"}, "'spare'"),
        (1.0, "plain number"),
    ],
)
def test_a_refused_value_is_named_and_every_other_kept(output, reason, batches):
    limit = rsb.AtMost("wait", 5, tolerance=1)
    study = new_study(objective="cost", constraints=[limit], bounds={"wait": (-20, 20)})
    faulty, finished = Faulty(lambda: None), []

    def simulate(*arguments):
        if (value := faulty(*arguments)) is None:
            return output
        finished.append(value)
        return with_names(value)

    error = failure(study, InBatches(simulate) if batches else simulate)
    assert place(error.request) == Faulty.where
    assert error.cause.startswith("Replication 13 of alternative 0 under scenario 0")
    assert reason in error.cause
    assert sorted(value["cost"] for value in observed(study).values()) == sorted(finished)


def test_many_refused_values_in_one_request_cost_no_other():
    study, finished = new_study(rsb.TwoStage(1, n0=300)), []

    def simulate(*arguments):
        if (value := normal(*arguments)) > 0.5 and len(finished) > 5:
            return 1e300
        finished.append(value)
        return value

    failure(study, InBatches(simulate))
    assert len(finished) > 100
    assert sorted(observed(study).values()) == sorted(finished)


def test_a_misspelt_objective_stops_the_first_run_and_changes_nothing():
    study = rsb.Study(2, 1, rsb.Adaptive(1), objective="cots")
    error = failure(study, named)
    assert "Did you mean 'cost'" in error.cause
    assert (place(error.request), observed(study)) == ((0, 0, 0), {})


def test_a_failure_uses_the_names_that_people_see():
    study = rsb.Study({"Two nurses": 2, "Three nurses": 3}, {"Winter": 1.5}, rsb.Adaptive(1))
    error = failure(study, lambda *_: 1 / 0)
    assert "of alternative Two nurses under scenario Winter failed" in error.cause


def test_a_program_may_print_named_outputs():
    code = "import sys; a, r = map(int, sys.argv[1:]); print(f'cost={a + r % 2} spare=NA')"
    program = rsb.Command([sys.executable, "-S", "-c", code, "{alternative}", "{replication}"])
    study = rsb.Study([5, 1], 1, rsb.Sequential(1, n0=4), objective="cost")
    assert study.optimize(program).best == 1
    np.testing.assert_equal(observed(study)[5, 0, 1], {"cost": 6, "spare": math.nan})
