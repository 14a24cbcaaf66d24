"""The market on which an issuer's products are priced."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from engine.market.credit import CreditCurve
from engine.market.discount import DiscountCurve, discount_curve
from engine.numerics.arrays import Array
from engine.spec.terms import DEFAULT_RATE_MODEL, RateModel, ValuationTerms

_NO_DEFAULT = CreditCurve({None: 0.0})


class SpreadShift(NamedTuple):
    """A move of each instrument's own spread: a bond's OAS, or a swap's quoted spread."""

    factor: float = 1.0
    change: float = 0.0  # as a decimal a year
    floored: bool = True  # whether a bond's price stops at its recovery

    def of(self, spreads: Array) -> Array:
        """The spreads after it: multiplied where they are positive, and then shifted."""
        return np.where(spreads > 0, spreads * self.factor, spreads) + self.change


class Market(NamedTuple):
    """A discount curve for each currency, and one issuer's credit curve."""

    curves: Mapping[str | None, DiscountCurve]  # the one key is None if no currency is named
    credit: CreditCurve
    rate_model: RateModel
    spread_shift: SpreadShift | None = None

    def has_curves_of(self, other: "Market") -> bool:
        """Whether the two have the very same discount curves and credit curve."""
        return self.curves is other.curves and self.credit is other.credit

    def on(self, credit: CreditCurve) -> "Market":
        """The same market with another credit curve."""
        return Market(self.curves, credit, self.rate_model, self.spread_shift)


def riskless_market(terms: ValuationTerms) -> Market:
    """The market of a request, before its issuer has been fitted."""
    given = {terms.base_currency: terms.rates} if terms.rates else terms.curves or {}
    curves = {currency: discount_curve(rates) for currency, rates in given.items()}
    return Market(curves, _NO_DEFAULT, terms.rate_model or DEFAULT_RATE_MODEL)
