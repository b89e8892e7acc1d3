"""The bounds of an assessment, against its formulas and against a known truth."""

import math

import numpy as np
import pytest

import rsb_asktell as rsb
from rsb_asktell._procedures import Samples, Shape
from rsb_asktell._procedures.assessment.pairs import Pairs
from tests import rooms
from tests.demand import FITS, LEVELS, Shop, mean_cost, study
from tests.problems import finish, play_round


def empirical(records, seed=0):
    data = np.random.default_rng(seed).normal(size=records)
    return rsb.AmbiguitySet([rsb.Distribution.empirical(data)])


def assess(alternatives, fits, choice, procedure=None, **options):
    first = rsb.Study(alternatives, fits, procedure or rsb.Adaptive(1e-6), **{"seed": 1, **options})
    return first.assess(fits, choice=choice)


def rows(found):
    return {row["alternative"]: row for row in found.table()}


def test_without_noise_the_regret_is_the_formulas():
    def simulate(stock, demand, rng):
        return means[stock, demand] + 1e-9 * rng.normal()

    second = assess([11, 12, 13, 14], FITS, 12)
    resamples = second.scenarios[0]
    means = {(stock, each): mean_cost(stock, each) for stock in range(11, 15) for each in resamples}
    found = second.optimize(simulate)

    rivals = [stock for stock, row in rows(found).items() if row["resamples"] == 40 and stock != 12]
    d = np.array([[means[12, each] - means[stock, each] for each in resamples] for stock in rivals])
    mean, sd = d.mean(axis=1), d.std(axis=1, ddof=1)
    z = np.sort(((d - mean[:, None]) / sd[:, None]).max(axis=0))[39 - 1]
    assert len(rivals) > 1
    assert found.regret == pytest.approx((mean + z * sd).max())

    own = np.array([means[12, each] for each in resamples])
    ends = own.mean() + (1 + 15 / 40) * (np.array([own.min(), own.max()]) - own.mean())
    assert found.intervals == {"objective": pytest.approx(tuple(ends))}


def test_far_off_rivals_get_few_resamples():
    found = finish(study().assess(FITS, choice=12), Shop())
    widths = {stock: row["resamples"] for stock, row in rows(found).items()}
    assert (widths[2], widths[12], widths[14], widths[40]) == (10, 40, 40, 10)
    assert {12, 14} <= set(found.contenders) <= set(LEVELS[1:-1])
    assert all(row["high"] <= found.regret for row in found.table())


def test_a_poor_choice_is_no_contender_and_its_loss_is_bounded():
    found = finish(study().assess(FITS, choice=40), Shop())
    loss = mean_cost(40, FITS.best_fit) - min(mean_cost(x, FITS.best_fit) for x in LEVELS)
    assert loss < found.regret < 1.15 * loss
    assert not {2, 40} & set(found.contenders)


def test_maximizing_the_negative_is_the_mirror_image():
    class Profit(Shop):
        def run(self, request):
            return -super().run(request)

    cost = finish(study().assess(FITS, choice=12), Shop())
    profit = finish(study(direction="maximize").assess(FITS, choice=12), Profit())
    assert (profit.regret, profit.table()) == (cost.regret, cost.table())
    assert profit.intervals["objective"] == tuple(-x for x in cost.intervals["objective"][::-1])


@pytest.mark.parametrize("unit", [1e-170, 1e90])
def test_the_unit_makes_no_difference(unit):
    class Scaled(Shop):
        def run(self, request):
            return unit * super().run(request)

    plain = finish(study().assess(FITS, choice=12), Shop())
    first = rsb.Study(LEVELS, FITS, rsb.Adaptive(0.2 * unit), seed=1)
    scaled = finish(first.assess(FITS, choice=12), Scaled())
    assert (scaled.regret / unit, scaled.replications) == pytest.approx(
        (plain.regret, plain.replications)
    )


@pytest.mark.parametrize("crn", [True, False])
def test_noise_is_simulated_until_it_is_small_beside_the_spread(crn):
    fits = empirical(25)

    def regret(sd):
        second = assess([0, 1], fits, 1, crn=crn)
        return second.optimize(lambda a, x, rng: a * x.mean() + sd * rng.normal(size=2)[a])

    exact, noisy = regret(1e-3), regret(0.3)
    spread = fits[0].std() / 5
    assert noisy.replications > 5 * exact.replications
    # The noise is within 0.4 of the spread, and 4 standard errors cover its luck.
    assert noisy.regret == pytest.approx(exact.regret, abs=4 * 0.4 * spread)
    assert "More simulation would help" not in str(noisy)


def test_noise_that_all_resamples_share_is_in_the_bound_and_the_budget_caps_it():
    def simulate(a, x, rng):
        return a * (1 + 1e-4 * x.mean() + rng.normal())

    second = assess([0, 1], empirical(30), 1, rsb.FixedBudget(100))
    found = second.optimize(simulate)
    assert 1900 <= found.replications <= 2000
    row = rows(found)[0]
    assert row["high"] - row["advantage"] == pytest.approx(1.7 / math.sqrt(24), rel=0.5)
    assert "More simulation would help" in str(found)
    assert "extend(budget=8000)" in str(found)

    second.extend(budget=8000)
    further = second.optimize(simulate)
    assert 2000 < further.replications <= 8000
    assert further.table()[0]["high"] - further.table()[0]["low"] < 0.7 * (row["high"] - row["low"])


def test_noise_within_delta_is_left():
    second = assess([0, 1], empirical(30), 1, rsb.Adaptive(1))
    found = second.optimize(lambda a, x, rng: a * 1e-4 * x.mean() + 0.3 * rng.normal(size=2)[a])
    assert found.replications < 600


def test_a_rare_cost_is_not_missed():
    def simulate(a, x, rng):  # The choice costs 1 on average, but 0 in 98 runs of 100.
        return 50.0 * (rng.random() < 0.02) if a else 0.5 + 0.01 * (x.mean() + rng.normal())

    for seed in range(3):
        found = assess([0, 1], empirical(30), 1, rsb.FixedBudget(300), seed=seed).optimize(simulate)
        assert found.regret > 0.4
        assert 0 in found.contenders


def test_a_model_without_noise_ends():
    found = assess([0, 1], empirical(30), 1).optimize(lambda a, x, rng: a * x.mean())
    assert found.replications == 2 * (400 + 39 * 2)
    assert 0 < found.regret < 1


def test_a_lone_alternative_gets_its_interval():
    fits = empirical(400)
    found = assess(["only"], fits, "only").optimize(lambda a, x, rng: x.sample(rng, 4000).mean())
    low, high = found.intervals["objective"]
    assert (found.regret, found.contenders) == (0, ["only"])
    assert low < fits[0].mean() < high
    assert high - low == pytest.approx(4.4 / 20, rel=0.4)


@pytest.mark.parametrize("seed", range(4))
def test_shares_name_the_input_with_few_records(seed):
    known = rsb.Distribution("exponential", mean=1)
    fits = rsb.AmbiguitySet.product(
        plenty=empirical(2000, seed), few=empirical(20, 9 + seed), known=known
    )

    def simulate(stock, inputs, rng):
        return (sum(each.mean() for each in inputs.values()) - stock) ** 2 + 0.01 * rng.normal()

    found = assess([0.8, 1, 1.2], fits, 1, seed=seed).optimize(simulate)
    assert found.shares == pytest.approx({"few": 0.99, "plenty": 0.01, "known": 0}, abs=0.03)
    assert "Measure few first" in str(found)


def test_shares_go_by_what_decides_and_see_a_spread():
    fits = rsb.AmbiguitySet.product(level=empirical(30, 1), swing=empirical(30, 2))

    def simulate(a, inputs, rng):  # The level moves both alike, so it cannot change the choice.
        swing = inputs["swing"]._sorted_data().std() - 1
        return 100 * inputs["level"].mean() + a * swing + 1e-3 * rng.normal()

    found = assess([0, 1], fits, int(fits[0]["swing"].std() > 1)).optimize(simulate)
    assert found.shares["swing"] > 0.99


def waits(servers, load, rng):
    """The wait falls by 0.1 a server. The bill rises, and is noisy."""
    wait = load.mean() + 1 - 0.1 * servers + 0.01 * rng.normal()
    return {"wait": wait, "slack": -wait, "bill": servers + 0.01 * rng.normal()}


CENTRED = rooms.LOADS


@pytest.mark.parametrize("objective", [lambda servers: servers, "bill"], ids=["known", "simulated"])
@pytest.mark.parametrize(
    "limit", [rsb.AtMost("wait", 0, tolerance=0.01), rsb.AtLeast("slack", 0, tolerance=0.01)]
)
@pytest.mark.parametrize(("choice", "meets"), [(2, False), (10, None), (18, True)])
def test_the_real_best_is_the_cheapest_that_really_meets_the_limit(objective, limit, choice, meets):
    # The real mean load is within about 0.25 of 0, so about 8 to 13 servers are just enough.
    options = {"objective": objective, "constraints": [limit]}
    found = assess(range(1, 41), CENTRED, choice, rsb.Adaptive(0.5), **options).optimize(waits)
    first, last = found.contenders[0], found.contenders[-1]
    assert found.contenders == list(range(first, last + 1))
    assert 7 <= first <= 9
    assert 12 <= last == found.safe_choice <= 14
    assert found.meets_limits is meets
    assert found.regret == pytest.approx(max(choice - first, 0), abs=0.05)
    assert (rows(found)[40]["replications"] == 0) == callable(objective)


@pytest.mark.parametrize(("limit", "contenders"), [(-5, []), (0.7, [1, 2, 3])])
def test_there_may_be_no_safe_choice(limit, contenders):
    options = {"objective": abs, "constraints": [rsb.AtMost("wait", limit, tolerance=0.01)]}
    found = assess([1, 2, 3], CENTRED, 1, **options).optimize(waits)
    assert (found.safe_choice, found.regret) == (None, 0)
    assert found.contenders[-2:] == contenders[-2:]
    assert "No alternative is shown to meet every target" in str(found)


@pytest.mark.parametrize(("exam", "meets"), [(5, True), (9.5, None), (20, False)])
def test_equal_runs_get_the_choices_interval_and_verdict_in_every_round(exam, meets):
    second, compared = rooms.assessment(), 0
    choice = rooms.DESIGNS.index((2, 2))
    while not second.done:
        play_round(second, rooms.Rooms(0, exam))
        found = second.result()
        for kind, limit in enumerate(found._findings.evidence.limits):
            figures = np.array([limit.spread.mean, limit.floors, limit.ceilings]).T.tolist()
            for place, row in enumerate(found.table()):
                if row["replications"] and not row["chosen"] and row["alternative"][kind] == 2:
                    assert figures[place] == figures[choice]
                    compared += 1
    assert compared > 10
    assert found.meets_limits is meets
    assert found.safe_choice == ((2, 2) if meets else (3, 2))


@pytest.mark.parametrize("seed", range(3))
def test_a_doubt_that_needs_more_records_is_left_and_the_safe_choice_is_found(seed):
    found = finish(rooms.assessment(), rooms.Rooms(seed))
    assert (found.meets_limits, found.safe_choice) == (None, (3, 2))
    assert found.contenders == [(2, 2), (2, 3), (3, 2)]
    # To bring the noise in the wait for a bed to a quarter of the tolerance would take
    # 40 * (6 / 0.25) ** 2, or 23,000, for each of the two that are in doubt.
    assert found.replications < 30_000
    assert rows(found)[2, 3]["replications"] < 1000


@pytest.mark.parametrize("seed", range(3))
def test_a_small_budget_is_enough_for_the_safe_choice(seed):
    found = finish(rooms.assessment(rsb.FixedBudget(200)), rooms.Rooms(seed, exam=8))
    assert (found.meets_limits, found.safe_choice) == (None, (3, 2))
    assert found.replications < 1.1 * 4000


class Table:
    """Each alternative's waits are given, and the load moves them all alike."""

    def __init__(self, waits):
        self.waits = waits

    def run(self, request):
        waits = self.waits[request.alternative][request.start : request.start + request.count]
        return {"wait": waits + 0.1 * request.scenario.mean()}


def test_a_choice_on_the_very_edge_leaves_runs_for_a_dearer_one():
    noise = np.random.default_rng(0).normal(size=(2, 5000))
    noise[0, 1::2] = -noise[0, ::2]  # So its mean stays close to the limit.
    limit = rsb.AtMost("wait", 0.03, tolerance=0.001)
    second = assess([0, 1], CENTRED, 0, rsb.FixedBudget(500), objective=abs, constraints=[limit])
    found = finish(second, Table([noise[0], noise[1] - 0.5]))
    assert (found.meets_limits, found.safe_choice) == (None, 1)


def test_noise_that_the_resamples_do_not_share_is_not_taken_for_a_lack_of_records():
    fits = empirical(8)  # So few that the spread is nearly tripled.
    limit = rsb.AtMost("wait", 0.3, tolerance=0.1)
    second = assess([1], fits, 1, objective=abs, constraints=[limit], crn=False)
    found = second.optimize(lambda _, load, rng: {"wait": 1e-3 * load.mean() + 0.3 * rng.normal()})
    assert found.meets_limits is True


@pytest.mark.parametrize("choice", [0, 1])
def test_a_likeness_that_ends_after_the_first_runs_is_found_out(choice):
    usual = np.random.default_rng(0).normal(size=5000)
    jams = 600.0 * (np.arange(5000) % 25 == 24)  # They add 24 to the mean of the cheaper one.
    waits = [10 * usual + jams, 10 * usual]
    limit = rsb.AtMost("wait", 3, tolerance=1)
    second = assess([0, 1], CENTRED, choice, objective=abs, constraints=[limit])
    found = finish(second, Table(waits))
    assert (found.safe_choice, found.contenders) == (1, [1])


@pytest.mark.parametrize(
    ("slope", "apart", "most_error"), [(1, 0.1, 0.5), (0.2, 0.02, 0.5), (3, 0, 0.8), (0, 1, 1.2)]
)
def test_the_choices_further_runs_lower_a_rivals_error_as_stated(slope, apart, most_error):
    rng, depth, estimates = np.random.default_rng(1), 20, []
    counts = np.array([200, 200, depth, depth])  # The choice and its rival, under two resamples.
    for _ in range(400):
        choice = rng.normal(size=200)
        rival = slope * choice + apart * rng.normal(size=200)
        pool = np.concatenate([choice, choice, rival, rival])
        spread = Pairs.of(Samples(Shape([2, 2]), counts, pool, 200 * np.arange(4)), 0).spread
        estimates.append([spread.mean[1], spread.noise[1]])
    actual, stated = np.sqrt(np.mean(np.square(estimates), axis=0))
    assert actual < most_error * math.hypot(slope, apart) / math.sqrt(depth)
    assert stated == pytest.approx(actual, rel=4 / math.sqrt(2 * 400))


def test_known_costs_without_limits_need_the_choice_alone():
    found = assess([1, 2, 3], CENTRED, 3, objective=lambda x: 10 * x).optimize(waits)
    assert (found.regret, found.contenders, found.safe_choice) == (20, [1], None)
    assert [row["resamples"] for row in found.table()] == [0, 0, 40]
    assert set(found.intervals) == {"wait", "slack", "bill"}


def test_the_claims_hold_about_as_often_as_stated():
    class Model:  # The true input has mean 0, so that 0 is the best by 0.1.
        def run(self, request):
            noise = [rng.normal(size=2)[request.alternative] for rng in request.rngs()]
            mean = request.scenario.mean()
            return request.alternative * (0.1 + mean) + 0.05 * np.array(noise)

    trials, held = 150, []
    for seed in range(trials):
        found = finish(assess([0, 1], empirical(50, seed), 1, seed=seed), Model())
        low, high = found.intervals["objective"]
        held.append([found.regret >= 0.1, 0 in found.contenders, low <= 0.1 <= high])
    assert (np.mean(held, axis=0) >= 0.95 - 3 * math.sqrt(0.95 * 0.05 / trials)).all()
    assert not np.all(held)  # Nor are they needlessly wide.
