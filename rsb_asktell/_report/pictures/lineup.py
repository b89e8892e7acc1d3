"""The alternatives that a picture has room for, as one of its axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rsb_asktell._procedures import Ints
from rsb_asktell._report.names import folded, is_number
from rsb_asktell._report.pictures.canvas import as_written
from rsb_asktell._report.words import Words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 30


class Lineup:
    """Some of the alternatives, in the user's order. The one in ``focus`` is named in bold."""

    def __init__(
        self, names: Sequence[str], shown: Ints, focus: int | None, words: Words, width: int
    ) -> None:
        self.alternatives = shown
        self.names = folded([names[i] for i in shown], width)
        self.focus = self.row_of(focus)
        self.least_height = 0.36 if any("\n" in name for name in self.names) else 0.24  # Inches.
        part = f": {len(self)} of {len(names):,}" * (len(self) < len(names))
        self._title = words.title("alternative") + part

    def __len__(self) -> int:
        return len(self.alternatives)

    @property
    def evenly_spaced(self) -> bool:
        """Whether the names are numbers that go up or down in equal steps."""
        if not all(map(is_number, self.names)):
            return False
        steps = np.diff([float(name) for name in self.names])
        return bool(np.allclose(steps, steps[:1], atol=0))

    def row_of(self, alternative: int | None) -> int | None:
        shown = self.alternatives.tolist()
        return shown.index(alternative) if alternative in shown else None

    def label(self, ax: Axes, *, across: bool = False, step: int = 1) -> None:
        """Name every ``step``-th alternative, from the top down or else across."""
        axis, rows = (
            ax.xaxis if across else ax.yaxis,
            range((self.focus or 0) % step, len(self), step),
        )
        size = "small" if across or max(map(len, self.names)) > 16 else "medium"
        axis.set_ticks(rows, self.names[rows.start :: step], size=size, **as_written(self.names))
        if self.focus is not None:
            axis.get_ticklabels()[rows.index(self.focus)].set_fontweight("bold")
        axis.set_label_text(self._title, **as_written([self._title]))
        if across:
            ax.set_xlim(-0.5, len(self) - 0.5)
        else:
            ax.set_ylim(len(self) - 0.5, -0.5)
            ax.tick_params(axis="y", length=0)
