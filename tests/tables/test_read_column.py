import csv
import datetime as dt
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsb_asktell as rsb
from rsb_asktell._tables import ReadOptions, read_flagged, write_csv
from tests.tables.workbooks import workbook

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

VALUES = [1234.5, 0.25, 42.0]
CLEAN = "type,seconds\na,1234.5\nb,0.25\na,42\n"
GERMAN = "type;seconds\na;1.234,5\nb;0,25\na;42\n"


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.replace("b,", "café,").encode("cp1252"),
    "cp932 with a bar as second byte": CLEAN.replace("a,", "ポ,").encode("cp932"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "quoted decimal commas": 'type,seconds\na,"1234,5"\nb,"0,25"\na,42\n',
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "currency": CLEAN.replace("1234.5", '"$1,234.50"'),
    "spaces in thousands": GERMAN.replace("1.234", "1\u00a0234"),
    "padding and case": " TYPE , Seconds \n a , 1234.5 \nb, 0.25\na,42",
    "title": "Calls, February 1999\n\n" + CLEAN,
    "padded title": "Calls,\n,\n" + CLEAN,
    "title that repeats a name": "Seconds\n" + CLEAN,
    "titles with commas": "Calls, all\nBank, main office\n" + GERMAN,
    "export details": "Report:,Calls\nRows:,3\n\n" + CLEAN,
    "units that are dashes": "type,seconds,n\n-,-,-\na,1234.5,x\nb,0.25,x\na,42,x\n",
    "units": CLEAN.replace("\n", "\n,(s)\n", 1),
    "empty rows": CLEAN.replace("\n", "\n\n,\n  \n"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "excel hint": "sep=;\n" + GERMAN,
    "semicolons in text": CLEAN.replace("a,", "a;x,").replace("b,", "b;y,"),
    "line break in text": CLEAN.replace("b,", '"b\nc",'),
    "joined files": '"type","seconds"\na,1234.5\n\ufeff"type","seconds"\nb,0.25\na,42\n',
    "one column": "seconds\n1234.5\n0.25\n42\n",
    "one column, decimal commas": "seconds\n1234,5\n0,25\n42,0\n",
    "one column, title": "Calls, February\n\nseconds\n1234.5\n0.25\n42\n",
    "one column, spaces in thousands": "seconds\n1 234,5\n0,25\n42\n",
}


@pytest.mark.parametrize("column", [None, "seconds"])
@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_people_save_it_reads_like_the_clean_one(read, name, column):
    assert read(SAVED[name], column) == VALUES


@pytest.mark.parametrize(
    "text",
    [
        "1234.5\n0.25\n42",
        "1234,5\n0,25\n42\n",
        "1234.5, 0.25, 42\n",
        "1234.5 0.25  42\n",
        "1234,5;0,25;42\n",
        "1.2345e3\n.25\n+42.\n",
        "Service times of 1999\n\n1234.5\n0.25\n42\n",
    ],
)
def test_bare_lists(read, text):
    assert read(text) == VALUES


def test_signs(read):
    assert read("x\n\u22122.5\n(2.5)\n2.5-\n\uff12\n") == [-2.5, -2.5, -2.5, 2]


def test_durations_are_seconds(read):
    text = 'time\n0:04:27\n25:00:01.5\n"1 day, 0:00:02"\n0 days 00:00:03\n4:27.5\n0\n'
    assert read(text) == [267, 90001.5, 86402, 3, 267.5, 0]


@pytest.mark.parametrize(
    ("text", "named", "option", "values"),
    [
        ('x\n5\n"1,234"\n', "line 3: '1,234'", {"decimal": "."}, [5, 1234]),
        ("x\n5\n1,234\n", "line 3: '1,234'", {"decimal": ","}, [5, 1.234]),
        ("t;x\na;1.234\n", "line 2: '1.234'", {"decimal": ","}, [1234]),
        ("x\n987\n1.234\n", "line 3: '1.234'", {"decimal": ","}, [987, 1234]),
        ("1,5\n2,25\n", "line 1: '1,5'", {"decimal": ","}, [1.5, 2.25]),
        ("100 200\n", "line 1: '100 200'", {"delimiter": " "}, [100, 200]),
        ("x\n4:27\n", "line 2: '4:27'", {"durations": "m:s"}, [267]),
        ("x\n4:27\n", "line 2: '4:27'", {"durations": "h:m"}, [16020]),
        ("run,7\ntype,x\na,1\n", "line 2: 'x'", {"header": 2}, [1]),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(read, text, named, option, values):
    with pytest.raises(rsb.DataError, match="data.csv, " + named) as caught:
        read(text)
    ((name, value),) = option.items()
    assert f"{name}={value!r}".replace("'", '"') in str(caught.value)
    assert read(text, **option) == values


def test_one_clear_value_settles_the_column(read):
    assert read("t;x\na;1,234\nb;0,5\n") == [1.234, 0.5]
    assert read("t;x\na;1,234\nb;0,5\n", where={"t": "a"}) == [1.234]
    assert read("x\n1.234\n2.345\n") == [1.234, 2.345]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("type,seconds\n", "no rows"),
        ("x\n1\nabc\n3\n", "line 3: 'abc' is not a finite number"),
        ("x\n1\n2\n\nabc\n3\n", "line 5: 'abc'"),
        ("x\nabout 12\n2\n3\n", "line 2: 'about 12'"),
        ("t,x\na,n/a\nb,2\n", "line 2: 'n/a' marks a missing value"),
        ("t,x\na,#DIV/0!\nb,2\n", "line 2: '#DIV/0!'"),
        ("NA\n2\n3\n", "line 1: 'NA'"),
        ("12s\n2\n3\n", "line 1: '12s'"),
        ("x\n1\ninf\n", "line 3: 'inf'"),
        ("x\n1\n1e999\n", "line 3: '1e999'"),
        ("x\n1\n10²\n", "line 3: '10²'"),
        ("x\n1\n1_000\n", "line 3: '1_000'"),
        ("service time\n12 s\n3 min\n", "line 2: '12 s'"),
        ("t;x\na;1.5\nb;2,5\n", "line 3: '2,5' has another decimal mark than '1.5' on line 2"),
        ("x\n0:04:27\n15\n", "line 3: '15' has no unit"),
        ("t,x\na,1\nb,12,5\n", "line 3: 3 cells stand under a header of 2"),
        ("t,x\na,12,5\nb,13,5\n", "line 2: 3 cells"),
        ('t,x\na,1\n"b,2\nc,3\n', "line 3: a quotation mark is never closed"),
        ('t,x\n"a\nb",1\nc,oops\n', "line 4: 'oops'"),
        ("id,time\n1,4 min\n2,1h 5m\n", "several columns: 'id', 'time'"),
        ("t,x\na,\nb,\n", "no column of numbers: line 2 has 'a'"),
        ("a,b\n1,2\n3,4\n", "several columns: 'a', 'b'"),
        ("a b\n1.5 2\n3 4\n", "several columns: 'a', 'b'"),
        (b"\xd0\xcf\x11\xe0rest", "xls"),
        (b"\x89PNG\r\n\x1a\n\x00\x01\x02", "not a text file"),
        (CLEAN.encode("utf-16")[:-1], "cut off"),
    ],
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(rsb.DataError, match=message):
        read(content)


def test_missing_file_and_bad_options(tmp_path, read):
    with pytest.raises(rsb.DataError, match=r"Cannot read .*nothing\.csv"):
        rsb.read_column(tmp_path / "nothing.csv")
    for option in ({"decimal": ";"}, {"encoding": "hex"}, {"delimiter": ",,"}, {"where": "a=b"}):
        with pytest.raises(rsb.SettingError, match=next(iter(option))):
            read(CLEAN, **option)


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        (CLEAN + "Total,1276.75\nMean:,425.6\n", {}, "summary from line 5"),
        ("Calls, February\n" + CLEAN, {}, "line 1 as a title"),
        ("Calls\nseconds\n1234.5\n0.25\n42\n", {}, "line 1 as a title"),
        ("z,7\n" + CLEAN, {"column": "seconds"}, "numbers above the table, from line 1"),
        (CLEAN + "c,\n", {}, "1 row without a value, the first on line 5"),
        (CLEAN + "c,NA\n", {"drop_missing": True}, "1 row without a value"),
    ],
)
def test_what_is_left_out_is_reported(read, text, options, note):
    with pytest.warns(UserWarning, match=note):
        assert read(text, **options) == VALUES


def test_choosing_a_column(read):
    assert read("a,b\n1,2\n3,4\n", 2) == read("a,b\n1,2\n3,4\n", "2") == [2, 4]
    assert read("1.5,2\n3,4\n", 1) == [1.5, 3]
    assert read("t,2023,2024\na,1,2\n", "2024") == [2]
    with pytest.raises(rsb.DataError, match="Did you mean 'seconds'"):
        read(CLEAN, "secnds")
    with pytest.raises(rsb.DataError, match="2 columns named 'x'"):
        read("x,x\n1,2\n", "x")


def test_filtering_and_grouping(read):
    assert read(CLEAN + "c,oops\n", where={"Type": "A"}) == [1234.5, 42]
    assert read("day,x\n1.0,5\n2,6\n1,7\n", where={"day": 1}) == [5, 7]
    assert read(CLEAN, by="type") == {"a": [1234.5, 42], "b": [0.25]}
    with pytest.raises(
        rsb.DataError, match="no row with 'z' in column 'type', which holds 'a', 'b'"
    ):
        read(CLEAN, where={"type": "z"})
    with pytest.raises(rsb.DataError, match="line 5: the cell to group by is empty"):
        read(CLEAN + ",7\n", by="type")
    with pytest.warns(UserWarning, match="another case"):
        assert read(CLEAN + "B,7\n", by="type")["b"] == [0.25, 7]


def test_flags_stay_with_their_values(tmp_path):
    path = tmp_path / "data.csv"
    path.write_text("t,x,cut\na,5,1\nb,6,No\na,,1\na,7,FALSE\nb,8,yes\nc,9,\nTotal,35,3\n")
    with pytest.warns(UserWarning, match="left out"):
        name, groups = read_flagged(path, None, "cut", {"t": "a"}, "t", ReadOptions())
    assert (name, [part.tolist() for part in groups["a"]]) == ("x", [[5, 7], [True, False]])
    path.write_text("x,cut\n5,1\n6,\n")
    with pytest.raises(rsb.DataError, match="line 3: the flag in column 'cut' is empty"):
        read_flagged(path, "x", "cut", {}, None, ReadOptions())


def test_labels_in_a_code_page(read):
    russian = "тип;время\nждёт;1,5\nшлюз;2\n".encode("cp1251")
    assert read(russian, "время", where={"тип": "ждёт"}) == [1.5]
    assert list(read(russian, by=1, encoding="cp1251")) == ["ждёт", "шлюз"]
    with pytest.warns(UserWarning, match="encoding="):
        read(russian, by=1)
    mixed = "t,x\ncafé,1\ncafe\u0301,2\n".encode() + "café,3\n".encode("cp1252")
    assert read(mixed, where={"t": "café"}) == [1, 2, 3]


def test_workbooks(read):
    rows = [["Calls"], [], [None, "Type", "Seconds "], [None, "a", 1.234], [None, "b", "0,25"]]
    assert read(workbook(notes=[["Read me"], ["From the bank"]], calls=rows, empty=[])) == [
        1.234,
        0.25,
    ]
    times = [["t"], [dt.time(0, 4, 27)], [dt.timedelta(hours=25)], [dt.datetime(1900, 1, 1, 2)]]
    assert read(workbook(calls=times)) == [267, 90000, 93600]
    both = workbook(calls=rows, other=[["x"], [7]])
    assert read(both, "x") == read(both, sheet="Other") == [7]
    with pytest.raises(rsb.DataError, match='sheet="calls"'):
        read(both)
    with pytest.raises(rsb.DataError, match="cannot be read as an xlsx"):
        read(both[:500])


@pytest.mark.parametrize(
    ("cell", "message"),
    [("=1+1", "no saved result"), (dt.date(2024, 5, 1), "2024-05-01"), (True, "'True'")],
)
def test_workbook_cells_that_are_not_numbers(read, cell, message):
    with pytest.raises(rsb.DataError, match=f"line 3: .*{message}"):
        read(workbook(s=[["x"], [1], [cell]]))


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    cents=st.lists(st.integers(-(10**8), 10**8), min_size=1, max_size=5),
    places=st.sampled_from([0, 2, 3]),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", " ")]),
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_never_misreads(tmp_path_factory, cents, places, marks, delimiter, encoding):
    values = [amount / 10**places for amount in cents]
    local = str.maketrans({".": marks[0], ",": marks[1]})
    path = tmp_path_factory.getbasetemp() / "property.csv"
    with path.open("w", encoding=encoding, newline="") as file:
        rows = [["é", f"{value:,.{places}f}".translate(local)] for value in values]
        csv.writer(file, delimiter=delimiter).writerows([["name", "x"], *rows])
    try:
        found = rsb.read_column(path)
    except rsb.DataError as error:
        found = rsb.read_column(path, decimal=marks[0]) if "decimal=" in str(error) else error
    assert list(found) == values


def test_writer_keeps_text_as_text():
    labels = ["=1+1", "+A1", "-x", "@a", " =1", "\tx", "-1", 'a,"b"\n', "plain"]
    write_csv(stream := io.StringIO(), [[*labels, -0.1 - 0.2, None]])
    (row,) = csv.reader(io.StringIO(stream.getvalue()))
    assert row == ["'" + x for x in labels[:6]] + labels[6:] + ["-0.30000000000000004", ""]


def test_real_call_centre_file(real_data):
    calls = rsb.read_column(real_data / "bank_service_seconds.csv", by="call_type")
    assert sum(map(len, calls.values())) == 26_671
    expected = rsb.read_column(real_data / "bank_in_seconds.csv")
    assert calls["IN"][calls["IN"] > 0].tolist() == expected.tolist()
