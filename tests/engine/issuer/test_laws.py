"""The default curve and its legs against `/v1/price`, `/v1/cds` and plain quadrature."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from engine.market import cells, panels
from engine.market.passage import passage_law
from engine.planning import solve
from engine.spec.parsing import parse
from engine.spec.rates import ZeroCurve
from engine.spec.requests import CdsRequest, PriceRequest
from engine.structural.model.discount import log_discount
from tests.engine.issuer.issuers import CURVE, KOU, LOGNORMAL, bond, cds, issuer

NO_RATE = {"type": "flat", "rate": 0}
PASSAGE = {"type": "first_passage"}
PARISIAN = {"type": "parisian", "window": 0.25}
OCCUPATION = {"type": "occupation", "window": 0.5}

FIRMS = {
    "passage": ({}, PASSAGE),
    "low barrier": ({"payout_rate": 0.03}, PASSAGE | {"barrier": {"level": 70}}),
    "near the barrier": ({"value": 100.01}, PASSAGE),
    "almost sure": ({"volatility": 0.002, "payout_rate": 0.1}, PASSAGE),
    "sure": ({"volatility": 0, "payout_rate": 0.1}, PASSAGE),
    "jumps": ({"jumps": KOU}, PASSAGE),
    "parisian": ({}, PARISIAN),
    "parisian, in a spell": ({"value": 95}, PARISIAN | {"elapsed": 0.1}),
    "occupation": ({}, OCCUPATION | {"elapsed": 0.1}),
    "occupation, below": ({"value": 90}, OCCUPATION),
    "lognormal jumps": ({"jumps": LOGNORMAL}, PASSAGE),
    "tested on dates": ({"value": 98}, PASSAGE | {"tests_per_year": 4}),
    "parisian with jumps": ({"jumps": KOU}, PARISIAN | {"immediate_fraction": 0.8}),
    "parisian, tested on dates": ({}, PARISIAN | {"tests_per_year": 12}),
    "occupation with jumps": ({"jumps": LOGNORMAL}, OCCUPATION),
    "a window longer than a span": ({"value": 90}, PARISIAN | {"window": 12}),
}


@pytest.mark.parametrize("name", FIRMS)
def test_at_a_rate_of_0_a_swap_is_that_of_a_longer_debt(name):
    process, covenant = FIRMS[name]
    firm = {
        "process": {"type": "firm_value", "value": 140, "volatility": 0.25} | process,
        "rates": NO_RATE,
        "covenant": covenant,
        "recovery": {"of_face": 0.1, "of_firm_value": 0.5},
    }
    maturities = [0.1, 3.5, 14]
    result = issuer(**firm, market={}, positions=[cds(1, maturity=t) for t in maturities])
    for maturity, position in zip(maturities, result.positions, strict=True):
        debt = {"bond": {"face": 100, "maturity": maturity + 1}, "swap": {"maturity": maturity}}
        alone = solve(parse(CdsRequest, firm | debt | {"method": {"type": "analytic"}}))
        tolerance = 1e-7 if alone.std_error is None else 2e-5
        for field in ("default_probability", "protection_leg", "annuity"):
            found = getattr(position.instrument, field)
            assert found == pytest.approx(getattr(alone, field), abs=tolerance), (maturity, field)

    whole = {"bond": {"face": 100, "maturity": 5}, "recovery": {"of_firm_value": 1}}
    debt = solve(parse(PriceRequest, firm | whole | {"method": {"type": "analytic"}}))
    assert result.equity.value == pytest.approx(firm["process"]["value"] - debt.price, abs=1e-3)


@pytest.mark.parametrize("start", [1e-13, 1e-3, 0.3, 12])
@pytest.mark.parametrize("volatility", [1e-11, 1e-3, 0.3, 3])
@pytest.mark.parametrize("drift", [-1, -0.02, 0, 0.05])
def test_the_panels_of_first_passage_hold_its_formula(start, volatility, drift):
    law = passage_law(start, drift, volatility, 201.0)
    assert law[-1, panels.END] > 201
    times = np.geomspace(1e-6, 200, 997)
    width = volatility * np.sqrt(times)
    exact = norm.cdf(-(start + drift * times) / width)
    if abs(exponent := -2 * start * drift / volatility**2) < 1e6:
        exact += np.exp(exponent + norm.logcdf(-(start - drift * times) / width))
    found = [panels.structural_default(law, cells.find(law, t), t) for t in times]
    assert found == pytest.approx(exact, abs=2e-9)


@pytest.mark.parametrize("intensities", [(0.004, 0.03), (1.5, 0.0), (60.0, 900.0)])
def test_legs_with_a_background_on_a_curve_are_the_integrals_that_define_them(intensities):
    start, volatility, knot, maturity = math.log(1.3), 0.2, 1.3, 6.2
    drift, curve = -(volatility**2) / 2, log_discount(ZeroCurve(**CURVE))

    def structural(t):
        width = volatility * math.sqrt(t)
        return norm.cdf((start + drift * t) / width) - 1.3 * norm.cdf((drift * t - start) / width)

    def weight(t):
        return math.exp(
            curve(t) - intensities[0] * min(t, knot) - intensities[1] * max(t - knot, 0)
        )

    def density(t):
        passage = start / t * norm.pdf(start + drift * t, scale=volatility * math.sqrt(t))
        return weight(t) * (passage + intensities[t > knot] * structural(t))

    ends = [maturity - k / 4 for k in range(24, -1, -1)]
    periods = list(zip([0, *ends], ends, strict=False))
    kinks = [knot, *CURVE["tenors"]]
    default = sum(quad(density, a, b, points=kinks)[0] for a, b in periods)
    annuity = sum(
        (b - a) * weight(b) * structural(b)
        + quad(lambda t, a=a: (t - a) * density(t), a, b, points=kinks)[0]
        for a, b in periods
    )
    coupons = sum(0.015 * weight(t) * structural(t) for t in ends)
    price = coupons + weight(maturity) * structural(maturity) + 0.25 * default

    swap, junior = issuer(
        rates=CURVE,
        process={"value": 130, "volatility": volatility},
        market={},
        background={"tenors": [knot, 3], "intensities": intensities},
        positions=[
            cds(1, maturity=maturity),
            bond(1, maturity=maturity, coupon_rate=0.06, coupon_frequency=4, recovery_rate=0.25),
        ],
    ).positions
    assert swap.instrument.protection_leg == pytest.approx(0.6 * default, abs=1e-9)
    assert swap.instrument.annuity == pytest.approx(annuity, abs=1e-9)
    assert junior.value == pytest.approx(price, abs=1e-9)


def test_a_background_default_recovers_as_if_the_firm_were_on_its_barrier():
    (position,) = issuer(
        rates=NO_RATE,
        process={"value": 1e5, "volatility": 0.01},
        covenant=PASSAGE | {"barrier": {"level": 80}},
        recovery={"of_face": 0.1, "of_firm_value": 0.5},
        market={},
        background={"tenors": [1], "intensities": [0.1]},
        positions=[bond(1, maturity=5)],
        risk=True,
    ).positions
    survival = math.exp(-0.5)
    assert position.value == pytest.approx(survival + 0.5 * (1 - survival), abs=1e-12)
    assert position.risk.jump_to_default == pytest.approx(0.5 - position.value, abs=1e-12)


def test_the_equity_volatility_counts_the_jumps():
    """With downward jumps of one size and a far barrier, E = V − face before and after a jump."""
    jumps = {"type": "lognormal", "intensity": 0.05, "log_mean": -0.1, "log_std": 0}
    process = {"value": 1000, "volatility": 0.1, "jumps": jumps}
    covenant = PARISIAN | {"window": 100}
    result = issuer(process=process, covenant=covenant, market={}, horizons=[1])
    variance = (0.1**2 + 0.05 * math.expm1(-0.1) ** 2) * (1000 / 900) ** 2
    assert result.equity.volatility == pytest.approx(math.sqrt(variance), rel=1e-6)


@pytest.mark.parametrize("covenant", [PASSAGE, PARISIAN])
def test_the_real_world_adds_the_premium_to_the_drift_and_has_no_background(covenant):
    firm = {"value": 130, "volatility": 0.2}
    background = {"tenors": [1], "intensities": [0.1]}
    real = issuer(process=firm, covenant=covenant, risk_premium=0.03, background=background)
    paying = issuer(process=firm | {"payout_rate": -0.03}, covenant=covenant)
    assert [p.real_world_default_probability for p in real.default_curve] == pytest.approx(
        [p.default_probability for p in paying.default_curve], abs=1e-9
    )
    assert paying.default_curve[0].real_world_default_probability is None
