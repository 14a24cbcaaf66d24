"""What a column holds, and the columns that a request's fields make."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from app.tables.cells import key

Kind = Literal[
    "text", "word", "flag", "date", "term", "mention",
    "number", "money", "price", "decimal", "basis_points", "integer",
]  # fmt: skip
"""A `word` is one of a few. A `decimal` may be written as a percentage. A `term` is a date, a
number of years, or a tenor such as 5Y. A `price` is per 100, with or without a per cent sign. A
`mention` is no input: its cells stay text, and say whether a row has what the column names."""

NUMERIC = ("number", "money", "price", "decimal", "basis_points", "integer")

USUAL_RATE = (0.001, 0.25)
USUAL_VOLATILITY = (0.03, 3.0)
USUAL_SHARE = (0.02, 1.0)

Path = tuple[str | int, ...]


class Column(NamedTuple):
    """A field, or one item of a field that is a list."""

    name: str
    kind: Kind
    path: Path = ()  # of the field, within the JSON that a row makes
    words: Mapping[str, Any] = {}  # the values that words stand for, by their keys
    is_list: bool = False  # a cell holds the whole list
    usual: tuple[float, float] | None = None  # sizes of a `decimal`, which tell it from per cent
    most: float = float("inf")  # the largest valid value
    rank: int = 0  # of several headings for one field, the lowest is read
    is_past: bool = False  # it holds the dates of observations
    is_lenient: bool = False  # a second such heading, or one with another kind of unit, is text


Vocabulary = Callable[[str], Column | None]
"""The column that a heading names, given the `key` of the heading without its unit."""

_LARGEST_DECIMAL = 20
_SMALLEST_MONEY = 1e29  # only money has so high a bound
_LISTED_BLOCKS = 20
_JSON_KINDS: dict[str, Kind] = {"string": "text", "boolean": "flag", "integer": "integer"}
_RATES = ("rate", "rates", "log_drift", "risk_premium", "intensities")
_SHARES = ("tax_rate", "recovery_rate")
_SYNONYMS: dict[str | int, str] = {
    "30/360": "30360us us30360 30u360 30us360 30360nasd 30360sia bondbasis 30360bondbasis",
    "30E/360": "30360e 30360eu 30360european 30360icma 30360isma isma30360 eurobondbasis",
    "ACT/ACT": "actualactual aa actacticma actactisma actualactualicma actualactualisma actactbond",
    "ACT/365F": "act365 actual365 a365 a365f act365fixed actual365f actual365fixed",
    "ACT/360": "actual360 a360",
    1: "annual annually yearly ann a 1y 12m 1year 12months onceayear",
    2: "semiannual semiannually semi halfyearly semiann sa s 6m 6months twiceayear",
    4: "quarterly quarter qtr qtrly q 3m 3months",
    12: "monthly 1m 1month",
}


def columns_of(model: type[BaseModel]) -> dict[str, Column]:
    """A column for each leaf of the model, by its dotted path."""
    schema, columns = model.model_json_schema(), dict[str, Column]()
    for column in _leaves(schema, (), schema.get("$defs", {})):
        first = columns.setdefault(column.name, column)
        columns[column.name] = first._replace(words={**column.words, **first.words})
    return columns


def column_in(columns: Mapping[str, Column], name: str) -> Column | None:
    """The column with this key. Digits after a list's key name one of its items."""
    if column := columns.get(name):
        return column
    stem = name.rstrip("0123456789")
    if (column := columns.get(stem)) is None or not column.is_list or len(name) > len(stem) + 4:
        return None
    item = int(name[len(stem) :])
    return column._replace(name=f"{column.name}.{item}", path=(*column.path, item), is_list=False)


def put(block: Any, path: Path, value: Any) -> None:
    """Set a field of nested JSON. A gap in a list is left as null, which validation then names."""
    for step, following in zip(path, (*path[1:], None), strict=True):
        if isinstance(step, int):
            block += [None] * (step + 1 - len(block))
        if following is None:
            block[step] = value
        elif (block[step] if isinstance(step, int) else block.get(step)) is None:
            block[step] = [] if isinstance(following, int) else {}
        block = block[step]


def _leaves(schema: Any, path: Path, definitions: Any, is_list: bool = False) -> Iterator[Column]:
    """The leaves of a JSON schema, once for each variant of a block that has them."""
    if "$ref" in schema:
        if is_list and any(isinstance(step, int) for step in path):
            return  # a list within a list would make thousands of columns
        block = definitions[schema["$ref"].rpartition("/")[2]]
        for place in [(*path, n) for n in range(_LISTED_BLOCKS)] if is_list else [path]:
            yield from _leaves(block, place, definitions)
    elif variants := schema.get("anyOf") or schema.get("oneOf"):
        for variant in variants:
            yield from _leaves(variant, path, definitions, is_list)
    elif schema["type"] == "object":
        for name, field in schema.get("properties", {}).items():
            yield from _leaves(field, (*path, name), definitions)
    elif schema["type"] == "array":
        yield from _leaves(schema["items"], path, definitions, is_list=True)
    elif schema["type"] != "null":
        yield _leaf(schema, path, is_list)


def _leaf(schema: Any, path: Path, is_list: bool) -> Column:
    field, most = str(path[-1]), schema.get("maximum", float("inf"))
    values = [schema["const"]] if "const" in schema else schema.get("enum", [])
    kind = "word" if values else _kind(schema, field, most)
    words: dict[str, Any] = {key(value): value for value in values}
    for value in [1, 2, 4, 12] if field.endswith("frequency") else values:
        words |= dict.fromkeys(_SYNONYMS.get(value, "").split(), value)
    usual = _usual(path, most) if kind == "decimal" and most <= _LARGEST_DECIMAL else None
    return Column(".".join(map(str, path)), kind, path, words, is_list, usual, most)


def _kind(schema: Any, field: str, most: float) -> Kind:
    if schema.get("format") == "date":
        return "date"
    if schema["type"] != "number":
        return _JSON_KINDS[schema["type"]]
    if field.endswith("_bp"):
        return "basis_points"
    if field.endswith("_per_100"):
        return "price"
    if most <= _LARGEST_DECIMAL or field in ("ratio", "intensity", "intensities"):
        return "decimal"
    return "money" if _SMALLEST_MONEY < most < float("inf") else "number"


def _usual(path: Path, most: float) -> tuple[float, float]:
    field = str(path[-1])
    if "rates" in path and field == "volatility":
        return USUAL_RATE
    if field == "volatility":
        return USUAL_VOLATILITY
    return USUAL_RATE if field.endswith(_RATES) and field not in _SHARES else (USUAL_SHARE[0], most)
