"""The checks that an answer must pass before any of it is recorded."""

from __future__ import annotations

import reprlib
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from rsb_asktell._checks import did_you_mean
from rsb_asktell._errors import Infeasible, TellError
from rsb_asktell._problem import (
    MAX_MAGNITUDE,
    Definition,
    Question,
    Values,
    as_floats,
    as_list,
    as_rows,
    as_value,
    as_values,
    infeasible_values,
    is_infeasible,
    type_of,
)
from rsb_asktell._procedures import MAX_OBSERVATIONS, Assess, Bools, Procedure
from rsb_asktell._records.observations import Observations, Pieces, Run, holes


def checked_runs(
    definition: Definition, procedure: Procedure, span: tuple[int, int, int], given: Any
) -> list[Run]:
    """Return the answer for a system's replications from a start to a stop, as runs.

    That is one run, unless some of its replications are infeasible.
    """
    system, start, stop = span
    if type(given) is not list and isinstance(given, Iterator):
        given = list(given)
    elif isinstance(given, Infeasible):
        given = [given] * (stop - start)
    try:
        return [(system, start, checked_values(definition, *span, given))]
    except TellError:
        items = as_values(given, stop - start) or []
        if not any(isinstance(item, Infeasible) for item in items):
            raise
    if len(items) != stop - start:
        raise _miscounted(definition, system, start, stop - start, given, items)
    runs, first = [], start
    for reason, group in groupby(items, _reason):
        last = first + len(part := list(group))
        try:
            if reason is None:
                runs.append((system, first, checked_values(definition, system, first, last, part)))
            else:
                runs.append((system, first, infeasible_values(reason, len(part))))
                check_infeasible(definition, procedure, runs[-1])
        except TellError as error:
            error.offset = first - start + (error.offset or 0)
            raise
        first = last
    return runs


def _reason(item: object) -> str | None:
    return str(item.reason) if isinstance(item, Infeasible) else None


def check_infeasible(definition: Definition, procedure: Procedure, run: Run) -> None:
    """Raise TellError unless the procedure can do without an alternative."""
    if procedure._takes_infeasible:
        return
    system, start, reasons = run
    if isinstance(procedure, Assess):
        cause = (
            "but an assessment needs every alternative under every resample of the data. Have the "
            "simulator return a poor but finite value there."
        )
    else:
        cause = (
            f"but {type(procedure).__name__} needs every alternative. Leave that one out of the "
            "study, or use Adaptive."
        )
    reason = f" ({reasons[0]:.200})" if reasons[0] else ""
    raise _refused(definition, system, start, 0, f"is infeasible{reason}, {cause}")


def checked_values(
    definition: Definition, system: int, start: int, stop: int, given: Any
) -> Values:
    """Return a copy of the values of replications ``start`` to ``stop - 1``."""
    question, count = definition.question, stop - start
    values: Values | None = None
    if question.objective is None:
        values = as_floats(given)
    if values is None or values.shape != (count,):
        values = _item_by_item(definition, system, start, count, given)
    elif question.bounds is None and np.maximum.reduce(np.abs(values)) <= MAX_MAGNITUDE:
        return values  # The usual case, which must be quick.
    check_usable(definition, (system, start, values))
    return values


def _item_by_item(
    definition: Definition, system: int, start: int, count: int, given: Any
) -> Values:
    """Return named values, or say what keeps ``given`` from being the values of a request."""
    named = definition.question.objective is not None
    whole = isinstance(given, np.ndarray) and given.shape == (count,) and given.dtype.names
    if whole and given.dtype == type_of(given.dtype.names) and not hasattr(given, "mask"):
        return np.array(given)
    items = as_values(given, count)
    if items is None or len(items) != count:
        raise _miscounted(definition, system, start, count, given, items)
    rows = []
    for offset, item in enumerate(items):
        try:
            rows.append(as_value(item))
        except TellError as error:
            if not (named or isinstance(item, dict)):
                raise _miscounted(definition, system, start, count, given, None) from None
            raise _refused(definition, system, start, offset, f"is refused. {error}") from None
    names = [tuple(row) if isinstance(row, dict) else () for row in rows]
    for offset, own in enumerate(names):
        if own != names[0] and set(own) != set(names[0]):
            # Where the first itself lacks what the study needs, that is the fault to name.
            if problem := _wrong_outputs(definition.question, names[0]):
                raise _refused(definition, system, start, 0, problem)
            raise _refused(definition, system, start, offset, _other_outputs(own, names[0]))
    ordered = [tuple(map(row.get, names[0])) if isinstance(row, dict) else row for row in rows]
    return np.array(ordered, type_of(names[0]))


def check_usable(definition: Definition, run: Run) -> None:
    """Raise TellError unless the study can decide by these values."""
    system, start, values = run
    question, names = definition.question, values.dtype.names or ()
    if problem := _wrong_outputs(question, names):
        error = _refused(definition, system, start, 0, problem)
        error.remedy_key = "outputs"
        raise error
    deciding, rows = question.deciding, as_rows(values)
    columns: Sequence[str | None] = names or (None,)
    ranges = [question.bounds_of(name) or (-MAX_MAGNITUDE, MAX_MAGNITUDE) for name in columns]
    may_be_nan = [question.objective is not None and name not in deciding for name in columns]
    low, high = np.transpose(ranges)
    fine = ((rows >= low) & (rows <= high)) | (np.isnan(rows) & may_be_nan)
    if fine.all():
        return
    offset, column = divmod(int(fine.argmin()), len(columns))
    name, value = columns[column], rows[offset, column]
    if abs(value) <= MAX_MAGNITUDE:
        problem = (
            f"outside the bounds {ranges[column]}. Mend the simulator, or correct the bounds: the "
            "guarantee rests on them."
        )
    elif may_be_nan[column]:
        problem = f"but an output must be NaN, or finite and at most {MAX_MAGNITUDE:g} in size."
    else:
        problem = (
            f"but {'an output that decides' if name else 'values'} must be finite and at most "
            f"{MAX_MAGNITUDE:g} in size. Mend the simulator and run that replication again: to "
            "drop or replace it would bias the choice. If the design cannot run at all, answer "
            "with rsb.Infeasible, or in a sheet or a program's output with the word infeasible."
        )
    subject = f"has {name!r} =" if name else "is"
    raise _refused(definition, system, start, offset, f"{subject} {value}, {problem}")


def _wrong_outputs(question: Question, names: Sequence[str]) -> str | None:
    """Say why a replication with these outputs cannot answer the question, if it cannot."""
    if question.objective is None and len(names) > 1:
        return (
            f"has the outputs {_listed(names)}, but the study does not say which to judge by. "
            f"Give it an objective, such as {names[0]!r}."
        )
    bounded = question.bounds if isinstance(question.bounds, dict) else ()
    for wanted in (*question.deciding, *bounded):
        if not names:
            return (
                f"is a plain number, but the study needs the output {wanted!r}. Give named "
                f"outputs, such as {{{wanted!r}: 0.5}}."
            )
        if wanted not in names:
            factors = question.space._levels if question.space else ()
            nor = " It is not a factor either." * bool(factors)
            return (
                f"has no output {wanted!r}, only {_listed(names)}.{nor}"
                f"{did_you_mean(wanted, [*names, *factors])} "
                "Correct the name in the study, or have the simulator give that output."
            )
    return None


def _other_outputs(names: Sequence[str], usual: Sequence[str]) -> str:
    lacking = [name for name in usual if name not in names]
    extra = [name for name in names if name not in usual]
    faults = [f"lacks the output {_listed(lacking)}"] * bool(lacking)
    faults += [f"has the output {_listed(extra)}"] * bool(extra)
    return (
        f"{' and '.join(faults)}, unlike other replications. Give the same outputs every time, "
        "with NaN for one that has no value."
    )


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:20])) + ", ..." * (len(names) > 20)


def _refused(
    definition: Definition, system: int, start: int, offset: int, problem: str, position: int = 0
) -> TellError:
    error = TellError(
        f"Replication {start + offset} of {definition.name_of_number(system)} {problem}"
    )
    error.position, error.offset = position, offset
    return error


def _miscounted(
    definition: Definition, system: int, start: int, count: int, given: Any, items: list[Any] | None
) -> TellError:
    last = start + count - 1
    span = f"replication {start}" if count == 1 else f"replications {start} to {last}"
    noun, received = "number", reprlib.repr(given) if items is None else str(len(items))
    if definition.question.objective is not None:
        noun = "value"
    elif (array := as_floats(given)) is not None and array.ndim > 1:
        received = f"an array of shape {array.shape}"
    return TellError(
        f"Expected {count} {noun}(s) for {span} of {definition.name_of_number(system)}, but got "
        f"{received}: tell one {noun} for each replication, in order."
    )


def news(definition: Definition, observations: Observations, answers: list[Run]) -> list[Run]:
    """Return the parts of ``answers`` that are not held yet, if the rest agrees with what is."""
    if (
        len(answers) == 1
        and answers[0][2].dtype is observations.dtype
        and observations.is_blank(answers[0][0], answers[0][1])
    ):
        new = answers
    else:
        answers = with_usual_outputs(definition, observations, answers)
        new = _without_repeats(definition, observations, answers)
    if observations.size + sum([len(values) for _, _, values in new]) > MAX_OBSERVATIONS:
        raise TellError(
            f"A study holds at most {MAX_OBSERVATIONS:,} observations. Take the result as it "
            "stands, or carry its values into a study with a larger delta."
        )
    return new


def with_usual_outputs(
    definition: Definition, observations: Observations, answers: list[Run]
) -> list[Run]:
    """Return the answers with their outputs in the order of those held, if they are the same."""
    usual, ordered = observations.dtype, []
    for position, (system, start, values) in enumerate(answers):
        if is_infeasible(values):
            ordered.append((system, start, values))
            continue
        usual = values.dtype if usual is None else usual
        if values.dtype is not usual and values.dtype != usual:
            own, names = values.dtype.names or (), usual.names or ()
            if set(own) != set(names):
                problem = _other_outputs(own, names)
                raise _refused(definition, system, start, 0, problem, position)
            values = values[list(names)].astype(usual)
        ordered.append((system, start, values))
    return ordered


def _differ(old: Values, new: Values) -> Bools:
    """Return which replications were told otherwise. A reason may be worded anew."""
    if is_infeasible(old) or is_infeasible(new):
        return np.full(len(old), is_infeasible(old) != is_infeasible(new))
    a, b = as_rows(old), as_rows(new)
    differs: Bools = np.any((a != b) & ~(np.isnan(a) & np.isnan(b)), axis=1)
    return differs


def _without_repeats(
    definition: Definition, observations: Observations, answers: list[Run]
) -> list[Run]:
    staged: dict[int, Pieces] = {}  # Answers of one call must agree with each other too.
    for position, (system, start, values) in enumerate(answers):
        stop = start + len(values)
        own = staged.setdefault(system, Pieces())
        held = [*observations.within(system, start, stop), *own.within(start, stop)]
        held.sort(key=lambda piece: piece[0])
        for first, old in held:
            told = values[first - start : first - start + len(old)]
            if (differs := _differ(old, told)).any():
                bad = int(differs.argmax())
                problem = (
                    f"was already told as {as_list(old)[bad]!r}, and now as "
                    f"{as_list(told)[bad]!r}. Leave the repeat out, and check that the simulator "
                    "draws only on the request's random numbers."
                )
                error = _refused(definition, system, first, bad, problem, position)
                error.offset, error.remedy_key = None, "already_told"  # Either may be at fault.
                raise error
        for low, high in holes(held, start, stop):
            own.add(low, values[low - start : high - start])
    return [(system, *piece) for system, own in staged.items() for piece in own.sorted]
