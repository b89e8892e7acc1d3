"""The `pictures` of fits and results, and the `page` that holds them."""

from rsb_asktell._report.page.document import write_report
from rsb_asktell._report.pictures.assessment import plot_assessment
from rsb_asktell._report.pictures.factors import plot_factors, plot_tradeoff
from rsb_asktell._report.pictures.fits import plot_fits
from rsb_asktell._report.pictures.gap import plot_gap
from rsb_asktell._report.pictures.leader import plot_leader
from rsb_asktell._report.pictures.means import plot_limits, plot_means
from rsb_asktell._report.pictures.replications import plot_replications

__all__ = [
    "plot_assessment",
    "plot_factors",
    "plot_fits",
    "plot_gap",
    "plot_leader",
    "plot_limits",
    "plot_means",
    "plot_replications",
    "plot_tradeoff",
    "write_report",
]
