"""FixedBudget beside additive OCBA and equal allocation, on the same tables of outputs."""

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks._common import header, is_quick, row
from tests.problems import Problem, mdm


def sample_moments(problem, counts):
    table = problem.outputs(counts.max())[..., : counts.max()]
    seen = np.arange(counts.max()) < counts[..., None]
    means = (table * seen).sum(axis=2) / counts
    return means, ((table - means[..., None]) ** 2 * seen).sum(axis=2) / (counts - 1)


def equal_allocation(problem, budget):
    n = budget // problem.means.size
    return problem.outputs(n)[..., :n].mean(axis=2).max(axis=1).argmin()


def additive_ocba(problem, budget, batch=50):
    counts = np.full(problem.means.shape, 10)
    while True:
        means, variances = sample_moments(problem, counts)
        leader, worst = means.max(axis=1).argmin(), means.argmax(axis=1)
        if counts.sum() >= budget:
            return leader
        reference = leader, worst[leader]
        others = np.zeros(counts.shape, dtype=bool)
        others[np.arange(problem.k), worst] = others[leader] = True
        others[reference] = False
        shares = np.zeros(counts.shape)
        shares[others] = variances[others] / (means[others] - means[reference]) ** 2
        shares[reference] = np.sqrt(variances[reference] * (shares**2 / variances).sum())
        step = min(batch, budget - counts.sum())
        lacking = np.maximum((counts.sum() + step) * shares / shares.sum() - counts, 0)
        marks = np.rint(step * lacking.cumsum() / lacking.sum()).astype(int)
        counts += np.diff(marks, prepend=0).reshape(counts.shape)


def fixed_budget(problem, budget):
    return problem.solve(rsb.FixedBudget(budget)).best


def main():
    runs = 3 if is_quick(__doc__) else 1000
    print(f"Share of correct selections on MDM 20x5 with sd 4, over {runs:,} runs.")
    header("Budget", "Shuffled", "Equal allocation", "Additive OCBA", "FixedBudget")
    for budget, shuffle in [(3000, True), (6000, True), (3000, "each row")]:
        correct = np.zeros(3)
        for seed in range(runs):
            problem = Problem(mdm(20, 5), 4, seed=seed, shuffle=shuffle)
            methods = (equal_allocation, additive_ocba, fixed_budget)
            correct += [problem.regret(method(problem, budget)) == 0 for method in methods]
        how = "rows and columns" if shuffle is True else shuffle
        row(f"{budget:,}", how, *(f"{share:.3f}" for share in correct / runs))


if __name__ == "__main__":
    main()
