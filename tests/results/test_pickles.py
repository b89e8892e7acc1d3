"""A result survives pickling, and those that each release pickled still load.

With a release first on the path, `python tests/results/test_pickles.py FOLDER` writes its fixtures.
"""

import copy
import enum
import json
import pickle
import pickletools
import sys
from pathlib import Path

import numpy as np
import pytest

import rsb_asktell as rsb

FIXTURES = Path(__file__).parents[1] / "fixtures"
FIELDS = ["done", "replications", "simulated", "needed", "warnings", "direction"]
OF_RESULT = ["best", "worst_scenario", "gap", "history"]
OF_ASSESSMENT = ["choice", "regret", "contenders", "intervals", "meets_limits", "safe_choice"]


class Shift(enum.Enum):
    EARLY, LATE = "early", "late"


def plain(stock, demand, rng):
    return abs(stock - demand) + rng.normal(0, 0.1 * stock)


def named(stock, demand, rng):
    days = demand.sample(rng, 30)
    return {"short": np.maximum(days - stock, 0).mean(), "left": np.maximum(stock - days, 0).mean()}


def results():
    """Yield what can be made with the release at hand, by name."""
    paper = rsb.TwoStage(0.3), rsb.Sequential(0.1, n0=3)
    for procedure in (rsb.Adaptive(0.5), rsb.FixedBudget(90), *paper):
        for state, most in (("unfinished", 17), ("finished", None)):
            study = rsb.Study([8, 10, 12], [9, 11], procedure, direction="maximize", seed=1)
            yield f"{procedure._name}_{state}", study.optimize(plain, max_replications=most)
    yield "empty", rsb.Study([8, 10], {8: [9], 10: [9, 11]}, rsb.Adaptive(1), seed=1).result()
    if not hasattr(rsb, "AtMost"):
        return
    records = np.random.default_rng(1).gamma(9, size=40)  # Synthetic.
    fits = rsb.AmbiguitySet.fit(records, families=["gamma", "weibull"])
    for name, objective, limit in (
        ("cost", float, 0.5),
        ("limits", "left", 0.5),
        ("none", float, -1),
    ):
        question = {
            "objective": objective,
            "constraints": [rsb.AtMost("short", limit, tolerance=0.1)],
        }
        stocks = {"few": 8, "more": 12, "most": 16}
        study = rsb.Study(stocks, fits, rsb.Adaptive(0.5), baseline="few", seed=1, **question)
        yield f"{name}_unfinished", study.optimize(named, max_replications=30)
        yield f"{name}_finished", study.optimize(named)
        if name == "limits":
            second = study.assess(fits)
            yield "assessment_unfinished", second.optimize(named, max_replications=150)
            yield "assessment_finished", second.optimize(named)


def public(result):
    """Return a result's public fields and table, as JSON would give them back."""
    names = FIELDS + (OF_RESULT if isinstance(result, rsb.Result) else OF_ASSESSMENT)
    found = {name: getattr(result, name) for name in names}
    found |= {"table": result.table(), "procedure": result.procedure._name}
    text = json.dumps(found, default=str)
    return json.loads(text, parse_float=lambda x: float(f"{float(x):.9g}"))


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("v*/results/*.pickle")), ids=lambda p: f"{p.parts[-3]} {p.stem}"
)
def test_a_released_result_loads_with_its_fields_and_table(path):
    result = pickle.loads(path.read_bytes())
    assert public(result) == json.loads(path.with_name("public.json").read_text())[path.stem]
    assert str(result).startswith("Not finished") != result.done
    again = pickle.loads(pickle.dumps(result))
    assert (public(again), str(again)) == (public(result), str(result))


def searches(shifts=Shift):
    def simulate(design, load, rng):
        late = design["shift"] in (Shift.LATE, "late")
        return {"wait": load / design["desks"] + late + rng.normal()}

    question = {"objective": {"desks": 1}, "constraints": [rsb.AtMost("wait", 9, tolerance=1)]}
    space = rsb.Space(desks=range(1, 30), shift=shifts)
    study = rsb.Study(space, [30, 50], rsb.Search(0.5), seed=1, **question)
    yield "search_unfinished", study.optimize(simulate, max_replications=50)
    yield "search_finished", study.optimize(simulate)


def test_a_result_is_pickled_whole_and_names_no_private_class():
    for name, result in (*results(), *searches()):
        pickled = pickle.dumps(result)
        texts = [text for _, text, _ in pickletools.genops(pickled) if isinstance(text, str)]
        ours = [texts[at + 1] for at, text in enumerate(texts) if text.startswith("rsb_asktell.")]
        assert set(ours) <= {*rsb.__all__, "_assemble"}, name  # That makes a Distribution.
        for again in (pickle.loads(pickled), copy.deepcopy(result)):
            assert (public(again), str(again)) == (public(result), str(result)), name
    assert (
        again.best["shift"]
        is next(x for x in again.table() if x["selected"])["alternative"]["shift"]
    )
    assert again.best["shift"] in Shift


if __name__ == "__main__":
    np.empty = np.zeros  # The releases pickled unused parts of their arrays too.
    (folder := Path(sys.argv[1])).mkdir()
    made = dict(results())
    if hasattr(rsb, "Search"):
        made |= searches(shifts=["early", "late"])  # A class of this file could not be loaded.
    for name, result in made.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(result))
    fields = {name: public(result) for name, result in made.items()}
    (folder / "public.json").write_text(json.dumps(fields) + "\n")
