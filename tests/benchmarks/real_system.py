"""How often an assessment's claims hold, over many data sets drawn from a known truth."""

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks import _real
from tests.benchmarks._common import header, is_quick, row
from tests.benchmarks._truths import Newsvendor, Sequencing, ServiceLevel, Staffing

DATA_SETS = 400


def cases(quick):
    """Yield the name of a real system, the system, and the records of each input."""
    lognormal = {"": rsb.Distribution("lognormal", log_mean=-0.5, log_sd=1)}
    yield "Staffing; lognormal, log sd 1", Staffing(lognormal, quick), 50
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


def coverage(name, system, records, count):
    trials = np.array([trial(system, records, seed) for seed in range(count)])
    regret, contenders, intervals, safe = (f"{share:.3f}" for share in trials[:, :4].mean(axis=0))
    bound, replications = np.median(trials[:, 5:], axis=0)
    named = trials[:, 4].mean()
    safe = f"{safe} (named in {named:.0%})" if isinstance(system, ServiceLevel) else ""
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
