"""Requests and answers of the tools that turn a paper's parameters into request blocks."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.spec.base import (
    MAX_VOLATILITY,
    Money,
    Number,
    Rate,
    Result,
    Share,
    Spec,
    Volatility,
    invalid,
)
from engine.spec.process import FirmValue, LognormalJumps, SolvencyRatio
from engine.spec.rates import CirRates, FlatRate, VasicekRates

Intensity = Annotated[Number, Field(ge=1e-9, le=1000)]
ShortRate = Annotated[VasicekRates | CirRates, Field(discriminator="type")]


class LognormalFamily(Spec):
    """Lognormal jumps whose `log_mean` and `log_std` are to be found."""

    type: Literal["lognormal"]
    intensity: Intensity
    """Expected jumps a year."""


class DoubleExponentialFamily(Spec):
    """Double exponential jumps whose `up_rate` and `down_rate` are to be found."""

    type: Literal["double_exponential"]
    intensity: Intensity
    """Expected jumps a year."""
    up_probability: Share = 0.5
    """Probability that a jump is upward, as a decimal strictly between 0 and 1."""

    @model_validator(mode="after")
    def _two_sided(self) -> Self:
        if not 1e-9 <= self.up_probability <= 1 - 1e-9:
            raise invalid(
                "up_probability",
                "must lie strictly between 0 and 1: matching three moments takes both jump rates",
            )
        return self


class MatchMomentsRequest(Spec):
    """Wanted moments of the risk-neutral log return over a year. Give skewness or jump_share."""

    value: Money
    """The firm's assets today, in money; copied to the answer."""
    rate: Rate
    """The flat riskless rate, continuously compounded, as a decimal a year."""
    payout_rate: Rate = 0.0
    """Share of its value that the firm pays out, as a decimal a year."""
    jumps: Annotated[LognormalFamily | DoubleExponentialFamily, Field(discriminator="type")]
    """The law of the jumps, and how often they come."""
    mean: Number = Field(ge=-10, le=10)
    """Mean of the log return, as a decimal a year."""
    variance: Number = Field(ge=1e-12, le=MAX_VOLATILITY**2)
    """Variance of the log return, as a decimal a year: 0.09 is a total volatility of 30%."""
    skewness: Annotated[Number, Field(ge=-1e6, le=1e6)] | None = None
    """Skewness of one year's log return, a plain number."""
    jump_share: Annotated[Number, Field(ge=1e-9, le=1)] | None = None
    """Share of the variance due to jumps, intensity × E[Y²] / variance, as a decimal."""

    @model_validator(mode="after")
    def _one_third_target(self) -> Self:
        if (self.skewness is None) == (self.jump_share is None):
            raise invalid("skewness", "give exactly one of skewness and jump_share")
        return self


class MatchMomentsResult(Result):
    """A firm with the wanted moments."""

    process: FirmValue
    """The `process` block of a request."""
    rates: FlatRate
    """The `rates` block under which the mean holds."""
    skewness: float
    """Skewness of one year's log return, a plain number."""
    jump_share: float
    """Share of the variance due to jumps, as a decimal."""


class MarketJumps(Spec):
    """The normal jump in the log of the market's wealth that comes with each of the firm's."""

    log_mean: Number = Field(ge=-10, le=10)
    """Its mean, in units of log wealth: Wong and Hodges' γ_w − log_std² / 2."""
    log_std: Volatility
    """Its standard deviation, in units of log wealth."""
    correlation: Rate
    """Its correlation with the jump in the firm's log value, from −1 to 1."""


class SystematicJumpsRequest(Spec):
    """Real-world jumps that the market shares, and the price of that risk."""

    jumps: LognormalJumps
    """The firm's jumps under the real-world measure."""
    market: MarketJumps
    """The market's jumps under the real-world measure."""
    risk_aversion: Number = Field(ge=0, le=100)
    """Relative risk aversion of the representative investor, a plain number."""


class SystematicJumpsResult(Result):
    """The same jumps under the risk-neutral measure."""

    jumps: LognormalJumps
    """The `process.jumps` block of a request."""
    mean_jump_return: float
    """Risk-neutral mean change of the firm's value in a jump, E[e^Y] − 1, as a decimal."""


class Assets(Spec):
    """dV / V = (r − payout_rate) dt + volatility dW."""

    volatility: Volatility
    """As a decimal a year."""
    payout_rate: Rate = 0.0
    """Share of the assets paid to investors, as a decimal a year."""
    rate_correlation: Rate = 0.0
    """Correlation of W with the short rate's shocks Z, from −1 to 1."""


class Liabilities(Spec):
    """dH / H = (r − payout_rate) dt + asset_loading dW + rate_loading dZ."""

    payout_rate: Rate = 0.0
    """Share of the liabilities paid to bondholders, as a decimal a year."""
    asset_loading: Number = Field(default=0.0, ge=-MAX_VOLATILITY, le=MAX_VOLATILITY)
    """Volatility that comes from the assets' shocks, as a decimal a year."""
    rate_loading: Number = Field(default=0.0, ge=-MAX_VOLATILITY, le=MAX_VOLATILITY)
    """Volatility that comes from the short rate's shocks, as a decimal a year."""


class SolvencyRatioRequest(Spec):
    """Assets and liabilities that both move, under the risk-neutral measure."""

    ratio: Number = Field(ge=1e-30, le=1e30)
    """Assets over liabilities today, as a plain ratio; copied to the answer."""
    assets: Assets
    """How the assets move."""
    liabilities: Liabilities
    """How the liabilities move."""
    rates: ShortRate | None = None
    """A short-rate block without a `correlation`, to be returned with it filled in."""

    @model_validator(mode="after")
    def _correlation_is_the_answer(self) -> Self:
        if self.rates and self.rates.correlation:
            raise invalid("rates.correlation", "is computed here; give assets.rate_correlation")
        return self


class SolvencyRatioResult(Result):
    """The ratio of assets to liabilities as one process."""

    process: SolvencyRatio
    """The `process` block of a request."""
    correlation: float
    """Correlation of the ratio with the short rate, from −1 to 1; 0 if it has no volatility."""
    rates: ShortRate | None
    """The `rates` block with that correlation; null if none was given."""
