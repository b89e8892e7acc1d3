import itertools
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import minimize

import rsb_asktell as rsb
from examples import scheduling


def cone_optimum(means, sds, horizon, overtime_cost):
    """Solve the mean-variance problem numerically, with no use of the closed form.

    A day's cost is the largest of 2^n linear functions of the overruns, one for each way to cut
    the day into busy spells. The worst mean cost is the least mean of a sum of parabolas, one for
    each duration, that lies above them all.
    """
    scale = np.mean(sds)
    means, sds, n = np.divide(means, scale), np.divide(sds, scale), len(means)
    slopes = np.zeros((2**n, n + 1))
    for row, late in zip(slopes, itertools.product([0, 1], repeat=n), strict=True):
        for j in reversed(range(n)):
            row[j] = late[j] * (row[j + 1] + (overtime_cost if j == n - 1 else 1))
    slopes = slopes[:, :n]

    def unpack(x):
        allowance, tilt, log_curve = x[1:].reshape(3, n)
        return x[0], allowance, tilt, np.exp(log_curve)

    def worst_mean(x):
        height, _, _, curve = unpack(x)
        return height + curve @ sds**2

    def clearance(x):
        height, allowance, tilt, curve = unpack(x)
        return height - ((slopes - tilt) ** 2 / (4 * curve) + slopes * (means - allowance)).sum(1)

    solution = minimize(
        worst_mean,
        np.r_[10.0, means, np.zeros(2 * n)],
        method="SLSQP",
        bounds=[(None, None)] + [(0, None)] * n + [(None, None)] * n + [(-6, 3)] * n,
        constraints=[
            {"type": "ineq", "fun": clearance},
            {"type": "eq", "fun": lambda x: unpack(x)[1].sum() - horizon / scale},
        ],
        options={"ftol": 1e-11, "maxiter": 1000},
    )
    return unpack(solution.x)[1] * scale


def test_allowances_where_all_are_positive():
    found = scheduling.time_allowances((60, 50, 70, 55), (10, 15, 20, 25), 235)
    assert found == pytest.approx((71.1329, 62.5445, 78.7949, 22.5277), abs=1e-4)


def test_an_allowance_that_would_be_negative_is_zero_and_the_others_fill_the_day():
    found = scheduling.time_allowances((60, 50, 70, 20), (40, 40, 40, 10), 200)
    assert found == pytest.approx((80.72, 60.06, 59.22, 0), abs=0.005)


@pytest.mark.parametrize(
    "case",
    [
        ((60, 50, 70, 55), (10, 15, 20, 25), 235, 0.5),
        ((60, 50, 70, 55), (10, 15, 20, 25), 300, 1.5),
        ((60, 50, 70, 20), (40, 40, 40, 10), 200, 0.5),  # One allowance at zero.
        ((60, 50, 70, 20), (40, 40, 40, 10), 100, 0.5),  # Two.
    ],
)
def test_allowances_equal_the_numerical_optimum(case):
    assert scheduling.time_allowances(*case) == pytest.approx(cone_optimum(*case), abs=0.02)


def test_days_worked_by_hand():
    room = scheduling.OperatingRoom({"a": [5, 15], "b": [15, 25], "c": [25, 35]})
    room.allowances["b", "a", "c"] = np.array([20, 10, 30])
    # Day 1: a waits 6 and c waits 2, and overtime is 12. Day 2: finishing early saves nothing.
    days = {"b": np.array([26, 5]), "a": np.array([6, 13]), "c": np.array([40, 1])}
    assert room.costs(("b", "a", "c"), days).tolist() == [6 + 2 + 0.5 * 12, 3]


def test_the_synthetic_data_need_no_optional_package():
    code = (
        "import runpy, sys; sys.modules.update(matplotlib=None, numba=None, openpyxl=None); "
        f"runpy.run_path({scheduling.__file__!r}, run_name='__main__')"
    )
    command = [sys.executable, "-c", code, "--families", "lognormal", "weibull"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert output.startswith("Data: synthetic")
    assert "Selected: " in output
    assert output.count(", allow ") == 4


@pytest.fixture
def data_file(tmp_path):
    rng = np.random.default_rng(1)
    records = {
        "Knie": rng.gamma(30, 2, 40),
        "Hüfte": rng.gamma(4, 25, 40),
        "Two kinds": np.r_[rng.normal(20, 1, 100), rng.normal(90, 1, 100)],
    }
    rows = [f"{name};{x:.1f}".replace(".", ",") for name in records for x in records[name]]
    path = tmp_path / "operations.csv"
    path.write_text("\n".join(["Operation;Minuten", *rows]), encoding="utf-8-sig")
    return str(path)


def test_an_operation_that_no_family_fits_is_left_out_aloud(data_file, capsys):
    result = scheduling.main(["--data", data_file])
    assert sorted(result.best) == ["Hüfte", "Knie"]
    assert "Two kinds (200 cases): every family is rejected" in capsys.readouterr().out


def test_such_an_operation_is_kept_on_request(data_file, capsys):
    result = scheduling.main(["--data", data_file, "--operations", "Knie", "Two kinds"])
    assert result.worst_scenario["Two kinds"].name == "empirical"
    assert "its empirical distribution stands in" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("operations", "message"),
    [(["Knee", "Knie"], "no operation 'Knee'.*Knie, Hüfte"), (["Knie"], "Name 2 to 5")],
)
def test_a_bad_choice_of_operations_is_explained(data_file, operations, message):
    with pytest.raises(SystemExit, match=message):
        scheduling.main(["--data", data_file, "--operations", *operations])


def test_other_columns_can_be_chosen(tmp_path):
    records = scheduling.synthetic_records()
    rows = [f"{x},{name}" for name in ("Hip", "Knee") for x in records[name]]
    (path := tmp_path / "swapped.csv").write_text("\n".join(["minutes,operation", *rows]))
    with pytest.raises(SystemExit, match="--name-column"):
        scheduling.main(["--data", str(path)])
    result = scheduling.main(["--data", str(path), "--name-column", "operation"])
    assert sorted(result.best) == ["Hip", "Knee"]


def test_the_report_shows_each_operation(data_file, tmp_path):
    pytest.importorskip("matplotlib")
    scheduling.main(["--data", data_file, "--report", str(tmp_path / "report.html")])
    assert "<h3>Hüfte</h3>" in (tmp_path / "report.html").read_text(encoding="utf-8")


# The reference figures for the real operations come from 200,000 days of every system.
LETTERS = {
    "A": "Thyroid lobectomy",
    "B": "Total thyroidectomy",
    "C": "Ligation and stripping",
    "D": "Ileostomy repair",
}
WORST_CASES = {"DCAB": 64.4, "DACB": 64.6, "CDAB": 64.8, "ADCB": 65.3, "CADB": 67.0}
THREE_FAMILIES = ["lognormal", "gamma", "weibull"]


def spelt(letters):
    return tuple(LETTERS[letter] for letter in letters)


def test_the_model_gives_the_reference_costs_of_real_operations(real_data):
    records = rsb.read_column(real_data / "surgery_minutes.csv", by=1)
    records = {name: records[name] for name in LETTERS.values()}
    room = scheduling.OperatingRoom(records, days=200_000)
    assert room.allowances[spelt("DCAB")] == pytest.approx((91.9, 120.7, 125.1, 54.8), abs=0.05)
    fits = scheduling.fit_operations(records, THREE_FAMILIES, all_needed=True)
    days = [room.draw(each, np.random.default_rng(1)) for each in rsb.AmbiguitySet.product(**fits)]
    for letters, expected in WORST_CASES.items():
        costs = max((room.costs(spelt(letters), each) for each in days), key=np.mean)
        error = costs.std() * np.sqrt(2 / room.days)  # Of both estimates together.
        assert costs.mean() == pytest.approx(expected, abs=3 * error + 0.05)


@pytest.mark.parametrize("options", [[], ["--families", *THREE_FAMILIES]])
def test_the_order_of_real_operations_is_within_delta_of_the_best(real_data, options, capsys):
    result = scheduling.main(["--data", str(real_data / "surgery_minutes.csv"), *options])
    assert result.best in [spelt(x) for x, cost in WORST_CASES.items() if cost <= 64.4 + 1]
    assert len(result.table()) == 24 * 12
    assert "Cholecystectomy (503 cases): every family is rejected" in capsys.readouterr().out
