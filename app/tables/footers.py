"""Tell a table's records from the lines among them: totals, footers, rules and repeated headers.

A record that was skipped would be lost, whereas a line that is kept only fails, and is seen. So a
line that holds a date or one of a column's words is a record, and so is any in doubt.
"""

import math
import re
from collections.abc import Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

from app.tables import dates, numbers
from app.tables.cells import Cell, Row, is_not_available, key, text_of
from app.tables.columns import NUMERIC, Column
from app.tables.headings import Glossary, Heading

_TOTALS = r"(?:grand ?|sub[- ]?)?tota(?:ls?|le|ux)|sum|(?:zwischen|gesamt)?summe|gesamt|ergebnis"
_COUNT = r" ?\(\d+(?: (?:position|bond|holding|row|item|record|securitie)s?)?\)"
_TOTAL = re.compile(
    rf"(?:.*\W)?(?:{_TOTALS})(?:{_COUNT})?\W*|(?:grand ?|sub[- ]?)total\b.*", re.IGNORECASE
)
_AVERAGE = re.compile(
    r"(?:(?:weighted|wtd\.?|portfolio) )?(?:average|avg|mean|median)\W*", re.IGNORECASE
)
_TOTAL_OF = re.compile(rf"(?:{_TOTALS})\W+(?:(?:for|of) )?(.+)", re.IGNORECASE)
_WHOLE_BOOK = re.compile(
    r"((market|net|corporate|long|short) )?(value|assets|bonds|holdings|positions|investments"
    r"|nominal|notional|par( value)?|portfolio|fund|book|fixed income)\W*",
    re.IGNORECASE,
)
_OF_A_BOND = re.compile(
    r"[^(]*(\d|\b(s\.?[ae]|inc|plc|ltd|corp|capital|energies)\b)", re.IGNORECASE
)
_LABEL = re.compile(
    r"# .*|.*:|(?:number|no\.?|count) of .*|(?:row |record )?count|rows|records|positions|page"
    r"|(?:weighted )?average|(?:generated|printed|created|exported|as of|(?:run|report) date)\b.*",
    re.IGNORECASE,
)
_IDENTIFIER = re.compile(r"(?=\S*\d)\w[\w.-]*|[A-Z][A-Z_.-]*|\w{1,3}")
_CLOSING = re.compile(r"end|eof|notes?|disclaimer|confidential", re.IGNORECASE)
_LIKE_A_HEADER = 3  # known headings
_FEW_FIGURES = 2  # a total may have an average beside it


class Skipped(NamedTuple):
    row: Row
    reason: str


def records_among(
    rows: list[Row], header: Row, headings: Sequence[Heading], glossary: Glossary
) -> tuple[list[Row], list[Skipped]]:
    """The records, and the other lines. Records under a header that differs are at fault."""
    if not glossary.has_footers:
        return rows, []
    layout = _Layout(rows, header, headings)
    records, skipped = list[Row](), list[Skipped]()
    fault = None
    for row in rows:
        if not layout.is_whole(row) and (
            row.cells == header.cells or glossary.likeness(row) >= _LIKE_A_HEADER
        ):
            is_same = _words(row) == _words(header)
            fault = None if is_same else f"lies under another header, in row {row.number}"
            skipped.append(Skipped(row, "repeated header"))
        elif reason := layout.reason_to_skip(row, records):
            skipped.append(Skipped(row, reason))
        else:
            records.append(row._replace(fault=fault) if fault else row)
    return records, skipped


def names_a_total(text: str) -> bool:
    return "total" in text.casefold() and bool(_TOTAL.fullmatch(text))


def _words(header: Row) -> dict[int, str]:
    return {place: text_of(cell).casefold() for place, cell in enumerate(header.cells) if cell}


class _Layout:
    def __init__(self, rows: list[Row], header: Row, headings: Sequence[Heading]) -> None:
        inputs = [(heading.place, heading.column) for heading in headings if heading.column]
        self._header = header
        self._read = [heading.place for heading in headings if not heading.ignored]
        self._defining = [(n, c) for n, c in inputs if _defines_a_record(c)]
        self._figures = [place for place, column in inputs if column.kind in NUMERIC]
        places = {column.name: place for place, column in inputs}
        self._id, self._amount = (
            places.get("id"),
            places.get("notional", places.get("market_value")),
        )
        self._issuer = places.get("issuer", places.get("name"))
        self._classes = [places[name] for name in ("sector", "rating") if name in places]
        self._classes *= "issuer" in places  # an issuer's row may hold no more than these
        whole = [row for row in rows if row.fault or self._has_substance(row)]
        self._whole = {row.number for row in whole}
        self._last = whole[-1].number if whole else math.inf
        cells = [row.cells for row in whole] if len(whole) < len(rows) else []
        columns = enumerate(islice(zip_longest(*cells, fillvalue=""), len(header.cells)))
        self._names = {n: set(column) for n, column in columns if n not in self._figures}
        self._spaced_ids = self._id is not None and any(
            " " in text_of(name) for name in self._names.get(self._id, ())
        )
        self._sums = [0.0]  # of the amounts of the first so many records
        self._counts = {0: 0}  # the fewest of them that have each sum, in hundredths

    def is_whole(self, row: Row) -> bool:
        return row.number in self._whole

    def _has_substance(self, row: Row) -> bool:
        if self._issuer is not None and row.cell(self._issuer) == "":
            first = next((text_of(cell) for cell in row.cells if cell != ""), "")
            if _TOTAL.fullmatch(first) or _LABEL.fullmatch(first):
                return False  # though it may give an average maturity
        for place, column in self._defining:
            if _is_value(row.cell(place), column):
                return True
        is_classed = any(row.cell(place) != "" for place in self._classes)
        has_figures = any(_is_number(row.cell(place)) for place in self._figures)
        return not self._defining and (is_classed or has_figures)

    def reason_to_skip(self, row: Row, above: list[Row]) -> str | None:
        if self.is_whole(row):
            return None
        width = len(self._header.cells)
        places = [*self._read, *range(width, len(row.cells))]
        filled = {place: cell for place in places if (cell := row.cell(place)) != ""}
        if not any(key(text_of(cell)) for cell in filled.values()):
            return "rule" if filled else "note"
        labels = {n: c for n, c in filled.items() if isinstance(c, str) and not _is_number(c)}
        figures = sum(_is_number(row.cell(place)) for place in self._figures)
        first = labels.get(min(filled), "")
        if _AVERAGE.fullmatch(first) and len(labels) == 1:
            return None if first in self._names.get(min(filled), ()) else "total"
        totals = {n: c for n, c in labels.items() if _TOTAL.fullmatch(c) or _TOTAL_OF.fullmatch(c)}
        if self._id in filled and self._id not in totals and self._is_an_id(row):
            return None
        texts = [(labels[n], c) for n, c in self._defining if n in labels and n not in totals]
        unread = [text for text, column in texts if not _is_value(text, column)]
        if figures > 1 and not all(map(is_not_available, unread)):
            return None  # a record whose date or word cannot be read
        if any(self._is_total(n, label, row, figures, above) for n, label in totals.items()):
            return "total"
        if not labels and self._id not in filled:
            is_a_sum = figures <= _FEW_FIGURES and self._adds_up(row, above, least=2)
            return "total" if is_a_sum else None
        if figures == 1 and self._names_a_group(labels) and self._adds_up(row, above, least=2):
            return "total"
        return "note" if not figures or (figures == 1 and _LABEL.fullmatch(first)) else None

    def _names_a_group(self, labels: dict[int, str]) -> bool:
        """Whether a line's only text is an issuer of the records, where they also have ids."""
        is_alone = self._id is not None and list(labels) == [self._issuer]
        return is_alone and all(
            text in self._names.get(place, ()) for place, text in labels.items()
        )

    def _is_an_id(self, row: Row) -> bool:
        """Whether the text under the heading of ids is like one."""
        assert self._id is not None
        text = text_of(row.cell(self._id))
        if _LABEL.fullmatch(text) or _CLOSING.fullmatch(text):
            return False
        issuer = "" if self._issuer is None else row.cell(self._issuer)
        is_held = issuer != "" and any(issuer in names for names in self._names.values())
        if is_held or any(is_not_available(row.cell(place)) for place in self._figures):
            return True
        if any(text in names for place, names in self._names.items() if place != self._id):
            return False  # the title of a group, such as an issuer or a sector
        among_records = self._spaced_ids and row.number < self._last and re.search(r"\d", text)
        return bool(_IDENTIFIER.fullmatch(text) or among_records) and "page" not in text.lower()

    def _is_total(self, place: int, label: str, row: Row, figures: int, above: list[Row]) -> bool:
        """Total is also a company, and TOTAL SA 2031 one of its bonds."""
        group = None if _TOTAL.fullmatch(label) else _TOTAL_OF.fullmatch(label)
        if group and any(group[1] in names for names in self._names.values()):
            return True
        if group and _OF_A_BOND.match(group[1]) and figures:
            return False
        if not figures or self._adds_up(row, above):
            return label not in self._names.get(place, ()) or figures <= 1
        if label in self._names.get(place, ()):
            return False
        if group:
            return bool(_WHOLE_BOOK.fullmatch(group[1]))
        return figures <= _FEW_FIGURES or " " not in label

    def _adds_up(self, row: Row, above: list[Row], least: int = 1) -> bool:
        """Whether its amount is the sum of the last so many records, `least` or more."""
        if self._amount is None or not above:
            return False
        for record in above[len(self._sums) - 1 :]:
            self._counts.setdefault(round(100 * self._sums[-1]), len(self._sums) - 1)
            self._sums.append(self._sums[-1] + max(_amounts(record.cell(self._amount)), default=0))
        amounts = _amounts(row.cell(self._amount))
        starts = (self._counts.get(round(100 * (self._sums[-1] - a)), math.inf) for a in amounts)
        return any(start <= len(above) - least for start in starts)


def _defines_a_record(column: Column) -> bool:
    """An export may repeat its own date on every line."""
    return column.kind in ("word", "date", "term") and column.name != "valuation_date"


def _is_value(cell: Cell, column: Column) -> bool:
    if not isinstance(cell, str):
        return True
    if column.kind == "word":
        return cell in column.words.values() or key(cell) in column.words
    is_a_date = cell and dates.readings(cell, dates.SERIAL_EPOCH, is_past=column.is_past)
    return bool(is_a_date or (column.kind == "term" and _is_number(cell)))


def _is_number(cell: Cell) -> bool:
    return bool(numbers.readings(text_of(cell)).values)


def _amounts(cell: Cell) -> list[float]:
    """Each number that the cell may be."""
    values = map(float, numbers.readings(text_of(cell)).values.values())
    return [value for value in values if abs(value) <= 1e30]
