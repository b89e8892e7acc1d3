import re
import subprocess
import sys

import matplotlib
import pytest

import rsb_asktell as rsb
from tests.report.pages import SVG, Page
from tests.report.studies import AWKWARD, CASES, case, fitted, solve


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", CASES)
def test_every_result_gives_a_page_that_stands_alone(name, report):
    page = report(case(name))
    assert bool(page.pictures) == bool(case(name).replications)
    assert all(link.startswith(SVG) for link in page.links)
    assert not re.search(r"\b(nan|inf|None)\b", page.text)
    assert all(warning in page.unfolded for warning in case(name).warnings)


def test_the_analysis_is_folded_below_the_decision(read):
    page = read(case("limits"))
    for text in ("To rank the rivals", "Settings:", case("limits").guarantee):
        assert text in page.text
        assert text not in page.unfolded


def test_labels_and_titles_stay_text(report):
    page = report(case("awkward"), title="</title><script>", fits={"<script>": fitted()})
    assert "script" not in page.tags
    assert page.text.strip().startswith("</title><script>")
    assert all(page.row(label) for label in AWKWARD[:5])
    assert all(label in list(page.pictures[1].itertext()) for label in AWKWARD[:5])


@pytest.mark.parametrize("form", ["set", "product", "mapping"])
def test_fits_are_shown_and_the_best_one_is_named(form, report):
    single = fitted(families=["gamma", "weibull"])
    product = rsb.AmbiguitySet.product(service=single, wait=single[0])
    fits = {"set": single, "product": product, "mapping": product.inputs}[form]
    scenarios = single if form == "set" else product
    page = report(solve(2, scenarios, rsb.EqualAllocation(20), lambda a, s: a), fits=fits)
    best = single.best_fit.name if form == "set" else f"service={single.best_fit.name}, wait=gamma"
    assert f"The best fit to the data, {best}, seems to favour 0." in page.text
    assert sum("The data and the fitted" in "".join(x.itertext()) for x in page.pictures) == 1
    assert page.row(str(single[1]))


def test_a_set_made_by_hand_is_listed_without_a_picture(read):
    given = rsb.AmbiguitySet([rsb.Distribution("exponential", mean=mean) for mean in (1, 2)])
    page = read(solve(2, given, rsb.EqualAllocation(20), lambda a, s: a), fits=given)
    assert len(page.pictures) == 3
    assert page.row("exponential(mean=2)")[1] == "0"


def test_the_page_is_the_same_whatever_the_matplotlib_settings(tmp_path):
    plain = rsb.write_report(case("adaptive"), tmp_path / "a.html").read_bytes()
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        assert rsb.write_report(case("adaptive"), tmp_path / "b.html").read_bytes() == plain
        assert matplotlib.rcParams["font.size"] == 30


def test_matplotlib_is_imported_late_and_pyplot_never(tmp_path):
    code = """
import sys, rsb_asktell as rsb
write = rsb.write_report
assert "matplotlib" not in sys.modules
write(rsb.Study(2, 2, rsb.Adaptive(1)).optimize(lambda a, s, rng: a + rng.random()), "r.html")
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert Page(tmp_path / "r.html").pictures


def test_a_stored_study_is_never_replaced(tmp_path):
    path = tmp_path / "study.db"
    result = rsb.Study(2, 2, rsb.Adaptive(1), storage=path).optimize(lambda a, s, rng: rng.random())
    with pytest.raises(rsb.SettingError, match=r"study\.html"):
        rsb.write_report(result, path)
    assert rsb.load(path).result().replications == result.replications


def test_mistakes_are_explained_and_leave_an_earlier_report_alone(tmp_path, monkeypatch):
    path = tmp_path / "r.html"
    path.write_text("earlier")
    with pytest.raises(rsb.StorageError, match="folder that exists"):
        rsb.write_report(case("empty"), tmp_path / "missing" / "r.html")
    with pytest.raises(rsb.SettingError, match="holds a list"):
        rsb.write_report(case("empty"), path, fits=[1, 2])
    with pytest.raises(rsb.SettingError, match="file name"):
        rsb.write_report(case("empty"), None)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(rsb.MissingExtraError, match=r"\[plot\]"):
        rsb.write_report(case("empty"), path)
    assert path.read_text() == "earlier"
