"""How an alternative stands against each target, and against the baseline."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from rsb_asktell._procedures import percent
from rsb_asktell._report.grid import Grid
from rsb_asktell._report.numbers import coarse, distance, exact, signed
from rsb_asktell._report.page.markup import Html, fold, join, picture, table, tag
from rsb_asktell._report.pictures.panel import PANEL_WIDTH
from rsb_asktell._report.pictures.worst_cases import draw_worst_cases
from rsb_asktell._results import Change, Standing, changes, counted

_SHOWN = 5  # Changes that are not folded away, unless more than that many decide.


def missed(grid: Grid, alternative: int) -> list[int]:
    """Return the limits that an alternative is proved to break."""
    floors = grid.findings.proof.feasibility.floors[:, grid.shape.systems(alternative)]
    limits = grid.findings.samples.goal.limits
    return [i for i, limit in enumerate(limits) if floors[i].max() > limit.most]


def kept(grid: Grid, alternative: int) -> list[int]:
    """Return the limits that an alternative is proved to meet."""
    ceilings = grid.findings.proof.feasibility.ceilings[:, grid.shape.systems(alternative)]
    limits = grid.findings.samples.goal.limits
    return [i for i, limit in enumerate(limits) if ceilings[i].max() <= limit.most]


def the_targets(grid: Grid, count: int | None = None) -> str:
    """Return "both targets", "1 of the 3 targets" and the like."""
    total = len(grid.limits)
    if count not in (None, total):
        return f"{count} of the {total} targets"
    return {1: "the target", 2: "both targets"}.get(total, f"all {total} targets")


def targets(grid: Grid) -> Iterator[Html]:
    """Yield how the leader, or else the closest, does against each target."""
    if grid.focus is None or not (standings := grid.findings.standings(grid.focus)):
        return
    several, rows = grid.shape.m > 1, []
    for limit, standing in enumerate(standings):
        output = standing.constraint.output
        mean = grid.words.amount(output, coarse(standing.mean, standing.std_error or 0))
        rows.append(
            [
                grid.words.target(standing.constraint),
                grid.hedged(standing.system, mean, grid.limits[limit].sign),
                *[grid.scenario(standing.system)] * several,
                _verdict(grid, grid.focus, limit, standing),
            ]
        )
    with_it = f"With {grid.alternative(grid.focus)}"
    scenario = f"Worst {grid.words.name('scenario')}"
    yield table(["Target, on average", with_it, *[scenario] * several, "Met?"], rows, css="key")


def _verdict(grid: Grid, alternative: int, limit: int, standing: Standing) -> Html:
    by = grid.words.amount(
        standing.constraint.output, distance(standing.excess, standing.std_error)
    )
    known = grid.known[alternative]
    if limit in kept(grid, alternative):
        return join([tag("strong", "Yes", css="good"), f", by about {by}"])
    if limit in missed(grid, alternative):
        return join(
            [tag("strong", "No", css="bad"), f", by {'about' if known else 'at least'} {by}"]
        )
    if standing.excess > 0:
        seems = f"it seems to miss by {by}"
    else:
        seems = f"it seems to have {by} to spare" if known else "some scenarios were hardly tried"
    return join([tag("strong", "Not proved", css="bad"), f": {seems}"])


def against_baseline(grid: Grid) -> Iterator[Html]:
    """Yield what the selection changes in each output."""
    leader, baseline = grid.leader, grid.definition.baseline
    if not grid.result.done or leader is None or baseline is None or leader == baseline:
        return
    found = changes(grid.findings)  # Those that decide come first.
    decisive = sum(each.output in (None, *grid.definition.question.deciding) for each in found)
    rows = [_change(grid, change, baseline, leader) for change in found]
    header = [
        "What changes",
        f"Baseline: {grid.alternative(baseline)}",
        f"With {grid.alternative(leader)}",
        f"Change ({percent(grid.result.procedure.alpha)} interval)",
    ]
    shown = _SHOWN if len(rows) <= _SHOWN else max(decisive, 1)
    yield table(header, rows[:shown], css="key")
    if rest := rows[shown:]:
        yield fold(f"Show {counted(len(rest), 'more output')}", table(header, rest))
    other = " (or highest, if nothing is asked of it)" * (decisive < len(found))
    note = f"Each is an average in the scenario where it is worst{other}. " * (grid.shape.m > 1)
    if np.ptp(grid.n[np.isin(grid.shape.owner, (leader, baseline))]):
        note += "Only runs that both have count, so a figure may differ a little from one above."
    if note:
        yield tag("p", note, css="note")


def _change(grid: Grid, change: Change, baseline: int, leader: int) -> list[str]:
    title = grid.words.title(change.output)
    if change.output is None and grid.costs is not None:
        step = tag("strong", signed(exact(change.change)))
        return [title, exact(change.baseline), exact(change.selected), step]
    measure = grid.findings.measure(change.output)
    systems = measure.worst[[baseline, leader]].tolist()
    before, after = (
        grid.hedged(system, coarse(mean, change.std_error), measure.sign)
        for system, mean in zip(systems, (change.baseline, change.selected), strict=True)
    )
    if not math.isfinite(change.high - change.low):
        return [title, before, after, "too few runs that vary to say"]
    # Shared luck can cancel altogether, and leave an interval no wider than a rounding error.
    # But the change is rounded no more coarsely than the two means, or the sum would look wrong.
    error = min(max((change.high - change.low) / 4, change.std_error / 100), change.std_error)
    middle, low, high = (signed(coarse(x, error)) for x in (change.change, change.low, change.high))
    unclear = low != high and change.low < 0 < change.high
    interval = [" ", tag("span", f"({low} to {high})", css="note")] * (low != high)
    step = join(["no clear change" if unclear else tag("strong", middle), *interval])
    return [title, before, after, step]


def overview(grid: Grid) -> Iterator[Html]:
    """Yield a picture of the alternatives for each target, and for a simulated objective."""
    panels = [(grid.objective, None)] * (grid.costs is None)
    draws = [
        partial(draw_worst_cases, grid, *panel)
        for panel in (*zip(grid.limits, grid.constraints, strict=True), *panels)
    ]
    if not (draws and grid.n.any()) or grid.shape.k == 1:
        return
    where = " in the worst of its scenarios that were tried" * (grid.shape.m > 1)
    note = f"Each mark is an alternative's average{where}, with two standard errors each way."
    if not grid.known.all():
        note += (
            " One bad scenario is enough to rule an alternative out, so where there is an arrow "
            "its true worst case may be far worse."
        )
    if not grid.n[grid.findings.worst].all():
        note += " Those with no mark were not simulated."
    pictures = (picture(draw, width=PANEL_WIDTH) for draw in draws)
    yield tag("div", *pictures, tag("p", note, css="note"), css="panels")
