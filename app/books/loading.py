"""Files to a book, whether they are JSON, CSV or xlsx. The content tells which."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from app.books import request_table
from app.books.book_terms import with_sides
from app.books.curve_headings import curve_column
from app.books.files import NamedFile, is_json, sorted_out, table_named
from app.books.issuer_headings import (
    CLASSES,
    PRICES,
    QUOTES,
    VALUES,
    position_column,
    position_vocabulary,
    ratings_column,
)
from app.books.issuer_table import IssuerTables, issuers_table
from app.books.json_books import book_of_json
from app.books.options import BookOptions, naming_options
from app.books.positions import with_source
from app.books.request_table import names_a_process, request_column
from app.books.scenario_tables import scenario_column
from app.books.side_tables import SideTables
from app.books.table_reading import reading_of
from app.books.unread import of_the_format
from app.decoding import load_json
from app.settings import Limits
from app.tables.cells import Row, listed
from app.tables.columns import Column, Vocabulary
from app.tables.headings import HEADER_WITHIN, Glossary, check_meanings
from app.tables.limits import check_cells, check_rows
from app.tables.sheets import Sheet, choose_sheet, sheets_of
from app.tables.table import Table, all_rows
from engine.books.issuers import IssuerBook
from engine.books.valuation import Book
from engine.spec.problems import refuse
from engine.spec.results import Caveat

_OF_A_CURVE = {(block,) for block in (QUOTES, CLASSES, "market", "debt", "process", "background")}


class LoadedBook(NamedTuple):
    """A book, and the code page that one of its files was taken to be in."""

    book: Book | IssuerBook
    assumed_encoding: str | None = None


def load_book(files: Sequence[NamedFile], options: BookOptions, limits: Limits) -> LoadedBook:
    """The book in some files. A bad row keeps its error, and a bad file raises RequestError."""
    main, others = sorted_out(files)
    names = {"positions": main.base_name}
    for name in dict.fromkeys(file.side_table or "" for file in others):
        names[name] = ", ".join(file.base_name for file in others if file.side_table == name)
    if is_json(main.content) and main.content.strip():
        check_cells(sum(map(main.content.count, b"{[,")), limits)
        book = load_json_book(load_json(main.content, limits), others, options, limits)
        return LoadedBook(with_source(book, names, options))
    check_meanings(
        options,
        lambda name: (
            _any_column(name) or curve_column(name) or scenario_column(name) or ratings_column(name)
        ),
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
        book = request_table.book_of_request_table(table, list(sides.warnings()), limits)
        return LoadedBook(book, sheet.assumed_encoding)
    own = issuers_table(sides, options)
    marks, notes = _uses_marks(header, own, options)
    wanted = {"marks": marks, "loss": options.asks_for_loss, "rated": sides.has("ratings")}
    table = Table(sheet, rows, header, Glossary(position_vocabulary(**wanted), options), options)
    _check_size(table, limits)
    tables = IssuerTables(table, own, sides, options, limits, marks)
    tables.warnings += notes
    assumed = [sheet.assumed_encoding, *sides.assumed_encodings.values()]
    return LoadedBook(with_source(tables.book(), names, options), next(filter(None, assumed), None))


def load_json_book(
    data: Any, others: Sequence[NamedFile], options: BookOptions, limits: Limits
) -> Book | IssuerBook:
    """The book in decoded JSON, whose curve and scenarios may be files of their own."""
    sides, notes = SideTables(others, [], options, limits), list[Caveat]()
    with naming_options(options):
        if isinstance(data, dict) and (data.get("issuers") or others):
            data, options = with_sides(data, sides, options, limits, notes), BookOptions()
        sides.refuse_files("cannot be a file of its own beside this book in JSON; put it in that")
        book = book_of_json(data, limits, options)
    if sides.read and isinstance(book, IssuerBook):
        return book._replace(
            reading=reading_of(
                sides.read, [*notes, *sides.warnings(), *of_the_format(sides.read)], {}
            )
        )
    return book


def _uses_marks(header: Row, own: Table | None, options: BookOptions) -> tuple[bool, list[Caveat]]:
    """Whether the prices are marks, and a warning if they are left as text unasked.

    They are by default where the book has nothing else to fit a default curve to.
    """
    if options.marks is not None:
        return options.marks, []
    inputs = [h for h in Glossary(position_column, options).headings(header) if h.column]
    blocks = {h.column.path[:1] for h in (*inputs, *(own.headings if own else ())) if h.column}
    if blocks.isdisjoint(_OF_A_CURVE):
        return True, []
    prices = [h.text for h in inputs if h.column and h.column.name in (*PRICES, *VALUES)]
    message = (
        f"The bonds are valued on their issuers' curves, and not at {listed(prices)}. "
        "To value them at the file's prices, give the option marks."
    )
    return False, [Caveat(code="prices_not_used", message=message)] if prices else []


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
    has_amounts = "notional" in fields or fields >= {"market_value", "instrument.coupon_rate"}
    if table_named(sheet.title or "") or not has_amounts:
        return int(has_amounts)
    return 2 + bool(fields & {"issuer", "name"}) + ("instrument.coupon_rate" in fields)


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
