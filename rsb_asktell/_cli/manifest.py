"""The file beside a sheet that lets `rsb work` run its rows without the stored study.

A sheet's cells are for reading: they lack a label's type, an empirical distribution's data and the
study's seed. The manifest is a checkpoint of the study without its values, which has them all.
"""

from __future__ import annotations

import json
import zlib
from pathlib import Path

from rsb_asktell._cli.output import text_output
from rsb_asktell._cli.remedies import reworded
from rsb_asktell._errors import CheckpointError, DataError
from rsb_asktell._records import Record, Rounds
from rsb_asktell._study import Study
from rsb_asktell._tables import read_bytes


def manifest_of(sheet: Path) -> Path:
    """Return where a sheet's manifest is: beside the file itself, as /dev/stdout is a link."""
    return (sheet.resolve() if sheet.is_symlink() else sheet).with_suffix(".study.json")


def write_manifest(study: Study, sheet: Path) -> None:
    """Write the manifest for a sheet of ``study``."""
    definition = study._definition
    first = Rounds.start(study.procedure, definition.shape, definition.goal)
    checkpoint = json.loads(Record(definition, first).to_json())
    with text_output(manifest_of(sheet)) as stream:
        json.dump({"checksum": _checksum(checkpoint), "study": checkpoint}, stream)


def read_manifest(sheet: Path) -> Study:
    """Return a study in memory whose requests are those of the sheet's own study."""
    path = manifest_of(sheet)
    remedy = f"`rsb ask --output {sheet.name}` writes both files: keep them together, unchanged."
    if not path.is_file():
        raise DataError(f"There is no {path}, which has the exact labels and seed. {remedy}")
    try:
        manifest = json.loads(read_bytes(path))
        whole = manifest["checksum"] == _checksum(manifest["study"])
    except (ValueError, LookupError, TypeError, RecursionError):
        whole = False
    if not whole:
        raise DataError(f"{path} is cut off or altered. {remedy}")
    with reworded(CheckpointError, f"{path}: "):
        return Study.from_json(json.dumps(manifest["study"]))


def _checksum(checkpoint: object) -> int:
    return zlib.crc32(json.dumps(checkpoint).encode())
