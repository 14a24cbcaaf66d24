"""Bytes to a validated request, within the limits, for the API and the command line alike."""

import json
from collections.abc import Iterator
from typing import Any, TypeVar

from app.settings import Limits
from engine.spec.base import MAX_YEARS, Spec
from engine.spec.calibration import CalibrationRequest
from engine.spec.estimation import EstimateRequest
from engine.spec.issuer import IssuerRequest
from engine.spec.parsing import parse
from engine.spec.problems import FieldError, RequestError, refuse
from engine.spec.requests import FirmRequest, TermStructureRequest

S = TypeVar("S", bound=Spec)

_TWICE = object()  # stands for the value of a key that was given twice
_MAX_NAME = 100
_SCALARS = (float, int, str)


def _refuse_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise KeyError
    return fields


def _mark_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        fields[name] = _TWICE if name in fields else value
    return fields


_QUICK = json.JSONDecoder(object_pairs_hook=_refuse_repeats).decode


def _integer(digits: str) -> int | float:
    """Python refuses to read thousands of digits; as infinity, they are refused by field."""
    return int(digits) if len(digits) < 300 else float(digits)


_CAREFUL = json.JSONDecoder(object_pairs_hook=_mark_repeats, parse_int=_integer).decode


def decode_request(model: type[S], body: bytes, limits: Limits) -> S:
    """A body of JSON as a `model`, within the limits. Raises RequestError."""
    return validated(model, decode_json(body, _limits_for(model, limits)), limits)


def request_of(model: type[S], data: Any, limits: Limits) -> S:
    """The same from what `load_json` gave, or from a program's own dicts and lists."""
    check_shape(data, _limits_for(model, limits))
    return validated(model, data, limits)


def _limits_for(model: type[Spec], limits: Limits) -> Limits:
    """The lists of a history are the columns of a table, and may be as long as a book."""
    if model is not EstimateRequest or limits.max_list_length >= limits.max_book_rows:
        return limits
    return limits.model_copy(update={"max_list_length": limits.max_book_rows})


def decode_json(body: bytes, limits: Limits) -> Any:
    """JSON in UTF-8, -16 or -32, with or without a byte-order mark. Raises RequestError."""
    text = _text(body)
    try:
        data = _QUICK(text)
        if "[" not in text and text.count("{") <= limits.max_nesting:
            return data
    except (KeyError, ValueError, RecursionError):
        data = _decode_carefully(text, limits)
    _inspect(data, (), limits)
    return data


def load_json(body: bytes, limits: Limits) -> Any:
    """The same for a body whose parts stand alone: call `check_shape` on each of them."""
    text = _text(body)
    try:
        return _QUICK(text)
    except (KeyError, ValueError, RecursionError):
        return _decode_carefully(text, limits)


def check_shape(data: Any, limits: Limits) -> None:
    """Refuse a key given twice, deep nesting and long lists."""
    _inspect(data, (), limits)


def _text(body: bytes) -> str:
    try:
        return body.decode(json.detect_encoding(body))
    except UnicodeDecodeError as error:
        raise refuse("body", f"is not valid {error.encoding} at byte {error.start}") from None


def _decode_carefully(text: str, limits: Limits) -> Any:
    if not text.strip():
        raise refuse("body", "is empty; send a JSON object")
    try:
        return _CAREFUL(text)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise refuse("body", f"is not valid JSON: {error.msg} ({place})") from None
    except RecursionError:
        raise _too_deep(limits) from None


def _inspect(value: Any, path: tuple[str | int, ...], limits: Limits) -> None:
    if value is _TWICE:
        raise refuse(_field(path), "is given twice")
    if not isinstance(value, dict | list):
        return
    if len(path) >= limits.max_nesting:
        raise _too_deep(limits)
    if isinstance(value, list) and len(value) > limits.max_list_length:
        name = (
            "max_book_rows" if limits.max_list_length == limits.max_book_rows else "max_list_length"
        )
        message = f"has {len(value)} items; the limit, {name}, is {limits.max_list_length}"
        raise refuse(_field(path), message)
    if isinstance(value, list) and set(map(type, value)).issubset(_SCALARS):  # as a history's are
        return
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if not isinstance(item, _SCALARS):
            _inspect(item, (*path, key), limits)


def _too_deep(limits: Limits) -> RequestError:
    return refuse("body", f"is nested too deeply; the limit, max_nesting, is {limits.max_nesting}")


def _field(path: tuple[str | int, ...]) -> str:
    name = ".".join(str(part)[:_MAX_NAME] for part in path)
    return name.encode(errors="replace").decode() or "body"


def validated(model: type[S], data: Any, limits: Limits) -> S:
    """`data` as a `model`, provided that its maturities are within the limit."""
    try:
        request = parse(model, data)
    except RequestError as refusal:
        raise RequestError(*(_naming_limit(error, limits) for error in refusal.errors)) from None
    if limits.max_maturity < MAX_YEARS:  # the models themselves keep to that
        for field, years in _maturities(request):
            if years > limits.max_maturity:
                limit = f"the limit, max_maturity, is {limits.max_maturity:g}"
                raise refuse(field, f"reaches {years:g} years; {limit}")
    return request


def _naming_limit(error: FieldError, limits: Limits) -> FieldError:
    """The schema's own bound on a maturity is the highest that `max_maturity` can be."""
    if "maturit" not in error.field or error.message != f"must be at most {MAX_YEARS}":
        return error
    message = f"is too long; the limit, max_maturity, is {limits.max_maturity:g} years"
    return FieldError(field=error.field, message=message)


def _maturities(request: Spec) -> Iterator[tuple[str, float]]:
    """The path and the years of each time that the request's computation must reach."""
    if isinstance(request, IssuerRequest):
        # A position past the model's own bound is never computed, and fails alone.
        yield from (pair for pair in request.maturities() if pair[1] <= MAX_YEARS)
    elif isinstance(request, TermStructureRequest):
        yield "maturities", request.longest_maturity()
    elif isinstance(request, FirmRequest):
        bond = request.bond
        yield "bond.maturity_date" if bond.maturity_date else "bond.maturity", bond.years
        if isinstance(request, CalibrationRequest):
            for name in ("cds", "bonds"):
                for number, quote in enumerate(getattr(request.targets, name)):
                    yield f"targets.{name}.{number}.maturity", quote.maturity
