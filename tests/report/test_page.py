import base64
import re
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import attrs
import matplotlib
import pytest

import rsb_asktell as rsb
from tests.report.studies import AWKWARD, CASES, case, fitted, solve

_SVG = "data:image/svg+xml;base64,"


class Page(HTMLParser):
    """A report as a browser would take it apart."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.rows, self.text, self._open = set(), [], [], "", []
        self.feed(path.read_text(encoding="utf-8"))
        assert not self._open
        self.pictures = [
            ElementTree.fromstring(base64.b64decode(x[len(_SVG) :])) for x in self.links
        ]

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        if tag not in ("meta", "img"):
            self._open.append(tag)
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        assert self._open.pop() == tag

    def handle_data(self, data):
        if "body" in self._open:
            self.text += data
        if "td" in self._open or "th" in self._open:
            self.rows[-1][-1] += data

    def row(self, first):
        return next(row for row in self.rows if row[0] == first)


@pytest.fixture
def report(tmp_path):
    return lambda result, **options: Page(rsb.write_report(result, tmp_path / "r.html", **options))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", CASES)
def test_every_result_gives_a_page_that_stands_alone(name, report):
    page = report(case(name))
    assert len(page.pictures) == (3 if case(name).replications else 0)
    assert all(link.startswith(_SVG) for link in page.links)
    assert not re.search(r"\b(nan|inf|None)\b", page.text)
    assert all(warning in page.text for warning in case(name).warnings)


@pytest.mark.parametrize(("name", "better"), [("adaptive", "Lower"), ("maximize", "Higher")])
def test_the_page_opens_with_the_decision_and_its_guarantee(name, better, report):
    result = attrs.evolve(case(name), gap=0.12301)
    page = report(result, title="Depot size")
    opening = page.text[: page.text.index("How the alternatives compare")]
    assert opening.split()[:4] == ["Depot", "size", "Selected:", "medium"]
    assert f"{better} is better" in opening
    assert "seems to be scenario peak" in opening
    assert re.search("With 95% confidence, no other .* by more than 0.124", opening)
    assert result.guarantee in opening
    behind, error = map(float, page.row("large")[-1].split(" ± "))
    assert behind == pytest.approx(2, abs=2 * error)
    assert error < 0.1  # The luck that they share has a standard deviation of 1, and cancels.


@pytest.mark.parametrize("name", ["empty", "begun"])
def test_an_unfinished_study_says_so_first(name, report):
    text = report(case(name)).text
    assert text.split()[2:4] == ["Not", "finished:"]
    assert "Selected" not in text
    assert "% confidence" not in text


def test_a_budget_too_small_for_a_bound_claims_nothing(report):
    text = report(case("tiny budget")).text
    assert "Another alternative may well be better" in text
    assert "% confidence" not in text


def test_a_guarantee_that_holds_only_in_the_limit_is_called_approximate(report):
    text = report(attrs.evolve(case("sequential"), gap=3.0)).text
    assert re.search("With about 95% confidence, no other .* by more than 0.5", text)


def test_single_scenarios_show_their_favourite_and_the_price_of_the_choice(report):
    page = report(case("two stage"))
    for scenario, favourite, ahead in [("low", "small", 4), ("peak", "large", 2)]:
        row = page.row(scenario)
        assert (row[1], row[3]) == (favourite, "clear, with 95% confidence")
        assert float(row[2]) == pytest.approx(ahead, abs=0.1)


def test_many_scenarios_are_tallied(report):
    page = report(case("wide"))
    assert ["0", "600"] in [row[:2] for row in page.rows]
    assert "Show 500 of 600 scenarios" in page.text


def test_labels_and_titles_stay_text(report):
    page = report(case("awkward"), title="</title><script>", fits={"<script>": fitted()})
    assert "script" not in page.tags
    assert page.text.strip().startswith("</title><script>")
    assert all(page.row(label) for label in AWKWARD[:5])
    assert all(label in list(page.pictures[0].itertext()) for label in AWKWARD[:5])


@pytest.mark.parametrize("form", ["set", "product", "mapping"])
def test_fits_are_shown_and_the_best_one_is_named(form, report):
    single = fitted(families=["gamma", "weibull"])
    product = rsb.AmbiguitySet.product(service=single, wait=single[0])
    fits = {"set": single, "product": product, "mapping": product.inputs}[form]
    scenarios = single if form == "set" else product
    page = report(solve(2, scenarios, rsb.Adaptive(0.5), lambda a, s: a), fits=fits)
    best = single.best_fit.name if form == "set" else f"service={single.best_fit.name}, wait=gamma"
    assert f"The best fit to the data, {best}, seems to favour 0." in page.text
    assert len(page.pictures) == 4
    assert page.row(str(single[1]))


def test_a_set_made_by_hand_is_listed_without_a_picture(report):
    given = rsb.AmbiguitySet([rsb.Distribution("exponential", mean=mean) for mean in (1, 2)])
    page = report(solve(2, given, rsb.Adaptive(0.5), lambda a, s: a), fits=given)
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
    assert len(Page(tmp_path / "r.html").pictures) == 3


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
