"""An input distribution as plain data, so that a study can store it and send it to workers."""

from __future__ import annotations

import math
import reprlib
import sys
from functools import cached_property, lru_cache, total_ordering
from typing import Any, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsb_asktell._errors import SettingError
from rsb_asktell._inputs import scipy_bridge
from rsb_asktell._inputs.data import observations
from rsb_asktell._inputs.families import (
    FAMILIES,
    SHIFT,
    ZERO_PROBABILITY,
    checked_parameters,
    family_name,
)
from rsb_asktell._inputs.quantiles import SMALLEST_UNIFORM, STANDARD_QUANTILES, Quantile, with_zeros

Size = int | tuple[int, ...]

_SCIPY_METHODS = frozenset(
    {"cdf", "entropy", "expect", "interval", "isf", "logcdf", "logpdf", "logpmf", "logsf", "median"}
    | {"moment", "pdf", "pmf", "ppf", "sf", "stats", "std", "support", "var"}
)


@total_ordering
@attrs.frozen(init=False, repr=False, slots=False)
class Distribution:
    """The distribution of one input: a scenario that a simulator can draw from.

    Distributions are immutable, hashable, equal by value, and sort by name and parameters. They
    come from `AmbiguitySet.fit`, `Distribution.empirical` and `Distribution.from_scipy`, or from
    a family and its parameters.
    SciPy's usual methods (``cdf``, ``pdf``, ``ppf``, ``std`` and so on) work on them too.

    Parameters
    ----------
    name : str
        One of the families below.
    **parameters : float
        For ``"exponential"`` and ``"poisson"``: ``mean``. For ``"gamma"``, ``"weibull"`` and
        ``"loglogistic"``: ``shape`` and ``scale``. For ``"lognormal"``: ``log_mean`` and
        ``log_sd``, those of the logarithm. For ``"pareto"``: ``shape`` and ``minimum``. For
        ``"triangular"``: ``low``, ``mode``, ``high``. For ``"normal"``: ``mean`` and ``sd``. For
        ``"negative_binomial"``: ``mean`` and ``shape``; its variance is mean + mean² / shape.

        Any family may also have a ``shift``, which is added to each draw, and a
        ``zero_probability``, with which the draw is 0 instead.

    Attributes
    ----------
    name : str
        The family, ``"empirical"``, or the distribution's name in ``scipy.stats``.

    Examples
    --------
    >>> service = Distribution("gamma", shape=2, scale=1.5)
    >>> service.mean()
    3.0
    >>> service.sample(np.random.default_rng(1), size=4).shape
    (4,)
    """

    name: str
    _parameters: tuple[tuple[str, float], ...]
    _from_scipy: bool
    _values: bytes  # An empirical distribution's sorted data. Bytes are quick to hash and pickle.
    _repeat: int = 0  # How many earlier resamples came out the same.

    def __init__(self, name: str, /, **parameters: float) -> None:
        name = family_name(name)
        self.__attrs_init__(name, tuple(checked_parameters(name, parameters).items()), False, b"")

    @classmethod
    def empirical(cls, data: ArrayLike) -> Distribution:
        """Return the distribution that draws each observation with the same probability.

        It never draws a value beyond the data, so it understates a long tail. Its draws are
        floats, even if the data are whole numbers.

        Parameters
        ----------
        data : array_like
            Finite numbers, in any order.
        """
        values = np.sort(observations(data)) + 0.0  # Adding 0.0 turns -0.0 into 0.0.
        return _assemble("empirical", (("n", values.size),), False, values.astype("<f8").tobytes())

    @classmethod
    def from_scipy(cls, frozen: Any) -> Distribution:
        """Return a frozen SciPy distribution as plain data, under SciPy's names.

        Parameters
        ----------
        frozen : frozen distribution
            A continuous or discrete distribution that ``scipy.stats`` has by name, with one
            number for each parameter, such as ``scipy.stats.norm(10, 2)``.

        Raises
        ------
        SettingError
            If it is a custom distribution, or its parameters are not valid.
        """
        if isinstance(frozen, Distribution):
            return frozen
        return _assemble_scipy(*scipy_bridge.name_and_parameters(frozen))

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters by name. An empirical distribution has only ``n``, its count of data."""
        return dict(self._parameters)

    @property
    def frozen(self) -> Any:
        """The frozen SciPy distribution. If you draw from it, always pass ``random_state``."""
        return _frozen(self)

    def mean(self) -> float:
        """Return the mean."""
        if self._values:
            return float(self._sorted_data().mean())
        if self._from_scipy:
            return float(self.frozen.mean())
        own, shift, zero_probability = self._parts()
        return (1 - zero_probability) * (shift + FAMILIES[self.name].mean(**own))

    @overload
    def sample(self, rng: np.random.Generator, size: None = None) -> float: ...
    @overload
    def sample(self, rng: np.random.Generator, size: Size) -> NDArray[np.float64]: ...
    def sample(self, rng: np.random.Generator, size: Size | None = None) -> Any:
        """Draw by inversion, using one uniform number from ``rng`` for each value.

        So equal generators give draws of the same rank under every distribution, and a block of
        n draws equals n single draws. A block is much quicker.

        Parameters
        ----------
        rng : numpy.random.Generator
            The replication's generator.
        size : int or tuple of int, optional
            The shape of the block. Without it, one number is drawn.

        Returns
        -------
        float or numpy.ndarray
            Floats; integers for a family of counts or a discrete SciPy distribution.
        """
        try:
            draw = rng.random
        except AttributeError:
            raise SettingError(
                f"Drawing from {self} needs the replication's NumPy generator, not {rng!r}: "
                "call sample(rng, size) or rvs(size=size, random_state=rng)."
            ) from None
        if size is None:
            return self._quantile(draw() or SMALLEST_UNIFORM).item()
        return self._quantile(np.maximum(draw(size), SMALLEST_UNIFORM))

    def rvs(self, size: Size | None = None, random_state: np.random.Generator | None = None) -> Any:
        """Draw as `sample` does, under SciPy's name for it. The generator is required."""
        return self.sample(random_state, size)  # type: ignore[arg-type]

    def __getattr__(self, name: str) -> Any:
        if name in _SCIPY_METHODS:
            return getattr(self.frozen, name)
        raise AttributeError(f"'Distribution' object has no attribute {name!r}")

    def __lt__(self, other: Distribution) -> bool:
        if not isinstance(other, Distribution):
            return NotImplemented
        return self._sort_key() < other._sort_key()

    def __str__(self) -> str:
        shown = self.parameters | ({"mean": self.mean()} if self._values else {})
        text = f"{self.name}({', '.join(f'{key}={short(x)}' for key, x in shown.items())})"
        return f"{text} #{self._repeat + 1}" if self._repeat else text

    def __repr__(self) -> str:
        if self._values or self._repeat:
            return f"<Distribution {self}>"
        arguments = ", ".join(f"{key}={x!r}" for key, x in self._parameters)
        if self._from_scipy:
            return f"Distribution.from_scipy(scipy.stats.{self.name}({arguments}))"
        return f"Distribution({self.name!r}, {arguments})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _assemble, attrs.astuple(self, recurse=False)

    def _sort_key(self) -> tuple[Any, ...]:
        mean = self.mean() if self._values else 0.0
        return self.name, self._parameters, self._from_scipy, mean, self._values, self._repeat

    def _repeated(self, repeat: int) -> Distribution:
        """Return a distribution that draws as this one does, but is another scenario."""
        return _assemble(self.name, self._parameters, self._from_scipy, self._values, repeat)

    def _to_data(self) -> dict[str, Any]:
        """Return the stored form, which is strict JSON: an infinite parameter becomes text."""
        if self._repeat:
            return self._repeated(0)._to_data() | {"repeat": self._repeat}
        if self._values:
            return {"empirical": self._sorted_data().tolist()}
        parameters = {key: x if math.isfinite(x) else str(x) for key, x in self._parameters}
        return {"scipy" if self._from_scipy else "family": self.name, "parameters": parameters}

    @classmethod
    def _from_data(cls, data: object) -> Distribution:
        """Return the distribution that `_to_data` stored, or raise ValueError."""
        match data:
            case {"repeat": int(repeat), **rest} if repeat > 0:
                return cls._from_data(rest)._repeated(repeat)
            case {"empirical": list(values), **rest} if not rest and all(map(_is_number, values)):
                return cls.empirical(values)
            case {"family": str(name), "parameters": dict(given), **rest} if not rest:
                return cls(name, **_stored_parameters(given))
            case {"scipy": str(name), "parameters": dict(given), **rest} if not rest:
                # Only SciPy can say more, and is asked when the distribution is first used.
                if name.isidentifier() and not name.startswith("_"):
                    return _assemble_scipy(name, _stored_parameters(given))
        raise ValueError(f"{reprlib.repr(data)} does not describe a distribution.")

    def _sorted_data(self) -> NDArray[np.float64]:
        return np.frombuffer(self._values, dtype="<f8")

    def _parts(self) -> tuple[dict[str, float], float, float]:
        """Return the family's own parameters, the shift, and the probability of 0."""
        own = self.parameters
        return own, own.pop(SHIFT, 0.0), own.pop(ZERO_PROBABILITY, 0.0)

    def _sd(self) -> float:
        """Return the standard deviation, infinite also where SciPy calls it undefined."""
        with np.errstate(all="ignore"):
            sd = float(self._sorted_data().std() if self._values else self.frozen.std())
        return math.inf if math.isnan(sd) else sd

    def _scipy_form(self) -> tuple[str, dict[str, float]]:
        """Return SciPy's name and parameters, which leave out the probability of 0."""
        if self._from_scipy:
            return self.name, self.parameters
        family, (own, shift, _) = FAMILIES[self.name], self._parts()
        parameters = family.scipy_parameters(**own)
        return family.scipy_name, parameters | {"loc": parameters.get("loc", 0.0) + shift}

    @cached_property
    def _quantile(self) -> Quantile:
        """The quantile function. What is slow to set up is cached for the process as well."""
        if self._values:
            values = self._sorted_data()
            return lambda u: values[np.intp(u * values.size)]
        name, shapes = self._scipy_form()
        if self._from_scipy:
            frozen = self.frozen  # This also checks parameters that came from a file.
            if hasattr(frozen.dist, "pmf"):
                return lambda u: frozen.ppf(u).astype(np.int64)
            if name not in STANDARD_QUANTILES:
                return lambda u: frozen.ppf(u)
        number = np.int64 if not self._from_scipy and FAMILIES[self.name].counts else np.float64
        loc, scale = number(shapes.pop("loc", 0)), number(shapes.pop("scale", 1))
        standard = STANDARD_QUANTILES[name](**shapes)

        def quantile(u: Any) -> Any:
            return loc + scale * standard(u)

        zero_probability = self._parts()[2]
        return with_zeros(quantile, zero_probability) if zero_probability else quantile


def _assemble(*fields: Any) -> Distribution:
    distribution = object.__new__(Distribution)
    distribution.__attrs_init__(*fields)
    return distribution


def _assemble_scipy(name: str, parameters: dict[str, float]) -> Distribution:
    # One order, shapes first, however the parameters were written or stored.
    ordered = sorted(parameters.items(), key=lambda item: (item[0] in ("loc", "scale"), item[0]))
    return _assemble(name, tuple(ordered), True, b"")


@lru_cache(maxsize=256)
def _frozen(distribution: Distribution) -> Any:
    if distribution._values:
        return scipy_bridge.freeze_empirical(distribution._sorted_data())
    frozen = scipy_bridge.freeze(*distribution._scipy_form())
    if not (zero_probability := distribution._parts()[2]):
        return frozen
    from rsb_asktell._inputs.zeros import freeze_with_zeros  # It imports scipy.stats.

    return freeze_with_zeros(frozen, zero_probability, distribution._quantile)


def short(x: float) -> str:
    return f"{x:.0f}" if 1e4 <= abs(x) < 1e9 else f"{x:.4g}"


def _is_number(x: Any) -> bool:
    return type(x) in (int, float) and abs(x) <= sys.float_info.max


def _stored_parameters(given: dict[Any, Any]) -> dict[str, float]:
    for key, x in given.items():
        named = isinstance(key, str) and key.isidentifier()
        if not (named and (_is_number(x) or x in ("inf", "-inf"))):
            raise ValueError(f"{reprlib.repr({key: x})} is not a parameter of a distribution.")
    return {key: float(x) for key, x in given.items()}
