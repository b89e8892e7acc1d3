"""Running a simulator for the check, and noting where its random numbers come from."""

from __future__ import annotations

import pickle
import random
from typing import Any

import numpy as np
from attrs import evolve

from rsb_asktell._errors import TellError
from rsb_asktell._problem import Definition, Request, Values, is_infeasible
from rsb_asktell._procedures import Grid, along_factors, mended, neighbours, one_moved
from rsb_asktell._records import checked_runs, with_usual_outputs
from rsb_asktell._runner import (
    Simulator,
    part,
    prepared,
    refused,
    remedies_for,
    run_request,
    runs_requests,
)
from rsb_asktell._study import Study

_MOST_TRIED = 30  # Alternatives, in looking for one that can run.


class Trial:
    """A simulator under trial for a study, which is only read."""

    def __init__(self, simulate: Simulator, study: Study) -> None:
        self.simulated = 0
        self.infeasible: dict[str, str] = {}  # The reasons, by the alternative's name.
        self.used_rng = None if runs_requests(simulate) else False  # None if it cannot be seen.
        self._simulate: Any = prepared(simulate, study)
        self._study = study
        self._first: tuple[int, int, Values] | None = None

    def request(self, system: int, count: int) -> Request:
        """Return a system's first replications, with the random numbers of any other's."""
        request = self._study._request(system, 0, count)
        return evolve(request, source=evolve(request._source, crn=True))

    def run(self, request: Request) -> Values | None:
        """Return a request's values, or None if any is infeasible.

        Raises
        ------
        SimulationError
            If one fails, or the study would refuse it.
        """
        with remedies_for(self._study.procedure):
            return self._run(request)

    def _run(self, request: Request) -> Values | None:
        given = run_request(self._simulate if self.used_rng is None else self._watched, request)
        self.simulated += request.count
        definition, held = self._study._definition, self._study._record.observations
        span = request._system, request.start, request.start + request.count
        try:
            runs = checked_runs(definition, self._study.procedure, span, given)
            if reasons := [values[0] for _, _, values in runs if is_infeasible(values)]:
                self.infeasible.setdefault(request.alternative_name, reasons[0])
                return None
            (run,) = runs
            self._first = self._first or run
            return with_usual_outputs(definition, held, [self._first, run])[1][2]
        except TellError as error:
            raise refused(self._simulate, part(request, error.offset or 0, 1), error) from None

    def _watched(self, alternative: Any, scenario: Any, rng: np.random.Generator) -> Any:
        bits: Any = rng.bit_generator
        before = bits.state, bits.seed_seq.n_children_spawned
        output = self._simulate(alternative, scenario, rng)
        self.used_rng = self.used_rng or before != (bits.state, bits.seed_seq.n_children_spawned)
        return output


def base_systems(definition: Definition) -> list[int]:
    """Return the first system of an alternative in the middle, and of others in case it cannot run.

    The middle is first, since the ends are often degenerate, such as no stock or one server.
    """
    shape, grid = definition.shape, definition.grid
    if grid is None:
        spread = np.linspace(shape.k - 1, 0, _MOST_TRIED - 1).round().astype(int).tolist()
        return _first_systems(definition, [(shape.k - 1) // 2, *spread])
    rng = np.random.default_rng(0)
    drawn = mended(grid, rng.integers(grid.sizes, size=(_MOST_TRIED, len(grid.sizes))), rng)
    known = [*grid.starts, *definition.question.designs[:1]]
    if grid.baseline is not None:
        known.insert(0, grid.baseline)
    middle = _middle(grid, definition.question.designs[0])
    return _first_systems(definition, [middle, *known, *_ends(grid), *grid.numbers(drawn)])


def other_alternatives(definition: Definition, base: int) -> list[int]:
    """Return the first systems of the alternatives near that of ``base``, the nearest first."""
    shape, grid = definition.shape, definition.grid
    if grid is None:
        here = shape.owner.item(base)
        places = [here + side * step for step in range(1, _MOST_TRIED) for side in (1, -1)]
        return _first_systems(definition, [place for place in places if 0 <= place < shape.k])
    design = base // shape.m
    return _first_systems(definition, [*one_moved(grid, design), *neighbours(grid, design)])


def other_scenarios(definition: Definition, base: int) -> list[int]:
    """Return the next system of the same alternative, if it has one."""
    shape = definition.shape
    count = shape.m if definition.grid else shape.sizes[shape.owner[base]]
    return [base + 1] if count > 1 else []


def end_systems(definition: Definition) -> list[int]:
    if definition.grid is None:
        return sorted({0, definition.shape.n_systems - 1})
    return _first_systems(definition, _ends(definition.grid))


def _first_systems(definition: Definition, alternatives: list[int]) -> list[int]:
    """Return the first system of the first few distinct places, or in a search, designs."""
    chosen, shape = list(dict.fromkeys(alternatives))[:_MOST_TRIED], definition.shape
    if definition.grid:
        return [design * shape.m for design in chosen]
    return [shape.first.item(place) for place in chosen]


def _middle(grid: Grid, design: int) -> int:
    centre = (np.array(grid.sizes) - 1) // 2
    if grid.obey(centre[None])[0]:
        return grid.numbers(centre[None])[0]
    for _ in grid.sizes:  # One factor at a time, so that the design always obeys the rules.
        near = [design, *along_factors(grid, design)]
        design = near[np.square(grid.positions(near) - centre).sum(axis=1).argmin()]
    return design


def _ends(grid: Grid) -> list[int]:
    return [end for end in (0, grid.size - 1) if grid.allows(end)]


def global_states() -> dict[str, int]:
    """Return a fingerprint of each global generator's state, by the name of its module."""
    numpy_state = np.random.get_state(legacy=False)  # noqa: NPY002
    return {"random": hash(random.getstate()), "numpy.random": hash(pickle.dumps(numpy_state))}
