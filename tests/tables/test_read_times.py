import csv
import datetime as dt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsb_asktell as rsb
from rsb_asktell._tables import size
from tests.tables.workbooks import workbook

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MOMENTS = [
    dt.datetime(2024, 2, 1, 0, 5),
    dt.datetime(2024, 2, 13, 12, 30),
    dt.datetime(2024, 3, 2, 21, 7),
]


@pytest.fixture
def read(tmp_path):
    def read(content, *args, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        times = rsb.read_times(path, *args, **options)
        assert times.dtype == np.dtype("datetime64[us]")
        return times.tolist()

    return read


def log(form, header="when"):
    return "".join(f"{line}\n" for line in [header, *(f"{m:{form}}" for m in MOMENTS)])


FORMS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M",
    "%Y-%m-%dT%H:%M:%S.000Z",
    "%Y-%m-%dT%H:%M:%S+05:30",
    "%Y-%m-%d %H:%M:%S -0800",
    "%Y-%m-%d %H:%M:%S-08",
    "%Y-%m-%d %H:%M:%S UTC",
    "%Y-%m-%dT%H:%M+01:00[Europe/Paris]",
    "%Y%m%dT%H%M%SZ",
    "%Y/%m/%d %H:%M",
    "%Y年%m月%d日 %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M:%S %p",
    "%m/%d/%y %I:%M%p",
    "%d.%m.%y %H:%M Uhr",
    "%d.%m.%Y %H.%M",
    "%d-%m-%Y %Hh%M",
    "%d-%b-%y %H:%M",
    "%d%b%y:%H:%M:%S",
    "%d/%b/%Y:%H:%M:%S +0100",
    "%H:%M %d/%m/%Y",
    "%a %b %d %H:%M:%S CET %Y",
    "%a %b %d %Y %H:%M:%S GMT+0100 (Central European Time)",
    '"%A, %B %d, %Y at %I:%M %p"',
    '"%a, %d %b %Y %H:%M:%S GMT"',
]


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_a_moment(read, form):
    assert read(log(form)) == MOMENTS
    assert read(log(f"7;{form};0:04:27", "id;when;wait")) == MOMENTS


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2024-02-13 09:05:07.25", (2024, 2, 13, 9, 5, 7, 250_000)),
        ("2024-02-13 09:05:07,123456789", (2024, 2, 13, 9, 5, 7, 123_456)),
        ("13/2/99 9 p.m.", (1999, 2, 13, 21)),
        ("2/13/68 12:01\u202fam", (2068, 2, 13, 0, 1)),
        ("March 3rd 2024 9:05", (2024, 3, 3, 9, 5)),
        ("3. März 2024 9:05", (2024, 3, 3, 9, 5)),
        ("mar. 1er août 2023 à 9h05", (2023, 8, 1, 9, 5)),
        ("3 de diciembre de 2024 9:05", (2024, 12, 3, 9, 5)),
        ("9:05 OCT 3 2024", (2024, 10, 3, 9, 5)),
        ("2024-02-29 24:00", (2024, 3, 1)),
        ("99-02-13 9:05", (1999, 2, 13, 9, 5)),
        ("03/03/2024 9:05", (2024, 3, 3, 9, 5)),
    ],
)
def test_single_moments(read, text, expected):
    assert read(f"id;when\n1;{text}\n") == [dt.datetime(*expected)]


@settings(max_examples=60, deadline=None)
@given(
    st.lists(st.datetimes(dt.datetime(1969, 1, 1), dt.datetime(2068, 1, 1)), min_size=1),
    st.sampled_from([("dmy", "%d/%m/%y"), ("mdy", "%m-%d-%Y"), ("ymd", "%y%m%d")]),
)
def test_any_moments_come_back_in_the_order_given(tmp_path_factory, moments, form):
    path = tmp_path_factory.mktemp("log") / "log.csv"
    path.write_text("d,t\n" + "".join(f"{m:{form[1]},%I:%M:%S.%f %p}\n" for m in moments))
    assert rsb.read_times(path, ("d", "t"), date_order=form[0]).tolist() == moments


@pytest.mark.parametrize("column", [None, ("date", "time"), ["Date", 3]])
def test_a_date_and_a_time_in_two_columns(read, column):
    assert read(log("%d/%m/%Y,IN,%I:%M %p", "date,type,time"), column) == MOMENTS


def test_workbooks(read):
    assert read(workbook(s=[["Arrivals"], [], ["when"], *([m] for m in MOMENTS)])) == MOMENTS
    for code in ("h:mm", "h:mm:ss", "h:mm AM/PM"):
        rows = [[m.date(), (m.time(), code)] for m in MOMENTS]
        assert read(workbook(s=[["date", "time"], *rows])) == MOMENTS
    assert read(workbook(s=[["d", "t"], *([m, m] for m in MOMENTS)]), ("d", "t")) == MOMENTS
    with pytest.raises(rsb.DataError, match=r"line 2: '45000\.5' is a plain number"):
        read(workbook(s=[["when"], [45000.5]]), "when")


def test_dates_that_a_spreadsheet_may_have_swapped(read):
    book = workbook(s=[["when"], [dt.datetime(2024, 12, 2, 9)], ["13/02/2024 09:00"]])
    with pytest.warns(UserWarning, match=r"line 2: .* swapped its day and month"):
        read(book)


def test_where_no_date_settles_the_order_it_stops(read):
    text = "when\n01/02/2024 9:00\n02/02/2024 9:00\n"
    ways = 'date_order="dmy" for 01 February 2024, or date_order="mdy" for 02 January 2024'
    with pytest.raises(rsb.DataError, match=f"line 2: '01/02/2024' can be read .*{ways}"):
        read(text)
    assert read(text, date_order="dmy")[0].month == read(text, date_order="mdy")[0].day == 2
    assert read(text + "02/13/2024 9:00\n")[0] == dt.datetime(2024, 1, 2, 9)
    with pytest.raises(rsb.DataError, match=r"line 5: .* day first, but '02/13/2024' on line 4"):
        read(text + "02/13/2024 9:00\n14/02/2024 9:00\n")
    with pytest.raises(rsb.DataError, match=r'line 4: .* not a date with date_order="dmy"'):
        read(text + "02/13/2024 9:00\n", date_order="dmy")


def test_a_date_in_a_row_that_is_filtered_out_settles_the_order_too(read):
    text = "when,type\n01/02/2024 9:00,a\n13/02/2024 9:00,b\n"
    assert read(text, where={"type": "a"}) == [dt.datetime(2024, 2, 1, 9)]


def test_a_short_year_that_may_come_first_is_not_guessed(read):
    text = "when\n24-02-13 9:00\n24-02-14 9:00\n"
    with pytest.raises(rsb.DataError, match='date_order="ymd" for 13 February 2024'):
        read(text)
    assert read(text, date_order="ymd")[1] == dt.datetime(2024, 2, 14, 9)


def test_offsets_are_dropped(read):
    text = "when\n2024-03-30T09:00+01:00\n2024-03-31T09:00+02:00\n"
    assert [moment.hour for moment in read(text)] == [9, 9]
    for other, least in (("-05:00", "-05:00"), ("Z", "Z")):
        with pytest.warns(UserWarning, match=rf"offsets from {least} to \+02:00"):
            assert read(f"{text}2024-04-01T09:00{other}\n")[2].hour == 9


def test_the_header_is_found_without_any_numbers(read):
    body = log("%Y-%m-%d %H:%M,IN", "when,type")
    assert read(body.partition("\n")[2]) == MOMENTS
    assert read(f"Calls of February\nExported:,2024-04-01 10:00\n\n{body}") == MOMENTS
    assert read(f"# Exported: 2024-04-01\n# Source: desk\n{body}") == MOMENTS
    assert read(f"Printed 2024-04-01\n{log('%Y-%m-%d %H:%M')}", "when") == MOMENTS
    assert read(body + body) == MOMENTS * 2


@pytest.mark.parametrize(
    ("more", "options", "message"),
    [
        ("Total,3", {}, "the summary from line 5"),
        (",IN", {}, "1 row without a value"),
        ("NA,IN\nNaT,IN", {"drop_missing": True}, "2 rows without a value"),
    ],
)
def test_rows_without_a_moment_are_reported(read, more, options, message):
    with pytest.warns(UserWarning, match=message):
        assert read(log("%Y-%m-%d %H:%M,IN", "when,type") + more, **options) == MOMENTS


def test_a_last_row_with_a_moment_is_data_whatever_its_label(read):
    assert len(read(log("Ann,%Y-%m-%d %H:%M", "who,when") + "Max,2024-03-03 9:00\n")) == 4


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("2024-02-30 09:00", "is not a date"),
        ("2024-02-13 09:00 or so", "is not a date"),
        ("3 Jui 2024 09:00", "is not a date"),
        ("1900-01-01 09:00", "is not a date"),
        ("2024-02-13 25:00", "has no time of day"),
        ("2024-02-13 13:00 AM", "has no time of day"),
        ("2024-02-13", "has no time of day"),
        ("09:00", "has no date"),
        ("1707815100", "is a plain number"),
        ("n/a", "marks a missing value. Give drop_missing=True"),
    ],
)
def test_a_bad_cell_is_named(read, cell, message):
    with pytest.raises(rsb.DataError, match=f"line 5: '{cell}' {message}"):
        read(log("%Y-%m-%d %H:%M") + cell)


def test_a_date_written_once_for_its_rows(read):
    text = "date,time\n2024-02-13,9:00\n{},9:05\n"
    with pytest.raises(rsb.DataError, match="line 3: the date is empty"):
        read(text.format(""))
    with pytest.warns(UserWarning, match="ditto"):
        assert read(text.format("''"))[1] == dt.datetime(2024, 2, 13, 9, 5)


def test_choosing_the_columns(read):
    with pytest.raises(rsb.DataError, match=r"'in', 'out'\. Choose, as in column=\"in\""):
        read(log("%Y-%m-%d %H:%M,%Y-%m-%d 23:59", "in,out"))
    text = log("%Y-%m-%d,%H:%M,0:04:27", "day,came,wait")
    with pytest.raises(rsb.DataError, match=r'column=\["day", "came"\]'):
        read(text)
    with pytest.warns(UserWarning, match=r"only dates .* give both"):
        assert read(text, "day")[0] == dt.datetime(2024, 2, 1)
    with pytest.raises(rsb.DataError, match="no column of dates and times"):
        read("x\n1\n2\n")
    for column in ((1, 2, 3), (), 1.5):
        with pytest.raises(rsb.SettingError, match="one column, or a date and a time"):
            read(text, column)


def test_a_log_that_is_too_long(read, monkeypatch):
    monkeypatch.setattr(size, "MOST_VALUES", 50)
    assert len(read("when\n" + "2024-02-13 09:00\n" * 50)) == 50
    with pytest.raises(rsb.DataError, match="more than 50 values"):
        read("when\n" + "2024-02-13 09:00\n" * 51)


def test_a_real_log(real_data):
    path = real_data / "logs" / "bank_arrivals.csv"
    _, *rows = csv.reader(path.read_text().splitlines())
    expected = [dt.datetime.fromisoformat(f"{date} {time}") for date, time, _ in rows]
    assert rsb.read_times(path).tolist() == expected
