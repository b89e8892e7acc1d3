import argparse
import importlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rsb_asktell as rsb

FOLDER = Path(__file__).parents[2] / "examples" / "paper"


@pytest.fixture
def script(monkeypatch):
    """Import a script as it is when run: with its folder on the path."""
    monkeypatch.syspath_prepend(FOLDER)
    return importlib.import_module


def run(name, *arguments):
    command = [sys.executable, FOLDER / name, "--quick", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_quick_costs_print_every_case_in_every_table():
    output = run("queue_costs.py")
    for case in ("| 1 | 50 |", "| 2 | 500 |", "| 3 | 50 |"):
        assert output.count("\n" + case) == 4
    assert "nan" not in output


def test_quick_pcs_resumes_to_the_same_figures(tmp_path):
    progress = tmp_path / "progress.jsonl"
    whole = run("queue_pcs.py", "--progress", progress)
    assert "\n| T |" in whole
    assert "\n| S |" in whole
    saved = progress.read_bytes()
    progress.write_bytes(saved[:-20])
    assert run("queue_pcs.py", "--progress", progress) == whole
    assert progress.read_bytes() == saved


def test_progress_skips_what_is_done_and_spares_other_files(script, tmp_path):
    replicate = script("queue_model").macro_replications
    chosen = argparse.Namespace(progress=tmp_path / "progress.jsonl", quick=True, count=2)
    replicate(lambda number: ["first", number], chosen, "one")
    chosen.count = 3
    records = replicate(lambda number: ["second", number], chosen, "one")
    assert records == [["first", 0], ["first", 1], ["second", 2]]
    saved = chosen.progress.read_bytes()
    with pytest.raises(SystemExit, match="not the progress of this experiment"):
        replicate(str, chosen, "another")
    assert chosen.progress.read_bytes() == saved


def test_the_compiled_queue_is_the_plain_one(script):
    pytest.importorskip("numba")
    model = script("queue_model")
    service = model.true_service(2)
    (compiled,) = model.Queue(quick=False).costs(model.SERVERS, service, [np.random.default_rng(3)])
    plain = [model.staffing.simulate(s, service, np.random.default_rng(3)) for s in model.SERVERS]
    np.testing.assert_allclose(compiled, plain, rtol=1e-12)


def test_sharing_draws_among_requests_changes_nothing(script):
    model = script("queue_model")
    queue, procedure = model.Queue(quick=True), rsb.Sequential(delta=1.0)
    scenarios = model.ambiguity_set(1, 50, np.random.default_rng(1))
    shared = script("queue_costs").select(queue, scenarios, procedure, seed=4)
    study = rsb.Study(model.SERVERS, scenarios, procedure, seed=4)
    plain = study.optimize(lambda s, service, rng: queue.costs([s], service, [rng]).item())
    assert shared.table() == plain.table()


def test_relative_differences_are_in_percent_of_the_robust_cost(script):
    truth = {9: np.full(4, 12.0), 10: np.full(4, 10.0)}
    # 20% and 0%: their standard error is 10, and Student's t with 1 degree of freedom is 12.706.
    cells = script("queue_costs").relative_differences(truth, [9, 10], [10, 10])
    assert cells == ["10.00 ± 127.06"] * 4


def test_resampling_gives_every_system_the_same_rows(script):
    noise = np.random.default_rng(1).normal(scale=100, size=50)
    table = np.array([[1.0, 3.0], [2.0, 2.5]])[:, :, None] + noise
    result = script("queue_pcs").select(table, rsb.TwoStage(delta=0.1), np.random.default_rng(2))
    assert (result.best, result.replications) == (1, 40)  # The noise cancels in every difference.
