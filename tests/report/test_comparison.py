import numpy as np
import pytest

import rsb_asktell as rsb
from tests.report.studies import case, finish, holding

# By its first scenario F is third, 7 behind A. By its last it is sixth, and 63 behind.
BEHIND = {"A": 0, "B": 3, "F": 7, "C": 12, "D": 20, "E": 30}


def mean(alternative, scenario):
    return 63 if (alternative, scenario) == ("F", 3) else BEHIND[alternative] - scenario


@pytest.mark.parametrize("sign", [1, -1])
def test_a_witness_is_not_taken_for_a_worst_case(sign, read):
    noise = np.random.default_rng(1).normal
    outputs = {
        a: {s: sign * noise(mean(a, s), 1, 20 if a == "A" or s == 0 else 1) for s in range(4)}
        for a in BEHIND
    }
    page = read(holding(outputs, direction="minimize" if sign > 0 else "maximize"))
    table = page.table("Difference")
    assert list(table) == list(BEHIND)
    assert "no ranking" in page.text
    assert (table["F"]["Scenarios tried"], table["A"]["Scenarios tried"]) == ("1 of 4", "all")
    behind, error = map(float, table["F"]["Difference"].split(" ± "))
    assert behind == pytest.approx(7 * sign, abs=2 * error)


def test_completing_the_table_as_the_page_says_ranks_the_rivals(read):
    first = finish(rsb.Study(list(BEHIND), 4, rsb.Adaptive(1), seed=1), mean)
    before = read(first.result()).text
    assert "rsb.EqualAllocation(20)" in before
    result = finish(rsb.Study(list(BEHIND), 4, rsb.EqualAllocation(20), reuse=first), mean).result()
    assert f"about {result.replications - result.reused} more replications" in before
    page = read(result)
    table = page.table("Difference")
    assert list(table) == list("ABCDEF")
    behind, error = map(float, table["F"]["Difference"].split(" ± "))
    assert behind == pytest.approx(63, abs=2 * error)
    assert error < 0.1  # The luck that they share has a standard deviation of 1, and cancels.
    assert "To rank the rivals" not in page.text


def test_no_rival_is_called_behind_a_leader_whose_worst_case_is_unknown(read):
    assert "Difference" not in read(case("begun")).text


def test_those_within_the_limits_rank_first_and_the_rest_by_how_near_they_come(read):
    assert list(read(case("limits in full")).table("Difference")) == list("67895432")


def test_each_rival_has_its_reason(read):
    table = read(case("limits")).table("Difference")
    assert [table[name]["Verdict"] for name in "653"] == [
        "selected",
        "no room to spare on a target",
        "misses a target",
    ]
    assert "9" not in table  # It is dearer, and was never run.
