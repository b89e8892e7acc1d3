"""What was told and how far the rounds have come, in memory and on disk.

A `Record` keeps the `Observations` and the `Rounds` in step. A `StoredRecord` keeps both in step
with a file too. docs/formats.md describes the checkpoint and that file.
"""

from rsb_asktell._records.answers import checked_runs, with_usual_outputs
from rsb_asktell._records.connection import is_database, waiting_until
from rsb_asktell._records.full_disk import full_disk, probe_for_full_disk
from rsb_asktell._records.notes import NOTED_REPLICATIONS, Note, NotedValues, notes_on, with_notes
from rsb_asktell._records.observations import ENDLESS, Observations
from rsb_asktell._records.outputs import Outputs
from rsb_asktell._records.record import Record, StoredRecord
from rsb_asktell._records.replacing import kept_studies, next_kept, replace
from rsb_asktell._records.reuse import Offer, Reused
from rsb_asktell._records.rounds import Rounds, extension

__all__ = [
    "ENDLESS",
    "NOTED_REPLICATIONS",
    "Note",
    "NotedValues",
    "Observations",
    "Offer",
    "Outputs",
    "Record",
    "Reused",
    "Rounds",
    "StoredRecord",
    "checked_runs",
    "extension",
    "full_disk",
    "is_database",
    "kept_studies",
    "next_kept",
    "notes_on",
    "probe_for_full_disk",
    "replace",
    "waiting_until",
    "with_notes",
    "with_usual_outputs",
]
