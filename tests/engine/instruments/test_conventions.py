"""Coupons, accrued interest and street yields against published examples, and at the edges."""

import math
import random
from calendar import monthrange
from datetime import date, timedelta
from typing import get_args

import pytest

from engine.numerics.yields import compounded, implied_spread
from engine.products.schedule import bond_schedule, terms_schedule
from engine.spec.bond import Bond, BondTerms, DayCount
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from tests.cases import price, simulate

FIRM = {
    "process": {"type": "firm_value", "value": 150, "volatility": 0.25},
    "rates": {"type": "flat", "rate": 0.04},
    "covenant": {"type": "first_passage"},
    "recovery": {"of_face": 0.4},
}


def bond(today, maturity, rate=0.06, issue=None, first=None, last=None, **terms):
    dates = {"issue_date": issue, "first_coupon_date": first, "last_coupon_date": last}
    dates |= {"valuation_date": today, "maturity_date": maturity}
    return {"face": 100, "coupon_rate": rate} | dates | terms


def schedule_of(*dates, **terms):
    return bond_schedule(parse(Bond, bond(*dates, **terms)))


def payment_dates(today, schedule):
    start = date.fromisoformat(today).toordinal()
    return [str(date.fromordinal(start + round(t * 365))) for t in schedule.times]


def street_yield(schedule, full_price_per_100):
    logs = schedule.log_payments()
    rate, _ = implied_spread(schedule.street_times, logs, full_price_per_100 / 100)
    return compounded(rate, schedule.frequency)


def test_isdas_odd_periods():
    """The ICMA column of ISDA's 1999 memo on ACT/ACT, as QuantLib's test suite quotes it."""
    icma = {"rate": 1, "day_count": "ACT/ACT"}
    short = schedule_of("1999-02-01", "2000-07-01", issue="1999-02-01", coupon_frequency=1, **icma)
    assert short.coupons == pytest.approx([0.410958904110, 1], abs=1e-12)
    long = schedule_of("2002-08-15", "2004-01-15", issue="2002-08-15", first="2003-07-15", **icma)
    assert long.coupons == pytest.approx([0.915760869565, 0.5], abs=1e-12)
    final = schedule_of("1999-07-30", "2000-06-30", last="2000-01-30", **icma)
    assert final.coupons == pytest.approx([0.5, 0.417582417582], abs=1e-12)


def test_the_us_treasurys_odd_first_coupons():
    """31 CFR 356, appendix B, I.A.3 and I.A.4, per $1,000. It rounds a day's interest."""
    short = schedule_of("1990-07-02", "1992-06-30", 0.08375, "1990-07-02", day_count="ACT/ACT")
    assert 1000 * short.coupons[0] == pytest.approx(41.419837004, abs=182 * 5e-10)
    long = schedule_of(
        "1990-12-03", "1996-02-15", 0.07875, "1990-12-03", "1991-08-15", day_count="ACT/ACT"
    )
    assert 1000 * long.coupons[0] == pytest.approx(39.375 + 74 * 0.213994565, abs=74 * 5e-10)


@pytest.mark.parametrize(
    ("today", "maturity", "rate", "ex_days", "quoted", "full"),
    [
        ("1999-05-24", "2015-12-07", 0.08, 11, 0.04445, 145.012268),
        ("1999-05-26", "2015-12-07", 0.08, 11, 0.04445, 145.047301),
        ("1999-05-27", "2015-12-07", 0.08, 11, 0.04445, 141.070132),
        ("1999-06-07", "2015-12-07", 0.08, 11, 0.04445, 141.257676),
        ("1999-05-10", "2004-11-26", 0.0675, 8, 0.04634, 113.315543),
        ("1999-05-17", "2004-11-26", 0.0675, 8, 0.04634, 113.415969),
        ("1999-05-18", "2004-11-26", 0.0675, 8, 0.04634, 110.058738),
        ("1999-05-26", "2004-11-26", 0.0675, 8, 0.04634, 110.170218),
    ],
)
def test_the_dmos_gilts_around_their_ex_dividend_dates(
    today, maturity, rate, ex_days, quoted, full
):
    """The UK Debt Management Office's price and yield examples, as rateslib's tests quote them."""
    gilt = schedule_of(today, maturity, rate, day_count="ACT/ACT", ex_coupon_days=ex_days)
    assert street_yield(gilt, full) == pytest.approx(quoted, abs=2e-9)


@pytest.mark.parametrize(
    ("day_count", "rate", "clean", "quoted"),
    [("ACT/ACT", 0.0785, 113.597717474079, 0.0625), ("30/360", 0.0575, 84.5, 0.0772455415973)],
)
def test_excels_odd_first_period(day_count, rate, clean, quoted):
    """Microsoft's examples for ODDFPRICE and ODDFYIELD."""
    odd = schedule_of(
        "2008-11-11", "2021-03-01", rate, "2008-10-15", "2009-03-01", day_count=day_count
    )
    assert street_yield(odd, clean + 100 * odd.accrued) == pytest.approx(quoted, abs=1e-11)


@pytest.mark.parametrize(
    ("today", "last", "clean", "quoted"),
    [
        ("2008-02-07", "2007-10-15", 99.8782860147213, 0.0405),
        ("2008-04-20", "2007-12-24", 99.875, 0.0451922356291692),
    ],
)
def test_excels_odd_last_period(today, last, clean, quoted):
    """Microsoft's examples for ODDLPRICE and ODDLYIELD, which discount at simple interest."""
    odd = schedule_of(today, "2008-06-15", 0.0375, last=last)
    (payment,), (years,) = odd.payments(), odd.street_times
    assert 100 * (payment / (1 + quoted * years) - odd.accrued) == pytest.approx(clean, abs=1e-10)


@pytest.mark.parametrize(
    ("today", "maturity", "terms", "days"),
    [
        ("2027-03-01", "2031-08-31", {}, 1),
        ("2027-03-31", "2031-08-31", {}, 30),
        ("2028-02-28", "2031-08-31", {}, 178),
        ("2027-02-28", "2031-08-31", {}, 0),
        ("2027-08-29", "2031-08-30", {"end_of_month": False}, 179),
        ("2027-03-01", "2031-02-28", {"last": "2030-08-31"}, 1),
        ("2027-03-01", "2031-08-31", {"first": "2027-02-28", "issue": "2026-08-31"}, 1),
        ("2027-03-31", "2031-07-15", {}, 76),
        ("2027-03-31", "2031-07-15", {"day_count": "30E/360"}, 75),
        ("2027-03-01", "2031-08-31", {"day_count": "30E/360"}, 3),
        ("2027-03-01", "2033-02-28", {"end_of_month": False}, 3),
    ],
)
def test_days_accrued_around_the_ends_of_months(today, maturity, terms, days):
    schedule = schedule_of(today, maturity, **terms)
    assert schedule.accrued == pytest.approx(0.06 * days / 360, abs=1e-15)
    assert set(schedule.coupons) == {0.03}


@pytest.mark.parametrize(
    ("maturity", "terms", "expected"),
    [
        ("2027-02-28", {}, ["2026-08-31", "2027-02-28"]),
        ("2027-02-28", {"end_of_month": False}, ["2026-08-28", "2027-02-28"]),
        ("2027-02-28", {"first": "2020-08-30"}, ["2026-08-30", "2027-02-28"]),
        ("2027-02-28", {"last": "2026-08-28"}, ["2026-08-28", "2027-02-28"]),
        ("2027-02-28", {"last": "2027-02-28"}, ["2026-08-31", "2027-02-28"]),
        ("2027-08-15", {"last": "2027-06-30"}, ["2026-06-30", "2026-12-31", "2027-06-30"]),
        ("2027-03-15", {"issue": "2026-05-01", "first": "2027-03-15"}, ["2027-03-15"]),
    ],
)
def test_the_dates_of_coupons(maturity, terms, expected):
    found = payment_dates("2026-06-01", schedule_of("2026-06-01", maturity, **terms))
    assert found == sorted({*expected, maturity})


def test_a_bond_of_one_odd_period_accrues_from_its_issue():
    for terms in ({"first": "2027-03-15"}, {"last": "2026-05-01"}):
        schedule = schedule_of("2026-06-01", "2027-03-15", issue="2026-05-01", **terms)
        assert schedule.coupons == pytest.approx([0.06 * 314 / 360])
        assert schedule.accrued == pytest.approx(0.06 * 30 / 360)


@pytest.mark.parametrize("day_count", get_args(DayCount))
def test_a_coupon_is_the_same_whenever_the_bond_is_valued(day_count):
    """Seeded terms around the ends of months, each valued before its issue and on later days."""
    rng = random.Random(3)
    for _ in range(100):
        frequency, roll = rng.choice([1, 2, 4, 12]), rng.choice([1, 15, 28, 29, 30, 31])
        months = [2023 * 12 + rng.randrange(24)]
        months.append(months[0] + 12 // frequency * rng.randrange(5))
        first, last = (
            date(m // 12, m % 12 + 1, min(roll, monthrange(m // 12, m % 12 + 1)[1])) for m in months
        )
        before, after = (timedelta(rng.randrange(1, 660 // frequency)) for _ in range(2))
        issue, end = first - before, last + after
        terms = {"issue": issue, "first": first, "last": last, "day_count": day_count}
        terms |= {"coupon_frequency": frequency, "end_of_month": rng.random() < 0.7}
        whole = schedule_of(issue - timedelta(40), end, **terms)
        dates = payment_dates(str(issue - timedelta(40)), whole)
        assert (dates[0], *dates[-2:]) == (str(first), str(last), str(end))
        for today in (issue, first, last, issue + rng.random() * (end - issue)):
            later = schedule_of(today, end, **terms)
            assert payment_dates(str(today), later) == [day for day in dates if day > str(today)]
            assert later.coupons == pytest.approx(whole.coupons[-len(later.coupons) :], abs=1e-15)
            assert 0 <= later.accrued <= later.coupons[0] + 0.06 * 2 / 360
            assert later.accrued == 0 or today not in (issue, first, last)


def test_a_bond_issued_years_from_now_pays_nothing_until_then():
    schedule = schedule_of("2026-03-15", "2029-06-15", issue="2028-06-15", ex_coupon_days=100)
    assert payment_dates("2026-03-15", schedule) == ["2028-12-15", "2029-06-15"]
    assert (schedule.coupons, schedule.accrued) == ((0.03, 0.03), 0)
    assert schedule.street_times == pytest.approx([2.75, 3.25])


@pytest.mark.parametrize("frequency", [1, 2, 12, 52])
def test_an_undated_bonds_street_yield_compounds_at_its_frequency(frequency):
    terms = {"face": 100, "maturity": 3.3, "coupon_rate": 0.05, "coupon_frequency": frequency}
    result = price(FIRM, bond=terms)
    growth = (1 + result.street_yield / frequency) ** frequency
    assert growth == pytest.approx(math.exp(result.yield_to_maturity), rel=1e-13)


def test_a_dated_zero_compounds_over_notional_periods():
    result = price(FIRM, bond=bond("2026-03-15", "2031-06-15", 0))
    assert 100 / (1 + result.street_yield / 2) ** 10.5 == pytest.approx(result.price_per_100)


@pytest.mark.parametrize(("maturity", "value"), [("2027-08-31", 150), ("2031-08-31", 50)])
def test_no_street_yield_where_no_time_is_left_to_discount_over(maturity, value):
    """By 30/360 the 31st is no later than the 30th."""
    firm = FIRM | {"process": FIRM["process"] | {"value": value}, "recovery": {"of_face": 0.01}}
    result = price(firm, bond=bond("2027-08-30", maturity))
    assert result.street_yield is None
    assert result.yield_to_maturity > 0


def test_the_street_yields_error_is_the_prices_by_its_slope():
    terms = bond("2026-03-15", "2031-06-15", coupon_frequency=1, day_count="ACT/360")
    result = simulate(FIRM | {"bond": terms}, 2000)
    schedule, step = bond_schedule(parse(Bond, terms)), result.std_error.price_per_100
    high, low = (street_yield(schedule, result.price_per_100 + k * step) for k in (-1, 1))
    assert result.std_error.street_yield == pytest.approx((high - low) / 2, rel=1e-3)


def test_the_firm_still_owes_a_coupon_that_goes_to_the_seller():
    firm = FIRM | {"covenant": {"type": "endogenous"}}
    cum, ex = (
        price(firm, bond=bond("2026-06-10", "2027-06-15", ex_coupon_days=days)) for days in (0, 7)
    )
    assert ex.default_probability == pytest.approx(cum.default_probability, abs=1e-9)
    assert ex.default_boundary[0].firm_value == pytest.approx(cum.default_boundary[0].firm_value)
    assert cum.price - ex.price == pytest.approx(3 * math.exp(-0.04 * 5 / 365))


def test_terms_without_a_face_are_laid_out_on_any_day():
    terms = BondTerms(maturity_date="2031-06-15", coupon_rate=0.06)
    assert terms_schedule(terms, date(2026, 3, 15)) == schedule_of("2026-03-15", "2031-06-15")
    with pytest.raises(RequestError, match="maturity_date: the bond matured on 2031-06-15"):
        terms_schedule(terms, date(2031, 6, 15))
    with pytest.raises(RequestError, match="valuation_date: "):
        terms_schedule(terms, None)
    with pytest.raises(RequestError, match="perpetual"):
        terms_schedule(BondTerms(coupon_rate=0.06), date(2026, 3, 15))
