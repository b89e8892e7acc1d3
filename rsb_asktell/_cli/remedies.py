"""What to do about an error, as the command advises it. The library's own advice is for Python."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from rsb_asktell._errors import RSBError

_KEPT = "All that finished is kept."
_DROP = "drop that alternative or scenario from the study file, and add --carry-forward."
_CARRY = "Edit the study file, and add --carry-forward to keep the values."

# By `RSBError.remedy_key`. Where the cause says it all, the remedy is empty.
REMEDIES = {
    "already_told": "",
    "assessment": "`rsb assess` brings it up to date.",
    "broken_executor": f"{_KEPT} Run the command again once the cluster is up.",
    "choice": "Name an alternative with --choice.",
    "fits": "Give the study file the [fit] table that the scenarios came from.",
    "ignore_metadata": _CARRY,
    "outputs": "After a change to the study file, add --carry-forward.",
    "repeat_run": f"{_KEPT} Mend the simulator and run the command again, or {_DROP}",
    "replaced": "Give the same command again, to go on from what the file holds now.",
    "reuse": _CARRY,
    "run_timeout": f"{_KEPT} Mend the simulator, raise --run-timeout, or {_DROP}",
    "workers_not_ready": (
        f"{_KEPT} Run the command again once the workers are up and can import the simulator."
    ),
}


def worded(error: RSBError) -> str:
    """Return the cause of an error, and the command's remedy for it."""
    remedy = REMEDIES.get(error.remedy_key, "") if error.remedy_key else error.remedy
    return (error.cause + " " * (not error.cause.endswith("\n")) + remedy).rstrip()


@contextmanager
def reworded(kind: type[RSBError], before: str = "", after: str = "") -> Iterator[None]:
    """Put words around the message of an error of this kind."""
    try:
        yield
    except kind as error:
        raise kind(f"{before}{worded(error)}{after}") from None
