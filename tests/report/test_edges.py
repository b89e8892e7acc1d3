import enum
import itertools

import pytest

import rsb_asktell as rsb
from tests.report.studies import solve


class Rule(enum.IntEnum):
    FIRST, SECOND, THIRD = 1, 2, 3


@pytest.mark.parametrize(
    ("alternatives", "best", "edge"),
    [
        ([30, 10, 20], 0, "the largest value studied,"),
        ([30, 10, 20], 1, "the smallest value studied,"),
        ({"a": 0.5, "b": 1, "c": 2}, 0, "the smallest value studied,"),
        (
            [{"beds": b, "staff": s} for b in (1, 2, 3) for s in (4, 5, 6)],
            5,
            "largest value studied of staff,",
        ),
        (list(itertools.product((1, 2, 3), (4, 5, 6))), 1, "smallest value studied of part 1,"),
        (list(itertools.permutations((1, 2, 3))), 0, None),
        ([30, 10, 20], 2, None),
        ([1, 2], 0, None),
        (list(Rule), 0, None),
        (["1", "2", "3"], 0, None),
    ],
)
def test_the_end_of_a_numeric_range_is_pointed_out(alternatives, best, edge, read):
    values = list(alternatives.values() if isinstance(alternatives, dict) else alternatives)
    text = read(solve(alternatives, 1, rsb.Adaptive(1), lambda a, s: 9 * (a != values[best]))).text
    assert ("still improving" in text) == bool(edge)
    assert not edge or (edge in text and text.count("value studied") == 1)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_end_is_named_only_for_a_factor_that_still_improves_there(sign):
    def simulate(design, _, rng):
        return sign * (rng.normal() - design["beds"] - min(design["staff"], 3))

    space = rsb.Space(beds=range(1, 6), staff=range(1, 5))
    options = {"direction": "minimize" if sign > 0 else "maximize", "seed": 1}
    baseline = {"beds": 5, "staff": 4}
    result = rsb.Study(space, 1, rsb.Search(0.5), baseline=baseline, **options).optimize(simulate)
    assert result.best == baseline
    assert "largest value studied of beds, and results were still improving" in str(result)


def test_a_known_cost_improves_only_toward_its_cheap_end():
    def simulate(design, _, rng):
        return {"wait": rng.normal(40 / design["beds"], 0.1)}

    question = {"objective": {"beds": 5, "desks": 1}, "seed": 1}
    question["constraints"] = [rsb.AtMost("wait", 11, tolerance=0.5)]
    study = rsb.Study(rsb.Space(beds=range(1, 5), desks=range(2, 6)), 1, rsb.Search(1), **question)
    result = study.optimize(simulate)
    assert result.best == {"beds": 4, "desks": 2}
    assert "smallest value studied of desks," in str(result)
    assert "largest" not in str(result)


@pytest.mark.parametrize("limit", [[], [rsb.AtMost("wait", -5, tolerance=1)]])
def test_noise_alone_is_seldom_taken_for_an_improvement(limit):
    def remarked(seed):
        options = {"objective": "wait", "constraints": limit, "seed": seed, "crn": False}
        study = rsb.Study([1, 2, 3], 1, rsb.EqualAllocation(20), **options)
        return "still improving" in str(study.optimize(lambda a, s, rng: {"wait": rng.normal()}))

    # Either end may pass three standard errors, so 0.2 of 40 are expected, give or take 0.45.
    assert sum(map(remarked, range(40))) <= 2
