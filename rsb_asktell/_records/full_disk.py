"""Noticing that a disk is full, and saying so in words."""

from __future__ import annotations

import errno
import os
from typing import IO

_CAUSES = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "your disk quota is full",
    errno.EFBIG: "the disk is full, or the limit on a file's size is reached",
}


def full_disk(error: OSError) -> str | None:
    """Return the cause in words if a write failed for lack of space, and otherwise None."""
    return _CAUSES.get(error.errno or 0)


def probe_for_full_disk(file: IO[bytes]) -> str | None:
    """Return the cause in words if a file cannot grow by one byte. It is left as it was.

    This shows that another program's write was cut short, even if that program ignored the error.
    """
    size = file.seek(0, os.SEEK_END)
    try:
        os.write(file.fileno(), b" ")
        file.truncate(size)
    except OSError as error:
        return full_disk(error)
    return None
