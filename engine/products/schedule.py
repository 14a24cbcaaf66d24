"""Payment dates and amounts, as year fractions and shares of face."""

import math
from datetime import date
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from pydantic_core import PydanticCustomError

from engine.products.dated import coupon_periods
from engine.spec.bond import Bond, BondTerms
from engine.spec.contracts import Swap
from engine.spec.dates import DAYS_A_YEAR, LAST_YEAR
from engine.spec.problems import refuse
from engine.spec.requests import SAME_TIME

_LONG_YEARS = 42
_DAYS_OF_EVERY_MONTH = 27  # none of these is the end of a month


class Schedule(NamedTuple):
    """A bond's promises per unit of face. The last time is the maturity, when face is due too."""

    times: tuple[float, ...]
    coupons: tuple[float, ...]  # the holder's
    accrued: float
    street_times: tuple[float, ...]  # the times in years of the bond's own day count
    frequency: int
    sellers_coupon: float = 0.0  # ex-coupon: what the firm pays at the first time to another

    def payments(self, tax_rate: float = 0.0) -> list[float]:
        """What the holder gets on each date: the coupon after tax, and at last the principal."""
        amounts = [c * (1 - tax_rate) for c in self.coupons] if tax_rate else list(self.coupons)
        amounts[-1] += 1
        return amounts

    def log_payments(self) -> list[float]:
        return [math.log(amount) if amount else -math.inf for amount in self.payments()]


def bond_schedule(bond: Bond) -> Schedule:
    if bond.maturity_date and bond.valuation_date:
        return _dated(bond, bond.valuation_date)
    return _undated(bond, bond.years)


def terms_schedule(terms: BondTerms, today: date | None) -> Schedule:
    """The schedule as of a day that the terms were not validated against. Raises RequestError."""
    if terms.maturity is not None:
        return _undated(terms, terms.maturity)
    today = require_live(terms, today)
    return _of_plain_bond(terms, today) or _dated(terms, today)


def _of_plain_bond(terms: BondTerms, today: date) -> Schedule | None:
    """The schedule as the start of a longer bond's; None unless all its periods are regular.

    The bonds of a book pay on few distinct days of the year, so most share their dates.
    """
    end, rate, frequency = terms.maturity_date, terms.coupon_rate, terms.coupon_frequency
    if terms.issue_date or terms.first_coupon_date or terms.last_coupon_date or not (end and rate):
        return None
    year, months = today.year + _LONG_YEARS, 12 // frequency
    if end.day > _DAYS_OF_EVERY_MONTH or not end.year < year <= LAST_YEAR:
        return None
    far = date(year, (end.month - 1) % months + 1, end.day)
    long = _long_bond(
        today, far, frequency, terms.day_count, terms.end_of_month, terms.ex_coupon_days
    )
    count = len(long.times) - (12 * (year - end.year) + far.month - end.month) // months
    coupons = tuple([rate * length for length in long.coupons[:count]])
    times, street_times = long.times[:count], long.street_times[:count]
    return Schedule(
        times, coupons, rate * long.accrued, street_times, frequency, rate * long.sellers_coupon
    )


@lru_cache(maxsize=2048)
def _long_bond(
    today: date, end: date, frequency: int, day_count: str, end_of_month: bool, ex_coupon_days: int
) -> Schedule:
    """The schedule of a bond on these terms whose coupon rate is 1."""
    conventions = {
        "day_count": day_count,
        "end_of_month": end_of_month,
        "ex_coupon_days": ex_coupon_days,
    }
    terms = {"maturity_date": end, "coupon_rate": 1.0, "coupon_frequency": frequency}
    return _dated(BondTerms.model_validate(terms | conventions), today)


def require_live(terms: BondTerms, today: date | None) -> date:
    """That day, if dated terms can be valued on it. Raises RequestError."""
    if terms.maturity_date is None:
        raise refuse("maturity_date", f"is required, or else maturity; {terms.without_maturity}")
    try:
        terms.require_live(today)
    except PydanticCustomError as error:
        raise refuse(**(error.context or {})) from None
    assert today is not None
    return today


def _undated(terms: BondTerms, maturity: float) -> Schedule:
    frequency = terms.coupon_frequency
    if not terms.coupon_rate:
        times: tuple[float, ...] = (maturity,)
        return Schedule(times, (0.0,), 0.0, times, frequency)
    times = step_back(maturity, frequency)
    coupon = terms.coupon_rate / frequency
    run = 1 - times[0] * frequency
    accrued = coupon * run if run > SAME_TIME else 0.0
    return Schedule(times, (coupon,) * len(times), accrued, times, frequency)


def _dated(terms: BondTerms, valuation_date: date) -> Schedule:
    ends, lengths, elapsed, ex_coupon, accrued, _, _ = coupon_periods(terms, valuation_date)
    rate, frequency, today = terms.coupon_rate, terms.coupon_frequency, valuation_date.toordinal()
    # Under 30E/360 a period from the end of February accrues up to two days more than it pays.
    street_times = tuple(accumulate(lengths[1:], initial=max(lengths[0] - elapsed, 0.0)))
    if not rate:
        maturity = (ends[-1] - today) / DAYS_A_YEAR
        return Schedule((maturity,), (0.0,), 0.0, street_times[-1:], frequency)
    times = tuple([(end - today) / DAYS_A_YEAR for end in ends])
    coupons, sellers = [rate * length for length in lengths], 0.0
    if ex_coupon:
        coupons[0], sellers = 0.0, coupons[0]
    return Schedule(times, tuple(coupons), rate * accrued, street_times, frequency, sellers)


def premium_dates(swap: Swap) -> tuple[float, ...]:
    return step_back(swap.maturity, swap.premium_frequency)


def step_back(end: float, frequency: int) -> tuple[float, ...]:
    """The times after 0 that lie a whole number of periods before `end`, in order."""
    count = math.ceil((end - SAME_TIME) * frequency)
    return tuple(end - k / frequency for k in reversed(range(count)))
