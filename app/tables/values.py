"""Read a column's cells as its field's values, in the light of the whole table."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from app.tables import dates, numbers
from app.tables.cells import Cell, CellError, Row, Spelling, Unreadable
from app.tables.columns import Column, key

_NUMERIC = ("number", "decimal", "integer")
_ITEMS = re.compile(r"\s*[;|]\s*|,?\s+")
_FLAGS = {  # spreadsheets save these in the user's language
    **dict.fromkeys(("true", "t", "yes", "y", "1", "wahr", "vrai", "verdadero", "vero"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "falsch", "faux", "falso"), False),
}


class Customs(NamedTuple):
    """How a table spells things, as far as that is known before its cells are looked at."""

    spelling: Spelling
    plain_csv: bool = (
        False  # parted by commas, so that 1.250 is 1.25 unless a cell proves otherwise
    )
    epoch: date = dates.SERIAL_EPOCH


class Reader:
    """Reads one column."""

    def __init__(self, column: Column, cells: Counter[Cell], customs: Customs) -> None:
        self.column, self._customs = column, customs
        self._holds_lists = column.is_list and column.item is None
        self._known: dict[Cell, Any] = {}
        self._mark: str | None = None
        self._points_by_custom = False
        self._file_orders: set[str] | None = None
        self.marks = Counter[str]()
        self.orders: set[str] | None = None
        if column.kind in _NUMERIC:
            for cell, count in cells.items():
                for item in self._items(cell):
                    if isinstance(item, str) and (mark := numbers.readings(item).witness):
                        self.marks[mark] += count
        elif column.kind == "date":
            self.orders = dates.possible_orders(map(self._dates, cells))

    def settle(self, marks: Counter[str], orders: set[str] | None) -> None:
        """Take in the evidence of the whole table."""
        self._mark = self._customs.spelling.decimal or numbers.decimal_mark(self.marks, marks)
        self._points_by_custom = self._customs.plain_csv and not marks
        self._file_orders = orders

    def read(self, cell: Cell) -> Any:
        """The value of a cell that is not empty, as JSON would give it. Raises CellError."""
        if self.column.kind == "text":
            return text_of(cell)
        if (value := self._known.get(cell)) is None:
            values = [self._value(item) for item in self._items(cell)]
            value = self._known[cell] = values if self._holds_lists else values[0]
        return value

    def _items(self, cell: Cell) -> Sequence[Cell]:
        if not (self._holds_lists and isinstance(cell, str)):
            return (cell,)
        if cell.startswith("[") and cell.endswith("]"):
            return [item.strip() for item in cell[1:-1].split(";" if ";" in cell else ",")]
        return _ITEMS.split(re.sub(r"\s+%", "%", cell))

    def _value(self, cell: Cell) -> Any:
        kind = self.column.kind
        if isinstance(cell, Unreadable):
            raise CellError(cell.cause)
        if kind == "date":
            return self._date(cell).isoformat()
        if isinstance(cell, date):
            raise CellError("is a date, but this field is not; change the cell's format")
        if kind == "word":
            return self.column.words.get(key(str(cell)), cell)
        if kind == "flag":
            if (flag := _FLAGS.get(re.sub(r"\.0$", "", str(cell).casefold()))) is None:
                raise CellError("must be true or false")
            return flag
        if not isinstance(cell, str):
            return cell
        stated = self._customs.spelling.decimal is not None
        mark = self._mark or ("point" if self._points_by_custom and "," not in cell else None)
        return numbers.number(numbers.readings(cell), kind, mark, stated=stated)

    def _date(self, cell: Cell) -> date:
        if isinstance(cell, date):
            return cell
        if order := self._customs.spelling.date_order:
            return dates.stated_day(self._dates(cell), order)
        return dates.day(str(cell), self._dates(cell), (self.orders, self._file_orders))

    def _dates(self, cell: Cell) -> dates.Readings:
        written = isinstance(cell, str | int | float)
        return dates.readings(str(cell), self._customs.epoch) if written else {}


def readers_for(
    columns: Sequence[Column | None], rows: Sequence[Row], customs: Customs
) -> list[Reader | None]:
    readers = [
        column and Reader(column, Counter(_cells_under(index, rows)), customs)
        for index, column in enumerate(columns)
    ]
    named = [reader for reader in readers if reader]
    marks = sum((reader.marks for reader in named), Counter[str]())
    orders = [reader.orders for reader in named if reader.orders is not None]
    for reader in named:
        reader.settle(marks, set.intersection(*orders) if orders else None)
    return readers


def _cells_under(index: int, rows: Sequence[Row]) -> Iterator[Cell]:
    return (row.cells[index] for row in rows if index < len(row.cells) and not row.fault)


def text_of(cell: Cell) -> str:
    """A cell as a name. A formula that was never computed stands for its own text."""
    if isinstance(cell, Unreadable):
        return cell.text
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
