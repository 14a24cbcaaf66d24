"""Numbers as people write them: 1,250.5 and 1.250,5 and 1 250,5 and 5% and (3) and $7."""

import re
import unicodedata
from collections import Counter
from decimal import Decimal
from typing import NamedTuple

from app.tables.cells import CellError
from app.tables.units import CURRENCY, PERCENT, SCALES, StatedUnit

NOT_A_NUMBER = "is not a number (for a field that is absent, leave the cell empty)"

_LONGEST = 100
_MAJORITY = 3  # a spelling is the rule when it is this many times as common as the other
_SIGNS = str.maketrans("−–‐‑’‘", "----''")
_WRAPPED = re.compile(r"""="(.*)"|'(.*)""")  # a spreadsheet's ways to keep a number as text
_MONEY = re.compile(rf"^([-+(]?) ?({CURRENCY}) ?| ?({CURRENCY})(?=[-)]?$)")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)"
    r"(?:e(?P<exponent>[-+]?\d{1,4}))? ?(?P<unit>%|[a-z]{1,8})?",
    re.ASCII | re.IGNORECASE,
)
_PLAIN = re.compile(r"-?(?![1-9]\d{0,2}\.\d{3}$)\d+(\.\d+)?", re.ASCII)
# A coupon in per cent, such as 5 1/4 or 7/8.
_FRACTION = re.compile(r" ?(?:(\d\d?)(?: +|-))?(\d?[13579])[/⁄](2|4|8|16|32) ?%?", re.ASCII)
_VULGAR = {ord(sign): " " + unicodedata.normalize("NFKC", sign) for sign in "¼½¾⅛⅜⅝⅞"}
_NO_UNIT = StatedUnit()


def _digits(mark: str, separators: str) -> re.Pattern[str]:
    """Thousands in threes, or in India's twos and then a three."""
    grouped = rf"[1-9]\d{{0,2}}([{separators}])(?:(?:\d{{3}}\2)*|(?:\d\d\2)+)\d{{3}}"
    return re.compile(rf"(\d*|{grouped})(?:[{mark}](\d*))?")


_DIGITS = {"point": _digits(".", ",' "), "comma": _digits(",", ".' ")}


class NumberReadings(NamedTuple):
    """The value of a text under each decimal mark that can explain it."""

    values: dict[str, Decimal]
    unit: StatedUnit = _NO_UNIT  # the cell's own, which `values` are still in

    @property
    def witness(self) -> str | None:
        """The decimal mark that the text proves, if it proves one."""
        return next(iter(self.values)) if len(self.values) == 1 else None


def readings(text: str, *, is_small: bool = False) -> NumberReadings:
    """The numbers that a text may be. One that `is_small`, as a rate is, has no thousands."""
    if len(text) > _LONGEST:
        return NumberReadings({})
    if plain := _PLAIN.fullmatch(text):  # most are, so be quick
        return NumberReadings(dict.fromkeys(("point",) if plain[1] else _DIGITS, Decimal(text)))
    mixed = _FRACTION.fullmatch(text.translate(_VULGAR)) if is_small else None
    if mixed and int(mixed[2]) < int(mixed[3]):
        value = int(mixed[1] or 0) + Decimal(mixed[2]) / int(mixed[3])
        return NumberReadings(dict.fromkeys(_DIGITS, value), PERCENT)
    text, currency = _plain(text)
    match = _NUMBER.fullmatch(text)
    label = (match and match["unit"]) or ""
    if match is None or (label and label.lower() not in SCALES):
        return NumberReadings({})
    # Nobody means thousands by 5.125% or 1.250e3.
    is_small = is_small or label == "%" or bool(match["exponent"])
    values, exponent = {}, match["exponent"] or 0
    for mark, pattern in _DIGITS.items():
        if (digits := pattern.fullmatch(match["digits"])) and not (is_small and digits[2]):
            whole = digits[1].replace(digits[2], "") if digits[2] else digits[1]
            values[mark] = Decimal(f"{match['sign']}0{whole}.{digits[3] or ''}e{exponent}")
    measure, power = SCALES[label.lower()] if label else (None, 0)
    return NumberReadings(values, StatedUnit(label, measure, power, currency))


def _plain(text: str) -> tuple[str, str | None]:
    """The text without its wrapping, with an accountant's minus put in front; and its currency."""
    if not text.isascii():
        if any(unicodedata.category(character) == "No" for character in text):
            return "", None  # 10⁶ is not 106
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[1] or wrapped[2] or ""
    currency = None
    if not (text[:1].isdigit() and text[-1].isdigit()) and (money := _MONEY.search(text)):
        currency = money[2] or money[3]
        text = (text[: money.start()] + (money[1] or "") + text[money.end() :]).strip()
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1].strip(), currency
    return "-" + text[:-1] if text.endswith("-") else text, currency


def decimal_mark(column: Counter[str], file: Counter[str]) -> str | None:
    """The mark for a column's doubtful cells, from the counts of cells that prove each mark.

    A column overrules the file, but not on the word of a single cell.
    """
    own, general = _rule(column), _rule(file)
    if not column:
        return general
    return own if general in (own, None) or column.total() > 1 else None


def _rule(witnesses: Counter[str]) -> str | None:
    for mark, count in witnesses.items():
        if count >= _MAJORITY * (witnesses.total() - count):
            return mark
    return None


def number(found: NumberReadings, mark: str | None, *, stated: bool) -> Decimal:
    """The reading under a decimal `mark`, or else the only one, unless the mark was `stated`."""
    values = found.values
    if not values:
        raise CellError(NOT_A_NUMBER)
    if mark in values:
        return values[mark]
    if stated:
        raise CellError(f"is not a number with a decimal {mark}")
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    point, comma = (f"{values[mark].normalize():f}" for mark in _DIGITS)
    raise CellError(
        f"is ambiguous: {point} with a decimal point, {comma} with a decimal comma, and the "
        "other numbers do not settle which; set the option decimal to point or comma"
    )
