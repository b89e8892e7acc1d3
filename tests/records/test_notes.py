"""A simulator's notes reach the result's warnings, by whatever way its values came."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import rsb_asktell as rsb

HOLD = "Some callers were still on hold."


class Lines:
    """Alternative k has a wait of about k, and leaves out the share ``shares[k]`` of callers."""

    def __init__(self, *shares, output="wait"):
        self.shares, self.output = shares, output

    def run(self, request):
        k = request.alternative
        values = [{"wait": k + rng.normal(0, 0.1), "idle": 1.0} for rng in request.rngs()]
        numbers = range(request.start, request.start + request.count)
        return rsb.NotedValues(values, [(r, self.output, HOLD, self.shares[k]) for r in numbers])


def make(alternatives=(0, 1, 2), **options):
    options = {"objective": "wait", "seed": 1} | options
    return rsb.Study(list(alternatives), 2, rsb.Adaptive(0.5), **options)


def noted(result):
    return [warning for warning in result.warnings if HOLD in warning]


def large(share):
    return [f"About {share} of the observations are left out for alternative 0. {HOLD}"]


def differs(own, other):
    return [
        f"About {own} of the observations are left out for alternative 0, and {other} for its "
        f"closest rival, alternative 1. {HOLD}"
    ]


@pytest.mark.parametrize(
    ("shares", "expected"),
    [
        ((0.09, 0.06, 0.9), []),  # A rival that is far off decides nothing.
        ((0.1, 0.1, 0), large("10%")),
        ((0.06, 0, 0), differs("6%", "0%")),
        ((0, 0.4, 0), differs("0%", "40%")),
        ((None, None, None), [HOLD]),
    ],
)
def test_a_share_is_reported_if_it_is_large_or_differs_from_the_closest_rivals(shares, expected):
    assert noted(make().optimize(Lines(*shares))) == expected


def test_a_note_without_a_share_is_reported_of_any_alternative():
    assert noted(make().optimize(Lines(0, 0, None))) == [HOLD]


def test_only_outputs_that_decide_count():
    assert noted(make().optimize(Lines(0.5, 0.5, 0.5, output="idle"))) == []
    assert noted(make().optimize(Lines(0.5, 0.5, 0.5, output=None))) == large("50%")


@pytest.mark.parametrize("limit", [5, -5])
def test_with_known_costs_it_is_the_selections_or_else_the_closest(limit):
    study = make(objective=lambda k: k, constraints=[rsb.AtMost("wait", limit, tolerance=0.5)])
    assert noted(study.optimize(Lines(0.3, 0, 0))) == large("30%")


def test_every_way_of_running_gives_the_same_warning():
    simulate, by_hand = Lines(0.3, 0.3, 0), make()
    while not by_hand.done:
        for request in reversed(by_hand.ask(max_count=3, ahead=True)):
            for _ in range(2):
                by_hand.tell(request.id, pickle.loads(pickle.dumps(simulate.run(request))))
    with ThreadPoolExecutor(2) as pool:
        threaded = make().optimize(simulate, executor=pool, run_timeout=30)
    for result in (by_hand.result(), threaded, make().optimize(simulate, n_jobs=2)):
        assert noted(result) == large("30%")


def test_notes_are_stored_and_reused_with_their_values(tmp_path):
    study = make(storage=tmp_path / "a.db")
    watcher = rsb.load(tmp_path / "a.db")
    study.optimize(Lines(0.3, 0.3, 0))
    without = make([2, 1], reuse=tmp_path / "a.db", storage=tmp_path / "b.db")
    make([2, 1, 0], reuse=tmp_path / "b.db", storage=tmp_path / "c.db")
    for copy in (
        watcher,
        rsb.Study.from_json(study.to_json()),
        make([1, 2, 0], reuse=study),
        make([1, 0], reuse=without),
        rsb.load(tmp_path / "c.db"),
    ):
        assert noted(copy.result()) == large("30%")


@pytest.mark.parametrize(
    "note", [(0, "wait", HOLD), (0, "wait", HOLD, 30), (-1, None, HOLD, 0.1), (0, 1, HOLD, None)]
)
def test_a_malformed_note_is_refused(note):
    with pytest.raises(rsb.SettingError, match="must be"):
        rsb.NotedValues([1.0], [note])
