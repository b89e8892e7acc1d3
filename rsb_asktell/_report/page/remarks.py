"""What a decision hangs on: a single scenario, or the end of a range."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

from rsb_asktell._inputs import AmbiguitySet
from rsb_asktell._problem import Label, describe, fresh
from rsb_asktell._report.grid import Grid
from rsb_asktell._report.numbers import exact, rounded
from rsb_asktell._report.page.favourites import Favourite, decider
from rsb_asktell._report.page.markup import Html, label, point
from rsb_asktell._report.page.targets import the_targets


def deciding_scenario(
    grid: Grid, found: Sequence[Favourite], inputs: Mapping[str, AmbiguitySet]
) -> Iterator[Html]:
    """Yield the scenario that alone decides, if the data show one."""
    if (one := decider(grid, found)) is None:
        return
    scenario, rival = label(grid.scenario(one.system)), label(grid.alternative(one.rival))
    if not one.proved:
        lead = "One scenario may decide the choice."
        words = ["Under ", scenario, " the choice has least room, and that is what ruled out "]
        words += [rival, ". Whether the others would allow it was not settled."]
    else:
        effect = "is in the way" if grid.leader is None else "decides the choice"
        would = [f"meet {the_targets(grid)}"] * bool(grid.limits)
        would += ["be a better choice"] * (grid.leader is not None)
        lead = f"One scenario alone {effect}."
        words = ["Without ", scenario, ", ", rival, f" would {' and '.join(would)}."]
    yield point(lead, *words, *_misfit(grid, one.system, inputs))


def _misfit(grid: Grid, system: int, inputs: Mapping[str, AmbiguitySet]) -> Iterator[str]:
    """Yield how the fits in a scenario are far off from their data, if they are."""
    scenario = grid.scenario_labels[grid.column.item(system)]
    for name, fits in inputs.items():
        fit = scenario.get(name) if isinstance(scenario, dict) else scenario
        for row in fits.table():
            if row["far_off"] and fit == fits.fits.get(row["family"]):
                mean, sd, data_mean, data_sd = (
                    "infinite" if row[key] is None else rounded(row[key], 0)
                    for key in ("mean", "sd", "data_mean", "data_sd")
                )
                yield (
                    f" That fit{f' of {name}' * bool(name)} is far from the data: its mean is "
                    f"{mean} against their {data_mean}, and its spread {sd} against {data_sd}."
                )


def edge_of_range(grid: Grid) -> Iterator[Html]:
    """Yield the numeric settings in which no alternative goes further than the choice."""
    if not grid.result.done or grid.focus is None:
        return
    edges = []
    for name, values in _settings([fresh(each) for each in grid.definition.alternatives]).items():
        # Flags and the members of an enum are no range, and both of two values are at its edge.
        if all(type(value) in (int, float) for value in values) and len(set(values)) > 2:
            low, high, own = min(values), max(values), values[grid.focus]
            if own in (low, high) and math.isfinite(own):
                end = "smallest" if own == low else "largest"
                edges.append(f"the {end} {name} tried ({exact(low)} to {exact(high)})")
    if edges:
        yield point(
            f"The {'closest' if grid.leader is None else 'choice'} is at the edge of the range.",
            f"It has {' and '.join(edges)}. What lies beyond was not studied.",
        )


def _settings(alternatives: list[Label]) -> dict[str, list[Label]]:
    """Return each setting that the alternatives all have, with its value in each."""
    first = alternatives[0]
    if all(isinstance(each, dict) for each in alternatives):
        return {describe(key): [each.get(key) for each in alternatives] for key in first}
    if all(isinstance(each, tuple | list) and len(each) == len(first) for each in alternatives):
        # Orders of the same things, as in a schedule, have nothing beyond them.
        orders = len({tuple(sorted(map(repr, each))) for each in alternatives}) == 1
        parts = enumerate(zip(*alternatives, strict=True), start=1)
        return {} if orders else {f"part {place}": list(values) for place, values in parts}
    return {"value": alternatives}
