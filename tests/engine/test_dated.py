import calendar
import random
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from itertools import pairwise
from typing import get_args

import pytest
import QuantLib as ql  # noqa: N813

from engine.products import schedule
from engine.products.schedule import bond_schedule
from engine.spec.bond import BondTerms
from engine.spec.contracts import Bond
from tests.cases import price

SAFE = {
    "process": {"type": "firm_value", "value": 50_000, "volatility": 0.01},
    "rates": {"type": "flat", "rate": 0.04},
    "covenant": {"type": "at_maturity"},
    "recovery": {"of_face": 0.4},
}
DAY_COUNTS = {
    "30/360": ql.Thirty360(ql.Thirty360.USA),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/365F": ql.Actual365Fixed(),
    "ACT/360": ql.Actual360(),
}


def schedule_of(today, maturity, **terms):
    terms = {"face": 100, "coupon_rate": 0.06} | terms
    return bond_schedule(Bond(valuation_date=today, maturity_date=maturity, **terms))


def days(schedule):
    return [round(t * 365) for t in schedule.times]


def random_bonds(count):
    rng = random.Random(1)
    for _ in range(count):
        today = date(2023, 1, 1) + timedelta(rng.randrange(800))
        end = today + timedelta(rng.randrange(5, 4000))
        last = calendar.monthrange(end.year, end.month)[1]
        end = end.replace(day=max(end.day, rng.choice([1, 1, last - 1, last])))
        age = rng.choice([None, 0, rng.randrange(100), rng.randrange(2000)])
        yield {
            "face": 100,
            "coupon_rate": rng.uniform(0.01, 0.12),
            "coupon_frequency": rng.choice([1, 2, 3, 4, 6, 12]),
            "day_count": rng.choice(list(DAY_COUNTS)),
            "valuation_date": str(today),
            "maturity_date": str(end),
            "issue_date": None if age is None else str(today - timedelta(age)),
        }


def quantlib_prices(terms, rate):
    today, end = (ql.DateParser.parseISO(terms[f]) for f in ("valuation_date", "maturity_date"))
    issue = ql.DateParser.parseISO(terms["issue_date"] or "2015-01-07")
    dates = ql.Schedule(
        issue,
        end,
        ql.Period(12 // terms["coupon_frequency"], ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        ql.Date.isEndOfMonth(end),
    )
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        accruing, paying = (
            ql.FixedRateBond(0, 100, dates, rates, DAY_COUNTS[terms["day_count"]])
            for rates in ([terms["coupon_rate"]], level_rates(terms, dates))
        )
        curve = ql.FlatForward(today, rate, ql.Actual365Fixed())
        paying.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))
        full, accrued = paying.dirtyPrice(), accruing.accruedAmount()
        return full, full - accrued, accrued


def level_rates(terms, dates):
    """QuantLib pays a regular 30/360 period by its days. These rates make such coupons level."""
    rate, count = terms["coupon_rate"], DAY_COUNTS[terms["day_count"]]
    return [
        rate / terms["coupon_frequency"] / count.yearFraction(start, end)
        if terms["day_count"].startswith("30") and dates.isRegular(i)
        else rate
        for i, (start, end) in enumerate(pairwise(dates), start=1)
    ]


def test_a_bond_that_cannot_default_has_quantlibs_prices():
    for terms in random_bonds(500):
        result = price(SAFE, bond=terms)
        ours = result.price_per_100, result.clean_price_per_100, result.accrued_per_100
        assert ours == pytest.approx(quantlib_prices(terms, 0.04), abs=1e-10), terms


def odd_bonds(count):
    """Odd first and last periods, short and long, valued on any day from before the issue on."""
    rng = random.Random(2)
    for _ in range(count):
        months = rng.choice([1, 3, 6, 12])
        first = ql.Date(rng.randrange(1, 28), rng.randrange(1, 13), 2024)
        last = first + ql.Period(months * rng.randrange(1, 6), ql.Months)
        issue = first - rng.randrange(12, 55 * months)
        end = last + rng.randrange(12, 55 * months)
        today, day_count = issue + rng.randrange(-20, end - issue), rng.choice(list(DAY_COUNTS))
        # QuantLib cannot start an ACT/ACT count in the second notional period of a long last one.
        beyond = day_count == "ACT/ACT" and today >= last + ql.Period(months, ql.Months)
        if max(issue.dayOfMonth(), end.dayOfMonth()) < 28:
            yield {
                "face": 100,
                "coupon_rate": 0.06,
                "coupon_frequency": 12 // months,
                "day_count": day_count,
                "ex_coupon_days": 0 if beyond else rng.choice([0, 10]),
                "issue_date": issue.ISO(),
                "first_coupon_date": first.ISO(),
                "last_coupon_date": last.ISO(),
                "maturity_date": end.ISO(),
                "valuation_date": today.ISO(),
            }


def test_odd_periods_have_quantlibs_prices_and_yields():
    for terms in odd_bonds(600):
        today, issue, first, last, end = (
            ql.DateParser.parseISO(terms[f"{name}_date"])
            for name in ("valuation", "issue", "first_coupon", "last_coupon", "maturity")
        )
        frequency, count = terms["coupon_frequency"], DAY_COUNTS[terms["day_count"]]
        calendar, plain, rule = ql.NullCalendar(), ql.Unadjusted, ql.DateGeneration.Backward
        period, ex = ql.Period(frequency), ql.Period(terms["ex_coupon_days"], ql.Days)
        dates = ql.Schedule(issue, end, period, calendar, plain, plain, rule, False, first, last)
        bond = ql.FixedRateBond(
            0, 100, dates, [0.06], count, plain, 100, ql.Date(), calendar, ex, calendar
        )
        curve = ql.FlatForward(today, 0.04, ql.Actual365Fixed())
        full = ql.CashFlows.npv(bond.cashflows(), curve, False, today, today)
        result = price(SAFE, bond=terms)
        assert result.price_per_100 == pytest.approx(full, abs=1e-10), terms
        assert result.accrued_per_100 == pytest.approx(bond.accruedAmount(today), abs=1e-10), terms
        if today >= issue and not (result.accrued_per_100 < 0 and today.dayOfMonth() == 31):
            street = ql.InterestRate(result.street_yield, count, ql.Compounded, frequency)
            repriced = ql.CashFlows.npv(bond.cashflows(), street, False, today, today)
            assert repriced == pytest.approx(full, abs=1e-9), terms


@pytest.mark.parametrize("end_of_month", [True, False])
def test_coupons_step_forward_from_a_first_coupon_off_the_maturitys_cycle(end_of_month):
    rng, plain = random.Random(4), ql.Unadjusted
    for _ in range(300):
        months = rng.choice([1, 2, 3, 4, 6, 12])
        first = ql.Date(1, rng.randrange(1, 13), rng.choice([2024, 2025])) + rng.randrange(-4, 9)
        issue, end = first - rng.randrange(1, 55 * months), first + rng.randrange(1, 900)
        if min(first.dayOfMonth(), end.dayOfMonth()) > 27:  # the maturity may set the roll day
            continue
        month_ends = end_of_month and ql.Date.isEndOfMonth(first)
        rules = ql.NullCalendar(), plain, plain, ql.DateGeneration.Forward, month_ends
        dates = [issue, *ql.Schedule(first, end, ql.Period(months, ql.Months), *rules)]
        today = issue + rng.randrange(-20, end - issue)
        schedule = schedule_of(
            today.ISO(),
            end.ISO(),
            issue_date=issue.ISO(),
            first_coupon_date=first.ISO(),
            coupon_frequency=12 // months,
            day_count="ACT/360",
            end_of_month=end_of_month,
        )
        periods = [(start, stop) for start, stop in pairwise(dates) if stop > today]
        assert days(schedule) == [stop - today for _, stop in periods]
        assert schedule.coupons == pytest.approx([0.06 * (b - a) / 360 for a, b in periods])
        assert schedule.accrued == pytest.approx(0.06 * max(today - periods[0][0], 0) / 360)


@pytest.mark.parametrize(
    ("today", "end", "day_count", "coupon", "accrued"),
    [
        ("2026-01-10", "2026-08-25", "30/360", 220 / 360, 85 / 360),
        ("2026-07-20", "2026-08-25", "30/360", 220 / 360, 185 / 360),
        ("2026-07-20", "2026-08-25", "ACT/ACT", (2 + 41 / 92) / 4, (2 + 5 / 92) / 4),
        ("2026-01-10", "2026-07-15", "ACT/ACT", 2 / 4, 87 / 92 / 4),
        ("2026-01-10", "2027-02-01", "ACT/365F", 382 / 365, 87 / 365),
    ],
)
def test_a_last_period_of_two_periods_or_more(today, end, day_count, coupon, accrued):
    terms = {"last_coupon_date": "2026-01-15", "coupon_frequency": 4, "day_count": day_count}
    schedule = schedule_of(today, end, **terms)
    assert len(schedule.times) == 1 + (today < "2026-01-15")
    assert (schedule.coupons[-1], schedule.accrued) == pytest.approx(
        (0.06 * coupon, 0.06 * accrued)
    )


def test_todays_coupon_is_gone():
    schedule = schedule_of("2025-03-15", "2026-03-15")
    assert days(schedule) == [184, 365]
    assert schedule.coupons == pytest.approx([0.03, 0.03])
    assert schedule.accrued == 0


def test_a_month_end_maturity_keeps_to_month_ends():
    schedule = schedule_of("2024-03-01", "2025-02-28", day_count="ACT/360")
    assert days(schedule) == [183, 364]  # 31 August, and not the 28th
    assert schedule.accrued == pytest.approx(0.06 / 360)  # since 29 February


@pytest.mark.parametrize(
    ("day_count", "coupon", "accrued"),
    [
        ("30/360", 74 / 360, 30 / 360),
        ("ACT/ACT", 75 / 182 / 2, 30 / 182 / 2),
        ("ACT/365F", 75 / 365, 30 / 365),
        ("ACT/360", 75 / 360, 30 / 360),
    ],
)
def test_a_short_first_coupon_accrues_from_the_issue(day_count, coupon, accrued):
    schedule = schedule_of("2025-05-01", "2027-06-15", issue_date="2025-04-01", day_count=day_count)
    assert schedule.coupons[0] == pytest.approx(0.06 * coupon)
    assert schedule.accrued == pytest.approx(0.06 * accrued)


@pytest.mark.parametrize(
    ("today", "end"), [("1903-01-01", "1904-01-31"), ("2196-12-30", "2197-12-31")]
)
def test_the_ends_of_the_range_of_dates(today, end):
    for issue in (None, today):
        terms = {"issue_date": issue, "coupon_frequency": 1, "day_count": "ACT/ACT"}
        assert schedule_of(today, end, **terms).coupons[-1] == pytest.approx(0.06)


def test_threads_and_the_evaluation_date_change_nothing():
    bonds = [Bond(**terms) for terms in random_bonds(100)]
    expected = [bond_schedule(bond) for bond in bonds]
    with ql.SavedSettings(), ThreadPoolExecutor(4) as pool:
        ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2100)
        assert list(pool.map(bond_schedule, bonds)) == expected
        assert ql.Settings.instance().evaluationDate == ql.Date(1, 1, 2100)


def test_a_plain_bonds_shared_dates_give_the_schedule_of_its_own():
    draw, shared = random.Random(0), 0
    for _ in range(1500):
        today = date(2020, 1, 1) + timedelta(draw.randrange(3000))
        terms = BondTerms(
            maturity_date=today + timedelta(int(16_000 ** draw.random()) + 1),
            coupon_rate=draw.random() / 10,
            coupon_frequency=draw.choice((1, 2, 3, 4, 6, 12)),
            day_count=draw.choice(get_args(BondTerms.model_fields["day_count"].annotation)),
            end_of_month=draw.random() < 0.5,
            ex_coupon_days=draw.choice((0, 7, 25)),
        )
        assert schedule.terms_schedule(terms, today) == schedule._dated(terms, today), terms
        shared += schedule._of_plain_bond(terms, today) is not None
    assert shared > 1200
