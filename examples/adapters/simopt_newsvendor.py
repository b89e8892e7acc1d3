"""How much should a newsvendor order? SimOpt's own model, unchanged, with synthetic demand data."""

import numpy as np

import rsb_asktell as rsb
from rsb_adapters.simopt import Simulator

# Each scenario is a distribution, and takes the place of the model's own demand.
simulate = Simulator(
    "CNTNEWS", alternative="order_quantity", scenario="demand_model", output="profit"
)

if __name__ == "__main__":
    demands = np.random.default_rng(1).gamma(shape=4, scale=25, size=30)
    scenarios = rsb.AmbiguitySet.fit(demands, families=["lognormal", "gamma", "weibull"])
    procedure = rsb.Adaptive(delta=10)
    study = rsb.Study([30, 60, 90, 120, 150], scenarios, procedure, direction="maximize", seed=1)
    print(study.optimize(simulate))
