"""A few trial replications that find a simulator's faults before a budget is spent on it."""

from __future__ import annotations

import math
import reprlib
import textwrap
import time
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import SettingError
from rsb_asktell._problem import MAX_COUNT, Request, describe
from rsb_asktell._runner.simulate import Simulator, check_is_simulator, run_request, runs_requests
from rsb_asktell._study import Study

# Ten pairs of independent outputs show a gain above this about 6% of the time.
_CLEAR_GAIN = 2.0


@frozen(repr=False)
class SimulatorCheck:
    """What `check_simulator` found. Print it to read the findings and their remedies.

    Attributes
    ----------
    reproducible : bool
        Whether the same random numbers gave exactly the same outputs again.
    ignores_random_numbers : bool or None
        Whether every replication gave the same output, or the outputs vary although ``rng`` was
        never used. None if that cannot be told: for ``run(request)`` when it is not reproducible.
    alternative_gain, scenario_gain : float or None
        The factor by which common random numbers cut the variance of the difference between two
        alternatives, and between two scenarios; so, roughly, the replications that it takes to
        tell them apart. 1 is no help. None if there are not two, or their outputs don't vary.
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
    carried over from one to the next shows too. The study is only read.

    Parameters
    ----------
    simulate : callable or object
        ``simulate(alternative, scenario, rng)``, or an object with ``run(request)``.
    study : Study
        Where the alternatives, the scenarios and the random numbers come from.
    replications : int, default 10
        For each system tried, so the check costs at most four times as many, and one more. Raise
        it for a sharper estimate of the gains, or if the output seldom varies.

    Returns
    -------
    SimulatorCheck

    Raises
    ------
    SimulationError
        If a replication raises an error, or does not give one finite number.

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
    requests = _trial_requests(study, count)
    watched = _Watched(simulate)
    runner = simulate if runs_requests(simulate) else watched

    # The very first run pays for imports and compilation, so it is not timed.
    opening = run_request(runner, requests["base"].split()[0])[0]
    began = time.perf_counter()
    outputs = {role: run_request(runner, request) for role, request in requests.items()}
    seconds = (time.perf_counter() - began) / (count * len(requests))

    most_varied = max(outputs, key=lambda role: len(set(outputs[role])))
    repeats = [(requests["base"].split()[0], outputs["base"][0], opening)]
    for single in reversed(requests[most_varied].split()):
        repeats.append((single, outputs[most_varied][single.start], run_request(runner, single)[0]))
    mismatch = next((repeat for repeat in repeats if repeat[1] != repeat[2]), None)

    constant = all(len(set(values)) == 1 for values in outputs.values())
    ignores: bool | None = constant
    if mismatch and not constant:
        ignores = None if runs_requests(simulate) else not watched.used_rng

    findings = [_on_reproducing(mismatch), _on_random_numbers(ignores, constant)]
    gains: dict[str, float | None] = {}
    for role in ("alternative", "scenario"):
        if role in outputs:
            gains[role] = _gain(outputs["base"], outputs[role])
            if not ignores:
                pair = " and ".join(describe(getattr(requests[r], role)) for r in ("base", role))
                alike = outputs["base"] == outputs[role]
                findings.append(_on_gain(role, pair, gains[role], alike))
    if not study.crn and any((gain or 0) >= _CLEAR_GAIN for gain in gains.values()):
        findings.append("The study has crn=False, and so forgoes that gain.")
    findings.append(
        f"One replication takes {_duration(seconds)}; 1,000 would take {_duration(1000 * seconds)}."
    )
    return SimulatorCheck(
        reproducible=mismatch is None,
        ignores_random_numbers=ignores,
        alternative_gain=gains.get("alternative"),
        scenario_gain=gains.get("scenario"),
        seconds=seconds,
        simulated=1 + count * (len(requests) + 1),
        findings=tuple(findings),
    )


def _trial_requests(study: Study, count: int) -> dict[str, Request]:
    """Return a request for a base system, and for its neighbour in alternative and in scenario."""
    # Those at the ends of a list are often degenerate, such as no stock or a single server.
    middle = (len(study.alternatives) - 1) // 2
    first = sum(map(len, study.scenarios[:middle]))
    n_scenarios = len(study.scenarios[middle])
    systems = {"base": first}
    if len(study.alternatives) > 1:
        systems["alternative"] = first + n_scenarios
    if n_scenarios > 1:
        systems["scenario"] = first + 1
    requests = {role: study._request(system, 0, count) for role, system in systems.items()}
    if study.crn:
        return requests
    return {
        role: evolve(requests["base"], alternative=request.alternative, scenario=request.scenario)
        for role, request in requests.items()
    }


class _Watched:
    """A function of a generator, with a record of whether it has ever used one."""

    def __init__(self, simulate: Any) -> None:
        self._simulate = simulate
        self.used_rng = False

    def __call__(self, alternative: Any, scenario: Any, rng: np.random.Generator) -> Any:
        bits: Any = rng.bit_generator
        before = bits.state, bits.seed_seq.n_children_spawned
        output = self._simulate(alternative, scenario, rng)
        self.used_rng |= before != (bits.state, bits.seed_seq.n_children_spawned)
        return output


def _gain(first: list[float], second: list[float]) -> float | None:
    """Return the variance of the difference as if independent, over that observed."""
    # Measuring from the first value gives a constant output a variance of exactly 0.
    a, b = np.subtract(first, first[0]), np.subtract(second, second[0])
    scale = max(np.abs(a).max(), np.abs(b).max())
    if scale == 0:
        return None
    a, b = a / scale, b / scale
    independent, common = float(a.var() + b.var()), float((a - b).var())
    return independent / common if common > 1e-12 * independent else math.inf


def _on_reproducing(mismatch: tuple[Request, float, float] | None) -> str:
    if mismatch is None:
        return "It is reproducible: the same random numbers gave the same outputs."
    request, first, second = mismatch
    return (
        f"It is NOT reproducible: replication {request.start} of alternative "
        f"{describe(request.alternative)} under scenario {describe(request.scenario)} gave both "
        f"{first!r} and {second!r}. Look for a generator that is not seeded from the replication's "
        "rng or seed (random, numpy.random, a library's own), for state that outlives a "
        "replication, and for loops over sets."
    )


def _on_random_numbers(ignores: bool | None, constant: bool) -> str:
    if constant:
        return (
            "It IGNORES its random numbers: every replication of a system gave the same output. "
            "Look for a fixed seed (salabim has one by default), and seed from the replication's "
            "rng or seed instead. If the output seldom varies, check with more replications."
        )
    if ignores:
        return "It IGNORES its random numbers: it never drew from rng. Draw everything from it."
    if ignores is None:
        return "Whether it uses its random numbers cannot be told until it is reproducible."
    return "It uses its random numbers."


def _on_gain(role: str, pair: str, gain: float | None, alike: bool) -> str:
    subject = f"{role}s {pair}"
    if alike:
        return f"The {subject} gave the same outputs: make sure that the {role} reaches the model."
    if gain is None:
        return f"The outputs of {subject} did not vary, so they say nothing of common numbers."
    if gain == math.inf:
        return f"Common random numbers take all the noise out of comparing {subject}."
    if gain >= _CLEAR_GAIN:
        about = f"{float(f'{gain:.2g}'):,.0f}"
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
