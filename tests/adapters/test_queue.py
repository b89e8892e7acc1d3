"""The same queue gives the same outputs in every framework."""

import pytest

import rsb_asktell as rsb
from tests.adapters.queues import SCENARIOS, recursion, simulator

pytestmark = pytest.mark.parametrize("framework", ["simpy", "ciw", "salabim"])


def make_study():
    return rsb.Study([1, 2, 3, 5], SCENARIOS, rsb.Adaptive(delta=0.4, n0=10), seed=3)


def test_same_outputs_and_selection_as_the_recursion(framework):
    simulate, study = simulator(framework), make_study()
    while not study.done:
        for request in study.ask():
            values = simulate.run(request)
            plain = [recursion(request.alternative, request.scenario, r) for r in request.rngs()]
            assert values == pytest.approx(plain, rel=1e-12)
            study.tell(request, values)
    result, expected = study.result(), make_study().optimize(recursion)
    assert (result.best, result.replications) == (expected.best, expected.replications)


def test_the_warmup_is_left_out(framework):
    # Ciw's records say when a customer arrived; the other two can only forget those who have left.
    def counts(arrived, left):
        return (arrived if framework == "ciw" else left) >= 15

    request = make_study().ask()[2]
    system = request.alternative, request.scenario
    values = simulator(framework, warmup=15).run(request)
    assert values == pytest.approx([recursion(*system, r, counts) for r in request.rngs()])
    assert values != pytest.approx([recursion(*system, r) for r in request.rngs()])
