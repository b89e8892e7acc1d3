import io
import random
import sys
from pathlib import Path

import pytest

import rsb_asktell as rsb
from tests.cli.support import SMALLEST, cost, edit, outcome, write, write_results

HEADER = "id,alternative,scenario,replication,seed,value\n"
TWO_STAGE = '[procedure]\nname = "two_stage"\ndelta = 0.5\nn0 = 3\n'


def stored():
    return rsb.load("study.db").result().simulated


def test_ask_creates_the_study_and_then_gives_what_is_missing(cli):
    asked = cli("ask", "study.toml")
    assert asked.out.startswith(HEADER)
    assert "apostrophe" not in asked.err
    study = rsb.Study([8, 9, 10], ["low", "peak"], rsb.Adaptive(delta=0.5), seed=5)
    singles = [single for request in study.ask() for single in request.split()]
    assert [list(row.values()) for row in asked.rows] == [
        [r.id, str(r.alternative), r.scenario, str(r.start), str(r.seeds[0]), ""] for r in singles
    ]
    assert cli("ask", "study.toml").out == asked.out
    write_results("r.csv", asked.rows[1::2])
    cli("tell", "study.toml", "r.csv")
    assert cli("ask", "study.toml").rows == asked.rows[::2]
    assert cli("ask", "study.toml", "--limit", "1").rows == asked.rows[:1]


def test_larger_rounds_are_fewer_and_end_the_same(cli):
    trips, results = [], []
    for name, options in (("plain.toml", []), ("ahead.toml", ["--ahead"])):
        write(name, SMALLEST.replace("0.5", "0.1").replace("10]", "9.5]"))
        trips.append(0)
        while rows := cli("ask", name, *options).rows:
            write_results(
                "r.csv", rows, lambda row: int(row["seed"]) * float(row["alternative"]) % 7 / 9
            )
            cli("tell", name, "r.csv")
            trips[-1] += 1
        assert cli("ask", name, *options).out == HEADER
        results.append(cli("status", name, "--json").json["table"])
    assert trips[1] < trips[0]
    assert results[0] == results[1]


def test_parameters_get_columns_that_never_clash(cli):
    write(
        "study.toml",
        "alternatives = [{ agents = 8 }, { agents = 9 }]\n"
        "scenarios = [{ rate = -1.5, Value = 2, id = 3, alternative_agents = 4 }, { p = [1, 2] }]\n"
        + TWO_STAGE,
    )
    asked = cli("ask", "study.toml")
    first, last = asked.rows[0], asked.rows[-1]
    assert list(first.items())[5:] == [
        ("rate", "-1.5"),
        ("scenario_Value", "2"),
        ("scenario_id", "3"),
        ("scenario_alternative_agents", "4"),
        ("p_1", ""),
        ("p_2", ""),
        ("alternative_agents", "8"),
        ("value", ""),
    ]
    assert (last["alternative"], last["scenario"], last["p_2"]) == ("agents=9", "p=1 2", "2")
    write("r.csv", asked.out.replace(",\n", ",1\n"))
    assert cli("tell", "study.toml", "r.csv", "--json").json["stored"] == 12


def test_labels_stay_text_in_a_spreadsheet(cli):
    labels = 'alternatives = ["=1+1", -2, "Zoë, \\"Z\\""]\nscenarios = [{ "@a" = "+b" }]\n'
    write("study.toml", labels + TWO_STAGE)
    asked = cli("ask", "study.toml")
    rows = asked.rows
    assert 'apostrophe before "@a", "=1+1", "@a=+b" and 1 more' in asked.err
    assert [row["alternative"] for row in rows[::3]] == ["'=1+1", "-2", 'Zoë, "Z"']
    assert (rows[0]["scenario"], rows[0]["'@a"]) == ("'@a=+b", "'+b")
    assert "\n'=1+1," in cli("export", "study.toml", "--table").out
    cli("ask", "study.toml", "-o", "todo.csv")
    assert Path("todo.csv").read_bytes().startswith(b"\xef\xbb\xbfid,")


def test_billions_of_replications_are_refused_but_can_be_taken_in_parts(cli):
    write("study.toml", "alternatives = 2\nscenarios = 1\n" + TWO_STAGE)
    rows = cli("ask", "study.toml").rows
    write_results(
        "r.csv", rows, lambda row: 1e4 * int(row["replication"]) * int(row["alternative"])
    )
    assert cli("tell", "study.toml", "r.csv", "--json").json["needed"] > 10**9
    refused = cli("ask", "study.toml", code=1)
    assert (refused.out, "--limit" in refused.err) == ("", True)
    assert len(cli("ask", "study.toml", "--limit", "1e3").rows) == 1000


def test_output_never_replaces_results_or_the_study(cli):
    rows = cli("ask", "study.toml").rows
    write_results("todo.csv", rows)
    assert "values that the study lacks" in cli("ask", "study.toml", "-o", "todo.csv", code=1).err
    for name in ("study.db", "study.toml"):
        for command in ("ask", "export", "report"):
            assert "holds a study" in cli(command, "study.toml", "-o", name, code=1).err
    assert "Cannot write" in cli("ask", "study.toml", "-o", "nowhere/todo.csv", code=1).err
    assert cli("tell", "study.toml", "todo.csv", "--json").json["stored"] == len(rows)
    for _ in range(2):
        cli("ask", "study.toml", "-o", "todo.csv")
        assert Path("todo.csv").read_text() == cli("ask", "study.toml").out


def test_empty_values_stay_open_and_repeats_are_harmless(cli):
    rows = cli("ask", "study.toml").rows
    marks = {rows[0]["id"]: "", rows[1]["id"]: "NA"}
    write_results("r.csv", rows, lambda row: marks.get(row["id"], cost(row)))
    count = len(rows) - 2
    first, second = (cli("tell", "study.toml", "r.csv").out for _ in range(2))
    assert first.startswith(f"Stored {count} new values; 2 rows without a value.")
    assert second.startswith(f"Stored 0 new values; {count} repeated; 2 rows without a value.")
    assert cli("ask", "study.toml").rows == rows[:2]


@pytest.mark.parametrize(
    ("first", "again", "same"),
    [
        (0.12345678901234568, 0.123456789012345, True),
        (12.345678901234567, 12.3456789, True),
        (1.2345678901e-5, 1.23457e-5, True),
        (12.345678901234567, 12.35, False),
        (12.3456789, 12.3456788, False),
        (1000000003, 1000000000, False),
        (1e-12, 0, False),
    ],
)
def test_a_repeat_may_differ_by_a_spreadsheets_rounding_alone(cli, first, again, same):
    rows = cli("ask", "study.toml").rows[:1]
    write_results("first.csv", rows, lambda _: first)
    write_results("again.csv", rows, lambda _: again)
    both = cli("tell", "study.toml", "again.csv", "first.csv", code=0 if same else 1)
    assert same or "but again.csv, line 2 has" in both.err
    cli("tell", "study.toml", "first.csv")
    cli("tell", "study.toml", "again.csv", code=0 if same else 1)
    assert float(cli("export", "study.toml").rows[0]["value"]) == first


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("{id},oops", "'oops' is not a finite number"),
        ("{id},NaN", "Run that replication again"),
        ("{id},1e200", "must be finite and at most"),
        ("{id},12,5", "3 cells"),
        ('{id},"1,234"', '--decimal "."'),
        (",3", "the id is empty"),
        ("hello,3", "'hello' is not a request"),
        ("{altered},3", "was altered"),
        ("{foreign},3", "another study's"),
        ("{whole},3", "stands for"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_stored(cli, row, message):
    rows = cli("ask", "study.toml").rows
    write("other.toml", SMALLEST.replace("seed = 5", "seed = 6"))
    ids = {
        "id": rows[0]["id"],
        "altered": rows[0]["id"].replace("-0-0-", "-0-7-"),
        "foreign": cli("ask", "other.toml").rows[0]["id"],
        "whole": rsb.load("study.db").ask()[0].id,
    }
    write_results("good.csv", rows[2:])
    write("bad.csv", f"id,value\n{rows[1]['id']},1\n\n{row.format(**ids)}\n")
    refused = cli("tell", "study.toml", "good.csv", "bad.csv", code=1)
    assert "bad.csv, line 4: " in refused.err
    assert message in refused.err
    assert (refused.out, stored()) == ("", 0)


def test_files_as_jobs_leave_them(cli, monkeypatch):
    a, b, c, d = (row["id"] for row in cli("ask", "study.toml").rows[:4])
    write("job-1.csv", f"{a},1.5\n")
    write("job-2.csv", "")
    write("job-3.csv", "id,value\n")
    write("job-4.csv", f"ID\tValue\r\n{b}\t0:04:27\r\n{c}\t\r\n", "utf-16")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(f"value,id\n7,{d}\n".encode())))
    assert "job-2.csv is empty" in cli("tell", "study.toml", "job-*.csv", "-").err
    exported = {row["id"]: row["value"] for row in cli("export", "study.toml").rows}
    assert exported == {a: "1.5", b: "267.0", d: "7.0"}


def told_values():
    return [value for _, values in rsb.load("study.db").observations() for value in values]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_no_cut_within_the_last_line_stores_a_wrong_number(cli, encoding):
    write("study.toml", 'objective = "wait"\n' + SMALLEST)
    ids = [row["id"] for row in cli("ask", "study.toml").rows[:3]]
    whole = "id,wait,cost\n" + "\n".join(f"{id},31.25,102.57" for id in ids)
    for cut in range(whole.rindex("\n") + 2, len(whole) + 1):
        write("r.csv", whole[:cut], encoding)
        told = cli("tell", "study.toml", "r.csv")
        assert told_values() == [{"wait": 31.25, "cost": 102.57}] * (2 + (cut == len(whole)))
        assert ("line 4 seems to be cut off" in told.err) == (cut < len(whole))


@pytest.mark.parametrize(
    "text",
    ["{a},102.57\n{b},10", "{a},102.57\n{b},10\0\0\0", "{a},7{padding}\n{b},10"],
    ids=["short", "filled up by a crash", "at the end of a block"],
)
def test_a_cut_off_number_is_left_out_of_a_file_or_a_pipe(cli, monkeypatch, text):
    a, b = (row["id"] for row in cli("ask", "study.toml").rows[:2])
    write("r.csv", text.format(a=a, b=b, padding=" " * (1024 - len(f"{a},7\n{b},10"))))
    cli("tell", "study.toml", "r.csv")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(f"id,value\n{b[:-2]}".encode())))
    assert "line 2 seems to be cut off" in cli("tell", "study.toml", "-").err
    assert stored() == 1
    cli("ask", "study.toml", "-o", "r.csv")  # What was left out is no reason to keep the file.


def test_a_whole_file_needs_no_last_line_end(cli):
    first, second, *others, last = (row["id"] for row in cli("ask", "study.toml").rows)
    write("1.csv", f"{first},1.5")
    write("2.csv", f"{second},2")
    assert "1.csv, line 1 has no line end" in cli("tell", "study.toml", "?.csv").err
    write("r.csv", "".join(f"{id},12.5\n" for id in others) + f"{last},9")
    assert "--correct" in cli("tell", "study.toml", "r.csv").err
    assert told_values() == [1.5, 2, *[12.5] * len(others), 9]


def test_a_repeat_may_differ_in_an_output_that_decides_nothing(cli):
    write("study.toml", 'objective = "cost"\n' + SMALLEST)
    id = cli("ask", "study.toml").rows[0]["id"]
    for name, cells in {"a.csv": "5,0.25", "b.csv": "5,0.75", "c.csv": "6,0.25"}.items():
        write(name, f"id,cost,seconds\n{id},{cells}\n")
    cli("tell", "study.toml", "a.csv", "b.csv")
    assert "seconds = 0.75" in cli("tell", "study.toml", "b.csv").err
    assert "cost = 6" in cli("tell", "study.toml", "c.csv", code=1).err
    assert told_values() == [{"cost": 5, "seconds": 0.25}]
    cli("tell", "study.toml", "b.csv", "--correct")
    assert told_values() == [{"cost": 5, "seconds": 0.75}]


def test_tell_explains_what_is_missing(cli):
    write("r.csv", "id,result\nx,1\n")
    assert "has not started" in cli("tell", "study.toml", "r.csv", code=1).err
    cli("ask", "study.toml")
    assert "no column 'value'" in cli("tell", "study.toml", "r.csv", code=1).err
    assert "No file matches" in cli("tell", "study.toml", "out/*.csv", code=1).err
    assert "Cannot read none.csv" in cli("tell", "study.toml", "none.csv", code=1).err


def test_exports_rebuild_the_study(cli):
    write("study.toml", SMALLEST + '[simulator]\nfunction = "model.py:seeded"\n')
    result = cli("run", "study.toml", "--json").json
    cli("export", "study.toml", "-o", "all.csv")
    write("copy.toml", SMALLEST)
    cli("ask", "copy.toml")
    assert "Selected: 9" in cli("tell", "copy.toml", "all.csv").out
    assert cli("status", "copy.db", "--json").json == result
    restored = rsb.Study.from_json(cli("export", "study.toml", "--checkpoint").out)
    assert restored.result().table() == result["table"]
    table = cli("export", "study.toml", "--table").rows
    assert [float(row["mean"]) for row in table] == [row["mean"] for row in result["table"]]


def test_a_filled_sheet_takes_fewer_rounds_to_the_same_outcome(cli):
    write("study.toml", edit("delta = 0.5", "delta = 0.05", edit("[8, 9, 10]", "[8.9, 9, 9.1]")))
    write("filled.toml", Path("study.toml").read_text())

    def finish(name, *options):
        sizes = []
        while rows := cli("ask", name, *options).rows:
            write_results("r.csv", rows, lambda row: random.Random(str(row)).gauss(0, 0.2))
            cli("tell", name, "r.csv")
            sizes.append(len(rows))
        return sizes, outcome(cli("status", name, "--json").json)

    first = cli("ask", "study.toml").rows
    assert cli("ask", "study.toml", "--fill", "2").rows == first
    assert len(cli("ask", "study.toml", "--fill", "500", "--limit", "200").rows) == 200
    plain, expected = finish("study.toml")
    filled, found = finish("filled.toml", "--fill", "500")
    assert (found, set(filled)) == (expected, {500})
    assert len(filled) < len(plain) / 2
