"""The Gaussian process alone."""

import numpy as np
import pytest
from scipy import optimize, stats

from rsb_asktell._procedures.bayesian import model
from rsb_asktell._procedures.bayesian.model import Kernel, Points, Posterior

pytestmark = pytest.mark.filterwarnings("error")

ORDERED, SCENARIOS = np.array([True, True, False]), 3
TRUTH = Kernel(ORDERED, np.log([0.25, 1.5, 1.0, 0.4, 1.5, 1.0, 1.0, 0.1, 0.2, 0.1, 0.2, 0.05]))


def some_points(rng, count, runs=(1, 2, 4, 16)):
    x = np.column_stack([rng.random((count, 2)), rng.integers(3, size=count) / 2])
    return Points(x, rng.integers(SCENARIOS, size=count), rng.choice(runs, count).astype(float))


def drawn(rng, points):
    covariance = TRUTH.covariance(points, points) + model.JITTER * np.eye(len(points.x))
    return np.linalg.cholesky(covariance) @ rng.standard_normal(len(points.x))


def converged(points, values):
    kernel = Kernel.usual(ORDERED)
    for _ in range(3):
        kernel = model.fitted(kernel, points, values)
    return kernel


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_is_that_of_differences(seed):
    rng = np.random.default_rng(seed)
    points = some_points(rng, 30)[[*range(30), 0, 1]]
    points.runs[-2:] = 64  # Two systems have an earlier mean too.
    parameters = TRUTH.parameters + rng.normal(0, 0.5, len(TRUTH.parameters))
    data = (ORDERED, points, rng.standard_normal(32))
    differences = optimize.approx_fprime(parameters, lambda p: model.misfit(p, *data)[0], 1e-6)
    assert model.misfit(parameters, *data)[1] == pytest.approx(differences, rel=1e-3, abs=1e-4)


def test_the_misfit_is_that_of_the_kernel():
    rng = np.random.default_rng(0)
    points = some_points(rng, 25)
    law = stats.multivariate_normal(cov=TRUTH.covariance(points, points) + 1e-6 * np.eye(25))
    one, other = drawn(rng, points), drawn(rng, points)
    misfits = [model.misfit(TRUTH.parameters, ORDERED, points, y)[0] for y in (one, other)]
    assert misfits[0] - misfits[1] == pytest.approx(law.logpdf(other) - law.logpdf(one))


def test_means_of_common_runs_have_the_kernels_covariance():
    rng, draws = np.random.default_rng(0), 20_000
    *_, v4, v5, v6 = TRUTH.variances
    # One design in two scenarios, whose runs share all their luck but v6.
    runs = rng.normal(0, np.sqrt(v4 + v5), (draws, 1, 8)) + rng.normal(0, v6**0.5, (draws, 2, 8))
    means = np.array([runs[:, 0, :2].mean(1), runs[:, 0].mean(1), runs[:, 1, :4].mean(1)])
    points = Points(np.zeros((3, 3)), np.array([0, 0, 1]), np.array([2.0, 8, 4]))
    true = Points(points.x, points.scenarios, np.full(3, np.inf))
    luck = TRUTH.covariance(points, points) - TRUTH.covariance(true, true)
    assert np.cov(means) == pytest.approx(luck, abs=4 * luck.max() * np.sqrt(2 / draws))


def test_predictions_are_those_of_the_textbook_formulas():
    rng = np.random.default_rng(1)
    points, designs = some_points(rng, 40), some_points(rng, 5).x
    values = drawn(rng, points)
    wanted = Points(designs.repeat(3, axis=0), np.tile(np.arange(3), 5), np.full(15, np.inf))
    cross = TRUTH.covariance(wanted, points)
    gain = np.linalg.solve(TRUTH.covariance(points, points) + 1e-6 * np.eye(40), cross.T).T
    mean, covariance = gain @ values, TRUTH.covariance(wanted, wanted) - gain @ cross.T

    posterior = Posterior(TRUTH, points, values, SCENARIOS)
    assert posterior.covariance_with(wanted)(wanted) == pytest.approx(covariance, abs=1e-9)
    means, sds = posterior.true_means(designs)
    assert means.ravel() == pytest.approx(mean)
    assert sds.ravel() ** 2 == pytest.approx(covariance.diagonal())
    means, sds = posterior.true_means(designs, minus=wanted[[4]])
    apart = covariance.diagonal() + covariance[4, 4] - 2 * covariance[4]
    assert means.ravel() == pytest.approx(mean - mean[4], abs=1e-9)
    assert sds.ravel() ** 2 == pytest.approx(apart, abs=2e-8)


@pytest.mark.parametrize("seed", range(4))
def test_a_known_process_is_recovered(seed):
    rng = np.random.default_rng(seed)
    points = some_points(rng, 200)
    data = (ORDERED, points, drawn(rng, points))
    estimates = converged(*data[1:]).parameters
    curvature = optimize.approx_fprime(estimates, lambda p: model.misfit(p, *data)[1], 1e-5)
    errors = np.sqrt(np.linalg.inv(curvature).diagonal())
    assert (np.abs(estimates - TRUTH.parameters) < 3.5 * errors).all()
    # The prior alone would not pass: it is far off for the first length.
    assert abs(Kernel.usual(ORDERED).parameters[0] - TRUTH.parameters[0]) > 5 * errors[0]


@pytest.mark.parametrize("fit", [False, True])
def test_intervals_cover_the_true_means(fit):
    rng, shares = np.random.default_rng(3), []
    for _ in range(25):
        points = some_points(rng, 130)
        points.runs[100:] = np.inf
        values, seen = drawn(rng, points), points[list(range(100))]
        kernel = converged(seen, values[:100]) if fit else TRUTH
        means, sds = Posterior(kernel, seen, values[:100], SCENARIOS).true_means(points.x[100:])
        scores = ((values[100:, None] - means) / sds)[range(30), points.scenarios[100:]]
        shares.append(np.mean(np.abs(scores) < stats.norm.ppf(0.95)))
    assert np.mean(shares) == pytest.approx(0.9, abs=3 * stats.sem(shares))


def test_a_factorization_that_fails_is_tried_again_with_more_jitter():
    indefinite = np.ones((3, 3)) - 1e-3 * np.eye(3)
    inverse, log_determinant = model._inverted(indefinite)
    jittered = indefinite + 1e-2 * np.eye(3)
    assert inverse @ jittered == pytest.approx(np.eye(3), abs=1e-9)
    assert log_determinant == pytest.approx(np.linalg.slogdet(jittered)[1])


def test_constant_values_at_repeated_points_are_fitted():
    points = some_points(np.random.default_rng(0), 4)[[0, 1, 2, 3] * 5]
    kernel = converged(points, np.zeros(20))
    means, sds = Posterior(kernel, points, np.zeros(20), SCENARIOS).true_means(points.x)
    assert model.is_kernel(tuple(kernel.parameters), 3)
    assert not means.any()
    assert (sds < 0.5).all()
