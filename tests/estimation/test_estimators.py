"""The KMV iteration and Duan's likelihood, against published values and simulated firms."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from tests.estimation.firms import ESTIMATORS, asset_path, call, estimate, plain_estimate, simulated
from tests.rows import assert_row, each_row

FIRMS = {  # value for a debt of 100, volatility, drift
    "ordinary": (130, 0.25, 0.05),
    "bank": (100, 0.006, 0.02),
    "little debt": (5000, 0.4, 0.05),
    "distressed": (100, 0.3, -0.3),
}
each_estimator = pytest.mark.parametrize("estimator", ESTIMATORS)


def codes(result):
    return [warning.code for warning in result.warnings]


@each_row("estimates.json")
def test_published_estimates(row):
    assert_row(row, estimate(row["request"]))


@each_estimator
@pytest.mark.parametrize("firm", FIRMS)
def test_a_plain_version_agrees(firm, estimator):
    rng = np.random.default_rng(1)
    equity = np.array(simulated(rng, 120, *FIRMS[firm])["equity"])
    debt, rate = 100 + np.arange(120) // 30, rng.uniform(-0.001, 0.002, 120)
    times = np.cumsum(rng.choice([1, 1, 3], 120)) / 365
    arrays = {"equity": equity, "debt": debt, "rate": rate, "times": times}
    result = estimate({k: v.tolist() for k, v in arrays.items()}, estimator=estimator, horizon=2)
    expected = plain_estimate(*arrays.values(), estimator, horizon=2, tolerance=1e-11)
    assert (result.volatility, result.drift) == pytest.approx(expected, rel=2e-6)

    repriced, _ = call(np.array(result.values), debt, rate, result.volatility, horizon=2)
    assert repriced == pytest.approx(equity, rel=1e-8)
    gain = math.log(result.value / debt[-1]) + 2 * (result.drift - result.volatility**2 / 2)
    assert result.distance_to_default == pytest.approx(gain / result.volatility / math.sqrt(2))
    assert result.default_probability == pytest.approx(norm.cdf(-result.distance_to_default))
    assert result.distances_to_default[-1] == result.distance_to_default


@each_estimator
@pytest.mark.parametrize("firm", FIRMS)
def test_the_intervals_cover_the_truth(firm, estimator):
    rng, (_, volatility, drift) = np.random.default_rng(0), FIRMS[firm]
    firms = [simulated(rng, 253, *FIRMS[firm]) for _ in range(1000)]
    found = [firm.estimate for firm in estimate({"firms": firms}, estimator=estimator).firms]
    assert np.median([e.volatility for e in found]) == pytest.approx(volatility, rel=0.02)
    for name, truth in (("volatility", volatility), ("drift", drift)):
        inside = [abs(getattr(e, name) - truth) < 1.96 * getattr(e.std_error, name) for e in found]
        assert 0.92 <= np.mean(inside) <= 0.98, name


@each_estimator
@pytest.mark.parametrize("unit", [1e-9, 1e15])
@pytest.mark.parametrize("firm", ["bank", "last week"])
def test_banks_and_failing_firms_converge_in_any_unit(firm, unit, estimator):
    body = simulated(np.random.default_rng(2), 253, *FIRMS.get(firm, (110, 0.1, 0)))
    if firm == "last week":
        body["equity"] += [body["equity"][-1] * share for share in (0.5, 0.3, 0.05, 0.01, 1e-4)]
    equity = np.array(body["equity"])
    result = estimate(body, equity=(equity * unit).tolist(), debt=100 * unit, estimator=estimator)
    expected, _ = plain_estimate(equity, 100, 0.02, np.arange(len(equity)) / 252, estimator)
    assert result.volatility == pytest.approx(expected, rel=1e-5)
    assert result.value / unit == pytest.approx(estimate(body, estimator=estimator).value, rel=1e-9)


def borrowing_firm(rng):
    """Each quarter it borrows 15, which adds as much to its assets."""
    growth, debt = asset_path(rng, 1009, 1.0, 0.15), 100.0 + 15 * (np.arange(1009) // 63)
    equity = np.empty(1009)
    value = 160.0
    for day in range(1009):
        value *= growth[day] / growth[max(day - 1, 0)]
        equity[day], _ = call(value, debt[max(day - 1, 0)], 0.02, 0.15)
        for _ in range(20 * (debt[day] != debt[max(day - 1, 0)])):  # the equity is as it was
            model, d = call(value, debt[day], 0.02, 0.15)
            value += min((equity[day] - model) / norm.cdf(d), 15)
    return {"equity": equity.tolist(), "debt": debt.tolist(), "rate": 0.02}


@each_estimator
def test_debt_raised_in_steps_is_netted_out_or_named(estimator):
    body = borrowing_firm(np.random.default_rng(3)) | {"estimator": estimator}
    gross, net = estimate(body), estimate(body, net_of_debt_changes=True)
    assert net.volatility == pytest.approx(0.15, abs=3 * net.std_error.volatility)
    assert gross.volatility > 0.15 + 6 * net.std_error.volatility
    assert (codes(gross), codes(net)) == (["debt_steps"], [])
    repriced, _ = call(np.array(net.values), np.array(body["debt"]), 0.02, net.volatility)
    assert repriced == pytest.approx(body["equity"], rel=1e-8)


def test_a_stated_drift_moves_only_the_distance():
    body = simulated(np.random.default_rng(4))
    own, stated = estimate(body), estimate(body, drift=0.0)
    assert (stated.volatility, stated.drift) == (own.volatility, own.drift)
    assert own.distance_to_default - stated.distance_to_default == pytest.approx(
        own.drift / own.volatility
    )


@each_estimator
@pytest.mark.parametrize("net", [False, True])
def test_each_window_is_the_estimate_from_its_own_observations(net, estimator):
    body = borrowing_firm(np.random.default_rng(5))
    terms = {"estimator": estimator, "net_of_debt_changes": net}
    result = estimate(body, window=100, window_step=21, **terms)
    assert [round(point.time * 252) for point in result.rolling] == [*range(105, 1009, 21)]
    for point in result.rolling[::7]:
        days = slice(round(point.time * 252) - 99, round(point.time * 252) + 1)
        alone = estimate(body, equity=body["equity"][days], debt=body["debt"][days], **terms)
        for field in ("value", "volatility", "drift", "distance_to_default"):
            assert getattr(point, field) == pytest.approx(getattr(alone, field), rel=1e-7), field
