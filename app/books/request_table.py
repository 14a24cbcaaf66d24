"""A table of requests: its columns are `id`, `notional` and the input paths of a price request."""

import difflib
from collections.abc import Iterator
from typing import Any

from app.books import money
from app.books.options import BookOptions
from app.books.positions import Draft, book_of_requests
from app.books.table_reading import reading_of
from app.books.unread import of_the_format
from app.settings import Limits
from app.tables.cells import Row, key, text_of
from app.tables.columns import Column, column_in, columns_of, put
from app.tables.headings import MAX_ERRORS, Heading, named
from app.tables.table import Table
from app.tables.units import is_mixed, split_unit
from engine.books.valuation import Book
from engine.spec.portfolio import Holding
from engine.spec.problems import FieldError, RequestError, refuse
from engine.spec.requests import PriceRequest
from engine.spec.results import Caveat

_COLUMNS = {key(name): column for name, column in columns_of(Holding).items()} | {
    key(name): column._replace(path=("request", *column.path))
    for name, column in columns_of(PriceRequest).items()
}


def request_column(name: str) -> Column | None:
    return column_in(_COLUMNS, name.removeprefix("request"))


def names_a_process(row: Row) -> bool:
    return any(key(text_of(cell)) in _COLUMNS["processtype"].words for cell in row.cells)


def check_options(options: BookOptions) -> None:
    for name in (options.ignore_columns or "").split(","):
        if column := named(name.strip(), request_column)[0]:
            raise refuse("ignore_columns", f"must not name {column.name}, which is an input")
    for name in options.given_terms():
        raise refuse(
            name, "applies only to a book of issuers: a table with issuer and no bond.face"
        )


def check_headings(table: Table) -> None:
    unknown = [h for h in table.headings if h.text and not (h.column or h.settled)]
    if unknown:
        raise RequestError(*map(_unknown, unknown[:MAX_ERRORS]))
    if not table.has("notional"):
        raise refuse("notional", "is a required column")


def _unknown(heading: Heading) -> FieldError:
    name = key(split_unit(heading.text[:100])[0])
    close = [stem for stem, column in _COLUMNS.items() if key(str(column.path[-1])) == name]
    close = close or difflib.get_close_matches(name, _COLUMNS, n=1, cutoff=0.7)
    hint = (
        f"did you mean {' or '.join(_COLUMNS[stem].name for stem in close)}?"
        if close
        else "the columns are id, notional and input paths such as bond.face, and the option "
        "ignore_columns skips any other"
    )
    return heading.error(f"is not a known column (cell {heading.cell}); {hint}")


def book_of_request_table(table: Table, warnings: list[Caveat], limits: Limits) -> Book:
    """The book in a table, whose reading has these `warnings` and its own."""
    columns = table.columns()
    of_the_firm = [c.name for c in columns if c.kind == "money" and c.name != "notional"]
    everywhere = range(len(table.rows))
    money.require_one_currency("notional", money.mentions_in_amounts(table, "notional", everywhere))
    money.require_one_scale([(table, name) for name in of_the_firm])
    book = book_of_requests(_drafts(table, columns, _mixed_firms(table, of_the_firm)), limits)
    if warnings := [
        *warnings,
        *money.warnings_of_ignored_currencies(table),
        *of_the_format([table]),
    ]:
        book.reading = reading_of([table], warnings, {})
    return book


def _mixed_firms(table: Table, names: list[str]) -> dict[int, FieldError]:
    """The rows in which a firm's value, debt and barrier are not in one currency."""
    rows = list(zip(*map(table.currencies, names), strict=True))
    mixed = {currencies for currencies in set(rows) if is_mixed(filter(None, currencies))}
    return {
        index: FieldError(
            field=names[0],
            message=f"row {table.rows[index].number} mixes the currencies "
            + " and ".join(dict.fromkeys(filter(None, currencies))),
        )
        for index, currencies in enumerate(rows)
        if currencies in mixed
    }


def _drafts(table: Table, columns: list[Column], faults: dict[int, FieldError]) -> Iterator[Draft]:
    out_of_step = table.row_errors()
    rows = zip(*(table.values(column.name) for column in columns), strict=True)
    for index, values in enumerate(rows):
        position: dict[str, Any] = {"request": {}}
        errors = [faults[index]] if index in faults else []
        for column, value in zip(columns, values, strict=True):
            if isinstance(value, FieldError):
                errors.append(value)
            elif value is not None:
                put(position, column.path, value)
        if index in out_of_step:
            errors = [out_of_step[index]]
            position.pop("notional", None)  # it may be part of a number, or another column's
        yield Draft(position, errors)
