"""Risk, scenarios and fits of bonds with options, through whole requests."""

import json
import math

import pytest

from tests.engine.issuer.issuers import CURVE, KOU, codes, solved
from tests.engine.options.draws import HIGH_YIELD, firm, price, request, schedule

CALLABLE_NOW = HIGH_YIELD | {"call_schedule": schedule(("2026-01-01", 100))}
PUTABLE = {"maturity_date": "2036-06-15", "coupon_rate": 0.05}
PUTABLE["put_schedule"] = schedule(("2029-06-15", 100))
RESETTING = HIGH_YIELD | {"floating": {"margin_bp": 350, "from_date": "2030-06-15"}}
PERPETUAL = {"perpetual": True, "coupon_rate": 0.06, "call_schedule": schedule(("2030-06-15", 100))}
BONDS = {"callable": HIGH_YIELD, "now": CALLABLE_NOW, "put": PUTABLE, "resetting": RESETTING}
EQUITY = {"debt": {"face": 100}, "market": {"equity": {"value": 80, "volatility": 0.5}}}
TO_MONEY = 1e4  # from a price per 100, for the notional of a million


def marked(terms, mark, **fields):
    body = request(terms, **fields)
    body["positions"][0]["clean_price_per_100"] = mark
    return body if "background" in fields else body | {"background": None}


def position(body):
    (found,) = solved(body).positions
    assert found.error is None
    return found


def higher(change):
    return CURVE | {"zero_rates": [rate + change for rate in CURVE["zero_rates"]]}


@pytest.mark.parametrize("name", BONDS)
def test_risk_and_scenarios_are_the_changes_in_a_price_on_a_finer_grid(name):
    """The equity is V − 100, so 1% of it is 1 of V, and its volatility is twice the firm's."""
    scenario = {"name": "crash", "equity_change": -0.3, "rate_change": -0.01}
    found = position(
        request(BONDS[name], **firm(), risk=True, key_rates=[2, 5], scenarios=[scenario])
    )

    def worth(value=200, volatility=0.2, change=0.0):
        body = request(BONDS[name], **firm(value, volatility), rates=higher(change))
        return TO_MONEY * price(body, 2)

    risk = found.risk
    assert risk.equity_delta == pytest.approx((worth(201) - worth(199)) / 2, rel=2e-3)
    vega = (worth(volatility=0.201) - worth(volatility=0.199)) * 2.5
    assert risk.vega == pytest.approx(vega, rel=2e-3)
    assert risk.dv01 == pytest.approx((worth(change=5e-4) - worth(change=-5e-4)) / 10, rel=3e-3)
    assert sum(risk.key_rate_dv01) == pytest.approx(risk.dv01) and all(risk.key_rate_dv01)
    assert risk.jump_to_default == pytest.approx(0.4e6 - found.value)
    change = worth(170, change=-0.01) - worth()
    assert found.scenarios[0].change == pytest.approx(change, abs=0.01 * TO_MONEY)


@pytest.mark.parametrize("name", BONDS)
def test_a_marks_risk_holds_its_oas(name):
    """With no recovery, a flat intensity discounts as an OAS does."""
    scenario = {"name": "wider", "spread_change_bp": 100, "rate_change": -0.005}
    found = position(marked(BONDS[name], 97, risk=True, scenarios=[scenario]))
    oas, figures = found.instrument.oas_bp / 1e4, found.instrument

    def worth(spread=0.0, change=0.0):
        body = request(BONDS[name] | {"recovery_rate": 0}, oas + spread, rates=higher(change))
        return TO_MONEY * price(body, 4)

    assert worth() == pytest.approx(found.value, abs=0.005 * TO_MONEY)
    cs01, dv01 = (worth(5e-4) - worth(-5e-4)) / 10, (worth(0, 5e-4) - worth(0, -5e-4)) / 10
    assert (found.risk.cs01, found.risk.dv01) == pytest.approx((cs01, dv01), rel=5e-3)
    durations = -1e4 * cs01 / found.value, -1e4 * dv01 / found.value
    assert (figures.spread_duration, figures.effective_duration) == pytest.approx(
        durations, abs=0.01
    )
    change = worth(0.01, -0.005) - worth()
    assert found.scenarios[0].change == pytest.approx(change, abs=0.01 * TO_MONEY)


@pytest.mark.parametrize("blocks", [{}, EQUITY], ids=["no firm", "firm"])
@pytest.mark.parametrize("name", BONDS)
def test_a_lone_marked_bond_has_no_basis(name, blocks):
    figures = position(marked(BONDS[name], 97, **blocks)).instrument
    assert figures.basis_bp == pytest.approx(0, abs=0.01)
    assert figures.model_clean_price_per_100 == pytest.approx(97, abs=1e-3)


@pytest.mark.parametrize("blocks", [{}, firm(), firm(jumps=KOU)], ids=["none", "firm", "jumps"])
def test_the_quote_of_a_callable_bond_gives_back_the_intensity_that_priced_it(blocks):
    clean = position(request(HIGH_YIELD, 0.02, **blocks)).instrument.clean_price_per_100
    quotes = {"bonds": [HIGH_YIELD | {"clean_price_per_100": clean}]}
    result = solved(request(HIGH_YIELD, **blocks, market=quotes, background=None))
    assert result.model.background.intensities == pytest.approx([0.02], rel=1e-6)
    assert result.positions[0].instrument.clean_price_per_100 == pytest.approx(clean, abs=1e-6)


def test_under_a_grace_period_the_options_have_their_first_passage_value():
    covenant = {"type": "parisian", "window": 0.25}
    result = solved(request(HIGH_YIELD, **firm(), covenant=covenant))
    plain = position(request(HIGH_YIELD, **firm())).instrument
    assert codes(result) == ["options_at_first_passage"]
    figures = result.positions[0].instrument
    assert figures.option_value_per_100 == pytest.approx(plain.option_value_per_100)
    assert figures.price_per_100 > plain.price_per_100 + 1


def test_a_class_of_debt_is_priced_with_its_own_recovery():
    """Half the firm on the barrier pays 40 of senior debt whole, and a sixth of the other 60."""
    classes = [{"name": "senior", "face": 40}, {"name": "junior", "face": 60}]
    blocks = firm() | {
        "debt": {"face": 100, "classes": classes},
        "recovery": {"of_firm_value": 0.5},
    }
    blocks["recovery"]["of_face"] = 0
    for name, recovery in (("senior", 1), ("junior", 1 / 6)):
        expected = price(request(HIGH_YIELD | {"recovery_rate": recovery}, **firm()))
        assert price(request(HIGH_YIELD | {"seniority": name}, **blocks)) == pytest.approx(expected)


def test_a_bond_that_may_be_called_today_is_worth_at_most_its_call_price():
    found = position(request(CALLABLE_NOW | {"call_notice_days": 0}, 0.001, risk=True))
    assert found.instrument.clean_price_per_100 == pytest.approx(100, abs=1e-12)
    assert found.risk.dv01 == 0 and found.instrument.oas_bp is not None


@pytest.mark.parametrize(
    ("blocks", "expected"),
    [
        (firm(1e6), None),
        (firm(200, 0), None),
        (firm(200, 1e-11), None),
        (firm(200, 0.02, payout_rate=-0.05), None),
        (firm() | {"clock_speeds": {"tenors": [1], "speeds": [0]}}, None),
        (firm(100), 40),
        (firm(100.0000001), 40),
        (firm(100.0001, 3), 40),
        ({"background": {"tenors": [1], "intensities": [1000]}}, 40),
    ],
)
def test_a_safe_firm_gives_the_price_without_one_and_a_lost_one_the_recovery(blocks, expected):
    found = position(request(HIGH_YIELD, **blocks)).instrument.price_per_100
    assert found == pytest.approx(expected or price(request(HIGH_YIELD), 4), abs=0.005)


ODD = {
    "a mark of 1": marked(CALLABLE_NOW, 1),
    "a mark far above the call": marked(CALLABLE_NOW, 130),
    "a mark above a call without notice": marked(CALLABLE_NOW | {"call_notice_days": 0}, 101),
    "a mark far under the put": marked(PUTABLE, 5),
    "a perpetual at a negative OAS": marked(PERPETUAL, 150),
    "a perpetual at negative rates": request(PERPETUAL, rates={"type": "flat", "rate": -0.02}),
    "a perpetual without reversion": request(PERPETUAL, rate_model={"mean_reversion": 0}),
    "wild rates": request(PUTABLE, rate_model={"volatility": 0.1, "mean_reversion": 0}),
    "fast reversion": request(HIGH_YIELD, rate_model={"volatility": 0.1, "mean_reversion": 10}),
    "hardly any volatility": request(HIGH_YIELD, rate_model={"volatility": 1e-300}),
    "rates of −100%": request(HIGH_YIELD, rates={"type": "flat", "rate": -1}),
    "a bond of two days": request(
        CALLABLE_NOW | {"maturity_date": "2026-12-23", "call_notice_days": 1}, **firm()
    ),
    "a firm that falls surely": request(HIGH_YIELD, **firm(130, 1e-6, payout_rate=0.05)),
    "a firm that rises from its barrier": request(
        HIGH_YIELD, **firm(100.001, 1e-3, payout_rate=-0.05)
    ),
    "jumps alone": request(HIGH_YIELD, **firm(150, 0, jumps=KOU)),
}


@pytest.mark.parametrize("name", ODD)
def test_an_odd_input_gets_every_figure(name):
    scenario = {"name": "all", "equity_change": -0.5, "rate_change": -0.03, "spread_factor": 3}
    result = solved(ODD[name] | {"risk": True, "scenarios": [scenario]})
    json.dumps(result.model_dump(mode="json"), allow_nan=False)
    (found,), figures = result.positions, result.positions[0].instrument
    numbers = figures.oas_bp, figures.effective_duration, figures.convexity, found.risk.dv01
    assert all(map(math.isfinite, (*numbers, found.scenarios[0].change)))
    assert found.value > 0 and figures.effective_duration > 0 and figures.grid_error_per_100 < 0.01


def test_a_scenarios_barrier_moves_the_options_too():
    covenant = {"type": "first_passage", "barrier": {"level": 130}}
    found = position(request(HIGH_YIELD, **firm(), scenarios=[{"name": "x", "covenant": covenant}]))
    after = position(request(HIGH_YIELD, **firm(), covenant=covenant))
    assert after.instrument.option_value_per_100 > found.instrument.option_value_per_100 + 1
    assert found.scenarios[0].change == pytest.approx(after.value - found.value)
