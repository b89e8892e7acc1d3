"""Ambiguity sets: the input distributions that the data cannot tell apart."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from rsb_asktell._checks import whole_number
from rsb_asktell._display import Section
from rsb_asktell._errors import DataError, SettingError
from rsb_asktell._inputs.arrivals.display import arrival_sections
from rsb_asktell._inputs.arrivals.fitting import fit_log
from rsb_asktell._inputs.arrivals.process import Arrivals
from rsb_asktell._inputs.display import Rejection, fits_section, table_of
from rsb_asktell._inputs.distribution import Distribution
from rsb_asktell._inputs.families import PAPER_FAMILIES
from rsb_asktell._inputs.fitting import Fit, Fitting, checked_options, fit_families
from rsb_asktell._inputs.outcome import Outcome
from rsb_asktell._inputs.resampling import Resamples, own_data, repeat_given, resample_input

MAX_SCENARIOS = 100_000


class AmbiguitySet(Outcome, Sequence[Any]):
    """A sequence of plausible input distributions, to give a `Study` as its scenarios.

    Make one from data with `fit` or `fit_arrivals`, and join those of several inputs with
    `product`. Printed, it shows every family that was tried, and why it was kept or not.

    Parameters
    ----------
    distributions : iterable of Distribution, of Arrivals or of frozen SciPy distributions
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
        members = (x if isinstance(x, Arrivals) else Distribution.from_scipy(x) for x in given)
        self._scenarios: tuple[Any, ...] = tuple(dict.fromkeys(members))
        self._inputs: dict[str, AmbiguitySet] = {}
        if not self._scenarios:
            raise SettingError(f"A set needs at least one distribution, not {distributions!r}.")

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
            True where the true value is at least the one given, such as sales on a day that ended
            with an empty shelf. If a count is known to be more than the one given, add 1 to it.
            The event flag of R's ``Surv`` is the opposite: it marks the values that are exact.
        keep_zeros : bool, optional
            Give 0 a probability of its own.

        Raises
        ------
        EmptyAmbiguitySetError
            If no family is kept. The error has the table, and says how to go on.
        DataError
            If the data are missing, negative, constant or too few.

        Notes
        -----
        Counts and rounded values are tested only between the possible values. Censored data are
        tested by the Kaplan-Meier estimate, which assumes limits independent of the true values and
        cannot judge the tail beyond the data. An estimated shift maximizes the likelihood times a
        factor that keeps it off the smallest value.
        """
        options = checked_options(shift, rounded_to, keep_zeros, drop_zeros)
        fitting = fit_families(data, families, significance, drop_zeros, options, censored)
        if not any(fit.kept for fit in fitting.fits):
            raise EmptyAmbiguitySetError(fitting)
        return cls._of(fitting)

    @classmethod
    def fit_arrivals(
        cls,
        times: Any,
        *,
        cycle: Literal["day", "week"] = "day",
        step: int = 60,
        weekdays: Iterable[str] | None = None,
        unit: str = "minutes",
    ) -> AmbiguitySet:
        """Return up to three `Arrivals` for a log whose rate varies over the day or the week.

        All have the log's mean count in each step. ``poisson`` has Poisson counts. ``bursty``
        multiplies the rates by a gamma factor for the cycle and another for each step, so that the
        counts vary as the data's do; it is left out if they vary no more than Poisson counts.
        ``replay`` is one of the recorded cycles, at random.

        A first or last cycle is left out as cut off if it lacks a weekday, or a part of a day in
        which similar days have 10 arrivals and 5% of their total. A cycle with no record is left
        out, unless the others have under 5 arrivals on average. There is a warning for each of
        these, for a cycle under a tenth of the usual count, for weekdays that differ or a trend (by
        20% and 4 standard errors), for over 10% of equal times, and for fewer than 10 cycles.

        Parameters
        ----------
        times : sequence of datetime, datetime64 or Timestamp
            When each arrival came, in any order, with none missing. Zones count by the local clock.
        cycle : {"day", "week"}, optional
            What repeats. A day starts at midnight, and a week on Monday.
        step : int, optional
            The minutes for which a rate holds. It must divide a day.
        weekdays : iterable of str, optional
            The days to use, such as ``["Mon", "Tue"]``. In a week, the others have no arrivals.
        unit : {"seconds", "minutes", "hours", "days"}, optional
            The model's unit of time.
        """
        fitting = fit_log(times, cycle, step, weekdays, unit)
        for caution in fitting.cautions:
            warnings.warn(caution, stacklevel=2)
        fitted = cls(fitting.scenarios.values())
        fitted._arrivals = fitting
        return fitted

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
        options, and the likeliest is kept. Those with p-values under 0.0001 sit out, unless
        ``closest`` chose them. An empirical distribution, or a draw that no family fits, gives the
        empirical distribution of the draw. A log of arrivals gives replays of whole cycles.
        Resamples that come out the same are numbered, and all stay.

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
        sources = {name: each._source() or own_data(each) for name, each in inputs.items()}
        if all(source is None for source in sources.values()):
            raise SettingError(
                "These distributions were given, not fitted, so there are no data to resample. "
                "Make the set with AmbiguitySet.fit, or from one Distribution.empirical(data)."
            )
        streams = np.random.default_rng(seed).spawn(len(inputs))
        drawn, sets = {}, {}
        for (name, each), rng in zip(inputs.items(), streams, strict=True):
            if (source := sources[name]) is None:
                drawn[name], sets[name] = repeat_given(name, each, count, rng), each
                continue
            drawn[name] = resample_input(source, count, rng)
            sets[name] = AmbiguitySet(drawn[name].distributions)
            sets[name]._resamples = {"": drawn[name]}
        if not self._inputs:
            return sets[""]
        joint = self._joint(sets, zip(*(one.distributions for one in drawn.values()), strict=True))
        joint._resamples = drawn
        return joint

    def _only_arrivals(self, names: Collection[str]) -> AmbiguitySet:
        """Return those scenarios of `fit_arrivals` that have these names, still with their log."""
        assert self._arrivals is not None
        if not (chosen := [each for each in self if each.name in names]):
            raise DataError('The log shows no spread beyond Poisson, so give families=["poisson"].')
        part, others = AmbiguitySet(chosen), frozenset(self.fits.keys() - set(names))
        part._arrivals = attrs.evolve(self._arrivals, left_out=others)
        return part

    @classmethod
    def _joint(cls, inputs: dict[str, AmbiguitySet], scenarios: Iterable[Any]) -> AmbiguitySet:
        joint = cls.__new__(cls)
        joint._scenarios, joint._inputs = tuple(scenarios), inputs
        return joint

    @classmethod
    def _of(cls, fitting: Fitting) -> AmbiguitySet:
        fitted = cls(fit.distribution for fit in fitting.fits if fit.kept)
        fitted._fitting = fitting
        return fitted

    @property
    def best_fit(self) -> Any:
        """The scenario with the smallest K-S statistic; in a product, that of each input.

        For arrivals it is ``bursty``, or ``poisson`` if that was left out.
        """
        if self._arrivals is not None:
            return self._arrivals.best_fit()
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
    def inputs(self) -> dict[str, AmbiguitySet]:
        """The set of each input of a product, by name. Empty for any other set."""
        return dict(self._inputs)

    def table(self) -> list[dict[str, Any]]:
        """Return one dict for each family tried, in a list that ``pandas.DataFrame`` takes.

        The keys are ``family``, ``parameters`` (a dict), ``ks_statistic``, ``p_value``, ``kept``,
        ``reason``, ``mean``, ``sd``, ``data_mean``, ``data_sd`` and ``far_off``; a figure that does
        not exist is None. A product has the rows of all its inputs, with ``input`` as a first key.
        For arrivals, the means and sds are those of the count in one cycle.
        """
        if self._inputs:
            inputs = self._inputs.items()
            return [{"input": name, **row} for name, each in inputs for row in each.table()]
        if self._fitting is None and self._arrivals is None:
            reason = "resampled" if self._resamples else "given"
            return table_of(Fit(each.name, reason, each, kept=True) for each in self)
        return super().table()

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
        if self._arrivals is not None:
            return arrival_sections(self._arrivals)
        if self._fitting is not None:
            return [fits_section(self._fitting, self.best_fit)]
        if not self._inputs:
            title = "Given, not fitted"
            if self._resamples:
                records = "cycles" if isinstance(self[0], Arrivals) else "values"
                title = f"{len(self):,} resamples of {self._resamples[''].records:,} {records}"
            return [Section(title, [["distribution"], *([str(d)] for d in self)])]
        joiner = " beside " if self._resamples else " x "
        sizes = joiner.join(f"{len(each)} of {name}" for name, each in self._inputs.items())
        return [Section(f"Joint scenarios: {len(self):,} ({sizes})")] + [
            attrs.evolve(section, title=f"{name}: {section.title}")
            for name, each in self._inputs.items()
            for section in each._sections()
        ]


class EmptyAmbiguitySetError(DataError, Outcome):
    """`AmbiguitySet.fit` kept no family. The message has the table of fits and the likely cause.

    It names any option of `fit` that the data seem to need. Failing that, as is common with large
    samples, `closest` and `empirical` are the two ways to go on.
    """

    _fitting: Fitting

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

    def closest(self, count: int = 3) -> AmbiguitySet:
        """Return the set of up to ``count`` fits with the smallest K-S statistics, though rejected.

        A fit of infinite variance is never among them.
        """
        return AmbiguitySet._of(self._fitting.keeping_closest(whole_number("count", count, 1)))

    def empirical(self) -> AmbiguitySet:
        """Return the set whose only scenario is the empirical distribution of the data."""
        return AmbiguitySet._of(self._fitting.keeping_empirical())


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
