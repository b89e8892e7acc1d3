"""Test problems with known means, and the plain loop that drives a study through one."""

import numpy as np

import rsb_asktell as rsb


def sc(k, m, distance=0.5):
    """The slippage configuration: every rival is worse by the same distance, in all scenarios."""
    return np.vstack([np.zeros(m), np.full((k - 1, m), distance)])


def mdm(k, m):
    """Monotone means: alternatives 0.5 apart, and scenarios 0.2 apart."""
    return 0.5 * np.arange(k)[:, None] - 0.2 * np.arange(m)


def mixed(k, m):
    """Alternatives as in MDM, each with one worst scenario and the rest tied."""
    return 0.5 * np.arange(k)[:, None] - 0.2 * (np.arange(m) > 0)


def one_bad(k, m, elsewhere=-0.5):
    """Every rival is worse than the best in one scenario only."""
    means = sc(k, m, elsewhere)
    means[1:, 0] = 0.5
    return means


def normal(rng, size):
    return rng.standard_normal(size)


def exponential(rng, size):
    return rng.standard_exponential(size) - 1


def lognormal(rng, size):
    return (rng.lognormal(size=size) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1))


def rare_event(rng, size, chance=0.01):
    return ((rng.random(size) < chance) - chance) / np.sqrt(chance * (1 - chance))


class Problem:
    """A table of outputs, drawn as far as it is read, and the same in whatever order it is read.

    Each ``noise`` has mean 0 and variance 1. ``correlation`` is that between any two systems at
    one replication. ``shuffle=True`` shuffles the rows and the columns; ``shuffle="each row"``
    gives every alternative its own order of scenarios, so that none is the worst for all.
    """

    def __init__(self, means, sd=1.0, *, seed=0, correlation=0.0, noise=normal, shuffle=False):
        self.means = np.array(means, dtype=float)
        self.sd = np.broadcast_to(sd, self.means.shape)
        self.k, self.m = self.means.shape
        self.seed, self.correlation, self.noise = seed, correlation, noise
        if shuffle:
            rng = np.random.default_rng([seed, 0])
            order = rng.permutation(np.arange(self.means.size).reshape(-1, self.m))
            order = (rng.permuted if shuffle == "each row" else rng.permutation)(order, axis=1)
            self.means, self.sd = self.means.ravel()[order], self.sd.ravel()[order]
        self._rng = np.random.default_rng([seed, 1])
        self._table = np.empty((self.k, self.m, 0))

    def outputs(self, n):
        """Return at least the first ``n`` replications, by alternative, scenario, replication."""
        while self._table.shape[2] < n:
            block = self._more(max(self._table.shape[2], 32))
            self._table = np.concatenate([self._table, block], axis=2)
        return self._table

    def _more(self, count):
        noise = np.sqrt(1 - self.correlation) * self.noise(self._rng, (self.k, self.m, count))
        noise += np.sqrt(self.correlation) * self.noise(self._rng, count)
        return self.means[..., None] + self.sd[..., None] * noise

    def run(self, request):
        stop = request.start + request.count
        return self.outputs(stop)[request.alternative, request.scenario, request.start : stop]

    def study(self, procedure, **options):
        return rsb.Study(self.k, self.m, procedure, **{"seed": self.seed, **options})

    def solve(self, procedure, **options):
        return finish(self.study(procedure, **options), self)

    def regret(self, alternative):
        """Return how much worse an alternative's worst-case mean is than the best."""
        worst = self.means.max(axis=1)
        return worst[alternative] - worst.min()


class Given(Problem):
    """Alternatives with one scenario each, given as their means and functions that draw outputs."""

    def __init__(self, *alternatives, seed=0):
        means, self.draws = zip(*alternatives, strict=True)
        super().__init__(np.array(means)[:, None], seed=seed)

    def _more(self, count):
        return np.array([[draw(self._rng, count)] for draw in self.draws], dtype=float)


def bernoulli(chance):
    return chance, lambda rng, size: rng.random(size) < chance


def steady(mean, sd):
    return mean, lambda rng, size: rng.normal(mean, sd, size)


# Outputs that people really have, each with a delta. The first alternative is the bad one.
ORDINARY = {
    "0 or 1": (0.03, bernoulli(0.06), bernoulli(0.02)),
    "mostly 0": (
        0.25,
        (1.0, lambda rng, size: rng.exponential(10, size) * (rng.random(size) < 0.1)),
        steady(0.7, 0.05),
    ),
    "hidden cost": (
        0.25,
        (0.9, lambda rng, size: rng.normal(0, 0.3, size) + 30 * (rng.random(size) < 0.03)),
        steady(0.6, 0.3),
    ),
}


class Mirrored:
    """A problem's outputs with their signs changed, to be maximized."""

    def __init__(self, problem):
        self.problem = problem

    def run(self, request):
        return -self.problem.run(request)

    def solve(self, procedure, bounds=None):
        bounds = bounds and (-bounds[1], -bounds[0])
        return finish(self.problem.study(procedure, direction="maximize", bounds=bounds), self)


class Limited:
    """A problem whose further outputs must each have a mean of at most 0, in every scenario.

    All outputs are shuffled alike, and ``between`` is their correlation within a replication.
    With ``costs`` the objective is known, and its output is ignored.
    """

    def __init__(self, objective, *limited, tolerance=0.25, costs=None, between=0.0, **options):
        self.parts = [Problem(means, **options) for means in (objective, *limited)]
        self.tolerance, self.costs, self.between = tolerance, costs, between
        self.names = [f"y{number}" for number in range(len(self.parts))]
        self.k, self.m, self.seed = self.parts[0].k, self.parts[0].m, self.parts[0].seed
        self._shared = Problem(0 * self.parts[0].means, **options)
        for number, part in enumerate([*self.parts, self._shared]):
            part._rng = np.random.default_rng([self.seed, 1, number])
        self._tables = self._mixed(1)

    def _mixed(self, n):
        own, shared = np.sqrt(1 - self.between), np.sqrt(self.between) * self._shared.outputs(n)
        return [(1 - own) * p.means[..., None] + own * p.outputs(n) + shared for p in self.parts]

    def tables(self, n):
        """Return at least the first ``n`` replications of each output."""
        if self._tables[0].shape[2] < n:
            self._tables = self._mixed(n)
        return self._tables

    def run(self, request):
        stop = request.start + request.count
        where = request.alternative, request.scenario, slice(request.start, stop)
        rows = zip(*(table[where].tolist() for table in self.tables(stop)), strict=True)
        return [dict(zip(self.names, row, strict=True)) for row in rows]

    def study(self, procedure, **options):
        return rsb.Study(
            self.k,
            self.m,
            procedure,
            objective="y0" if self.costs is None else self.costs.__getitem__,
            constraints=[rsb.AtMost(name, 0, tolerance=self.tolerance) for name in self.names[1:]],
            **{"seed": self.seed, **options},
        )

    def solve(self, procedure, **options):
        return finish(self.study(procedure, **options), self)

    def is_right(self, choice, delta):
        """Return whether an alternative, or None, is an answer that the guarantee allows."""
        excess = np.max([part.means.max(axis=1) for part in self.parts[1:]], axis=0)
        worst = (
            self.parts[0].means.max(axis=1) if self.costs is None else np.array(self.costs, float)
        )
        best = worst[excess <= -self.tolerance].min(initial=np.inf)
        if choice is None:
            return best == np.inf
        return excess[choice] <= 0 and worst[choice] <= best + delta


def half_feasible(k, m):
    """Means of a limited output, by which the better half of MDM's alternatives break the limit."""
    i = np.arange(k)[:, None] - k // 2
    return np.where(i < 0, -0.25, -0.5) - 0.5 * i - 0.2 * np.arange(m)


def on_the_edge(case, limits):
    """Return the means of an objective and of ``limits`` outputs, where a mistake is easiest."""
    limited = np.full((limits, 3, 3), -1.0)
    if case == "broken by a hair":
        limited[-1, 0, 0] = 0.001
    elif case == "met by just the tolerance":
        limited[:, 0] = -0.25
    else:
        limited[np.arange(3) % limits, np.arange(3), np.arange(3)] = 0.001
    return np.arange(3.0)[:, None] + np.zeros(3), *limited


EDGES = ["broken by a hair", "met by just the tolerance", "none qualifies"]


def play_round(study, simulator):
    for request in study.ask():
        study.tell(request, simulator.run(request))


def finish(study, simulator):
    while not study.done:
        play_round(study, simulator)
    return study.result()
