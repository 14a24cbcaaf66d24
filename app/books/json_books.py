"""A book in JSON. A fault of one position or issuer stays with it."""

from collections.abc import Iterator
from typing import Any

from app.books.options import BookOptions, with_options
from app.books.positions import (
    Draft,
    book_of_issuers,
    book_of_requests,
    holding_of,
    name_of,
    problem_of,
    terms_of,
)
from app.decoding import check_shape
from app.settings import Limits
from app.tables.cells import shown
from app.tables.limits import check_rows
from engine.books.issuers import IssuerBook, IssuerHolding
from engine.books.valuation import Book
from engine.measures.totals import in_words
from engine.spec.issuer_instruments import PositionDetails
from engine.spec.loss import IssuerLossTerms
from engine.spec.parsing import parse
from engine.spec.portfolio import BookTerms, PortfolioRequest
from engine.spec.problems import FieldError, Problem, RequestError, refuse
from engine.spec.results import Caveat

_DETAILS = tuple(name for name in PositionDetails.model_fields if name != "columns")
_OF_ISSUERS = ("issuer", "instrument", *PositionDetails.model_fields)
_NOT_AN_ISSUERS = (*BookTerms.model_fields, "positions", "spread_ladder")
_MAPS = ("curves", "fx", "columns")
_CASH = "cash"  # the issuer of cash that names none


def book_of_json(
    data: Any, limits: Limits, options: BookOptions | None = None
) -> Book | IssuerBook:
    """The book of a decoded `PortfolioRequest`, whose positions it uses up."""
    if not isinstance(data, dict):
        raise refuse("body", 'must be an object: {"positions": [...]}')
    positions = data.get("positions")
    if not isinstance(positions, list):
        check_shape({"positions": positions}, limits)
        raise refuse("positions", "is required" if positions is None else "must be a list")
    for name in data:
        if name not in PortfolioRequest.model_fields:
            fields = ", ".join(PortfolioRequest.model_fields)
            field = str(name)[:100].encode(errors="replace").decode()
            raise refuse(field, f"is not a field here; a portfolio has only {fields}")
    if not positions:
        raise refuse("positions", "must not be empty")
    check_rows(len(positions), limits)
    options = options or BookOptions()
    terms = {name: data[name] for name in BookTerms.model_fields if _is_given(data, name)}
    if _is_given(data, "issuers") or _needs_no_issuers(positions):
        issuers = _issuers(data.get("issuers") or [], limits)
        holdings = [_holding(position, limits) for position in _used_up(positions)]
        shared = terms_of(with_options(terms, options), limits)
        if shared.loss:
            _require_loss_terms(data.get("issuers") or [])
        return _book_of_issuers(shared, issuers, holdings, limits)
    for name in (*terms, *options.given_terms()):
        raise refuse(name, "applies only to a book of issuers, and this book has no issuers")
    drafts = (Draft(_without_nulls(item, *_OF_ISSUERS)) for item in _used_up(positions))
    return book_of_requests(drafts, limits)


def _is_given(block: dict[str, Any], name: str) -> bool:
    """Generated clients write out the defaults of the fields that they were not given."""
    value = block.get(name)
    is_empty = value in ([], ()) or (name in _MAPS and value == {})
    return value is not None and value is not False and not is_empty


def _needs_no_issuers(positions: list[Any]) -> bool:
    """Whether marks or cash make this a book of issuers, though it lists none."""
    objects = [position for position in positions if isinstance(position, dict)]
    if any(position.get("request") is not None for position in objects):
        return False
    if any(position.get("clean_price_per_100") is not None for position in objects):
        return True
    if objects and all(_is_cash(position.get("instrument")) for position in objects):
        return True
    if any(position.get("issuer") for position in objects):
        raise refuse("issuers", "is required, since the positions name issuers and have no marks")
    return False


def _is_cash(instrument: Any) -> bool:
    return isinstance(instrument, dict) and instrument.get("type") == "cash"


def _book_of_issuers(
    terms: BookTerms,
    listed: dict[str, dict[str, Any] | Problem],
    holdings: list[IssuerHolding],
    limits: Limits,
) -> IssuerBook:
    """An issuer that is not listed is only a name, which is enough for marks and for cash."""
    marked = {one.issuer: 0 for one in holdings if "clean_price_per_100" in one.fields}
    at_risk = {one.issuer for one in holdings if not _is_cash(one.instrument)}

    def fields_of(name: str) -> dict[str, Any] | Problem:
        if name in listed:
            return listed[name]
        return _unknown(name) if name in at_risk and name not in marked else {}

    book = book_of_issuers(terms, fields_of, holdings, limits)
    unlisted = [name for name in marked if name is not None and name not in listed]
    if not (listed and unlisted):
        return book
    message = f"Not among the book's issuers, and so fitted to marks alone: {in_words(unlisted)}."
    warnings = (*book.header.warnings, Caveat(code="issuer_not_listed", message=message))
    return book._replace(header=book.header.model_copy(update={"warnings": warnings}))


def _used_up(positions: list[Any]) -> Iterator[Any]:
    positions.reverse()
    while positions:
        yield positions.pop()


def _without_nulls(position: Any, *names: str) -> Any:
    for name in names if isinstance(position, dict) else ():
        if position.get(name) is None or (name in _MAPS and position[name] == {}):
            position.pop(name, None)
    return position


def _issuers(given: Any, limits: Limits) -> dict[str, dict[str, Any] | Problem]:
    if not isinstance(given, list):
        check_shape({"issuers": given}, limits)
        raise refuse("issuers", "must be a list")
    check_rows(len(given), limits, "issuers")
    issuers: dict[str, dict[str, Any] | Problem] = {}
    for index, issuer in enumerate(given):
        if not isinstance(issuer, dict):
            raise refuse(f"issuers.{index}", "must be an object")
        if (name := name_of(issuer.get("id"))) is None:
            raise refuse(f"issuers.{index}.id", "is required, and must be a short text")
        fields = {field: value for field, value in issuer.items() if field != "id"}
        try:
            check_shape(fields, limits)
            for field in fields.keys() & _NOT_AN_ISSUERS:
                raise refuse(field, "belongs to the book, not to one of its issuers")
            if issuers.setdefault(name, fields) != fields:
                raise refuse("id", f"{shown(name)} is the id of two issuers that differ")
        except RequestError as error:
            issuers[name] = error.problem
    return issuers


def _require_loss_terms(issuers: list[dict[str, Any]]) -> None:
    """Refuse a bad probability or the like: the issuer would be missing from a smaller loss."""
    for index, issuer in enumerate(issuers):
        try:
            parse(IssuerLossTerms, {n: issuer.get(n) for n in IssuerLossTerms.model_fields})
        except RequestError as error:
            fault = error.errors[0]
            raise refuse(f"issuers.{index}.{fault.field}", fault.message) from None


def _unknown(name: str) -> Problem:
    return refuse("issuer", f"{shown(name)} is not the id of any of the book's issuers").problem


def _holding(position: Any, limits: Limits) -> IssuerHolding:
    if not isinstance(position, dict):
        return IssuerHolding(None, None, None, refuse("position", "must be an object").problem, {})
    errors: list[FieldError] = []
    given, instrument = position.pop("issuer", None), position.pop("instrument", None)
    if position.pop("request", None) is not None:
        message = "has no place in a book of issuers; give issuer and instrument"
        errors.append(FieldError(field="request", message=message))
    issuer = _CASH if given is None and _is_cash(instrument) else name_of(given)
    if issuer is None:
        errors.append(FieldError(field="issuer", message="is required, and must be a short text"))
    details = {name: v for name in _DETAILS if (v := position.pop(name, None)) is not None}
    columns = _columns(position.pop("columns", None), limits, errors)
    try:
        check_shape({"instrument": instrument, **details}, limits)
        if instrument is None:
            raise refuse("instrument", "is required")
    except RequestError as error:
        errors += error.errors
    id, notional = holding_of(position, limits, errors)
    outcome = problem_of(errors) if errors else instrument
    return IssuerHolding(id, notional, issuer, outcome, columns, details)


def _columns(given: Any, limits: Limits, errors: list[FieldError]) -> dict[str, str]:
    if given is None:
        return {}
    try:
        check_shape({"columns": given}, limits)
        return parse(PositionDetails, {"columns": given}).columns or {}
    except RequestError as error:
        errors += error.errors
        return {}
