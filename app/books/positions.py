"""From positions as JSON gives them to a book, within the limits."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from pydantic_core import to_json

from app.books.options import BookOptions
from app.decoding import check_shape, request_of
from app.settings import Limits
from app.tables.headings import MAX_ERRORS
from app.tables.options import TableOptions
from engine.books.issuer_parts import Unit
from engine.books.issuers import IssuerBook, IssuerHolding, issuer_book
from engine.books.valuation import Book
from engine.spec.base import MAX_YEARS
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_instruments import MAX_ID_LENGTH
from engine.spec.parsing import parse
from engine.spec.portfolio import BookTerms, Holding
from engine.spec.problems import FieldError, Problem, RequestError, refuse
from engine.spec.requests import PriceRequest
from workers.store.book_records import is_heavy
from workers.store.records import JobRequest

_CELL_BYTES = 20  # of a number in JSON
_LADDER_CELLS = 40  # of a position's exposure
_READING_OPTIONS = (
    *TableOptions.model_fields,
    *("marks", "coupon_frequency", "day_count", "curve_kind", "curve_compounding", "curve_date"),
)


class Draft(NamedTuple):
    """A position before validation, less the cells that could not be read."""

    position: Any
    errors: Sequence[FieldError] = ()


def book_of_requests(drafts: Iterable[Draft], limits: Limits) -> Book:
    book = Book()
    for position, unread in drafts:
        if not isinstance(position, dict):
            book.add(None, None, refuse("position", "must be an object").problem)
            continue
        try:
            request, errors = _canonical(position.pop("request", None), limits), []
        except RequestError as error:
            request, errors = b"", list(error.errors)
        holding = holding_of(position, limits, errors)
        # What validation says of a row with holes in it would only mislead.
        faults = unread or errors
        book.add(*holding, problem_of(faults) if faults else request)
    return book


def problem_of(errors: Sequence[FieldError]) -> Problem:
    return RequestError(*errors[:MAX_ERRORS]).problem


def _canonical(request: Any, limits: Limits) -> bytes:
    if not isinstance(request, dict):
        raise refuse("request", "is required" if request is None else "must be an object")
    return JobRequest.of(request_of(PriceRequest, request, limits)).request


def holding_of(
    fields: dict[str, Any], limits: Limits, errors: list[FieldError]
) -> tuple[str | None, float | None]:
    """The id, if it is valid, and the notional. What is invalid goes to the front of `errors`."""
    try:
        holding = parse(Holding, fields)
        return holding.id, holding.notional + 0.0  # so that −0 is 0
    except RequestError as error:
        faults = error.errors
    try:
        check_shape(fields, limits)  # it fails only where validation does, and says it better
    except RequestError as error:
        faults = error.errors
    errors[:0] = faults
    return name_of(fields.get("id")), None


def name_of(given: Any) -> str | None:
    """A position's or an issuer's id, if it is valid."""
    if type(given) is str and given.isascii() and len(given) <= MAX_ID_LENGTH:  # most are
        return given
    try:
        return parse(Holding, {"id": given, "notional": 0}).id
    except RequestError:
        return None


def terms_of(data: dict[str, Any], limits: Limits) -> BookTerms:
    """What a book's issuers share. A fault in it would be every issuer's, so it is the book's."""
    terms = request_of(BookTerms, data, limits)
    if not (terms.rates or terms.curves):
        raise refuse("rates", "is required: give the option rate, or a sheet or file named curve")
    return terms


def book_of_issuers(
    terms: BookTerms,
    issuers: Callable[[str], dict[str, Any] | Problem],
    holdings: list[IssuerHolding],
    limits: Limits,
) -> IssuerBook:
    """The engine validates each issuer as it values it, so only a lowered limit is checked here."""
    book = issuer_book(terms, issuers, holdings)
    _check_size(book, limits)
    if limits.max_maturity == MAX_YEARS:
        return book
    request_of_unit = book.valuer().request
    faults = {
        (number, int(field.split(".")[1]) if field.startswith("positions.") else None): refuse(
            field.split(".", 2)[2] if field.startswith("positions.") else field,
            f"reaches {years:g} years; the limit, max_maturity, is {limits.max_maturity:g}",
        ).problem
        for number, unit in enumerate(book.units)
        for field, years in _maturities(request_of_unit, unit)
        if years > limits.max_maturity
    }
    failed = {book.units[n].issuer: fault for (n, index), fault in faults.items() if index is None}
    checked = [
        holding._replace(instrument=faults[line.place]) if line.place in faults else holding
        for holding, line in zip(holdings, book.lines, strict=True)
    ]
    return issuer_book(terms, lambda name: failed.get(name) or issuers(name), checked)


def with_source(
    book: Book | IssuerBook, files: Mapping[str, str], options: BookOptions
) -> Book | IssuerBook:
    """The book with the names of its files, by table, and the options that they were read with."""
    if not isinstance(book, IssuerBook):
        return book
    given = options.model_dump(mode="json", include=set(_READING_OPTIONS), exclude_defaults=True)
    texts = {name: v if isinstance(v, str) else to_json(v).decode() for name, v in given.items()}
    names = {table: name.encode(errors="replace").decode() for table, name in files.items() if name}
    return book._replace(header=book.header.model_copy(update={"files": names, "options": texts}))


def _check_size(book: IssuerBook, limits: Limits) -> None:
    """Every position gets a figure for each scenario and key rate, and for each spread factor of a
    loss. An issuer that is a job of its own gets a copy of the terms."""
    terms = book.header.terms
    cells = len(terms.key_rates) + (_LADDER_CELLS if terms.loss else 0)
    each = _CELL_BYTES * cells + sum(len(move.name) + _CELL_BYTES for move in terms.scenarios)
    copies = sum(is_heavy(unit.cost) for unit in book.units)
    size = len(book.lines) * each + copies * len(terms.model_dump_json())
    if size > _CELL_BYTES * limits.max_book_cells:
        limit = f"the limit, max_book_cells, is {limits.max_book_cells}"
        raise refuse("positions", f"are too many for so many scenarios or tenors; {limit}")


def _maturities(request: Callable[[Unit], IssuerRequest], unit: Unit) -> list[tuple[str, float]]:
    try:
        return list(request(unit).maturities())
    except RequestError:
        return []
