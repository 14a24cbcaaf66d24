"""When the firm is in default. Under all but `endogenous`, so is one worth less than face at T."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.spec.base import (
    Flag,
    Money,
    NonNegative,
    Number,
    Rate,
    Share,
    Spec,
    Speed,
    invalid,
    whole_number,
)


class Barrier(Spec):
    """H(t) = level × exp(−discount_rate (T − t))."""

    level: Money | None = None
    """The barrier at maturity, in the money of `bond.face`; the face if absent."""
    discount_rate: Rate = 0.0
    """Rate at which the barrier grows toward `level`, as a decimal a year."""


class AtMaturity(Spec):
    """Merton: no default before the maturity."""

    type: Literal["at_maturity"]


class Endogenous(Spec):
    """Geske, Wong and Hodges: default on a payment date if equity is worth less than is due."""

    type: Literal["endogenous"]


class BarrierCovenant(Spec):
    barrier: Barrier = Field(default_factory=Barrier)
    """The level that the firm's value is compared with."""


class TestedCovenant(BarrierCovenant):
    tests_per_year: Annotated[int, *whole_number(ge=1, le=100_000)] | None = None
    """Tests a year, at k / n years for k ≥ 1; watched continuously if absent."""


class ClockCovenant(TestedCovenant):
    immediate_fraction: Share = 0.0
    """Share of the barrier at which default is immediate, as a decimal; 0 for none."""
    elapsed: NonNegative = 0.0
    """The clock today, in years: the current spell on or below the barrier, else earlier ones."""


class FirstPassage(TestedCovenant):
    """Black and Cox: default as soon as the firm's value reaches the barrier."""

    type: Literal["first_passage"]


class Parisian(ClockCovenant):
    """Chang and Lee: default when one unbroken spell below the barrier lasts `window`."""

    type: Literal["parisian"]
    window: NonNegative
    """The grace period, in years."""


class Occupation(ClockCovenant):
    """Ishizaka and Takaoka: default when the total time below the barrier reaches `window`."""

    type: Literal["occupation"]
    window: NonNegative
    """The total time allowed, in years."""


class EdokkoOccupation(BarrierCovenant):
    """Default when the time below the barrier reaches a share of the life left at first passage."""

    type: Literal["edokko_occupation"]
    fraction: Share
    """That share of the remaining life, as a decimal."""


class EdokkoRecovery(BarrierCovenant):
    """Default a share of the remaining life after first passage, unless the firm has recovered."""

    type: Literal["edokko_recovery"]
    fraction: Share
    """That share of the remaining life, as a decimal."""
    recovery_level: Money
    """Firm value that ends the covenant, in the money of `bond.face`. Grows as the barrier does."""


class DistressClock(ClockCovenant):
    """Nardon: default when D(t) = ∫ f(u) e^(−k(t−u)) du, over time below H, reaches `limit`."""

    type: Literal["distress_clock"]
    limit: NonNegative
    """The reading that triggers default, in years weighted by severity."""
    severity: Literal["time", "shortfall", "exponential", "inverse_ratio"] = "time"
    """The weight f: 1, (H − V)/H, exp(severity_rate (H − V)/H) or H/V."""
    severity_rate: Number = Field(default=0.0, ge=0, le=100)
    """The exponent of the `exponential` severity, a plain number."""
    decay: Speed = 0.0
    """Rate k at which the current spell is forgotten, per year."""
    past_decay: Speed | None = None
    """Rate k for earlier spells, per year; no less than `decay`, and equal to it if absent."""
    reset: Flag = False
    """Whether earlier spells are dropped altogether."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.past_decay is not None and self.past_decay < self.decay:
            raise invalid("past_decay", f"must be at least decay ({self.decay:g})")
        if self.severity_rate and self.severity != "exponential":
            raise invalid("severity_rate", "applies only to the exponential severity")
        return self


Covenant = Annotated[
    AtMaturity
    | FirstPassage
    | Parisian
    | Occupation
    | EdokkoOccupation
    | EdokkoRecovery
    | DistressClock
    | Endogenous,
    Field(discriminator="type"),
]
