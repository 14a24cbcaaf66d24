"""Credit VaR: what a book's `loss` block assumes, and the distribution that comes back."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.spec.base import Number, Result, Share, Spec, Volatility, invalid, whole_number
from engine.spec.issuer_instruments import Name
from engine.spec.results import Caveat

DEFAULT_SECTOR_CORRELATION = 0.5
DEFAULT_TOLERANCE = 0.01
MAX_CONFIDENCES = 10
MAX_MISSING_NAMED = 100
LEAST_TAIL_PATHS = 2
"""Stated `paths` must be this many times 1 / (1 − confidence)."""

NEEDS_FACTOR = (
    "is needed, as {issuer} has no default_probability. It has no default, because the curve is "
    "risk-neutral, and gives an investment-grade fund 1% a year where the worst years have seen "
    "about 0.4%"
)
"""Why `default_probability_factor` cannot be left out."""

LossMode = Literal["market_value", "default"]
Confidence = Annotated[Number, Field(ge=0.5, le=0.999999)]


class Loss(Spec):
    """The assumptions under which a book's credit loss is simulated."""

    horizon: Number = Field(default=1.0, ge=1e-3, le=30)
    """In years. Nothing ages over it, and nothing earns carry."""
    confidences: tuple[Confidence, ...] = Field(
        default=(0.99, 0.999), min_length=1, max_length=MAX_CONFIDENCES
    )
    """The levels of the value at risk and of the expected shortfall, as decimals."""
    mode: LossMode = "market_value"
    """`market_value` moves the spreads of survivors; in `default` they lose nothing."""
    correlation: Share = 0.3
    """Between the scores of two issuers, as a decimal."""
    sector_correlation: Share | None = None
    """Between two issuers of one `sector`, as a decimal; by default max(0.5, `correlation`)."""
    spread_volatility: Volatility = 0.6
    """Of the log of a spread, as a decimal a year. An issuer may have its own."""
    default_probability_factor: Number | None = Field(default=None, ge=0, le=1000)
    """Real over risk-neutral probability, as a decimal; needed if an issuer states none."""
    degrees_of_freedom: Number | None = Field(default=None, ge=1, le=1000)
    """Of a Student t copula, a plain number; the copula is Gaussian if absent."""
    recovery_std: Number = Field(default=0.0, ge=0, lt=0.5)
    """Standard deviation of each default's recovery, which has a beta law, as a share of face."""
    tolerance: Number | None = Field(default=None, ge=1e-6, le=0.5)
    """Standard error wanted of the last shortfall, as a share of it; 0.01 without `paths`."""
    paths: Annotated[int, *whole_number(ge=1, le=10**12)] | None = None
    """Least number of paths to simulate, in place of a tolerance."""
    seed: Annotated[int, *whole_number(ge=0, le=2**63 - 1)] = 0
    """Seed of the random numbers, a plain integer."""

    @model_validator(mode="after")
    def _correlations_in_order(self) -> Self:
        if self.sector_correlation is not None and self.sector_correlation < self.correlation:
            raise invalid(
                "sector_correlation",
                f"must be at least correlation, {self.correlation:g}: two issuers of one sector "
                "share the market's factor as well as the sector's",
            )
        return self

    @model_validator(mode="after")
    def _paths_resolve_the_confidences(self) -> Self:
        if self.paths is None:
            return self
        if self.tolerance is not None:
            raise invalid("paths", "give tolerance or paths, not both")
        highest = max(self.confidences)
        if self.paths < (least := round(LEAST_TAIL_PATHS / (1 - highest))):
            raise invalid(
                "paths",
                f"{self.paths:,} paths cannot resolve the confidence {highest:g}: give at least "
                f"{least:,}, or a tolerance in their place, or lower the confidences",
            )
        return self

    @property
    def correlation_in_sector(self) -> float:
        """The sector correlation in force."""
        if self.sector_correlation is None:
            return max(DEFAULT_SECTOR_CORRELATION, self.correlation)
        return self.sector_correlation

    @property
    def target_error(self) -> float | None:
        """The tolerance in force, or None if `paths` ends the run."""
        return None if self.paths is not None else self.tolerance or DEFAULT_TOLERANCE


class IssuerLossTerms(Spec):
    """What an issuer of a book may say about its part in the `loss`."""

    sector: Name | None = None
    """Issuers that name the same one have the `sector_correlation` between them."""
    default_probability: Share | None = None
    """Real-world probability of default by the loss's horizon, as a decimal."""
    spread_volatility: Volatility | None = None
    """Of the log of its spread, as a decimal a year; the loss's if absent."""


class LossErrors(Result):
    """Standard errors, each in the unit of the field of the same name."""

    value_at_risk: float
    """In money; 0 if the quantile lies well inside one loss that many paths share."""
    expected_shortfall: float
    """In money."""


class LossMeasure(Result):
    """The tail of the loss at one confidence. Both figures count from zero, not from the mean."""

    confidence: float
    """As given, a decimal."""
    value_at_risk: float
    """The least loss that is exceeded with a probability of at most 1 − confidence, in money."""
    expected_shortfall: float
    """The mean of the worst 1 − confidence of the outcomes, in money."""
    std_error: LossErrors
    """The simulation's standard errors."""


class LossHistogram(Result):
    """The distribution of the loss, in bins of equal width. A gain is a negative loss."""

    edges: tuple[float, ...]
    """Increasing, in money; one more than there are bins. A bin holds its lower edge."""
    probabilities: tuple[float, ...]
    """Of each bin, as a decimal. With `below` and `above` they sum to 1."""
    below: float
    """Probability of a loss under the first edge, as a decimal."""
    above: float
    """Probability of a loss at the last edge or over it, as a decimal."""


class LossAssumptions(Result):
    """Every assumption in force, whether it was stated or is a default."""

    horizon: float
    """In years."""
    mode: LossMode
    """Whether the spreads of survivors move."""
    copula: Literal["gaussian", "student_t"]
    """The joint law of the issuers' scores."""
    degrees_of_freedom: float | None
    """Of the Student t copula, a plain number; otherwise null."""
    correlation: float
    """Between two issuers, as a decimal."""
    sector_correlation: float
    """Between two issuers of one sector, as a decimal."""
    spread_volatility: float | None
    """Of issuers that have none of their own, as a decimal a year; null in `default` mode."""
    default_probability_factor: float | None
    """As given, a decimal; null if no issuer needed it."""
    recovery_std: float
    """As a share of face."""
    tolerance: float | None
    """As a share of the last expected shortfall; null if `paths` ended the run."""
    issuers: int
    """Number of issuers simulated: those with a priced position that is not cash."""
    sectors: int
    """Number of sectors that they name."""
    issuers_without_sector: int
    """Number of issuers that name no sector, and share only the market's factor."""
    issuers_with_own_probability: int
    """Number of issuers that state a `default_probability`. The others' come from their curves."""
    issuers_with_own_spread_volatility: int
    """Number of issuers that state a `spread_volatility`; 0 in `default` mode."""


class MissingPosition(Result):
    """A position that failed, and is therefore not in the loss."""

    index: int
    """Its place among the book's positions, a number from 0."""
    id: str | None
    """As given; null if there was none."""
    issuer: str | None
    """The `id` of its issuer; null if it named none."""


class LossResult(Result):
    """The distribution of a book's credit loss over the horizon. A gain is a negative loss."""

    expected_loss: float
    """The mean, in money. It is computed by quadrature, and has no sampling error."""
    expected_default_loss: float
    """The part of that mean which defaults cause, in money."""
    std: float
    """Standard deviation of the loss, in money."""
    measures: tuple[LossMeasure, ...]
    """One for each confidence, in the order given."""
    histogram: LossHistogram
    """The simulated distribution."""
    paths: int
    """Number of paths behind the figures."""
    seed: int
    """Seed of the random numbers, a plain integer."""
    assumptions: LossAssumptions
    """What the figures rest on."""
    missing_positions: int
    """Number of positions that failed, and are not in the loss."""
    missing: tuple[MissingPosition, ...]
    """The first 100 of them."""
    warnings: tuple[Caveat, ...]
    """What to know before using the figures."""


class LossShare(Result):
    """An issuer's or a group's part of the book's loss."""

    default_probability: float | None
    """The issuer's, to the horizon, as used and as a decimal; null for a group and for cash."""
    expected_loss: float
    """In money. Those of the issuers, or of one column's groups, sum to the book's."""
    shortfall_contributions: tuple[float, ...]
    """Its mean loss in the tail, for each confidence, in money. They sum to the shortfall."""
