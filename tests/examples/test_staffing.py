import json
import math
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests import printed

SCRIPT = Path(__file__).parents[2] / "examples" / "staffing.py"
model = runpy.run_path(str(SCRIPT))
serve = model["serve"]


def run(*arguments, script=SCRIPT):
    command = [sys.executable, script, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_a_run_worked_by_hand():
    # The first two are served at once, until 4 and 3. The third would wait 1, and hangs up.
    # The fourth waits 0.5, and the fifth from 2.75 to 4.
    abandoned, wait = serve(2, [0, 1, 2, 2.5, 2.75], [4, 2, 9, 5, 1], [0, 0, 0.9, 0.5, 2])
    cost = model["cost"](2, abandoned, wait)
    assert cost == pytest.approx(4 * math.log(1 / (1 - 1 / 5)) + 2 * (0.5 + 1.25) / 4 + 2)


def test_without_patience_it_is_erlangs_loss_system():
    agents, load, customers = 3, 2.0, 5000
    terms = [load**i / math.factorial(i) for i in range(agents + 1)]
    lost = []
    for rng in np.random.default_rng(1).spawn(20):
        arrivals = rng.exponential(1 / load, customers).cumsum()
        lost.append(serve(agents, arrivals, rng.gamma(2, 0.5, customers), np.zeros(customers))[0])
    error = np.std(lost, ddof=1) / math.sqrt(len(lost))
    assert np.mean(lost) == pytest.approx(terms[-1] / sum(terms), abs=4 * error)


def test_without_arguments_it_uses_synthetic_data():
    lines = run().stdout.splitlines()
    assert "synthetic" in lines[0]
    assert any("K-S" in line for line in lines)
    assert any("could be losing up to" in line for line in lines)
    assert lines[-1] == "Robust choice: 10 agents"


@pytest.mark.parametrize("seed", ["1", "2"])
def test_on_the_banks_calls_the_robust_choice_has_one_more_agent(real_data, seed):
    lines = run("--data", real_data / "bank_in_seconds.csv", "--seed", seed).stdout.splitlines()
    assert lines[-2:] == ["Best fit alone (gamma): 9 agents", "Robust choice: 10 agents"]
    assert printed.table("\n".join(lines), "Interval").keys() >= {"9", "10"}


def test_the_banks_service_level_takes_15_agents_from_python_and_from_the_command(
    real_data, tmp_path
):
    data = real_data / "bank_in_seconds.csv"
    script = run("--data", data, script=SCRIPT.with_name("staffing_targets.py")).stdout
    assert "Selected: 15\n" in script
    assert "Change from 12 to 15" in script
    real = printed.table(script.partition("Recommended")[2], "Goal")
    assert real["Abandoned"]["Verdict"] == "met"

    study = copy_of_study_file(tmp_path, data)
    assert json.loads(rsb("run", study, "--json"))["best"] == 15
    assert script.endswith(rsb("assess", study))


def test_the_service_levels_study_file_has_the_scripts_synthetic_data(tmp_path):
    script = run(script=SCRIPT.with_name("staffing_targets.py")).stdout
    assert "synthetic" in script.splitlines()[0]
    assert "On the real system, with about 95% confidence" in script
    study = copy_of_study_file(tmp_path, SCRIPT.with_name("staffing_synthetic.csv"))
    assert f"Selected: {json.loads(rsb('run', study, '--json'))['best']}\n" in script


def copy_of_study_file(folder, data):
    for name in ("staffing.py", "staffing_targets.py", "staffing_targets.toml"):
        shutil.copy(SCRIPT.with_name(name), folder)
    shutil.copy(data, folder / "staffing_synthetic.csv")
    return folder / "staffing_targets.toml"


def rsb(*arguments):
    return subprocess.check_output([sys.executable, "-m", "rsb_asktell", *arguments], text=True)


ROUNDED = "seconds\n" + "60\n120\n120\n180\n" * 50


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (None, "calls.csv"),
        ("seconds\n4\n0\n9\n7\n", "add --drop-zeros"),
        ("seconds\n4\n-1\n9\n7\n", "negative"),
        ("wait,talk\n1,2\n3,4\n5,6\n", "talk"),
        (ROUNDED, "add --closest"),
    ],
    ids=["no file", "zeros", "negative", "two columns", "rejected"],
)
def test_mistakes_give_a_message(tmp_path, text, advice):
    path = tmp_path / "calls.csv"
    if text:
        path.write_text(text)
    process = run("--data", path)
    assert process.returncode == 1
    assert advice in process.stderr
    assert "Traceback" not in process.stderr


def test_the_advice_works(tmp_path):
    path = tmp_path / "calls.csv"
    path.write_text(ROUNDED + "0\n")
    output = run("--data", path, "--column", "seconds", "--drop-zeros", "--closest").stdout
    assert "Zeros dropped: 1 of 201" in output
    assert "among the closest" in output
    assert output.splitlines()[-1].startswith("Robust choice: ")
