"""A dated bond's coupons: their dates, never moved for holidays, and what each accrues.

Days are ordinals and the regular dates are slices of one table, since a book lays out up to
100,000 schedules and a library's object for each coupon would cost more than pricing them.
"""

from bisect import bisect_right
from collections.abc import Callable
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from engine.products.day_counts import days_30_360, days_30e_360
from engine.spec.bond import BondTerms
from engine.spec.dates import FIRST_YEAR, LAST_YEAR, month_number

_YEARS = range(FIRST_YEAR - 3, LAST_YEAR + 4)
_MONTH_ZERO = 12 * _YEARS[0]
_MONTH_EVES = [date(year, month, 1).toordinal() - 1 for year in _YEARS for month in range(1, 13)]
_SHORTEST_MONTH = 28
_ACTUAL_BASES = {"ACT/365F": 365, "ACT/360": 360}


class CouponPeriods(NamedTuple):
    """The periods that end after today. Lengths are in years of the bond's day count."""

    ends: list[int]  # payment dates, as ordinals
    lengths: list[float]  # each coupon over the coupon rate
    elapsed: float  # of the first period; negative before the issue
    ex_coupon: bool  # whether the first coupon goes to the seller
    accrued: float  # over the coupon rate; negative ex-coupon
    start: int  # of the first period, as an ordinal
    years: Callable[[int, int], float]  # between two ordinals, by the bond's day count


def coupon_periods(terms: BondTerms, valuation_date: date) -> CouponPeriods:
    """The periods still to be paid.

    Regular coupons are level, but under ACT/365F and ACT/360, which pay for actual days.
    """
    assert terms.maturity_date is not None
    today, maturity = valuation_date.toordinal(), terms.maturity_date.toordinal()
    issue, first, last = terms.issue_date, terms.first_coupon_date, terms.last_coupon_date
    earliest = valuation_date
    for day in (issue if first and first > valuation_date else None, last):
        if day and day < earliest:
            earliest = day
    cycle = _Cycle(terms, earliest, terms.maturity_date)
    regular = cycle.dates

    start = issue.toordinal() if issue else 0
    no_coupon_until = first.toordinal() - 1 if first else start
    low = bisect_right(regular, max(today, no_coupon_until))
    high = bisect_right(regular, last.toordinal() if last else maturity)
    ends = regular[low:high]
    before = regular[min(low, high) - 1]
    if before > no_coupon_until or not issue:
        start = before
    if regular[high - 1] < maturity:
        ends.append(maturity)

    if basis := _ACTUAL_BASES.get(terms.day_count):
        lengths = [(end - begin) / basis for begin, end in pairwise((start, *ends))]
    else:
        lengths = [1 / terms.coupon_frequency] * len(ends)
        if maturity not in regular[high - 1 : high + 1]:
            lengths[-1] = cycle.years(regular[high - 1], maturity)
        if start != before:
            lengths[0] = cycle.years(start, ends[0])
    years = cycle.years
    if today < start:
        return CouponPeriods(ends, lengths, -years(today, start), False, 0.0, start, years)
    elapsed, ex_coupon = years(start, today), ends[0] - today <= terms.ex_coupon_days
    accrued = 0.0 - years(today, ends[0]) if ex_coupon else elapsed
    return CouponPeriods(ends, lengths, elapsed, ex_coupon, accrued, start, years)


def has_february_rule(terms: BondTerms) -> bool:
    """Whether the bond's 30/360 counts the last day of February as the 30th."""
    return terms.end_of_month or terms.roll_day() > _SHORTEST_MONTH


class _Cycle:
    """The regular coupon dates around a span of time, paid or only notional."""

    def __init__(self, terms: BondTerms, since: date, maturity: date) -> None:
        self._terms = terms
        roll, step = terms.roll_day(), 12 // terms.coupon_frequency
        low = month_number(since) - 1
        anchor = terms.last_coupon_date or terms.first_coupon_date or maturity
        low -= (low - month_number(anchor)) % step + _MONTH_ZERO
        high = month_number(maturity) + step + 1 - _MONTH_ZERO
        self.dates = [eve + roll for eve in _MONTH_EVES[low:high:step]]
        if roll > _SHORTEST_MONTH:
            self.dates = list(map(min, self.dates, _MONTH_EVES[low + 1 : high + 1 : step]))

    def years(self, start: int, end: int) -> float:
        """The time between two days by the bond's day count."""
        terms = self._terms
        if basis := _ACTUAL_BASES.get(terms.day_count):
            return (end - start) / basis
        if terms.day_count == "ACT/ACT":
            return self._periods(start, end) / terms.coupon_frequency
        days = date.fromordinal(start), date.fromordinal(end)
        if terms.day_count == "30E/360":
            return days_30e_360(*days) / 360
        return days_30_360(*days, february_rule=has_february_rule(terms)) / 360

    def _periods(self, start: int, end: int) -> float:
        """ICMA's rule: a day is a share of the regular period in which it falls."""
        dates = self.dates
        i, j = bisect_right(dates, start), bisect_right(dates, end)
        share = (end - dates[j - 1]) / (dates[j] - dates[j - 1])
        return j - i + share - (start - dates[i - 1]) / (dates[i] - dates[i - 1])
