"""How often the true family is kept, and a wrong one rejected, on ordinary kinds of data."""

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks._common import header, is_quick, row


def rounded(values, step):
    return np.round(values / step) * step


def censored(values, limits):
    return {"data": np.minimum(values, limits), "censored": values >= limits}


def with_zeros(rng, values):
    return {"data": values * (rng.random(values.size) > 0.2), "keep_zeros": True}


def overdispersed(mean):
    return lambda rng, n: {"data": rng.negative_binomial(mean / 2, 1 / 3, n)}


def rounded_times(rng, n):
    return {"data": rounded(rng.gamma(2, 6, n), 5), "rounded_to": 5}


def censored_times(rng, n):
    return censored(rng.gamma(2, 6, n), rng.exponential(10, n))


def censored_and_rounded_times(rng, n):
    given = censored_times(rng, n)
    return given | {"data": rounded(given["data"], 2), "rounded_to": 2}


# The data, the family to fit, and how to draw the arguments of `fit`.
TRUE = [
    ("Poisson(12)", "poisson", lambda rng, n: {"data": rng.poisson(12, n)}),
    ("Poisson(0.5)", "poisson", lambda rng, n: {"data": rng.poisson(0.5, n)}),
    ("Counts of mean 12, variance 36", "negative_binomial", overdispersed(12)),
    ("Poisson(3), a fifth made 0", "poisson", lambda rng, n: with_zeros(rng, rng.poisson(3, n))),
    ("Poisson(12), capped at 13", "poisson", lambda rng, n: censored(rng.poisson(12, n), 13)),
    (
        "30 + gamma(1.5, 2)",
        "gamma",
        lambda rng, n: {"data": 30 + rng.gamma(1.5, 2, n), "shift": "auto"},
    ),
    (
        "30 + Weibull(0.7)",
        "weibull",
        lambda rng, n: {"data": 30 + rng.weibull(0.7, n), "shift": "auto"},
    ),
    ("Gamma(2, 6), rounded to 5", "gamma", rounded_times),
    ("Gamma(2, 6), capped at 15", "gamma", lambda rng, n: censored(rng.gamma(2, 6, n), 15)),
    ("Gamma(2, 6), 61% censored", "gamma", censored_times),
    ("The same, rounded to 2", "gamma", censored_and_rounded_times),
]
WRONG = [
    ("Counts of mean 12, variance 36", "poisson", overdispersed(12)),
    ("Counts of mean 0.5, variance 1.5", "poisson", overdispersed(0.5)),
    ("Gamma(2, 6), rounded to 5", "exponential", rounded_times),
    ("Gamma(2, 6), 61% censored", "exponential", censored_times),
]


def share_kept(family, draw, size, samples):
    kept = 0
    for seed in range(samples):
        try:
            kept += len(
                rsb.AmbiguitySet.fit(**draw(np.random.default_rng(seed), size), families=family)
            )
        except rsb.DataError:
            continue
    return kept / samples


def main():
    samples, sizes = (1, [50]) if is_quick(__doc__) else (200, [50, 365, 3000])
    print(f"Share of {samples} samples in which the family is kept.")
    header("Data", "Family", *(f"{size:,} values" for size in sizes))
    for cases, note in ((TRUE, ""), (WRONG, " (wrong)")):
        for name, family, draw in cases:
            shares = (share_kept(family, draw, size, samples) for size in sizes)
            row(name, family + note, *(f"{share:.3f}" for share in shares))


if __name__ == "__main__":
    main()
