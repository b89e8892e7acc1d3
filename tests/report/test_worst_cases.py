import pytest

import rsb_asktell as rsb
from tests.report.studies import CASES, TARGETS, case, clinic, clinic_means, solve


def marks(ax, keep):
    names = [text.get_text() for text in ax.get_xticklabels()]
    return {names[int(x)]: y for line in ax.lines if keep(line) for x, y in line.get_xydata()}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [name for name in CASES if name.startswith(("limits", "none"))])
def test_each_constraint_has_a_panel_within_the_figure(name, new_figures):
    first, second = rsb.plot_limits(case(name))
    first.figure.canvas.draw()
    assert [first.get_title("left"), second.get_title("left")] == [
        "Wait: at most 10",
        "Served: at least 80",
    ]
    assert first.figure.bbox.padded(1).contains(*second.get_tightbbox().min)


def test_the_marks_are_the_worst_means_and_witnesses_point_onward(new_figures):
    result = case("limits")
    partly = {str(x["alternative"]) for x in result.table() if x["replications"] < 10}
    for ax, target, sign in zip(rsb.plot_limits(result), TARGETS, (1, -1), strict=True):
        low, high = ax.get_ylim()
        worst = {
            str(x["alternative"]): x["mean"] for x in result.table(target.output) if x["worst"]
        }
        shown = {name: mean for name, mean in worst.items() if low <= mean <= high}
        assert shown.keys() >= {"3", "5", "6"}
        assert marks(ax, lambda line: line.get_marker() == "o") == shown
        assert marks(ax, lambda line: line.get_markersize() > 20).keys() == partly & shown.keys()
        assert (
            sign * max(ax.lines, key=lambda x: x.get_markersize()).get_marker().vertices[1, 1] > 0
        )
        assert low < ax.lines[0].get_ydata()[0] == target.limit < high


def test_a_hopeless_alternative_is_shown_off_the_scale(new_figures):
    ax = rsb.plot_limits(clinic(rsb.EqualAllocation(10), [0.1, 4, 5, 6, 7]))[0]
    assert ax.get_ylim()[1] < 20
    assert marks(ax, lambda line: line.get_marker() == "^") == {"0.1": ax.get_ylim()[1]}


def test_long_names_go_down_the_side(ax):
    names = {f"a rota of {count} nurses": count for count in range(3, 9)}
    options = {"objective": abs, "constraints": TARGETS[:1]}
    result = solve(names, ["peak"], rsb.EqualAllocation(10), clinic_means, **options)
    assert rsb.plot_limits(result, ax=ax) == [ax]
    assert [x.get_text() for x in ax.get_yticklabels()] == list(names)


@pytest.mark.parametrize(("step", "named"), [(0, 15), (0.01, 30)])
def test_names_are_left_out_only_where_they_can_be_counted_off(step, named, ax):
    nurses = [round(10 + i + step * i * i, 2) if step else 10 + i for i in range(30)]
    options = {"objective": abs, "constraints": TARGETS[:1]}
    rsb.plot_limits(solve(nurses, ["peak"], rsb.EqualAllocation(2), clinic_means, **options), ax=ax)
    assert len(ax.get_yticklabels() if step else ax.get_xticklabels()) == named


def test_mistakes_are_explained(ax):
    with pytest.raises(rsb.SettingError, match="no constraints"):
        rsb.plot_limits(case("adaptive"))
    with pytest.raises(rsb.SettingError, match=r"subplots\(2\)"):
        rsb.plot_limits(case("limits"), ax=ax)
