"""Pictures of fits and results, and the HTML report that holds them."""

from rsb_asktell._report.page.document import write_report
from rsb_asktell._report.page.real_system import plot_assessment
from rsb_asktell._report.pictures.fits import plot_fits
from rsb_asktell._report.pictures.gap import plot_gap
from rsb_asktell._report.pictures.means import plot_means
from rsb_asktell._report.pictures.replications import plot_replications
from rsb_asktell._report.pictures.worst_cases import plot_limits

__all__ = [
    "plot_assessment",
    "plot_fits",
    "plot_gap",
    "plot_limits",
    "plot_means",
    "plot_replications",
    "write_report",
]
