"""The terms of a valuation, gathered from options, columns, and the curve and scenario tables."""

import contextlib
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

from app.books.curve_tables import Curve, read_curves
from app.books.issuer_headings import BOOK_FIELDS
from app.books.options import BookOptions, naming_options, with_options
from app.books.positions import terms_of
from app.books.scenario_tables import read_scenarios
from app.books.side_tables import SideTables
from app.settings import Limits
from app.tables.cells import shown
from app.tables.columns import put
from app.tables.table import Table
from engine.spec.portfolio import BookTerms
from engine.spec.problems import FieldError, RequestError, refuse
from engine.spec.results import Caveat

Json = dict[str, Any]


def terms_of_tables(
    table: Table,
    sides: SideTables,
    options: BookOptions,
    limits: Limits,
    warnings: list[Caveat],
    *,
    currencies: Collection[str] = (),
    valuation_date: date | str | None = None,
    base_currency: str | None = None,
    fx: Mapping[str, float] | None = None,
) -> BookTerms:
    """The terms of a table of positions, which holds these `currencies`.

    The other keywords are what its file states outside its columns. Options overrule them, and
    options and a curve overrule columns, with a warning: yesterday's export is valued today.
    """
    given = with_options({}, options)
    data: Json = {"valuation_date": str(valuation_date)} if valuation_date else {}
    data |= _of_columns(table, given, sides.has("curve"), warnings) | given
    if (
        fx
        and base_currency
        and data.setdefault("base_currency", base_currency) in (*fx, base_currency)
    ):
        prices = {**fx, base_currency: 1.0}  # in the file's base, which may not be the book's
        base = prices.pop(data["base_currency"])
        data["fx"] = {name: price / base for name, price in prices.items()} | data.get("fx", {})
    with naming_options(options):
        return terms_of(_with_sides(data, sides, options, limits, warnings, currencies), limits)


def with_sides(
    data: Json, sides: SideTables, options: BookOptions, limits: Limits, warnings: list[Caveat]
) -> Json:
    """A book of issuers or an issuer in JSON, with what its options and side tables add to it."""
    for name in ("marks", "coupon_frequency", "day_count"):
        if getattr(options, name):
            raise refuse(name, "applies only to a table; in JSON each position states its own")
    return _with_sides(with_options(data, options), sides, options, limits, warnings, ())


def _with_sides(
    data: Json,
    sides: SideTables,
    options: BookOptions,
    limits: Limits,
    warnings: list[Caveat],
    held: Collection[str],
) -> Json:
    curves: list[Curve] = []
    if sides.has("curve"):
        for name in filter(data.get, ("rates", "curves")):
            field = name if options.rate is None else "rate"
            raise refuse(field, "is given beside a curve; give one of them")
        curves = read_curves(sides, _today(data), options, limits, warnings)
    for name in () if curves else ("curve_kind", "curve_compounding", "curve_date"):
        if getattr(options, name):
            raise refuse(name, "applies only to a curve's file or sheet, and there is none")
    if not curves and held and data.get("rates"):
        curves = [Curve(data.pop("rates"), None, False)]
    if curves:
        data |= _by_currency(curves, data, set(held), warnings)
    if sides.has("scenarios") and isinstance(own := data.get("scenarios") or [], list | tuple):
        data["scenarios"] = [*read_scenarios(sides, options, limits), *own]
    return data


def _today(data: Json) -> date | None:
    with contextlib.suppress(ValueError):  # validation names it
        return date.fromisoformat(str(data.get("valuation_date")))
    return None


def _by_currency(curves: list[Curve], data: Json, held: set[str], warnings: list[Caveat]) -> Json:
    """`rates` for a book in one currency, and else `curves` and the `base_currency`."""
    base = data.get("base_currency") or _base_currency(curves, data.get("fx"), held)
    if not isinstance(base, str):
        return {"rates": curves[0].rates}
    usual = min(held) if len(held) == 1 else base
    if len(curves) == len(held | {base}) == 1 and not curves[0].currency_is_certain:
        if curves[0].currency not in (None, base):
            message = f"The curve seems to be for {curves[0].currency}, but the book is in {base}."
            warnings.append(Caveat(code="curve_assumed", message=message))
        curves = [curves[0]._replace(currency=base)]
    found: Json = {}
    for curve in curves:
        if (currency := curve.currency or usual) in found:
            cure = "give each its currency, in a column Currency or in a name such as curve EUR"
            raise refuse("curve", f"is given twice for {shown(currency)}; {cure}")
        found[currency] = curve.rates
        if not curve.currency and len(held | {base}) + len(curves) > 2:
            message = f"The riskless rates that name no currency are taken for {currency}'s."
            warnings.append(Caveat(code="curve_assumed", message=message))
    if usual not in found:
        raise refuse("curve", f"is for {', '.join(found)}, but the book needs one for {usual}")
    if held == {base} and not data.get("fx"):
        return {"rates": found[base]}
    if list(found) == [base]:
        return {"rates": found[base], "base_currency": base}
    return {"curves": found, "base_currency": base}


def _base_currency(curves: list[Curve], fx: Any, held: set[str]) -> str | None:
    """The one currency without a price in `fx`; None if nothing names more than one."""
    if not held and len(curves) == 1:
        return None
    prices = fx if isinstance(fx, Mapping) else {}
    named = held or {curve.currency for curve in curves if curve.currency}
    if len(unpriced := [name for name in named if prices.get(name, 1) == 1]) == 1 and (
        held or prices
    ):
        return unpriced[0]
    if not named:
        raise refuse("curve", "is given twice, as sheets or files of that name")
    cure = "give it, a price of each other currency in the option fx, and a curve for each"
    mix = f"{'positions' if held else 'curves'} in {' and '.join(sorted(named))}"
    raise refuse("base_currency", f"is required, since there are {mix}; {cure}")


def _of_columns(table: Table, given: Json, has_curve: bool, warnings: list[Caveat]) -> Json:
    """The valuation date and the rates that a table repeats on its rows, unless overruled."""
    stated = {
        "valuation_date": given.get("valuation_date"),
        "rates.rate": given.get("rates", {}).get("rate"),
    }
    data: Json = {}
    for heading in list(table.headings):
        if (column := heading.column) is None or not _is_the_books(column.name):
            continue
        block = column.path[0]
        if block in given or (has_curve and block == "rates"):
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
    return data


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
