"""The serial form of a study, which checkpoints and stored studies share. See docs/formats.md."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import CheckpointError
from rsb_asktell._problem import Definition, Json, OwnScenarios, decode, define, encode
from rsb_asktell._procedures import MAX_TARGET, PROCEDURES, Ints, Procedure, Shape, State
from rsb_asktell._records.answers import MAX_MAGNITUDE
from rsb_asktell._records.observations import Run
from rsb_asktell._records.rounds import Rounds

FORMAT = "rsb_asktell checkpoint"
VERSION = 1


def dumps(data: Json) -> str:
    return json.dumps(data, allow_nan=False, separators=(",", ":"))


def write(definition: Definition, rounds: Rounds, runs: Iterable[Run]) -> str:
    """Return a whole study as JSON text."""
    return dumps(
        {
            "format": FORMAT,
            "version": VERSION,
            "definition": encode_definition(definition),
            "progress": encode_rounds(rounds),
            "observations": [[system, start, values.tolist()] for system, start, values in runs],
        }
    )


def read(text: str | bytes) -> tuple[Definition, Rounds, list[Run]]:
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
        runs = [
            (whole_number("system", system, 0), whole_number("start", start, 0), np.array(v, float))
            for system, start, v in data["observations"]
        ]
        check_runs(runs, definition.shape)
    return definition, rounds, runs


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


def check_runs(runs: list[Run], shape: Shape) -> None:
    """Raise ValueError unless ``runs`` are in order, apart, and such as a study could hold."""
    reached = (0, 0)
    for system, start, values in runs:
        if values.ndim != 1 or (system, start) < reached or system >= shape.n_systems:
            raise ValueError(f"the values of system {system} from {start} are out of place")
        reached = (system, start + len(values))
    if runs and not np.abs(np.concatenate([run[2] for run in runs])).max() <= MAX_MAGNITUDE:
        raise ValueError("a value is not finite")


def encode_definition(definition: Definition) -> Json:
    shared = definition.shared_scenarios
    return {
        "alternatives": encode(list(definition.alternatives)),
        "scenarios": (
            {"each": [encode(list(own)) for own in definition.scenarios]}
            if shared is None
            else {"all": encode(list(shared))}
        ),
        "direction": definition.direction,
        "seed": definition.seed,
        "crn": definition.crn,
        "metadata": encode(definition.metadata),
        "token": definition.token,
    }


def encode_rounds(rounds: Rounds) -> Json:
    state = rounds.state
    return {
        "procedure": {"name": rounds.procedure._name, **rounds.procedure._settings()},
        "targets": state.targets.tolist(),
        "used": state.used.tolist(),
        "active": np.flatnonzero(state.active).tolist(),
        "leader": state.leader,
        "done": state.done,
        "position": state.position,
        "history": [[n, gap if math.isfinite(gap) else None] for n, gap in rounds.history],
    }


def decode_study(definition: Json, rounds: Json) -> tuple[Definition, Rounds]:
    """Undo both encodings. Whatever is amiss raises one of `DAMAGE`."""
    alternatives, scenarios = decode(definition["alternatives"]), definition["scenarios"]
    if not re.fullmatch("[0-9a-f]{8}", definition["token"]):
        raise ValueError("the token is not 8 hexadecimal digits")
    decoded = define(
        alternatives,
        decode(scenarios["all"]) if "all" in scenarios else OwnScenarios(decode(scenarios["each"])),
        _decode_procedure(rounds["procedure"]),
        direction=definition["direction"],
        seed=whole_number("seed", definition["seed"], 0),
        crn=definition["crn"],
        metadata=decode(definition["metadata"]),
        token=definition["token"],
    )
    return decoded, decode_rounds(rounds, decoded.shape)


def decode_rounds(data: Json, shape: Shape) -> Rounds:
    targets, used = _counts(data["targets"], shape), _counts(data["used"], shape)
    active = np.zeros(shape.n_systems, dtype=bool)
    active[data["active"]] = True
    leader, done = data["leader"], data["done"]
    if (used > targets).any() or not isinstance(done, bool) or (done and leader is None):
        raise ValueError("the state contradicts itself")
    state = State(
        targets=targets,
        used=used,
        active=active,
        leader=None if leader is None else whole_number("leader", leader, 0, shape.k - 1),
        done=done,
        position=whole_number("position", data["position"], 0),
    )
    history = tuple((int(n), math.inf if gap is None else float(gap)) for n, gap in data["history"])
    return Rounds(_decode_procedure(data["procedure"]), state, history)


def _decode_procedure(data: Json) -> Procedure:
    settings = dict(data)
    return PROCEDURES[settings.pop("name")](**settings)


def _counts(data: Json, shape: Shape) -> Ints:
    counts = np.array(data).astype(np.int64, casting="safe")
    if counts.shape != (shape.n_systems,) or counts.min() < 0 or counts.max() > MAX_TARGET:
        raise ValueError("the state does not have one count for each system")
    return counts
