"""Procedures T, S and V as the paper prints them: one replication and one pair at a time.

They share no code with the library. Sums are exact fractions, so rounding decides nothing. Each
takes ``table[i][j][r]``, and returns the selection and the replications taken of each system.
"""

import math
from fractions import Fraction
from itertools import combinations, permutations

import numpy as np
from scipy import optimize, stats

from rsb_asktell._procedures.samples import Samples, Shape
from tests.problems import mdm


class Outputs:
    """A table of outputs that notes how far each system (i, j) has been read."""

    def __init__(self, table):
        self.table = table
        self.scenarios = [[(i, j) for j in range(len(rows))] for i, rows in enumerate(table)]
        self.systems = [system for systems in self.scenarios for system in systems]
        self.values = {system: [] for system in self.systems}
        self.sums = {}

    def take(self, systems, n):
        for i, j in systems:
            values = self.values[i, j]
            values += [Fraction(self.table[i][j][r]) for r in range(len(values), n)]

    def taken(self):
        return [len(self.values[system]) for system in self.systems]

    def _sum(self, key, term, n):
        sums = self.sums.setdefault(key, [0])
        while len(sums) <= n:
            sums.append(sums[-1] + term(len(sums) - 1))
        return sums[n]

    def mean(self, a, n):
        return self._sum(a, self.values[a].__getitem__, n) / n

    def variance(self, a, b, n):
        x, y = self.values[a], self.values[b]
        squares = self._sum(frozenset((a, b)), lambda r: (x[r] - y[r]) ** 2, n)
        return (squares - n * (self.mean(a, n) - self.mean(b, n)) ** 2) / (n - 1)

    def tau(self, a, b, n):
        variance = self.variance(a, b, n)
        return float(n / variance) if variance else math.inf


class Boundary:
    def __init__(self, alpha, n_systems):
        self.c = -2 * math.log(2 * alpha / (n_systems - 1))

    def g(self, t):
        return math.sqrt((self.c + math.log(t + 1)) * (t + 1))

    def radius(self, t):
        return self.g(t) / t if t < math.inf else 0

    def separates(self, difference, t):
        return difference > 0 and difference >= self.radius(t)


def screened(x, boundary, systems, n, sign=1):
    """Return the systems that no other's mean is clearly above, or with sign -1, below."""

    def beats(b, a):
        return boundary.separates(sign * (x.mean(b, n) - x.mean(a, n)), x.tau(a, b, n))

    return [a for a in systems if not any(beats(b, a) for b in systems if b != a)]


def two_stage(table, delta, alpha=0.05, n0=10, error_allocation="additive"):
    x = Outputs(table)
    k, m = len(table), max(map(len, table))
    beta = alpha / {"additive": k + m - 2, "multiplicative": len(x.systems) - 1}[error_allocation]
    h = stats.t.ppf(1 - beta, n0 - 1)
    x.take(x.systems, n0)
    variances = [x.variance(a, b, n0) for a, b in combinations(x.systems, 2)]
    n = max(n0, *(math.ceil(h**2 * float(s2) / (delta / 2) ** 2) for s2 in variances))
    x.take(x.systems, n)
    return min(range(k), key=lambda i: max(x.mean(a, n) for a in x.scenarios[i])), x.taken()


def sequential(table, delta, alpha=0.05, n0=10):
    x = Outputs(table)
    boundary = Boundary(alpha, len(x.systems))
    alive = dict(enumerate(x.scenarios))
    n = n0
    while True:
        for systems in alive.values():
            x.take(systems, n)
        alive = {i: screened(x, boundary, systems, n) for i, systems in alive.items()}
        worst = {i: max(x.mean(a, n) for a in systems) for i, systems in alive.items()}
        c = {
            i: max((boundary.radius(x.tau(*pair, n)) for pair in combinations(own, 2)), default=0)
            for i, own in alive.items()
        }
        d = {
            (i, other): boundary.radius(min(x.tau(a, b, n) for a in alive[i] for b in alive[other]))
            for i, other in permutations(alive, 2)
        }
        beaten = {i for i, other in d if worst[i] - worst[other] - c[i] > d[i, other]}
        alive = {i: systems for i, systems in alive.items() if i not in beaten}
        if all(delta - c[i] >= d[i, other] for i, other in permutations(alive, 2)):
            return min(alive, key=worst.get), x.taken()
        n += 1


def vanilla(table, delta, alpha=0.05, n0=10):
    x = Outputs(table)
    boundary = Boundary(alpha, len(x.systems))
    t_star = optimize.brentq(lambda t: t * delta / 2 - boundary.g(t), 1e-12, 1e30, maxiter=1000)

    def select(systems, sign):
        n = n0
        while True:
            x.take(systems, n)
            systems = screened(x, boundary, systems, n, sign)
            if all(x.tau(a, b, n) >= t_star for a, b in combinations(systems, 2)):
                return max(systems, key=lambda a: sign * x.mean(a, n))
            n += 1

    best, _ = select([select(systems, 1) for systems in x.scenarios], -1)
    return best, x.taken()


def states(procedure, table):
    """Yield the states of the library's ``procedure`` on a table, checking each step's contract."""
    shape = Shape([len(rows) for rows in table])
    outputs = np.concatenate(table)
    offsets = np.arange(shape.n_systems) * outputs.shape[1]
    state = procedure._start(shape)
    yield state
    while not state.done:
        assert state.targets.max() <= outputs.shape[1], "the table is too short"
        before = state
        state = procedure._step(state, Samples(shape, state.targets, outputs.ravel(), offsets))
        assert (state.targets >= before.targets).all()
        assert state.done or (state.targets > before.targets).any()
        assert (before.used <= state.used).all()
        assert (state.used <= before.targets).all()
        yield state


def run(procedure, table):
    """Return the selection and the replications of the library's ``procedure`` on a table."""
    *_, state = states(procedure, table)
    return state.leader, state.used.tolist()


def mdm_table(k, m, length, seed):
    """Return a table for the paper's monotone means, with independent outputs of variance 1."""
    return np.random.default_rng(seed).normal(mdm(k, m)[..., None], size=(k, m, length))
