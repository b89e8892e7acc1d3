"""What a study has found: as numbers for the report, and as a `Result` in plain words."""

from rsb_asktell._results.result import Result, findings_of, summarize
from rsb_asktell._results.wording import counted, rounded_up

__all__ = ["Result", "counted", "findings_of", "rounded_up", "summarize"]
