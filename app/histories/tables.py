"""A file of histories as tables: one, or one for each ticker that has columns of its own."""

from collections.abc import Iterator
from typing import NamedTuple

from app.histories.headings import history_column
from app.histories.options import HistoryOptions
from app.histories.shapes import Shape, shape_of
from app.settings import Limits
from app.tables.cells import Row, listed, text_of
from app.tables.headings import HEADER_WITHIN, Glossary, Heading, check_meanings, named
from app.tables.sheets import Sheet, choose_sheet, sheets_of
from app.tables.table import Table
from engine.spec.problems import refuse
from engine.spec.results import Caveat

_EXPECTED = "Date, Market Cap (or Price and Shares) and Total Debt"


class HistoryTable(NamedTuple):
    table: Table
    ticker: str | None  # if the file has columns for each of several
    reports: set[int]  # the indices of the rows that were a side table's


class _HistoryGlossary(Glossary):
    """Also counts a heading that follows a firm's name, as in ALDER FOODS - MARKET VALUE."""

    def likeness(self, row: Row) -> int:
        fields = (text_of(cell).rpartition(" - ") for cell in row.cells[:HEADER_WITHIN])
        found = (named(field[:100], history_column)[0] for firm, _, field in fields if firm)
        return super().likeness(row) + sum(map(bool, found))


class _Settled(Glossary):
    """Headings that have been read already."""

    def __init__(self, headings: list[Heading], options: HistoryOptions) -> None:
        super().__init__(history_column, options)
        self._settled = headings

    def headings(self, header: Row) -> list[Heading]:
        return self._settled


def history_tables(
    content: bytes, options: HistoryOptions, limits: Limits, charset: str | None
) -> tuple[list[HistoryTable], list[Caveat]]:
    """The tables in a CSV or xlsx file, and what was assumed of its shape. Raises RequestError."""
    check_meanings(options, history_column)
    glossary, most = _HistoryGlossary(history_column, options), limits.max_history_rows

    def fit(sheet: Sheet) -> int:
        header = glossary.header_among(sheet.rows(HEADER_WITHIN))
        return glossary.likeness(header) if header else 0

    sheets = sheets_of(content, glossary, options, limits, charset)
    sheet = choose_sheet(sheets, options.sheet, fit, "such a table")
    rows = sheet.rows(most + HEADER_WITHIN + 1)
    _check_size(len(rows) - HEADER_WITHIN, most)
    if (header := glossary.header_among(rows[:HEADER_WITHIN])) is None:
        raise refuse("body", f"is not a table with a header row of {_EXPECTED}")
    start = rows.index(header)
    if start + 1 == len(rows):
        raise refuse("body", "has no row below its header; with curl, use --data-binary, not -d")
    above, find_dates = rows[:start], not options.observations_per_year
    shape = shape_of(header, above, rows[start + 1 :], glossary, find_dates=find_dates)
    tables, reports = [], set(map(id, shape.reports))
    for ticker, headings in _headings_by_ticker(shape):
        table = Table(
            sheet, [*above, header, *shape.rows], header, _Settled(headings, options), options
        )
        own = {index for index, row in enumerate(table.rows) if id(row) in reports}
        tables.append(HistoryTable(table, ticker, own))
        _check_size(len(tables) * len(table.rows), most)
    if others := [other.title or "" for other in sheets if other is not sheet and other.rows(1)]:
        message = f"Only the sheet {listed([sheet.title or ''])} is read, and not {listed(others)}."
        shape.warnings.append(Caveat(code="sheet_not_read", message=message))
    return tables, shape.warnings


def _check_size(rows: int, most: int) -> None:
    if rows > most:
        raise refuse("body", f"has too many rows; the limit, max_history_rows, is {most}")


def _headings_by_ticker(shape: Shape) -> Iterator[tuple[str | None, list[Heading]]]:
    """For each ticker, the headings with other tickers' columns, and lesser ones, left out."""
    if not shape.tickers:
        yield None, shape.headings
    for ticker in dict.fromkeys(shape.tickers.values()):
        own = [h for h in shape.headings if shape.tickers.get(h.place, ticker) == ticker]
        best: dict[str, int] = {}
        for column in filter(None, (heading.column for heading in own)):
            best[column.name] = min(column.rank, best.get(column.name, column.rank))
        kept = {h.place for h in own if not h.column or h.column.rank == best[h.column.name]}
        yield (
            ticker,
            [
                h if h.place in kept else h._replace(column=None, ignored=True, settled=True)
                for h in shape.headings
            ],
        )
