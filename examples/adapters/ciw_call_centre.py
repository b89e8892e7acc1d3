"""How many agents does a call centre need, when callers hang up? Ciw, with synthetic data."""

import ciw
import numpy as np

import rsb_asktell as rsb
from rsb_adapters.ciw import Simulator


def call_centre(agents, arrival, service, patience):
    return ciw.create_network(
        arrival_distributions=[arrival],
        service_distributions=[service],
        reneging_time_distributions=[patience],
        number_of_servers=[agents],
    )


def cost(records, agents):
    lost = np.mean([record.record_type == "renege" for record in records])
    return 100 * lost + 6 * agents  # An agent is worth six calls in a hundred.


simulate = Simulator(
    call_centre,
    alternative="agents",
    fixed={"arrival": rsb.Distribution("exponential", mean=1)},
    output=cost,
    horizon=240,
    warmup=30,
)

if __name__ == "__main__":
    minutes = np.random.default_rng(1).gamma(shape=2, scale=1.5, size=40)
    # Each scenario is a dict, whose keys are keywords of the model.
    scenarios = rsb.AmbiguitySet.product(
        service=rsb.AmbiguitySet.fit(minutes, families=["lognormal", "gamma"]),
        patience=[rsb.Distribution("exponential", mean=mean) for mean in (2, 4)],
    )
    study = rsb.Study([2, 3, 4, 5, 6], scenarios, rsb.Adaptive(delta=1), seed=1)
    print(study.optimize(simulate))
