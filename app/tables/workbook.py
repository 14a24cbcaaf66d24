"""The rows of an xlsx workbook's sheets."""

import contextlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import islice, repeat
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from app.settings import Limits
from app.tables.cells import Amount, Cell, Percentage, Row, Unreadable, trimmed
from app.tables.limits import check_cells
from app.tables.units import CURRENCY
from engine.spec.problems import RequestError, refuse

_STRICT = b"http://purl.oclc.org/ooxml/"
_NAMESPACES = {
    b"spreadsheetml/main": b"spreadsheetml/2006/main",
    b"officeDocument/relationships": b"officeDocument/2006/relationships",
    b"drawingml/main": b"drawingml/2006/main",
}
_STALE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_LITERALS = re.compile(r'"[^"]*"|\\.')
_LAST_ROW = 2**20
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_HIDDEN = re.compile(rb"""<(?:\w+:)?row(?=[^<>]*\shidden=["'][1t])[^<>]*?\sr=["'](\d{1,7})""")
_ESCAPED = re.compile(r"_x(00[0-9A-Fa-f]{2})_")  # a character's code, as of a carriage return
_NOT_COMPUTED = "is a formula with no saved value; recalculate the workbook and save it again"


@contextlib.contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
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


def _transitional(body: bytes, archive: zipfile.ZipFile) -> bytes:
    """Strict Open XML has the same cells under other namespaces, which openpyxl does not know."""
    if not any(_STRICT in archive.read(n) for n in archive.namelist() if n.endswith(".rels")):
        return body
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as copy:
        for name in archive.namelist():
            part = archive.read(name)
            for strict, usual in _NAMESPACES.items():
                part = part.replace(_STRICT + strict, b"http://schemas.openxmlformats.org/" + usual)
            copy.writestr(name, part)
    return file.getvalue()


class WorkbookReader:
    """An xlsx file, whose sheets are read on demand. Raises RequestError."""

    def __init__(self, body: bytes, limits: Limits) -> None:
        self._limits, self._cells = limits, 0
        with _refusing_damage():
            archive = zipfile.ZipFile(io.BytesIO(body))
            _inspect(archive, limits)
            self._body = _transitional(body, archive)
            self._archive = zipfile.ZipFile(io.BytesIO(self._body))
            self._values = self._load(values=True)
            # A program that writes formulas without computing them saves 0 or nothing, and says
            # so. openpyxl cannot be asked, since it takes that as said unless it is denied.
            parts = [name for name in archive.namelist() if re.search(r"workbook\d*\.xml$", name)]
            self._is_stale = any(_STALE.search(archive.read(name)) for name in parts)
            self.epoch: date = self._values.epoch.date()  # day 0 of its serial numbers
            sheets = self._values.worksheets
            self.is_visible = {str(s.title): s.sheet_state == "visible" for s in sheets}
            if not sheets:
                raise refuse("body", "is a workbook without a sheet of cells")

    def rows(self, title: str, most: int) -> list[Row]:
        """The first rows of a sheet that are not empty."""
        with _refusing_damage():
            return list(islice(self._rows(title), most))

    def _rows(self, title: str) -> Iterator[Row]:
        """A merged cell's value stands in each row that it spans."""
        xml = self._archive.read(self._values[title]._worksheet_path)
        merged = _merged_rows(xml)
        hidden = set(map(int, _HIDDEN.findall(xml))) if b" hidden=" in xml else set()
        formulas = self._load(values=False) if _FORMULA.search(xml) else None
        del xml
        sources = _cells(formulas[title]) if formulas else repeat(())
        spans: dict[int, tuple[int, Cell]] = {}
        for number, (saved, source) in enumerate(
            zip(_cells(self._values[title]), sources, strict=False), start=1
        ):
            self._cells += len(saved) + len(spans)
            check_cells(self._cells, self._limits)
            cells = [_value(cell) for cell in saved]
            for index, cell in enumerate(source):
                if cell.data_type == "f" and _is_not_computed(saved[index], self._is_stale):
                    text = cell.value if isinstance(cell.value, str) else "=…"
                    cells[index] = Unreadable(text, _NOT_COMPUTED)
            spans = {index: span for index, span in spans.items() if span[0] >= number}
            spans |= {i: (last, cells[i]) for i, last in merged.get(number, ()) if i < len(cells)}
            if any(cell != "" for cell in cells):
                yield Row(number, _filled(cells, spans), is_hidden=number in hidden)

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
        return trimmed(_ESCAPED.sub(lambda code: chr(int(code[1], 16)), str(value)))
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, time | timedelta):
        return Unreadable(str(value), "is a time of day")
    if isinstance(value, int | float) and cell.has_style:
        with contextlib.suppress(LookupError):
            return _as_formatted(value, cell.number_format)
    return value  # type: ignore[no-any-return]


def _as_formatted(number: int | float, form: str) -> Cell:
    if "%" in form and "%" in (printed := re.sub("[_*].", "", form)):
        is_scaled = "%" in _LITERALS.sub("", printed)  # in quotes, the sign is mere text
        return Percentage(number if is_scaled else float(Decimal(repr(number)).scaleb(-2)))
    if isinstance(number, int) and number >= 0 and form[:2] == "00" and not form.strip("0"):
        return str(number).zfill(len(form))  # 7 shown as 007
    currency = _currency_of(form)
    return Amount(number, currency) if currency else number


@lru_cache(maxsize=256)
def _currency_of(form: str) -> str | None:
    """That of a number format such as `"$"#,##0` or `#,##0 [$€-407]`."""
    found = re.search(CURRENCY, re.sub(r"\[\$([^-\]]*)[^\]]*\]|[_*].", r"\1", form))
    return found[0] if found else None
