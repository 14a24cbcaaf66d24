"""Any result as a file, whose ending tells its format."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from app.reports.columns import Json, named
from app.reports.csv_report import csv_report, csv_table, with_terms
from app.reports.estimates import estimate_sheets
from app.reports.terms import ITEM_COLUMNS, Item
from app.reports.workbook import ReportSheet, ReportWorkbook
from app.reports.xlsx_report import xlsx_report
from engine.spec.problems import refuse

FORMATS = (".csv", ".xlsx", ".json")
_OF_THE_RUN = ("estimator", "engine_version")


def format_of(path: Path, field: str) -> str:
    """A path's ending, one of `FORMATS`. `field` names the path in a refusal."""
    if (ending := path.suffix.lower()) not in FORMATS:
        raise refuse(field, "must end in .csv, .xlsx or .json")
    return ending


def book_file(summary: Json, pages: Iterable[list[Json]], ending: str) -> Iterable[bytes]:
    """A book as CSV or xlsx. `summary` is the book's result without its positions."""
    if ending == ".xlsx":
        return [xlsx_report(summary, pages)]
    return csv_report(summary, pages, for_excel=True)


def result_file(result: Json, ending: str, inputs: Sequence[Item] = ()) -> Iterable[bytes]:
    """Any result as a file. A CSV file holds the first of the workbook's sheets.

    `inputs` are the files and options behind a result that does not hold its own `terms`.
    """
    if ending == ".json":
        return [json.dumps(result, indent=2, ensure_ascii=False).encode(), b"\n"]
    kind = result.get("kind")
    if kind == "portfolio":
        return book_file(result, [result["positions"]], ending)
    terms = [*inputs, *(Item(name, result[name]) for name in _OF_THE_RUN if name in result)]
    if kind in ("estimate", "estimates"):
        sheets = estimate_sheets(result)
        sheets.append(ReportSheet("terms", ITEM_COLUMNS, [item._asdict() for item in terms]))
        columns = [*sheets[0].columns, *named(terms="text")]
        pages: Iterable[Iterable[Json]] = with_terms(([r] for r in sheets[0].records), terms)
    else:
        stated = {"terms": {item.item: item.value for item in inputs}}
        columns = named(field="text", value="general")
        sheets = [ReportSheet("result", columns, _fields("", result | stated))]
        pages = [sheets[0].records]
    if ending == ".csv":
        return csv_table(columns, pages, for_excel=True)
    workbook = ReportWorkbook()
    for sheet in sheets:
        workbook.add(sheet)
    return [workbook.content()]


def _fields(path: str, node: Any) -> Iterator[Json]:
    """A record for each number or text, by its dotted path."""
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _fields(f"{path}.{key}" if path else str(key), child)
    else:
        yield {"field": path, "value": json.dumps(node) if isinstance(node, bool) else node}


def save(path: Path, chunks: Iterable[bytes]) -> None:
    """Write a file. It is replaced only once whole, so a failure leaves yesterday's report."""
    path = path.resolve()
    unfinished = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with unfinished.open("wb") as file:
            if path.exists():
                unfinished.chmod(path.stat().st_mode)
            file.writelines(chunks)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
