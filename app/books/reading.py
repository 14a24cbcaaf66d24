"""Bytes to a book, whether they are JSON, CSV or xlsx. The content tells which."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from app.decoding import check_shape, load_json, validated
from app.settings import Limits
from app.tables import delimited, encodings
from app.tables.cells import Spelling
from app.tables.table import Draft, check_cells, drafts_of, table_of, too_many_rows, within_limit
from app.tables.values import Customs
from engine.books.valuation import Book
from engine.spec.parsing import parse
from engine.spec.portfolio import Holding
from engine.spec.problems import FieldError, RequestError, refuse
from engine.spec.requests import PriceRequest
from workers.store.records import JobRequest

XLSX = b"PK\x03\x04"
"""How a workbook begins."""

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one locked with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF",
}
_JSON = re.compile(rb'(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*(?:\{|\[\s*[\[\]{"]|$)')
_MAX_ERRORS = 20


class Reading(NamedTuple):
    book: Book
    assumed_encoding: str | None = None


def is_json(body: bytes) -> bool:
    """Whether it begins as JSON does, or is empty."""
    return bool(_JSON.match(body[:4096].replace(b"\0", b"")))


def read_book(
    body: bytes, spelling: Spelling, limits: Limits, charset: str | None = None
) -> Reading:
    """Raises RequestError if the file as a whole is at fault; a bad row keeps its own error."""
    for start, what in _OTHER_FORMATS.items():
        if body.startswith(start):
            raise refuse("body", f"is {what}; send plain JSON, CSV or xlsx")
    if not body.strip():
        raise refuse("body", "is empty; send JSON, CSV or xlsx")
    if is_json(body):
        check_cells(sum(map(body.count, b"{[,")), limits)
        return Reading(book_of_json(load_json(body, limits), limits))
    assumed = None
    if body.startswith(XLSX):
        from app.tables.workbook import read_sheet  # late: openpyxl is slow to load

        rows, epoch = read_sheet(body, spelling.sheet, limits)
        table, customs = table_of(rows, spelling.ignore_columns), Customs(spelling, epoch=epoch)
    else:
        text, assumed = encodings.decode(body, spelling.encoding, charset)
        delimiter = delimited.delimiter_of(text)
        check_cells(text.count(delimiter) + text.count("\n") + text.count("\r"), limits)
        rows = within_limit(delimited.rows_of(text, delimiter), limits)
        table = table_of(rows, spelling.ignore_columns)
        customs = Customs(spelling, plain_csv=delimiter == ",")
        if delimiter == ",":
            table = table._replace(rows=list(delimited.with_split_numbers_marked(*table)))
    if len(table.rows) > limits.max_book_rows:
        raise too_many_rows(limits)
    return Reading(_book(drafts_of(table, customs), limits), assumed)


def book_of_json(data: Any, limits: Limits) -> Book:
    """The book of a decoded `PortfolioRequest`, whose list of positions it uses up."""
    if not isinstance(data, dict):
        raise refuse("body", 'must be an object: {"positions": [...]}')
    positions = data.get("positions")
    if not isinstance(positions, list):
        check_shape(data, limits)
        raise refuse("positions", "is required" if positions is None else "must be a list")
    for name in data:
        if name != "positions":
            field = name[:100].encode(errors="replace").decode()
            raise refuse(field, "is not a field here; a portfolio has only positions")
    if not positions:
        raise refuse("positions", "must not be empty")
    if len(positions) > limits.max_book_rows:
        raise too_many_rows(limits)
    return _book(_drafts(positions), limits)


def _drafts(positions: list[Any]) -> Iterator[Draft]:
    positions.reverse()
    while positions:
        yield Draft(positions.pop())


def _book(drafts: Iterable[Draft], limits: Limits) -> Book:
    book = Book()
    for position, unread in drafts:
        if not isinstance(position, dict):
            book.add(None, None, refuse("position", "must be an object").problem)
            continue
        try:
            request, errors = _canonical(position.pop("request", None), limits), []
        except RequestError as error:
            request, errors = b"", list(error.errors)
        holding = _holding(position, limits, errors)
        # What validation says of a row with holes in it would only mislead.
        faults = unread or errors[:_MAX_ERRORS]
        book.add(*holding, RequestError(*faults).problem if faults else request)
    return book


def _canonical(request: Any, limits: Limits) -> bytes:
    if not isinstance(request, dict):
        raise refuse("request", "is required" if request is None else "must be an object")
    check_shape(request, limits)
    return JobRequest.of(validated(PriceRequest, request, limits)).request


def _holding(
    fields: dict[str, Any], limits: Limits, errors: list[FieldError]
) -> tuple[str | None, float | None]:
    """The id, if it is valid, and the notional. What is invalid goes to the front of `errors`."""
    try:
        check_shape(fields, limits)
        holding = parse(Holding, fields)
        return holding.id, holding.notional + 0.0  # so that −0 is 0
    except RequestError as error:
        errors[:0] = error.errors
    try:
        return parse(Holding, {"id": fields.get("id"), "notional": 0}).id, None
    except RequestError:
        return None, None
