import base64

import pytest

import rsb_asktell as rsb
from rsb_asktell._display import Html
from rsb_asktell._report.page import figures, scenarios
from tests.report.pages import SVG, Page


@pytest.fixture
def report(tmp_path):
    return lambda result, **options: Page(rsb.write_report(result, tmp_path / "r.html", **options))


@pytest.fixture
def read(report, monkeypatch):
    """Like ``report``, for tests of the words: its pictures are left blank, as drawing is slow."""
    blank = Html(f'<img src="{SVG}{base64.b64encode(b"<svg/>").decode()}">')
    for module in (figures, scenarios):
        monkeypatch.setattr(module, "picture", lambda *_, **__: blank)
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
