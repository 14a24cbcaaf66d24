"""Our own words for each kind of validation error. None of pydantic's reaches a user."""

import difflib
import re
from functools import lru_cache
from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails
from pydantic_core.core_schema import ErrorType

from engine.spec.base import MAX_VOLATILITY
from engine.spec.bond import BondTerms
from engine.spec.locations import FieldPlace
from engine.spec.unsupported import unsupported_feature

WRONG_TYPE = {
    "float_type": "must be a number",
    "float_parsing": "must be a number",
    "int_type": "must be a whole number",
    "int_parsing": "must be a whole number",
    "int_from_float": "must be a whole number",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
    "string_type": "must be text",
    "tuple_type": "must be a list",
    "list_type": "must be a list",
    "dict_type": "must be an object",
    "model_type": "must be an object",
    "model_attributes_type": "must be an object",
}
_PLAIN_WORDS = WRONG_TYPE | {
    "missing": "is required",
    "union_tag_not_found": "is required",
    "finite_number": "must be a finite number",
    "int_parsing_size": "is too large",
    "string_unicode": "must be valid Unicode text",
    "string_pattern_mismatch": "is not in the form that this field takes",
    "invalid_key": "is not a field here",
    "recursion_loop": "is nested too deeply",
}
_PYDANTICS = frozenset(get_args(ErrorType))
_TENOR = re.compile(r"\d+(\.\d+)? ?[DWMY]", re.IGNORECASE)


def message_of(detail: ErrorDetails, place: FieldPlace) -> str:
    kind, context, given = detail["type"], detail.get("ctx", {}), detail["input"]
    name = place.path[-1] if place.path else ""
    if place.block and issubclass(place.block, BondTerms):
        for text in (name, given) if kind == "extra_forbidden" else (given,):
            if isinstance(text, str) and (reason := unsupported_feature(text)):
                return reason
    if kind == "extra_forbidden":
        return "is not a field here" + _suggestion(place.block, name)
    if kind == "union_tag_invalid":
        reason = unsupported_feature(context["tag"]) if name == "instrument" else None
        return reason or f"must be one of {context['expected_tags']}"
    if kind == "float_type" and isinstance(given, str):
        return _PLAIN_WORDS[kind] + _number_hint(given)
    if kind == "greater_than" and name == "up_rate":
        return "must be greater than 1, or the firm's expected value is infinite"
    if kind.startswith("date_"):
        return "must be a date of the calendar, written as YYYY-MM-DD"
    if kind not in _PYDANTICS:  # raised by our own validators
        return detail["msg"]
    return _PLAIN_WORDS.get(kind) or _out_of_range(kind, context, given)


def _out_of_range(kind: str, context: dict[str, Any], given: Any) -> str:
    match kind:
        case "less_than_equal":
            hint = ": this is a decimal, not a percentage (write 0.05 for 5%)"
            bound = context["le"]
            shown = f"{bound:,}" if isinstance(bound, int) and bound > 999_999 else f"{bound:g}"
            return f"must be at most {shown}{hint if bound <= MAX_VOLATILITY else ''}"
        case "greater_than_equal":
            tiny = 0 < context["ge"] < 1 and given <= 0
            return "must be positive" if tiny else f"must be at least {context['ge']:g}"
        case "greater_than":
            return f"must be greater than {context['gt']:g}"
        case "less_than":
            return f"must be less than {context['lt']:g}"
        case "literal_error" | "enum":
            return f"must be {context['expected']}"
        case "too_short" | "string_too_short" if context["min_length"] == 1:
            return "must not be empty"
        case "too_short" | "too_long" | "string_too_short" | "string_too_long":
            unit = "characters" if kind.startswith("string") else "items"
            if "min_length" in context:
                return f"must have {context['min_length']:,} {unit} or more"
            return f"must have at most {context['max_length']:,} {unit}"
        case "value_error":
            return str(context["error"])
    return "is not a value that this field takes"


def _number_hint(text: str) -> str:
    if _TENOR.fullmatch(text.strip()):
        return " of years, not a label (write 0.5 for 6M)"
    return ", as a decimal (write 0.05 for 5%)" if text.rstrip().endswith("%") else ""


@lru_cache(maxsize=256)  # a book may make one slip on every row
def _suggestion(block: type[BaseModel] | None, name: str) -> str:
    close = difflib.get_close_matches(name.lower(), block.model_fields if block else (), n=1)
    return f"; did you mean {close[0]}?" if close else ""
