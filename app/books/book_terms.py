"""The valuation date and the curve of a table of issuers, from options, columns or a sheet."""

from datetime import date
from typing import Any

from app.books.issuer_headings import BOOK_FIELDS
from app.books.options import BookOptions, with_options
from app.books.positions import terms_of
from app.settings import Limits
from app.tables.cells import shown
from app.tables.columns import put
from app.tables.headings import MAX_ERRORS
from app.tables.table import Table
from engine.spec.dates import DAYS_A_YEAR, years_between
from engine.spec.portfolio import BookTerms
from engine.spec.problems import FieldError, RequestError, refuse
from engine.spec.results import Caveat

_YEARS = {"Y": (1, 1), "M": (1, 12), "W": (7, DAYS_A_YEAR), "D": (1, DAYS_A_YEAR)}


def years_of(tenor: str) -> float:
    """Those of a tenor such as 18M."""
    numerator, denominator = _YEARS[tenor[-1]]
    return int(tenor[:-1]) * numerator / denominator


def terms_of_tables(
    table: Table, curve: Table | None, options: BookOptions, limits: Limits, warnings: list[Caveat]
) -> BookTerms:
    """Options and a curve overrule columns, with a warning: yesterday's export is valued today."""
    given = with_options({}, options)
    if curve and "rates" in given:
        raise refuse("rate", "is given beside a curve; give one of them")
    stated = {"valuation_date": given.get("valuation_date"), "rates.rate": options.rate}
    data: dict[str, Any] = {}
    for heading in list(table.headings):
        if (column := heading.column) is None or not _is_the_books(column.name):
            continue
        block = column.path[0]
        if block in given or (curve and block == "rates"):
            alike = (None, stated.get(column.name), "flat")
            if any(value not in alike for value in table.values(column.name)):
                other = "the curve" if block not in given else "the option"
                message = f"{shown(heading.text)} differs from {other}, which overrules it."
                warnings.append(Caveat(code="column_overruled", message=message))
            table.leave_unread(column.name)
        elif (value := _one_value(table, column.name)) is not None:
            put(data, column.path, value)
    if "rates" in data:
        data["rates"].setdefault("type", "flat" if "rate" in data["rates"] else "curve")
    data |= given
    if curve:
        data["rates"] = _curve(curve, data.get("valuation_date"))
    return terms_of(data, limits)


def _is_the_books(name: str) -> bool:
    return name in BOOK_FIELDS or name.rpartition(".")[0] in BOOK_FIELDS


def _one_value(table: Table, name: str) -> Any:
    values, heading = table.values(name), table.heading(name)
    given = [index for index, value in enumerate(values) if value is not None]
    for index in given:
        if isinstance(values[index], FieldError):
            raise RequestError(values[index])
        if values[index] != values[given[0]]:
            cells = f"{table.cite(heading, index)} disagrees with {table.cite(heading, given[0])}"
            raise refuse(name, f"{cells}; a book has only one")
    return values[given[0]] if given else None


def _curve(table: Table, today: str | None) -> dict[str, Any]:
    """Discount factors are read before zero rates, since they leave no doubt of compounding."""
    name = "rates.discount_factors" if table.has("rates.discount_factors") else "rates.zero_rates"
    if name == "rates.discount_factors" and table.has("rates.zero_rates"):
        table.leave_unread("rates.zero_rates")
    if not (table.has(name) and table.has("rates.tenors") and table.rows):
        raise refuse("curve", "needs rows under Tenor or Date, and Zero Rate or Discount Factor")
    columns = {field: table.values(field) for field in ("rates.tenors", name)}
    errors = list(table.row_errors().values()) + [
        value or table.error(field, index, "must hold a value")
        for field, values in columns.items()
        for index, value in enumerate(values)
        if value is None or isinstance(value, FieldError)
    ]
    if errors:
        raise RequestError(*errors[:MAX_ERRORS])
    times = [_years(term, today) for term in columns["rates.tenors"]]
    points = sorted(zip(times, columns[name], strict=True))
    if points[0][0] < 0:
        raise RequestError(table.error("rates.tenors", times.index(points[0][0]), "is in the past"))
    points = [point for point in points if point[0]]
    values = {name.removeprefix("rates."): [value for _, value in points]}
    return {"type": "curve", "tenors": [time for time, _ in points]} | values


def _years(term: str | float, today: str | None) -> float:
    if not isinstance(term, str):
        return term
    if term[-1] in _YEARS:
        return years_of(term)
    if today is None:
        raise refuse("valuation_date", "is required, since the curve has dates")
    return years_between(date.fromisoformat(today), date.fromisoformat(term))
