"""Any result as a file, whose ending tells its format."""

import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from app.reports.columns import Json, named
from app.reports.csv_report import csv_report, csv_table
from app.reports.estimates import estimate_sheets
from app.reports.workbook import ReportSheet, ReportWorkbook
from app.reports.xlsx_report import xlsx_report
from engine.spec.problems import refuse

FORMATS = (".csv", ".xlsx", ".json")


def format_of(path: Path, field: str) -> str:
    if (ending := path.suffix.lower()) not in FORMATS:
        raise refuse(field, "must end in .csv, .xlsx or .json")
    return ending


def book_file(summary: Json, pages: Iterable[list[Json]], ending: str) -> Iterable[bytes]:
    """As CSV or xlsx. `summary` is the book's result without its positions."""
    if ending == ".xlsx":
        return [xlsx_report(summary, pages)]
    return csv_report(summary, pages, for_excel=True)


def result_file(result: Json, ending: str) -> Iterable[bytes]:
    """A CSV file holds the first of the workbook's sheets."""
    if ending == ".json":
        return [json.dumps(result, indent=2, ensure_ascii=False).encode(), b"\n"]
    kind = result.get("kind")
    if kind == "portfolio":
        return book_file(result, [result["positions"]], ending)
    if kind in ("estimate", "estimates"):
        sheets = estimate_sheets(result)
    else:
        sheets = [ReportSheet("result", named(field="text", value="general"), _fields("", result))]
    if ending == ".csv":
        return csv_table(sheets[0].columns, [sheets[0].records], for_excel=True)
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
    """The file is replaced only once it is whole, so a failure leaves yesterday's report."""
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
