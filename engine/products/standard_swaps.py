"""The dates of a standard credit default swap, as the ISDA standard model reads them.

Protection runs from the end of today to the end of the maturity date, so a date's model time is
that of its end. Every date is passed explicitly: QuantLib's evaluation date is not read or set.
"""

from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import QuantLib as ql  # noqa: N813

from engine.spec.base import MAX_YEARS
from engine.spec.dates import DAYS_A_YEAR, FIRST_YEAR, LAST_YEAR
from engine.spec.issuer_instruments import StandardSwapTerms, tenor_months
from engine.spec.problems import refuse

_DAYS_OF_PREMIUM = 360
_SETTLEMENT_DAYS = 3
_SEMIANNUAL_ROLL = date(2015, 12, 20)  # before this, tenors rolled every quarter (ISDA)

ACCRUAL = DAYS_A_YEAR / _DAYS_OF_PREMIUM
"""The premium, at 1 a year, that accrues in a year of model time."""


class StandardSchedule(NamedTuple):
    """Premiums of 1 a year, in model time."""

    maturity_date: date
    ends: tuple[float, ...]  # the last day of each period
    times: tuple[float, ...]  # of payment
    premiums: tuple[float, ...]
    starts: tuple[float, ...]  # from when a default accrues premium: half a day early
    accrued: float  # up to tomorrow
    settlement: float  # when the upfront is paid


def standard_maturity(terms: StandardSwapTerms, today: date) -> date:
    """The last day of protection. Raises a RequestError, with a bare field name, if it is past."""
    return _maturity(today, terms.tenor, terms.maturity_date)


@lru_cache(maxsize=1024)
def _maturity(today: date, tenor: str | None, end: date | None) -> date:
    if not FIRST_YEAR <= today.year <= LAST_YEAR:
        raise refuse("valuation_date", f"must lie in the years {FIRST_YEAR} to {LAST_YEAR}")
    field = "tenor" if tenor else "maturity_date"
    if tenor:
        months = tenor_months(tenor)
        end = _rolled(today, months) if today.year + months // 12 < LAST_YEAR else date.max
    assert end
    if end <= today:
        raise refuse(field, f"the swap matured on {end}, and valuation_date is {today}")
    if end.year > LAST_YEAR or (end - today).days > MAX_YEARS * DAYS_A_YEAR:
        raise refuse(field, f"must end within {MAX_YEARS} years, and by the year {LAST_YEAR}")
    return end


def _rolled(today: date, months: int) -> date:
    rule = ql.DateGeneration.CDS if today < _SEMIANNUAL_ROLL else ql.DateGeneration.CDS2015
    end = ql.cdsMaturity(_date(today), ql.Period(months, ql.Months), rule)
    if end == ql.Date():
        raise refuse("tenor", f"the swap has matured by valuation_date, {today}")
    return date(end.year(), end.month(), end.dayOfMonth())


def standard_schedule(today: date, maturity: date) -> StandardSchedule:
    """The premiums still to be paid.

    A period ends on each 20th of March, June, September and December, moved past weekends.
    """
    calendar, origin, last = ql.WeekendsOnly(), _date(today), (maturity - today).days
    years = range((today - timedelta(100)).year, maturity.year + 1)
    twentieths = (ql.Date(20, month, year) for year in years for month in (3, 6, 9, 12))
    days = [day for day in (calendar.adjust(day) - origin for day in twentieths) if day < last]
    days = [max(day for day in days if day <= 1), *(day for day in days if day > 1)]
    paid = [*days[1:], calendar.adjust(_date(maturity)) - origin]
    periods = list(pairwise([*days, last + 1]))
    return StandardSchedule(
        maturity,
        ends=tuple((end - 1) / DAYS_A_YEAR for _, end in periods),
        times=tuple(day / DAYS_A_YEAR for day in paid),
        premiums=tuple((end - start) / _DAYS_OF_PREMIUM for start, end in periods),
        starts=tuple((start - 1.5) / DAYS_A_YEAR for start in days),
        accrued=(1 - days[0]) / _DAYS_OF_PREMIUM,
        settlement=(calendar.advance(origin, _SETTLEMENT_DAYS, ql.Days) - origin) / DAYS_A_YEAR,
    )


def _date(day: date) -> Any:
    return ql.Date(day.day, day.month, day.year)
