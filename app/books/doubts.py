"""Warnings on a table of issuers: what was assumed, and what may not be as it was meant."""

import re
from collections.abc import Iterator, Sequence
from statistics import median

from app.books import money
from app.books.instrument_rows import COUPON, RowPosition
from app.books.issuer_figures import IssuerFigures
from app.books.issuer_headings import QUOTES
from app.tables.cells import shown, text_of
from app.tables.footers import names_a_total
from app.tables.table import Table
from engine.spec.results import Caveat

ASSUMPTIONS = {
    "conventions_assumed": {
        "coupon_frequency": "Bonds without a Frequency ({}) pay twice a year; the option "
        "coupon_frequency sets it.",
        "euro_frequency": "Of those in euros ({}), most are likely to pay once a year.",
        "day_count": "Bonds without a Day Count ({}) accrue by 30/360; the option day_count "
        "sets it.",
        "swap_coupon": "Swaps without a coupon ({}) pay 100 bp.",
        "long_first_coupon": "New bonds whose market values show it ({}) have a long first coupon.",
    },
    "terms_assumed": {
        "call_style": "Bonds without a Call Style ({}) may be called on any day from their first "
        "call date.",
        "one_call_price": "Bonds with one call price above par ({}) keep it until maturity; a Call "
        "Schedule gives its steps.",
        "make_whole": "Make-whole calls ({}) are worth nothing, and no par call is given for them.",
        "perpetual": "Perpetual bonds without a call ({}) are never repaid.",
    },
    "amount_derived": {
        "par_from_value": "Bonds without a par amount ({}) get it from their market value, taken "
        "to include accrued interest; if it does not, map it to clean_value.",
        "price_from_value": "Bonds without a price ({}) get it from their market value, taken to "
        "leave out accrued interest; if it does not, map it to full_value.",
        "factor": "Amounts with a factor ({}) are multiplied by it; head them Current Face if "
        "they already are.",
    },
    "mark_not_read": {
        "no_mark": "Bonds without a price ({}) are valued on their issuers' curves.",
        "swap_price": "Swaps with a price ({}) are valued on their issuers' curves, not at it.",
        "yield_not_read": "Yields to worst that cannot be read ({}) give no workout date.",
    },
    "seniority_not_priced": {
        "subordinated": "Subordinated positions ({}) recover as senior ones; add a column "
        "Recovery.",
        "no_class": "Positions without a Seniority ({}) recover as their issuers' whole debt does.",
    },
}
"""By the code of a warning, its sentence for each note that a position may carry."""

_SCALE_IN_A_TITLE = re.compile(r"\b(thousands?|millions?|billions?|000s|mm|bn)\b|'000", re.I)
_MOST_LEVERAGE = 200  # debt over equity, or its inverse, for the median issuer
_LEAST_COUPON = 0.0015  # for the largest in a book; below it, decimals stand under per cent
_ROWS_NAMED = 3


def assumptions(table: Table, positions: Sequence[RowPosition]) -> Iterator[Caveat]:
    """One warning for each kind of assumption, with the number of rows that it touches."""
    rows: dict[str, list[int]] = {}
    for position in positions:
        for note in position.notes if position.kind else ():
            rows.setdefault(note, []).append(table.rows[position.index].number)
    for code, sentences in ASSUMPTIONS.items():
        if said := [text.format(_counted(rows[n])) for n, text in sentences.items() if n in rows]:
            yield Caveat(code=code, message=" ".join(said))


def doubts(
    tables: Sequence[Table], figures: IssuerFigures, issuers: set[str | None]
) -> Iterator[Caveat]:
    """Units that were inferred or look unlikely, and inputs that seem to be missing.

    The first table is that of the positions.
    """
    for table in tables:
        yield from money.warnings_of_ignored_currencies(table)
        yield from _of_columns(table)
    for message in _unlikely_units(tables, figures, issuers):
        yield Caveat(code="check_units", message=message)
    given = {column.name for table in tables for column in table.columns()}
    if figures.has_a_firm() and given.isdisjoint(
        ("market.equity.volatility", "process.volatility")
    ):
        message = "No column was read as Equity Vol, so each volatility is fitted to quotes alone."
        yield Caveat(code="column_not_read", message=message)
    names = dict.fromkeys((*tables[0].values("id"), *tables[0].values("name")))
    if total := next(filter(names_a_total, filter(None, names)), None):
        message = f"{shown(total)} is read as a position. If it is a total, take it out."
        yield Caveat(code="possible_total", message=message)


def _counted(rows: list[int]) -> str:
    if len(rows) > _ROWS_NAMED:
        return f"{len(rows):,} rows"
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows))}"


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
