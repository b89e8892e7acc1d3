"""What the loop needs of a study."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, Protocol

from rsb_asktell._problem import Request
from rsb_asktell._procedures import Procedure
from rsb_asktell._results import Result


class AskTell(Protocol):
    """The part of `Study` that the loop drives."""

    @property
    def done(self) -> bool: ...

    @property
    def procedure(self) -> Procedure: ...

    @property
    def _rounds_taken(self) -> int: ...

    def ask(
        self,
        n: int | None = None,
        *,
        max_count: int | None = None,
        ahead: bool = False,
        fill: int | None = None,
    ) -> list[Request]: ...

    def tell_many(self, answers: Iterable[tuple[Request | str, Any]]) -> None: ...

    def release(self, request: Request | str | None = None) -> None: ...

    def observations(self) -> Iterator[tuple[Request, list[Any]]]: ...

    def result(self) -> Result: ...
