"""Find the rows that sum up other rows, such as totals and means, and are no data.

There are three kinds of evidence: the ``words`` in a row, its ``formulas``, and ``arithmetic``.
Honest values add up by chance too, so ``search`` asks more of the arithmetic the more a row
``looks`` like the others.
"""

from rsb_asktell._tables.summaries.search import Finding, find_summaries
from rsb_asktell._tables.summaries.words import closing_rows

__all__ = ["Finding", "closing_rows", "find_summaries"]
