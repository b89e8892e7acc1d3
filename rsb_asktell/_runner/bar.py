"""The progress bar: replications so far, roughly what is left, the gap and the leader."""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Iterator
from time import perf_counter

from rsb_asktell._procedures import Adaptive, BayesianSearch, FixedBudget
from rsb_asktell._results import Assessment, Result, costly, findings_of, rough_time, roughly
from rsb_asktell._runner.protocol import AskTell

_REFRESH_SECONDS = 0.5
_SHARE_OF_TIME = 0.02  # The most that result(), which reads all the data, may take.
_LEAST_BAR = 10  # Columns.


def is_watched() -> bool:
    """Return whether a person is likely to see a bar: on a terminal, or in a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Bar:
    """A bar on standard error."""

    def __init__(self, study: AskTell, simulated: int, max_replications: int | None) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Without ipywidgets tqdm warns, and prints text.
            from tqdm.auto import tqdm

        procedure = study.procedure
        limits = (
            procedure.budget if isinstance(procedure, FixedBudget | BayesianSearch) else None,
            max_replications,
        )
        total = min((limit for limit in limits if limit is not None), default=None)
        self._study = study
        self._stale = simulated > 0
        self._due = 0.0
        self._warned = False
        self._bar = tqdm(
            initial=simulated,
            total=total,
            bar_format="{n:,} replications [{elapsed}]",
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

    def close(self, result: Result | Assessment | None) -> None:
        if result is not None:
            self._show(result)
        self._bar.close()

    def _show(self, result: Result | Assessment) -> None:
        self._stale = False
        warning = costly(findings_of(result)) if isinstance(result, Result) else None
        if warning and not self._warned:
            self._warned = True
            self._bar.write(f"Warning: {warning}", file=sys.stderr)

        from tqdm.utils import disp_len

        state = self._bar.format_dict
        elapsed = self._bar.format_interval(state["elapsed"])
        width = (
            state["ncols"] if isinstance(state["ncols"], int) and state["ncols"] > 0 else math.inf
        )
        for line in _lines(result, self._bar.total):
            # A count or a time may gain a digit before the next call.
            sample = {"n": 10 * result.simulated, "elapsed": elapsed, "remaining": "0:00:00"}
            if disp_len(line.format(bar=" " * _LEAST_BAR, **sample)) <= width:
                break
        self._bar.bar_format = line


def _lines(result: Result | Assessment, limit: float | None) -> Iterator[str]:
    """Yield ever shorter formats for tqdm. The leader's name is the last thing to be cut."""
    forecast = None if result.done else result.forecast
    gaps = _gaps(result)
    name = "" if isinstance(result, Assessment) else result.best_name or ""
    if limit is not None and (forecast is None or forecast >= limit):
        count, left = f"{{n:,}}/{limit:,}", "{remaining} left"
        beyond = f"roughly {roughly(forecast)} to finish" if forecast and forecast > limit else ""
        needs = f"needs {result.needed:,} more this round" * (result.needed > result.simulated)
        head, time = f"{count} replications |{{bar}}|", "{elapsed}<{remaining}"
        yield _line(head, name, time, *gaps[:1], needs, beyond)
        yield _line(f"{count} replications", name, time, *gaps[:1])
    else:
        count, left, head = "{n:,}", "", "{n:,} replications"
        if forecast:
            count += f" of ~{roughly(forecast)}"
            head += f" of roughly {roughly(forecast)}"
        if forecast and result.seconds_left is not None:
            left = f"~{rough_time(result.seconds_left)} left"
        yield _line(head, name, "{elapsed}", left, *gaps[:1])
    left = left.replace("minutes", "min").replace("seconds", "s")
    for gap in gaps:
        yield _line(f"{count} runs", name, "{elapsed}", left, gap)
    yield _line(f"{count} runs", name, left, *gaps[-1:])
    yield _line(count, name, left, *gaps[-1:])
    yield _line(count, name, left)
    for half in range(min(len(name) // 2, 100), 3, -1):  # Names often differ only at the end.
        yield _line(count, f"{name[:half]}...{name[-half:]}", left)


def _gaps(result: Result | Assessment) -> list[str]:
    """Return the gap in ever fewer words."""
    if isinstance(result, Assessment):
        return [f"regret {result.regret:.3g}" if math.isfinite(result.regret) else "assessing"]
    if isinstance(result.procedure, BayesianSearch):  # It does not work towards a gap.
        return [""]
    if not math.isfinite(result.gap):
        return ["gap not yet known", ""]
    gap = f"gap {result.gap:.3g}"
    if not isinstance(result.procedure, Adaptive):
        return [gap]
    delta = result.procedure.delta
    return [f"{gap}, stops at {delta:g}", f"{gap} (aim {delta:g})", gap]


def _line(head: str, name: str, *facts: str) -> str:
    name = " ".join(name.split()).replace("{", "{{").replace("}", "}}")
    listed = ", ".join(filter(None, [*facts, name and f"leader {name}"]))
    return f"{head} [{listed}]" if listed else head
