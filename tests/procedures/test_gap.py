"""The bound and the gap, against their definitions written out slowly."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import rsb_asktell as rsb
from rsb_asktell._procedures.bounds.boundary import boundary
from tests.problems import Problem, exponential, mdm, normal, play_round, sc
from tests.procedures.cases import PROCEDURES


def mixture(t, n):
    r2 = n * t**2 / ((n + 2) * (n - 1 + t**2))
    tail = special.stdtr(n, np.sqrt(n * r2 / (1 - r2)))
    return np.sqrt(2 / (n + 2)) * np.exp(-n / 2 * np.log1p(-r2)) * 2 * tail


def upper(a, b, beta, n0):
    n = min(len(a), len(b))
    if n < n0 or (x := boundary(np.array([n]), beta)[0] / math.sqrt(n)) == math.inf:
        return math.inf
    differences = np.subtract(a[:n], b[:n])
    if (g := stats.skew(differences)) > 0:
        x += (1 / 3 + 2 / (1 + n / 60)) * g * x**2
    return differences.mean() + x * differences.std(ddof=1)


def literal_gap(problem, result):
    counts = np.reshape([row["replications"] for row in result.table()], problem.means.shape)
    table = problem.outputs(counts.max())
    beta, n0 = result.procedure.alpha / ((problem.k - 1) * problem.m), result.procedure.n0
    outputs = [[table[i, j, :n] for j, n in enumerate(row)] for i, row in enumerate(counts)]
    own = outputs.pop(result.best)
    return max(0, *(min(upper(a, b, beta, n0) for b in rival) for rival in outputs for a in own))


def test_the_boundary_has_its_reference_values():
    n = np.array([20, 100, 1000])
    assert boundary(n, 0.05) == pytest.approx([3.0267, 3.0032, 3.3004], abs=5e-5)
    assert boundary(n, 0.05 / 45) == pytest.approx([5.0220, 4.2145, 4.3157], abs=5e-5)


@pytest.mark.parametrize("beta", [0.5, 0.05, 1e-4, 1e-12])
def test_the_boundary_is_where_the_mixture_reaches_its_level(beta):
    n = np.array([2, 3, 5, 10, 20, 50, 1023, 1024, 10**5, 10**9])
    b = boundary(n, beta)
    finite = np.isfinite(b)
    assert finite[-5:].all()
    assert mixture(b[finite], n[finite]) == pytest.approx(1 / beta, rel=1e-9)
    assert (mixture(1e9, n[~finite]) < 1 / beta).all()


def test_the_mixture_is_a_likelihood_ratio_of_t_statistics():
    n, t = 12, 2.5

    def ratio(effect):
        prior = stats.halfnorm.pdf(effect, scale=1 / math.sqrt(2))
        return prior * stats.nct.pdf(t, n - 1, effect * math.sqrt(n)) / stats.t.pdf(t, n - 1)

    assert integrate.quad(ratio, 0, 5)[0] == pytest.approx(mixture(t, n), rel=1e-6)


def test_normal_paths_cross_the_boundary_a_little_less_often_than_beta():
    paths, n = 4000, np.arange(2, 1001)
    x = np.random.default_rng(1).standard_normal((paths, 1000))
    means = x.cumsum(axis=1)[:, 1:] / n
    sd = np.sqrt(((x**2).cumsum(axis=1)[:, 1:] - n * means**2) / (n - 1))
    crossed = (means * np.sqrt(n) / sd >= boundary(n, 0.05)).any(axis=1).mean()
    error = math.sqrt(0.05 * 0.95 / paths)
    assert 0.035 - 3 * error < crossed < 0.05 + error


@pytest.mark.parametrize("procedure", PROCEDURES, ids=repr)
@pytest.mark.parametrize(("means", "noise"), [(sc(4, 3, 0.1), exponential), (mdm(3, 4), normal)])
def test_the_gap_is_that_of_its_definition_after_every_round(procedure, means, noise):
    problem = Problem(means, seed=3, correlation=0.3, noise=noise, shuffle="each row")
    study = problem.study(procedure)
    assert study.result().gap == math.inf
    while not study.done:
        play_round(study, problem)
        result = study.result()
        assert result.gap == pytest.approx(literal_gap(problem, result))
    assert result.history[-1] == (result.replications, pytest.approx(result.gap))


def test_too_few_replications_bound_nothing_even_without_noise():
    problem = Problem(sc(30, 10), 0)
    result = problem.solve(rsb.Adaptive(0.1, n0=2))
    assert max(row["replications"] for row in result.table()) >= 10
    assert result.gap == 0
