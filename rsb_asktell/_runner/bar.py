"""The progress bar: replications so far, the leader and its gap."""

from __future__ import annotations

import math
import sys
import warnings
from time import perf_counter
from typing import TYPE_CHECKING

from rsb_asktell._problem import describe
from rsb_asktell._procedures import Adaptive

if TYPE_CHECKING:
    from rsb_asktell._results import Result
    from rsb_asktell._runner.protocol import AskTell

_REFRESH_SECONDS = 0.5
_SHARE_OF_TIME = 0.02  # The most that result(), which reads all the data, may take.

_OPEN_ENDED = "{n:,} replications [{elapsed}{postfix}]"
_BOUNDED = "{n:,}/{total:,} replications |{bar}| [{elapsed}<{remaining}{postfix}]"


def is_watched() -> bool:
    """Return whether a person is likely to see a bar: on a terminal, or in a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Bar:
    """A bar on standard error."""

    def __init__(self, study: AskTell, simulated: int, max_replications: int | None) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Without ipywidgets tqdm warns, and prints text.
            from tqdm.auto import tqdm

        limits = (getattr(study.procedure, "budget", None), max_replications)
        total = min((limit for limit in limits if limit is not None), default=None)
        self._study = study
        self._stale = simulated > 0
        self._due = 0.0
        self._bar = tqdm(
            initial=simulated,
            total=total,
            bar_format=_OPEN_ENDED if total is None else _BOUNDED,
            file=sys.stderr,
            dynamic_ncols=True,
            miniters=0,  # So that the clock moves while a slow replication runs.
            smoothing=0,
        )

    def update(self, replications: int) -> None:
        self._stale = self._stale or replications > 0
        began = perf_counter()
        if self._stale and began >= self._due:
            self._show(self._study.result())
            now = perf_counter()
            self._due = now + max(_REFRESH_SECONDS, (now - began) / _SHARE_OF_TIME)
        self._bar.update(replications)

    def close(self, result: Result | None) -> None:
        if result is not None:
            self._show(result)
        self._bar.close()

    def _show(self, result: Result) -> None:
        self._stale = False
        if result.best is None:
            return
        # The leader comes last, because a narrow terminal cuts off the end of a long label.
        facts = [f"gap {result.gap:.3g}" if math.isfinite(result.gap) else "gap not yet known"]
        if isinstance(result.procedure, Adaptive):
            facts.append(f"stops at {result.procedure.delta:g}")
        if result.needed > result.simulated:
            facts.append(f"needs {result.needed:,} more this round")
        facts.append(f"leader {describe(result.best)}")
        self._bar.set_postfix_str(", ".join(facts), refresh=False)
