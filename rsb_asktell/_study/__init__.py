"""Ask and tell: the study that users hold, and which of its requests are pending."""

from rsb_asktell._study.study import Study, load

__all__ = ["Study", "load"]
