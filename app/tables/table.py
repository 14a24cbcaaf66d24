"""From the rows of a sheet to positions, shaped as JSON would give them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from app.settings import Limits
from app.tables.cells import CellError, Row, address, shown
from app.tables.columns import (
    COLUMNS,
    HEADER_WITHIN,
    Column,
    columns_of,
    header_among,
    key,
    places_of,
)
from app.tables.values import Customs, Reader, readers_for, text_of
from engine.spec.problems import FieldError, RequestError, refuse

_TOTAL = re.compile(r"(grand ?|sub-?)?totals?:?|sum(me)?:?|gesamt:?", re.IGNORECASE)
_RULES = ("---", "===", "```")
_MAX_ERRORS = 20


class Draft(NamedTuple):
    """A position before validation, less the cells that could not be read."""

    position: Any
    errors: Sequence[FieldError] = ()


class Table(NamedTuple):
    header: Row
    rows: list[Row]


def check_cells(count: int, limits: Limits) -> None:
    if count > limits.max_book_cells:
        limit = f"the limit, max_book_cells, is {limits.max_book_cells}"
        raise refuse("body", f"has too many cells or values; {limit}")


def too_many_rows(limits: Limits) -> RequestError:
    return refuse("positions", f"are too many; the limit, max_book_rows, is {limits.max_book_rows}")


def within_limit(rows: Iterable[Row], limits: Limits) -> list[Row]:
    """All the rows, unless they are too many even allowing for a title and a header."""
    most = limits.max_book_rows + HEADER_WITHIN
    taken = list(islice(rows, most + 1))
    if len(taken) > most:
        raise too_many_rows(limits)
    return taken


def table_of(rows: list[Row], ignored: str | None) -> Table:
    """The header, and the rows below it that stand for positions. Raises RequestError."""
    header = header_among(rows[:HEADER_WITHIN])
    if header is None:
        raise refuse(
            "body",
            "is not valid JSON, nor a table with a header row of id, notional and input paths "
            "such as bond.face",
        )
    start = rows.index(header)
    for row in rows[:start]:
        if len(row.cells) > 2 and _names_a_process(row):
            raise refuse("body", f"has a position in row {row.number}, above its header")
    if len(rows) == start + 1 and _names_a_process(header):
        raise refuse("body", "has lost its line ends; with curl, use --data-binary in place of -d")
    below = [row for row in rows[start + 1 :] if not _is_furniture(row, header)]
    if places := places_of(ignored, header):
        header, *below = (_without(places, row) for row in (header, *below))
        below = [row for row in below if row.fault or any(cell != "" for cell in row.cells)]
    if not below:
        columns_of(header)
        raise refuse("positions", "must not be empty, but the table has no row below its header")
    return Table(header, below)


def _without(places: set[int], row: Row) -> Row:
    return row._replace(cells=["" if n in places else cell for n, cell in enumerate(row.cells)])


def _names_a_process(row: Row) -> bool:
    return any(key(str(cell)) in COLUMNS["processtype"].words for cell in row.cells)


def _is_furniture(row: Row, header: Row) -> bool:
    """The header again, a rule, a comment, or a line of totals."""
    if row.cells == header.cells:
        return True
    first = next((cell for cell in row.cells if cell != ""), "")
    if not isinstance(first, str):
        return False
    if _TOTAL.fullmatch(first) or first.startswith("# "):
        return not _names_a_process(row) and not row.fault
    return first.startswith(_RULES) and not any(key(str(cell)) for cell in row.cells)


def drafts_of(table: Table, customs: Customs) -> Iterator[Draft]:
    """Raises RequestError for a bad header; a bad row has its errors in its draft."""
    columns, rows = columns_of(table.header), table.rows
    readers = readers_for(columns, rows, customs)
    if columns[0] is None and all(text_of(row.cells[0]).isdigit() for row in rows):
        # Row numbers, as pandas and R write them.
        rows = [row._replace(cells=["", *row.cells[1:]]) for row in rows]
    return (_draft(row, readers) for row in rows)


def _draft(row: Row, readers: list[Reader | None]) -> Draft:
    position: dict[str, Any] = {"request": {}}
    errors = []
    for index, (cell, reader) in enumerate(zip_longest(row.cells, readers)):
        if cell is None or cell == "":
            continue
        try:
            if reader is None:
                raise CellError("is under no heading; has a delimiter slipped into a cell?")
            _put(position, reader.column, reader.read(cell))
        except CellError as cause:
            place = f"cell {address(row.number, index)} (row {row.number})"
            field = reader.column.name if reader else "row"
            errors.append(FieldError(field=field, message=f"{shown(cell)} in {place} {cause}"))
            if len(errors) == _MAX_ERRORS:
                break
    if row.fault:
        errors = [FieldError(field="row", message=f"row {row.number} {row.fault}")]
    if any(error.field == "row" for error in errors):
        position.pop("notional", None)  # it may be part of a number, or another column's
    return Draft(position, errors)


def _put(position: dict[str, Any], column: Column, value: Any) -> None:
    """A gap in a list is left as null, which validation then names."""
    *blocks, name = column.path
    for block in blocks:
        position = position.setdefault(block, {})
    if column.item is None:
        position[name] = value
    else:
        items = position.setdefault(name, [])
        items += [None] * (column.item + 1 - len(items))
        items[column.item] = value
