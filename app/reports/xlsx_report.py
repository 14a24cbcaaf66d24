"""A priced book as a workbook. The sheets of the first releases come first."""

from collections.abc import Iterable, Iterator
from itertools import chain

from app.reports.columns import (
    Json,
    group_columns,
    has_issuers,
    issuer_columns,
    named,
    position_columns,
    positions_of,
    terms_in,
)
from app.reports.losses import add_loss_sheets
from app.reports.overview import (
    BASIS_COLUMNS,
    CURRENCY_COLUMNS,
    KEY_RATE_COLUMNS,
    PositionTally,
    book_warnings,
    equity_change,
    key_rates,
    summary_items,
)
from app.reports.terms import ITEM_COLUMNS, book_terms
from app.reports.workbook import ReportSheet, ReportWorkbook

_OF_SCENARIOS = named(
    scenario="text",
    issuer="text",
    value="money",
    change="money",
    share_of_value="percent",
    equity_change="money",
)
PROBLEM_COLUMNS = named(
    kind="text",
    issuer="text",
    id="text",
    position="integer",
    code="text",
    message="note",
    line="integer",
)
_RICH_OR_CHEAP = 25
_OF_HEADINGS = named(
    heading="text", table="text", cell="text", read_as="text", field="text", unit="text"
)


def xlsx_report(summary: Json, pages: Iterable[list[Json]]) -> bytes:
    """The workbook's bytes. `summary` is the book's result without its positions."""
    workbook, problems = ReportWorkbook(), list(_book_problems(summary))
    tally = PositionTally(_RICH_OR_CHEAP)

    def positions() -> Iterator[Json]:
        for number, position in enumerate(chain.from_iterable(positions_of(summary, pages)), 1):
            problems.extend(_position_problems(number, position))
            tally.add(position)
            yield position

    workbook.add(ReportSheet("positions", position_columns(summary), positions()))
    if has_issuers(summary):
        total = summary["totals"] | {"id": "Total"}
        workbook.add(ReportSheet("issuers", issuer_columns(summary), summary["issuers"], total))
        workbook.add(ReportSheet("scenarios", _OF_SCENARIOS, _scenarios(summary)))
    workbook.add(ReportSheet("problems", PROBLEM_COLUMNS, problems))
    if reading := summary.get("reading"):
        workbook.add(ReportSheet("headings", _OF_HEADINGS, reading["headings"]))
    for sheet in _overviews(summary, tally):
        if sheet.records:
            workbook.add(sheet)
    add_loss_sheets(workbook, summary)
    return workbook.content()


def _overviews(summary: Json, tally: PositionTally) -> Iterator[ReportSheet]:
    """The sheets that a book has only if there is something to put in them."""
    if has_issuers(summary):
        items = [item._asdict() for item in summary_items(summary)]
        yield ReportSheet("summary", ITEM_COLUMNS, items)
    yield ReportSheet("terms", ITEM_COLUMNS, [item._asdict() for item in book_terms(summary)])
    if has_issuers(summary):
        yield ReportSheet("groups", group_columns(summary), summary.get("groups") or ())
    yield ReportSheet("key rates", KEY_RATE_COLUMNS, key_rates(summary))
    yield ReportSheet("rich and cheap", BASIS_COLUMNS, tally.cheapest() + tally.richest())
    yield ReportSheet("currencies", CURRENCY_COLUMNS, tally.currencies(terms_in(summary)))
    merged = (summary.get("reading") or {}).get("merged_names") or ()
    names = [{"issuer": item["issuer"], "name": name} for item in merged for name in item["names"]]
    yield ReportSheet("merged names", named(issuer="text", name="text"), names)


def _scenarios(summary: Json) -> Iterator[Json]:
    """For each scenario, the issuers and then the whole book."""
    for index, scenario in enumerate(summary["totals"]["scenarios"] or ()):
        for part in (*summary["issuers"], summary["totals"] | {"id": "Total"}):
            if part["scenarios"]:
                value, change = part["value"], part["scenarios"][index]["change"]
                yield {
                    "scenario": scenario["name"],
                    "issuer": part["id"],
                    "value": value,
                    "change": change,
                    "share_of_value": change / abs(value) if value and change is not None else None,
                    "equity_change": equity_change(part, index),
                }


def _book_problems(summary: Json) -> Iterator[Json]:
    reading = summary.get("reading") or {}
    yield from problems_of({}, book_warnings(summary), None)
    for line in reading.get("skipped", ()):
        message = f"Row {line['row']} of {line['table']} was skipped: {line['text']}"
        yield {"kind": "skipped", "code": line["reason"], "message": message, "line": line["row"]}
    for issuer in summary.get("issuers") or ():
        yield from problems_of({"issuer": issuer["id"]}, issuer["warnings"], issuer["error"])


def _position_problems(number: int, position: Json) -> Iterator[Json]:
    whose = {"issuer": position.get("issuer"), "id": position["id"], "position": number}
    whose["line"] = position.get("line")
    return problems_of(whose, (position.get("result") or {}).get("warnings", ()), position["error"])


def problems_of(whose: Json, warnings: Iterable[Json], error: Json | None) -> Iterator[Json]:
    """The records of the sheet `problems` for one position, issuer, firm or book."""
    if error:
        yield whose | {"kind": "error", "message": error["detail"]}
    for warning in warnings:
        yield whose | {"kind": "warning"} | warning
