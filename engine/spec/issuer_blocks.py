"""The blocks of an issuer's model: its assets, covenant, recovery and background."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from engine.spec.base import Maturity, Money, Number, Rate, Share, Spec, Speed, Volatility, invalid
from engine.spec.covenant import FirstPassage, Occupation, Parisian
from engine.spec.process import Jumps
from engine.spec.rates import FlatRate, ZeroCurve, require_one_for_each_tenor

MAX_QUOTES = 100


def not_served(*types: str, by: str) -> BeforeValidator:
    """Refuse the `type`s that only `/v1/price` takes, and say so."""

    def check(block: Any) -> Any:
        kind = block.get("type") if isinstance(block, dict) else getattr(block, "type", None)
        if kind in types:
            raise invalid("type", f"must be {by} here; /v1/price takes {kind}")
        return block

    return BeforeValidator(check)


CurveRates = Annotated[
    FlatRate | ZeroCurve,
    Field(discriminator="type"),
    not_served("vasicek", "cir", by="flat or curve"),
]
IssuerCovenant = Annotated[
    FirstPassage | Parisian | Occupation,
    Field(discriminator="type"),
    not_served(
        *("at_maturity", "edokko_occupation", "edokko_recovery", "distress_clock", "endogenous"),
        by="first_passage, parisian or occupation",
    ),
]


def require_accruing_barrier(covenant: IssuerCovenant) -> None:
    """Refuse a barrier that grows at a rate of its own."""
    if covenant.barrier.discount_rate:
        message = "must be 0: an issuer's barrier accrues the riskless rate, as its debt does"
        raise invalid("covenant.barrier.discount_rate", message)


class IssuerProcess(Spec):
    """The firm's assets. What is stated is kept, and the rest is fitted to the market."""

    type: Literal["firm_value"] = "firm_value"
    value: Money | None = None
    """The assets today, in the money of `debt.face`; from the equity's value if absent."""
    volatility: Volatility | None = None
    """Diffusion volatility σ of the assets, as a decimal a year; from the market if absent."""
    payout_rate: Rate = 0.0
    """Share of its value that the firm pays out, as a decimal a year. May be negative."""
    jumps: Jumps | None = None
    """The law of jumps in the firm's value; none if absent."""


class IssuerRecovery(Spec):
    """of_face + of_firm_value × V(τ)/F(τ) of the principal, from 0 to 1, paid at default."""

    of_face: Rate = 0.0
    """Share of the principal recovered, as a decimal. May be negative."""
    of_firm_value: Number = Field(default=0.0, ge=0, le=2)
    """Further share for each unit of assets over debt at default, as a decimal."""

    @model_validator(mode="after")
    def _stated(self) -> Self:
        if not self.model_fields_set:
            raise invalid("of_face", "give of_face, of_firm_value or both (0 for no recovery)")
        return self


class Background(Spec):
    """Default from outside the balance sheet, independent of the firm's value."""

    tenors: tuple[Maturity, ...] = Field(min_length=1, max_length=2 * MAX_QUOTES)
    """Increasing times, in years."""
    intensities: tuple[Speed, ...] = Field(min_length=1, max_length=2 * MAX_QUOTES)
    """The flat intensity up to each tenor, as a decimal a year. The last continues."""

    @model_validator(mode="after")
    def _one_intensity_for_each_increasing_tenor(self) -> Self:
        require_one_for_each_tenor(self.tenors, self.intensities, "intensities", "intensity")
        return self


class ClockSpeeds(Spec):
    """How fast the firm's clock runs. Its law of default at t is that at the clock's time."""

    tenors: tuple[Maturity, ...] = Field(min_length=1, max_length=2 * MAX_QUOTES)
    """Increasing times, in years."""
    speeds: tuple[Share, ...] = Field(min_length=1, max_length=2 * MAX_QUOTES)
    """The speed up to each tenor, as a decimal: 1 keeps pace with time. The last continues."""

    @model_validator(mode="after")
    def _one_speed_for_each_increasing_tenor(self) -> Self:
        require_one_for_each_tenor(self.tenors, self.speeds, "speeds", "speed")
        return self
