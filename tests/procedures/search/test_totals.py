"""Neighbours under rules, and totals to share out."""

import itertools
import pickle
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsb_asktell as rsb
from rsb_asktell._procedures import moves
from tests.problems import finish
from tests.spaces import bowl

HOURS, IDEAL = {"short": 6, "day": 8, "long": 12}, {"short": 10, "day": 12, "long": 7}
SHIFTS = rsb.Space(dict.fromkeys(HOURS, range(31)))
PAIR = [rsb.AtMost(HOURS, 240), rsb.AtLeast(HOURS, 240)]
RELEASED = Path(__file__).parents[2] / "fixtures" / "v3" / "fixed_total"


def shifts(constraints=PAIR, **options):
    return rsb.Study(SHIFTS, 2, rsb.Search(0.5), constraints=constraints, seed=1, **options)


def test_the_hours_are_shared_out_rightly_and_exactly_is_the_same_as_two_rules():
    result = finish(shifts([rsb.Exactly(HOURS, 240)]), bowl(IDEAL))
    assert (result.best, result.warnings) == (IDEAL, [])
    assert result.table() == finish(shifts(), bowl(IDEAL)).table()
    for row in result.table():
        assert sum(HOURS[name] * count for name, count in row["alternative"].items()) == 240
    # Four short shifts are three of a day, two are a long one, and three of a day are two long.
    assert "covers 6 neighbours" in str(result)
    assert "covers 6 neighbours" in result.guarantee
    assert "smallest steps" in result.guarantee


@settings(max_examples=60)
@given(st.lists(st.integers(-4, 6), min_size=3, max_size=3).filter(any), st.data())
def test_each_pair_of_directions_has_its_nearest_design_that_obeys(weights, data):
    space = rsb.Space(a=range(7), b=range(6), c=range(5))
    here = tuple(data.draw(st.integers(0, size - 1)) for size in (7, 6, 5))
    total = sum(w * x for w, x in zip(weights, here, strict=True))
    kind = data.draw(st.sampled_from([rsb.Exactly, rsb.AtMost, rsb.AtLeast]))
    rule = kind(dict(zip("abc", weights, strict=True)), total)
    study = rsb.Study(space, 1, rsb.Search(1), constraints=[rule])
    rows = list(itertools.product(range(7), range(6), range(5)))

    def obeys(row):
        over = sum(w * x for w, x in zip(weights, row, strict=True)) - total
        return {rsb.Exactly: over == 0, rsb.AtMost: over <= 0, rsb.AtLeast: over >= 0}[kind]

    def direction(row):
        return tuple((x > y) - (x < y) for x, y in zip(row, here, strict=True))

    def distance(row):
        return sum(abs(x - y) for x, y in zip(row, here, strict=True))

    nearest, alone = {}, set()
    for row in sorted(filter(obeys, rows), key=distance):
        moved = 3 - direction(row).count(0)
        if moved == 1:
            alone.add(row)
        elif moved == 2:
            nearest.setdefault(direction(row), distance(row))
    near = [rows[at] for at in moves.neighbours(study._definition.grid, rows.index(here))]
    assert all(map(obeys, near))
    assert len(near) == len(alone) + len(nearest)
    assert {direction(row): distance(row) for row in set(near) - alone} == nearest


def test_a_total_of_tenths_is_met_despite_rounding():
    shares = rsb.Space(dict.fromkeys("abc", rsb.Real(0, 1, step=0.1)))
    whole = [rsb.Exactly(dict.fromkeys("abc", 1), 1)]
    assert len(rsb.Study(shares, 1, rsb.Adaptive(1), constraints=whole).alternatives) == 66
    ideal = {"a": 0.1, "b": 0.2, "c": 0.7}
    simulator = bowl(ideal)
    simulator.sd = 0.001
    search = rsb.Study(shares, 1, rsb.Search(0.005), constraints=whole, seed=1)
    assert finish(search, simulator).best == ideal


def test_it_warns_where_the_rules_leave_fewer_neighbours_than_factors():
    # Only all three factors at once can move.
    rules = [rsb.Exactly({"a": 1, "b": -1}, 0), rsb.Exactly({"b": 1, "c": -1}, 0)]
    space = rsb.Space(dict.fromkeys("abc", range(9)))
    study = rsb.Study(space, 1, rsb.Search(0.5), constraints=rules, seed=1)
    (warning,) = finish(study, bowl(dict.fromkeys("abc", 4))).warnings
    assert "0 neighbours for 3 factors" in warning


def test_exactly_is_stored_and_pickled():
    rule = rsb.Exactly({"short": 6, "long": {count: 12 * count for count in range(31)}}, 240)
    assert rsb.Study.from_json(shifts([rule]).to_json()).constraints == (rule,)
    assert pickle.loads(pickle.dumps(rule)) == rule == eval(repr(rule), vars(rsb))
    assert rule.total == 240


@pytest.mark.parametrize(
    ("weights", "total", "message"),
    [
        ("short", 240, "weights on factors"),
        ({"shrt": 6}, 240, "Did you mean 'short'"),
        (HOURS, 241, "No design obeys"),
        (HOURS, float("nan"), "finite number"),
    ],
)
def test_a_bad_total_is_refused(weights, total, message):
    with pytest.raises(rsb.SettingError, match=message):
        shifts([rsb.Exactly(weights, total)])


def test_a_search_that_0_3_0_finished_keeps_its_result_and_can_go_on():
    released = pickle.loads((RELEASED / "result.pickle").read_bytes())
    study = rsb.Study.from_json((RELEASED / "finished.json").read_text())
    again = rsb.Study.from_json(study.to_json())
    for result in (released, study.result(), again.result(), pickle.loads(pickle.dumps(released))):
        assert (result.done, result.gap) == (True, 0)
        assert result.best == released.best != IDEAL
        assert "covers 0 neighbours" in str(result)
    assert "0 neighbours for 3 factors" in study.result().warnings[0]
    assert finish(shifts(reuse=study), bowl(IDEAL)).best == IDEAL
    study.extend(delta=0.4)
    assert finish(study, bowl(IDEAL)).best == IDEAL


def test_one_that_it_left_unfinished_goes_on_with_the_smallest_steps():
    study = rsb.Study.from_json((RELEASED / "unfinished.json").read_text())
    assert finish(study, bowl(IDEAL)).best == IDEAL
