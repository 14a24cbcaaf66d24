"""Validate JSON into a request, and put pydantic's complaints in the user's terms."""

import difflib
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from engine.spec.base import MAX_VOLATILITY, Spec
from engine.spec.problems import FieldError, RequestError

S = TypeVar("S", bound=Spec)

_MAX_ERRORS = 20
_MAX_NAME = 100
_PLAIN_WORDS = {
    "missing": "is required",
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
    "finite_number": "must be a finite number",
    "tuple_type": "must be a list",
    "model_type": "must be an object",
    "model_attributes_type": "must be an object",
}


def parse(model: type[S], data: Any) -> S:
    """`data`, as decoded from JSON, as a `model`; raises a RequestError that names each field."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        details = error.errors(include_url=False)[:_MAX_ERRORS]
        raise RequestError(*(_field_error(detail, data) for detail in details)) from None


def _field_error(detail: ErrorDetails, data: Any) -> FieldError:
    path = list(_path(detail, data))
    kind, context = detail["type"], detail.get("ctx", {})
    message = _PLAIN_WORDS.get(kind) or detail["msg"].replace("Input should", "must")
    if kind == "invalid":
        path.append(context["field"])
    elif kind == "union_tag_not_found":
        path.append("type")
        message = "is required"
    elif kind == "union_tag_invalid":
        path.append("type")
        message = f"must be one of {context['expected_tags']}"
    elif kind == "extra_forbidden":
        message = "is not a field here" + _suggestion(path[-1])
    elif kind == "less_than_equal":
        message = f"must be at most {context['le']:g}"
        if context["le"] <= MAX_VOLATILITY:
            message += ": this is a decimal, not a percentage (write 0.05 for 5%)"
    elif kind == "greater_than_equal":
        bound = context["ge"]
        tiny = 0 < bound < 1 and detail["input"] <= 0
        message = "must be positive" if tiny else f"must be at least {bound:g}"
    elif kind == "greater_than" and path[-1] == "up_rate":
        message = "must be greater than 1, or the firm's expected value is infinite"
    return FieldError(field=".".join(filter(None, path)) or "body", message=message)


def _path(detail: ErrorDetails, data: Any) -> Iterator[str]:
    """The error's location without the `type` tags that pydantic inserts after each union."""
    tag = None
    for part in detail["loc"]:
        if part == tag:
            tag = None
            continue
        yield str(part)[:_MAX_NAME].encode(errors="replace").decode()
        try:
            data = data[part]
        except (LookupError, TypeError):
            data = None
        tag = data.get("type") if isinstance(data, dict) and part in _UNIONS else None


_UNIONS = frozenset({"process", "jumps", "rates", "covenant", "method"})


@lru_cache(maxsize=256)  # a book may make one slip on every row
def _suggestion(name: str) -> str:
    names = _field_names(Spec)
    close = [] if name in names else difflib.get_close_matches(name.lower(), sorted(names), n=1)
    return f"; did you mean {close[0]}?" if close else ""


def _field_names(model: type[Spec]) -> set[str]:
    return set(model.model_fields).union(*map(_field_names, model.__subclasses__()))
