"""A table's prices as marks, and the amounts that are held.

    market value = par × factor × (clean price + accrued interest) / 100

A row that lacks its par or its price gets it from this, and a row that has all three is checked.
"""

import contextlib
from collections.abc import Iterator, Sequence
from statistics import median

from app.books.accrual import Accruals
from app.books.currencies import Currencies
from app.books.descriptions import DEFAULTED
from app.books.instrument_rows import LARGEST_AMOUNT, RowPosition
from app.books.issuer_headings import PRICES, SCHEDULES
from app.books.market_values import AmountColumn, MarketValues
from app.tables.table import Table
from engine.spec.problems import FieldError, RequestError
from engine.spec.results import Caveat
from engine.spec.unsupported import FEATURES

MARK = PRICES[0]

_ROUNDING = 0.03  # per 100: exports round prices and coupons to two decimals
_USUAL_PRICES = (2.5, 400)  # for the median bond; beyond them, prices are not per 100
_TERMS = {*SCHEDULES, "floating"}  # a bond with these needs no workout date
_WITHOUT_A_YIELD = {DEFAULTED} | {feature.name for feature in FEATURES if not feature.terms}


class Marks:
    """Gives a table's positions their marks, and the amounts that follow from market values."""

    def __init__(
        self,
        table: Table,
        positions: Sequence[RowPosition],
        currencies: Currencies,
        accruals: Accruals,
    ) -> None:
        self._positions, self._currencies, self._accruals = positions, currencies, accruals
        self._prices = AmountColumn(table, PRICES, currencies)
        self._values = MarketValues(table, currencies)
        self._yields, self._workouts = table.values("yield_to_worst"), table.values("workout_date")
        self._bonds = [position for position in positions if position.kind == "bond"]

    def apply(self) -> None:
        """Mark each position, or give it its error. Raises RequestError for the whole table."""
        for bond in self._bonds:
            if DEFAULTED in bond.missing:
                bond.instrument["coupon_rate"] = 0.0  # it trades without accrued interest
        self._values.settle_currency(self._prices, self._implied_rates)
        for bond in self._bonds:
            with contextlib.suppress(RequestError):  # it is met again below, or by the engine
                self._tie(bond)
        is_full = self._values.are_full()
        for position in self._positions:
            try:
                if position.kind == "bond":
                    self._mark(position, is_full)
                elif position.kind == "cash":
                    self._values.carry(position)
                elif position.kind and self._prices.is_filled(position.index):
                    position.notes += ("swap_price",)
            except RequestError as error:
                position.fail(*error.errors)

    def warnings(self) -> Iterator[Caveat]:
        """Prices that look to be in another unit, and values that do not tie."""
        prices = [bond.details[MARK] for bond in self._bonds if MARK in bond.details]
        if prices and not _USUAL_PRICES[0] < (usual := median(prices)) < _USUAL_PRICES[1]:
            message = f"The median price is {usual:.4g}. Prices are read per 100 of face."
            yield Caveat(code="check_units", message=message)
        yield from self._values.warnings(self._positions)

    def _mark(self, bond: RowPosition, values_are_full: bool | None) -> None:
        price = bond.details.get(MARK) or self._clean_price(bond)
        if price is None or bond.notional is None:
            price = self._from_value(bond, price, values_are_full)
        if price is None:
            bond.notes += ("no_mark",)
            return
        bond.details[MARK] = price
        if names := set(bond.missing):
            names -= {"floating"} if "fixed-to-floating" in names else set()
            bond.details["missing_terms"] = ", ".join(sorted(names))
        if _WITHOUT_A_YIELD.isdisjoint(names) and _TERMS.isdisjoint(bond.instrument):
            self._add_workout(bond)

    def _clean_price(self, bond: RowPosition) -> float | None:
        price = self._prices.local(bond.index)
        if price is not None and self._prices.name != MARK:
            price -= self._accruals.per_100(bond.instrument)
        if price is not None and price <= 0:
            raise self._prices.refusal(bond.index, "must leave a positive clean price")
        return price

    def _from_value(
        self, bond: RowPosition, price: float | None, is_full: bool | None
    ) -> float | None:
        """Derive the par or the price that a row lacks, and give the price.

        Where nothing tells if values are full, one beside a price is taken to be. One beside only
        a par is taken to be clean, as in a fund's accounts.
        """
        value, is_unstated = self._values.local(bond.index), is_full is None
        if value is None or not (price or bond.notional):
            return price
        has_accrued = is_full or (is_unstated and price)
        accrued = self._accruals.per_100(bond.instrument) if has_accrued else 0.0
        if price and price + accrued > 0:
            bond.notional, bond.factor = 100 * value / (price + accrued), 1.0
            bond.notes += ("par_from_value",) * is_unstated
        elif bond.notional and bond.notional * bond.factor:
            price = 100 * abs(value / (bond.notional * bond.factor)) - accrued
            bond.notes += ("price_from_value",) * is_unstated
            if not 0 < price <= LARGEST_AMOUNT:
                raise self._values.refusal(bond.index, "gives no positive price")
        return price

    def _tie(self, bond: RowPosition) -> None:
        """Compare a bond's value with the file's, which settles two things that exports leave open.

        These are whether par is before or after its factor, and whether a first coupon is long.
        """
        value, par = self._values.local(bond.index), bond.notional
        if not (value and par and (price := self._clean_price(bond))):
            return
        bond.details[MARK] = price
        given, hundreds = abs(value), abs(par) / 100
        full = price + self._accruals.per_100(bond.instrument)
        if abs(hundreds * full - given) < abs(hundreds * bond.factor * full - given):
            bond.factor = 1.0
        hundreds *= bond.factor
        if given > hundreds * (full + _ROUNDING) and (
            long := self._accruals.with_long_first_coupon(bond.instrument)
        ):
            longer = price + self._accruals.per_100(long)
            if abs(hundreds * longer - given) <= hundreds * _ROUNDING:
                bond.instrument, full = long, longer
                bond.notes += ("long_first_coupon",)
        self._values.tie(hundreds * full, hundreds * price, given, bond.index)

    def _add_workout(self, bond: RowPosition) -> None:
        workout, worst = self._workouts[bond.index], self._yields[bond.index]
        if workout is not None and "maturity" not in bond.instrument:
            if isinstance(workout, FieldError):
                raise RequestError(workout)
            if workout != bond.instrument.get("maturity_date"):
                bond.details["workout_date"] = workout
        elif isinstance(worst, float) and abs(worst) <= 1:
            bond.details["yield_to_worst"] = worst
        elif worst is not None:
            bond.notes += ("yield_not_read",)

    def _implied_rates(self) -> dict[str, list[float]]:
        """For each currency, the median of market value over local value: clean, and full."""
        ratios: dict[str, list[tuple[float, float]]] = {}
        for bond in self._bonds:
            with contextlib.suppress(RequestError):
                code, value = self._currencies.of_rows[bond.index], self._values.at(bond.index)
                if code and value and bond.notional and (price := self._clean_price(bond)):
                    full = price + self._accruals.per_100(bond.instrument)
                    per_100 = 100 * abs(value / bond.notional)
                    if bond.factor == 1 and all(1e-9 < n < 1e15 for n in (price, full, per_100)):
                        ratios.setdefault(code, []).append((per_100 / price, per_100 / full))
        return {code: list(map(median, zip(*found, strict=True))) for code, found in ratios.items()}


def settle_notionals(table: Table, positions: Sequence[RowPosition]) -> None:
    """Apply the factors, and fail the positions that lack an amount, or both terms and a mark."""
    for position in positions:
        if position.missing and MARK not in position.details:
            position.fail(*(cell.error(name) for name, cell in position.missing.items()))
        elif position.notional is None:
            position.fail(table.error("notional", position.index, "must hold a number"))
        elif position.factor != 1:
            position.notional *= position.factor
            position.notes += ("factor",)
        if not abs(position.notional or 0) <= LARGEST_AMOUNT:
            position.notional = None
            position.fail(table.error("notional", position.index, "is too large"))
