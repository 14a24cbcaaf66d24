"""Warnings on a table of issuers: what was inferred, and what may not be as it was meant."""

import re
from collections.abc import Iterator, Sequence
from statistics import median

from app.books import money
from app.books.instrument_rows import COUPON
from app.books.issuer_figures import IssuerFigures
from app.books.issuer_headings import QUOTES
from app.tables.cells import key, shown, text_of
from app.tables.footers import names_a_total
from app.tables.headings import AS_TEXT
from app.tables.options import TableOptions
from app.tables.table import Table
from app.tables.units import split_unit
from engine.spec.results import Caveat

_SCALE_IN_A_TITLE = re.compile(r"\b(thousands?|millions?|billions?|000s|mm|bn)\b|'000", re.I)
_MOST_LEVERAGE = 200  # debt over equity, or its inverse, for the median issuer
_MOST_SIDES = 10
_LEAST_COUPON = 0.0015  # for the largest in a book; below it, decimals stand under per cent


def doubts(
    tables: Sequence[Table], figures: IssuerFigures, issuers: set[str | None]
) -> Iterator[Caveat]:
    """The first table is that of the positions."""
    for table in tables:
        yield from money.warnings_of_ignored_currencies(table)
        yield from _of_columns(table)
    for message in _unlikely_units(tables, figures, issuers):
        yield Caveat(code="check_units", message=message)
    volatilities = ("market.equity.volatility", "process.volatility")
    if not any(table.has(name) for table in tables for name in volatilities):
        message = "No column was read as Equity Vol, so each volatility is fitted to quotes alone."
        yield Caveat(code="column_not_read", message=message)
    if total := next(filter(names_a_total, filter(None, tables[0].values("id"))), None):
        message = f"{shown(total)} is read as a position. If it is a total, take it out."
        yield Caveat(code="possible_total", message=message)
    if not tables[0].has("side"):
        yield from _unread_sides(tables[0])


def unused_meanings(tables: Sequence[Table], options: TableOptions) -> Iterator[Caveat]:
    """A slip in the option `columns` leaves the column that was meant unread."""
    texts = [heading.text for table in tables for heading in table.headings]
    present = {key(name) for text in texts for name in (text, split_unit(text)[0])}
    for name, _, field in (item.rpartition("=") for item in options.columns):
        if field != AS_TEXT and key(name) not in present:
            message = f"The option columns maps {shown(name)}, but no column has that heading."
            yield Caveat(code="column_not_read", message=message)


def _of_columns(table: Table) -> Iterator[Caveat]:
    for column in table.columns():
        heading, reader = shown(table.heading(column.name).text), table.reader(column.name)
        if reader.unit_is_inferred:
            message = f"{heading} has no unit. Its numbers show it to be in per cent."
            yield Caveat(code="unit_inferred", message=message)
        if column.path[:1] == (QUOTES,) and reader.not_available:
            message = f"Where {heading} is not available, the issuer is fitted without it."
            yield Caveat(code="quote_not_available", message=message)


def _unlikely_units(
    tables: Sequence[Table], figures: IssuerFigures, issuers: set[str | None]
) -> Iterator[str]:
    lines = [line for table in tables for line in table.skipped if line.reason in ("title", "note")]
    scales = (c for line in lines for c in line.row.cells if _SCALE_IN_A_TITLE.search(text_of(c)))
    if title := next(scales, None):
        yield f"{shown(title)} is not applied; a unit counts in a heading or a row of units."
    coupons = [rate for rate in tables[0].values(COUPON) if isinstance(rate, float)]
    if 0 < max(coupons, default=0) < _LEAST_COUPON:
        yield f"The largest coupon is {100 * max(coupons):g}%. Check the column's unit."
    firms = [[figures.value(n, f) for f in ("debt.face", "market.equity.value")] for n in issuers]
    ratios = [debt / equity for debt, equity in firms if debt and equity]
    if ratios and not 1 / _MOST_LEVERAGE < (ratio := median(ratios)) < _MOST_LEVERAGE:
        yield f"The median issuer's debt is {ratio:.3g} times its equity. Are both in one unit?"


def _unread_sides(table: Table) -> Iterator[Caveat]:
    """Long and Short may as well be buckets of maturity, so they give no sign by themselves."""
    for heading in table.headings:
        is_unknown = heading.text and not (heading.column or heading.ignored)
        if is_unknown and len(cells := set(table.cells(heading))) <= _MOST_SIDES:
            words = {text_of(cell).casefold() for cell in cells} - {""}
            if words & {"short", "sell"} and words <= {"long", "short", "buy", "sell"}:
                message = f"{shown(heading.text)} is carried as text. To give signs, head it Side."
                yield Caveat(code="column_not_read", message=message)
