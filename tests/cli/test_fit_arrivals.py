"""Arrivals in `rsb fit`, and in a study file's [fit] tables."""

import datetime as dt
import sys
from pathlib import Path

import numpy as np
import pytest

import rsb_asktell as rsb
from tests.cli.support import edit, stored, write, write_times

QUEUE = """\
import heapq

def late(agents, inputs, rng):
    times, free, count = inputs["calls"].times(rng).tolist(), [0.0] * agents, 0
    for time, length in zip(times, inputs["service"].sample(rng, len(times)).tolist()):
        count += free[0] > time + 60
        heapq.heapreplace(free, max(free[0], time) + length)
    return {"late": count / len(times)}

def cost(agents, inputs, rng):
    return agents + 10 * late(agents, inputs, rng)["late"]
"""
STUDY = """\
alternatives = [1, 2, 4]
seed = 3
[procedure]
delta = 1
[simulator]
function = "queueing.py:cost"
[fit.service]
data = "times.csv"
families = ["gamma"]
[fit.calls]
data = "log.csv"
arrivals = true
column = ["date", "time"]
unit = "seconds"
"""
BANK = """\
alternatives = [8, 9, 10, 11, 12]
costs = "alternative"
seed = 1
[constraints]
late = {{ at_most = 0.06, tolerance = 0.005 }}
[procedure]
delta = 0.5
[simulator]
function = "queueing.py:late"
[fit.service]
data = '{0}/bank_service_seconds.csv'
drop_zeros = true
families = ["gamma"]
if_rejected = "empirical"
[fit.calls]
data = '{0}/logs/bank_arrivals.csv'
arrivals = true
weekdays = ["Sun", "Mon", "Tue", "Wed", "Thu"]
unit = "seconds"
"""


def synthetic(days=21):
    """Return moments from Monday 1 January 2024 on, with busy days and quiet weekends."""
    rng = np.random.default_rng(2)
    return sorted(
        dt.datetime(2024, 1, 1 + day, 9) + dt.timedelta(seconds=int(second))
        for day in range(days)
        for second in rng.integers(7200, size=rng.poisson(rng.gamma(20, 4 if day % 7 < 5 else 1)))
    )


def write_log(moments, form="%d/%m/%Y,%H:%M:%S"):
    rows = (f"{moment:{form}},{'ab'[moment.second % 2]}\n" for moment in moments)
    write("log.csv", "date,time,kind\n" + "".join(rows))


@pytest.fixture(autouse=True)
def files(folder):
    write_log(synthetic())
    write_times()
    write("queueing.py", QUEUE)
    write("study.toml", STUDY)


def test_prints_the_table_of_the_library(cli):
    options = {"weekdays": ["Mon", "Tue", "Wed", "Thu"], "step": 30, "unit": "hours"}
    expected = rsb.AmbiguitySet.fit_arrivals(synthetic(), **options)
    flags = ("--weekdays", "Mon,Tue,Wed,Thu", "--step", "30", "--unit", "hours")
    for column in ((), ("-c", "date,time"), ("-c", "1, 2")):
        out = cli("fit", "log.csv", "--arrivals", *flags, *column).out
        assert out == f"date and time\n{expected}\n"


def test_advice_is_given_once_and_can_be_typed(cli):
    _, out, err = cli("fit", "log.csv", "--arrivals")
    assert 'give --cycle "week"' in " ".join(out.split())
    assert not err
    (group,) = cli("fit", "log.csv", "--arrivals", "--json").json["groups"]
    assert (group["count"], group["best_fit"]) == (len(synthetic()), "bursty")
    assert 'give --weekdays "Mon,Tue,' in group["hints"][0]
    assert "in 3 weeks" in cli("fit", "log.csv", "--arrivals", "--cycle", "week").out
    assert 'give cycle = "week"' in " ".join(cli("ask", "study.toml").err.split())


def test_groups_a_picture_and_some_families(cli):
    pytest.importorskip("matplotlib")
    flags = ("--by", "kind", "--families", "poisson,replay", "--plot", "log.svg", "--json")
    groups = cli("fit", "log.csv", "--arrivals", *flags).json["groups"]
    assert sum(group["count"] for group in groups) == len(synthetic())
    assert [row["kept"] for row in groups[0]["fits"]] == [True, False, True]
    assert groups[0]["best_fit"] == "poisson"
    assert "<svg" in Path("log.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-c", "date"], "For a log of when people came, give --arrivals."),
        (["--cycle", "week"], "cycle is for a log. Remove it, or give --arrivals."),
        (["--arrivals", "--drop-zeros"], "drop_zeros does not go with --arrivals."),
        (["--arrivals", "--families", "poison"], "Did you mean 'poisson'?"),
        (["--arrivals", "-c", "time"], 'as in --column "date,time".'),
        (["--arrivals", "--step", "7"], "step must divide a day"),
        (["--arrivals", "--date-order", "mdy"], 'not a date with --date-order "mdy".'),
    ],
)
def test_bad_options(cli, flags, message):
    assert message in cli("fit", "log.csv", *flags, code=1).err


def test_a_study_file_names_its_own_keys(cli):
    write("study.toml", edit('arrivals = true\ncolumn = ["date", "time"]\n', "", STUDY))
    assert "or give arrivals = true." in cli("ask", "study.toml", code=1).err
    write_log(synthetic(12))
    write("study.toml", STUDY)
    assert 'Give date_order = "dmy"' in cli("ask", "study.toml", code=1).err
    write("study.toml", f'{STUDY}date_order = "dmy"\n')
    cli("ask", "study.toml")


@pytest.mark.filterwarnings("ignore:The weekdays differ")
def test_a_product_is_resumed_and_gives_what_python_does(cli):
    cli("run", "study.toml", "--max-replications", "30")
    write_log(synthetic()[::-1], "%Y-%m-%d,%I:%M:%S %p")  # Saved in another way, it is no change.
    result = cli("run", "study.toml", "--json").json
    fits = rsb.AmbiguitySet.product(
        service=rsb.AmbiguitySet.fit(rsb.read_column("times.csv"), families=["gamma"]),
        calls=rsb.AmbiguitySet.fit_arrivals(synthetic(), unit="seconds"),
    )
    model = {}
    exec(QUEUE, model)
    expected = rsb.Study([1, 2, 4], fits, rsb.Adaptive(1), seed=3).optimize(model["cost"])
    assert result["best"] == expected.best
    assert [row["mean"] for row in result["table"]] == [row["mean"] for row in expected.table()]


def test_changes_are_noticed_and_carried_forward(cli):
    write("study.toml", f'{STUDY}families = ["poisson"]\n')
    cli("run", "study.toml")
    before = stored()
    write("study.toml", STUDY)
    assert "families in [fit.calls] was ['poisson']" in cli("run", "study.toml", code=1).err
    cli("run", "study.toml", "--carry-forward")
    assert before.items() < stored().items()
    write("study.toml", edit("[1, 2, 4]", "[1, 2, 3, 4]", STUDY))
    assert f"took over {len(stored()):,} values" in cli("run", "study.toml", "--carry-forward").err
    write_log(synthetic(20))
    assert "[fit.calls] reads from log.csv have changed" in cli("run", "study.toml", code=1).err
    assert "took over 0 values" in cli("run", "study.toml", "--carry-forward").err


@pytest.mark.parametrize("families", ["", 'families = ["poisson"]\n'])
def test_an_assessment_draws_the_recorded_days(cli, families):
    write("study.toml", STUDY + families)
    cli("run", "study.toml")
    cli("assess", "study.toml", "--max-replications", "200")
    first = stored("study.assessment.db")
    days = [scenario["calls"] for scenario in rsb.load("study.assessment.db").scenarios[0]]
    assert {each.name for each in days} == {"replay"}
    assert len({each.mean() for each in days}) > len(days) / 2
    cli("assess", "study.toml", "--max-replications", "400")
    assert first.items() < stored("study.assessment.db").items()


def test_a_program_gets_the_times_in_a_file(cli):
    write("count.py", "import sys\nprint(len(open(sys.argv[1]).readlines()))")
    write(
        "study.toml",
        'alternatives = 2\n[procedure]\nname = "equal_allocation"\nreplications = 2\n'
        '[fit]\ndata = "log.csv"\narrivals = true\nfamilies = ["replay"]\n'
        f"[simulator]\ncommand = ['{sys.executable}', '-S', 'count.py', '{{times}}']\n",
    )
    cli("run", "study.toml")
    counts = np.bincount([moment.day for moment in synthetic()])[1:]
    assert len(stored()) == 4
    assert set(stored().values()) <= set(counts)


@pytest.mark.parametrize(("families", "agents"), [("", 11), ('families = ["poisson"]\n', 9)])
def test_the_bank_needs_11_agents_and_poisson_says_9(cli, real_data, families, agents):
    write("study.toml", BANK.format(real_data) + families)
    result = cli("run", "study.toml", "--json").json
    assert (result["done"], result["best"]) == (True, agents)
