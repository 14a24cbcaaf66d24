"""A file's bytes as sheets of rows. A CSV file is one sheet; the content tells the format."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from itertools import islice
from typing import NamedTuple

from app.settings import Limits
from app.tables import delimited, encodings
from app.tables.cells import Row, shown
from app.tables.dates import SERIAL_EPOCH
from app.tables.headings import Glossary
from app.tables.limits import check_cells
from app.tables.options import TableOptions
from engine.spec.problems import refuse

XLSX = b"PK\x03\x04"
"""How a workbook begins."""

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one locked with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF",
}


class Sheet(NamedTuple):
    rows: Callable[[int], list[Row]]  # at most so many, from the top; none of them is empty
    title: str | None = None  # None for a CSV file
    is_visible: bool = True
    delimiter: str | None = None
    epoch: date = SERIAL_EPOCH  # day 0 of its serial numbers
    assumed_encoding: str | None = None


def sheets_of(
    body: bytes, glossary: Glossary, options: TableOptions, limits: Limits, charset: str | None
) -> list[Sheet]:
    """The sheets of a file that was labelled with `charset`. Raises RequestError."""
    for start, what in _OTHER_FORMATS.items():
        if body.startswith(start):
            raise refuse("body", f"is {what}; send plain JSON, CSV or xlsx")
    if not body.strip():
        raise refuse("body", "is empty; send JSON, CSV or xlsx")
    if body.startswith(XLSX):
        from app.tables.workbook import WorkbookReader  # late: openpyxl is slow to load

        workbook = WorkbookReader(body, limits)
        return [
            Sheet(partial(workbook.rows, title), title, is_visible, epoch=workbook.epoch)
            for title, is_visible in workbook.is_visible.items()
        ]
    text, assumed = encodings.decode(body, options.encoding, charset)
    delimiter = delimited.delimiter_of(text, glossary)
    check_cells(text.count(delimiter) + text.count("\n") + text.count("\r"), limits)

    def rows(most: int) -> list[Row]:
        return list(islice(delimited.rows_of(text, delimiter), most))

    return [Sheet(rows, delimiter=delimiter, assumed_encoding=assumed)]


def choose_sheet(
    sheets: Sequence[Sheet], title: str | None, fit: Callable[[Sheet], int], content: str
) -> Sheet:
    """The sheet of that title, or else the one visible sheet that has the best `fit` above 0."""
    if sheets[0].title is None:
        return sheets[0]
    if title is not None:
        for sheet in sheets:
            if sheet.title == title:
                return sheet
        raise refuse("sheet", f"must be one of {_titles(sheets)}")
    visible = [sheet for sheet in sheets if sheet.is_visible] or sheets
    fits = [fit(sheet) for sheet in visible] if len(visible) > 1 else [0]
    best = [sheet for sheet, own in zip(visible, fits, strict=True) if own == max(fits)]
    if len(best) > 1 and max(fits):
        raise refuse("sheet", f"is required: the sheets {_titles(best)} all hold {content}")
    return best[0]


def _titles(sheets: Sequence[Sheet]) -> str:
    return ", ".join(shown(sheet.title or "") for sheet in sheets[:20])
