"""Small simulators, well and badly behaved, that worker processes can import."""

import ctypes
import math
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import rsb_asktell as rsb

PROCEDURES = {
    "adaptive": rsb.Adaptive(delta=0.3),
    "fixed_budget": rsb.FixedBudget(400),
    "two_stage": rsb.TwoStage(delta=1.5),
    "sequential": rsb.Sequential(delta=0.8),
    "vanilla": rsb.Vanilla(delta=1.5),
}


def new_study(procedure="adaptive", seed=7, **options):
    """Return a study of ``normal``, or for the procedure "constrained", of ``named``."""
    if procedure == "constrained":
        question = {"objective": "cost", "constraints": [rsb.AtMost("wait", -0.4, tolerance=0.3)]}
        adaptive = PROCEDURES["adaptive"]
        return rsb.Study([0, 4, 8], 2, adaptive, seed=seed, crn=False, **question, **options)
    return rsb.Study(3, 2, PROCEDURES.get(procedure, procedure), seed=seed, crn=False, **options)


def normal(alternative, scenario, rng):
    return 0.3 * alternative - 0.2 * scenario + rng.normal()


def uneven(alternative, scenario, rng):
    """Like ``normal``, but slow for high outputs, so that answers arrive out of order."""
    value = normal(alternative, scenario, rng)
    time.sleep(0.004 if value > 1 else 0.0005)
    return value


def with_names(value):
    return {"cost": value, "wait": -value, "spare": math.nan if value > 0 else value}


def named(*arguments):
    return with_names(normal(*arguments))


def values_of(request, simulate=normal):
    return [simulate(request.alternative, request.scenario, rng) for rng in request.rngs()]


def by_hand(study, simulate=normal):
    """Finish a study with the plain loop, which is what ``optimize`` must agree with."""
    while not study.done:
        for request in study.ask():
            study.tell(request, values_of(request, simulate))
    return study.result()


def outcome(result):
    return result.done, result.best, result.replications, result.gap


def expected(procedure="adaptive", seed=7):
    simulate = named if procedure == "constrained" else normal
    return outcome(by_hand(new_study(procedure, seed), simulate))


def failure(study, simulate, **options):
    """Return the error that ``optimize`` must raise. Workers import this file, so no pytest."""
    try:
        study.optimize(simulate, **options)
    except rsb.SimulationError as error:
        assert study.pending == []
        return error
    raise AssertionError("optimize raised no SimulationError")


def observed(study):
    """Return every value told, by alternative, scenario and replication."""
    return {
        (request.alternative, request.scenario, request.start + offset): value
        for request, values in study.observations()
        for offset, value in enumerate(values)
    }


def value_at(alternative, scenario, replication):
    """Return an output of ``normal`` in ``new_study()``, by which a simulator can spot that run."""
    study = new_study()
    by_hand(study)
    return observed(study)[alternative, scenario, replication]


class Faulty:
    """Like ``normal``, but one replication that the study needs does ``fault()`` instead."""

    where = (0, 0, 13)

    def __init__(self, fault):
        self.fault = fault
        self.value = value_at(*self.where)

    def __call__(self, alternative, scenario, rng):
        value = normal(alternative, scenario, rng)
        return self.fault() if value == self.value else value


class InBatches:
    def __init__(self, simulate):
        self.simulate = simulate

    def run(self, request):
        return values_of(request, self.simulate)


def sleep():
    time.sleep(3600)


def spin():
    while True:
        time.sleep(0.001)


def hang_in_compiled_code():
    """Hold the interpreter's lock and heed no signal, as a loop in Numba does."""
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGURG])
    ctypes.PyDLL(None).sleep(3600)


def give_up():
    sys.exit("unstable")


def divide_by_zero():
    return 1 / 0


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def place(request):
    assert request.count == 1
    return request.alternative, request.scenario, request.start


class KillsWorkers:
    """Like ``uneven``, but kills its worker in mid-task, once in each of a few replications."""

    def __init__(self, folder, kills):
        self.folder = Path(folder)
        self.values = [value_at(0, 0, 3 + 5 * kill) for kill in range(kills)]

    def __call__(self, alternative, scenario, rng):
        value = uneven(alternative, scenario, rng)
        if value in self.values:
            mark = self.folder / f"killed-{self.values.index(value)}"
            if not mark.exists():
                mark.touch()
                die()
        return value

    def kills(self):
        return len(list(self.folder.glob("killed-*")))


class Signalled:
    """Like ``normal``, but after five runs its worker gets some signals, once. It logs each run."""

    def __init__(self, folder, *signals):
        self.log, self.mark, self.signals = Path(folder, "runs"), Path(folder, "mark"), signals
        self.log.touch()

    def __call__(self, alternative, scenario, rng):
        if len(self.runs()) == 5 and not self.mark.exists():
            self.mark.touch()
            for number in self.signals:
                signal.raise_signal(number)
        value = normal(alternative, scenario, rng)
        with self.log.open("a") as log:
            print(value, file=log)
        return value

    def runs(self):
        return sorted(map(float, self.log.read_text().split()))


class Travelled:
    """A simulator that logs each time it is pickled or unpickled, and where it runs."""

    def __init__(self, log, simulate=uneven):
        self.log, self.simulate = Path(log), simulate

    def __call__(self, alternative, scenario, rng):
        self._note("ran")
        return self.simulate(alternative, scenario, rng)

    def __getstate__(self):
        self._note("packed")
        return self.__dict__

    def __setstate__(self, state):
        self.__dict__.update(state)
        self._note("unpacked")

    def _note(self, event):
        with self.log.open("a") as log:
            log.write(f"{event} {os.getpid()}\n")

    def processes(self, event):
        lines = map(str.split, self.log.read_text().splitlines())
        return [int(pid) for what, pid in lines if what == event]

    def assert_sent_once(self):
        unpacked = self.processes("unpacked")
        assert self.processes("packed") == [os.getpid()]
        assert len(unpacked) == len(set(unpacked))
        assert os.getpid() not in self.processes("ran")


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
