"""How many agents should answer the phone, when the distribution of service times is uncertain?

The model is the queue with abandonment of Fan, Hong and Zhang, "Distributionally Robust Selection
of the Best". Time is counted in mean service times.

    python examples/staffing.py                     # synthetic service times
    python examples/staffing.py --data calls.csv    # a column of your own
"""

import argparse
import heapq
import math
import sys

import numpy as np

import rsb_asktell as rsb

AGENTS = range(1, 11)  # The alternatives.
FAMILIES = ["lognormal", "gamma", "weibull"]  # Those that fit the data become the scenarios.
DELTA = 0.1  # A difference in cost too small to matter: a tenth of one agent.

CUSTOMERS = 10_000
INTERARRIVAL = rsb.Distribution("exponential", mean=0.1)
PATIENCE = rsb.Distribution("exponential", mean=5)


def queue_cost(agents, arrivals, services, patiences):
    """Serve the customers in order of arrival, and return the cost of the run."""
    free_at = [0.0] * agents  # A heap: the agent who is free first is on top.
    served, waited = 0, 0.0
    for arrival, service, patience in zip(arrivals, services, patiences, strict=True):
        wait = max(free_at[0] - arrival, 0.0)
        if wait <= patience:  # Otherwise the customer hangs up.
            heapq.heapreplace(free_at, arrival + wait + service)
            served += 1
            waited += wait
    # The costs of abandonment, of waiting and of staff.
    return 4 * math.log(len(arrivals) / served) + 2 * waited / served + agents


def simulate(agents, service, rng, unit=1.0):
    """Run one replication. Every random number comes from ``rng``, in a fixed order."""
    arrivals = INTERARRIVAL.sample(rng, CUSTOMERS).cumsum()
    services = service.sample(rng, CUSTOMERS) / unit
    patiences = PATIENCE.sample(rng, CUSTOMERS)
    return queue_cost(agents, arrivals.tolist(), services.tolist(), patiences.tolist())


def select(scenarios, unit, seed):
    """Find the number of agents whose worst mean cost over the scenarios is smallest."""
    study = rsb.Study(AGENTS, scenarios, rsb.Adaptive(delta=DELTA), seed=seed)
    while not study.done:
        for request in study.ask():
            agents, service = request.alternative, request.scenario
            study.tell(request, [simulate(agents, service, rng, unit) for rng in request.rngs()])
    return study.result()


def main(options):
    if options.data is None:
        print("Service times: synthetic (--data FILE reads your own)")
        times = np.random.default_rng(1).gamma(shape=0.9, scale=300, size=100)
    else:
        print(f"Service times: {options.data}")
        times = rsb.read_column(options.data, options.column)

    try:
        scenarios = rsb.AmbiguitySet.fit(times, families=FAMILIES, drop_zeros=options.drop_zeros)
    except rsb.EmptyAmbiguitySetError as error:
        if not options.closest:
            sys.exit(f"{error}\nThis script takes the closest fits if you add --closest.")
        scenarios = error.closest()
    print(scenarios, end="\n\n")

    unit = scenarios.data.mean()
    robust = select(scenarios, unit, options.seed)
    print(robust, end="\n\n")

    trusting = select([scenarios.best_fit], unit, options.seed)
    if robust.best == max(AGENTS):
        print(f"No more than {max(AGENTS)} agents were considered.")
    print(f"Best fit alone ({scenarios.best_fit.name}): {trusting.best} agents")
    print(f"Robust choice: {robust.best} agents")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", metavar="FILE", help="a file of service times, in any unit")
    parser.add_argument("--column", metavar="NAME", help="the column, if the file has several")
    parser.add_argument("--drop-zeros", action="store_true", help="leave out times that are 0")
    parser.add_argument("--closest", action="store_true", help="go on if every fit is rejected")
    parser.add_argument("--seed", type=int, default=1, help="the seed of the simulation")
    try:
        main(parser.parse_args())
    except rsb.RSBError as error:
        zeros = error.remedy_key == "drop_zeros"
        sys.exit(f"{error.cause} To leave them out, add --drop-zeros." if zeros else str(error))
