"""Matrix arithmetic in one thread."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.RLock()  # The limit is the whole process's, so two studies must take turns.


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS to one thread.

    On small matrices its threads mostly wait for each other, which on a busy machine takes many
    times as long as the work. Their number may also change the last bits, and so the next design.
    """
    with _lock, _libraries().limit(limits=1, user_api="blas"):
        yield


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  It loads a BLAS of its own, which must be found too.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
