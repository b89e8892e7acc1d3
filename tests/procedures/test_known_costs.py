import rsb_asktell as rsb


def cheapest(designs, cost, limit, tolerance, seed):
    constraints = [rsb.AtMost("w", limit, tolerance=tolerance)]
    return rsb.Study(
        designs, 1, rsb.Adaptive(0.5), objective=cost, constraints=constraints, seed=seed
    )


def test_there_is_no_forecast_until_a_design_seems_to_qualify():
    def simulate(design, _, rng):
        return {"w": 50 * (design < 300) + rng.normal()}

    study, forecasts = cheapest(500, float, 10, 1, seed=1), []
    result = study.optimize(simulate, callback=lambda s: forecasts.append(s.result().forecast))
    assert forecasts[10] is None
    assert forecasts[-2] is not None
    assert all(0.8 < each / result.replications < 1.25 for each in filter(None, forecasts))


def test_dearer_designs_wait_while_the_cheapest_is_a_close_call():
    def simulate(design, _, rng):
        return {"w": (17 if design < 500 else 6) * rng.exponential() ** 2 / 2}

    result = cheapest(1000, float, 20, 2, seed=12).optimize(simulate)
    assert result.best == 0
    assert sum(row["replications"] for row in result.table("w")[1:]) < result.replications / 20
