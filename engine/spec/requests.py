"""The requests that price one firm's debt."""

import math
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from engine.spec.base import Maturity, Spec, invalid
from engine.spec.contracts import Bond, Recovery, Swap
from engine.spec.covenant import (
    BarrierCovenant,
    Covenant,
    DistressClock,
    EdokkoRecovery,
    Parisian,
)
from engine.spec.method import DAILY_STEPS, Auto, ChangLee, Method, Sampling, ShortStep
from engine.spec.process import FirmValue, Process
from engine.spec.rates import Rates, ZeroCurve, require_increasing, resolve_curve

SAME_TIME = 1e-9
"""Times closer than this many years are one time."""

_AUTO = Auto(type="auto")


class FirmRequest(Spec):
    """The five blocks that describe a firm and its debt, and the method."""

    kind: ClassVar[str]
    """The `kind` of the result that answers this request."""

    process: Process
    """How the firm's value moves."""
    rates: Rates
    """The riskless rate."""
    bond: Bond
    """The firm's debt."""
    covenant: Covenant
    """When the firm is in default."""
    recovery: Recovery
    """What a default pays."""
    method: Method = Field(default_factory=lambda: _AUTO)
    """How to compute; `auto` if absent."""

    @property
    def firm_value(self) -> float:
        process = self.process
        return process.value if isinstance(process, FirmValue) else process.ratio * self.bond.face

    def log_distance(self, maturity: float) -> float:
        """ln(V / H) today, for a bond of that maturity. H is the face if there is no barrier."""
        if not isinstance(self.covenant, BarrierCovenant):
            return math.log(self.firm_value / self.bond.face)
        barrier = self.covenant.barrier
        level = barrier.level or self.bond.face
        distance = math.log(self.firm_value / level) + barrier.discount_rate * maturity
        return 0.0 if abs(distance) < 1e-14 else distance  # on the barrier, but for rounding

    def longest_maturity(self) -> float:
        return self.bond.years

    def _maturities(self) -> tuple[float, ...]:
        return (self.bond.years,)

    @model_validator(mode="after")
    def _curve_in_years(self) -> Self:
        """An undated bond may have a valuation date only for a curve's dates to count from."""
        bond = self.bond
        if bond.valuation_date and not bond.maturity_date:
            if isinstance(self.rates, ZeroCurve) and self.rates.dates:
                self.__dict__["bond"] = bond.model_copy(update={"valuation_date": None})
            elif bond.maturity is not None:
                raise invalid("bond.maturity", "give maturity or the bond's dates, not both")
            else:
                raise invalid(
                    "bond.maturity_date",
                    "is required for a dated bond; perpetual bonds are not supported",
                )
        resolve_curve(self, bond.valuation_date)
        return self

    @model_validator(mode="after")
    def _covenant_fits_the_firm(self) -> Self:
        covenant, maturities = self.covenant, self._maturities()
        if isinstance(covenant, EdokkoRecovery):
            level = covenant.barrier.level or self.bond.face
            if covenant.recovery_level < level:
                raise invalid("covenant.recovery_level", f"must be at least the barrier, {level:g}")
        elif (
            isinstance(covenant, Parisian | DistressClock)
            and covenant.elapsed
            and (isinstance(covenant, Parisian) or covenant.reset)
            and any(self.log_distance(maturity) > 0 for maturity in maturities)
        ):
            raise invalid(
                "covenant.elapsed",
                "must be 0: the firm is above the barrier, and this clock forgets earlier spells",
            )
        return self

    def canonical(self) -> dict[str, Any]:
        """The request as JSON with every default filled in; equal requests give equal values."""
        data: dict[str, Any] = self.model_dump(mode="json", exclude_none=True)
        data["recovery"]["of_firm_value_at_maturity"] = self.recovery.final_share
        if isinstance(self.covenant, BarrierCovenant):
            data["covenant"]["barrier"].setdefault("level", self.bond.face)
        if isinstance(self.covenant, DistressClock):
            data["covenant"].setdefault("past_decay", self.covenant.decay)
        if isinstance(self.method, Sampling) and self.method.paths is None:
            data["method"]["tolerance"] = self.method.target_error
        if isinstance(self.method, ChangLee | ShortStep):
            data["method"].setdefault("steps_per_year", DAILY_STEPS)
        return data


class PriceRequest(FirmRequest):
    """A bond to price."""

    kind: ClassVar[str] = "price"


class TermStructureRequest(FirmRequest):
    """One undated bond for each of several maturities."""

    kind: ClassVar[str] = "term_structure"

    maturities: tuple[Maturity, ...] = Field(min_length=1)
    """Increasing maturities, in years. They replace the bond's own."""

    def longest_maturity(self) -> float:
        return self.maturities[-1]

    def _maturities(self) -> tuple[float, ...]:
        require_increasing("maturities", self.maturities)
        return self.maturities

    def canonical(self) -> dict[str, Any]:
        bond = self.bond.maturing_in(self.maturities[-1])
        return super().canonical() | {"bond": bond.model_dump(mode="json", exclude_none=True)}


class CdsRequest(FirmRequest):
    """A credit default swap, and the debt that it refers to."""

    kind: ClassVar[str] = "cds"

    swap: Swap
    """The swap's terms."""

    @model_validator(mode="after")
    def _swap_ends_in_time(self) -> Self:
        if self.swap.maturity > self.bond.years + SAME_TIME:
            raise invalid(
                "swap.maturity", f"must not exceed the bond's, {self.bond.years:.12g} years"
            )
        return self
