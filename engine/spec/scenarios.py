"""Moves of the market, in which every position is priced again."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from engine.spec.base import Flag, Maturity, Name, Number, Rate, Spec, invalid
from engine.spec.issuer_blocks import IssuerCovenant, require_accruing_barrier
from engine.spec.rates import require_one_for_each_tenor

MAX_SCENARIOS = 100


class RateChanges(Spec):
    """Changes of the zero rates: linear between the tenors, and flat beyond the ends."""

    tenors: tuple[Maturity, ...] = Field(min_length=1, max_length=100)
    """Increasing times, in years."""
    changes: tuple[Rate, ...] = Field(min_length=1, max_length=100)
    """Added to the zero rate at each tenor, as a decimal a year."""

    @model_validator(mode="after")
    def _one_for_each_tenor(self) -> Self:
        require_one_for_each_tenor(self.tenors, self.changes, "changes", "change")
        return self


class Scenario(Spec):
    """A move of the market, in which every position is priced again. The background stays."""

    name: Name
    """Returned as given."""
    equity_change: Number = Field(default=0.0, ge=-1, le=100)
    """Relative change of the equity's value, as a decimal: −0.3 for a fall of 30%."""
    volatility_change: Number = Field(default=0.0, ge=-1, le=100)
    """Relative change of the assets' volatility, as a decimal: 0.25 multiplies it by 1.25."""
    rate_change: Rate = 0.0
    """Added to every zero rate, as a decimal a year."""
    rate_changes: RateChanges | None = None
    """Added to the zero rates as well, by tenor."""
    spread_factor: Number = Field(default=1.0, ge=0, le=1000)
    """Multiplies a bond's OAS or a swap's quoted spread, if that is positive; a plain number."""
    spread_change_bp: Number = Field(default=0.0, ge=-1e4, le=1e6)
    """Then added to that spread, in basis points a year."""
    default: Flag = False
    """Whether the issuer defaults now."""
    covenant: IssuerCovenant | None = None
    """Replaces the issuer's. The firm's value, its volatility and the background stay."""
    where: dict[Name, Annotated[tuple[Name, ...], Field(min_length=1)]] | None = None
    """Values by column. Only a position that has one of them in every column named is moved."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.covenant:
            require_accruing_barrier(self.covenant)
            if self.default:
                raise invalid("covenant", "changes nothing for an issuer that defaults now")
        return self


Scenarios = Annotated[tuple[Scenario, ...], Field(max_length=MAX_SCENARIOS)]
