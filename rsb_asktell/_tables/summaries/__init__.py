"""Find the rows that summarize other rows, such as totals and means.

A row is a summary if it closes the table under a label such as "Total"; or its formula is computed
from other rows of its column; or its label names a statistic, and every row with that label has
that statistic of the rows above it, below it or all; or it is the exact sum of eight or more
positive values next to it (five, if it stands alone on the last line). Any other row that looks
like a summary is only suspected. So is a whole number inside the table that is labelled as a
statistic other than a sum, since it may agree by chance.
"""

from rsb_asktell._tables.summaries.labels import closing_rows
from rsb_asktell._tables.summaries.rule import Finding, find_summaries

__all__ = ["Finding", "closing_rows", "find_summaries"]
