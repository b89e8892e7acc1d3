"""Ambiguity sets: the input distributions that the data cannot tell apart."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsb_asktell._checks import whole_number
from rsb_asktell._errors import DataError, SettingError
from rsb_asktell._inputs.display import Rejection, Section, fits_section, table_of
from rsb_asktell._inputs.distribution import Distribution
from rsb_asktell._inputs.families import PAPER_FAMILIES
from rsb_asktell._inputs.fitting import Fit, Fitting, checked_options, fit_families
from rsb_asktell._inputs.resampling import Resamples, deal, resample_data

MAX_SCENARIOS = 100_000


class AmbiguitySet(Sequence[Any]):
    """A sequence of plausible input distributions, to give a `Study` as its scenarios.

    Make one from data with `fit`, and join those of several inputs with `product`. Printed, it
    shows every family that was tried, and why it was kept or not.

    Parameters
    ----------
    distributions : iterable of Distribution or of frozen SciPy distributions
        The members of a set that you choose yourself.

    Examples
    --------
    >>> data = np.random.default_rng(1).gamma(2.0, 3.0, size=50)
    >>> service = AmbiguitySet.fit(data, families=["exponential", "gamma", "weibull"])
    >>> [distribution.name for distribution in service]
    ['gamma', 'weibull']
    """

    # What `resample` drew for each input, by name; the only input of a plain set is named "".
    _resamples: Mapping[str, Resamples] = MappingProxyType({})

    def __init__(self, distributions: Iterable[Any]) -> None:
        given = distributions if isinstance(distributions, Iterable) else [distributions]
        self._scenarios: tuple[Any, ...] = tuple(dict.fromkeys(map(Distribution.from_scipy, given)))
        self._fitting: Fitting | None = None
        self._inputs: dict[str, AmbiguitySet] = {}
        if not self._scenarios:
            raise SettingError(
                f"An ambiguity set needs at least one distribution, not {distributions!r}."
            )

    @classmethod
    def fit(
        cls,
        data: ArrayLike,
        *,
        families: Iterable[str] = PAPER_FAMILIES,
        significance: float = 0.05,
        drop_zeros: bool = False,
        shift: float | Literal["auto"] = 0,
        rounded_to: float | None = None,
        censored: ArrayLike | None = None,
        keep_zeros: bool = False,
    ) -> AmbiguitySet:
        """Fit each family by maximum likelihood, and keep those that pass a K-S test.

        A fit of infinite variance is left out. The p-values are approximate: the Kolmogorov-Smirnov
        test is lenient when the parameters come from the same data. Print the set: it flags a fit
        that is far off, and data that look shifted, rounded, capped or like counts.

        Parameters
        ----------
        data : array_like
            From 3 to 10,000,000 observations of one input.
        families : iterable of str, optional
            By default ``"exponential"``, ``"gamma"``, ``"weibull"``, ``"lognormal"``, ``"pareto"``
            and ``"triangular"``. Also ``"normal"`` and ``"loglogistic"``, and for counts
            ``"poisson"`` and ``"negative_binomial"``. The set keeps their order.
        significance : float, optional
            A fit is kept if its p-value is at least this. A smaller level keeps more.
        drop_zeros : bool, optional
            Leave out observations that are 0, which most families cannot be fitted to.
        shift : float or "auto", optional
            Where the families start. ``"auto"`` estimates it for each, from 0 up.
        rounded_to : float, optional
            The step to whose nearest multiple the data were rounded. Draws are not rounded.
        censored : array_like of bool, optional
            For each observation, whether it is only a lower limit on the true value.
        keep_zeros : bool, optional
            Give 0 a probability of its own.

        Raises
        ------
        EmptyAmbiguitySetError
            If no family is kept. The error has the table, and offers ways on.
        DataError
            If the data are missing, negative, constant or too few.
        """
        options = checked_options(shift, rounded_to, keep_zeros, drop_zeros)
        fitting = fit_families(data, families, significance, drop_zeros, options, censored)
        if not any(fit.kept for fit in fitting.fits):
            raise EmptyAmbiguitySetError(fitting)
        return cls._of(fitting)

    @classmethod
    def product(cls, /, **sets: Any) -> AmbiguitySet:
        """Return the joint scenarios of independent inputs: every combination, at most 100,000.

        Each scenario is a dict from an input's name to a `Distribution`. The last input varies
        fastest.

        Parameters
        ----------
        **sets : AmbiguitySet, distribution or list of distributions
            The possibilities for each input. One distribution stands for an input that is known.

        Examples
        --------
        >>> service = [Distribution("exponential", mean=mean) for mean in (1, 2)]
        >>> joint = AmbiguitySet.product(service=service, patience=service[0])
        >>> [scenario["service"].mean() for scenario in joint]
        [1.0, 2.0]
        """
        if not sets:
            raise SettingError("product needs named inputs, as in product(service=a, patience=b).")
        inputs = {name: _one_input(name, given) for name, given in sets.items()}
        count = math.prod(map(len, inputs.values()))
        if count > MAX_SCENARIOS:
            raise SettingError(
                f"The product has {count:,} scenarios, and the limit is {MAX_SCENARIOS:,}. Try "
                "fewer families, or give the inputs that matter least their best_fit alone."
            )
        return cls._joint(inputs, itertools.product(*inputs.values()))

    def resample(self, count: int = 40, *, seed: int | None = None) -> AmbiguitySet:
        """Return ``count`` scenarios that vary as the data might have.

        For each, the data are drawn with replacement, the families are fitted again with the same
        options, and the likeliest is kept. An empirical distribution gives the empirical
        distributions of the draws. Resamples that come out the same are numbered, and all stay.

        In a product, each scenario has a new resample of every input that has data. An input that
        was given stays as it is; if it has several distributions, each appears equally often.

        Parameters
        ----------
        count : int, optional
            The number of scenarios.
        seed : int, optional
            The same seed gives the same scenarios, which a stored study needs.

        Raises
        ------
        SettingError
            If no input has data.

        Examples
        --------
        >>> data = np.random.default_rng(1).gamma(2.0, 3.0, size=50)
        >>> len(AmbiguitySet.fit(data, families=["gamma", "weibull"]).resample(20, seed=1))
        20
        """
        count = whole_number("count", count, 1, MAX_SCENARIOS)
        seed = None if seed is None else whole_number("seed", seed, 0)
        inputs = self._inputs or {"": self}
        if any(each._resamples for each in inputs.values()):
            raise SettingError("These are resamples already. Use the set that they came from.")
        if all(each._source() is None for each in inputs.values()):
            raise SettingError(
                "These distributions were given, not fitted, so there are no data to resample. "
                "Make the set with AmbiguitySet.fit, or from one Distribution.empirical(data)."
            )
        streams = np.random.default_rng(seed).spawn(len(inputs))
        drawn, sets = {}, {}
        for (name, each), rng in zip(inputs.items(), streams, strict=True):
            if (source := each._source()) is None:
                drawn[name], sets[name] = deal(name, each, count, rng), each
                continue
            drawn[name] = resample_data(source, count, rng)
            sets[name] = AmbiguitySet(drawn[name].distributions)
            sets[name]._resamples = {"": drawn[name]}
        if not self._inputs:
            return sets[""]
        joint = self._joint(sets, zip(*(one.distributions for one in drawn.values()), strict=True))
        joint._resamples = drawn
        return joint

    def _source(self) -> Fitting | None:
        """Return the data behind one input, if it has any."""
        if self._fitting is None and len(self) == 1 and self[0]._values:
            return Fitting(self[0]._sorted_data())
        return self._fitting

    @classmethod
    def _joint(cls, inputs: dict[str, AmbiguitySet], scenarios: Iterable[Any]) -> AmbiguitySet:
        joint = cls.__new__(cls)
        joint._scenarios, joint._fitting, joint._inputs = tuple(scenarios), None, inputs
        return joint

    @classmethod
    def _of(cls, fitting: Fitting) -> AmbiguitySet:
        fitted = cls(fit.distribution for fit in fitting.fits if fit.kept)
        fitted._fitting = fitting
        return fitted

    @property
    def best_fit(self) -> Any:
        """The scenario with the smallest K-S statistic; in a product, that of each input."""
        if self._inputs:
            return {name: each.best_fit for name, each in self._inputs.items()}
        if len(self) == 1:
            return self[0]
        if self._resamples:
            raise SettingError(
                "Each resample is the best fit to its own draw of the data. Take best_fit from "
                "the set that they came from."
            )
        if self._fitting is None:
            raise SettingError(
                f"These {len(self)} distributions were not fitted to data, so none is the best "
                "fit. Pick one by its index, or make the set with AmbiguitySet.fit."
            )
        return next(fit.distribution for fit in self._fitting.closest_first() if fit.kept)

    @property
    def data(self) -> NDArray[np.float64] | None:
        """The observations that were fitted, without dropped zeros. None unless made by `fit`."""
        return None if self._fitting is None else self._fitting.data.copy()

    @property
    def fits(self) -> dict[str, Distribution]:
        """Every distribution that was fitted, kept or not, by family."""
        return {} if self._fitting is None else self._fitting.distributions()

    @property
    def inputs(self) -> dict[str, AmbiguitySet]:
        """The set of each input of a product, by name. Empty for any other set."""
        return dict(self._inputs)

    def table(self) -> list[dict[str, Any]]:
        """Return one dict for each family tried, in a list that ``pandas.DataFrame`` takes.

        The keys are ``family``, ``parameters`` (a dict), ``ks_statistic``, ``p_value``, ``kept``,
        ``reason``, ``mean``, ``sd``, ``data_mean``, ``data_sd`` and ``far_off``; a figure that does
        not exist is None. A product has the rows of all its inputs, with ``input`` as a first key.
        """
        if self._inputs:
            inputs = self._inputs.items()
            return [{"input": name, **row} for name, each in inputs for row in each.table()]
        if self._fitting is None:
            reason = "resampled" if self._resamples else "given"
            return table_of(Fit(each.name, reason, each, kept=True) for each in self)
        return table_of(self._fitting.fits, self._fitting)

    def __len__(self) -> int:
        return len(self._scenarios)

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return [self[position] for position in range(len(self))[index]]
        scenario = self._scenarios[index]
        # A new dict each time, so that a caller who changes it does not change the set.
        return dict(zip(self._inputs, scenario, strict=True)) if self._inputs else scenario

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, AmbiguitySet):
            return NotImplemented
        return self._scenarios == other._scenarios and list(self._inputs) == list(other._inputs)

    def __hash__(self) -> int:
        return hash(self._scenarios)

    def __repr__(self) -> str:
        return f"<AmbiguitySet of {len(self):,}: {', '.join(self._inputs or map(str, self))}>"

    def __str__(self) -> str:
        return "\n\n".join(section.text() for section in self._sections())

    def _repr_html_(self) -> str:
        return "".join(section.html() for section in self._sections())

    def _sections(self) -> list[Section]:
        if self._fitting is not None:
            return [fits_section(self._fitting, self.best_fit)]
        if not self._inputs:
            title = "Given, not fitted"
            if self._resamples:
                title = f"{len(self):,} resamples of {self._resamples[''].records:,} values"
            return [Section(title, [["distribution"], *([str(d)] for d in self)])]
        joiner = " beside " if self._resamples else " x "
        sizes = joiner.join(f"{len(each)} of {name}" for name, each in self._inputs.items())
        return [Section(f"Joint scenarios: {len(self):,} ({sizes})")] + [
            attrs.evolve(section, title=f"{name}: {section.title}")
            for name, each in self._inputs.items()
            for section in each._sections()
        ]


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

    @property
    def data(self) -> NDArray[np.float64]:
        """The observations that were fitted, without dropped zeros."""
        return self._fitting.data.copy()

    @property
    def fits(self) -> dict[str, Distribution]:
        """Every distribution that was fitted, by family."""
        return self._fitting.distributions()

    def table(self) -> list[dict[str, Any]]:
        """Return one dict for each family tried, as `AmbiguitySet.table` does."""
        return table_of(self._fitting.fits, self._fitting)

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
        return AmbiguitySet._of(attrs.evolve(self._fitting, fits=fits))

    def empirical(self) -> AmbiguitySet:
        """Return the set whose only scenario is the empirical distribution of the data."""
        if self._fitting.censored is not None:
            raise DataError(
                "The empirical distribution would take the censored values as exact, and so be "
                "too short. Take the closest fits, or try other families."
            )
        own = Distribution.empirical(self._fitting.data)
        fits = (*self._fitting.fits, Fit("empirical", "the data themselves", own, kept=True))
        return AmbiguitySet._of(attrs.evolve(self._fitting, fits=fits))


def _one_input(name: str, given: Any) -> AmbiguitySet:
    if isinstance(given, AmbiguitySet) and not given.inputs:
        return given
    if isinstance(given, AmbiguitySet | Mapping):
        raise SettingError(
            f"The input {name!r} holds several inputs. Name each of them in one call to product."
        )
    try:
        return AmbiguitySet(given)
    except SettingError as error:
        raise SettingError(
            f"The input {name!r} must be an AmbiguitySet, a distribution or a list of "
            f"distributions. {error}"
        ) from None
