"""How the firm's value moves."""

import math
from typing import Annotated, Literal

from pydantic import Field

from engine.spec.base import Money, Number, Rate, Share, Spec, Speed, Volatility


class LognormalJumps(Spec):
    """Merton's jumps: each adds a normal Y to the log of the firm's value."""

    type: Literal["lognormal"]
    intensity: Speed
    """Expected jumps a year."""
    log_mean: Number = Field(ge=-10, le=10)
    """Mean of Y, in units of log value."""
    log_std: Volatility
    """Standard deviation of Y, in units of log value."""

    @property
    def mean_return(self) -> float:
        """ξ = E[e^Y] − 1."""
        return math.expm1(self.log_mean + self.log_std**2 / 2)


class DoubleExponentialJumps(Spec):
    """Kou's jumps: each adds an exponential Y, upward or downward, to the log of the value."""

    type: Literal["double_exponential"]
    intensity: Speed
    """Expected jumps a year."""
    up_probability: Share
    """Probability that a jump is upward, as a decimal."""
    up_rate: Number = Field(gt=1, le=1e6)
    """One over the mean upward jump in log value. Above 1, or the firm's mean is infinite."""
    down_rate: Number = Field(ge=1e-3, le=1e6)
    """One over the mean downward jump in log value."""

    @property
    def mean_return(self) -> float:
        """ξ = E[e^Y] − 1."""
        up = self.up_probability
        return up / (self.up_rate - 1) - (1 - up) / (self.down_rate + 1)


Jumps = Annotated[LognormalJumps | DoubleExponentialJumps, Field(discriminator="type")]


class FirmValue(Spec):
    """d ln V = (r − payout − σ²/2 − λξ) dt + σ dW + jumps, under the risk-neutral measure."""

    type: Literal["firm_value"]
    value: Money
    """The firm's assets today, in the money of `bond.face`."""
    volatility: Volatility
    """Diffusion volatility σ, as a decimal a year. May be 0."""
    payout_rate: Rate = 0.0
    """Share of its value that the firm pays out, as a decimal a year. May be negative."""
    jumps: Jumps | None = None
    """The law of jumps in the firm's value; none if absent."""


class SolvencyRatio(Spec):
    """Nardon's ratio of assets to debt: d ln V = log_drift dt + σ dW, whatever the rate is."""

    type: Literal["solvency_ratio"]
    ratio: Number = Field(ge=1e-30, le=1e30)
    """Assets over `bond.face` today, as a plain ratio."""
    log_drift: Rate
    """Drift of the log of the ratio, as a decimal a year."""
    volatility: Volatility
    """Volatility σ of the ratio, as a decimal a year. May be 0."""


Process = Annotated[FirmValue | SolvencyRatio, Field(discriminator="type")]
