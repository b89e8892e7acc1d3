"""Release 0.3.0 left the baseline out of a restored search's proof. Such a search can go on.

The fixtures were written by this file, run as a script on that release.
"""

import contextlib
import json
import pickle
import runpy
import shutil
import sys
from pathlib import Path

import pytest

import rsb_asktell as rsb
from rsb_asktell._cli import main

FOLDER = Path(__file__).parents[1] / "fixtures" / "v3" / "restored"
BASELINE, WRONG = {"x": 4, "y": 4}, {"x": 0, "y": 0}
LIMITED = {"objective": {"x": 1}, "constraints": [rsb.AtMost("cost", -0.4, tolerance=0.2)]}
REMEDY = "extend(delta=0.5)"

# The baseline is the best by twice delta, and so noisy that it may seem bad at first.
simulate = runpy.run_path(str(FOLDER / "model.py"))["simulate"]


def new(seed=5, **options):
    space, options = rsb.Space(x=range(5), y=range(5)), {"objective": "cost"} | options
    return rsb.Study(space, 1, rsb.Search(0.5), baseline=BASELINE, seed=seed, **options)


def restored(study):
    return rsb.Study.from_json(study.to_json())


def released(name):
    return rsb.Study.from_json((FOLDER / f"{name}.json").read_text())


def write_fixtures():
    for name, study, most in [
        ("wrong", restored(new()), None),
        ("unfinished", restored(new()), 200),
        ("none", restored(new(**LIMITED)), None),
        ("sound", new(), None),
    ]:
        result = study.optimize(simulate, max_replications=most)
        (FOLDER / f"{name}.json").write_text(study.to_json() + "\n")
        if name == "wrong":
            (FOLDER / "wrong_result.pickle").write_bytes(pickle.dumps(result))
    with contextlib.chdir(FOLDER):
        main(["ask", "study.toml"])
        main(["run", "study.toml"])


@pytest.fixture
def in_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.delitem(sys.modules, "model", raising=False)
    monkeypatch.chdir(shutil.copytree(FOLDER, tmp_path / "study"))


def assert_falls_short(result):
    assert (result.done, result.best) == (True, WRONG)
    assert result.gap > 0.5
    assert "not shown to be within 0.5" in result.guarantee
    assert REMEDY in result.guarantee
    assert "With probability" not in result.guarantee


@pytest.mark.parametrize("seed", [5, 6, 7])
def test_a_search_that_is_restored_today_is_held_against_its_baseline(seed):
    live, result = new(seed).optimize(simulate), restored(new(seed)).optimize(simulate)
    assert (result.best, result.replications) == (BASELINE, live.replications)


def test_the_guarantee_names_a_baseline_if_there_is_one():
    assert "baseline" in new().optimize(simulate).guarantee
    without = rsb.Study(rsb.Space(x=range(2), y=range(2)), 1, rsb.Search(0.5), seed=1)
    assert "baseline" not in without.optimize(simulate).guarantee


@pytest.mark.parametrize(
    "open_it",
    [lambda: released("wrong"), lambda: rsb.load("study.db"), lambda: new(storage="study.db")],
    ids=["from_json", "load", "storage"],
)
def test_a_finished_one_says_so_and_goes_on_when_asked(open_it, in_folder):
    study = open_it()
    before = study.optimize(simulate)
    assert_falls_short(before)
    study.extend(delta=0.5)
    result = study.optimize(simulate)
    assert (result.best, result.gap <= 0.5) == (BASELINE, True)
    assert REMEDY not in result.guarantee
    assert result.simulated == result.replications > before.replications


def test_so_says_its_pickled_result():
    assert_falls_short(pickle.loads((FOLDER / "wrong_result.pickle").read_bytes()))


def test_one_that_selected_nothing_goes_on_to_a_baseline_that_qualifies():
    study = released("none")
    assert (study.done, study.result().best) == (True, None)
    assert REMEDY in study.result().guarantee
    study.extend(delta=0.5)
    assert study.optimize(simulate).best == BASELINE


def test_one_that_ruled_out_its_baseline_stays_finished():
    study = new(objective={"x": 1}, constraints=[rsb.AtMost("cost", -3, tolerance=0.2)])
    result = study.optimize(simulate)
    assert (result.best, REMEDY in result.guarantee) == (None, False)
    study.extend(delta=0.5)
    assert study.done


def test_one_that_was_never_restored_stays_finished():
    study = released("sound")
    study.extend(delta=0.5)
    result = study.result()
    assert (result.done, result.best, REMEDY in result.guarantee) == (True, BASELINE, False)


def test_an_unfinished_one_ends_rightly():
    study = released("unfinished")
    assert (study.done, study.result().best) == (False, WRONG)
    result = study.optimize(simulate)
    assert (result.best, result.gap <= 0.5) == (BASELINE, True)


@pytest.mark.parametrize("command", ["run", "ask"])
def test_the_command_says_so_and_carries_it_forward(command, in_folder, capsys):
    assert main(["status", "study.toml"]) == 0
    assert "--carry-forward" in capsys.readouterr().out
    assert main([command, "study.toml", "--carry-forward"]) == 0
    assert rsb.load("study.db").done == (command == "run")
    capsys.readouterr()
    assert main(["run", "study.toml", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["best"], result["gap"] <= 0.5) == (BASELINE, True)


if __name__ == "__main__":
    write_fixtures()
