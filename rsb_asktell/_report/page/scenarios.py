"""What the page says of the scenarios: whether one decides, what each favours, and their data."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TypeAlias

from rsb_asktell._inputs import AmbiguitySet
from rsb_asktell._report.page.favourites import Favourite, decider
from rsb_asktell._report.page.markup import Html, fitting, length, picture, point, table, tag
from rsb_asktell._report.pictures.fits import draw_fits
from rsb_asktell._report.view import View
from rsb_asktell._results import FEW, counted, rounded

Inputs: TypeAlias = Mapping[str, AmbiguitySet]


def deciding_scenario(view: View, found: Sequence[Favourite], inputs: Inputs) -> Iterator[Html]:
    """Yield the scenario that alone decides, if the data show one."""
    if (one := decider(view, found)) is None:
        return
    scenario, rival = view.words.scenario(one.system), view.words.variant(one.rival, view.focus)
    if not one.proved:
        lead = "One scenario may decide the choice."
        text = f"Under {scenario} the choice has least room, and that is what ruled out {rival}."
    else:
        effect = "is in the way" if view.leader is None else "decides the choice"
        would = [f"meet {view.the_targets()}"] * bool(view.findings.limits)
        would += ["be a better choice"] * (view.leader is not None)
        lead = f"One scenario alone {effect}."
        text = f"Without {scenario}, {rival} would {' and '.join(would)}."
    yield point(lead, text, *_misfit(view, one.system, inputs))


def _misfit(view: View, system: int, inputs: Inputs) -> Iterator[str]:
    """Yield how the fits in a scenario are far off from their data, if they are."""
    scenario = view.scenario_labels[view.column.item(system)]
    for name, fits in inputs.items():
        fit = scenario.get(name) if isinstance(scenario, dict) else scenario
        for row in fits.table():
            if row["far_off"] and fit == fits.fits.get(row["family"]):
                mean, sd, data_mean, data_sd = (
                    "infinite" if row[key] is None else rounded(row[key])
                    for key in ("mean", "sd", "data_mean", "data_sd")
                )
                yield (
                    f" That fit{f' of {name}' * bool(name)} is far from the data: its mean is "
                    f"{mean} against their {data_mean}, and its spread {sd} against {data_sd}."
                )


def single(view: View, found: Sequence[Favourite], inputs: Inputs, room: int) -> Iterator[Html]:
    """Yield what a study of each scenario alone would have favoured."""
    total, chosen = len(view.scenarios), "the choice" if view.done else "the leader"
    if not found:
        return
    if len(found) < total:  # These are no fair sample, so they are not counted up.
        opening = f"Only {len(found):,} of {total:,} scenarios can be judged alone. In the others, "
        opening += f"some alternative that could win has fewer than {FEW} replications, or none."
    else:
        agreeing = sum(each.alternative == view.leader for each in found)
        verdict = "leave no alternative" if view.leader is None else f"favour {chosen}"
        opening = f"Taken alone, {agreeing:,} of {counted(total, 'scenario')} seem to {verdict}."
    # A set made by hand has no best fit.
    if all(each.data is not None or len(each) == 1 for each in inputs.values()):
        best = {name: each.best_fit for name, each in inputs.items()}
        for each in found:
            if inputs and view.scenario_labels[each.column] == best.get("", best):
                opening += " The best fit to the data, {}, seems to favour {}.".format(
                    *_row(view, each)
                )
    # Those that favour another come first, as there may not be room for all.
    rows = [_row(view, x) for x in sorted(found, key=lambda x: x.alternative == view.leader)[:room]]
    count = fitting(rows, room - 80)
    yield tag("p", opening, f" The table has {count} of them." * (count < len(found)))
    header = [
        view.words.heading("scenario"),
        "Seems to favour",
        f"Ahead of {chosen} by",
        "Evidence",
    ]
    yield table(header, rows[:count], numbers=[2])


def _row(view: View, favourite: Favourite) -> list[str]:
    ahead, name = "\N{EN DASH}", "no alternative"
    if favourite.alternative is not None:
        name = view.words.variant(favourite.alternative, view.focus)
    if favourite.alternative != view.leader and not math.isnan(favourite.advantage):
        error = math.nan if view.findings.costs is None else 0
        ahead = view.words.amount(None, rounded(favourite.advantage, error))
    evidence = {
        "clear": f"clear, with {view.confidence} confidence",
        "close": "too close to call",
        "few": "too few replications to be sure",
    }
    scenario = view.words.called("scenario", view.scenarios[favourite.column])
    return [scenario, name, ahead, evidence[favourite.evidence]]


def input_data(inputs: Inputs, room: int) -> Iterator[Html]:
    """Yield the data of each input, and as far as there is room, the table of its fits."""
    for name, fits in inputs.items():
        yield from [tag("h3", name)] * bool(name)
        if (data := fits.data) is not None:
            yield picture(partial(draw_fits, fits, data))
        if length(listing := Html(fits._repr_html_())) <= room:
            room -= length(listing)
            yield tag("div", listing, css="table note")
