"""What a fit leaves to look at, whether it gave an ambiguity set or raised an error."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

from rsb_asktell._inputs.arrivals.display import arrival_rows
from rsb_asktell._inputs.arrivals.fitting import ArrivalFitting
from rsb_asktell._inputs.arrivals.process import Arrivals
from rsb_asktell._inputs.display import data_moments, table_of
from rsb_asktell._inputs.fitting import Fitting


class Outcome:
    """The data and the fits of `AmbiguitySet.fit`, or of `fit_arrivals`, or of neither."""

    _fitting: Fitting | None = None
    _arrivals: ArrivalFitting | None = None

    @property
    def data(self) -> NDArray[Any] | None:
        """The observations or times that were fitted, without those left out. Otherwise None."""
        if self._arrivals is not None:
            return self._arrivals.cycles.data()
        return None if self._fitting is None else self._fitting.data.copy()

    @property
    def fits(self) -> dict[str, Any]:
        """Every `Distribution` that was fitted, kept or not, or all the `Arrivals`, by name."""
        if self._arrivals is not None:
            return dict(self._arrivals.scenarios)
        return {} if self._fitting is None else self._fitting.distributions()

    def table(self) -> list[dict[str, Any]]:
        """Return one dict for each family tried, as `AmbiguitySet.table` describes."""
        if self._arrivals is not None:
            return arrival_rows(self._arrivals)
        return table_of(self._fitting.fits, data_moments(self._fitting)) if self._fitting else []

    def _source(self) -> Fitting | Arrivals | None:
        """Return the data in the form that is resampled. Those of arrivals are their replay."""
        return self._arrivals.scenarios["replay"] if self._arrivals else self._fitting
