"""Seeded properties of calls and puts, and the honesty of the estimated error."""

import copy

import numpy as np
import pytest

from engine.pricers.options.lattice import extrapolated
from engine.pricers.options.pricer import TOLERANCE
from tests.engine.issuer.issuers import solved
from tests.engine.options.draws import FIRMS, drawn, price, pricer_and_market, request, schedule

SHORT = (1, 2, 3, 5, 7, 10)


def with_terms(body, **terms):
    """The request with those terms of its bond changed, or left out if they are None."""
    body = copy.deepcopy(body)
    merged = body["positions"][0]["instrument"] | terms
    body["positions"][0]["instrument"] = {k: v for k, v in merged.items() if v is not None}
    return body


def on_the_grid(body):
    """The grid's own price per 100, before it is kept on its side of the bullet's; and that."""
    pricer, market = pricer_and_market(body)
    (levels,) = pricer._on_two_levels(market)
    return 100 * extrapolated(*levels), 100 * pricer.bullet_values(market)[0]


def rights(seed):
    """A seeded request, and the terms that give its bond only a call, or only a put."""
    body = drawn(seed, years=SHORT)
    terms = body["positions"][0]["instrument"]
    dates = terms.get("call_schedule") or terms["put_schedule"]
    if "floating" in terms and "call_schedule" not in terms:
        body = with_terms(body, floating=None)
    put = schedule((dates[-1]["date"], 100))
    no_call = dict.fromkeys(["call_schedule", "call_style", "call_notice_days"])
    return body, {"call_schedule": dates, "put_schedule": None}, no_call | {"put_schedule": put}


@pytest.mark.parametrize("seed", range(20))
def test_a_call_never_adds_value_and_a_put_never_takes_it(seed):
    body, call, put = rights(seed)
    called, bullet = on_the_grid(with_terms(body, **call))
    assert called < bullet + 0.002 and price(with_terms(body, **call)) <= bullet
    assert on_the_grid(with_terms(body, **put))[0] > bullet - 0.002
    assert price(with_terms(body, **put)) >= bullet


@pytest.mark.parametrize("seed", range(20))
def test_an_american_call_is_worth_at_least_the_bermudan_to_the_issuer(seed):
    body, call, _ = rights(seed)
    american, bermudan = (
        price(with_terms(body, **call, call_style=style)) for style in ("american", "bermudan")
    )
    assert american < bermudan + 0.001


@pytest.mark.parametrize("seed", range(20))
def test_options_that_are_never_worth_using_leave_the_bullets_price(seed):
    body, call, put = rights(seed)
    calls = [right | {"price_per_100": 1000} for right in call["call_schedule"]]
    puts = [right | {"price_per_100": 10} for right in put["put_schedule"]]
    body["recovery"] = {"of_face": 0.4}
    found, bullet = on_the_grid(with_terms(body, call_schedule=calls, put_schedule=puts))
    # With jumps the steps commute only nearly, so the grid is fitted to the market less closely.
    assert found == pytest.approx(bullet, abs=0.002 if "jumps" in body.get("process", ()) else 1e-4)


@pytest.mark.parametrize("volatility", [0, 0.01, 0.03])
@pytest.mark.parametrize("option", ["call_schedule", "put_schedule", None])
def test_a_riskless_floater_without_margin_is_at_par_on_a_reset_date(option, volatility):
    terms = {"maturity_date": "2036-12-21", "floating": {"margin_bp": 0}}
    terms |= {option: schedule(("2029-12-21", 100))} if option else {}
    rates = {"type": "curve", "tenors": [182 / 365, 10], "zero_rates": [0.042, 0.05]}
    terms["coupon_rate"] = 2 * np.expm1(0.042 * 182 / 365).item()
    body = request(terms, 0, rates=rates, rate_model={"volatility": volatility})
    assert solved(body).positions[0].instrument.price_per_100 == pytest.approx(100, abs=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_the_oas_gives_back_the_value(seed):
    pricer, market = pricer_and_market(drawn(seed, firms=["none"]))
    for value in (0.02, 0.7, 0.99, 1.1):
        spread = pricer.spreads(np.array([value]), market)
        assert pricer.values_at(spread, market) == pytest.approx(value, rel=1e-11)


def errors_and_estimates(seeds, **choices):
    """Per unit of face. The reference has steps a quarter as long, or less without a firm."""
    for seed in seeds:
        body = drawn(seed, **choices)
        pricer, market = pricer_and_market(body)
        reference = price(body, 3 if "debt" in body else 6) / 100
        yield abs(pricer.values(market)[0] - reference), pricer.grid_errors(market)[0]


def assert_honest(pairs):
    errors, estimates = np.array(list(pairs)).T
    assert errors.max() < TOLERANCE
    assert np.mean(errors > estimates) <= 0.01 and np.all(errors < 2 * estimates)
    assert np.mean(estimates > TOLERANCE) <= 0.02


def test_the_error_is_within_the_tolerance_and_within_its_estimate():
    assert_honest(errors_and_estimates(range(60), firms=FIRMS[:5], years=SHORT))


@pytest.mark.system
def test_the_error_is_within_the_tolerance_and_its_estimate_on_many_bonds():
    assert_honest(errors_and_estimates(range(60, 360), firms=FIRMS[:5]))


@pytest.mark.system
def test_the_error_is_within_the_tolerance_and_its_estimate_with_jumps():
    assert_honest(errors_and_estimates(range(40), firms=FIRMS[5:], years=SHORT))
