"""The results of pricing a bond, a term structure and a swap."""

from typing import Literal

from engine.spec.base import Result

MethodName = Literal["analytic", "uniform_sampling", "chang_lee", "short_step"]


class Caveat(Result):
    """Something that the reader of a result should know."""

    code: str
    """A stable name for the kind of warning."""
    message: str
    """The warning in words."""


class Provenance(Result):
    """How a result was obtained."""

    method: MethodName
    """The method used."""
    paths: int | None
    """Number of paths simulated; 0 from the grid solver, and null from a formula."""
    seed: int | None
    """Seed of the random numbers, which the grid solver does not use; null from a formula."""
    elapsed_seconds: float
    """Computing time in seconds, summed over workers."""
    engine_version: str
    """The release and the fingerprint of the engine."""
    warnings: tuple[Caveat, ...]
    """What to know before using the result."""


class PriceErrors(Result):
    """Standard errors, each in the unit of the field of the same name."""

    price: float
    """In money."""
    price_per_100: float
    """Per 100 of face."""
    clean_price_per_100: float
    """Per 100 of face."""
    yield_to_maturity: float | None
    """As a decimal a year."""
    spread_bp: float | None
    """In basis points a year."""
    bond_equivalent_yield: float | None
    """As a decimal a year."""
    default_probability: float
    """As a decimal."""
    early_default_probability: float
    """As a decimal."""
    expected_recovery: float | None
    """As a share of face."""
    recovery_std: float | None
    """As a share of face."""
    expected_default_time: float | None
    """In years."""
    street_yield: float | None = None
    """As a decimal a year."""


class BoundaryPoint(Result):
    """The firm value that triggers default on one payment date."""

    time: float
    """The payment date, in years."""
    firm_value: float
    """Default happens below this value, in money."""


class PriceResult(Provenance):
    """The value and the default risk of a bond."""

    kind: Literal["price"]
    price: float
    """Full (dirty) value of the whole face, in money."""
    price_per_100: float
    """Full value per 100 of face."""
    clean_price_per_100: float
    """Full value less accrued interest, per 100 of face."""
    accrued_per_100: float
    """Accrued interest, per 100 of face: negative ex-coupon, and 0 in default."""
    riskless_price: float
    """The promised payments on the riskless curve, in money."""
    yield_to_maturity: float | None
    """Continuously compounded, as a decimal a year; null if the price is 0 or less."""
    spread_bp: float | None
    """Constant spread over the riskless curve, in basis points a year; null with the yield."""
    bond_equivalent_yield: float | None
    """The yield compounded twice a year, as a decimal a year."""
    default_probability: float
    """Risk-neutral probability of default by the covenant or at maturity, as a decimal."""
    early_default_probability: float
    """The same by the covenant alone, as a decimal."""
    expected_recovery: float | None
    """Mean undiscounted recovery given default, as a share of face; null without defaults."""
    recovery_std: float | None
    """Standard deviation of that recovery, as a share of face."""
    expected_default_time: float | None
    """Mean time of default given default, in years."""
    default_boundary: tuple[BoundaryPoint, ...] | None
    """The default boundary of an `endogenous` covenant; otherwise null."""
    std_error: PriceErrors | None
    """A simulation's standard errors, or the grid solver's estimated ones; null for a formula."""
    street_yield: float | None = None
    """The yield on the bond's own day count and coupon frequency, as a decimal a year."""


class TermPoint(PriceResult):
    """The price of one maturity of a term structure."""

    maturity: float
    """In years."""
    marginal_default_probability: float | None
    """(PDᵢ − PDᵢ₋₁) / (1 − PDᵢ₋₁), as a decimal; may be negative, and is null if PDᵢ₋₁ is 1."""


class TermStructureResult(Provenance):
    """Prices by maturity."""

    kind: Literal["term_structure"]
    points: tuple[TermPoint, ...]
    """One price for each maturity asked for."""


class CdsErrors(Result):
    """Standard errors, each in the unit of the field of the same name."""

    protection_leg: float
    """In money."""
    annuity: float
    """In money."""
    par_spread_bp: float | None
    """In basis points a year."""
    value: float | None
    """In money."""
    default_probability: float
    """As a decimal."""


class CdsResult(Provenance):
    """The legs of a credit default swap."""

    kind: Literal["cds"]
    protection_leg: float
    """Present value of the protection, in the money of the notional."""
    annuity: float
    """Present value of a premium of the whole notional a year, in the money of the notional."""
    par_spread_bp: float | None
    """Protection over annuity, in basis points a year; null if the annuity is 0."""
    value: float | None
    """Value to the buyer at `swap.spread_bp`, in money; null if no spread was given."""
    default_probability: float
    """Risk-neutral probability of default by the swap's maturity, as a decimal."""
    std_error: CdsErrors | None
    """A simulation's standard errors, or the grid solver's estimated ones; null for a formula."""


Priced = PriceResult | TermStructureResult | CdsResult
