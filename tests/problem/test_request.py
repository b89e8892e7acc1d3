import pickle
import re

import attrs
import numpy as np
import pytest

import rsb_asktell as rsb


def requests(n0=4, *, k=2, m=2, seed=1, **options):
    return rsb.Study(k, m, rsb.TwoStage(1, n0=n0), seed=seed, **options).ask()


def draws(request):
    return [rng.random() for rng in request.rngs()]


@pytest.mark.parametrize(("crn", "stream"), [(True, 0), (False, 4)])
def test_generators_follow_the_documented_derivation(crn, stream):
    request = requests(crn=crn, seed=7)[3].split(2)[1]
    sequences = [np.random.SeedSequence(7, spawn_key=(stream, r)) for r in (2, 3)]
    assert draws(request) == [np.random.Generator(np.random.PCG64(s)).random() for s in sequences]


def test_the_derivation_is_pinned():
    # Stored studies go on with these numbers, so they may never change.
    shared, own = requests(2, seed=7)[3], requests(2, seed=7, crn=False)[3]
    assert (shared.id, shared.seeds, draws(shared)) == (
        "r4c92f04d-3-0-2-79b",
        [1949466312, 1299477282],
        [0.3921071947199256, 0.872908525547428],
    )
    assert (own.id, own.seeds, draws(own)) == (
        "rd900a9e2-3-0-2-cf6",
        [1521872971, 1986677285],
        [0.20834611921824686, 0.737619397172319],
    )


def test_common_random_numbers_are_common_only_when_asked_for():
    for crn, distinct in [(True, 4), (False, 16)]:
        assert len({draw for r in requests(crn=crn) for draw in draws(r)}) == distinct
        assert len({seed for r in requests(crn=crn) for seed in r.seeds}) == distinct
    assert not set(requests(seed=1)[0].seeds) & set(requests(seed=2)[0].seeds)


def test_seeds_do_not_collide_where_random_ones_would():
    # 300,000 seeds drawn at random would hold about 21 repeats.
    seeds = [seed for request in requests(75_000, crn=False) for seed in request.seeds]
    assert len(set(seeds)) == 300_000
    assert {type(seed) for seed in seeds} == {int}
    assert 1 <= min(seeds) < max(seeds) <= 2**31 - 2
    assert abs(np.corrcoef(seeds[1:], seeds[:-1])[0, 1]) < 4 / np.sqrt(len(seeds))


def test_the_parts_of_a_request_have_its_random_numbers():
    whole = requests(7, crn=False)[1]
    parts = whole.split(3)
    assert [(part.start, part.count) for part in parts] == [(0, 3), (3, 3), (6, 1)]
    assert [draw for part in parts for draw in draws(part)] == draws(whole)
    assert [seed for part in parts for seed in part.seeds] == whole.seeds


def test_a_request_is_frozen_hashable_and_small():
    request = requests(10**6, k=100, m=100)[-1]
    assert len(pickle.dumps(request)) < 400
    assert {pickle.loads(pickle.dumps(request)), request} == {request}
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        request.count = 1


def test_an_id_is_text_to_a_spreadsheet_and_names_its_request():
    study = rsb.Study(2, 2, rsb.Adaptive(1))
    request = study.ask()[-1]
    assert re.fullmatch("r[0-9a-f-]{18}", request.id)
    assert study.request(f" {request.id.upper()} ") == request


def test_an_altered_id_is_refused():
    study = rsb.Study(2, 2, rsb.Adaptive(1), seed=1)
    with pytest.raises(rsb.TellError, match="was altered"):
        study.tell(study.ask()[0].id.replace("-0-0-", "-1-0-"), [1, 2])
