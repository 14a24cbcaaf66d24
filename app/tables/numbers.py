"""Numbers as people write them: 1,250.5 and 1.250,5 and 1 250,5 and 5% and (3) and $7."""

import re
import unicodedata
from collections import Counter
from decimal import Decimal
from typing import NamedTuple

from app.tables.cells import CellError
from app.tables.columns import Kind

_LONGEST = 100
_MAJORITY = 3  # a spelling is the rule when it is this many times as common as the other
_SIGNS = str.maketrans("−–‐‑’‘", "----''")
_CURRENCY = r"(?:[$€£¥₹]|US\$|USD|EUR|GBP|CHF|JPY)"
_WRAPPED = re.compile(r"""="(.*)"|'(.*)""")  # a spreadsheet's ways to keep a number as text
_MONEY = re.compile(rf"^([-+(]?) ?{_CURRENCY} ?| ?{_CURRENCY}(?=[-)]?$)")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)"
    r"(?:e(?P<exponent>[-+]?\d{1,4}))? ?(?P<unit>%|bps?)?",
    re.ASCII | re.IGNORECASE,
)
_PLAIN = re.compile(r"-?(?![1-9]\d{0,2}\.\d{3}$)\d+(\.\d+)?", re.ASCII)
_UNITS = {"": 0, "%": -2, "bp": -4, "bps": -4}


def _digits(mark: str, separators: str) -> re.Pattern[str]:
    """Thousands in threes, or in India's twos and then a three."""
    grouped = rf"[1-9]\d{{0,2}}([{separators}])(?:(?:\d{{3}}\2)*|(?:\d\d\2)+)\d{{3}}"
    return re.compile(rf"(\d*|{grouped})(?:[{mark}](\d*))?")


_DIGITS = {"point": _digits(".", ",' "), "comma": _digits(",", ".' ")}


class Readings(NamedTuple):
    """The value of a text under each decimal mark that can explain it."""

    values: dict[str, Decimal]
    has_unit: bool

    @property
    def witness(self) -> str | None:
        """The decimal mark that the text proves, if it proves one."""
        return next(iter(self.values)) if len(self.values) == 1 else None


def readings(text: str) -> Readings:
    if len(text) <= _LONGEST and (plain := _PLAIN.fullmatch(text)):  # most are, so be quick
        return Readings(dict.fromkeys(("point",) if plain[1] else _DIGITS, Decimal(text)), False)
    match = _NUMBER.fullmatch(_plain(text)) if len(text) <= _LONGEST else None
    if match is None:
        return Readings({}, False)
    unit = (match["unit"] or "").lower()
    exponent = int(match["exponent"] or 0) + _UNITS[unit]
    scaled = unit == "%" or match["exponent"]  # nobody means thousands by 5.125% or 1.250e3
    values = {}
    for mark, pattern in _DIGITS.items():
        if (digits := pattern.fullmatch(match["digits"])) and not (scaled and digits[2]):
            whole = digits[1].replace(digits[2], "") if digits[2] else digits[1]
            values[mark] = Decimal(f"{match['sign']}0{whole}.{digits[3] or ''}e{exponent}")
    return Readings(values, bool(unit))


def _plain(text: str) -> str:
    """Without its wrapping and its currency, and with an accountant's minus put in front."""
    if not text.isascii():
        if any(unicodedata.category(character) == "No" for character in text):
            return ""  # 10⁶ is not 106
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[1] or wrapped[2] or ""
    text = _MONEY.sub(r"\1", text, count=1).strip()
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1].strip()
    return "-" + text[:-1] if text.endswith("-") else text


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


def number(found: Readings, kind: Kind, mark: str | None, *, stated: bool) -> float | int:
    """`mark` settles a doubt; if the sender `stated` it, no other is accepted."""
    values = found.values
    if not values:
        raise CellError("is not a number (for a field that is absent, leave the cell empty)")
    if found.has_unit and kind != "decimal":
        raise CellError("is a percentage, but this field is not a rate or a share")
    if mark in values:
        value = values[mark]
    elif stated:
        raise CellError(f"is not a number with a decimal {mark}")
    elif len(set(values.values())) == 1:
        value = next(iter(values.values()))
    else:
        point, comma = (f"{values[mark].normalize():f}" for mark in _DIGITS)
        raise CellError(
            f"is ambiguous: {point} with a decimal point, {comma} with a decimal comma, and the "
            "other numbers do not settle which; set the option decimal to point or comma"
        )
    exact = kind == "integer" and value.adjusted() < _LONGEST and value == int(value)
    return int(value) if exact else float(value)
