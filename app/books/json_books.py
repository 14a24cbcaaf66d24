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
from engine.spec.portfolio import BookTerms, PortfolioRequest
from engine.spec.problems import FieldError, Problem, RequestError, refuse

_OF_ISSUERS = ("issuer", "instrument")
_NOT_AN_ISSUERS = (*BookTerms.model_fields, "positions")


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
    terms = {name: data[name] for name in BookTerms.model_fields if _is_given(data.get(name))}
    if _is_given(data.get("issuers")):
        issuers = _issuers(data["issuers"], limits)
        holdings = [_holding(position, limits) for position in _used_up(positions)]
        return book_of_issuers(
            terms_of(with_options(terms, options), limits),
            lambda name: issuers[name] if name in issuers else _unknown(name),
            holdings,
            limits,
        )
    objects = [position for position in positions if isinstance(position, dict)]
    if any(item.get("issuer") for item in objects) and not any("request" in p for p in objects):
        raise refuse("issuers", "is required, since the positions name issuers")
    del objects
    for name in (*terms, *options.given_terms()):
        raise refuse(name, "applies only to a book of issuers, and this book has no issuers")
    drafts = (Draft(_without_nulls(item, *_OF_ISSUERS)) for item in _used_up(positions))
    return book_of_requests(drafts, limits)


def _is_given(value: Any) -> bool:
    """Generated clients write out the defaults of the fields that they were not given."""
    return value is not None and value is not False and value not in ([], ())


def _used_up(positions: list[Any]) -> Iterator[Any]:
    positions.reverse()
    while positions:
        yield positions.pop()


def _without_nulls(position: Any, *names: str) -> Any:
    for name in names if isinstance(position, dict) else ():
        if position.get(name) is None:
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
    if (issuer := name_of(given)) is None:
        errors.append(FieldError(field="issuer", message="is required, and must be a short text"))
    try:
        check_shape({"instrument": instrument}, limits)
        if instrument is None:
            raise refuse("instrument", "is required")
    except RequestError as error:
        errors += error.errors
    id, notional = holding_of(position, limits, errors)
    return IssuerHolding(id, notional, issuer, problem_of(errors) if errors else instrument, {})
