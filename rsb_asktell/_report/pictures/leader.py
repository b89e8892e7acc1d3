"""The picture of a search's leader against the runs used."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from rsb_asktell._errors import SettingError
from rsb_asktell._report.pictures.canvas import (
    COLOURS,
    Canvas,
    Entries,
    as_written,
    canvas_of,
    heading,
    legend,
    notice,
)
from rsb_asktell._report.pictures.chart import MARK
from rsb_asktell._report.view import View
from rsb_asktell._results import FEW, Result, Texts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLE = "The leader, as the search went on"


def plot_leader(
    result: Result, *, ax: Axes | None = None, words: Texts = None, units: Texts = None
) -> Axes:
    """Draw the objective of a search's leader against the replications used.

    A mark shows where a design took the lead, at its known cost or at its worst case by all the
    runs that it has now. So the line can turn back, where a leader has lost its luck. It is broken
    while nothing leads. The arguments and the return value are those of `plot_means`.
    """
    view = View(result, words, units)
    if not view.searched:
        raise SettingError("The study is no search.", remedy="Draw its progress with plot_gap.")
    return draw_leader(view, canvas_of(ax))


def draw_leader(view: View, canvas: Canvas) -> Axes:
    from matplotlib.ticker import MaxNLocator

    findings, comparison = view.findings, view.comparison
    if not findings.state.leaders:
        return notice(canvas, _TITLE, "No change of leader is on record.")
    used = np.array([runs for runs, _ in findings.state.leaders])
    leaders = np.array([-1 if leader is None else leader for _, leader in findings.state.leaders])
    shown = (leaders >= 0) & ~findings.samples.excluded[leaders]
    values = np.where(shown, comparison.worst_objectives[leaders], np.nan)
    misses = comparison.misses[:, leaders].any(axis=0)
    rough = np.array([comparison.runs(leader) < FEW for leader in leaders.tolist()])
    selected = (np.arange(len(leaders)) == len(leaders) - 1) & (leaders == view.leader)

    ax, end = canvas(3.0), view.result.replications
    ax.step([*used, end], [*values, values[-1]], where="post", color=COLOURS[0], lw=1.2)
    groups: list[tuple[Any, str, dict[str, Any]]] = [
        (~misses & ~rough, "took the lead", {}),
        (~misses & rough, f"took the lead; has\nunder {FEW} replications", {"mfc": "white"}),
        (misses, "took the lead; seems\nto miss a target", {"marker": "x", "color": COLOURS[1]}),
    ]
    groups = [(which & ~selected, name, style) for which, name, style in groups]
    groups.append((selected, view.role, {"marker": "*", "ms": 15, "color": COLOURS[4]}))
    entries: Entries = []
    for which, name, style in groups:
        if (marked := which & shown).any():
            entries.append((ax.plot(used[marked], values[marked], **MARK | style)[0], name))
    ax.set_xlim(0, max(end, 1))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 2.5, 5, 10]))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set_xlabel("Replications used")
    name = textwrap.fill(view.words.title(None), 28)
    ax.set_ylabel(name, **as_written([name]))
    heading(ax, _TITLE)
    if entries:
        legend(ax, entries)
    return ax
