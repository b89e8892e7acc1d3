"""What the page says of the scenarios: what each favours, and how they fit their data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TypeAlias

import numpy as np

from rsb_asktell._display import Html, Section, point, tag
from rsb_asktell._inputs import AmbiguitySet
from rsb_asktell._procedures import Ints
from rsb_asktell._report.page.markup import picture
from rsb_asktell._report.pictures.fits import draw_fits
from rsb_asktell._report.view import View
from rsb_asktell._results import FEW, counted, estimate, rounded

Inputs: TypeAlias = Mapping[str, AmbiguitySet]

_MOST_ROWS = 30
_DASH = "\N{EN DASH}"


def misfits(view: View, inputs: Inputs) -> Iterator[Html]:
    """Yield how the fits in the choice's worst scenario are far from their data, if they are."""
    if view.focus is None or not view.n[system := view.findings.worst.item(view.focus)]:
        return
    scenario = view.scenario_labels[view.column.item(system)]
    for name, fits in inputs.items():
        fit = scenario.get(name) if isinstance(scenario, dict) else scenario
        for row in fits.table():
            if row["far_off"] and fit == fits.fits.get(row["family"]):
                mean, sd, data_mean, data_sd = (
                    "infinite" if row[key] is None else rounded(row[key])
                    for key in ("mean", "sd", "data_mean", "data_sd")
                )
                yield point(
                    "The worst scenario is far from the data.",
                    f"The mean of the {row['family']} fit{f' of {name}' * bool(name)} is {mean} "
                    f"against their {data_mean}, and its spread {sd} against {data_sd}.",
                )


def favourites(view: View, inputs: Inputs) -> Iterator[Html]:
    """Yield what a study of each scenario alone would seem to favour, where the data can tell."""
    if min(view.shape.k, view.shape.m) == 1 or view.searched or not view.findings.simulated:
        return
    order = np.argsort(view.column, kind="stable")
    columns = enumerate(np.split(order, np.cumsum(np.bincount(view.column))[:-1]))
    found = {column: row for column, systems in columns if (row := _favourite(view, systems))}
    if not found:
        return
    total, chosen = len(view.scenarios), "the choice" if view.done else "the leader"
    if len(found) < total:  # These are no fair sample, so they are not counted up.
        text = f"Only {len(found):,} of {total:,} scenarios can be judged alone. In the others, "
        text += f"some alternative that could win has fewer than {FEW} replications."
    else:
        agreeing = sum(not ahead for _, _, ahead in found.values())
        verdict = "leave no alternative" if view.leader is None else f"favour {chosen}"
        text = f"Taken alone, {agreeing:,} of {counted(total, 'scenario')} seem to {verdict}."
    if inputs and all(each.data is not None or len(each) == 1 for each in inputs.values()):
        best = {name: each.best_fit for name, each in inputs.items()}
        for column, (scenario, favourite, _) in found.items():
            if view.scenario_labels[column] == best.get("", best):
                text += f" The best fit to the data, {scenario}, seems to favour {favourite}."
    # Those that favour another come first, as there may not be room for all.
    rows = sorted(found.values(), key=lambda row: not row[2])
    if len(rows) > _MOST_ROWS:
        text += f" The table has {_MOST_ROWS} of them."
    yield tag("p", text)
    header = [view.words.heading("scenario"), "Seems to favour", f"Ahead of {chosen} by"]
    yield Section("", [header, *rows[:_MOST_ROWS]]).body()


def _favourite(view: View, systems: Ints) -> tuple[str, str, str] | None:
    """Return the row of one scenario's systems, unless one that could win has too few runs.

    It has the scenario, the best that seems within the limits, and if not the leader, its lead.
    """
    findings, comparison = view.findings, view.comparison
    systems = systems[~findings.samples.excluded[view.shape.owner[systems]]]
    owners, firm = view.shape.owner[systems], view.n[systems] >= FEW
    if len(systems) <= 1 or (findings.costs is None and not firm.all()):
        return None
    eligible = np.ones(len(systems), dtype=bool)
    for output, limit in zip(comparison.limits, findings.samples.goal.limits, strict=True):
        eligible &= ~firm | (output.sign * output.mean[systems] <= limit.most)
    leading = owners == view.leader
    if findings.costs is None:
        apart, errors = comparison.objective.on_shared_runs(systems, systems.item(leading.argmax()))
        behind = view.definition.sign * apart
    else:
        behind, errors = comparison.behind[owners], comparison.behind_error[owners]
    place = np.lexsort((~leading, behind, ~eligible))[0]  # A tie is no reason to switch.
    scenario = view.words.called("scenario", view.scenarios[view.column[systems[0]]])
    if not eligible[place]:
        return scenario, "no alternative", "" if view.leader is None else _DASH
    if not firm[place]:
        return None
    favourite = view.words.variant(owners.item(place), view.focus)
    if leading[place]:
        return scenario, favourite, ""
    if not eligible[leading].any():
        return scenario, favourite, _DASH
    return scenario, favourite, view.words.amount(None, estimate(-behind[place], errors[place]))


def input_data(inputs: Inputs) -> Iterator[Html]:
    """Yield the data of each input, and the table of its fits."""
    for name, fits in inputs.items():
        if name:
            yield tag("h3", name)
        if (data := fits.data) is not None:
            yield picture(partial(draw_fits, fits, data))
        yield tag("div", Html(fits._repr_html_()), css="note")
