from pathlib import Path

import numpy as np
import pytest

import rsb_asktell as rsb
from tests.cli.support import write, write_times

THREE = ("--families", "lognormal,gamma,weibull")


def test_one_option_settles_summaries(cli):
    write("x.csv", "minutes\n62\n75\n48\n91\n276\n")
    arguments = ("fit", "x.csv", "--families", "gamma")
    assert 'Give --summaries "drop"' in cli(*arguments).err
    assert "Fits to 4 values" in cli(*arguments, "--summaries", "drop").out
    assert not cli(*arguments, "--summaries", "keep").err
    study = 'alternatives = 2\nprocedure.delta = 1\n[fit]\ndata = "x.csv"\nfamilies = ["gamma"]\n'
    write("doubt.toml", study)
    assert 'Give summaries = "drop"' in cli("ask", "doubt.toml").err
    write("settled.toml", f'{study}summaries = "drop"\n')
    assert "Fits to 4 values" in cli("ask", "settled.toml").err


def test_prints_the_table_of_the_library(cli):
    values = [value for kind, value in write_times() if kind == "b"]
    expected = rsb.AmbiguitySet.fit(values, significance=0.1)
    arguments = ("fit", "times.csv", "-c", "Seconds", "--where", "kind=b", "--significance", "0.1")
    assert cli(*arguments).out == f"seconds, kind = b\n{expected}\n"
    (group,) = cli(*arguments, "--json").json["groups"]
    assert (group["fits"], group["best_fit"]) == (expected.table(), expected.best_fit.name)


def test_a_group_that_fails_does_not_hide_the_others(cli):
    write_times()
    write("times.csv", Path("times.csv").read_text() + "a,0\nc,5\n")
    failed = cli("fit", "times.csv", "--by", "kind", code=1)
    assert "kind = b" in failed.out
    assert "kind = a: The data have zeros" in failed.err
    assert "give --drop-zeros" in failed.err
    groups = cli("fit", "times.csv", "--by", "kind", "--drop-zeros", "--json", code=1).json[
        "groups"
    ]
    summary = [(group["group"], group["count"], bool(group["error"])) for group in groups]
    assert summary == [("a", 60, False), ("b", 60, False), ("c", 1, True)]


def test_messages_name_the_flags(cli):
    write("x.csv", "a;b\n1,234;NA\n2,345;1\n3,567;2\n5,678;4\n")
    assert '--column "b"' in cli("fit", "x.csv", code=1).err
    assert "--decimal" in cli("fit", "x.csv", "-c", "a", code=1).err
    assert "mean 3.206" in cli("fit", "x.csv", "-c", "a", "--decimal", ",").out
    assert "--drop-missing" in cli("fit", "x.csv", "-c", "b", code=1).err
    assert (
        "rsb: note: x.csv: left out 1 row" in cli("fit", "x.csv", "-c", "b", "--drop-missing").err
    )
    assert "COLUMN=VALUE" in cli("fit", "x.csv", "--where", "a", code=2).err


def test_plots(cli):
    pytest.importorskip("matplotlib")
    write_times()
    cli("fit", "times.csv", "--by", "kind", *THREE, "--plot", "fits.png")
    assert Path("fits.png").read_bytes().startswith(b"\x89PNG")
    assert ".png" in cli("fit", "times.csv", *THREE, "--plot", "fits.doc", code=1).err
    write("steps.txt", "1\n2\n50\n" * 100)
    cli("fit", "steps.txt", *THREE, "--plot", "rejected.svg", code=1)
    assert "<svg" in Path("rejected.svg").read_text(encoding="utf-8")


def test_real_calls_of_type_in(cli, real_data):
    path = str(real_data / "bank_service_seconds.csv")
    fitted = cli("fit", path, "--where", "call_type=IN", "--drop-zeros", *THREE, "--json")
    (group,) = fitted.json["groups"]
    assert (group["count"], group["best_fit"]) == (196, "gamma")
    assert [fit["p_value"] for fit in group["fits"]] == pytest.approx(
        [0.157, 0.712, 0.593], abs=5e-4
    )
    assert all(fit["kept"] for fit in group["fits"])


def test_real_calls_of_type_ps_reject_every_family(cli, real_data):
    path = str(real_data / "bank_service_seconds.csv")
    arguments = ("fit", path, "--where", "call_type=PS", "--drop-zeros")
    rejected = cli(*arguments, code=1)
    assert "0 of 6 kept" in rejected.out
    assert "With more data, it rejects smaller" in " ".join(rejected.err.split())
    assert '--if-rejected "closest"' in rejected.err
    assert "Python" not in rejected.err
    assert "3 of 6 kept" in cli(*arguments, "--if-rejected", "closest").out


STUDY = """\
alternatives = [1, 2]
seed = 1
[procedure]
name = "adaptive"
delta = 1
[fit]
data = "x.csv"
column = "value"
"""
TIMES = np.random.default_rng(1).gamma(2, 6, 200)
MARKS = np.arange(200) % 3 == 0


def write_marked(values, marks=MARKS):
    rows = zip(values.tolist(), np.where(marks, "yes", "no"), strict=True)
    write("x.csv", "value,served\n" + "".join(f"{value},{mark}\n" for value, mark in rows))


@pytest.mark.parametrize(
    ("values", "flags", "keys", "options"),
    [
        (TIMES + 30, "--shift auto", 'shift = "auto"', {"shift": "auto"}),
        (TIMES - 30, "--shift -30", "shift = -30", {"shift": -30}),
        (5 * np.round(TIMES / 5), "--rounded-to 5", "rounded_to = 5", {"rounded_to": 5}),
        (TIMES * MARKS, "--keep-zeros", "keep_zeros = true", {"keep_zeros": True}),
        (TIMES, "--censored served", 'censored = "served"', {"censored": MARKS}),
        (TIMES.clip(max=20), "--censored-at 20", "censored_at = 20", {"censored": TIMES >= 20}),
    ],
    ids=["auto", "shift", "rounded", "zeros", "censored", "capped"],
)
def test_each_option_is_a_flag_and_a_key(cli, values, flags, keys, options):
    write_marked(values)
    expected = rsb.AmbiguitySet.fit(values, families="gamma", **options)
    printed = cli("fit", "x.csv", "-c", "value", "--families", "gamma", *flags.split(), "--json")
    assert printed.json["groups"][0]["fits"] == expected.table()
    study = STUDY + 'families = ["gamma"]\n'
    write("study.toml", study + keys)
    row, parameters = cli("ask", "study.toml").rows[0], expected[0].parameters
    assert {key: float(row[key]) for key in parameters} == parameters
    cli("status", "study.toml")
    write("study.toml", study)
    assert f"{keys.split()[0]} in [fit] was" in cli("status", "study.toml", code=1).err


def test_a_changed_mark_is_a_change_in_the_data(cli):
    write_marked(TIMES)
    write("study.toml", STUDY + 'families = ["gamma"]\ncensored = "served"')
    cli("ask", "study.toml")
    write_marked(TIMES[::-1], MARKS[::-1])
    cli("status", "study.toml")
    write_marked(TIMES, np.roll(MARKS, 1))
    assert "have changed" in cli("status", "study.toml", code=1).err


@pytest.mark.parametrize(
    ("values", "code", "flag", "key"),
    [
        (30 + TIMES**1.5 / 9, 1, '--shift "auto"', 'shift = "auto"'),
        (5 * np.ceil(TIMES / 5), 1, "--rounded-to 5", "rounded_to = 5"),
        (np.ceil(TIMES / 5), 1, '--families "poisson,negative_binomial"', 'families = ["poisson",'),
        (TIMES.clip(max=25), 0, "--censored-at 25", "censored_at = 25"),
        (TIMES * MARKS, 1, "--keep-zeros", "keep_zeros = true"),
        (TIMES - 5, 1, '--families "normal"', 'families = ["normal"]'),
    ],
    ids=["shifted", "rounded", "counts", "capped", "zeros", "negative"],
)
def test_advice_is_in_the_words_of_the_command_and_the_file(cli, values, code, flag, key):
    write_marked(values)
    write("study.toml", STUDY + 'families = ["gamma"]')
    arguments = ("fit", "x.csv", "--families", "gamma")
    for advice, call in [
        (flag, arguments),
        (flag.replace('"', '\\"'), (*arguments, "--json")),
        (key, ("ask", "study.toml")),
    ]:
        _, out, err = cli(*call, code=code)
        assert advice in " ".join((out if "--json" in call else out + err).split())


def test_bad_options_are_named(cli):
    write_marked(TIMES)
    assert "a number or auto" in cli("fit", "x.csv", "--shift", "x", code=2).err
    assert "finite number" in cli("fit", "x.csv", "--censored-at", "nan", code=1).err
    assert "served" in cli("fit", "x.csv", "--censored", "serve", code=1).err
    write("study.toml", STUDY + 'shift = "x"')
    assert 'a number or "auto"' in cli("ask", "study.toml", code=1).err
