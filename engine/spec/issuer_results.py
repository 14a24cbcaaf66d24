"""An issuer's fitted model, its default curve, and the value and risk of its positions."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from engine.spec.base import Result
from engine.spec.calibration import Residual
from engine.spec.issuer import Background, Debt, IssuerCovenant, IssuerProcess, IssuerRecovery
from engine.spec.problems import Problem
from engine.spec.results import Provenance


class IssuerModel(Result):
    """The fitted firm. Posted back without `market`, these blocks give the same values."""

    process: IssuerProcess
    """With the value and the volatility filled in."""
    background: Background | None
    """Null if there is no background default."""
    debt: Debt
    """As given, unless it was `free`."""
    covenant: IssuerCovenant
    """As given, unless it was `free`."""
    recovery: IssuerRecovery
    """As given, unless it was `free`."""


class EquityFigures(Result):
    """The model's shares."""

    value: float
    """In the money of `debt.face`."""
    volatility: float | None
    """As a decimal a year, jumps included; null if the model gives no finite one."""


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
    """A bond on its issuer's default curve."""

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


InstrumentFigures = Annotated[BondFigures | CdsFigures, Field(discriminator="type")]


class Risk(Result):
    """Changes of value, in the money of the notional. The first four are scaled derivatives."""

    equity_delta: float | None
    """For equity up 1%, by moving the firm's value alone, in money; null if it cannot move."""
    vega: float | None
    """For equity volatility up 0.01 with its value held, in money; null if it cannot move."""
    dv01: float
    """For every zero rate up 1 bp with the default curve held, in money."""
    cs01: float | None
    """For every credit quote up 1 bp with the firm held, in money; null without quotes."""
    jump_to_default: float
    """For a default now, at the barrier, in money."""


class ScenarioChange(Result):
    """What one scenario does."""

    name: str
    """As given."""
    change: float | None
    """The change of value, in money; null, with a warning, if the model cannot get there."""


class IssuerPositionResult(Result):
    """One position's figures, or else its `error`."""

    id: str | None
    """As given; null if there was none."""
    notional: float | None
    """As given, in money; null if it was missing or invalid."""
    value: float | None
    """Today's full value to the holder, in the money of the notional."""
    instrument: InstrumentFigures | None
    """The figures of the bond or the swap."""
    risk: Risk | None
    """Null unless it was asked for."""
    scenarios: tuple[ScenarioChange, ...]
    """One for each scenario, in order; none if the position has an error."""
    error: Problem | None
    """Why the position has no value; otherwise null."""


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


class IssuerResult(Provenance):
    """One default curve, and every position priced on it."""

    kind: Literal["issuer"]
    model: IssuerModel
    """The fitted firm."""
    equity: EquityFigures
    """The model's shares."""
    residuals: tuple[Residual, ...]
    """Each quote beside the model's value, by its path within `market`."""
    default_curve: tuple[DefaultCurvePoint, ...]
    """One point for each horizon."""
    positions: tuple[IssuerPositionResult, ...]
    """One for each position given, in order."""
    totals: IssuerTotals
    """Sums over the positions."""
