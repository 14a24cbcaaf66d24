"""The currency of each position, and the exchange rates that a table gives."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from statistics import median

from app.books import money
from app.books.instrument_rows import RowPosition
from app.books.options import BookOptions
from app.tables.cells import key, listed, shown, text_of
from app.tables.table import Table
from app.tables.units import codes_of
from engine.spec.portfolio import BookTerms
from engine.spec.problems import FieldError, RequestError, refuse
from engine.spec.results import Caveat

SAME_RATE = 0.02
"""How far the logs of two exchange rates may differ: exports round theirs to two decimals."""

_OF_THE_REPORT = re.compile(r"(base|fund|portfolio|reporting|report|account)?(currency|ccy)")
_POWERS = {"fx.price": 1, "fx.units": -1, "exchange_rate": 0}  # that make a price of a column
_WHICH_WAY = (
    "may be each currency's price in the base currency, or its inverse; map it to fx.price or "
    "fx.units in the option columns, or give the option fx"
)
_WHICH_BASE = "does not show its base currency; add a column Base Currency, or give the option fx"


class Currencies:
    """The currencies of a table's positions, as ISO codes. Raises RequestError."""

    def __init__(
        self, table: Table, positions: Sequence[RowPosition], options: BookOptions
    ) -> None:
        self._table, self._positions, self._options = table, positions, options
        texts = table.values("currency")
        self.of_rows: list[str | None] = list(map(_codes(set(texts) - {None}).get, texts))
        live = [position.index for position in positions if position.kind in ("bond", "cds")]
        self.held = set(filter(None, map(self.of_rows.__getitem__, live)))  # cash apart
        self._check(live)
        self._column = next(filter(table.has, _POWERS), "")
        self._rates = self._rates_by_currency()
        at_par = [code for code, rate in self._rates.items() if rate == 1]
        self.reporting = self._named_base() or (at_par[0] if len(at_par) == 1 else None)
        self._prices: dict[str, float] = {}  # the file's, in its reporting currency
        self._set_prices(_POWERS.get(self._column, 0))

    @property
    def base(self) -> str | None:
        """The currency in which the option fx gives its prices."""
        unpriced = self.held - self._options.exchange_rates.keys()
        return self._options.base_currency or (
            min(unpriced) if len(unpriced) == 1 else self.reporting
        )

    def price(self, code: str, other: str | None) -> float | None:
        """The price of one currency in another: the file's, or else that of the option fx."""
        for prices in (self._prices, self._options.exchange_rates | {self.base or "": 1.0}):
            if code in prices and other and prices.get(other):
                return prices[code] / prices[other]
        return 1.0 if code == other else None

    def settle_direction(self, implied: Mapping[str, Sequence[float]]) -> None:
        """Tell which way a column FX Rate is quoted, from the prices that market values imply."""
        foreign = [code for code in implied if self._rates.get(code, 1) != 1]

        def gap(power: int) -> float:
            return max(misfit(implied[code], self._rates[code] ** power) for code in foreign)

        if foreign and not self._prices:
            best = min((1, -1), key=gap)
            if gap(best) < SAME_RATE and 2 * gap(best) < min(gap(-best), gap(0)):
                self._set_prices(best)

    def for_the_terms(self, warnings: list[Caveat]) -> dict[str, float]:
        """The file's prices of the book's currencies, if the option fx lacks one that is needed."""
        named = self._named() | set(filter(None, [self._options.base_currency]))
        lacking = named - self._options.exchange_rates.keys() - {self.base}
        if len(named) < 2 or not lacking or not self._column:
            return {}
        heading = self._table.heading(self._column)
        if not self._prices and lacking & self.held & self._rates.keys():
            raise RequestError(heading.error(_WHICH_WAY if self.reporting else _WHICH_BASE))
        prices = {code: self._prices[code] for code in sorted(named & self._prices.keys())}
        if rates := [f"{code} {prices[code]:.6g}" for code in prices if code != self.reporting]:
            message = f"{shown(heading.text)} gives these prices in {self.reporting}: "
            warnings.append(Caveat(code="fx_from_column", message=message + ", ".join(rates) + "."))
        return prices

    def apply(self, terms: BookTerms) -> Iterator[Caveat]:
        """Give the positions their currencies. Cash that cannot be converted fails."""
        named = self._named()
        base = terms.base_currency or min(self.held or named, default=None)
        if len(named) > 1 and not (terms.base_currency or self.held):
            raise refuse("base_currency", f"is required, since there is {listed(sorted(named))}")
        unnamed = 0
        for position in (position for position in self._positions if position.kind):
            if (code := self.of_rows[position.index]) is None:
                unnamed += len(self.held) > 1
            elif position.kind == "cash" and code != base and code not in (terms.fx or {}):
                message = f"has no price for {code}; give it in the option fx, as {code}=price"
                position.fail(FieldError(field="fx", message=message))
            else:
                position.details["currency"] = code
                if code == "EUR" and "coupon_frequency" in position.notes:
                    position.notes += ("euro_frequency",)
        if unnamed:
            message = f"Positions that name no currency ({unnamed:,}) are taken to be in {base}."
            yield Caveat(code="currency_assumed", message=message)

    def _named(self) -> set[str]:
        return {code for p in self._positions if p.kind and (code := self.of_rows[p.index])}

    def _set_prices(self, power: int) -> None:
        if power and self.reporting:
            self._prices = {code: rate**power for code, rate in self._rates.items()}
            self._prices[self.reporting] = 1.0

    def _rates_by_currency(self) -> dict[str, float]:
        rates: dict[str, list[float]] = {}
        for code, rate in zip(self.of_rows, self._table.values(self._column), strict=True):
            if code and isinstance(rate, float) and 1e-12 < rate < 1e12:
                rates.setdefault(code, []).append(rate)
        return {code: median(found) for code, found in rates.items()}

    def _named_base(self) -> str | None:
        """The one code in a column such as Base Currency, or in Currency beside Local Currency."""
        for heading in self._table.headings:
            is_unread = not (heading.column or heading.ignored or heading.is_text)
            if is_unread and _OF_THE_REPORT.fullmatch(key(heading.text)):
                texts = set(map(text_of, set(self._table.cells(heading))))
                if len(codes := set(_codes(texts).values())) == 1:
                    return codes.pop()
        return None

    def _check(self, live: Sequence[int]) -> None:
        """Refuse a mix of currencies that the column of currencies does not account for."""
        table, is_mixed = self._table, len(self.held) > 1
        by_currency: dict[str | None, list[int]] = {}
        for index in live:
            by_currency.setdefault(self.of_rows[index] if is_mixed else None, []).append(index)
        for code, rows in by_currency.items():
            named = []
            if table.has("currency"):
                named = money.mentions_in_text(table, table.heading("currency"), rows)
                money.require_one_currency(table.heading("currency").text, named)
            if is_mixed and named and not code:
                raise refuse("currency", f"{named[0][1]} is not a currency's code, such as USD")
            if table.has("notional"):
                named = money.mentions_in_amounts(table, "notional", rows) + named
            money.require_one_currency("notional", named)
        for heading in () if is_mixed else table.headings:
            if not (heading.ignored or heading.column) and money.holds_currencies(table, heading):
                mentions = money.mentions_in_text(table, heading, live)
                money.require_one_currency(heading.text, mentions)


def misfit(rates: Sequence[float], rate: float) -> float:
    """The distance in logs from a rate to the nearest of some others."""
    return min(abs(math.log(other / rate)) for other in rates)


def _codes(texts: set[str]) -> dict[str, str]:
    """The ISO code of each text that has one. A symbol such as $ takes a code beside it."""
    meanings = {text: set(codes_of(text)) for text in texts}
    certain = {min(codes) for codes in meanings.values() if len(codes) == 1}
    return {text: min(both) for text in texts if len(both := meanings[text] & certain) == 1}
