"""Refuse a heading that may be an input, where carrying it as text would change a price."""

import re
from collections.abc import Collection, Mapping

from app.books.issuer_headings import SPELT_POSITIONS, without_tenor
from app.tables.cells import key, text_of
from app.tables.columns import Column
from app.tables.headings import MAX_ERRORS, Heading, words_of
from app.tables.table import Table
from app.tables.units import split_unit
from engine.spec.problems import FieldError, RequestError

_BLOCKS = "instrument|bond|debt|process|covenant|recovery|background|market|rates|request"
_PATH = re.compile(rf"({_BLOCKS})\.\w[\w.]*", re.IGNORECASE)
_ORDINARY = re.compile(  # words of their own, though a letter away from an input
    r"issues?|issuers|issue(name|id)|national|(coupon|cpn|interest|recovery)date|valuationrate"
    r"|(bond|instrument)types?|principle|[a-z]*score"
)
_NOT_A_QUOTE = re.compile(
    r"\b(ticker|name|id|red|code|curve|source|date|change|chg|basis|implied|tier|clause|rating"
    r"|entity|hedge|hedged|flag|index)\b"
)
_TELLING_WORDS = {  # of fields that a book can do without, and so would lose in silence
    "market.equity.volatility": r"\bvol(atility)?\b",
    "instrument.recovery_rate": r"\b(recovery|lgd)\b(?! (rating|date))",
    "instrument.coupon_frequency": r"(?<!reset )(?<!call )(?<!put )\bfreq(uency)?\b|\bperiodicity\b"
    r"|\b(coupon|cpn|interest|pay(ment)?)s? (period|cycle|interval|months"
    r"|(per |a )?(year|yr|annum))\b(?! (start|end|date))",
    "instrument.day_count": r"\bday ?(count|cnt)\b",
}
_SPAN = re.compile(r"(12|6|3)m(onths)?|1(year|month)")
_TEXT_FIELDS = ("id", "side", "seniority", "instrument.type")
_SHORTEST, _LONG = 5, 9  # letters in a word that may have one slip, and two
_SAMPLE = 100  # rows
_CURE = "If it is no input, map it to text in the option columns, or name it in ignore_columns"


def check_spelling(table: Table, known: Mapping[str, Column], present: Collection[str]) -> None:
    """Refuse unknown headings that are like `known` ones. The book gives the fields `present`."""
    errors: list[FieldError] = []
    for heading in table.headings:
        is_unknown = heading.text and not (heading.column or heading.settled)
        if (
            is_unknown
            and len(errors) < MAX_ERRORS
            and (hint := _hint(heading, known, present) or _by_cells(table, heading, present))
        ):
            place = heading.cell + (f" of {table.name}" if table.name else "")
            errors.append(heading.error(f"is not a known column (cell {place}); {hint} {_CURE}"))
    if errors:
        raise RequestError(*errors)


def _hint(heading: Heading, known: Mapping[str, Column], present: Collection[str]) -> str | None:
    text = split_unit(heading.text[:100])[0]
    name, words = key(text), words_of(text)
    if _ORDINARY.fullmatch(name):
        return None
    rest, tenor = without_tenor(name)
    misspelt_quote = tenor and _slips(rest.replace("spread", ""), "cds", 1) <= 1
    is_unquoted = not any(field.startswith("market.cds") for field in present)
    if (
        misspelt_quote
        or (tenor and is_unquoted and rest in ("", "spread"))
        or (re.search(r"\bcds\b", words) and not _NOT_A_QUOTE.search(words))
    ):
        return f"a quote's heading has CDS and its tenor: did you mean CDS {tenor or '5Y'}?"
    is_path = _PATH.fullmatch(text)
    best, fewest = None, 4 if is_path else 3
    lengths = range(max(len(name) - fewest + 1, _SHORTEST), len(name) + fewest)
    for word, column in known.items():
        if (
            len(word) in lengths
            and (is_path or not column.rank)
            and column.name not in _TEXT_FIELDS
        ):
            two = len(word) >= _LONG and column.name in _TELLING_WORDS.keys() - present
            most = min(fewest - 1, 3 if is_path else 2 if two else 1)
            if (slips := _slips(name, word, most)) <= most:
                best, fewest = column.name, slips
    for field, pattern in _TELLING_WORDS.items():
        if best is None and field not in present and re.search(pattern, words):
            best = field
    if best:
        return f"did you mean {best}?"
    return "a book of issuers has no such field." if is_path else None


def _by_cells(table: Table, heading: Heading, present: Collection[str]) -> str | None:
    """Whatever its heading, a column of ACT/360 or Semi-annual gives a bond's convention."""
    texts = {key(text_of(row.cell(heading.place))) for row in table.rows[:_SAMPLE]} - {""}
    for field in ("instrument.day_count", "instrument.coupon_frequency"):
        found = texts & SPELT_POSITIONS[key(field)].words.keys()
        spans = {text for text in found if _SPAN.fullmatch(text)}  # tenors may be among these
        telling = {text for text in found - spans if len(text) >= _SHORTEST and not text.isdigit()}
        if (
            field not in present
            and table.name != "issuers"
            and (telling or (spans and found == texts))
        ):
            return f"did you mean {field}?"
    return None


def _slips(first: str, second: str, most: int) -> int:
    """Letters added, dropped, changed or swapped between two words; exact only up to `most`."""
    if abs(len(first) - len(second)) > most or len(set(first) ^ set(second)) > 2 * most:
        return most + 1
    while first and second and first[0] == second[0]:
        first, second = first[1:], second[1:]
    if not (first and second and most):
        return max(len(first), len(second))
    rests = [(first[1:], second), (first, second[1:]), (first[1:], second[1:])]
    if first[:2] == second[1::-1]:
        rests.append((first[2:], second[2:]))
    return 1 + min(_slips(*rest, most - 1) for rest in rests)
