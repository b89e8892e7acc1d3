"""Telling a study all that it will take, so that one refused value costs no other."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from rsb_asktell._errors import TellError
from rsb_asktell._problem import Request
from rsb_asktell._runner.protocol import AskTell
from rsb_asktell._runner.simulate import part
from rsb_asktell._runner.tasks import Answer


class Refusal(NamedTuple):
    """One replication whose output the study will not take, and why."""

    request: Request
    error: TellError


def tell_all(study: AskTell, answers: list[Answer]) -> Iterator[Refusal | TellError]:
    """Tell the answers, and yield what is refused: an error alone if no output is at fault."""
    groups = [answers]
    while groups:
        group = groups.pop()
        if not group:
            continue
        try:
            study.tell_many(group)
        except TellError as error:
            before, after = group[: error.position], group[error.position + 1 :]
            answer, offset = group[error.position], error.offset
            if offset is None or error.remedy_key == "already_told":
                yield error
            else:
                yield Refusal(part(answer[0], offset, 1), error)
                # In halves, or a long request of bad values would be read again for each one.
                middle = (offset + 1 + answer[0].count) // 2
                before += _between(answer, 0, offset)
                after[:0] = _between(answer, offset + 1, middle) + _between(answer, middle, None)
            groups += [after, before]


def _between(answer: Answer, low: int, high: int | None) -> list[Answer]:
    request, values = answer[0], answer[1][low:high]
    return [(part(request, low, len(values)), values)] if values else []
