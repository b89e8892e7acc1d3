"""A program in another language gets the arrivals that a Python simulator would draw."""

import csv
from pathlib import Path

import pytest

import rsb_asktell as rsb
from rsb_asktell._cli import main
from rsb_asktell._sheets import write_sheet

QUIET, BUSY = rsb.Arrivals([0.2, 0.5]), rsb.Arrivals([4, 10, 6])


@pytest.mark.parametrize("by_command", [True, False])
@pytest.mark.parametrize("key", [None, "calls"])
def test_each_row_names_a_file_with_its_times(tmp_path, by_command, key):
    scenarios = [{key: each, "times": 3} if key else each for each in (QUIET, BUSY)]
    stored, sheet = tmp_path / "s.db", tmp_path / "todo.csv"
    study = rsb.Study([1, 2, 3], scenarios, rsb.EqualAllocation(4), seed=1, storage=stored)
    if by_command:
        assert main(["ask", str(stored), "-o", str(sheet)]) == 0
    else:
        write_sheet(sheet, study.ask())
    rows = list(csv.DictReader(sheet.read_text().splitlines()))
    assert len(rows) == 24
    for row in rows:
        request = study.request(row["id"])
        arrivals = request.scenario[key] if key else request.scenario
        lines = Path(row[f"{key}_times" if key else "times"]).read_text().split()
        assert list(map(float, lines)) == arrivals.times(request.rngs()[0]).tolist()
    assert 4 < len(list(tmp_path.glob("*.times/*"))) <= 8  # The alternatives share them.
