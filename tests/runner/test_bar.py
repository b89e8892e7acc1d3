import pytest

import rsb_asktell as rsb
from tests.runner.models import new_study, normal


def test_the_bar_shows_replications_leader_and_gap(capsys):
    study = new_study()
    study.optimize(normal, max_replications=30)
    result = study.optimize(normal, progress=True)
    out, err = capsys.readouterr()
    last = err.strip().split("\r")[-1]
    assert out == ""
    assert f"{result.simulated:,} replications" in last
    assert f"gap {result.gap:.3g}, stops at 0.3, leader {result.best}" in last


def test_the_bar_shows_a_limit_and_a_long_way_to_go(capsys):
    result = new_study(rsb.TwoStage(1e-4)).optimize(normal, max_replications=100, progress=True)
    last = capsys.readouterr().err.split("\r")[-1]
    assert "100/100 replications" in last
    assert f"needs {result.needed:,} more" in last


@pytest.mark.parametrize(
    ("terminal", "progress", "shown"),
    [(True, None, True), (False, None, False), (True, False, False)],
)
def test_the_bar_shows_by_default_only_on_a_terminal(
    capsys, monkeypatch, terminal, progress, shown
):
    monkeypatch.setattr("sys.stderr.isatty", lambda: terminal)
    new_study().optimize(normal, progress=progress)
    assert bool(capsys.readouterr().err) == shown
