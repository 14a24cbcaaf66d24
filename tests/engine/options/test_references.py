"""Prices against QuantLib's tree, against formulas, and against a search over every day."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr

from engine.pricers.bonds import BondPricer
from tests.engine.issuer.issuers import FLAT, TODAY, solved
from tests.engine.options.draws import (
    HIGH_YIELD,
    firm,
    months_before,
    price,
    pricer_and_market,
    request,
    schedule,
)
from tests.engine.options.peer import Tree

RATE = FLAT["rate"]
NO_RATE_RISK = {"volatility": 0, "mean_reversion": 0.03}


def day(years):
    return str(date.fromisoformat(TODAY) + timedelta(365 * years))


@pytest.mark.parametrize("seed", range(6))
def test_a_bermudan_bond_agrees_with_quantlibs_tree_in_price_and_oas(seed):
    random = np.random.default_rng(seed)
    life = int(random.integers(3, 13))
    maturity = date(2027 + life, int(random.integers(1, 13)), int(random.integers(1, 28)))
    dates = [months_before(maturity, 12 * k) for k in range(int(random.integers(1, life)), 0, -1)]
    spread, terms = (
        random.uniform(0.005, 0.03),
        {"maturity_date": str(maturity), "recovery_rate": 0},
    )
    terms |= {"coupon_rate": RATE + spread + random.uniform(-0.01, 0.01), "call_style": "bermudan"}
    terms["call_schedule"] = schedule(*((d, max(103 - k, 100)) for k, d in enumerate(dates)))
    if seed % 2:
        terms["put_schedule"] = schedule((months_before(maturity, 18), 99))
    model = {
        "volatility": random.uniform(0.005, 0.015),
        "mean_reversion": random.uniform(0.01, 0.2),
    }
    body = request(terms, spread, rates=FLAT, rate_model=model)
    tree = Tree(body, 300)
    assert price(body) == pytest.approx(tree.bond.NPV(), abs=0.01)

    mark = tree.bond.cleanPrice() - 1
    body["positions"][0]["clean_price_per_100"] = mark
    expected = Tree(body | {"background": None}, 300).oas_bp(mark)
    assert solved(body).positions[0].instrument.oas_bp == pytest.approx(expected, abs=0.25)


@pytest.mark.parametrize("side", ["call", "put"])
@pytest.mark.parametrize(
    ("volatility", "reversion"), [(0.01, 0.03), (0.02, 0), (0.05, 2), (0.1, 10), (0.04, 0.03)]
)
def test_one_option_on_a_zero_coupon_bond_has_jamshidians_price(side, volatility, reversion):
    def decayed(rate, t):
        return -math.expm1(-rate * t) / rate if rate else t

    strike, bond = 0.75 * math.exp(-3 * RATE), math.exp(-10 * RATE)
    width = volatility * decayed(reversion, 7) * math.sqrt(decayed(2 * reversion, 3))
    score = math.log(bond / strike) / width + width / 2
    call = bond * ndtr(score) - strike * ndtr(score - width)
    terms = {"maturity_date": day(10), f"{side}_schedule": schedule((day(3), 75))}
    terms |= {"call_style": "bermudan"} if side == "call" else {}
    model = {"volatility": volatility, "mean_reversion": reversion}
    expected = bond - call if side == "call" else strike + call
    assert price(request(terms, 0, rates=FLAT, rate_model=model)) == pytest.approx(
        100 * expected, abs=0.002
    )


@pytest.mark.parametrize(
    ("value", "volatility", "payout", "speed"),
    [
        (180, 0.25, 0, 1),
        (105, 0.3, 0, 1),
        (106, 0.02, -0.002, 1),
        (180, 0.25, 0.02, 0.3),
        (134, 0.02, 0.05, 1),
        (134, 0.006, 0.05, 1),
        (134, 0.002, 0.05, 1),
    ],
)
def test_one_put_on_the_firm_alone_has_the_price_of_a_quadrature(value, volatility, payout, speed):
    """The put is at 2 years and the bond at 6; from the put on, the clock runs at that speed."""
    start, drift = math.log(value / 100), -payout - volatility**2 / 2

    def survival(z, t):  # Black and Cox (1976)
        width = volatility * math.sqrt(t)
        image = ndtr((drift * t - z) / width)
        return ndtr((z + drift * t) / width) - (
            image and math.exp(math.log(image) - 2 * drift * z / volatility**2)
        )

    def paid(z):
        width = volatility * math.sqrt(2)
        free = math.exp(-(((z - start - 2 * drift) / width) ** 2) / 2) / math.sqrt(2 * math.pi)
        density = free / width * -math.expm1(-2 * start * z / width**2)
        return density * max(math.exp(-4 * RATE) * survival(z, 4 * speed), 0.5)

    middle, reach = start + 2 * drift, 10 * volatility
    expected = quad(paid, max(middle - reach, 0), middle + reach, limit=200)[0] * math.exp(
        -2 * RATE
    )
    terms = {"maturity_date": day(6), "recovery_rate": 0, "put_schedule": schedule((day(2), 50))}
    blocks = firm(value, volatility, payout_rate=payout)
    blocks["clock_speeds"] = {"tenors": [2, 6], "speeds": [1, speed]}
    pricer, market = pricer_and_market(
        request(terms, 0, rates=FLAT, **blocks, rate_model=NO_RATE_RISK)
    )
    error = abs(pricer.values(market)[0] - expected)
    assert pricer.values(market) - pricer.bullet_values(market) > 1e-3
    assert error < pricer.grid_errors(market)[0]
    assert error < 1e-4 or volatility < 0.01


FLOATING = {"floating": {"margin_bp": 300, "from_date": "2029-06-15"}}


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"coupon_rate": 0.056},
        {"day_count": "ACT/360", "coupon_steps": [{"date": "2031-06-15", "coupon_rate": 0.02}]},
        {
            "sinking_schedule": [
                {"date": "2027-12-15", "share": 0.3},
                {"date": "2028-12-15", "share": 0.6},
            ]
        },
        {"call_schedule": schedule(("2027-01-30", 100))},
        {"call_schedule": schedule(("2027-03-01", 105), ("2027-05-01", 99), ("2027-09-01", 103))},
        {"maturity_date": "2033-06-28", "ex_coupon_days": 10, "call_notice_days": 3},
        {
            "call_schedule": schedule(("2026-01-01", 100)),
            "call_notice_days": 0,
            "settlement_days": 3,
        },
        FLOATING,
        {"maturity_date": None, "perpetual": True},
    ],
)
def test_without_chance_a_call_is_used_on_the_day_that_leaves_the_holder_least(terms):
    pricer, market = pricer_and_market(request(HIGH_YIELD | terms, 0.02, rate_model=NO_RATE_RISK))
    (bond,) = pricer.products
    redeemed, periods = [bond], bond.periods
    for first, last, strike in bond.calls:
        for t in np.arange(first, min(last, 7) + 1e-6, 1 / 365):
            k, on_day = periods.index(t), bond.repaid_at(periods, t)
            left = periods.outstanding[k] - periods.principals[k] * (periods.ends[k] < t + 1e-6)
            if periods.ends[k] > t + 1e-6:
                on_day.amounts[-1] = left * (1 + periods.accrued(t))
            on_day.amounts[-1] += left * (strike - 1)
            redeemed.append(on_day)
    bullets, spread = BondPricer(redeemed, market), np.array([0.012])
    assert pricer.values(market) == pytest.approx(bullets.values(market).min(), abs=2e-5)
    least = bullets.values_at(spread.repeat(len(redeemed)), market).min()
    assert pricer.values_at(spread, market) == pytest.approx(least, abs=2e-5)


@pytest.mark.parametrize("put", ["2029-06-15", "2029-08-01"])
def test_a_floater_that_is_sure_to_be_put_pays_the_interest_up_to_that_day(put):
    """Riskless and without margin, it is worth par and its interest on any day, at any rate."""
    terms = {"maturity_date": "2033-06-15", "coupon_rate": 0.05, "floating": {"margin_bp": 0}}
    body = request(terms | {"put_schedule": schedule((put, 102))}, 0, rates=FLAT)
    years = (date.fromisoformat(put) - date.fromisoformat(TODAY)).days / 365
    expected = 102.5 * math.exp(-RATE * 176 / 365) + 2 * math.exp(-RATE * years)
    assert price(body) == pytest.approx(expected, abs=1e-4)


def test_a_floating_coupon_hedges_the_rate_at_every_value_of_the_firm():
    """In its last period, without margin or recovery, a floater is worth its chance of survival."""
    terms = {"maturity_date": "2030-12-21", "coupon_frequency": 1, "recovery_rate": 0}
    terms |= {"floating": {"margin_bp": 0, "from_date": "2029-12-21"}}
    terms |= {"coupon_rate": 0.05, "put_schedule": schedule(("2029-12-21", 95))}
    still, wild = (
        price(request(terms, **firm(150, 0.25), rate_model={"volatility": volatility}), level)
        for volatility, level in ((0, 5), (0.1, 2))
    )
    assert wild == pytest.approx(still, abs=2e-4)


@pytest.mark.parametrize("spread", [-0.15, -0.02, 0.3])
@pytest.mark.parametrize(
    "terms", [{"maturity_date": "2056-06-15"}, {"perpetual": True}], ids=["30 years", "perpetual"]
)
def test_an_oas_of_either_sign_discounts_as_the_same_move_of_the_curve(terms, spread):
    terms = terms | {"coupon_rate": 0.03, "put_schedule": schedule(("2046-06-15", 100))}
    pricer, market = pricer_and_market(request(terms, 0, rates=FLAT | {"rate": 0.2}))
    expected = price(request(terms, 0, rates=FLAT | {"rate": 0.2 + spread}))
    assert 100 * pricer.values_at(np.array([spread]), market) == pytest.approx(expected, rel=1e-9)
