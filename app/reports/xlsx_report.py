"""A priced book as a workbook, with sheets for positions, issuers, scenarios and problems."""

from collections.abc import Iterable, Iterator
from itertools import chain

from app.reports.columns import (
    Json,
    has_issuers,
    issuer_columns,
    named,
    position_columns,
    positions_of,
)
from app.reports.workbook import ReportSheet, ReportWorkbook

_OF_SCENARIOS = named(
    scenario="text", issuer="text", value="money", change="money", share_of_value="percent"
)
PROBLEM_COLUMNS = named(
    kind="text", issuer="text", id="text", position="integer", code="text", message="text"
)
_OF_HEADINGS = named(
    heading="text", table="text", cell="text", read_as="text", field="text", unit="text"
)


def xlsx_report(summary: Json, pages: Iterable[list[Json]]) -> bytes:
    """`summary` is the book's result without its positions."""
    workbook, problems = ReportWorkbook(), list(_book_problems(summary))

    def positions() -> Iterator[Json]:
        for number, position in enumerate(chain.from_iterable(positions_of(summary, pages)), 1):
            problems.extend(_position_problems(number, position))
            yield position

    workbook.add(ReportSheet("positions", position_columns(summary), positions()))
    if has_issuers(summary):
        total = summary["totals"] | {"id": "Total"}
        workbook.add(ReportSheet("issuers", issuer_columns(summary), summary["issuers"], total))
        workbook.add(ReportSheet("scenarios", _OF_SCENARIOS, _scenarios(summary)))
    workbook.add(ReportSheet("problems", PROBLEM_COLUMNS, problems))
    if reading := summary.get("reading"):
        workbook.add(ReportSheet("headings", _OF_HEADINGS, reading["headings"]))
    return workbook.content()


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
                }


def _book_problems(summary: Json) -> Iterator[Json]:
    reading = summary.get("reading") or {}
    yield from problems_of({}, reading.get("warnings", ()), None)
    for line in reading.get("skipped", ()):
        message = f"Row {line['row']} of {line['table']} was skipped: {line['text']}"
        yield {"kind": "skipped", "code": line["reason"], "message": message}
    for issuer in summary.get("issuers") or ():
        yield from problems_of({"issuer": issuer["id"]}, issuer["warnings"], issuer["error"])


def _position_problems(number: int, position: Json) -> Iterator[Json]:
    whose = {"issuer": position.get("issuer"), "id": position["id"], "position": number}
    return problems_of(whose, (position.get("result") or {}).get("warnings", ()), position["error"])


def problems_of(whose: Json, warnings: Iterable[Json], error: Json | None) -> Iterator[Json]:
    if error:
        yield whose | {"kind": "error", "message": error["detail"]}
    for warning in warnings:
        yield whose | {"kind": "warning"} | warning
