"""Positions that fail alone, bonds' conventions, and scenarios at their edges."""

import json
import math

import pytest

from engine.planning import solve
from engine.pricers.bonds import BondPricer
from engine.pricers.swaps import SwapPricer
from engine.spec.issuer import IssuerRequest
from engine.spec.parsing import parse
from engine.spec.requests import PriceRequest
from tests.engine.issuer.issuers import (
    CURVE,
    FLAT,
    LOGNORMAL,
    SHARED_FIGURES,
    TODAY,
    bond,
    cds,
    codes,
    issuer,
)

LIVE = bond(maturity_date="2031-03-04", coupon_rate=0.05)
BAD = [
    (bond(maturity_date="2026-06-15"), "instrument.maturity_date", "matured"),
    (cds(maturity_date=TODAY), "instrument.maturity_date", "matured"),
    (bond(maturity=5, call_date="2029-01-01"), "instrument.call_date", "not supported"),
    (bond(coupon_rate=0.05), "instrument.maturity_date", "perpetual"),
    (bond(maturity=5, coupon_rate=5), "instrument.coupon_rate", "decimal"),
    (bond(maturity=5, face=100), "instrument.face", "not a field"),
    (bond(maturity=5, recovery_rate=math.inf), "instrument.recovery_rate", "number"),
    (cds(tenor="5Y", maturity=5), "instrument.maturity", "exactly one"),
    ({"notional": 1, "instrument": {"type": "swaption"}}, "instrument.type", "bond"),
    ({"instrument": LIVE["instrument"]}, "notional", "required"),
    (None, "position", "object"),
]


@pytest.mark.parametrize(("bad", "field", "words"), BAD)
def test_a_bad_position_fails_alone_also_after_a_trip_through_json(bad, field, words):
    body = {"valuation_date": TODAY, "rates": FLAT, "debt": {"face": 100}, "risk": True}
    body["process"] = {"value": 150, "volatility": 0.2}
    body["positions"] = [LIVE, bad and bad | {"id": 7}, LIVE]
    request = parse(IssuerRequest, body)
    stored = json.loads(json.dumps(request.canonical(), allow_nan=False))
    assert parse(IssuerRequest, stored).canonical() == stored
    for result in solve(request), solve(parse(IssuerRequest, stored)):
        first, failed, last = result.positions
        assert first == last and first.error is None
        assert failed.value is failed.instrument is failed.risk is None
        assert failed.id == (bad and "7")
        assert failed.error.errors[0].field == field and words in failed.error.detail
        assert (result.totals.priced, result.totals.failed) == (2, 1)
        assert result.totals.value == 2 * first.value


def test_a_dated_position_without_a_valuation_date_fails_alone():
    result = issuer(valuation_date=None, positions=[LIVE, cds(tenor="5Y"), bond(maturity=2)])
    fields = [p.error and p.error.errors[0].field for p in result.positions]
    assert fields == ["valuation_date", "valuation_date", None]


def test_the_schema_describes_a_position_in_full():
    schema = IssuerRequest.model_json_schema()
    assert schema["properties"]["positions"]["items"] == {"$ref": "#/$defs/IssuerPosition"}
    assert "ex_coupon_days" in schema["$defs"]["BondInstrument"]["properties"]


def test_batches_keep_the_order_and_the_bits(monkeypatch):
    held = [LIVE, None, cds(tenor="3Y"), bond(-5, maturity=40), None, cds(maturity=2), None] * 3
    whole = issuer(positions=held, risk=True)
    monkeypatch.setattr(BondPricer, "batch_size", 2)
    monkeypatch.setattr(SwapPricer, "batch_size", 1)
    assert issuer(positions=held, risk=True).positions == whole.positions


@pytest.mark.parametrize(
    "terms",
    [
        {"issue_date": "2026-11-01", "first_coupon_date": "2027-09-04", "day_count": "ACT/ACT"},
        {"issue_date": "2027-01-10", "day_count": "30E/360", "coupon_frequency": 1},
        {"last_coupon_date": "2030-12-31", "ex_coupon_days": 14, "day_count": "ACT/365F"},
    ],
)
def test_a_riskless_bond_has_the_figures_of_the_price_route_under_every_convention(terms):
    terms = LIVE["instrument"] | terms
    firm = {
        "process": {"type": "firm_value", "value": 1e4, "volatility": 0.01},
        "rates": CURVE,
        "covenant": {"type": "first_passage"},
        "recovery": {"of_face": 0.4},
    }
    (held,) = issuer(**firm, market={}, positions=[{"notional": 1, "instrument": terms}]).positions
    debt = {"face": 100, "valuation_date": TODAY} | {k: v for k, v in terms.items() if k != "type"}
    whole = solve(parse(PriceRequest, firm | {"bond": debt}))
    for field, found in held.instrument.model_dump(include=SHARED_FIGURES).items():
        assert found == pytest.approx(getattr(whole, field), abs=1e-9), field


def test_a_worthless_bond_has_no_yield():
    firm = {"process": {"value": 50, "volatility": 0.2}, "market": {}}
    (held,) = issuer(**firm, positions=[bond(maturity=3, recovery_rate=0)]).positions
    figures = held.instrument
    assert held.value == 0
    assert figures.yield_to_maturity is figures.street_yield is figures.spread_bp is None


def test_a_scenario_is_the_firm_fitted_to_the_moved_equity_on_the_moved_curve():
    move = {"name": "crash", "equity_change": -0.4, "volatility_change": 0.5, "rate_change": 0.01}
    firm = {
        "covenant": {"type": "parisian", "window": 0.2},
        "background": {"tenors": [3], "intensities": [0.01]},
        "positions": [LIVE, cds(tenor="5Y")],
    }
    market = {"equity": {"value": 50}}
    before = issuer(
        **firm, rates=CURVE, process={"volatility": 0.2}, market=market, scenarios=[move]
    )
    higher = CURVE | {"zero_rates": [rate + 0.01 for rate in CURVE["zero_rates"]]}
    after = issuer(
        **firm, rates=higher, process={"volatility": 0.3}, market={"equity": {"value": 30}}
    )
    for old, new in zip(before.positions, after.positions, strict=True):
        assert old.scenarios[0].change == pytest.approx(new.value - old.value, abs=1e-3)


@pytest.mark.parametrize(
    ("covenant", "warnings"),
    [
        ({"type": "first_passage"}, []),
        ({"type": "parisian", "window": 0.1}, ["scenario_is_default"]),
    ],
)
def test_the_loss_of_all_equity_is_a_default(covenant, warnings):
    wiped_out = [{"name": "wiped out", "equity_change": -1}]
    firm = {"covenant": covenant, "process": {"value": 150, "volatility": 0.2}, "market": {}}
    result = issuer(**firm, positions=[LIVE], scenarios=wiped_out, risk=True)
    assert codes(result) == warnings
    assert result.totals.scenarios[0].change == pytest.approx(4e5 - result.totals.value)
    assert result.totals.risk.jump_to_default == result.totals.scenarios[0].change


def test_a_scenario_that_no_method_can_price_is_null_with_a_warning():
    result = issuer(
        process={"value": 150, "volatility": 0.2, "jumps": LOGNORMAL},
        market={},
        positions=[LIVE],
        scenarios=[{"name": "still", "volatility_change": -1}, {"name": "nothing"}],
    )
    assert [scenario.change for scenario in result.totals.scenarios] == [None, 0]
    assert codes(result) == ["scenario_not_reached"]


def test_an_issuer_needs_no_positions():
    result = issuer(risk=True, scenarios=[{"name": "x"}], horizons=[5, 0, 5])
    assert (result.totals.value, result.totals.risk.cs01, result.positions) == (0, None, ())
    assert [point.time for point in result.default_curve] == [5, 0, 5]
