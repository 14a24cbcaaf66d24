"""The terms of a valuation, which `/v1/issuer` and a book of issuers share."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from engine.spec.base import Flag, Maturity, Name, Number, Spec, invalid
from engine.spec.dates import Date
from engine.spec.issued_bonds import Calendar, SettlementDays
from engine.spec.issuer_blocks import CurveRates
from engine.spec.rates import NULL_IS_EMPTY, ZeroCurve, require_increasing, resolve_curve
from engine.spec.scenarios import Scenarios

MAX_KEY_RATES = 50
MAX_GROUPINGS = 10

_CODE = re.compile("[A-Z]{3}")


def _currency_code(text: str) -> str:
    if not _CODE.fullmatch(text):
        raise invalid("", 'must be a currency\'s three capital letters, such as "USD"')
    return text


Currency = Annotated[str, AfterValidator(_currency_code)]


class RateModel(Spec):
    """The Hull-White short rate, fitted to the curve, on which calls and puts are exercised."""

    volatility: Number = Field(default=0.01, ge=0, le=0.1)
    """Absolute volatility of the short rate, as a decimal a year."""
    mean_reversion: Number = Field(default=0.03, ge=0, le=10)
    """Speed of its pull to the curve, per year."""


DEFAULT_RATE_MODEL = RateModel()


class ValuationTerms(Spec):
    """Today, the riskless rates, and the figures that are wanted."""

    valuation_date: Date | None = None
    """Today, YYYY-MM-DD; needed once anything is dated. Model time is ACT/365F from this date."""
    rates: CurveRates | None = None
    """The riskless rate, if there is one currency."""
    base_currency: Currency | None = None
    """The currency of values and risk, and of the positions and quotes that name none."""
    curves: dict[Currency, CurveRates] | None = None
    """The riskless rate of each currency, in place of `rates`."""
    fx: dict[Currency, Annotated[Number, Field(ge=1e-12, le=1e12)]] | None = None
    """The price of one unit of each other currency, in money of the base currency."""
    rate_model: RateModel | None = None
    """For calls and puts; a volatility of 0.01 and a mean reversion of 0.03 if absent."""
    settlement_days: SettlementDays | None = None
    """Business days to settlement, for the dated bonds that state none; 0 if absent."""
    calendar: Calendar | None = None
    """The holidays that delay settlement, for the bonds that state none; weekends if absent."""
    risk: Flag = False
    """Whether to give the `risk` of each position."""
    key_rates: Annotated[tuple[Maturity, ...], NULL_IS_EMPTY] = Field(
        default_factory=tuple, max_length=MAX_KEY_RATES
    )
    """Increasing tenors, in years, among which to split `dv01`. They switch `risk` on."""
    scenarios: Scenarios = Field(default_factory=tuple)
    """Moves of the market in which to price every position again."""
    group_by: Annotated[tuple[Name, ...], NULL_IS_EMPTY] = Field(
        default_factory=tuple, max_length=MAX_GROUPINGS
    )
    """Columns by whose values to add the positions up."""

    @model_validator(mode="after")
    def _resolved(self) -> Self:
        resolve_curve(self, self.valuation_date)
        if self.key_rates:
            require_increasing("key_rates", self.key_rates)
            self.__dict__["risk"] = True
        if self.curves:
            self._require_base(self.curves)
            self.__dict__["curves"] = {
                currency: rates.as_of(self.valuation_date, f"curves.{currency}")
                if isinstance(rates, ZeroCurve)
                else rates
                for currency, rates in self.curves.items()
            }
        if self.fx and not self.base_currency:
            raise invalid("base_currency", "is required with fx")
        if self.fx and self.fx.get(self.base_currency or "", 1) != 1:
            raise invalid(f"fx.{self.base_currency}", "must be 1, since it is the base currency")
        return self

    def _require_base(self, curves: dict[str, CurveRates]) -> None:
        if self.rates:
            raise invalid("curves", "give rates or curves, not both")
        if self.base_currency is None and len(curves) > 1:
            raise invalid("base_currency", "is required with several curves")
        self.__dict__["base_currency"] = self.base_currency or next(iter(curves))
