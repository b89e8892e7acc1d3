"""Models with designs that never run, or only in some replications."""

import rsb_asktell as rsb


class TooFew(rsb.Infeasible):
    """Neither pickle nor SimPy can make this again from its message."""

    def __init__(self, servers, *, needed):
        super().__init__(f"{servers} of {needed} servers")


def raising(servers, scenario, rng):
    draw = rng.uniform()
    if servers == 1 or (servers == 2 and draw < 0.3):
        raise TooFew(servers, needed=servers + 1)
    return {"cost": servers + draw}


def returning(servers, scenario, rng):
    try:
        return raising(servers, scenario, rng)
    except TooFew as infeasible:
        return infeasible


class Batches:
    def __init__(self, simulate):
        self.simulate = simulate

    def run(self, request):
        return [self.simulate(request.alternative, request.scenario, r) for r in request.rngs()]


def new_study():
    return rsb.Study([1, 2, 3, 4], 2, rsb.Adaptive(0.5), objective="cost", seed=3)


def queue(design, load, rng):
    if design["servers"] < 3:
        raise TooFew(design["servers"], needed=3)
    return abs(design["servers"] - 5) + design["rooms"] + load + rng.normal(0, 0.1)


def budget_search(**options):
    space = rsb.Space(servers=range(1, 9), rooms=range(4))
    return rsb.Study(space, 2, rsb.BayesianSearch(24, batch=3), seed=1, **options)


def told(study):
    return {
        (request.alternative, request.scenario, request.start + offset): value
        for request, values in study.observations()
        for offset, value in enumerate(values)
    }
