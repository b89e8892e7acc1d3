"""The exceptions and warnings of the package. Each extends the built-in one a caller expects."""

from __future__ import annotations

from functools import cached_property
from typing import Any


class RSBError(Exception):
    """The base of every error that this package raises on purpose.

    Attributes
    ----------
    cause : str
        What is wrong, and any advice that holds wherever the error is shown.
    remedy : str
        What to do about it in Python, if that differs from what a command would advise.
        The message is the cause and then the remedy.
    remedy_key : str or None
        Names that remedy, such as "drop_zeros", for a program that words its own.
    """

    def __init__(
        self, *args: object, remedy: str = "", remedy_key: str | None = None, **details: Any
    ) -> None:
        cause = str(args[0]) if args else ""
        if remedy:
            args = (cause + " " * (not cause.endswith("\n")) + remedy, *args[1:])
        super().__init__(*args, **details)
        self.cause, self.remedy, self.remedy_key = cause, remedy, remedy_key


class SettingError(RSBError, ValueError):
    """An argument or a setting is not valid, or differs from that of the stored study."""


class TellError(RSBError, ValueError):
    """An answer was refused, and nothing from that call was recorded.

    ``position`` counts the refused answer among those given to ``Study.tell_many``, from 0.
    ``offset`` counts the refused replication within it, and is None if no single one is at fault.
    """

    position: int = 0
    offset: int | None = None


class CheckpointError(RSBError, ValueError):
    """A checkpoint is cut off, damaged, foreign or from a newer version."""


class StorageError(RSBError, OSError):
    """A stored study, or another file, cannot be read or written. It is left as it was."""


class DataError(RSBError, ValueError):
    """Input data, or the file that holds them, cannot be used as they are."""


class SimulationError(RSBError, RuntimeError):
    """A replication failed, or its workers kept dying. All that finished is kept.

    ``request`` is the `Request` that failed: a single replication wherever that is known.
    """

    request: Any = None


class MissingExtraError(RSBError, ImportError):
    """An optional package is not installed."""

    @classmethod
    def of(cls, package: str, extra: str) -> MissingExtraError:
        """Return the error for ``package``, which the extra named ``extra`` installs."""
        return cls(
            f"{package} is not installed: install the '{extra}' extra of rsb_asktell "
            f'(in a clone: pip install ".[{extra}]").'
        )


class Infeasible(Exception):
    """A design cannot run. A simulator raises this, and `Study.tell` takes it in place of values.

    The design is then out, in every scenario, and the guarantee is about the others. It is stored
    and reused like any value. The paper's procedures and assessments refuse it.

    Parameters
    ----------
    reason : str, optional
        Why, such as "the queue is unstable". The result quotes it.
    """

    def __init__(self, reason: str = "") -> None:
        super().__init__(reason)

    @cached_property  # So that a subclass may set it.
    def reason(self) -> str:
        """Why the design cannot run."""
        return str(self)

    def __eq__(self, other: object) -> bool:
        return self.reason == other.reason if isinstance(other, Infeasible) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.reason)


class PendingWarning(UserWarning):
    """``ask`` keeps finding nothing to offer, because requests are still unanswered."""
