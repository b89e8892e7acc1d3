"""A list that loses its warm-up on a guess is named in the result, and the remedies work.

Each model starts with a balance of 1000. At the times 0 to 99 it pays 1, wears by 1, and starts a
job that takes 5. The warm-up covers the first 20.
"""

import functools
import operator
import warnings
from types import SimpleNamespace

import mesa
import numpy as np
import pytest
import salabim as sim

import rsb_adapters.mesa
import rsb_adapters.salabim
import rsb_adapters.simpy
import rsb_asktell as rsb

FRAMEWORKS = ["simpy", "salabim", "mesa"]
ledger, came, left = [], [], []


class Machine:
    wear = 0


def open_books(opening):
    ledger[:], came[:], left[:], Machine.wear = [opening], [], [], 0


def work(now):
    ledger.append(-1)
    Machine.wear += 1
    came.append(now)
    if now >= 5:
        left.append(now)


def do_nothing():
    pass


def simpy_model(env, opening, returns):
    def clock():
        while True:
            work(env.now)
            yield env.timeout(1)

    open_books(opening)
    env.process(clock())
    return returns()


class Clock(sim.Component):
    def process(self):
        while True:
            work(self.env.now())
            self.hold(1)


def salabim_model(env, opening, returns):
    open_books(opening)
    Clock()
    return returns()


class MesaModel(mesa.Model):
    def __init__(self, opening, returns):
        super().__init__()
        open_books(opening)
        returned = returns()
        vars(self).update(returned if isinstance(returned, dict) else vars(returned))

    def step(self):
        work(self.steps - 1)


def simulator(framework, output, returns=dict):
    model = {"simpy": simpy_model, "salabim": salabim_model, "mesa": MesaModel}[framework]
    horizon, warmup = (100, 20) if framework == "mesa" else (99.5, 19.5)
    return getattr(rsb_adapters, framework).Simulator(
        model,
        alternative="opening",
        fixed={"returns": returns},
        output=output,
        horizon=horizon,
        warmup=warmup,
    )


def new_study(**options):
    return rsb.Study([1000], [{}], rsb.EqualAllocation(2), seed=1, **options)


def on_warmup(result):
    return [text for text in result.warnings if "warm-up" in text]


def assert_named(messages, *names):
    assert len(messages) == len(names)
    for message, name in zip(messages, names, strict=True):
        assert repr(name) in message
        assert "reset_statistics()" in message


def balance(_):
    return sum(ledger)


def stays(_):
    return list(map(operator.sub, left, came))


def wear(_):
    return Machine.wear


@pytest.mark.parametrize("framework", FRAMEWORKS)
@pytest.mark.parametrize(
    ("output", "value", "names"),
    [(balance, -80, ["ledger"]), (stays, 0, ["came", "left"]), (wear, 100, ["wear"])],
)
def test_a_guess_keeps_its_value_and_is_named(framework, output, value, names):
    result = new_study().optimize(simulator(framework, output))
    assert result.table()[0]["mean"] == value
    assert_named(on_warmup(result), *names)


@pytest.mark.parametrize("framework", FRAMEWORKS)
@pytest.mark.parametrize(("output", "value"), [(balance, 900), (stays, 5), (wear, 100)])
def test_a_reset_that_does_nothing_leaves_all_whole(framework, output, value):
    returns = functools.partial(SimpleNamespace, reset_statistics=do_nothing)
    result = new_study().optimize(simulator(framework, output, returns))
    assert (result.table()[0]["mean"], on_warmup(result)) == (value, [])


@pytest.mark.parametrize("framework", FRAMEWORKS)
def test_a_list_that_is_cut_explicitly_draws_no_warning(framework):
    def resets():
        return SimpleNamespace(paid=ledger, reset_statistics=ledger.clear)

    # The ledger is not empty at the start, so emptying it is a change like any other.
    outputs = {"payment": "paid", "total": balance, "by position": lambda _: ledger[0]}
    for returns in (lambda: {"paid": ledger}, resets):
        result = new_study(objective="total").optimize(simulator(framework, outputs, returns))
        assert [result.table(name)[0]["mean"] for name in outputs] == [-1, -80, -1]
        assert on_warmup(result) == []


def test_each_is_named_once_even_if_its_output_decides_nothing():
    outputs = {"cost": lambda _: 1, "balance": balance, "again": balance, "wear": wear}
    result = new_study(objective="cost").optimize(simulator("simpy", outputs))
    assert_named(on_warmup(result), "ledger", "wear")


def test_the_names_come_from_workers_and_survive_storage(tmp_path):
    study = new_study(storage=tmp_path / "study.db")
    result = study.optimize(simulator("simpy", stays), n_jobs=2)
    assert_named(on_warmup(result), "came", "left")
    for restored in (rsb.load(tmp_path / "study.db"), rsb.Study.from_json(study.to_json())):
        assert on_warmup(restored.result()) == on_warmup(result)


def warnings_of_two_calls(simulate):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seed in (1, 2):
            simulate(1000, {}, np.random.default_rng(seed))
    return [str(warning.message) for warning in caught]


def test_bare_calls_name_each_list_once():
    assert_named(warnings_of_two_calls(simulator("simpy", stays)), "came", "left")


def total(entries, _):
    return sum(entries)


def total_of_keyword(_, entries):
    return sum(entries)


@pytest.mark.parametrize(
    "output",
    [functools.partial(total, ledger), functools.partial(total_of_keyword, entries=ledger)],
)
def test_a_list_in_a_partial_has_the_name_of_its_parameter(output):
    assert_named(warnings_of_two_calls(simulator("simpy", output)), "entries")


def test_a_list_among_the_keywords_has_the_name_of_its_keyword():
    def keeps(env, opening, entries):
        entries.append(opening)
        return {}

    def fills(env, opening, entries):
        env.timeout(1).callbacks.append(lambda _: entries.append(opening))
        env.timeout(3).callbacks.append(lambda _: entries.append(-1))
        return {}

    options = {"alternative": "opening", "fixed": {"entries": []}, "horizon": 4, "warmup": 2}
    simulate = rsb_adapters.simpy.Simulator(fills, output=total_of_keyword, **options)
    assert_named(warnings_of_two_calls(simulate), "entries")
    constant = rsb_adapters.simpy.Simulator(keeps, output=total_of_keyword, **options)
    assert warnings_of_two_calls(constant) == []


def test_the_lists_of_many_agents_share_one_warning():
    class Market(mesa.Model):
        def __init__(self, opening):
            super().__init__()
            for _ in range(3):
                mesa.Agent(self).sales = []

        def step(self):
            for agent in self.agents:
                agent.sales.append(1)

    def sold(market):
        return sum(len(agent.sales) for agent in market.agents)

    simulate = rsb_adapters.mesa.Simulator(
        Market, alternative="opening", output=sold, horizon=10, warmup=4
    )
    result = new_study().optimize(simulate)
    assert result.table()[0]["mean"] == 3 * 6
    assert_named(on_warmup(result), "sales")
