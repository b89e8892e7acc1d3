"""The contract between a study and its procedure."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from attrs import Attribute, asdict, frozen

from rsb_asktell._checks import real_number, whole_number
from rsb_asktell._procedures.goal import PLAIN, Goal
from rsb_asktell._procedures.samples import Bools, Floats, Ints, Samples, Shape

MAX_OBSERVATIONS = 10**9  # The most that a study holds.
MAX_TARGET = 10**12  # The most replications of one system that a state may call for.


@frozen(eq=False)
class State:
    """Where a procedure stands between two rounds. Arrays have one entry for each system."""

    targets: Ints  # Replications that it should have before the next step. Never falls.
    used: Ints  # Replications that the procedure has taken into account: the paper's N in sum.
    active: Bools  # Whether it is still being sampled.
    # Once done, the selection, or None if no alternative qualifies. Before, None leaves it to the
    # sample means, unless there are `kernels`: then no design is likely to meet the limits.
    leader: int | None = None
    done: bool = False
    position: int = 0  # A counter for the procedure's own use.
    gap: float | None = None  # The leader's gap at `used`, if the step came by it. Not stored.
    # The rest are for a search.
    designs: tuple[int, ...] = ()  # The design that each alternative is. It only grows.
    # The replications used when the lead changed, and to whom. `Rounds` keeps this for a picture.
    leaders: tuple[tuple[int, int | None], ...] = ()
    anchor: int | None = None  # The design at which its descents ended. It never changes.
    centres: tuple[tuple[int, int], ...] = ()  # Where a search stands, and how fine its steps are.
    single_levels: bool = False  # Whether release 0.3.0 finished it, which had fewer neighbours.
    kernels: tuple[tuple[float, ...], ...] = ()  # The parameters of each model, as last fitted.

    @classmethod
    def first_stage(cls, shape: Shape, n: int) -> State:
        """Return the state that calls for ``n`` replications of every system."""
        return cls.calling_for(np.full(shape.n_systems, n, dtype=np.int64))

    @classmethod
    def calling_for(cls, targets: Ints) -> State:
        """Return the first state of a procedure that begins with ``targets``."""
        return cls(targets, np.zeros_like(targets), targets > 0)

    @classmethod
    def settled_by_cost(cls, shape: Shape, goal: Goal, n: int) -> State | None:
        """Return the first state where known costs alone decide, or None where they do not.

        Nothing is simulated then, but ``n`` replications to set the choice beside a baseline.
        """
        if goal.costs is None or goal.limits:
            return None
        cheapest = int(goal.costs.argmin())
        if goal.baseline is None:
            return cls.finished(np.zeros(shape.n_systems, dtype=np.int64), cheapest)
        return cls.calling_for(n * np.isin(shape.owner, (cheapest, goal.baseline)).astype(np.int64))

    @classmethod
    def finished(cls, counts: Ints, selection: int | None) -> State:
        """Return the last state of a procedure that used all that it called for."""
        return cls(counts, counts, np.zeros(len(counts), dtype=bool), selection, done=True)


class Procedure(ABC):
    """Settings, and the steps that they govern. Subclasses are frozen attrs classes.

    A procedure sees indices and outputs only, and smaller is better. Its methods are private to the
    package, and change none of their arguments.
    """

    __slots__ = ()
    __attrs_attrs__: ClassVar[tuple[Attribute[Any], ...]]

    _name: ClassVar[str]  # In checkpoints and study files.
    _extensible: ClassVar[str | None] = None  # The setting that `Study.extend` may change.
    _runs_a_lone_alternative: ClassVar[bool] = False  # Although there is nothing to choose.
    _searches: ClassVar[bool] = False  # Whether it lists a space's designs only as it tries them.
    _takes_infeasible: ClassVar[bool] = False  # Whether its steps heed `Samples.excluded`.

    if TYPE_CHECKING:

        @property
        def alpha(self) -> float: ...

        @property
        def n0(self) -> int:
            """No bound in the gap rests on fewer replications."""

    @property
    def _screen(self) -> int | None:
        """The fewer replications on which a far-off rival may be dismissed, if that is allowed."""
        return None

    @abstractmethod
    def _start(self, shape: Shape, goal: Goal = PLAIN) -> State:
        """Return the first state, or raise SettingError if the settings cannot suit ``shape``."""

    @abstractmethod
    def _step(self, state: State, samples: Samples) -> State:
        """Return the next state, given exactly the replications that ``state`` called for.

        An excluded alternative has no samples. Whatever is returned for it, its counts stay those
        of ``state.targets``, whose sum is all that has been spent.
        """

    @abstractmethod
    def _guarantee(self, samples: Samples | None = None) -> str:
        """Return what a finished study guarantees, and on what assumption, in plain sentences."""

    def _settings(self) -> dict[str, Any]:
        """Return the arguments that would make an equal procedure."""
        return asdict(self)

    def _forecast(self, state: State, rounds: int) -> Ints:
        """Return a guess at the targets ``rounds`` steps on. It never affects the outcome."""
        return state.targets

    def _demand(self, state: State, shape: Shape, goal: Goal) -> Floats:
        """Return weights by which to spread work beyond the targets. They too affect no outcome."""
        weights: Floats = (state.targets + 5.0) * np.where(state.active, 4, 1)
        if not state.used.any():
            weights[:] = 1
        if goal.costs is not None:  # Untried alternatives are taken up from the cheapest.
            untried = np.flatnonzero(shape.greatest(state.targets) == 0)
            rank = np.zeros(shape.k)
            rank[untried[goal.costs[untried].argsort(kind="stable")]] = np.arange(len(untried))
            weights /= (1 + rank[shape.owner] / 20) ** 2
        return weights

    def _expected_total(self, state: State, samples: Samples) -> int | None:
        """Return a rough guess at the replications used in the end, if there is a basis for one."""
        return None

    def _goes_beyond(self, other: Procedure) -> bool:
        """Return whether these settings ask for more than ``other``, which they extend."""
        return False

    def _falls_short(self, state: State, samples: Samples) -> bool:
        """Return whether an earlier release finished the study on less than today's rule asks."""
        return False


def checked_delta(value: float) -> float:
    expected = "a number above 0, the smallest difference in mean output that matters to you"
    return real_number("delta", value, 0, math.inf, expected)


def checked_alpha(value: float) -> float:
    expected = "the chance of a bad selection, above 0 and at most 0.5 (0.05 for 95% confidence)"
    return real_number("alpha", value, 0, 0.5, expected)


def checked_budget(value: int) -> int:
    return whole_number("budget", value, 1, MAX_OBSERVATIONS)


def checked_n0(value: int) -> int:
    return whole_number("n0", value, 2, 10**6)


def percent(alpha: float) -> str:
    """Return the confidence level as people write it: "95%" for 0.05."""
    return f"{100 * (1 - alpha):.12g}%"
