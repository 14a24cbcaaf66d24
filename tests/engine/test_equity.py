"""The equity that a calibration fits, against formulas and adaptive quadrature."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm, poisson

from engine.calibration.pricers import AS_POSTED, Pricer
from engine.calibration.targets import targets_of
from engine.planning import solve
from engine.spec.calibration import CalibrationRequest
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.structural.model.inputs import with_values
from tests.cases import price

FIRM = {
    "process": {"type": "firm_value", "value": 150, "volatility": 0.15},
    "rates": {"type": "flat", "rate": 0.04},
    "bond": {"face": 100, "maturity": 5},
    "covenant": {"type": "at_maturity"},
    "recovery": {"of_firm_value": 1},
}
KOU = {"type": "double_exponential", "intensity": 0.3, "up_probability": 0.3, "down_rate": 4}
FREE = ["process.value", "process.volatility"]


def calibration(body, free=FREE, **equity):
    return parse(CalibrationRequest, body | {"free": free, "targets": {"equity": equity}})


def equity_figures(body):
    request = calibration(body, value=1, volatility=1)
    (target,) = targets_of(request, by_solver=False)
    return target.values(request.firm(), Pricer(AS_POSTED, 900))


def volatility_by_quadrature(equity, value, volatility, intensity, density, edges):
    today = equity(value)
    slope = (equity(value * (1 + 1e-5)) - equity(value * (1 - 1e-5))) / 2e-5

    def squared(y):
        return (equity(value * math.exp(y)) / today - 1) ** 2 * density(y)

    jumps = sum(quad(squared, a, b, epsrel=1e-6)[0] for a, b in pairwise(edges))
    return math.sqrt((volatility * slope / today) ** 2 + intensity * jumps)


@pytest.mark.parametrize(
    ("value", "volatility", "mean", "std"),
    [(150, 0.15, -0.2, 0.15), (84, 0.005, -0.03, 0.05), (40, 0.5, 0.1, 0.6)],
    ids=["ordinary", "bank", "failing"],
)
def test_under_lognormal_jumps_it_is_mertons_call(value, volatility, mean, std):
    counts, intensity = np.arange(60), 0.5

    def call(v):
        variance = volatility**2 * 5 + counts * std**2
        drift = (0.04 - intensity * math.expm1(mean + std**2 / 2)) * 5
        forward = v * np.exp(drift + counts * (mean + std**2 / 2))
        d = np.log(forward / 100) / np.sqrt(variance) + np.sqrt(variance) / 2
        calls = forward * norm.cdf(d) - 100 * norm.cdf(d - np.sqrt(variance))
        return math.exp(-0.2) * poisson.pmf(counts, intensity * 5) @ calls

    jumps = {"type": "lognormal", "intensity": intensity, "log_mean": mean, "log_std": std}
    process = {"type": "firm_value", "value": value, "volatility": volatility, "jumps": jumps}
    edges = mean + std * np.array([-9, 0, 10])
    expected = volatility_by_quadrature(
        call, value, volatility, intensity, norm(mean, std).pdf, edges
    )
    assert equity_figures(FIRM | {"process": process}) == pytest.approx(
        [call(value), expected], rel=2e-5
    )


@pytest.mark.parametrize("up_rate", [10, 2.5])
def test_a_jump_through_the_barrier_loses_all_of_it(up_rate):
    body = with_values(
        FIRM, {"process.jumps": KOU | {"up_rate": up_rate}, "bond.coupon_rate": 0.05}
    )
    body["covenant"] = {"type": "first_passage", "barrier": {"level": 90}}

    def equity(v):
        return v - price(with_values(body, {"process.value": v})).price

    def density(y):
        return 0.3 * up_rate * math.exp(-up_rate * y) if y > 0 else 0.7 * 4 * math.exp(4 * y)

    edges = [-9, math.log(0.6), 0, 2, 10, 50]
    expected = volatility_by_quadrature(equity, 150, 0.15, 0.3, density, edges)
    assert equity_figures(body)[1] == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize(
    ("covenant", "volatility", "rate"),
    [({"type": "parisian", "window": 0.1}, 0.04, 0), ({"type": "first_passage"}, 0.02, 0.04)],
    ids=["in its grace period", "where its drift carries it away"],
)
def test_a_calm_firms_equity_bends_sharply_beside_the_barrier(covenant, volatility, rate):
    """It does so within 4% of the barrier, and the jumps reach ten times as far."""
    jumps = {"type": "lognormal", "intensity": 0.3, "log_mean": -0.2, "log_std": 0.15}
    firm = {"process.value": 130, "process.volatility": volatility, "process.jumps": jumps}
    body = with_values(FIRM, firm | {"rates.rate": rate}) | {"covenant": covenant}

    def equity(v):
        return v - price(with_values(body, {"process.value": v})).price

    edges = np.log(np.array([40, 94, 100, 102, 110, 130, 260]) / 130)
    expected = volatility_by_quadrature(equity, 130, volatility, 0.3, norm(-0.2, 0.15).pdf, edges)
    assert equity_figures(body)[1] == pytest.approx(expected, rel=2e-5)


def test_the_solver_gives_the_formulas_equity():
    body = with_values(
        FIRM, {"process.jumps": KOU | {"up_rate": 10}, "covenant.type": "first_passage"}
    )
    nearly_flat = {"type": "curve", "tenors": [1, 5], "zero_rates": [0.04, 0.04 + 1e-9]}
    assert equity_figures(body | {"rates": nearly_flat}) == pytest.approx(
        equity_figures(body), rel=2e-5
    )


def test_an_infinite_variance_is_refused_unless_the_fit_can_leave_it():
    body = with_values(FIRM, {"process.jumps": KOU | {"up_rate": 2}})
    with pytest.raises(RequestError, match=r"targets\.equity\.volatility.*infinite"):
        solve(calibration(body, value=60, volatility=0.5))
    assert solve(calibration(body, FREE[:1], value=90)).rmse_bp < 0.01
    freed = solve(calibration(body, ["process.jumps.up_rate"], volatility=0.5))
    assert (freed.rmse_bp < 0.01, freed.request.process.jumps.up_rate > 2) == (True, True)


def test_a_volatility_in_per_cent_is_refused():
    with pytest.raises(RequestError, match="not a percentage"):
        calibration(FIRM, volatility=35)


@pytest.mark.parametrize(("of_face", "warns"), [(0.4, False), (0.9, True)])
def test_debt_and_equity_fit_within_the_firm_or_the_recovery_is_named(of_face, warns):
    body = FIRM | {
        "bond": {"face": 100, "maturity": 10, "coupon_rate": 0.07},
        "covenant": {"type": "first_passage", "barrier": {"level": 60}},
        "recovery": {"of_face": of_face},
    }
    result = solve(calibration(body, value=40, volatility=0.6))
    debt = price(result.request.model_dump(mode="json")).price
    assert (debt + 40 > result.request.firm_value) == warns
    assert ("recovery_exceeds_firm" in [warning.code for warning in result.warnings]) == warns
