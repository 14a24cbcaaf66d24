"""Risk that is smooth: in the rates, in the firm, and as dates pass one another."""

from datetime import date, timedelta

import numpy as np
import pytest

from engine.pricers.options.pricer import OptionBondPricer
from tests.engine.options.draws import HIGH_YIELD, firm, price, pricer_and_market, request, schedule

BONDS = {
    "protected": HIGH_YIELD,
    "callable now": HIGH_YIELD | {"call_schedule": schedule(("2026-01-01", 100))},
    "bermudan": HIGH_YIELD | {"call_style": "bermudan"},
}


def durations(body, spreads, level=1):
    """The rows of clean price, effective duration and convexity, at each OAS."""
    pricer, market = pricer_and_market(body, level)
    bump = OptionBondPricer.bump
    down, now, up = (
        np.array([pricer.values_at(np.array([spread + move]), market)[0] for spread in spreads])
        for move in (-bump, 0, bump)
    )
    clean = 100 * (now - pricer.products[0].accrued)
    return np.array([clean, (down - up) / (2 * bump * now), (down + up - 2 * now) / bump**2 / now])


@pytest.mark.parametrize("name", BONDS)
def test_duration_and_convexity_are_those_of_a_much_finer_grid_at_every_spread(name):
    spreads = np.arange(0.02, 0.05, 0.0011)
    (_, duration, convexity), (_, exact, exact_convexity) = (
        durations(request(BONDS[name]), spreads, level) for level in (1, 5)
    )
    assert duration == pytest.approx(exact, abs=0.01)
    assert exact_convexity.min() < -70
    assert convexity == pytest.approx(exact_convexity, abs=15)


@pytest.mark.parametrize("name", BONDS)
def test_a_tiny_move_of_the_spread_gives_the_same_duration(name):
    pricer, market = pricer_and_market(request(BONDS[name]))
    spreads = np.arange(0.02, 0.05, 0.0011)
    now, up = (
        np.array([pricer.values_at(np.array([spread + move]), market)[0] for spread in spreads])
        for move in (0, 1e-8)
    )
    expected = durations(request(BONDS[name]), spreads)[1]
    assert (1 - up / now) / 1e-8 == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("moved", ["value", "volatility"])
@pytest.mark.parametrize("payout", [0, 0.04])
def test_a_derivative_in_the_firm_changes_smoothly_with_the_firm(moved, payout):
    def priced(factor):
        blocks = firm(payout_rate=payout)
        blocks["process"][moved] *= factor
        return price(request(HIGH_YIELD, **blocks))

    factors = np.linspace(0.95, 1.05, 21)
    slopes = np.array([(priced(f + 1e-5) - priced(f - 1e-5)) / 2e-5 for f in factors])
    smooth = np.polynomial.Polynomial.fit(factors, slopes, 3)(factors)
    assert slopes == pytest.approx(smooth, rel=1e-3)


@pytest.mark.parametrize("style", ["american", "bermudan"])
def test_nothing_jumps_as_a_call_date_passes_an_ex_coupon_date_and_a_coupon(style):
    """A day more before the call is a day's carry at most: about 0.003 per 100 here."""
    terms = HIGH_YIELD | {"ex_coupon_days": 7, "call_style": style, "day_count": "ACT/365F"}
    days = [date(2028, 6, 4) + timedelta(k) for k in range(16)]
    bodies = [request(terms | {"call_schedule": schedule((day, 100))}) for day in days]
    figures = np.hstack([durations(body, [0.03]) for body in bodies])
    assert np.all(np.abs(np.diff(figures)).max(axis=1) < [0.005, 0.01, 15])


@pytest.mark.parametrize("name", BONDS)
@pytest.mark.parametrize("start", [date(2026, 12, 1), date(2028, 5, 5)])
def test_nothing_jumps_as_the_valuation_date_moves_a_day(name, start):
    """Through an ex-coupon date and a coupon, and through the notice of the first call."""
    terms = BONDS[name] | {"ex_coupon_days": 7, "day_count": "ACT/365F"}
    days = [start + timedelta(k) for k in range(45 if name != "bermudan" else 11)]
    bodies = [request(terms, valuation_date=str(day)) for day in days]
    prices, found, _ = np.hstack([durations(body, [0.035]) for body in bodies])
    exact, exact_durations, _ = np.hstack([durations(body, [0.035], 4) for body in bodies])
    assert np.diff(prices) == pytest.approx(np.diff(exact), abs=0.005)
    assert np.diff(found) == pytest.approx(np.diff(exact_durations), abs=0.015)
    assert np.abs(np.diff(prices)).max() < 0.02
