"""What are the fewest agents who meet a service level, whichever fit to the service times is right?

At most 5% of callers may hang up, and the others may wait a quarter of UNIT on average. The queue
is that of staffing.py, and the service times are in seconds.

    python examples/staffing_targets.py                     # synthetic service times
    python examples/staffing_targets.py --data calls.csv    # a column of your own
    rsb run examples/staffing_targets.toml                  # the same from a study file
"""

import staffing

import rsb_asktell as rsb

UNIT = 267.4  # Seconds. Ten calls come in this time, and a caller's mean patience is five of them.
TODAY = 12  # The agents who work there now.
TARGETS = [
    rsb.AtMost("abandoned", 0.05, tolerance=0.005),
    rsb.AtMost("wait", 0.25, tolerance=0.025),
]


def simulate(agents, service, rng):
    abandoned, wait = staffing.run_queue(agents, service, rng, UNIT)
    return {"abandoned": abandoned, "wait": wait}


def define(scenarios, seed):
    return rsb.Study(
        range(1, 21),
        scenarios,
        rsb.Adaptive(delta=0.5),
        objective=lambda agents: agents,  # Known without simulating.
        constraints=TARGETS,
        baseline=TODAY,
        seed=seed,
    )


def main(scenarios, seed):
    study = define(scenarios, seed)
    result = study.optimize(simulate)
    print(result, end="\n\n")

    # The guarantee is about the fits. Are the targets met in the call centre itself?
    choice = TODAY if result.best is None else result.best
    print(study.assess(scenarios, choice=choice).optimize(simulate))


if __name__ == "__main__":
    staffing.run_script(main, __doc__)
