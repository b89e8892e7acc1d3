"""A worker has only requests, and its sheets must be those of the command."""

import csv
import math

import pytest

import rsb_asktell as rsb
from rsb_asktell._cli import main
from rsb_asktell._sheets import read_results, write_sheet

SCENARIOS = {"calm": {"rate": 1.5}, "busy, wet": {"rate": 2.5}}


def small_study(**options):
    return rsb.Study([8, 9], SCENARIOS, rsb.EqualAllocation(8), seed=1, **options)


def test_the_sheet_is_the_one_that_ask_writes(tmp_path):
    write_sheet(tmp_path / "ours.csv", small_study(storage=tmp_path / "s.db").ask())
    assert main(["ask", str(tmp_path / "s.db"), "-o", str(tmp_path / "asked.csv")]) == 0
    assert (tmp_path / "ours.csv").read_bytes() == (tmp_path / "asked.csv").read_bytes()


def test_named_outputs_are_the_columns_that_the_program_adds(tmp_path):
    requests, path = small_study(objective="wait").ask(), tmp_path / "sheet.csv"
    write_sheet(path, requests)
    header, first, second, *_ = csv.reader(path.read_text().splitlines())
    rows = [[*header, "wait", "busy"], [*second, "1.5", "NA"], [*first, "", ""]]
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    done, blank = read_results(path, requests)
    assert [blank.request, done.request] == requests[0].split()[:2]
    assert (list(done.value), done.value["wait"], blank.value) == (["wait", "busy"], 1.5, None)
    assert math.isnan(done.value["busy"])


def test_an_id_from_elsewhere_is_refused(tmp_path):
    first, second, *_ = small_study().ask()
    (tmp_path / "out.csv").write_text(f"id,value\n{second.split()[0].id},1\n")
    with pytest.raises(rsb.DataError, match=r"line 2.*not in the sheet"):
        read_results(tmp_path / "out.csv", [first])
