"""``rsb tell``."""

from __future__ import annotations

import argparse
import glob
from collections.abc import Iterator
from pathlib import Path

from rsb_asktell._cli.fitting import reading_from
from rsb_asktell._cli.output import Exit, print_json, say, show
from rsb_asktell._cli.remedies import reworded
from rsb_asktell._cli.repeats import StoredValues, conflict, merge
from rsb_asktell._cli.sheets import answers_in, columns_of
from rsb_asktell._cli.stored import open_study
from rsb_asktell._errors import DataError, TellError
from rsb_asktell._problem import Question, Request, Value
from rsb_asktell._results import counted
from rsb_asktell._runner import deciding_outputs
from rsb_asktell._sheets import LEFT_OUT, Answer
from rsb_asktell._study import CARRIED_FROM, Study, replace_study


def tell(arguments: argparse.Namespace) -> Exit:
    """Store the results in files that have the column id, and one for each output.

    A file may be in any format that `rsb fit` reads. With one output, two bare cells make a row.
    A row whose outputs are all empty or NA stays open. An output may be empty or NaN unless the
    objective or a constraint needs it. If any row is bad, nothing is stored.

    For a design that cannot run, write "infeasible" or "infeasible: reason" in place of any output,
    and no number in the others.

    A last line without a line end stays open if it seems to be cut off: it lacks cells, the file's
    size is a multiple of 1,024 bytes, or its number is shorter than all those above it and the
    round needs more than the files have. Otherwise it is stored, with a note.

    The first values fix the study's outputs. Unless the study file lists its outputs, they include
    all further columns of numbers. Columns that appear later are ignored, with a note.

    A repeated result is harmless, even if rounded to six digits or more. Another value of an output
    that decides is an error without --correct. With it, any output is corrected: the study takes
    its rounds again on the corrected values, and the old one is kept as STUDY.old-N.db.

    --json has the keys stored, corrected, repeated, empty, needed and done.
    """
    study, file = open_study(arguments, if_new="refuse", write=True)
    columns, reading = columns_of(study, file), reading_from(arguments)
    with reworded(DataError, after=" Nothing was stored."):
        paths = list(_paths(arguments.files))
        if study._stored_outputs is None and CARRIED_FROM not in (study.metadata or {}):
            _note_older(paths, file.storage if file else arguments.study)
        answers = _without_cut_off(study, answers_in(paths, study, columns, reading))
        study, stored, corrected = _store(study, answers, arguments.correct)
    _note_missing_line_ends(answers)
    empty = sum(answer.value is None for answer in answers)
    repeated = len(answers) - empty - stored - corrected
    if empty and empty == len(answers):
        heading = columns.headings(columns.outputs)[0]
        say(f"note: no row has anything in its column {heading!r}. Results go in that column.")
    result = study.result()
    if arguments.json:
        counts = {"stored": stored, "corrected": corrected, "repeated": repeated, "empty": empty}
        print_json(counts | {"needed": result.needed, "done": result.done})
    else:
        print(
            f"Stored {counted(stored, 'new value')}"
            + (f"; {corrected:,} corrected" if corrected else "")
            + (f"; {repeated:,} repeated" if repeated else "")
            + (f"; {counted(empty, 'row')} without a value." if empty else ".")
        )
        needed = f"Needed for this round: {counted(result.needed, 'replication')}."
        show(result if result.done else needed)
    if arguments.require_new and not (stored or corrected or result.done):
        raise DataError("The files have no new value. See why the runs of this round failed.")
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


def _note_older(paths: list[str], storage: Path) -> None:
    """Point out results from before a new study began. Ids are the same after a fresh start."""
    files = [path for path in map(Path, paths) if path.is_file()]
    if older := [path for path in files if path.stat().st_mtime < storage.stat().st_mtime]:
        say(
            f"note: {older[0]} is older than {storage}. If it has the results of an earlier model, "
            "delete both, and start again."
        )


def _without_cut_off(study: Study, answers: list[Answer]) -> list[Answer]:
    """Leave out the rows that look cut off, unless this round needs them and lacks no other."""
    if not any(answer.looks_cut_off for answer in answers):
        return answers
    needed, kept = _needed_if_complete(study, answers), []
    for answer in answers:
        if answer.looks_cut_off and answer.request not in needed:
            say(f"note: {answer.place} {LEFT_OUT}")
        else:
            kept.append(answer)
    return kept


def _needed_if_complete(study: Study, answers: list[Answer]) -> set[Request]:
    """Return the replications that this round needs if the answers have them all, or else none."""
    if study.result().needed > len(answers):
        return set()
    needed = {row for requests in iter(study.ask, []) for each in requests for row in each.split()}
    study.release()
    return needed if needed <= {answer.request for answer in answers} else set()


def _note_missing_line_ends(answers: list[Answer]) -> None:
    places = [answer.place for answer in answers if answer.lacks_line_end]
    if places:
        others = f" (nor have {len(places) - 1:,} more last lines)" if len(places) > 1 else ""
        say(
            f"note: {places[0]} has no line end{others}, and was taken as whole. If it was cut "
            "off, tell the whole file with --correct."
        )


def _store(study: Study, answers: list[Answer], correcting: bool) -> tuple[Study, int, int]:
    """Tell all that is new, or nothing. Return the study, and the values stored and corrected."""
    values, question = StoredValues(study), study._definition.question
    new: dict[Request, tuple[Value, str]] = {}
    mistaken, ignored = [], []
    for request, (value, place) in _distinct(answers, question).items():
        if (stored := values.value(request)) is None:
            new[request] = value, place
        elif found := conflict(value, stored):
            if correcting:
                new[request] = merge(value, stored, replace=True), place
                mistaken.append(request)
            elif clash := conflict(deciding_outputs(question, value), stored):
                remedy = "If the stored value is a typing error, add --correct."
                raise DataError(f"{_differs(place, request, clash, 'the study')} {remedy}")
            else:
                ignored.append(f"{place} has {found[0]}, but the study has {found[1]}")
    if ignored:
        say(f"note: {ignored[0]}. That output decides nothing, so only --correct replaces it.")
    told = [(request, [value]) for request, (value, _) in new.items()]
    try:
        if mistaken:
            # Later rounds rested on the mistakes, so the study takes them all again.
            study, old_file, *_ = replace_study(study, without=mistaken, told=told)
            count = counted(len(mistaken), "value")
            say(f"corrected {count}. The old study is kept as {old_file.name}.")
        else:
            study.tell_many(told)
    except TellError as error:
        raise DataError(f"{list(new.values())[error.position][1]}: {error.cause}") from None
    return study, len(new) - len(mistaken), len(mistaken)


def _distinct(answers: list[Answer], question: Question) -> dict[Request, tuple[Value, str]]:
    """Return each replication's value and place. Of two copies, that with more digits is kept."""
    found: dict[Request, tuple[Value, str]] = {}
    for place, request, value, *_ in answers:
        if value is None:
            continue
        if request in found:
            earlier, there = found[request]
            # Merging first fills the outputs that only one of the two left empty.
            filled = merge(earlier, value, replace=True)
            if clash := conflict(deciding_outputs(question, value), filled):
                raise DataError(_differs(place, request, clash, there))
            value = merge(value, earlier, replace=False)
        found[request] = value, place
    return found


def _differs(place: str, request: Request, found: tuple[str, float | str], there: str) -> str:
    return (
        f"{place}: {request.id} has {found[0]}, but {there} has {found[1]}. A replication has one "
        "result: remove the row, and check that the simulator takes all its random numbers from "
        "the seed."
    )
