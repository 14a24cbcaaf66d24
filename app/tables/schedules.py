"""Schedules within a cell, such as `2028-06-15 @ 102.5; 2029-06-15 @ 101`."""

import re
from typing import Any

from app.tables.cells import Cell, CellError, shown, text_of
from app.tables.columns import Column
from app.tables.table import Table

_BETWEEN_ITEMS = re.compile(r"\s*[;|\n]\s*|,\s*(?=\d{4}-\d|\d\d?[/.]\d\d?[/.]\d)")
_ITEM = re.compile(r"(.{6,40}?)(?: ?[@=:] ?| at |,? )([\d.,]+ ?%?)")
_DATE = Column("date", "date")


def schedules_in(table: Table, name: str, amount: Column) -> list[Any]:
    """For each row, its pairs of a date and an `amount`, or None, or a FieldError.

    The dates of the whole column are read together, and so are its amounts.
    """
    texts = table.values(name)
    items = {text: _items(text) for text in set(texts) - {None}}
    pairs = [pair for found in items.values() if isinstance(found, list) for pair in found]
    heading = table.heading(name)
    days = table.read_cells(heading._replace(column=_DATE), [day for day, _ in pairs])
    amounts = table.read_cells(heading._replace(column=amount), [size for _, size in pairs])
    read = {text: _read(found, days, amounts) for text, found in items.items()}
    return [
        table.error(name, index, str(found)) if isinstance(found, CellError) else found
        for index, found in enumerate(map(read.get, texts))
    ]


def _items(cell: Cell) -> list[tuple[str, str]] | CellError:
    found = [_ITEM.fullmatch(item) for item in _BETWEEN_ITEMS.split(text_of(cell)) if item]
    if not (found and all(found)):
        return CellError("is not a schedule; write it as 2028-06-15 @ 102; 2029-06-15 @ 101")
    return [(item[1].strip(), item[2]) for item in found if item]


def _read(
    items: list[tuple[str, str]] | CellError, days: dict[Cell, Any], amounts: dict[Cell, Any]
) -> list[tuple[str, float]] | CellError:
    if isinstance(items, CellError):
        return items
    for day, size in items:
        for text, value in ((day, days.get(day)), (size, amounts.get(size))):
            if value is None or isinstance(value, CellError):
                return CellError(f"has {shown(text)}, which {value or 'is no value'}")
    return [(days[day], amounts[size]) for day, size in items]
