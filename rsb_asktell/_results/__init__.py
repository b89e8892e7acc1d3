"""What a study has found.

`Findings` are the numbers, a `Summary` puts them in a reader's `Words`, and a `Result` is what the
user gets. An `Assessment` has findings and a summary of its own.
"""

from rsb_asktell._results.assessment import Assessment, assess
from rsb_asktell._results.assessment_findings import AssessmentFindings
from rsb_asktell._results.assessment_summary import AssessmentSummary
from rsb_asktell._results.factors import Factor, along
from rsb_asktell._results.findings import FEW, Findings, LimitCheck, Means
from rsb_asktell._results.numbers import (
    counted,
    estimate,
    exact,
    rough_time,
    roughly,
    rounded,
    rounded_up,
)
from rsb_asktell._results.result import Result, findings_of, summarize
from rsb_asktell._results.summary import VERDICTS, Summary
from rsb_asktell._results.table import comparison
from rsb_asktell._results.warnings import caveats, costly, find_warnings
from rsb_asktell._results.words import Texts, Words, capitalized, is_number, printable, short_names

__all__ = [
    "FEW",
    "VERDICTS",
    "Assessment",
    "AssessmentFindings",
    "AssessmentSummary",
    "Factor",
    "Findings",
    "LimitCheck",
    "Means",
    "Result",
    "Summary",
    "Texts",
    "Words",
    "along",
    "assess",
    "capitalized",
    "caveats",
    "comparison",
    "costly",
    "counted",
    "estimate",
    "exact",
    "find_warnings",
    "findings_of",
    "is_number",
    "printable",
    "rough_time",
    "roughly",
    "rounded",
    "rounded_up",
    "short_names",
    "summarize",
]
