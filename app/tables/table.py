"""A table: its headings, its records, and each column as values."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import compress
from operator import itemgetter
from typing import Any

from app.settings import Limits
from app.tables import delimited
from app.tables.cells import Cell, CellError, Row, address, shown, text_of
from app.tables.columns import Column
from app.tables.footers import Skipped, records_among
from app.tables.headings import (
    HEADER_WITHIN,
    Glossary,
    Heading,
    faults_of,
    with_units_row,
)
from app.tables.limits import check_rows
from app.tables.options import TableOptions
from app.tables.sheets import Sheet
from app.tables.values import ColumnReader, Conventions
from engine.spec.problems import FieldError, RequestError


class Table:
    """The part of a sheet that lies under `header`. Raises RequestError for a bad heading.

    A `strict` table infers no unit. `name` tells a book's other tables apart in messages.
    Unless it `has_footers`, no line is taken for a note or a total.
    """

    def __init__(
        self,
        sheet: Sheet,
        rows: list[Row],
        header: Row,
        glossary: Glossary,
        options: TableOptions,
        *,
        strict: bool = False,
        name: str | None = None,
        has_footers: bool = True,
    ) -> None:
        self.name, self.assumed_encoding = name, sheet.assumed_encoding
        self.is_text = sheet.delimiter is not None  # every cell is, as in a CSV file
        start = rows.index(header)
        self.skipped = [Skipped(row, "title") for row in rows[:start]]
        self.headings, below = glossary.headings(header), rows[start + 1 :]
        if below and (with_units := with_units_row(self.headings, below[0])):
            units = below[0].cells
            self.skipped += [Skipped(row, "units") for row in below if row.cells == units]
            self.headings, below = with_units, [row for row in below if row.cells != units]
        if errors := faults_of(self.headings):
            raise RequestError(*errors)
        self.rows, skipped = records_among(below, header, self.headings, glossary)
        if not has_footers:
            kept = [line.row for line in skipped if line.reason in ("note", "total")]
            skipped = [line for line in skipped if line.reason not in ("note", "total")]
            self.rows = sorted(self.rows + kept, key=itemgetter(0))
        self.skipped = sorted(self.skipped + skipped, key=lambda line: line.row.number)
        if sheet.delimiter == "," and self.rows:
            self.rows = list(delimited.with_split_numbers_marked(header, self.rows))
        width = len(self.headings)
        grid = [
            r.cells if len(r.cells) == width else (r.cells + [""] * width)[:width]
            for r in self.rows
        ]
        self._columns = list(zip(*grid, strict=True)) or [()] * width
        self._inputs = {h.column.name: h for h in self.headings if h.column}
        self._conventions = Conventions(options, sheet.delimiter == ",", sheet.epoch, strict)
        self._readers = self._settled(self._conventions)

    def has(self, name: str) -> bool:
        return name in self._inputs

    def columns(self) -> list[Column]:
        """The inputs, in order."""
        return [heading.column for heading in self.headings if heading.column]

    def heading(self, name: str) -> Heading:
        return self._inputs[name]

    def reader(self, name: str) -> ColumnReader:
        return self._readers[name]

    def leave_unread(self, name: str, *, is_carried: bool = False) -> None:
        """Ignore an input that another overrules, or only carry it as text."""
        heading = self._inputs.pop(name)._replace(column=None, settled=True)
        self.headings[heading.place] = heading._replace(ignored=not is_carried)

    def read_as(self, heading: Heading, column: Column) -> None:
        """Make an input of a column that its cells, and not its heading, show to be one."""
        known = heading._replace(text=heading.text or column.name, column=column)
        self.headings[heading.place] = self._inputs[column.name] = known
        self._readers = self._settled(self._conventions)

    def cells(self, heading: Heading) -> Sequence[Cell]:
        """The column under a heading."""
        return self._columns[heading.place]

    def values(self, name: str) -> list[Any]:
        """For each row: the value as JSON would give it, None if there is none, or a FieldError."""
        if name not in self._inputs:
            return [None] * len(self.rows)
        known = self._readers[name].values()
        values = list(map(known.get, self.cells(self._inputs[name])))
        if CellError in map(type, known.values()):
            for index, value in enumerate(values):
                if isinstance(value, CellError):
                    values[index] = self.error(name, index, str(value))
        return values

    def read_cells(self, heading: Heading, cells: Iterable[Cell]) -> dict[Cell, Any]:
        """The value or the CellError of each of some cells, were they a column of this table."""
        reader = ColumnReader(heading, Counter(cells), self._conventions)
        self._settle([*self._readers.values(), reader], [reader])
        return reader.values()

    def currencies(self, name: str) -> list[str | None]:
        """For each row, the currency that its cell or its heading states."""
        known = self._readers[name].currencies()
        return list(map(known.get, self.cells(self._inputs[name])))

    def error(self, name: str, index: int, cause: str) -> FieldError:
        """The error of the cell that the row at `index` has in a column, or would have."""
        if name not in self._inputs:
            return FieldError(
                field=name, message=f"row {self.rows[index].number}{self._of} {cause}"
            )
        return FieldError(field=name, message=f"{self.cite(self._inputs[name], index)} {cause}")

    def cite(self, heading: Heading, index: int) -> str:
        """A cell's text and its place, for a message."""
        return self._cite(self.rows[index], heading.place)

    def row_errors(self) -> dict[int, FieldError]:
        """The rows, by index, whose cells cannot be matched with the columns."""
        width = len(self.headings)
        unnamed = [heading.place for heading in self.headings if not heading.text]
        if unnamed[:1] == [0] and all(text_of(row.cells[0]).isdigit() for row in self.rows):
            del unnamed[0]  # row numbers, as pandas and R write them
        errors = {}
        for index, row in enumerate(self.rows):
            if row.fault:
                message = f"row {row.number}{self._of} {row.fault}"
                errors[index] = FieldError(field="row", message=message)
            elif unnamed or len(row.cells) > width:
                places = (*unnamed, *range(width, len(row.cells)))
                if stray := [place for place in places if row.cell(place) != ""]:
                    cause = "is under no heading; has a delimiter slipped into a cell?"
                    message = f"{self._cite(row, stray[0])} {cause}"
                    errors[index] = FieldError(field="row", message=message)
        return errors

    @property
    def _of(self) -> str:
        return f" of {self.name}" if self.name else ""

    def _cite(self, row: Row, place: int) -> str:
        where = f"cell {address(row.number, place)} (row {row.number}{self._of})"
        return f"{shown(cell)} in {where}" if (cell := row.cell(place)) != "" else where

    def _settled(self, conventions: Conventions) -> dict[str, ColumnReader]:
        sound = [not row.fault for row in self.rows]
        readers = {}
        for name, heading in self._inputs.items():
            cells = self.cells(heading)
            # The cells of a row that is out of step are no evidence, unless they are text.
            is_text = heading.column and heading.column.kind == "text"
            counted = cells if is_text or all(sound) else compress(cells, sound)
            readers[name] = ColumnReader(heading, Counter(counted), conventions)
        self._settle(readers.values(), readers.values())
        return readers

    @staticmethod
    def _settle(witnesses: Collection[ColumnReader], readers: Iterable[ColumnReader]) -> None:
        marks = sum((reader.marks for reader in witnesses), Counter[str]())
        orders = [reader.orders for reader in witnesses if reader.orders is not None]
        for reader in readers:
            reader.settle(marks, set.intersection(*orders) if orders else None)


def all_rows(sheet: Sheet, limits: Limits, content: str) -> list[Row]:
    """The rows, unless they are too many even allowing for a title and a header."""
    rows = sheet.rows(limits.max_book_rows + HEADER_WITHIN + 1)
    check_rows(len(rows) - HEADER_WITHIN, limits, content)
    return rows
