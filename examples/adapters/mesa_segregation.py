"""Which housing density keeps the most residents content? Mesa's own Schelling model, unchanged."""

from mesa.examples import Schelling

import rsb_asktell as rsb
from rsb_adapters.mesa import Simulator

simulate = Simulator(
    Schelling,
    alternative="density",
    fixed={"width": 8, "height": 8},
    output="pct_happy",
    horizon=5,
)

if __name__ == "__main__":
    # Nobody knows how many like neighbours the residents want, or how large the minority is.
    scenarios = [
        {"homophily": homophily, "minority_pc": minority}
        for homophily in (0.4, 0.6)
        for minority in (0.2, 0.5)
    ]
    procedure = rsb.Adaptive(delta=5)
    study = rsb.Study([0.3, 0.6, 0.9], scenarios, procedure, direction="maximize", seed=1)
    print(study.optimize(simulate))
