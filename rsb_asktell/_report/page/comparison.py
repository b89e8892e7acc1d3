"""The section on all the alternatives, which ranks them only if all their scenarios are known."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from rsb_asktell._procedures import Ints
from rsb_asktell._report.grid import Grid, Means
from rsb_asktell._report.numbers import estimate, exact, upward
from rsb_asktell._report.page.markup import LONGEST, Html, picture, table, tag
from rsb_asktell._report.page.targets import missed
from rsb_asktell._report.pictures.means import draw_means
from rsb_asktell._results import FEW, counted

_COMPLETE = 20  # Replications of each system from which there are bounds.


def comparison(grid: Grid) -> Iterator[Html]:
    """Yield the table of worst cases, and the pictures of the means."""
    if not grid.n.any() or (grid.costs and not grid.limits):
        return
    yield from _worst_cases(grid)
    caption = (
        "Each mark is the average of the replications (runs of the simulation) of one alternative "
        "under one scenario. A bar reaches two standard errors each way."
    )
    if ((grid.n > 0) & (grid.n < FEW)).any():
        caption += (
            f" Hollow marks rest on fewer than {FEW} and may be far off, because the study spends "
            "little on what cannot change the choice."
        )
    outputs = [None] * (grid.costs is None) + [each.output for each in grid.constraints]
    for output in dict.fromkeys(outputs):
        yield picture(partial(draw_means, grid, output), caption)
        caption = ""


def how_to_complete(grid: Grid) -> Html:
    """Return how to get what a study leaves unknown."""
    more = counted(int(np.maximum(_COMPLETE - grid.n, 0).sum()), "more replication")
    most = grid.n[grid.shape.systems(grid.focus or 0)].max()
    return tag(
        "p",
        f"To complete the table, which takes about {more}, repeat the study with ",
        tag("code", f"rsb.EqualAllocation({_COMPLETE})"),
        " as its procedure and ",
        tag("code", "reuse="),
        " this one. In a study file, name the procedure ",
        tag("code", "equal_allocation"),
        " and use ",
        tag("code", "rsb run --carry-forward"),
        ".",
        f" It may take {most:,} of each, not {_COMPLETE}, to prove as much as this study does."
        * bool(most > _COMPLETE),
    )


def _worst_cases(grid: Grid) -> Iterator[Html]:
    words, k, ranked = grid.words, grid.shape.k, bool(grid.findings.fully_known.all())
    order = _ranking(grid)[:LONGEST] if ranked else grid.nearest(LONGEST)
    if ranked and k > 1:
        first = "those that seem to meet the targets come first, and then " * bool(grid.limits)
        yield tag(
            "p",
            f"Every scenario of every alternative has at least {FEW} replications, so they can be "
            f"ranked: {first}the order is that of their estimated worst cases. Neighbours that "
            "differ by less than the error may belong the other way round.",
        )
    elif k > 1:
        one = " One bad scenario rules a rival out, and another may be far worse." * (
            not grid.known.all()
        )
        yield tag("p", f"This is no ranking: the alternatives are in the order given.{one}")
        yield how_to_complete(grid)

    names = words.title("alternative"), [grid.alternatives[i] for i in order]
    numbers: list[tuple[str, list[str]]] = []
    if ranked and k > 1:
        numbers.append(("Rank", [f"{place + 1:,}" for place in range(len(order))]))
    numbers += _objective(grid, order)
    for means, constraint in zip(grid.limits, grid.constraints, strict=True):
        numbers.append((words.target(constraint), _worst(grid, means, order)))
    remarks = []
    if grid.limits:
        remarks.append(("Verdict", [_verdict(grid, i) for i in order.tolist()]))
    elif grid.costs is None:
        worst = grid.objective.worst[order].tolist()
        if len(grid.scenarios) > 1:
            seen = [grid.scenario(system) * bool(grid.n[system]) for system in worst]
            remarks.append((f"Worst {words.name('scenario')}{' seen' * (not ranked)}", seen))
        numbers.append(("Replications", [f"{grid.n[system]:,}" for system in worst]))
    header, columns = zip(names, *numbers, *remarks, strict=True)
    marked = order.tolist().index(grid.focus) if grid.focus in order else None
    rows = zip(*columns, strict=True)
    yield table(header, rows, numbers=range(1, len(numbers) + 1), marked=marked)
    note = f"{len(order):,} of {k:,} are shown. " * (len(order) < k)
    note += "After ± come two standard errors."
    if grid.definition.crn and "Behind by" in header:
        note += (
            " All alternatives faced the same random events, and “Behind by” compares each with "
            "the marked one on the replications that both have. That cancels luck, so it is a "
            "better guide than the difference of the means."
        )
    yield tag("p", note, css="note")


def _ranking(grid: Grid) -> Ints:
    """Return those that seem to meet the limits, best first, and then the rest, nearest first."""
    worst, excess = grid.objective.worst, np.zeros(grid.shape.k)
    behind = grid.objective.behind(worst, np.full_like(worst, worst[grid.focus or 0]))
    for means, each in zip(grid.limits, grid.constraints, strict=True):
        over = means.sign * (means.mean[means.worst] - each.limit) / each.tolerance
        excess = np.maximum(excess, over)
    order: Ints = np.lexsort((np.arange(grid.shape.k) != grid.focus, behind, excess))
    return order


def _objective(grid: Grid, order: Ints) -> Iterator[tuple[str, list[str]]]:
    means, leader = grid.objective, grid.leader
    if grid.costs is not None:
        yield grid.words.title(None), [exact(grid.costs[i]) for i in order]
        return
    yield grid.words.title(None, "worst case" * (grid.shape.m > 1)), _worst(grid, means, order)
    # Unless the leader's own worst case is known, a rival may be less far behind than it seems.
    if leader is not None and grid.known[leader] and grid.shape.k > 1:
        systems = means.worst[order]
        own = np.full_like(systems, means.worst[leader])
        cells = map(estimate, means.behind(systems, own), means.error_of_behind(systems, own))
        pairs = zip(order, systems, cells, strict=True)
        yield (
            "Behind by",
            [grid.hedged(s, cell) if cell and i != leader else "" for i, s, cell in pairs],
        )


def _worst(grid: Grid, means: Means, order: Ints) -> list[str]:
    return [
        grid.hedged(s, estimate(means.mean[s], means.std_error[s]), means.sign)
        if grid.n[s]
        else "not simulated"
        for s in means.worst[order]
    ]


def _verdict(grid: Grid, alternative: int) -> str:
    dismissal = grid.findings.proof.dismissal(alternative)
    if dismissal is None:
        return grid.role
    if dismissal.limit is not None and dismissal.witness is not None:
        verb = "misses" if dismissal.limit in missed(grid, alternative) else "too little room on"
        under = f" under {grid.scenario(dismissal.witness)}" * (grid.shape.m > 1)
        output = grid.words.name(grid.constraints[dismissal.limit].output)
        return f"{verb} the target{f' for {output}' * (len(grid.limits) > 1)}{under}"
    if dismissal.reason == "open":
        return "not ruled out"
    if dismissal.bound <= 0:
        return "no better"
    return f"better by at most {grid.words.amount(None, upward(dismissal.bound))}"
