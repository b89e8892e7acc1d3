"""A space of designs as a procedure sees it: each design is the positions of its levels."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, partial, reduce
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from rsb_asktell._errors import SettingError

# A design is known by its number, counted as `itertools.product` would give them. That may have
# hundreds of digits, so numbers are kept in lists, and arrays hold *rows*: one for each design,
# with the position of its level of each factor.
Designs: TypeAlias = Sequence[int]
Rows: TypeAlias = NDArray[np.int64]
# A table of amounts has a row for each factor and a column for each level. A design's total has
# one amount from each row.
Amounts: TypeAlias = NDArray[np.float64]


@frozen(eq=False)
class Grid:
    """The factors' sizes, the rules that designs must obey, and their costs if those are known."""

    sizes: tuple[int, ...]
    ordered: tuple[bool, ...]
    rules: tuple[tuple[Amounts, float], ...] = ()  # Amounts, and the most that they may total.
    prices: Amounts | None = None  # Amounts, or else one cost for each design. Smaller is better.
    baseline: int | None = None  # It counts as a neighbour of every design.
    starts: tuple[int, ...] = ()  # The designs that the user wants tried first.

    @property
    def size(self) -> int:
        return math.prod(self.sizes)

    @cached_property
    def _strides(self) -> NDArray[Any]:
        """What one more level of each factor adds to a design's number."""
        strides = [math.prod(self.sizes[factor + 1 :]) for factor in range(len(self.sizes))]
        return np.array(strides, dtype=np.int64 if self.size < 2**63 else object)

    def positions(self, designs: Designs) -> Rows:
        """Return the row of each design."""
        numbers = np.array(designs, dtype=self._strides.dtype)[:, None]
        rows: Rows = (numbers // self._strides % np.array(self.sizes)).astype(np.int64)
        return rows

    def numbers(self, rows: Rows) -> list[int]:
        """Return the design that each row is."""
        designs: list[int] = (rows @ self._strides).tolist()
        return designs

    def stepped(self, row: Rows, factors: Rows, steps: Rows) -> list[int]:
        """Return the designs that a row becomes when one of the factors moves by its step."""
        designs: list[int] = (row @ self._strides + steps * self._strides[factors]).tolist()
        return designs

    def totals(self, amounts: Amounts, rows: Rows | None) -> Amounts:
        """Return the total for each row, or with None, for every design of the space."""
        if rows is None:
            parts = (own[:size] for own, size in zip(amounts, self.sizes, strict=True))
            return reduce(np.add.outer, parts, np.zeros(1)).ravel()
        totals = np.zeros(len(rows))
        for own, levels in zip(amounts, rows.T, strict=True):
            totals += own[levels]
        return totals

    def costs(self, rows: Rows) -> Amounts | None:
        if self.prices is None:
            return None
        if self.prices.ndim == 1:
            return self.prices.take(self.numbers(rows))
        return self.totals(self.prices, rows)

    def cheaper(self, designs: Designs, than: int, *, or_equal: bool = False) -> Designs:
        """Return the designs that are cheaper than another: all, if costs are not known."""
        costs = None if self.prices is None else self.costs(self.positions([than, *designs]))
        if costs is None:
            return designs
        return list(compress(designs, costs[1:] <= costs[0] if or_equal else costs[1:] < costs[0]))

    def obey(self, rows: Rows | None) -> NDArray[np.bool_]:
        """Return whether each row, or with None each design of the space, obeys every rule."""
        obeying = np.ones(self.size if rows is None else len(rows), dtype=bool)
        for amounts, most in self.rules:
            obeying &= self.totals(eased(amounts), rows) <= most
        return obeying

    def allows(self, design: int) -> bool:
        return bool(self.obey(self.positions([design]))[0])

    def cheapest(self) -> int | None:
        """Return a design that obeys the rules, the cheapest if costs are known, or else None."""
        if self.prices is not None and self.prices.ndim == 1:
            designs = self.prices.argsort(kind="stable")
            return next(iter(designs[self.obey(None)[designs]][:1].tolist()), None)
        exists = np.arange(max(self.sizes)) < np.array(self.sizes)[:, None]
        prices = np.zeros(exists.shape) if self.prices is None else self.prices
        guide = sum((a for a, _ in self.rules), prices) if self.prices is None else prices
        guess = np.where(exists, guide, np.inf).argmin(axis=1)[None]
        return self.numbers(guess)[0] if self.obey(guess)[0] else self._solve(prices, exists)

    def _solve(self, prices: Amounts, exists: NDArray[np.bool_]) -> int | None:
        """Find the cheapest design by integer programming, with a 0 or 1 for each level."""
        from scipy.optimize import LinearConstraint, milp

        # A level that breaks a rule whatever the others are may have too huge an amount to solve.
        for amounts, most in self.rules:
            least = np.where(exists, amounts, np.inf).min(axis=1, keepdims=True)
            totals = amounts - least + least.sum()
            exists = exists & (totals <= most + 1e-9 * (np.abs(totals) + np.abs(least).sum()))
            if not exists.any(axis=1).all():
                return None
        factors, levels = exists.nonzero()
        limits = [LinearConstraint(factors == np.arange(len(self.sizes))[:, None], 1, 1)]
        for amounts, most in self.rules:
            unit = np.abs(amounts[exists]).max() or 1.0
            limits.append(LinearConstraint(amounts[exists] / unit, ub=most / unit))
        solve = partial(milp, prices[exists] / _usual(prices), integrality=1, bounds=(0, 1))
        while (solved := solve(constraints=limits, options={"mip_rel_gap": 0})).success:
            taken = solved.x
            rows = levels[None, taken > 0.5]
            if self.obey(rows)[0]:
                return self.numbers(rows)[0]
            # It breaks a rule by less than the solver notices, so that one design is barred.
            limits.append(LinearConstraint(taken > 0.5, ub=len(self.sizes) - 1))
        if "infeasible" not in solved.message:
            raise SettingError(
                f"The cheapest design that obeys the rules was not found: {solved.message} Give "
                "prices and amounts that differ by fewer powers of ten."
            )
        return None


def eased(amounts: Amounts) -> Amounts:
    """Return a rule's amounts less their rounding: three at 0.1 must not break a limit of 0.3."""
    lowered: Amounts = amounts - 1e-14 * np.abs(amounts)
    return lowered


def _usual(prices: Amounts) -> float:
    """Return a unit in which the solver's tolerances are small, even beside a huge penalty."""
    steps = np.abs(np.diff(prices, prepend=0))
    return float(np.quantile(steps[steps > 0], 0.25, method="lower")) if steps.any() else 1.0
