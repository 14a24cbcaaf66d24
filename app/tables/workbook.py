"""The rows of an xlsx workbook's sheet of positions."""

import contextlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice, repeat
from typing import Any, NamedTuple

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from app.settings import Limits
from app.tables.cells import Cell, Row, Unreadable, shown, trimmed
from app.tables.columns import HEADER_WITHIN, header_among
from app.tables.table import check_cells, within_limit
from engine.spec.problems import RequestError, refuse

_LAST_ROW = 2**20
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_NOT_COMPUTED = "is a formula with no saved value; recalculate the workbook and save it again"


class Sheet(NamedTuple):
    rows: list[Row]
    epoch: date  # day 0 of its serial numbers


def read_sheet(body: bytes, name: str | None, limits: Limits) -> Sheet:
    """The sheet of that name, or else the one visible sheet that has a book's header."""
    try:
        with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(io.BytesIO(body)) as archive:
            _inspect(archive, limits)
            workbook = _Workbook(body, archive, limits)
            rows = within_limit(workbook.rows(workbook.choose(name)), limits)
            return Sheet(rows, workbook.epoch)
    except (RequestError, MemoryError):
        raise
    except Exception:  # openpyxl passes on whatever a damaged part makes its parsers raise
        raise refuse("body", "is a damaged workbook, or not xlsx; save it as xlsx or CSV") from None


def _inspect(archive: zipfile.ZipFile, limits: Limits) -> None:
    """Refuse what would swell. No part can be read beyond the size that it declares."""
    size = sum(part.file_size for part in archive.infolist())
    if size > limits.max_xlsx_bytes:
        limit = f"the limit, max_xlsx_bytes, is {limits.max_xlsx_bytes}"
        raise refuse("body", f"is a workbook that unpacks to {size} bytes; {limit}")
    for part in archive.infolist():
        if b"<!ENTITY" in archive.read(part).replace(b"\0", b""):
            raise refuse("body", "is a workbook that declares XML entities, which are not read")


class _Workbook:
    def __init__(self, body: bytes, archive: zipfile.ZipFile, limits: Limits) -> None:
        self._body, self._archive, self._limits = body, archive, limits
        self._values = self._load(values=True)
        self._cells = 0
        self.epoch: date = self._values.epoch.date()

    def choose(self, name: str | None) -> str:
        sheets = self._values.worksheets
        if name is not None:
            if name not in (titles := [sheet.title for sheet in sheets]):
                raise refuse("sheet", f"must be one of {', '.join(map(shown, titles[:20]))}")
            return name
        visible = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
        if len(visible) == 1:
            return str(visible[0])
        books = [t for t in visible if header_among(list(islice(self.rows(t), HEADER_WITHIN)))]
        if len(books) > 1:
            titles_shown = ", ".join(map(shown, books[:20]))
            raise refuse("sheet", f"is required: the sheets {titles_shown} all hold positions")
        return str((books or visible)[0])

    def rows(self, title: str) -> Iterator[Row]:
        """The rows that are not empty. A merged cell's value stands in each row that it spans."""
        xml = self._archive.read(self._values[title]._worksheet_path)
        merged = _merged_rows(xml)
        formulas = self._load(values=False) if _FORMULA.search(xml) else None
        del xml
        # A program that writes formulas without computing them saves 0 or nothing, and says so.
        stale = bool(self._values.calculation and self._values.calculation.fullCalcOnLoad)
        sources = _cells(formulas[title]) if formulas else repeat(())
        spans: dict[int, tuple[int, Cell]] = {}
        for number, (saved, source) in enumerate(
            zip(_cells(self._values[title]), sources, strict=False), start=1
        ):
            self._cells += len(saved) + len(spans)
            check_cells(self._cells, self._limits)
            cells = [_value(cell) for cell in saved]
            for index, cell in enumerate(source):
                if cell.data_type == "f" and _is_not_computed(saved[index], stale):
                    text = cell.value if isinstance(cell.value, str) else "=…"
                    cells[index] = Unreadable(text, _NOT_COMPUTED)
            spans = {index: span for index, span in spans.items() if span[0] >= number}
            spans |= {i: (last, cells[i]) for i, last in merged.get(number, ()) if i < len(cells)}
            if any(cell != "" for cell in cells):
                yield Row(number, _filled(cells, spans))

    def _load(self, *, values: bool) -> Any:
        source = io.BytesIO(self._body)
        return load_workbook(source, read_only=True, data_only=values, keep_links=False)


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs declare too few rows
    return islice(sheet.iter_rows(), _LAST_ROW)


def _merged_rows(xml: bytes) -> dict[int, list[tuple[int, int]]]:
    """For each row in which merged cells begin, the column and the last row of each."""
    merged: dict[int, list[tuple[int, int]]] = {}
    for match in _MERGED.finditer(xml):
        column, first, _, last = range_boundaries(match[1].decode())
        if column and first and last:
            merged.setdefault(first, []).append((column - 1, last))
    return merged


def _filled(cells: list[Cell], spans: dict[int, tuple[int, Cell]]) -> list[Cell]:
    for index, (_, value) in spans.items():
        cells += [""] * (index + 1 - len(cells))
        cells[index] = value
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def _is_not_computed(saved: Any, stale: bool) -> bool:
    if saved.value is None:
        return bool(saved.data_type != "str")  # that is a formula whose value is ""
    return stale and saved.value == 0


def _value(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unreadable(str(value), "is a spreadsheet's error")
    if isinstance(value, str | bool):
        return trimmed(str(value))
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, time | timedelta):
        return Unreadable(str(value), "is a time of day")
    if isinstance(value, int) and value >= 0 and cell.has_style:
        with contextlib.suppress(LookupError):
            if re.fullmatch("00+", cell.number_format):  # 7 shown as 007
                return str(value).zfill(len(cell.number_format))
    return value  # type: ignore[no-any-return]
