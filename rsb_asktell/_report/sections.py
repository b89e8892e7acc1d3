"""What the report says, section by section."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from rsb_asktell._inputs import AmbiguitySet
from rsb_asktell._problem import Label
from rsb_asktell._procedures import percent
from rsb_asktell._report.favourites import Favourite, favourites
from rsb_asktell._report.fits import draw_fits
from rsb_asktell._report.gap import draw_gap
from rsb_asktell._report.grid import FEW, Grid
from rsb_asktell._report.markup import Html, label, picture, table, tag
from rsb_asktell._report.means import draw_means
from rsb_asktell._report.replications import draw_replications
from rsb_asktell._results import counted, rounded_up

_SHORT = 12  # Rows of a table that is shown unfolded.
_LONG = 500  # Rows of any table.


def decision(grid: Grid) -> Iterator[Html]:
    """Yield the decision, what is guaranteed, and the reasons to doubt it."""
    result = grid.result
    yield tag("div", *_verdict(grid), css="decision" if result.done else "unfinished")
    for warning in result.warnings:
        yield tag("div", tag("p", tag("strong", "Warning. "), warning), css="warning")
    if grid.shape.k > 1 and grid.leader is not None:
        yield tag("p", "In technical terms: ", result.guarantee, css="note")


def _verdict(grid: Grid) -> Iterator[Html]:
    result, k = grid.result, grid.shape.k
    if not result.done:
        yield tag("h2", "Not finished: there is no decision yet")
        yield tag("p", f"The study needs at least {counted(result.needed, 'more replication')}.")
    if grid.leader is None:
        yield tag("p", "Nothing has been simulated so far.")
        return
    leader = label(grid.alternatives[grid.leader])
    if result.done:
        yield tag("h2", "Selected: ", leader)
    else:
        yield tag("p", "The leader so far is ", leader, ".")
    if k == 1:
        yield tag("p", result.guarantee)
        return

    several, worst = grid.shape.m > 1, grid.worst.item(grid.leader)
    under = " under the scenario that suits it least" if several else ""
    words = [
        f"Each of the {k:,} alternatives is judged by its average result{under}. "
        f"{'Lower' if grid.minimize else 'Higher'} is better."
    ]
    if grid.n[worst]:
        words.append(f" The {'choice' if result.done else 'leader'} averages about ")
        words.append(_rounded(grid.mean[worst], 3 * grid.std_error[worst]))  # Coarser, for prose.
        if several:
            words += [
                " in its worst case, which seems to be scenario ",
                label(_scenario(grid, worst)),
            ]
        words.append(".")
    yield tag("p", *words)
    yield tag("p", tag("strong", "How sure is this? "), _assurance(grid))
    yield tag(
        "p",
        tag("strong", "What is not covered? "),
        f"Anything outside the {counted(len(grid.scenarios), 'scenario')} studied, and any way in "
        "which the simulation differs from reality. The confidence is approximate unless results "
        "vary from run to run in a bell shape.",
    )


def _assurance(grid: Grid) -> str:
    result = grid.result
    margin, about = result.gap, ""
    if result.done and (delta := getattr(result.procedure, "delta", math.inf)) < margin:
        # The paper's procedures stop by rules of their own, of which only one is exact.
        margin, about = delta, "" if result.procedure._name == "two_stage" else "about "
    if not math.isfinite(margin):
        return "The data are too few to say. Another alternative may well be better."
    case = " in its own worst case" if grid.shape.m > 1 else ""
    by = f" by more than {rounded_up(margin)}" if margin else ""
    return (
        f"With {about}{percent(result.procedure.alpha)} confidence, no other alternative does "
        f"better{case}{by}."
    )


def comparison(grid: Grid) -> Iterator[Html]:
    """Yield the picture of the means, and the table of worst cases."""
    if not grid.n.any():
        return
    yield tag("h2", "How the alternatives compare")
    caption = (
        "Each mark is the average of the replications (runs of the simulation) of one alternative "
        "under one scenario. A bar reaches two standard errors each way."
    )
    if (grid.n < FEW).any():
        caption += (
            f" Hollow marks rest on fewer than {FEW} and may be far off, because the study spends "
            "little on what cannot change the choice."
        )
        if grid.shape.m > 1:
            caption += (
                " One bad scenario is enough to rule a rival out, so its true worst case may be "
                "worse than the one circled."
            )
    yield picture(partial(draw_means, grid), caption)

    yield from _worst_cases(grid)


def _worst_cases(grid: Grid) -> Iterator[Html]:
    systems = grid.worst[grid.ranking()[:_LONG]]
    first = np.full_like(systems, systems[0])
    behind, errors = grid.behind(systems, first), grid.error_of_behind(systems, first)
    rows = [["Alternative", "Worst scenario", "Replications", "Mean", "Behind by"]]
    for place, system in enumerate(systems.tolist()):
        n = grid.n[system]
        error = grid.std_error[system] if n > 1 else math.nan
        rows.append(
            [
                grid.alternatives[grid.shape.owner.item(system)],
                _scenario(grid, system) if n else "",
                f"{n:,}",
                _estimate(grid.mean[system], error) if n else "",
                _estimate(behind[place], errors[place]) if place else "",
            ]
        )
    if len(grid.scenarios) == 1:
        rows = [[row[0], *row[2:]] for row in rows]
    header, *rows = rows
    numbers = range(len(header) - 3, len(header))
    yield table(header, rows[:_SHORT], numbers=numbers, marked=0)
    if rest := rows[_SHORT:]:
        listing = table(header, rest, numbers=numbers)
        yield _folded(listing, len(rest), grid.shape.k - _SHORT, "more alternative")
    note = "After ± come two standard errors."
    if grid.crn:
        note += (
            " All alternatives faced the same random events, and the last column compares each "
            "with the first on the replications that both have. That cancels luck, so it is a "
            "better guide than the difference of the means."
        )
    yield tag("p", note, css="note")


def single_scenarios(grid: Grid, inputs: Mapping[str, AmbiguitySet]) -> Iterator[Html]:
    """Yield what a study of each scenario alone would have favoured."""
    if grid.shape.m == 1 or grid.shape.k == 1 or not grid.n.any():
        return
    yield tag("h2", "What each single scenario would have favoured")
    found = list(favourites(grid))
    if not found:
        yield tag("p", "No scenario has data on two alternatives, so there is nothing to compare.")
        return
    chosen = "the choice" if grid.result.done else "the leader"
    agreeing = sum(each.alternative == grid.leader for each in found)
    hints = sum(each.evidence == "hint" for each in found)
    comparable = " with data to compare" * (len(found) < len(grid.scenarios))
    words = [
        f"Taken alone, {agreeing:,} of {counted(len(found), 'scenario')}{comparable} "
        f"seem{'s' * (agreeing == 1)} to favour {chosen}."
    ]
    best_fit = _best_fit(inputs)
    for each in found:
        if inputs and grid.scenario_labels[each.column] == best_fit:
            words += [" The best fit to the data, ", label(grid.scenarios[each.column])]
            words += [", seems to favour ", label(grid.alternatives[each.alternative]), "."]
    if hints:
        words.append(
            f" The study was not designed to settle this, and in {hints:,} of {len(found):,} "
            "the data give only a hint. To be sure, run a study of that scenario alone."
        )
    yield tag("p", *words)
    if len(found) > _SHORT:
        yield _tally(grid, found)
        if hints and grid.crn:
            shared = "The hints rest on the same few random events, so many can be wrong together."
            yield tag("p", shared, css="note")
    rows = (
        [
            grid.scenarios[each.column],
            grid.alternatives[each.alternative],
            "\N{EN DASH}" if each.alternative == grid.leader else _rounded(each.advantage, 0),
            _evidence(grid, each),
        ]
        for each in found[:_LONG]
    )
    header = ["Scenario", "Seems to favour", f"Ahead of {chosen} by", "Evidence"]
    listing = table(header, rows, numbers=[2])
    yield listing if len(found) <= _SHORT else _folded(listing, _LONG, len(found), "scenario")
    if grid.shape.n_systems < grid.shape.k * len(grid.scenarios):
        yield tag("p", "Each scenario compares only the alternatives that have it.", css="note")


def _best_fit(inputs: Mapping[str, AmbiguitySet]) -> Label:
    if any(each.data is None and len(each) > 1 for each in inputs.values()):
        return NotImplemented  # A set made by hand has none, and no label equals this.
    best = {name: each.best_fit for name, each in inputs.items()}
    return best.get("", best)


def _tally(grid: Grid, found: Sequence[Favourite]) -> Html:
    wins = Counter(each.alternative for each in found)
    clear = Counter(each.alternative for each in found if each.evidence == "clear")
    leading = dict(wins.most_common(_SHORT))
    rows = [[grid.alternatives[i], f"{n:,}", f"{clear[i]:,}"] for i, n in leading.items()]
    if rest := wins.keys() - leading.keys():
        totals = (f"{sum(counts[i] for i in rest):,}" for counts in (wins, clear))
        rows.append([counted(len(rest), "other"), *totals])
    marked = list(leading).index(grid.leader) if grid.leader in leading else None
    header = ["Alternative", "Scenarios that seem to favour it", "Of which clearly"]
    return table(header, rows, numbers=[1, 2], marked=marked)


def _evidence(grid: Grid, favourite: Favourite) -> str:
    if favourite.evidence == "clear":
        return f"clear, with {percent(grid.result.procedure.alpha)} confidence"
    if favourite.evidence == "close":
        return "too close to call"
    if favourite.fewest == 0:
        return "a hint: some alternatives have no data"
    return f"a hint: as few as {counted(favourite.fewest, 'replication')}"


def input_data(inputs: Mapping[str, AmbiguitySet]) -> Iterator[Html]:
    """Yield the data and the fits of each input."""
    if inputs:
        yield tag("h2", "Where the scenarios come from")
    for name, fits in inputs.items():
        if name:
            yield tag("h3", name)
        if (data := fits.data) is not None:
            caption = "Solid curves became scenarios, and dashed ones did not."
            yield picture(partial(draw_fits, fits, data), caption)
        yield tag("div", Html(fits._repr_html_()), css="table note")


def effort(grid: Grid) -> Iterator[Html]:
    """Yield what the study cost, and how the gap fell."""
    result, definition = grid.result, grid.definition
    yield tag("h2", "What it took")
    unused = f", of {result.simulated:,} simulated" * (result.simulated != result.replications)
    yield tag("p", f"The study used {counted(result.replications, 'replication')}{unused}.")
    if grid.n.any():
        yield picture(partial(draw_replications, grid), "Darker cells had more replications.")
        caption = (
            "The gap is the most by which another alternative could beat the leader of the moment. "
            "It can rise when the leader changes, or when new results are unlucky."
        )
        if result.done and result.gap > getattr(result.procedure, "delta", math.inf):
            caption += " This procedure stops by a rule of its own, so the gap can end above delta."
        yield picture(partial(draw_gap, result), caption)
    yield tag(
        "p",
        f"Settings: {result.procedure!r}, direction={result.direction!r}, seed={definition.seed}, "
        f"crn={definition.crn}. Written by rsb_asktell.",
        css="note",
    )


def _folded(content: Html, shown: int, count: int, noun: str) -> Html:
    summary = f"Show {f'{shown} of ' * (shown < count)}{counted(count, noun)}"
    return tag("details", tag("summary", summary), content)


def _scenario(grid: Grid, system: int) -> str:
    return grid.scenarios[grid.column.item(system)]


def _estimate(value: float, error: float) -> str:
    return _rounded(value, error) + (
        "" if math.isnan(error) else f" ± {_rounded(2 * error, error)}"
    )


def _rounded(value: float, error: float) -> str:
    """Return a value to the decimal place that its error reaches, or else to about three digits."""
    if math.isnan(value):
        return ""
    size = max(3 * error if error > 0 else abs(value) / 10, abs(value) * 1e-12)
    places = 1 - math.floor(math.log10(size)) if size else 0
    if places > 10 or abs(value) > 1e15:
        return f"{value:.4g}"
    return f"{round(value, places):z,.{max(places, 0)}f}"
