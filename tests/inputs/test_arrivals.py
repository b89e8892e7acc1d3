import json
import pickle

import numpy as np
import pytest
from scipy import stats

import rsb_asktell as rsb
from rsb_asktell._inputs.quantiles import poisson_counts
from rsb_asktell._problem.labels import decode, encode
from tests.arrivals import RATES, Bank, interval, log, minutes, overflow

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SPREAD = {"day_sd": 0.15, "hour_sd": 0.3}
TIMES = log(1, 20, **SPREAD)
FITS = rsb.AmbiguitySet.fit_arrivals(TIMES)
EACH = pytest.mark.parametrize("arrivals", FITS, ids=lambda each: each.name)


def hourly(arrivals, days, seed=1):
    times = arrivals.times(np.random.default_rng(seed), days)
    return np.bincount((times // 60).astype(int), minlength=24 * days).reshape(days, 24)


def simulate(capacity, arrivals, rng):
    return capacity + overflow(capacity, arrivals.times(rng))


@EACH
def test_each_scenario_has_the_data_s_mean_counts_and_the_spread_that_it_states(arrivals):
    hours = TIMES.astype("datetime64[h]").astype(int) % 24
    assert arrivals.rates == pytest.approx(np.bincount(hours, minlength=24) / 20)
    counts = hourly(arrivals, 2000)
    error = counts.std(axis=0) / np.sqrt(2000)
    assert (np.abs(counts.mean(axis=0) - arrivals.rates) <= 4 * error).all()
    # A sample sd of 2,000 has a standard error of about 2%.
    assert counts.std(axis=0) == pytest.approx(arrivals._sds(1), rel=0.08)
    row = next(row for row in FITS.table() if row["family"] == arrivals.name)
    assert counts.sum(axis=1).std() == pytest.approx(row["sd"], rel=0.08)


@pytest.mark.parametrize(("day_sd", "hour_sd"), [(0.15, 0.3), (0.3, 0.1), (0.25, 0), (0, 0.4)])
def test_bursty_recovers_its_two_variances(day_sd, hour_sd):
    logs = (log(seed, 200, day_sd=day_sd, hour_sd=hour_sd) for seed in range(20))
    found = [rsb.AmbiguitySet.fit_arrivals(each).fits["bursty"].parameters for each in logs]
    for name, sd in {"cycle_sd": day_sd, "step_sd": hour_sd}.items():
        variances = [each[name] ** 2 for each in found]
        # An estimate of 0 is never negative, so it is high by under half its own sd.
        allowed = 4 * stats.sem(variances) + np.std(variances) * (sd == 0)
        assert np.mean(variances) == pytest.approx(sd**2, abs=allowed)


def test_bursty_is_left_out_of_a_steady_log():
    fits = rsb.AmbiguitySet.fit_arrivals(np.datetime64("2024-01-01T00:05") + np.arange(1440) * 10)
    assert [each.name for each in fits] == ["poisson", "replay"]
    assert fits.best_fit == rsb.Arrivals([6] * 24)
    assert "no spread beyond Poisson's" in str(fits)


def test_replay_gives_recorded_days_exactly():
    days = TIMES.astype("datetime64[D]")
    recorded = {tuple((TIMES - days)[days == day] / np.timedelta64(1, "m")) for day in set(days)}
    rng = np.random.default_rng(1)
    assert {tuple(FITS.fits["replay"].times(rng)) for _ in range(300)} == recorded


def test_counts_are_the_poisson_quantiles():
    means = np.array([0, 1e-9, 0.3, 7, 150, 1e6])[:, None]
    u = np.array([1e-12, 0.01, 0.4, 0.9, 1 - 1e-9])
    assert (poisson_counts(u, means) == np.nan_to_num(stats.poisson.ppf(u, means))).all()


def test_poisson_times_are_uniform_within_their_steps():
    times = rsb.Arrivals([0, 3000, 0], step=30, unit="hours").times(np.random.default_rng(1))
    assert stats.kstest(times, stats.uniform(0.5, 0.5).cdf).pvalue > 0.01


def test_common_random_numbers_line_the_scenarios_up():
    quiet, busy = (rsb.Arrivals(x * RATES).times(np.random.default_rng(1), 3) for x in (1, 1.2))
    assert set(quiet) < set(busy)
    totals = [hourly(each, 300).sum(axis=1) for each in FITS[1:]]
    assert np.corrcoef(totals)[0, 1] > 0.6
    generators = [np.random.default_rng(1) for _ in FITS]
    for each, rng in zip(FITS, generators, strict=True):
        each.times(rng)
    assert len({rng.random() for rng in generators}) == 1


@EACH
def test_several_cycles_equal_single_ones(arrivals):
    rng = np.random.default_rng(1)
    singly = np.concatenate([day * 1440 + arrivals.times(rng) for day in range(3)])
    assert arrivals.times(np.random.default_rng(1), cycles=3).tolist() == singly.tolist()
    assert (np.diff(singly) >= 0).all()


@EACH
def test_the_unit_scales_the_times_alone(arrivals):
    other = rsb.AmbiguitySet.fit_arrivals(TIMES, unit="seconds").fits[arrivals.name]
    ours, theirs = (each.times(np.random.default_rng(1)) for each in (arrivals, other))
    assert theirs == pytest.approx(60 * ours)
    assert (other.cycle_length, other.rates.tolist()) == (86_400, arrivals.rates.tolist())


def test_round_trips_are_equal():
    resamples = FITS.resample(3, seed=1)
    for each in [*FITS, *resamples, resamples[0]._repeated(2), rsb.Arrivals([1], step=0.5)]:
        stored = decode(json.loads(json.dumps(encode(each))))
        assert len({each, stored, pickle.loads(pickle.dumps(each))}) == 1
    assert str(pickle.loads(pickle.dumps(FITS))) == str(FITS)
    assert eval(repr(FITS[0]), {"Arrivals": rsb.Arrivals}) == FITS[0]


@pytest.mark.parametrize(
    "damage",
    [
        {"rates": [-1]},
        {"unit": "years"},
        {"bursty": [0.1]},
        {"bursty": [-0.1, 0.1]},
        {"replay": [[1, [3600]]]},
        {"replay": [[0, [1]]]},
        {"replay": [[1, ["soon"]]]},
        {"other": 1},
    ],
)
def test_a_damaged_stored_form_is_refused(damage):
    with pytest.raises(ValueError, match=r"\w"):
        decode({"arrivals": {"step": 60, "unit": "minutes", "rates": [1]} | damage})


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: rsb.Arrivals([]), "rates must be"),
        (lambda: rsb.Arrivals([0, 0]), "sum above 0"),
        (lambda: rsb.Arrivals([3, -1]), "none negative"),
        (lambda: rsb.Arrivals([1], step=0), "positive number of minutes"),
        (lambda: rsb.Arrivals([1], unit="minute"), "Did you mean 'minutes'"),
        (lambda: FITS[0].times(1), "NumPy generator"),
        (lambda: FITS[0].times(np.random.default_rng(1), 0), "cycles must be"),
    ],
)
def test_bad_settings_are_named(make, words):
    with pytest.raises(rsb.SettingError, match=words):
        make()


def test_a_stored_study_resumes_and_is_reused(tmp_path):
    def study(fits, **options):
        return rsb.Study([20, 30, 40], fits, rsb.Adaptive(delta=2), seed=1, **options)

    path = tmp_path / "study.db"
    first = study(FITS, storage=path).optimize(simulate, progress=False)
    refitted = rsb.AmbiguitySet.fit_arrivals(TIMES[::-1].tolist())
    assert study(refitted, storage=path).result().table() == first.table()
    assert rsb.load(path).result().table() == first.table()
    assert study(refitted, reuse=path).result().reused == first.replications


def test_resamples_draw_whole_cycles_in_a_product():
    known = rsb.Arrivals([1, 2])
    service = rsb.Distribution.empirical([1, 2, 4])
    joint = rsb.AmbiguitySet.product(calls=FITS, letters=known, service=service)
    assert [each["calls"] for each in joint] == list(FITS)
    resamples = joint.resample(200, seed=1)
    assert resamples == joint.resample(200, seed=1)
    assert {each["letters"] for each in resamples} == {known}
    calls = [each["calls"] for each in resamples]
    assert {cycle for each in calls for cycle in each._recorded} == set(FITS[2]._recorded)
    assert {each.parameters["cycles"] for each in calls} == {20}
    spread = np.std([each.mean() for each in calls])  # Its standard error is 5%.
    assert spread == pytest.approx(FITS[2]._sd() / np.sqrt(20), rel=0.2)


def test_an_assessment_resumes_from_its_file_and_refuses_another_log(tmp_path):
    study = rsb.Study([30], FITS, rsb.Adaptive(delta=40), seed=1)
    path = tmp_path / "real.db"
    first = study.assess(FITS, choice=30, storage=path).optimize(simulate, progress=False)
    assert study.assess(FITS, choice=30, storage=path).result().intervals == first.intervals
    with pytest.raises(rsb.SettingError, match="does not come from these fits"):
        study.assess(rsb.AmbiguitySet.fit_arrivals(log(2, 20)), choice=30)


def test_an_assessment_covers_the_true_mean():
    rng = np.random.default_rng(0)
    truth = np.mean([overflow(30, minutes(rng, 1, **SPREAD)) for _ in range(4000)])
    found = [interval(log(seed, 20, **SPREAD), overflow, 30, seed) for seed in range(8)]
    # At 95%, fewer than 6 of 8 has a chance under 1%.
    assert sum(low <= truth <= high for low, high in found) >= 6
    assert np.median(np.diff(found)) < 2 * truth


def test_the_table_sets_the_data_s_spread_beside_each_scenario_s():
    hours = (TIMES - TIMES[0].astype("datetime64[D]")).astype("timedelta64[h]").astype(int)
    ten = np.bincount(hours, minlength=480)[10::24]
    for step in (60, 15):
        lines = str(rsb.AmbiguitySet.fit_arrivals(TIMES, step=step)).splitlines()
        cells = next(line for line in lines if line.startswith("  10:00")).split()
        expected = [ten.mean(), ten.std(ddof=1), np.sqrt(ten.mean()), ten.std()]
        assert [float(cells[i]) for i in (1, 2, 3, 5)] == pytest.approx(expected, abs=0.051)
    assert [row["far_off"] for row in FITS.table()] == [True, False, False]


def test_the_bank_needs_11_agents_and_poisson_says_9(real_data):
    bank = Bank(real_data)
    assert bank.fits[0].mean() == pytest.approx(1514, abs=0.5)
    assert bank.fewest_agents(bank.fits, seed=1).best == 11
    assert bank.fewest_agents([bank.fits.fits["poisson"]], seed=1).best == 9
