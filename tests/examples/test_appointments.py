import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rsb_asktell as rsb
from examples import scheduling
from examples.paper import appointments


def test_sharing_the_draws_changes_no_output():
    records = dict(list(scheduling.synthetic_records().items())[:3])
    fits = scheduling.fit_operations(records, ["gamma", "lognormal"], all_needed=True)
    room = scheduling.OperatingRoom(records, days=50)

    def outputs(simulate):
        scenarios = rsb.AmbiguitySet.product(**fits)
        study = rsb.Study(room.orders, scenarios, rsb.Adaptive(delta=3), seed=1)
        study.optimize(simulate)
        return np.concatenate([values for _, values in study.observations()])

    assert outputs(appointments.SharedDays(room)) == pytest.approx(outputs(room), rel=1e-12)


def test_a_schedule_is_priced_on_the_true_days():
    rng = np.random.default_rng(1)
    records = {"wild": rng.gamma(3, 30, 60), "steady": rng.gamma(400, 0.2, 60)}
    truth = {"wild": np.array([1000.0]), "steady": np.array([0.0])}
    outcome = appointments.macro_replication(records, truth, 0.5, rng)
    assert outcome.orders == [("steady", "wild")] * 4
    # The wild operation starts when the steady one's allowance ends, at about 80, and the rest of
    # its 1,000 minutes after the horizon are overtime.
    horizon = sum(past.mean() for past in records.values())
    assert outcome.measures == pytest.approx(0.5 * (80 + 1000 - horizon), abs=5)


def test_a_dearer_approach_shows_as_a_positive_difference():
    runs = [
        appointments.Outcome(["ab", "ba", "ab", "ab"], np.outer(costs, np.ones(4)), 9, False)
        for costs in ([100, 110, 100, 95], [50, 60, 50, 47.5])
    ]
    rows = [row.replace(" ", "") for row in appointments.tables({0.2: runs}).splitlines()]
    # 10% and 20% have a standard error of 5, and Student's t for one degree of freedom is 12.706.
    assert any(row.startswith("|0.2|bestfit|0%|+15.00+-63.53|") for row in rows)
    assert any(row.startswith("|0.2|orderofvariance|100%|-5.00+-0.00|") for row in rows)


def test_quick_mode(tmp_path):
    command = [sys.executable, Path(appointments.__file__), "--quick"]
    output = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout
    assert output.startswith("Data: synthetic")
    rows = [line for line in output.splitlines() if line.startswith("| 0.")]
    assert len(rows) == 3 + 3 * 3
    assert "nan" not in output
