"""Customers who were never served do not vanish from a result without a word."""

import math

import ciw
import mesa
import numpy as np
import pandas as pd
import polars as pl
import pytest
import salabim as sim
import simpy

import rsb_adapters.ciw
import rsb_adapters.mesa
import rsb_adapters.salabim
import rsb_adapters.simopt
import rsb_asktell as rsb
from rsb_adapters.simpy import Simulator

COLUMNS = {
    "pandas": lambda waits: pd.Series(waits, name="wait"),
    "pandas's mean": lambda waits: pd.Series(waits).mean,
    "polars with NaN": pl.Series,
    "polars with null": lambda waits: pl.Series(waits, nan_to_null=True),
    "masked array": np.ma.masked_invalid,
}


def day(slots, form, rng):
    waits = np.where(np.arange(100) < slots, rng.exponential(5, 100), np.nan)
    return {"wait": COLUMNS[form](waits)}


def cheapest(alternatives, *limits, scenario=None, procedure=None, **options):
    limits = [rsb.AtMost("wait", 8, tolerance=1), *limits]
    procedure, scenarios = procedure or rsb.Adaptive(1), [scenario or {}]
    return rsb.Study(
        alternatives, scenarios, procedure, objective=float, constraints=limits, seed=1, **options
    )


def left_out(result):
    return [text.partition(". ")[0] for text in result.warnings if "left out" in text]


def about(share, alternative):
    return [f"About {share} of the observations are left out for alternative {alternative}"]


@pytest.mark.parametrize("form", COLUMNS)
def test_missing_values_are_counted(form):
    simulate = Simulator(day, alternative="slots", scenario="form")
    result = cheapest([10, 50, 100], scenario=form).optimize(simulate)
    assert (result.best, left_out(result)) == (10, about("90%", 10))
    assert cheapest([95, 100], scenario=form).optimize(simulate).warnings == []


def test_the_share_comes_from_workers_and_through_tell_with_plain_values(tmp_path):
    simulate = Simulator(day, alternative="slots", scenario="form")
    study = cheapest([10, 100], scenario="pandas", storage=tmp_path / "study.db")
    while not study.done:
        for request in study.ask():
            values = simulate.run(request)
            assert {(type(v), *v, type(v["wait"])) for v in values} == {(dict, "wait", float)}
            study.tell(request, values)
    parallel = cheapest([10, 100], scenario="pandas").optimize(simulate, n_jobs=2)
    assert left_out(rsb.load(tmp_path / "study.db").result()) == about("90%", 10)
    assert left_out(parallel) == about("90%", 10)


def test_a_search_counts_the_missing_values_of_its_selection():
    limits = [rsb.AtMost("wait", 8, tolerance=1)]
    space, prices = rsb.Space(slots=[100, 70, 40]), {"slots": 1}
    study = rsb.Study(
        space, ["pandas"], rsb.Search(1), objective=prices, constraints=limits, seed=1
    )
    said = left_out(study.optimize(Simulator(day, scenario="form")))
    assert said == ["About 60% of the observations are left out for slots=40"]


def test_a_bare_call_warns_once():
    simulate = Simulator(day, alternative="slots", scenario="form", output="wait")
    with pytest.warns(UserWarning, match="leaves out 90% of its observations") as caught:
        values = [simulate(10, "pandas", np.random.default_rng(seed)) for seed in (1, 2)]
    assert len(caught) == 1
    assert {type(value) for value in values} == {float}


class Sparse(mesa.Model):
    def __init__(self, size):
        super().__init__()
        self.dc = mesa.DataCollector({"wait": lambda _: None if self.steps % 4 else 1.0})

    def step(self):
        self.dc.collect(self)


def test_missing_values_are_counted_in_mesa_and_simopt():
    def wait(model):
        return model.dc.get_model_vars_dataframe()["wait"]

    in_mesa = rsb_adapters.mesa.Simulator(Sparse, alternative="size", output=[wait], horizon=8)
    in_simopt = rsb_adapters.simopt.Simulator(
        "CNTNEWS",
        alternative="order_quantity",
        output={"wait": lambda _: pd.Series([1, None, None, None])},
    )
    for simulate in (in_mesa, in_simopt):
        assert left_out(cheapest([1, 2]).optimize(simulate)) == about("75%", 1)


# In each shop, customers come at 1, 2, ..., 20, and those up to the time `close` are served.


def simpy_shop(env, close):
    clerk, waits = simpy.Resource(env), []

    def customer():
        with clerk.request() as turn:
            yield turn
            waits.append(0)
            yield env.timeout(0.25 if env.now < close else math.inf)

    def door():
        while True:
            yield env.timeout(1)
            env.process(customer())

    env.process(door())
    return {"wait": waits}


class Customer(sim.Component):
    def process(self, clerk, close, waits):
        self.request(clerk)
        waits.append(0)
        self.hold(0.25 if self.env.now() < close else 1000)


def salabim_shop(env, close):
    waits = []
    sim.ComponentGenerator(Customer, iat=1, clerk=sim.Resource(), close=close, waits=waits)
    return {"wait": waits}


def ciw_shop(close):
    return ciw.create_network(
        arrival_distributions=[ciw.dists.Deterministic(1)],
        service_distributions=[ciw.dists.Deterministic(0.25)],
        number_of_servers=[ciw.Schedule([1, 0], shift_end_dates=[close + 0.5, 1000])],
    )


def shop(framework, output=None, **options):
    model = {"simpy": simpy_shop, "salabim": salabim_shop, "ciw": ciw_shop}[framework]
    output = output or ({"wait": "waiting_time"} if framework == "ciw" else None)
    kind = getattr(rsb_adapters, framework).Simulator
    return kind(model, alternative="close", output=output, horizon=20.4, **options)


@pytest.mark.parametrize("framework", ["simpy", "salabim", "ciw"])
def test_customers_who_still_wait_at_the_horizon_are_counted(framework):
    def said(close, **options):
        study = cheapest([close, 20], procedure=rsb.EqualAllocation(2))
        return left_out(study.optimize(shop(framework, **options)))

    assert said(12) == about("40%", 12)
    assert said(12, warmup=10.5) == about("80%", 12)
    assert said(19) == []


def test_ciws_unfinished_customers_can_be_limited():
    outputs = {
        "wait": "waiting_time",
        "left": "unfinished",
        "cost": lambda _, unfinished: unfinished,
    }
    simulate = shop("ciw", outputs)
    limit = rsb.AtMost("left", 2, tolerance=0.5)
    study = cheapest([12, 16, 19], limit, procedure=rsb.EqualAllocation(5))
    result = study.optimize(simulate)
    assert (result.best, left_out(result)) == (19, [])
    assert [row["mean"] for row in result.table("left")] == [8, 4, 1]
    assert [row["mean"] for row in result.table("cost")] == [8, 4, 1]


def test_a_ciw_field_also_leaves_out_those_who_were_turned_away():
    def full(room):  # Every other customer finds the server busy, and no room.
        return ciw.create_network(
            arrival_distributions=[ciw.dists.Deterministic(1)],
            service_distributions=[ciw.dists.Deterministic(1.25)],
            number_of_servers=[1],
            queue_capacities=[room],
        )

    for output, expected in (("waiting_time", about("50%", 0)), (lambda _: 0, [])):
        simulate = rsb_adapters.ciw.Simulator(
            full, alternative="room", output={"wait": output}, horizon=20.5
        )
        assert left_out(cheapest([0, 1]).optimize(simulate)) == expected


def test_a_series_of_different_quantities_is_not_averaged_without_a_word():
    def model(n, rng):
        return pd.Series({"wait": n + rng.normal(), "cost": 1000.0 - 10 * n})

    def warnings(**options):
        study = rsb.Study([1, 2], [{}], rsb.Adaptive(0.5), seed=1, **options)
        return [
            w for w in study.optimize(Simulator(model, alternative="n")).warnings if "Series" in w
        ]

    (warning,) = warnings()
    assert "objective=" in warning
    assert warnings(objective="wait") == []
