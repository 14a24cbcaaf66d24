"""The columns of a book: `id`, `notional` and every input path of a price request."""

import difflib
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

from app.tables.cells import Cell, Row, address, shown
from engine.spec.portfolio import Position
from engine.spec.problems import FieldError, RequestError, refuse

Kind = Literal["text", "word", "flag", "date", "number", "decimal", "integer"]
"""A `decimal` is a number that may be written as a percentage; a `word` is one of a few."""

HEADER_WITHIN = 100
"""Rows, not counting empty ones, among which the header is looked for."""

_LONGEST_NAME = 100
_MAX_ERRORS = 20
_LARGEST_DECIMAL = 10
_JSON_KINDS: dict[str, Kind] = {"string": "text", "boolean": "flag", "integer": "integer"}
_UNNAMED = re.compile(r"(Unnamed: \d+)?")  # the second is what pandas calls a column of no name


class Column(NamedTuple):
    """A field, or one item of a field that is a list."""

    path: tuple[str, ...]  # within a position
    kind: Kind
    words: dict[str, str]  # the values of a `word`, by their keys
    is_list: bool
    item: int | None = None

    @property
    def name(self) -> str:
        path = self.path[1:] or self.path
        return ".".join(path if self.item is None else (*path, str(self.item)))


def key(text: str) -> str:
    """What is left of a name when case, spaces and separators do not matter."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def _fields(schema: Any, path: tuple[str, ...], is_list: bool = False) -> Iterator[Column]:
    """The leaves of a JSON schema, once for each variant of a block that has them."""
    if "$ref" in schema:
        yield from _fields(_SCHEMA["$defs"][schema["$ref"].rpartition("/")[2]], path)
    elif variants := schema.get("anyOf") or schema.get("oneOf"):
        for variant in variants:
            yield from _fields(variant, path)
    elif schema["type"] == "object":
        for name, field in schema["properties"].items():
            yield from _fields(field, (*path, name))
    elif schema["type"] == "array":
        yield from _fields(schema["items"], path, is_list=True)
    elif schema["type"] != "null":
        words = [schema["const"]] if "const" in schema else schema.get("enum", [])
        kind = "word" if words else _kind(schema, path[-1])
        yield Column(path, kind, {key(word): word for word in words}, is_list)


def _kind(schema: Any, name: str) -> Kind:
    if schema.get("format") == "date":
        return "date"
    if schema["type"] != "number":
        return _JSON_KINDS[schema["type"]]
    small = schema["maximum"] <= _LARGEST_DECIMAL
    return "decimal" if small or name in ("ratio", "intensity") else "number"


def _by_key() -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for field in _fields(_SCHEMA, ()):
        columns.setdefault(key(field.name), field).words.update(field.words)
    return columns


_SCHEMA = Position.model_json_schema()
COLUMNS = _by_key()


def column_named(heading: Cell) -> Column | None:
    if not isinstance(heading, str) or len(heading) > _LONGEST_NAME or "%" in heading:
        return None
    name = key(heading).removeprefix("request")
    stem = name.rstrip("0123456789")
    column = COLUMNS.get(stem)
    if column is None or stem == name:
        return column
    return column._replace(item=int(name[len(stem) :])) if column.is_list else None


def likeness(row: Row) -> int:
    """How many of a row's cells are the names of columns."""
    return sum(column_named(cell) is not None for cell in row.cells[: 10 * len(COLUMNS)])


def header_among(rows: Sequence[Row]) -> Row | None:
    """The first of the rows that look most like a header. A title may hold one name by chance."""
    best = max(rows, key=likeness, default=None)
    return best if best and likeness(best) > 1 else None


def places_of(headings: str | None, header: Row) -> set[int]:
    """The columns under these comma-separated headings. An input among them is refused."""
    names = [name.strip() for name in (headings or "").split(",")]
    if known := next(filter(None, map(column_named, names)), None):
        raise refuse("ignore_columns", f"must not name {known.name}, which is an input")
    keys = set(map(key, names)) - {""}
    return {index for index, cell in enumerate(header.cells) if key(str(cell)) in keys}


def columns_of(header: Row) -> list[Column | None]:
    """The column under each cell, None under an empty one. Raises RequestError."""
    columns, errors = [column_named(cell) for cell in header.cells], []
    places: dict[str, str] = {}
    for index, (cell, column) in enumerate(zip(header.cells, columns, strict=True)):
        place = address(header.number, index)
        if column is not None:
            if (first := places.setdefault(column.name, place)) != place:
                message = f"is the heading of two columns, in cells {first} and {place}"
                errors.append(FieldError(field=column.name, message=message))
        elif not (isinstance(cell, str) and _UNNAMED.fullmatch(cell)):
            errors.append(_unknown(cell, place))
        if len(errors) >= _MAX_ERRORS:
            break
    errors = errors or list(_missing_or_clashing(columns, places))
    if errors:
        raise RequestError(*errors[:_MAX_ERRORS])
    return columns


def _unknown(heading: Cell, place: str) -> FieldError:
    name = heading[:_LONGEST_NAME] if isinstance(heading, str) else shown(heading)
    close = [stem for stem, column in COLUMNS.items() if key(column.path[-1]) == key(name)]
    close = close or difflib.get_close_matches(key(name), COLUMNS, n=1, cutoff=0.7)
    hint = (
        f"did you mean {' or '.join(COLUMNS[stem].name for stem in close)}?"
        if close
        else "the columns are id, notional and input paths such as bond.face, and the option "
        "ignore_columns skips any other"
    )
    return FieldError(field=name, message=f"is not a known column (cell {place}); {hint}")


def _missing_or_clashing(
    columns: list[Column | None], places: dict[str, str]
) -> Iterator[FieldError]:
    if "notional" not in places:
        yield FieldError(field="notional", message="is a required column")
    for column in columns:
        if column is None or column.item is None:
            continue
        whole = column._replace(item=None).name
        if whole in places:
            yield FieldError(field=column.name, message=f"is also given by the column {whole}")
        elif column.item and f"{whole}.{column.item - 1}" not in places:
            message = f"needs a column {whole}.{column.item - 1}: lists count from 0"
            yield FieldError(field=column.name, message=message)
