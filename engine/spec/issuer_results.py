"""An issuer's fitted model, its default curve, and the value and risk of its positions."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from engine.spec.base import Result
from engine.spec.calibration import Residual
from engine.spec.debt import Debt
from engine.spec.issuer_blocks import (
    Background,
    ClockSpeeds,
    IssuerCovenant,
    IssuerProcess,
    IssuerRecovery,
)
from engine.spec.loss import LossShare
from engine.spec.problems import Problem
from engine.spec.results import Provenance


class IssuerModel(Result):
    """The fitted model. Posted back without `market`, these blocks give the same values."""

    process: IssuerProcess
    """With the value and the volatility filled in, if there is a firm."""
    background: Background | None
    """Null if there is no background default."""
    debt: Debt | None
    """As given, unless it was `free`; null if there is no firm."""
    covenant: IssuerCovenant
    """As given, unless it was `free`."""
    recovery: IssuerRecovery
    """As given, unless it was `free` or marks have lowered it."""
    clock_speeds: ClockSpeeds | None = None
    """Null unless a `fit_horizon` has slowed the firm's clock."""


class ScenarioChange(Result):
    """What one scenario does."""

    name: str
    """As given."""
    change: float | None
    """The change of value, in money; null, with a warning, if the model cannot get there."""


class EquityFigures(Result):
    """The model's shares."""

    value: float
    """In the money of `debt.face`."""
    volatility: float | None
    """As a decimal a year, jumps included; null if the model gives no finite one."""
    scenarios: tuple[ScenarioChange, ...] = Field(default_factory=tuple)
    """What each scenario does to that value, in order."""


class DefaultCurvePoint(Result):
    """The probabilities of default by one horizon."""

    time: float
    """In years."""
    default_probability: float
    """Risk-neutral, by any cause, as a decimal."""
    structural_default_probability: float
    """Risk-neutral, if there were no background default, as a decimal."""
    real_world_default_probability: float | None
    """The same with `risk_premium` added to the assets' drift, as a decimal; else null."""


class BondFigures(Result):
    """A bond at its mark, or else on its issuer's default curve. Prices are those at settlement."""

    type: Literal["bond"]
    price_per_100: float
    """Full value per 100 of face."""
    clean_price_per_100: float
    """Full value less accrued interest, per 100 of face."""
    accrued_per_100: float
    """Accrued interest, per 100 of face."""
    yield_to_maturity: float | None
    """Continuously compounded, as a decimal a year; null if the price is 0."""
    street_yield: float | None
    """On the bond's own day count and frequency, as a decimal a year; null if there is none."""
    spread_bp: float | None
    """Constant spread over the riskless curve, in basis points a year; null with the yield."""
    default_probability: float
    """Risk-neutral probability of default by the bond's maturity, as a decimal."""
    maturity: float | None = None
    """Time to the last payment, in years; null for a perpetual bond."""
    settlement_date: date | None = None
    """Null if it is the valuation date."""
    oas_bp: float | None = None
    """Option-adjusted spread, in basis points a year; without options it is `spread_bp`."""
    model_clean_price_per_100: float | None = None
    """Clean price on the issuer's default curve, per 100 of face."""
    basis_bp: float | None = None
    """The mark's OAS less that of the model's price, in basis points a year. Positive is cheap."""
    modified_duration: float | None = None
    """Of the street yield, in years."""
    effective_duration: float | None = None
    """With `risk`: for a parallel move of the zero rates at a constant OAS, in years."""
    convexity: float | None = None
    """With `risk`: the second derivative for that move over the full price, in years squared."""
    spread_duration: float | None = None
    """With `risk`: for a move of the OAS, in years."""
    yield_to_worst: float | None = None
    """The lowest street yield to the maturity or to a call, as a decimal a year."""
    workout_date: date | None = None
    """The date of that yield; null for an undated bond, or a perpetual that is never repaid."""
    discount_margin_bp: float | None = None
    """A floater's margin over the forward rates that gives its price, in basis points a year."""
    option_value_per_100: float | None = None
    """The model's price less that of the same bond without calls and puts, per 100 of face."""
    grid_error_per_100: float | None = None
    """With calls or puts: the estimated error of the model's price, per 100 of face."""


class CdsFigures(Result):
    """A swap on its issuer's default curve. Amounts of money have the sign of the notional."""

    type: Literal["cds"]
    par_spread_bp: float | None
    """Protection over annuity, in basis points a year; null if the annuity is 0."""
    protection_leg: float
    """Present value of the protection, in money."""
    annuity: float
    """Present value of a premium of the whole notional a year, less what has accrued, in money."""
    default_probability: float
    """Risk-neutral probability of default by the swap's maturity, as a decimal."""
    maturity_date: date | None
    """A standard swap's last day of protection; null for an undated swap, as are those below."""
    quoted_spread_bp: float | None
    """The conventional spread, in basis points a year; null if none stands for `upfront`."""
    upfront: float | None
    """Clean amount that the buyer pays three weekdays from today, as a share of notional."""
    accrued_premium: float | None
    """The premium accrued up to tomorrow, which the buyer is paid back, in money."""
    cash_amount: float | None
    """upfront × notional − accrued_premium, in money."""


class CashFigures(Result):
    """Cash, which has no figures."""

    type: Literal["cash"]


InstrumentFigures = Annotated[BondFigures | CdsFigures | CashFigures, Field(discriminator="type")]


class Risk(Result):
    """Changes of value, in the base currency. All but `jump_to_default` are scaled derivatives."""

    equity_delta: float | None
    """For equity up 1%, by moving the firm's value alone, in money; null if it cannot move."""
    vega: float | None
    """For equity volatility up 0.01 with its value held, in money; null if it cannot move."""
    dv01: float
    """For every zero rate up 1 bp at a constant default curve or a mark's OAS, in money."""
    cs01: float | None
    """For every credit quote or a mark's OAS up 1 bp, in money; null with neither."""
    jump_to_default: float
    """For a default now, at the barrier, in money."""
    key_rate_dv01: tuple[float, ...] | None = Field(default=None, exclude_if=lambda it: it is None)
    """The parts of `dv01` at each of `key_rates`, in money; absent without them."""


class Exposure(Result):
    """What a position gains in a default, and as its spread moves. A loss is negative."""

    jump_to_default: float
    """For a default now, in money."""
    recovery: float
    """The share of the principal that it then recovers, as a decimal."""
    recovery_exposure: float
    """The further gain if that share were 1 higher, in money."""
    spread_changes: tuple[float, ...]
    """The change of value for each factor of `spread_ladder`, in money."""


class IssuerPositionResult(Result):
    """One position's figures, or else its `error`."""

    id: str | None
    """As given; null if there was none."""
    notional: float | None
    """As given, in money; null if it was missing or invalid."""
    value: float | None
    """Today's full value to the holder, in money of the base currency."""
    instrument: InstrumentFigures | None
    """The figures of the bond or the swap."""
    risk: Risk | None
    """Null unless it was asked for."""
    scenarios: tuple[ScenarioChange, ...]
    """One for each scenario, in order; none if the position has an error."""
    error: Problem | None
    """Why the position has no value; otherwise null."""
    currency: str | None = None
    """Its own currency; null if none was named."""
    local_value: float | None = None
    """The value in money of that currency."""
    assumptions: tuple[str, ...] = Field(default_factory=tuple)
    """The codes of the warnings that state an assumption behind its figures."""
    exposure: Exposure | None = None
    """Null without `spread_ladder`."""


class IssuerTotals(Result):
    """Sums over the positions that have a value."""

    value: float
    """In the money of the notionals."""
    priced: int
    """Number of positions that have a value."""
    failed: int
    """Number of positions that have an error, and are missing from the sums."""
    risk: Risk | None
    """Null unless it was asked for."""
    scenarios: tuple[ScenarioChange, ...]
    """One for each scenario, in order."""


class Group(Result):
    """The positions that have one value in one column of `group_by`."""

    by: str
    """The column, as `group_by` names it."""
    name: str
    """The value; empty for the positions that have none."""
    value: float
    """Value of its priced positions, in money."""
    priced: int
    """Number of its positions that have a value."""
    failed: int
    """Number of its positions that have an error, and are missing from the sums."""
    risk: Risk | None
    """Null unless it was asked for."""
    scenarios: tuple[ScenarioChange, ...]
    """One for each scenario, in order."""
    loss: LossShare | None = None
    """Its part of a book's credit loss; null without `loss`."""


class IssuerResult(Provenance):
    """One default curve, and every position priced on it."""

    kind: Literal["issuer"]
    model: IssuerModel
    """The fitted model."""
    equity: EquityFigures | None
    """The model's shares; null if there is no firm."""
    residuals: tuple[Residual, ...]
    """Each quote beside the model's value, by its path within `market`."""
    default_curve: tuple[DefaultCurvePoint, ...]
    """One point for each horizon."""
    positions: tuple[IssuerPositionResult, ...]
    """One for each position given, in order."""
    totals: IssuerTotals
    """Sums over the positions."""
    groups: tuple[Group, ...] = Field(default_factory=tuple)
    """With `group_by`: the sums for each value of each column, in order of first mention."""
