import json
import os
import pickle
import re
import sys
import time

import pytest

import rsb_asktell as rsb
from rsb_asktell._simulators.command import _for_batch_file

PYTHON = [sys.executable, "-S", "-c"]
RECORD = "import json, sys; json.dump(sys.argv[1:], open('arguments', 'w')); print(1.5)"
GAMMA = rsb.Distribution("gamma", shape=2, scale=1.5)


def request_for(alternative=8, scenario="low", count=1):
    study = rsb.Study([alternative, "other"], [scenario], rsb.TwoStage(delta=1), seed=1)
    return study.ask()[0].split(count)[0]


@pytest.fixture
def received(tmp_path):
    def received(request, *arguments):
        assert rsb.Command([*PYTHON, RECORD, *arguments], cwd=tmp_path).run(request) == [1.5]
        return json.loads((tmp_path / "arguments").read_text())

    return received


def test_each_replication_gets_its_seed():
    request = request_for(count=3)
    command = rsb.Command([*PYTHON, "import sys; print('log'); print(sys.argv[1])", "{seed}"])
    assert pickle.loads(pickle.dumps(command)).run(request) == request.seeds


def test_the_usual_arguments_are_appended(received):
    request = request_for(8, GAMMA)
    assert received(request) == ["8", "gamma", str(request.seeds[0]), "shape=2.0", "scale=1.5"]


def test_placeholders(received):
    request = request_for({"agents": 8, "night": True}, {"service": GAMMA, "seed": (1, 2)})
    arguments = [
        "-n={alternative_agents}",
        "{service}",
        "{{seed}}",
        "{ a }",
        "{replication}",
        "{id}",
    ]
    assert received(request, *arguments) == ["-n=8", "gamma", "{seed}", "{ a }", "0", request.id]
    assert received(request, "{parameters}") == [
        "service=gamma",
        "service_shape=2.0",
        "service_scale=1.5",
        "seed_1=1",
        "seed_2=2",
        "alternative_agents=8",
        "alternative_night=true",
    ]


def test_names_are_placeholders_unless_a_parameter_is_called_so(received):
    names = "{alternative}", "{alternative_name}", "{scenario_name}"
    study = rsb.Study({"Two nurses": 2, "Three": 3}, {"Winter": 1.5}, rsb.TwoStage(delta=1))
    assert received(study.ask()[0].split()[0], *names) == ["2", "Two nurses", "Winter"]
    assert received(request_for({"name": "x"}), *names) == ["name=x", "x", "low"]


def test_a_label_is_one_argument_and_no_shell_sees_it(received, tmp_path):
    label = "a b; touch made > made $(touch made) 'x' \"y\" {seed} é *"
    assert received(request_for(label, ""), "{alternative}", "{scenario}") == [label, ""]
    assert [path.name for path in tmp_path.iterdir()] == ["arguments"]


def test_a_batch_file_is_not_given_what_its_shell_would_act_on():
    with pytest.raises(rsb.SimulationError, match="batch file"):
        rsb.Command(["model.bat"]).run(request_for("a&b"))


def test_a_batch_files_shell_gets_each_argument_whole():
    arguments = ["8", "-1.5", "mean=95", "a,b", "a;b", "two words", "", "(x)", "C:\\data"]
    line = _for_batch_file(["C:\\my models\\run.bat", *arguments])
    # Outside quotes, cmd ends an argument at white space, "=", "," and ";".
    split = [part.strip('"') for part in re.findall(r'(?:"[^"]*"|[^\s=,;"])+', line)]
    assert split[1:] == arguments
    assert ' 8 -1.5 "mean=95" ' in line


@pytest.mark.parametrize(
    ("code", "value"),
    [("print('[1] -2.5e3')", -2500), ("print('x' * 10**6); print(' 7 '); print()", 7)],
)
def test_the_last_line_is_the_output(code, value):
    assert rsb.Command([*PYTHON, code]).run(request_for()) == [value]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*PYTHON, "print(1); raise SystemExit('no ' + 'licence')"], "status 1(.|\n)*no licence"),
        ([*PYTHON, "pass"], "printed nothing"),
        ([*PYTHON, "print('NaN')"], "printed 'NaN' last"),
        ([*PYTHON, "print('1e999')"], "printed '1e999' last"),
        ([*PYTHON, "print('1,234')"], "printed '1,234' last"),
        ([*PYTHON, "pass", "{rate}"], "has {rate}, but this replication has only {id}"),
        (["no-such-program --flag"], "could not be started"),
    ],
)
def test_failures_say_what_happened(arguments, message):
    with pytest.raises(rsb.SimulationError, match=message):
        rsb.Command(arguments).run(request_for())


@pytest.mark.parametrize(
    ("arguments", "options"),
    [("python model.py", {}), ([], {}), ([None], {}), (["model"], {"timeout": 0})],
)
def test_bad_settings(arguments, options):
    with pytest.raises(rsb.SettingError):
        rsb.Command(arguments, **options)


def test_optimize_keeps_what_came_before_a_failure_and_does_not_run_it_again(tmp_path):
    code = "import sys; r = sys.argv[1]; print(r, file=open('log', 'a')); print(1 / (r != '6'))"
    study = rsb.Study(2, 1, rsb.TwoStage(delta=1), seed=1)
    with pytest.raises(rsb.SimulationError, match="Replication 6 of") as caught:
        study.optimize(rsb.Command([*PYTHON, code, "{replication}"], cwd=tmp_path))
    log = (tmp_path / "log").read_text().split()
    assert (caught.value.request.start, caught.value.request.count) == (6, 1)
    assert log.count("6") == 1
    assert study.result().simulated == len(log) - 1


@pytest.mark.skipif(os.name != "posix", reason="uses sh and a named pipe")
def test_the_time_limit_kills_all_that_the_program_started(tmp_path):
    # Each process holds the pipe open, so it reads as ended only when all of them are dead.
    os.mkfifo(tmp_path / "alive")
    pipe = os.open(tmp_path / "alive", os.O_RDONLY | os.O_NONBLOCK)
    apart = "import os, time; os.setsid(); time.sleep(120)"
    script = f'exec 3> alive; (sleep 120 &); "$0" -S -c "{apart}" & echo stuck >&2; sleep 120'
    with pytest.raises(rsb.SimulationError, match=r"time limit of 2 s(.|\n)*error:\nstuck"):
        rsb.Command(["sh", "-c", script, sys.executable], timeout=2, cwd=tmp_path).run(
            request_for()
        )
    for _ in range(300):
        try:
            assert os.read(pipe, 1) == b""
            break
        except BlockingIOError:
            time.sleep(0.1)
    else:
        pytest.fail("A process outlived the time limit.")
    os.close(pipe)
