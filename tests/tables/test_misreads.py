"""Files whose obvious reading is wrong."""

import datetime as dt

import pytest

import rsb_asktell as rsb
from tests.tables.workbooks import workbook

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def column(*cells):
    return workbook(s=[["x"], *([cell] for cell in cells)])


@pytest.mark.parametrize("code", ["h:mm", "hh:mm", "[h]:mm", "h:mm;@", "[$-409]H:MM"])
def test_times_typed_in_two_parts(read, code):
    book = column(*((dt.time(*parts), code) for parts in [(3, 25), (10, 2), (0, 45)]))
    assert read(book, durations="m:s") == [205, 602, 45]
    assert read(book, durations="h:m") == [12300, 36120, 2700]
    with pytest.warns(UserWarning, match="line 2: read 3:25 as hours and minutes.*m:s"):
        assert read(book) == [12300, 36120, 2700]


def test_minutes_past_24_that_a_spreadsheet_took_for_hours(read):
    late = dt.timedelta(hours=25, minutes=30)
    book = column((dt.time(3, 25), "h:mm"), (late, "[h]:mm:ss"), (dt.time(1, 5), "h:mm:ss"))
    for content in (book, "x\n3:25\n25:30:00\n1:05:00\n"):
        with pytest.warns(UserWarning, match="line 3: took 25:30:00 for 25:30"):
            assert read(content, durations="m:s") == [205, 1530, 3900]
        assert read(content, durations="h:m") == [12300, 91800, 3900]


def test_minutes_that_were_saved_with_three_parts_are_noted(read):
    with pytest.warns(UserWarning, match="3:25:00 have three parts, so they were read as hours"):
        read(column(dt.time(3, 25), dt.time(10, 2), dt.time(0, 45)), durations="m:s")


def test_times_whose_format_hides_a_part(read):
    assert read(column((dt.time(0, 3, 25), "h:mm"), (dt.time(0, 4), "h:mm"))) == [205, 240]
    assert read(column((dt.time(0, 3, 25, 500000), "mm:ss.0"))) == [205.5]


@pytest.mark.parametrize("code", ["yyyy-mm-dd", "d-mmm", "mmm-yy", "m/d/yy h:mm", "h:mm:ss"])
@pytest.mark.parametrize("values", [(5, 12, 30), (12.5, 0.5, 3.25), (62, 75, 130)])
def test_numbers_in_a_date_format(read, code, values):
    rows = [["id", "x"], *([i, (value, code)] for i, value in enumerate(values))]
    with pytest.raises(rsb.DataError, match=r"line 2: .* is a number in a date's format"):
        read(workbook(s=rows), "x")
    with pytest.raises(rsb.DataError, match="several columns"):
        read(workbook(s=rows))


@pytest.mark.parametrize("mark", ['"', ' " ', '""""', "''", "\u3003", "\u201d"])
@pytest.mark.parametrize("row", ["{0},{1}", "{1},{0}", "{0};{1};{0}", "n\t{0}\t{1}"])
def test_ditto_marks(read, mark, row):
    cells = [("IN", 62), (mark, 75), (mark, 48), ("OUT", 130), (mark, 91)]
    header = row.format("type", "x").replace("x;type", "x;again")
    text = "\n".join([header, *(row.format(*each) for each in cells)])
    assert read(text) == [62, 75, 48, 130, 91]
    with pytest.warns(UserWarning, match="lines 3, 4, 6: took a ditto mark for the label above"):
        assert read(text, by="type") == {"IN": [62, 75, 48], "OUT": [130, 91]}
    with pytest.warns(UserWarning, match="ditto"):
        assert read(text, where={"type": "IN"}) == [62, 75, 48]


def test_words_are_never_ditto_marks(read):
    text = "carrier,x\nGlobe,31\nDITO,75\nSmart,48\nDITO,90\n"
    assert read(text, by="carrier") == {"Globe": [31], "DITO": [75, 90], "Smart": [48]}
    with pytest.warns(UserWarning, match="lines 3, 5: took 'ditto' as a label of its own"):
        assert read(text.replace("DITO", "ditto"), where={"carrier": "Globe"}) == [31]


@pytest.mark.parametrize("text", ['"\nsoon"', '"late\n"', '"\n"', '","', '"a,\nb, c"', '12" pipe'])
def test_quotation_marks_that_are_no_dittos(read, text):
    assert read(f"x,note\n62,a\n75,{text}\n48,{text}\n91,b\n") == [62, 75, 48, 91]
    assert read(f"note,x\na,62\n{text},75\n{text},48\nb,91\n") == [62, 75, 48, 91]


def test_stray_quotation_marks_that_join_rows(read):
    with pytest.raises(rsb.DataError, match=r"line 3: a stray quotation mark joins .* line 5"):
        read('t,x\na,62\n"big,75\nb,48\n12",130\n')


@pytest.mark.parametrize("label", ["IN.", "\uff29\uff2e", "**IN**", "<b>IN</b>&nbsp;"])
def test_labels_that_differ_by_a_hair_are_named(read, label):
    text = f"t,x\nIN,62\n{label},75\nIN+,48\n"
    with pytest.warns(UserWarning, match="left out the rows with '[^']*', which is not 'IN'"):
        assert read(text, where={"t": "IN"}) == [62]
    with pytest.warns(UserWarning, match="'IN', '[^']*' look alike"):
        assert len(read(text, by="t")) == 3


def test_a_stray_byte_spoils_no_label(read):
    content = "t,x,note\nZoë,62,a\nZoë,75,".encode() + b"\x96\n"
    assert read(content, where={"t": "Zoë"}) == [62, 75]


def test_labels_in_merged_cells(read):
    with pytest.warns(UserWarning, match="rows from line 3 on that have no label"):
        read("t,x\nIN,62\n,75\n,48\nOUT,130\n,91\n", where={"t": "IN"})


@pytest.mark.parametrize(
    ("text", "line", "one"),
    [
        ("x\n120 135\n", 2, 120135),
        ("x\n98\n120 135\n140\n", 3, 120135),
        ("x\n5 120\n98\n", 2, 5120),
        ("x\n120 135.5\n98\n", 2, 120135.5),
        ("x\n120,135,140\n", 2, 120135140),
        ("98\n120 135\n140\n", 2, 120135),
        ("t,x\na,98\nb,120 135\n", 3, 120135),
    ],
)
def test_numbers_side_by_side_are_not_joined(read, text, line, one):
    with pytest.raises(rsb.DataError, match=f'line {line}: .* one number or several.*decimal="."'):
        read(text)
    assert one in read(text, decimal=".")


@pytest.mark.parametrize(
    "text", ["x\n120 135\n1 050\n", "x\n120\u00a0135\n1\u00a0250\n", "t;x\na;120 135\nb;1 250\n"]
)
def test_spaces_that_surely_part_thousands(read, text):
    assert read(text)[0] == 120135


@pytest.mark.parametrize(
    "text",
    [
        "[12.5, 13, 14.2]",
        "[12.5,13,14.2,]\n",
        "(12.5, 13, 14.2)",
        "{12.5, 13, 14.2}",
        "[12.5 13.  14.2]",
        "[12,5; 13; 14,2]",
        "[\r\n  12.5,\r\n  13,\r\n  14.2\r\n]",
        "['12.5', '13', '14.2']",
        "array([12.5, 13. ,\n       14.2])",
        "times <- c(12.5, 13, 14.2)",
        "times = [12.5 13 14.2];",
        "Time (s)\n[12.5, 13, 14.2]\n",
    ],
)
def test_lists_in_brackets(read, text):
    assert read(text) == [12.5, 13, 14.2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[12.5, 13, ..., 14.2]", "'...' is not a finite number"),
        ("[12.5, null, 14.2]", "'null' marks a missing value"),
        ("[12.5, 13, 14.2", r"'\[12.5' is not a finite number"),
        ("times: 12.5, 13, 14.2s", "'times: 12.5' is not a finite number"),
        ("[1, 2, 3]\n[4, 5, 6]\n", "several columns"),
        ("[[1, 2, 3],\n [4, 5, 6]]\n", "several columns"),
        ("[1 2; 3 4]", "matrix"),
        ('{"times": [12.5, 13, 14.2]}', "is JSON"),
    ],
)
def test_lists_with_flaws(read, text, message):
    with pytest.raises(rsb.DataError, match=message):
        read(text)


@pytest.mark.parametrize("cell", ["12 min", "12min", "1h 5m", "12.5 %", "3 km/h", "12 minutes"])
@pytest.mark.parametrize("layout", ["x\n{0}\n{0}\n", "x\n5\n{0}\n", "{0}\n{0}\n", "t,x\na,{0}\n"])
def test_a_unit_is_named_as_the_cause(read, cell, layout):
    with pytest.raises(rsb.DataError, match=f"'{cell}' has a unit"):
        read(layout.format(cell))
