"""The serial form of a study, which checkpoints and stored studies share. See docs/formats.md."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from attrs import Factory, frozen

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import CheckpointError
from rsb_asktell._problem import (
    MAX_MAGNITUDE,
    AtLeast,
    AtMost,
    Constraint,
    Costs,
    Definition,
    Exactly,
    Json,
    Listing,
    OwnScenarios,
    Place,
    Space,
    Values,
    Weights,
    as_rows,
    decode,
    define,
    encode,
    infeasible_values,
    is_infeasible,
    type_of,
)
from rsb_asktell._procedures import (
    MAX_OBSERVATIONS,
    MAX_TARGET,
    STORED_PROCEDURES,
    Ints,
    Procedure,
    Shape,
    State,
    is_kernel,
)
from rsb_asktell._records.notes import Notes, decode_notes, encode_notes
from rsb_asktell._records.observations import Run
from rsb_asktell._records.reuse import Reused
from rsb_asktell._records.rounds import Rounds

FORMAT = "rsb_asktell checkpoint"
VERSION = 4  # Each version only adds to the last, so one reader serves all.

_CONSTRAINTS = {"at most": AtMost, "at least": AtLeast}


@frozen
class Contents:
    """What it takes to read the observations: the names of the outputs, and what was reused."""

    outputs: tuple[str, ...] = ()
    reused: Reused = Factory(Reused)

    @property
    def dtype(self) -> np.dtype[Any]:
        return type_of(self.outputs)


def outputs_of(runs: list[Run]) -> tuple[str, ...] | None:
    """Return the names of the outputs: none for plain numbers, and None if there are no numbers."""
    numbers = (values for _, _, values in runs if not is_infeasible(values))
    return next((values.dtype.names or () for values in numbers), None)


def dumps(data: Json) -> str:
    return json.dumps(data, allow_nan=False, separators=(",", ":"))


def write(
    definition: Definition, rounds: Rounds, runs: list[Run], reused: Reused, notes: Notes
) -> str:
    """Return a whole study as JSON text."""
    return dumps(
        {
            "format": FORMAT,
            "version": VERSION,
            "definition": encode_definition(definition),
            "progress": encode_rounds(rounds),
            "contents": encode_contents(Contents(outputs_of(runs) or (), reused)),
            "observations": [
                [system, start, _encode_values(values)] for system, start, values in runs
            ],
        }
        | ({"notes": noted} if (noted := encode_notes(notes)) else {})
    )


def read(text: str | bytes) -> tuple[Definition, Rounds, list[Run], Reused, Notes]:
    """Undo `write`."""
    if not isinstance(text, str | bytes):
        raise CheckpointError(f"Expected a checkpoint's text, not {text!r}: read the file first.")
    try:
        data = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
    except (ValueError, RecursionError) as error:
        raise CheckpointError(
            f"The checkpoint is cut off, or is not JSON ({error}). Pass the whole text that "
            "to_json() returned; a stored study opens with rsb.load(path)."
        ) from None
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise CheckpointError("This JSON is not a checkpoint: pass the text that to_json() gave.")
    with _damage_reported():
        version = whole_number("version", data["version"], 1)
    if version > VERSION:
        raise CheckpointError(f"The checkpoint {too_new(version)}")
    with _damage_reported():
        definition, rounds = decode_study(data["definition"], data["progress"])
        contents = decode_contents(data["contents"], definition) if version > 1 else Contents()
        runs = [
            (whole_number("system", s, 0), whole_number("start", r, 0), _decode_values(v, contents))
            for s, r, v in data["observations"]
        ]
        check_runs(runs, definition, contents)
        notes = Notes(decode_notes(data.get("notes", ())))
    return definition, rounds, runs, contents.reused, notes


def too_new(version: int) -> str:
    return (
        f"has format version {version}, which is newer than this release reads ({VERSION}): "
        "upgrade rsb_asktell."
    )


DAMAGE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except DAMAGE as error:
        raise CheckpointError(
            f"The checkpoint is damaged ({type(error).__name__}: {error}). Restore it from a copy."
        ) from error


def check_runs(runs: list[Run], definition: Definition, contents: Contents) -> None:
    """Raise ValueError unless ``runs`` are in order, apart, and such as the study could hold."""
    own, reached = definition.n_numbers, (0, 0)
    for system, start, values in runs:
        if (system, start) < reached or system >= own + len(contents.reused.dropped):
            raise ValueError(f"the values of system {system} from {start} are out of place")
        reached = (system, start + len(values))
    used = [as_rows(x) for system, _, x in runs if system < own and not is_infeasible(x)]
    if not used:
        return
    rows, question = np.concatenate(used), definition.question
    if question.objective is not None:
        rows = rows[:, [contents.outputs.index(name) for name in question.deciding]]
    if not np.abs(rows).max(initial=0) <= MAX_MAGNITUDE:
        raise ValueError("a value is not finite")


def encode_infeasible(values: Values) -> Json:
    return {"infeasible": values[0], "count": len(values)}


def decode_infeasible(data: Json) -> Values:
    if not isinstance(data["infeasible"], str):
        raise TypeError("a reason is not text")
    count = whole_number("count", data["count"], 1, MAX_OBSERVATIONS)
    return infeasible_values(data["infeasible"], count)


def _encode_values(values: Values) -> Json:
    if is_infeasible(values):
        return encode_infeasible(values)
    rows = as_rows(values) if values.dtype.names else values
    missing = np.isnan(rows)
    return (np.where(missing, np.array(None), rows) if missing.any() else rows).tolist()


def _decode_values(data: Json, contents: Contents) -> Values:
    if isinstance(data, dict):
        return decode_infeasible(data)
    rows = np.array(data, float)
    if rows.shape[1:] != ((len(contents.outputs),) if contents.outputs else ()) or not rows.ndim:
        raise ValueError("the values do not have one number for each output")
    return rows.reshape(-1).view(contents.dtype)


def encode_contents(contents: Contents) -> Json:
    labels = {id(label): label for system in contents.reused.dropped for label in system}
    places = {key: place for place, key in enumerate(labels)}
    return {
        "outputs": list(contents.outputs),
        "reused": list(contents.reused.spans),
        "labels": encode(list(labels.values())),
        "dropped": [[places[id(a)], places[id(s)]] for a, s in contents.reused.dropped],
    }


def decode_contents(data: Json, definition: Definition) -> Contents:
    labels = decode(data["labels"])
    spans = tuple((int(system), int(start), int(stop)) for system, start, stop in data["reused"])
    if not all(0 <= system < definition.n_numbers for system, _, _ in spans):
        raise ValueError("a reused value has no system")
    dropped = tuple((labels[a], labels[s]) for a, s in data["dropped"])
    return Contents(tuple(data["outputs"]), Reused(spans, dropped))


def encode_definition(definition: Definition) -> Json:
    question, lists = definition.question, definition.listed_scenarios
    objective = question.objective
    return {
        "alternatives": _encode_alternatives(definition),
        "scenarios": (
            {"each": [_encode_listing(own) for own in lists]}
            if definition.shared_scenarios is None
            else {"all": _encode_listing(lists[0])}
        ),
        "objective": list(objective.values)
        if isinstance(objective, Costs)
        else _encode_weights(objective),
        "constraints": [
            [_encode_weights(c.output), c._words, c.limit, c.tolerance or None]
            for c in question.stated
        ],
        "bounds": question.bounds,
        "baseline": definition.baseline,
        "direction": definition.direction,
        "seed": definition.seed,
        "crn": definition.crn,
        "metadata": encode(definition.metadata),
        "fitted": definition.fitted,
        "token": definition.token,
    } | ({"start": definition.grid.starts} if definition.grid and definition.grid.starts else {})


def _encode_alternatives(definition: Definition) -> Json:
    if definition.space is None:
        return _encode_listing(definition.listed_alternatives)
    designs = definition.question.designs
    return {
        "factors": {
            name: encode(list(levels)) for name, levels in definition.space._levels.items()
        },
        "designs": {"all": None, "tried": designs[:1], "some": designs}[definition.scope],
    }


def _encode_weights(given: str | Weights | None) -> Json:
    return {name: encode(own) for name, own in given.items()} if isinstance(given, dict) else given


def _decode_weights(data: Json) -> Any:
    return {name: decode(own) for name, own in data.items()} if isinstance(data, dict) else data


def _encode_listing(listing: Listing) -> Json:
    labels = encode(list(listing.labels))
    return {"names": list(listing.names), "labels": labels} if listing.names else labels


def _decode_listing(data: Json) -> Listing:
    if isinstance(data, dict):
        return Listing(tuple(decode(data["labels"])), tuple(data["names"]))
    return Listing(tuple(decode(data)))


def encode_rounds(rounds: Rounds) -> Json:
    state = rounds.state
    search = {
        "designs": state.designs,
        "leaders": state.leaders,
        "anchor": state.anchor,
        "centres": state.centres,
        "single_levels": state.single_levels,
    } | ({"kernels": state.kernels} if state.kernels else {})
    return {
        "procedure": {"name": rounds.procedure._name, **rounds.procedure._settings()},
        "targets": state.targets.tolist(),
        "used": state.used.tolist(),
        "active": np.flatnonzero(state.active).tolist(),
        "leader": state.leader,
        "done": state.done,
        "position": state.position,
        "history": [[n, gap if math.isfinite(gap) else None] for n, gap in rounds.history],
    } | (search if state.designs else {})


def decode_study(definition: Json, rounds: Json) -> tuple[Definition, Rounds]:
    """Undo both encodings. Whatever is amiss raises one of `DAMAGE`."""
    listed, scenarios = definition["alternatives"], definition["scenarios"]
    designs = starts = None
    alternatives: Space | Listing
    if isinstance(listed, dict) and "factors" in listed:
        alternatives = Space({f: decode(own) for f, own in listed["factors"].items()})
        designs = listed["designs"] and _designs(listed["designs"], alternatives)
        starts = map(alternatives._design, _designs(definition.get("start", ()), alternatives))
    else:
        alternatives = _decode_listing(listed)
    labels = alternatives.labels if isinstance(alternatives, Listing) else alternatives
    if not re.fullmatch("[0-9a-f]{8}", definition["token"]):
        raise ValueError("the token is not 8 hexadecimal digits")
    objective, baseline = definition.get("objective"), definition.get("baseline")
    decoded = define(
        alternatives,
        (
            _decode_listing(scenarios["all"])
            if "all" in scenarios
            else OwnScenarios(map(_decode_listing, scenarios["each"]))
        ),
        _decode_procedure(rounds["procedure"]),
        objective=Costs.of(labels, objective)
        if isinstance(objective, list)
        else _decode_weights(objective),
        constraints=[_decode_constraint(*each) for each in definition.get("constraints", ())],
        bounds=definition.get("bounds"),
        baseline=None if baseline is None else Place(baseline),
        start=starts,
        direction=definition["direction"],
        seed=whole_number("seed", definition["seed"], 0),
        crn=definition["crn"],
        metadata=decode(definition["metadata"]),
        token=definition["token"],
        designs=designs,
        fitted=bool(definition.get("fitted")),
    )
    return decoded, decode_rounds(rounds, decoded)


def _decode_constraint(output: Json, words: str, limit: float, tolerance: float) -> Constraint:
    if words == Exactly._words:
        return Exactly(_decode_weights(output), limit)
    return _CONSTRAINTS[words](_decode_weights(output), limit, tolerance=tolerance)


def decode_rounds(data: Json, definition: Definition) -> Rounds:
    shape, designs = definition.shape, _designs(data.get("designs", ()), definition.space)
    if definition.grid:
        shape = Shape([shape.m] * len(designs))
    targets, used = _counts(data["targets"], shape), _counts(data["used"], shape)
    active = np.zeros(shape.n_systems, dtype=bool)
    active[data["active"]] = True
    leader, done = data["leader"], data["done"]
    if (used > targets).any() or not isinstance(done, bool):
        raise ValueError("the state contradicts itself")
    state = State(
        targets=targets,
        used=used,
        active=active,
        leader=_leader(leader, shape),
        done=done,
        position=whole_number("position", data["position"], 0),
        designs=designs,
        leaders=tuple(
            (whole_number("replications", n, 0), _leader(then, shape))
            for n, then in data.get("leaders", ())
        ),
        anchor=None if data.get("anchor") is None else designs[designs.index(data["anchor"])],
        centres=tuple(
            (whole_number("centre", centre, 0, shape.k - 1), whole_number("depth", depth, 0))
            for centre, depth in data.get("centres", ())
        ),
        # Version 3 had no other neighbours. A search that it left unfinished goes on with today's.
        single_levels=bool(designs) and bool(data.get("single_levels", done)),
        kernels=_kernels(data.get("kernels", ()), definition),
    )
    history = tuple((int(n), math.inf if gap is None else float(gap)) for n, gap in data["history"])
    return Rounds(_decode_procedure(data["procedure"]), state, history)


def _leader(data: Json, shape: Shape) -> int | None:
    return None if data is None else whole_number("leader", data, 0, shape.k - 1)


def _decode_procedure(data: Json) -> Procedure:
    settings = dict(data)
    return STORED_PROCEDURES[settings.pop("name")](**settings)


def _designs(data: Json, space: Space | None) -> tuple[int, ...]:
    last = space.size - 1 if space else -1
    return tuple(whole_number("design", design, 0, last) for design in data)


def _kernels(data: Json, definition: Definition) -> tuple[tuple[float, ...], ...]:
    kernels = tuple(tuple(map(float, parameters)) for parameters in data)
    grid = definition.grid
    if not all(grid and is_kernel(parameters, len(grid.sizes)) for parameters in kernels):
        raise ValueError("a model's parameters do not suit the space")
    return kernels


def _counts(data: Json, shape: Shape) -> Ints:
    counts = np.array(data).astype(np.int64, casting="safe")
    if counts.shape != (shape.n_systems,) or counts.min() < 0 or counts.max() > MAX_TARGET:
        raise ValueError("the state does not have one count for each system")
    return counts
