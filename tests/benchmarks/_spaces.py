"""Spaces of designs with known answers. `loss` is how much worse a design is than the best.

Each problem draws a replication's random numbers once, and keeps them for all designs.
"""

from functools import cache
from itertools import product
from types import MappingProxyType

import numpy as np
from numba import njit
from scipy import sparse, stats
from scipy.sparse.linalg import spsolve

import rsb_asktell as rsb


class Posed:
    scenarios = (0,)

    def __init__(self, seed):
        self.seed, self._draws = seed, []
        self._rng = np.random.default_rng([seed, 1])

    def study(self, procedure=None):
        procedure = procedure or rsb.Search(self.delta)
        return rsb.Study(self.space, self.scenarios, procedure, seed=self.seed, **self.question)

    def values(self, design, scenario, start, count):
        while len(self._draws) < start + count:
            self._draws.append(self.draw(self._rng))
        return [self.simulate(design, scenario, x) for x in self._draws[start : start + count]]

    def run(self, request):
        return self.values(request.alternative, request.scenario, request.start, request.count)


class Line(Posed):
    """Three stations with finite buffers (Pichitlamken, Nelson and Hong, 2006)."""

    delta = 0.1

    def __init__(self, total, seed):
        super().__init__(seed)
        self.total, rates = total, range(1, total - 1)
        self.space = rsb.Space(r1=rates, r2=rates, b2=range(1, total))
        rule = rsb.AtMost({"r1": 1, "r2": 1}, total - 1)
        self.question = {"constraints": [rule], "direction": "maximize"}

    def draw(self, rng):
        return rng.standard_exponential((2050, 3), np.float32)

    def simulate(self, design, _, work):
        r1, r2, b2 = design.values()
        return _throughput(work, r1, r2, self.total - r1 - r2, b2, self.total - b2)

    def loss(self, design):
        best = {20: (6, 7, 12), 50: (16, 17, 29), 128: (43, 43, 54)}[self.total]
        return _steady(self.total, *best) - _steady(self.total, *design.values())


@njit(cache=False)
def _throughput(work, r1, r2, r3, b2, b3):
    left = np.zeros((len(work) + 1, 3))  # When each job left each station.
    for job in range(1, len(left)):
        a = max(left[job - 1, 0] + work[job - 1, 0] / r1, left[max(job - b2, 0), 1])
        b = max(max(a, left[job - 1, 1]) + work[job - 1, 1] / r2, left[max(job - b3, 0), 2])
        left[job, 0], left[job, 1] = a, b
        left[job, 2] = max(b, left[job - 1, 2]) + work[job - 1, 2] / r3
    return 50 / (left[2050, 2] - left[2000, 2])


@cache
def _steady(total, r1, r2, b2):
    """Return the throughput by the Markov chain of the jobs that have finished stations 1 and 2."""
    r3, b3 = total - r1 - r2, total - b2
    states = [(x, y) for y in range(b3 + 2) for x in range(b2 + 2 - (y > b3))]
    place = {state: number for number, state in enumerate(states)}
    rates = sparse.lil_array((len(states), len(states)))
    for (x, y), here in place.items():
        for rate, state in ((r1, (x + 1, y)), (r2, (x - 1, y + 1)), (r3, (x, y - 1))):
            if state in place:
                rates[place[state], here] += rate
                rates[here, here] -= rate
    chances = np.append(1, spsolve(rates.tocsc()[1:, 1:], -rates[1:, [0]].toarray().ravel()))
    return r3 * sum(chances[place[s]] for s in states if s[1]) / chances.sum()


class Clinic(Posed):
    """Six stations, two kinds of patient, and a limit on each kind's wait."""

    delta, scenarios = 0.5, (0.25, 0.30, 0.33)
    prices = MappingProxyType(dict(zip("abcdef", (3, 2, 8, 5, 13, 6), strict=True)))
    space = rsb.Space(dict.fromkeys(prices, range(2, 10)))
    limits = (rsb.AtMost("first", 15, tolerance=1.5), rsb.AtMost("second", 10, tolerance=1))

    @property
    def question(self):
        return {"objective": self.prices, "constraints": self.limits}

    def draw(self, rng):
        services = rng.gamma(2, 0.5, (6, 600)) * np.array([[6, 9, 16, 20, 45, 30]]).T
        return rng.standard_exponential(600).cumsum(), rng.random(600), services

    def simulate(self, design, rate, draws):
        first, second = _waits(np.array(list(design.values())), draws[0] / rate, *draws[1:])
        return {"first": first, "second": second}

    def cost(self, design):
        return sum(self.prices[name] * servers for name, servers in design.items())

    def loss(self, design):
        """Infinite for a design that breaks a limit, by 20,000 runs of the worst scenario."""
        return self.cost(design) - 179 if _qualifies(*design.values()) else np.inf


@cache
def _qualifies(*servers):
    clinic, design = Clinic(0), dict(zip(Clinic.prices, servers, strict=True))
    rng = np.random.default_rng(0)
    rows = [clinic.simulate(design, 0.33, clinic.draw(rng)) for _ in range(20_000)]
    return all(np.mean([row[c.output] for row in rows]) <= c.limit for c in clinic.limits)


@njit(cache=False)
def _waits(servers, arrivals, routes, services):
    clock, waited, first = arrivals.copy(), np.zeros(len(arrivals)), routes < 0.75
    visits = (routes < 1, first, first, routes < 0.45, ~first, ~first)
    for station in range(6):
        free, visitors = np.zeros(servers[station]), np.flatnonzero(visits[station])
        for patient in visitors[np.argsort(clock[visitors], kind="mergesort")]:
            server = free.argmin()
            start = max(free[server], clock[patient])
            waited[patient] += start - clock[patient]
            clock[patient] = free[server] = start + services[station, patient]
    return waited[first].mean(), waited[~first].mean()


class Stock(Posed):
    """An (s, S) inventory over 30 periods, under three mean demands."""

    delta, scenarios = 0.5, (20, 25, 30)
    space = rsb.Space(s=range(1, 101), span=range(1, 101))

    @property
    def question(self):
        return {}

    def draw(self, rng):
        chances = rng.random(30)
        return {mean: _poisson(mean).cumsum().searchsorted(chances) for mean in self.scenarios}

    def simulate(self, design, mean, demands):
        top = level = design["s"] + design["span"]
        cost = 0
        for demand in demands[mean].tolist():
            if level <= design["s"]:
                cost, level = cost + 32 + 3 * (top - level), top
            level -= demand
            cost += max(level, -5 * level)
        return cost / 30

    def loss(self, design):
        worst = _stock_costs()
        return worst[design["s"] - 1, design["span"] - 1] - worst.min()


@cache
def _poisson(mean):
    return stats.poisson.pmf(np.arange(100), mean)


@cache
def _stock_costs():
    """Return the exact worst-case means, by the law of how far the level is below S."""
    below, found = np.arange(200), np.zeros((100, 100))
    for mean in Stock.scenarios:
        for span in range(1, 101):
            law, ordering, ends = 1.0 * (below == 0), 0.0, np.zeros(200)
            for _ in range(30):
                ordering += law[span:] @ (32 + 3 * below[span:])
                law = np.append(law[0] + law[span:].sum(), law[1:span])
                law = np.pad(np.convolve(law, _poisson(mean)), (0, 101 - span))
                ends += law
            levels = np.arange(1, 101)[:, None] + span - below
            costs = (ordering + np.maximum(levels, -5 * levels) @ ends) / 30
            found[:, span - 1] = np.maximum(found[:, span - 1], costs)
    return found


class Noisy(Posed):
    """A function of the design under independent normal noise."""

    def values(self, design, scenario, start, count):
        return self._rng.normal(self.mean(design, scenario), self.sd, count)


class Peaks(Noisy):
    """25 peaks (Xu, Nelson and Hong, 2010)."""

    delta, sd = 0.05, 0.3
    space = rsb.Space(x=range(101), y=range(101))

    @property
    def question(self):
        return {"direction": "maximize"}

    def mean(self, design, _=0):
        x = np.array(list(design.values()))
        return float((np.sin(0.05 * np.pi * x) ** 6 / 2 ** (2 * ((x - 10) / 80) ** 2)).sum())

    def loss(self, design):
        return 2 - self.mean(design)


class Shifts(Posed):
    """The fewest agents over 12 hours, for a limit on the backlog that is carried over."""

    delta, scenarios = 0.5, (1.0, 1.1)
    demand = np.array([8, 14, 25, 34, 30, 22, 26, 33, 28, 19, 12, 7])
    space = rsb.Space({f"hour{hour}": range(1, 13) for hour in range(12)})

    @property
    def question(self):
        limit = rsb.AtMost("backlog", 2, tolerance=0.4)
        return {"objective": dict.fromkeys(self.space.factors, 1), "constraints": [limit]}

    def draw(self, rng):
        chances = rng.random(12)
        return {x: stats.poisson.ppf(chances, x * self.demand).tolist() for x in self.scenarios}

    def simulate(self, design, scenario, calls):
        backlog = total = 0
        for agents, arriving in zip(design.values(), calls[scenario], strict=True):
            backlog = max(backlog + arriving - 4 * agents, 0)
            total += backlog
        return {"backlog": total / 12}

    def loss(self, design):
        """The cost above the least that meets the limit by its tolerance, or infinity."""
        if self._backlog(list(design.values())) > 2:
            return np.inf
        return sum(design.values()) - _fewest_agents()

    @classmethod
    def _backlog(cls, agents):
        """Return the exact mean in the busier scenario."""
        law, total = np.ones(1), 0.0
        for count, mean in zip(agents, 1.1 * cls.demand, strict=True):
            law = np.convolve(law, _poisson(mean))
            law = np.append(law[: 4 * count + 1].sum(), law[4 * count + 1 :])
            total += law @ np.arange(len(law))
        return total / 12


@cache
def _fewest_agents():
    """Return the least staff that is found from the top down, by removals and exchanges."""
    agents, unit = np.full(12, 12), np.eye(12, dtype=int)
    while True:
        fewer = min((a for a in agents - unit if a.min()), key=Shifts._backlog)
        while True:
            swaps = (a for a in (fewer + unit[:, None] - unit).reshape(-1, 12) if a.min())
            best = min(swaps, key=Shifts._backlog)
            if Shifts._backlog(best) >= Shifts._backlog(fewer):
                break
            fewer = best
        if Shifts._backlog(fewer) > 1.6:
            return int(agents.sum())
        agents = fewer


class Supplier(Posed):
    """A newsvendor who also picks one of six suppliers and a price, under three demands."""

    delta, scenarios = 2.0, (0.8, 1.0, 1.2)
    terms = (("north", 5.0, 0.95), ("east", 4.2, 0.6), ("local", 6.0, 1.0))
    terms += (("south", 4.6, 0.85), ("west", 3.9, 0.4), ("abroad", 4.4, 0.75))
    space = rsb.Space(
        supplier=[name for name, _, _ in terms], order=range(10, 201, 5), price=range(7, 17)
    )

    @property
    def question(self):
        return {"direction": "maximize"}

    def draw(self, rng):
        return rng.standard_exponential(20), rng.random(20)

    def simulate(self, design, market, draws):
        _, cost, reliable = next(each for each in self.terms if each[0] == design["supplier"])
        delivered = design["order"] * np.where(draws[1] < reliable, 1, 0.3)
        sold = np.minimum(delivered, market * 20 * (18 - design["price"]) * draws[0])
        return float((design["price"] * sold - cost * delivered).mean())

    def _worst(self, design):
        _, cost, reliable = next(each for each in self.terms if each[0] == design["supplier"])
        delivered, mean = design["order"] * np.array([1, 0.3]), 16 * (18 - design["price"])
        profits = design["price"] * mean * -np.expm1(-delivered / mean) - cost * delivered
        return profits @ (reliable, 1 - reliable)

    def loss(self, design):
        return max(map(self._worst, self.space)) - self._worst(design)


class Bowl(Noisy):
    """Ten factors of 15 levels, each of which interacts with the next, under two scenarios."""

    delta, sd, scenarios = 0.5, 1.0, (-0.5, 0.5)
    space = rsb.Space({f"x{factor}": range(15) for factor in range(10)})
    centre = (3, 11, 7, 5, 12, 2, 8, 9, 4, 10)

    @property
    def question(self):
        return {}

    def mean(self, design, shift):
        x = np.array(list(design.values())) - self.centre
        return float((x @ x + 0.6 * x[1:] @ x[:-1]) + shift * x[:3].sum())

    def loss(self, design):
        return max(self.mean(design, shift) for shift in self.scenarios)


class Beds(Posed):
    """240 nursing hours a day to share out as beds in four wards, for the fewest turned away."""

    delta, scenarios = 0.1, (0.9, 1.0, 1.15)
    hours = MappingProxyType({"general": 2, "surgical": 3, "cardiac": 4, "intensive": 6})
    demand = np.array([24, 16, 11, 7])
    space = rsb.Space(dict.fromkeys(hours, range(41)))

    @property
    def question(self):
        return {"constraints": [rsb.Exactly(self.hours, 240)]}

    def draw(self, rng):
        chances = rng.random((4, 30))
        return {
            load: np.array(
                [
                    _poisson(load * mean).cumsum().searchsorted(nights)
                    for mean, nights in zip(self.demand, chances, strict=True)
                ]
            )
            for load in self.scenarios
        }

    def simulate(self, design, load, patients):
        beds = np.array(list(design.values()))[:, None]
        return float(np.maximum(patients[load] - beds, 0).sum(axis=0).mean())

    def loss(self, design):
        turned_away, least = _turned_away()
        return turned_away[range(4), list(design.values())].sum() - least


@cache
def _turned_away():
    """Return the exact means by ward and beds in the busiest scenario, and the least sum."""
    excess = np.maximum(np.arange(100) - np.arange(41)[:, None], 0)
    table = np.array([excess @ _poisson(1.15 * mean) for mean in Beds.demand])
    beds = np.indices([41] * 4).reshape(4, -1).T
    beds = beds[beds @ list(Beds.hours.values()) == 240]
    return table, table[range(4), beds].sum(axis=1).min()


class Launch(Posed):
    """The price, the advertising and the order for a new product, under three sizes of market."""

    delta, scenarios = 5.0, (0.8, 1.0, 1.2)
    space = rsb.Space(
        price=rsb.Real(6, 20), advertising=rsb.Real(10, 1000, log=True), order=rsb.Real(0, 400)
    )

    @property
    def question(self):
        return {"direction": "maximize"}

    def draw(self, rng):
        return rng.standard_exponential(50)

    def simulate(self, design, market, luck):
        price, advertising, order = design.values()
        sold = np.minimum(order, market * _launch_demand(price, advertising) * luck).mean()
        return float(price * sold - 4 * order - advertising)

    def loss(self, design):
        return _best_launch() - float(_launch_profit(*design.values()))


def _launch_demand(price, advertising):
    return 12 * (22 - price) * advertising**0.15


def _launch_profit(price, advertising, order):
    """Return the exact mean in the smallest market."""
    mean = 0.8 * _launch_demand(price, advertising)
    return price * mean * -np.expm1(-order / mean) - 4 * order - advertising


@cache
def _best_launch():
    return float(_launch_profit(*np.ix_(*Launch.space.factors.values())).max())


class Queues(Posed):
    """The cheapest servers for three queues in a row. Nine designs in ten are unstable."""

    delta, scenarios = 0.5, (8, 9, 10)
    prices = MappingProxyType({"desk": 3, "exam": 5, "lab": 2})
    rates = (1.0, 0.7, 1.5)
    space = rsb.Space(dict.fromkeys(prices, range(1, 21)))

    @property
    def question(self):
        return {"objective": self.prices, "constraints": [rsb.AtMost("wait", 0.8, tolerance=0.08)]}

    def draw(self, rng):
        return rng.random((3, 200)), rng.standard_exponential((3, 200))

    def simulate(self, design, arrivals, draws):
        """Return the mean wait of 200 customers who each meet the steady state."""
        chance, drain = _steady_queues(arrivals, *design.values())
        if drain.min() <= 0:
            return rsb.Infeasible("a queue is unstable")
        waits = (draws[0] < chance[:, None]) * draws[1] / drain[:, None]
        return {"wait": float(waits.sum(axis=0).mean())}

    def loss(self, design):
        """The cost above the least that meets the limit by its tolerance, or infinity."""
        if _steady_wait(*design.values()) > 0.8:
            return np.inf
        return float(np.dot(list(design.values()), list(self.prices.values())) - _least_cost())


@cache
def _steady_queues(arrivals, *servers):
    """Return each queue's chance of a wait (Erlang's C), and the rate at which that wait ends."""
    servers, loads = np.array(servers), arrivals / np.array(Queues.rates)
    blocked = stats.poisson.pmf(servers, loads) / stats.poisson.cdf(servers, loads)
    return blocked / (1 - loads / servers * (1 - blocked)), servers * Queues.rates - arrivals


def _steady_wait(*servers):
    chance, drain = _steady_queues(10, *servers)
    return (chance / drain).sum() if drain.min() > 0 else np.inf


@cache
def _least_cost():
    stable = product(range(11, 21), range(15, 21), range(7, 21))
    prices = list(Queues.prices.values())
    return min(np.dot(servers, prices) for servers in stable if _steady_wait(*servers) <= 0.72)
