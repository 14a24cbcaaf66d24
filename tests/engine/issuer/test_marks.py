"""Marked bonds: their figures, the curve that is fitted to them, and their workout dates."""

import itertools
import math
import random
from datetime import date

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813

from engine.spec.issuer import IssuerRequest
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from tests.engine.issuer.issuers import (
    CURVE,
    FLAT,
    KOU,
    TODAY,
    bond,
    cds,
    codes,
    marked,
    no_firm,
    solved,
)

each_seed = pytest.mark.parametrize("seed", range(25))
FIRM = {"debt": {"face": 100}, "market": {"equity": {"value": 90, "volatility": 0.35}}}
PREMIUM = {"maturity_date": "2034-06-15", "coupon_rate": 0.08}


def drawn_bonds(seed, count=8, noise=0.05, years=None):
    """Bonds priced on a smooth curve of intensities, with some cents of noise."""
    draw = random.Random(seed)
    level, slope = math.exp(draw.uniform(-5.5, -3.2)), draw.uniform(-0.1, 0.5)
    tenors = [1, 2, 4, 6, 9, 15, 30]
    background = {"tenors": tenors, "intensities": [level * t**slope for t in tenors]}

    def term(i):
        return years[i] if years else round(29 * draw.random() ** 2)

    held = [
        bond(
            draw.uniform(1e5, 1e7),
            maturity_date=f"{2027 + term(i)}-{draw.randint(6, 12):02}-15",
            coupon_rate=draw.uniform(0.03, 0.08),
        )
        for i in range(count)
    ]
    priced = no_firm(*held, background=background).positions
    prices = [one.instrument.clean_price_per_100 + draw.gauss(0, noise) for one in priced]
    return [one | {"clean_price_per_100": price} for one, price in zip(held, prices, strict=True)]


def bases(result):
    return np.array([position.instrument.basis_bp for position in result.positions])


@each_seed
def test_a_value_is_its_mark_and_key_rates_sum_to_dv01(seed):
    held = [*drawn_bonds(seed), bond(maturity=12, coupon_rate=0.05), cds(tenor="5Y")]
    result = no_firm(*held, key_rates=[2, 5, 10, 30], **FIRM if seed % 2 else {})
    for given, position in zip(held[:8], result.positions, strict=False):
        full = given["clean_price_per_100"] + position.instrument.accrued_per_100
        assert position.value == pytest.approx(given["notional"] * full / 100, rel=1e-14)
        assert position.risk.cs01 == pytest.approx(position.risk.dv01, rel=1e-7)
        by_duration = -position.value * position.instrument.effective_duration / 1e4
        assert position.risk.dv01 == pytest.approx(by_duration, rel=5e-5)
    for risk in [result.totals.risk, *(position.risk for position in result.positions)]:
        assert sum(risk.key_rate_dv01) == pytest.approx(risk.dv01, rel=1e-12)
    unmarked, swap = result.positions[-2:]
    assert unmarked.instrument.basis_bp is None
    assert unmarked.risk.cs01 < 0 < swap.risk.cs01


@each_seed
def test_neither_the_order_nor_the_sizes_nor_a_second_lot_moves_the_curve(seed):
    held = drawn_bonds(seed, count=1 + seed % 12, noise=0.4)
    other = [one | {"notional": -3 * one["notional"]} for one in [*held, held[0]]]
    random.Random(seed).shuffle(other)
    assert no_firm(*other).model == no_firm(*held).model


def moves_of_other_bases(held):
    """The largest move of another bond's basis, as each price in turn is ten points off.

    The recovery is stated, since a mark under 50 would lower it, and so move every price.
    """
    stated = {"recovery": {"of_face": 0.4}}
    before = bases(no_firm(*held, **stated))
    for stale, points in itertools.product(range(len(held)), (10, -10)):
        moved = [*held]
        moved[stale] = held[stale] | {
            "clean_price_per_100": held[stale]["clean_price_per_100"] + points
        }
        after = bases(no_firm(*moved, **stated))
        yield np.delete(abs(after - before), stale).max()


@each_seed
def test_a_price_that_is_ten_points_off_moves_the_other_bases_by_under_5_bp(seed):
    assert max(moves_of_other_bases(drawn_bonds(seed, years=[1, 2, 4, 6, 9, 14, 19, 29]))) < 5


def test_where_maturities_leave_gaps_that_holds_but_for_a_few():
    """A curve must give way if one of the two bonds that hold an end of it is lost."""
    moves = [move for seed in range(25) for move in moves_of_other_bases(drawn_bonds(seed))]
    assert np.quantile(moves, 0.98) < 5


@pytest.mark.parametrize(("level", "swing"), [(100, 4), (100, 10), (250, 20), (600, 60)])
def test_the_curve_runs_between_bonds_that_are_rich_and_cheap_in_turn(level, swing):
    held, swings = [], swing * np.array([1, -1] * 5)
    for years, gap in zip(range(2, 12), swings, strict=True):
        discounts = np.exp(-(0.04 + (level + gap) / 1e4) * np.arange(years, 0, -0.5))
        held.append(
            marked(3 * discounts.sum() + 100 * discounts[0], maturity=years, coupon_rate=0.06)
        )
    shares = bases(no_firm(*held, rates=FLAT)) / swings
    assert shares[2:-2] == pytest.approx(1, abs=0.35)


@each_seed
def test_the_fit_finds_the_curve_that_priced_the_bonds(seed):
    result = no_firm(*drawn_bonds(seed, count=20, noise=0))
    spread = np.median([position.instrument.oas_bp for position in result.positions])
    assert np.median(abs(bases(result))) < 0.02 * spread


@pytest.mark.parametrize("price", [0.5, 8, 22.2, 45, 70, 95, 104])
@pytest.mark.parametrize("maturity", ["2027-02-01", "2029-12-01", "2061-04-01"])
@pytest.mark.parametrize("firm", [{}, FIRM], ids=["no firm", "firm"])
def test_a_lone_bond_has_no_basis(price, maturity, firm):
    result = no_firm(marked(price, maturity_date=maturity, coupon_rate=0.06), **firm)
    figures = result.positions[0].instrument
    if figures.oas_bp < 0:
        assert "negative_oas" in codes(result)
    else:
        assert figures.basis_bp == pytest.approx(0, abs=0.01)
    assert result.model.recovery.of_face == pytest.approx(min(0.4, 0.008 * price))
    assert ("recovery_lowered" in result.positions[0].assumptions) == (price < 50)


def test_equity_figures_give_risk_and_leave_the_bases_nearly_alone():
    held = drawn_bonds(3, count=12, noise=0.3)
    bare = no_firm(*held, risk=True)
    assert (bare.equity, bare.totals.risk.equity_delta, bare.totals.risk.vega) == (None,) * 3
    for process in ({}, {"jumps": KOU | {"intensity": 0.01}}):
        result = no_firm(*held, risk=True, process=process, **FIRM)
        assert result.totals.risk.equity_delta > 0 > result.totals.risk.vega
        assert bases(result) == pytest.approx(bases(bare), abs=1.5)
        assert result.model.clock_speeds.tenors[0] == 5
        again = no_firm(*held, **result.model.model_dump(mode="json"))
        assert bases(again) == pytest.approx(bases(result), abs=1e-9)


def test_with_credit_quotes_marks_do_not_move_the_curve():
    market = {"cds": [{"tenor": "5Y", "quoted_spread_bp": 150}]}
    dear, cheap = (no_firm(marked(price, **PREMIUM), market=market) for price in (120, 30))
    assert dear.model == cheap.model
    assert bases(dear)[0] < 0 < bases(cheap)[0]
    assert (codes(dear), codes(cheap)) == ([], ["recovery_above_mark"])


def test_a_job_keeps_an_unstated_recovery_apart_from_a_stated_one():
    body = {"valuation_date": TODAY, "rates": FLAT, "positions": [marked(30, **PREMIUM)]}
    for stated, recovery in (({}, 0.24), ({"recovery": {"of_face": 0.4}}, 0.4)):
        stored = parse(IssuerRequest, body | stated).canonical()
        assert solved(stored).model.recovery.of_face == pytest.approx(recovery)


def quantlib_bond(maturity, coupon, settlement_days=0):
    ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(TODAY)
    rules = ql.Period(ql.Semiannual), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted
    end, basis = ql.DateParser.parseISO(maturity), ql.Thirty360(ql.Thirty360.USA)
    schedule = ql.Schedule(ql.Date(1, 1, 2020), end, *rules, ql.DateGeneration.Backward, False)
    calendar = ql.UnitedStates(ql.UnitedStates.GovernmentBond)
    coupons = ql.FixedRateLeg(schedule, basis, [100], [coupon], ql.Unadjusted)
    return ql.Bond(settlement_days, calendar, ql.Date(), coupons), basis


@each_seed
def test_yield_duration_and_spread_at_settlement_are_quantlibs(seed):
    draw, days = random.Random(seed), seed % 6
    maturity = f"{draw.randint(2028, 2056)}-{draw.choice(['03-15', '06-23', '12-24', '09-01'])}"
    coupon, price = draw.uniform(0.01, 0.09), draw.uniform(70, 115)
    held = marked(price, 100, maturity_date=maturity, coupon_rate=coupon)
    result = no_firm(held, rates=FLAT, settlement_days=days, calendar="US", risk=True)
    (position,), (peer, basis) = result.positions, quantlib_bond(maturity, coupon, days)
    figures, clean = position.instrument, ql.BondPrice(price, ql.BondPrice.Clean)
    street = basis, ql.Compounded, ql.Semiannual
    found = ql.BondFunctions.bondYield(peer, clean, *street, ql.Date(), 1e-13)
    curve = ql.FlatForward(ql.DateParser.parseISO(TODAY), 0.04, ql.Actual365Fixed())
    spread = ql.BondFunctions.zSpread(peer, clean, curve, curve.dayCounter(), ql.Continuous, 1)
    assert figures.settlement_date == (peer.settlementDate().to_date() if days else None)
    assert figures.accrued_per_100 == pytest.approx(peer.accruedAmount(), abs=1e-12)
    assert figures.street_yield == pytest.approx(found, abs=1e-10)
    duration = ql.BondFunctions.duration(peer, found, *street, ql.Duration.Modified)
    assert figures.modified_duration == pytest.approx(duration, rel=1e-9)
    assert figures.oas_bp == figures.spread_bp == pytest.approx(1e4 * spread, abs=1e-5)
    paid = (price + peer.accruedAmount()) * curve.discount(peer.settlementDate())
    assert position.value == pytest.approx(paid, rel=1e-13)
    continuous = ql.InterestRate(figures.yield_to_maturity, curve.dayCounter(), ql.Continuous, 1)
    assert figures.convexity == pytest.approx(
        ql.BondFunctions.convexity(peer, continuous), rel=1e-5
    )
    duration = ql.BondFunctions.duration(peer, continuous, ql.Duration.Modified)
    assert figures.effective_duration == pytest.approx(duration, rel=1e-5)


@pytest.mark.parametrize("called", ["2027-06-15", "2029-12-15", "2032-06-15"])
@pytest.mark.parametrize("price", [104.5, 112, 93])
def test_a_yield_to_worst_gives_back_the_date_that_it_came_from(called, price):
    twin = no_firm(marked(price, **PREMIUM | {"maturity_date": called})).positions[0]
    given = marked(price, **PREMIUM) | {"id": "A1"}
    for stated in (
        {"yield_to_worst": round(twin.instrument.street_yield, 4)},
        {"workout_date": called},
    ):
        result = no_firm(given | stated)
        (position,) = result.positions
        assert position.assumptions == ("workout_assumed",)
        assert position.instrument.workout_date == date.fromisoformat(called)
        assert position.instrument.modified_duration == pytest.approx(
            twin.instrument.modified_duration
        )
        assert position.value == twin.value
        assert "A1" in result.warnings[0].message


@pytest.mark.parametrize("coupon", [0.08, 0])
def test_a_workout_between_coupon_dates_gives_the_yield_to_a_basis_point(coupon):
    stated, price = (0.0411, 102.5) if coupon else (0.06, 80)
    given = marked(price, **PREMIUM | {"coupon_rate": coupon}) | {"yield_to_worst": stated}
    figures = no_firm(given).positions[0].instrument
    assert figures.street_yield == pytest.approx(stated, abs=1e-4)
    assert figures.workout_date.strftime("%m-%d") not in ("06-15", "12-15")


def test_a_workout_within_weeks_is_the_closest_day_though_a_day_moves_the_yield_by_more():
    twin = no_firm(marked(100.3, **PREMIUM) | {"workout_date": "2027-01-20"}).positions[0]
    stated = twin.instrument.street_yield + 3e-4
    (position,) = no_firm(marked(100.3, **PREMIUM) | {"yield_to_worst": stated}).positions
    assert position.instrument.workout_date == date(2027, 1, 20)


def test_a_yield_that_agrees_assumes_nothing_and_one_that_no_date_gives_is_named():
    given = marked(104, **PREMIUM)
    own = no_firm(given).positions[0].instrument.street_yield
    assert no_firm(given | {"yield_to_worst": own - 4.9e-4}).positions[0].assumptions == ()
    for odd in ({"yield_to_worst": own + 0.01}, {"missing_terms": "callable"}):
        result = no_firm(given | odd)
        assert codes(result) == list(result.positions[0].assumptions) == ["bullet_assumed"]
        assert result.positions[0].instrument.street_yield == own


def test_a_bond_without_its_terms_does_not_bend_the_curve_of_others():
    convertible = marked(160, maturity_date="2030-01-15", coupon_rate=0.01)
    plain = marked(101, **PREMIUM)
    assert (
        no_firm(plain, convertible | {"missing_terms": "convertible"}).model == no_firm(plain).model
    )


def test_cash_needs_no_curve_and_has_no_risk():
    cash = {"notional": 125, "instrument": {"type": "cash"}}
    scenario = {"name": "all", "default": True, "rate_change": 0.01, "spread_change_bp": 100}
    result = no_firm(cash, risk=True, scenarios=[scenario])
    (position,) = result.positions
    assert (position.value, position.risk.dv01, position.risk.jump_to_default) == (125, 0, 0)
    assert (position.scenarios[0].change, result.warnings) == (0, ())


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"positions": [bond(maturity=5)]}, "debt"),
        ({"positions": [marked(99, maturity=5)], "market": {"equity": {"value": 9}}}, "debt"),
        ({"positions": [marked(99, maturity_date="2020-01-01"), bond(maturity=5)]}, "positions.0"),
        (FIRM | {"positions": [marked(99, maturity=5)], "free": ["process.volatility"]}, "free"),
    ],
)
def test_an_issuer_that_nothing_gives_a_curve_is_refused(body, field):
    with pytest.raises(RequestError) as refusal:
        solved({"valuation_date": TODAY, "rates": CURVE} | body)
    assert refusal.value.errors[0].field == field


@pytest.mark.parametrize(
    ("position", "field"),
    [
        (cds(tenor="5Y") | {"clean_price_per_100": 99}, "clean_price_per_100"),
        (bond(**PREMIUM) | {"yield_to_worst": 0.05}, "yield_to_worst"),
        (marked(99, **PREMIUM) | {"workout_date": "2026-01-01"}, "workout_date"),
        (marked(0, **PREMIUM), "clean_price_per_100"),
        (marked(99, **PREMIUM, seniority="senior"), "instrument.seniority"),
    ],
)
def test_a_bad_mark_fails_alone_by_name(position, field):
    bad, good = no_firm(position, marked(101, **PREMIUM)).positions
    assert (bad.error.errors[0].field, good.error) == (field, None)
