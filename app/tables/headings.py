"""Find a table's header, and tell what each of its headings names."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from app.tables.cells import Cell, Row, address, key, shown, text_of
from app.tables.columns import NUMERIC, Column, Vocabulary
from app.tables.options import TableOptions
from app.tables.units import StatedUnit, joined, split_unit, unit_of
from engine.spec.problems import FieldError, RequestError, refuse

HEADER_WITHIN = 100
"""Rows, not counting empty ones, among which the header is looked for."""

AS_TEXT = "text"
"""In the option `columns`, the field of a heading that is no input."""

MAX_ERRORS = 20
_LONGEST_NAME = 100
_MOST_COLUMNS = 1000
_SURELY_A_HEADER = 6  # known headings; no title holds so many
_UNNAMED = re.compile(r"(Unnamed: \d+)?")  # the second is what pandas calls a column of no name
_LETTERS = re.compile(r"[^\W\d]{2}")
_PATH = re.compile(r"[a-z_.\d]+")
_PART_OF_A_YEAR = re.compile(r"(\d+[.,]\d+) ?y(?:ears?|rs?)?", re.I)  # a key has no point
_WORDS = re.compile(r"[^\W_]+")
_CAPITAL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_MEASURES = {
    "decimal": "rate",
    "basis_points": "rate",
    "price": "rate",
    "money": "money",
    "number": "years",
    "term": "years",
}


class Heading(NamedTuple):
    text: str  # empty if the column has no name
    place: int  # counts from 0
    cell: str
    column: Column | None = None
    unit: StatedUnit = StatedUnit()
    ignored: bool = False
    settled: bool = False  # it is known to be no input, so it cannot be a misspelt one
    is_text: bool = False  # its sender said that it is only text
    mentions: str | None = None  # the name of its column, if that is of the kind `mention`

    @property
    def is_path(self) -> bool:
        """Whether it is written as a program would write a field, such as coupon_rate."""
        return bool(_PATH.fullmatch(self.text) and re.search("[_.]", self.text))

    def error(self, message: str) -> FieldError:
        return FieldError(field=self.text[:_LONGEST_NAME] or self.cell, message=message)


class Glossary:
    """A vocabulary, with the meanings that the sender gave to headings of their own."""

    has_footers = True  # whether totals and notes may stand among the table's records

    def __init__(self, vocabulary: Vocabulary, options: TableOptions) -> None:
        self._vocabulary = vocabulary
        pairs = (item.rpartition("=") for item in options.columns)
        self._meanings = {key(heading): field for heading, _, field in pairs}
        self._ignored = {key(name) for name in (options.ignore_columns or "").split(",")} - {""}

    def likeness(self, row: Row) -> int:
        """How many of a row's cells are the names of columns."""
        cells = row.cells[:_MOST_COLUMNS]
        return sum(self._named(cell)[0] is not None for cell in cells if _may_be_a_name(cell))

    def header_among(self, rows: Iterable[Row]) -> Row | None:
        """The first of the rows most like a header. A title may hold one name by chance."""
        best, most = None, 1
        for row in rows:
            if (count := self.likeness(row)) > most:
                best, most = row, count
            if most >= _SURELY_A_HEADER:
                break
        return best

    def headings(self, header: Row) -> list[Heading]:
        """A header's headings. Of several for one field, only that of the lowest rank is read."""
        if len(header.cells) - header.cells.count("") > _MOST_COLUMNS:
            raise refuse("body", f"has more than {_MOST_COLUMNS} columns")
        found = [self._heading(cell, index, header) for index, cell in enumerate(header.cells)]
        inputs = [(h.column.rank, h.place, h.column) for h in found if h.column]
        best: dict[str, int] = {}
        for rank, place, column in sorted(inputs):
            if column.name in best and (rank > best[column.name] or column.is_lenient):
                found[place] = found[place]._replace(column=None, settled=True)
            best.setdefault(column.name, rank)
        return found

    def _heading(self, cell: Cell, index: int, header: Row) -> Heading:
        text = " ".join(text_of(cell).split())
        text = "" if _UNNAMED.fullmatch(text) else text
        heading = Heading(text, index, address(header.number, index))
        if not text or len(text) > _LONGEST_NAME:
            return heading
        if not self._ignored.isdisjoint((key(text), key(split_unit(text)[0]))):
            return heading._replace(ignored=True, settled=True)
        column, unit = self._named(text)
        if column and column.kind == "mention":
            return heading._replace(settled=True, mentions=column.name)
        if column and column.is_lenient and not _suits(unit, column):
            return heading._replace(settled=True)
        if column and column.kind == "term" and unit.measure and column.rank >= 0:
            column = column._replace(rank=column.rank + 1)  # a date says more than years
        is_text = self._meaning(text) == AS_TEXT
        return heading._replace(column=column, unit=unit, settled=is_text, is_text=is_text)

    def _meaning(self, text: str) -> str | None:
        return self._meanings.get(key(text)) or self._meanings.get(key(split_unit(text)[0]))

    def _named(self, cell: Cell) -> tuple[Column | None, StatedUnit]:
        text = text_of(cell)
        if not (self._meanings and (meaning := self._meaning(text))):
            return named(text, self._vocabulary)
        column, unit = named(meaning, self._vocabulary)
        if column is None and meaning != AS_TEXT:  # it is meant for another of a book's tables
            return named(text, self._vocabulary)
        return column and column._replace(rank=-1), unit if unit.label else split_unit(text)[1]


def named(text: str, vocabulary: Vocabulary) -> tuple[Column | None, StatedUnit]:
    """The column and the unit of a heading. What looks like a unit may be part of a name."""
    text = _PART_OF_A_YEAR.sub(lambda years: f"{12 * float(years[1].replace(',', '.')):g}M", text)
    name, unit = split_unit(text)
    whole = None if "%" in text or (unit.currency or "").isalpha() else vocabulary(key(text))
    if whole and whole.kind == "basis_points" and _PATH.fullmatch(text):
        return whole, unit
    if column := vocabulary(key(name)):
        return column, unit
    return whole, StatedUnit() if whole and unit.measure != "rate" else unit


def words_of(text: str) -> str:
    """A text's words in lower case and parted by single spaces, however they were joined."""
    return " ".join(_WORDS.findall(_CAPITAL.sub(" ", text).casefold()))


def check_meanings(options: TableOptions, vocabulary: Vocabulary) -> None:
    """Refuse a field of the option `columns` that is none."""
    for item in options.columns:
        field = item.rpartition("=")[2]
        if field != AS_TEXT and named(field, vocabulary)[0] is None:
            raise refuse("columns", f"maps a heading to {shown(field)}, which is not a field")


def with_units_row(headings: Sequence[Heading], row: Row) -> list[Heading] | None:
    """The headings with the units that this row gives them; None if it is not a row of units."""
    texts = {
        heading.place: text
        for heading in headings
        if (text := text_of(row.cell(heading.place))) not in ("", "-", heading.text)
    }
    units = {place: unit_of(text[:_LONGEST_NAME]) for place, text in texts.items()}
    inputs = [h for h in headings if h.column and h.column.kind != "text" and h.place in texts]
    others = [heading for heading in inputs if not units[heading.place]]
    if len(others) == len(inputs) or any(re.search(r"\d", texts[h.place]) for h in others):
        return None
    if any(h.column and key(texts[h.place]) in h.column.words for h in others):
        return None
    result = list(headings)
    for heading in inputs:
        stated, place = units[heading.place], address(row.number, heading.place)
        unit = stated and joined(heading.unit, stated)
        if unit:
            result[heading.place] = heading._replace(unit=unit)
        elif stated or (heading.column and _needs_a_unit(heading.column, texts[heading.place])):
            cause = "its heading gives another" if stated else "it is not one that can be read"
            message = f"has the unit {shown(texts[heading.place])} in cell {place}, but {cause}"
            raise RequestError(heading.error(message))
    return result


def _needs_a_unit(column: Column, text: str) -> bool:
    plain = ("number", "amount", "money", "currency", "ccy", "local", "date", "na", "peryear")
    return column.kind in NUMERIC and column.kind != "integer" and key(text) not in plain


def faults_of(headings: Sequence[Heading]) -> list[FieldError]:
    """Fields that are given twice, units that do not suit their fields, and gaps in lists."""
    errors, places = [], dict[str, str]()
    for heading in headings:
        if (column := heading.column) is None:
            continue
        if (first := places.setdefault(column.name, heading.cell)) != heading.cell:
            message = f"is the heading of two columns, in cells {first} and {heading.cell}"
            cure = "name the one to leave out in the option ignore_columns"
            errors.append(FieldError(field=column.name, message=f"{message}; {cure}"))
        if not _suits(heading.unit, column):
            unit = shown(heading.unit.label)
            errors.append(heading.error(f"is {column.name}, which cannot be in {unit}"))
    for column in filter(None, (heading.column for heading in headings)):
        if column.path and isinstance(item := column.path[-1], int):
            whole = column.name.rpartition(".")[0]
            if whole in places:
                message = f"is also given by the column {whole}"
                errors.append(FieldError(field=column.name, message=message))
            elif item and f"{whole}.{item - 1}" not in places:
                message = f"needs a column {whole}.{item - 1}: lists count from 0"
                errors.append(FieldError(field=column.name, message=message))
    return errors[:MAX_ERRORS]


def _suits(unit: StatedUnit, column: Column) -> bool:
    return column.kind == "text" or unit.measure in (None, _MEASURES.get(column.kind))


def _may_be_a_name(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) <= _LONGEST_NAME and bool(_LETTERS.search(cell))
