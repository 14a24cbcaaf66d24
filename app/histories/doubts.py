"""Warnings on a history's table: what was inferred, and what was left unread but may matter."""

import re
from collections.abc import Iterator

from app.books.unread import of_the_format
from app.histories.layout import HistoryLayout
from app.tables.cells import key, listed, shown, text_of
from app.tables.table import Table
from app.tables.units import split_unit
from engine.spec.results import Caveat

# What a file of quotes holds besides the close. Any other column that is not read is named.
_OF_A_QUOTE = re.compile(
    r"(px|dly|mth|adj|adjusted)?(open|high|low|bid|ask|mid|vwap|vol|volume|turnover|trades|ret"
    r"|retx|return|change|chg|dividends?|capitalgains|openint|cusip|sedol|exchange|sector)(price)?"
)
_OF_UNITS = re.compile(
    r"\b(thousands?|millions?|billions?|000s|mm|bn|cents|adjusted|currency|units?|scale)\b|'000",
    re.IGNORECASE,
)


def doubts(table: Table, layout: HistoryLayout) -> Iterator[Caveat]:
    """The warnings that concern the whole table."""
    for name in (*layout.figures, *filter(None, [layout.clock])):
        heading, reader = shown(table.heading(name).text), table.reader(name)
        if reader.unit_is_inferred:
            message = f"{heading} has no unit. Its numbers show it to be in per cent."
            yield Caveat(code="unit_inferred", message=message)
    if "price" in layout.equity and key(text := table.heading("price").text).startswith("adj"):
        message = (
            f"{shown(text)} is read as the price. Prices that are adjusted for dividends or splits "
            "misstate the market cap of earlier days; give them as traded."
        )
        yield Caveat(code="adjusted_prices", message=message)
    if unread := _unread(table, layout):
        message = f"Columns that are not read: {listed(unread)}. The option columns maps a heading."
        yield Caveat(code="column_not_read", message=message)
    lines = [row for row, reason in table.skipped if reason in ("title", "note")]
    texts = [" ".join(filter(None, map(text_of, row.cells))) for row in lines]
    if stated := list(filter(_OF_UNITS.search, texts)):
        message = f"{listed(stated)} is not applied; a unit counts in a heading or a row of units."
        yield Caveat(code="check_units", message=message)
    yield from (warning for warning in of_the_format([table]) if warning.code == "format_assumed")
    if hidden := [row.number for row in table.rows if row.is_hidden]:
        yield Caveat(code="hidden_rows", message=f"Hidden rows were read too: {listed(hidden)}.")
    if table.assumed_encoding and table.has("issuer"):
        message = f"The file is taken to be in {table.assumed_encoding}; the option encoding says."
        yield Caveat(code="assumed_encoding", message=message)


def _unread(table: Table, layout: HistoryLayout) -> list[str]:
    """The unknown columns that hold anything, and a known one that a lesser source passed over."""
    passed_over = {"short_term_debt", "long_term_debt"} if not layout.debt else set()
    return [
        heading.text
        for heading in table.headings
        if heading.text and not (heading.ignored or heading.is_text)
        if (heading.column.name in passed_over if heading.column else not heading.settled)
        if not _OF_A_QUOTE.fullmatch(key(split_unit(heading.text)[0]))
        if any(cell not in ("", "0", "0.0", 0) for cell in table.cells(heading))
    ]
