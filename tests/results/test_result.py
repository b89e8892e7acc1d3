import math

import numpy as np
import pytest

import rsb_asktell as rsb
from tests.problems import Problem, mdm, play_round


def named_study(alternatives=("few", "many")):
    study = rsb.Study(alternatives, ["low", "peak"], rsb.Adaptive(0.5), seed=1)
    return study.optimize(
        lambda staff, load, rng: (
            5 * (staff == "few") + 3 * (load == "peak") + len(staff) * rng.normal()
        )
    )


def test_before_any_data_there_is_no_leader():
    result = rsb.Study(2, 2, rsb.Adaptive(1)).result()
    assert (result.best, result.done, result.gap, result.simulated) == (None, False, math.inf, 0)
    assert str(result).startswith("Not finished")
    assert [row["mean"] for row in result.table()] == [None] * 4


def test_the_leader_is_among_the_alternatives_with_data():
    study = rsb.Study(3, 1, rsb.TwoStage(1, n0=2))
    study.tell(study.ask()[1], [5, 7])
    result = study.result()
    assert (result.best, result.replications, result.needed) == (1, 2, 4)


def test_an_unfinished_result_says_so_first_and_claims_only_its_gap():
    problem = Problem(np.zeros((2, 2)))
    study = problem.study(rsb.Adaptive(0.01))
    while study.result().gap == math.inf:
        play_round(study, problem)
    text = str(study.result())
    assert text.startswith("Not finished")
    assert "On the data so far, with 95% confidence" in text
    assert "0.01 of the best" not in text


def test_a_finished_result_gives_choice_worst_case_guarantee_and_cost():
    result = named_study()
    for phrase in [
        "Selected: many",
        "worst under scenario peak",
        "at least 95%",
        "within 0.5 of the best",
        "normal outputs",
        "scenarios given",
        f"{result.replications} replications",
    ]:
        assert phrase in str(result)


def test_the_table_holds_the_plain_sample_statistics():
    problem = Problem(1e9 + mdm(3, 2))
    result = problem.solve(rsb.Sequential(0.5))
    assert sum(row["replications"] for row in result.table()) == result.replications
    for row in result.table():
        n = row["replications"]
        values = problem.outputs(n)[row["alternative"], row["scenario"], :n] - 1e9
        assert row["mean"] - 1e9 == pytest.approx(values.mean(), abs=1e-6)
        assert row["std_error"] == pytest.approx(values.std(ddof=1) / math.sqrt(n))
        assert row["selected"] == (row["alternative"] == result.best)


def test_pandas_takes_the_table():
    frame = pytest.importorskip("pandas").DataFrame(named_study().table())
    assert frame.query("selected and worst").scenario.tolist() == ["peak"]


def test_a_result_stays_as_it_was_while_the_study_goes_on():
    problem = Problem(mdm(3, 2))
    study = problem.study(rsb.Adaptive(0.1))
    play_round(study, problem)
    early = study.result()
    table = early.table()
    study.optimize(problem)
    assert early.table() == table


def test_a_notebook_shows_labels_as_text():
    page = named_study(["few", "<script>x</script>"])._repr_html_()
    assert "<script>" not in page
    assert page.count("<td>&lt;script&gt;x&lt;/script&gt;</td>") == 2


def test_a_notebook_shows_a_large_study_in_short():
    page = Problem(mdm(100, 5)[::-1]).solve(rsb.Adaptive(0.5))._repr_html_()
    assert page.count("<tr>") == 61
    assert page.split("<tr>")[2].startswith("<td>99</td>")
