"""The terms that a report states: its date, rates, options, files and engine version."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from app.reports.columns import Json, Style, Value, named, tenor_name, terms_in
from engine.spec.scenarios import Scenario

ITEM_COLUMNS = named(item="text", value="own", note="text")

_STATED_APART = ("valuation_date", "rates", "curves", "scenarios", "files", "options")
_UNMOVED = {name: field.default for name, field in Scenario.model_fields.items()}


class Item(NamedTuple):
    """One line of a list of terms or figures."""

    item: str
    value: Value
    style: Style = "general"
    note: str = ""


def book_terms(summary: Json, *, brief: bool = False) -> list[Item]:
    """The terms of a book. If `brief`, a curve is one item, and not one for each tenor."""
    if not (terms := terms_in(summary)):
        return []
    items = valuation_terms(terms | {"loss": None}, brief=brief)
    if loss := summary.get("loss"):
        used = loss["assumptions"] | {name: loss[name] for name in ("paths", "seed")}
        items += _flattened("loss", used)
    items += input_terms(terms["files"], terms["options"])
    return sorted(items, key=lambda item: item.item == "engine_version")


def valuation_terms(terms: Json, *, brief: bool = False) -> list[Item]:
    """The items of a `ValuationTerms`, less those that are not set."""
    items = [Item("valuation_date", terms.get("valuation_date") or "none: times are in years")]
    for currency, rates in (terms.get("curves") or {"": terms.get("rates")}).items():
        items += _rates(f"{currency} ".lstrip(), rates, brief) if rates else ()
    for name, value in terms.items():
        items += _flattened(name, value) if name not in _STATED_APART else ()
    for scenario in terms.get("scenarios") or ():
        moves = {name: v for name, v in scenario.items() if v != _UNMOVED.get(name)}
        stated = (i for name, v in moves.items() if name != "name" for i in _flattened(name, v))
        items.append(Item(f"scenario: {scenario['name']}", in_one_line(stated, "; ") or "no move"))
    return items


def input_terms(files: dict[str, str], options: Json) -> list[Item]:
    """The names of the files, by their tables, and the options that were given."""
    return [Item(f"{table} file", name) for table, name in files.items() if name] + [
        item for name, value in options.items() for item in _flattened(f"option {name}", value)
    ]


def _rates(currency: str, rates: Json, brief: bool) -> Iterator[Item]:
    note = "continuously compounded"
    if rates["type"] == "flat":
        yield Item(f"{currency}rate", rates["rate"], "percent", note)
        return
    points = list(zip(map(tenor_name, rates["tenors"]), rates["zero_rates"], strict=True))
    if brief:
        ends = " to ".join(dict.fromkeys(f"{r:.3%} at {t}" for t, r in (points[0], points[-1])))
        yield Item(f"{currency}zero rates", f"{ends} ({len(points)} tenors)")
    else:
        yield from (Item(f"{currency}zero rate {t}", rate, "percent", note) for t, rate in points)


def _flattened(name: str, value: Any) -> Iterator[Item]:
    if isinstance(value, dict):
        for field, part in value.items():
            yield from _flattened(f"{name}.{field}", part)
    elif isinstance(value, list | tuple):
        yield from [Item(name, ", ".join(map(_text, value)))] if value else ()
    elif value is not None and value is not False:
        is_exact = isinstance(value, float) or (type(value) is int and abs(value) < 2**53)
        yield Item(name, value if is_exact else _text(value))


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return json.dumps(value)
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def in_one_line(items: Iterable[Item], separator: str = " | ") -> str:
    """The items as `name = value`."""
    return separator.join(f"{item.item} = {_text(item.value)}" for item in items)
