"""A dated bond's coupons, from QuantLib's schedules and day counts.

Every date is passed explicitly, so QuantLib's global evaluation date is neither read nor set,
and no QuantLib object outlives a call: threads share nothing.
"""

from datetime import date
from typing import Any

import QuantLib as ql  # noqa: N813

from engine.spec.contracts import DAYS_A_YEAR, Bond


def dated_coupons(bond: Bond) -> tuple[tuple[float, ...], tuple[float, ...], float]:
    """Times (ACT/365F) and amounts of the coupons after today, and the interest accrued today."""
    assert bond.valuation_date and bond.maturity_date
    today = _date(bond.valuation_date)
    schedule = _schedule(bond, today, _date(bond.maturity_date))
    leg = ql.FixedRateLeg(schedule, _day_count(bond), [1.0], [bond.coupon_rate], ql.Unadjusted)
    due = [ql.as_coupon(flow) for flow in leg if flow.date() > today]
    times = tuple((coupon.date() - today) / DAYS_A_YEAR for coupon in due)
    return times, tuple(coupon.amount() for coupon in due), due[0].accruedAmount(today)


def _schedule(bond: Bond, today: Any, maturity: Any) -> Any:
    """Unadjusted dates that step back from the maturity, on month ends if it is one."""
    calendar, months = ql.NullCalendar(), 12 // bond.coupon_frequency
    month_end = ql.Date.isEndOfMonth(maturity)
    months_left = 12 * (maturity.year() - today.year()) + maturity.month() - today.month()
    back = months * (months_left // months + 1)
    start = calendar.advance(maturity, -back, ql.Months, ql.Unadjusted, month_end)
    if bond.issue_date:
        start = max(start, _date(bond.issue_date))
    period, rule = ql.Period(months, ql.Months), ql.DateGeneration.Backward
    return ql.Schedule(
        start, maturity, period, calendar, ql.Unadjusted, ql.Unadjusted, rule, month_end
    )


def _day_count(bond: Bond) -> Any:
    match bond.day_count:
        case "30/360":
            return ql.Thirty360(ql.Thirty360.BondBasis)
        case "ACT/ACT":
            return ql.ActualActual(ql.ActualActual.ISMA)
        case "ACT/365F":
            return ql.Actual365Fixed()
        case "ACT/360":
            return ql.Actual360()


def _date(day: date) -> Any:
    return ql.Date(day.day, day.month, day.year)
