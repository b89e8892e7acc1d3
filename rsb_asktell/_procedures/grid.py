"""A space of designs as a procedure sees it: each design is the positions of its levels."""

from __future__ import annotations

import math
from functools import cached_property, partial

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from rsb_asktell._errors import SettingError

# Designs are numbered as `itertools.product` would give them. A table of *amounts* has a row for
# each factor and a column for each level, and a design's total has one amount from each row.
Designs = NDArray[np.int64]
Amounts = NDArray[np.float64]


@frozen(eq=False)
class Grid:
    """The factors' sizes, the rules that designs must obey, and their costs if those are known."""

    sizes: tuple[int, ...]
    ordered: tuple[bool, ...]
    rules: tuple[tuple[Amounts, float], ...] = ()  # Amounts, and the most that they may total.
    prices: Amounts | None = None  # Amounts, or else one cost for each design. Smaller is better.
    baseline: int | None = None  # It counts as a neighbour of every design.

    @property
    def size(self) -> int:
        return math.prod(self.sizes)

    @cached_property
    def strides(self) -> Designs:
        """What one more level of each factor adds to a design's number."""
        return np.array([math.prod(self.sizes[f + 1 :]) for f in range(len(self.sizes))])

    def positions(self, designs: Designs | int) -> Designs:
        """Return a row for each design, with the position of its level of each factor."""
        found: Designs = np.asarray(designs)[..., None] // self.strides % np.array(self.sizes)
        return found

    def totals(self, amounts: Amounts, designs: Designs) -> Amounts:
        found = np.zeros(len(designs))
        for row, stride, size in zip(amounts, self.strides, self.sizes, strict=True):
            found += row[designs // stride % size]
        return found

    def costs(self, designs: Designs) -> Amounts | None:
        if self.prices is None:
            return None
        return self.prices[designs] if self.prices.ndim == 1 else self.totals(self.prices, designs)

    def cheaper(self, designs: Designs, than: int, *, or_equal: bool = False) -> Designs:
        """Return the designs that are cheaper than another: all, if costs are not known."""
        costs = self.costs(np.append(than, designs))
        if costs is None:
            return designs
        return designs.compress(costs[1:] <= costs[0] if or_equal else costs[1:] < costs[0])

    def obey(self, designs: Designs) -> NDArray[np.bool_]:
        """Return whether each design obeys every rule."""
        found = np.ones(len(designs), dtype=bool)
        for amounts, most in self.rules:
            # Three at 0.1 must not break a limit of 0.3.
            rounding = 1e-14 * self.totals(np.abs(amounts), designs)
            found &= self.totals(amounts, designs) <= most + rounding
        return found

    def neighbours(self, design: int) -> Designs:
        """Return the designs that differ in one factor by any amount, or in two by a level each."""
        found = np.concatenate((self.along_factors(design), self.two_moved(design)))
        if self.baseline is None or self.baseline == design or self.baseline in found:
            return found
        return np.append(found, self.baseline)

    def along_factors(self, design: int) -> Designs:
        """Return the designs that differ in one factor, by any amount. All obey the rules."""
        here = self.positions(design)
        moves = [(np.arange(n) - here[f]) * self.strides[f] for f, n in enumerate(self.sizes)]
        return self._moved(design, np.concatenate(moves))

    def one_moved(self, design: int, share: float = 0.0) -> Designs:
        """Return the designs with one factor moved by a share of its range, or by one level."""
        return self._moved(design, np.concatenate(self._moves(design, share)))

    def two_moved(self, design: int, share: float = 0.0) -> Designs:
        """Return the same with two factors moved."""
        moves = self._moves(design, share)
        pairs = [np.add.outer(a, b).ravel() for f, a in enumerate(moves) for b in moves[:f]]
        return self._moved(design, np.concatenate([np.zeros(0, np.int64), *pairs]))

    def _moves(self, design: int, share: float) -> list[Designs]:
        """Return for each factor what a step would add. Without an order, all levels are close."""
        found = []
        for f, here in enumerate(self.positions(design).tolist()):
            size, step = self.sizes[f], max(round(share * self.sizes[f]), 1)
            ends = [max(here - step, 0), min(here + step, size - 1)]
            levels = np.array(ends) if self.ordered[f] else np.arange(size)
            found.append((levels[levels != here] - here) * self.strides[f])
        return found

    def _moved(self, design: int, moves: Designs) -> Designs:
        designs = design + moves[moves != 0]
        obeying: Designs = designs[self.obey(designs)]
        return obeying

    def cheapest(self) -> int | None:
        """Return a design that obeys the rules, the cheapest if costs are known, or else None."""
        if self.prices is not None and self.prices.ndim == 1:
            designs = self.prices.argsort(kind="stable")
            return next(iter(designs[self.obey(designs)][:1].tolist()), None)
        exists = np.arange(max(self.sizes)) < np.array(self.sizes)[:, None]
        prices = np.zeros(exists.shape) if self.prices is None else self.prices
        guide = sum((a for a, _ in self.rules), prices) if self.prices is None else prices
        guess = int(np.where(exists, guide, np.inf).argmin(axis=1) @ self.strides)
        return guess if self.obey(np.array([guess]))[0] else self._solve(prices, exists)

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
            design = int(levels[taken > 0.5] @ self.strides)
            if self.obey(np.array([design]))[0]:
                return design
            # It breaks a rule by less than the solver notices, so that one design is barred.
            limits.append(LinearConstraint(taken > 0.5, ub=len(self.sizes) - 1))
        if "infeasible" not in solved.message:
            raise SettingError(
                f"The cheapest design that obeys the rules was not found: {solved.message} Give "
                "prices and amounts that differ by fewer powers of ten."
            )
        return None


def _usual(prices: Amounts) -> float:
    """Return a unit in which the solver's tolerances are small, even beside a huge penalty."""
    steps = np.abs(np.diff(prices, prepend=0))
    return float(np.quantile(steps[steps > 0], 0.25, method="lower")) if steps.any() else 1.0
