"""Designs that cannot run, in what programs print or write, and in the check of a simulator."""

import sys

import pytest

import rsb_asktell as rsb
from rsb_asktell._simulators.printed import read_output
from tests.runner.unstable import new_study, raising


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("infeasible", ""),
        ("INFEASIBLE : load = 1.2, too high", "load = 1.2, too high"),
        ('[1] "Infeasible: full"', "full"),
        ('"infeasible: \\u00fcber"', "über"),
        ('["infeasible"]', ""),
        ('{"wait": "infeasible: full", "cost": null}', "full"),
        ('{"wait": ["infeasible"], "cost": ["infeasible: full"]}', "full"),
        ("wait=infeasible cost=NA", ""),
    ],
)
def test_a_program_prints_the_word(line, reason):
    assert read_output(line) == rsb.Infeasible(reason)


@pytest.mark.parametrize(
    "line", ["infeasable", "not infeasible", "infeasible runs 0", "wait=infeasible cost=3", "inf"]
)
def test_anything_like_it_is_refused(line):
    with pytest.raises(ValueError, match="the word"):
        read_output(line)


def test_an_output_may_still_have_that_name():
    assert read_output("infeasible=0 cost=3") == {"infeasible": 0, "cost": 3}
    assert read_output('{"infeasible": true}') == {"infeasible": 1}


def test_a_command_answers_for_each_replication():
    code = "import sys; print('infeasible: odd' if int(sys.argv[1]) % 2 else 2.5)"
    command = rsb.Command([sys.executable, "-Sc", code, "{replication}"])
    request = rsb.Study(2, 1, rsb.EqualAllocation(3)).ask()[0]
    assert command.run(request) == [2.5, rsb.Infeasible("odd"), 2.5]


def test_the_check_goes_on_to_alternatives_that_run():
    check = rsb.check_simulator(raising, new_study())
    assert check.ok
    assert check.alternative_gain == float("inf")
    text = " ".join(str(check).split())
    assert "alternatives 4 and 3" in text
    assert "alternative 2 (2 of 3 servers) is infeasible" in text


@pytest.mark.parametrize(
    ("runs", "options"),
    [
        (lambda a, b: a + b > 30, {}),
        (lambda a, b: a > 12 and b < 8, {}),
        (lambda a, b: (a, b) == (3, 17), {"start": [{"a": 3, "b": 17}]}),
        (lambda a, b: 11 < a < 17, {"constraints": [rsb.Exactly({"a": 1, "b": 1}, 20)]}),
    ],
)
def test_the_check_finds_the_part_of_a_space_that_runs(runs, options):
    def simulate(design, scenario, rng):
        return rng.normal() if runs(**design) else rsb.Infeasible()

    study = rsb.Study(rsb.Space(a=range(20), b=range(20)), 2, rsb.Search(1), **options)
    check = rsb.check_simulator(simulate, study)
    assert check.ok
    assert "infeasible" in str(check)


def test_the_check_passes_nothing_that_never_ran():
    with pytest.raises(rsb.SimulationError, match=r"4 alternatives are infeasible.*\(never\)"):
        rsb.check_simulator(lambda *_: rsb.Infeasible("never"), new_study())


def test_the_check_notices_a_replication_that_is_infeasible_only_at_times():
    calls = iter(range(1000))

    def simulate(alternative, scenario, rng):
        return rng.normal() if next(calls) < 31 else rsb.Infeasible()

    assert not rsb.check_simulator(simulate, rsb.Study(2, 2, rsb.Adaptive(1))).reproducible
