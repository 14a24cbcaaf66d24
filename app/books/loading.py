"""Files to a book, whether they are JSON, CSV or xlsx. The content tells which."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from app.books import request_table
from app.books.book_terms import with_sides
from app.books.curve_headings import curve_column
from app.books.files import NamedFile, is_json, sorted_out, table_named
from app.books.issuer_headings import position_column
from app.books.issuer_table import book_of_issuer_tables
from app.books.json_books import book_of_json
from app.books.options import BookOptions, naming_options
from app.books.request_table import names_a_process, request_column
from app.books.scenario_tables import scenario_column
from app.books.side_tables import SideTables
from app.books.table_reading import reading_of
from app.decoding import load_json
from app.settings import Limits
from app.tables.cells import Row
from app.tables.columns import Column, Vocabulary
from app.tables.headings import HEADER_WITHIN, Glossary, check_meanings
from app.tables.limits import check_cells, check_rows
from app.tables.sheets import Sheet, choose_sheet, sheets_of
from app.tables.table import Table, all_rows
from engine.books.issuers import IssuerBook
from engine.books.valuation import Book
from engine.spec.problems import refuse
from engine.spec.results import Caveat


class LoadedBook(NamedTuple):
    book: Book | IssuerBook
    assumed_encoding: str | None = None


def load_book(files: Sequence[NamedFile], options: BookOptions, limits: Limits) -> LoadedBook:
    """Raises RequestError if a file as a whole is at fault; a bad row keeps its own error."""
    main, others = sorted_out(files)
    if is_json(main.content) and main.content.strip():
        check_cells(sum(map(main.content.count, b"{[,")), limits)
        return LoadedBook(load_json_book(load_json(main.content, limits), others, options, limits))
    check_meanings(
        options, lambda name: _any_column(name) or curve_column(name) or scenario_column(name)
    )
    glossary = Glossary(_any_column, options)
    sheets = sheets_of(main.content, glossary, options, limits, main.charset)
    sheet = choose_sheet(sheets, options.sheet, lambda s: _fit(s, glossary, options), "positions")
    rows = all_rows(sheet, limits, "positions")
    header = _header(rows, glossary)
    sides = SideTables(others, [other for other in sheets if other is not sheet], options, limits)
    if not _is_of_issuers(header, options):
        sides.refuse_files("belongs to a book of issuers: a table with issuer and no bond.face")
        request_table.check_options(options)
        table = Table(sheet, rows, header, Glossary(request_column, options), options, strict=True)
        request_table.check_headings(table)
        _check_size(table, limits)
        return LoadedBook(
            request_table.book_of_request_table(table, limits), sheet.assumed_encoding
        )
    table = Table(sheet, rows, header, Glossary(position_column, options), options)
    _check_size(table, limits)
    book = book_of_issuer_tables(table, sides, options, limits)
    return LoadedBook(
        book, sheet.assumed_encoding or next(iter(sides.assumed_encodings.values()), None)
    )


def load_json_book(
    data: Any, others: Sequence[NamedFile], options: BookOptions, limits: Limits
) -> Book | IssuerBook:
    """The book in decoded JSON, whose curve and scenarios may be files of their own."""
    sides, notes = SideTables(others, [], options, limits), list[Caveat]()
    with naming_options(options):
        if isinstance(data, dict) and data.get("issuers"):
            data, options = with_sides(data, sides, options, limits, notes), BookOptions()
        sides.refuse_files("cannot be a file of its own beside this book in JSON; put it in that")
        book = book_of_json(data, limits, options)
    if sides.read and isinstance(book, IssuerBook):
        return book._replace(reading=reading_of(sides.read, [*notes, *sides.warnings()], {}))
    return book


def _any_column(name: str) -> Column | None:
    return request_column(name) or position_column(name)


def _fields(header: Row, vocabulary: Vocabulary, options: BookOptions) -> set[str]:
    return {h.column.name for h in Glossary(vocabulary, options).headings(header) if h.column}


def _is_of_issuers(header: Row, options: BookOptions) -> bool:
    """Also a table in a desk's words that lacks its issuers, so that the message suits it."""
    of_requests = _fields(header, request_column, options)
    of_issuers = _fields(header, position_column, options)
    if "bond.face" in of_requests:
        return False
    return "issuer" in of_issuers or (len(of_requests) <= 2 and len(of_issuers) > len(of_requests))


def _fit(sheet: Sheet, glossary: Glossary, options: BookOptions) -> int:
    """How surely a sheet holds the positions."""
    if (header := glossary.header_among(sheet.rows(HEADER_WITHIN))) is None:
        return 0
    if "bond.face" in _fields(header, request_column, options):
        return 5
    fields = _fields(header, position_column, options)
    if table_named(sheet.title or "") or "notional" not in fields:
        return int("notional" in fields)
    return 2 + ("issuer" in fields) + ("instrument.coupon_rate" in fields)


def _header(rows: list[Row], glossary: Glossary) -> Row:
    header = glossary.header_among(rows[:HEADER_WITHIN])
    if header is None:
        raise refuse(
            "body",
            "is not valid JSON, nor a table with a header row: of Issuer, Nominal, Coupon and "
            "Maturity, or of id, notional and input paths such as bond.face",
        )
    for row in rows[: rows.index(header)]:
        if len(row.cells) > 2 and names_a_process(row):
            raise refuse("body", f"has a position in row {row.number}, above its header")
    if len(rows) == 1 and any(str(cell).isdigit() for cell in header.cells):
        raise refuse("body", "has lost its line ends; with curl, use --data-binary in place of -d")
    return header


def _check_size(table: Table, limits: Limits) -> None:
    if not table.rows:
        raise refuse("positions", "must not be empty, but the table has no row below its header")
    check_rows(len(table.rows), limits)
