"""However a program is run, it gets the arrivals that a Python simulator draws."""

import json
import sys

import pytest

from tests.cli.support import stored, write
from tests.cli.test_fit_arrivals import synthetic, write_log

STUDY = """\
alternatives = [1, 2]
seed = 1
procedure = { name = "equal_allocation", replications = 2 }
fit = { data = "log.csv", arrivals = true, weekdays = ["Mon", "Tue", "Wed", "Thu"] }
[simulator]
"""
MODEL = """\
import csv, sys
f = lambda desks, arrivals, rng: sum(arrivals.times(rng).tolist()) / desks
cost = lambda desks, path: sum(map(float, open(path))) / int(desks)
if __name__ == "__main__" and sys.argv[1].endswith(".csv"):
    with open(sys.argv[2], "w") as results:
        print("id,value", file=results)
        for row in csv.DictReader(open(sys.argv[1])):
            print(row["id"], cost(row["alternative"], row["times"]), sep=",", file=results)
elif __name__ == "__main__":
    print(cost(*sys.argv[1:]))
"""


def with_program(*arguments):
    write_log(synthetic())
    write("mine.py", MODEL)
    command = json.dumps([sys.executable, "-S", "mine.py", *arguments])
    write("study.toml", f"{STUDY}command = {command}\n")


@pytest.mark.parametrize("arguments", [("{alternative}", "{times}"), ("{sheet}", "{results}")])
def test_run_and_work_give_the_values_of_a_function(cli, arguments):
    with_program(*arguments)
    write("function.toml", f'{STUDY}function = "mine.py:f"\n')
    cli("run", "function.toml")
    cli("ask", "study.toml", "--limit", "5", "-o", "todo.csv")
    cli("work", "study.toml", "todo.csv", "-o", "done.csv")
    cli("tell", "study.toml", "done.csv", "--require-new")
    cli("run", "study.toml")
    assert stored() == stored("function.db")
    cli("assess", "study.toml", "--max-replications", "2")


def test_an_assessment_needs_the_times_to_be_passed(cli):
    with_program("{alternative}", "{per_cycle}")
    cli("ask", "study.toml")
    assert "differ in {times}" in cli("assess", "study.toml", "--choice", "1", code=1).err
