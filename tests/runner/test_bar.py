import re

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


def slow_study(names=("a", "b", "c"), delta=0.02):
    """Return an unfinished study that has a forecast, and whose leader is the first."""
    study = rsb.Study(
        dict(zip(names, (0, 0.05, 2), strict=True)), 2, rsb.Adaptive(delta), seed=3, crn=False
    )
    study.optimize(normal, max_replications=2000)
    return study


def lines_of(study, capsys):
    study.optimize(normal, progress=True, callback=lambda _: True)
    return [line.rstrip() for line in re.split("[\r\n]", capsys.readouterr().err) if line.strip()]


def test_the_bar_shows_a_rough_forecast(capsys):
    study = slow_study()
    shown = re.search(r"replications of roughly ([\d,]+) ", lines_of(study, capsys)[-1])[1]
    assert int(shown.replace(",", "")) == pytest.approx(study.result().forecast, rel=0.05)


@pytest.mark.parametrize("length", [3, 12, 20, 30, 200])
def test_the_bar_fits_80_columns_with_the_leaders_name(capsys, monkeypatch, length):
    monkeypatch.setattr("tqdm.std._screen_shape_wrapper", lambda: lambda _: (79, 24))
    monkeypatch.setattr(rsb.Result, "seconds_left", 4000, raising=False)
    study = slow_study([f"{{{'x' * length}"[: length - 1] + end for end in "123"])
    last, name = lines_of(study, capsys)[-1], study.result().best_name
    assert len(last) < 80
    assert last.endswith(f"leader {name}]" if length <= 30 else f"{name[-4:]}]")
    assert " of ~" in last
    assert " left" in last


def test_a_huge_forecast_is_said_once_and_early(capsys):
    study, errors = rsb.Study(2, 1, rsb.TwoStage(1e-4), seed=1, crn=False), []

    def stop_once_warned(*arguments):
        errors.append(capsys.readouterr().err)
        if "Warning" in errors[-1]:
            raise KeyboardInterrupt
        return normal(*arguments)

    with pytest.raises(KeyboardInterrupt):
        study.optimize(stop_once_warned, progress=True, timeout=30)
    assert ("".join(errors) + capsys.readouterr().err).count("Warning: This may take") == 1
