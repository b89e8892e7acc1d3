"""What a study has found: as numbers for the report, and as a `Result` in plain words."""

from rsb_asktell._results.appraisal import Appraisal
from rsb_asktell._results.assessment import Assessment, appraisal_of, assess
from rsb_asktell._results.changes import Change, changes
from rsb_asktell._results.findings import FEW, Findings, Measure, Standing
from rsb_asktell._results.progress import outlook
from rsb_asktell._results.real_system import Naming
from rsb_asktell._results.result import Result, findings_of, summarize
from rsb_asktell._results.wording import counted, rough_time, roughly, rounded_up

__all__ = [
    "FEW",
    "Appraisal",
    "Assessment",
    "Change",
    "Findings",
    "Measure",
    "Naming",
    "Result",
    "Standing",
    "appraisal_of",
    "assess",
    "changes",
    "counted",
    "findings_of",
    "outlook",
    "rough_time",
    "roughly",
    "rounded_up",
    "summarize",
]
