import io
import math
import sys

import attrs
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import rsb_asktell as rsb
from tests.report.studies import AWKWARD, CASES, case, fitted, holding, solve

PLOTS = [rsb.plot_means, rsb.plot_replications, rsb.plot_gap]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def row_names(ax):
    return [text.get_text() for text in ax.get_yticklabels()]


def marks(ax, keep):
    """Return the row and the position of each mark on the lines that ``keep`` accepts."""
    lines = (line for line in ax.lines if line.get_marker() != "None" and keep(line))
    return sorted((row_names(ax)[round(y)], x) for line in lines for x, y in line.get_xydata())


@pytest.mark.filterwarnings("error", "ignore:Glyph", "ignore:Matplotlib currently does not support")
@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("plot", PLOTS)
def test_every_result_fits_in_a_new_figure(plot, name, new_figures):
    ax = plot(case(name))
    ax.figure.canvas.draw()
    page, drawn = ax.figure.bbox, ax.get_tightbbox()
    assert ax.get_title("left")
    assert page.padded(1).contains(*drawn.min)
    assert page.padded(1).contains(*drawn.max)
    assert ax.bbox.width > 0.3 * page.width


@pytest.mark.parametrize("plot", PLOTS)
def test_given_axes_are_used_and_returned(plot, ax, new_figures):
    assert plot(case("adaptive"), ax=ax) is ax
    assert ax.has_data()
    assert not pyplot.get_fignums()


@pytest.mark.parametrize("name", ["independent", "two stage", "begun"])
def test_with_no_luck_to_take_out_the_means_are_the_tables_and_rough_ones_are_hollow(name, ax):
    rows = [row for row in case(name).table() if row["replications"]]

    def expected(keep):
        return sorted((row["alternative"], row["mean"]) for row in rows if keep(row))

    def hollow(line):
        return line.get_markerfacecolor() == "none"

    rsb.plot_means(case(name), ax=ax)
    rings = marks(ax, lambda line: 10 < line.get_markersize() < 20)
    rough = marks(ax, lambda line: line.get_markersize() < 10 and hollow(line))
    assert rings == expected(lambda row: row["worst"])
    assert rough == expected(lambda row: row["replications"] < 10)
    assert marks(ax, lambda line: not hollow(line)) == expected(lambda r: r["replications"] >= 10)


@pytest.mark.parametrize(("name", "sign"), [("adaptive", 1), ("maximize", -1)])
def test_a_worst_case_that_is_only_a_witness_points_onward(name, sign, ax):
    rsb.plot_means(case(name), ax=ax)
    rows = case(name).table()
    partly = {row["alternative"] for row in rows if row["replications"] < 10}
    (arrows,) = (line for line in ax.lines if line.get_markersize() > 20)
    assert partly
    assert {row_names(ax)[round(y)] for y in arrows.get_ydata()} == partly
    assert np.sign(arrows.get_marker().vertices[1, 0]) == sign
    assert "other scenarios\nmay be worse" in legend(ax)


def test_known_worst_cases_have_no_arrow(ax):
    assert "worst case" in legend(rsb.plot_means(case("two stage"), ax=ax))
    assert max(line.get_markersize() for line in ax.lines) < 20


@pytest.mark.parametrize(
    ("output", "drawn", "limit"),
    [(None, "wait", 10), ("served", "served", 80), ("idle", "idle", 0)],
)
def test_any_output_can_be_drawn_with_its_limit(output, drawn, limit, ax):
    result = case("limits in full")
    rsb.plot_means(result, output=output, ax=ax)
    means = sorted((str(row["alternative"]), row["mean"]) for row in result.table(drawn))
    assert marks(ax, lambda line: line.get_markerfacecolor() != "none") == means
    lines = [line.get_xdata()[0] for line in ax.lines if line.get_marker() == "None"]
    assert lines == [limit] * bool(limit)
    assert ("worst case" in legend(ax)) == bool(limit)  # Idle time has no worse side.


def test_an_output_without_numbers_is_not_drawn(ax):
    result = holding({a: {"s": [{"cost": 1, "note": math.nan}]} for a in "ab"}, objective="cost")
    assert "no numbers" in rsb.plot_means(result, "note", ax=ax).texts[0].get_text()


def test_only_a_finished_study_has_a_selection(new_figures):
    finished = rsb.plot_means(case("adaptive"))
    bold = [x.get_text() for x in finished.get_yticklabels() if x.get_fontweight() == "bold"]
    assert bold == ["medium"]
    assert "selected" in legend(finished)
    assert "selected" not in legend(rsb.plot_means(case("begun")))


def test_many_alternatives_are_cut_to_those_nearest_the_choice(ax):
    rsb.plot_means(case("one scenario"), ax=ax)
    assert row_names(ax) == [str(i) for i in range(20, 50)]
    assert "30 of 50" in ax.get_ylabel()


def test_a_stray_rough_estimate_is_pointed_to_and_does_not_squeeze_the_rest(ax):
    result = holding(
        {a: {s: [-1000] if (a, s) == (1, 7) else [a, a + 1] * 9 for s in range(9)} for a in (0, 1)}
    )
    rsb.plot_means(result, ax=ax)
    assert ax.get_xlim()[0] > -10
    assert marks(ax, lambda line: line.get_marker() == "<") == [("1", ax.get_xlim()[0])]


@pytest.mark.filterwarnings("ignore:Glyph", "ignore:Matplotlib currently does not support")
def test_labels_are_drawn_as_written(ax):
    rsb.plot_means(case("awkward"), ax=ax)
    ax.figure.savefig(io.BytesIO())  # As mathtext, the second label would be an error.
    assert row_names(ax)[:5] == AWKWARD[:5]
    assert [name[-3:] for name in row_names(ax)[-2:]] == ["one", "two"]
    assert "_underscore" in legend(ax)


@pytest.mark.filterwarnings("error")
def test_a_letter_that_the_default_font_lacks_comes_from_another(ax):
    # Matplotlib ships this letter in its STIX fonts, but not in DejaVu Sans.
    letter = "\N{MATHEMATICAL SCRIPT CAPITAL A}"
    rsb.plot_means(solve([letter, "b"], 1, rsb.Adaptive(1), lambda a, s: 0), ax=ax)
    FigureCanvasAgg(ax.figure).draw()
    assert len(ax.get_yticklabels()[0].get_fontfamily()) == 2


def test_replications_are_written_in_their_cells(ax):
    result = case("own scenarios")
    rsb.plot_replications(result, ax=ax)
    columns = {x.get_position()[0]: int(x.get_text()) for x in ax.get_xticklabels()}
    found = {(t.get_position()[1], columns[t.get_position()[0]]): t.get_text() for t in ax.texts}
    assert found == {
        (row["alternative"], row["scenario"]): f"{row['replications']:,}" for row in result.table()
    }


def test_one_busy_scenario_among_hundreds_stays_visible(ax):
    result = case("wide")
    rsb.plot_replications(result, ax=ax)
    cells = ax.collections[0].get_array().reshape(3, -1)
    counts = np.reshape([row["replications"] for row in result.table()], (3, 200, 3))
    assert cells.filled(0).tolist() == counts.max(axis=2).tolist()


def test_the_gap_is_drawn_where_it_is_finite_and_shaded_elsewhere(ax):
    history = ((10, math.inf), (20, 900.0), (30, math.inf), (40, 2.0))
    rsb.plot_gap(attrs.evolve(case("adaptive"), history=history, replications=50, gap=0.0), ax=ax)
    gap, delta = ax.lines
    assert [xy for xy in gap.get_xydata().tolist() if not math.isnan(xy[1])] == [
        [20, 900],
        [40, 2],
        [50, 0],
    ]
    assert delta.get_ydata()[0] == 0.5
    corners = (p.get_patch_transform().transform(p.get_path().vertices) for p in ax.patches)
    assert [(xy[:, 0].min(), xy[:, 0].max()) for xy in corners] == [(0, 10), (10, 20), (30, 40)]
    assert ax.get_ylim()[0] == 0


@pytest.mark.parametrize(
    ("plot", "name", "message"),
    [
        (rsb.plot_means, "empty", "Nothing has been simulated"),
        (rsb.plot_replications, "empty", "Nothing has been simulated"),
        (rsb.plot_gap, "begun", "too few"),
        (rsb.plot_gap, "one alternative", "only one alternative"),
    ],
)
def test_a_picture_with_nothing_to_show_says_why(plot, name, message, ax):
    assert message in plot(case(name), ax=ax).texts[0].get_text()


def test_kept_fits_are_solid_and_on_the_scale_of_the_histogram(ax):
    fits = fitted(families=["exponential", "gamma"])
    rsb.plot_fits(fits, ax=ax)
    assert [name.split(",")[0] for name in legend(ax)] == [
        "80 observations",
        "gamma: kept",
        "exponential: left out",
    ]
    assert [line.get_linestyle() for line in ax.lines] == ["-", "--"]
    counts, edges, _ = ax.patches[0].get_data()
    x, y = ax.lines[0].get_data()
    assert counts.sum() == 80
    assert y.sum() * (x[1] - x[0]) == pytest.approx(counts @ np.diff(edges), rel=0.02)


def test_rejected_fits_can_be_drawn_and_a_far_tail_is_counted(new_figures):
    rng = np.random.default_rng(1)
    with pytest.raises(rsb.EmptyAmbiguitySetError) as caught:
        rsb.AmbiguitySet.fit(np.r_[rng.normal(20, 1, 200), rng.normal(90, 1, 200), 1e5])
    ax = rsb.plot_fits(caught.value)
    assert {line.get_linestyle() for line in ax.lines} == {"--"}
    assert ax.get_xlim()[1] < 200
    assert "1 more beyond" in ax.get_xlabel()
    assert "kept as they are" in legend(rsb.plot_fits(caught.value.empirical()))[0]


def test_each_bin_of_rounded_data_holds_as_many_possible_values(ax):
    data = 5 * np.random.default_rng(1).gamma(9, 2, 120).round()
    edges = rsb.plot_fits(rsb.AmbiguitySet.fit(data), ax=ax).patches[0].get_data().edges
    assert len(set(np.histogram(np.arange(0, 500, 5), edges)[0])) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rsb.plot_fits(rsb.AmbiguitySet.product(a=fitted())), r"inputs\['a'\]"),
        (lambda: rsb.plot_fits(rsb.AmbiguitySet(list(fitted()))), "no data to draw"),
        (lambda: rsb.plot_fits([1, 2, 3]), "list has no data"),
        (lambda: rsb.plot_means(rsb.Study(2, 2, rsb.Adaptive(1))), r"study.result\(\)"),
        (lambda: rsb.plot_means(case("limits"), output="wiat"), "no output 'wiat'"),
        (lambda: rsb.plot_gap(None), r"study.result\(\)"),
        (lambda: rsb.plot_gap(case("empty"), ax=Figure()), "one Matplotlib Axes"),
    ],
)
def test_a_wrong_argument_is_explained(call, message):
    with pytest.raises(rsb.SettingError, match=message):
        call()


@pytest.mark.parametrize("plot", PLOTS)
def test_without_matplotlib_the_extra_is_named(plot, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(rsb.MissingExtraError, match=r"\[plot\]"):
        plot(case("empty"))
