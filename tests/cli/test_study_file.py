from pathlib import Path

import pytest

import rsb_asktell as rsb
from tests.cli.support import FUNCTION, SMALLEST, edit, installed, write, write_results, write_times

UNFITTED = SMALLEST.replace('scenarios = ["low", "peak"]\n', "")
INPUT = 'data = "times.csv"\nwhere = { kind = "a" }\nfamilies = ["gamma", "weibull"]\n'
FITTED = UNFITTED + "[fit]\n" + INPUT


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_as_windows_saves_it(cli, encoding):
    text = edit("low", "été")
    write("study.toml", text)
    write("windows.toml", text.replace("\n", "\r\n"), encoding)
    assert cli("ask", "windows.toml").out == cli("ask", "study.toml").out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (edit("alternatives", "alternativs"), "Did you mean 'alternatives'?"),
        (edit("[procedure]", "[Procedure]"), "Did you mean 'procedure'?"),
        (edit("delta", "detla"), "Did you mean 'delta'?"),
        (edit("adaptive", "adaptiv"), "Did you mean 'adaptive'?"),
        (edit("families", "familes", FITTED), "Did you mean 'families'?"),
        (edit("gamma", "gama", FITTED), "gamma"),
        (FITTED + 'if_rejected = "close"\n', "Did you mean 'closest'?"),
        (SMALLEST + '[simulator]\ncomand = ["x"]\n', "Did you mean 'command'?"),
        (SMALLEST + 'direction = "maximize"\n', "belongs at the top"),
        ("delta = 1\n" + SMALLEST, "belongs under [procedure]"),
        (SMALLEST + "budget = 100\n", "Unknown key 'budget' in [procedure] 'adaptive'"),
        (edit("delta = 0.5\n", ""), "'delta' is missing"),
        (edit("0.5", '"0.5"'), "delta in [procedure] 'adaptive' must be a number"),
        (edit("0.5", "-1"), "delta must be a number above 0"),
        (edit("0.5", "0,5"), "line 6"),
        (edit("times.csv", "C:\\data\\x.csv", FITTED), "single quotation marks"),
        (edit("seed = 5", "seed = true"), "must be a whole number"),
        (edit("[8, 9, 10]", "[8, 8]"), "repeated"),
        (edit("[8, 9, 10]", "[2024-01-01]"), "cannot be a label"),
        (edit("seed = 5", 'direction = "max"'), '"maximize"'),
        (UNFITTED, "one of the two"),
        (UNFITTED + '[scenarios]\n8 = ["a"]\n11 = ["b"]\n', "'11', which is not an alternative"),
        (UNFITTED + '[scenarios]\n8 = ["a"]\n', "no entry for alternative 9"),
        (
            UNFITTED + "[fit]\nsignificance = 0.1\n[fit.a]\n" + INPUT,
            "move 'significance' to [fit.a]",
        ),
        (SMALLEST + '[simulator]\ncommand = "python model.py"\n', "must be a list"),
        (SMALLEST + FUNCTION + "timeout = 5\n", "limits a command"),
        (edit("seed = 5", "crn=False"), "true or false, in lower case"),
        (edit("seed = 5", "seed = None"), "leave the key out"),
        (edit("[8, 9, 10]", "range(8, 11)"), "List the values"),
        (edit("[8, 9, 10]", "(8, 9)"), "square brackets"),
        (edit("0.5", ".5"), "a digit before its point"),
        (edit("seed = 5", "seed: 5"), "Write = between"),
        (edit("times.csv", "data\\times.csv", FITTED), 'In "data\\times.csv", TOML reads \\t'),
        (edit("model.py", "src\\new.py", SMALLEST + FUNCTION), "TOML reads \\n"),
        (SMALLEST + '[simulator]\ncommand = ["R", "--in=.\\run.R"]\n', "TOML reads \\r"),
        (edit('"low"', '"C:\\files"'), "TOML reads \\f"),
        ("", "'alternatives' is missing"),
    ],
)
def test_mistakes_are_named_and_create_nothing(cli, text, message):
    write("study.toml", text)
    refused = cli("ask", "study.toml", code=1)
    assert refused.err.startswith("rsb: error: study.toml: ")
    assert message in refused.err
    assert not Path("study.db").exists()


def test_a_tab_or_a_new_line_that_is_meant_stays(cli):
    write("study.toml", edit('"low", "peak"', '"\\t", "two\\nlines"'))
    cli("ask", "study.toml")
    assert rsb.load("study.db").scenarios[0] == ("\t", "two\nlines")


def test_a_code_page_is_not_guessed(cli):
    write("study.toml", edit("low", "été"), "cp1252")
    assert "line 2: the byte 0xe9 is not utf-8" in cli("ask", "study.toml", code=1).err


@pytest.mark.parametrize(
    ("table", "procedure"),
    [
        ("delta = 1\nalpha = 0.1", rsb.Adaptive(1, alpha=0.1)),
        ('name = "fixed_budget"\nbudget = 1e3', rsb.FixedBudget(1000)),
        (
            'name = "TwoStage"\ndelta = 1\nerror_allocation = "multiplicative"',
            rsb.TwoStage(1, error_allocation="multiplicative"),
        ),
        ('name = "sequential"\ndelta = 1\ngrowth = 0.5', rsb.Sequential(1, growth=0.5)),
        ("delta = 1\nscreen = 5", rsb.Adaptive(1, screen=5)),
        ('name = "equal_allocation"\nreplications = 7', rsb.EqualAllocation(7)),
        ('name = "vanilla"\ndelta = 1\nn0 = 5', rsb.Vanilla(1, n0=5)),
    ],
)
def test_every_key_reaches_the_study(cli, table, procedure):
    write(
        "study.toml",
        'alternatives = ["a", 2, [3, 4]]\ndirection = "maximize"\ncrn = false\n'
        f'[scenarios]\n2 = 2\na = ["x"]\n"3 4" = [{{ rate = 1 }}]\n[procedure]\n{table}\n',
    )
    rows = cli("ask", "study.toml").rows
    study = rsb.load("study.db")
    assert study.alternatives == ("a", 2, (3, 4))
    assert study.scenarios == (("x",), (0, 1), ({"rate": 1},))
    assert (study.procedure, study.direction, study.crn) == (procedure, "maximize", False)
    assert len({row["seed"] for row in rows}) == len(rows)
    assert cli("ask", "study.toml").rows == rows  # The seed that was drawn is kept.


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("10]", "11]", "alternatives was (8, 9, 10), and is now (8, 9, 11)"),
        ("peak", "high", "scenarios was (low, peak), and is now (low, high)"),
        ("seed = 5", "seed = 6", "seed was 5"),
        ("seed = 5", "crn = false", "crn was True"),
        ("seed = 5", 'direction = "maximize"', "direction was minimize"),
        ("adaptive", "vanilla", "name was adaptive"),
        ("0.5", "0.5\nalpha = 0.1", "alpha was 0.05"),
        ("0.5", "0.6", "delta was 0.5, and is now 0.6"),
    ],
)
def test_a_change_is_refused_by_name(cli, old, new, message):
    before = cli("ask", "study.toml").out
    write("study.toml", edit(old, new))
    for command in ("ask", "status"):
        refused = cli(command, "study.toml", code=1).err
        assert message in refused
        assert (
            "start afresh" if message.startswith(("seed", "crn")) else "--carry-forward`"
        ) in refused
    assert cli("ask", "study.db").out == before


def test_a_larger_budget_or_smaller_delta_extends_the_study(cli):
    text = edit('"adaptive"\ndelta = 0.5', '"fixed_budget"\nbudget = 200') + FUNCTION
    write("study.toml", text)
    assert cli("run", "study.toml", "--json").json["simulated"] == 200
    before = {tuple(row.values()) for row in cli("export", "study.toml").rows}
    write("study.toml", edit("200", "300", text))
    assert "at the next run" in cli("status", "study.toml", "--check", code=3).err
    assert rsb.load("study.db").procedure.budget == 200
    assert cli("run", "study.toml", "--json").json["simulated"] == 300
    assert before < {tuple(row.values()) for row in cli("export", "study.toml").rows}

    for delta in ("0.5", "0.2"):
        write("other.toml", edit("0.5", delta))
        cli("ask", "other.toml")
    assert rsb.load("other.db").procedure.delta == 0.2


def test_status_of_a_new_study_creates_nothing(cli):
    status = cli("status", "study.toml", "--json").json
    assert (status["done"], status["best"], status["gap"]) == (False, None, None)
    assert not Path("study.db").exists()


def test_fitted_scenarios(cli, folder, monkeypatch):
    values = [value for kind, value in write_times() if kind == "a"]
    write("study.toml", FITTED)
    monkeypatch.chdir(folder.parent)  # Paths start from the study file.
    rows = cli("ask", str(folder / "study.toml")).rows
    fitted = rsb.AmbiguitySet.fit(values, families=["gamma", "weibull"])
    assert rsb.load(folder / "study.db").scenarios[0] == tuple(fitted)
    assert {(r["scenario"], float(r["shape"]), float(r["scale"])) for r in rows} == {
        (each.name, *each.parameters.values()) for each in fitted
    }


def test_several_inputs_make_a_product_and_a_report(cli):
    write_times()
    other = edit('"a"', '"b"', INPUT)
    write("study.toml", f"{UNFITTED}[fit.service]\n{INPUT}[fit.patience]\n{other}")
    rows = cli("ask", "study.toml").rows
    assert {row["patience"] for row in rows} == {"gamma", "weibull"}
    assert rows[0]["scenario"] == "service=gamma patience=gamma"
    write_results("r.csv", rows, lambda row: float(row["service_shape"]) + int(row["seed"]) % 5)
    cli("tell", "study.toml", "r.csv")
    status = cli("status", "study.toml", "--json").json
    assert status["worst_scenario"]["service"]["family"] == "gamma"
    pytest.importorskip("matplotlib")
    assert cli("report", "study.toml", "--title", "Desks <1>").out == "study.html\n"
    page = Path("study.html").read_text(encoding="utf-8")
    assert "Desks &lt;1&gt;" in page
    assert "patience" in page


def test_changed_data_are_noticed_but_the_same_data_saved_anew_are_not(cli):
    rows = write_times()
    write("study.toml", FITTED)
    before = cli("ask", "study.toml").out
    lines = [f"{kind};{value}".replace(".", ",") for kind, value in sorted(rows)]
    write("times.csv", "\r\n".join(["Kind;Seconds", *lines, "b;1"]), "utf-16")
    assert cli("ask", "study.toml").out == before

    write_times(seed=2)
    assert "times.csv have changed" in cli("ask", "study.toml", code=1).err
    Path("times.csv").unlink()
    assert "name study.db in place of" in cli("status", "study.toml", code=1).err
    assert cli("ask", "study.db").out == before

    write_times()
    for text, message in [
        (edit('"a"', '"b"', FITTED), "have changed"),
        (edit(', "weibull"', "", FITTED), "families in [fit] was"),
        (FITTED + "significance = 0.1\n", "significance in [fit] was 0.05"),
        (SMALLEST, "came from [fit]"),
    ]:
        write("study.toml", text)
        assert message in cli("ask", "study.toml", code=1).err


def test_rejected_fits_stop_the_study_unless_a_way_on_is_chosen(cli):
    write("times.csv", "kind,seconds\n" + "a,1\na,2\na,50\n" * 100)
    write("study.toml", FITTED)
    assert 'if_rejected = "closest"' in cli("ask", "study.toml", code=1).err
    write("study.toml", FITTED + 'if_rejected = "empirical"\n')
    assert {row["scenario"] for row in cli("ask", "study.toml").rows} == {"empirical"}


def test_status_does_not_load_what_fitting_needs(cli, monkeypatch):
    write_times()
    write("study.toml", FITTED)
    write_results("r.csv", cli("ask", "study.toml", "--ahead").rows, lambda row: row["seed"])
    cli("tell", "study.toml", "r.csv")
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    imported = installed("status", "study.toml").err
    assert "rsb_asktell._study" in imported
    for heavy in ("scipy.stats", "scipy.optimize", "matplotlib", "openpyxl", "loky"):
        assert heavy not in imported
