"""The 30/360 day counts. Each counts 360 Δyears + 30 Δmonths + Δdays, once month ends are moved."""

from datetime import date

from engine.spec.dates import is_month_end, month_number


def days_30_360(start: date, end: date, *, february_rule: bool = True) -> int:
    """The US rule. A start on the last day of February is the 30th, and so then is such an end.

    A start on the 31st is the 30th. An end on the 31st is the 30th only after a start on the 30th.
    """
    first, last = min(start.day, 30), end.day
    if february_rule and _ends_february(start):
        first, last = 30, 30 if _ends_february(end) else last
    if last == 31 and first == 30:
        last = 30
    return 30 * (month_number(end) - month_number(start)) + last - first


def days_30e_360(start: date, end: date) -> int:
    """The Eurobond rule: every 31st is the 30th, and February is left alone."""
    return 30 * (month_number(end) - month_number(start)) + min(end.day, 30) - min(start.day, 30)


def _ends_february(day: date) -> bool:
    return day.month == 2 and is_month_end(day)
