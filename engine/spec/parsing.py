"""Validate JSON into a request, and put pydantic's complaints in the user's terms."""

from typing import Any, TypeVar

from pydantic import ValidationError

from engine.spec.base import Spec
from engine.spec.locations import locate
from engine.spec.messages import WRONG_TYPE, message_of
from engine.spec.problems import FieldError, RequestError

S = TypeVar("S", bound=Spec)

_MAX_ERRORS = 20


def parse(model: type[S], data: Any) -> S:
    """`data`, as decoded from JSON, as a `model`; raises a RequestError that names each field."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise RequestError(*field_errors(model, error, data)) from None


def field_errors(model: type[Spec], error: ValidationError, data: Any) -> tuple[FieldError, ...]:
    """The first faults of `data`, one to a field."""
    faults: dict[str, list[tuple[str, str]]] = {}
    for detail in error.errors(include_url=False)[: 3 * _MAX_ERRORS]:
        place, kind = locate(model, detail["loc"], data), detail["type"]
        path = place.path
        if kind == "invalid":
            path = [*path, detail["ctx"]["field"]]
        elif kind in ("union_tag_not_found", "union_tag_invalid"):
            path = [*path, "type"]
        field = ".".join(filter(None, path)) or "body"
        faults.setdefault(field, []).append((kind, message_of(detail, place)))
    errors = []
    for field, found in faults.items():
        causes = [message for kind, message in found if kind not in WRONG_TYPE]
        if any(other.startswith(f"{field}.") for other in faults):
            # Its bad items are named already: it only seems too short, or of another type.
            causes = [message for kind, message in found if kind not in (*WRONG_TYPE, "too_short")]
        elif not causes:  # each member of a union says what it would have taken
            first, *others = dict.fromkeys(message for _, message in found)
            causes = [" or ".join([first, *(text.removeprefix("must be ") for text in others)])]
        errors += [FieldError(field=field, message=message) for message in causes[:1]]
    return tuple(errors[:_MAX_ERRORS])
