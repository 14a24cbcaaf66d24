"""Units as headings, units rows and cells state them: (%), bp, $mm, EUR bn, '000, dd/mm/yyyy."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

Measure = Literal["rate", "money", "years"]

CURRENCY_CODES = (
    "AED ARS AUD BRL CAD CHF CLP CNH CNY COP CZK DKK EUR GBP HKD HUF IDR ILS INR JPY KRW MXN MYR "
    "NOK NZD PEN PHP PLN RON RUB SAR SEK SGD THB TRY TWD USD ZAR"
)
_SYMBOLS = {  # and the currencies that each may stand for
    "$": "USD CAD AUD NZD SGD HKD MXN",
    "¥": "JPY CNY CNH",
    "€": "EUR",
    "£": "GBP",
    "₹": "INR",
    "US$": "USD",
    "C$": "CAD",
    "A$": "AUD",
    "HK$": "HKD",
    "EURO": "EUR",
}
CURRENCY = "|".join([*map(re.escape, _SYMBOLS), *CURRENCY_CODES.split()])
"""A pattern for any currency's symbol or code."""


class StatedUnit(NamedTuple):
    """A number in this unit, times 10 to the `exponent`, is a decimal or a plain sum of money."""

    label: str = ""  # as it was written
    measure: Measure | None = None
    exponent: int = 0
    currency: str | None = None
    date_order: str | None = None


PERCENT = StatedUnit("%", "rate", -2)

_SCALES: dict[tuple[Measure, int], str] = {
    ("rate", 0): "decimal decimals fraction",
    ("rate", -2): "% pct percent percentage prozent points pts",
    ("rate", -3): "‰",
    ("rate", -4): "bp bps",
    ("money", 0): "units",
    ("money", 3): "k 000 000s x1000 thousand thousands tsd",
    ("money", 6): "m mm mn mil mln mio million millions",
    ("money", 9): "b bn bil bln mrd billion billions",
    ("money", 12): "t tn trn trillion trillions",
    ("years", 0): "years year yrs yr y",
}
SCALES = {word: scale for scale, words in _SCALES.items() for word in words.split()}
_QUALIFIERS = frozenset(("pa", "ann", "annualised", "annualized", "local", "ltm"))  # change nothing
_FILLERS = _QUALIFIERS | {"in", "of", "en", "annual"}
_PENCE = ("GBp", "GBX", "GBx", "pence", "Pence")  # as London quotes shares; the case tells
_PHRASES = {"per ?cent": "%", "basis ?points?": "bp", r"p\.a\.?|per (annum|year)": "pa"}
_PRICED = re.compile(f"({CURRENCY.lower()})?({'|'.join(SCALES)})?({CURRENCY.lower()})?")
_DATE_FORMAT = re.compile(r"([dmy])\1{0,3}[-/. ]?([dmy])\2{0,3}[-/. ]?([dmy])\3{1,3}")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_BREAKS = re.compile(r"[\s_,/]+|(?=[%‰$€£¥])(?<![A-Z]{2})|(?<=[a-z])(?=[A-Z])")


@lru_cache(maxsize=1024)
def unit_of(text: str) -> StatedUnit | None:
    """The unit that the whole text states, or None if any of it is something else."""
    label = text.strip("()[] ")
    if label in _PENCE:
        return StatedUnit(label, "money", -2, "GBP")
    words = unicodedata.normalize("NFKC", label).casefold()
    if (form := _DATE_FORMAT.fullmatch(words)) and len(set(form.groups())) == 3:
        return StatedUnit(label, date_order="".join(form.groups()))
    for phrase, word in _PHRASES.items():
        words = re.sub(phrase, f" {word} ", words)
    scales, currencies = set(), set()
    stated = set(re.split(r"[\s_,.'’]+", words))
    for word in stated - _FILLERS:
        if (parts := _PRICED.fullmatch(word)) is None:
            return None
        scales |= {SCALES[parts[2]]} if parts[2] else set()
        currencies |= {currency.upper() for currency in parts.group(1, 3) if currency}
    if len(scales) > 1 or not (scales or currencies or stated & _QUALIFIERS):
        return None
    measure, exponent = scales.pop() if scales else (None, 0)
    return StatedUnit(label, measure, exponent, max(currencies, key=len, default=None))


def joined(first: StatedUnit, second: StatedUnit) -> StatedUnit | None:
    """What two statements of a column's unit say together; None if they disagree."""
    scales = {(unit.measure, unit.exponent) for unit in (first, second) if unit.measure}
    if len(scales) > 1 or is_mixed(filter(None, (first.currency, second.currency))):
        return None
    measure, exponent = scales.pop() if scales else (None, 0)
    label = " ".join(dict.fromkeys(filter(None, (first.label, second.label))))
    currency, order = first.currency or second.currency, first.date_order or second.date_order
    return StatedUnit(label, measure, exponent, currency, order)


@lru_cache(maxsize=4096)
def split_unit(heading: str) -> tuple[str, StatedUnit]:
    """A heading's name, and the unit that it gives in brackets, at its end or as a leading %."""
    name, unit = unicodedata.normalize("NFKC", heading), StatedUnit()
    for group in _BRACKETS.finditer(name):
        if (stated := unit_of(group[1])) and (both := joined(unit, stated)):
            name, unit = name.replace(group[0], " "), both
    if name.startswith("%"):
        name = name[1:] + " %"
    for gap in _BREAKS.finditer(name := name.strip(), 1):
        if (stated := unit_of(name[gap.end() :])) and (both := joined(unit, stated)):
            return name[: gap.start()], both
    return name, unit


def codes_of(currency: str) -> list[str]:
    """The ISO codes that a currency's symbol or code may stand for; none if it is neither."""
    name = currency.upper().strip(" .")
    return _SYMBOLS.get(name, "").split() or re.findall("^[A-Z]{3}$", name)


def is_mixed(currencies: Iterable[str]) -> bool:
    """Whether no one currency can be meant by all of these symbols and codes."""
    meanings = [
        set(_SYMBOLS.get(name, "").split() or [name]) for name in map(str.upper, currencies)
    ]
    return bool(meanings) and not set.intersection(*meanings)
