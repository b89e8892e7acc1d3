"""The settings of a study, as attributes that can only be read."""

from __future__ import annotations

from typing import Any

from rsb_asktell._problem import Constraint, Definition, Label, Space, fresh
from rsb_asktell._procedures import Procedure
from rsb_asktell._records import Record


class Settings:
    """What a `Study` was given."""

    _record: Record

    @property
    def _definition(self) -> Definition:
        return self._record.definition

    @property
    def space(self) -> Space | None:
        """The space that was given as the alternatives, or None."""
        return self._definition.space

    @property
    def alternatives(self) -> tuple[Label, ...]:
        """The alternatives. In a search, the designs that it has come to so far."""
        return tuple(map(fresh, self._definition.alternatives))

    @property
    def scenarios(self) -> tuple[tuple[Label, ...], ...]:
        """A tuple of scenarios for each alternative."""
        if (shared := self._definition.shared_scenarios) is not None:
            return (fresh(shared),) * self._definition.shape.k
        return tuple(map(fresh, self._definition.scenarios))

    @property
    def procedure(self) -> Procedure:
        """The procedure, as last extended."""
        return self._record.rounds.procedure

    @property
    def direction(self) -> str:
        """Either "minimize" or "maximize"."""
        return self._definition.direction

    @property
    def seed(self) -> int:
        """The seed that was given or drawn."""
        return self._definition.seed

    @property
    def crn(self) -> bool:
        """Whether the systems share their random numbers."""
        return self._definition.crn

    @property
    def metadata(self) -> dict[str, Label] | None:
        """The values that are kept with the study."""
        copy: dict[str, Label] | None = fresh(self._definition.metadata)
        return copy

    @property
    def objective(self) -> Any:
        """An output's name, a dict of weights, a function that gives the known costs, or None."""
        objective = self._definition.question.objective
        return fresh(objective) if isinstance(objective, dict) else objective

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        """The limits on the outputs, and the rules on factors."""
        return self._definition.question.stated

    @property
    def bounds(self) -> Any:
        """What a replication can never pass: a pair, a dict of pairs by output, or None."""
        return fresh(self._definition.question.bounds)

    @property
    def baseline(self) -> Label:
        """The alternative in use today, or None."""
        index = self._definition.baseline
        return None if index is None else fresh(self._definition.alternatives[index])

    @property
    def start(self) -> tuple[Label, ...]:
        """The designs that a search tries first."""
        return tuple(map(fresh, self._definition.starts))

    @property
    def _stored_outputs(self) -> tuple[str, ...] | None:
        """The names of the outputs told so far: none for plain numbers, and None before any."""
        dtype = self._record.observations.dtype
        return None if dtype is None else dtype.names or ()
