"""The arrival times of a replication in a file, for a program in another language."""

from __future__ import annotations

import hashlib
import os
from functools import cache
from pathlib import Path

from rsb_asktell._inputs import Arrivals
from rsb_asktell._problem import Field, Request, parameters


def parameters_with_times(request: Request, folder: Path) -> dict[str, Field]:
    """Return the parameters of one replication. For each `Arrivals`, ``times`` is a file's path.

    The file is written to ``folder``. It has one cycle, with one time on each line: those that
    ``times(rng)`` gives a Python simulator. Its name is a digest of its text, so the alternatives
    share a file under common random numbers.
    """
    rngs = cache(request.rngs)

    def write(arrivals: Arrivals) -> str:
        text = "".join(f"{time}\n" for time in arrivals.times(rngs()[0]).tolist()).encode()
        path = folder.absolute() / f"{hashlib.sha256(text).hexdigest()[:20]}.txt"
        if not path.exists():
            folder.mkdir(exist_ok=True)
            draft = path.with_suffix(f".{os.getpid()}.part")  # A kill must not leave half a file.
            draft.write_bytes(text)
            draft.replace(path)
        return str(path)

    return parameters(request.alternative, request.scenario, write)
