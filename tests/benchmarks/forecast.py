"""How near the forecast is at the halfway point, and how soon the gap is finite."""

import math
from functools import partial
from unittest import mock

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks import replications
from tests.benchmarks._common import header, is_quick, row


def trial(run, procedure, seed):
    """Return the forecast over the truth, and the share of the study before a finite gap."""
    results, ask = [], rsb.Study.ask

    def watch_and_ask(study, *arguments, **options):
        if requests := ask(study, *arguments, **options):
            results.append(study.result())
        return requests

    with mock.patch.object(rsb.Study, "ask", watch_and_ask):
        final, _ = run(procedure, seed)
    total = final.replications
    halfway = next(r for r in results if r.replications + r.needed >= total / 2)
    finite = min((used for used, gap in final.history if gap < math.inf), default=total)
    return (halfway.forecast or 0) / total, finite / total


def main():
    quick = is_quick(__doc__)
    header("Problem", "Procedure", "Within a factor of 2", "Median share before a finite gap")
    for name, run, procedure, runs, peer_runs in list(replications.cases())[: 1 if quick else None]:
        others = [rsb.Sequential(procedure.delta), rsb.Vanilla(procedure.delta)] * (peer_runs > 20)
        for each in (procedure, *others):
            seeds = range(2 if quick else min(runs // 2, 40))
            ratios, finite = np.transpose(list(map(partial(trial, run, each), seeds)))
            near = np.mean((ratios > 0.5) & (ratios < 2))
            row(name, type(each).__name__, f"{near:.2f}", f"{np.median(finite):.2f}")


if __name__ == "__main__":
    main()
