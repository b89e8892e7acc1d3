import rsb_asktell as rsb

PROCEDURES = [
    rsb.Adaptive(0.5),
    rsb.FixedBudget(600),
    rsb.EqualAllocation(40),
    rsb.TwoStage(1.0),
    rsb.Sequential(0.5),
    rsb.Vanilla(1.0),
]
