"""What a table leaves open, and its sender can settle."""

import codecs
import json
import re
from collections.abc import Iterable
from typing import Annotated, Any, Literal, TypeVar, get_origin

from pydantic import Field, field_validator

from engine.spec.base import Spec, invalid
from engine.spec.parsing import parse

Options = TypeVar("Options", bound=Spec)

_NOT_CHARSETS = "escape|punycode|idna|utf-7"
_PAIR = re.compile(r"\s*([^=]+?)\s*=\s*([^=,;]+?)\s*(?:[,;]\s*|$)")


class TableOptions(Spec):
    """How to read a table."""

    decimal: Literal["point", "comma"] | None = None
    """A table's decimal mark, point or comma; told from its numbers if absent."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Order of a table's numeric dates, dmy, mdy or ymd; told from its dates if absent."""
    encoding: str | None = Field(default=None, max_length=40)
    """Encoding of a CSV file that is not Unicode, such as cp1250; told from its text if absent."""
    sheet: str | None = Field(default=None, max_length=100)
    """Name of the sheet to read, where a workbook has several that would serve."""
    ignore_columns: str | None = Field(default=None, max_length=2000)
    """Headings of a table's columns to leave unread, such as desk,trader; comma separated."""
    columns: tuple[Annotated[str, Field(max_length=300)], ...] = Field(default=(), max_length=200)
    """What a heading of yours means, as heading=field, such as Amt=notional; repeatable."""

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, encoding: str | None) -> str | None:
        if encoding is not None and not is_encoding(encoding):
            raise invalid("", "must be the name of an encoding, such as cp1252")
        return encoding

    @field_validator("columns", mode="before")
    @classmethod
    def _one_pair_each(cls, given: Any) -> Any:
        items = given if isinstance(given, list | tuple) else [given]
        return [f"{heading}={field}" for item in items for heading, field in _pairs(item)]


def _pairs(item: Any) -> list[tuple[str, str]]:
    """Those of a dict, of a JSON object, or of text such as `a=b,c=d`."""
    if isinstance(item, str) and item.lstrip().startswith("{"):
        try:
            item = json.loads(item)
        except (ValueError, RecursionError):
            raise invalid("", "is not valid JSON") from None
    if isinstance(item, dict) and all(isinstance(field, str) for field in item.values()):
        return list(item.items())
    if isinstance(item, str) and len(item) <= 2000:
        text = item if "=" in item else item.replace(":", "=")
        if not _PAIR.sub("", text):
            return _PAIR.findall(text)
    raise invalid("", "must be written as heading=field, such as Amt=notional")


def options_of(model: type[Options], *sources: Iterable[tuple[str, str]]) -> Options:
    """The options in the pairs of a query or a form. A later source overrules an earlier."""
    data: dict[str, Any] = {}
    for source in sources:
        given: dict[str, list[str]] = {}
        for name, text in source:
            given.setdefault(name, []).append(text)
        for name, texts in given.items():
            field = model.model_fields.get(name)
            data[name] = texts if field and get_origin(field.annotation) is tuple else texts[-1]
    return parse(model, data)


def is_encoding(name: str) -> bool:
    """Whether this names a character set, as opposed to one of Python's other codecs."""
    try:
        return bool("a".encode(name)) and not re.search(_NOT_CHARSETS, codecs.lookup(name).name)
    except (LookupError, ValueError):
        return False
