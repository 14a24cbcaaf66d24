"""A book of positions, and its value.

In a book of requests each position has a price request of its own. In a book of issuers each is an
instrument on its issuer's one default curve.
"""

from typing import Literal, Self

from pydantic import (
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from engine.spec.base import MAX_ID_LENGTH as MAX_ID_LENGTH
from engine.spec.base import Name, Result, Spec, invalid
from engine.spec.issuer import Issuer
from engine.spec.issuer_instruments import Instrument, Notional, PositionDetails
from engine.spec.issuer_results import (
    EquityFigures,
    Group,
    InstrumentFigures,
    IssuerModel,
    Risk,
    ScenarioChange,
)
from engine.spec.loss import IssuerLossTerms, Loss, LossResult, LossShare
from engine.spec.problems import Problem
from engine.spec.reading import HeadingReading as HeadingReading
from engine.spec.reading import MergedName as MergedName
from engine.spec.reading import SkippedLine as SkippedLine
from engine.spec.reading import TableReading as TableReading
from engine.spec.requests import PriceRequest
from engine.spec.results import Caveat, PriceResult
from engine.spec.terms import ValuationTerms


class Holding(Spec):
    """What is held of a bond or a swap."""

    id: Name | None = None
    """The holder's name for the position. It is returned as given, and need not be unique."""
    notional: Notional
    """Face held or protection bought, in any unit of money; negative for the other side."""


class Position(PositionDetails, Holding):
    """Give `request`, or `issuer` and `instrument`. If it is invalid, it alone gets an error."""

    request: PriceRequest | None = None
    """The firm whose debt is held, as `/v1/price` takes it."""
    issuer: Name | None = None
    """The `id` of one of the book's `issuers`, or any name if its bonds have marks."""
    instrument: Instrument | None = None
    """The issuer's bond or swap, or cash, which needs no issuer."""

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        is_cash = self.instrument is not None and self.instrument.type == "cash"
        has_issuer = self.issuer is not None or is_cash
        if (has_issuer, self.instrument is not None) != (self.request is None,) * 2:
            raise invalid("request", "give request, or else issuer and instrument")
        return self


class BookIssuer(IssuerLossTerms, Issuer):
    """One of a book's issuers. If it cannot be fitted, only its own positions fail."""

    id: Name
    """The name by which positions refer to it."""


class BookTerms(ValuationTerms):
    """What all the issuers of a book share."""

    loss: Loss | None = None
    """The assumptions for the book's credit VaR, which is simulated only if this is given."""


class PortfolioRequest(BookTerms):
    """A book to price. All fields but `positions` belong to a book of issuers."""

    positions: tuple[Position, ...] = Field(min_length=1)
    """The positions, in the order in which they are answered."""
    issuers: tuple[BookIssuer, ...] = Field(default_factory=tuple)
    """The issuers that the positions name, unless marks stand for them. Each is fitted once."""


class _BookResult(Result):
    """The fields of a book of issuers are left out of any other book's result."""

    # With a return type, the schema of the result would become that type's.
    @model_serializer(mode="wrap")
    def _as_given(self, serialize: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        given = self.model_fields_set
        return {name: value for name, value in serialize(self).items() if name in given}


class PositionResult(_BookResult):
    """One position's figures, or else its `error`."""

    id: str | None
    """As given; null if there was none."""
    notional: float | None
    """As given, in money; null if it was missing or invalid."""
    value: float | None
    """Today's full value to the holder, in the money of the notional or the base currency."""
    std_error: float | None
    """Standard error of that value, in the same money; null for an analytic result."""
    result: PriceResult | None
    """The price of the firm's whole debt; null in a book of issuers."""
    error: Problem | None
    """Why the position has no value; otherwise null."""
    issuer: str | None = None
    """In a book of issuers, as are the fields below: the `id` of the position's issuer."""
    instrument: InstrumentFigures | None = None
    """The figures of the bond or the swap."""
    risk: Risk | None = None
    """Null unless it was asked for."""
    scenarios: tuple[ScenarioChange, ...] = Field(default_factory=tuple)
    """One for each scenario, in order; none if the position has an error."""
    columns: dict[str, str] = Field(default_factory=dict)
    """As given, or the text in the table's other columns by their headings."""
    currency: str | None = None
    """Its own currency; null if none was named."""
    local_value: float | None = None
    """The value in money of that currency."""
    assumptions: tuple[str, ...] = Field(default_factory=tuple)
    """The codes of the warnings that state an assumption behind its figures."""
    line: int | None = None
    """For a row of a table that has an error: its number, as a spreadsheet shows it."""


class BookIssuerResult(Result):
    """One issuer's fitted model and the sums over its positions, or else its `error`."""

    id: str
    """As given."""
    value: float | None
    """Value of its priced positions, in the money of the notionals or the base currency."""
    priced: int
    """Number of its positions that have a value."""
    failed: int
    """Number of its positions that have an error."""
    default_probability_1y: float | None
    """Risk-neutral probability of default within a year, as a decimal."""
    model: IssuerModel | None
    """The fitted model."""
    risk: Risk | None
    """Null unless it was asked for."""
    scenarios: tuple[ScenarioChange, ...]
    """One for each scenario, in order; none if the issuer has an error."""
    warnings: tuple[Caveat, ...]
    """What to know before using its figures."""
    error: Problem | None
    """Why it could not be fitted; otherwise null."""
    equity: EquityFigures | None = None
    """The model's shares, and what each scenario does to them; null if there is no firm."""
    loss: LossShare | None = None
    """Its part of the book's credit loss; null without `loss`, or if none of it is priced."""


class PortfolioTotals(_BookResult):
    """Sums over the positions."""

    value: float
    """Value of the priced positions, in the money of the notionals or the base currency."""
    std_error: float
    """Sum of their standard errors, in money. Rows share seeds, so this is an upper bound."""
    priced: int
    """Number of positions that have a value."""
    failed: int
    """Number of positions that have an error, and are missing from the sums."""
    risk: Risk | None = None
    """In a book of issuers; null unless it was asked for."""
    scenarios: tuple[ScenarioChange, ...] = Field(default_factory=tuple)
    """In a book of issuers; one for each scenario, in order."""


class AssumptionShare(Result):
    """The part of a book whose figures rest on one assumption."""

    code: str
    """The code of the warning that states it."""
    positions: int
    """Number of positions that list it in their `assumptions`."""
    value: float
    """Their value, in money."""
    share: float
    """Their gross value as a share of the book's."""


class BookSummary(Result):
    """A book in a few figures. Each mean is weighted by value, and is null if no bond has one."""

    value: float
    """Value of the priced positions, in money."""
    gross_value: float
    """Sum of their absolute values, in money."""
    cash: float
    """The part of the value that is cash, in money."""
    yield_to_worst: float | None
    """Mean over the bonds, as a decimal a year."""
    oas_bp: float | None
    """Mean over the bonds, in basis points a year."""
    modified_duration: float | None
    """Mean over the bonds and the cash, in years. A short position counts against it."""
    effective_duration: float | None
    """The same mean, in years; null without `risk`."""
    spread_duration: float | None
    """The same mean, in years; null without `risk`."""
    assumptions: tuple[AssumptionShare, ...]
    """One for each assumption that some position rests on, the largest share first."""


class ReportTerms(BookTerms):
    """The terms on which a book was valued, and where it came from."""

    model_config = ConfigDict(extra="ignore")

    files: dict[str, str]
    """The name of each file that was read, by its table, such as `positions` or `curve`."""
    options: dict[str, str]
    """The options that were given for reading those files, by name."""
    engine_version: str
    """The release and the fingerprint of the engine."""


class PortfolioResult(_BookResult):
    """The value of a book."""

    kind: Literal["portfolio"]
    totals: PortfolioTotals
    positions: tuple[PositionResult, ...]
    """One for each position given, in order."""
    issuers: tuple[BookIssuerResult, ...] = Field(default_factory=tuple)
    """In a book of issuers: those that its positions name, in order of first mention."""
    reading: TableReading | None = None
    """For a table of issuers, and for any other table that draws a warning."""
    terms: ReportTerms | None = None
    """In a book of issuers, as are the fields below: the terms on which it was valued."""
    warnings: tuple[Caveat, ...] = Field(default_factory=tuple)
    """What to know before using the totals, and the issuers' warnings gathered by code."""
    summary: BookSummary | None = None
    """Its value, yield, spread and duration, and how much of it rests on each assumption."""
    groups: tuple[Group, ...] = Field(default_factory=tuple)
    """For each column of `group_by` in turn, its values in order of first mention."""
    loss: LossResult | None = None
    """The distribution of its credit loss; null unless it was asked for."""
