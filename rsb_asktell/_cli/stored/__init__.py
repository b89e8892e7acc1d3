"""The stored study of a study file: created, compared with it, extended or carried forward."""

from rsb_asktell._cli.stored.carrying import Ids, correct
from rsb_asktell._cli.stored.opening import has_started, is_stored, open_study, study_of
from rsb_asktell._cli.stored.scenarios import combined, refit

__all__ = [
    "Ids",
    "combined",
    "correct",
    "has_started",
    "is_stored",
    "open_study",
    "refit",
    "study_of",
]
