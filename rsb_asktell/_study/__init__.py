"""Ask and tell: the study that users hold, and which of its requests are pending."""

from rsb_asktell._study.replacing import CARRIED_FROM, RequestFinder, replace_study
from rsb_asktell._study.study import Study, load

__all__ = ["CARRIED_FROM", "RequestFinder", "Study", "load", "replace_study"]
