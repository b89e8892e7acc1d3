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
            more = max(self._table.shape[2], 32)
            noise = np.sqrt(1 - self.correlation) * self.noise(self._rng, (self.k, self.m, more))
            noise += np.sqrt(self.correlation) * self.noise(self._rng, more)
            block = self.means[..., None] + self.sd[..., None] * noise
            self._table = np.concatenate([self._table, block], axis=2)
        return self._table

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


def play_round(study, simulator):
    for request in study.ask():
        study.tell(request, simulator.run(request))


def finish(study, simulator):
    while not study.done:
        play_round(study, simulator)
    return study.result()
