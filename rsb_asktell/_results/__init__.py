"""What a study has found.

`Findings` are the samples and what they prove, and a `Comparison` sets each rival beside the
selection. A `Summary` has the sentences, in a reader's `Words`. With the tables, those make up the
`Account` that a `Result` prints. An `Assessment` has findings, a summary and tables of its own.
"""

from rsb_asktell._results.account import Account
from rsb_asktell._results.assessment import Assessment, assess
from rsb_asktell._results.assessment_findings import AssessmentFindings
from rsb_asktell._results.assessment_summary import AssessmentSummary
from rsb_asktell._results.estimates import Estimates
from rsb_asktell._results.factors import Factor, along
from rsb_asktell._results.findings import FEW, Findings, Means
from rsb_asktell._results.numbers import (
    counted,
    estimate,
    rough_time,
    roughly,
    rounded,
    rounded_up,
)
from rsb_asktell._results.result import Result, findings_of, summarize
from rsb_asktell._results.rivals import rivals_table, steps_table
from rsb_asktell._results.summary import Summary
from rsb_asktell._results.warnings import caveats, costly
from rsb_asktell._results.words import Texts, Words, is_number, short_names

__all__ = [
    "FEW",
    "Account",
    "Assessment",
    "AssessmentFindings",
    "AssessmentSummary",
    "Estimates",
    "Factor",
    "Findings",
    "Means",
    "Result",
    "Summary",
    "Texts",
    "Words",
    "along",
    "assess",
    "caveats",
    "costly",
    "counted",
    "estimate",
    "findings_of",
    "is_number",
    "rivals_table",
    "rough_time",
    "roughly",
    "rounded",
    "rounded_up",
    "short_names",
    "steps_table",
    "summarize",
]
