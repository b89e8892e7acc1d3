"""The best that 300 runs can find, for a SimPy model that is too slow for a proof.

A run is a week of an emergency department, and there are five million designs. The study is
stored, so Ctrl-C loses nothing. With Matplotlib, it draws the leader against the runs used.
"""

import argparse
import importlib.util
import math

import simpy
from scipy import stats

import rsb_asktell as rsb
from rsb_adapters.simpy import Simulator

DAY = 24 * 60  # Minutes.
SPACE = rsb.Space(
    nurses=range(1, 9),
    doctors=range(2, 14),
    scanners=range(1, 7),
    beds=range(8, 49),
    cleaning=rsb.Real(10, 60, step=0.5),  # The minutes until a bed is ready again.
    order=["first come", "urgent first"],
)
# For a day. Quicker cleaning takes more staff.
COSTS = {"nurses": 900, "doctors": 2400, "scanners": 1500, "beds": 200, "cleaning": -20}
LIMITS = [rsb.AtMost("urgent_wait", 15, tolerance=2), rsb.AtMost("other_wait", 45, tolerance=5)]


def department(env, nurses, doctors, scanners, beds, cleaning, order, arrival, kind, care, days):
    nurse, doctor = simpy.Resource(env, nurses), simpy.PriorityResource(env, doctors)
    scanner, bed = simpy.Resource(env, scanners), simpy.PriorityResource(env, beds)
    waits = {"urgent_wait": [], "other_wait": []}

    def visit(request, minutes):
        queued = env.now
        with request as turn:
            yield turn
            waited = env.now - queued
            yield env.timeout(minutes)
        return waited

    def patient(is_urgent, is_scanned, minutes):
        priority = 0 if is_urgent and order == "urgent first" else 1
        waited = yield from visit(nurse.request(), minutes["triage"])
        queued = env.now
        with bed.request(priority) as turn:
            yield turn
            waited += env.now - queued
            waited += yield from visit(doctor.request(priority), minutes["exam"])
            if is_scanned:
                waited += yield from visit(scanner.request(), minutes["scan"])
            waits["urgent_wait" if is_urgent else "other_wait"].append(waited)
            yield env.timeout(minutes["rest"] + cleaning)

    def door():
        while env.now + (gap := arrival()) < days * DAY:
            yield env.timeout(gap)
            # Drawn on arrival, so a patient needs the same care under every design.
            usual = {"triage": 8, "exam": 25, "scan": 20, "rest": 45}
            minutes = {step: mean * care() for step, mean in usual.items()}
            env.process(patient(kind() < 0.25, kind() < 0.3, minutes))
            if len(bed.queue) + len(nurse.queue) > 200:
                raise rsb.Infeasible("the queue grows without end")

    env.process(door())
    return waits


def make_simulator(days):
    kind = rsb.Distribution.from_scipy(stats.uniform())
    care = rsb.Distribution("gamma", shape=3, scale=1 / 3)
    fixed = {"kind": kind, "care": care, "days": days}
    return Simulator(department, scenario="arrival", fixed=fixed, horizon=math.inf)


def make_study(budget, storage=None):
    by_hour = [5] * 7 + [9, 12] + [14] * 4 + [12] * 7 + [9, 8, 7, 6]
    return rsb.Study(
        SPACE,
        {"usual": rsb.Arrivals(by_hour), "winter": rsb.Arrivals([1.15 * n for n in by_hour])},
        rsb.BayesianSearch(budget),
        objective=COSTS,
        constraints=LIMITS,
        seed=1,
        storage=storage,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=300, help="a larger one goes on")
    parser.add_argument("--days", type=int, default=7, help="the length of a run")
    options = parser.parse_args()
    with make_study(options.budget, f"department-{options.days}-days.db") as study:
        result = study.optimize(make_simulator(options.days), n_jobs=-1)
    print(result)
    if importlib.util.find_spec("matplotlib"):
        ax = rsb.plot_leader(result, words={"objective": "cost of a day"})
        ax.figure.savefig("leader.png", dpi=110)


if __name__ == "__main__":
    main()
