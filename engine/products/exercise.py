"""The days on which a bond may be called or put, in model time."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from engine.products.periods import Periods
from engine.spec.dates import DAYS_A_YEAR, years_between
from engine.spec.issued_bonds import IssuerBondTerms
from engine.spec.problems import refuse
from engine.spec.requests import SAME_TIME

DAY = 1 / DAYS_A_YEAR


class Exercise(NamedTuple):
    """A right to redeem a bond on any day from `first` to `last`, which may be one day.

    The holder gets `price` for each unit outstanding, and the accrued interest. On a coupon date
    the coupon and any sinking payment come first.
    """

    first: float
    last: float
    price: float


def calls_of(
    terms: IssuerBondTerms, periods: Periods, today: date, settlement: float
) -> tuple[Exercise, ...]:
    """The calls that can take effect after their notice, after settlement and before maturity."""
    earliest = max(terms.call_notice_days * DAY, settlement + DAY if settlement else 0.0)
    earliest, latest = max(earliest, periods.starts[0]), periods.ends[-1] - DAY
    firsts = [years_between(today, call.date) for call in terms.call_schedule]
    american = terms.call_style == "american"
    lasts = [t - DAY for t in firsts[1:]] + [latest] if american else firsts
    floats_from = _floats_from(terms, periods, today)
    calls: list[Exercise] = []
    for i, (call, first, last) in enumerate(zip(terms.call_schedule, firsts, lasts, strict=True)):
        window = Exercise(max(first, earliest), min(last, latest), call.price_per_100 / 100)
        if window.first > window.last + SAME_TIME:
            continue
        found = list(_while_floating_on_coupon_dates(window, periods, floats_from))
        if not (found or american):
            coupon = today + timedelta(round(periods.ends[periods.index(first)] * DAYS_A_YEAR))
            message = f"must be a coupon date while the coupon floats; the next is {coupon}"
            raise refuse(f"call_schedule.{i}.date", message)
        calls += found
    return tuple(calls)


def puts_of(
    terms: IssuerBondTerms, periods: Periods, today: date, settlement: float
) -> tuple[Exercise, ...]:
    """The puts that fall after settlement and before maturity."""
    puts = [(years_between(today, put.date), put.price_per_100) for put in terms.put_schedule]
    return tuple(
        Exercise(t, t, price / 100)
        for t, price in puts
        if max(settlement, periods.starts[0]) + SAME_TIME < t < periods.ends[-1] - SAME_TIME
    )


def _floats_from(terms: IssuerBondTerms, periods: Periods, today: date) -> float:
    """The start of the first period whose coupon floats, even if it has been fixed already."""
    if terms.floating is None:
        return periods.ends[-1]
    since = years_between(today, terms.floating.from_date or date.min) - SAME_TIME
    return next((start for start in periods.starts if start >= since), periods.ends[-1])


def _while_floating_on_coupon_dates(
    window: Exercise, periods: Periods, floats_from: float
) -> Iterator[Exercise]:
    first, last, price = window
    if first <= floats_from + SAME_TIME:
        yield Exercise(first, max(min(last, floats_from), first), price)
    for end in periods.ends[periods.index(first) : periods.index(last) + 1]:
        if floats_from + SAME_TIME < end <= last + SAME_TIME:
            yield Exercise(end, end, price)
