"""The analyst's sections on single scenarios, on the input data and on the effort."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from rsb_asktell._inputs import AmbiguitySet
from rsb_asktell._problem import Label
from rsb_asktell._procedures import Adaptive, percent
from rsb_asktell._report.grid import Grid
from rsb_asktell._report.numbers import exact, rounded
from rsb_asktell._report.page.comparison import how_to_complete
from rsb_asktell._report.page.favourites import Favourite
from rsb_asktell._report.page.markup import LONGEST, Html, fold, label, picture, table, tag
from rsb_asktell._report.pictures.fits import draw_fits
from rsb_asktell._report.pictures.gap import draw_gap
from rsb_asktell._report.pictures.replications import draw_replications
from rsb_asktell._results import FEW, counted

_SHORT = 12  # Rows of a table that is shown unfolded.


def single_scenarios(
    grid: Grid, found: Sequence[Favourite], inputs: Mapping[str, AmbiguitySet]
) -> Iterator[Html]:
    """Yield what a study of each scenario alone would have favoured."""
    shape, total = grid.shape, len(grid.scenarios)
    if min(shape.m, shape.k) == 1 or not grid.n.any() or (grid.costs and not grid.limits):
        return
    chosen = "the choice" if grid.result.done else "the leader"
    if found:
        yield tag("p", *_summary(grid, found, inputs, chosen))
    if len(found) > _SHORT:
        yield _tally(grid, found)
    if found:
        header = [grid.words.heading("scenario"), "Seems to favour", f"Ahead of {chosen} by"]
        rows = [_row(grid, each) for each in found[:LONGEST]]
        if grid.leader is None:
            header, rows = header[:2], [[*row[:2], row[3]] for row in rows]
        listing = table([*header, "Evidence"], rows, numbers=range(2, len(header)))
        summary = f"Show {f'{LONGEST} of ' * (len(found) > LONGEST)}{len(found):,} scenarios"
        yield listing if len(found) <= _SHORT else fold(summary, listing)
    if len(found) < total and not grid.findings.fully_known.all():
        rest = f"the other {counted(total - len(found), 'scenario')}" if found else "any scenario"
        yield tag(
            "p",
            f"Nothing is said of {rest}: some alternative that could win there has fewer than "
            f"{FEW} replications.",
        )
        yield how_to_complete(grid)
    if shape.n_systems < shape.k * total:
        yield tag("p", "A scenario compares only the alternatives that share it.", css="note")


def _summary(
    grid: Grid, found: Sequence[Favourite], inputs: Mapping[str, AmbiguitySet], chosen: str
) -> Iterator[str]:
    agreeing = sum(each.alternative == grid.leader for each in found)
    verdict = "leave no alternative" if grid.leader is None else f"favour {chosen}"
    if len(found) < len(grid.scenarios):  # These are no fair sample, so they are not counted up.
        yield f"Only {len(found):,} of {len(grid.scenarios):,} scenarios can be judged alone."
    else:
        yield f"Taken alone, {agreeing:,} of {len(found):,} scenarios seem{'s' * (agreeing == 1)} "
        yield f"to {verdict}."
    yield " A favourite must meet the targets in that scenario." * bool(grid.limits)
    best_fit = _best_fit(inputs)
    for each in found:
        if inputs and grid.scenario_labels[each.column] == best_fit:
            yield from (" The best fit to the data, ", label(grid.scenarios[each.column]))
            yield from (", seems to favour ", label(_name(grid, each.alternative)), ".")


def _best_fit(inputs: Mapping[str, AmbiguitySet]) -> Label:
    if any(each.data is None and len(each) > 1 for each in inputs.values()):
        return NotImplemented  # A set made by hand has none, and no label equals this.
    best = {name: each.best_fit for name, each in inputs.items()}
    return best.get("", best)


def _name(grid: Grid, alternative: int | None) -> str:
    return "no alternative" if alternative is None else grid.alternative(alternative)


def _row(grid: Grid, favourite: Favourite) -> list[str]:
    ahead = "\N{EN DASH}"
    if favourite.alternative != grid.leader and not math.isnan(advantage := favourite.advantage):
        ahead = grid.words.amount(None, exact(advantage) if grid.costs else rounded(advantage, 0))
    evidence = {
        "clear": f"clear, with {percent(grid.result.procedure.alpha)} confidence",
        "close": "too close to call",
        "few": "too few replications to be sure",
    }
    scenario = grid.words.called("scenario", grid.scenarios[favourite.column])
    return [scenario, _name(grid, favourite.alternative), ahead, evidence[favourite.evidence]]


def _tally(grid: Grid, found: Sequence[Favourite]) -> Html:
    wins = Counter(each.alternative for each in found)
    clear = Counter(each.alternative for each in found if each.evidence == "clear")
    leading = dict(wins.most_common(_SHORT))
    rows = [[_name(grid, i), f"{n:,}", f"{clear[i]:,}"] for i, n in leading.items()]
    if rest := wins.keys() - leading.keys():
        totals = (f"{sum(counts[i] for i in rest):,}" for counts in (wins, clear))
        rows.append([counted(len(rest), "other"), *totals])
    marked = list(leading).index(grid.leader) if grid.leader in leading else None
    header = [grid.words.heading("alternative"), "Scenarios that seem to favour it", "Clearly"]
    return table(header, rows, numbers=[1, 2], marked=marked)


def input_data(inputs: Mapping[str, AmbiguitySet]) -> Iterator[Html]:
    """Yield the data and the fits of each input."""
    for name, fits in inputs.items():
        if name:
            yield tag("h3", name)
        if (data := fits.data) is not None:
            caption = "Solid curves became scenarios, and dashed ones did not."
            if fits._arrivals is not None:
                caption = "All the scenarios have the data's mean. They differ in their spread."
            yield picture(partial(draw_fits, fits, data), caption)
        yield tag("div", Html(fits._repr_html_()), css="table note")


def effort(grid: Grid) -> Iterator[Html]:
    """Yield the guarantee in full, what the study cost, and how the gap fell."""
    result, definition = grid.result, grid.definition
    yield tag("p", result.guarantee)
    reused = f" ({result.reused:,} from an earlier study)" * bool(result.reused)
    unused = f", of {result.simulated:,} simulated" * (result.simulated != result.replications)
    yield tag("p", f"The study used {counted(result.replications, 'replication')}{reused}{unused}.")
    if grid.findings.advice:
        yield tag("p", grid.findings.advice)
    if grid.n.any():
        yield picture(partial(draw_replications, grid), "Darker cells had more replications.")
    if grid.n.any() and grid.leader is not None:
        caption = (
            "The gap is the most by which another alternative could beat the leader of the moment. "
            "It can rise when the leader changes, or when new results are unlucky."
        )
        own_rule = result.done and not isinstance(result.procedure, Adaptive)
        if own_rule and result.gap > getattr(result.procedure, "delta", math.inf):
            caption += " This procedure stops by a rule of its own, so the gap can end above delta."
        yield picture(partial(draw_gap, grid), caption)
    yield tag(
        "p",
        f"Settings: {result.procedure!r}, direction={result.direction!r}, seed={definition.seed}, "
        f"crn={definition.crn}",
        *(f", {each!r}" for each in grid.constraints),
        ". Written by rsb_asktell.",
        css="note",
    )
