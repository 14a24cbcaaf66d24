"""The request to fit a model to the market, and its result."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from engine.spec.base import Maturity, Money, Number, Result, Share, Spec, invalid
from engine.spec.requests import FirmRequest, PriceRequest
from engine.spec.results import Provenance

MAX_EQUITY_VOLATILITY = 20  # a failing firm's is several; beyond this it is a percentage


class EquityTarget(Spec):
    """The firm's shares. Give the value, the volatility or both."""

    value: Money | None = None
    """Market value of all the shares, in the money of `bond.face`."""
    volatility: Annotated[Number, Field(ge=1e-6, le=MAX_EQUITY_VOLATILITY)] | None = None
    """Volatility of the shares, jumps included, as a decimal a year."""

    @field_validator("volatility", mode="before")
    @classmethod
    def _not_a_percentage(cls, value: Any) -> Any:
        if isinstance(value, int | float) and value > MAX_EQUITY_VOLATILITY:
            hint = "this is a decimal, not a percentage (write 0.35 for 35%)"
            raise invalid("", f"must be at most {MAX_EQUITY_VOLATILITY}: {hint}")
        return value

    @model_validator(mode="after")
    def _stated(self) -> Self:
        if self.value is None and self.volatility is None:
            raise invalid("value", "give value, volatility or both")
        return self


class CdsQuote(Spec):
    """A par swap with quarterly premiums and protection paid at default."""

    maturity: Maturity
    """In years."""
    spread_bp: Number = Field(ge=1e-6, le=1e6)
    """Par spread, in basis points a year."""


class BondQuote(Spec):
    """A bond with the request's coupon frequency and tax rate."""

    maturity: Maturity
    """In years."""
    coupon_rate: Share = 0.0
    """Coupons a year over face, as a decimal."""
    clean_price_per_100: Number = Field(ge=1e-3, le=1e5)
    """Price less accrued interest, per 100 of face."""


class Targets(Spec):
    """What the market says; at least one thing."""

    equity: EquityTarget | None = None
    """The value and the volatility of the shares."""
    cds: tuple[CdsQuote, ...] = ()
    """CDS quotes."""
    bonds: tuple[BondQuote, ...] = ()
    """Bond prices."""

    @model_validator(mode="after")
    def _stated(self) -> Self:
        if not (self.equity or self.cds or self.bonds):
            raise invalid("", "give at least one of equity, cds and bonds")
        return self

    def maturities(self) -> list[float]:
        return [quote.maturity for quote in self.cds] + [quote.maturity for quote in self.bonds]


class CalibrationRequest(FirmRequest):
    """A starting point, the inputs that may move, and the market to match."""

    kind: ClassVar[str] = "calibration"

    free: tuple[str, ...] = Field(min_length=1, max_length=32)
    """Paths of the inputs to fit, such as `process.value`."""
    targets: Targets
    """The quotes to match."""

    def longest_maturity(self) -> float:
        return max([self.bond.years, *self.targets.maturities()])

    def firm(self) -> dict[str, Any]:
        """The start as a price request. An absent barrier stays so, to follow a free face."""
        return self.model_dump(mode="json", exclude_none=True, exclude={"free", "targets"})


class Residual(Result):
    """One target, as the market and the fitted model have it."""

    target: str
    """Path of the target within `targets`, such as `cds.0.spread_bp`."""
    market: float
    """The quote, in the unit of that field."""
    model: float | None
    """The fitted model's value, in the same unit; null if it has none."""


class CalibrationResult(Provenance):
    """The fitted model, and how well it fits."""

    kind: Literal["calibration"]
    request: PriceRequest
    """The starting request with the fitted inputs, ready to post."""
    residuals: tuple[Residual, ...]
    """Each target beside the model's value."""
    rmse_bp: float
    """Root mean square error in basis points: of spread, of yield, or of equity's own size."""
    converged: bool
    """Whether the search ended at a minimum. Read `warnings` for the quality of the fit."""
