"""``rsb tell``."""

from __future__ import annotations

import argparse
import glob
from collections.abc import Iterator
from pathlib import Path

from rsb_asktell._cli.answers import Answer, Held, digits, read_answers, same_but_rounded
from rsb_asktell._cli.fitting import reading_from
from rsb_asktell._cli.opening import open_study
from rsb_asktell._cli.output import Exit, print_json, say
from rsb_asktell._errors import DataError, TellError
from rsb_asktell._problem import Request
from rsb_asktell._results import counted
from rsb_asktell._study import Study


def tell(arguments: argparse.Namespace) -> Exit:
    """Store the results in files that have the columns id and value."""
    study = open_study(arguments.study, if_new="refuse", write=True).study
    reading = reading_from(arguments)
    try:
        answers = [
            a for path in _paths(arguments.files) for a in read_answers(study, path, reading)
        ]
        stored = _store(study, answers)
    except DataError as error:
        raise DataError(f"{error} Nothing was stored.") from None
    empty = sum(answer.value is None for answer in answers)
    repeated = len(answers) - empty - stored
    if empty and empty == len(answers):
        say("note: no row has anything in its column 'value'. Results go in that column.")
    result = study.result()
    if arguments.json:
        counts = {"stored": stored, "repeated": repeated, "empty": empty}
        print_json(counts | {"needed": result.needed, "done": result.done})
        return Exit.OK
    print(
        f"Stored {counted(stored, 'new value')}"
        + (f"; {repeated:,} repeated" if repeated else "")
        + (f"; {counted(empty, 'row')} without a value." if empty else ".")
    )
    print(
        result
        if result.done
        else f"Needed for this round: {counted(result.needed, 'replication')}."
    )
    return Exit.OK


def _paths(names: list[str]) -> Iterator[str]:
    """Expand patterns, which Windows leaves to the program, and a job array may need quoted."""
    for name in names:
        if glob.escape(name) == name or Path(name).exists():
            yield name
        elif matches := sorted(glob.glob(name)):  # noqa: PTH207 (the pattern may be absolute)
            yield from matches
        else:
            raise DataError(f"No file matches {name}.")


def _store(study: Study, answers: list[Answer]) -> int:
    """Tell the study all that is new, or nothing, and return how many values that was."""
    held = Held(study)
    new: dict[Request, tuple[float, str]] = {}
    for place, request, value in answers:
        if value is None:
            continue
        stored = held.value(request)
        earlier, there = new.get(request, (stored, "the study"))
        if earlier is not None and not same_but_rounded(value, earlier):
            raise DataError(
                f"{place}: {request.id} has the value {value}, but {there} has {earlier}. "
                "A replication has one result: remove the row, and check that the simulator "
                "takes all its random numbers from the seed. If the stored value is a typing "
                "error, see 'Correcting a value' in docs/guides/command.md."
            )
        # Of two copies in one call, the one with more digits counts, whichever came first.
        if stored is None and (earlier is None or digits(value) > digits(earlier)):
            new[request] = value, place
    try:
        study.tell_many([(request, [value]) for request, (value, _) in new.items()])
    except TellError as error:
        raise DataError(f"{list(new.values())[error.position][1]}: {error}") from None
    return len(new)
