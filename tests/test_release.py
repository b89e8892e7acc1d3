"""What a release offered is still accepted, and what its users kept still opens.

The fixtures were written by the released code, and are never rewritten. At a new release,
`python -m tests.test_release FOLDER` writes another set. `.ci/releases` checks their behaviour.
"""

import contextlib
import csv
import importlib
import inspect
import io
import json
import pickle
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import rsb_adapters
import rsb_asktell as rsb
from rsb_asktell._cli import main

FIXTURES = Path(__file__).parent / "fixtures"
RELEASES = {"0.1.0": FIXTURES / "v1", "0.2.0": FIXTURES / "v2", "0.3.0": FIXTURES / "v3"}
LATER = list(RELEASES)[1:]  # Those that had outputs by name, limits and known costs.
ADAPTERS = ["ciw", "dask", "mesa", "ray", "salabim", "simopt", "simpy"]
MODULES = ["rsb_asktell", "rsb_adapters", *(f"rsb_adapters.{name}" for name in ADAPTERS)]
COMMANDS = ["", "fit", "run", "ask", "work", "tell", "status", "export", "report", "assess"]
TIMES = [round(2 + 0.9 * i + 0.02 * i * i, 2) for i in range(40)]  # Synthetic.

STUDY_FILE = """\
alternatives = [15, 30, 45]
seed = 4

[fit]
data = "times.csv"
families = ["gamma", "weibull"]

[procedure]
name = "adaptive"
delta = 1

[simulator]
function = "model.py:seeded"
"""
MODEL = """\
import random


def cost(stock, seed):
    return abs(stock - 31) + random.Random(f"{stock} {seed}").gauss(0, 1)


class Seeded:
    def run(self, request):
        return [cost(request.alternative, seed) for seed in request.seeds]


seeded = Seeded()
"""
QUESTION_FILE = """\
alternatives = { lean = 8, middling = 9, full = 10 }
scenarios = { usual = 70, peak = 85 }
costs = { lean = 80, middling = 90, full = 100 }
baseline = "full"
seed = 5

[constraints]
wait = { at_most = 10, tolerance = 0.2 }

[procedure]
delta = 0.5

[simulator]
function = "desks.py:simulate"
"""
DESKS = """\
def simulate(desks, load, rng):
    return {"wait": rng.normal(load / desks, 0.3)}
"""
SEARCH_FILE = """\
scenarios = { usual = 70, peak = 85 }
objective = { desks = 10, beds = 4 }
baseline = { desks = 12, beds = 6 }
seed = 6

[factors]
desks = [6, 7, 8, 9, 10, 11, 12]
beds = [2, 3, 4, 5, 6]

[constraints]
wait = { at_most = 10, tolerance = 0.2 }

[procedure]
name = "search"
delta = 1

[simulator]
function = "ward.py:simulate"
"""
WARD = """\
def simulate(design, load, rng):
    return {"wait": rng.normal(max(load / design["desks"], 35 / design["beds"]), 0.3)}
"""


def serve(desks, load, rng):
    return {"wait": rng.normal(load / desks, 0.3), "served": rng.normal(load)}


def treat(design, load, rng):
    return {"wait": rng.normal(max(load / design["desks"], 35 / design["beds"]), 0.3)}


def simulate(stock, demand, rng):
    return abs(stock - demand.sample(rng, 50)).mean()


def things_to_pickle():
    fits = rsb.AmbiguitySet.fit(TIMES, families=["gamma", "weibull"])
    study = rsb.Study([15, 27, 45], fits, rsb.Adaptive(0.5), seed=2, crn=False)
    limits = [rsb.AtMost("wait", 10, tolerance=0.2), rsb.AtLeast("served", 60, tolerance=1)]
    question = rsb.Study(
        {"lean": 8, "middling": 9, "full": 10},
        {"usual": 70, "peak": 85},
        rsb.Adaptive(0.5),
        objective=lambda desks: 10 * desks,
        constraints=limits,
        baseline="full",
        seed=3,
    )
    space = rsb.Space(desks=range(6, 13), beds=range(2, 7))
    rule = rsb.AtMost({"desks": 1, "beds": 1}, 17)
    search = rsb.Study(
        space,
        {"usual": 70, "peak": 85},
        rsb.Search(1),
        objective={"desks": 10, "beds": 4},
        constraints=[limits[0], rule],
        baseline={"desks": 11, "beds": 6},
        seed=6,
    )
    arrivals = rsb.Arrivals([0] * 8 + [12, 30, 24, 16] + [0] * 12)
    minutes = arrivals.times(np.random.default_rng(1), cycles=10)
    log = np.datetime64("2024-01-01") + (60 * minutes).astype("timedelta64[s]")
    return {
        "space": space,
        "rule": rule,
        "search": rsb.Search(0.5, 0.1, 30),
        "searching": search,
        "searching_request": search.ask()[0],
        "arrivals": arrivals,
        "fitted_arrivals": rsb.AmbiguitySet.fit_arrivals(log),
        "question": question,
        "question_request": question.ask()[0],
        "costs": question.objective,
        "at_most": limits[0],
        "at_least": limits[1],
        "equal_allocation": rsb.EqualAllocation(30, 0.1),
        "screening": rsb.Adaptive(0.5, screen=5),
        "study": study,
        "request": study.ask()[2],
        "distribution": rsb.Distribution("gamma", shape=2, scale=0.5),
        "empirical": rsb.Distribution.empirical(TIMES),
        "ambiguity_set": fits,
        "product": rsb.AmbiguitySet.product(a=fits, b=fits[0]),
        "command": rsb.Command(["model", "{seed}"], timeout=5),
        "adaptive": rsb.Adaptive(0.5, 0.1, 30),
        "fixed_budget": rsb.FixedBudget(600, 0.1),
        "two_stage": rsb.TwoStage(1, 0.1, 12, "multiplicative"),
        "sequential": rsb.Sequential(0.5, 0.1, 12, 0.2),
        "vanilla": rsb.Vanilla(0.5, 0.1, 12, 0.2),
    }


def started_stream():
    sizes = rsb.Distribution.empirical([1, 2, 2.5, 4])
    stream = rsb_adapters.streams(np.random.default_rng(1), size=sizes)["size"]
    stream()
    return stream


def unpickled(release, name):
    return pickle.loads((RELEASES[release] / "pickles" / f"{name}.pickle").read_bytes())


def parameters(thing):
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, p.default is not p.empty] for p in found]


def surface(module):
    """Return the parameters of every public name in a module, and of its classes' members."""
    own = getattr(module, "__all__", None) or [
        name
        for name, thing in vars(module).items()
        if name[0] != "_" and getattr(thing, "__module__", "") == module.__name__
    ]
    found = {}
    for name in own:
        thing = getattr(module, name)
        is_class = inspect.isclass(thing)
        made_by_us = thing in (rsb.Assessment, rsb.Request, rsb.Result, rsb.SimulatorCheck)
        is_error = is_class and issubclass(thing, Exception)
        found[name] = [] if made_by_us or is_error else parameters(thing)
        for base in thing.__mro__ if is_class else []:
            if base.__module__.startswith("rsb_"):
                members = (member for member in vars(base) if member[0] != "_")
                found |= {f"{name}.{m}": parameters(getattr(thing, m)) for m in members}
    return found


def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([*command.split(), "--help"])
    lines = re.findall(r"^  (-\S.*?)(?:  |$)", text.getvalue(), re.MULTILINE)
    return sorted(re.findall(r"(?<!\S)--?[a-z][\w-]*", " ".join(lines)))


def write_fixtures(folder):
    offered = {name: surface(importlib.import_module(name)) for name in MODULES}
    offered["flags"] = {command: flags(command) for command in COMMANDS}
    (folder / "api.json").write_text(json.dumps(offered) + "\n")

    things = things_to_pickle()
    things["study"].optimize(simulate, max_replications=30)
    things["question"].optimize(serve, max_replications=30)
    things["searching"].optimize(treat, max_replications=150)
    things["check"] = rsb.check_simulator(simulate, things_to_pickle()["study"])
    things["stream"] = started_stream()
    (folder / "pickles").mkdir()
    for name, thing in things.items():
        (folder / "pickles" / f"{name}.pickle").write_bytes(pickle.dumps(thing))

    (folder / "command").mkdir()
    with contextlib.chdir(folder / "command"):
        Path("times.csv").write_text("minutes\n" + "".join(f"{time}\n" for time in TIMES))
        Path("study.toml").write_text(STUDY_FILE)
        Path("model.py").write_text(MODEL)
        main(["run", "study.toml", "--max-replications", "30"])
        main(["ask", "study.toml", "-o", "todo.csv"])
        Path("question.toml").write_text(QUESTION_FILE)
        Path("desks.py").write_text(DESKS)
        main(["run", "question.toml", "--max-replications", "30"])
        main(["ask", "question.toml", "-o", "question.csv"])
        Path("search.toml").write_text(SEARCH_FILE)
        Path("ward.py").write_text(WARD)
        main(["run", "search.toml", "--max-replications", "150"])
        main(["ask", "search.toml", "-o", "search.csv"])


def offered(release, part):
    return json.loads((RELEASES[release] / "api.json").read_text())[part]


def pickled_values():
    """Return the release and name of each pickle that can be compared with a new one."""
    studies = {"study", "request", "question", "question_request", "searching", "searching_request"}
    others = {*studies, "check", "stream"}
    return [
        (release, path.stem)
        for release, folder in RELEASES.items()
        for path in sorted((folder / "pickles").glob("*.pickle"))
        if path.stem not in others
    ]


def fill_in(sheet, column, value_of):
    """Write a result in each row of a sheet, and return the number of rows."""
    with Path(sheet).open(newline="") as file:
        rows = list(csv.DictReader(file))
    with Path(sheet).open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(row | {column: value_of(row)} for row in rows)
    return len(rows)


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def in_folder_of(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    return lambda release: monkeypatch.chdir(
        shutil.copytree(RELEASES[release] / "command", tmp_path / "study")
    )


@pytest.mark.parametrize("module", MODULES)
def test_every_released_name_and_parameter_is_still_accepted(release, module):
    if "." in module:
        pytest.importorskip(module.partition(".")[2])
    now = surface(importlib.import_module(module))
    assert offered(release, module)
    for name, released in offered(release, module).items():
        assert name in now
        present = {p[0]: (place, *p[1:]) for place, p in enumerate(now[name])}
        for place, (parameter, kind, optional) in enumerate(released):
            place_now, kind_now, optional_now = present.pop(parameter)
            assert (kind_now, optional_now >= optional) == (kind, True), (name, parameter)
            assert place_now == place or not kind.startswith("POSITIONAL"), (name, parameter)
        assert all(optional or "VAR" in kind for _, kind, optional in present.values()), name


def test_every_released_flag_is_still_accepted(release):
    assert len(offered(release, "flags")) >= 8
    for command, released in offered(release, "flags").items():
        assert {"--help"} < set(released) <= set(flags(command)), command


@pytest.mark.parametrize(("version", "name"), pickled_values())
def test_a_released_pickle_equals_what_is_made_today(version, name):
    old, new = unpickled(version, name), things_to_pickle()[name]
    assert repr(old) == repr(new)
    assert str(old) == str(new)
    assert pickle.loads(pickle.dumps(old)) == old
    if isinstance(new, rsb.AmbiguitySet):  # The last digits of a fit vary with SciPy.
        assert [row["kept"] for row in old.table()] == [row["kept"] for row in new.table()]
    else:
        assert old == new


def test_a_pickled_study_takes_a_pickled_request_and_finishes(release):
    study, request = unpickled(release, "study"), unpickled(release, "request")
    assert (study.result().simulated, study.done) == (30, False)
    assert (request.alternative, request.scenario.name, request.start) == (27, "gamma", 0)
    assert request == study.request(request.id)
    values = [simulate(request.alternative, request.scenario, rng) for rng in request.rngs()]
    held = next(v for r, v in study.observations() if r.alternative == 27)
    assert values == pytest.approx(held[: request.count])
    study.tell(request, held[: request.count])
    assert study.optimize(simulate).best == 27


@pytest.mark.parametrize("version", LATER)
def test_a_pickled_question_takes_a_pickled_request_and_finishes(version):
    study, request = unpickled(version, "question"), unpickled(version, "question_request")
    assert (study.result().simulated, study.done) == (30, False)
    assert (request.alternative_name, request.has_objective) == ("lean", True)
    assert request == study.request(request.id)
    study.tell(request, [serve(request.alternative, request.scenario, r) for r in request.rngs()])
    assert study.optimize(serve).best_name == "middling"


def test_a_pickled_search_takes_a_pickled_request_and_ends_as_a_new_one_does():
    study, request = unpickled("0.3.0", "searching"), unpickled("0.3.0", "searching_request")
    assert (study.result().simulated, study.done) == (150, False)
    assert request == study.request(request.id)
    study.tell(request, [treat(request.alternative, request.scenario, r) for r in request.rngs()])
    old, new = study.optimize(treat), things_to_pickle()["searching"].optimize(treat)
    assert (old.best, old.replications) == ({"desks": 9, "beds": 4}, new.replications)


@pytest.mark.parametrize("version", LATER)
def test_a_pickled_check_keeps_its_findings(version):
    check = unpickled(version, "check")
    assert (check.ok, check.reproducible) == (True, True)
    assert str(check) == str(pickle.loads(pickle.dumps(check)))


@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 cannot load NumPy 2's generators")
@pytest.mark.parametrize("version", LATER)
def test_a_pickled_stream_goes_on_where_it_was(version):
    old, new = unpickled(version, "stream"), started_stream()
    assert [old() for _ in range(200)] == [new() for _ in range(200)]


def test_a_pickled_set_keeps_its_data_and_samples(release):
    fits = unpickled(release, "ambiguity_set")
    assert fits.data.tolist() == TIMES
    mean = fits.best_fit.sample(np.random.default_rng(1), 10_000).mean()
    assert mean == pytest.approx(np.mean(TIMES), abs=4 * np.std(TIMES) / 100 + 0.3)


def test_a_half_run_folder_takes_its_old_sheet_and_finishes(release, in_folder_of, capsys):
    in_folder_of(release)
    model = {}
    exec(MODEL, model)
    rows = fill_in("todo.csv", "value", lambda r: model["cost"](int(r["alternative"]), r["seed"]))

    assert main(["tell", "study.toml", "todo.csv"]) == 0
    assert rsb.load("study.db").result().simulated == 30 + rows > 30
    assert main(["run", "study.toml"]) == 0
    assert "Selected: 30" in capsys.readouterr().out


@pytest.mark.parametrize("version", LATER)
def test_so_does_one_with_names_costs_and_a_limit(version, in_folder_of, capsys):
    in_folder_of(version)
    with Path("question.csv").open(newline="") as sheet:
        rows = len(list(csv.DictReader(sheet)))

    assert main(["work", "question.toml", "question.csv", "-o", "done.csv"]) == 0
    assert main(["tell", "question.toml", "done.csv"]) == 0
    assert rsb.load("question.db").result().simulated == 30 + rows > 30
    assert main(["run", "question.toml"]) == 0
    assert "Selected: middling" in capsys.readouterr().out


def test_so_does_a_search(in_folder_of):
    in_folder_of("0.3.0")
    assert main(["work", "search.toml", "search.csv", "-o", "done.csv"]) == 0
    assert main(["tell", "search.toml", "done.csv"]) == 0
    assert rsb.load("search.db").result().simulated > 150
    assert main(["run", "search.toml"]) == 0
    assert rsb.load("search.db").result().best == {"desks": 9, "beds": 4}


def test_a_finished_study_keeps_its_selection_and_can_be_taken_further():
    def rare_cost(design, _, rng):
        if design == "steady":
            return rng.normal(0.7, 0.05)
        return rng.exponential(10) if rng.random() < 0.1 else 0.0

    study = rsb.Study.from_json((RELEASES["0.1.0"] / "finished.json").read_text())
    result = study.optimize(rare_cost)
    assert (result.done, result.best, result.simulated) == (True, "rare", 40)
    assert result.gap > 0.25
    assert "not shown to be within 0.25" in result.guarantee
    assert "With probability" not in str(result)
    study.extend(delta=0.25)
    further = study.optimize(rare_cost)
    assert (further.best, further.gap <= 0.25) == ("steady", True)
    study.extend(delta=0.25)
    assert study.done


if __name__ == "__main__":
    write_fixtures(Path(sys.argv[1]).absolute())
