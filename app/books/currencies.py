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
from app.tables.units import codes_of, is_mixed
from engine.spec.portfolio import BookTerms
from engine.spec.problems import FieldError, RequestError, refuse
from engine.spec.results import Caveat

_OF_THE_REPORT = re.compile(r"(base|fund|portfolio|reporting|report|account)?(currency|ccy)")
_COLUMNS = ("fx.price", "fx.units", "exchange_rate")
_CLOSE = 0.02  # in the log of a rate: exports round theirs to two decimals


class Currencies:
    """The currencies of a table's positions, as ISO codes. Raises RequestError.

    `held` has those of the bonds and swaps. `base` is the one that the file reports in, if it says.
    """

    def __init__(self, table: Table, positions: Sequence[RowPosition], options: BookOptions):
        self._table, self._options = table, options
        texts = table.values("currency")
        codes = _codes({texts[p.index] for p in positions if p.kind} - {None})
        self.of_rows: list[str | None] = list(map(codes.get, texts))
        live = [p.index for p in positions if p.kind not in (None, "cash")]
        self.held = {code for index in live if (code := self.of_rows[index])}
        self._check(live)
        self._column = next(filter(table.has, _COLUMNS), None)
        self._rates = self._rates_by_currency()
        at_par = [code for code, rate in self._rates.items() if rate == 1]
        self.base = self._reporting_currency() or (at_par[0] if len(at_par) == 1 else None)
        self._prices: dict[str, float] = {}  # the file's, in its base
        if self.base and self._column in ("fx.price", "fx.units"):
            self._set_prices(1 if self._column == "fx.price" else -1)

    def settle_direction(self, implied: Mapping[str, Sequence[float]]) -> None:
        """Tell which way a column FX Rate is quoted, from the rates that market values imply.

        `implied` has each currency's price if those values are clean, and if they are full.
        """
        foreign = {
            code: rate for code, rate in self._rates.items() if code in implied and rate != 1
        }
        if self._prices or not (self.base and foreign):
            return

        def misfit(power: int) -> float:
            return max(
                min(abs(math.log(price / rate**power)) for price in implied[code])
                for code, rate in foreign.items()
            )

        best = min((1, -1), key=misfit)
        if misfit(best) < _CLOSE and 2 * misfit(best) < min(misfit(-best), misfit(0)):
            self._set_prices(best)

    def price(self, code: str | None, money_of: str | None) -> float | None:
        """The price of one currency in another, by the file or else by the option fx."""
        options = self._options.exchange_rates
        unpriced = self.held - options.keys()
        base = self._options.base_currency or (min(unpriced) if len(unpriced) == 1 else self.base)
        for prices in (self._prices, options | ({base: 1.0} if base else {})):
            if code in prices and prices.get(money_of or base or ""):
                return prices[code] / prices[money_of or base or ""]
        return None

    def for_the_terms(self, warnings: list[Caveat]) -> dict[str, float]:
        """The file's prices of the currencies that the book needs and the option fx lacks."""
        needed = self.held | set(filter(None, [self._options.base_currency]))
        if len(needed) < 2 or not self._column:
            return {}
        heading, stated = self._table.heading(self._column), self._options.exchange_rates
        lacking = needed - stated.keys() - {self._options.base_currency or self.base}
        if (
            lacking
            and not self._prices
            and lacking & self._rates.keys()
            and len(lacking) + bool(self.base or self._options.base_currency) > 1
        ):
            raise RequestError(heading.error(_WHICH_WAY if self.base else _WHICH_BASE))
        prices = {code: self._prices[code] for code in sorted(needed & self._prices.keys())}
        if lacking & prices.keys():
            rates = ", ".join(f"{c} {prices[c]:.6g}" for c in prices if c != self.base)
            message = f"{shown(heading.text)} gives these prices in {self.base}: {rates}."
            warnings.append(Caveat(code="fx_from_column", message=message))
        return prices

    def apply(self, positions: Sequence[RowPosition], terms: BookTerms) -> Iterator[Caveat]:
        """Give the positions their currencies, where the book has a base currency."""
        base = terms.base_currency or min(self.held, default=None)
        others = {code for p in positions if p.kind and (code := self.of_rows[p.index])}
        if base is None and len(others) > 1:
            raise refuse(
                "base_currency", f"is required, since there is cash in {listed([*others])}"
            )
        unnamed = 0
        for position in (p for p in positions if p.kind and base):
            code = self.of_rows[position.index]
            unnamed += code is None and len(self.held) > 1
            if code in (None, base):
                continue
            if position.kind == "cash" and code not in (terms.fx or {}):
                message = f"has no price for {code}; give it in the option fx, as {code}=price"
                position.fail(FieldError(field="fx", message=message))
            position.details["currency"] = code
        if unnamed:
            message = f"Positions that name no currency ({unnamed:,}) are taken to be in {base}."
            yield Caveat(code="currency_assumed", message=message)

    def _set_prices(self, power: int) -> None:
        assert self.base
        self._prices = {code: rate**power for code, rate in self._rates.items()} | {self.base: 1.0}

    def _rates_by_currency(self) -> dict[str, float]:
        rates: dict[str, list[float]] = {}
        for code, rate in zip(self.of_rows, self._table.values(self._column or ""), strict=True):
            if code and isinstance(rate, float) and 1e-12 < rate < 1e12:
                rates.setdefault(code, []).append(rate)
        return {code: median(found) for code, found in rates.items()}

    def _reporting_currency(self) -> str | None:
        """The one code in a column such as Base Currency, or in Currency beside Local Currency."""
        for heading in self._table.headings:
            is_text = not (heading.column or heading.ignored or heading.is_text)
            if is_text and _OF_THE_REPORT.fullmatch(key(heading.text)):
                codes = set(_codes(set(map(text_of, self._table.cells(heading)))).values())
                if len(codes) == 1:
                    return codes.pop()
        return None

    def _check(self, live: Sequence[int]) -> None:
        """Refuse a mix of currencies that the column of currencies does not account for."""
        table = self._table
        by_currency: dict[str | None, list[int]] = {}
        for index in live:
            by_currency.setdefault(self.of_rows[index] if len(self.held) > 1 else None, []).append(
                index
            )
        for rows in by_currency.values():
            named = []
            if table.has("currency"):
                named = money.mentions_in_text(table, table.heading("currency"), rows)
                money.require_one_currency(table.heading("currency").text, named)
                if len(self.held) > 1 and named and not self.of_rows[rows[0]]:
                    cause = "is not a currency's code, such as USD"
                    raise refuse("currency", f"{named[0][1]} {cause}")
            if table.has("notional"):
                named = money.mentions_in_amounts(table, "notional", rows) + named
            money.require_one_currency("notional", named)
        for heading in table.headings if len(self.held) < 2 else ():
            if not (heading.ignored or heading.column) and money.holds_currencies(table, heading):
                money.require_one_currency(
                    heading.text, money.mentions_in_text(table, heading, live)
                )


_WHICH_WAY = (
    "may be each currency's price in the base currency, or its inverse; map it to fx.price or "
    "fx.units in the option columns, or give the option fx"
)
_WHICH_BASE = "does not show its base currency; add a column Base Currency, or give the option fx"


def _codes(texts: set[str]) -> dict[str, str]:
    """The ISO code of each text that has one. A symbol such as $ takes a code beside it."""
    codes = {text: codes_of(text) for text in texts}
    certain = {found[0] for found in codes.values() if len(found) == 1}
    for text, found in codes.items():
        if len(found) > 1:
            codes[text] = [code for code in certain if not is_mixed((text, code))]
    return {text: found[0] for text, found in codes.items() if len(found) == 1}
