"""Running a simulator for the check, and noting where its random numbers come from."""

from __future__ import annotations

import pickle
import random
from typing import Any

import numpy as np
from attrs import evolve

from rsb_asktell._errors import TellError
from rsb_asktell._problem import Definition, Request, Values
from rsb_asktell._procedures import along_factors, neighbours, one_moved
from rsb_asktell._records import checked_values, with_usual_outputs
from rsb_asktell._runner import Simulator, part, prepared, refused, run_request, runs_requests
from rsb_asktell._study import Study


class Trial:
    """A simulator under trial for a study, which is only read."""

    def __init__(self, simulate: Simulator, study: Study) -> None:
        self.simulated = 0
        self.used_rng = None if runs_requests(simulate) else False  # None if it cannot be seen.
        self._simulate: Any = prepared(simulate, study)
        self._study = study
        self._first: tuple[int, int, Values] | None = None

    def request(self, system: int, count: int) -> Request:
        """Return a system's first replications, with the random numbers of any other's."""
        request = self._study._request(system, 0, count)
        return evolve(request, source=evolve(request._source, crn=True))

    def run(self, request: Request) -> Values:
        """Return a request's values, or raise SimulationError if the study would refuse them."""
        given = run_request(self._simulate if self.used_rng is None else self._watched, request)
        self.simulated += request.count
        definition, held = self._study._definition, self._study._record.observations
        system, start = request._system, request.start
        try:
            values = checked_values(definition, system, start, start + request.count, given)
            run = system, start, values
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


def systems_to_try(definition: Definition) -> tuple[dict[str, int], set[int]]:
    """Return a base system with its neighbours in alternative and scenario, and the end systems.

    The base is in the middle, since the ends are often degenerate, such as no stock or one server.
    """
    shape, grid = definition.shape, definition.grid
    if grid is None:
        middle = (shape.k - 1) // 2
        base, m = int(shape.sizes[:middle].sum()), int(shape.sizes[middle])
        others = [base + m] if shape.k > 1 else []
        ends = {0, shape.n_systems - 1}
    else:
        design, m = definition.question.designs[0], shape.m
        centre = (np.array(grid.sizes) - 1) // 2
        for _ in grid.sizes:  # One factor at a time, so that the design always obeys the rules.
            near = [design, *along_factors(grid, design)]
            design = near[np.square(grid.positions(near) - centre).sum(axis=1).argmin()]
        close = [*one_moved(grid, design), *neighbours(grid, design)]
        base, others = design * m, [other * m for other in close]
        ends = {end * m for end in (0, grid.size - 1) if grid.allows(end)}
    systems = {"base": base} | ({"alternative": others[0]} if others else {})
    return systems | ({"scenario": base + 1} if m > 1 else {}), ends


def global_states() -> dict[str, int]:
    """Return a fingerprint of each global generator's state, by the name of its module."""
    numpy_state = np.random.get_state(legacy=False)  # noqa: NPY002
    return {"random": hash(random.getstate()), "numpy.random": hash(pickle.dumps(numpy_state))}
