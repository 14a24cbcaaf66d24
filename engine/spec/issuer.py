"""The request to fit one issuer's default curve, and to value its bonds and swaps on it."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from engine.spec.base import (
    Flag,
    Maturity,
    Money,
    Number,
    Rate,
    Share,
    Spec,
    Speed,
    Volatility,
    invalid,
)
from engine.spec.calibration import EquityTarget
from engine.spec.covenant import FirstPassage, Occupation, Parisian
from engine.spec.dates import Date, years_between
from engine.spec.issuer_instruments import (
    GivenPosition,
    IssuerBondTerms,
    IssuerPosition,
    MarketBond,
    MarketCds,
    Name,
    SwapTerms,
    tenor_months,
)
from engine.spec.process import Jumps
from engine.spec.rates import FlatRate, ZeroCurve, require_increasing, resolve_curve

MAX_QUOTES = 100
MAX_SCENARIOS = 100
MAX_HORIZONS = 1000


def _not_served(*types: str, by: str) -> BeforeValidator:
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
    _not_served("vasicek", "cir", by="flat or curve"),
]
IssuerCovenant = Annotated[
    FirstPassage | Parisian | Occupation,
    Field(discriminator="type"),
    _not_served(
        *("at_maturity", "edokko_occupation", "edokko_recovery", "distress_clock", "endogenous"),
        by="first_passage, parisian or occupation",
    ),
]


class Debt(Spec):
    """All that the firm owes. It is rolled over, and accrues the riskless rate."""

    face: Money
    """Total debt today, in the money of the equity."""
    maturity: Maturity = 5.0
    """In years. It serves only to value the equity."""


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
        if len(self.intensities) != len(self.tenors):
            counts = f"{len(self.intensities)} for {len(self.tenors)} tenors"
            raise invalid("intensities", f"needs one intensity for each tenor, but has {counts}")
        require_increasing("tenors", self.tenors)
        return self


class Market(Spec):
    """What the market says of the issuer."""

    equity: EquityTarget | None = None
    """The value of the shares, in the money of `debt.face`, and their volatility."""
    cds: tuple[MarketCds, ...] = Field(default=(), max_length=MAX_QUOTES)
    """CDS quotes, in any order."""
    bonds: tuple[MarketBond, ...] = Field(default=(), max_length=MAX_QUOTES)
    """Bond prices, in any order."""


class Scenario(Spec):
    """A move of the market, in which every position is priced again. The background is held."""

    name: Name
    """Returned as given."""
    equity_change: Number = Field(default=0.0, ge=-1, le=100)
    """Relative change of the equity's value, as a decimal: −0.3 for a fall of 30%."""
    volatility_change: Number = Field(default=0.0, ge=-1, le=100)
    """Relative change of the assets' volatility, as a decimal: 0.25 multiplies it by 1.25."""
    rate_change: Rate = 0.0
    """Added to every zero rate, as a decimal a year."""


Scenarios = Annotated[tuple[Scenario, ...], Field(max_length=MAX_SCENARIOS)]

_PROCESS, _MARKET = IssuerProcess(), Market()
_COVENANT, _RECOVERY = FirstPassage(type="first_passage"), IssuerRecovery(of_face=0.4)


class Issuer(Spec):
    """A firm, and the market that it is fitted to."""

    debt: Debt
    """All that the firm owes."""
    process: Annotated[IssuerProcess, _not_served("solvency_ratio", by="firm_value")] = Field(
        default_factory=lambda: _PROCESS
    )
    """How the firm's value moves; without jumps, and fitted to the market, if absent."""
    covenant: IssuerCovenant = Field(default_factory=lambda: _COVENANT)
    """When the firm is in default; on first passage at the face if absent."""
    recovery: IssuerRecovery = Field(default_factory=lambda: _RECOVERY)
    """What a default pays; 0.4 of the principal if absent."""
    background: Background | None = None
    """Default from outside the balance sheet; fitted to the credit quotes, or none, if absent."""
    market: Market = Field(default_factory=lambda: _MARKET)
    """The quotes to match."""
    least_background_share: Share = 0.5
    """The least share of each intensity that a fitted volatility leaves to the background."""
    free: tuple[str, ...] = Field(default=(), max_length=32)
    """Paths of inputs, such as `process.volatility`, to fit by least squares on every quote."""
    risk_premium: Rate | None = None
    """The assets' expected return over the riskless rate, as a decimal a year."""
    horizons: tuple[Annotated[Number, Field(ge=0, le=200)], ...] = Field(
        default=(1.0, 2.0, 3.0, 5.0, 7.0, 10.0), max_length=MAX_HORIZONS
    )
    """The times of the `default_curve`, in years."""

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        process, market, shares = self.process, self.market, self.market.equity
        quoted = bool(market.cds or market.bonds)
        if self.covenant.barrier.discount_rate:
            message = "must be 0: an issuer's barrier accrues the riskless rate, as its debt does"
            raise invalid("covenant.barrier.discount_rate", message)
        if self.free and not (quoted or shares):
            raise invalid("market", "is required with free: give equity, cds or bonds")
        if self.background and quoted and not self.free:
            message = "is fitted to the credit quotes: leave out one or the other, or give free"
            raise invalid("background", message)
        has_value = process.value or (shares and shares.value) or "process.value" in self.free
        if not has_value:
            raise invalid("market.equity.value", "is required, or else process.value")
        fitted = "process.volatility" in self.free if self.free else quoted
        if process.volatility is None and not (fitted or (shares and shares.volatility)):
            other = "free it" if self.free else "give a credit quote"
            message = f"is required, or else state process.volatility or {other}"
            raise invalid("market.equity.volatility", message)
        return self


class IssuerRequest(Issuer):
    """An issuer to fit, and the positions to value on its one default curve."""

    kind: ClassVar[str] = "issuer"

    valuation_date: Date | None = None
    """Today, YYYY-MM-DD; needed once anything is dated. Model time is ACT/365F from this date."""
    rates: CurveRates
    """The riskless rate."""
    positions: tuple[GivenPosition, ...] = ()
    """Bonds and swaps to value, in the order in which they are answered."""
    risk: Flag = False
    """Whether to give each position's `risk`."""
    scenarios: Scenarios = ()
    """Moves of the market in which to price every position again."""

    @model_validator(mode="after")
    def _dates_count_from_today(self) -> Self:
        resolve_curve(self, self.valuation_date)
        if self.valuation_date is None:
            for path, quote in self.credit_quotes():
                if quote.maturity is None:
                    raise invalid("valuation_date", f"is required, since market.{path} is dated")
        return self

    def credit_quotes(self) -> Iterator[tuple[str, MarketCds | MarketBond]]:
        """Each with its path within `market`."""
        yield from ((f"cds.{i}", quote) for i, quote in enumerate(self.market.cds))
        yield from ((f"bonds.{i}", quote) for i, quote in enumerate(self.market.bonds))

    def maturity_of(self, terms: SwapTerms | IssuerBondTerms) -> tuple[str, float]:
        """The field that gives the maturity, and its years; a tenor counts as it is written."""
        if isinstance(terms, SwapTerms) and terms.tenor:
            return "tenor", tenor_months(terms.tenor) / 12
        if terms.maturity_date and self.valuation_date:
            return "maturity_date", years_between(self.valuation_date, terms.maturity_date)
        return "maturity", terms.maturity or 0.0

    def maturities(self) -> Iterator[tuple[str, float]]:
        """The path and the years of every time to which the default curve must reach."""
        yield "debt.maturity", self.debt.maturity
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
        return self.model_dump(mode="json", exclude_none=True)
