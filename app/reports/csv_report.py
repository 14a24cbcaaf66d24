"""A report as CSV: UTF-8, commas, decimal points, and every digit."""

import codecs
import re
from collections.abc import Iterable, Iterator, Sequence

from app.reports.columns import (
    Json,
    ReportColumn,
    Value,
    apart_from,
    named,
    position_columns,
    positions_of,
    terms_in,
)
from app.reports.terms import Item, book_terms, in_one_line

_SIGN = r"\s*[-=+@－＝＋＠]"
_FORMULA = re.compile(rf"[\t\r]|{_SIGN}")
# Where semicolons part the cells, a spreadsheet honours no quotation mark but a line's first.
_FORMULA_WITHIN = re.compile(rf'(?<=[;\t\r\n])(?="*{_SIGN})')
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def csv_report(
    summary: Json, pages: Iterable[list[Json]], *, for_excel: bool = False
) -> Iterator[bytes]:
    """A line for each position. `summary` is the book's result without its positions."""
    columns, pages = position_columns(summary), positions_of(summary, pages)
    if terms := terms_in(summary):
        columns = [*columns, *apart_from(columns, named(valuation_date="text", terms="text"))]
        pages = with_terms(pages, book_terms(summary), valuation_date=terms["valuation_date"])
    return csv_table(columns, pages, for_excel=for_excel)


def with_terms(
    pages: Iterable[Iterable[Json]], terms: Iterable[Item], **shared: Value
) -> Iterator[list[Json]]:
    """The pages, whose first record gains the `terms` as text, and every record the rest."""
    first = {"terms": in_one_line(terms)}
    for page in pages:
        records = [record | shared for record in page]
        if records and first:
            records[0], first = records[0] | first, {}
        yield records


def csv_table(
    columns: Sequence[ReportColumn], pages: Iterable[Iterable[Json]], *, for_excel: bool = False
) -> Iterator[bytes]:
    """Records as CSV. Excel takes a file for UTF-8 only if it begins with a byte-order mark."""
    yield codecs.BOM_UTF8 * for_excel + _line([column.heading for column in columns]).encode()
    for page in pages:
        yield "".join(_line([column.of(item) for column in columns]) for item in page).encode()


def _line(values: Sequence[Value]) -> str:
    first, *rest = values
    cells = [_cell(first)]
    cells += [_cell(_FORMULA_WITHIN.sub("'", v) if isinstance(v, str) else v) for v in rest]
    return ",".join(cells) + "\n"


def _cell(value: Value) -> str:
    """An apostrophe keeps a spreadsheet from running text that begins as a formula does.

    Quoted here, since the csv module would leave a semicolon or a tab bare.
    """
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = "'" + value if _FORMULA.match(value) else value
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
