"""The request and the answer of the tool that converts a standard swap's quote."""

from datetime import date
from typing import Self

from pydantic import model_validator

from engine.spec.base import Rate, Result, Share
from engine.spec.dates import Date
from engine.spec.issuer import CurveRates
from engine.spec.issuer_instruments import (
    BasisPoints,
    Notional,
    StandardSwapTerms,
    require_one_of,
)
from engine.spec.rates import resolve_curve

STANDARD_RECOVERY = 0.4


class CdsQuoteRequest(StandardSwapTerms):
    """A standard swap, by `tenor` or `maturity_date`, with `quoted_spread_bp` or `upfront`."""

    valuation_date: Date
    """The trade date, YYYY-MM-DD."""
    rates: CurveRates
    """The riskless rate."""
    notional: Notional = 1.0
    """Protection bought, in any unit of money; negative if it is sold."""
    recovery_rate: Share = STANDARD_RECOVERY
    """Share of the notional recovered, as a decimal."""
    quoted_spread_bp: BasisPoints | None = None
    """The market's conventional spread, in basis points a year."""
    upfront: Rate | None = None
    """Clean amount that the buyer pays, as a share of notional: 0.35 for 35 points."""

    @model_validator(mode="after")
    def _one_maturity_and_one_price(self) -> Self:
        require_one_of(self, "tenor", "maturity_date")
        require_one_of(self, "quoted_spread_bp", "upfront")
        resolve_curve(self, self.valuation_date)
        return self


class CdsQuoteResult(Result):
    """The quote in both forms, and the cash that settles it."""

    quoted_spread_bp: float
    """The conventional spread, in basis points a year."""
    upfront: float
    """Clean amount that the buyer pays three weekdays from today, as a share of notional."""
    accrued_premium: float
    """The premium accrued up to tomorrow, which the buyer is paid back, in money."""
    cash_amount: float
    """upfront × notional − accrued_premium: what the buyer pays, in money."""
    maturity_date: date
    """The last day of protection."""
