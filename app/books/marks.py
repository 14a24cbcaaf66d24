"""A table's prices and market values, as marks and as amounts held.

    market value = par × factor × (clean price + accrued interest) / 100 × exchange rate

A row that lacks its par or its price gets it from this, and a row that has all three is checked.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any

from app.books.accrual import Accruals
from app.books.currencies import Currencies
from app.books.descriptions import DEFAULTED
from app.books.instrument_rows import LARGEST_AMOUNT, RowPosition
from app.books.issuer_headings import PRICES, VALUES
from app.tables.cells import shown
from app.tables.headings import words_of
from app.tables.table import Table
from app.tables.units import codes_of
from engine.spec.problems import FieldError, RequestError
from engine.spec.results import Caveat
from engine.spec.unsupported import FEATURES

_ROUNDING = 0.03  # per 100: exports round prices and coupons to two decimals
_ROW_GAP, _TOTAL_GAP = 0.01, 5e-4  # shares of a market value, beyond which it does not tie
_SAME_MONEY = 0.02  # in the log of a ratio of amounts
_LEAST_PRICE = 2.5  # for the median bond; below it, prices are more likely per unit of face
_TERMS = {"call_schedule", "put_schedule", "floating", "coupon_steps", "sinking_schedule"}
_WITHOUT_A_YIELD = {DEFAULTED} | {feature.name for feature in FEATURES if not feature.terms}


class Marks:
    """Gives a table's positions their marks and notionals. Methods raise RequestError."""

    def __init__(
        self,
        table: Table,
        positions: Sequence[RowPosition],
        currencies: Currencies,
        accruals: Accruals,
    ) -> None:
        self._table, self._positions = table, positions
        self._currencies, self._accruals = currencies, accruals
        self._price_column = next(filter(table.has, PRICES), PRICES[0])
        self._value_column = next(filter(table.has, VALUES), VALUES[-1])
        self._prices = table.values(self._price_column)
        self._values = table.values(self._value_column)
        self._yields, self._workouts = table.values("yield_to_worst"), table.values("workout_date")
        self._is_scaled = not table.has("notional") or _is_current(table.heading("notional").text)
        self._ties: list[tuple[float, float, float, int]] = []  # full, clean, the file's, the row
        self._bonds = [position for position in positions if position.kind == "bond"]
        for bond in self._bonds:
            if DEFAULTED in bond.missing:
                bond.instrument["coupon_rate"] = 0.0  # it trades without accrued interest
        self._price_currency = self._currency_in(self._price_column)
        self._value_currency = self._currency_in(self._value_column)
        self.warnings: list[Caveat] = []
        self._is_local = self._values_are_local()

    def apply(self) -> None:
        """Set each position's notional and mark, or its error."""
        for position in self._positions:
            try:
                if position.kind == "bond":
                    self._mark(position)
                elif position.kind == "cash":
                    self._carry(position)
                elif position.kind and self._prices[position.index] is not None:
                    position.notes += ("swap_price",)
            except RequestError as error:
                position.fail(*error.errors)
        self.warnings += self._doubts()

    def _cell(self, values: list[Any], index: int) -> float | None:
        if isinstance(value := values[index], FieldError):
            raise RequestError(value)
        if value is not None and not abs(value) <= LARGEST_AMOUNT:
            name = self._price_column if values is self._prices else self._value_column
            raise RequestError(self._table.error(name, index, "is too large"))
        return value  # type: ignore[no-any-return]

    def _mark(self, bond: RowPosition) -> None:
        index, par = bond.index, bond.notional
        price = self._clean_price(bond)
        factor = 1.0 if self._is_scaled else bond.factor
        if par is not None and price is not None:
            factor = self._checked(bond, price, factor)
        elif (value := self._local_value(index)) is not None and (par or price):
            is_full = self._value_column == "full_value" or (
                self._value_column == "market_value" and price is not None
            )
            accrued = self._accruals.per_100(bond.instrument) if is_full else 0.0
            if price is not None and price + accrued > 0:
                bond.notional, factor = 100 * value / (price + accrued), 1.0
                bond.notes += ("par_from_value",)
            elif par:
                price = 100 * abs(value / (par * factor)) - accrued
                is_stated = self._value_column != "market_value"
                bond.notes += () if is_stated else ("price_from_value",)
        bond.factor = factor
        if price is None:
            bond.notes += ("no_mark",)
        else:
            self._set_mark(bond, price)

    def _set_mark(self, bond: RowPosition, price: float) -> None:
        index, details = bond.index, bond.details
        details["clean_price_per_100"] = price
        if bond.missing:
            names = bond.missing.keys() - (
                {"floating"} if "fixed-to-floating" in bond.missing else ()
            )  # type: ignore[operator]
            details["missing_terms"] = ", ".join(sorted(names))
        if _WITHOUT_A_YIELD & bond.missing.keys() or _TERMS & bond.instrument.keys():
            return
        workout, worst = self._workouts[index], self._yields[index]
        if isinstance(workout, FieldError):
            raise RequestError(workout)
        if workout and "maturity" not in bond.instrument:
            if workout != bond.instrument.get("maturity_date"):
                details["workout_date"] = workout
        elif isinstance(worst, float) and abs(worst) <= 1:
            details["yield_to_worst"] = worst
        elif worst is not None:
            bond.notes += ("yield_not_read",)

    def _clean_price(self, bond: RowPosition) -> float | None:
        if (price := self._cell(self._prices, bond.index)) is None:
            return None
        if price <= 0:
            raise RequestError(
                self._table.error(self._price_column, bond.index, "must be positive")
            )
        code, stated = self._currencies.of_rows[bond.index], self._price_currency
        if stated and code and code != stated:
            price /= self._rate(code, stated, self._price_column, bond.index)
        if self._price_column == "full_price_per_100":
            price -= self._accruals.per_100(bond.instrument)
        return price

    def _checked(self, bond: RowPosition, price: float, factor: float) -> float:
        """Note how a bond's value compares with the file's, and give the factor that applies.

        The file's value settles two things that exports leave open: whether par is before or after
        its factor, and whether a new bond's first coupon is short or long.
        """
        with contextlib.suppress(RequestError):  # what is wrong with a bond, the engine will say
            if (value := self._local_value(bond.index)) is not None and bond.notional:
                given, par = abs(value), abs(bond.notional) / 100
                full = price + self._accruals.per_100(bond.instrument)
                if abs(par * full - given) < abs(par * factor * full - given):
                    factor = 1.0
                par *= factor
                if given > par * (full + _ROUNDING) and self._value_column != "clean_value":
                    long = self._accruals.with_long_first_coupon(bond.instrument)
                    other = price + self._accruals.per_100(long) if long else math.inf
                    if long and abs(par * other - given) <= par * _ROUNDING:
                        bond.instrument, full = long, other
                        bond.notes += ("long_first_coupon",)
                rate = abs(self._values[bond.index]) / given if given else 1.0
                self._ties.append((par * full * rate, par * price * rate, given * rate, bond.index))
        return factor

    def _carry(self, cash: RowPosition) -> None:
        """Cash is worth its market value, in the money of that column, or else its amount."""
        if (value := self._cell(self._values, cash.index)) is None:
            return
        currencies, amount = self._currencies, cash.notional
        code = currencies.of_rows[cash.index]
        money_of = self._value_currency or currencies.base
        is_its_own = bool(
            amount and value / amount > 0 and abs(math.log(value / amount)) < _SAME_MONEY
        )
        if len(currencies.held) == 1 and not money_of and amount and not is_its_own:
            money_of = min(currencies.held)
        if not (self._says_local() or (self._is_local and len(currencies.held) > 1)):
            if money_of or self._is_local:
                currencies.of_rows[cash.index] = money_of or code
            elif not is_its_own:
                value = self._local_value(cash.index) or 0.0
        cash.notional = value + 0.0

    def _local_value(self, index: int) -> float | None:
        """A row's market value in the position's own currency."""
        value, code = self._cell(self._values, index), self._currencies.of_rows[index]
        if value is None or code is None or self._is_local:
            return value
        money_of = self._value_currency or self._currencies.base
        if self._is_local is None and self._currencies.price(code, money_of) != 1:
            cause = (
                f"may be in {code} or in the base currency; put (local) or a code in its heading"
            )
            raise RequestError(self._table.error(self._value_column, index, cause))
        return value / self._rate(code, money_of, self._value_column, index)

    def _rate(self, code: str, money_of: str | None, column: str, index: int) -> float:
        if code == money_of:
            return 1.0
        if rate := self._currencies.price(code, money_of):
            return rate
        cause = f"is not in {code}, whose exchange rate is unknown; give it in the option fx"
        raise RequestError(self._table.error(column, index, cause))

    def _currency_in(self, column: str) -> str | None:
        """The currency that a column's heading states."""
        if not self._table.has(column):
            return None
        codes = codes_of(self._table.heading(column).unit.currency or "")
        known = [code for code in codes if code in (*self._currencies.held, self._currencies.base)]
        return next(iter(known or codes), None) if len(known or codes) == 1 else None

    def _says_local(self) -> bool:
        heading = self._table.heading(self._value_column)
        return "local" in words_of(f"{heading.text} {heading.unit.label}").split()

    def _values_are_local(self) -> bool | None:
        """Whether market values are in each position's own currency; None if nothing tells."""
        currencies = self._currencies
        money_of = self._value_currency or currencies.base
        if not self._table.has(self._value_column) or self._says_local():
            return True
        if len(currencies.held | ({money_of} if money_of else set())) < 2:
            return True
        implied = {} if self._price_currency else self._implied_rates()
        currencies.settle_direction(implied)
        foreign = {c: rates for c, rates in implied.items() if currencies.price(c, money_of) != 1}
        if not foreign:
            return False if money_of or self._price_currency else None

        def misfit(code: str, rate: float | None) -> float:
            return min(abs(math.log(r / rate)) for r in foreign[code]) if rate else _SAME_MONEY

        if sum(misfit(c, 1) - misfit(c, currencies.price(c, money_of)) for c in foreign) >= 0:
            return False
        self._doubt_the_prices(min(foreign))
        return True

    def _implied_rates(self) -> dict[str, list[float]]:
        """For each currency, the median of market value over local value: clean, and full."""
        ratios: dict[str, list[tuple[float, float]]] = {}
        for bond in self._bonds:
            with contextlib.suppress(RequestError):
                code, value = (
                    self._currencies.of_rows[bond.index],
                    self._cell(self._values, bond.index),
                )
                if code and value and bond.notional and (price := self._clean_price(bond)):
                    full = price + self._accruals.per_100(bond.instrument)
                    per_100 = 100 * abs(value / bond.notional)
                    if bond.factor == 1 and min(price, full, per_100) > 1e-9:
                        ratios.setdefault(code, []).append((per_100 / price, per_100 / full))
        return {code: list(map(median, zip(*found, strict=True))) for code, found in ratios.items()}

    def _doubt_the_prices(self, code: str) -> None:
        """Foreign bonds tie without an exchange rate: either both columns are local, or neither."""
        price, value = (self._table.heading(n) for n in (self._price_column, self._value_column))
        message = (
            f"ties to {shown(value.text)} without an exchange rate for bonds in {code}, so both "
            "are in the bond's currency or both are converted. Say which in the option columns: "
            f"{value.text}=market_value (local), or {price.text}=price (USD) with the currency"
        )
        stated = (
            self._value_currency
            or words_of(self._table.heading("currency").text) == "market currency"
        )
        if stated:  # iShares, whose heading that is, converts its prices
            raise RequestError(price.error(message))
        message = f"{shown(price.text)} {message}. They are taken to be in the bond's."
        self.warnings.append(Caveat(code="currency_assumed", message=message))

    def _doubts(self) -> Iterator[Caveat]:
        prices = [p.details[PRICES[0]] for p in self._bonds if PRICES[0] in p.details]
        if prices and not _LEAST_PRICE < (usual := median(prices)) < 1000 / _LEAST_PRICE:
            message = f"The median price is {usual:.4g}. Prices are read per 100 of face."
            yield Caveat(code="check_units", message=message)
        if not self._table.has(self._value_column):
            return
        heading = self._table.heading(self._value_column)
        if gap := self._gap():
            yield Caveat(code="value_not_tied", message=f"{gap[0]} {shown(heading.text)}{gap[1]}")
        sizes = [
            abs(v) if isinstance(v, float) and abs(v) <= LARGEST_AMOUNT else 0 for v in self._values
        ]
        if lost := sum(sizes[p.index] for p in self._positions if p.error):
            share = f"{100 * lost / sum(sizes):.3g}% of the gross {shown(heading.text)}"
            yield Caveat(
                code="value_not_tied", message=f"Rows that could not be read hold {share}."
            )

    def _gap(self) -> tuple[str, str] | None:
        """How the bonds' values differ from the file's, before and after the column's name."""
        if not self._ties:
            return None
        full, clean, given = (sum(tie[n] for tie in self._ties) for n in range(3))
        is_clean = self._value_column == "clean_value" or (
            self._value_column == "market_value" and abs(clean - given) < abs(full - given)
        )
        gaps = {tie[3]: tie[is_clean] - tie[2] for tie in self._ties}
        wide = [i for _, _, value, i in self._ties if abs(gaps[i]) > _ROW_GAP * value]
        if not (wide or abs(full - given) > _TOTAL_GAP * given):
            return None
        opening = f"At their prices the bonds are worth {full:,.0f}, against {given:,.0f} in"
        if is_clean and not wide and abs(clean - given) <= _TOTAL_GAP * given:
            return opening, ", which leaves out accrued interest."
        worst = max(wide or gaps, key=lambda index: abs(gaps[index]))
        return opening, (
            f". Rows that differ by over {_ROW_GAP:.0%}: {len(wide):,}. The largest gap is in row "
            f"{self._table.rows[worst].number}. Check the valuation date, the coupon frequency, "
            "the day count and the units."
        )


def _is_current(heading: str) -> bool:
    """Whether a heading says that its faces are after their factors."""
    return "current" in words_of(heading).split()


def settle_notionals(table: Table, positions: Sequence[RowPosition]) -> None:
    """Apply the factors, and fail the positions that lack an amount, or terms and a mark."""
    is_scaled = table.has("notional") and _is_current(table.heading("notional").text)
    for position in (position for position in positions if position.kind):
        if position.missing and PRICES[0] not in position.details:
            position.fail(*(cell.error(name) for name, cell in position.missing.items()))
        elif position.notional is None:
            position.fail(table.error("notional", position.index, "must hold a number"))
        elif position.factor != 1 and not is_scaled:
            position.notional *= position.factor
            position.notes += ("factor",)
        if not abs(position.notional or 0) <= LARGEST_AMOUNT:
            position.notional = None
            position.fail(table.error("notional", position.index, "is too large"))
