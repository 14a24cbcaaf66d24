"""What is promised, and what is paid instead on default."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.spec.base import Flag, Frequency, Maturity, Money, Number, Rate, Spec, invalid
from engine.spec.bond import Bond, BondTerms
from engine.spec.dates import DAYS_A_YEAR, Date

__all__ = ["DAYS_A_YEAR", "Bond", "BondTerms", "Date", "PaidAt", "Recovery", "Swap"]

PaidAt = Literal["default", "maturity"]


class Recovery(Spec):
    """R = of_face × face + of_firm_value × V(τ), capped at face except under `endogenous`."""

    of_face: Rate = 0.0
    """Share of face recovered, as a decimal. May be negative, as in Zhou's write-down."""
    of_firm_value: Number = Field(default=0.0, ge=0, le=2)
    """Share of the firm's value at default recovered, as a decimal."""
    of_firm_value_at_maturity: Annotated[Number, Field(ge=0, le=2)] | None = None
    """That share for a default at maturity, as a decimal; `of_firm_value` if absent."""
    paid_at: PaidAt = "default"
    """When the recovery is paid."""
    limited_liability: Flag = True
    """Whether the recovery is floored at 0."""

    @model_validator(mode="after")
    def _stated(self) -> Self:
        if self.model_fields_set.isdisjoint(("of_face", "of_firm_value")):
            raise invalid("of_face", "give of_face, of_firm_value or both (0 for no recovery)")
        return self

    @property
    def final_share(self) -> float:
        """The share of the firm's value recovered in a default at maturity."""
        share = self.of_firm_value_at_maturity
        return self.of_firm_value if share is None else share

    @property
    def can_be_negative(self) -> bool:
        """If not, neither can the bond's price."""
        return self.of_face < 0 and not self.limited_liability


class Swap(Spec):
    """A credit default swap on the bond."""

    maturity: Maturity
    """End of the protection, in years; no later than the bond's maturity."""
    notional: Money = 1.0
    """Face protected, in any unit of money."""
    premium_frequency: Frequency = 4
    """Premiums a year, on dates that step back from the swap's maturity."""
    protection_paid_at: PaidAt = "default"
    """When the protection is paid: at default, or at the swap's maturity."""
    spread_bp: Annotated[Number, Field(ge=0, le=1e6)] | None = None
    """The contract's premium, in basis points a year. Give it to get the swap's `value`."""
