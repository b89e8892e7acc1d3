"""Designs to try first, and spaces whose designs outnumber 64 bits."""

import pickle
import warnings

import pytest

import rsb_asktell as rsb
from tests.problems import finish, play_round
from tests.report.pages import Page
from tests.spaces import Function, bowl

SQUARE = rsb.Space(x=range(100), y=range(100))
NEEDLE = {"x": 83, "y": 12}
HAYSTACK = Function(
    lambda design, _: -50 if design == NEEDLE else design["x"] + abs(design["y"] - 60)
)


def search(space=SQUARE, **options):
    return rsb.Study(space, 2, rsb.Search(0.5), **{"seed": 1} | options)


def test_a_start_is_tried_first_and_not_reported_on():
    study = search(start=[{"x": 5, "y": 5}, NEEDLE, NEEDLE])
    assert study.start == ({"x": 5, "y": 5}, NEEDLE)
    assert [request.alternative for request in study.ask()][::2] == list(study.start)
    study.release()
    result = finish(study, HAYSTACK)
    assert (result.best, result.changes(), study.baseline) == (NEEDLE, [], None)
    assert finish(search(), HAYSTACK).best != NEEDLE


def test_a_start_is_part_of_a_stored_study(tmp_path):
    path = tmp_path / "study.db"
    search(start=NEEDLE, storage=path).close()
    with rsb.load(path) as study:
        assert study.start == (NEEDLE,)
        assert study.ask()[0].id != search().ask()[0].id
    with pytest.raises(rsb.SettingError, match="differs in its start"):
        search(storage=path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": [{"x": 100, "y": 0}]}, "start.*not in the space"),
        ({"start": [NEEDLE], "constraints": [rsb.AtMost({"x": 1}, 50)]}, "breaks the rule"),
        ({"start": 3}, "list of designs"),
    ],
)
def test_a_bad_start_is_refused(options, message):
    with pytest.raises(rsb.SettingError, match=message):
        search(**options)


def test_only_a_search_takes_a_start():
    with pytest.raises(rsb.SettingError, match="start is for a search"):
        rsb.Study(SQUARE, 1, rsb.Adaptive(1), start=[NEEDLE])


def test_a_start_that_was_found_on_the_same_seed_is_warned_of():
    earlier = search(start=[NEEDLE])
    play_round(earlier, HAYSTACK)
    play_round(earlier, HAYSTACK)
    with pytest.warns(UserWarning, match="same seed"):
        search(start=earlier.alternatives[1:2], reuse=earlier)
    with warnings.catch_warnings(action="error"):
        search(start=[NEEDLE], reuse=earlier)


def test_a_search_over_24_factors_is_stored_resumed_and_reported(tmp_path):
    space = rsb.Space({f"hour{hour}": range(20) for hour in range(24)})
    ideal = {name: 19 - hour % 7 for hour, name in enumerate(space.factors)}
    question = {"start": [ideal | {"hour3": 2}], "seed": 1, "storage": tmp_path / "day.db"}
    simulator = bowl(ideal)

    def play(study):  # In one commit to the file.
        study.tell_many((request, simulator.run(request)) for request in study.ask())

    with rsb.Study(space, 1, rsb.Search(0.5, n0=5), **question) as study:
        for _ in range(3):
            play(study)
        requests, told = study.ask(), study.result().simulated
    with rsb.Study(space, 1, rsb.Search(0.5, n0=5), **question) as study:
        assert study.result().simulated == told
        assert [study.request(request.id) for request in requests] == requests == study.ask()
        study.release()
        while not study.done:
            play(study)
        result = study.result()
    assert (result.best, result.gap <= 0.5) == (ideal, True)
    assert "of about 10^31 designs" in str(result)
    assert "hour23=17" in Page(result._repr_html_()).text


def test_the_largest_space_has_ids_that_are_told_and_stored(tmp_path):
    space = rsb.Space({f"x{factor}": range(1000) for factor in range(100)})
    last = dict.fromkeys(space.factors, 999)
    assert (space.size, bool(space), last in space) == (10**300, True, True)
    with search(space, baseline=last, storage=tmp_path / "huge.db") as study:
        request = study.ask()[-1]
        study.tell(request.id, [1.0, 2.0])
    with rsb.load(tmp_path / "huge.db") as study:
        restored = pickle.loads(pickle.dumps(rsb.Study.from_json(study.to_json())))
    assert list(restored.observations()) == [(request, [1.0, 2.0])]
    assert restored.baseline == request.alternative == last


@pytest.mark.parametrize("factors", [62, 63, 64])
def test_designs_around_the_end_of_64_bits_keep_their_numbers(factors):
    grid = rsb.Space({f"x{factor}": [0, 1] for factor in range(factors)})._grid()
    designs = [0, 1, 2**factors // 2 + 1, 2**factors - 1]
    assert grid.positions(designs).sum(axis=1).tolist() == [0, 1, 2, factors]
    assert grid.numbers(grid.positions(designs)) == designs
