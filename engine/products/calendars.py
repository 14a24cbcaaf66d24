"""Settlement dates, by QuantLib's holiday calendars. Its evaluation date is not read or set."""

from datetime import date
from functools import lru_cache, partial

import QuantLib as ql  # noqa: N813

from engine.spec.issued_bonds import CalendarName

_CALENDARS = {
    "weekends": ql.WeekendsOnly,
    "US": partial(ql.UnitedStates, ql.UnitedStates.GovernmentBond),
    "NYSE": partial(ql.UnitedStates, ql.UnitedStates.NYSE),
    "UK": ql.UnitedKingdom,
}
"""The calendars whose names are not those of QuantLib's classes."""


@lru_cache(maxsize=256)
def business_days_after(today: date, days: int, name: CalendarName) -> date:
    """The day that is so many business days after today."""
    calendar = (_CALENDARS.get(name) or getattr(ql, name))()
    day = calendar.advance(ql.Date(today.day, today.month, today.year), days, ql.Days)
    return date(day.year(), day.month(), day.dayOfMonth())
