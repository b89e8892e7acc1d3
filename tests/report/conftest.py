import pytest

import rsb_asktell as rsb
from tests.report.pages import Page


@pytest.fixture
def report(tmp_path):
    return lambda result, **options: Page(rsb.write_report(result, tmp_path / "r.html", **options))


@pytest.fixture
def read(report, monkeypatch):
    """Like ``report``, for tests of the words: its pictures are not rendered, which is slow."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, to, **k: to.write(b"<svg/>"))
    return report


@pytest.fixture
def ax():
    from matplotlib.figure import Figure

    return Figure(figsize=(8, 6), layout="constrained").add_subplot()


@pytest.fixture
def new_figures():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")
