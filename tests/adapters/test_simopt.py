import math

import numpy as np
import pytest
from mrg32k3a.mrg32k3a import MRG32k3a
from scipy import integrate, stats
from simopt.models.cntnv import CntNV, CntNVMaxProfit
from simopt.models.sscont import SSCont

import rsb_asktell as rsb
from rsb_adapters.simopt import Simulator


def expected_profit(quantity, demand):
    """Each unit costs 5 and is salvaged for 1, and brings 8 more if it is sold."""
    return 8 * integrate.quad(demand.sf, 0, quantity)[0] - 4 * quantity


def brute_force(model_class, factors, output, n):
    """Replicate as SimOpt itself does."""
    model = model_class(factors)
    rngs = [MRG32k3a(s_ss_sss_index=[0, j, 0]) for j in range(model.n_rngs)]
    values = []
    for _ in range(n):
        model.before_replicate(rngs)
        values.append(output(model.replicate()[0]))
        for rng in rngs:
            rng.advance_subsubstream()
    return np.mean(values), np.std(values) / math.sqrt(n)


QUANTITIES = [0.05, 0.15, 0.25, 0.35]
BURRS = [{"Burr_c": 2.0, "Burr_k": 20.0}, {"Burr_c": 2.0, "Burr_k": 30.0}]
BURRS += [{"Burr_c": 1.5, "Burr_k": 12.0}]
FITS = [stats.gamma(3, scale=0.07), stats.lognorm(0.6, scale=0.16)]


@pytest.mark.parametrize(
    ("name", "scenarios", "demands"),
    [(None, BURRS, [stats.burr12(*b.values()) for b in BURRS]), ("demand_model", FITS, FITS)],
)
def test_newsvendor_agrees_with_integration(name, scenarios, demands):
    exact = np.array([[expected_profit(q, demand) for demand in demands] for q in QUANTITIES])
    worst = exact.min(axis=1)
    assert np.diff(np.sort(worst))[-1] > 0.03

    simulate = Simulator("CNTNEWS", alternative="order_quantity", scenario=name, output="profit")
    study = rsb.Study(QUANTITIES, scenarios, rsb.Adaptive(delta=0.03), direction="maximize", seed=1)
    assert study.optimize(simulate).best == QUANTITIES[worst.argmax()]

    rng, n = np.random.default_rng(1), 600
    for scenario, mean in zip(scenarios, exact[2], strict=True):
        values = [simulate(QUANTITIES[2], scenario, rng) for _ in range(n)]
        assert np.mean(values) == pytest.approx(mean, abs=4 * np.std(values) / n**0.5)


def test_newsvendor_agrees_with_brute_force():
    def profit(quantity, burr):
        return brute_force(CntNV, {"order_quantity": quantity, **burr}, lambda r: r["profit"], 500)

    simulate = Simulator(CntNV, alternative="order_quantity", output="profit")
    study = rsb.Study(QUANTITIES, BURRS, rsb.Adaptive(delta=0.03), direction="maximize", seed=2)
    best = max(QUANTITIES, key=lambda quantity: min(profit(quantity, b)[0] for b in BURRS))
    assert study.optimize(simulate).best == best


def total_cost(responses):
    return sum(responses[f"avg_{part}_costs"] for part in ("backorder", "order", "holding"))


def test_inventory_agrees_with_brute_force():
    policies, demands, n = [(200, 300), (650, 750), (1200, 1400)], [80, 100, 120], 100
    brute = {
        (policy, demand): brute_force(
            SSCont, {"s": policy[0], "S": policy[1], "demand_mean": demand}, total_cost, n
        )
        for policy in policies
        for demand in demands
    }
    worst = {policy: max(brute[policy, demand] for demand in demands) for policy in policies}
    (best, error), (second, other_error), _ = sorted(worst.values())
    assert second - best > 4 * math.hypot(error, other_error)

    simulate = Simulator(
        "SSCONT", alternative=("s", "S"), scenario="demand_mean", output=total_cost
    )
    result = rsb.Study(policies, demands, rsb.Adaptive(delta=20), seed=1).optimize(simulate)
    assert result.best == min(worst, key=worst.get)
    for row in (row for row in result.table() if row["replications"]):
        mean, error = brute[row["alternative"], row["scenario"]]
        tolerance = 4 * error * math.sqrt(1 + n / row["replications"])
        assert row["mean"] == pytest.approx(mean, abs=tolerance)


def test_each_generator_of_a_model_is_different():
    class Drawing(SSCont):
        def replicate(self):
            return {"gap": self.demand_model.rng.random() - self.lead_model.rng.random()}, {}

    assert Simulator(Drawing, output="gap")({}, {}, np.random.default_rng(1)) != 0


def test_a_discrete_input_replaces_the_lead_time_and_outputs_see_default_factors():
    def output(responses, n_days):
        return responses["stockout_rate"] + n_days

    simulate = Simulator(SSCont, scenario="lead_model", output=output)
    prompt, late = (simulate({}, stats.poisson(m), np.random.default_rng(1)) for m in (1, 30))
    assert 100 == prompt < late


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("CNTNEW", {}, "Did you mean 'CNTNEWS'"),
        (CntNVMaxProfit, {}, "model_class"),
        (CntNV, {"parameters": CntNV}, "remove parameters="),
        (CntNV, {"output": "profits"}, "Did you mean 'profit'"),
        (CntNV, {"fixed": {"burr_c": 3}}, "Did you mean 'Burr_c'"),
        (CntNV, {"fixed": {"demand": FITS[0]}}, "Did you mean 'demand_model'"),
        (CntNV, {"fixed": {"order_quantity": -1}}, "refuses the factors"),
    ],
)
def test_mistakes_are_named(model, options, message):
    with pytest.raises(rsb.SettingError, match=message):
        Simulator(model, **{"output": "profit"} | options)({}, {}, np.random.default_rng(1))
