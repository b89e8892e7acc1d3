"""How should a clinic staff four stations? A search over 2,560 designs of a SimPy model."""

import math

import simpy

import rsb_asktell as rsb
from rsb_adapters.simpy import Simulator

OPEN = 480  # Minutes. Those who are inside at closing time are still seen.
WAGES = {"clerks": 180, "nurses": 300, "doctors": 750, "technicians": 260}  # For a day.


def clinic(env, clerks, nurses, doctors, technicians, arrival, registration, triage, exam, test):
    desk, nurse = simpy.Resource(env, clerks), simpy.Resource(env, nurses)
    doctor, lab = simpy.Resource(env, doctors), simpy.Resource(env, technicians)
    waits = []

    def patient(visits):
        waited = 0
        for staff, minutes in visits:
            queued = env.now
            with staff.request() as turn:
                yield turn
                waited += env.now - queued
                yield env.timeout(minutes)
        waits.append(waited)

    def door():
        while env.now + (gap := arrival()) < OPEN:
            yield env.timeout(gap)
            # Drawn on arrival, so a patient needs the same care under every design.
            visits = [(desk, registration()), (nurse, triage()), (doctor, exam()), (lab, test())]
            env.process(patient([(staff, minutes) for staff, minutes in visits if minutes]))

    env.process(door())
    return {"wait": waits}


simulate = Simulator(
    clinic,
    scenario="arrival",  # A design is a dict of the model's keywords, so it needs no name here.
    fixed={
        "registration": rsb.Distribution("gamma", shape=4, scale=1),
        "triage": rsb.Distribution("gamma", shape=3, scale=3),
        "exam": rsb.Distribution("lognormal", log_mean=2.7, log_sd=0.4),
        "test": rsb.Distribution("gamma", shape=4, scale=5, zero_probability=0.6),
    },
    horizon=math.inf,
)


def make_study(space):
    by_hour = [8, 12, 11, 9, 7, 8, 7, 5]
    return rsb.Study(
        space,
        {"usual": rsb.Arrivals(by_hour), "winter": rsb.Arrivals([1.2 * n for n in by_hour])},
        rsb.Search(delta=50),
        objective=WAGES,
        constraints=[rsb.AtMost("wait", 15, tolerance=2)],
        baseline={"clerks": 2, "nurses": 3, "doctors": 5, "technicians": 3},
        seed=1,
    )


if __name__ == "__main__":
    space = rsb.Space(
        clerks=range(1, 6), nurses=range(1, 9), doctors=range(1, 9), technicians=range(1, 9)
    )
    study = make_study(space)
    print(study.optimize(simulate))
