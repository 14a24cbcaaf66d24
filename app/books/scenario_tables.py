"""Scenarios from a file or a sheet: one to a row, or a list in JSON.

A column that is not understood is refused, since a scenario that silently moves nothing would
report a loss of 0.
"""

import json
import re
from typing import Any

from app.books.curve_headings import split_tenor, years_of
from app.books.options import BookOptions
from app.books.side_tables import SideSheet, SideTables
from app.decoding import check_shape
from app.settings import Limits
from app.tables.cells import Row, key, shown
from app.tables.columns import Column, columns_of, put
from app.tables.headings import HEADER_WITHIN, MAX_ERRORS, Glossary, Heading, named
from app.tables.table import Table
from app.tables.units import StatedUnit, split_unit
from engine.spec.parsing import parse
from engine.spec.problems import FieldError, RequestError, refuse
from engine.spec.scenarios import Scenario

_EXPECTED = "Name and moves such as Spread Change (bp), Rate Change (bp) or Equity Change (%)"
_FIELDS = {
    name: column._replace(usual=None)  # a shock has no usual size from which to tell its unit
    for name, column in columns_of(Scenario).items()
} | {name: Column(name, "text") for name in ("where", "description")}
for _name in ("rate_changes.tenors", "covenant.window", "covenant.elapsed"):
    _FIELDS[_name] = _FIELDS[_name]._replace(kind="term")
for _name in ("equity_change", "volatility_change"):
    _FIELDS[_name] = _FIELDS[_name]._replace(kind="decimal")
_MOVES = ("", "change", "changes", "shock", "shift", "move")
_WORDS = {
    "name": "scenario scenarioname | id",
    "description": "comment comments note notes",
    "spread_factor": "spreadmultiplier spreadmultiple",
    "default": "defaults jumptodefault",
    "covenant.type": "covenant",
    "covenant.window": "window graceperiod",
    "covenant.barrier.level": "barrier barrierlevel",
    "covenant.immediate_fraction": "immediatefraction",
    "where": "filter appliesto",
    **{
        field: " ".join(word + move for word in words.split() for move in _MOVES)
        for field, words in {
            "equity_change": "equity equities",
            "volatility_change": "volatility vol",
            "rate_change": "rate rates parallel",
            "spread_change_bp": "spread spreads",
        }.items()
    },
}
_COLUMNS = {
    word: _FIELDS[name]._replace(rank=rank)
    for name, ranks in _WORDS.items()
    for rank, words in enumerate(ranks.split("|"))
    for word in words.split()
} | {key(name): column for name, column in _FIELDS.items()}
_WHERE = re.compile(r"where\b[ .:]*(.+)|where_(.+)", re.IGNORECASE)
_LARGEST_PLAIN = {
    "equity_change": 1,
    "volatility_change": 1,
    "rate_change": 0.1,
    "rate_changes": 0.1,
}
"""Beyond these sizes, a number without a unit is more likely in per cent or basis points."""


def scenario_column(name: str) -> Column | None:
    return _COLUMNS.get(name)


class _Glossary(Glossary):
    """Also knows headings that hold a name or a tenor: Where Sector, and Rate Change 10Y (bp)."""

    def __init__(self, options: BookOptions) -> None:
        super().__init__(scenario_column, options)

    has_footers = False  # a scenario may be named Total, and may hold no number

    def likeness(self, row: Row) -> int:
        return sum(heading.column is not None for heading in self.headings(row))

    def headings(self, header: Row) -> list[Heading]:
        return [h if h.column or h.settled else _compound(h) for h in super().headings(header)]


def _compound(heading: Heading) -> Heading:
    if where := _WHERE.fullmatch(heading.text):
        name = where[1] or where[2]
        return heading._replace(column=Column(f"where.{name}", "text", ("where", name)))
    rest, years = split_tenor(heading.text)
    words, unit = split_unit(f"x {rest}")
    if years and (words.strip() == "x" or named(words[2:], scenario_column)[0] == _COLUMNS["rate"]):
        column = Column(f"rate_changes.{years!r}", "decimal", ("rate_changes", repr(years)))
        return heading._replace(column=column, unit=unit if unit.measure else StatedUnit())
    return heading


def read_scenarios(sides: SideTables, options: BookOptions, limits: Limits) -> list[Any]:
    """The scenarios of every file and sheet of them, as a request has them."""
    scenarios: list[Any] = []
    for data in sides.json("scenarios"):
        items = data.get("scenarios", [data]) if isinstance(data, dict) else data
        if not isinstance(items, list) or (
            isinstance(data, dict) and "scenarios" in data and len(data) > 1
        ):
            raise refuse("scenarios", 'must be a list, or an object with only "scenarios"')
        check_shape({"scenarios": items}, limits)
        scenarios += items
    glossary = _Glossary(options)
    for side in sides.sheets("scenarios", glossary):
        sides.read.append(table := _table(side, glossary, options))
        scenarios += _scenarios(table)
    return scenarios


def _table(side: SideSheet, glossary: Glossary, options: BookOptions) -> Table:
    if (header := glossary.header_among(side.rows[:HEADER_WITHIN])) is None:
        raise refuse("scenarios", f"is not a table with a header row of {_EXPECTED}")
    table = Table(side.sheet, side.rows, header, glossary, options, name="scenarios")
    for heading in table.headings:
        if heading.text and not (heading.column or heading.settled):
            cure = (
                f"to choose positions by it, head it {shown('Where ' + heading.text)}; to leave it "
                "out, name it in the option ignore_columns"
            )
            message = f"has the unknown column {shown(heading.text)} in cell {heading.cell}"
            raise refuse("scenarios", f"{message}; {cure}")
    if not (table.has("name") and table.rows):
        raise refuse("scenarios", f"needs rows under {_EXPECTED}")
    return table


def _scenarios(table: Table) -> list[dict[str, Any]]:
    columns = [column for column in table.columns() if column.name != "description"]
    errors, scenarios = list(table.row_errors().values()), []
    for index, values in enumerate(zip(*(table.values(c.name) for c in columns), strict=True)):
        given = [(c, value) for c, value in zip(columns, values, strict=True) if value is not None]
        try:
            scenarios.append(_scenario(table, index, given))
        except RequestError as error:
            errors += error.errors
    if errors:
        raise RequestError(*errors[:MAX_ERRORS])
    return scenarios


def _scenario(table: Table, index: int, given: list[tuple[Column, Any]]) -> dict[str, Any]:
    scenario: dict[str, Any] = {}
    by_tenor: dict[float, float] = {}
    for column, value in given:
        if isinstance(value, FieldError):
            raise RequestError(value)
        _require_unit(table, index, column, value)
        if column.name == "where":
            scenario["where"] = scenario.get("where", {}) | _conditions(table, index, value)
        elif column.path[0] == "where":
            put(scenario, column.path, _alternatives(value))
        elif column.path[0] == "rate_changes" and not column.is_list:
            by_tenor[float(column.path[1])] = value
        elif column.kind == "term":
            put(
                scenario, column.path, list(map(_years, value)) if column.is_list else _years(value)
            )
        else:
            put(scenario, column.path, value)
    row = f"row {table.rows[index].number} of scenarios"
    if by_tenor:
        if "rate_changes" in scenario:
            raise refuse("scenarios", f"{row} gives rate_changes both in lists and by tenor")
        tenors = sorted(by_tenor)
        scenario["rate_changes"] = {"tenors": tenors, "changes": [by_tenor[t] for t in tenors]}
    try:
        parse(Scenario, scenario)
    except RequestError as error:
        first = error.errors[0]
        raise refuse("scenarios", f"in {row}, {first.field} {first.message}") from None
    return scenario


def _years(term: Any) -> Any:
    return years_of(term) if isinstance(term, str) and term[-1].isalpha() else term


def _require_unit(table: Table, index: int, column: Column, value: Any) -> None:
    heading = table.heading(column.name)
    most = _LARGEST_PLAIN.get(str(column.path[0])) if column.kind == "decimal" else None
    if most is None or heading.unit.measure or heading.is_path:
        return
    cell = table.rows[index].cell(heading.place)
    is_plain = isinstance(cell, int | float) or (
        isinstance(cell, str) and not re.search("%|bp", cell)
    )
    if is_plain and max(map(abs, value if column.is_list else [value])) > most:
        cause = "is large for a decimal; put (%), (bp) or (decimal) in the heading"
        raise RequestError(table.error(column.name, index, cause))


def _alternatives(text: str) -> list[str]:
    """Commas do not part them, since names hold commas."""
    return [value.strip() for value in re.split(r"[|;\n]", text) if value.strip()]


def _conditions(table: Table, index: int, text: str) -> dict[str, Any]:
    """Those of a cell such as `Sector=Energy|Utilities; Rating=BB`, or of a JSON object."""
    try:
        if text.startswith("{"):
            return dict(json.loads(text))
        pairs = [part.split("=", 1) for part in re.split(r"[;\n](?=[^;\n=]*=)", text)]
        if len({name.strip() for name, _ in pairs}) == len(pairs):
            return {name.strip(): _alternatives(values) for name, values in pairs}
    except (ValueError, RecursionError):
        pass
    cause = "must name each column once, as in Sector=Energy|Utilities; Rating=BB"
    raise RequestError(table.error("where", index, cause))
