import csv
import datetime as dt

import pytest

import rsb_asktell as rsb
from rsb_asktell._tables import ReadOptions, read_table
from tests.benchmarks.reading import outcome, samples
from tests.tables.workbooks import calculated, workbook

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TIMES = [62, 75, 48, 130, 91, 54, 83]  # Their sum is 543, and their mean 77.571.
NAMES = ["Ann", "Bob", "Cy", "Di", "Ed", "Flo", "Gus"]
IDS = {"numbers": range(1, 8), "names": NAMES, "categories": ["IN"] * 3 + ["OUT"] * 4}


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def body(ids=IDS["numbers"]):
    return lines(*(f"{name},{time}" for name, time in zip(ids, TIMES, strict=True)))


@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize("layout", ["{data}{row}\n", "{row}\n{data}", "{data}{row}\nPrinted,\n"])
@pytest.mark.parametrize(
    "row",
    [
        "Total time,543",
        "Overall,543",
        "Overall,77.57",
        "Avg.,77.6",
        "Avg. wait,78",
        "All,543",
        "TOTAL (7 calls):,543",
        "Median,75",
        "Max,130",
        "Count,7",
        "Std. dev.,27.8",
        "Total,543\nMean,77.6\nMin,48\nMax,130",
    ],
)
def test_summaries_are_left_out_wherever_they_stand(read, ids, layout, row):
    text = "call,seconds\n" + layout.format(data=body(IDS[ids]), row=row)
    with pytest.warns(UserWarning, match="left out"):
        assert read(text, "seconds") == TIMES


LAYOUTS = {
    "a label in a bare list": lines(*TIMES, "Total time,543"),
    "a label under one column": lines("seconds", *TIMES, "Total time,543"),
    "a closing label, out of date": "t,x\n" + body(NAMES) + "Total,540\nn,6\n",
    "left of its label": lines("x,note", *(f"{time}," for time in TIMES), "543,<- total"),
    "left of its label, in a bare list": lines("x", *TIMES, "543,Total"),
    "left of its label, under names": lines(
        "x,name", *(f"{t},{n}" for t, n in zip(TIMES, NAMES, strict=True)), "543,Total"
    ),
    "one subtotal": "t,x\n" + body(NAMES).replace("Flo", "Subtotal,406\nFlo"),
    "subtotals": lines(
        "t,x", "a,62", "a,75", "a,48", "Subtotal,185", "b,130", "b,91", "Subtotal,221", "c,54"
    )
    + lines("c,83", "Subtotal,137", "Grand total,543"),
    "subtotals by name": lines("t,x", "IN,62", "IN Total,62", "OUT,75", "OUT,48", "OUT Total,123")
    + lines("NW,130", "NW,91", "NW,54", "NW,83", "NW Total,358", "Grand Total,543"),
    "totals and means of groups": lines("t,x", "a,62", "a,75", "a,48", "Mean,61.7", "Total,185")
    + lines("b,130", "b,91", "b,54", "b,83", "Mean,89.5", "Total,358"),
}


def every_value(text):
    rows = [row for row in csv.reader(text.splitlines()) if row]
    column = rows[0].index("x")
    return [float(row[column]) for row in rows[1:]]


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_of_summaries(read, name):
    with pytest.warns(UserWarning, match='left out .* give summaries="keep"'):
        assert read(LAYOUTS[name]) == TIMES


def test_the_option_keeps_every_row_without_a_warning(read):
    for text in (LAYOUTS["subtotals"], lines("x", *TIMES, 7, 550)):
        assert read(text, summaries="keep") == every_value(text)
    with pytest.raises(rsb.SettingError, match='summaries must be "keep" or "drop", not True'):
        read("1\n", summaries=True)


def test_an_exact_sum_of_eight_needs_no_label(read):
    eight = [*TIMES, 7]
    for values in ([*eight, 550], [550, *eight]):
        with pytest.warns(UserWarning, match="left out line .*, which is the sum"):
            assert read(lines("x", *values)) == eight
    with pytest.warns(UserWarning, match="left out lines 10, 19, 20, which are each the sum"):
        assert read(lines("x", *eight, 550, *eight, 550, 1100)) == eight * 2
    with pytest.warns(UserWarning, match="left out line 7, which is the sum"):
        assert read(lines("x", 3, 4, 5, 6, 7, 25)) == [3, 4, 5, 6, 7]  # Five do on the last line.
    for values in ([3, 4, 5, 6, 0, 0, 0, 0, 18], [*TIMES, -7, 536]):
        with pytest.warns(UserWarning, match="kept line 10, which is the sum"):
            assert read(lines("x", *values)) == values


SUSPECTS = {
    "a sum of seven, with an id": "id,x\n" + body() + "8,543\n",
    "nearly a sum": lines("x", *TIMES, 541),
    "on top": lines("x", 543, *TIMES),
    "a mean": lines("x", *TIMES, "", 77.6),
    "a sum and a mean": lines("x", *TIMES, 543, 77.57142857),
    "an unknown word": "t,x\n" + body() + "Yhteensä,543\n",
    "an empty label": "t,x\n" + body() + ",78\n",
    "a name that may be a statistic": "t,x\n" + body() + "Max,71\n",
    "a total that does not add up": "t,x\nTotal,540\n" + body(),
    "a long label": "t,x\n" + body() + "Total wait,600\n",
    "subtotals above their groups": lines("t,x", "North,185", "Ann,62", "Bob,75", "Cy,48")
    + lines("South,358", "Di,130", "Ed,91", "Flo,54", "Gus,83"),
    "subtotals without labels": lines("x", 62, 75, 48, 185, 130, 91, 54, 83, 358, 543),
    "means with empty labels": lines("t,x", "a,62", "a,75", "a,48", ",61.7", "b,130", "b,91")
    + lines("b,54", "b,83", ",89.5"),
    "totals of mixed groups at the end": "t,x\n"
    + body(["IN", "OUT"] * 3 + ["IN"])
    + lines("Total IN,284", "Total OUT,259"),
}


@pytest.mark.parametrize("name", SUSPECTS)
def test_what_only_looks_like_a_summary_is_kept_until_the_option_settles_it(read, name):
    text = SUSPECTS[name]
    with pytest.warns(UserWarning, match='kept line.* summaries="drop"'):
        assert read(text, "x") == every_value(text)
    assert read(text, "x", summaries="keep") == every_value(text)
    with pytest.warns(UserWarning, match="left out line"):
        assert read(text, "x", summaries="drop") == TIMES


def test_a_footer_under_a_total_is_suspected(read):
    with pytest.warns(UserWarning) as caught:  # noqa: PT030 (There are two.)
        assert read("id,x\n" + body() + "Total,543\n\nPage,1\n", "x") == [*TIMES, 1]
    assert "kept line 11, which is below a summary" in str(caught[-1].message)


@pytest.mark.parametrize(
    "text",
    [
        lines("x", 62, 75, 48, 185),
        lines("op,x", "Partial,62", "Subtotal,148", "Partial,75", "Subtotal,133", "Partial,55"),
        lines("op,x", "Partial,62", "Subtotal,62", "Partial,75", "Subtotal,133", "Partial,55"),
        lines("op,x", "Biopsy,30", "Hernia,60", "Total knee replacement,90"),
        lines("op,x", "Hip,60", "Hip,60", "Total hip,120", "Total hip,130"),
        lines("rating,x", "Good,2", "Good,4", "Average,3", "Poor,1", "Average,5"),
        lines("rating,x", "Good,2", "Good,4", "Average,3", "Poor,1", "Poor,5", "Average,3"),
    ],
)
def test_honest_rows_that_look_like_summaries_are_kept(read, text):
    with pytest.warns(UserWarning, match="kept line"):
        assert read(text, "x") == every_value(text)


def test_totals_of_durations_and_decimal_commas(read):
    with pytest.warns(UserWarning, match=r"line 2, which is the sum .*\('Summe', '32,8'\)"):
        assert len(read("t;x\nSumme;32,8\nAnn;6,2\nBob;7,5\nCy;4,8\nDi;14,3\n")) == 4
    text = "x\n0:05:15\n0:01:02\n0:01:15\n0:00:48\n0:02:10\n"
    with pytest.warns(UserWarning, match="line 2, which is the sum"):
        assert read(text, summaries="drop") == TIMES[:4]


def test_subtotals_and_filters(read):
    text = lines("t,id,x", "a,1,2", "a,2,3", "a,Total,5", "b,3,4", "b,4,4", "b,Total,8")
    with pytest.warns(UserWarning, match="left out line 4, which"):
        assert read(text, "x", where={"t": "a"}) == [2, 3]
    with pytest.warns(UserWarning, match="left out lines 4, 7, which"):
        assert read(text, "x", by="t") == {"a": [2, 3], "b": [4, 4]}
    assert read(text, "x", where={"id": "total"}) == [5, 8]


@pytest.mark.parametrize(
    "text",
    [
        lines("x", 1, 2, 3),
        lines("x", 3, 2, 1),
        lines("x", 1, 3, 2),
        lines("x", 5, 5, 5, 5, 5, 5),
        lines("x", 0, 0, 0, 0, 0, 0),
        lines("x", *TIMES, 78),
        lines("id,x", "1,62", "2,75", "3,137"),
        lines("op,x", "Total knee,30", "Total knee,60", "Total knee,90", "Biopsy,20"),
        lines("name,x", "Ann,2", "Bob,3", "Max,3", "Di,4"),
        lines("name,x", "Ann,2", "Bob,3", "Max Power,3"),
        lines("id,x,done", "1,3,Y", "2,5,Y", "3,8,Y", "4,3,N"),
        lines("id,x,unit", "1,62,s", "2,75,s", "3,62,min"),
        lines("t,x", "total,1", "partial,2", "total,4"),
        lines("state,x", "ND,7", "SD,9", "TX,4", "WY,6"),
        lines("x,,,", "62,,Mean,77.6", "130,,Max,130", "75,,Total,543", "48", "91", "54", "83"),
    ],
)
def test_honest_rows_are_kept_without_a_word(read, text):
    assert read(text, "x") == every_value(text)


def test_chance_seldom_costs_an_honest_row(tmp_path):
    found = [outcome(tmp_path, values) for values in samples(1000, seed=1)]
    assert "silent loss" not in found
    # Poisson counts, within three standard errors of 1 in 10,000 and 1 in 800.
    assert found.count("left out") <= 1
    assert found.count("doubted") <= 5


def test_a_total_without_a_label_never_passes_unnoticed(tmp_path):
    for values in samples(200, seed=2):
        positive = sum(value > 0 for value in values)
        if positive >= 3:
            alone = positive >= 5 and sum(values) > 2 * max(values)
            expected = "left out" if alone or positive >= 8 else "doubted"
            assert outcome(tmp_path, [*values, round(sum(values), 2)]) == expected


@pytest.mark.parametrize("saved", [True, False])
@pytest.mark.parametrize(
    "formulas",
    [
        ["=AVERAGE(B2:B4)"],
        ["=ROUND(AVERAGE($B$2:$B$4),0)"],
        ["=B2+B3+B4"],
        ["=SUM(B2:B4)", "=B5/3", "=_xlfn.STDEV.S(B2:B4)", "=PERCENTILE(B2:B4,0.9)"],
        ["=SUBTOTAL(101,Calls[x])"],
        ["=COUNT(A2:A4)"],
    ],
)
def test_a_formula_gives_a_summary_away(read, formulas, saved):
    rows = [["id", "x"], [1, 1], [2, 3], [3, 2], *([4, formula] for formula in formulas)]
    book = workbook(s=rows)
    with pytest.warns(UserWarning, match="left out lines? 5.* formula"):
        assert read(calculated(book, 2, 2, 2, 2) if saved else book, "x") == [1, 3, 2]


def test_a_sum_of_durations_by_formula(read):
    times = [[(dt.time(0, minutes), "h:mm:ss")] for minutes in (1, 2)]
    book = calculated(workbook(s=[["x"], *times, [("=SUM(A2:A3)", "h:mm:ss")]]), 3 / 1440)
    with pytest.warns(UserWarning, match="formula"):
        assert read(book) == [60, 120]


@pytest.mark.parametrize(
    "formulas",
    [
        ["=SUM(B2:C2)", "=SUM(B3:C3)", 8, 4, 9],
        [5, "=60+2", "=C4-B4", "=Other!A2+Other!A3", "=SUM('Day 2'!A2:A9)"],
        [5, "=MAX(0,A2+B2-C3)", 8, "=A4", "=VLOOKUP(B6,C1:D5,2)"],
        [5, 7, "=A2+A3", "=A3+A4", "=A4+A5"],
        [f"=B{line}/SUM(B$2:B$6)" for line in range(2, 7)],
    ],
)
def test_formulas_that_make_data(read, formulas):
    book = workbook(s=[["x"], *([formula] for formula in formulas)])
    assert len(read(calculated(book, 11, 17, 13, 19, 23))) == 5


def test_results_are_never_summaries(tmp_path):
    path = tmp_path / "results.csv"
    rows = [f"{name},r{i},{time}" for i, (name, time) in enumerate(zip(NAMES, TIMES, strict=True))]
    path.write_text(lines("alternative,id,value", *rows, "Total,r7,543", "Mean,r8,77.571"))
    assert len(read_table(path, ReadOptions(), ["id", "value"]).rows) == 9
    path.write_text(lines("alternative,id,value", *rows, "Total,r7,543", "Mean,,135.75"))
    with pytest.warns(UserWarning, match="summary from line 10"):
        assert len(read_table(path, ReadOptions(), ["id", "value"]).rows) == 8


def test_real_files_keep_every_row(real_data):
    paths = sorted(real_data.glob("*.csv"))
    assert paths
    for path in paths:
        _, *rows = csv.reader(path.read_text().splitlines())
        assert rsb.read_column(path).tolist() == [float(row[-1]) for row in rows]


def test_real_operations_named_total_under_a_true_total(real_data, read):
    path = real_data / "surgery_minutes.csv"
    minutes = rsb.read_column(path)
    header, data = path.read_text().split("\n", 1)
    with pytest.warns(UserWarning, match="left out line 2, which is the sum"):
        assert read(f"{header}\nTotal of five kinds,{minutes.sum()}\n{data}") == minutes.tolist()


def test_totals_by_name_under_the_data_are_named_and_can_be_left_out(read):
    text = "t,x\n" + body(["IN", "OUT"] * 3 + ["IN"]) + lines("", "IN,284", "OUT,259")
    with pytest.warns(UserWarning, match="kept lines 10, 11, .* sum of the values with its label"):
        assert read(text, "x") == [*TIMES, 284, 259]
    with pytest.warns(UserWarning, match="left out lines 10, 11"):
        assert read(text, "x", summaries="drop") == TIMES
