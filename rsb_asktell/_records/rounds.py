"""How far a study has come: the part of it that changes from round to round."""

from __future__ import annotations

import numpy as np
from attrs import evolve, frozen

from rsb_asktell._errors import SettingError
from rsb_asktell._procedures import (
    Goal,
    Procedure,
    Samples,
    Shape,
    State,
    find_leader,
    prove,
)

# The growth in replications from one entry of the history to the next, which keeps it short,
# according to whether the step came by the gap or it has to be worked out.
_STEP_IF_KNOWN = 1.02
_STEP_IF_UNKNOWN = 1.25


@frozen(eq=False)
class Rounds:
    """A procedure, its state, and the gap after earlier rounds."""

    procedure: Procedure
    state: State
    history: tuple[tuple[int, float], ...] = ()  # Replications used, and the gap then.

    @classmethod
    def start(cls, procedure: Procedure, shape: Shape, goal: Goal) -> Rounds:
        if _is_trivial(procedure, shape, goal):
            return cls(procedure, evolve(State.first_stage(shape, 0), leader=0, done=True))
        return cls(procedure, procedure._start(shape, goal))

    def step(self, samples: Samples) -> Rounds:
        """Return the rounds after a round, given all the replications that it called for."""
        if samples.excluded.all() and not self.procedure._searches:
            state = State.finished(self.state.targets, None)
        else:
            state = self.procedure._step(self.state, samples)
        if samples.excluded.any():
            state = _with_runs_of_excluded(state, self.state, samples)
        used, gap = int(state.used.sum()), state.gap
        if self.procedure._searches:
            state = evolve(state, leaders=_leaders(self.state, used, state.leader))
        last = self.history[-1][0] if self.history else 0
        if used <= last or not (
            state.done or used >= last * (_STEP_IF_UNKNOWN if gap is None else _STEP_IF_KNOWN)
        ):
            return evolve(self, state=state)
        if gap is None:
            seen = samples.limited_to(state.used)
            gap = prove(seen, find_leader(state, seen), self.procedure).gap
        return evolve(self, state=state, history=(*self.history, (used, gap)))

    def extended(self, procedure: Procedure, samples: Samples) -> Rounds:
        """Return these rounds under ``procedure``, if that asks for more than they have reached."""
        again = procedure == self.procedure and procedure._falls_short(self.state, samples)
        if not (again or procedure._goes_beyond(self.procedure)):
            return self
        alone = _is_trivial(procedure, samples.shape, samples.goal)
        state = evolve(self.state, done=alone, single_levels=False)
        return evolve(self, procedure=procedure, state=state)


def _leaders(before: State, used: int, leader: int | None) -> tuple[tuple[int, int | None], ...]:
    """Return the changes of a search's leader, with the latest if there is one."""
    last = before.leaders[-1][1] if before.leaders else None
    return before.leaders if leader == last else (*before.leaders, (used, leader))


def _with_runs_of_excluded(state: State, before: State, samples: Samples) -> State:
    """Return a state that counts the runs which excluded alternatives had, and asks for no more."""
    systems = np.flatnonzero(samples.excluded[samples.shape.owner])
    targets, used, active = state.targets.copy(), state.used.copy(), state.active.copy()
    targets[systems] = used[systems] = before.targets[systems]
    active[systems] = False
    return evolve(state, targets=targets, used=used, active=active)


def _is_trivial(procedure: Procedure, shape: Shape, goal: Goal) -> bool:
    return shape.k == 1 and not goal.limits and not procedure._runs_a_lone_alternative


def extension(procedure: Procedure, **changes: float | None) -> Procedure:
    """Return ``procedure`` with the one setting that `Study.extend` was asked to change."""
    setting, name = procedure._extensible, type(procedure).__name__
    if setting is None:
        raise SettingError(
            f"{name} cannot be extended, because its guarantee rests on fixed settings.",
            remedy="Make another Study with the new settings, and reuse= this one's values.",
            remedy_key="reuse",
        )
    if [key for key, value in changes.items() if value is not None] != [setting]:
        raise SettingError(
            f"{name} is extended by its {setting} alone: call extend({setting}=...)."
        )
    further = type(procedure)(**{**procedure._settings(), setting: changes[setting]})
    if procedure._goes_beyond(further):
        raise SettingError(
            f"{setting}={changes[setting]!r} asks for less than the study's "
            f"{getattr(procedure, setting)!r}: extend to a smaller delta or a larger budget."
        )
    return further
