"""The stored study of a study file: created, compared with it, extended or carried forward."""

from rsb_asktell._cli.stored.opening import has_started, is_stored, open_study, own_files, study_of
from rsb_asktell._cli.stored.scenarios import combined, refit

__all__ = [
    "combined",
    "has_started",
    "is_stored",
    "open_study",
    "own_files",
    "refit",
    "study_of",
]
