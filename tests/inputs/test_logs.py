"""What `fit_arrivals` takes as a log, and what it says could mislead."""

import warnings
from datetime import UTC, date, time, timedelta, timezone

import numpy as np
import pytest

import rsb_asktell as rsb
from tests.arrivals import MONDAY, RATES, log

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

fit = rsb.AmbiguitySet.fit_arrivals
TIMES = log(1, 28, day_sd=0.1)
DAY, HOUR = np.timedelta64(1, "D"), np.timedelta64(1, "h")
DAYS = (TIMES - MONDAY) // DAY


def cautioned(times, **options):
    """Return the set and its only warning, which the printed set repeats."""
    with pytest.warns(UserWarning, match=r"\w") as caught:
        fits = fit(times, **options)
    (warning,) = caught
    assert warning.filename == __file__
    assert str(warning.message) in " ".join(str(fits).split())
    return fits, str(warning.message)


def test_python_s_and_numpy_s_times_fit_alike_in_any_order():
    plain = np.random.default_rng(1).permutation(TIMES).tolist()
    zones = [UTC, timezone(timedelta(hours=-7))]
    aware = [each.replace(tzinfo=zones[i % 2]) for i, each in enumerate(plain)]
    texts = [each.isoformat() for each in aware]
    for given in (plain, aware, iter(plain), texts, list(TIMES), TIMES.astype("datetime64[ns]")):
        assert fit(given) == fit(TIMES)
    assert (fit(plain).data == TIMES).all()


def test_columns_of_pandas_count_by_the_local_clock_across_summer_time():
    pd = pytest.importorskip("pandas")
    spring = TIMES + 77 * DAY
    aware = pd.Series(spring).dt.tz_localize("Europe/Paris")
    for given in (pd.Series(spring), aware, pd.DatetimeIndex(aware), aware.to_frame(), list(aware)):
        assert fit(given) == fit(spring)
    with pytest.raises(rsb.DataError, match="missing: 1 of 2, first at index 1"):
        fit([aware[0], pd.NaT])


def test_columns_of_polars_count_by_the_local_clock():
    pl = pytest.importorskip("polars")
    aware = pl.Series(TIMES).dt.replace_time_zone("Asia/Tokyo")
    for given in (pl.Series(TIMES), aware, aware.to_frame()):
        assert fit(given) == fit(TIMES)


def test_times_before_1970_keep_their_hours_and_weekdays():
    assert fit(TIMES - 7 * 4000 * DAY, weekdays=["Mon", "Tue", "Fri"]) == fit(
        TIMES, weekdays=["monday", "TUES", "Fri"]
    )


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ("log.csv", "read_times"),
        (["01/02/2024 10:00"], "index 0 is '01/02/2024 10:00'. To read them from a file"),
        ([1.5, 2.5], "index 0 is 1.5"),
        ([time(9)], "Combine a date with its time"),
        ([date(2024, 1, 1)], "Combine a date with its time"),
        (TIMES - MONDAY, "add elapsed times"),
        (TIMES.astype("datetime64[D]"), "dates alone"),
        ([], "1 to 10,000,000 values"),
        (None, "one sequence"),
        (np.c_[TIMES, TIMES], "pick one column"),
        ([TIMES[0], None, np.nan], "missing: 2 of 3"),
        (np.ma.masked_where(DAYS == 1, TIMES), "missing"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_what_is_no_log_is_refused(times, words):
    with pytest.raises(rsb.DataError, match=words):
        fit(times)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cycle": "month"}, 'must be "day" or "week"'),
        ({"step": 50}, "must divide a day"),
        ({"step": 0}, "step must be a whole number"),
        ({"weekdays": ["Mon", "Thr"]}, "not 'Thr'. Did you mean 'Thu'"),
        ({"weekdays": [0, 1]}, "names of days"),
        ({"weekdays": []}, "names of days"),
        ({"weekdays": "T"}, "names of days"),
        ({"unit": "weeks"}, "unit must be one of"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(rsb.SettingError, match=words):
        fit(TIMES, **options)


def test_a_log_without_a_cycle_is_refused():
    with pytest.raises(rsb.DataError, match=r"no arrivals on Sun: .* arrivals on Mon or Tue"):
        fit(TIMES[DAYS < 2], weekdays="Sun")
    with pytest.raises(rsb.DataError, match=r'no whole week: .* cycle="day"'):
        fit(TIMES[(DAYS > 2) & (DAYS < 10)], cycle="week")


def test_ordinary_logs_seldom_get_a_warning():
    with warnings.catch_warnings(record=True, action="always") as caught:
        for seed in range(200):
            fit(log(seed, 20, day_sd=0.15, hour_sd=0.3))
    assert len(caught) <= 10


def test_weekdays_that_differ_and_both_remedies():
    times = log(1, 70, RATES * np.tile([1, 1, 1, 1, 1, 0.4, 0.3], 10)[:, None])
    _, warning = cautioned(times)
    assert 'give weekdays=["Mon", "Tue", "Wed", "Thu", "Fri"].' in warning
    assert fit(times, weekdays=["Mon", "Tue", "Wed", "Thu", "Fri"])[0].mean() == pytest.approx(
        200, abs=8
    )
    weekly = fit(times, cycle="week")[0]
    assert weekly.rates.reshape(7, 24).sum(axis=1) == pytest.approx([200] * 5 + [80, 60], abs=18)
    assert weekly.cycle_length == 7 * 1440


def test_days_that_are_cut_off_are_left_out():
    part = TIMES[(TIMES > MONDAY + 12 * HOUR) & (TIMES < MONDAY + 27 * DAY + 16 * HOUR)]
    fits, warning = cautioned(part)
    assert warning.startswith("Left out as cut off: Mon 2024-01-01 and Sun 2024-01-28.")
    assert fits == fit(TIMES[(DAYS > 0) & (DAYS < 27)])


def test_a_day_that_always_closes_early_is_not_cut_off():
    times = log(1, 75)  # It ends on a Friday.
    since = times - MONDAY
    times = times[(since // DAY % 7 != 4) | (since % DAY < 16 * HOUR)]
    assert fit(times).data.size == times.size


def test_a_week_is_whole_if_it_has_all_the_open_days():
    times = log(1, 84)
    days = (times - MONDAY) // DAY
    working = times[days % 7 < 5]
    assert fit(working, cycle="week").data.size == working.size
    assert fit(times, cycle="week", weekdays=["Mo", "Tu", "We", "Th", "Fr"]) == fit(
        working, cycle="week"
    )
    fits, warning = cautioned(working[working > MONDAY + DAY], cycle="week")
    assert "cut off: the week of Mon 2024-01-01." in warning
    assert fits[-1].parameters["cycles"] == 11


def test_days_with_no_record_do_not_lower_the_rates():
    fits, warning = cautioned(TIMES[DAYS != 9])
    assert "no record on Wed 2024-01-10. Such days are taken to be closed" in warning
    assert fits[0].mean() == pytest.approx(np.sum(DAYS != 9) / 27)

    fits, warning = cautioned(TIMES[DAYS % 7 < 5])
    assert "on any Sat or Sun" in warning
    assert 'give weekdays=["Mon", "Tue", "Wed", "Thu", "Fri"].' in warning
    assert fits == fit(TIMES, weekdays=["Mon", "Tue", "Wed", "Thu", "Fri"])


def test_empty_days_count_where_arrivals_are_rare():
    times = log(1, 300, RATES / 200)
    fits, warning = cautioned(times)
    assert "count as days when nobody came" in warning
    span = np.ptp(times.astype("datetime64[D]")) // DAY + 1
    assert fits[0].mean() == pytest.approx(times.size / span)


def test_an_empty_day_stays_in_its_week_and_an_empty_week_is_left_out():
    times = log(1, 84)
    days = (times - MONDAY) // DAY
    fits, warning = cautioned(times[days != 9], cycle="week")
    assert "Wed 2024-01-10. Such days count as days when nobody came" in warning
    assert fits[0].mean() == pytest.approx(np.sum(days != 9) / 12)
    fits, warning = cautioned(times[days // 7 != 3], cycle="week")
    assert "Thu 2024-01-25 and 3 more days. Such days are taken to be closed" in warning
    assert fits[0].mean() == pytest.approx(np.sum(days // 7 != 3) / 11)


@pytest.mark.parametrize(("last", "word"), [(1.5, "rise"), (0.6, "fall")])
def test_a_trend(last, word):
    _, warning = cautioned(log(1, 42, RATES * np.linspace(1, last, 42)[:, None]))
    assert f"arrivals {word} by about" in warning


def test_a_row_for_each_vehicle_is_told_from_a_rounded_clock():
    rows = np.repeat(TIMES, np.arange(TIMES.size) % 3 + 1).astype("datetime64[s]")
    assert "50% of arrivals repeat the one before. If one event" in cautioned(rows)[1]
    assert "rounded to 60 seconds" in cautioned(TIMES.astype("datetime64[m]"))[1]
    assert len(fit(log(1, 10, 60 * RATES).astype("datetime64[s]"))) > 1  # Equal by chance alone.


def test_too_few_cycles():
    assert "only 4 whole weeks" in cautioned(TIMES, cycle="week")[1]
    fits, warning = cautioned(TIMES[DAYS == 0])
    assert "only 1 whole day," in warning
    assert [each.name for each in fits] == ["poisson", "replay"]
    with pytest.raises(rsb.DataError, match="One cycle of arrivals cannot be resampled"):
        fits.resample()


def test_a_holiday_with_a_few_records():
    _, warning = cautioned(TIMES[(DAYS != 9) | (np.arange(TIMES.size) % 50 == 0)])
    assert warning.startswith("The day of Wed 2024-01-10 has far fewer arrivals than usual")


def test_fit_sends_times_to_fit_arrivals():
    for given in (TIMES, TIMES.tolist()):
        with pytest.raises(rsb.DataError, match="fit_arrivals"):
            rsb.AmbiguitySet.fit(given)
