"""A few trial replications that find a simulator's faults before a budget is spent on it."""

from __future__ import annotations

import math
import reprlib
import textwrap
import time

import numpy as np
from attrs import field, frozen

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import SettingError, SimulationError
from rsb_asktell._problem import MAX_COUNT, Question, Request, Values, as_rows
from rsb_asktell._procedures import Floats
from rsb_asktell._results import counted, roughly
from rsb_asktell._runner import Simulator, check_is_simulator, name_runs
from rsb_asktell._simulators.randomness import Evidence
from rsb_asktell._simulators.trial import (
    Trial,
    base_systems,
    end_systems,
    global_states,
    other_alternatives,
    other_scenarios,
)
from rsb_asktell._study import Study

# Ten pairs of independent outputs show a gain above this about 6% of the time.
_CLEAR_GAIN = 2.0


@frozen(repr=False)
class SimulatorCheck:
    """What `check_simulator` found. Print it to read the findings and their remedies.

    Attributes
    ----------
    reproducible : bool
        Whether the same random numbers gave exactly the same again, in every output.
    ignores_random_numbers : bool or None
        Whether ``rng`` was never used, or the outputs are constant in the way that a fixed seed
        makes them. None if that cannot be told, as for ``run(request)`` when it is not
        reproducible, or gives only 0 or 1.
    alternative_gain, scenario_gain : float or None
        The factor by which common random numbers cut the variance of the difference between two
        alternatives, and between two scenarios; so, roughly, the replications that it takes to
        tell them apart. 1 is no help. None if there are not two, or their outputs don't vary.
        It is the objective's; with known costs, the least of the constrained outputs'.
    seconds : float
        The mean time that one replication took, leaving out the very first.
    simulated : int
        The replications that the check ran.
    """

    reproducible: bool
    ignores_random_numbers: bool | None
    alternative_gain: float | None
    scenario_gain: float | None
    seconds: float
    simulated: int
    _findings: tuple[str, ...] = field(eq=False)

    @property
    def ok(self) -> bool:
        """Whether the simulator is reproducible and uses its random numbers."""
        return self.reproducible and not self.ignores_random_numbers

    def __repr__(self) -> str:
        verdict = "passed" if self.ok else "FAILED"
        lines = [
            textwrap.fill(finding, 88, initial_indent="- ", subsequent_indent="  ")
            for finding in self._findings
        ]
        return "\n".join([f"The simulator {verdict} ({self.simulated:,} replications).", *lines])


def check_simulator(simulate: Simulator, study: Study, *, replications: int = 10) -> SimulatorCheck:
    """Try a simulator on a few of a study's systems, and say whether it is fit to use.

    It runs two neighbouring alternatives from the middle of the list, and a second scenario for
    one of them. Then it repeats one system's replications singly and in reverse, so that anything
    carried over from one to the next shows too. If no output varies, it also tries the first and
    the last system. In a search, the alternatives are designs near the middle of the space that
    obey its rules. Where one is `Infeasible`, it goes on to up to 30 others, and says so. The study
    is only read.

    Parameters
    ----------
    simulate : callable or object
        ``simulate(alternative, scenario, rng)``, or an object with ``run(request)``.
    study : Study
        Where the alternatives, the scenarios and the random numbers come from.
    replications : int, default 10
        For each system tried, so the check costs at most six times as many, and one more, beside
        those of infeasible alternatives. Raise it for a sharper estimate of the gains, or if the
        output seldom varies.

    Returns
    -------
    SimulatorCheck

    Raises
    ------
    SimulationError
        If a replication raises an error, or gives an output that the study would refuse; or if
        every alternative tried is infeasible.

    Examples
    --------
    >>> import rsb_asktell as rsb
    >>> study = rsb.Study([1, 2], [0.5, 1.5], rsb.Adaptive(delta=0.1), seed=1)
    >>> check_simulator(lambda size, load, rng: rng.exponential(load) / size, study).ok
    True
    """
    check_is_simulator(simulate)
    if not isinstance(study, Study):
        raise SettingError(
            f"study must be the rsb.Study that the simulator is for, not {reprlib.repr(study)}."
        )
    count = whole_number("replications", replications, 3, MAX_COUNT)
    trial, initial, definition = Trial(simulate, study), global_states(), study._definition
    requests: dict[str, Request] = {}
    outputs: dict[str, Values] = {}
    times = []

    def fill(role: str, systems: list[int]) -> bool:
        """Give a role to the first of these systems that can run, and return whether any can."""
        for system in systems:
            request, began = trial.request(system, count), time.perf_counter()
            if (values := trial.run(request)) is not None:
                requests[role], outputs[role] = request, values
                times.append(time.perf_counter() - began)
                return True
        return False

    for system in base_systems(definition):
        # The very first run pays for imports and compilation, so it is not timed.
        first = trial.request(system, 1)
        first_value, states_then = trial.run(first), global_states()
        if first_value is not None and fill("base", [system]):
            break
    else:
        raise SimulationError(
            f"The simulator could not be checked. {_describe_infeasible(trial.infeasible)} "
            "No other was tried. For a search, name a design that can run in start."
        )
    fill("alternative", other_alternatives(definition, system))
    fill("scenario", other_scenarios(definition, system))
    seconds = sum(times) / (count * len(times))

    if all(_variety(values) == 1 for values in outputs.values()):
        # It may be only here that nothing happens, as with no queue at ample capacity.
        for end in end_systems(definition):
            if all(request._system != end for request in requests.values()):
                fill(f"end {end}", [end])

    most_varied = max(outputs, key=lambda role: _variety(outputs[role]))
    mismatch, states = _mismatch(first, first_value, outputs["base"][:1]), []
    for single in reversed(requests[most_varied].split()):
        before = outputs[most_varied][single.start : single.start + 1]
        again = trial.run(single)
        mismatch = mismatch or _mismatch(single, before, again)
        states.append(global_states())

    varying = [name for name in initial if len({state[name] for state in states}) > 1]
    changed = [name for name, state in initial.items() if state != states_then[name]]
    constant = _variety(outputs[most_varied]) == 1
    ignores, on_random_numbers = Evidence(
        reproducible=mismatch is None,
        constants=np.concatenate([as_rows(v)[0] for v in outputs.values()]) if constant else None,
        used_rng=trial.used_rng,
        varying=varying,
        fixed=[name for name in changed if name not in varying],
    ).judge()

    findings = [_describe_reproducing(mismatch), on_random_numbers]
    gains: dict[str, float | None] = {}
    for role in ("alternative", "scenario"):
        if role in outputs:
            base, other = outputs["base"], outputs[role]
            gains[role], output = _least_gain(study._definition.question, base, other)
            if not (ignores or constant):
                pair = " and ".join(getattr(requests[r], f"{role}_name") for r in ("base", role))
                alike = np.array_equal(as_rows(base), as_rows(other), equal_nan=True)
                findings.append(_describe_gain(role, pair, output, gains[role], alike))
    if not study.crn and any((gain or 0) >= _CLEAR_GAIN for gain in gains.values()):
        findings.append("The study has crn=False, and so does without that gain.")
    if trial.infeasible:
        findings.append(f"{_describe_infeasible(trial.infeasible)} The check went on with others.")
    findings.append(
        f"One replication takes {_duration(seconds)}; 1,000 would take {_duration(1000 * seconds)}."
    )
    return SimulatorCheck(
        reproducible=mismatch is None,
        ignores_random_numbers=ignores,
        alternative_gain=gains.get("alternative"),
        scenario_gain=gains.get("scenario"),
        seconds=seconds,
        simulated=trial.simulated,
        findings=tuple(findings),
    )


def _variety(values: Values) -> int:
    """Return how many different values there are."""
    rows = (as_rows(values) + 0.0).tolist()  # Adding 0 turns -0 into 0.
    return len({repr(row) for row in rows})  # As text, NaN equals NaN.


def _mismatch(request: Request, first: Values, second: Values | None) -> str | None:
    """Return how two values of one replication differ, if they do."""
    if second is None:
        return f"{name_runs(request)} ran once, and was infeasible another time"
    names = first.dtype.names or [None]
    for name, a, b in zip(names, *as_rows(first).tolist(), *as_rows(second).tolist(), strict=True):
        if a != b and not (math.isnan(a) and math.isnan(b)):
            return f"{name_runs(request)} gave both {a!r} and {b!r}" + f" for {name!r}" * bool(name)
    return None


def _least_gain(question: Question, first: Values, second: Values) -> tuple[float | None, str]:
    """Return the least gain among the outputs that decide, and that output's name if any."""
    ours, theirs = _deciding(question, first), _deciding(question, second)
    gains = [(gain, name) for name in ours if (gain := _gain(ours[name], theirs[name])) is not None]
    return min(gains) if gains else (None, "")


def _deciding(question: Question, values: Values) -> dict[str, Floats]:
    if question.costs is not None:
        return {name: values[name] for name in question.deciding}
    if not question.weights:
        return {"": as_rows(values)[:, 0]}
    terms = [weight * values[name] for name, weight in question.weights.items()]
    return {"" if len(terms) > 1 else next(iter(question.weights)): np.sum(terms, axis=0)}


def _gain(first: Floats, second: Floats) -> float | None:
    """Return the difference's variance if they were independent, divided by its actual one."""
    # Measuring from the first value gives a constant output a variance of exactly 0.
    a, b = np.subtract(first, first[0]), np.subtract(second, second[0])
    scale = max(np.abs(a).max(), np.abs(b).max())
    if scale == 0:
        return None
    a, b = a / scale, b / scale
    independent, common = float(a.var() + b.var()), float((a - b).var())
    return independent / common if common > 1e-12 * independent else math.inf


def _describe_reproducing(mismatch: str | None) -> str:
    if mismatch is None:
        return "It is reproducible: the same random numbers gave the same outputs."
    return (
        f"It is NOT reproducible: {mismatch}. Look for a generator that is not seeded from the "
        "replication's rng or seed (random, numpy.random, a library's own), for state that "
        "outlives a replication, and for loops over sets."
    )


def _describe_infeasible(reasons: dict[str, str]) -> str:
    name, reason = next(iter(reasons.items()))
    example = f"{name:.200} ({reason:.200})" if reason else f"{name:.200}"
    if len(reasons) == 1:
        return f"The alternative {example} is infeasible."
    return f"{counted(len(reasons), 'alternative')} are infeasible, such as {example}."


def _describe_gain(role: str, pair: str, output: str, gain: float | None, alike: bool) -> str:
    subject = f"{role}s {pair}"
    if alike:
        return f"The {subject} gave the same outputs: make sure that the {role} reaches the model."
    if gain is None:
        return f"The outputs that decide did not vary for {subject}, so the gain is unknown."
    if output:
        subject += f" by {output!r}"
    if gain == math.inf:
        return f"Common random numbers take all the noise out of comparing {subject}."
    if gain >= _CLEAR_GAIN:
        about = roughly(gain)
        return f"Common random numbers cut the variance of comparing {subject} about {about}-fold."
    return (
        f"Common random numbers do little for comparing {subject} (a factor of about {gain:.1f}). "
        "They help most between similar systems, whose inputs each have a stream of their own."
    )


def _duration(seconds: float) -> str:
    for unit, size in (("h", 3600), ("min", 60), ("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds * 1e6:.1f} microseconds"
