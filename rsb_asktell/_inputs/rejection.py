"""The error for data that reject every family, and the two ways to go on from it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import attrs

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import DataError
from rsb_asktell._inputs.data import Floats
from rsb_asktell._inputs.display import Rejection, data_moments, table_of
from rsb_asktell._inputs.distribution import Distribution
from rsb_asktell._inputs.fitting import Fit, Fitting

if TYPE_CHECKING:
    from rsb_asktell._inputs.ambiguity import AmbiguitySet


class EmptyAmbiguitySetError(DataError):
    """`AmbiguitySet.fit` kept no family. The message has the table of fits and the likely cause.

    It names any option of `fit` that the data seem to need. Failing that, as is common with large
    samples, `closest` and `empirical` are the two ways to go on.
    """

    def __init__(self, fitting: Fitting) -> None:
        self._fitting, self._rejection = fitting, Rejection.of(fitting)
        super().__init__(
            "No family was kept, so there are no scenarios.\n"
            f"{self._rejection.table}\n{self._rejection.cause}\n",
            remedy=self._rejection.remedy(),
            remedy_key="if_rejected",
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._fitting,), self.__dict__

    def __setstate__(self, state: dict[str, Any] | None) -> None:
        # The explanation was just made again, and an older pickle has it in another form.
        self.__dict__.update(state or {}, _rejection=self._rejection)

    @property
    def data(self) -> Floats:
        """The observations that were fitted, without dropped zeros."""
        return self._fitting.data.copy()

    @property
    def fits(self) -> dict[str, Distribution]:
        """Every distribution that was fitted, by family."""
        return self._fitting.distributions()

    def table(self) -> list[dict[str, Any]]:
        """Return one dict for each family tried, as `AmbiguitySet.table` does."""
        return table_of(self._fitting.fits, data_moments(self._fitting))

    def closest(self, count: int = 3) -> AmbiguitySet:
        """Return the set of up to ``count`` fits with the smallest K-S statistics, though rejected.

        A fit of infinite variance is never among them.
        """
        chosen = self._fitting.closest_first()[: whole_number("count", count, 1)]
        if not chosen:
            raise DataError(
                "No family gave a usable fit, so none is closest. Try other families, or use the "
                "empirical distribution."
            )
        fits = tuple(
            attrs.evolve(fit, kept=True, reason="rejected, but among the closest")
            if fit in chosen
            else fit
            for fit in self._fitting.fits
        )
        return self._with(fits)

    def empirical(self) -> AmbiguitySet:
        """Return the set whose only scenario is the empirical distribution of the data."""
        if self._fitting.censored is not None:
            raise DataError(
                "The empirical distribution would take the censored values as exact, and so be "
                "too short. Take the closest fits, or try other families."
            )
        own = Distribution.empirical(self._fitting.data)
        fits = (*self._fitting.fits, Fit("empirical", "the data themselves", own, kept=True))
        return self._with(fits)

    def _with(self, fits: tuple[Fit, ...]) -> AmbiguitySet:
        from rsb_asktell._inputs.ambiguity import AmbiguitySet  # That module raises this error.

        return AmbiguitySet._of(attrs.evolve(self._fitting, fits=fits))
