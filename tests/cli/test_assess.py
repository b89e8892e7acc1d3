import json
import runpy
from pathlib import Path

import pytest

import rsb_asktell as rsb
from tests.cli.support import FUNCTION, SMALLEST, edit, write, write_times

STUDY = """\
alternatives = [20, 50, 90]
procedure = { delta = 5 }
seed = 1
[fit]
data = "times.csv"
where = { kind = "a" }
families = ["gamma", "exponential"]
[simulator]
function = "slot.py:f"
"""


@pytest.fixture(autouse=True)
def values(folder):
    write("study.toml", STUDY)
    write("slot.py", "f = lambda slot, time, rng: abs(slot - time.sample(rng, 300)).mean()")
    return [value for kind, value in write_times() if kind == "a"]


def figures(found):
    return found["done"], found["regret"], found["intervals"], found["table"]


def test_paused_or_by_sheets_it_gives_what_python_gives(cli, values):
    fits = rsb.AmbiguitySet.fit(values, families=["gamma", "exponential"])
    simulate = runpy.run_path("slot.py")["f"]
    study = rsb.Study([20, 50, 90], fits, rsb.Adaptive(delta=5), seed=1)
    study.optimize(simulate)
    expected = study.assess(fits).optimize(simulate)

    cli("run", "study.toml")
    paused = cli("assess", "study.toml", "--max-replications", "9", "--json", "--check", code=3)
    assert (paused.json["simulated"], paused.json["regret"]) == (9, None)
    found = cli("assess", "study.toml", "--json").json
    assert (found["choice"], found["regret"]) == (50, expected.regret)
    assert found["table"] == expected.table()
    assert cli("status", "study.assessment.db").out == f"{expected}\n"
    assert len(cli("export", "study.assessment.db", "--table").rows) == 3
    assert "its study file" in cli("report", "study.assessment.db", code=1).err

    Path("study.assessment.db").unlink()
    assert "rsb ask study.assessment.db" in cli("assess", "study.toml", "--no-run").err
    while not cli("status", "study.assessment.db", "--json").json["done"]:
        cli("ask", "study.assessment.db", "-o", "todo.csv")
        cli("work", "study.toml", "todo.csv", "-o", "done.csv")
        cli("tell", "study.assessment.db", "done.csv", "--require-new")
    assert figures(cli("assess", "study.toml", "--json").json) == figures(found)


def test_another_choice_or_an_edit_keeps_the_values_that_fit(cli):
    cli("run", "study.toml")
    first = cli("assess", "study.toml", "--json").json
    other = cli("assess", "study.toml", "--choice", "90", "--json")
    assert f"Took over {first['simulated']:,} values" in other.err
    assert other.json["regret"] > first["regret"]
    assert figures(cli("assess", "study.toml", "--json").json) == figures(first)

    write_times(seed=2)
    cli("run", "study.toml", "--carry-forward")
    assert "Took over 0 values" in cli("assess", "study.toml", "--no-run").err
    Path("study.db").unlink()  # As after a change to the model.
    assert "is of an earlier study" in cli("run", "study.toml").err
    assert not Path("study.assessment.db").exists()


def test_the_report_shows_only_a_finished_assessment_of_the_present_study(cli):
    pytest.importorskip("matplotlib")
    cli("run", "study.toml")

    def shown():
        said = cli("report", "study.toml").err
        return "independent" in Path("study.html").read_text(encoding="utf-8"), "left out" in said

    cli("assess", "study.toml", "--no-run")
    assert shown() == (False, True)
    cli("assess", "study.toml")
    assert shown() == (True, False)
    write_times(seed=2)
    cli("run", "study.toml", "--carry-forward")
    assert shown() == (False, True)


def with_command(*arguments):
    return edit('function = "slot.py:f"', f"command = {json.dumps(['model', *arguments])}", STUDY)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SMALLEST + FUNCTION, [], "has no [fit] table"),
        (STUDY, [], "Name an alternative with --choice."),
        (STUDY, ["--choice", "51"], "not an alternative"),
        (with_command("{scenario}", "{seed}"), ["--choice", "50"], "does not pass"),
        (
            edit('"exponential"', '"weibull"', with_command("{shape}", "{scale}")),
            ["--choice", "50"],
            "differ in {scenario}",
        ),
        (
            edit('"gamma", "exponential"]', '"pareto"]\nif_rejected = "empirical"', with_command()),
            ["--choice", "50"],
            "do not fit in a sheet",
        ),
    ],
)
def test_what_cannot_be_assessed(cli, text, options, message):
    write("study.toml", text)
    cli("ask", "study.toml")
    assert message in cli("assess", "study.toml", *options, code=1).err
    assert not Path("study.assessment.db").exists()


@pytest.mark.parametrize("inputs", [["fit"], ["fit.service", "fit.patience"]])
def test_a_program_that_is_given_family_and_parameters_is_taken(cli, inputs):
    head, table = with_command("{scenario}", "{parameters}").split("[fit]")
    table, simulator = table.split("[simulator]")
    write("study.toml", f"{head}{''.join(f'[{i}]{table}' for i in inputs)}[simulator]{simulator}")
    cli("ask", "study.toml")
    cli("assess", "study.toml", "--choice", "50", "--no-run", "--budget", "200000")
    assert rsb.load("study.assessment.db").procedure.budget == 200_000
    rows = cli("ask", "study.assessment.db").rows
    assert len({row.get("scale") or row.get("service_scale") for row in rows}) > 5
