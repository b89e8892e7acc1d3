"""T, S and V make the same choice, from the same replications, as their literal versions."""

import numpy as np
import pytest

from rsb_asktell._procedures.paper import pairs
from rsb_asktell._procedures.paper.sequential import Sequential
from rsb_asktell._procedures.paper.two_stage import TwoStage
from rsb_asktell._procedures.paper.vanilla import Vanilla
from tests.procedures.paper import literal

LENGTH = 6000
GROWTHS = [0, 0.1, 0.37, 4]


def independent(rng, means):
    return means + rng.uniform(0.3, 1, means.shape) * rng.normal(size=(len(means), LENGTH))


def correlated(rng, means):
    return means + 0.6 * rng.normal(size=(len(means), 3)) @ rng.normal(size=(3, LENGTH))


def perfectly_correlated(rng, means):
    return means.round(1) + rng.normal(size=LENGTH)


def nearly_perfectly_correlated(rng, means):
    return 1e-4 * independent(rng, means) + 1e3 * rng.normal(size=LENGTH)


def clustered(rng, means):
    """Systems that are all but equal, or equal, within clusters that are far apart."""
    shared = 0.7 * rng.normal(size=(2, LENGTH))[rng.integers(2, size=len(means))]
    return shared + 1e-9 * independent(rng, means) * rng.integers(2, size=means.shape)


def discrete(rng, means):
    return (rng.random((len(means), LENGTH)) < 0.5 + 0.4 * np.tanh(means)).astype(float)


def tied(rng, means):
    """Whole numbers whose means tie exactly at every third n, from different first values."""
    cycles = np.array([rng.permutation(3) for _ in means], dtype=float)
    return np.tile(cycles, LENGTH // 3) + (means > 0.5)


def rare_events(rng, means):
    return means.round() / 4 + 3.0 * (rng.random((len(means), LENGTH)) < 0.04)


def near_1e9(rng, means):
    return 1e9 + independent(rng, means)


def one_huge_penalty(rng, means):
    outputs = independent(rng, means)
    outputs[0] = 1e30
    return outputs


KINDS = [
    independent,
    correlated,
    perfectly_correlated,
    nearly_perfectly_correlated,
    clustered,
    discrete,
    tied,
    rare_events,
    near_1e9,
    one_huge_penalty,
]


def problem(kind, seed):
    """Return a table with ragged scenarios, and settings that end a study in varied ways."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    sizes = rng.integers(1, 5, size=rng.integers(2, 6))
    means = rng.normal(size=(sizes.sum(), 1)) * rng.choice([0.1, 0.6, 1.2])
    unit = 1e-4 if kind is nearly_perfectly_correlated else 1
    settings = {
        "delta": unit * rng.choice([0.9, 1.5]),
        "alpha": rng.choice([0.05, 0.3]),
        "n0": int(rng.choice([2, 5, 10])),
    }
    return np.split(kind(rng, means), np.cumsum(sizes)[:-1]), settings


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("procedure", "printed"), [(Sequential, literal.sequential), (Vanilla, literal.vanilla)]
)
def test_screening_matches_for_any_growth(procedure, printed, kind, seed):
    table, settings = problem(kind, seed)
    expected = printed(table, **settings)
    for growth in GROWTHS:
        assert literal.run(procedure(**settings, growth=growth), table) == expected


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rule", ["additive", "multiplicative"])
def test_two_stage_matches(rule, kind, seed):
    table, settings = problem(kind, seed)
    settings |= {"n0": max(settings["n0"], 10), "error_allocation": rule}
    assert literal.run(TwoStage(**settings), table) == literal.two_stage(table, **settings)


@pytest.mark.parametrize(
    ("procedure", "printed"),
    [(TwoStage, literal.two_stage), (Sequential, literal.sequential), (Vanilla, literal.vanilla)],
)
@pytest.mark.parametrize("sizes", [[1] * 25, [14, 1, 9], [3] * 8], ids=str)
def test_matches_when_the_pairs_take_many_blocks(procedure, printed, sizes, monkeypatch):
    monkeypatch.setattr(pairs, "_ROWS", 5)
    monkeypatch.setattr(pairs, "_VALUES", 20)
    rng = np.random.default_rng(1)
    outputs = independent(rng, 1.5 * rng.normal(size=(sum(sizes), 1)))
    table = np.split(outputs, np.cumsum(sizes)[:-1])
    assert literal.run(procedure(1.5), table) == printed(table, 1.5)


def chain(first_step, second_step):
    """Three alternatives in a row, where the outer two are the hardest pair to tell apart."""
    means = np.cumsum([0, first_step, second_step])[:, None]
    return (means + np.outer([0, 9, 18], np.resize([1, -1], 1000)))[:, None]


@pytest.mark.parametrize(
    ("procedure", "printed"), [(Sequential, literal.sequential), (Vanilla, literal.vanilla)]
)
class TestTheEliminated:
    def test_still_eliminate_at_the_same_n(self, procedure, printed):
        table = chain(25, 25)
        assert literal.run(procedure(0.1), table) == printed(table, 0.1) == (0, [10, 10, 10])

    def test_eliminate_nobody_later(self, procedure, printed):
        table = chain(3.2, 3.1)
        best, taken = literal.run(procedure(0.1), table)
        assert (best, taken) == printed(table, 0.1)
        assert taken[2] > 1.3 * taken[1]
