"""Dates as people write them: 2030-03-15, 15/03/2030, 3/15/30, 15.03.2030, Mar 15th, 2030."""

import calendar
import contextlib
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache

from app.tables.cells import CellError

SERIAL_EPOCH = date(1899, 12, 30)
"""Day 0 of a spreadsheet's serial numbers."""

CERTAIN = "certain"
"""In place of an order, for a date that can be read in only one way."""

_LONGEST = 60
_FIRST_YEAR, _FIRST_PAST_YEAR = 1970, 1940  # of the hundred that two digits can name
_SERIALS = range(10_000, 100_000)  # 1927 to 2173; a smaller number is more likely a year or a term
_MONTHS = (  # English, German, French, Spanish, Italian
    "january januar janvier enero gennaio",
    "february februar fevrier febrero febbraio",
    "march marz mars marzo mrz",
    "april avril abril aprile",
    "may mai mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_TIME = re.compile(
    r"(?:t|,? )(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?)(?: ?[ap]m)? ?"
    r"(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$"
)
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b| (?:of|de) ")
_ISO = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_IN_ENGLISH = re.compile(r"([A-Z][a-z][a-z]) (\d\d?), (\d{4})", re.ASCII)
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d\d?) ?\2 ?(\d{1,4})\.?")
_YEAR_AND_MONTH = re.compile(r"((?:19|20)\d\d)(?:[-/m](\d\d?)-?|(\d\d)(?:\.0)?)")
_MONTH_AND_YEAR = re.compile(r"(\d\d?)[-/](\d{4})")

DateReadings = dict[str, date]
"""The date that a text names under each order of day, month and year that can explain it."""


_Spellings = dict[str, tuple[str, str, str]]  # the year, the month and the day under each order


def readings(text: str, epoch: date, *, is_past: bool = False) -> DateReadings:
    """The dates that a text may name. One that `is_past` may be a month, for its last day."""
    return _readings(text, epoch, is_past) if len(text) <= _LONGEST else {}


@lru_cache(maxsize=2**14)
def _readings(text: str, epoch: date, is_past: bool) -> DateReadings:
    try:  # most are in one of these two forms, so be quick
        if _ISO.fullmatch(text):
            return {CERTAIN: date.fromisoformat(text)}
        if (usual := _IN_ENGLISH.fullmatch(text)) and (month := _named_month(usual[1].lower())):
            return {CERTAIN: date(int(usual[3]), int(month), int(usual[2]))}
    except ValueError:
        return {}
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
    text = re.sub("[年月]", "-", text).removesuffix("日").removeprefix("'")
    if time := _TIME.search(text):
        if time["zone"] and time["clock"].strip("0:.,"):
            return {}  # an instant, whose day depends on where one stands
        text = text[: time.start()]
    if not text.isascii():
        return {}
    if serial := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text):
        days = int(serial[1])
        return {CERTAIN: epoch + timedelta(days)} if days in _SERIALS else {}
    spellings = _spellings(text) or (_month_end(text) if is_past else {})
    return _valid(spellings, _FIRST_PAST_YEAR if is_past else _FIRST_YEAR)


def _spellings(text: str) -> _Spellings:
    if re.fullmatch(r"\d{8}(\.0)?", text):
        return {CERTAIN: (text[:4], text[4:6], text[6:8])}
    if numeric := _NUMERIC.fullmatch(text):
        return _in_figures(*numeric.group(1, 3, 4))
    return _in_words(_FILLER.sub(" ", text))


def _in_figures(first: str, second: str, third: str) -> _Spellings:
    if len(first) == 4:
        return {CERTAIN: (first, second, third)}
    orders = {"dmy": (third, second, first), "mdy": (third, first, second)}
    if len(first) == len(second) == len(third) == 2:
        orders["ymd"] = first, second, third
    return orders


def _in_words(text: str) -> _Spellings:
    month, figures = _named_month(text), re.findall(r"\d+", text)
    if month is None or len(figures) != 2:
        return {}
    day, year = reversed(figures) if len(figures[0]) == 4 else figures
    return {CERTAIN: (year, month, day)}


@lru_cache(maxsize=256)
def _named_month(text: str) -> str | None:
    """Its number, if the text's only word is the start of one month's name."""
    words = re.findall("[a-z]+", text)
    if len(words) != 1 or len(words[0]) < 3:
        return None
    months = [n for n, names in enumerate(_MONTHS, start=1) if f" {words[0]}" in f" {names}"]
    return str(months[0]) if len(months) == 1 else None


def _month_end(text: str) -> _Spellings:
    """The year needs four digits, since Mar-15 may as well be a day."""
    if found := _YEAR_AND_MONTH.fullmatch(text):
        year, month = found[1], found[2] or found[3]
    elif found := _MONTH_AND_YEAR.fullmatch(text):
        month, year = found.groups()
    else:
        year, month = "-".join(re.findall(r"\d+", text)), _named_month(text) or "0"
    if not (len(year) == 4 and year.isdigit() and 1 <= int(month) <= 12):
        return {}
    return {CERTAIN: (year, month, str(calendar.monthrange(int(year), int(month))[1]))}


def _valid(spellings: _Spellings, first_year: int) -> DateReadings:
    found = {}
    for order, (year, month, day) in spellings.items():
        if len(year) in (2, 4) and len(day) <= 2:
            full = int(year) if len(year) == 4 else first_year + (int(year) - first_year) % 100
            with contextlib.suppress(ValueError):
                found[order] = date(full, int(month), int(day))
    return found


def possible_orders(cells: Iterable[DateReadings]) -> set[str] | None:
    """The orders that explain every one of these dates; None if none of them has an order."""
    orders = [set(found) for found in cells if found and CERTAIN not in found]
    return set.intersection(*orders) if orders else None


def day(text: str, found: DateReadings, evidence: Iterable[set[str] | None]) -> date:
    """The one reading that the `evidence` leaves, or else convention. Raises CellError."""
    if not found:
        raise CellError("is not a date; write it as YYYY-MM-DD")
    contradicted = False
    for orders in evidence:
        if orders is not None:
            contradicted = contradicted or not orders
            found = {order: found[order] for order in found if order in orders} or found
    if "." in text.partition(":")[0] and "dmy" in found and not contradicted:
        return found["dmy"]  # no country puts the month first and uses dots
    if "-" not in text and len(found) > 1:
        found = {order: found[order] for order in found if order != "ymd"}
    days = sorted(set(found.values()))
    if len(days) > 1:
        raise CellError(
            f"is ambiguous: it may be {' or '.join(map(str, days))}, and the other dates do not "
            "settle the order of day and month; write it as YYYY-MM-DD, or set the option "
            f"date_order to {' or '.join(found)}"
        )
    return days[0]


def stated_day(found: DateReadings, order: str) -> date:
    """The date in the order that the sender named."""
    if chosen := found.get(order):
        return chosen
    raise CellError(f"is not a date in the order {order}")
