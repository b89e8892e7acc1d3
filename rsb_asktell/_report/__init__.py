"""Pictures of fits and results, and the HTML report that holds them."""

from rsb_asktell._report.fits import plot_fits
from rsb_asktell._report.gap import plot_gap
from rsb_asktell._report.means import plot_means
from rsb_asktell._report.page import write_report
from rsb_asktell._report.replications import plot_replications

__all__ = ["plot_fits", "plot_gap", "plot_means", "plot_replications", "write_report"]
