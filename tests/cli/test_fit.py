from pathlib import Path

import pytest

import rsb_asktell as rsb
from tests.cli.support import write, write_times

THREE = ("--families", "lognormal,gamma,weibull")


def test_prints_the_table_of_the_library(cli):
    values = [value for kind, value in write_times() if kind == "b"]
    expected = rsb.AmbiguitySet.fit(values, significance=0.1)
    arguments = ("fit", "times.csv", "-c", "Seconds", "--where", "kind=b", "--significance", "0.1")
    assert cli(*arguments).out == f"seconds, kind = b\n{expected}\n"
    (group,) = cli(*arguments, "--json").json["groups"]
    assert (group["fits"], group["best_fit"]) == (expected.table(), expected.best_fit.name)


def test_a_group_that_fails_does_not_hide_the_others(cli):
    write_times()
    write("times.csv", Path("times.csv").read_text() + "a,0\nc,5\n")
    failed = cli("fit", "times.csv", "--by", "kind", code=1)
    assert "kind = b" in failed.out
    assert "kind = a: The data have zeros" in failed.err
    assert "give --drop-zeros" in failed.err
    groups = cli("fit", "times.csv", "--by", "kind", "--drop-zeros", "--json", code=1).json[
        "groups"
    ]
    summary = [(group["group"], group["count"], bool(group["error"])) for group in groups]
    assert summary == [("a", 60, False), ("b", 60, False), ("c", 1, True)]


def test_messages_name_the_flags(cli):
    write("x.csv", "a;b\n1,234;NA\n2,345;1\n3,567;2\n5,678;4\n")
    assert '--column "b"' in cli("fit", "x.csv", code=1).err
    assert "--decimal" in cli("fit", "x.csv", "-c", "a", code=1).err
    assert "mean 3.206" in cli("fit", "x.csv", "-c", "a", "--decimal", ",").out
    assert "--drop-missing" in cli("fit", "x.csv", "-c", "b", code=1).err
    assert (
        "rsb: note: x.csv: left out 1 row" in cli("fit", "x.csv", "-c", "b", "--drop-missing").err
    )
    assert "COLUMN=VALUE" in cli("fit", "x.csv", "--where", "a", code=2).err


def test_plots(cli):
    pytest.importorskip("matplotlib")
    write_times()
    cli("fit", "times.csv", "--by", "kind", *THREE, "--plot", "fits.png")
    assert Path("fits.png").read_bytes().startswith(b"\x89PNG")
    assert ".png" in cli("fit", "times.csv", *THREE, "--plot", "fits.doc", code=1).err
    write("steps.txt", "1\n2\n50\n" * 100)
    cli("fit", "steps.txt", *THREE, "--plot", "rejected.svg", code=1)
    assert "<svg" in Path("rejected.svg").read_text(encoding="utf-8")


def test_real_calls_of_type_in(cli, real_data):
    path = str(real_data / "bank_service_seconds.csv")
    fitted = cli("fit", path, "--where", "call_type=IN", "--drop-zeros", *THREE, "--json")
    (group,) = fitted.json["groups"]
    assert (group["count"], group["best_fit"]) == (196, "gamma")
    assert [fit["p_value"] for fit in group["fits"]] == pytest.approx(
        [0.157, 0.712, 0.593], abs=5e-4
    )
    assert all(fit["kept"] for fit in group["fits"])


def test_real_calls_of_type_ps_reject_every_family(cli, real_data):
    path = str(real_data / "bank_service_seconds.csv")
    arguments = ("fit", path, "--where", "call_type=PS", "--drop-zeros")
    rejected = cli(*arguments, code=1)
    assert "0 of 6 kept" in rejected.out
    assert "The more data, the less it forgives" in " ".join(rejected.err.split())
    assert '--if-rejected "closest"' in rejected.err
    assert "Python" not in rejected.err
    assert "3 of 6 kept" in cli(*arguments, "--if-rejected", "closest").out
