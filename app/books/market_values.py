"""A table's market values: which currency they are in, and whether the bonds' values tie."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from app.books.currencies import SAME_RATE, Currencies, misfit
from app.books.instrument_rows import LARGEST_AMOUNT, RowPosition
from app.books.issuer_headings import VALUES
from app.tables.cells import key, shown
from app.tables.headings import Heading, words_of
from app.tables.table import Table
from app.tables.units import codes_of
from engine.spec.problems import FieldError, RequestError
from engine.spec.results import Caveat

_ROW_GAP, _TOTAL_GAP = 0.01, 5e-4  # shares of a market value, beyond which it does not tie
_OTHER_UNIT = 5  # times: totals so far apart differ by a unit, and either may be the wrong one


class Tie(NamedTuple):
    """A bond's value at its price, beside the file's. All are positive, in the file's money."""

    full: float
    clean: float
    given: float
    row: int  # an index


def set_aside_repeated_values(table: Table) -> None:
    """Carry a Notional Value as text where it repeats the market value, as that of iShares does."""
    name = next(filter(table.has, VALUES), None)
    if name and table.has("notional") and key(table.heading("notional").text) == "notionalvalue":
        pairs = zip(table.values("notional"), table.values(name), strict=True)
        if 2 * sum(amount == value for amount, value in pairs) > len(table.rows):
            table.leave_unread("notional", is_carried=True)


class AmountColumn:
    """The first of some columns of prices or of values that a table has, if it has one."""

    def __init__(self, table: Table, names: Sequence[str], currencies: Currencies) -> None:
        self._table, self._currencies = table, currencies
        self.name = next(filter(table.has, names), "")
        self.heading = table.heading(self.name) if self.name else Heading("", 0, "")
        self._cells = table.values(self.name)
        codes = codes_of(self.heading.unit.currency or "")
        known = [code for code in codes if code in (*currencies.held, currencies.reporting)]
        self.currency = (known or codes)[0] if len(known or codes) == 1 else None  # its heading's

    def is_filled(self, index: int) -> bool:
        return self._cells[index] is not None

    def at(self, index: int) -> float | None:
        """A row's number as written. Raises RequestError."""
        number: float | FieldError | None = self._cells[index]
        if number is None or (isinstance(number, float) and abs(number) <= LARGEST_AMOUNT):
            return number
        raise (
            self.refusal(index, "is too large")
            if isinstance(number, float)
            else RequestError(number)
        )

    def local(self, index: int) -> float | None:
        """A row's number in the position's own currency. Raises RequestError."""
        number, code = self.at(index), self._currencies.of_rows[index]
        if number is None or code is None or self.currency in (None, code):
            return number
        if rate := self._currencies.price(code, self.currency):
            return number / rate
        cause = f"is in {self.currency}, but {code} has no exchange rate; give it in the option fx"
        raise self.refusal(index, cause)

    def refusal(self, index: int, cause: str) -> RequestError:
        return RequestError(self._table.error(self.name, index, cause))


class MarketValues(AmountColumn):
    """The column of market values. Methods raise RequestError."""

    def __init__(self, table: Table, currencies: Currencies) -> None:
        super().__init__(table, VALUES, currencies)
        self._is_local = "local" in words_of(f"{self.heading.text} {self.heading.unit.label}")
        self._is_stated = bool(self.currency)
        self.currency = None if self._is_local else self.currency or currencies.reporting
        self._ties: list[Tie] = []
        self._notes: list[Caveat] = []

    def settle_currency(
        self, prices: AmountColumn, implied_rates: Callable[[], Mapping[str, Sequence[float]]]
    ) -> None:
        """Tell local values from converted ones, by the exchange rates that the values imply."""
        currencies = self._currencies
        if self._is_local or not self.name or len({*currencies.held, self.currency} - {None}) < 2:
            return
        if prices.currency:
            self.currency = self.currency or prices.currency
            return
        implied = implied_rates()
        currencies.settle_direction(implied)
        money = self.currency or currencies.base
        rates = {code: currencies.price(code, money) for code in implied if code != money}
        as_local = sum(misfit(implied[code], 1) for code in rates)
        as_converted = sum(misfit(implied[c], r) if r else SAME_RATE for c, r in rates.items())
        if as_local < as_converted:
            self._doubt(prices.heading, min(rates))
            self.currency, self._is_local = None, True
        elif rates:
            self.currency = money

    def local(self, index: int) -> float | None:
        if self._is_in_doubt(index) and self.is_filled(index):
            code = self._currencies.of_rows[index]
            cause = f"may be in {code} or in the base currency; head it with (local) or a code"
            raise self.refusal(index, cause)
        return super().local(index)

    def tie(self, full: float, clean: float, given: float, index: int) -> None:
        """Note a bond's values beside the file's, all positive and in its own currency."""
        rate = abs(self._cells[index]) / given
        self._ties.append(Tie(full * rate, clean * rate, given * rate, index))

    def are_full(self) -> bool | None:
        """Whether the values include accrued interest, by their heading or the rows that tie."""
        if self.name != "market_value":
            return self.name == "full_value"
        votes = [abs(t.clean - t.given) - abs(t.full - t.given) for t in self._ties]
        balance = sum((vote > 0) - (vote < 0) for vote in votes)
        return balance > 0 if balance else None

    def carry(self, cash: RowPosition) -> None:
        """Make the amount of cash its market value, in the money of this column."""
        index, amount = cash.index, cash.notional
        if (value := self.at(index)) is None:
            return
        currency = self.currency
        if self._is_in_doubt(index):  # then its own amount tells whether the value is converted
            if not (amount and value / amount > 0):
                value = self.local(index) if value else 0.0
            elif abs(math.log(value / amount)) > SAME_RATE:
                currency = self._currencies.base
        self._currencies.of_rows[index] = currency or self._currencies.of_rows[index]
        cash.notional = (value or 0.0) + 0.0

    def warnings(self, positions: Sequence[RowPosition]) -> Iterator[Caveat]:
        """Where the bonds do not tie, and how much of the file's value the failed rows hold."""
        yield from self._notes
        if self._ties and (message := self._gap()):
            yield Caveat(code="value_not_tied", message=message)
        sizes = [abs(v) if type(v) is float and abs(v) < LARGEST_AMOUNT else 0 for v in self._cells]
        if lost := sum(sizes[position.index] for position in positions if position.error):
            share = f"{100 * lost / sum(sizes):.3g}% of the gross {shown(self.heading.text)}"
            yield Caveat(code="value_not_tied", message=f"Rows that were not read hold {share}.")

    def _is_in_doubt(self, index: int) -> bool:
        """Whether nothing tells if a foreign position's value is converted."""
        if self._is_local or self.currency or not self._currencies.held:
            return False
        code = self._currencies.of_rows[index]
        return bool(code) and {code} != self._currencies.held and code != self._currencies.base

    def _doubt(self, price: Heading, code: str) -> None:
        """Foreign bonds tie without an exchange rate, so both columns are local, or neither is."""
        value = self.heading.text
        message = (
            f"ties to {shown(value)} without an exchange rate for bonds in {code}, so both are in "
            f"the bond's currency, or both are converted. Say which in the option columns, as "
            f"{value}={self.name} (local), or as {price.text}=price (USD) with the right currency"
        )
        heading = words_of(self._table.heading("currency").text)
        if self._is_stated or heading in ("market currency", "marktwährung"):  # iShares converts
            raise RequestError(price.error(message))
        message = f"{shown(price.text)} {message}. They are taken to be in the bond's."
        self._notes.append(Caveat(code="currency_assumed", message=message))

    def _gap(self) -> str | None:
        full, clean, given, _ = map(sum, zip(*self._ties, strict=True))
        is_clean = self.are_full() is False
        gaps = [(abs((t.clean if is_clean else t.full) - t.given), t) for t in self._ties]
        wide = [(gap, tie) for gap, tie in gaps if gap > _ROW_GAP * tie.given]
        if not wide and abs(full - given) <= _TOTAL_GAP * given:
            return None
        sums = f"At their prices the bonds are worth {full:,.0f} gross, against {given:,.0f} in"
        sums += f" {shown(self.heading.text)}"
        if not full / _OTHER_UNIT < given < full * _OTHER_UNIT:
            cure = "state their units, or map the column that is not meant to text"
            cause = f"The amounts, the prices per 100 and the values are not in like units: {cure}"
            raise RequestError(self.heading.error(f"does not tie. {sums}. {cause}"))
        if is_clean and not wide and abs(clean - given) <= _TOTAL_GAP * given:
            return f"{sums}, which leaves out accrued interest."
        worst = self._table.rows[max(wide or gaps)[1].row].number
        return (
            f"{sums}. Rows that differ by over {_ROW_GAP:.0%}: {len(wide):,}. The widest gap is in "
            f"row {worst}. Check the valuation date, the coupon frequency, the day count and units."
        )
