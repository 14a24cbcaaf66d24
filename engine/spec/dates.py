"""Calendar dates in a request, and the model time between them."""

import re
from datetime import date, timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator

from engine.spec.base import invalid

DAYS_A_YEAR = 365
FIRST_YEAR, LAST_YEAR = 1903, 2197  # QuantLib's range, less room for a coupon period

_ISO_DATE = re.compile(r"\d{4}-..-..")
_DAY = timedelta(1)


def _calendar_date(value: Any) -> Any:
    """Refuse the timestamps that pydantic would otherwise read as dates."""
    if isinstance(value, date) or (isinstance(value, str) and _ISO_DATE.fullmatch(value)):
        return value
    raise invalid("", "must be a date written as YYYY-MM-DD")


Date = Annotated[date, BeforeValidator(_calendar_date)]


def years_between(start: date, end: date) -> float:
    """Model time: ACT/365F."""
    return (end - start).days / DAYS_A_YEAR


def month_number(day: date) -> int:
    """Months since the start of the year 0."""
    return 12 * day.year + day.month - 1


def is_month_end(day: date) -> bool:
    return day.day > 27 and (day + _DAY).day == 1
