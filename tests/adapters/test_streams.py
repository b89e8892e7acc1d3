import numpy as np
import pytest
from scipy import stats

import rsb_asktell as rsb
from rsb_adapters import streams

GAMMA = rsb.Distribution("gamma", shape=2, scale=3)


def stream(name="service", distribution=GAMMA, seed=1, **others):
    return streams(np.random.default_rng(seed), **others, **{name: distribution})[name]


def test_every_way_of_drawing_reads_one_sequence():
    block = stream().sample(20_000).tolist()
    one_by_one, mixed, indexed = stream(), stream(), stream()
    assert [one_by_one() for _ in block] == block
    assert [mixed.sample(), *mixed.sample(100), *mixed.sample(0), mixed()] == block[:102]
    assert [indexed[i] for i in (19_999, 0, 64)] == [block[19_999], block[0], block[64]]


def test_a_stream_depends_on_its_name_and_the_replication_alone():
    inputs = streams(np.random.default_rng(1), arrival=GAMMA, service=GAMMA)
    inputs["arrival"].sample(1000)
    assert inputs["service"]() == stream()()
    assert stream("arrival")() != stream()() != stream(seed=2)()


def test_streams_have_their_distribution_and_are_uncorrelated():
    n = 20_000
    first, second = stream("a").sample(n), stream("b").sample(n)
    assert stats.kstest(first, stats.gamma(2, scale=3).cdf).pvalue > 1e-3
    assert abs(np.corrcoef(first, second)[0, 1]) < 4 / n**0.5
    assert stream().mean() == 6


def test_draws_keep_their_rank_across_families():
    other = stream(distribution=stats.lognorm(1)).sample(200)
    assert np.array_equal(other.argsort(), stream().sample(200).argsort())


def test_draws_are_python_numbers_and_whole_for_a_discrete_input():
    assert type(stream()()) is float
    assert type(stream(distribution=stats.poisson(3))()) is int


def test_bad_use():
    with pytest.raises(rsb.SettingError, match="not -1"):
        stream()[-1]
    with pytest.raises(rsb.SettingError, match="not -1"):
        stream().sample(-1)
    with pytest.raises(rsb.SettingError, match="NumPy generator, not 7"):
        streams(7, service=GAMMA)
