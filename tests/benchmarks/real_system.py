"""How often an assessment's claims hold, over many data sets drawn from a known truth."""

import itertools

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks import _real
from tests.benchmarks._common import header, is_quick, row
from tests.benchmarks._truths import Newsvendor, Sequencing, ServiceLevel, Staffing, System, draws

DATA_SETS = 400


class Wards(System):
    """Beds in two wards, each with a limit on its overflow. A replication is five days.

    The second ward takes the first's overflow, so designs that differ in the first ward alone
    often have equal runs of the second's, but not equal means.
    """

    days = 5
    truth_replications = 200_000
    alternatives = tuple(itertools.product(range(12, 28, 2), repeat=2))
    limits = (rsb.AtMost("first", 0.3, tolerance=0.05), rsb.AtMost("second", 0.6, tolerance=0.1))

    def values(self, alternatives, inputs, seed, start, stop):
        span = start * self.days, stop * self.days
        patients = [draws(inputs[""], seed, ward, *span).reshape(-1, self.days) for ward in (0, 1)]
        for beds in alternatives:
            first = np.maximum(patients[0] - beds[0], 0)
            second = np.maximum(patients[1] + first - beds[1], 0)
            yield {"first": first.mean(axis=1), "second": second.mean(axis=1)}

    def cost(self, beds):
        return 3 * beds[0] + 2 * beds[1]

    def is_feasible(self, beds):
        return all(self.truth[beds][limit.output] <= limit.limit for limit in self.limits)

    def study(self, fits, seed):
        question = {"objective": self.cost, "constraints": self.limits}
        return rsb.Study(self.alternatives, fits, rsb.Adaptive(1), seed=seed, **question)


def cases(quick):
    """Yield the name of a real system, the system, and the records of each input."""
    lognormal = {"": rsb.Distribution("lognormal", log_mean=-0.5, log_sd=1)}
    yield "Staffing; lognormal, log sd 1", Staffing(lognormal, quick), 50
    yield "Wards; gamma", Wards({"": rsb.Distribution("gamma", shape=6, scale=5 / 3)}, quick), 200
    if quick or not (folder := _real.folder()):
        return
    calls = rsb.read_column(folder / "bank_service_seconds.csv", by="call_type")["PS"]
    bank = {"": rsb.Distribution.empirical(calls[calls > 0])}
    beef = {"": rsb.Distribution.empirical(rsb.read_column(folder / "groundbeef.csv"))}
    surgery = Sequencing(_real.surgery()[0], quick)
    yield "Staffing; bank type PS", Staffing(bank, quick), 50
    yield "Sequencing; surgery", surgery, 25
    yield "Sequencing; surgery", surgery, 60
    yield "Newsvendor; ground beef", Newsvendor(beef, quick), 25
    yield "Newsvendor; bank type PS", Newsvendor(bank, quick), 100
    yield "Service level; lognormal, log sd 1", ServiceLevel(lognormal, quick), 50
    yield "Service level; bank type PS", ServiceLevel(bank, quick), 50


def fitted(data):
    try:
        return rsb.AmbiguitySet.fit(data, families=_real.FAMILIES)
    except rsb.EmptyAmbiguitySetError as error:
        return error.empirical()


def select_and_assess(system, fits, seed):
    study = system.study(fits, seed)
    best = system.finish(study).best
    return system.finish(study.assess(fits, choice=best or system.alternatives[-1]))


def trial(system, records, seed):
    """Return whether each claim held for one data set, the bound, and the replications."""
    rng = np.random.default_rng([records, seed])
    sets = {name: fitted(truth.sample(rng, records)) for name, truth in system.inputs.items()}
    found = select_and_assess(system, sets.get("") or rsb.AmbiguitySet.product(**sets), seed)
    means, least = system.truth[found.choice], system.cost(system.best)
    return (
        system.cost(found.choice) - least <= found.regret,
        system.best in found.contenders,
        np.mean([low <= means[name] <= high for name, (low, high) in found.intervals.items()]),
        found.safe_choice is None or system.is_feasible(found.safe_choice),
        found.safe_choice is not None,
        found.regret / least,
        found.replications,
    )


def with_error(held):
    """Return how often a claim held, and the standard error of that, as text."""
    return f"{held.mean():.3f} ({held.std(ddof=1) / np.sqrt(len(held)):.3f})"


def coverage(name, system, records, count):
    trials = np.array([trial(system, records, seed) for seed in range(count)])
    regret, contenders, intervals, safe = map(with_error, trials[:, :4].T)
    bound, replications = np.median(trials[:, 5:], axis=0)
    named = trials[:, 4].mean()
    safe = f"{safe}, named in {named:.0%}" if isinstance(system, ServiceLevel | Wards) else ""
    row(name, records, regret, f"{bound:.1%}", contenders, intervals, safe, f"{replications:,.0f}")


def cost_on_the_banks_calls(seeds):
    fits = fitted(rsb.read_column(_real.folder() / "bank_in_seconds.csv"))
    header("The bank's 196 calls", "Replications: fewest", "Median", "Most")
    for name, kind in (("Staffing", Staffing), ("Service level", ServiceLevel)):
        system = kind({"": rsb.Distribution.empirical(fits.data)}, quick=False)
        counts = [select_and_assess(system, fits, seed).replications for seed in range(seeds)]
        row(name, *(f"{count:,.0f}" for count in np.percentile(counts, [0, 50, 100])))


def main(quick):
    claims = "Regret", "Median bound", "Contenders", "Intervals", "Safe choice"
    header("Problem; truth", "Records", *claims, "Median replications")
    for case in cases(quick):
        coverage(*case, 2 if quick else DATA_SETS)
    if _real.folder() and not quick:
        cost_on_the_banks_calls(seeds=20)


if __name__ == "__main__":
    main(is_quick(__doc__))
