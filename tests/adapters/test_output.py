"""What a model returns, and the outputs that are read from it."""

import asyncio
import functools
import math
from collections import namedtuple

import numpy as np
import pandas as pd
import polars as pl
import pytest

import rsb_asktell as rsb
from rsb_adapters.simpy import Simulator
from tests.adapters.test_simpy import Clock, clock, run

FIGURES = {"wait": 2.5, "count": 7, "mean": 1.0}  # Two are also the names of pandas's methods.
Figures = namedtuple("Figures", FIGURES)
ROWS = {
    "dict": FIGURES,
    "named tuple": Figures(**FIGURES),
    "Series": pd.Series(FIGURES),
    "DataFrame": pd.DataFrame([FIGURES], index=[5]),
    "polars DataFrame": pl.DataFrame([FIGURES]),
    "row of a DataFrame": pd.DataFrame([FIGURES]).iloc[0],
}
every_row = pytest.mark.parametrize("row", ROWS.values(), ids=ROWS)


@every_row
def test_named_numbers_are_all_outputs(row):
    request = rsb.Study([{}, {"a": 1}], [{}], rsb.Adaptive(1), objective="wait").ask(
        1, max_count=1
    )[0]
    for simulate in (Simulator(lambda: row), Simulator(lambda: None, output=lambda _: row)):
        (outputs,) = simulate.run(request)
        assert outputs == FIGURES
        assert {type(value) for value in outputs.values()} == {float}


def test_a_labelled_series_is_averaged_for_a_study_that_takes_one_number():
    waits = pd.Series({"ward A": 2.0, "ward B": 4.0, "closed": math.nan})
    request = rsb.Study([{}, {"a": 1}], [{}], rsb.Adaptive(1)).ask(1, max_count=1)[0]
    with pytest.warns(UserWarning, match="missing values"):
        assert Simulator(lambda: waits).run(request) == [run(lambda: waits)] == [3]


@every_row
def test_outputs_are_chosen_and_renamed(row):
    def one(result):
        return 1

    assert run(lambda: row, output="count") == 7
    assert run(lambda: row, output=["count"]) == {"count": 7}
    assert run(lambda: row, output=("wait", one)) == {"wait": 2.5, "one": 1}
    assert run(lambda: row, output={"n": "count", "u": one}) == {"n": 7, "u": 1}


@every_row
@pytest.mark.parametrize("output", ["wiat", ["count", "wiat"]])
def test_a_misspelt_output_lists_the_right_ones(row, output):
    with pytest.raises(rsb.SettingError, match=r"mean 'wait'\? The choices are: wait, count, mean"):
        run(lambda: row, output=output)


def test_an_object_without_a_dict_lists_its_attributes():
    class Slotted:
        __slots__ = ("waits",)

    with pytest.raises(rsb.SettingError, match="choices are: waits"):
        run(Slotted, output="wait")


def test_observations_are_averaged_whatever_holds_them():
    log = pd.DataFrame({"Q. time": [1.0, 2.0, 6.0], "size": [1, 1, 4]}, index=["a", "b", "c"])
    for waits in ([1, 2, 6], np.array([1, 2, 6]), pd.Series([1, 2, 6]), log["Q. time"]):
        assert run(lambda waits=waits: waits) == 3
    outputs = {"wait": "log.Q. time", "size": "log.size", "longest": "log.size.max"}
    assert run(lambda: {"log": log}, output=outputs) == {"wait": 3, "size": 2, "longest": 4}


@pytest.mark.parametrize(
    "nothing",
    [
        [],
        np.array([]),
        math.nan,
        pd.NA,
        pd.Series([], dtype=float),
        pl.Series([]),
        pl.Series([None]),
    ],
)
def test_one_of_several_outputs_may_be_missing(nothing):
    outputs = run(lambda: {"wait": nothing, "served": 0})
    assert math.isnan(outputs["wait"])
    assert outputs["served"] == 0
    with pytest.raises(rsb.SimulationError, match="no observations"):
        run(lambda: {"wait": nothing}, output="wait")


def test_none_is_missing_only_among_several():
    assert math.isnan(run(lambda: {"wait": None})["wait"])
    with pytest.raises(rsb.SettingError, match="not None"):
        run(lambda: None)


def test_the_warmup_leaves_every_output():
    def two_clocks(env):
        return {"a": clock(env), "b": clock(env), "name": "not a record"}

    options = {"horizon": 10, "warmup": 4.5}
    assert run(two_clocks, output=["a", "b"], **options) == {"a": 7, "b": 7}
    assert run(clock, output={"n": len, "first": min}, **options) == {"n": 5, "first": 5}
    with pytest.raises(rsb.SettingError, match="reset_statistics"):
        run(Clock, output=["times", "last"], **options)


@pytest.mark.parametrize(
    ("result", "output", "message"),
    [
        (FIGURES, [], "at least one output"),
        (FIGURES, ["wait", "wait"], "a name of its own"),
        (FIGURES, [lambda result: 1], "a name of its own"),
        (FIGURES, {1: "wait"}, "a name of its own"),
        (FIGURES, {"wait": None}, "a name or a function"),
        ({"wait": 1, "day": "Monday"}, None, "output 'day' must be a number"),
        (pd.DataFrame([{"wait": 1, "day": "Monday"}]), None, "output 'day' must be a number"),
        (pl.DataFrame({"wait": [1, 2]}), None, "2 rows.*choices are: wait"),
        (pl.DataFrame([{"wait": 1, "day": "Monday"}]), None, "output 'day' must be a number"),
        (pl.DataFrame({"wait": [1, 2]}), "wiat", "Did you mean 'wait'"),
        (pd.DataFrame({"wait": [1, 2]}), None, "2 rows.*choices are: wait"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), None, "choose one with output="),
        ({1: 2.0, 2: 3.0}, None, "choose one with output="),
        ({}, None, "choose one with output="),
    ],
)
def test_mistakes_are_named(result, output, message):
    with pytest.raises(rsb.SettingError, match=message):
        run(lambda: result, output=output)


def test_figures_that_were_fixed_before_the_run_are_refused():
    with pytest.raises(rsb.SettingError, match="before its environment ran"):
        run(lambda env: Figures(0, 0, 0), horizon=5)


async def later(env=None):
    return 1


async def later_process(env):
    yield env.timeout(1)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (later, {}),
        (later_process, {"horizon": 5}),
        (functools.partial(later), {"horizon": 5}),
        (lambda: later(), {}),
        (lambda env: later_process(env), {"horizon": 5}),
        (lambda: later, {}),
        (clock, {"horizon": 5, "output": ["count", later]}),
    ],
)
def test_async_def_is_named(model, options):
    with pytest.raises(rsb.SettingError, match=r"'async def'.*asyncio.run"):
        run(model, **options)


def test_the_remedy_for_async_def_works():
    assert Simulator(lambda: asyncio.run(later()))({}, {}, np.random.default_rng(1)) == 1
