"""The standard fit and the least-squares fit, on ordinary and awkward markets."""

import gc
import json
import math
import weakref

import pytest

from engine.issuer import work
from engine.issuer.planning import check, cost_of, plan_issuer
from engine.spec.issuer import IssuerRequest
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from tests.engine.issuer.issuers import FLAT, KOU, TODAY, bond, cds, codes, issuer

EQUITY, BANK = {"value": 80, "volatility": 0.4}, {"value": 2, "volatility": 0.3}
PARISIAN = {"type": "parisian", "window": 0.1}
HELD = [bond(maturity_date="2031-03-04", coupon_rate=0.05), cds(tenor="5Y", coupon_bp=500)]


def quoted(**spreads):
    return [{"tenor": f"{name[1:]}Y", "quoted_spread_bp": bp} for name, bp in spreads.items()]


def request_of(**fields):
    body = {"valuation_date": TODAY, "rates": FLAT, "debt": {"face": 100}}
    return parse(IssuerRequest, body | {"market": {"equity": EQUITY}} | fields)


def messages(result, code):
    return [warning.message for warning in result.warnings if warning.code == code]


ORDINARY = {
    "a bank": {"market": {"equity": BANK, "cds": quoted(y5=80)}},
    "a bank with a grace period": {
        "covenant": PARISIAN,
        "market": {"equity": BANK, "cds": quoted(y5=80)},
    },
    "almost no debt": {"debt": {"face": 1e-6}, "market": {"equity": EQUITY, "cds": quoted(y5=30)}},
    "9,000 bp": {"market": {"equity": {"value": 1}, "cds": quoted(y1=9000, y5=6000)}},
    "points": {
        "market": {"equity": EQUITY, "cds": [{"tenor": "5Y", "upfront": 0.45, "coupon_bp": 500}]}
    },
    "points received": {"market": {"equity": EQUITY, "cds": [{"tenor": "5Y", "upfront": -0.03}]}},
    "negative rates": {
        "rates": {"type": "flat", "rate": -0.02},
        "market": {"equity": EQUITY, "cds": quoted(y30=150, y1=40, y10=120)},
    },
    "a curve by dates": {
        "rates": {"type": "curve", "dates": ["2027-12-21"], "discount_factors": [0.96]},
        "market": {"equity": EQUITY, "cds": quoted(y5=100)},
    },
    "one quote twice": {"market": {"equity": EQUITY, "cds": quoted(y5=100) * 2}},
    "bonds and swaps": {
        "market": {
            "equity": EQUITY,
            "cds": quoted(y1=100),
            "bonds": [
                {"maturity": 30, "clean_price_per_100": 27.5},
                {"maturity_date": "2031-03-04", "coupon_rate": 0.05, "clean_price_per_100": 99},
            ],
        }
    },
    "a bond worth more than a riskless one, for its recovery": {
        "market": {"equity": EQUITY, "bonds": [{"maturity": 30, "clean_price_per_100": 35}]}
    },
    "a payout": {
        "process": {"payout_rate": 0.03},
        "market": {"equity": EQUITY, "cds": quoted(y5=80, y10=100)},
    },
    "a high barrier": {
        "covenant": {"type": "first_passage", "barrier": {"level": 130}},
        "market": {"equity": EQUITY, "cds": quoted(y5=80)},
    },
    "a low barrier": {
        "covenant": {"type": "first_passage", "barrier": {"level": 70}},
        "market": {"equity": BANK, "cds": quoted(y5=80)},
    },
    "all background": {
        "least_background_share": 1,
        "market": {"equity": EQUITY, "cds": quoted(y5=80)},
    },
    "no volatility": {"process": {"value": 150, "volatility": 0}, "market": {"cds": quoted(y5=80)}},
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_market_is_matched_exactly(name):
    result = issuer(**ORDINARY[name], positions=HELD, risk=True)
    assert set(codes(result)) <= {"volatility_lowered"}
    for residual in result.residuals:
        if residual.target == "equity.volatility" and result.warnings:
            assert residual.model < residual.market
        else:
            assert residual.model == pytest.approx(residual.market, rel=1e-7)
    assert result.totals.priced == 2


def test_the_unit_of_money_changes_nothing():
    def fitted(unit):
        market = {"equity": {"value": 80 * unit, "volatility": 0.4}, "cds": quoted(y5=90)}
        totals = issuer(debt={"face": 100 * unit}, market=market, positions=HELD, risk=True).totals
        return {"value": totals.value, **totals.risk.model_dump()}

    assert fitted(1e-12) == pytest.approx(fitted(1e15), rel=1e-6)


def test_the_order_of_the_quotes_changes_only_that_of_the_residuals():
    quotes = quoted(y1=50, y5=100, y10=130)
    one, other = (issuer(market={"equity": EQUITY, "cds": q}) for q in (quotes, quotes[::-1]))
    assert one.model == other.model
    assert [residual.market for residual in other.residuals] == [80, 0.4, 130, 100, 50]
    assert other.residuals[2].target == "cds.0.quoted_spread_bp"


def test_a_junior_quote_has_its_own_recovery():
    senior = issuer(market={"equity": EQUITY, "cds": [{"maturity": 5, "par_spread_bp": 90}]})
    junior = {"maturity": 5, "par_spread_bp": 120, "recovery_rate": 0.2}
    both = issuer(market={"equity": EQUITY, "cds": [junior, {"maturity": 5, "par_spread_bp": 90}]})
    assert "poor_fit" not in codes(both)
    assert both.model.background.intensities == pytest.approx(senior.model.background.intensities)


def test_a_bond_quote_and_an_upfront_rise_by_a_basis_point_of_yield_and_of_spread():
    terms = {"maturity": 7, "coupon_rate": 0.05}
    swap = {"tenor": "3Y", "coupon_bp": 500}
    market = {"bonds": [terms | {"clean_price_per_100": 92}], "cds": [swap | {"upfront": -0.05}]}
    held = [bond(1, **terms), cds(1, **swap)]
    firm = {"process": {"value": 300, "volatility": 0.15}, "positions": held}
    held_bond, hedge = issuer(**firm, market=market, risk=True).positions
    times = [k / 2 for k in range(1, 15)]
    rate = held_bond.instrument.yield_to_maturity
    slope = sum(t * (0.025 + (t == 7)) * math.exp(-rate * t) for t in times)
    assert held_bond.risk.cs01 == pytest.approx(-slope / 1e4, rel=1e-6)
    wider = swap | {"quoted_spread_bp": hedge.instrument.quoted_spread_bp + 0.01}
    after = issuer(**firm, market={"cds": [wider]}).positions[1]
    assert hedge.risk.cs01 == pytest.approx(100 * (after.value - hedge.value), rel=1e-6)


def test_a_quote_that_needs_a_negative_intensity_gets_0_and_is_named_with_its_rival():
    result = issuer(market={"equity": EQUITY, "cds": quoted(y5=100, y1=2000, y10=900)})
    assert result.model.background.intensities[1] == 0
    (message,) = messages(result, "poor_fit")
    assert "market.cds.0.quoted_spread_bp is 100" in message and "market.cds.1 " in message
    assert [r.model for r in result.residuals[3:]] == pytest.approx([2000, 900])


def test_quotes_of_one_maturity_that_differ_are_both_named():
    result = issuer(market={"equity": EQUITY, "cds": quoted(y5=100) + quoted(y5=200)})
    first, second = messages(result, "poor_fit")
    assert "contradicts market.cds.1" in first and "contradicts market.cds.0" in second
    assert 140 < result.residuals[-1].model < 160


@pytest.mark.parametrize(
    "market",
    [
        {"cds": [{"tenor": "5Y", "upfront": 0.75}]},
        {"cds": [{"tenor": "5Y", "upfront": -0.5}]},
        {"cds": quoted(y3=100, y5=9000)},
        {"bonds": [{"maturity": 3, "clean_price_per_100": 99}]},
        {"bonds": [{"maturity": 3, "clean_price_per_100": 20}]},
    ],
)
def test_a_quote_out_of_reach_is_named(market):
    result = issuer(market=market | {"equity": EQUITY}, positions=HELD, risk=True)
    (message,) = messages(result, "poor_fit")
    assert result.residuals[-1].target in message


def test_a_bond_above_its_riskless_price_sets_a_volatility_that_brings_no_default():
    terms = {"maturity": 3, "coupon_rate": 0}
    market = {"equity": {"value": 80}, "bonds": [terms | {"clean_price_per_100": 89}]}
    result = issuer(market=market)
    assert codes(result) == ["background_share_not_reached", "poor_fit"]
    assert result.residuals[-1].model == pytest.approx(100 * math.exp(-0.04 * 3))


@pytest.mark.parametrize("spread", [100, 180, 202, 210, 900])
def test_a_firm_with_risky_debt_gets_the_lower_of_its_two_volatilities(spread):
    def fitted(**market):
        return issuer(covenant={"type": "first_passage", "barrier": {"level": 80}}, market=market)

    implied = fitted(equity=EQUITY).model.process.volatility
    on_floor = fitted(equity={"value": 80}, cds=quoted(y5=spread)).model.process.volatility
    both = fitted(equity=EQUITY, cds=quoted(y5=spread))
    assert both.model.process.volatility == pytest.approx(min(implied, on_floor), rel=1e-7)
    assert codes(both) == ["volatility_lowered"] * (on_floor < implied)


def test_what_is_stated_is_kept_and_a_quote_that_it_overrides_is_named():
    result = issuer(process={"volatility": 0.3}, market={"equity": EQUITY, "cds": quoted(y5=20)})
    assert (result.model.process.value, result.model.process.volatility) == (180, 0.3)
    assert codes(result) == ["quote_not_used", "poor_fit"]
    assert issuer(process={"value": 200}).model.process.volatility == pytest.approx(0.2)


def test_a_firm_whose_jumps_alone_break_the_floor_says_so():
    jumps = KOU | {"up_probability": 0}
    result = issuer(process={"value": 250, "jumps": jumps}, market={"cds": quoted(y5=60)})
    assert codes(result) == ["background_share_not_reached"]
    assert result.residuals[0].model == pytest.approx(60)
    assert result.model.process.volatility < 0.02


@pytest.mark.parametrize("value", [100, 60])
def test_a_firm_on_or_under_its_barrier_pays_its_recovery(value):
    result = issuer(
        process={"value": value, "volatility": 0.2},
        recovery={"of_firm_value": 0.5},
        market={},
        positions=HELD,
        risk=True,
        scenarios=[{"name": "rally", "equity_change": 0.5}],
    )
    held, hedge = result.positions
    assert codes(result) == ["already_in_default"]
    assert (result.equity.value, result.equity.volatility) == (0, None)
    assert {point.default_probability for point in result.default_curve} == {1}
    assert held.instrument.clean_price_per_100 == pytest.approx(value / 2)
    assert held.instrument.accrued_per_100 == 0
    assert hedge.instrument.protection_leg == pytest.approx(1e6 * (1 - value / 200))
    assert hedge.instrument.par_spread_bp is hedge.instrument.quoted_spread_bp is None
    risk = result.totals.risk.model_dump(exclude={"cs01"})
    assert risk == pytest.approx(dict.fromkeys(risk, 0), abs=1e-6)
    assert result.totals.scenarios[0].change == 0


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"market": {}}, "market.equity.value: is required"),
        ({"market": {"equity": {"value": 5}}}, "market.equity.volatility: is required"),
        ({"covenant": {"type": "endogenous"}}, "covenant.type: .*/v1/price"),
        ({"rates": {"type": "vasicek"}}, "rates.type: must be flat or curve"),
        ({"process": {"type": "solvency_ratio"}}, "process.type: .*/v1/price"),
        ({"covenant": PARISIAN | {"barrier": {"discount_rate": 0.01}}}, "discount_rate: must be 0"),
        ({"recovery": {"of_face": 0.4, "paid_at": "maturity"}}, "recovery.paid_at"),
        ({"background": {"tenors": [1, 2], "intensities": [0.1]}}, "background.intensities"),
        (
            {
                "background": {"tenors": [1], "intensities": [0.1]},
                "market": {"equity": EQUITY, "cds": quoted(y5=9)},
            },
            "background: is fitted to the credit quotes",
        ),
        (
            {"valuation_date": None, "market": {"equity": EQUITY, "cds": quoted(y5=9)}},
            "valuation_date: is required",
        ),
        (
            {"market": {"equity": EQUITY, "cds": [{"maturity_date": TODAY, "upfront": 0}]}},
            "market.cds.0.maturity_date: the swap matured",
        ),
        ({"market": {"equity": EQUITY, "cds": [{"tenor": "5Y"}]}}, "market.cds.0.quoted_spread_bp"),
        ({"market": {"equity": EQUITY, "cds": quoted(y5=9) * 101}}, "market.cds: .*100"),
        ({"scenarios": [{"name": "x"}] * 101}, "scenarios: .*100"),
        ({"scenarios": [{"name": "x", "equity_change": -30}]}, "scenarios.0.equity_change"),
        ({"process": {"jumps": KOU | {"up_rate": 2}}}, "market.equity.volatility: .*infinite"),
        (
            {"recovery": {"of_firm_value": 1}, "market": {"equity": EQUITY, "cds": quoted(y5=80)}},
            "recovery: is 1 on the barrier",
        ),
        ({"free": ["process.colour"]}, "free.0: must be one of"),
        (
            {"process": {"value": 150}, "covenant": PARISIAN | {"elapsed": 0.05}},
            "covenant.elapsed: must be 0",
        ),
    ],
)
def test_what_cannot_be_fitted_is_refused_before_any_work(fields, message):
    with pytest.raises(RequestError, match=message):
        check(request_of(**fields))


def test_an_equity_volatility_below_that_of_the_jumps_is_refused():
    with pytest.raises(RequestError, match=r"market.equity.volatility: is too low .* jumps"):
        issuer(process={"value": 102, "jumps": KOU}, market={"equity": {"volatility": 0.3}})


def test_a_firm_that_no_method_serves_is_refused():
    firm = {"value": 150, "volatility": 0, "jumps": KOU}
    with pytest.raises(RequestError, match=r"process: .*volatility above 0"):
        issuer(process=firm, covenant=PARISIAN, market={})


def test_too_much_work_is_refused_by_its_estimate():
    daily = bond(maturity=200, coupon_rate=0.05, coupon_frequency=366)
    request = request_of(positions=[daily] * 1000, scenarios=[{"name": "x"}] * 100)
    assert cost_of(request_of(positions=HELD, risk=True)).seconds < 0.01
    with pytest.raises(RequestError, match="over the work limit of 60 s"):
        plan_issuer(request, 60)


def test_free_inputs_are_found_again_from_the_quotes_that_they_give():
    truth = {
        "process": {"value": 170, "volatility": 0.15},
        "background": {"tenors": [1], "intensities": [0.004]},
    }
    swaps = [{"tenor": "1Y"}, {"maturity": 5}, {"tenor": "10Y"}]
    held = [*(cds(**swap) for swap in swaps), bond(maturity=7, coupon_rate=0.04)]
    true = issuer(**truth, market={}, positions=held)
    figures = [position.instrument for position in true.positions]
    fields = ("quoted_spread_bp", "par_spread_bp", "upfront")
    market = {
        "equity": {"value": 70},
        "cds": [
            s | {f: getattr(own, f)} for s, f, own in zip(swaps, fields, figures, strict=False)
        ],
        "bonds": [
            {"maturity": 7, "coupon_rate": 0.04, "clean_price_per_100": figures[3].price_per_100}
        ],
    }
    result = issuer(
        background={"tenors": [1], "intensities": [0.05]},
        free=["process.value", "process.volatility", "background.intensities.0"],
        market=market,
        positions=held,
        risk=True,
    )
    assert not result.warnings
    assert result.model.process.volatility == pytest.approx(0.15, rel=1e-4)
    assert result.model.background.intensities == pytest.approx([0.004], rel=1e-3)
    standard = issuer(process=truth["process"], market=market, positions=held, risk=True)
    assert result.totals.risk.cs01 == pytest.approx(standard.totals.risk.cs01, rel=1e-3)


def test_a_fitted_issuer_is_freed_without_the_garbage_collector():
    request = request_of(market={"equity": EQUITY, "cds": quoted(y5=60)}, positions=HELD, risk=True)
    plan_issuer(request.model_copy())  # loads the kernels
    alive = weakref.ref(request)
    gc.disable()
    try:
        assert codes(plan_issuer(request)) == ["volatility_lowered"]
        del request
        assert alive() is None
    finally:
        gc.enable()


def in_blocks(planned):
    state, blocks = planned.start(), 0
    while planned.remaining(state):
        state = json.loads(json.dumps(planned.merge(state, planned.block(blocks, state))))
        blocks += 1
    return planned.result(state), blocks


def test_a_fit_in_blocks_has_the_bits_of_one_at_once(monkeypatch):
    monkeypatch.setattr(work, "_BLOCK_SECONDS", 1e-9)
    low = {"type": "first_passage", "barrier": {"level": 90}}
    request = request_of(covenant=low, market={"equity": EQUITY, "cds": quoted(y5=60)})
    result, blocks = in_blocks(work.IssuerWork(request, 900))
    untimed = {"elapsed_seconds"}
    assert blocks > 10
    assert result.model_dump(exclude=untimed) == plan_issuer(request).model_dump(exclude=untimed)


def test_the_work_limit_ends_a_search_at_its_best_point(monkeypatch):
    monkeypatch.setattr(work, "_BLOCK_SECONDS", 1e-9)
    request = request_of(
        free=["process.volatility"], market={"equity": EQUITY, "cds": quoted(y5=60)}
    )
    result, _ = in_blocks(work.IssuerWork(request, 1e-9))
    assert codes(result) == ["not_converged"]
