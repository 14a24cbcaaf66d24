"""The accrued interest of a table's bonds, which joins a price to a market value."""

from datetime import date, timedelta
from typing import Any

from app.books.options import BookOptions, naming_options
from engine.products.bonds import resolve_bond
from engine.products.dated import coupon_periods
from engine.spec.bond import BondTerms
from engine.spec.issuer_instruments import BondInstrument
from engine.spec.parsing import parse
from engine.spec.terms import ValuationTerms

_PLAIN = {"type", "coupon_rate", "maturity_date", "issue_date", "coupon_frequency", "day_count"}
_PERIODS = timedelta(370), timedelta(186)


class Accruals:
    """Accrued interest at settlement, as the engine counts it. Methods raise RequestError."""

    def __init__(self, today: str | None, options: BookOptions) -> None:
        given = {"settlement_days": options.settlement_days, "calendar": options.calendar}
        with naming_options(options):
            self._terms = parse(ValuationTerms, given | {"valuation_date": today})
        day = self._terms.valuation_date or date.max
        # A bond from before the first of these has paid a coupon, and one from before the second
        # has if it pays twice a year.
        self._seasoned = [(max(day, date(1900, 1, 1)) - span).isoformat() for span in _PERIODS]
        self._far = f"{min(day.year + 2, date.max.year)}-12-31"
        self._years: dict[tuple[Any, ...], float] = {}

    def per_100(self, bond: dict[str, Any]) -> float:
        """That of a bond as JSON gives it."""
        if not (bond.keys() <= _PLAIN and "maturity_date" in bond):
            return 100 * self._resolved(bond)
        # A book has few cycles of coupon dates, so each is laid out once, over two years.
        end, issue = bond["maturity_date"], bond.get("issue_date", "")
        if (
            end[5:9] != "02-2" and end > self._far > issue[:4] + "-99"
        ):  # the end of February moves in leap years
            end = self._far[:4] + end[4:]
        frequency = bond.get("coupon_frequency", 2)
        issue = issue if issue > self._seasoned[frequency == 2] else None
        cycle = end, issue, frequency, bond.get("day_count", "30/360")
        if cycle not in self._years:
            fields = ("maturity_date", "issue_date", "coupon_frequency", "day_count")
            unit = dict(zip(fields, cycle, strict=True), type="bond", coupon_rate=1.0)
            self._years[cycle] = self._resolved(unit)
        return 100 * float(bond["coupon_rate"]) * self._years[cycle]

    def with_long_first_coupon(self, bond: dict[str, Any]) -> dict[str, Any] | None:
        """The bond, were its next coupon its first; None unless its dates leave that open."""
        today = self._terms.valuation_date
        if not (today and bond.keys() <= _PLAIN and bond.get("issue_date", "") > self._seasoned[0]):
            return None
        terms = parse(BondTerms, {name: bond[name] for name in bond if name != "type"})
        first = date.fromordinal(coupon_periods(terms, today).ends[0])
        return bond | {"first_coupon_date": first.isoformat()}

    def _resolved(self, bond: dict[str, Any]) -> float:
        return resolve_bond(parse(BondInstrument, bond), self._terms, None).accrued
