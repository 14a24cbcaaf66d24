"""Checks on a table's money: one currency in a sum, and one scale within a firm."""

import re
from collections.abc import Iterable, Iterator, Sequence
from statistics import median

from app.tables.cells import is_not_available, key, shown, text_of
from app.tables.headings import Heading
from app.tables.table import Table
from app.tables.units import CURRENCY, CURRENCY_CODES, is_mixed
from engine.spec.problems import RequestError, refuse
from engine.spec.results import Caveat

_CURRENCY = re.compile(r"currency|ccy|crncy|wahrung|devise|divisa|^curr?$")
_CODES = frozenset(("", *CURRENCY_CODES.split()))
_MOST_APART = (
    100  # times, between a firm's sums of money; a bank's debt is some 50 times its equity
)

Mention = tuple[str, str]
"""A currency, and where it is stated."""


def holds_currencies(table: Table, heading: Heading) -> bool:
    """Whether a column holds currencies, by its heading or by cells that are all codes."""
    if _CURRENCY.search(key(heading.text)):
        return True
    return not heading.column and _CODES.issuperset(table.cells(heading))


def mentions_in_text(table: Table, heading: Heading, indices: Iterable[int]) -> list[Mention]:
    """The first mention of each currency in a column of currencies."""
    cells = table.cells(heading)
    pattern = r"\D+" if heading.column else rf"[A-Za-z]{{3}}|{CURRENCY}"
    first = {cells[index]: index for index in reversed(list(indices))}
    return [
        (_spelt(text_of(cell)), table.cite(heading, index))
        for cell, index in sorted(first.items(), key=lambda item: item[1])
        if re.fullmatch(pattern, text_of(cell)) and not is_not_available(cell)
    ]


def _spelt(currency: str) -> str:
    return currency if re.fullmatch(CURRENCY, currency) else key(currency).upper()


def mentions_in_amounts(
    table: Table, name: str, indices: Iterable[int], currencies: Sequence[str | None] = ()
) -> list[Mention]:
    """The first mention of each currency in a column of money, or in its heading."""
    if not (currencies or table.reader(name).currencies()):
        return []
    heading, currencies = table.heading(name), currencies or table.currencies(name)
    first = {currencies[index]: index for index in reversed(list(indices))}
    return [
        (
            currency,
            f"{shown(heading.text)} in cell {heading.cell}"
            if currency == heading.unit.currency
            else table.cite(heading, index),
        )
        for currency, index in sorted(first.items(), key=lambda item: item[1])
        if currency
    ]


def mix_among(mentions: Sequence[Mention]) -> str | None:
    """The mix in words, if no one currency can be meant by all of them."""
    if not is_mixed(currency for currency, _ in mentions):
        return None
    places = dict(reversed(mentions))
    names = list(dict.fromkeys(currency for currency, _ in mentions))[:10]
    return "mixes the currencies " + " and ".join(f"{n[:20]} ({places[n]})" for n in names)


def require_one_currency(field: str, mentions: Sequence[Mention]) -> None:
    if mix := mix_among(mentions):
        raise refuse(
            field,
            f"{mix}; give each position its own in a column Currency, or send a book for each",
        )


def warnings_of_ignored_currencies(table: Table) -> Iterator[Caveat]:
    """A warning for each column of mixed currencies that the sender had left unread."""
    for heading in table.headings:
        if (heading.ignored or heading.is_text) and holds_currencies(table, heading):
            mentions = mentions_in_text(table, heading, range(len(table.rows)))
            if mix := mix_among(mentions):
                message = f"{heading.text} {mix}. Nothing is converted, so totals have no meaning."
                yield Caveat(code="mixed_currencies", message=message)


def check_firms(
    tables: Sequence[Table], issuers: Sequence[Sequence[str | None]], by_issuer: bool
) -> None:
    """Refuse firms' figures in several currencies or scales. They need not be the bonds'.

    `issuers` has each table's rows' issuers. `by_issuer` lets each have a currency of its own.
    """
    columns, mentions = [], dict[str | None, list[Mention]]()
    for table, names in zip(tables, issuers, strict=True):
        rows: dict[str | None, list[int]] = {}
        for index, name in enumerate(names):
            rows.setdefault(name if by_issuer else None, []).append(index)
        for column in table.columns():
            if column.kind == "money" and column.path[:1] not in ((), ("notional",)):
                columns.append((table, column.name))
                currencies = table.currencies(column.name)
                for name, indices in rows.items() if any(currencies) else ():
                    found = mentions_in_amounts(table, column.name, indices, currencies)
                    mentions.setdefault(name, []).extend(found)
    for found in mentions.values():
        if mix := mix_among(found):
            raise refuse("debt.face", f"{mix}; give a firm's figures in one")
    require_one_scale(columns)


def require_one_scale(columns: Sequence[tuple[Table, str]]) -> None:
    """Refuse a firm's column without a scale beside one in millions, unless it is in units."""
    sizes = {True: list[tuple[Heading, float]](), False: list[tuple[Heading, float]]()}
    if len({table.reader(name).states_scale() for table, name in columns}) < 2:
        return
    for table, name in columns:
        if amounts := list(_amounts(table, name)):
            sizes[table.reader(name).states_scale()].append((table.heading(name), median(amounts)))
    for scaled, usual in sizes[True][:1]:
        for plain, size in sizes[False]:
            if not usual / _MOST_APART < size < usual * _MOST_APART:
                cure = "put (units), (k), (mm) or (bn) in its heading"
                message = f"has no unit, whereas {shown(scaled.text)} has one; {cure}"
                raise RequestError(plain.error(message))


def _amounts(table: Table, name: str) -> Iterator[float]:
    return (value for value in table.values(name) if isinstance(value, float) and value > 0)
