"""A book of issuers from its tables: the positions, and perhaps the issuers and the curve."""

from collections.abc import Iterator, Sequence

from app.books import money
from app.books.book_terms import terms_of_tables
from app.books.descriptions import Descriptions
from app.books.doubts import doubts, unused_meanings
from app.books.instrument_rows import COUPON, InstrumentRows
from app.books.issuer_figures import IssuerFigures, is_an_issuers, issuer_key
from app.books.issuer_headings import (
    ISSUER_HEADINGS,
    POSITION_HEADINGS,
    QUOTES,
    RECOVERIES,
    issuer_column,
)
from app.books.misspellings import check_spelling
from app.books.options import BookOptions
from app.books.positions import book_of_issuers, problem_of
from app.books.side_tables import SideTables
from app.books.table_reading import Carried, reading_of
from app.settings import Limits
from app.tables import dates, numbers
from app.tables.cells import key, shown, text_of
from app.tables.table import Table
from engine.books.issuers import IssuerBook, IssuerHolding
from engine.spec.issuer_instruments import MAX_ID_LENGTH
from engine.spec.problems import FieldError, RequestError, refuse
from engine.spec.results import Caveat

_REQUIRED = {  # each by any one of these fields
    "Issuer": ("issuer",),
    "Nominal or Par Value": ("notional",),
    "Maturity": ("instrument.maturity_date", "instrument.maturity", "instrument.tenor"),
    "Total Debt": ("debt.face",),
    "Market Cap": ("market.equity.value", "process.value", "free"),
}
_NOT_CARRIED = ("id", "issuer")
_DENOMINATIONS = {100, 1000, 2000, 5000, 10_000, 50_000, 100_000}


def book_of_issuer_tables(
    table: Table, sides: SideTables, options: BookOptions, limits: Limits
) -> IssuerBook:
    """The book in a table of positions and its side tables. Raises RequestError."""
    own = sides.only("issuers", issuer_column, "Issuer and figures such as Market Cap")
    tables = [table, own] if own else [table]
    _check_headings(tables)
    spellings: dict[str, str] = {}
    issuers = _issuers(table, spellings)
    descriptions = Descriptions(table, issuers)
    bonds = set(range(len(issuers))) - descriptions.swaps - descriptions.faults.keys()
    if bonds and not table.has(COUPON):
        cure = "head it Coupon, and write 0 for a zero-coupon bond"
        raise refuse(COUPON, f"is a required column, since the table has bonds; {cure}")
    warnings: list[Caveat] = []
    terms = terms_of_tables(table, sides, options, limits, warnings)
    figures, own_issuers = IssuerFigures(), _issuers(own, spellings) if own else []
    out_of_step = table.row_errors()
    sound = [None if index in out_of_step else name for index, name in enumerate(issuers)]
    figures.gather(table, sound, descriptions.swaps)
    if own:
        for index, error in own.row_errors().items():
            figures.fail(own_issuers[index] or "", error)
        figures.gather(own, own_issuers, ())
    rows = InstrumentRows(table, descriptions, figures)
    carried = _carried(tables, descriptions)
    texts = _texts(table, carried)
    if own:
        of_issuers = dict(zip(own_issuers, _texts(own, carried), strict=True))
        blank = {column.name: "" for (name, _), column in carried.items() if name}
        texts = [t | of_issuers.get(name, blank) for t, name in zip(texts, issuers, strict=True)]
    holdings = list(_holdings(table, issuers, rows, texts))
    live = [index for index, holding in enumerate(holdings) if type(holding.instrument) is dict]
    if terms.valuation_date is None and _is_dated(tables, [holdings[index] for index in live]):
        raise refuse("valuation_date", "is required, since the book has dates or CDS tenors")
    _check_money(tables, live)
    every = [table, *sides.read]
    warnings += sides.warnings()
    warnings += doubts(tables, figures, set(issuers))
    warnings += unused_meanings(every, options)
    if count := rows.subordinated_at_senior_recovery:
        message = f"Subordinated positions ({count}) recover as senior ones; add a column Recovery."
        warnings.append(Caveat(code="seniority_not_priced", message=message))
    book = book_of_issuers(terms, figures.fields, holdings, limits)
    return book._replace(reading=reading_of(every, warnings, carried))


def _check_headings(tables: Sequence[Table]) -> None:
    columns = [column for table in tables for column in table.columns()]
    present = {column.name for column in columns}
    by_seniority = [column for column in columns if column.path[:1] == (RECOVERIES,)]
    if by_seniority or "recovery.of_face" in present:
        present.add("instrument.recovery_rate")
    for table, known in zip(tables, (POSITION_HEADINGS, ISSUER_HEADINGS), strict=False):
        check_spelling(table, known, present)
    given = {c.name for c in tables[0].columns()} | {c.name for c in columns if is_an_issuers(c)}
    cure = "or say which heading it is in the option columns"
    errors = [
        FieldError(field=fields[0], message=f"is a required column: head it {heading}, {cure}")
        for heading, fields in _REQUIRED.items()
        if given.isdisjoint(fields)
    ]
    if errors:
        raise RequestError(*errors)
    if not tables[-1].has("issuer"):
        raise refuse("issuers", "needs a column Issuer")
    if by_seniority and "seniority" not in given:
        raise refuse("seniority", f"is a required column, since there is {by_seniority[0].name}")
    _check_notional(tables[0])
    _check_titles(tables[0])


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
    notional = table.heading("notional").place
    maturities = [table.heading(name).place for name in _REQUIRED["Maturity"] if table.has(name)]
    for row in (line.row for line in table.skipped if line.reason == "title"):
        is_dated = any(dates.readings(text_of(row.cell(n)), dates.SERIAL_EPOCH) for n in maturities)
        if is_dated and numbers.readings(text_of(row.cell(notional))).values:
            raise refuse("body", f"has a position in row {row.number}, above its header")


def _issuers(table: Table, spellings: dict[str, str]) -> list[str | None]:
    """Each row's issuer, as it was first spelt."""
    names = table.values("issuer")
    valid = [name for name in dict.fromkeys(names) if name and len(name) <= MAX_ID_LENGTH]
    first = {name: spellings.setdefault(issuer_key(name), name) for name in valid}
    return list(map(first.get, names))


def _carried(
    tables: Sequence[Table], descriptions: Descriptions
) -> dict[tuple[str | None, int], Carried]:
    carried, taken = {}, set()
    for table in tables:
        for heading in table.headings:
            column, name = heading.column, heading.text
            is_text = not column or (column.kind == "text" and column.path[:1] != ("free",))
            if (
                name
                and is_text
                and not (heading.ignored or (column and column.name in _NOT_CARRIED))
            ):
                if name in taken:
                    name = f"{name} ({table.name + ' ' if table.name else ''}{heading.cell})"
                taken.add(name)
                field = None if table.name else descriptions.inspected.get(heading.place)
                carried[table.name, heading.place] = Carried(name, field)
    return carried


def _texts(table: Table, carried: dict[tuple[str | None, int], Carried]) -> list[dict[str, str]]:
    """Each row's carried cells, by their headings."""
    headings = [heading for heading in table.headings if (table.name, heading.place) in carried]
    names = [carried[table.name, heading.place].name for heading in headings]
    rows = zip(*(map(text_of, table.cells(heading)) for heading in headings), strict=True)
    return [dict(zip(names, row, strict=True)) for row in rows] or [{}] * len(table.rows)


def _holdings(
    table: Table, issuers: list[str | None], rows: InstrumentRows, texts: list[dict[str, str]]
) -> Iterator[IssuerHolding]:
    read = zip(table.values("id"), issuers, rows.read(issuers), texts, strict=True)
    for index, (id, issuer, (notional, instrument), columns) in enumerate(read):
        if id and len(id) > MAX_ID_LENGTH:
            id, instrument = None, problem_of([table.error("id", index, "is too long")])
        elif issuer is None and type(instrument) is dict:
            instrument = problem_of([table.error("issuer", index, "must name the issuer")])
        yield IssuerHolding(id, notional, issuer, instrument, columns)


def _is_dated(tables: Sequence[Table], holdings: Sequence[IssuerHolding]) -> bool:
    quotes = [(t, c.name) for t in tables for c in t.columns() if c.path[:1] == (QUOTES,)]
    return any("maturity" not in holding.instrument for holding in holdings) or any(
        any(table.values(name)) for table, name in quotes
    )


def _check_money(tables: Sequence[Table], live: Sequence[int]) -> None:
    """Rows that have failed are in no sum. Firms' figures need not be in the bonds' currency."""
    table = tables[0]
    held = money.mentions_in_amounts(table, "notional", live)
    for part in tables:
        indices = live if part is table else range(len(part.rows))
        for heading in part.headings:
            is_main = heading.column and heading.column.name == "currency"
            if is_main or (
                not (heading.ignored or heading.column) and money.holds_currencies(part, heading)
            ):
                mentions = money.mentions_in_text(part, heading, indices)
                money.require_one_currency(heading.text, mentions)
                held += mentions if is_main and part.name != "issuers" else []
    money.require_one_currency("notional", held)
    amounts = [(t, c.name) for t in tables for c in t.columns() if c.kind == "money"]
    of_firms = [(part, name) for part, name in amounts if name != "notional"]
    mentions = [
        mention
        for part, name in of_firms
        for mention in money.mentions_in_amounts(
            part, name, live if part is table else range(len(part.rows))
        )
    ]
    money.require_one_currency("debt.face", mentions)
    money.require_one_scale(of_firms)
