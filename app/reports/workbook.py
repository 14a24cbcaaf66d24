"""Sheets of records in an xlsx workbook, with number formats and frozen headings."""

import io
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import xlsxwriter

from app.reports.columns import Json, ReportColumn, Style

_NUMBER_FORMATS: dict[Style, str] = {
    "text": "@",
    "note": "General",  # Excel shows long text in the format @ as ####
    "money": "#,##0.00",
    "price": "0.0000",
    "percent": "0.000%",
    "probability": "0.000000%",
    "bp": "#,##0.00",
    "integer": "0",
    "general": "General",
}
_WIDTHS: dict[Style, int] = {"money": 17, "probability": 14, "general": 14, "own": 22}
_NARROWEST, _WIDEST, _LONGEST_TEXT, _ROWS = 10, 100, 32_767, 2**20  # the last two are Excel's
_WRAPPED_AT: dict[Style, int] = {"note": _WIDEST, "own": 45}
_WIDEST_ON_A_PAGE, _LINE_HEIGHT, _MOST_LINES = 250, 15, 27


class ReportSheet(NamedTuple):
    """A table of records under one row of headings."""

    name: str
    columns: Sequence[ReportColumn]
    records: Iterable[Json]
    total: Json | None = None


class ScatterChart(NamedTuple):
    """A chart of cells, in XlsxWriter's options."""

    title: str
    series: Sequence[Json]
    x_axis: Json
    y_axis: Json


class ReportWorkbook:
    """An xlsx file being written. Rows go to disk as they come, so memory does not grow."""

    def __init__(self) -> None:
        self._file = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._file, {"constant_memory": True})
        self._heading = self._book.add_format({"bold": True, "bottom": 1, "num_format": "@"})
        self._formats = {
            (style, bold): self._book.add_format(
                {"num_format": code, "bold": bold, "valign": "top", "text_wrap": style == "note"}
                | ({"align": "left", "indent": 1} if style in ("text", "note") else {})
            )
            for style, code in _NUMBER_FORMATS.items()
            for bold in (False, True)
        }

    def add(self, content: ReportSheet) -> None:
        """Write a sheet. Records beyond Excel's last row go on in `name 2`."""
        name, columns, records, total = content
        rest, number, room = iter(records), 1, _ROWS - 3
        while True:
            sheet = self._book.add_worksheet(name if number == 1 else f"{name} {number}")
            widths = [max(_WIDTHS.get(c.style, _NARROWEST), len(c.heading) + 4) for c in columns]
            for place, column in enumerate(columns):
                sheet.write_string(0, place, column.heading[:_LONGEST_TEXT], self._heading)
            row = 0
            for row, record in zip(range(1, room + 1), rest, strict=False):
                self._write(sheet, row, columns, record, widths, bold=False)
            if total and 0 < row < room:
                self._write(sheet, row + 2, columns, total, widths, bold=True)
            for place, column in enumerate(columns):
                widths[place] = min(widths[place], _WRAPPED_AT.get(column.style, _WIDEST))
                sheet.set_column(place, place, widths[place])
            sheet.freeze_panes(1, 1)
            sheet.set_landscape()
            sheet.fit_to_pages(1 if sum(widths) < _WIDEST_ON_A_PAGE else 0, 0)
            sheet.autofilter(0, 0, row, len(columns) - 1)
            if row < room:
                return
            number += 1

    def _write(
        self,
        sheet: Any,
        row: int,
        columns: Sequence[ReportColumn],
        record: Json,
        widths: list[int],
        *,
        bold: bool,
    ) -> None:
        """Text is stored as text, never as a formula or a link, whatever it begins with."""
        for place, column in enumerate(columns):
            value = column.of(record)
            style = record["style"] if column.style == "own" else column.style
            if isinstance(value, str):
                if value:
                    text = value[:_LONGEST_TEXT]
                    style = "note" if column.style in _WRAPPED_AT else "text"
                    if style == "note":  # not every spreadsheet fits a row to its text
                        lines = min(len(text) // (_WRAPPED_AT[column.style] - 5) + 1, _MOST_LINES)
                        sheet.set_row(row, lines * _LINE_HEIGHT)
                    sheet.write_string(row, place, text, self._formats[style, bold])
                    widths[place] = max(widths[place], len(text) + 4)
            elif value is not None:
                sheet.write_number(row, place, value, self._formats[style, bold])

    def add_scatter_chart(self, sheet: str, row: int, chart: ScatterChart) -> None:
        """Put a native chart on a sheet that has been written, with its top at that row."""
        drawn = self._book.add_chart({"type": "scatter", "subtype": "straight"})
        for series in chart.series:
            drawn.add_series(series)
        drawn.set_title({"name": chart.title, "name_font": {"size": 12}})
        drawn.set_x_axis(chart.x_axis)
        drawn.set_y_axis(chart.y_axis)
        drawn.set_legend({"position": "bottom"})
        drawn.set_size({"width": 820, "height": 360})
        self._book.get_worksheet_by_name(sheet).insert_chart(row, 0, drawn)

    def content(self) -> bytes:
        self._book.close()
        return self._file.getvalue()
