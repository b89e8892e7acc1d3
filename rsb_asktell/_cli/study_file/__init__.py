"""The study file: TOML as people type it, read into the arguments of a study."""

from rsb_asktell._cli.study_file.factors import design_of
from rsb_asktell._cli.study_file.labels import positions_by_key
from rsb_asktell._cli.study_file.reading import StudyFile, errors_in, read_study_file, user_metadata

__all__ = [
    "StudyFile",
    "design_of",
    "errors_in",
    "positions_by_key",
    "read_study_file",
    "user_metadata",
]
