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

# What this script's user can do about an error, by the error's remedy_key.
REMEDIES = {
    "drop_zeros": "To leave them out, add --drop-zeros.",
    "if_rejected": "To go on with the closest fits, add --closest.",
}


def draw(service, rng, unit=1.0, customers=CUSTOMERS):
    """Return the arrival times, service times and patiences: all from ``rng``, in a fixed order."""
    arrivals = INTERARRIVAL.sample(rng, customers).cumsum()
    return arrivals, service.sample(rng, customers) / unit, PATIENCE.sample(rng, customers)


def serve(agents, arrivals, services, patiences):
    """Serve the customers in order. Return the share who hang up, and the others' mean wait."""
    free_at = [0.0] * agents  # A heap: the agent who is free first is on top.
    served, waited = 0, 0.0
    for arrival, service, patience in zip(arrivals, services, patiences, strict=True):
        wait = max(free_at[0] - arrival, 0.0)
        if wait <= patience:  # Otherwise the customer hangs up.
            heapq.heapreplace(free_at, arrival + wait + service)
            served += 1
            waited += wait
    return 1 - served / len(arrivals), waited / served


def run_queue(agents, service, rng, unit=1.0):
    """Run one replication of the queue."""
    return serve(agents, *(times.tolist() for times in draw(service, rng, unit)))


def cost(agents, abandoned, wait):
    """Return the costs of abandonment, of waiting and of staff."""
    return -4 * math.log(1 - abandoned) + 2 * wait + agents


def simulate(agents, service, rng, unit=1.0):
    """Return the cost of one replication."""
    return cost(agents, *run_queue(agents, service, rng, unit))


def finish(study, unit):
    """Ask for replications and tell their costs, until the study is done."""
    while not study.done:
        for request in study.ask():
            agents, service = request.alternative, request.scenario
            study.tell(request, [simulate(agents, service, rng, unit) for rng in request.rngs()])
    return study.result()


def main(scenarios, seed):
    unit = scenarios.data.mean()
    study = rsb.Study(AGENTS, scenarios, rsb.Adaptive(delta=DELTA), seed=seed)
    robust = finish(study, unit)  # The number of agents with the smallest worst mean cost.
    print(robust, end="\n\n")

    trusting = finish(rsb.Study(AGENTS, [scenarios.best_fit], study.procedure, seed=seed), unit)

    # All the fits share the luck of one sample. What can be said of the call centre itself?
    print(finish(study.assess(scenarios), unit), end="\n\n")

    if robust.best == max(AGENTS):
        print(f"No more than {max(AGENTS)} agents were considered.")
    print(f"Best fit alone ({scenarios.best_fit.name}): {trusting.best} agents")
    print(f"Robust choice: {robust.best} agents")


def fit_service_times(options):
    if options.data is None:
        print("Service times: synthetic (--data FILE reads your own)")
        times = np.random.default_rng(1).gamma(shape=0.9, scale=300, size=100)
    else:
        print(f"Service times: {options.data}")
        times = rsb.read_column(options.data, options.column)
    try:
        return rsb.AmbiguitySet.fit(times, families=FAMILIES, drop_zeros=options.drop_zeros)
    except rsb.EmptyAmbiguitySetError as error:
        if not options.closest:
            raise
        return error.closest()


def run_script(main, description):
    """Read the command line, fit the service times, and call ``main(scenarios, seed)``."""
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("--data", metavar="FILE", help="a file of service times")
    parser.add_argument("--column", metavar="NAME", help="the column, if the file has several")
    parser.add_argument("--drop-zeros", action="store_true", help="leave out times that are 0")
    parser.add_argument("--closest", action="store_true", help="go on if every fit is rejected")
    parser.add_argument("--seed", type=int, default=1, help="the seed of the simulation")
    options = parser.parse_args()
    try:
        scenarios = fit_service_times(options)
        print(scenarios, end="\n\n")
        main(scenarios, options.seed)
    except rsb.RSBError as error:
        sys.exit(f"{error.cause.rstrip()}\n{REMEDIES.get(error.remedy_key, error.remedy)}".rstrip())


if __name__ == "__main__":
    run_script(main, __doc__)
