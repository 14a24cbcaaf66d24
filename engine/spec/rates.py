"""The riskless rate."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.spec.base import Maturity, Rate, Share, Spec, Speed, Volatility, invalid


class FlatRate(Spec):
    """One rate for every maturity."""

    type: Literal["flat"]
    rate: Rate
    """Continuously compounded, as a decimal a year. May be negative."""


class ZeroCurve(Spec):
    """Log-linear discount factors, with the last forward rate continued."""

    type: Literal["curve"]
    tenors: tuple[Maturity, ...] = Field(min_length=1)
    """Increasing times, in years."""
    zero_rates: tuple[Rate, ...] = Field(min_length=1)
    """One continuously compounded zero rate for each tenor, as a decimal a year."""

    @model_validator(mode="after")
    def _one_rate_for_each_increasing_tenor(self) -> Self:
        if len(self.zero_rates) != len(self.tenors):
            counts = f"{len(self.zero_rates)} rates for {len(self.tenors)} tenors"
            raise invalid("zero_rates", f"needs one rate for each tenor, but has {counts}")
        require_increasing("tenors", self.tenors)
        return self


def require_increasing(field: str, times: tuple[float, ...]) -> None:
    for index, (before, after) in enumerate(pairwise(times), start=1):
        if after <= before:
            raise invalid(f"{field}.{index}", f"must increase, but {after:g} follows {before:g}")


class VasicekRates(Spec):
    """dr = κ(θ − r) dt + η dZ, under the risk-neutral measure."""

    type: Literal["vasicek"]
    initial_rate: Rate
    """Short rate today, as a decimal a year."""
    mean_reversion: Speed
    """Speed κ of the pull to the long-run rate, per year."""
    long_run_rate: Rate
    """Level θ that the rate is pulled to, as a decimal a year."""
    volatility: Volatility
    """Absolute volatility η of the rate, as a decimal a year."""
    correlation: Rate = 0.0
    """Correlation of the rate's shocks with the firm's, from −1 to 1."""


class CirRates(Spec):
    """dr = κ(θ − r) dt + η √r dZ, under the risk-neutral measure. The Feller condition may fail."""

    type: Literal["cir"]
    initial_rate: Share
    """Short rate today, as a decimal a year."""
    mean_reversion: Speed
    """Speed κ of the pull to the long-run rate, per year."""
    long_run_rate: Share
    """Level θ that the rate is pulled to, as a decimal a year."""
    volatility: Volatility
    """Volatility η, which multiplies √r, as a decimal a year."""
    correlation: Rate = 0.0
    """Correlation of the rate's shocks with the firm's, from −1 to 1."""


Rates = Annotated[FlatRate | ZeroCurve | VasicekRates | CirRates, Field(discriminator="type")]
