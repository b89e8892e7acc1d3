import enum
import itertools
import math
import re

import numpy as np
import pytest

import rsb_asktell as rsb
from tests import printed
from tests.problems import Problem, mdm, play_round
from tests.report.pages import Page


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


def test_a_plain_result_is_a_headline_a_claim_and_a_table_and_the_guarantee_has_the_rest():
    result = named_study()
    headline, confidence, claim, blank, *rest = str(result).splitlines()
    assert (headline, blank) == ("Selected: many", "")
    assert "95% confidence" in confidence
    assert "No alternative is better in the worst case" in claim
    assert f"{result.replications} replications" in rest[-1]
    assert len(rest) <= 6
    (row,) = (row for row in result.table() if row["selected"] and row["worst"])
    shown = printed.table(result, "Mean")["Output"]
    assert (shown["Worst scenario"], shown["Runs"]) == ("peak", str(row["replications"]))
    expected = [row["mean"], 2 * row["std_error"]]
    assert printed.numbers(shown["Mean"]) == pytest.approx(expected, abs=0.05)
    for phrase in ["at least 95%", "within 0.5 of the best", "normal outputs", "scenarios given"]:
        assert phrase in result.guarantee


def test_a_study_of_one_design_reports_its_mean_or_says_how_to_get_it():
    def text(procedure):
        study = rsb.Study(["today"], 1, procedure, objective="wait", seed=1)
        return str(study.optimize(lambda a, s, rng: {"wait": rng.normal(5)}))

    mean, error = printed.numbers(
        printed.table(text(rsb.EqualAllocation(20)), "Mean")["Wait"]["Mean"]
    )
    assert mean == pytest.approx(5, abs=2 * error)
    assert "EqualAllocation" not in text(rsb.EqualAllocation(20))
    assert "To simulate it, use EqualAllocation" in text(rsb.Adaptive(1))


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
    assert page.count(">&lt;script&gt;x&lt;/script&gt;</td>") == 1


def test_a_notebook_shows_one_screen_and_folds_the_nearest_alternatives():
    page = Page(Problem(mdm(100, 5)[::-1]).solve(rsb.Adaptive(0.5))._repr_html_())
    assert page.count(folded=False) < 80
    assert next(iter(page.table("Difference"))) == "99"
    assert sum(row[0].isdigit() for row in page.rows) == 30


def test_wide_letters_keep_a_table_aligned():
    study = rsb.Study(1, ["方案一"], rsb.EqualAllocation(2), objective="待ち時間", seed=1)
    header, row = str(study.optimize(lambda *_: {"待ち時間": 1})).split("\n\n")[1].splitlines()[1:]
    assert (
        header.index("Goal") == row.index("lowest") + 4
    )  # Each of four letters takes two columns.


GAMMAS = [rsb.Distribution("gamma", shape=shape, scale=1) for shape in (3, 2)]


@pytest.mark.parametrize(
    "labels",
    [
        GAMMAS,
        rsb.AmbiguitySet.product(service=GAMMAS, patience=GAMMAS[0]),
        [{"rate": 9}, {"rate": 10}],
        [[2, 1], [1, 2]],
        [("a", {"x": None}), ("a", {"x": 1})],
        enum.IntEnum("Shift", ["LATE", "EARLY"]),
        ["usual", GAMMAS[0]],
        [3, {"rate": 10}],
    ],
    ids=repr,
)
def test_pandas_groups_the_table_by_any_kind_of_label(labels):
    result = rsb.Study(labels, labels, rsb.Adaptive(1)).result()
    frame = pytest.importorskip("pandas").DataFrame(result.table())
    for column in ("alternative", "scenario"):
        assert frame.groupby(column).size().tolist() == [2, 2]
    assert [row["scenario"] for row in result.table()[:2]] == list(labels)


def test_an_unfinished_result_gives_a_rough_forecast_and_a_stored_one_the_time(
    tmp_path, monkeypatch
):
    clock = itertools.count(step=30.0)
    monkeypatch.setattr("rsb_asktell._records.pace.monotonic", lambda: next(clock))
    problem = Problem(mdm(3, 2))
    study = problem.study(rsb.FixedBudget(1234), storage=tmp_path / "study.db")
    assert study.result().seconds_left is None
    play_round(study, problem)
    result = rsb.load(tmp_path / "study.db").result()
    assert (result.forecast, result.seconds_left > 60) == (1234, True)
    assert re.match(r"Not finished: .*\n.* of roughly 1,200, with \d+ \w+ to go", str(result))


def test_a_study_on_fitted_scenarios_points_to_the_real_system():
    fits = rsb.AmbiguitySet.fit(np.random.default_rng(1).gamma(2, size=30), families=["gamma"])
    for scenarios, fitted in ((fits, True), (GAMMAS, False)):
        study = rsb.Study.from_json(rsb.Study(2, scenarios, rsb.Adaptive(1), seed=1).to_json())
        assert ("assess" in str(study.optimize(lambda a, _, rng: rng.normal(a)))) == fitted


def test_each_round_is_logged(caplog):
    problem, rounds = Problem(mdm(3, 2)), 0
    study = problem.study(rsb.Adaptive(0.5))
    with caplog.at_level("INFO", "rsb_asktell"):
        while not study.done:
            play_round(study, problem)
            rounds += 1
    assert len(caplog.messages) == rounds
    used = study.result().replications
    assert caplog.messages[-1].startswith(f"Finished: {used} replications used, selected 0, gap")
