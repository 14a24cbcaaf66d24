"""Refuse a table of issuers whose headings do not make a book."""

from collections.abc import Sequence

from app.books.issuer_figures import is_an_issuers
from app.books.issuer_headings import (
    CLASSES,
    PRICES,
    QUOTES,
    RECOVERIES,
    SPELT_ISSUERS,
    SPELT_POSITIONS,
    VALUES,
)
from app.books.misspellings import check_spelling
from app.tables import dates, numbers
from app.tables.cells import key, shown, text_of
from app.tables.table import Table
from engine.spec.problems import FieldError, RequestError, refuse

_MATURITIES = ("instrument.maturity_date", "instrument.maturity", "instrument.tenor")
_EQUITY = ("market.equity.value", "process.value", "free")
_DENOMINATIONS = {100, 1000, 2000, 5000, 10_000, 50_000, 100_000}
_CURE = "or say which heading it is in the option columns"


def check_headings(tables: Sequence[Table], terms: Table | None, marks: bool) -> None:
    """Refuse misspelt or missing headings. `tables` are those of the positions and issuers."""
    columns = [column for table in (*tables, terms) if table for column in table.columns()]
    present = {column.name for column in columns}
    by_seniority = [column for column in columns if column.path[:1] == (RECOVERIES,)]
    if by_seniority or "recovery.of_face" in present:
        present.add("instrument.recovery_rate")
    for table, known in zip(tables, (SPELT_POSITIONS, SPELT_ISSUERS), strict=False):
        check_spelling(table, known, present)
    if terms:
        check_spelling(terms, SPELT_POSITIONS, present)
    given = {c.name for table in (tables[0], terms) if table for c in table.columns()}
    of_issuers = [column for column in columns if is_an_issuers(column)]
    given |= {column.name for column in of_issuers}
    given |= {"debt.face" for column in of_issuers if column.path[0] == CLASSES}
    is_priced = not given.isdisjoint(PRICES)
    required = {  # each by any one of these fields
        "Issuer": ("issuer", "name"),
        "Nominal or Par Value": ("notional", *(VALUES if is_priced else ())),
        "Maturity": _MATURITIES,
    }
    blocks = {column.path[:2] for column in of_issuers}
    if blocks & {("market", "equity"), ("process", "value")} or "debt.face" in given:
        required |= {"Total Debt": ("debt.face",), "Market Cap": _EQUITY}
    errors = [
        FieldError(field=fields[0], message=f"is a required column: head it {heading}, {_CURE}")
        for heading, fields in required.items()
        if given.isdisjoint(fields)
    ]
    has_credit = any(b[0] in (QUOTES, "background", "market") for b in blocks) or len(required) > 3
    if not (is_priced or not given.isdisjoint(VALUES) or (has_credit and not marks)):
        errors.append(FieldError(field=PRICES[0], message=_no_prices(marks, has_credit)))
    if errors:
        raise RequestError(*errors)
    if len(tables) > 1 and not tables[1].has("issuer"):
        raise refuse("issuers", "needs a column Issuer")
    if by_seniority and "seniority" not in given:
        raise refuse("seniority", f"is a required column, since there is {by_seniority[0].name}")
    if tables[0].has("notional"):
        _check_notional(tables[0])
    _check_titles(tables[0])


def _no_prices(marks: bool, has_credit: bool) -> str:
    if has_credit:
        return f"is a required column with the option marks: head it Price, {_CURE}"
    price = "a column Price or Market Value" if marks else "the option marks and a column Price"
    figures = "the issuers' figures (CDS 5Y, or Market Cap, Total Debt and Equity Vol)"
    return f"nothing tells what the bonds are worth: give {price}, or {figures}"


def _check_notional(table: Table) -> None:
    """Beside a Quantity, a Face Value may be that of one bond."""
    quantities = [h for h in table.headings if not h.column and key(h.text) in ("quantity", "qty")]
    heading = table.heading("notional")
    for quantity in quantities:
        differs = not quantity.ignored and table.cells(quantity) != table.cells(heading)
        if differs and set(table.values("notional")) - {None} <= _DENOMINATIONS:
            message = f"may be the face of one bond, beside {shown(quantity.text)}"
            cure = "give the face held, and name the other column in the option ignore_columns"
            raise RequestError(heading.error(f"{message}; {cure}"))


def _check_titles(table: Table) -> None:
    amount = table.heading(next(filter(table.has, ("notional", *VALUES)))).place
    maturities = [table.heading(name).place for name in _MATURITIES if table.has(name)]
    for row in (line.row for line in table.skipped if line.reason == "title"):
        is_dated = any(dates.readings(text_of(row.cell(n)), dates.SERIAL_EPOCH) for n in maturities)
        if is_dated and numbers.readings(text_of(row.cell(amount))).values:
            raise refuse("body", f"has a position in row {row.number}, above its header")
