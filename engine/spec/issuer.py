"""The request to fit one issuer's default curve, and to value its bonds and swaps on it."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from engine.spec.base import Maturity, Number, Rate, Share, Spec, invalid
from engine.spec.calibration import EquityTarget
from engine.spec.covenant import FirstPassage
from engine.spec.dates import years_between
from engine.spec.debt import Debt as Debt
from engine.spec.issued_bonds import IssuerBondTerms
from engine.spec.issuer_blocks import MAX_QUOTES as MAX_QUOTES
from engine.spec.issuer_blocks import Background as Background
from engine.spec.issuer_blocks import ClockSpeeds, not_served, require_accruing_barrier
from engine.spec.issuer_blocks import CurveRates as CurveRates
from engine.spec.issuer_blocks import IssuerCovenant as IssuerCovenant
from engine.spec.issuer_blocks import IssuerProcess as IssuerProcess
from engine.spec.issuer_blocks import IssuerRecovery as IssuerRecovery
from engine.spec.issuer_instruments import (
    CashInstrument,
    GivenPosition,
    IssuerPosition,
    MarketBond,
    MarketCds,
    SwapTerms,
    tenor_months,
)
from engine.spec.scenarios import MAX_SCENARIOS as MAX_SCENARIOS
from engine.spec.scenarios import Scenario as Scenario
from engine.spec.scenarios import Scenarios as Scenarios
from engine.spec.terms import ValuationTerms

MAX_HORIZONS = 1000
MAX_LADDER = 200
_PERPETUAL_YEARS = 100.0  # what a perpetual bond counts as, against limits and in costs


class Market(Spec):
    """What the market says of the issuer."""

    equity: EquityTarget | None = None
    """The value of the shares, in the money of `debt.face`, and their volatility."""
    cds: tuple[MarketCds, ...] = Field(default=(), max_length=MAX_QUOTES)
    """CDS quotes, in any order."""
    bonds: tuple[MarketBond, ...] = Field(default=(), max_length=MAX_QUOTES)
    """Bond prices, in any order."""


_PROCESS, _MARKET = IssuerProcess(), Market()
_COVENANT, _RECOVERY = FirstPassage(type="first_passage"), IssuerRecovery(of_face=0.4)


class Issuer(Spec):
    """An issuer, and the market that it is fitted to."""

    debt: Debt | None = None
    """All that the firm owes. Without it there is no firm, and default is the background's."""
    process: Annotated[IssuerProcess, not_served("solvency_ratio", by="firm_value")] = Field(
        default_factory=lambda: _PROCESS
    )
    """How the firm's value moves; without jumps, and fitted to the market, if absent."""
    covenant: IssuerCovenant = Field(default_factory=lambda: _COVENANT)
    """When the firm is in default; on first passage at the face if absent."""
    recovery: IssuerRecovery = Field(default_factory=lambda: _RECOVERY)
    """What a default pays; if absent, 0.4 of the principal, or less where a mark is under 50."""
    background: Background | None = None
    """Default from outside the balance sheet; if absent, fitted to credit quotes or marks."""
    clock_speeds: ClockSpeeds | None = None
    """The speeds of the firm's clock, as a fitted `model` gives them; 1 throughout if absent."""
    market: Market = Field(default_factory=lambda: _MARKET)
    """The quotes to match."""
    least_background_share: Share = 0.5
    """The least share of each intensity that a fitted volatility leaves to the background."""
    fit_horizon: Maturity | None = None
    """The volatility is chosen on the quotes up to this many years; 5 for a curve from marks."""
    free: tuple[str, ...] = Field(default=(), max_length=32)
    """Paths of inputs, such as `process.volatility`, to fit by least squares on every quote."""
    risk_premium: Rate | None = None
    """The assets' expected return over the riskless rate, as a decimal a year."""
    horizons: tuple[Annotated[Number, Field(ge=0, le=200)], ...] = Field(
        default=(1.0, 2.0, 3.0, 5.0, 7.0, 10.0), max_length=MAX_HORIZONS
    )
    """The times of the `default_curve`, in years."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        market, quoted = self.market, bool(self.market.cds or self.market.bonds)
        require_accruing_barrier(self.covenant)
        if self.debt is None:
            self._require_no_firm()
        if self.free and not (quoted or market.equity):
            raise invalid("market", "is required with free: give equity, cds or bonds")
        if self.background and quoted and not self.free:
            message = "is fitted to the credit quotes: leave out one or the other, or give free"
            raise invalid("background", message)
        if self.free and (self.fit_horizon or self.clock_speeds):
            field = "fit_horizon" if self.fit_horizon else "clock_speeds"
            raise invalid(field, "belongs to the standard fit, which free replaces")
        has_value = self.process.value or (market.equity and market.equity.value)
        if self.debt and not (has_value or "process.value" in self.free):
            raise invalid("market.equity.value", "is required, or else process.value")
        return self

    def _require_no_firm(self) -> None:
        of_a_firm = {
            "market.equity": self.market.equity,
            "process": self.process is not _PROCESS and self.process != _PROCESS,
            "covenant": self.covenant is not _COVENANT and self.covenant != _COVENANT,
            "recovery.of_firm_value": self.recovery.of_firm_value,
            "clock_speeds": self.clock_speeds,
            "free": self.free,
            "risk_premium": self.risk_premium is not None,
        }
        for field, given in of_a_firm.items():
            if given:
                raise invalid("debt", f"is required with {field}, which describes a firm")


class IssuerRequest(ValuationTerms, Issuer):
    """An issuer to fit, and the positions to value on its one default curve."""

    kind: ClassVar[str] = "issuer"

    positions: tuple[GivenPosition, ...] = ()
    """Bonds and swaps to value, in the order in which they are answered."""
    spread_ladder: tuple[Annotated[Number, Field(ge=0, le=1e12)], ...] | None = Field(
        default=None, max_length=MAX_LADDER
    )
    """Spread factors, as plain numbers. Even an empty list gives each position's `exposure`."""

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        if not (self.rates or self.curves):
            raise invalid("rates", "is required")
        for path, quote in self.credit_quotes():
            if self.valuation_date is None and quote.maturity is None:
                raise invalid("valuation_date", f"is required, since market.{path} is dated")
        shares, fitted = self.market.equity, self.has_credit_quotes or self.is_fitted_to_marks
        if self.debt is None:
            if not (fitted or self.background or self._needs_no_curve):
                message = "is required, or else credit quotes, marks or a background"
                raise invalid("debt", message)
            return self
        if self.free and self.is_fitted_to_marks:
            raise invalid("free", "does not fit marks: give them as market.bonds, or leave it out")
        if self.clock_speeds and fitted:
            raise invalid("clock_speeds", "are fitted with the background: leave them out")
        fitted = "process.volatility" in self.free if self.free else fitted
        if self.process.volatility is None and not (fitted or (shares and shares.volatility)):
            other = "free it" if self.free else "give a credit quote"
            message = f"is required, or else state process.volatility or {other}"
            raise invalid("market.equity.volatility", message)
        return self

    @property
    def has_credit_quotes(self) -> bool:
        return bool(self.market.cds or self.market.bonds)

    @property
    def is_fitted_to_marks(self) -> bool:
        """Whether the default curve comes from the positions' prices."""
        if self.background or self.has_credit_quotes:
            return False
        return any(
            isinstance(position, IssuerPosition) and position.clean_price_per_100
            for position in self.positions
        )

    @property
    def _needs_no_curve(self) -> bool:
        """Whether every position is cash, or has failed already."""
        return bool(self.positions) and not any(
            isinstance(position, IssuerPosition) and position.instrument.type != "cash"
            for position in self.positions
        )

    def credit_quotes(self) -> Iterator[tuple[str, MarketCds | MarketBond]]:
        """Each with its path within `market`."""
        yield from ((f"cds.{i}", quote) for i, quote in enumerate(self.market.cds))
        yield from ((f"bonds.{i}", quote) for i, quote in enumerate(self.market.bonds))

    def maturity_of(self, terms: SwapTerms | IssuerBondTerms | CashInstrument) -> tuple[str, float]:
        """The field that gives the maturity, and its years; a tenor counts as it is written."""
        if isinstance(terms, CashInstrument):
            return "type", 0.0
        if isinstance(terms, IssuerBondTerms) and terms.perpetual:
            return "perpetual", _PERPETUAL_YEARS
        if isinstance(terms, SwapTerms) and terms.tenor:
            return "tenor", tenor_months(terms.tenor) / 12
        if terms.maturity_date and self.valuation_date:
            return "maturity_date", years_between(self.valuation_date, terms.maturity_date)
        return "maturity", terms.maturity or 0.0

    def maturities(self) -> Iterator[tuple[str, float]]:
        """The path and the years of every time to which the default curve must reach."""
        yield "debt.maturity", self.debt.maturity if self.debt else 0.0
        if "horizons" in self.model_fields_set:
            yield from ((f"horizons.{i}", time) for i, time in enumerate(self.horizons))
        for path, quote in self.credit_quotes():
            field, years = self.maturity_of(quote)
            yield f"market.{path}.{field}", years
        for i, position in enumerate(self.positions):
            if isinstance(position, IssuerPosition):
                field, years = self.maturity_of(position.instrument)
                yield f"positions.{i}.instrument.{field}", years

    def longest_maturity(self) -> float:
        return max(years for _, years in self.maturities())

    def canonical(self) -> dict[str, Any]:
        """The request as JSON with every default filled in; equal requests give equal values."""
        unstated = "recovery" not in self.model_fields_set and self.is_fitted_to_marks
        left_to_marks = {"recovery"} if unstated else None
        return self.model_dump(mode="json", exclude_none=True, exclude=left_to_marks)
