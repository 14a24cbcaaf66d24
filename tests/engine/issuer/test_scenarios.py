"""Spread scenarios, `where`, groups, currencies, and a valuation in blocks."""

import json

import pytest

from engine.issuer import planning, work
from engine.spec.issuer import IssuerRequest
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from tests.engine.issuer.issuers import (
    CURVE,
    FLAT,
    TODAY,
    bond,
    cds,
    codes,
    issuer,
    marked,
    no_firm,
)

TERMS = {"maturity_date": "2033-06-15", "coupon_rate": 0.06}
EURO = {"type": "flat", "rate": 0.02}
CURRENCIES = {"rates": None, "base_currency": "USD", "curves": {"USD": CURVE, "EUR": EURO}}


def changes(position):
    return [scenario.change for scenario in position.scenarios]


def test_a_swap_moves_to_the_value_of_its_new_quoted_spread():
    def valued(spread, **fields):
        market = {"cds": [{"tenor": "5Y", "quoted_spread_bp": spread}]}
        return no_firm(cds(tenor="5Y"), cds(maturity=5), market=market, **fields)

    scenarios = [{"name": "wider", "spread_factor": 2, "spread_change_bp": 50}]
    standard, undated = valued(120, scenarios=scenarios).positions
    assert standard.value + changes(standard)[0] == pytest.approx(valued(290).positions[0].value)
    par = 2 * undated.instrument.par_spread_bp + 50
    after = no_firm(cds(maturity=5), market={"cds": [{"maturity": 5, "par_spread_bp": par}]})
    assert undated.value + changes(undated)[0] == pytest.approx(after.totals.value)


@pytest.mark.parametrize(
    "held", [bond(100, **TERMS), marked(97, 100, **TERMS)], ids=["model", "mark"]
)
def test_a_spread_stops_at_the_recovery_and_rates_move_on_from_there(held):
    moves = [{"spread_change_bp": 9000}, {"spread_factor": 1000}, {"default": True}, {}]
    moves += [{"spread_change_bp": 9000, "rate_change": 0.01}, {"spread_factor": 0}]
    scenarios = [{"name": str(i)} | move for i, move in enumerate(moves)]
    (position,) = no_firm(held, intensity=0.02, scenarios=scenarios).positions
    *floored, nothing, with_rates, riskless = [position.value + c for c in changes(position)]
    assert floored == pytest.approx([40] * 3)
    assert nothing == position.value
    assert (
        37 < with_rates < 39.5 if "clean_price_per_100" in held else with_rates == pytest.approx(40)
    )
    assert riskless == pytest.approx(no_firm(bond(100, **TERMS), intensity=0).totals.value)


def test_a_negative_spread_is_not_multiplied_and_a_price_under_recovery_does_not_fall():
    scenarios = [{"name": "double", "spread_factor": 2}]
    result = no_firm(marked(130, **TERMS), marked(25, **TERMS), intensity=0.02, scenarios=scenarios)
    assert [changes(position) for position in result.positions] == [[0], [0]]


def test_equity_leaves_an_issuer_without_a_firm_alone_and_says_so():
    result = no_firm(marked(97, **TERMS), scenarios=[{"name": "crash", "equity_change": -1}])
    assert (result.totals.scenarios[0].change, codes(result)) == (0, ["scenario_without_firm"])


def test_the_answer_gives_the_change_in_the_equity():
    moves = [{"equity_change": -0.3}, {"default": True}, {"rate_change": 0.01}]
    result = issuer(scenarios=[{"name": str(i)} | move for i, move in enumerate(moves)])
    assert changes(result.equity) == pytest.approx([-24, -80, 0])


def test_where_moves_only_what_matches_in_every_column_and_groups_sum_to_the_totals():
    held = [
        marked(97, **TERMS) | {"columns": {"Desk": desk, "Book": book}}
        for desk, book in ("ax", "ay", "bx")
    ]
    where = {"Desk": ["a"], "Book": ["x"]}
    scenarios = [{"name": "one", "default": True, "where": where}]
    result = no_firm(*held, scenarios=scenarios, group_by=["Book"], key_rates=[2, 10])
    assert [changes(one)[0] for one in result.positions] == [
        result.totals.risk.jump_to_default / 3,
        0,
        0,
    ]
    assert [(group.name, group.priced) for group in result.groups] == [("x", 2), ("y", 1)]
    assert sum(group.risk.dv01 for group in result.groups) == pytest.approx(result.totals.risk.dv01)
    with pytest.raises(RequestError, match="group_by: names the column 'Sector'"):
        no_firm(*held, group_by=["Sector"])


def test_one_currency_is_the_same_with_curves_as_with_rates():
    held = marked(97, **TERMS), cds(tenor="5Y")
    plain, named = (
        no_firm(*held, risk=True, **fields)
        for fields in ({}, {"rates": None, "curves": {"USD": CURVE}})
    )
    assert (named.totals, named.model) == (plain.totals, plain.model)


def test_quotes_in_two_currencies_share_one_default_curve():
    background = {"tenors": [2, 5], "intensities": [0.01, 0.03]}
    held = [
        cds(maturity=2) | {"currency": "EUR"},
        cds(maturity=5),
        bond(maturity=5) | {"currency": "EUR"},
    ]
    fields = CURRENCIES | {"fx": {"EUR": 1.17}, "risk": True}
    euro, dollar, zero = no_firm(*held, background=background, **fields).positions
    quotes = [
        {"maturity": 2, "currency": "EUR", "par_spread_bp": euro.instrument.par_spread_bp},
        {"maturity": 5, "par_spread_bp": dollar.instrument.par_spread_bp},
    ]
    result = no_firm(*held, market={"cds": quotes}, **fields)
    assert result.model.background.intensities == pytest.approx((0.01, 0.03), rel=1e-9)
    assert result.positions[1].risk.cs01 == pytest.approx(dollar.instrument.annuity / 1e4, rel=0.02)
    local = no_firm(bond(maturity=5), background=background, rates=EURO, risk=True).positions[0]
    assert (zero.currency, zero.local_value) == ("EUR", local.value)
    assert (zero.value, zero.risk.dv01) == pytest.approx(
        (1.17 * local.value, 1.17 * local.risk.dv01)
    )


def test_a_currency_without_a_curve_or_a_price_fails_by_name():
    held = [bond(maturity=5) | {"currency": currency} for currency in ("EUR", "GBP", "USD")]
    errors = [p.error for p in no_firm(*held, intensity=0, **CURRENCIES, fx={"GBP": 1.3}).positions]
    assert ("fx.EUR" in errors[0].detail, "curves.GBP" in errors[1].detail, errors[2]) == (
        True,
        True,
        None,
    )
    with pytest.raises(RequestError, match="base_currency: is required"):
        no_firm(*held, intensity=0)


def test_an_exposure_is_what_the_scenarios_give():
    factors = [0.5, 3, 200]
    scenarios = [{"name": str(factor), "spread_factor": factor} for factor in factors]
    held = marked(97, **TERMS), bond(-2e6, **TERMS, recovery_rate=0.2), cds(tenor="5Y")
    result = no_firm(*held, spread_ladder=factors, scenarios=scenarios, risk=True)
    for position in result.positions:
        assert list(position.exposure.spread_changes) == changes(position)
        assert position.exposure.jump_to_default == position.risk.jump_to_default
    found = [(p.exposure.recovery, p.exposure.recovery_exposure) for p in result.positions]
    assert found == [(0.4, 1e6), (0.2, -2e6), (0.4, -1e6)]


def test_a_valuation_in_blocks_has_the_bits_of_one_at_once(monkeypatch):
    body = {
        "valuation_date": TODAY,
        "rates": FLAT,
        "debt": {"face": 100},
        "covenant": {"type": "parisian", "window": 0.1},
        "market": {"equity": {"value": 70, "volatility": 0.4}},
        "positions": [marked(97, **TERMS), bond(maturity=20), cds(tenor="5Y")],
        "key_rates": [2, 10],
        "scenarios": [
            {"name": str(i), "equity_change": -i / 10, "spread_factor": 2} for i in range(4)
        ],
    }
    request, untimed = parse(IssuerRequest, body), {"elapsed_seconds"}
    monkeypatch.setattr(planning, "_UNSLICED_SECONDS", 1e9)
    at_once = planning.plan_issuer(request)
    monkeypatch.setattr(work, "_BLOCK_SECONDS", 1e-12)
    state, keys = work.IssuerWork(request, 900).start(), set()
    while state["result"] is None:  # each block is computed as if by another worker
        planned = work.IssuerWork(request, 900)
        block = json.loads(json.dumps(planned.block(0, state), allow_nan=False))
        assert sum(key.startswith("scenario") for key in block["values"]) <= 1
        state, keys = planned.merge(state, block), keys | block["values"].keys()
    assert sum(key.startswith("scenario") for key in keys) == 4 * 3
    assert planned.result(state).model_dump(exclude=untimed) == at_once.model_dump(exclude=untimed)
